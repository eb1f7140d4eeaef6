"""C's operators on words. Each gives its result, and the condition under which C defines it."""

from bot.c import ir
from bot.verify.equivalence.state import Universe
from bot.verify.formula import floats
from bot.verify.formula.builder import Builder
from bot.verify.formula.ranges import exact_range, fits
from bot.verify.formula.terms import Term, limits

COMPARISONS = frozenset({"==", "!=", "<", "<=", ">", ">="})
_FLOAT = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_RING = {"+": "add", "-": "sub", "*": "mul"}
_BITWISE = {"&": "bitand", "|": "bitor", "^": "bitxor"}


def truth(f: Builder, value: Term, type: ir.Type) -> Term:
    return f.nonzero(floats.magnitude(f, value) if type.kind == "float" else value)


def compare(f: Builder, op: str, type: ir.Type, a: Term, b: Term) -> Term:
    if type.kind == "float":
        return floats.compare(f, op, a, b)
    if op in (">", "<="):
        a, b = b, a
    holds = f.eq(a, b) if op in ("==", "!=") else f.slt(a, b) if type.signed else f.ult(a, b)
    return holds if op in ("==", "<", ">") else f.not_(holds)


def arithmetic(f: Builder, op: str, type: ir.Type, a: Term, b: Term, wraps: bool) -> tuple[Term, Term]:
    width, may_overflow = a.width, type.signed and not wraps
    if type.kind == "float":
        return f.apply(_FLOAT[op], width, a, b), f.true
    if op in _BITWISE:
        return f.apply(_BITWISE[op], width, a, b), f.true
    if op in _RING:
        result: Term = getattr(f, _RING[op])(a, b)
        return result, _fits(f, _RING[op], a, b, result) if may_overflow else f.true
    if op in ("<<", ">>"):
        defined, distance = f.within(b, 0, width - 1), f.resize(b, width, False)
        return f.apply("shl" if op == "<<" else "ashr" if type.signed else "lshr", width, a, distance), defined
    if not type.signed and b.op == "const" and b.lo > 0 and b.lo.bit_count() == 1:
        op, operand = ("lshr", b.lo.bit_length() - 1) if op == "/" else ("bitand", b.lo - 1)
        return f.apply(op, width, a, f.const(operand, width)), f.true
    defined = f.nonzero(b)
    if type.signed:
        extreme = f.and_(f.eq(a, f.const(limits(width)[0], width)), f.eq(b, f.const(-1, width)))
        defined = f.and_(defined, f.not_(extreme))
    return f.apply(("s" if type.signed else "u") + ("div" if op == "/" else "rem"), width, a, b), defined


def keeps_its_bits(f: Builder, a: Term, distance: Term) -> Term:
    """Whether C defines a signed left shift. gcc defines them all."""
    room = f.apply("ashr", a.width, f.const(limits(a.width)[1], a.width), f.resize(distance, a.width, False))
    return f.and_(f.sle(f.const(0, a.width), a), f.sle(a, room))


def _fits(f: Builder, op: str, a: Term, b: Term, result: Term) -> Term:
    if fits(exact_range(op, (a.lo, a.hi), (b.lo, b.hi)), a.width):
        return f.true
    if op == "mul":
        return f.apply("product_fits", 1, a, b)
    if op == "add" and (a.op == "const" or (b.op != "const" and a.id > b.id)):
        a, b = b, a
    return f.eq(f.slt(b, f.const(0, b.width)), f.slt(result, a) if op == "add" else f.slt(a, result))


def convert(universe: Universe, value: Term, source: ir.Type, target: ir.Type) -> Term:
    f, width = universe.f, target.size * 8
    if target.kind == "bool":
        return f.number(truth(f, value, source), width)
    if target.kind == "float":
        if source.kind != "float":
            return f.apply("from_signed" if source.signed else "from_unsigned", width, value)
        return value if value.width == width else f.apply("fconvert", width, value)
    if source.kind == "float":  # out of range, each pair of types has its own answer
        return universe.uninterpreted(("truncate", value.width, width, target.signed), value, width)
    return f.resize(value, width, source.signed)
