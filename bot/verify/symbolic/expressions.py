"""Evaluates expressions and the places that they name."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from bot.c import ir
from bot.verify.formula import floats
from bot.verify.formula.terms import Term, from_float, limits
from bot.verify.symbolic.arithmetic import COMPARISONS, Arithmetic
from bot.verify.symbolic.code import Code
from bot.verify.symbolic.state import Aggregate, Block, Impossible, State, Value, merge_all
from bot.verify.symbolic.trace import NOWHERE, Plan

Sides = tuple[State | None, State | None]
Address = tuple[Term, ir.Location]


class Expressions(Arithmetic):
    def __init__(self, code: Code, plan: Plan, entry: str, deadline: float, stopped: Callable[[], bool]) -> None:
        super().__init__(code, plan, entry, deadline, stopped)
        self.named_blocks: dict[Hashable, Block] = {}
        self._previous: Callable[[], Value] = lambda: self.zero
        self._rules: dict[type, Callable[[Any], Value]] = {
            ir.Constant: self._constant,
            ir.FunctionAddress: self._function_address,
            ir.Load: self._load,
            ir.AddressOf: lambda e: self.address(e.place, one_past=True)[0],
            ir.Cast: self._cast,
            ir.Unary: self._unary,
            ir.Binary: self._binary,
            ir.PointerAdd: self._pointer_add,
            ir.PointerDifference: self._pointer_difference,
            ir.Logical: self._logical,
            ir.Conditional: lambda e: self.either(
                self.branch(e.condition), lambda: self.value(e.then), lambda: self.value(e.otherwise)
            ),
            ir.Assign: self._assign,
            ir.Update: self._update,
            ir.Previous: lambda e: self._previous(),
            ir.Call: self.call,
            ir.Sequence: self._sequence,
            ir.Inline: self.inline,
            ir.Check: self.check,
            ir.Unsupported: self._unsupported,
        }

    def call(self, e: ir.Call) -> Value:
        raise NotImplementedError

    def inline(self, e: ir.Inline) -> Value:
        raise NotImplementedError

    def check(self, e: ir.Check) -> Value:
        raise NotImplementedError

    def global_block(self, name: str) -> Block:
        raise NotImplementedError

    def value(self, e: ir.Expr) -> Value:
        return self._rules[type(e)](e)

    def term(self, e: ir.Expr) -> Term:
        return self._rules[type(e)](e)  # type: ignore[return-value]

    def _unsupported(self, e: ir.Unsupported) -> Value:
        raise self.stuck(e.what, e.at)

    def _constant(self, e: ir.Constant) -> Term:
        width = e.type.size * 8
        return self.f.const(from_float(e.value, width) if e.type.kind == "float" else e.value, width)  # type: ignore[arg-type]

    def _function_address(self, e: ir.FunctionAddress) -> Term:
        key = ("function", e.name)
        if key not in self.named_blocks:
            self.named_blocks[key] = self.new_block("function", e.name, self.offset(1))
            self.named_blocks[key].constant = True
        return self.pointer_to(self.named_blocks[key])

    def _sequence(self, e: ir.Sequence) -> Value:
        self.value(e.first)
        return self.value(e.second)

    def _cast(self, e: ir.Cast) -> Term:
        value = self.term(e.operand)
        return self.zero if e.type.kind == "void" else self.convert(value, e.operand.type, e.type)

    def _unary(self, e: ir.Unary) -> Term:
        f, value = self.f, self.term(e.operand)
        if e.op == "!":
            return f.number(f.not_(self.truth(value, e.operand.type)), e.type.size * 8)
        if e.op == "~":
            return f.apply("bitxor", value.width, value, f.const(-1, value.width))
        if e.type.kind == "float":
            return floats.negate(f, value)
        return self.binary("-", e.type, f.const(0, value.width), value, e.at)

    def _pair(self, e: ir.Expr, left: ir.Expr, right: ir.Expr) -> Any:
        if self.code.is_simple(e):
            return self._rules[type(left)](left), self._rules[type(right)](right)
        return self.operands((left, right))

    def _binary(self, e: ir.Binary) -> Term:
        if e.op in COMPARISONS:
            return self.f.number(self._comparison(e), e.type.size * 8)
        a, b = self._pair(e, e.left, e.right)
        return self.binary(e.op, e.type, a, b, e.at)

    def _comparison(self, e: ir.Binary) -> Term:
        a, b = self._pair(e, e.left, e.right)
        return self.state.decide(self.compare(e.op, e.left.type, a, b))

    def _pointer_add(self, e: ir.PointerAdd) -> Term:
        pointer, index = self._pair(e, e.pointer, e.index)
        distance = self._scaled(self.subscript(index, e.index.type.signed), e.scale)
        return self.advance(pointer, self.f.sub(self.zero, distance) if e.subtract else distance)

    def _scaled(self, index: Term, scale: ir.Expr) -> Term:
        return self.f.mul(index, self.f.resize(self.term(scale), self.width, False))

    def _pointer_difference(self, e: ir.PointerDifference) -> Term:
        a, b = self._pair(e, e.left, e.right)
        distance = self.f.sub(*(self.offsets_in_one_block(a, b) or (a, b)))
        return self.f.apply("sdiv", self.width, distance, self.f.resize(self.term(e.scale), self.width, False))

    # Order and branching

    def operands(self, operands: Sequence[ir.Expr]) -> list[Value]:
        """C does not say in which order operands are evaluated, so where that matters either end may go first."""
        if not self.code.order_matters(operands):
            return [self.value(operand) for operand in operands]
        sides = self.split(self.f.var(1))
        keys = [("operand", self.f.fresh_name()) for _ in operands]
        pairs = list(zip(keys, operands, strict=True))

        def in_order(pairs: list[tuple[Any, ir.Expr]]) -> Value:
            for key, operand in pairs:
                value = self.value(operand)
                self.state.put(key, value)
            return self.zero

        self.either(sides, lambda: in_order(pairs), lambda: in_order(pairs[::-1]))
        return [self.take(key) for key in keys]

    def take(self, key: Hashable) -> Value:
        value = self.state.memory[key]
        self.state.forget(key)
        assert isinstance(value, Term | Aggregate)
        return value

    def either(self, sides: Sequence[State | None], *arms: Callable[[], Value]) -> Value:
        """Evaluates each arm in its own runs, and merges them."""
        live = [(state, arm) for state, arm in zip(sides, arms, strict=True) if state]
        if len(live) == 1:
            self.state = live[0][0]
            return live[0][1]()
        ends = []
        for self.state, arm in live:
            try:
                value = arm()
            except Impossible:
                continue
            self.state.put("either", value)
            ends.append(self.state)
        if not ends:
            raise Impossible
        self.state = merge_all(ends)
        return self.take("either")

    def _logical(self, e: ir.Logical) -> Value:
        width = e.type.size * 8
        return self.either(self.branch(e), lambda: self.f.const(1, width), lambda: self.f.const(0, width))

    def branch(self, e: ir.Expr) -> Sides:
        """The runs in which an expression is true, and those in which it is false."""
        if isinstance(e, ir.Unary) and e.op == "!":
            yes, no = self.branch(e.operand)
            return no, yes
        if isinstance(e, ir.Logical):
            order = 1 if e.op == "&&" else -1
            onward, settled = self.branch(e.left)[::order]
            if onward:
                self.state = onward
                onward, also = self.branch(e.right)[::order]
                settled = merge_all([settled, also]) if settled and also else settled or also
            return (onward, settled) if order == 1 else (settled, onward)
        try:
            if isinstance(e, ir.Binary) and e.op in COMPARISONS:
                return self.split(self._comparison(e))
            return self.split(self.truth(self.term(e), e.type))
        except Impossible:
            return None, None

    # Places

    def register(self, place: ir.Place) -> Hashable | None:
        if isinstance(place, ir.Local) and place.type.kind not in ("array", "record"):
            frame = self.frames[-1]
            if place.name not in frame.in_memory:
                return frame.context, place.name
        return None

    def local_block(self, name: str, type: ir.Type) -> Block:
        key = (self.frames[-1].context if self.frames else 0, name)
        if key not in self.named_blocks:
            self.named_blocks[key] = self.new_block("local", name, self.offset(type.size))
        return self.named_blocks[key]

    def address(self, place: ir.Place, one_past: bool = False) -> Address:
        match place:
            case ir.Local():
                return self.pointer_to(self.local_block(place.name, place.type)), NOWHERE
            case ir.Global():
                return self.pointer_to(self.global_block(place.name)), NOWHERE
            case ir.Deref():
                return self.term(place.pointer), place.at
            case ir.Member():
                pointer, at = self.address(place.base)
                return self.advance(pointer, self.offset(place.field.offset)), at
            case ir.Index():
                return self._element(place, one_past), place.at
            case ir.String():
                return self.pointer_to(self._literal(place.data)), NOWHERE
        block = self.local_block(place.name, place.type)
        self.initialize(block, place.value)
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
        return self.advance(pointer, self._scaled(self.subscript(index, place.index.type.signed), place.scale))

    def _literal(self, data: bytes) -> Block:
        if data not in self.named_blocks:
            block = self.named_blocks[data] = self.new_block("literal", "a string", self.offset(len(data)))
            block.initial, block.constant = self.zeroed(), True
            block.initial.cells.update((at, self.f.const(byte, 8)) for at, byte in enumerate(data))
        return self.named_blocks[data]

    def initialize(self, block: Block, initializer: ir.Initializer | None) -> None:
        values = self.operands([part.value for part in initializer or ()])
        whole = len(values) == 1 and initializer and block.size is self.offset(initializer[0].value.type.size)
        self.state.put(block, self.arbitrary() if initializer is None or whole else self.zeroed())
        if initializer is None:
            self.note_junk()
        self.writes.append((block, limits(self.width)))
        if self.frames and block.kind == "local":
            self.frames[-1].keys[block] = None
        for part, value in zip(initializer or (), values, strict=True):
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
            value = self.snapshot(pointer, self.offset(type.size), at)
            return Aggregate(self.arbitrary(), self.zero) if type.volatile else value
        if type.volatile:
            self.remark("loose", "a volatile value")
            return self.any_value(type)
        if bits := _bits(place):
            word = self._read_bytes(pointer, (sum(bits) + 7) // 8, at)
            top = f.apply("shl", 64, word, f.const(64 - sum(bits), 64))
            return f.resize(
                f.apply("ashr" if type.signed else "lshr", 64, top, f.const(64 - bits[1], 64)), type.size * 8, True
            )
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
            self.remark("prefer", "small", plain)
        return word

    def _read_bytes(self, pointer: Term, count: int, at: ir.Location) -> Term:
        f, word = self.f, self.f.const(0, 64)
        for index in range(count):
            byte = f.resize(self.read(self.advance(pointer, self.offset(index)), 1, at), 64, False)
            word = f.apply("bitor", 64, word, f.apply("shl", 64, byte, f.const(8 * index, 64)))
        return word

    def store(self, address: Address, type: ir.Type, bits: tuple[int, int] | None, value: Value) -> Value:
        """Returns what the place then holds."""
        f, (pointer, at) = self.f, address
        if isinstance(value, Aggregate):
            self.paste(pointer, self.offset(type.size), value, at)
        elif value.width > 64:
            raise self.stuck("a 128-bit integer in memory", at)
        elif bits is None:
            self.write(pointer, value, at)
        else:
            count, mask = (sum(bits) + 7) // 8, (1 << bits[1]) - 1 << bits[0]
            moved = f.apply("shl", 64, f.resize(value, 64, False), f.const(bits[0], 64))
            kept = f.apply("bitand", 64, self._read_bytes(pointer, count, at), f.const(~mask, 64))
            word = f.apply("bitor", 64, kept, f.apply("bitand", 64, moved, f.const(mask, 64)))
            for index in range(count):
                byte = f.resize(f.apply("lshr", 64, word, f.const(8 * index, 64)), 8, False)
                self.write(self.advance(pointer, self.offset(index)), byte, at)
            spare = f.const(value.width - bits[1], value.width)
            return f.apply(
                "ashr" if type.signed else "lshr", value.width, f.apply("shl", value.width, value, spare), spare
            )
        return value

    def _assign(self, e: ir.Assign) -> Value:
        key = self.register(e.place)
        if key is not None:
            value = self.value(e.value)
            self.state.put(key, value)
            return value
        pointer: Any
        if self.code.order_matters(operands := self.code.sides(e)):
            pointer, value = self.operands(operands)
            address = (pointer, getattr(e.place, "at", NOWHERE))
        else:
            value = self.value(e.value)
            address = self.address(e.place)
        return self.store(address, e.place.type, _bits(e.place), value)

    def _update(self, e: ir.Update) -> Value:
        key, outer = self.register(e.place), self._previous
        if key is None and not e.yields_previous and self.code.reads_late(e):
            return self._update_late(e)
        address = self.address(e.place) if key is None else (self.zero, NOWHERE)
        previous = self.fetch(address, e.place) if key is None else self._held(key, e.place.type)
        self._previous = lambda: previous
        try:
            value = self.value(e.value)
        finally:
            self._previous = outer
        if key is None:
            value = self.store(address, e.place.type, _bits(e.place), value)
        else:
            self.state.put(key, value)
        return previous if e.yields_previous else value

    def _update_late(self, e: ir.Update) -> Value:
        key, outer = ("place", self.f.fresh_name()), self._previous

        def read() -> Value:
            address = self.address(e.place)
            self.state.put(key, address[0])
            return self.fetch(address, e.place)

        self._previous = read
        try:
            value = self.value(e.value)
        finally:
            self._previous = outer
        pointer: Any = self.take(key)
        return self.store((pointer, getattr(e.place, "at", NOWHERE)), e.place.type, _bits(e.place), value)


def _bits(place: ir.Place) -> tuple[int, int] | None:
    return place.field.bits if isinstance(place, ir.Member) else None
