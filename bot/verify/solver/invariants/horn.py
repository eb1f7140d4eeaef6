"""An abstract trace as constrained Horn clauses: unknown relations, and where each is to be shown or may be used."""

from bisect import bisect
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from functools import partial

from bot.verify.formula.builder import Builder
from bot.verify.formula.substitution import Substitution, Sums
from bot.verify.formula.terms import Term, cone
from bot.verify.solver.invariants.instances import Quantifier
from bot.verify.solver.queries import Prover
from bot.verify.symbolic.contents import Contents
from bot.verify.symbolic.recursion import Passage, Summary
from bot.verify.symbolic.remarks import ACCESS, EVERYWHERE, STUCK, VISIT, Access, Remark
from bot.verify.symbolic.summaries import LoopRound
from bot.verify.symbolic.trace import Check, Round

LARGEST_OBJECT = 1 << 48  # bytes
_LONGEST_STRETCH = 25  # events outside any loop that are worked on together


@dataclass(eq=False)
class Relation:
    """A loop's invariant, or a recursive function's precondition or postcondition."""

    sums: Sums
    serial: int
    first_term: int
    position: int  # where the loop or the function starts, among the trace's steps
    variables: list[Term]
    tests: list[Term]
    parent: "Relation | None"  # the one that it lies within
    claim: int | None  # whose predicate it lies within
    loop: LoopRound | None = None
    starts: dict[Term, Term] = field(default_factory=dict)  # each variable's first value
    aliases: dict[Term, Term] = field(default_factory=dict)  # what its variables are called after it
    _unknowns: dict[Term, frozenset[Term]] = field(default_factory=dict)

    def unknowns(self, root: Term) -> frozenset[Term]:
        """The variables and reads in a term that may differ between rounds, or between calls."""
        known, none = self._unknowns, frozenset[Term]()
        if root not in known:
            for term in cone([root], lambda each: each in known or each.id < self.first_term):
                if term in known:
                    continue
                inner = none if term.id < self.first_term else none.union(*(known[arg] for arg in term.args))
                if term.op == "select" and term.name in self.sums.summands:
                    index, summand = self.sums.summands[term.name]
                    inner |= self.unknowns(summand) - {index}
                elif term.op in ("var", "select") and term.name >= self.serial:
                    inner |= {term}
                known[term] = inner
        return known[root]

    def is_fixed(self, term: Term) -> bool:
        return not self.unknowns(term)

    def can_say(self, term: Term, bound: Collection[Term] = ()) -> bool:
        """Whether it speaks only of the relation's own state, of what is fixed, and of these indices."""
        arrays = self.loop.arrays if self.loop else {}
        return all(
            each.name in arrays if each.op == "select" else each in bound or each in self.variables
            for each in self.unknowns(term)
        )

    def around(self) -> list["Relation"]:
        return [self.parent, *self.parent.around()] if self.parent else []


@dataclass(eq=False)
class Event:
    position: int
    guard: Term
    until: int | None = field(default=None, kw_only=True)  # the last position at which it is worth assuming


@dataclass(eq=False)
class Known(Event):
    holds: Term
    over: Quantifier = field(default_factory=Quantifier)


@dataclass(eq=False)
class Goal(Event):
    """No run may meet the guard. Once that is shown, the lemma may be assumed."""

    key: Hashable
    lemma: Term | None


@dataclass(eq=False)
class Duty(Event):
    """The relation has to hold here."""

    relation: Relation
    binding: Substitution


@dataclass(eq=False)
class Use(Event):
    """The relation holds here, if all its duties are met. With no binding, it holds of its own variables."""

    relation: Relation
    binding: Substitution | None = None


