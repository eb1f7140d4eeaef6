"""Evaluates the claims of a harness: OLD, HAS, and quantifiers over ranges of any length."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from bot.c import ir
from bot.contracts import harness
from bot.verify.formula.builder import Builder
from bot.verify.formula.terms import Term, cone
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.contents import Contents
from bot.verify.symbolic.executor import Executor
from bot.verify.symbolic.machine import Predicate
from bot.verify.symbolic.remarks import OVERLAP, Remark
from bot.verify.symbolic.state import Impossible
from bot.verify.symbolic.trace import NOWHERE, Plan
from bot.verify.symbolic.values import Block, Freed, Stored, Value


@dataclass(frozen=True)
class Universal:
    """That `consequence` is true for all values of the indices. Any instance of it may be assumed."""

    indices: tuple[Term, ...]
    consequence: Term


@dataclass
class Evaluation:
    """A claim in one state. Of the runs that meet `guard`, it is true in those that meet `value`."""

    guard: Term
    value: Term
    witnesses: Term  # what makes each quantifier's index a counterexample, if there is one
    undefined: Term  # or beyond what the executor can work out, so that `value` says nothing
    may_overlap: bool = False  # it reads through one pointer of the caller's, after a write through another
    indices: list[Term] = field(default_factory=list)
    universals: list[Universal] = field(default_factory=list)
    reads: set[Block] = field(default_factory=set)

    def as_goal(self, f: Builder) -> Term:
        return f.implies(self.witnesses, self.value)

    def as_assumption(self, f: Builder) -> Term:
        return f.and_(self.witnesses, f.or_(self.value, self.undefined))


class Evaluator(Executor):
    """A quantifier is a fresh truth value, tied to its body by Skolemisation and by instances.

    If it is false, its body fails at an index of its own. If it is true, its body holds at whichever indices
    `instances` picks later. Both are true of the real quantifier, with the first index that fails as the witness, so
    they may be assumed wherever it stands. No loop is run, so the length of the range plays no part.
    """

    def __init__(self, code: Code, plan: Plan, entry: str, deadline: float, stopped: Callable[[], bool]) -> None:
        super().__init__(code, plan, entry, deadline, stopped)
        self.before: dict[Hashable, Stored] = {}  # the memory that OLD reads
        self.subscripts: dict[Term, None] = {}  # that the code itself used
        self._wanted: dict[int, list[Evaluation]] = {}
        self._evaluation: Evaluation | None = None
        self._rules[ir.Sequence] = self._old_or_sequence

    def remember(self) -> dict[Hashable, Stored]:
        self.state = self.state.fork(self.f.true)
        return {key: each.freeze() if isinstance(each, Contents) else each for key, each in self.state.memory.items()}

    def invoke(self, function: ir.Function, arguments: list[Value]) -> Value:
        call = ir.Call(function.result, ir.FunctionAddress(function.result, function.name), (), NOWHERE)
        return self.enter_first(function, arguments, call)

    def evaluate(self, holder: ir.Function, arguments: list[Value], claims: list[int]) -> dict[int, list[Evaluation]]:
        """Runs a function of the harness. Each claim is evaluated each time that a run gets to it."""
        outer, self._wanted = self._wanted, {claim: [] for claim in claims}
        try:
            self.invoke(holder, arguments)
            return self._wanted
        finally:
            self._wanted = outer

    def check(self, e: ir.Check) -> Value:
        if e.claim not in self._wanted or self.predicate:
            return super().check(e)
        f, before, writes, halts = self.f, self.state, len(self.writes), self.halts
        self._evaluation = evaluation = Evaluation(before.guard, f.false, f.true, f.true)
        steps, first = self.trace.steps, len(self.trace.steps)
        self.predicate = Predicate(e.claim, True, True)
        try:
            self.state = before.fork(f.true)
            holds, undefined = self._truth_of(e.condition)
            evaluation.value, evaluation.undefined = f.and_(holds, f.not_(undefined)), undefined
        finally:
            self.predicate = self._evaluation = None
            del self.writes[writes:]
            self.state, self.halts = before.fork(f.true), halts
        others = [each for each in steps[first:] if not (isinstance(each, Remark) and each.kind == OVERLAP)]
        evaluation.may_overlap, steps[first:] = len(others) < len(steps) - first, others
        self._wanted[e.claim].append(evaluation)
        return self.zero

    def _truth_of(self, e: ir.Expr) -> tuple[Term, Term]:
        """Whether it is true, and whether it cannot be worked out."""
        assert self.predicate is not None
        f, unsure, mark = self.f, self.predicate.unsure, len(self.predicate.unsure)
        guard = self.state.guard
        try:
            holds = self.state.decide(self.truth(self.term(e), e.type))
            holds = holds if self.state.guard is guard else f.and_(holds, self.state.guard)
        except Impossible:
            holds = f.false
        undefined = f.any(unsure[mark:])
        del unsure[mark:]
        return holds, undefined

    def note_read(self, block: Block) -> None:
        super().note_read(block)
        if self._evaluation and not block.constant and block.kind != "local":
            self._evaluation.reads.add(block)

    def subscript(self, index: Term, signed: bool) -> Term:
        wide = super().subscript(index, signed)
        if not self.predicate and not self.frames[-1].library:
            self.subscripts[wide] = None
        return wide

    def call(self, e: ir.Call) -> Value:
        marker = harness.marker_called(e) if self._evaluation else ""
        if marker == harness.HAS:
            return self.f.number(self._has(*map(self.term, e.arguments)), 32)
        if marker in (harness.FORALL, harness.ORDERED):
            return self.f.number(self._for_all(*e.arguments), 32)
        return super().call(e)

    def _old_or_sequence(self, e: ir.Sequence) -> Value:
        if not self._evaluation or harness.marker_called(e.first) != harness.OLD:
            return self._sequence(e)
        now = self.state.memory
        self.state = self.state.fork(self.f.true)
        self.state.memory = {key: each for key, each in now.items() if not _outlasts_a_call(key)} | {
            key: each for key, each in self.before.items() if _outlasts_a_call(key)
        }
        self.state.outcomes = ()
        value = self.value(e.second)
        self.state = self.state.fork(self.f.true)
        self.state.memory = now.copy()
        return value

    def _has(self, pointer: Term, count: Term, size: Term) -> Term:
        f, enough = self.f, self.f.false
        most = f.const(((1 << self.width - 1) - 1) // max(size.lo, 1), count.width)
        needed = f.mul(f.resize(count, self.width, False), size)
        for target in self.live_targets(pointer):
            if (block := target.block) and block.size:
                self.note_read(block)
                inside = f.and_(f.sle(self.zero, target.offset), f.sle(target.offset, block.size))
                fits = f.and_(f.not_(f.ult(most, count)), f.sle(needed, f.sub(block.size, target.offset)))
                enough = f.or_(enough, f.all((target.condition, f.not_(self.is_freed(block)), inside, fits)))
            elif not target.null:  # nothing is known of its size
                enough = f.or_(enough, f.and_(target.condition, f.var(1)))
        return f.or_(f.not_(f.nonzero(count)), enough)

    def _for_all(self, variable: ir.Expr, low: ir.Expr, high: ir.Expr, body: ir.Expr, *ordering: ir.Expr) -> Term:
        assert self._evaluation is not None and self.predicate is not None
        f, evaluation, start, end = self.f, self._evaluation, self.term(low), self.term(high)
        outer, holds, index = self.state, f.var(1), f.var(64)
        inside = f.and_(f.sle(start, index), f.slt(index, end))
        good, undefined = self._at({variable: index}, inside, body)
        failing = f.and_(outer.guard, f.not_(holds))
        evaluation.witnesses = f.and_(evaluation.witnesses, f.implies(failing, f.and_(inside, f.not_(good))))
        evaluation.indices.append(index)
        self.predicate.unsure.append(f.and_(failing, undefined))
        self._generalise((index,), f.all((outer.guard, holds, inside)), good)
        if ordering:
            first, second = f.var(64), f.var(64)
            apart = f.all((f.sle(start, first), f.sle(first, second), f.slt(second, end)))
            ordered, _ = self._at({variable: first, ordering[0]: second}, apart, ordering[1])
            self._generalise((first, second), f.all((outer.guard, holds, apart)), ordered)
        return holds

    def _at(self, indices: dict[ir.Expr, Term], inside: Term, body: ir.Expr) -> tuple[Term, Term]:
        """Whether the body is true and defined for those indices, and whether it is undefined."""
        f, outer = self.f, self.state
        try:
            self.state = outer.fork(inside)
        except Impossible:
            return f.true, f.false
        for variable, index in indices.items():
            assert isinstance(variable, ir.Load)
            self.state.put(self.register(variable.place), index)
        holds, undefined = self._truth_of(body)
        self.state = outer.fork(f.true)
        return f.and_(holds, f.not_(undefined)), undefined

    def _generalise(self, indices: tuple[Term, ...], premise: Term, conclusion: Term) -> None:
        """A value that the body chose for one index, as an inner quantifier does, cannot serve for another."""
        assert self._evaluation is not None
        if not any(term.op == "var" and term.id > indices[-1].id for term in cone([conclusion])):
            self._evaluation.universals.append(Universal(indices, self.f.implies(premise, conclusion)))


def _outlasts_a_call(key: Hashable) -> bool:
    """What the harness's own variables hold is not part of the old state, nor is what can never change."""
    return isinstance(key, Freed) or (isinstance(key, Block) and key.kind != "local" and not key.constant)
