"""The order in which guesses are tried: cheap ones everywhere, then dearer ones where a goal is still open."""

from collections.abc import Callable, Collection, Hashable, Iterator
from dataclasses import dataclass
from enum import IntEnum

from bot.verify.checkers.smt import Dialogue
from bot.verify.formula.linear import conjuncts, is_nonlinear
from bot.verify.formula.terms import Term, cone
from bot.verify.solver.invariants.context import Context
from bot.verify.solver.invariants.horn import Clauses, Goal, Relation, read
from bot.verify.solver.invariants.houdini import Findings, Guess, Houdini
from bot.verify.solver.invariants.instances import Instances
from bot.verify.solver.invariants.properties import generalised, properties_in
from bot.verify.solver.invariants.repair import Repairs
from bot.verify.solver.invariants.scalars import Scalars
from bot.verify.solver.invariants.segments import Segments, stores
from bot.verify.solver.invariants.survey import Survey
from bot.verify.solver.invariants.totals import Totals
from bot.verify.symbolic.trace import Check, Site

_MOST_REPAIRS = 4  # passes
_LAST_TESTS = 3  # on the way to a claim, that are taken to bear on it


class Effort(IntEnum):
    NUMBERS = 0  # equalities and differences of scalars
    PROPERTIES = 1  # what is claimed or tested of cells
    PRODUCTS = 2  # scalars again, with the products of unknowns that claims mention
    CELLS = 3  # bounds and equalities of cells, and sums
    THOROUGH = 4  # phases, rates and congruences
    REPAIR = 5  # only what failures suggest


@dataclass(frozen=True)
class Pass:
    """One walk through the clauses, which adds to the findings."""

    findings: Findings
    keys: set[Hashable]  # of the goals
    hints: Collection[int]  # the only claims that may suggest guesses
    effort: Effort
    repairs: Repairs