class Clauses:
    """The events of a trace in program order, in stages: no relation has a duty after the stage of its first use.

    The checks with the keys `given` are assumed. The `lemmas` are the claims that later proofs may lean on.
    """

    def __init__(
        self, prover: Prover, goals: Collection[Hashable], given: Collection[Hashable], lemmas: Collection[int]
    ) -> None:
        self.prover, self.f, self.sums = prover, prover.f, Sums(prover.f)
        self.relations: list[Relation] = []
        self.stages: list[list[Event]] = [[]]
        self.given, self._lemmas = given, lemmas
        self._of_summary: dict[Summary, tuple[Relation, Relation]] = {}
        self._open: list[tuple[Round, Relation | None]] = []
        self._evaluations = _evaluations(prover)
        rounds = [at for at, step in enumerate(prover.steps) if isinstance(step, Round)]
        self._predicates = {a: b for a, b in self._evaluations.items() if bisect(rounds, a) < bisect(rounds, b)}
        self._inside: list[tuple[int, int]] = []  # claims being evaluated, with the position of their check
        targets: dict[int, list[tuple[Term, Hashable]]] = {}
        for position, broken, key in prover.violations(goals):
            targets.setdefault(position, []).append((broken, key))
        assumptions = prover.assumptions(given)
        for position, step in enumerate(prover.steps):
            if position in self._predicates:
                self._begin()
                self._inside.append((step.detail, self._predicates[position]))  # type: ignore[union-attr]
            for broken, key in targets.get(position, ()):
                self._add(Goal(position, broken, key, self._lemma(position, key)))
            if self._inside and self._inside[-1][1] == position:
                self._leave_predicate(position)
            elif position in assumptions:
                self._add(Known(position, self.f.true, assumptions[position]))
            elif isinstance(step, Round):
                self._round(position, step)
            elif isinstance(step, Remark) and isinstance(step.detail, Passage):
                self._passage(position, step.guard, step.detail)
            elif isinstance(step, Remark) and step.kind == ACCESS and step.value:
                self._access(position, self.f.and_(step.guard, step.value), step.detail)
            elif isinstance(step, Remark) and step.kind == EVERYWHERE and step.value:
                self._add(Known(position, step.guard, step.value, Quantifier.of(step.value, (step.detail,))))
            if len(self.stages[-1]) >= _LONGEST_STRETCH:
                self._begin()
        for relation in self.relations:
            assert self._is_settled_at_once(relation)

    def _is_settled_at_once(self, relation: Relation) -> bool:
        stages = [
            (number, isinstance(event, Duty))
            for number, stage in enumerate(self.stages)
            for event in stage
            if isinstance(event, Duty | Use) and event.relation is relation
        ]
        return all(number == stages[0][0] for number, is_duty in stages if is_duty)

    def _begin(self) -> None:
        if self.stages[-1] and not (self._open or self._inside):
            self.stages.append([])

    def _add(self, event: Event) -> None:
        # What was learned within a predicate is of use further on only if its claim is assumed.
        event.until = next((end for claim, end in self._inside if claim not in self.given), None)
        self.stages[-1].append(event)

    def _access(self, position: int, guard: Term, access: Access) -> None:
        """No object is so large that an index into it wraps, and a run that leaves its object has a defect."""
        if not self._is_in_claim(position) and access.length.lo > 0:
            is_near = self.f.within(access.offset, -LARGEST_OBJECT, LARGEST_OBJECT)
            if is_near is not self.f.true:
                self._add(Known(position, guard, is_near))

    def _is_in_claim(self, position: int) -> bool:
        """What an inserted claim reads, the program does not."""
        return any(visit < position < check for visit, check in self._evaluations.items())

    def _lemma(self, position: int, key: Hashable) -> Term | None:
        step = self.prover.steps[position]
        return self.f.implies(step.guard, step.holds) if isinstance(step, Check) and key in self._lemmas else None

    def _leave_predicate(self, position: int) -> None:
        """A run that gets past a claim has run its loops to their end, so their rounds may be taken to be the last."""
        f, check, (claim, _) = self.f, self.prover.check_at(position), self._inside.pop()
        visit = next(at for at, end in self._predicates.items() if end == position)
        is_seen = not any(visit < at < position for at, _, _ in self.prover.remarked(STUCK))
        if claim in self.given and is_seen:
            holds = f.or_(f.and_(check.guard, check.holds), check.unsure or f.false)
            self._add(Known(position, self.prover.steps[visit].guard, holds))
        self._begin()

    def _relation(self, start: LoopRound | Summary, position: int, variables: list[Term]) -> Relation:
        parent = next((relation for _, relation in reversed(self._open) if relation), None)
        claim = self._inside[0][0] if self._inside else None
        relation = Relation(self.sums, start.serial, start.first_term, position, variables, start.tests, parent, claim)
        self.relations.append(relation)
        return relation

    def _binding(self, relation: Relation, values: Mapping[Term, Term], end: int = 0) -> Substitution:
        arrays = relation.loop.arrays if relation.loop else {}
        readers = {name: partial(read, self.f, ends[end]) for name, ends in arrays.items()}
        return Substitution(self.sums, relation.first_term, values, readers)

    def _round(self, position: int, step: Round) -> None:
        if step.back is self.f.false:
            return
        if self._open and self._open[-1][0] is step:
            if (relation := self._open[-1][1]) and relation.loop:
                afters = {each.head: each.after for each in relation.loop.variables}
                self._add(Duty(position, step.back, relation, self._binding(relation, afters, 1)))
            self._open.pop()
            return self._begin()
        if not isinstance(step, LoopRound):
            return self._open.append((step, self.relations[-2]))  # the precondition, made at the call just before
        self._begin()
        relation = self._relation(step, position, [each.head for each in step.variables])
        relation.loop, relation.starts = step, {each.head: each.before for each in step.variables}
        self._open.append((step, relation))
        self._add(Duty(position, step.guard, relation, self._binding(relation, relation.starts)))
        return self._add(Use(position, step.guard, relation))

    def _passage(self, position: int, guard: Term, passage: Passage) -> None:
        summary = passage.summary
        if summary not in self._of_summary:
            self._begin()
            pre = self._relation(summary, position, summary.inputs)
            pre.starts = dict(zip(summary.inputs, passage.values, strict=True))
            self._of_summary[summary] = pre, self._relation(summary, position, [*summary.inputs, *summary.outputs])
        relation = self._of_summary[summary][passage.moment in ("return", "resume")]
        values = dict(zip(relation.variables, passage.values, strict=True))
        kind = Duty if passage.moment in ("call", "return") else Use
        self._add(kind(position, guard, relation, self._binding(relation, values)))
        if passage.moment == "resume":  # the outermost call's comes last
            relation.aliases = {value: variable for variable, value in values.items() if value.op != "const"}


def read(f: Builder, contents: Contents, offset: Term, width: int) -> Term:
    return contents.read(f, offset, width // 8, (offset.lo, offset.hi))


def _evaluations(prover: Prover) -> dict[int, int]:
    """The positions of the visit and of the check, for each evaluation of a claim."""
    visits: dict[Hashable, int] = {}
    spans = {}
    for position, step in enumerate(prover.steps):
        if isinstance(step, Remark) and step.kind == VISIT:
            visits[step.detail] = position
        elif isinstance(step, Check) and step.key in visits:
            spans[visits.pop(step.key)] = position
    return spans
