"""Puts terms in the place of variables and arrays, also inside sums over an array."""

from collections.abc import Callable, Mapping

from bot.verify.formula.builder import Builder
from bot.verify.formula.linear import WIDE
from bot.verify.formula.terms import Term, cone

Reader = Callable[[Term, int], Term]  # from an offset and a width to what an array holds there
_MOST_CASES = 10  # nested, in one sum
_SHORT = 4  # summands that are written out
_LARGEST_SUM = 1 << 200


class Sums:
    """Sums of a term over the values 0, 1, ... of an index, as far as the index's range goes.

    A sum is an uninterpreted function of the number of summands, one for each summand term. A solver is told only
    what `unfolding` says of it. Each rewrite here is an identity of sums, so equal sums are often the same term.
    """

    def __init__(self, f: Builder) -> None:
        self.f = f
        self.summands: dict[int, tuple[Term, Term]] = {}  # by the function's name: the index, and the summand
        self._names: dict[tuple[Term, Term], int] = {}

    def first(self, count: Term, index: Term, summand: Term, cases: int = _MOST_CASES) -> Term:
        """`index` is a variable from 0 up that occurs nowhere else. The summand is WIDE, and holds no sum."""
        f, zero = self.f, self.f.const(0, WIDE)
        if count.op == "const" and count.lo <= min(_SHORT, index.hi):
            for value in range(count.lo):
                zero = f.add(zero, self._at(index, summand, f.const(value, index.width)))
            return zero
        if summand is zero:
            return zero
        varying = {index}
        terms = cone([summand], lambda term: term.id < index.id)
        varying.update(term for term in terms if not varying.isdisjoint(term.args))
        for term in reversed(terms) if cases else ():
            if term.op == "ite" and term in varying and (test := term.args[0]) not in varying:
                arms = (self._given(test, truth, summand, index) for truth in (f.true, f.false))
                return f.ite(test, *(self.first(count, index, arm, cases - 1) for arm in arms))
            if term.op == "eq" and (place := self._place(term, index, varying)):
                # After a write to one cell, the sum differs by that one summand.
                elsewhere = self._given(term, f.false, summand, index)
                change = f.sub(self._at(index, summand, place), self._at(index, elsewhere, place))
                is_among = f.and_(f.within(place, 0, index.hi), f.slt(place, count))
                return f.add(self.first(count, index, elsewhere, cases - 1), f.ite(is_among, change, zero))
        if (index, summand) not in self._names:
            self._names[index, summand] = name = f.fresh_name()
            self.summands[name] = (index, summand)
        return f.select(self._names[index, summand], count, WIDE, (-_LARGEST_SUM, _LARGEST_SUM))

    def _place(self, equality: Term, index: Term, varying: set[Term]) -> Term | None:
        """The one value of the index at which an equality can hold, if that is plain to see."""
        for side, other in (equality.args, equality.args[::-1]):
            if other not in varying and other.width <= index.width and self.f.resize(side, index.width, True) is index:
                return self.f.resize(other, index.width, True)
        return None

    def _at(self, index: Term, summand: Term, place: Term) -> Term:
        return Substitution(self, index.id, {index: place})(summand)

    def _given(self, test: Term, truth: Term, summand: Term, index: Term) -> Term:
        return Substitution(self, index.id, {test: truth})(summand)

    def unfolding(self, total: Term) -> Term:
        """That a sum of nothing is zero, and any other is its last summand and the sum before."""
        f, count, (index, summand) = self.f, total.args[0], self.summands[total.name]
        last = f.add(count, f.const(-1, count.width))
        more = f.eq(total, f.add(f.rebuild(total, [last]), self._at(index, summand, last)))
        is_empty = f.slt(count, f.const(1, count.width))
        return f.ite(is_empty, f.not_(f.nonzero(total)), f.implies(f.within(last, 0, index.hi), more))


class Substitution:
    """Simultaneous, and remembered. Terms with an id below `floor` are known to hold nothing that is replaced."""

    def __init__(
        self, sums: Sums, floor: int, values: Mapping[Term, Term], arrays: Mapping[int, Reader] | None = None
    ) -> None:
        self._sums, self._floor, self._arrays = sums, floor, arrays or {}
        self._done = dict(values)

    def __call__(self, root: Term) -> Term:
        done, floor, f = self._done, self._floor, self._sums.f
        if root not in done:
            for term in cone([root], lambda each: each in done or each.id < floor):
                if term in done:
                    continue
                args = [done[arg] for arg in term.args] if term.id >= floor else None
                if not args:
                    done[term] = term
                elif term.op == "select" and term.name in self._arrays:
                    done[term] = self._arrays[term.name](args[0], term.width)
                elif term.op == "select" and term.name in self._sums.summands:
                    index, summand = self._sums.summands[term.name]
                    done[term] = self._sums.first(args[0], index, self(summand))
                else:
                    done[term] = term if tuple(args) == term.args else f.rebuild(term, args)
        return done[root]
