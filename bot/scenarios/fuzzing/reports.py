"""What the fuzzer reports. The enumerations are mirrored in runtime/."""

from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any, get_args

from bot.scenarios.results import Kind

_KINDS: tuple[Kind, ...] = get_args(Kind)


class Change(IntEnum):
    REGRESSION = 0  # the head faults where the base is clean
    NEW_CODE = auto()  # the head faults, and the base cannot run it
    OLDER = auto()
    FIXED = auto()
    DIFFERENCE = auto()


class Ground(IntEnum):
    """runtime/grounds.h explains each."""

    ORDINARY = 1
    GUARDED = auto()
    BY_TEXT = auto()
    OWN_HEAP = auto()
    SURVIVED = auto()
    UNCHECKED = auto()


class Where(IntEnum):
    WILD = 0
    IN_HEAP = auto()
    IN_ARGUMENT = auto()
    IN_STACK = auto()
    IN_GLOBAL = auto()
    IN_MEMBER = auto()
    BY_INDEX = auto()
    IN_RESULT = auto()
    OF_DESCRIPTOR = auto()
    BY_RECURSION = auto()
    BY_ABORT = auto()
    IN_BRANCH = auto()


class SeenKind(IntEnum):
    RESULT = 0
    BUFFER = auto()  # `of` is a step, and `part` its slot
    POINTER = auto()  # `of` is a slot
    FIELD = auto()  # `of` is an object, and `part` its field
    TEXT = auto()  # `of` is an object
    OUTPUT = auto()
    FILE = auto()


@dataclass(frozen=True)
class Seen:
    kind: SeenKind
    of: int
    part: int
    extent: int  # in elements
    is_unknown: bool


@dataclass(frozen=True)
class Argument:
    value: int
    is_odd: bool  # a null, or a length that is not its buffer's
    object: int  # -1 is none
    count: int
    room: int
    is_blank: bool
    is_blamed: bool
    data: bytes


@dataclass(frozen=True)
class Step:
    operation: int
    arguments: tuple[Argument, ...]  # the result comes last
    seen: tuple[Seen, ...]
    repeats: int
    counts_up: bool
    failing: int  # which of its allocations fails, from 1
    rebound: int  # the object that its result replaces
    result: int
    parts_ways: bool  # it succeeds, and on the other version it does not


@dataclass(frozen=True)
class Report:
    """A shrunk scenario, as it ran on the head, or for a fixed fault on the base."""

    change: Change
    ground: Ground
    signature: int
    steps: tuple[Step, ...]
    kind: Kind | None  # None for a difference
    where: Where
    step: int
    frames: tuple[int, ...]
    like_faults: tuple[int, ...]  # addresses in the version that does not fault here
    head_probes: tuple[tuple[int, int], ...]  # each with when it was last passed
    base_probes: tuple[tuple[int, int], ...]
    claim: int
    is_write: bool
    is_doubtful: bool
    size: int
    offset: int
    extent: int  # the block's size; for a leak, how many were lost
    slot: int
    culprit: int  # a target
    differing: int  # among what the last step saw

    @property
    def length(self) -> int:
        """Roughly, of its C."""
        return sum(30 + sum(len(each.data) + len(str(each.value)) for each in step.arguments) for step in self.steps)


@dataclass(frozen=True)
class Totals:
    runs: int
    probes: list[tuple[int, int]]  # runs that passed it, and those of them with nothing to report
    targets: list[int]
    claims: list[tuple[int, bool]]  # runs that reached it, and whether one broke it
    refused: str
    refusals: int
    differing_runs: int
    regressing_runs: int
    faulty_share: float  # of the runs, those that fault on the base, or without one on the head
    kept: int
    work: int
    is_exhausted: bool


def report_from(read: dict[str, Any]) -> Report:
    typed = {
        "change": Change(read["change"]),
        "ground": Ground(read["ground"]),
        "where": Where(read["where"]),
        "kind": _KINDS[read["kind"] - 1] if read["kind"] else None,
        "steps": tuple(map(_step, read["steps"])),
    }
    return Report(**(read | typed))


def _step(read: dict[str, Any]) -> Step:
    arguments = tuple(Argument(**(each | {"data": bytes.fromhex(each["data"])})) for each in read["arguments"])
    seen = tuple(Seen(**(each | {"kind": SeenKind(each["kind"])})) for each in read["seen"])
    return Step(**(read | {"arguments": arguments, "seen": seen}))
