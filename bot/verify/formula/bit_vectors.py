"""Words as SMT-LIB bit vectors, and arrays as uninterpreted functions. Every operator is exact."""

from collections.abc import Callable, Mapping

from bot.verify.formula.ranges import Range
from bot.verify.formula.smtlib import SmtWriter
from bot.verify.formula.terms import FLOAT_ARITHMETIC, Term, from_float, limits, unsigned

_ALIKE = {
    "slt": "bvslt",
    "ult": "bvult",
    "add": "bvadd",
    "pointer": "bvadd",
    "sub": "bvsub",
    "mul": "bvmul",
    "srem": "bvsrem",
    "urem": "bvurem",
    "bitand": "bvand",
    "bitor": "bvor",
    "bitxor": "bvxor",
}
_FORMATS = {32: "8 24", 64: "11 53"}


class BitVectors(SmtWriter):
    logic = "QF_UFBVFP"

    def __init__(self, is_free: Callable[[Term], bool], domains: Mapping[Term, Range]) -> None:
        super().__init__(is_free)
        self.domains = domains

    def sort(self, width: int) -> str:
        return "Bool" if width == 1 else f"(_ BitVec {width})"

    def literal(self, value: int, width: int) -> str:
        return f"(_ bv{unsigned(value, width)} {width})"

    def _span(self, term: Term) -> Range:
        return self.domains.get(term) or (term.lo, term.hi)

    def declare(self, term: Term) -> None:
        """With no more bits than its range needs, so that the circuits on it are small."""
        bits, extend = _bits(self._span(term))
        if bits >= term.width:
            return super().declare(term)
        name = self.names[term]
        short = self.constant(f"{name}_bits", f"(_ BitVec {bits})")
        self._lines.append(f"(define-fun {name} () {self.sort(term.width)} ((_ {extend} {term.width - bits}) {short}))")
        return self.bound(term)

    def bound(self, term: Term) -> None:
        if (span := self._span(term)) != limits(term.width):
            lo, hi = (self.literal(end, term.width) for end in span)
            self.require(f"(and (bvsle {lo} {self.names[term]}) (bvsle {self.names[term]} {hi}))")

    def expression(self, term: Term, args: list[str]) -> str:
        op, width, inner, a, b = term.op, term.width, term.args[0].width, args[0], args[-1]
        if op in ("add", "sub", "mul") and (bits := _bits((term.lo, term.hi)))[0] < width:
            low = f"(_ extract {bits[0] - 1} 0)"
            return f"((_ {bits[1]} {width - bits[0]}) ({_ALIKE[op]} ({low} {a}) ({low} {b})))"
        if op in _ALIKE:
            return f"({_ALIKE[op]} {a} {b})"
        if op in ("sdiv", "udiv"):
            zero = self.literal(0, width)
            return f"(ite (= {b} {zero}) {zero} (bv{op} {a} {b}))"
        if op in ("shl", "lshr", "ashr"):
            return f"(bv{op} {a} (bvand {b} {self.literal(width - 1, width)}))"
        if op in ("sext", "zext"):
            return f"((_ {'sign' if op == 'sext' else 'zero'}_extend {width - inner}) {a})"
        if op == "low":
            return f"((_ extract {width - 1} 0) {a})"
        if op == "clamp":
            return f"(ite (and (bvsle {args[1]} {a}) (bvsle {a} {b})) {a} {args[1]})"
        if op == "product_fits":
            return f"(not (bvsmulo {a} {b}))"
        if op == "select":
            return self.uninterpreted(f"a{term.name}", term, args)
        if op in FLOAT_ARITHMETIC:
            return self._float(term, args)
        assert op == "tag", op
        return a

    def _float(self, term: Term, args: list[str]) -> str:
        op, width, inner = term.op, term.width, term.args[0].width
        if op.startswith("from_"):
            value = f"((_ to_fp{'_unsigned' * (op == 'from_unsigned')} {_FORMATS[width]}) RNE {args[0]})"
        else:
            numbers = " ".join(_number(arg, inner) for arg in args)
            if op == "truncate":
                least, half, most = (
                    _number(self.literal(from_float(edge, inner), inner), inner)
                    for edge in (-(2.0**63), 2.0**63, 2.0**64)
                )
                signed, large = (f"((_ fp.to_{sign}bv 64) RTZ {numbers})" for sign in "su")
                rest = f"(ite (and (fp.leq {half} {numbers}) (fp.lt {numbers} {most})) {large} (_ bv0 64))"
                return f"(ite (and (fp.leq {least} {numbers}) (fp.lt {numbers} {half})) {signed} {rest})"
            operator = f"(_ to_fp {_FORMATS[width]})" if op == "fconvert" else f"fp.{op[1:]}"
            value = f"({operator} RNE {numbers})"
        # SMT-LIB has one NaN, so the bits of a result that is one may be those of any.
        bits = self.constant(f"{self.names[term]}_bits", self.sort(width))
        self.require(f"(= {_number(bits, width)} {value})")
        return bits


def _number(bits: str, width: int) -> str:
    return f"((_ to_fp {_FORMATS[width]}) {bits})"


def _bits(span: Range) -> tuple[int, str]:
    """How many bits hold a range, and how to extend them."""
    if span[0] >= 0:
        return max(span[1].bit_length(), 1), "zero_extend"
    return max(span[1], ~span[0]).bit_length() + 1, "sign_extend"
