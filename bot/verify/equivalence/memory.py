"""Memory as one array of bytes, in which any two pointers may overlap. Equal histories are one object."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal

from bot.verify.formula.builder import Builder, split_offset
from bot.verify.formula.terms import Term, wrap


@dataclass(frozen=True, eq=False)
class Memory:
    op: Literal["arbitrary", "write", "fill", "copy", "choice"]
    parts: tuple[Any, ...]


class Memories:
    def __init__(self, f: Builder, width: int, bytewise: bool) -> None:
        """Unless `bytewise`, arbitrary memory answers reads of different sizes apart. That only allows more."""
        self.f, self.width, self._bytewise = f, width, bytewise
        self._shared: dict[Hashable, Memory] = {}
        self._arrays: dict[Memory, int] = {}
        self._reads: dict[tuple[Memory, Term, int], Term] = {}

    def _node(self, op: Any, *parts: Hashable) -> Memory:
        return self._shared.setdefault((op, parts), Memory(op, parts))

    def arbitrary(self, name: Hashable) -> Memory:
        return self._node("arbitrary", name)

    def write(self, memory: Memory, address: Term, value: Term) -> Memory:
        if memory.op == "write" and memory.parts[1] is address and memory.parts[2].width == value.width:
            memory = memory.parts[0]
        return self._node("write", memory, address, value)

    def fill(self, memory: Memory, address: Term, length: Term, byte: Term) -> Memory:
        return self._node("fill", memory, address, length, byte)

    def copy(self, memory: Memory, address: Term, length: Term, source: Memory, start: Term) -> Memory:
        return self._node("copy", memory, address, length, source, start)

    def choice(self, condition: Term, then: Memory, otherwise: Memory) -> Memory:
        if condition.op == "const":
            return then if condition.lo else otherwise
        return then if then is otherwise else self._node("choice", condition, then, otherwise)

    def offset(self, number: int) -> Term:
        return self.f.const(number, self.width)

    def advance(self, pointer: Term, distance: Term | int) -> Term:
        f, step = self.f, self.offset(distance) if isinstance(distance, int) else distance
        if pointer.op == "pointer":
            return f.pointer(pointer.name, pointer.args[0], f.add(pointer.args[1], step))
        return f.add(pointer, step)

    def distance(self, address: Term, start: Term) -> Term:
        if address.op == start.op == "pointer" and address.name == start.name:
            address, start = address.args[1], start.args[1]
        if address.op == start.op == "add":
            (x, i), (y, j) = split_offset(address), split_offset(start)
            if x is y:
                return self.offset(wrap(i - j, self.width))
        return self.f.sub(address, start)

    def holds(self, start: Term, length: Term, address: Term) -> Term:
        """Whether an address lies within a range."""
        is_apart = _in_different_objects(start, address)
        return self.f.false if is_apart else self.f.ult(self.distance(address, start), length)

    def read(self, memory: Memory, address: Term, size: int) -> Term:
        key = (memory, address, size)
        if key not in self._reads:
            self._reads[key] = self._read(memory, address, size)
        return self._reads[key]

    def _read(self, memory: Memory, address: Term, size: int) -> Term:
        f = self.f
        while memory.op == "write" and self._meets(memory, address, size) is f.false:
            memory = memory.parts[0]
        if memory.op == "choice":
            condition, then, otherwise = memory.parts
            return f.ite(condition, self.read(then, address, size), self.read(otherwise, address, size))
        if memory.op == "write":
            return self._over_write(memory, address, size)
        if size > 1 and (self._bytewise or memory.op != "arbitrary"):
            return self._over_range(memory, address, size)
        if memory.op == "arbitrary":
            if memory not in self._arrays:
                self._arrays[memory] = f.fresh_name()
            return f.select(self._arrays[memory], address, size * 8)
        under, start, length, *_ = memory.parts
        inside = self.holds(start, length, address)
        if inside is f.false:
            return self.read(under, address, 1)
        new = memory.parts[3] if memory.op == "fill" else self._copied(memory, address, 1)
        return new if inside is f.true else f.ite(inside, new, self.read(under, address, 1))

    def _copied(self, memory: Memory, address: Term, size: int) -> Term:
        _, start, _, source, origin = memory.parts
        return self.read(source, self.advance(origin, self.distance(address, start)), size)

    def _over_range(self, memory: Memory, address: Term, size: int) -> Term:
        f = self.f
        if memory.op != "arbitrary":
            under, start, length, *_ = memory.parts
            inside = [self.holds(start, length, self.advance(address, at)) for at in range(size)]
            if all(each is f.false for each in inside):
                return self.read(under, address, size)
            if memory.op == "copy" and all(each is f.true for each in inside):
                return self._copied(memory, address, size)
        return self.join([self.read(memory, self.advance(address, at), 1) for at in range(size)], size * 8)

    def join(self, octets: list[Term], width: int) -> Term:
        f, word = self.f, self.f.const(0, width)
        for at, byte in enumerate(octets):
            placed = f.apply("shl", width, f.resize(byte, width, False), f.const(8 * at, width))
            word = f.apply("bitor", width, word, placed)
        return word

    def _meets(self, write: Memory, address: Term, size: int) -> Term:
        _, start, value = write.parts
        if _in_different_objects(start, address):
            return self.f.false
        return self.f.within(self.distance(address, start), 1 - size, value.width // 8 - 1)

    def _over_write(self, write: Memory, address: Term, size: int) -> Term:
        f, (under, start, value) = self.f, write.parts
        distance = self.distance(address, start)
        bits = f.apply("shl", 64, f.resize(distance, 64, True), f.const(3, 64))

        def placed(word: Term) -> Term:
            wide = f.resize(word, 64, False)
            moved = f.apply("lshr", 64, wide, bits)
            if size > 1:
                raised = f.apply("shl", 64, wide, f.sub(f.const(0, 64), bits))
                moved = f.ite(f.slt(distance, self.offset(0)), raised, moved)
            return f.resize(moved, size * 8, False)

        if distance.op == "const" and 0 <= distance.lo <= value.width // 8 - size:
            return value if value.width == size * 8 else placed(value)
        old, mixed = self.read(under, address, size), placed(value)
        if size > 1:
            outside = f.apply("bitxor", old.width, placed(f.const(-1, value.width)), f.const(-1, old.width))
            mixed = f.apply("bitor", old.width, mixed, f.apply("bitand", old.width, old, outside))
            if value.width == old.width:
                mixed = f.ite(f.eq(distance, self.offset(0)), value, mixed)
        return f.ite(self._meets(write, address, size), mixed, old)

    def agree(self, one: Memory, other: Memory, at: Term) -> Term:
        """With `at` a variable that nothing else mentions, proving this proves that they agree everywhere."""
        return self.f.true if one is other else self.f.eq(self.read(one, at, 1), self.read(other, at, 1))


def _in_different_objects(one: Term, other: Term) -> bool:
    return one.op == other.op == "pointer" and one.name != other.name
