"""Encodes expressions."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

from bot.c import ir
from bot.c.ir.walk import walk
from bot.verify.equivalence import operators
from bot.verify.equivalence.outcomes import GiveUp
from bot.verify.equivalence.places import Places, widths_of
from bot.verify.equivalence.sequencing import Sequencing
from bot.verify.equivalence.state import State, Unreachable, Value
from bot.verify.formula import floats
from bot.verify.formula.terms import Term, from_float

_MOST_PARTS = 300  # of a table or an initializer


class Expressions(Places):
    sequencing: Sequencing
    records: set[str]  # whose layout the encoding rests on
    _previous: Value = ()

    @abstractmethod
    def call(self, e: ir.Call) -> Value: ...

    @abstractmethod
    def inline(self, e: ir.Inline) -> Value: ...

    @abstractmethod
    def check(self, e: ir.Check) -> Value: ...

    def term(self, e: ir.Expr) -> Term:
        (word,) = self.value(e)
        return word

    def value(self, e: ir.Expr) -> Value:
        f = self.f
        if self.sequencing.is_unspecified(e, self.frames[-1].in_memory):
            return self._unsequenced(e)
        if e.type.kind == "record":
            self.records.add(e.type.record)
        match e:
            case ir.Constant():
                return (self._constant(e),)
            case ir.FunctionAddress():
                return (self.universe.value(("function", self.identity(e.name)), self.universe.width),)
            case ir.Load():
                key = self.register(e.place)
                return (self.held(key, e.type),) if key else self._load(self.address(e.place), e.place)
            case ir.AddressOf():
                return (self.address(e.place, one_past=True),)
            case ir.Cast():
                return self._cast(e)
            case ir.Unary():
                return (self._unary(e),)
            case ir.Binary():
                return (self._binary(e),)
            case ir.PointerAdd():
                pointer, distance = self.term(e.pointer), self._scaled(e.index, e.scale)
                distance = f.sub(self.memories.offset(0), distance) if e.subtract else distance
                return (self.memories.advance(pointer, distance),)
            case ir.PointerDifference():
                distance = f.sub(*self._comparable(self.term(e.left), self.term(e.right)))
                return (f.apply("sdiv", distance.width, distance, f.resize(self.term(e.scale), distance.width, False)),)
            case ir.Logical():
                return (f.number(self.truth(e), e.type.size * 8),)
            case ir.Conditional():
                size = len(widths_of(e.type))
                condition = self.truth(e.condition)
                return self.either(condition, lambda: self.value(e.then)[:size], lambda: self.value(e.otherwise)[:size])
            case ir.Assign() | ir.Update():
                return self._assign(e)
            case ir.Previous():
                return self._previous
            case ir.Sequence():
                self.value(e.first)
                return self.value(e.second)
            case ir.Call():
                return self.call(e)
            case ir.Inline():
                return self.inline(e)
            case ir.Check():
                return self.check(e)
        raise GiveUp(f"it uses {getattr(e, 'what', 'a construct that is not compared')}")

    def _constant(self, e: ir.Constant) -> Term:
        width = e.type.size * 8
        return self.f.const(from_float(e.value, width) if e.type.kind == "float" else int(e.value), width)

    def truth(self, e: ir.Expr) -> Term:
        f = self.f
        if isinstance(e, ir.Unary) and e.op == "!":
            return f.not_(self.truth(e.operand))
        if isinstance(e, ir.Logical):
            left = self.truth(e.left)
            arms = (lambda: (self.truth(e.right),), lambda: (f.false if e.op == "&&" else f.true,))
            return self.either(left if e.op == "&&" else f.not_(left), *arms)[0]
        return self._truth(self.term(e), e.type)

    def _truth(self, value: Term, type: ir.Type) -> Term:
        if self.is_never_null(value):
            return self.f.true
        self.release(value)
        return operators.truth(self.f, value, type)

    def either(self, condition: Term, then: Callable[[], Value], otherwise: Callable[[], Value]) -> Value:
        before, ends = self.state, list[tuple[State, Value]]()
        for start, arm in ((before.branch(condition), then), (before.branch(self.f.not_(condition)), otherwise)):
            if start:
                self.state = start
                try:
                    value = arm()
                except Unreachable:
                    continue
                ends.append((self.state, value))
        merged = self.universe.merge([state for state, _ in ends])
        if merged is None:
            raise Unreachable
        self.state = merged
        return tuple(self.f.ite(condition, a, b) for a, b in zip(ends[0][1], ends[-1][1], strict=True))

    def _cast(self, e: ir.Cast) -> Value:
        source, value = e.operand.type, self.value(e.operand)
        if e.type.kind == "void":
            return ()
        if e.type.kind == "bool":
            return (self.f.number(self._truth(value[0], source), 8),)
        if "opaque" in (source.kind, e.type.kind):
            raise GiveUp(f"it converts {source.spelling} to {e.type.spelling}")
        if source.kind == "pointer" and e.type.kind != "pointer":
            self.release(*value)
        return (operators.convert(self.universe, value[0], source, e.type),)

    def _unary(self, e: ir.Unary) -> Term:
        f = self.f
        if e.op == "!":
            return f.number(self.truth(e), e.type.size * 8)
        value = self.term(e.operand)
        if e.op == "~":
            return f.apply("bitxor", value.width, value, f.const(-1, value.width))
        if e.type.kind == "float":
            return floats.negate(f, value)
        return self._arithmetic("-", e.type, f.const(0, value.width), value)

    def _binary(self, e: ir.Binary) -> Term:
        f, type, a, b = self.f, e.left.type, self.term(e.left), self.term(e.right)
        if e.op not in operators.COMPARISONS:
            return self._arithmetic(e.op, e.type, a, b)
        if type.kind == "pointer":
            if e.op in ("==", "!=") and any(
                self.is_never_null(x) and y is self.memories.offset(0) for x, y in ((a, b), (b, a))
            ):
                return f.const(e.op == "!=", e.type.size * 8)
            a, b = self._comparable(a, b)
        self.side.compared(a, b)
        return f.number(operators.compare(f, e.op, type, a, b), e.type.size * 8)

    def _comparable(self, a: Term, b: Term) -> tuple[Term, Term]:
        if self.is_private(a) and b.op == "pointer" and a.name == b.name:
            middle = self.memories.offset(1 << a.width - 2)  # as a real address would, it keeps an offset of -1 less
            return self.f.add(a.args[1], middle), self.f.add(b.args[1], middle)
        self.release(a, b)
        return a, b

    def _arithmetic(self, op: str, type: ir.Type, a: Term, b: Term) -> Term:
        if type.kind not in ("int", "float") or (type.kind == "float" and self.universe.width == 32):
            raise GiveUp(f"it computes with {type.spelling}, whose results are up to the compiler")
        if op == "*" and type.signed and a.width > 64:
            raise GiveUp("it has a signed 128-bit product")
        result, defined = operators.arithmetic(self.f, op, type, a, b, self.version.program.wraps)
        self.side.require(self.state, defined)
        if op == "<<" and type.signed and not self.version.program.wraps:
            self.side.expect(self.state, operators.keeps_its_bits(self.f, a, b))
        return result

    def _scaled(self, index: ir.Expr, scale: ir.Expr) -> Term:
        return self._times(self.term(index), index.type.signed, scale)

    def _times(self, index: Term, signed: bool, scale: ir.Expr) -> Term:
        f, width = self.f, self.universe.width
        return f.mul(f.resize(index, width, signed), f.resize(self.term(scale), width, False))

    def address(self, place: ir.Place, one_past: bool = False) -> Term:
        f, memories = self.f, self.memories
        match place:
            case ir.Local():
                return self.local(place)
            case ir.Global():
                return self._global(self.version.program.globals[place.name])
            case ir.String():
                words = {at: f.const(byte, 8) for at, byte in enumerate(place.data) if byte}
                return self.constant(place.data, place.type, words if len(words) <= _MOST_PARTS else None)
            case ir.Deref():
                return self.term(place.pointer)
            case ir.Member():
                self.records.add(place.base.type.record)
                return memories.advance(self.address(place.base, one_past), place.field.offset)
            case ir.Index():
                pointer, index, signed = (
                    self.address(place.base, one_past),
                    self.term(place.index),
                    place.index.type.signed,
                )
                if place.length is not None:
                    length = f.add(f.resize(self.term(place.length), 64, False), f.const(one_past, 64))
                    # gcc lets a struct's last array run on into a larger block.
                    check = self.side.expect if isinstance(place.base, ir.Member) else self.side.require
                    check(self.state, f.ult(f.resize(index, 64, signed), length))
                return memories.advance(pointer, self._times(index, signed, place.scale))
        self.initialize(place, place.value)
        return self.local(place)

    def _global(self, variable: ir.Variable) -> Term:
        name, element, parts = self.identity(variable.name), variable.type, variable.initializer
        if not element.size or variable.extra:
            return self.universe.value(("address", name), self.universe.width)
        while element.kind == "array" and element.target and not element.const:
            element = element.target
        if not element.const:
            return self.storage(name, variable.type)
        if parts is None or len(parts) > _MOST_PARTS:
            return self.constant(name, variable.type, None)
        found = [word for part in parts for word in self._constant_words(part)]
        words = dict(word for word in found if word)  # one that is missing, or set twice, leaves the table unknown
        return self.constant(name, variable.type, words if len(words) == len(found) else None)

    def _constant_words(self, part: ir.Part) -> Iterator[tuple[int, Term] | None]:
        match part.value:
            case ir.Constant() if part.bits is None and part.value.type.size <= 8:
                yield part.offset, self._constant(part.value)
            case ir.Load(place=ir.String(data=data)) if len(data) <= _MOST_PARTS:
                octets = data[: part.value.type.size]
                yield from ((part.offset + at, self.f.const(byte, 8)) for at, byte in enumerate(octets))
            case _:
                yield None

    def _load(self, address: Term, place: ir.Place) -> Value:
        return self.load(address, place.type, _bits(place), _is_packed(place))

    def _assign(self, e: ir.Assign | ir.Update) -> Value:
        key = self.register(e.place)
        address = self.memories.offset(0) if key else self.address(e.place)
        outer = previous = self._previous
        if isinstance(e, ir.Update):
            previous = self._previous = (self.held(key, e.type),) if key else self._load(address, e.place)
        value = self.value(e.value)
        self._previous = outer
        if key:
            self.state.registers[key] = value[0]
        else:
            value = self.store(address, e.place.type, value, _bits(e.place), _is_packed(e.place))
        return previous if isinstance(e, ir.Update) and e.yields_previous else value

    def initialize(self, local: ir.Local | ir.Temporary, parts: ir.Initializer | None) -> None:
        f, memories, variable = self.f, self.memories, self.variable(local)
        if key := self.register(local):
            self.state.registers.pop(key, None)
            if parts is None and local.name.startswith("#"):  # how the IR says "any value"
                self.state.registers[key] = f.var(local.type.size * 8)
            elif parts is not None:
                self.state.registers[key] = self.term(parts[-1].value) if parts else f.const(0, local.type.size * 8)
            return
        self.state.private.pop(variable, None)
        if parts is None:
            return
        mentions_itself = any(isinstance(node, ir.Local) and node.name == local.name for node in walk(parts))
        if mentions_itself or self.sequencing.conflict([part.value for part in parts], self.frames[-1].in_memory):
            raise GiveUp("the order of its initializers matters")
        if len(parts) > _MOST_PARTS:
            raise GiveUp("it has a long initializer")
        values, address = [self.value(part.value) for part in parts], self.local(local)
        if not (len(parts) == 1 and parts[0].value.type.size == variable.size):
            memory = self.open(address, memories.offset(variable.size), writes=True)
            for start, size in _merged(self._members(local.type, 0)):  # the padding stays indeterminate
                memory = memories.fill(memory, memories.advance(address, start), memories.offset(size), f.const(0, 8))
            self.close(address, memory)
        for part, value in zip(parts, values, strict=True):
            self.store(memories.advance(address, part.offset), part.value.type, value, part.bits)

    def _members(self, type: ir.Type, offset: int) -> Iterator[tuple[int, int]]:
        element = type
        while element.kind == "array" and element.target:
            element = element.target
        if element.kind != "record":
            yield offset, type.size
            return
        self.records.add(element.record)
        record = self.version.program.records[element.record]
        if type.size > _MOST_PARTS * element.size or any(field.bits for field in record.fields):
            raise GiveUp("it initialises bit-fields, or very many structs")
        for start in range(offset, offset + type.size, max(element.size, 1)):
            for field in record.fields[: 1 if record.union else None]:
                yield from self._members(field.type, start + field.offset)

    def _unsequenced(self, e: ir.Expr) -> Value:
        """The compiler picks an order. The other version does the same only if it has the very same expression."""
        nodes: list[Any] = list(walk(e))
        if any(isinstance(node, ir.Inline | ir.Check | ir.Unsupported | ir.Temporary) for node in nodes):
            raise GiveUp("its result depends on an order of evaluation")
        names = tuple(self.identity(node.name) for node in nodes if isinstance(node, ir.Global | ir.FunctionAddress))
        for node in nodes:
            if isinstance(node, ir.Call):
                self.note_unread(node)
        written = {
            key: node.place.type.size * 8
            for node in nodes
            if isinstance(node, ir.Assign | ir.Update) and (key := self.register(node.place))
        }
        arguments = list(self._previous if _uses_previous(e) else ())
        for local in dict.fromkeys(node for node in nodes if isinstance(node, ir.Local)):
            key = self.register(local)
            arguments.append(self.held(key, local.type) if key else self.local(local))
        what, results = ("unsequenced", self.version.shape(e), names), (*written.values(), *widths_of(e.type))
        words = self.event(what, tuple(arguments), results, "an expression whose order of evaluation matters")
        self.state.registers.update(zip(written, words, strict=False))
        return words[len(written) :]

    @abstractmethod
    def note_unread(self, e: ir.Call) -> None:
        """Takes note of a call that is not looked into."""


def _uses_previous(e: ir.Expr) -> bool:
    return any(isinstance(node, ir.Previous) for node in walk(e, lambda node: isinstance(node, ir.Update)))


def _bits(place: ir.Place) -> tuple[int, int] | None:
    return place.field.bits if isinstance(place, ir.Member) else None


def _is_packed(place: ir.Place) -> bool:
    size = min(place.type.size, 8)
    while isinstance(place, ir.Member | ir.Index):
        place = place.base
        if place.type.kind == "record" and 0 < place.type.alignment < size:
            return True
    return False


def _merged(ranges: Iterator[tuple[int, int]]) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for start, size in ranges:
        if joined and sum(joined[-1]) == start:
            joined[-1] = joined[-1][0], joined[-1][1] + size
        else:
            joined.append((start, size))
    return joined
