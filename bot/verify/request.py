"""What a caller asks of verification."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from bot.c.source import Insertion, Source
from bot.verify.machine_limits import usable_cores


@dataclass(frozen=True)
class Options:
    k: int = 5
    budget: float = 60.0  # seconds for one file
    timeout: float | None = None  # seconds for one query; by default a share of the budget
    total_budget: float | None = None  # seconds for all the files of one call
    jobs: int = field(default_factory=usable_cores)
    memory_mb: int = 3584  # for all checkers together
    cache: Path | None = None  # a folder; results never cross from one to another
    # Without a sandbox a person's own files may still be run. A stranger's never are.
    require_sandbox: bool = False
    cancel: threading.Event | None = None  # once set, work stops with `Cancelled`
    progress: Callable[[str, str], None] | None = None  # a file's path, and what is happening to it
    keep: Path | None = None  # a folder that gets each query, generated test and checker output
    stats: bool = False  # whether results say where the time went
    largest_k: int | None = None  # with time to spare, facts proved up to `k` are tried for larger bounds, up to this


@dataclass(frozen=True)
class Request:
    source: Source
    insertions: tuple[Insertion, ...] = ()
    changed_lines: frozenset[int] | None = None  # the budget goes here first; None is the whole file
    base: Source | None = None  # the file before the change: what it handled, this one must
    seeds: tuple[str, ...] = ()  # inputs worth running, as Latin-1 text
    reduced: Mapping[str, int] = field(default_factory=dict)  # constants to shrink, should it come to that
    invariants: tuple[Insertion, ...] = ()  # guesses, each placed at the start of a loop's body

    @property
    def focus(self) -> frozenset[int] | None:
        """The lines whose functions have to be read."""
        if self.changed_lines is None:
            return None
        return self.changed_lines | {insertion.line for insertion in self.insertions}
