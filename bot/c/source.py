"""What to read: a file of a project, how it is built, and the claims to add to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class Build:
    includes: tuple[str, ...] = ()  # absolute, or relative to the project root
    defines: tuple[str, ...] = ()  # NAME or NAME=VALUE
    standard: str | None = None  # as -std takes it
    bits: Literal[32, 64] = 64
    assert_macros: tuple[str, ...] = ()  # further macros whose first argument is a claim
    configure: bool = True  # whether the project's own configure step may run, in the sandbox
    cache: Path | None = None  # a folder that keeps what the configure step made


@dataclass(frozen=True)
class Target:
    """The lines that a configuration is chosen to compile."""

    root: Path
    path: str
    lines: frozenset[int] | None = None  # None is as much of the file as can be


@dataclass(frozen=True)
class Source:
    root: Path  # the project: all that the sandbox may read of the user's files
    path: str  # relative to the root, with forward slashes
    build: Build = Build()
    # Decoded text to use in place of what is on disk, by path: a base version, a fix, a generated program.
    overlay: Mapping[str, str] = field(default_factory=dict)
    # Sources with one target are read in one configuration: two versions of a file, or the files of one program.
    # By default it is the whole of this file.
    target: Target | None = None


@dataclass(frozen=True)
class Insertion:
    """A claim that is not in the code: a committed fact or a proposal."""

    key: str  # the caller's name for it, unique in a request
    line: int  # evaluated where a comment just above this line would stand
    predicate: str  # a C expression without side effects; FORALL, EXISTS and COUNT may be used
    origin: Literal["fact", "proposed"] = "proposed"
    helpers: str = ""  # C functions that the predicate calls, visible to it alone
    # At the start of a function whose callers we cannot see: assumed, for other insertions only.
    precondition: bool = False
    # A guess by the hundred: when it fails it is neither replayed, nor explained, nor given conditions.
    speculative: bool = False
    # For a committed fact: the `Condition.predicate`s that it lists, tried before any others.
    given: tuple[str, ...] = ()
    # For a committed fact: the keys of the inserted preconditions that it lists. None leaves the choice to `given`.
    assumes: tuple[str, ...] | None = None
