"""The usual arithmetic conversions, as gcc applies them to bit-fields too."""

from typing import NamedTuple

from bot.c import ir
from bot.c.lowering.types import Refusal, convert


class Operand(NamedTuple):
    value: ir.Expr
    width: int  # in bits: less than its type's for a bit-field wider than int


def is_arithmetic(candidate: ir.Type) -> bool:
    return candidate.kind in ("int", "bool", "float")


def whole(operand: Operand) -> ir.Expr:
    """gcc computes with a bit-field wider than int in the field's own width, for which the IR has no type."""
    if operand.width < operand.value.type.size * 8:
        raise Refusal("arithmetic on a bit-field wider than int")
    return operand.value


def _dominant(left: Operand, right: Operand) -> Operand:
    """The one whose type the usual arithmetic conversions choose."""
    return max(left, right, key=lambda side: (side.value.type.kind == "float", side.width, not side.value.type.signed))


def balanced(left: Operand, right: Operand, at: ir.Location) -> tuple[ir.Expr, ir.Expr]:
    to = whole(_dominant(left, right)).type
    return convert(left.value, to, at), convert(right.value, to, at)


def comparable(left: Operand, right: Operand, at: ir.Location) -> tuple[ir.Expr, ir.Expr]:
    value, width = _dominant(left, right)
    to = value.type

    def converted(side: Operand) -> ir.Expr:
        result = convert(side.value, to, at)
        if width < to.size * 8 and side.value.type.signed and not to.signed:
            return ir.Binary(to, "&", result, ir.Constant(to, (1 << width) - 1), at)
        return result

    return converted(left), converted(right)
