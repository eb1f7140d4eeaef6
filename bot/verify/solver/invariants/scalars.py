"""Guesses about a relation's numbers: equalities, bounds on sums and differences, phases and congruences."""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

from bot.verify.formula.linear import WIDE, Linear, comparisons, conjuncts, difference, is_nonlinear, linear
from bot.verify.formula.terms import Term, cone
from bot.verify.solver.invariants.guesses import Candidates, Phases, Shape, Templates
from bot.verify.solver.invariants.horn import LARGEST_OBJECT
from bot.verify.solver.invariants.houdini import Guess
from bot.verify.solver.invariants.survey import View, is_number

_MOST_DIMENSIONS = 16
_MOST_PHASES = 5
_MOST_RATES = 6


class Scalars:
    """`hints` are the claims that may suggest guesses. Those with `products` of unknowns slow every query down."""

    def __init__(self, view: View, hints: Collection[int], constants: Sequence[int], products: bool) -> None:
        self.view, self.relation, self.f, self.constants = view, view.relation, view.f, constants
        truths = dict.fromkeys(check.holds for check in view.claims(hints))
        readings = (part for truth in truths for each in view.readings(truth) for part in conjuncts(self.f, each))
        self.claimed = [
            each
            for each in dict.fromkeys(readings)
            if not self.relation.is_fixed(each) and (products or not self._has_product(each))
        ]

    def _has_product(self, term: Term) -> bool:
        parts = cone([term], self.relation.is_fixed)
        return any(is_nonlinear(each) and not self.relation.is_fixed(each) for each in parts)

    def guesses(self, more: Sequence[Term], once_moved: bool, thorough: bool) -> list[Guess]:
        """With `more` terms as dimensions.

        Much is true only `once_moved`, after a first round: a counter, for one, need not start within its limit.
        """
        f, view = self.f, self.view
        if not (more or thorough) and self._only_counts():
            return [self._of_counter(view.changing[0])]
        templates = self._templates(more)
        movers = [*view.limits, *view.counters][:1] if once_moved else []
        moved = [f.not_(f.eq(term, self.relation.starts[term])) for term in movers]
        phases = [Shape(f, phase, templates) for phase in (*moved, *(self._phases() if thorough else ()))]
        if thorough:
            templates = self._templates(more)
            self._add_sums(templates)
            self._add_rates(templates)
        clauses = list(self._clauses())
        weaker = {f.implies(each, clause): [clause] for each in moved for clause in clauses}
        starts = self.relation.starts
        unchanged = [f.or_(each, f.eq(term, starts[term])) for each in moved for term in view.changing]
        always = Shape(f, f.true, templates, modular=thorough)
        return [Phases(always, phases), Candidates([*clauses, *weaker, *unchanged], stronger=weaker)]

    def _only_counts(self) -> bool:
        view = self.view
        is_lone = len(view.changing) == 1 and view.changing[0] in view.limits
        return is_lone and view.steps(view.changing[0]) == [Linear({}, 1)]

    def _of_counter(self, counter: Term) -> Candidates:
        """There is so little to learn of a lone counter that it is quicker to list it."""
        f, start = self.f, self.relation.starts[counter]
        within = f.sle(f.resize(counter, WIDE, True), self.view.limits[counter].build(f))
        clauses = [f.sle(start, counter), within, *self._clauses()]
        weaker = {f.or_(f.eq(counter, start), clause): [clause] for clause in clauses[1:]}
        return Candidates([*clauses, *weaker], stronger=weaker)

    def _is_of_state(self, term: Term) -> bool:
        return self.relation.can_say(term) and not self.relation.is_fixed(term)

    def _clauses(self) -> Iterator[Term]:
        f = self.f
        yield from filter(self._is_of_state, self.claimed)
        if self.view.survey.clauses.prover.trace.inputs:  # an index into a caller's array, of which we know no size
            yield from (f.within(term, 0, 2 * LARGEST_OBJECT) for term in self.view.changing if term.width == 64)
        # The templates order words as signed numbers.
        for atom in (atom for atom in self.view.tests if atom.op == "ult" and self._is_of_state(atom)):
            yield f.not_(f.ult(atom.args[1], atom.args[0]))
            for side in (side for side in atom.args if side in self.relation.starts):
                yield from (
                    f.not_(f.ult(*pair))
                    for start in [self.relation.starts[side]]
                    for pair in ((side, start), (start, side))
                )

    def _templates(self, more: Sequence[Term]) -> Templates:
        view, changing = self.view, [*self.view.changing, *more]
        templates = Templates(changing)
        if not changing:
            return templates
        templates.dimensions.update(dict.fromkeys(view.fixed))
        for term in changing:
            only_counts = term in view.variables and not any(step.factors for step in view.steps(term))
            templates.add(Linear({term: 1}), (-1, 0, 1, *(() if only_counts else self.constants)))
        templates.add_differences(changing)
        for a, b in combinations(view.changing if self.relation.starts else (), 2):
            if (gains := self._gain(a).plus(self._gain(b), -1)).factors.keys() - {a, b}:
                templates.add(gains, [0])
        for atom in dict.fromkeys([*(atom for truth in self.claimed for atom in comparisons(truth)), *view.tests]):
            self._add_comparison(templates, atom)
        return templates

    def _gain(self, head: Term) -> Linear:
        start = self.relation.starts[head]
        return Linear({head: 1}).plus(linear(start), -1)

    def _add_comparison(self, templates: Templates, atom: Term) -> None:
        """Near where the comparison turns, or as far past it as one round can get."""
        whole = difference(atom)
        factors = {term: factor for term, factor in whole.factors.items() if self.relation.can_say(term)}
        fits = len(templates.dimensions.keys() | factors.keys()) <= _MOST_DIMENSIONS
        if fits and all(map(is_number, factors)) and not all(map(self.relation.is_fixed, factors)):
            steps = [factor * step.constant for term, factor in factors.items() for step in self.view.steps(term)]
            leaps = {each + by for each in (*steps, sum(steps)) for by in (-1, 0, 1)}
            templates.add(Linear(factors, whole.constant), {-1, 0, 1, *leaps})
            templates.subjects += [term for term in factors if is_nonlinear(term) and not self.relation.is_fixed(term)]

    def _add_sums(self, templates: Templates) -> None:
        view = self.view
        for a, b in combinations(view.changing, 2):
            templates.add(Linear({a: 1, b: 1}))
            for c in (each for each in (*view.counters, *view.fixed[:2]) if each not in (a, b)):
                templates.add(Linear({a: 1, b: 1, c: -1}))

    def _add_rates(self, templates: Templates) -> None:
        """That a variable gains at most, or at least, so much for each step of another."""
        view = self.view
        for term in view.changing if self.relation.loop else ():
            steps = view.steps(term)
            rates = {step.constant for step in steps if not step.factors}
            if any(step.factors for step in steps):
                rates.update(sorted(self.constants, key=abs)[-_MOST_RATES:], (-1, 1))
                inner = (each for each in view.survey.views.values() if each.relation.parent is self.relation)
                rates.update(each.variables[counter].reach[1] + 1 for each in inner for counter in each.counters[:1])
            for other in (each for each in view.changing if each is not term):
                if other in view.counters or all(not step.factors for step in view.steps(other)):
                    for rate in rates - {0}:
                        direction = -1 if view.falls(other) else 1
                        templates.add(self._gain(term).plus(self._gain(other), -rate * direction), [0])

    def _phases(self) -> list[Term]:
        """Both sides of the tests that say which way a round goes, and of the cases that the claims tell apart."""
        f, view = self.f, self.view
        ends = {each.args[0] if each.op == "not" else each for each in view.going_on}
        cases = [atom for part in self.claimed for atom in comparisons(part)[:-1]]
        flags = [f.nonzero(term) for term in view.changing if term.hi - term.lo == 1]
        atoms = [*(atom for atom in view.tests if atom not in ends), *flags, *cases]
        atoms = [atom.args[0] if atom.op == "not" else atom for atom in atoms if self.relation.can_say(atom)]
        chosen = [atom for atom in dict.fromkeys(atoms) if atom.op != "const"][:_MOST_PHASES]
        return [side for atom in chosen for side in (atom, f.not_(atom))] if view.changing else []
