"""Where a function's variables live, and reading and writing them.

A scalar whose address is never taken is a register. Another local is private until its address gets out, so that
each version may have its own. All else is in the one shared memory.
"""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field

from bot.c import ir
from bot.verify.equivalence.memory import Memory
from bot.verify.equivalence.outcomes import GiveUp
from bot.verify.equivalence.sequencing import is_register
from bot.verify.equivalence.side import Access, Call, Side
from bot.verify.equivalence.state import Escapes, State, Universe, Value, Variable
from bot.verify.equivalence.symbols import Reliance, Symbols, Version
from bot.verify.formula.terms import Term, cone

_LARGEST_VALUE = 512  # bytes of a struct that is passed or copied whole


@dataclass
class Frame:
    function: ir.Function
    call: int
    in_memory: frozenset[str]
    positions: list[tuple[ir.Body, int]] = field(default_factory=list)  # one more for each statement expression
    returns: list[State] = field(default_factory=list)


@dataclass(frozen=True)
class _Object:
    type: ir.Type
    variable: Variable | None = None
    is_constant: bool = False
    contents: Memory | None = None  # of a constant


class Places:
    def __init__(self, universe: Universe, symbols: Symbols, version: Version, side: Side, hypotheses: Collection[str]):
        self.universe, self.symbols, self.version, self.side = universe, symbols, version, side
        self.f, self.memories, self.hypotheses = universe.f, universe.memories, hypotheses
        self.state: State = universe.start()
        self.frames: list[Frame] = []
        self.reliance = Reliance(set(), set())
        self.loop_depth = 0
        self._objects: dict[int, _Object] = {}
        self._touched: set[Variable] = set()
        self._without_private: set[Term] = set()

    def register(self, place: ir.Place) -> Hashable | None:
        frame = self.frames[-1]
        if isinstance(place, ir.Local) and is_register(place, frame.in_memory):
            return frame.function.c_name, frame.call, place.name
        return None

    def held(self, key: Hashable, type: ir.Type) -> Term:
        value = self.state.registers.get(key)
        return value or self.universe.indeterminate(key, type.size * 8)

    def variable(self, local: ir.Local | ir.Temporary, frame: Frame | None = None) -> Variable:
        frame = frame or self.frames[-1]
        return Variable(frame.function.c_name, self.common_name(local.name, frame), frame.call, local.type.size)

    def common_name(self, name: str, frame: Frame) -> str:
        return (
            self.symbols.renamed_locals(frame.function).get(name, name) if self.version is self.symbols.head else name
        )

    def local(self, local: ir.Local | ir.Temporary) -> Term:
        variable = self.variable(local)
        if not variable.size or local.type.volatile:
            raise GiveUp("it has a volatile local, or an array of variable length")
        if isinstance(local, ir.Temporary) and variable in self.universe.shared:
            raise GiveUp("it passes the address of a compound literal")
        self._touched.add(variable)
        return self.object(variable, _Object(local.type, variable))

    def object(self, name: Hashable, known: _Object) -> Term:
        address = self.universe.address(name)
        self._objects.setdefault(address.name, known)
        return address

    def storage(self, name: Hashable, type: ir.Type) -> Term:
        return self.object(name, _Object(type))

    def identity(self, key: str) -> Hashable:
        """The same in both versions only for a function or global that means the same in both."""
        name = self.version.name(key)
        reliance = self.symbols.alike(name, self.hypotheses)
        if reliance is None:
            return self.version.label, name
        self.reliance.add(reliance)
        return name

    def constant(self, name: Hashable, type: ir.Type, words: dict[int, Term] | None) -> Term:
        """`words` is all that is not zero in it, if that is known."""
        address, memories = self.universe.address(name), self.memories
        if address.name not in self._objects:
            contents = None
            if words is not None:
                contents = memories.fill(
                    memories.arbitrary(name), address, memories.offset(type.size), self.f.const(0, 8)
                )
                for offset, word in words.items():
                    contents = memories.write(contents, memories.advance(address, offset), word)
            self._objects[address.name] = _Object(type, None, True, contents)
        return address

    def in_scope(self) -> frozenset[Variable]:
        found = set()
        for frame in self.frames:
            found |= {self.variable(parameter, frame) for parameter in frame.function.parameters}
            for body, at in frame.positions:
                for each in body[: at + 1]:
                    if isinstance(each, ir.Declare) and at < (each.until or len(body)):
                        found.add(self.variable(each.variable, frame))
        return frozenset(found)

    def shared_locals(self) -> frozenset[Variable]:
        """For the base, those that a pointer may lead to by now; for the change, all that it may lead to safely."""
        found = self.in_scope() & self.universe.shared if self.universe.shared else frozenset()
        return found & self._touched if self.version is self.symbols.base and not self.loop_depth else found

    def release(self, *words: Term) -> None:
        """These go where we no longer follow them, so no private address may be among them."""
        for term in cone(words, lambda term: term.width == 1 or term.op == "select" or term in self._without_private):
            if term.op == "pointer" and (variable := self._private(term)):
                raise Escapes(variable)
        self._without_private.update(words)

    def is_private(self, pointer: Term) -> bool:
        return self._private(pointer) is not None

    def is_never_null(self, pointer: Term) -> bool:
        """A global may be weak, and then its address is null."""
        known = self._object_at(pointer)
        return known is not None and (known.variable is not None or known.contents is not None)

    def _object_at(self, pointer: Term) -> _Object | None:
        return self._objects.get(pointer.name) if pointer.op == "pointer" else None

    def _private(self, pointer: Term) -> Variable | None:
        known = self._object_at(pointer)
        return known.variable if known and known.variable not in self.universe.shared else None

    def open(self, pointer: Term, length: Term, writes: bool, kind: str = "") -> Memory:
        """Checks an access, and gives the memory that it goes to."""
        f, known = self.f, self._object_at(pointer)
        in_bounds = f.false
        if known and not (writes and known.is_constant):
            offset, size = pointer.args[1], self.memories.offset(known.type.size)
            in_bounds = f.and_(f.not_(f.ult(size, offset)), f.not_(f.ult(f.sub(size, offset), length)))
            if kind:
                spare = self.memories.offset(0 if kind == "record" else length.lo - 1)
                aligned = f.not_(f.nonzero(f.apply("bitand", offset.width, offset, spare)))
                in_bounds = f.and_(in_bounds, aligned) if self._has_part(known.type, kind, length.lo) else f.false
        if (
            known
            and known.variable
            and not known.variable.name.startswith("#")
            and known.variable not in self.in_scope()
        ):
            raise GiveUp("it uses a local outside its block")
        if variable := self._private(pointer):
            if in_bounds is f.false:  # as when it is read as another type: only the base doing the same can excuse it
                raise Escapes(variable)
            self.side.require(self.state, in_bounds)
            return self.state.private.get(variable) or self.universe.blank(variable)
        self.release(pointer)
        self.side.access(self.state, Access(pointer, length, writes, kind, self.shared_locals()), in_bounds)
        return known.contents if known and known.contents and not writes else self.state.memory

    def _has_part(self, type: ir.Type, kind: str, size: int) -> bool:
        if (type.kind, type.size) == (kind, size):
            return True
        if type.kind == "record":
            fields = self.version.program.records[type.record].fields
            return any(self._has_part(each.type, kind, size) for each in fields)
        return type.kind == "array" and type.target is not None and self._has_part(type.target, kind, size)

    def close(self, pointer: Term, memory: Memory) -> None:
        if variable := self._private(pointer):
            self.state.private[variable] = memory
        else:
            self.state.memory = memory

    def load(self, pointer: Term, type: ir.Type, bits: tuple[int, int] | None = None, packed: bool = False) -> Value:
        memories, widths = self.memories, widths_of(type)
        if type.atomic:
            raise GiveUp("it uses atomics")
        if type.volatile:
            return self.event(("volatile read", bits, widths), (pointer,), widths, "a volatile read")
        size = (sum(bits) + 7) // 8 if bits else type.size
        memory = self.open(pointer, memories.offset(size), writes=False, kind="" if packed else _kind(type, bits))
        if bits:
            return (self._field(self._unit(memory, pointer, size), bits, type),)
        offsets = (sum(widths[:at]) // 8 for at in range(len(widths)))
        return tuple(
            memories.read(memory, memories.advance(pointer, offset), width // 8)
            for offset, width in zip(offsets, widths, strict=True)
        )

    def store(
        self, pointer: Term, type: ir.Type, value: Value, bits: tuple[int, int] | None = None, packed: bool = False
    ) -> Value:
        """Gives what the place then holds."""
        f, memories, stored = self.f, self.memories, value
        widths_of(type)
        self.release(*value)
        if bits:
            stored = (self._field(f.resize(value[0], 64, False), (0, bits[1]), type),)
        if type.atomic:
            raise GiveUp("it uses atomics")
        if type.volatile:
            self.event(("volatile write", bits), (pointer, *value), (), "a volatile write")
            return stored
        size = (sum(bits) + 7) // 8 if bits else type.size
        memory = self.open(pointer, memories.offset(size), writes=True, kind="" if packed else _kind(type, bits))
        if bits:
            mask = (1 << bits[1]) - 1 << bits[0]
            moved = f.apply("shl", 64, f.resize(value[0], 64, False), f.const(bits[0], 64))
            kept = f.apply("bitand", 64, self._unit(memory, pointer, size), f.const(~mask, 64))
            unit = f.apply("bitor", 64, kept, f.apply("bitand", 64, moved, f.const(mask, 64)))
            value = tuple(f.resize(f.apply("lshr", 64, unit, f.const(8 * at, 64)), 8, False) for at in range(size))
        offset = 0
        for word in value:
            memory = memories.write(memory, memories.advance(pointer, offset), word)
            offset += word.width // 8
        self.close(pointer, memory)
        return stored

    def _unit(self, memory: Memory, pointer: Term, size: int) -> Term:
        memories = self.memories
        return memories.join([memories.read(memory, memories.advance(pointer, at), 1) for at in range(size)], 64)

    def _field(self, unit: Term, bits: tuple[int, int], type: ir.Type) -> Term:
        f = self.f
        if bits[1] > 32:
            raise GiveUp("it has a bit-field wider than an int")
        top = f.apply("shl", 64, unit, f.const(64 - sum(bits), 64))
        down = f.apply("ashr" if type.signed else "lshr", 64, top, f.const(64 - bits[1], 64))
        return f.resize(down, type.size * 8, True)

    def event(self, what: Hashable, arguments: Value, results: tuple[int, ...], label: str) -> Value:
        self.release(*arguments)
        return self.side.call(self.state, Call(what, arguments, results, self.shared_locals(), label))


def _kind(type: ir.Type, bits: tuple[int, int] | None) -> str:
    return "" if bits or type.kind == "array" or (type.kind, type.size) == ("int", 1) else type.kind


def widths_of(type: ir.Type) -> tuple[int, ...]:
    """Of the words that a value is made of."""
    if type.kind == "void":
        return ()
    if type.kind not in ("record", "array"):
        if type.kind in ("opaque", "function") or type.size not in (1, 2, 4, 8):
            raise GiveUp(f"it has values of type {type.spelling}")
        return (type.size * 8,)
    if type.size > _LARGEST_VALUE:
        raise GiveUp("it copies a large struct")
    return (64,) * (type.size // 8) + tuple(size * 8 for size in (4, 2, 1) if type.size & size)
