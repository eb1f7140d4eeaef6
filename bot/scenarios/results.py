"""What the scenarios showed. docs/scenarios.md says which faults are alarms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal[
    "out-of-bounds",
    "null-pointer",
    "use-after-free",
    "double-free",
    "invalid-free",
    "signed-overflow",
    "division-by-zero",
    "bad-shift",
    "leak",
    "hang",
    "uninitialised-read",
    "overlap",
    "assertion",  # the author's own, or a call of `abort`
    "fact",  # an Insertion
]
Severity = Literal[
    "fails",  # the change brings it, and it fails the check
    "warning",  # it takes a value that callers may never pass: the function needs a condition
    "older",  # the base has it too
    "fixed",  # the base has it and the change does not; its fault lies at a line of the base
]
Status = Literal["differs", "tested", "new", "unknown"]


@dataclass(frozen=True)
class Place:
    path: str
    line: int
    function: str


@dataclass(frozen=True)
class Finding:
    """A fault in one shrunk scenario, which the stock sanitizers have confirmed."""

    kind: Kind
    severity: Severity
    cause: Place  # the changed line that is to blame, in the head; where nothing changed, the fault's place
    fault: Place  # where it shows; for a leak, where the memory or the descriptor was obtained
    message: str  # one plain sentence, such as "reads 8 bytes before a block of 64"
    test: str  # a few C statements, to show
    command: str  # for the project's root: it fails on the change and succeeds on the base; if fixed, the reverse
    condition: str = ""  # of a warning: what it takes, such as "`to_hz` is 0"
    predicate: str = ""  # of an assertion or a fact
    key: str = ""  # of the Insertion
    failed_allocation: int | None = None  # which allocation must fail, from 1


@dataclass(frozen=True)
class Example:
    """One scenario whose last statement gives different results."""

    test: str  # a few C statements, to show
    before: str  # such as `0`, `"st"`, or for a fault that is gone, "a read out of bounds"
    after: str
    command: str  # for the project's root: prints the result
    subject: str = ""  # what `before` and `after` are values of: a call, or a variable that it wrote
    fixed: bool = False  # the base faults here, and the change does not


@dataclass(frozen=True)
class Behaviour:
    """What the runs say of one Target. `differs` comes with an example, and `unknown` with a reason."""

    path: str
    function: str
    status: Status
    runs: int = 0  # that executed its changed lines
    unreached: tuple[int, ...] = ()  # changed lines with code that no run executed
    example: Example | None = None
    reason: str | None = None


@dataclass(frozen=True)
class ClaimRuns:
    """What the runs say of one Insertion."""

    reached: int = 0  # runs that evaluated it
    broken: bool = False
    finding: Finding | None = None  # a shrunk scenario that breaks it; left out for a speculative one
    rejected: str | None = None  # why it cannot be evaluated


@dataclass(frozen=True)
class Exploration:
    findings: tuple[Finding, ...] = ()  # the gravest first
    behaviours: tuple[Behaviour, ...] = ()  # one for each Target, in order
    claims: Mapping[str, ClaimRuns] = field(default_factory=dict)  # by Insertion.key
    runs: int = 0
    fuzzing_seconds: float = 0.0  # of CPU, in which those runs were made
    seconds: float = 0.0
    first_failure_seconds: float | None = None  # until a finding that fails the check was confirmed
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Variant:
    """What the kept scenarios do on another text of the head."""

    broken: frozenset[str] = frozenset()  # the keys of the Insertions that hold on the head and break here
    differs: bool = False  # some result is not the head's
    faults: bool = False  # some scenario faults, and not on the head
    error: str | None = None  # why it could not be run
