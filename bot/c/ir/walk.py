"""Visiting the IR."""

from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from typing import Any

from bot.c import ir

_LEAVES = ("Type", "Location", "Field", "str", "int", "bool", "bytes", "int | float", "int | None")
_CHILDREN = {
    node: tuple(field.name for field in reversed(fields(node)) if field.type not in _LEAVES and field.name != "op")
    for node in vars(ir).values()
    if isinstance(node, type) and is_dataclass(node)
}


def walk(root: Any, prune: Callable[[Any], bool] | None = None) -> Iterator[Any]:
    """Every instruction, expression, place and initializer part in a node or a tuple of them, parents first."""
    pending = [root]
    while pending:
        node = pending.pop()
        if type(node) is tuple:
            pending += reversed(node)
        elif (names := _CHILDREN.get(type(node))) is not None and not (prune and prune(node)):
            yield node
            pending += [getattr(node, name) for name in names]


def root_of(place: ir.Place) -> ir.Place:
    """The variable, literal or dereference that a place is part of."""
    while isinstance(place, ir.Member | ir.Index):
        place = place.base
    return place
