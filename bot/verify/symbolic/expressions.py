"""Evaluates expressions."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

from bot.c import ir
from bot.verify.formula import floats
from bot.verify.formula.terms import Term, from_float
from bot.verify.symbolic.arithmetic import COMPARISONS
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.order import Order
from bot.verify.symbolic.places import bits_of
from bot.verify.symbolic.state import Impossible, State, merge_all
from bot.verify.symbolic.trace import NOWHERE, Plan
from bot.verify.symbolic.values import Value

Sides = tuple[State | None, State | None]


class Expressions(Order):
    """One rule for each kind of expression.

    A rule leaves in `state` the runs that come out of the expression, merged again, and returns their value.
    """

    def __init__(self, code: Code, plan: Plan, entry: str, deadline: float, stopped: Callable[[], bool]) -> None:
        super().__init__(code, plan, entry, deadline, stopped)
        self._previous: Callable[[], Value] = lambda: self.zero
        self._rules: dict[type, Callable[[Any], Value]] = {
            ir.Constant: self._constant,
            ir.FunctionAddress: self._function_address,
            ir.Load: self._load,
            ir.AddressOf: self.address_of,
            ir.Cast: self._cast,
            ir.Unary: self._unary,
            ir.Binary: self._binary,
            ir.PointerAdd: self._pointer_add,
            ir.PointerDifference: self._pointer_difference,
            ir.Logical: self._logical,
            ir.Conditional: lambda e: self.either(
                self.branch(e.condition),
                lambda: self.value(e.then),
                lambda: self.value(e.otherwise),
                void=e.type.kind == "void",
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

    @abstractmethod
    def call(self, e: ir.Call) -> Value: ...

    @abstractmethod
    def inline(self, e: ir.Inline) -> Value: ...

    @abstractmethod
    def check(self, e: ir.Check) -> Value: ...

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
        self.halfway(e)
        return self.value(e.second)

    def _cast(self, e: ir.Cast) -> Term:
        value, pointee = self.term(e.operand), e.operand.type.target
        if pointee and pointee.kind == "record":  # a pointer to a struct ranges over all its members
            self.members.derive(value, None)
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
        moved = self.advance(pointer, self.f.sub(self.zero, distance) if e.subtract else distance)
        return self.members.derive(moved, self.members.get(pointer))

    def _pointer_difference(self, e: ir.PointerDifference) -> Term:
        a, b = self._pair(e, e.left, e.right)
        distance = self.f.sub(*(self.offsets_in_one_block(a, b) or (a, b)))
        return self.f.apply("sdiv", self.width, distance, self.f.resize(self.term(e.scale), self.width, False))

    # Branching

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

    # Assignments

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
        return self.store(address, e.place.type, bits_of(e.place), value)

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
            value = self.store(address, e.place.type, bits_of(e.place), value)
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
        return self.store((pointer, getattr(e.place, "at", NOWHERE)), e.place.type, bits_of(e.place), value)
