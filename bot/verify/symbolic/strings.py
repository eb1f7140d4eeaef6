"""The intrinsics that look at or choose many bytes at once, which as loops in C would cost a branch for each."""

import itertools
import re
from collections.abc import Callable
from functools import cache

from bot.verify.formula.builder import Builder
from bot.verify.formula.ranges import Range
from bot.verify.formula.terms import Term, from_float, limits
from bot.verify.symbolic.calls import Calls
from bot.verify.symbolic.contents import Arbitrary, Contents, Either, Layer, Patch, _bytewise
from bot.verify.symbolic.memory import Target
from bot.verify.symbolic.remarks import (
    EVERYWHERE,
    LOOSE,
    Approximation,
    Cause,
    Remark,
)
from bot.verify.symbolic.trace import INITIALISED, NOWHERE, Check
from bot.verify.symbolic.values import Aggregate

ByteSet = tuple[Range, ...]

_FEW_BYTES = 13  # a write to an object this small leaves no layer for `_last_written` to find
_RECENT_WRITES = 8
_SEARCHED = 130  # unknown bytes that a search looks at one by one
_SEARCHED_FOR_SET = 16  # the same, for strspn and its kin, which strtok chains
_SEARCHED_UNBOUNDED = 24  # the same, in an object that may have any size


@cache
def byte_set(scanset: bytes) -> ByteSet:
    """The bytes that what follows the `[` of a scanf format stands for."""
    negated = scanset.startswith(b"^")
    listed = scanset[negated : scanset.index(b"]", negated + 1)]
    members: set[int] = set()
    for at, byte in enumerate(listed):
        joins = byte == ord("-") and 0 < at < len(listed) - 1 and listed[at - 1] <= listed[at + 1]
        members.update(range(listed[at - 1], listed[at + 1]) if joins else (byte,))
    marks = bytes((byte in members) != negated for byte in range(256))
    return tuple((run.start(), run.end() - 1) for run in re.finditer(b"\x01+", marks))


def among(f: Builder, byte: Term, members: ByteSet) -> Term:
    """A value of 8 bits counts as unsigned."""
    wide = f.resize(byte, 32, False)
    return f.any(f.within(wide, low, high) for low, high in members)


class _Restricted(Layer):
    """Arbitrary bytes of a set."""

    def __init__(self, array: int, members: ByteSet) -> None:
        super().__init__()
        self.below, self.members = Arbitrary(array), members

    def _read(self, f: Builder, offset: Term, size: int, span: Range) -> Term:
        if size > 1:
            return _bytewise(f, self.read, offset, size, span)
        byte = self.below.read(f, offset, 1, span)
        return f.ite(among(f, byte, self.members), byte, f.const(self.members[0][0], 8))


def _last_written(f: Builder, contents: Contents) -> list[Term]:
    """Where the latest writes at unknown offsets ended."""
    places, layers = list[Term](), [contents.layer]
    for layer in itertools.islice(layers, _RECENT_WRITES):
        if isinstance(layer, Patch):
            places.append(f.add(f.add(layer.start, layer.length), f.const(-1, layer.start.width)))
            layers.append(layer.below.layer)
        elif isinstance(layer, Either):
            layers += [layer.then.layer, layer.otherwise.layer]
    return places


