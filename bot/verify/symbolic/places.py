"""Finds the memory that an lvalue names, and reads and writes it as its type says."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from bot.c import ir
from bot.verify.formula.builder import Builder
from bot.verify.formula.terms import Term, limits
from bot.verify.symbolic.arithmetic import Arithmetic
from bot.verify.symbolic.call_graph import ACCESSED, Code
from bot.verify.symbolic.contents import Contents
from bot.verify.symbolic.members import member_array
from bot.verify.symbolic.padding import Masks, ZeroButPadding, padding_of
from bot.verify.symbolic.remarks import (
    PREFER,
)
from bot.verify.symbolic.trace import NOWHERE, Plan
from bot.verify.symbolic.values import Aggregate, Block, Value

Address = tuple[Term, ir.Location]

_IN_REGISTERS = 16  # bytes


class Places(Arithmetic):
    """Lvalues. A scalar local whose address is never taken is a register; all else is bytes in a block.

    Finding a place checks its indices against their own arrays. Reading or writing it checks the object's bounds.
    """

    def __init__(self, code: Code, plan: Plan, entry: str, deadline: float, stopped: Callable[[], bool]) -> None:
        super().__init__(code, plan, entry, deadline, stopped)
        self.named_blocks: dict[Hashable, Block] = {}
        self._padding: dict[str, Masks] = {}
        self._texts: dict[bytes, Contents] = {}

    @abstractmethod
    def term(self, e: ir.Expr) -> Term: ...

    @abstractmethod
    def operands(self, operands: Sequence[ir.Expr]) -> list[Value]: ...

    @abstractmethod
    def initial_values(self, parts: ir.Initializer) -> list[Value]: ...

    @abstractmethod
    def global_block(self, name: str) -> Block: ...

    def _scaled(self, index: Term, scale: ir.Expr) -> Term:
        return self.f.mul(index, self.f.resize(self.term(scale), self.width, False))

    def register(self, place: ir.Place) -> Hashable | None:
        if isinstance(place, ir.Local) and place.type.kind not in ("array", "record"):
            frame = self.frames[-1]
            if place.name not in frame.in_memory:
                return frame.context, place.name
        return None

    def storage_of(self, array: ir.Local) -> Hashable:
        """The register that points to an array of variable length, which is a new object each time it is declared."""
        return self.frames[-1].context, array.name, "storage"

    def expire(self, name: str) -> None:
        """Ends a local's lifetime. What then uses it is not checked, and reads anything."""
        context = self.frames[-1].context
        storage = self.state.memory.get((context, name, "storage"))
        blocks = [target.block for target in self.targets(storage)] if isinstance(storage, Term) else []
        for block in (*blocks, self.named_blocks.get((context, name))):
            self.state.forget(block)

    def local_block(self, name: str, type: ir.Type) -> Block:
        key = (self.frames[-1].context if self.frames else 0, name)
        if key not in self.named_blocks:
            self.named_blocks[key] = self.new_block("local", name, self.offset(type.size))
            self.named_blocks[key].alignment = self.alignment_of(type)
        return self.named_blocks[key]

    def address(self, place: ir.Place, one_past: bool = False) -> Address:
        match place:
            case ir.Local(type=ir.Type(kind="array", size=0)) if self.storage_of(place) in self.state.memory:
                return self._held(self.storage_of(place), place.type), NOWHERE
            case ir.Local(type=ir.Type(kind="array", record=length)) if length:
                return self.f.var(self.width), NOWHERE
            case ir.Local():
                return self.pointer_to(self.local_block(place.name, place.type)), NOWHERE
            case ir.Global():
                return self.pointer_to(self.global_block(place.name)), NOWHERE
            case ir.Deref():
                pointer = self.term(place.pointer)
                if not one_past and (array := self.members.get(pointer)) and array.element == place.type.size:
                    self.keep_within([array], self.live_targets(pointer), self.offset(array.element), place.at)
                return pointer, place.at
            case ir.Member():
                pointer, at = self.address(place.base)
                return self.advance(pointer, self.offset(place.field.offset)), at
            case ir.Index():
                return self._element(place, one_past), place.at
            case ir.String():
                return self.pointer_to(self._literal(place)), NOWHERE
        block = self.local_block(place.name, place.type)
        self.initialize(block, place.value, place.type)
        return self.pointer_to(block), NOWHERE

    def _element(self, place: ir.Index, one_past: bool) -> Term:
        f = self.f
        pointer: Any
        index: Any
        if self.code.order_matters(operands := self.code.sides(place)):
            pointer, index = self.operands(operands)
        else:
            pointer, index = self.address(place.base)[0], self.term(place.index)
        wide = f.resize(index, 64, place.index.type.signed)
        if place.length is not None and not (
            isinstance(place.length, ir.Constant) and 0 <= wide.lo <= wide.hi < place.length.value
        ):
            length = f.add(f.resize(self.term(place.length), 64, False), f.const(one_past, 64))
            self.note_edge("out-of-bounds", place.at, f.sub(wide, f.add(length, f.const(-1, 64))), 16, f.true)
            self.require(
                f.and_(f.sle(f.const(0, 64), wide), f.slt(wide, length)), "out-of-bounds", place.at, writes=True
            )
        element = self.advance(pointer, self._scaled(self.subscript(index, place.index.type.signed), place.scale))
        return self.members.derive(element, member_array(place.base, pointer)) if one_past else element

    def address_of(self, e: ir.AddressOf) -> Term:
        if e.type is ACCESSED:
            return self.address(e.place)[0]
        pointer = self.address(e.place, one_past=True)[0]
        is_whole = not isinstance(e.place, ir.Index | ir.Deref)
        return self.members.derive(pointer, member_array(e.place, pointer)) if is_whole else pointer

    def _literal(self, string: ir.String) -> Block:
        """Equal literals may or may not be one object, so each has a block, at an address that may be another's."""
        key, data = ("literal", id(string)), string.data
        if key not in self.named_blocks:
            if data not in self._texts:
                self._texts[data] = self.zeroed()
                self._texts[data].cells.update((at, self.f.const(byte, 8)) for at, byte in enumerate(data))
            block = self.named_blocks[key] = self.new_block("literal", "a string", self.offset(len(data)))
            block.initial, block.constant = self._texts[data], True
        return self.named_blocks[key]

    def _padding_of(self, record: ir.Type) -> Masks:
        if record.record not in self._padding:
            self._padding[record.record] = padding_of(record, self.code.program.records)
        return self._padding[record.record]

    def passed(self, value: Value, type: ir.Type) -> Value:
        """An argument or a result as it arrives. A small struct travels in registers, without its padding."""
        if not isinstance(value, Aggregate) or type.size > _IN_REGISTERS:
            return value
        f, contents, owner = self.f, value.contents, object()
        for place, mask in self._padding_of(type).items():
            at = f.add(value.offset, self.offset(place))
            kept = _only_bits(f, contents.read(f, at, 1, (at.lo, at.hi)), ~mask & 255)
            byte = f.apply("bitor", 8, kept, f.apply("bitand", 8, f.var(8), f.const(mask, 8)))
            contents = contents.write(f, owner, at, (at.lo, at.hi), byte)
        return Aggregate(contents.freeze(), value.offset)

    def _cleared(self, type: ir.Type | None) -> Contents:
        while type and type.kind == "array":
            type = type.target
        if type is None or type.kind != "record":
            return self.zeroed()
        masks = self._padding_of(type)
        return Contents(ZeroButPadding(self.f.fresh_name(), type.size, masks)) if masks else self.zeroed()

    def initialize(self, block: Block, initializer: ir.Initializer | None, automatic: ir.Type | None = None) -> None:
        """`automatic` is the type of an object that is not in static storage."""
        if (
            initializer and block in self.state.memory
        ):  # which parts an initializer sees of itself is up to the compiler
            self.state.put(block, self.arbitrary())
        before = self.state.memory.get(block)
        values = self.initial_values(initializer or ())
        meddled = self.state.memory.get(block) is not before
        only = initializer[0] if initializer and len(initializer) == 1 and not initializer[0].bits else None
        whole = only and block.size is self.offset(only.value.type.size)
        self.state.put(block, self.arbitrary() if initializer is None or whole or meddled else self._cleared(automatic))
        if initializer is None:
            self.note_junk()
        self.writes.append((block, limits(self.width)))
        if self.frames and block.kind == "local":
            self.frames[-1].keys[block] = None
        for part, value in zip(initializer or (), values, strict=True):
            self.check_effort()
            self.store((self.pointer_to(block, self.offset(part.offset)), NOWHERE), part.value.type, part.bits, value)

    def _load(self, e: ir.Load) -> Value:
        place = e.place
        if type(place) is ir.Local:
            held = self.state.memory.get((self.frames[-1].context, place.name))
            if type(held) is Term:
                return held if held.op == "const" else self.initialised(self.state.simplest(held))
        key = self.register(place)
        if key is not None:
            return self._held(key, place.type)
        return self.fetch(self.address(place), place)

    def _held(self, key: Hashable, type: ir.Type) -> Term:
        value = self.state.memory.get(key)
        return self.initialised(self.state.simplest(value)) if isinstance(value, Term) else self.any_value(type)

    def any_value(self, type: ir.Type) -> Term:
        return self.f.var(max(type.size, 1) * 8, (0, 1) if type.kind == "bool" else None)

    def fetch(self, address: Address, place: ir.Place) -> Value:
        f, (pointer, at), type = self.f, address, place.type
        if type.kind in ("record", "array"):
            return self.snapshot(pointer, self.offset(type.size), at)
        if bits := bits_of(place):
            return self._read_bits(pointer, type, bits, at)
        if type.size > 8:
            raise self.stuck("a 128-bit integer in memory", at)
        word = self.initialised(self.state.simplest(self.read(pointer, type.size, at)))
        if type.kind == "pointer":
            return self.adopt(word, place.field.name if isinstance(place, ir.Member) else "")
        if word.op == "select" and word.name in self.input_names and type.kind == "int":
            plain = (
                f.within(word, -99 * type.signed, 99)
                if type.size > 1
                else f.or_(f.within(word, 0, 0), f.within(word, 32, 126))
            )
            self.remark(PREFER, "small", plain)
        return word

    def _read_bits(self, pointer: Term, type: ir.Type, bits: tuple[int, int], at: ir.Location) -> Term:
        f, (first, count), word = self.f, bits, self.f.const(0, 64)
        if count > 64:
            raise self.stuck("a 128-bit integer in memory", at)
        for index in range((first + count + 7) // 8):
            byte = self.read(self.advance(pointer, self.offset(index)), 1, at)
            own = f.resize(_only_bits(f, byte, (1 << count) - 1 << first >> 8 * index & 255), 64, False)
            word = f.apply("bitor", 64, word, self._shifted(own, 8 * index - first))
        word = self.low_bits(word, count, type.signed)
        value = f.resize(word, type.size * 8, type.signed)
        if self.input_names and value.op != "const":
            self.bit_fields |= {word, value}
        return value

    def _write_bits(self, pointer: Term, bits: tuple[int, int], value: Term, at: ir.Location) -> None:
        f, (first, count), word = self.f, bits, self.f.resize(value, 64, False)
        for index in range((first + count + 7) // 8):
            place, mask = self.advance(pointer, self.offset(index)), (1 << count) - 1 << first >> 8 * index & 255
            new = f.apply("bitand", 8, f.resize(self._shifted(word, first - 8 * index), 8, False), f.const(mask, 8))
            kept = _only_bits(f, self.read(place, 1, at), ~mask & 255)
            self.write(place, f.apply("bitor", 8, kept, new), at)

    def _shifted(self, word: Term, left: int) -> Term:
        return self.f.apply("shl" if left > 0 else "lshr", word.width, word, self.f.const(abs(left), word.width))

    def low_bits(self, word: Term, count: int, signed: bool) -> Term:
        f, spare = self.f, self.f.const(word.width - count, word.width)
        return f.apply("ashr" if signed else "lshr", word.width, f.apply("shl", word.width, word, spare), spare)

    def store(self, address: Address, type: ir.Type, bits: tuple[int, int] | None, value: Value) -> Value:
        """Returns what the place then holds."""
        pointer, at = address
        if isinstance(value, Aggregate):
            self.paste(pointer, self.offset(type.size), value, at)
        elif value.width > 64:
            raise self.stuck("a 128-bit integer in memory", at)
        elif bits is None:
            self.write(pointer, value, at)
        else:
            self._write_bits(pointer, bits, value, at)
            return self.low_bits(value, bits[1], type.signed)
        return value


def _only_bits(f: Builder, byte: Term, mask: int, depth: int = 8) -> Term:
    """`byte & mask`, without the terms of the other bit-fields and the padding that share the byte."""
    if depth and byte.op == "bitor":
        return f.apply("bitor", 8, *(_only_bits(f, each, mask, depth - 1) for each in byte.args))
    if byte.op == "bitand" and byte.args[1].op == "const":
        byte, mask = byte.args[0], mask & byte.args[1].lo
    return f.apply("bitand", 8, byte, f.const(mask, 8)) if mask else f.const(0, 8)


def bits_of(place: ir.Place) -> tuple[int, int] | None:
    return place.field.bits if isinstance(place, ir.Member) else None
