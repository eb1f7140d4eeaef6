"""The range of an operator's result, from the ranges of its arguments."""

from bot.verify.formula.terms import limits

Range = tuple[int, int]


def exact_range(op: str, a: Range, b: Range) -> Range:
    """The range of a sum, difference or product over all the integers, before any wrapping."""
    if op == "add":
        return a[0] + b[0], a[1] + b[1]
    if op == "sub":
        return a[0] - b[1], a[1] - b[0]
    corners = (a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1])
    return min(corners), max(corners)


def fits(span: Range, width: int) -> bool:
    half = 1 << width - 1
    return -half <= span[0] and span[1] < half


def keeps_all(value: Range, mask: Range) -> bool:
    return mask[0] == mask[1] and mask[0] & mask[0] + 1 == 0 and value[0] >= 0 and value[1] <= mask[0]


def hull(a: Range, b: Range) -> Range:
    return min(a[0], b[0]), max(a[1], b[1])


def unary_range(op: str, width: int, from_width: int, a: Range) -> Range:
    if op == "zext" and a[0] < 0:
        size = 1 << from_width
        return (a[0] + size, a[1] + size) if a[1] < 0 else (0, size - 1)
    if op in ("sext", "zext", "tag") or (op == "low" and fits(a, width)):
        return a
    return limits(width)


def binary_range(op: str, width: int, a: Range, b: Range) -> Range:
    span: Range | None = None
    if op in ("add", "sub", "mul"):
        span = exact_range(op, a, b)
    elif op == "bitand":
        tops = [side[1] for side in (a, b) if side[0] >= 0]
        span = a if keeps_all(a, b) else (0, min(tops)) if tops else None
    elif op in ("bitor", "bitxor"):
        span = (0, (1 << max(a[1], b[1]).bit_length()) - 1) if a[0] >= 0 and b[0] >= 0 else None
    elif op in ("shl", "lshr", "ashr"):
        span = _shift_range(op, width, a, b) if b[0] >= 0 and b[1] < width else None
    elif op in ("sdiv", "udiv", "srem", "urem"):
        span = _division_range(op, a, b)
    return span if span is not None and fits(span, width) else limits(width)


def _shift_range(op: str, width: int, a: Range, b: Range) -> Range:
    if op == "shl":
        return exact_range("mul", a, (1 << b[0], 1 << b[1]))
    if op == "lshr" and a[0] < 0:
        return 0, (1 << width - b[0]) - 1
    return min(a[0] >> b[0], a[0] >> b[1]), max(a[1] >> b[0], a[1] >> b[1])


def _division_range(op: str, a: Range, b: Range) -> Range | None:
    if op == "urem" and b[0] > 0:
        return 0, b[1] - 1 if a[0] < 0 else min(a[1], b[1] - 1)
    if op in ("udiv", "urem"):
        if a[0] < 0:
            return None
        return (a[0] // b[1], a[1] // b[0]) if op == "udiv" and b[0] > 0 else (0, a[1])
    if op == "srem":
        lo, hi = min(a[0], 0), max(a[1], 0)
        return (max(lo, 1 - b[1]), min(hi, b[1] - 1)) if b[0] > 0 else (lo, hi)
    if b[0] > 0:
        return (a[0] // b[1] if a[0] >= 0 else -(-a[0] // b[0])), (a[1] // b[0] if a[1] >= 0 else -(-a[1] // b[1]))
    size = max(-a[0], a[1])
    return (0, size) if a[0] >= 0 and b[0] >= 0 else (-size, size)
