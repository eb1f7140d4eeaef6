"""What a block of memory holds: the cells written at known offsets, over layers for all the rest.

The size of a block costs nothing, since only what is read becomes a term.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from contextvars import ContextVar

from bot.verify.formula.builder import Builder
from bot.verify.formula.ranges import Range
from bot.verify.formula.terms import Term, wrap

# An access that may be at this many offsets or fewer is split into one case for each.
_FEW_OFFSETS = 12
_FEW_IN_ROWS = 64  # the same, when they are a few rows of a few columns

View = Callable[[Term], Term]
# One read through many layers can take minutes, so the executor gets a chance to give up at each layer.
on_read: ContextVar[Callable[[], None]] = ContextVar("on_read", default=lambda: None)


class Layer:
    """Bytes as a function of their offset. A layer never changes, so its reads are remembered."""

    def __init__(self) -> None:
        self._reads: dict[tuple[Term, int, Range], Term] = {}

    def read(self, f: Builder, offset: Term, size: int, span: Range) -> Term:
        """`size` bytes at an offset that is known to lie in `span`."""
        key = (offset, size, span)
        value = self._reads.get(key)
        if value is None:
            on_read.get()()
            value = self._reads[key] = self._read(f, offset, size, span)
        return value

    @abstractmethod
    def _read(self, f: Builder, offset: Term, size: int, span: Range) -> Term: ...


class Arbitrary(Layer):
    def __init__(self, array: int) -> None:
        super().__init__()
        self.array = array

    def _read(self, f: Builder, offset: Term, size: int, span: Range) -> Term:
        return f.select(self.array, offset, size * 8)


class Filled(Layer):
    def __init__(self, byte: Term) -> None:
        super().__init__()
        self.byte = byte

    def _read(self, f: Builder, offset: Term, size: int, span: Range) -> Term:
        return _join(f, [self.byte] * size)


class Either(Layer):
    def __init__(self, condition: Term, then: Contents, otherwise: Contents) -> None:
        super().__init__()
        self.condition, self.then, self.otherwise = condition, then, otherwise

    def _read(self, f: Builder, offset: Term, size: int, span: Range) -> Term:
        return f.ite(self.condition, self.then.read(f, offset, size, span), self.otherwise.read(f, offset, size, span))


class Patch(Layer):
    """`length` bytes from `start` on come from `source` at `origin`. All of them lie in `extent`, ends included."""

    def __init__(self, below: Contents, start: Term, length: Term, extent: Range, source: Contents, origin: Term):
        super().__init__()
        self.below, self.start, self.length, self.extent = below, start, length, extent
        self.source, self.origin = source, origin

    def _read(self, f: Builder, offset: Term, size: int, span: Range) -> Term:
        if span[1] + size <= self.extent[0] or span[0] > self.extent[1]:
            return self.below.read(f, offset, size, span)
        start, length = self.start, self.length
        delta = f.sub(offset, start)
        step, residue = math.gcd(offset.step, start.step), offset.residue - start.residue
        if delta.op == "const":
            step, residue = 0, delta.lo
        whole = size == 1 or not (step % size or residue % size or length.step % size or length.residue % size)
        inside = f.ult(delta, length)
        if length.op == "const":
            overlapping = _progression(step, residue, (1 - size, length.lo - 1))
            if not overlapping:
                return self.below.read(f, offset, size, span)
            whole = overlapping[0] >= 0 and overlapping[-1] + size <= length.lo
            if len(overlapping) == 1:
                delta = f.const(overlapping[0], offset.width)
                inside = f.eq(f.sub(offset, delta), start)
            elif start.op == "const" and span[0] >= start.lo and span[1] + size <= start.lo + length.lo:
                whole, inside = True, f.true
        if not whole:
            return _bytewise(f, self.read, offset, size, span)
        origin = f.add(self.origin, delta)
        value = self.source.read(f, origin, size, span if origin is offset else (origin.lo, origin.hi))
        return value if inside is f.true else f.ite(inside, value, self.below.read(f, offset, size, span))


class Contents:
    """Cells do not overlap. Only `owner` may change them in place, until `freeze` shares them."""

    __slots__ = ("cells", "layer", "owner")

    def __init__(self, layer: Layer, cells: dict[int, Term] | None = None, owner: object = None) -> None:
        self.layer = layer
        self.cells = cells or {}
        self.owner = owner

    def freeze(self) -> Contents:
        self.owner = None
        return self

    def read(self, f: Builder, offset: Term, size: int, span: Range, view: View = lambda cell: cell) -> Term:
        """`view` may put an equal but simpler term in place of each cell that the offset chooses among."""
        if offset.op == "const":
            return self._read_at(f, offset, size)
        if not f.for_integers and (few := _few_places(offset, span)):
            return self._choose(f, offset, size, few, None, view)
        hits: list[int] = []
        for at, cell in self.cells.items():
            touching = (max(span[0], at - size + 1), min(span[1], at + cell.width // 8 - 1))
            hits.extend(_progression(offset.step, offset.residue, touching))
        hits = sorted(set(hits))
        complete = hits and len(hits) == _count(_progression(offset.step, offset.residue, span))
        return self._choose(f, offset, size, hits, None if complete else self.layer.read(f, offset, size, span), view)

    def _choose(self, f: Builder, offset: Term, size: int, places: list[int], result: Term | None, view: View) -> Term:
        for place in reversed(places):
            at = f.const(place, offset.width)
            cell = view(self._read_at(f, at, size))
            result = f.ite(f.eq(offset, at), cell, result) if result else cell
        assert result is not None
        return result

    def _read_at(self, f: Builder, offset: Term, size: int) -> Term:
        at = offset.lo
        cell = self.cells.get(at)
        if cell is not None and cell.width == size * 8:
            return cell
        overlapping = self._overlapping(at, size)
        if not overlapping:
            return self.layer.read(f, offset, size, (at, at))
        if size > 1:
            return _bytewise(f, self.read, offset, size, (at, at))
        return _byte(f, self.cells[overlapping[0]], at - overlapping[0])

    def _overlapping(self, at: int, size: int) -> list[int]:
        cells = self.cells
        near = cells if len(cells) < size + 7 else [place for place in range(at - 7, at + size) if place in cells]
        return [place for place in near if place < at + size and place + cells[place].width // 8 > at]

    def write(self, f: Builder, owner: object, offset: Term, span: Range, value: Term) -> Contents:
        size = value.width // 8
        places = None if f.for_integers and offset.op != "const" else _few_places(offset, span)
        if places is None or (len(places) > 1 and offset.step < size):
            zero, length = f.const(0, offset.width), f.const(size, offset.width)
            source = Contents(Filled(f.const(0, 8)), {0: value})
            return self.patch(f, offset, length, (span[0], span[1] + size - 1), source, zero)
        result = self if self.owner is owner else Contents(self.layer, self.cells.copy(), owner)
        for place in places:
            new = value
            if len(places) > 1:
                at = f.const(place, offset.width)
                new = f.ite(f.eq(offset, at), value, result._read_at(f, at, size))
            old = result.cells.get(place)
            if old is None or old.width != value.width:
                result._clear(f, place, size)
            result.cells[place] = new
        return result

    def _clear(self, f: Builder, at: int, size: int) -> None:
        for place in self._overlapping(at, size):
            cell = self.cells.pop(place)
            for index in range(cell.width // 8):
                if not at <= place + index < at + size:
                    self.cells[place + index] = _byte(f, cell, index)

    def patch(self, f: Builder, start: Term, length: Term, extent: Range, source: Contents, origin: Term) -> Contents:
        """A copy with a stretch replaced; see `Patch`."""
        source.freeze()
        if start.op == "const" and length.op == "const":
            below = Contents(self.layer)
            result = Contents(self.layer, self.cells.copy())
            result._clear(f, start.lo, length.lo)
            covered = 0
            if origin.op == "const":
                for place in source._overlapping(origin.lo, length.lo):
                    cell = source.cells[place]
                    if origin.lo <= place <= origin.lo + length.lo - cell.width // 8:
                        result.cells[place - origin.lo + start.lo] = cell
                        covered += cell.width // 8
            if covered < length.lo:
                result.layer = Patch(below, start, length, extent, source, origin)
            return result
        hidden = {place: self.cells[place] for place in self._overlapping(extent[0], extent[1] - extent[0] + 1)}
        kept = {place: cell for place, cell in self.cells.items() if place not in hidden}
        return Contents(Patch(Contents(self.layer, hidden), start, length, extent, source, origin), kept)

    def merge(
        self, f: Builder, condition: Term, other: Contents, width: int, choose: Callable[[Term, Term], Term]
    ) -> Contents:
        """These contents where the condition holds, and the other's elsewhere. `choose` merges two cells."""
        cells = self.cells.copy()
        for place in sorted({place for place, _ in self.cells.items() ^ other.cells.items()}):
            mine, theirs = self.cells.get(place), other.cells.get(place)
            if mine is None or theirs is None:
                size = (mine or other.cells[place]).width // 8
                lacking = self if mine is None else other
                if not lacking._overlapping(place, size):
                    hidden = lacking.layer.read(f, f.const(place, width), size, (place, place))
                    mine, theirs = mine or hidden, theirs or hidden
            if mine is None or theirs is None or mine.width != theirs.width:
                return Contents(Either(condition, self.freeze(), other.freeze()))
            cells[place] = choose(mine, theirs)
        if self.layer is other.layer:
            return Contents(self.layer, cells)
        return Contents(Either(condition, Contents(self.layer), Contents(other.layer)), cells)


