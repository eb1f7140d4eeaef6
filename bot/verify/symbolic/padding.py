"""The bits of a struct that belong to no member. An initializer need not clear them, except in static storage."""

import math
from collections.abc import Mapping

from bot.c import ir
from bot.verify.formula.builder import Builder
from bot.verify.formula.ranges import Range
from bot.verify.formula.terms import Term
from bot.verify.symbolic.contents import Layer, _bytewise

Masks = dict[int, int]  # the padding bits of each byte that has some


class ZeroButPadding(Layer):
    """Zero in every member of an array of elements of `period` bytes, and anything between the members."""

    def __init__(self, array: int, period: int, masks: Masks) -> None:
        super().__init__()
        self.array, self.period, self.masks = array, period, masks

    def _read(self, f: Builder, offset: Term, size: int, span: Range) -> Term:
        places = [self._places(offset, index, span) for index in range(size)]
        if not any(places):
            return f.const(0, size * 8)
        if size > 1:
            return _bytewise(f, self.read, offset, size, span)
        within, mask = f.apply("urem", offset.width, offset, f.const(self.period, offset.width)), f.const(0, 8)
        for place in places[0]:
            mask = f.ite(f.eq(within, f.const(place, offset.width)), f.const(self.masks[place], 8), mask)
        return f.apply("bitand", 8, f.select(self.array, offset, 8), mask)

    def _places(self, offset: Term, index: int, span: Range) -> list[int]:
        """The bytes of an element's padding that the byte `index` past the offset may be."""
        if offset.op == "const":
            place = (offset.lo + index) % self.period
            return [place] if place in self.masks else []
        step = math.gcd(offset.step, self.period)
        return [
            place
            for place in self.masks
            if (place - index - offset.residue) % step == 0
            and (place - index - span[0]) % self.period <= span[1] - span[0]
        ]


def padding_of(type: ir.Type, records: Mapping[str, ir.Record]) -> Masks:
    if type.kind == "array" and type.target and type.target.size:
        each = padding_of(type.target, records)
        starts = range(0, type.size, type.target.size) if each else ()
        return {start + place: mask for start in starts for place, mask in each.items()}
    if type.kind != "record" or type.record not in records:
        return {}
    masks: Masks = {}
    end = 0  # in bits
    for field in sorted(records[type.record].fields, key=lambda each: (each.offset, each.bits or (0, 0))):
        first, count = field.bits or (0, field.type.size * 8)
        _mark(masks, end, field.offset * 8 + first)
        end = max(end, field.offset * 8 + first + count)
        for place, mask in padding_of(field.type, records).items():
            masks[field.offset + place] = masks.get(field.offset + place, 0) | mask
    _mark(masks, end, type.size * 8)
    return masks


def _mark(masks: Masks, start: int, end: int) -> None:
    for bit in range(start, end):
        masks[bit // 8] = masks.get(bit // 8, 0) | 1 << bit % 8
