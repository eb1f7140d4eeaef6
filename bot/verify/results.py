"""What verification found. docs/verdicts.md says what each status promises."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from bot.c.ir import Origin
from bot.c.reading import Assumption
from bot.verify.reasons import Reason

Status = Literal["verified", "conditional", "falsified", "precondition", "unreached", "unknown"]
DefectKind = Literal[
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
]
# The kinds whose absence the checkers can prove. Only a run shows the others.
PROVABLE_KINDS: tuple[DefectKind, ...] = (
    "out-of-bounds",
    "null-pointer",
    "use-after-free",
    "double-free",
    "invalid-free",
    "signed-overflow",
    "division-by-zero",
    "bad-shift",
    "overlap",
)
ConditionKind = Literal[
    "assertion",
    "precondition",
    "shape",
    "defect",
    "configuration",  # the build is configured as factbot guessed
    "header",  # a header that was not found would change nothing that the fact rests on
    "volatile",  # nothing but the program writes a volatile variable
    "callee",  # a function that was not read behaves as before; only ever a condition of a comparison of versions
]

WHOLE_FILE = "the whole file"  # all that `FileResult.skipped` holds when the budget never reached a file


@dataclass(frozen=True)
class Counterexample:
    stdin: str = ""  # bytes as Latin-1 code points
    argv: tuple[str, ...] = ()  # without the program's name
    confirmed: bool = False
    command: str | None = None  # one shell command, run in the project root, that reproduces it
    test: str | None = None  # for a function without a `main`: the C test that `command` compiles
    failed_allocation: int | None = None  # which allocation must fail, from 1
    note: str | None = None  # why it could not be run, or what else it takes
    files: tuple[tuple[str, str], ...] = ()  # generated files that it opens: path, and content as Latin-1
    # The null, zero divisor or extreme number that it takes, as in "`rate` is 0", when nothing says that the function
    # has to handle it. Such a failure is only a warning: the function needs a condition.
    needs: str = ""


@dataclass(frozen=True)
class Condition:
    kind: ConditionKind
    function: str
    line: int
    # C for an assertion or a precondition, words for the others. Never names a line, so a fact can quote it.
    predicate: str
    path: str = ""  # when it is not the file under review
    helpers: str = ""  # of an inserted precondition
    setting: str = ""  # of factbot.toml, that settles a guessed configuration or a missing header


@dataclass(frozen=True)
class Verdict:
    id: str  # A1, A2, ... in the order of the file
    origin: Origin
    function: str
    line: int
    predicate: str
    status: Status
    column: int = 1
    end_line: int = 0
    k: int | None = None  # None is all runs, or no scope at all when the status is not about one
    reduced: Mapping[str, int] = field(default_factory=dict)
    reason: str | None = None
    counterexample: Counterexample | None = None
    given: tuple[Condition, ...] = ()
    key: str = ""  # of the Insertion that it came from
    rejected: bool = False  # an insertion that cannot be evaluated: `reason` holds the compiler's or our message
    out_of_time: bool = False  # unknown only because time or memory ran out
    invariants: tuple[str, ...] = ()  # keys of the Request.invariants that its proof may have used
    why: Reason | None = None  # what `reason` says in words

    @property
    def is_fact(self) -> bool:
        return self.status in ("verified", "conditional")

    @property
    def is_confirmed_failure(self) -> bool:
        return self.status == "falsified" and self.counterexample is not None and self.counterexample.confirmed


@dataclass(frozen=True)
class Defect:
    kind: DefectKind
    function: str
    line: int
    counterexample: Counterexample
    message: str = ""
    column: int = 1
    path: str = ""  # when it is not the file under review


@dataclass(frozen=True)
class DefectSearch:
    """How far defects were ruled out. They never are in a file where one was found."""

    ruled_out: bool = False
    k: int | None = None  # None with `ruled_out` is all runs
    runs: int = 0  # of the compiled program, under the sanitizers
    kinds: tuple[DefectKind, ...] = ()  # that `ruled_out` covers
    why: Reason | None = None  # they were not ruled out


@dataclass(frozen=True)
class Unchecked:
    """A function, or a stretch of changed lines, of which nothing is known: neither a fact nor that it has no bug."""

    function: str  # empty for lines that are in none, or were never compiled
    line: int
    end_line: int
    why: Reason


@dataclass(frozen=True)
class Spent:
    """The work that went into one phase, function or claim. Work on several cores at once counts once for each."""

    name: str
    seconds: float = 0.0
    queries: int = 0  # put to a checker
    timeouts: int = 0  # queries that got no answer in their time
    largest_query: int = 0  # in terms


@dataclass(frozen=True)
class Stats:
    """Where a file's time went, the costliest first. Claims that were asked together share that time."""

    phases: tuple[Spent, ...] = ()
    functions: tuple[Spent, ...] = ()
    claims: tuple[Spent, ...] = ()


@dataclass(frozen=True)
class FileResult:
    path: str
    error: str | None = None
    error_is_ours: bool = False  # factbot failed (exit 3), rather than the input being bad (exit 2)
    assertions: tuple[Verdict, ...] = ()
    defects: tuple[Defect, ...] = ()
    defect_search: DefectSearch = DefectSearch()
    functions: tuple[str, ...] = ()  # that were looked at
    skipped: tuple[str, ...] = ()  # functions that the budget did not reach
    notes: tuple[str, ...] = ()
    seconds: float = 0.0
    cached: bool = False
    unchecked: tuple[Unchecked, ...] = ()  # for reasons other than the budget
    stats: Stats | None = None  # with `Options.stats`
    assumptions: tuple[Assumption, ...] = ()  # about the build, made in order to read the file
