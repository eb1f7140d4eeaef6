"""What is true of floating-point results: signs, order and rough size. That costs a solver far less than arithmetic.

Each law holds of the real result, so a formula that cannot be true under the laws cannot be true at all.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations

from bot.verify.formula import floats
from bot.verify.formula.builder import Builder
from bot.verify.formula.terms import FLOAT_ARITHMETIC, Term, cone

_MOST_PAIRS = 400  # of one operator


def float_operations(formula: Term) -> list[Term]:
    return [term for term in cone([formula]) if term.op in FLOAT_ARITHMETIC]


def laws_of(f: Builder, operations: list[Term]) -> Term:
    return f.all([*(law for term in operations for law in _float_laws(f, term)), *_consistency(f, operations)])


def _consistency(f: Builder, operations: Iterable[Term]) -> Iterator[Term]:
    """Equal operands give equal results, except that a NaN may be any NaN."""
    alike: dict[object, list[Term]] = {}
    for term in operations:
        alike.setdefault((term.op, term.width, term.args[0].width), []).append(term)
    for terms in alike.values():
        for x, y in combinations(terms, 2) if len(terms) * (len(terms) - 1) <= 2 * _MOST_PAIRS else ():
            orders = (y.args, y.args[::-1]) if x.op in ("fadd", "fmul") else (y.args,)
            same = f.any(f.all(map(f.eq, x.args, order)) for order in orders)
            yield f.implies(same, f.or_(f.eq(x, y), f.false if x.op == "truncate" else floats.is_nan(f, x)))


class _Float:
    def __init__(self, f: Builder, bits: Term) -> None:
        fraction, self.bias = (52, 1023) if bits.width == 64 else (23, 127)
        self.size = floats.magnitude(f, bits)  # grows with the absolute value
        self.one = f.const(self.bias << fraction, bits.width)
        self.exponent = f.resize(f.apply("lshr", bits.width, self.size, f.const(fraction, bits.width)), 16, False)
        self.negative = f.slt(bits, f.const(0, bits.width))
        self.zero = f.not_(f.nonzero(self.size))
        self.nan = floats.is_nan(f, bits)
        self.finite = f.slt(self.exponent, f.const(2 * self.bias + 1, 16))
        self.infinite = f.not_(f.or_(self.finite, self.nan))
        self.normal = f.and_(self.finite, f.nonzero(self.exponent))


def _float_laws(f: Builder, term: Term) -> Iterator[Term]:
    if term.op == "truncate":
        return
    r, (x, y) = _Float(f, term), (term.args[0], term.args[-1])
    if term.op.startswith("from_"):
        yield from _of_integer(f, r, x, term.op == "from_signed")
        return
    a, b = _Float(f, x), _Float(f, floats.negate(f, y) if term.op == "fsub" else y)
    rules = {"fadd": _sum, "fsub": _sum, "fmul": _product, "fdiv": _quotient, "fconvert": _conversion}[term.op]
    invalid, *laws = rules(f, r, a, b)
    yield f.eq(r.nan, f.any((a.nan, b.nan, invalid)))
    yield f.or_(r.nan, f.all(laws))


def _of_integer(f: Builder, r: _Float, x: Term, signed: bool) -> Iterator[Term]:
    bits = max(-x.lo, x.hi).bit_length() if signed or x.lo >= 0 else x.width
    yield f.eq(r.negative, f.slt(x, f.const(0, x.width)) if signed else f.false)
    yield f.ite(f.nonzero(x), f.sle(r.one, r.size), r.zero)
    yield f.and_(f.not_(r.nan), _at_most(f, r, f.const(0, 16), r.bias + bits))


# Each gives first when operands that are numbers make a NaN, and then what holds of any other result.


def _sum(f: Builder, r: _Float, a: _Float, b: _Float) -> Iterator[Term]:
    adds, a_is_larger = f.eq(a.negative, b.negative), f.slt(b.size, a.size)
    yield f.all((f.not_(adds), a.infinite, b.infinite))
    cancels = f.and_(f.not_(adds), f.eq(a.size, b.size))
    yield f.eq(r.negative, f.and_(f.not_(cancels), f.ite(a_is_larger, a.negative, b.negative)))
    yield f.eq(r.zero, f.or_(cancels, f.and_(a.zero, b.zero)))
    larger = f.ite(a_is_larger, a.size, b.size)
    yield f.ite(adds, f.sle(larger, r.size), f.sle(r.size, larger))
    yield f.implies(f.any((a.zero, b.zero, a.infinite, b.infinite)), f.eq(r.size, larger))
    yield f.or_(_at_most(f, r, a.exponent, 1), _at_most(f, r, b.exponent, 1))


def _product(f: Builder, r: _Float, a: _Float, b: _Float) -> Iterator[Term]:
    yield f.or_(f.and_(a.zero, b.infinite), f.and_(a.infinite, b.zero))
    yield f.eq(r.negative, f.not_(f.eq(a.negative, b.negative)))
    yield f.implies(f.or_(a.zero, b.zero), r.zero)
    yield f.implies(f.or_(a.infinite, b.infinite), r.infinite)
    for value, factor in ((a, b), (b, a)):
        yield f.implies(f.sle(factor.size, r.one), f.sle(r.size, value.size))
        yield f.implies(f.sle(r.one, factor.size), f.sle(value.size, r.size))
    exponent = f.add(a.exponent, b.exponent)
    yield f.implies(f.and_(a.finite, b.finite), _at_most(f, r, exponent, 2 - r.bias))
    yield f.implies(f.and_(a.normal, b.normal), _at_least(f, r, exponent, -r.bias))


def _quotient(f: Builder, r: _Float, a: _Float, b: _Float) -> Iterator[Term]:
    yield f.or_(f.and_(a.zero, b.zero), f.and_(a.infinite, b.infinite))
    yield f.eq(r.negative, f.not_(f.eq(a.negative, b.negative)))
    yield f.implies(f.or_(a.zero, b.infinite), r.zero)
    yield f.implies(f.or_(a.infinite, b.zero), r.infinite)
    yield f.implies(f.sle(a.size, b.size), f.sle(r.size, r.one))
    yield f.implies(f.sle(b.size, a.size), f.sle(r.one, r.size))
    yield f.implies(f.sle(r.one, b.size), f.sle(r.size, a.size))
    yield f.implies(f.sle(b.size, r.one), f.sle(a.size, r.size))
    exponent = f.sub(a.exponent, b.exponent)
    yield f.implies(f.and_(a.finite, b.normal), _at_most(f, r, exponent, r.bias + 1))
    yield f.implies(f.and_(a.normal, b.finite), _at_least(f, r, exponent, r.bias - 1))


def _conversion(f: Builder, r: _Float, a: _Float, _: _Float) -> Iterator[Term]:
    yield f.false
    yield f.eq(r.negative, a.negative)
    yield f.implies(a.zero, r.zero)
    yield f.ite(a.finite, _at_most(f, r, a.exponent, r.bias - a.bias + 1), r.infinite)
    yield f.implies(a.normal, _at_least(f, r, a.exponent, r.bias - a.bias))


def _at_most(f: Builder, r: _Float, exponent: Term, more: int) -> Term:
    return f.or_(f.not_(f.nonzero(r.exponent)), f.sle(r.exponent, f.add(exponent, f.const(more, 16))))


def _at_least(f: Builder, r: _Float, exponent: Term, more: int) -> Term:
    return f.or_(r.infinite, f.sle(f.add(exponent, f.const(more, 16)), r.exponent))
