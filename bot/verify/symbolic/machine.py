"""The base of the executor: the current state, the trace being written, and defect checks."""

import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from bot.c import ir
from bot.verify.formula.ranges import Range
from bot.verify.formula.terms import Term
from bot.verify.results import DefectKind
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.paths import HALF, WHOLE
from bot.verify.symbolic.remarks import (
    CORRUPT,
    EDGE,
    LOOSE,
    STUCK,
    Approximation,
    Cause,
    Detail,
    Edge,
    Kind,
    Obstacle,
    Remark,
    Site,
)
from bot.verify.symbolic.state import Impossible, State
from bot.verify.symbolic.trace import INITIALISED, NOWHERE, Check, Plan, TooLarge, Trace
from bot.verify.symbolic.values import Block, Memo

_MOST_TERMS = 2_500_000  # about a gigabyte


@dataclass
class Frame:
    """One call that is being run."""

    function: ir.Function
    context: int  # the same for every call that comes through the same call sites
    in_memory: frozenset[str]
    library: bool
    guard: Term
    keys: dict[Hashable, None] = field(default_factory=dict)
    variadic: Term | None = None
    at: int = 0  # the instruction being run


@dataclass
class Predicate:
    """The claim being evaluated."""

    claim: int
    inserted: bool
    pure: bool
    unsure: list[Term] = field(default_factory=list)
    memos: dict[Hashable, tuple[Term, Memo]] = field(default_factory=dict)  # with the guard that each was made under


class Lookahead(NamedTuple):
    """What is known of the next byte of standard input; see `input_text`."""

    ahead: Term
    unread: Term
    from_stdin: Term


class Mark(NamedTuple):
    """How much has been recorded."""

    steps: int
    writes: int
    tests: int
    unsure: int
    lookahead: Lookahead
    abandoned: int


