"""Objects that something outside the run may change: volatile and atomic ones, and the registers of devices."""

from collections.abc import Callable

from bot.c import ir
from bot.verify.formula.terms import Term
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.contents import Contents, Either
from bot.verify.symbolic.places import Address, Places
from bot.verify.symbolic.remarks import LOOSE, PREFER, VOLATILE, Approximation, Cause, Remark, Undisturbed
from bot.verify.symbolic.trace import Check, Plan
from bot.verify.symbolic.values import Aggregate, Block, Value

_LARGEST_DEVICE = 1 << 24  # bytes of registers that one index ranges over


class Volatiles(Places):
    """A read gives what was last written, unless something else has written the object: then it gives anything.

    Whether anything does is one free choice for each name, and each read checks it under the key `Undisturbed`. So a
    proof holds whatever else goes on, unless it assumes that key, and then it lists it as a condition.
    """

    def __init__(self, code: Code, plan: Plan, entry: str, deadline: float, stopped: Callable[[], bool]) -> None:
        super().__init__(code, plan, entry, deadline, stopped)
        self._disturbed: dict[str, Term] = {}

    def fetch(self, address: Address, place: ir.Place) -> Value:
        type = place.type
        if not type.volatile:
            return super().fetch(address, place)
        if self._is_device(address[0]):
            self.approximate(Cause.VOLATILE)
            return Aggregate(self.arbitrary(), self.zero) if type.kind == "record" else self.any_value(type)
        value = super().fetch(address, place)
        blocks = (target.block for target in self.live_targets(address[0]))
        shared = [block for block in blocks if block and (block.kind == "global" or block in self.escaped)]
        if not shared:
            return value
        if all(map(self._is_out_of_reach, shared)):
            if not type.atomic:
                self.remark(VOLATILE, _name_of(place))
            return value
        return self._unless_disturbed(value, place)

    def store(self, address: Address, type: ir.Type, bits: tuple[int, int] | None, value: Value) -> Value:
        if not (type.volatile and self._is_device(address[0])):
            return super().store(address, type, bits, value)
        if isinstance(value, Term):
            self.expose(value)
        if self.exposed:  # the device may have been given their addresses
            self.scramble_escaped(False)
        return self.low_bits(value, bits[1], type.signed) if bits and isinstance(value, Term) else value

    def _is_device(self, pointer: Term) -> bool:
        if pointer.op == "const":
            return pointer.lo != 0
        lo, hi = self.state.span(pointer)
        return hi - lo < _LARGEST_DEVICE and (lo >= 4096 or hi < 0)

    def _is_out_of_reach(self, block: Block) -> bool:
        """Whether no code but this run's could write it. Taking that for granted keeps known values known."""
        is_private = block.kind != "global" or self.code.globals[block.label].static
        return is_private and block not in self.exposed and self.code.is_closed and not self.others_may_run

    def _unless_disturbed(self, value: Value, place: ir.Place) -> Value:
        f, name, guard = self.f, _name_of(place), self.state.guard
        if name not in self._disturbed:
            self._disturbed[name] = f.var(1)
        disturbed = self._disturbed[name]
        self.trace.steps.append(Check(Undisturbed(name), guard, f.not_(disturbed)))
        self.trace.steps.append(Remark(LOOSE, f.and_(guard, disturbed), Approximation(Cause.VOLATILE)))
        self.remark(PREFER, "faithful", f.not_(disturbed))
        if place.type.atomic and not self.predicate:  # with the other thread's write come all its earlier ones
            self.scramble_escaped(True, disturbed)
        if isinstance(value, Aggregate):
            return Aggregate(Contents(Either(disturbed, self.arbitrary(), value.contents)), value.offset)
        return f.ite(disturbed, self.any_value(place.type), value)


def _name_of(place: ir.Place) -> str:
    match place:
        case ir.Local() | ir.Global():
            return place.name.rpartition("::")[2].partition("#")[0] or "the object"
        case ir.Member() if place.field.name:
            return place.field.name
        case ir.Member() | ir.Index():
            return _name_of(place.base)
        case ir.Deref():
            pointer = place.pointer
            while isinstance(pointer, ir.Cast | ir.PointerAdd):
                pointer = pointer.operand if isinstance(pointer, ir.Cast) else pointer.pointer
            if isinstance(pointer, ir.AddressOf):
                return _name_of(pointer.place)
            if isinstance(pointer, ir.Load | ir.Update) and not _name_of(pointer.place).startswith(("__", "the ")):
                return f"what {_name_of(pointer.place)} points to"
    return f"the {'atomic' if place.type.atomic else 'volatile'} {place.type.spelling}"
