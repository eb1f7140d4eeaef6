"""What symbolic execution leaves behind: everything that could happen, in the order in which it would."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from bot.c.ir import Claim, Location, Type
from bot.verify.formula.builder import Builder
from bot.verify.formula.terms import Term
from bot.verify.symbolic.contents import Contents
from bot.verify.symbolic.remarks import Access as Access
from bot.verify.symbolic.remarks import Cause, Detail, Kind
from bot.verify.symbolic.remarks import Edge as Edge
from bot.verify.symbolic.remarks import Remark as Remark
from bot.verify.symbolic.remarks import Site as Site
from bot.verify.symbolic.values import Block


class Caller:
    """The choices of an entry's caller. Two traces that share them run on the same input."""

    def __init__(self) -> None:
        self.f = Builder()
        self._arrays: dict[Hashable, int] = {}
        self._values: dict[Hashable, Term] = {}

    def array(self, key: Hashable) -> int:
        return self._arrays.setdefault(key, self.f.fresh_name())

    def value(self, key: Hashable, fresh: Term) -> Term:
        return self._values.setdefault((key, fresh.width), fresh)


@dataclass(frozen=True)
class Plan:
    """How to run a program symbolically."""

    k: int | None  # None cuts nothing: a long loop is replaced by what it may write
    deeper: Mapping[int, int] = field(default_factory=dict)  # loops with a bound of their own
    skipped: frozenset[int] = frozenset()  # claims that need not be evaluated
    known: frozenset[int] = frozenset()  # claims that hold for all runs
    found: frozenset[Site] = frozenset()  # defects that do happen, so that their absence is not taken for granted
    reach: int = 1  # scales how far loops that may not be cut are followed
    call_depth: int = 40  # deeper calls are replaced by what they may write
    effort: int = 1_500_000  # steps
    caller: Caller = field(default_factory=Caller)
    # Guesses that no uninitialised value is read, which keeps ranges narrow. The trace counts once that is proved.
    tidy: bool = False
    probing: bool = False  # only looks for bugs near the entry, so it may cut fixed loops and all recursion too
    wary: bool = False  # takes the absence of no arithmetic defect for granted, as when we invent the arguments
    abstract: bool = False  # unrolls only the shortest loops, and summarises recursion; for `k=None`

    def doubts(self, site: Site) -> bool:
        arithmetic = site.kind in ("signed-overflow", "division-by-zero", "bad-shift")
        return site.silent or site in self.found or (self.wary and arithmetic)


@dataclass(slots=True)
class Check:
    """In the runs that meet `guard`, `holds` should be true. Later checks may assume so.

    The key is a claim's index, a Site, an Undisturbed, an invariant, or None for what is true by construction.
    """

    key: Hashable
    guard: Term
    holds: Term
    unsure: Term | None = None  # runs in which it could not be worked out


@dataclass(slots=True)
class Changing:
    """A scalar that a loop changes."""

    before: Term
    head: Term  # the variable that stands for it at the start of any round
    after: Term


@dataclass(slots=True)
class Round:
    """One arbitrary round of a loop. It stands in the trace where the round starts, and again where it ends."""

    serial: int  # variables and arrays with a lower name do not change from round to round
    guard: Term
    back: Term  # the runs that go round again
    scalars: list[Changing] = field(default_factory=list)
    arrays: dict[int, tuple[Contents, Contents]] = field(default_factory=dict)  # before, and after a round
    tests: list[Term] = field(default_factory=list)


@dataclass(frozen=True)
class Argument:
    name: str
    type: Type
    value: Term | Contents


Step = Check | Remark | Round


@dataclass
class Trace:
    """The runs from one entry, as steps in the order of execution. A proof of one step may assume only earlier ones."""

    f: Builder
    plan: Plan
    entry: str
    claims: tuple[Claim, ...]
    width: int  # of a pointer
    steps: list[Step] = field(default_factory=list)
    arguments: list[Argument] = field(default_factory=list)  # that we invented for the entry
    inputs: dict[Term, Block] = field(default_factory=dict)  # input blocks, by their address
    unfinished: set[int] = field(default_factory=set)  # claims with a loop that was not followed to its end
    released: set[Block] = field(default_factory=set)  # input blocks that are freed
    globals: list[Argument] = field(default_factory=list)  # whose values we invented
    argv: tuple[Term, list[Contents]] | None = None

    def remarks(self, kind: Kind[Detail] | str) -> list[Remark[Detail]]:
        return [step for step in self.steps if isinstance(step, Remark) and step.kind == kind]


class TooLarge(Exception):
    """Symbolic execution ran out of time or steps."""


INITIALISED = "initialised"  # the key of the checks that a tidy plan rests on
NOWHERE = Location("", 0)
TOO_DEEP = Cause.DEEP_CALL.value
