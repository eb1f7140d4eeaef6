"""Floating-point comparisons as integer formulas on the bits, which cost a solver far less than arithmetic."""

import math

from bot.verify.formula.builder import Builder
from bot.verify.formula.terms import Term, from_float, limits


def magnitude(f: Builder, a: Term) -> Term:
    return f.apply("bitand", a.width, a, f.const(limits(a.width)[1], a.width))


def negate(f: Builder, a: Term) -> Term:
    return f.apply("bitxor", a.width, a, f.const(limits(a.width)[0], a.width))


def is_nan(f: Builder, a: Term) -> Term:
    return f.slt(f.const(from_float(math.inf, a.width), a.width), magnitude(f, a))


def compare(f: Builder, op: str, a: Term, b: Term) -> Term:
    if op == "!=":
        return f.not_(compare(f, "==", a, b))
    if op in (">", ">="):
        op, a, b = op.replace(">", "<"), b, a
    ordered = f.not_(f.or_(is_nan(f, a), is_nan(f, b)))
    equal = f.or_(f.eq(a, b), f.not_(f.or_(f.nonzero(magnitude(f, a)), f.nonzero(magnitude(f, b)))))
    if op == "==":
        return f.and_(ordered, equal)
    less = f.slt(_rank(f, a), _rank(f, b))
    return f.and_(ordered, f.and_(less, f.not_(equal)) if op == "<" else f.or_(less, equal))


def _rank(f: Builder, a: Term) -> Term:
    """An integer that grows with the number, with the two zeros next to each other."""
    flipped = f.apply("bitxor", a.width, a, f.const(limits(a.width)[1], a.width))
    return f.ite(f.slt(a, f.const(0, a.width)), flipped, a)
