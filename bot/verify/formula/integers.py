"""Words as SMT-LIB integers, so that a solver reasons about sums, products and quotients without their circuits."""

from bot.verify.formula.ranges import Range, exact_range, fits
from bot.verify.formula.smtlib import SmtWriter
from bot.verify.formula.terms import FLOAT_ARITHMETIC, Term, limits, unsigned


class Integers(SmtWriter):
    """Each word is the signed number that it stands for.

    Nothing is assumed not to overflow. A sum that leaves its type wraps exactly. A product that does, and any operation
    on bits that is no arithmetic, is some function of its operands within the term's range. The true operator is one
    such function, so what cannot be true here cannot be true of the words.
    """

    logic = "ALL"

    def sort(self, width: int) -> str:
        return "Bool" if width == 1 else "Int"

    def literal(self, value: int, width: int) -> str:
        return _number(value)

    def bound(self, term: Term) -> None:
        if term.width > 1:
            self.require(_within(self.names[term], (term.lo, term.hi)))

    def expression(self, term: Term, args: list[str]) -> str:
        op, a, b, x, y = term.op, args[0], args[-1], term.args[0], term.args[-1]
        if op in ("sext", "tag"):
            return a
        if op == "zext":
            return _unsigned(a, x)
        if op == "slt":
            return f"(< {a} {b})"
        if op == "ult":
            return f"(< {_unsigned(a, x)} {_unsigned(b, y)})"
        if op == "select":
            return self.uninterpreted(f"a{term.name}", term, args)
        if op == "clamp":
            return f"(ite (<= {args[1]} {a} {b}) {a} {args[1]})"
        if op == "product_fits":
            return _within(f"(* {a} {b})", limits(x.width))
        if op in ("add", "pointer", "sub"):
            span = exact_range("sub" if op == "sub" else "add", (x.lo, x.hi), (y.lo, y.hi))
            return _wrapped_once(f"({'-' if op == 'sub' else '+'} {a} {b})", span, term.width)
        if op == "mul":
            return self._product(term, args, b, (y.lo, y.hi))
        if op == "low":
            half = 1 << term.width - 1
            exact = f"(- (mod (+ {a} {half}) {2 * half}) {half})"
            return a if fits((x.lo, x.hi), term.width) else f"(ite {_within(a, limits(term.width))} {a} {exact})"
        if op in ("sdiv", "srem", "udiv", "urem"):
            return _division(term, a, b)
        if op in FLOAT_ARITHMETIC:  # not even a function, as equal operands may give different NaNs
            self._loosen(term)
            return self.constant(f"{self.names[term]}_bits", "Int")
        return (y.op == "const" and self._with_constant(term, args, y.lo)) or self._bitwise(term, args)

    def _loosen(self, term: Term) -> None:
        self.loose = True
        self.unknowns[self.names[term]] = term

    def _product(self, term: Term, args: list[str], factor: str, span: Range) -> str:
        product = f"(* {args[0]} {factor})"
        if fits(exact_range("mul", (term.args[0].lo, term.args[0].hi), span), term.width):
            return product
        self._loosen(term)
        return f"(ite {_within(product, limits(term.width))} {product} {self.uninterpreted(term.op, term, args)})"

    def _with_constant(self, term: Term, args: list[str], constant: int) -> str | None:
        op, a, scale = term.op, args[0], 1 << (constant & term.width - 1)
        if op == "shl":
            return self._product(term, args, str(scale), (scale, scale))
        if op in ("lshr", "ashr"):
            return a if scale == 1 else f"(div {a if op == 'ashr' else _unsigned(a, term.args[0])} {scale})"
        if op == "bitxor" and constant == -1:
            return f"(- (- {a}) 1)"
        lowest = constant & -constant
        top = constant + lowest
        if constant == 0 or top & top - 1:  # its bits are not one run
            return None
        below = a if top == 0 else f"(ite {_within(a, (0, top - 1))} {a} (mod {a} {top}))"
        kept = below if lowest == 1 else f"(- {below} (mod {a} {lowest}))"
        mask = _number(constant)
        return {"bitand": kept, "bitor": f"(- (+ {a} {mask}) {kept})", "bitxor": f"(- (+ {a} {mask}) (* 2 {kept}))"}[op]

    def _bitwise(self, term: Term, args: list[str]) -> str:
        self._loosen(term)
        a, b, result = args[0], args[1], self.uninterpreted(term.op, term, args)
        if term.op == "bitand":
            for operand in args:
                self.require(f"(=> (<= 0 {operand}) (<= 0 {result} {operand}))")
        elif term.op in ("bitor", "bitxor"):
            least = (a, b) if term.op == "bitor" else (f"(- {a} {b})", f"(- {b} {a})")
            between = " ".join(f"(<= {each} {result} (+ {a} {b}))" for each in least)
            self.require(f"(=> (and (<= 0 {a}) (<= 0 {b})) (and {between}))")
        elif term.op != "shl":
            self.require(f"(=> (<= 0 {a}) (<= 0 {result} {a}))")
        return result


def _number(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"


def _within(text: str, span: Range) -> str:
    return f"(<= {_number(span[0])} {text} {_number(span[1])})"


def _unsigned(text: str, term: Term) -> str:
    if term.op == "const":
        return str(unsigned(term.lo, term.width))
    return text if term.lo >= 0 else f"(ite (< {text} 0) (+ {text} {1 << term.width}) {text})"


def _wrapped_once(text: str, span: Range, width: int) -> str:
    """For a value that is less than the type's whole size outside it."""
    (lo, hi), result = limits(width), text
    if span[1] > hi:
        result = f"(ite (> {text} {hi}) (- {text} {1 << width}) {result})"
    if span[0] < lo:
        result = f"(ite (< {text} {_number(lo)}) (+ {text} {1 << width}) {result})"
    return result


def _division(term: Term, a: str, b: str) -> str:
    """SMT-LIB's remainder is never negative, so it agrees with C's only on a dividend that is not."""
    (x, y), operator = term.args, "div" if term.op.endswith("div") else "mod"
    if term.op[0] == "u":
        result = f"({operator} {_unsigned(a, x)} {_unsigned(b, y)})"
        may_wrap = x.lo < 0 and not (y.lo > (operator == "div"))
    else:
        result = f"({operator} {a} {b})"
        result = result if x.lo >= 0 else f"(ite (<= 0 {a}) {result} (- ({operator} (- {a}) {b})))"
        may_wrap = operator == "div" and y.lo <= -1 <= y.hi
    result = _wrapped_once(result, (0, 1 << term.width), term.width) if may_wrap else result
    return f"(ite (= {b} 0) {0 if operator == 'div' else a} {result})" if y.lo <= 0 <= y.hi else result
