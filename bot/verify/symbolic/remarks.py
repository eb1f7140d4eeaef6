"""What runs do besides being checked: each kind of remark in a trace, with the type of its detail."""

from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, TypeVar

from bot.verify.formula.terms import Term
from bot.verify.results import DefectKind
from bot.verify.symbolic.values import Aggregate, Block

if TYPE_CHECKING:  # a default needs Python 3.13
    import typing_extensions

    Detail = typing_extensions.TypeVar("Detail", default=Any)
else:
    Detail = TypeVar("Detail")


class Kind(str, Generic[Detail]):
    """The name of a kind of remark. Its parameter is the type of the remark's detail."""

    __slots__ = ()


@dataclass(slots=True)
class Remark(Generic[Detail]):
    """Something that the runs which meet `guard` do."""

    kind: Kind[Detail]
    guard: Term
    detail: Detail = None  # type: ignore[assignment]
    value: Term | None = None


@dataclass(frozen=True)
class Site:
    """A place where a defect may happen."""

    kind: DefectKind
    path: str
    line: int
    column: int = field(default=1, compare=False)
    function: str = field(default="", compare=False)
    # The compiled program may go on with no sanitizer noticing, as after a copy from one member into the next.
    # It counts against ruling defects out, but no fact takes its absence for granted.
    silent: bool = False


@dataclass(frozen=True)
class Undisturbed:
    """That nothing else writes a volatile or atomic object. A fact may rest on it, if it says so."""

    name: str


@dataclass(frozen=True, slots=True)
class Access:
    block: Block
    offset: Term
    length: Term
    site: Site


@dataclass(frozen=True, slots=True)
class Edge:
    """A defect by a narrow margin (`over`), as when a check is off by one, and by a wide one (`far`)."""

    site: Site
    over: Term
    far: Term


class Cut(NamedTuple):
    loop: int | None  # None for recursion, and for a loop made with `goto`
    bound: int


@dataclass(frozen=True)
class Obstacle:
    """Code that we cannot follow."""

    what: str
    line: int
    claims: frozenset[int]  # those that a run may visit, unseen, because of it

    def __str__(self) -> str:
        return f"{self.what} (line {self.line})"


class Cause(Enum):
    """Why a trace allows more than the program does. Each value finishes "it depends on ..."."""

    LOOP = "a loop too long to unroll"
    STRING = "a loop over a string too long to follow"
    DEEP_CALL = "a call too deep to follow"
    FUNCTION = "what {}() does"
    INDIRECT_CALL = "a call through a pointer"
    READ = "a pointer that could not be followed"
    WRITE = "a write that could not be followed"
    CONCURRENCY = "what a thread or a signal handler may write"
    VOLATILE = "a volatile value"
    VARIADIC = "the variable arguments that a caller passes"
    X87 = "floating-point arithmetic on a 32-bit target"


@dataclass(frozen=True)
class Approximation:
    cause: Cause
    subject: str = ""

    @property
    def is_loop(self) -> bool:
        """Whether following loops further may do without it."""
        return self.cause in (Cause.LOOP, Cause.STRING)

    @property
    def is_summary(self) -> bool:
        """Whether it stands for code that we have, so that no real run need go this way."""
        return self.is_loop or self.cause is Cause.DEEP_CALL

    def __str__(self) -> str:
        return self.cause.value.format(self.subject)


Wish = Literal["faithful", "small"] | None  # from what a replay needs, through None, to what only reads better
Spelled = Literal["byte", "signed", "unsigned", "octal", "hex", "double"] | Aggregate

VISIT = Kind[int]("visit")  # get to this claim
CUT = Kind[Cut]("cut")  # go past the bound
STUCK = Kind[Obstacle]("stuck")  # meet what we cannot follow
LOOSE = Kind[Approximation]("loose")  # take an over-approximation
PREFER = Kind[Wish]("prefer")  # replay better if `value` holds
INPUT = Kind[Spelled]("input")  # read `value` from standard input, or that many bytes of an Aggregate
ALLOCATION = Kind[None]("allocation")  # fail to allocate if `value` holds
UNCHECKED = Kind[str]("unchecked")  # do something whose defects we cannot see: "a call to f()"
CORRUPT = Kind[Site]("corrupt")  # may write wildly, through this defect that was found
OVERLAP = Kind[str]("overlap")  # read after a write through this pointer, which an unseen caller may have aliased
VOLATILE = Kind[str]("volatile")  # take it that nothing else writes this object, which every later fact has to list
HIDDEN = Kind[frozenset[str]]("hidden")  # may run these functions where we cannot see them
ACCESS = Kind[Access]("access")  # use a block of unknown size, if `value` holds
EDGE = Kind[Edge]("edge")  # come near a limit
EVERYWHERE = Kind[Term]("everywhere")  # meet `value` for every value of this variable, which occurs nowhere else
