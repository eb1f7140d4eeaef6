"""The objects of one struct type within a call: where they and their buffers lie, and where pointers to them go."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from bot.c import ir
from bot.contracts.library import Struct, record_behind
from bot.contracts.symbolic.evaluation import Evaluator
from bot.verify.formula.terms import Term
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.contents import Contents
from bot.verify.symbolic.trace import NOWHERE, Plan
from bot.verify.symbolic.values import Aggregate, Block, Freed, Value

_ADDRESS_SPACE = 1 << 57  # bytes: the most that any 64-bit processor maps
_MOST_WORDS = 4096  # of a struct that is searched for pointers


@dataclass(frozen=True)
class Layout:
    """How objects are modelled. Each of the `buffers` is null, or the only pointer to a block from `malloc`."""

    struct: Struct
    type: ir.Type
    buffers: frozenset[str]
    # Whether a call through a pointer may run one of the library's own functions that handle the struct.
    calls_itself_back: bool = False

    @property
    def slots(self) -> list[ir.Field]:
        return [each for each in self.struct.fields if each.name in self.buffers]


def element_size(slot: ir.Field) -> int:
    """A buffer holds a whole number of them."""
    return (slot.type.target.size if slot.type.target else 0) or 1


def _element_of(type: ir.Type) -> ir.Type:
    return _element_of(type.target) if type.kind == "array" and type.target else type


@dataclass
class Escapes:
    """What a call lets out of the library's hands. No invariant can speak of that."""

    objects: str = ""  # why whole objects are no longer accounted for
    members: set[str] = field(default_factory=set)  # that other code can write
    buffers: set[str] = field(default_factory=set)  # that other code can reach
    contents: set[str] = field(default_factory=set)  # buffers whose elements the caller can write
    lends: bool = False  # the caller gets a pointer into an object
    calls_out: bool = False  # code that we do not have runs, and is trusted to leave objects alone