def _progression(step: int, residue: int, span: Range) -> range:
    if step == 0:
        return range(residue, residue + (span[0] <= residue <= span[1]))
    return range(span[0] + (residue - span[0]) % step, span[1] + 1, step)


def _few_places(offset: Term, span: Range) -> list[int] | None:
    places = _progression(offset.step, offset.residue, span)
    if _count(places) <= _FEW_OFFSETS:
        return list(places)
    sums = _sums(offset)
    return sorted(place for place in sums if span[0] <= place <= span[1]) if sums else None


def _sums(term: Term) -> set[int] | None:
    """Every value of a term, if it is a sum of parts that each have few."""
    values = _progression(term.step, term.residue, (term.lo, term.hi))
    if _count(values) <= _FEW_OFFSETS:
        return set(values)
    if term.op != "add" or not (a := _sums(term.args[0])) or not (b := _sums(term.args[1])):
        return None
    return {wrap(x + y, term.width) for x in a for y in b} if len(a) * len(b) <= _FEW_IN_ROWS else None


def _count(places: range) -> int:
    """`len`, which refuses very long ranges."""
    return max(0, (places.stop - places.start + places.step - 1) // places.step)


def _byte(f: Builder, word: Term, index: int) -> Term:
    return f.resize(f.apply("lshr", word.width, word, f.const(8 * index, word.width)), 8, False)


def _join(f: Builder, parts: list[Term]) -> Term:
    width = 8 * len(parts)
    if parts[0].op == "low":  # the bytes of one word, put back together, may be a pointer again
        word = parts[0].args[0]
        if word.width == width and all(part is _byte(f, word, index) for index, part in enumerate(parts)):
            return word
    result = f.const(0, width)
    for index, part in enumerate(parts):
        shifted = f.apply("shl", width, f.resize(part, width, False), f.const(8 * index, width))
        result = f.apply("bitor", width, result, shifted)
    return result


def _bytewise(
    f: Builder, read: Callable[[Builder, Term, int, Range], Term], offset: Term, size: int, span: Range
) -> Term:
    return _join(
        f, [read(f, f.add(offset, f.const(i, offset.width)), 1, (span[0] + i, span[1] + i)) for i in range(size)]
    )
