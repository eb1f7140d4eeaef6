"""Makes terms, simplified and shared: equal terms are one object. Every rewrite holds for all values."""

import math
from collections.abc import Iterable

from bot.verify.formula.ranges import binary_range, exact_range, fits, keeps_all, unary_range
from bot.verify.formula.terms import FLOAT_ARITHMETIC, MEANING, Term, limits, to_float, unsigned, wrap

_COMMUTATIVE = frozenset({"bitand", "bitor", "bitxor", "fadd", "fmul", "product_fits"})


class Builder:
    def __init__(self) -> None:
        self._shared: dict[tuple[object, ...], Term] = {}
        self._constants: dict[tuple[int, int], Term] = {}
        self.size = 0
        self.serial = 0
        self.for_integers = False  # its terms will be read as integers, which masks and clamps only obscure
        self.false = self.const(0, 1)
        self.true = self.const(1, 1)

    def fresh_name(self) -> int:
        self.serial += 1
        return self.serial

    def _new(self, op: str, width: int, args: tuple[Term, ...], lo: int, hi: int, name: int = 0) -> Term:
        self.size += 1
        return Term(self.size, op, width, args, name, lo, hi)

    def _node(self, op: str, width: int, args: tuple[Term, ...], lo: int, hi: int, name: int = 0) -> Term:
        if lo == hi:
            return self.const(lo, width)
        key = (op, width, args, name)
        term = self._shared.get(key)
        if term is None:
            term = self._shared[key] = self._new(op, width, args, lo, hi, name)
            if width > 1:
                _set_stride(term)
        return term

    def const(self, value: int, width: int) -> Term:
        term = self._constants.get((value, width))
        if term is None:
            wrapped = value if width == 1 else wrap(value, width)
            if wrapped != value:
                return self.const(wrapped, width)
            term = self._constants[value, width] = self._new("const", width, (), value, value)
            term.step, term.residue = 0, value
        return term

    def var(self, width: int, span: tuple[int, int] | None = None) -> Term:
        lo, hi = span or limits(width)
        return self.const(lo, width) if lo == hi else self._new("var", width, (), lo, hi, self.fresh_name())

    def select(self, array: int, offset: Term, width: int, span: tuple[int, int] | None = None) -> Term:
        """What an array of arbitrary contents holds. Reads of different widths are unrelated."""
        return self._node("select", width, (offset,), *(span or limits(width)), array)

    def tag(self, value: Term) -> Term:
        """The same value, as a term that no rewrite looks through."""
        return self._node("tag", value.width, (value,), value.lo, value.hi, self.fresh_name())

    def pointer(self, block: int, base: Term, offset: Term) -> Term:
        """The sum of a block's address and an offset, remembering which is which."""
        return self._node("pointer", base.width, (base, offset), *limits(base.width), block)

    def clamp(self, value: Term, lo: int, hi: int) -> Term:
        """The value if it lies in lo..hi, and otherwise lo."""
        if lo <= value.lo and value.hi <= hi:
            return value
        if value.op == "const":
            return self.const(lo, value.width)
        return self._node(
            "clamp", value.width, (value, self.const(lo, value.width), self.const(hi, value.width)), lo, hi
        )

    # Truth values

    def not_(self, a: Term) -> Term:
        if a.op == "not":
            return a.args[0]
        if a.op == "const":
            return self.false if a.lo else self.true
        return self._node("not", 1, (a,), 0, 1)

    def and_(self, a: Term, b: Term) -> Term:
        return self._connect("and", self.false, a, b)

    def or_(self, a: Term, b: Term) -> Term:
        return self._connect("or", self.true, a, b)

    def _connect(self, op: str, absorbing: Term, a: Term, b: Term) -> Term:
        if a.op == "const":
            return a if a is absorbing else b
        if b.op == "const":
            return b if b is absorbing else a
        if a is b:
            return a
        if a.id > b.id:
            a, b = b, a
        if b.op == "not" and b.args[0] is a:
            return absorbing
        if b.op == op and a in b.args:
            return b
        return self._node(op, 1, (a, b), 0, 1)

    def implies(self, a: Term, b: Term) -> Term:
        return self.or_(self.not_(a), b)

    def all(self, terms: Iterable[Term]) -> Term:
        result = self.true
        for term in terms:
            result = self.and_(result, term)
        return result

    def any(self, terms: Iterable[Term]) -> Term:
        result = self.false
        for term in terms:
            result = self.or_(result, term)
        return result

    def ite(self, c: Term, a: Term, b: Term) -> Term:
        if c.op == "const":
            return a if c.lo else b
        if c.op == "not":
            c, a, b = c.args[0], b, a
        if a.op == "ite" and a.args[0] is c:
            a = a.args[1]
        if b.op == "ite" and b.args[0] is c:
            b = b.args[2]
        if a is b:
            return a
        if a.width == 1:
            if a.op == "const":
                return self.or_(c, b) if a.lo else self.and_(self.not_(c), b)
            if b.op == "const":
                return self.or_(self.not_(c), a) if b.lo else self.and_(c, a)
        elif a.op == "pointer" and b.op == "pointer" and a.name == b.name:
            return self.pointer(a.name, a.args[0], self.ite(c, a.args[1], b.args[1]))
        return self._node("ite", a.width, (c, a, b), min(a.lo, b.lo), max(a.hi, b.hi))

    def number(self, truth: Term, width: int) -> Term:
        return self.ite(truth, self.const(1, width), self.const(0, width))

    def nonzero(self, a: Term) -> Term:
        return self.not_(self.eq(a, self.const(0, a.width)))

    # Comparisons

    def eq(self, a: Term, b: Term) -> Term:
        if a is b:
            return self.true
        if a.hi < b.lo or b.hi < a.lo:
            return self.false
        if a.op == "const" or (b.op != "const" and a.id > b.id):
            a, b = b, a
        if a.width == 1:
            return self.ite(a, b, self.not_(b))
        key = ("eq?", a, b)
        result = self._shared.get(key)
        if result is None:
            result = self._equals_constant(a, b) if b.op == "const" else self._equals(a, b)
            result = self._shared[key] = result or self._node("eq", 1, (a, b), 0, 1)
        return result

    def _equals_constant(self, a: Term, b: Term) -> Term | None:
        value, args = b.lo, a.args
        if (value - a.residue) % a.step:
            return self.false
        if a.op == "ite" and (_is_decided(args[1], value) or _is_decided(args[2], value)):
            return self.ite(args[0], self.eq(args[1], b), self.eq(args[2], b))
        if a.op == "add" and args[1].op == "const":
            return self.eq(args[0], self.const(value - args[1].lo, a.width))
        if a.op == "mul" and args[1].op == "const" and _cannot_wrap(a):
            exact = value % args[1].lo == 0
            return self.eq(args[0], self.const(value // args[1].lo, a.width)) if exact else self.false
        if a.op in ("sext", "zext"):  # the ranges have shown that the value fits
            return self.eq(args[0], self.const(value, args[0].width))
        if a.op == "clamp":
            return self.not_(self.within(args[0], a.lo + 1, a.hi)) if value == a.lo else self.eq(args[0], b)
        if a.op == "add" and _cannot_wrap(a):
            for row, column in (args, args[::-1]):
                if column.hi - column.lo < row.step:  # as in a matrix: only one row can hold the sum
                    rest = column.lo + (value - row.residue - column.lo) % row.step
                    if rest > column.hi or not row.lo <= value - rest <= row.hi:
                        return self.false
                    return self.and_(
                        self.eq(row, self.const(value - rest, a.width)), self.eq(column, self.const(rest, a.width))
                    )
        if a.op == "sub" and value == 0:
            return self.eq(*args)
        return None

    def _equals(self, a: Term, b: Term) -> Term | None:
        if (a.residue - b.residue) % math.gcd(a.step, b.step):
            return self.false
        (x, i), (y, j) = split_offset(a), split_offset(b)
        if x is y:
            return self.false
        if i == j != 0:
            return self.eq(x, y)
        if a.op == b.op:
            if a.op in ("sext", "zext") and a.args[0].width == b.args[0].width:
                return self.eq(a.args[0], b.args[0])
            scaled_alike = a.op == "mul" and a.args[1] is b.args[1] and a.args[1].op == "const"
            if scaled_alike and _cannot_wrap(a) and _cannot_wrap(b):
                return self.eq(a.args[0], b.args[0])
        if _is_choice(a) and _is_choice(b):
            return self.ite(a.args[0], self.eq(b, a.args[1]), self.eq(b, a.args[2]))
        return None

    def slt(self, a: Term, b: Term) -> Term:
        if a.hi < b.lo:
            return self.true
        if a.lo >= b.hi or a is b:
            return self.false
        if a.op == "const":  # one form for `x < 5` and `4 < x`
            return self.not_(self.slt(b, self.const(a.lo + 1, a.width)))
        if b.op == "const":
            if _is_choice(a):
                return self.ite(a.args[0], self.slt(a.args[1], b), self.slt(a.args[2], b))
            if a.op == "sext":
                return self.slt(a.args[0], self.const(b.lo, a.args[0].width))
        elif a.op == b.op == "sext" and a.args[0].width == b.args[0].width:
            return self.slt(a.args[0], b.args[0])
        return self._node("slt", 1, (a, b), 0, 1)

    def sle(self, a: Term, b: Term) -> Term:
        return self.not_(self.slt(b, a))

    def ult(self, a: Term, b: Term) -> Term:
        if a.lo >= 0 and b.lo >= 0:
            return self.slt(a, b)
        zero = self.const(0, a.width)
        if a is b or b is zero:
            return self.false
        if b.op == "const" and b.lo > 0:
            return self.and_(self.sle(zero, a), self.slt(a, b))
        if a.op == "const" and a.lo >= 0:
            return self.not_(self.and_(self.sle(zero, b), self.sle(b, a)))
        return self.apply("ult", 1, a, b)

    def within(self, a: Term, lo: int, hi: int) -> Term:
        if lo > a.hi or hi < a.lo:
            return self.false
        above = self.true if lo <= a.lo else self.sle(self.const(lo, a.width), a)
        return self.and_(above, self.true if hi >= a.hi else self.sle(a, self.const(hi, a.width)))

    # Words

    def add(self, a: Term, b: Term) -> Term:
        if a.op == "const":
            if b.op == "const":
                return self.const(a.lo + b.lo, a.width)
            a, b = b, a
        x, i = split_offset(a)
        if b.op == "const":
            total = wrap(i + b.lo, a.width)
            return self._binary("add", x, self.const(total, a.width)) if total else x
        y, j = split_offset(b)
        if i or j:
            return self.add(self.add(x, y), self.const(i + j, a.width))
        return self._binary("add", a, b) if a.id < b.id else self._binary("add", b, a)

    def sub(self, a: Term, b: Term) -> Term:
        if b.op == "const":
            return self.add(a, self.const(-b.lo, a.width))
        (x, i), (y, j) = split_offset(a), split_offset(b)
        if x is y:
            return self.const(i - j, a.width)
        if i or j:
            return self.add(self.sub(x, y), self.const(i - j, a.width))
        if a.op == "add" and b in a.args:
            return a.args[a.args[0] is b]
        return self._binary("sub", a, b)

    def mul(self, a: Term, b: Term) -> Term:
        if a.op == "const" or (b.op != "const" and a.id > b.id):
            a, b = b, a
        if b.op == "const":
            if a.op == "const":
                return self.const(a.lo * b.lo, a.width)
            if b.lo in (0, 1):
                return a if b.lo else b
            x, i = split_offset(a)
            if i:
                return self.add(self.mul(x, b), self.const(i * b.lo, a.width))
        return self._binary("mul", a, b)

    def _binary(self, op: str, a: Term, b: Term) -> Term:
        return self._node(op, a.width, (a, b), *binary_range(op, a.width, (a.lo, a.hi), (b.lo, b.hi)))

    def resize(self, a: Term, width: int, signed: bool) -> Term:
        """Converts as C does an integer of that signedness."""
        if a.width == width:
            return a
        if a.op == "const":
            return self.const(a.lo if signed else unsigned(a.lo, a.width), width)
        if _is_choice(a):
            return self.ite(a.args[0], self.resize(a.args[1], width, signed), self.resize(a.args[2], width, signed))
        op = "low" if width < a.width else "sext" if signed or a.lo >= 0 else "zext"
        if a.op in ("sext", "zext") and (op != "zext"):
            return self.resize(a.args[0], width, a.op == "sext")
        if a.op == "low" and (op == "low" or (op == "sext" and fits((a.args[0].lo, a.args[0].hi), a.width))):
            return self.resize(a.args[0], width, True)
        return self._node(op, width, (a,), *unary_range(op, width, a.width, (a.lo, a.hi)))

    def apply(self, op: str, width: int, *args: Term) -> Term:
        """Any operator that has no method of its own."""
        a, b = args[0], args[-1]
        if a.op == "const" and b.op == "const":
            value = MEANING[op](width, a.width, *(arg.lo for arg in args))
            # Which NaN an operation gives is up to the processor.
            if op not in FLOAT_ARITHMETIC or op == "truncate" or not math.isnan(to_float(value, width)):
                return self.const(value, width)
        if op in _COMMUTATIVE and (a.op == "const" or (b.op != "const" and a.id > b.id)):
            a, b = b, a
            args = (a, b)
        if op in FLOAT_ARITHMETIC or width == 1:
            return self._node(op, width, args, *limits(width))
        if b.op == "const":
            if b.lo == 0 and op in ("bitor", "bitxor", "shl", "lshr", "ashr"):
                return a
            if b.lo == 1 and op in ("sdiv", "udiv"):
                return a
            if op == "bitand" and (b.lo == -1 or keeps_all((a.lo, a.hi), (b.lo, b.lo))):
                return a
        if op in ("bitand", "bitor") and _is_flag(a) and _is_flag(b):
            return self.number((self.and_ if op == "bitand" else self.or_)(self.nonzero(a), self.nonzero(b)), width)
        return self._binary(op, a, b)

    def rebuild(self, term: Term, args: list[Term]) -> Term:
        """The same operator on other arguments."""
        op = term.op
        if op in ("sext", "zext", "low"):
            return self.resize(args[0], term.width, op == "sext")
        if op in ("not", "and", "or", "ite", "eq", "slt", "ult", "add", "sub", "mul"):
            result: Term = getattr(self, f"{op}_" if op in ("not", "and", "or") else op)(*args)
            return result
        if op == "clamp":
            return self.clamp(args[0], term.lo, term.hi)
        if op == "select":
            return self.select(term.name, args[0], term.width, (term.lo, term.hi))
        if op == "pointer":
            return self.pointer(term.name, *args)
        return args[0] if op == "tag" else self.apply(op, term.width, *args)


def split_offset(a: Term) -> tuple[Term, int]:
    if a.op == "add" and a.args[1].op == "const":
        return a.args[0], a.args[1].lo
    return a, 0


def _is_choice(a: Term) -> bool:
    return a.op == "ite" and a.args[1].op == "const" and a.args[2].op == "const"


def _is_flag(a: Term) -> bool:
    return a.lo >= 0 and a.hi <= 1


def _is_decided(a: Term, value: int) -> bool:
    return a.op == "const" or not a.lo <= value <= a.hi


def _cannot_wrap(term: Term) -> bool:
    a, b = term.args
    return fits(exact_range(term.op, (a.lo, a.hi), (b.lo, b.hi)), term.width)


def _set_stride(term: Term) -> None:
    op, args = term.op, term.args
    if op == "ite":
        a, b = args[1:]
        step, residue = math.gcd(a.step, b.step, a.residue - b.residue), a.residue
    elif op in ("sext", "tag"):
        step, residue = args[0].step, args[0].residue
    elif op in ("add", "sub", "mul"):
        a, b = args
        if op == "mul":
            step, residue = math.gcd(a.step * b.step, a.step * b.residue, b.step * a.residue), a.residue * b.residue
        else:
            step, residue = math.gcd(a.step, b.step), a.residue + b.residue if op == "add" else a.residue - b.residue
        if step > 1 and not _cannot_wrap(term):
            step = math.gcd(step, 1 << term.width)
    elif op == "bitand" and args[1].op == "const":
        step, residue = args[1].lo & -args[1].lo, 0
        if args[0].residue == 0:
            step = max(step, args[0].step & -args[0].step)
    else:
        return
    if step > 1:
        term.step, term.residue = step, residue % step
