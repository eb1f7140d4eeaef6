"""Guesses about sums over an array."""

from collections.abc import Iterator

from bot.verify.formula.linear import WIDE, Linear, linear
from bot.verify.formula.substitution import Substitution
from bot.verify.formula.terms import Term, cone
from bot.verify.solver.invariants.guesses import Candidates
from bot.verify.solver.invariants.horn import Relation
from bot.verify.solver.invariants.houdini import Guess
from bot.verify.solver.invariants.segments import indexing
from bot.verify.solver.invariants.survey import Survey, View


class Totals:
    """Sums over an array: that a loop computes one, and that another keeps some variable in step with it."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.f, self.sums = survey, survey.f, survey.sums
        self._computed: dict[Relation, list[Term]] = {}
        self._totals: list[tuple[Relation, Term, Term, Term | None]] = []  # index, summand, and number of summands
        for relation, view in survey.views.items():
            self._computed[relation] = list(self._accumulations(view))

    def _accumulations(self, view: View) -> Iterator[Term]:
        f, relation = self.f, view.relation
        for counter in (each for each in view.counters if view.steps(each) == [Linear({}, 1)]):
            index = self.survey.index(view.variables[counter].reach[1], "summand")
            for total in (each for each in view.changing if each not in view.counters):
                if not all(total not in step.factors for step in view.steps(total)):
                    continue
                instead = {total: f.const(0, total.width), counter: f.resize(index, counter.width, True)}
                summand = Substitution(self.sums, relation.first_term, instead)(view.variables[total].after)
                summand = f.resize(summand, WIDE, True)
                if index in relation.unknowns(summand) and relation.unknowns(summand) <= {index}:
                    ends = (counter, relation.starts[counter])
                    now, first = (self.sums.first(f.resize(each, index.width, True), index, summand) for each in ends)
                    gain = Linear({total: 1}).plus(linear(relation.starts[total]), -1).build(f)
                    yield f.eq(gain, f.sub(now, first))
                    limit = view.limits[counter].build(f, index.width) if counter in view.limits else None
                    self._totals.append((relation, index, summand, limit))

    def guesses(self, view: View) -> list[Guess]:
        return [Candidates(self._computed[view.relation])]

    def dimensions(self, view: View) -> list[Term]:
        """The sums that are computed somewhere of an array that this loop writes, as they stand at its head."""
        f, relation, found = self.f, view.relation, dict[Term, None]()
        for source, index, summand, limit in self._totals if relation.loop and relation.loop.arrays else ():
            counts = [*indexing(view), *([view.translate(limit)] if limit else [])]
            for count in counts if source.position > relation.position else ():
                total = self.sums.first(f.resize(count, index.width, True), index, view.translate(summand))
                parts = (term for term in cone([total]) if term.op == "select" and term.name in self.sums.summands)
                found |= {term: None for term in parts if relation.can_say(term) and not relation.is_fixed(term)}
        return list(found)[:3]