class Machine:
    """The first layer of the executor; `executor.py` lists the others.

    `state` is the set of runs being followed, and its guard says which they are. Every method works on those runs, may
    replace the state, and raises Impossible when none of them goes on. A run may be dropped in only four ways: it ends,
    it has a defect that a Check records, or it leaves a CUT or a STUCK remark. All else that is not known exactly is
    over-approximated, with a LOOSE remark.
    """

    def __init__(self, code: Code, plan: Plan, entry: str, deadline: float, stopped: Callable[[], bool]) -> None:
        self.code = code
        self.plan = plan
        self.f = plan.caller.f
        self.trace = Trace(self.f, plan, entry, code.program.claims, code.program.pointer_size * 8)
        self.state = State(self.f)
        self.width = code.program.pointer_size * 8
        self.zero = self.f.const(0, self.width)
        self.frames: list[Frame] = []
        self.predicate: Predicate | None = None
        self.user_call = NOWHERE  # where the user's code last called into the library
        self.steps = 0
        self.rehearsing = False  # running a loop only to learn what it writes, so its claims can wait
        self.halts = 0
        self.abandoned: list[tuple[Frame, State]] = []  # runs that are stuck, until their function returns
        self.bit_fields: set[Term] = set()  # values that were read from one
        self.junk: set[int] = set()
        self._cleaned: dict[Term, tuple[Term, Term | None]] = {}
        self.writes: list[tuple[Block, Range]] = []
        self.tests: list[Term] = []
        self.stdin = Lookahead(self.f.const(0, 32), self.f.const(0, 8), self.f.false)
        self._deadline, self._stopped = deadline, stopped
        self._next_look = 0

    def tick(self) -> None:
        self.steps += 1
        if self.steps > self._next_look:
            self._next_look = self.steps + 50
            self.check_effort()

    def check_effort(self) -> None:
        if time.monotonic() > self._deadline or self._stopped():
            raise TooLarge("time")
        if self.steps > self.plan.effort or self.f.size > _MOST_TERMS:
            raise TooLarge("size")

    def mark(self) -> Mark:
        unsure = len(self.predicate.unsure) if self.predicate else 0
        return Mark(len(self.trace.steps), len(self.writes), len(self.tests), unsure, self.stdin, len(self.abandoned))

    def rewind(self, mark: Mark) -> None:
        """Forgets what was recorded since the mark, so that the same runs can be followed in another way."""
        del self.trace.steps[mark.steps :], self.writes[mark.writes :], self.tests[mark.tests :]
        del self.abandoned[mark.abandoned :]
        self.stdin = mark.lookahead
        if self.predicate:
            del self.predicate.unsure[mark.unsure :]

    def remark(self, kind: Kind[Detail] | str, detail: Detail | None = None, value: Term | None = None) -> None:
        self.trace.steps.append(Remark(kind, self.state.guard, detail, value))  # type: ignore[arg-type]

    def approximate(self, cause: Cause, subject: str = "") -> None:
        self.remark(LOOSE, Approximation(cause, subject))

    def assume(self, holds: Term) -> None:
        holds = self.state.decide(holds)
        if holds is not self.f.true:
            self.trace.steps.append(Check(None, self.state.guard, holds))
            self.state.learn(holds)

    def site(self, kind: DefectKind, at: ir.Location) -> Site:
        user = next(frame for frame in reversed(self.frames) if not frame.library)
        at = self.user_call if self.frames[-1].library else at
        return Site(kind, at.path, at.line, at.column, user.function.c_name)

    def require(self, holds: Term, kind: DefectKind, at: ir.Location, *, writes: bool = False) -> bool:
        """Checks for a defect, and says whether what follows may take its absence for granted."""
        holds = self.state.decide(holds)
        if holds is self.f.true:
            return True
        if self.predicate and self.predicate.inserted:
            # An inserted claim is no part of the program: a defect in it is the claim's own failure.
            self.predicate.unsure.append(self.f.and_(self.state.guard, self.f.not_(holds)))
        else:
            site = self.site(kind, at)
            self.trace.steps.append(Check(site, self.state.guard, holds))
            if self.plan.doubts(site):
                if not writes:
                    return False
                self.remark(CORRUPT, site)
        self.state.learn(holds)
        return True

    def require_silently(self, holds: Term, kind: DefectKind, at: ir.Location) -> None:
        """Checks for a defect that the run goes on from; see `Site.silent`."""
        holds = self.state.decide(holds)
        if holds is not self.f.true and not (self.predicate and self.predicate.inserted):
            self.trace.steps.append(Check(replace(self.site(kind, at), silent=True), self.state.guard, holds))

    def note_edge(self, kind: DefectKind, at: ir.Location, excess: Term, margin: int, when: Term) -> None:
        """Notes by how much a limit is passed, to tell a function's own slip from a caller's wild argument."""
        f = self.f
        if self.trace.entry != "main" and not self.predicate and self.state.span(excess)[1] > 0:
            if self.bit_fields and self._rests_on_width(excess, 8):
                return
            over, far = (
                f.and_(when, self.state.decide(f.slt(f.const(by, excess.width), excess))) for by in (0, margin)
            )
            self.remark(EDGE, Edge(self.site(kind, at), f.and_(over, f.not_(far)), far))

    def _rests_on_width(self, term: Term, depth: int) -> bool:
        """Whether it comes from a bit-field that nothing has tested: its width is no check that the function made."""
        if term in self.bit_fields:
            return self.state.span(term) == (term.lo, term.hi)
        return depth > 0 and any(self._rests_on_width(each, depth - 1) for each in term.args)

    def stuck(self, what: str, at: ir.Location) -> Impossible:
        """Gives up on the current runs. Raise the result.

        In the user's code that costs the rest of the function, which then counts as code that we do not have.
        """
        frame = self.frames[-1]
        if self.predicate and self.predicate.inserted:
            self.predicate.unsure.append(self.state.guard)
        else:
            claims = frozenset() if frame.library else self.code.claims_in([frame.function.name])
            if (
                frame.library
                or self.predicate
                or len(self.frames) < 3
                or self.code.changes_the_rules(frame.function.name)
            ):
                claims |= self._claims_to_come()
            else:
                self.abandoned.append((frame, self.state))
            self.remark(STUCK, Obstacle(what, (self.user_call if frame.library else at).line, claims))
        self.halts += 1
        return Impossible()

    def _claims_to_come(self) -> frozenset[int]:
        """Without a `main`, each function that other code could call is an entry of its own."""
        program = self.code.program
        public = (key for key, each in program.functions.items() if not each.static and key != "main")
        unseen = self.code.named - program.functions.keys() - program.system_functions
        claims = self.code.claims_in(
            [*program.address_taken, *(public if unseen else ())] if self.trace.entry == "main" else ()
        )
        return claims.union(
            *(self.code.claims_from(frame.function, frame.at) for frame in self.frames if not frame.library)
        )

    def split(self, condition: Term) -> tuple[State | None, State | None]:
        """The runs in which a condition holds, and the others."""
        state, f = self.state, self.f
        condition = state.decide(condition)
        if condition.op == "const":
            return (state, None) if condition.lo else (None, state)
        self.tests.append(condition)
        yes, no = _fork(state, condition), _fork(state, f.not_(condition))
        if only := None if yes and no else yes or no:  # the ranges have ruled the other side out
            only.path.condition, only.path.guard, only.path.share = f.true, state.guard, WHOLE
        return yes, no

    def narrowed(self, term: Term) -> Term:
        masked = self.state.masked(term)
        if masked is not term and masked.op != "const":
            self.state.narrow(masked, *self.state.span(term))
        return masked

    def subscript(self, index: Term, signed: bool) -> Term:
        """An index as wide as a pointer. If it has few values, its term says which, so memory can list the cases."""
        lo, hi = self.state.span(index)
        few = 0 < hi - lo < 12 and (signed or lo >= 0) and not self.f.for_integers
        return self.f.resize(self.f.clamp(index, lo, hi) if few else self.narrowed(index), self.width, signed)

    def initialised(self, value: Term) -> Term:
        """The value, on the guess that it is not uninitialised memory. That guess joins what has to be proved."""
        if value.op == "const" or not self.junk:
            return value
        junk, clean = self.without_junk(value)
        if clean is value:
            return value
        defined = self.state.decide(self.f.not_(junk))
        if defined is not self.f.true:
            self.trace.steps.append(Check(INITIALISED, self.state.guard, defined))
            self.state.learn(defined, budget=0)
        assert clean is not None
        return self.state.simplest(clean)

    def without_junk(self, value: Term) -> tuple[Term, Term | None]:
        f = self.f
        if value.op != "ite":
            return (f.true, None) if value.op in ("var", "select") and value.name in self.junk else (f.false, value)
        if value not in self._cleaned:
            choice = value.args[0]
            (p, a), (q, b) = self.without_junk(value.args[1]), self.without_junk(value.args[2])
            self._cleaned[value] = (f.ite(choice, p, q), f.ite(choice, a, b) if a and b else a or b)
        return self._cleaned[value]

    def note_junk(self) -> None:
        """Marks the variable or array just made as uninitialised memory."""
        if self.plan.tidy:
            self.junk.add(self.f.serial)


def _fork(state: State, condition: Term) -> State | None:
    try:
        return state.fork(condition, HALF)
    except Impossible:
        return None
