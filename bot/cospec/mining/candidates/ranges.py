"""Guessing the range of a value, in the terms of the code around it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

from bot.cospec.mining.analysis.abstract_types import AbstractType
from bot.cospec.mining.analysis.sites import Term
from bot.cospec.mining.dynamic.observations import Observations, Seen
from bot.facts.evaluation import Number, constant_value
from bot.facts.expression import Expr

MAX_OPTIONS = 5  # in `x == A || x == B || ...`
ZERO, ONE = Expr("number", text="0"), Expr("number", text="1")
MINUS_ONE = Expr("prefix", (ONE,), "-")
_LARGEST_HEX_DIGIT = Expr("number", text="15")
_CLASSES = (("0", "9"), ("a", "z"), ("A", "Z"), ("A", "z"))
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
    kind: AbstractType
    variables: Sequence[Expr]  # its kin at the site, likeliest limit first
    literals: Sequence[Expr]  # of its function
    observations: Observations
    is_limit: Callable[[Expr], bool]  # whether some loop counts up to it
    tests: Sequence[tuple[str, Expr]]  # what the code compares it with, and how
    is_result: bool
    has_fixed_work: bool  # no input decides how often its function's loops go round

    def observed(self, seen: Seen) -> list[Expr]:
        """The strongest claim that fits the runs, then weaker ones, should the runs have missed something."""
        least, most = min(seen.values), max(seen.values)
        options = self._options(seen)
        # A range of characters means little unless they are all of one class.
        if self._is_text() and (options or not any(ord(a) <= least and most <= ord(z) for a, z in _CLASSES)):
            return options
        low = (self.is_result and self._by_variable(seen, -1)) or self._by_constant(least, -1)
        related, tight, safe = self._by_variable(seen, 1), self._by_constant(most, 1), self._by_constant(most, 1, True)
        highs = [related, tight, safe]
        if options:
            highs = [related if related and self.is_limit(related.args[1]) else None, safe if safe != tight else None]
        claims = [Expr("&&", (low, high)) if low else high for high in highs if high]
        claims[bool(highs[0]) : bool(highs[0])] = options
        return list(dict.fromkeys([*claims, *([low] if low and self.is_result and not options else [])]))

    def guessed(self) -> list[Expr]:
        """With no runs to go by, the likeliest ranges; the checker sorts them out."""
        value, type = self.term.expr, self.term.type
        if self._is_text():
            return self._any_character()
        if type.kind == "float":
            return [Expr(">=", (value, ZERO))]
        met = {self._value(constant): constant for constant in reversed(self.kind.constants)}
        ceilings = [constant for op, constant in self.tests if op[0] in "<>" and self._value(constant) > 1]
        ceilings = sorted(ceilings, key=self._value)[-1:]
        floors = [constant for op, constant in self.tests if op in ("<", ">=") and constant not in ceilings][:1]
        floors += [ZERO, *[constant for number, constant in met.items() if number < 0][: self.is_result]]
        lows = [Expr(">=", (value, floor)) for floor in dict.fromkeys(floors) if type.signed or floor != ZERO]
        highs = [Expr("<=", (value, constant)) for constant in ceilings]
        limits = [variable for variable in self.variables if self.is_limit(variable) and not self.is_limit(value)]
        highs += [Expr(op, (value, limit)) for limit in limits[:1] for op in ("<", "<=")]
        if not self._has_mixed_kin():
            highs += [
                Expr("<=", (value, size)) if self.is_limit(value) else below(value, size) for size in self.kind.lengths
            ][:1]
        few = type.kind != "bool" and 2 <= len(met) <= MAX_OPTIONS and not (highs or self.kind.lengths)
        options = [self._one_of([met[number] for number in sorted(met)])] if few else []
        if self.is_result and not highs and self.has_fixed_work:
            sizes = {self._value(size): size for size in (_LARGEST_HEX_DIGIT, *self.literals) if self._value(size) > 1}
            highs = [Expr("<=", (value, sizes[number])) for number in sorted(sizes)[:3]]
        ranges = [Expr("&&", (low, high)) for high, low in product(highs, lows)]
        related = self.variables if self.is_result and not self._has_mixed_kin() else ()
        others = [variable for variable in related if not self.is_limit(variable)]
        options += [Expr(op, (value, other)) for other in others[:2] for op in (">=", "<=")]
        return [*options, *(ranges or highs), *(lows if self.is_result else ())]

    def _options(self, seen: Seen) -> list[Expr]:
        """That it is one of the values seen; and one of all the constants that it meets."""
        values = sorted(seen.values)
        small = (ZERO, ONE, Expr("number", text="2"), MINUS_ONE) if len(values) == 2 and not self.kind.lengths else ()
        met = {self._value(constant): constant for constant in sorted(self.kind.constants, key=_is_named)}
        names = {self._value(constant): constant for constant in small} | met
        if self.term.type.kind != "int" or len(values) > MAX_OPTIONS or not names.keys() >= set(values):
            return []
        is_range = values[-1] - values[0] == len(values) - 1
        if is_range and len(values) > 2 and not all(names[value].op == "name" for value in values):
            return []
        return [self._one_of([names[value] for value in values]), *self._any_character()]

    def _any_character(self) -> list[Expr]:
        """That it is one of the printable characters that it meets."""
        met = {self._value(constant): constant for constant in sorted(self.kind.constants, key=_is_named)}
        printable = [met[code] for code in sorted(met) if ord(" ") <= code <= ord("~")]
        is_character = self.term.type.size == 1 or any(constant.op == "literal" for constant in printable)
        return [self._one_of(printable)] if is_character and 2 <= len(printable) <= MAX_OPTIONS + 1 else []

    def _one_of(self, constants: Sequence[Expr]) -> Expr:
        return joined("||", [Expr("==", (self.term.expr, constant)) for constant in constants])

    def _by_variable(self, seen: Seen, side: int) -> Expr | None:
        for variable in self.variables:
            gaps = self.observations.gaps(seen, variable, side)
            if gaps and min(gaps) in (0, 1) and len(set(gaps)) > 1 and gaps.count(min(gaps)) > 1:
                strict = min(gaps) == 1 and self.term.type.kind == "int"
                return Expr(("<" if side > 0 else ">") + "=" * (not strict), (self.term.expr, variable))
        return None

    def _by_constant(self, extreme: Number, side: int, safe: bool = False) -> Expr | None:
        """A `safe` bound leans on the code, and not on the runs having reached the extreme."""
        if side < 0 and extreme == 0 and not self.term.type.signed and self.term.type.kind != "float":
            return None
        options = [option for option in self._constant_bounds(extreme, side) if not safe or option[1] < 2]
        # Between two named constants, the one that the value itself is tested against is the one to say.
        own = {constant for _, constant in self.tests}
        best = min(options, key=lambda option: option[:2], default=None)
        if best and (best[0] > 0 or _is_named(best[2].args[1])):
            rivals = (option for option in options if option[2].args[1] in own and (best[0] > 0 or option[0] == 0))
            best = min(rivals, key=lambda option: option[:2], default=best)
        if best and side > 0 and (limit := best[2].args[1]).op == "-" and (best[2].op, limit.args[1]) == ("<=", ONE):
            return Expr("<", (self.term.expr, limit.args[0]))
        return best[2] if best else None

    def _constant_bounds(self, extreme: Number, side: int) -> Iterator[tuple[Number, int, Expr]]:
        """Each with its distance from the extreme, and with how arbitrary it is."""
        value, type = self.term.expr, self.term.type
        op = "<=" if side > 0 else ">="
        is_size = self.is_limit(value)
        inclusive = {
            constant for test, constant in self.tests if test not in (("<", ">=") if side > 0 else (">", "<="))
        }
        for length in self.kind.lengths if side > 0 else ():
            spare = length.op == "+" and length.args[1] == ONE  # room for a terminator
            reaches = not spare and (is_size or length in inclusive or self._value(length) == extreme)
            if (gap := self._value(length) - (not reaches) - extreme) >= 0:
                yield gap, 0, Expr(op, (value, length)) if reaches else below(value, length)
        for constant in self.kind.constants:
            gap = (self._value(constant) - extreme) * side
            is_own = constant in inclusive
            if gap == 0 and constant.text != r"'\0'":
                arbitrary = (0 if is_own else 2) if _is_named(constant) else 1 if side < 0 else 2
                yield 0, arbitrary, Expr(op, (value, constant))
            elif gap > 0 and side > 0 and self._value(constant) > 1 and (is_own or self._is_shared_limit(constant)):
                if gap == 1 and type.kind == "int" and not is_own and not is_size:
                    yield 0, 2, Expr("<", (value, constant))
                yield gap, 1, Expr(op, (value, constant))
            elif side < 0 < gap and (("<", constant) in self.tests or (">=", constant) in self.tests):
                yield gap, 1, Expr(op, (value, constant))
        plain = (ZERO, ONE, MINUS_ONE) if side < 0 else (ONE, ZERO)
        for literal in (*_CHARACTER_ENDS * (type.size == 1), *plain, *self.literals):
            if self._value(literal) == extreme:
                yield 0, 1 if literal in plain and side < 0 else 3, Expr(op, (value, literal))
        if side < 0 and extreme > 0 and type.size > 1 and (type.signed or type.kind == "float"):
            yield extreme, 4, Expr(op, (value, ZERO))

    def _is_text(self) -> bool:
        return self.term.type.size == 1 and any(constant.op == "literal" for constant in self.kind.constants)

    def _is_shared_limit(self, constant: Expr) -> bool:
        return _is_named(constant) and self.term.type.size > 1 and not self._has_mixed_kin()

    def _has_mixed_kin(self) -> bool:
        """As when one function parses years and minutes alike: what bounds one says nothing of another."""
        return len(self.kind.constants) > 2 * MAX_OPTIONS

    def _value(self, constant: Expr) -> Number:
        return constant_value(constant, self.observations.constants) or 0


def _is_named(constant: Expr) -> bool:
    return any(part.op == "name" for part in constant.walk())
