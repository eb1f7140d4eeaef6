"""Guessing the range of a value, in the terms of the code around it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

from bot.cospec.mining.evidence import Evidence, Seen
from bot.cospec.mining.kinship import Kind
from bot.cospec.mining.sites import Term
from bot.facts.evaluation import Number, constant_value
from bot.facts.expression import Expr

MAX_OPTIONS = 5  # in `x == A || x == B || ...`
ZERO, ONE = Expr("number", text="0"), Expr("number", text="1")
MINUS_ONE = Expr("prefix", (ONE,), "-")
_CHARACTER_ENDS = tuple(Expr("literal", text=f"'{letter}'") for letter in "09azAZ")


def joined(op: str, parts: Sequence[Expr]) -> Expr:
    return reduce(lambda left, right: Expr(op, (left, right)), parts)


def below(value: Expr, limit: Expr) -> Expr:
    """`x < N + 1` reads better as `x <= N`."""
    return Expr("<=", (value, limit.args[0])) if limit.op == "+" and limit.args[1] == ONE else Expr("<", (value, limit))


@dataclass(frozen=True)
class Bounds:
    """What may bound one term.

    Runs can miss a value's extremes, and a bound that merely went unbroken could still be proved for small k, and
    mislead. So a bound has to be reached by some run, or else be a constant that the code itself holds it to.
    """

    term: Term
    kind: Kind
    variables: Sequence[Expr]  # its kin at the site, likeliest limit first
    literals: Sequence[Expr]  # of its function
    evidence: Evidence
    from_variable: bool = False  # whether a variable may be its lower bound

    def observed(self, seen: Seen) -> list[Expr]:
        """The strongest claim that fits the runs, then one to fall back on."""
        if options := self._options(seen):
            return [options]
        low, high = self._bound(seen, -1), self._bound(seen, 1)
        if low and high:
            return [Expr("&&", (low, high)), low]
        return list(filter(None, (low, high)))

    def guessed(self) -> list[Expr]:
        """With no runs to go by, the likeliest ranges; the checker sorts them out."""
        value = self.term.expr
        if self.term.type.kind == "float":
            return [Expr(">=", (value, ZERO))]
        values = {self._value(constant): constant for constant in reversed(self.kind.constants)}
        lowest = [constant for number, constant in values.items() if number < 0][:1]
        lows = [Expr(">=", (value, low)) for low in (ZERO, *lowest)] if self.term.type.signed else []
        limits = [*self.variables[:1], *(values[number] for number in sorted(values)[-1:] if number > 1)]
        highs = [Expr(op, (value, limit)) for limit in limits for op in ("<", "<=")]
        highs += [below(value, length) for length in list(self.kind.lengths)[:1]]
        few = self.term.type.kind != "bool" and 2 <= len(values) <= MAX_OPTIONS and not self.variables
        options = [joined("||", [Expr("==", (value, values[number])) for number in sorted(values)])] if few else []
        ranges = [Expr("&&", pair) for pair in product(lows, highs)]
        return [*options, *(ranges or highs), *lows]

    def _options(self, seen: Seen) -> Expr | None:
        values = sorted(seen.values)
        constants = [*self.kind.constants, *((ZERO, ONE) if values == [0, 1] else ())]
        names = {self._value(constant): constant for constant in sorted(constants, key=_is_named, reverse=True)[::-1]}
        if self.term.type.kind != "int" or not 2 <= len(values) <= MAX_OPTIONS or not names.keys() >= set(values):
            return None
        is_range = values[-1] - values[0] == len(values) - 1
        if is_range and len(values) > 2 and not all(names[value].op == "name" for value in values):
            return None
        if self.variables and self._by_variable(seen, 1):
            return None
        return joined("||", [Expr("==", (self.term.expr, names[value])) for value in values])

    def _bound(self, seen: Seen, side: int) -> Expr | None:
        if (side > 0 or self.from_variable) and (related := self._by_variable(seen, side)):
            return related
        extreme = max(seen.values) if side > 0 else min(seen.values)
        if side < 0 and extreme == 0 and not self.term.type.signed and self.term.type.kind != "float":
            return None
        options = sorted(self._by_constant(extreme, side), key=lambda option: option[:2])
        return options[0][2] if options else None

    def _by_variable(self, seen: Seen, side: int) -> Expr | None:
        for variable in self.variables:
            gaps = self.evidence.gaps(seen, variable, side)
            if gaps and min(gaps) in (0, 1) and len(set(gaps)) > 1 and gaps.count(min(gaps)) > 1:
                strict = min(gaps) == 1 and self.term.type.kind == "int"
                return Expr(("<" if side > 0 else ">") + "=" * (not strict), (self.term.expr, variable))
        return None

    def _by_constant(self, extreme: Number, side: int) -> Iterator[tuple[Number, int, Expr]]:
        """Each with its distance from the extreme, and with how arbitrary it is."""
        value, type = self.term.expr, self.term.type
        op = "<=" if side > 0 else ">="
        for length in self.kind.lengths if side > 0 else ():
            if (gap := self._value(length) - 1 - extreme) >= 0:
                yield gap, 1, below(value, length)
        for constant in self.kind.constants:
            gap = (self._value(constant) - extreme) * side
            if gap == 0 or (gap > 0 and side > 0 and _is_named(constant) and type.size > 1):
                is_plain = side < 0 and not _is_named(constant)
                yield gap, 0 if _is_named(constant) or is_plain else 2, Expr(op, (value, constant))
            if gap == 1 and side > 0 and _is_named(constant) and type.kind == "int":
                yield 0, 1, Expr("<", (value, constant))
        plain = (ZERO, ONE, MINUS_ONE) if side < 0 else (ONE, ZERO)
        for literal in (*_CHARACTER_ENDS * (type.size == 1), *plain, *self.literals):
            if self._value(literal) == extreme:
                yield 0, 3, Expr(op, (value, literal))
        if side < 0 and extreme > 0 and type.size > 1 and (type.signed or type.kind == "float"):
            yield extreme, 4, Expr(op, (value, ZERO))

    def _value(self, constant: Expr) -> Number:
        return constant_value(constant, self.evidence.constants) or 0


def _is_named(constant: Expr) -> bool:
    return any(part.op == "name" for part in constant.walk())
