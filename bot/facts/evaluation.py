"""Predicates as Python functions, for trying them on sampled values. Integers do not wrap."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from bot.facts.expression import Expr, number_value

# What evaluation raises when a sample says nothing: a division by zero, an element that was not recorded.
NO_VALUE = (ArithmeticError, LookupError, TypeError, ValueError)

Number = int | float
Values = Mapping[str, Any]
Evaluator = Callable[[Values], Any]

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: int(a / b) if isinstance(a + b, int) else a / b,
    "%": lambda a, b: int(math.copysign(abs(a) % abs(b), a)),
    "<<": lambda a, b: a << (b & 63),
    ">>": lambda a, b: a >> (b & 63),
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "index": operator.getitem,
}
_PREFIXES: dict[str, Callable[[Any], Any]] = {
    "!": operator.not_,
    "-": operator.neg,
    "+": operator.pos,
    "~": operator.invert,
    "*": operator.itemgetter(0),
}
_QUANTIFIERS: dict[str, Callable[[Any], Any]] = {"FORALL": all, "EXISTS": any, "COUNT": lambda v: sum(map(bool, v))}


def literal_value(expr: Expr) -> Number | None:
    if expr.op == "number":
        return number_value(expr.text)
    if expr.op == "literal" and expr.text.startswith("'") and "\\?" not in expr.text:
        try:
            return ord(ast.literal_eval(expr.text))
        except (SyntaxError, TypeError, ValueError):
            return None
    return None


def evaluator(expr: Expr, constants: Mapping[str, Number]) -> Evaluator:
    """Names, and calls by their spelling, are looked up in the values. Arrays and structs are indexed."""
    fixed = constants.get(expr.text) if expr.op == "name" else literal_value(expr)
    if fixed is not None:
        return lambda values: fixed
    if expr.is_quantifier:
        variable, combine = expr.args[0].text, _QUANTIFIERS[expr.text]
        low, high, body = (evaluator(arg, constants) for arg in expr.args[1:])
        return lambda values: combine(body({**values, variable: at}) for at in range(low(values), high(values)))
    if expr.op == "call" or not expr.args or (expr.op == "prefix" and expr.text == "&"):
        return operator.itemgetter(str(expr))
    first, *rest = (evaluator(arg, constants) for arg in expr.args)
    match expr.op:
        case "member":
            member = expr.text.lstrip(".->")
            return (lambda v: first(v)[member]) if expr.text.startswith(".") else (lambda v: first(v)[0][member])
        case "cast":
            return (lambda values: first(values) & 0xFF) if expr.text in ("unsigned char", "uint8_t") else first
        case "prefix":
            prefix = _PREFIXES[expr.text]
            return lambda values: prefix(first(values))
        case "?":
            return lambda values: rest[0 if first(values) else 1](values)
        case "&&":
            return lambda values: bool(first(values) and rest[0](values))
        case "||":
            return lambda values: bool(first(values) or rest[0](values))
    apply, second = _OPERATORS[expr.op], rest[0]
    return lambda values: apply(first(values), second(values))


def constant_value(expr: Expr, constants: Mapping[str, Number]) -> Number | None:
    if any(part.op == "call" for part in expr.walk()):
        return None
    try:
        value = evaluator(expr, constants)({})
    except NO_VALUE:
        return None
    return value if isinstance(value, int | float) and abs(value) < 1e300 else None
