"""What a caller asks of scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bot.c.source import Insertion, Source

# One value for each parameter: a number, the bytes that a pointer points to, or None to leave the choice to us.
Hint = tuple[int | float | bytes | None, ...]


@dataclass(frozen=True)
class Target:
    """A function that the runs should reach: one that changed, or one that holds a claim."""

    path: str  # of the file that holds its body, a header included
    function: str
    lines: frozenset[int] = frozenset()  # that changed, in the head. For a deletion, the line that follows it
    base_lines: frozenset[int] = frozenset()  # that changed or went, in the base
    is_public: bool = False  # scenarios may call it, though no header declares it


@dataclass(frozen=True)
class Request:
    """One change to one project. Of each Source the root, build and overlay count, and the path does not."""

    head: Source
    targets: tuple[Target, ...]
    base: Source | None = None  # without one each function counts as new, and leaks and hangs are warnings
    insertions: Mapping[str, tuple[Insertion, ...]] = field(default_factory=dict)  # by path, at the head's lines
    base_insertions: Mapping[str, tuple[Insertion, ...]] = field(default_factory=dict)  # the same keys, in the base
    seeds: tuple[str, ...] = ()  # texts worth passing, as Latin-1; the project's own are found unasked
    seed: int = 1  # of the random choices
    hints: Mapping[str, Sequence[Hint]] = field(default_factory=dict)  # by function: arguments to try first
    claims_only: bool = False  # no other fault is told, and the first claim that is confirmed broken ends the search