class Search:
    def __init__(self, clauses: Clauses) -> None:
        self.clauses = clauses
        self.survey = Survey(clauses)
        self.goals: dict[Hashable, list[Goal]] = {}
        for event in (event for stage in clauses.stages for event in stage if isinstance(event, Goal)):
            self.goals.setdefault(event.key, []).append(event)
        self._instances = Instances(clauses.sums)
        self._segments, self._totals = Segments(self.survey), Totals(self.survey)

    def is_proved(self, key: Hashable, findings: Findings) -> bool:
        return findings.goals.issuperset(self.goals.get(key, ()))

    def passes(
        self, findings: Findings, wanted: Callable[[], Collection[Hashable]], hints: Collection[int], most: Effort
    ) -> Iterator[Pass]:
        """Each pass, to be run before the next is asked for."""
        repairs, suggested = Repairs(self.survey), 0
        for effort in (*Effort, *[Effort.REPAIR] * (_MOST_REPAIRS - 1)):
            keys = {key for key in wanted() if not self.is_proved(key, findings)}
            if not keys or effort > most or (effort is Effort.REPAIR and len(repairs) == suggested):
                return
            suggested = len(repairs)
            repairs.sought = keys.intersection(hints) if effort >= Effort.PROPERTIES else set()
            yield Pass(findings, keys, hints, effort, repairs)

    def run(self, work: Pass, dialogue: Dialogue, query_seconds: float) -> None:
        """Raises Lost."""
        keys = set(filter(self._has_product, work.keys)) if work.effort is Effort.PRODUCTS else work.keys
        if not keys:
            return
        relations = self._bearing_on(keys, work.findings, work.effort)
        guesses = self._guesses(relations, work.hints, work.effort, work.repairs)
        if work.effort is Effort.CELLS and not any(map(self._has_cells, relations)):
            return
        context = Context(self._instances, dialogue)
        houdini = Houdini(self.clauses, work.findings, context, dialogue.deadline, query_seconds, work.repairs.hear)

        def is_wanted(key: Hashable) -> bool:
            """The sites count only all together."""
            is_site = isinstance(key, Site)
            return key in keys and not (is_site and any(isinstance(each.key, Site) for each in houdini.failed))

        houdini.run(guesses, is_wanted)

    def _bearing_on(self, keys: set[Hashable], findings: Findings, effort: Effort) -> list[Relation]:
        f, survey, steps = self.clauses.f, self.survey, self.clauses.prover.steps
        goals = [goal for key in keys for goal in self.goals.get(key, ()) if goal not in findings.goals]
        if effort is Effort.NUMBERS:
            return self.clauses.relations
        sites = sorted((goal for goal in goals if isinstance(goal.key, Site)), key=lambda goal: goal.position)
        roots: list[Term] = []
        for goal in [*(each for each in goals if not isinstance(each.key, Site)), *sites[:1]]:
            step = steps[goal.position]
            roots += [*conjuncts(f, step.guard)[-_LAST_TESTS:], step.holds if isinstance(step, Check) else f.true]
        chosen: dict[Relation, None] = {}
        while True:
            behind = survey.behind(roots)
            names = {term.name for term in behind if term.op == "select"}
            fresh = [each for each in self.clauses.relations if each not in chosen and self._bears(each, behind, names)]
            if not fresh:
                return [each for each in self.clauses.relations if each in chosen]
            for relation in fresh:
                chosen[relation] = None
                roots += [term for each in relation.around() if relation.claim is not None for term in each.variables]
                roots += [*relation.variables, *relation.starts.values(), *relation.tests, *self._cells(relation)]

    def _bears(self, relation: Relation, terms: set[Term], arrays: set[int]) -> bool:
        """Whether it computes some of the terms, or writes some of the arrays, or makes sure of their cells."""
        if not terms.isdisjoint([*relation.variables, *relation.aliases]):
            return True
        is_kept = relation.claim is None or relation.claim in self.clauses.given
        tested = self._instances.reads(self.survey.views[relation].going_on if is_kept else ())
        return not arrays.isdisjoint(
            [*(relation.loop.arrays if relation.loop else ()), *(each.name for each in tested)]
        )

    def _has_product(self, key: Hashable) -> bool:
        return any(map(is_nonlinear, cone(check.holds for _, check in self.survey.claims if check.key == key)))

    def _has_cells(self, relation: Relation) -> bool:
        view = self.survey.views[relation]
        return bool(self._segments.guesses(view, ()) or self._totals.guesses(view)[0].lemmas)

    def _cells(self, relation: Relation) -> Iterator[Term]:
        """What its arrays may hold."""
        f, loop, anywhere = self.clauses.f, relation.loop, self.survey.index(1 << 31)
        sizes = {array: size for array, _, size in stores(self.survey.views[relation])}
        for array, ends in loop.arrays.items() if loop else ():
            size = min(sizes.get(array, 4), 4)
            size = size if size in (1, 2) else 4
            yield from (read(f, end, f.mul(anywhere, f.const(size, anywhere.width)), size * 8) for end in ends)

    def _guesses(
        self, relations: list[Relation], hints: Collection[int], effort: Effort, repairs: Repairs
    ) -> dict[Relation, list[Guess]]:
        constants, properties = self.survey.constants(hints), properties_in(self.survey, hints)
        guesses: dict[Relation, list[Guess]] = {}
        for relation in relations:
            view = self.survey.views[relation]
            own = guesses[relation] = repairs.guesses(relation)
            if effort >= Effort.PROPERTIES and effort is not Effort.PRODUCTS:
                # A predicate that is to be proved true fails at one cell, whatever the cells before that hold.
                own_tests = effort >= Effort.CELLS or relation.claim is None or relation.claim in self.clauses.given
                usable = (each for claim, each in properties if claim in (None, relation.claim))
                own += [*generalised(view, usable, own_tests), *self._segments.latest(view)]
            if effort is Effort.CELLS:
                own += self._segments.guesses(view, constants)
            if effort >= Effort.CELLS:
                own += self._totals.guesses(view)
            sums = self._totals.dimensions(view) if effort >= Effort.CELLS else []
            scalars = Scalars(view, hints, constants, products=effort in (Effort.PRODUCTS, Effort.THOROUGH))
            own += scalars.guesses(sums, once_moved=effort >= Effort.PROPERTIES, thorough=effort is Effort.THOROUGH)
        return guesses
