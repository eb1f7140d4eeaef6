"""Says what holds at every index by saying it at the indices that a query reads (E-matching, modulo arithmetic)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, product

from bot.verify.formula.linear import Linear, linear
from bot.verify.formula.substitution import Substitution, Sums
from bot.verify.formula.terms import Term, cone

_GENERATIONS = 3  # of reads that instances bring in, as when one array was copied from another
_MOST_PER_FACT = 40


@dataclass(frozen=True)
class Quantifier:
    """For all values of these variables within their ranges. The triggers are the reads that they index."""

    bound: tuple[Term, ...] = ()
    triggers: tuple[Term, ...] = ()

    @classmethod
    def of(cls, truth: Term, bound: tuple[Term, ...]) -> "Quantifier":
        reads = (term for term in cone([truth]) if term.op == "select")
        return cls(bound, tuple(read for read in reads if is_indexed_by(read, bound)))


def is_indexed_by(read: Term, variables: Iterable[Term]) -> bool:
    return not linear(read.args[0]).factors.keys().isdisjoint(variables)


@dataclass(frozen=True, eq=False)
class Fact:
    guard: Term
    terms: Sequence[Term]
    over: Quantifier = Quantifier()


class Instances:
    """Any instance of a true fact is true, so the choice of indices bears only on what can be proved."""

    def __init__(self, sums: Sums) -> None:
        self.sums, self.f = sums, sums.f
        self._reads: dict[Term, frozenset[Term]] = {}
        self._matches: dict[tuple[Term, Term, tuple[Term, ...]], dict[Term, Term]] = {}
        self._bindings: dict[tuple[Term, ...], tuple[Term, Substitution]] = {}

    def reads(self, roots: Iterable[Term]) -> frozenset[Term]:
        known, roots = self._reads, list(roots)
        for term in cone([root for root in roots if root not in known], known.__contains__):
            if term not in known:
                parts = [reads for arg in term.args if (reads := known[arg])]
                inner = parts[0] if len(parts) == 1 else frozenset().union(*parts)
                known[term] = inner | {term} if term.op == "select" else inner
        return frozenset().union(*(known[root] for root in roots))

    def of(self, facts: Sequence[Fact], roots: Iterable[Term]) -> Iterator[tuple[Fact | None, Fact]]:
        """Instances for a query about the roots, each after the fact that it is of. Those of sums are of none."""
        seen = self.reads(roots)
        fresh, done = set(seen), set[tuple[Fact, tuple[Term, ...]]]()
        for generation in range(_GENERATIONS):
            by_array: dict[tuple[int, int], list[Term]] = {}
            brought: set[Term] = set()
            for read in sorted(fresh, key=lambda each: -each.id):
                by_array.setdefault((read.name, read.width), []).append(read)
                if read.name in self.sums.summands:
                    unfolding = self.sums.unfolding(read)
                    brought.update(each for each in self.reads([unfolding]) if each.name != read.name)
                    yield None, Fact(self.f.true, [unfolding])
            for fact in facts:
                for values, array in islice(self._places(fact.over, by_array, generation == 0), _MOST_PER_FACT):
                    if (fact, values) not in done:
                        done.add((fact, values))
                        within, binding = self._binding(fact.over.bound, values)
                        if within is not self.f.false:
                            triggered = self.reads(map(binding, fact.over.triggers))
                            brought.update(each for each in triggered if each.name != array)
                            yield fact, Fact(self.f.and_(fact.guard, within), [binding(each) for each in fact.terms])
            fresh, seen = brought - seen, seen | brought

    def _places(
        self, over: Quantifier, reads: dict[tuple[int, int], list[Term]], is_first: bool
    ) -> Iterator[tuple[tuple[Term, ...], int]]:
        """Values for the bound variables, each with the array whose read suggested them."""
        partial: dict[Term, dict[Term, None]] = {variable: {} for variable in over.bound}
        for trigger in over.triggers:
            for read in reads.get((trigger.name, trigger.width), ()):
                match = self._match(trigger, read, over.bound)
                if len(match) == len(over.bound):
                    yield tuple(match[variable] for variable in over.bound), read.name
                else:
                    for variable, value in match.items():
                        partial[variable][value] = None
        yield from ((values, 0) for values in product(*partial.values()))
        if is_first and not over.triggers:
            yield over.bound, 0

    def _match(self, trigger: Term, read: Term, bound: tuple[Term, ...]) -> dict[Term, Term]:
        key = (trigger, read, bound)
        if key not in self._matches:
            pattern = linear(trigger.args[0])
            strides = {each: pattern.factors[each] for each in bound if each in pattern.factors}
            rest = linear(read.args[0]).plus(pattern, -1).plus(Linear(strides))
            indices = _divided(rest, sorted(strides.items(), key=lambda each: -abs(each[1])))
            self._matches[key] = {variable: index.build(self.f, variable.width) for variable, index in indices.items()}
        return self._matches[key]

    def _binding(self, bound: tuple[Term, ...], values: tuple[Term, ...]) -> tuple[Term, Substitution]:
        key = (*bound, *values)
        if key not in self._bindings:
            pairs = dict(zip(bound, values, strict=True))
            within = self.f.all(self.f.within(value, each.lo, each.hi) for each, value in pairs.items())
            self._bindings[key] = within, Substitution(self.sums, min(each.id for each in bound), pairs)
        return self._bindings[key]


def _divided(offset: Linear, strides: list[tuple[Term, int]]) -> dict[Term, Linear]:
    """The indices that make up an offset, rows before columns. There are none if it lies between the cells."""
    indices = {}
    for variable, stride in strides:
        whole = {term: factor // stride for term, factor in offset.factors.items() if factor % stride == 0}
        # Beside an unknown column a constant is a neighbour's distance, and may be negative.
        is_distance = len(whole) < len(offset.factors)
        indices[variable] = Linear(whole, (offset.constant + stride // 2 * is_distance) // stride)
        offset = offset.plus(indices[variable], -stride)
    return {} if offset.factors or offset.constant else indices
