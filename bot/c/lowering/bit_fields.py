"""gcc gives a bit-field a type of its own width, and clang its declared type. We follow gcc."""

from bot.c.lowering import libclang
from bot.c.lowering.libclang import Kind, Node

_STEPS, _EXTENSION = range(1, 5), 13  # of CXUnaryOperatorKind
_ASSIGN, _COMMA = 22, 33  # of CXBinaryOperatorKind


def width_of(node: Node) -> int | None:
    """The width of the bit-field whose type gcc gives to an expression, if any."""
    while True:
        kind, children = node.kind, node.children
        if kind == Kind.MEMBER:
            width: int = libclang.bit_width(node.referenced.cursor)
            return width if width >= 0 else None
        if kind == Kind.BINARY and (operator := libclang.binary_operator(node.cursor)) in (_ASSIGN, _COMMA):
            node = children[operator == _COMMA]
        elif kind == Kind.STATEMENT_EXPRESSION and children[0].children:
            node = children[0].children[-1]
        elif (
            kind in (Kind.PARENTHESES, Kind.COMPOUND_ASSIGNMENT)
            or (kind == Kind.UNARY and libclang.unary_operator(node.cursor) in (*_STEPS, _EXTENSION))
            or (kind == Kind.UNEXPOSED and len(children) == 1 and node.span == children[0].span)
        ):
            node = children[0]
        else:
            return None


def type_is_in_doubt(node: Node) -> bool:
    """Whether the two compilers may give an expression different types."""
    return width_of(node) is not None or _steps_one(node)


def _steps_one(node: Node) -> bool:
    """clang does not promote the value of `field++`, and that carries over to what is computed from it."""
    if node.kind == Kind.UNARY and libclang.unary_operator(node.cursor) in _STEPS and width_of(node) is not None:
        return True
    return node.kind not in (Kind.CAST, Kind.CALL, Kind.SUBSCRIPT) and any(map(_steps_one, node.operands))
