"""The two kinds of guess: a list of candidates, and the least shape that holds the states seen so far."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from bot.verify.formula.builder import Builder
from bot.verify.formula.linear import WIDE, Linear
from bot.verify.formula.terms import Term
from bot.verify.solver.invariants.houdini import Guess
from bot.verify.solver.invariants.instances import Quantifier

_ALWAYS_TRIED = (-1, 0, 1)


class Candidates(Guess):
    """Each is dropped when a state breaks it. One goes unsaid for as long as one that is `stronger` stands."""

    def __init__(
        self,
        terms: Iterable[Term],
        over: Quantifier | None = None,
        stronger: Mapping[Term, Sequence[Term]] | None = None,
    ) -> None:
        self.over, self._stronger = over or Quantifier(), stronger or {}
        self._keep([term for term in dict.fromkeys(terms) if term.op != "const"])

    def _keep(self, terms: list[Term]) -> None:
        standing = set(terms)
        self.probes = terms
        self.lemmas = [term for term in terms if standing.isdisjoint(self._stronger.get(term, ()))]

    def observe(self, values: Mapping[Term, int]) -> None:
        self._keep([term for term in self.probes if values[term]])

    def abandon(self) -> None:
        self._keep(list(self.lemmas[: len(self.lemmas) // 4]))


class Templates:
    """Linear expressions to be bounded, each with the values at which a bound on it is worth trying."""

    def __init__(self, subjects: Iterable[Term]) -> None:
        self.subjects = list(subjects)  # an equality that mentions none of these is not worth saying
        self.thresholds: dict[tuple[tuple[Term, int], ...], set[int]] = {}
        self.dimensions = dict.fromkeys(self.subjects)  # among which to look for equalities

    def add(self, expression: Linear, thresholds: Iterable[int] = _ALWAYS_TRIED) -> None:
        factors = sorted(expression.factors.items(), key=lambda each: each[0].id)
        if factors:
            sign = 1 if factors[0][1] > 0 else -1
            key = tuple((term, sign * factor) for term, factor in factors)
            self.thresholds.setdefault(key, set()).update(sign * (each - expression.constant) for each in thresholds)
            self.dimensions.update(dict.fromkeys(expression.factors))

    def add_differences(self, subjects: Collection[Term]) -> None:
        """A character is not compared with a count."""
        for a, b in combinations(self.dimensions, 2):
            if a in subjects and (a.width == b.width or min(a.width, b.width) >= 32):
                self.add(Linear({a: 1, b: -1}))


@dataclass
class _Range:
    """What has been seen of one expression."""

    factors: tuple[tuple[Term, int], ...]
    thresholds: list[int]
    first: int
    lo: int
    hi: int
    modulus: int = 0  # of the differences between its values
    least: int | None = None  # the thresholds next below and above
    most: int | None = None


class Shape(Guess):
    """In the states that meet a premise: their affine hull (Karr), bounds on templates, and perhaps congruences.

    It starts by saying that there are no such states. A bound gives way to the next threshold, so it does so only a
    few times; an equality is lost with each dimension, and a modulus shrinks to a divisor.
    """

    def __init__(
        self, f: Builder, premise: Term, templates: Templates, over: Quantifier | None = None, modular: bool = False
    ) -> None:
        self.f, self.premise, self.templates, self.modular = f, premise, templates, modular
        self.over = over or Quantifier()
        self._dimensions = list(templates.dimensions)
        self._equalities: list[Linear] = []  # each is zero, and has a dimension that no other has
        self._ranges: list[_Range] | None = None
        self._said: dict[tuple[object, ...], Term] = {}
        self.probes = [premise, *self._dimensions]
        self.claims = [f.false]  # of the states that meet the premise
        self.lemmas = [f.not_(premise)]

    def observe(self, values: Mapping[Term, int]) -> None:
        if not values[self.premise]:
            return
        if self._ranges is None:
            self._equalities = [Linear({each: 1}, -values[each]) for each in self._dimensions]
            self._ranges = []
            for factors, thresholds in self.templates.thresholds.items():
                first = _value(factors, values)
                is_telling = all(term in self.templates.subjects for term, _ in factors)
                self._ranges.append(_Range(factors, sorted({*thresholds, *[first] * is_telling}), first, first, first))
        self._extend_hull(values)
        for seen in self._ranges:
            self._extend_range(seen, _value(seen.factors, values))
        self.claims = [claim for claim in self._claims(self._ranges) if claim is not self.f.true]
        self.lemmas = [self.f.implies(self.premise, claim) for claim in self.claims]

    def _claims(self, ranges: list[_Range]) -> Iterator[Term]:
        """Without the bounds that the equalities imply, or those on single dimensions."""
        for each in self._equalities:
            if not each.factors.keys().isdisjoint(self.templates.subjects):
                yield self._say("eq", tuple(each.factors.items()), -each.constant)
        spans = {term: (term.lo, term.hi) for term in self._dimensions}
        for seen in ranges:
            if len(seen.factors) == 1 and seen.factors[0][1] == 1:
                term = seen.factors[0][0]
                spans[term] = (
                    term.lo if seen.least is None else seen.least,
                    term.hi if seen.most is None else seen.most,
                )
        for seen in (each for each in ranges if each.lo < each.hi):
            lo, hi = (sum(by * spans[term][(by > 0) == end] for term, by in seen.factors) for end in (False, True))
            if seen.least is not None and (lo < seen.least or len(seen.factors) == 1):
                yield self._say("ge", seen.factors, seen.least)
            if seen.most is not None and (hi > seen.most or len(seen.factors) == 1):
                yield self._say("le", seen.factors, seen.most)
            if seen.modulus > 1:
                yield self._say("eq", seen.factors, seen.first % seen.modulus, seen.modulus)

    def _extend_hull(self, values: Mapping[Term, int]) -> None:
        errors = [_value(each.factors.items(), values) + each.constant for each in self._equalities]
        if broken := [at for at, error in enumerate(errors) if error]:
            lost, by = self._equalities.pop(broken[-1]), errors.pop(broken[-1])
            for at in broken[:-1]:
                joint = Linear().plus(self._equalities[at], by).plus(lost, -errors[at])
                common = math.gcd(joint.constant, *joint.factors.values())
                factors = {term: factor // common for term, factor in joint.factors.items()}
                self._equalities[at] = Linear(factors, joint.constant // common)

    def _extend_range(self, seen: _Range, value: int) -> None:
        seen.lo, seen.hi = min(seen.lo, value), max(seen.hi, value)
        seen.modulus = math.gcd(seen.modulus, value - seen.first) if self.modular else 0
        seen.least = next((each for each in reversed(seen.thresholds) if each <= seen.lo), None)
        seen.most = next((each for each in seen.thresholds if each >= seen.hi), None)

    def _say(self, op: str, factors: tuple[tuple[Term, int], ...], value: int, modulus: int = 0) -> Term:
        key = (op, factors, value, modulus)
        if key not in self._said:
            f, left, right = self.f, Linear(dict(factors)).build(self.f), self.f.const(value, WIDE)
            if modulus:
                left, right = f.apply("srem", WIDE, f.sub(left, right), f.const(modulus, WIDE)), f.const(0, WIDE)
            holds = f.eq(left, right) if op == "eq" else f.sle(left, right) if op == "le" else f.sle(right, left)
            self._said[key] = holds
        return self._said[key]


class Phases(Guess):
    """A shape of all states, and one for each phase, which says only what the first does not."""

    def __init__(self, always: Shape, phases: Sequence[Shape]) -> None:
        self._always, self._phases = always, phases
        self.probes = list(dict.fromkeys(probe for shape in (always, *phases) for probe in shape.probes))
        self.lemmas = always.lemmas

    def observe(self, values: Mapping[Term, int]) -> None:
        for shape in (self._always, *self._phases):
            shape.observe(values)
        said = set(self._always.lemmas)
        f = self._always.f
        further = (
            f.implies(each.premise, claim) for each in self._phases for claim in each.claims if claim not in said
        )
        self.lemmas = [*self._always.lemmas, *further]

    def abandon(self) -> None:
        self.lemmas, self._phases = self._always.lemmas if self._phases else (), ()


def _value(factors: Iterable[tuple[Term, int]], values: Mapping[Term, int]) -> int:
    return sum(factor * values[term] for term, factor in factors)
