"""C's operators and conversions on terms, with the defects that each can have."""

from bot.c import ir
from bot.verify.formula import floats
from bot.verify.formula.ranges import exact_range, fits
from bot.verify.formula.terms import Term, from_float, limits
from bot.verify.symbolic.memory import Memory, Target
from bot.verify.symbolic.remarks import Cause
from bot.verify.symbolic.trace import NOWHERE, Check

COMPARISONS = frozenset({"==", "!=", "<", "<=", ">", ">="})
_FLOAT = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_RING = {"+": "add", "-": "sub", "*": "mul"}
_BITWISE = {"&": "bitand", "|": "bitor", "^": "bitxor"}


class Arithmetic(Memory):
    """Operators as gcc compiles them, bit for bit.

    Each undefined case is checked. Where the plan doubts that check, the result in that case is any value.
    """

    def truth(self, value: Term, type: ir.Type) -> Term:
        if type.kind == "pointer":
            return self.f.not_(self._same_address(value, self.zero))
        return self.f.nonzero(floats.magnitude(self.f, value) if type.kind == "float" else value)

    def compare(self, op: str, type: ir.Type, a: Term, b: Term) -> Term:
        f = self.f
        if type.kind == "float":
            return floats.compare(f, op, a, b)
        if op in ("==", "!="):
            equal = self._same_address(a, b) if type.kind == "pointer" else f.eq(a, b)
            return equal if op == "==" else f.not_(equal)
        if op in (">", "<="):
            a, b = b, a
        signed = type.signed
        if type.kind == "pointer" and (offsets := self.offsets_in_one_block(a, b)):
            (a, b), signed = offsets, True
        elif not signed:
            signed = self.state.span(a)[0] >= 0 and self.state.span(b)[0] >= 0
        less = f.slt(a, b) if signed else f.ult(a, b)
        return less if op in ("<", ">") else f.not_(less)

    def offsets_in_one_block(self, a: Term, b: Term) -> tuple[Term, Term] | None:
        x, y = ([t for t in self.live_targets(p) if not t.null or len(self.targets(p)) == 1] for p in (a, b))
        if len(x) == len(y) == 1 and x[0].block and x[0].block is y[0].block:
            settled = all(self.state.decide(t.condition) is self.f.true for t in (x[0], y[0]))
            return (x[0].offset, y[0].offset) if settled or x[0].condition is y[0].condition else None
        return None

    def _same_address(self, a: Term, b: Term) -> Term:
        if "tag" in (a.op, b.op) and b is self.zero:
            return self.f.eq(a, b)
        f = self.f
        return f.any(
            f.all((x.condition, y.condition, self._meet(x, y))) for x in self.targets(a) for y in self.targets(b)
        )

    def _meet(self, x: Target, y: Target) -> Term:
        f = self.f
        if x.block is y.block:
            return f.eq(x.offset, y.offset)
        if (x.null and y.block) or (y.null and x.block):
            return f.false
        equal = f.eq(*(self.pointer_to(t.block, t.offset) if t.block else t.offset for t in (x, y)))
        if not (x.block and y.block) or x.block.kind == y.block.kind == "literal" or self.freed_blindly:
            return equal
        # Two objects never overlap, but one may start where the other ends, or where the other used to be.
        apart = f.true
        for block, offset in ((x.block, x.offset), (y.block, y.offset)):
            if block.size is None:
                return equal
            apart = f.all((apart, f.ult(offset, block.size), f.not_(self.is_freed(block))))
        return f.and_(f.not_(apart), equal)

    def binary(self, op: str, type: ir.Type, a: Term, b: Term, at: ir.Location) -> Term:
        f = self.f
        if type.kind == "float":
            if self.width == 32:  # the x87 keeps more precision than it stores, at the compiler's whim
                self.approximate(Cause.X87)
                return f.var(a.width)
            return f.apply(_FLOAT[op], a.width, a, b)
        if (op in _BITWISE or op in "+-") and a.width == self.width and (tagged := self._tagged(op, a, b)):
            return tagged
        if op in _RING:
            return self._ring(_RING[op], type.signed and not self.code.program.wraps, a, b, at)
        if op in _BITWISE:
            return f.apply(_BITWISE[op], a.width, a, b)
        return self._shift(op, type, a, b, at) if op in ("<<", ">>") else self._divide(op, type, a, b, at)

    def _tagged(self, op: str, a: Term, b: Term) -> Term | None:
        """An operation on only those bits of an address that its object's alignment leaves to the offset."""
        if op != "-" and not self._is_address(a):
            a, b = b, a
        if not self._is_address(a):
            return None
        f, targets, (lo, hi) = self.f, self.targets(a), self.state.span(b)
        alignment = min(target.block.alignment for target in targets if target.block)
        clears = op == "&" and -alignment <= lo and hi < 0
        if not (clears or (lo >= 0 and hi < alignment)):
            return None

        def result(target: Target) -> Term:
            moved = f.add if op == "+" else f.sub
            offset = moved(target.offset, b) if op in "+-" else f.apply(_BITWISE[op], a.width, target.offset, b)
            return self.pointer_to(target.block, offset) if target.block and (clears or op != "&") else offset

        return self.choose(targets, result)

    def _is_address(self, number: Term) -> bool:
        if number.op not in ("pointer", "ite") or not self.exposed:
            return False
        targets = self.targets(number)
        return any(target.block for target in targets) and all(target.block or target.null for target in targets)

    def _ring(self, op: str, checked: bool, a: Term, b: Term, at: ir.Location) -> Term:
        f = self.f
        if a.op == b.op == "const":
            value = a.lo + b.lo if op == "add" else a.lo - b.lo if op == "sub" else a.lo * b.lo
            if (constant := f.const(value, a.width)).lo == value:
                return constant
        span = exact_range(op, self.state.span(a), self.state.span(b))
        if op == "mul" and "const" not in (a.op, b.op):
            a, b = self.narrowed(a), self.narrowed(b)
        result: Term = getattr(f, op)(a, b)
        if checked and not fits(span, a.width):
            holds = self._no_overflow(op, a, b, result)
            if not self.require(holds, "signed-overflow", at):
                return f.ite(holds, result, f.var(a.width))
        if checked or fits(span, a.width):
            self.state.narrow(result, *span)
        return result

    def _no_overflow(self, op: str, a: Term, b: Term, result: Term) -> Term:
        f = self.f
        lo, hi = limits(a.width)
        if a.op == "const" and op != "sub":
            a, b = b, a
        if b.op == "const":
            if op != "mul":
                shift = b.lo if op == "add" else -b.lo
                return f.within(a, lo - shift, hi - shift)
            if b.lo > 0:
                return f.within(a, -(-lo // b.lo), hi // b.lo)
        if op == "mul":
            if a.width > 64:
                raise self.stuck("a signed 128-bit product", NOWHERE)
            return f.apply("product_fits", 1, a, b)
        negative = f.slt(b, f.const(0, b.width))
        return f.eq(negative, f.slt(result, a) if op == "add" else f.slt(a, result))

    def _divide(self, op: str, type: ir.Type, a: Term, b: Term, at: ir.Location) -> Term:
        f, width = self.f, a.width
        valid = f.true
        checks = [(f.nonzero(b), "division-by-zero")]
        if type.signed and b.lo < 0 and self.state.span(b)[0] == 0:
            self.note_edge("division-by-zero", at, f.sub(f.const(1, width), b), 1, f.true)
        if type.signed:
            extreme = f.and_(f.eq(a, f.const(limits(width)[0], width)), f.eq(b, f.const(-1, width)))
            checks.append((f.not_(extreme), "signed-overflow"))
        for holds, kind in checks:
            if not self.require(holds, kind, at):  # type: ignore[arg-type]
                valid = f.and_(valid, holds)
        natural = self.state.span(a)[0] >= 0 and self.state.span(b)[0] >= 0
        a, b = self.narrowed(a), self.narrowed(b)
        if (natural or not type.signed) and b.op == "const" and b.lo > 0 and b.lo & b.lo - 1 == 0:
            shift = f.const(b.lo.bit_length() - 1, width)
            return (
                f.apply("lshr", width, a, shift) if op == "/" else f.apply("bitand", width, a, f.const(b.lo - 1, width))
            )
        sign = "s" if type.signed and not natural else "u"
        result = f.apply(sign + ("div" if op == "/" else "rem"), width, a, b)
        return result if valid is f.true else f.ite(valid, result, f.var(width))

    def _shift(self, op: str, type: ir.Type, a: Term, b: Term, at: ir.Location) -> Term:
        f, width = self.f, a.width
        holds = f.within(b, 0, width - 1)
        certain = self.require(holds, "bad-shift", at)
        distance = f.resize(b, width, False)
        result = f.apply("shl" if op == "<<" else "ashr" if type.signed else "lshr", width, a, distance)
        if op == "<<" and type.signed and not self.code.program.wraps and not self.predicate:
            # C leaves this undefined and gcc does not, so it is looked for but the result is gcc's.
            room = f.apply("ashr", width, f.const(limits(width)[1], width), distance)
            kept = self.state.decide(f.and_(f.sle(f.const(0, width), a), f.sle(a, room)))
            if kept is not f.true:
                self.trace.steps.append(Check(self.site("bad-shift", at), self.state.guard, kept))
        return result if certain else f.ite(holds, result, f.var(width))

    def convert(self, value: Term, source: ir.Type, target: ir.Type) -> Term:
        f, width = self.f, target.size * 8
        if target.kind == "bool":
            return f.number(self.truth(value, source), width)
        if target.kind == "float":
            if source.kind != "float":
                return f.apply("from_signed" if source.signed else "from_unsigned", width, value)
            return value if value.width == width else f.apply("fconvert", width, value)
        if source.kind == "float":
            return self._truncate(value, target)
        if source.kind == "pointer" and target.kind != "pointer":
            self.expose(value)
        return f.resize(value, width, source.signed)

    def _truncate(self, value: Term, target: ir.Type) -> Term:
        f, width = self.f, target.size * 8
        exact = min(width, 64)  # `truncate` goes no further, so any larger number gives any result
        lo, hi = limits(exact) if target.signed else (0, (1 << exact) - 1)
        below, above = (f.const(from_float(float(edge), value.width), value.width) for edge in (lo - 1, hi + 1))
        in_range = f.and_(floats.compare(f, ">", value, below), floats.compare(f, "<", value, above))
        return f.ite(in_range, f.resize(f.apply("truncate", 64, value), width, target.signed), f.var(width))