class Strings(Calls):
    """Searches through bytes, as one term for the index found.

    A search is exact for as many unknown bytes as it can afford. Past those it may find any later match, never none.
    """

    _literals: dict[Term, bytes | None]

    def known_text(self, pointer: Term) -> bytes | None:
        """The one string that a pointer points to, if all its bytes are constants."""
        if pointer in self._literals:
            return self._literals[pointer]
        targets = self.live_targets(pointer)
        text = self._text_at(targets[0]) if len(targets) == 1 else None
        if (
            pointer.op == "pointer"
            and pointer.args[1].op == "const"
            and text
            and self.blocks[pointer.name].kind == "literal"
        ):
            self._literals[pointer] = text
        return text

    def text(self, pointer: Term) -> bytes:
        text = self.known_text(pointer)
        if text is None:
            raise self.stuck("a format that changes while it is used", NOWHERE)
        return text

    def _text_at(self, target: Target) -> bytes | None:
        block, start = target.block, self.state.simplest(target.offset)
        if not (
            block and block.size and start.op == "const" and start.lo >= 0 and self.is_freed(block) is self.f.false
        ):
            return None
        self._note_access(block, False)
        contents, text = self.contents(block), bytearray()
        for at in range(start.lo, block.size.lo):
            byte = contents.read(self.f, self.offset(at), 1, (at, at))
            if byte.op != "const":
                break
            if byte.lo == 0:
                return bytes(text)
            text.append(byte.lo & 255)
        return None

    def fb_matches(self, pointer: Term, pattern: Term) -> bool:
        known = self.known_text(pointer)
        texts = [known] if known is not None else [self._text_at(target) for target in self.live_targets(pointer)]
        return all(text is not None and re.fullmatch(self.text(pattern), text, re.DOTALL) for text in texts)

    def fb_match(self, pointer: Term, pattern: Term) -> Term:
        text = self.known_text(pointer)
        match = None if text is None else re.match(self.text(pattern), text, re.DOTALL)
        return self.f.const(match.end() if match else -1, 32)

    def fb_decimal(self, pointer: Term, length: Term) -> Term:
        return self.f.const(from_float(float(self.text(pointer)[: length.lo]), 64), 64)

    def fb_in_set(self, byte: Term, scanset: Term) -> Term:
        return self.f.number(among(self.f, byte, byte_set(self.text(scanset))), 8)

    def fb_scramble_within(self, to: Term, length: Term, scanset: Term) -> None:
        layer = _Restricted(self.f.fresh_name(), byte_set(self.text(scanset)))
        self.paste(to, length, Aggregate(Contents(layer), self.zero), NOWHERE)

    def fb_touch(self, pointer: Term, length: Term) -> None:
        for target in self.checked(pointer, length, NOWHERE, False)[0]:
            if target.block and target.block.kind in ("local", "heap"):
                self.contents(target.block)  # which notices the end of its lifetime

    def fb_find(self, pointer: Term, byte: Term, limit: Term) -> Term:
        return self._search(pointer, lambda each: self.f.eq(each, byte), limit, _SEARCHED)

    def fb_span(self, pointer: Term, scanset: Term, limit: Term, followed: Term) -> Term:
        f, members = self.f, byte_set(self.text(scanset))
        return self._search(
            pointer, lambda each: f.not_(f.and_(f.nonzero(each), among(f, each, members))), limit, followed.lo
        )

    def fb_span_of(self, pointer: Term, others: Term, wanted: Term) -> Term:
        f, members = self.f, tuple((byte, byte) for byte in sorted(set(self.text(others))))

        def stops(byte: Term) -> Term:
            return f.not_(among(f, byte, members)) if wanted.lo else among(f, byte, ((0, 0), *members))

        length = self._search(pointer, stops, self.offset(limits(self.width)[1]), _SEARCHED_FOR_SET)
        if length.op != "const":  # it follows from the search, but a solver would have to try each length
            self.assume(stops(self.read(self.advance(pointer, length), 1, NOWHERE)))
        return length

    def _search(self, pointer: Term, stops: Callable[[Term], Term], limit: Term, followed: int) -> Term:
        f, limit = self.f, self.state.simplest(limit)
        if limit is self.zero:
            return limit
        at = self.choose(self.live_targets(pointer), lambda target: self._search_in(target, stops, limit, followed))
        most = limits(self.width)[1]
        if limit is self.offset(most):  # no limit at all, as for strlen
            read = f.add(at, self.offset(1))
        else:
            read = f.ite(f.ult(at, limit), f.add(at, self.offset(1)), limit)
            at = f.ite(f.ult(at, limit), at, limit)
        _, valid = self.checked(pointer, read, NOWHERE, False)
        return at if valid is f.true else f.ite(valid, at, f.var(self.width))

    def _search_in(self, target: Target, stops: Callable[[Term], Term], limit: Term, followed: int) -> Term:
        """The index of the first byte that stops it. If there is none, any index past the limit or the object."""
        f, block, most = self.f, target.block, limits(self.width)[1] - 1
        if block is None:
            if not target.null:
                self.approximate(Cause.READ)
            return self.zero if target.null else f.var(self.width, (0, most))
        self._note_access(block, False)
        contents, start = self.contents(block), self.state.simplest(target.offset)
        first, last = self.span_in(target, 1)
        end = self.state.span(block.size)[1] if block.size else most
        shortest, longest = self.state.span(limit)
        count = max(0, min(end - first, longest if shortest >= 0 else most, most))
        affordable = (followed if count < 1 << 16 else min(followed, _SEARCHED_UNBOUNDED)) * self.plan.reach
        affordable = count if count <= _FEW_BYTES and followed else affordable
        affordable = min(affordable, 1) if self.plan.abstract and count > _FEW_BYTES else affordable
        hits: list[tuple[Term, int]] = []
        index, hit, searching = 0, f.false, f.and_(self.state.guard, target.condition)
        while index < count and len(hits) < affordable:
            self.tick()
            span = (first + index, min(last + index, end - 1))
            junk, byte = self.without_junk(contents.read(f, f.add(start, self.offset(index)), 1, span))
            if junk is not f.false:
                self.trace.steps.append(
                    Check(INITIALISED, f.and_(searching, f.ult(self.offset(index), limit)), f.not_(junk))
                )
            hit = self.state.decide(stops(byte)) if byte else f.true
            searching = f.and_(searching, f.not_(hit))
            if hit is f.true:
                break
            if hit is not f.false:
                hits.append((hit, index))
            index += 1
        result = self.offset(index)
        if hit is not f.true and index < count:
            # Further on, any occurrence stands for the first, unless it lies past a likely place for a terminator.
            result = f.var(self.width, (index, count))
            found = stops(contents.read(f, f.add(start, result), 1, (first + index, end - 1)))
            outside = f.sle(f.sub(block.size, start), result) if block.size else f.eq(result, self.offset(count))
            self.assume(f.any((found, outside, f.not_(f.ult(result, limit)))))
            for place in dict.fromkeys((*_last_written(f, contents), self.offset(end - 1))):
                distance = f.sub(place, start)
                if distance.hi >= index:
                    on_the_way = f.and_(f.sle(self.offset(index), distance), f.slt(distance, result))
                    there = contents.read(f, place, 1, (max(place.lo, 0), min(place.hi, end - 1)))
                    self.assume(f.not_(f.all((on_the_way, f.ult(distance, limit), stops(there)))))
            if self.plan.abstract:  # it is the least index that the assumptions above allow
                other = f.var(self.width, (index, count))
                passed = f.and_(f.slt(other, result), f.ult(other, limit))
                there = contents.read(f, f.add(start, other), 1, (first + index, end - 1))
                self.remark(EVERYWHERE, other, f.not_(f.and_(passed, stops(there))))
            self.trace.steps.append(Remark(LOOSE, searching, Approximation(Cause.STRING)))
        for hit, index in reversed(hits):
            result = f.ite(hit, self.offset(index), result)
        return result
