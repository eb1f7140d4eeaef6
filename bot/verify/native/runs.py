"""One run of the compiled program: what goes in, and what was seen."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bot.verify.results import DefectKind

DOES_NOT_BUILD = "it does not build"
OUT_OF_TIME = "it ran out of time"  # why a run was stopped

Line = tuple[str, int]  # a path and a number


@dataclass(frozen=True)
class Input:
    stdin: bytes = b""
    argv: tuple[bytes, ...] = ()  # without the program's name
    failed_allocation: int | None = None  # which of the program's own allocations returns null, from 1
    files: tuple[tuple[bytes, bytes], ...] = ()  # path and content, of files that it opens and the project lacks


@dataclass(frozen=True)
class Fault:
    """A defect, at the innermost line of the user's code. A leak is where it was allocated, and a hang at its loop."""

    kind: DefectKind
    path: str
    line: int
    message: str = field(default="", compare=False)
    open_files: int = field(default=0, compare=False)  # at the end of a run that leaks one


@dataclass(frozen=True)
class Run:
    """Claims do not stop a run. Its first defect does, since C says nothing of what follows."""

    input: Input
    # For each claim that was reached: how many entries of `failed` came before it first was.
    reached: Mapping[int, int]
    failed: tuple[int, ...]  # claims, in the order in which each first failed
    fault: Fault | None
    trips: Mapping[int, int]  # for each loop, the most times that its body started in one entry
    stdout: bytes = b""
    exit_status: int | None = None
    # Why it was cut short, if it was: time, output, memory, a signal, a call to a function with no body.
    stopped: str | None = None
    observed: tuple[tuple[int, bytes], ...] = ()  # each call of `__fb_observe`: its probe, and the bytes it saw
    leak: Fault | None = None  # in a run that came to its end
    hang: Fault | None = None  # in one that was `stopped`
    lines: frozenset[Line] = frozenset()  # that were executed, if that was asked for
    may_read_unset: bool = False  # it used a value that looks like uninitialised memory
    diverged_at: Line | None = None  # where a filled run first differed from its baseline
    starved: bool = False  # an allocation failed because it was too large, and not because the input says so

    @property
    def findings(self) -> tuple[Fault, ...]:
        return tuple(each for each in (self.fault, self.leak, self.hang) if each)


@dataclass(frozen=True)
class Fuzzed:
    runs: tuple[Run, ...]  # each was run plainly, from its bytes
    executions: int  # in all calls so far
    settled: bool = False  # it stopped because nothing new turned up, rather than at a limit


class CannotRun(Exception):
    """The program cannot be built or started. The message says why, in words for its author."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason
