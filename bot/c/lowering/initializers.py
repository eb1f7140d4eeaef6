"""Initializers. libclang shows them as written, so designators and left-out braces are worked out here."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from bot.c import ir
from bot.c.lowering.libclang import Kind, Node
from bot.c.lowering.types import Refusal, is_integer, target_of

if TYPE_CHECKING:
    from bot.c.lowering.expressions import Expressions

_DESIGNATION = re.compile(r"[=:\]]")
_MAX_RANGE = 1 << 16


def initializer(expressions: Expressions, initialized: ir.Type, node: Node) -> ir.Initializer:
    parts, size = static_initializer(expressions, initialized, node)
    if size > initialized.size:
        raise Refusal("an initializer for a flexible array member")
    return parts


def static_initializer(expressions: Expressions, initialized: ir.Type, node: Node) -> tuple[ir.Initializer, int]:
    """Also gives the object's size, which the elements of a flexible array member add to."""
    builder = _Builder(expressions)
    builder.fill(_Slot(initialized, 0), node)
    return tuple(builder.parts), max(initialized.size, builder.flexible_end, *map(_end, builder.parts))


def bare(node: Node) -> Node:
    """Without parentheses and implicit conversions."""
    while node.kind in (Kind.PARENTHESES, Kind.UNEXPOSED) and len(node.children) == 1:
        if node.kind == Kind.UNEXPOSED and node.span != node.children[0].span:
            break
        node = node.children[0]
    return node


@dataclass(frozen=True)
class _Slot:
    type: ir.Type
    offset: int
    bits: tuple[int, int] | None = None

    @property
    def is_aggregate(self) -> bool:
        return self.type.kind in ("array", "record")


@dataclass
class _Level:
    """An aggregate that is being filled, and the member or element that comes next."""

    slot: _Slot
    position: int = 0


class _Builder:
    def __init__(self, expressions: Expressions) -> None:
        self.expressions = expressions
        self.types = expressions.types
        self.parts: list[ir.Part] = []
        self.flexible_end = 0
        self._filled_to = 0
        self._given: set[tuple[int, tuple[int, int] | None]] = set()
        self._wholes: list[range] = []  # what was given in one piece: strings and struct values
        self._active: dict[tuple[str, int], int] = {}  # the member of each union

    def fill(self, slot: _Slot, node: Node) -> None:
        if slot.is_aggregate:
            self._clear(slot)
        if node.kind != Kind.LIST:
            self._add(slot, node)
        elif node.children and (not slot.is_aggregate or self._is_string(slot, node.children[0])):
            self.fill(slot, node.children[0])
        elif slot.is_aggregate:
            levels = [_Level(slot)]
            for child in node.children:
                if self._place(levels, *self._designators(child)):
                    continue
                # gcc drops what is left over and reads on. clang stops, so it has not read later designators.
                if _DESIGNATION.search(self.expressions.unit.text, child.span[1], node.span[1]):
                    raise Refusal("an initializer with too many elements")
                break
        else:
            self._clear(slot)

    def _add(self, slot: _Slot, node: Node) -> None:
        if slot.offset < self._filled_to and any(slot.offset in whole for whole in self._wholes):
            raise Refusal("an initializer that overrides part of an earlier one")
        value: ir.Expr
        if slot.type.kind != "array":
            value = self.expressions.converted(node, slot.type)
        elif self._is_string(slot, node):
            string = self.expressions.string(bare(node))
            data = string.data[: slot.type.size or None]
            cut = replace(string.type, size=len(data))
            value = ir.Load(cut, ir.String(cut, data))
        else:
            raise Refusal("this initializer for an array")
        if (place := (slot.offset, slot.bits)) in self._given:  # gcc does not evaluate a value that is replaced
            self.parts = [part for part in self.parts if (part.offset, part.bits) != place]
        self._given.add(place)
        self.parts.append(ir.Part(slot.offset, value, slot.bits))
        if slot.is_aggregate:
            self._wholes.append(range(slot.offset, slot.offset + slot.type.size))
        self._filled_to = max(self._filled_to, slot.offset + slot.type.size)

    def _clear(self, slot: _Slot) -> None:
        """An object that is initialized again loses all that it was given before."""
        if slot.offset >= self._filled_to:
            return
        start, end = slot.offset, slot.offset + slot.type.size
        if slot.bits or any(part.offset < start < _end(part) for part in self.parts):
            raise Refusal("an initializer that overrides part of an earlier one")
        self.parts = [part for part in self.parts if not start <= part.offset < end]
        self._wholes = [whole for whole in self._wholes if not start <= whole.start < whole.stop <= end]

    def _designators(self, node: Node) -> tuple[list[Node | range], Node]:
        text = self.expressions.unit.text
        if node.kind != Kind.UNEXPOSED or len(node.children) < 2:
            return [], node
        *written, value = node.children
        if written[0].kind != Kind.FIELD_NAME and text[node.span[0]] not in "[<":
            return [], node
        designators: list[Node | range] = []
        for index, child in enumerate(written):
            if child.kind == Kind.FIELD_NAME:
                designators.append(child.referenced)
                continue
            position = self.expressions.constant(child)
            previous = designators[-1] if designators else None
            if isinstance(previous, range) and "..." in text[written[index - 1].span[1] : child.span[0]]:
                designators[-1] = range(previous.start, position + 1)
            else:
                designators.append(range(position, position + 1))
        return designators, value

    def _place(self, levels: list[_Level], designators: list[Node | range], node: Node) -> bool:
        """False when there is no room for it."""
        if designators:
            del levels[1:]
            self._designate(levels, designators, node)
            return True
        while (slot := self._current(levels[-1])) is None:
            if len(levels) == 1:
                return False
            levels.pop()
            self._advance(levels[-1])
        self._descend(levels, slot, node)
        return True

    def _designate(self, levels: list[_Level], designators: list[Node | range], node: Node) -> None:
        first, *rest = designators
        level, depth = levels[-1], len(levels)
        if not isinstance(first, range):
            path = self.types.path_to(level.slot.type, first)
            if not path:
                raise Refusal("this designator")
            rest = designators if len(path) > 1 else rest
            position = [field is path[0] for field in self.types.record(level.slot.type).fields].index(True)
            first = range(position, position + 1)
        if len(first) > 1 and (len(first) > _MAX_RANGE or self.expressions.unit.may_have_effects(node)):
            raise Refusal("this range of elements in an initializer")
        for level.position in first:
            del levels[depth:]
            slot = self._current(level)
            if slot is None:
                raise Refusal("this designator")
            if rest:
                levels.append(_Level(slot))
                self._designate(levels, rest, node)
            else:
                self._descend(levels, slot, node)

    def _descend(self, levels: list[_Level], slot: _Slot, node: Node) -> None:
        """Gives the node to the first object at or inside `slot` that it fits."""
        while slot.is_aggregate and node.kind != Kind.LIST and not self._fits_whole(slot, node):
            levels.append(_Level(slot))
            inner = self._current(levels[-1])
            if inner is None:
                raise Refusal("an initializer for an empty struct without its braces")
            slot = inner
        self.fill(slot, node)
        self._advance(levels[-1])

    def _fits_whole(self, slot: _Slot, node: Node) -> bool:
        if slot.type.kind == "array":
            return self._is_string(slot, node)
        return self.types.of(node.type).record == slot.type.record

    def _is_string(self, slot: _Slot, node: Node) -> bool:
        return slot.type.kind == "array" and is_integer(target_of(slot.type)) and bare(node).kind == Kind.STRING

    def _current(self, level: _Level) -> _Slot | None:
        whole = level.slot
        if whole.type.kind == "array":
            element = target_of(whole.type)
            offset = level.position * element.size
            if not whole.type.size:
                self.flexible_end = max(self.flexible_end, whole.offset + offset + element.size)
            return _Slot(element, whole.offset + offset) if offset < whole.type.size or not whole.type.size else None
        record = self.types.record(whole.type)
        if level.position >= len(record.fields):
            return None
        union = (whole.type.record, whole.offset)
        if record.union and self._active.setdefault(union, level.position) != level.position:
            self._active[union] = level.position
            self._clear(whole)
        field = record.fields[level.position]
        if field.type.kind == "array" and not field.type.size and level.position + 1 < len(record.fields):
            raise Refusal("an initializer for an array of length 0")
        return _Slot(field.type, whole.offset + field.offset, field.bits)

    def _advance(self, level: _Level) -> None:
        record = self.types.record(level.slot.type) if level.slot.type.kind == "record" else None
        level.position = len(record.fields) if record and record.union else level.position + 1


def _end(part: ir.Part) -> int:
    return part.offset + ((sum(part.bits) + 7) // 8 if part.bits else part.value.type.size)
