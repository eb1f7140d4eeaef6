"""Terms, and what each operator means on numbers.

A term of width 1 is a truth value. Any other is a machine word, whose value is kept as a signed number.
Floating-point values are their IEEE bit patterns.
"""

import math
import struct
from collections.abc import Callable, Iterable

FLOAT_ARITHMETIC = frozenset({"fadd", "fsub", "fmul", "fdiv", "fconvert", "from_signed", "from_unsigned", "truncate"})


class Term:
    """On every assignment of the variables the value lies in lo..hi, and is `residue` modulo `step`."""

    __slots__ = ("args", "hi", "id", "lo", "name", "op", "residue", "step", "width")

    def __init__(self, id: int, op: str, width: int, args: tuple["Term", ...], name: int, lo: int, hi: int) -> None:
        self.id = id  # greater than those of its arguments
        self.op = op
        self.width = width
        self.args = args
        self.name = name  # the serial number of a variable, an array, a block or a tag
        self.lo = lo
        self.hi = hi
        self.step = 1
        self.residue = 0

    def __repr__(self) -> str:
        return self.show(3)

    def show(self, depth: int) -> str:
        if self.op == "const":
            return str(self.lo)
        if self.op == "var":
            return f"v{self.name}"
        if depth == 0:
            return f"t{self.id}"
        return f"{self.op}{self.name or ''}({', '.join(arg.show(depth - 1) for arg in self.args)})"


def limits(width: int) -> tuple[int, int]:
    return (0, 1) if width == 1 else (-(1 << width - 1), (1 << width - 1) - 1)


def wrap(value: int, width: int) -> int:
    half = 1 << width - 1
    return (value + half & (half << 1) - 1) - half


def unsigned(value: int, width: int) -> int:
    return value & (1 << width) - 1


def to_float(bits: int, width: int) -> float:
    value: float = struct.unpack("<d" if width == 64 else "<f", bits.to_bytes(width // 8, "little", signed=True))[0]
    return value


def from_float(value: float, width: int) -> int:
    try:
        packed = struct.pack("<d" if width == 64 else "<f", value)
    except OverflowError:
        packed = struct.pack("<f", math.copysign(math.inf, value))
    return int.from_bytes(packed, "little", signed=True)


def cone(roots: Iterable[Term], stop: Callable[[Term], bool] | None = None) -> list[Term]:
    """The terms that the roots are built from, each after its arguments. Those that `stop` names are leaves."""
    seen = set(roots)
    stack = list(seen)
    while stack:
        term = stack.pop()
        if stop is None or not stop(term):
            for arg in term.args:
                if arg not in seen:
                    seen.add(arg)
                    stack.append(arg)
    return sorted(seen, key=lambda term: term.id)


def _quotient(a: int, b: int) -> int:
    return 0 if b == 0 else abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def _float_quotient(a: float, b: float) -> float:
    if b != 0:
        return a / b
    return math.nan if a == 0 or math.isnan(a) else math.copysign(math.inf, a) * math.copysign(1, b)


def _integer_to_float(value: int, width: int) -> int:
    # Going through a double would round twice, so the bits below a float's reach are folded into one first.
    spare = abs(value).bit_length() - 40
    if width == 32 and spare > 0:
        size = (abs(value) >> spare | (abs(value) & (1 << spare) - 1 != 0)) << spare
        value = size if value > 0 else -size
    return from_float(float(value), width)


def _truncate(value: float) -> int:
    return wrap(int(value), 64) if -(2.0**63) <= value < 2.0**64 else 0


# Each takes the result's width, the first argument's width and the arguments. All are total: a division by zero
# gives 0, its remainder the dividend, and a shift uses only the low bits of its distance.
MEANING: dict[str, Callable[..., int]] = {
    "not": lambda w, v, a: 1 - a,
    "and": lambda w, v, a, b: a & b,
    "or": lambda w, v, a, b: a | b,
    "ite": lambda w, v, c, a, b: a if c else b,
    "eq": lambda w, v, a, b: int(a == b),
    "slt": lambda w, v, a, b: int(a < b),
    "ult": lambda w, v, a, b: int(unsigned(a, v) < unsigned(b, v)),
    "product_fits": lambda w, v, a, b: int(wrap(a * b, v) == a * b),
    "add": lambda w, v, a, b: wrap(a + b, w),
    "pointer": lambda w, v, a, b: wrap(a + b, w),
    "sub": lambda w, v, a, b: wrap(a - b, w),
    "mul": lambda w, v, a, b: wrap(a * b, w),
    "sdiv": lambda w, v, a, b: wrap(_quotient(a, b), w),
    "srem": lambda w, v, a, b: wrap(a - _quotient(a, b) * b, w),
    "udiv": lambda w, v, a, b: wrap(_quotient(unsigned(a, w), unsigned(b, w)), w),
    "urem": lambda w, v, a, b: wrap(unsigned(a, w) % unsigned(b, w), w) if b else a,
    "bitand": lambda w, v, a, b: a & b,
    "bitor": lambda w, v, a, b: a | b,
    "bitxor": lambda w, v, a, b: a ^ b,
    "shl": lambda w, v, a, b: wrap(a << (b & w - 1), w),
    "lshr": lambda w, v, a, b: wrap(unsigned(a, w) >> (b & w - 1), w),
    "ashr": lambda w, v, a, b: a >> (b & w - 1),
    "sext": lambda w, v, a: a,
    "zext": lambda w, v, a: unsigned(a, v),
    "low": lambda w, v, a: wrap(a, w),
    "clamp": lambda w, v, a, lo, hi: a if lo <= a <= hi else lo,
    "tag": lambda w, v, a: a,
    "fadd": lambda w, v, a, b: from_float(to_float(a, w) + to_float(b, w), w),
    "fsub": lambda w, v, a, b: from_float(to_float(a, w) - to_float(b, w), w),
    "fmul": lambda w, v, a, b: from_float(to_float(a, w) * to_float(b, w), w),
    "fdiv": lambda w, v, a, b: from_float(_float_quotient(to_float(a, w), to_float(b, w)), w),
    "fconvert": lambda w, v, a: from_float(to_float(a, v), w),
    "from_signed": lambda w, v, a: _integer_to_float(a, w),
    "from_unsigned": lambda w, v, a: _integer_to_float(unsigned(a, v), w),
    "truncate": lambda w, v, a: _truncate(to_float(a, v)),
}