class ObjectTracker(Evaluator):
    """A points-to analysis on the side. It ignores the order of events, so it can only find too much."""

    def __init__(
        self, code: Code, plan: Plan, entry: str, deadline: float, stopped: Callable[[], bool], layout: Layout | None
    ) -> None:
        super().__init__(code, plan, entry, deadline, stopped)
        self.layout, self.escapes = layout, Escapes()
        self.objects: dict[Block, None] = {}  # each heap block that was used as one
        self.handles: set[Block] = set()  # the caller's own variables, that hold a pointer to an object
        self._callers: set[Block] = set()  # the objects that came with the call
        self._buffers: dict[Block, str] = {}
        self._holds: dict[Block, set[Block]] = {}  # the heap blocks that each block may hold pointers to
        self._copied: set[Block] = set()  # those pointed to from anything that was copied as a whole
        self._lost: set[Block] = set()  # those that a pointer we do not follow may lead to
        self._given_away: set[Block] = set()  # to the C library, which keeps no pointer
        self._is_storing = self._met_a_stranger = False
        for kind in (ir.Load, ir.Cast, ir.Call) if layout else ():
            self._rules[kind] = self._noting_objects(self._rules[kind])

    # Before the call

    def new_object(self, name: str, is_raw: bool = False) -> Block:
        """Its block may be longer than the struct, as when an array ends it."""
        assert self.layout is not None
        block = self._allocated(name, self.layout.type.size, self.callers_choice(("object", name), name))
        self.objects[block] = None
        self._callers.add(block)
        for slot in () if is_raw else self.layout.slots:
            buffer = self._allocated(f"{name}->{slot.name}", 0, self.arbitrary(), element_size(slot))
            self._buffers[buffer] = slot.name
            self.write(self.pointer_to(block, self.offset(slot.offset)), self.or_null(buffer), NOWHERE)
        return block

    def new_handle(self, name: str, pointer: Term) -> Block:
        block = self._allocated(name, self.width // 8, self.arbitrary())
        self.handles.add(block)
        self.write(self.pointer_to(block), pointer, NOWHERE)
        return block

    def or_null(self, block: Block) -> Term:
        return self.f.ite(self.f.var(1), self.pointer_to(block), self.zero)

    def _allocated(self, label: str, least: int, contents: Contents, unit: int = 1) -> Block:
        count = self.f.var(self.width, (least, self._largest_block // unit))
        block = self.new_block("heap", label, self.f.mul(count, self.offset(unit)))
        block.allocated = True
        self.state.put(block, contents)
        self.state.put(Freed(block), self.f.false)
        self.escaped[block] = None
        return block

    @property
    def _largest_block(self) -> int:
        return min((1 << self.width - 1) - 1, _ADDRESS_SPACE)

    # During the call

    def intrinsic(self, name: str, arguments: list[Value], e: ir.Call) -> Value:
        """A larger allocation can only fail, and that is followed too."""
        if name == "allocate" and isinstance(size := arguments[0], Term):
            self.assume(self.f.within(size, 0, self._largest_block))
        return super().intrinsic(name, arguments, e)

    def _noting_objects(self, rule: Callable[[Any], Value]) -> Callable[[Any], Value]:
        def noting(e: ir.Load | ir.Cast | ir.Call) -> Value:
            value = rule(e)
            if self.layout and record_behind(e.type) == self.layout.type.record and not self.predicate:
                assert isinstance(value, Term)
                for target in self.targets(value):
                    if target.block and target.block.kind == "heap":
                        self.objects[target.block] = None
                    elif not target.null and (target.block is None or target.block.kind != "local"):
                        self._met_a_stranger = True
            return value

        return noting

    def _blocks_at(self, value: Value) -> set[Block]:
        if isinstance(value, Aggregate):
            return set(self._copied)
        is_pointer = value.width == self.width and value.op in ("pointer", "ite", "tag")
        return {target.block for target in self.targets(value) if target.block} if is_pointer else set()

    def _reached_from(self, blocks: Iterable[Block]) -> set[Block]:
        found = list(blocks)
        for block in found:
            found += self._holds.get(block, set()).difference(found)
        return set(found)

    @contextmanager
    def _storing(self) -> Iterator[None]:
        outer, self._is_storing = self._is_storing, True
        try:
            yield
        finally:
            self._is_storing = outer

    def _note_store(self, pointer: Term, stored: set[Block], is_copy: bool) -> None:
        """In an object only a fixed offset can be searched afterwards, and in a handle only the one pointer."""
        for target in self.targets(pointer) if stored else ():
            is_found_again = target.offset.op == "const" or target.block not in self.objects
            if target.block in self.handles:
                is_found_again = target.offset is self.zero and not is_copy
            if target.block and is_found_again:
                self._holds.setdefault(target.block, set()).update(stored)
            elif not target.null:
                self._lost |= stored

    def write(self, pointer: Term, value: Term, at: ir.Location) -> None:
        self._note_store(pointer, self._blocks_at(value), is_copy=False)
        with self._storing():
            super().write(pointer, value, at)

    def escape(self, value: Term) -> None:
        super().escape(value)
        if not self._is_storing and not self.predicate:
            self._lost |= self._blocks_at(value)

    def read(self, pointer: Term, size: int, at: ir.Location) -> Term:
        if self.layout and size * 8 != self.width and not self.predicate:  # a pointer can be copied byte by byte
            for target in (each for each in self.targets(pointer) if each.block in self.objects):
                low, high = self.span_in(target, size)
                torn = (
                    each
                    for each in self.layout.slots
                    if low < each.offset + each.type.size and each.offset < high + size
                )
                self.escapes.buffers.update(each.name for each in torn)
        return super().read(pointer, size, at)

    def snapshot(self, pointer: Term, length: Term, at: ir.Location) -> Aggregate:
        for block in self._blocks_at(pointer) if not self.predicate else ():
            self._copied |= self._holds.get(block, set())
        return super().snapshot(pointer, length, at)

    def paste(self, pointer: Term, length: Term, source: Aggregate, at: ir.Location) -> None:
        self._note_store(pointer, set(self._copied), is_copy=True)
        super().paste(pointer, length, source, at)

    def unseen(self, name: str | None, arguments: list[Value], e: ir.Call) -> Value:
        """Code that is not the library's reaches an object only through its arguments, or by calling back in."""
        if self.layout is None or self.predicate:
            return super().unseen(name, arguments, e)
        program = self.code.program
        if name in program.functions or (self.layout.calls_itself_back and name not in program.system_functions):
            self.escapes.objects = "it calls code of the library that could not be followed"
            return super().unseen(name, arguments, e)
        given = self._reached_from(block for each in arguments for block in self._blocks_at(each))
        if name is None:  # a callback is trusted with the caller's own objects, but it may keep a new one
            given = (given & self.objects.keys()) - self._callers
        (self._given_away if name in program.system_functions else self._lost).update(given)
        self.escapes.calls_out |= name not in program.system_functions
        ours = (each for each in self._reached_from(self.objects) if each.kind == "heap" and each not in given)
        spared = {
            block: self.state.memory.get(block) for block in ours if block in self.objects or self._is_buffer(block)
        }
        with self._storing():
            result = super().unseen(name, arguments, e)
        for block, contents in spared.items():
            if contents is not None:
                self.state.put(block, contents)
        return result

    def _is_buffer(self, block: Block) -> bool:
        return block in self._buffers or any(block in self._blocks_at(each) for _, _, each in self.slot_values())

    # After the call

    def slot_values(self) -> Iterator[tuple[Block, str, Term]]:
        """For each object that exists: each buffer's member, and the pointer that it holds."""
        for block in (each for each in self.objects if each in self.state.memory):
            for slot in self.layout.slots if self.layout else ():
                yield block, slot.name, self.word_at(block, slot.offset)

    def word_at(self, block: Block, offset: int) -> Term:
        return self.contents(block).read(self.f, self.offset(offset), self.width // 8, (offset, offset))

    def account_for(self, result: Value, type: ir.Type) -> None:
        """Completes `escapes`, once the call has returned."""
        assert self.layout is not None
        escapes, owners = self.escapes, dict[Block, set[str]]()
        for _, member, pointer in self.slot_values():
            for block in self._blocks_at(pointer):
                owners.setdefault(block, set()).add(member)
        outside = self._lost | self.exposed | (self._given_away & self.objects.keys())
        for holder, held in self._holds.items():
            if holder in self.objects:
                outside |= self._held_outside_slots(holder, held)
            elif holder in self.handles:
                outside |= held - self.objects.keys()
            elif holder.kind != "local":
                outside |= held
        if isinstance(result, Aggregate):
            outside |= self._copied if type.record != self.layout.type.record else set()
        elif type.kind == "pointer" and record_behind(type) != self.layout.type.record:
            self._note_lent(result, type, owners)
        outside |= self._reached_from(outside - self.objects.keys())
        if outside & self.objects.keys():
            escapes.objects = "it keeps or passes on a pointer to the object, or into it"
        lets_out = type.kind in ("pointer", "record") or self.exposed
        if self._met_a_stranger and (lets_out or self.written_inputs or self.freed_blindly or self.scrambles):
            escapes.objects = "it may change an object that it was not given as an argument"
        escapes.buffers.update(member for block in outside for member in owners.get(block, ()))

    def _held_outside_slots(self, block: Block, held: set[Block]) -> set[Block]:
        assert self.layout is not None
        if block not in self.state.memory:
            return set()
        step, slots = self.width // 8, {each.offset for each in self.layout.slots}
        if self.layout.type.size > step * _MOST_WORDS:
            return held if len(slots) == 0 else held | {block}
        offsets = {*range(0, self.layout.type.size, step), *self.contents(block).cells} - slots
        return {each for offset in offsets for each in self._blocks_at(self.word_at(block, offset))}

    def _note_lent(self, result: Term, type: ir.Type, owners: dict[Block, set[str]]) -> None:
        assert self.layout is not None and type.target is not None
        escapes = self.escapes
        for target in self.targets(result):
            if target.block in self.objects:
                escapes.lends = True
                low, high = self.span_in(target, 1) if type.target.size else (0, self.layout.type.size)
                high += type.target.size - 1
                within = (
                    each
                    for each in self.layout.struct.fields
                    if low < each.offset + (each.type.size or high + 1) and each.offset <= high
                )
                members = list(within)
                is_one = len(members) == 1 and _element_of(members[0].type).size == type.target.size
                is_one = is_one and _element_of(members[0].type).kind == type.target.kind
                names = {each.name for each in (members if is_one else self.layout.struct.fields)}
                escapes.buffers |= names & self.layout.buffers
                escapes.members |= set() if type.target.const else names
            elif target.block in owners:
                escapes.lends = True
                escapes.contents |= set() if type.target.const else owners[target.block]
