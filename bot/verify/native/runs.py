"""One run of the compiled program: what goes in, and what was seen."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bot.verify.results import DefectKind

DOES_NOT_BUILD = "it does not build"


@dataclass(frozen=True)
class Input:
    stdin: bytes = b""
    argv: tuple[bytes, ...] = ()  # without the program's name
    failed_allocation: int | None = None  # which of the program's own allocations returns null, from 1


@dataclass(frozen=True)
class Fault:
    """A defect that a sanitizer reported, at the innermost line of the user's code."""

    kind: DefectKind
    path: str
    line: int
    message: str = field(default="", compare=False)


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
