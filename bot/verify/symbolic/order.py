"""The order in which operands are evaluated, which C leaves open."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import permutations

from bot.c import ir
from bot.verify.formula.terms import Term
from bot.verify.symbolic.call_graph import ACCESSED, Code
from bot.verify.symbolic.remarks import ACCESS, EDGE, EVERYWHERE, LOOSE, OVERLAP, PREFER, UNCHECKED, VOLATILE, Remark
from bot.verify.symbolic.state import Impossible, State, merge_all
from bot.verify.symbolic.trace import Plan
from bot.verify.symbolic.values import Aggregate, Block, Value
from bot.verify.symbolic.volatile import Volatiles

_IN_ANY_ORDER = frozenset((ACCESS, EDGE, EVERYWHERE, LOOSE, OVERLAP, PREFER, UNCHECKED, VOLATILE))


@dataclass(frozen=True)
class _Footprint:
    """What evaluating one operand did, on any of its paths."""

    reads: frozenset[Block]
    writes: frozenset[Block]
    has_events: bool  # such as input, an allocation or a visit to a claim

    def disturbs(self, other: "_Footprint") -> bool:
        used = other.reads | other.writes
        if (self.has_events and other.has_events) or not self.writes.isdisjoint(used):
            return True
        written, touched = ({block.kind for block in blocks} & {"input", "global"} for blocks in (self.writes, used))
        return bool(written and touched and "input" in written | touched)  # a caller may have aliased them


class Order(Volatiles):
    """Evaluates operands so that the trace covers the orders that compilers choose.

    Operands that use disjoint memory and lose no run commute, so one order stands for all. Any others are evaluated
    from either end, under a free choice.
    """

    def __init__(self, code: Code, plan: Plan, entry: str, deadline: float, stopped: Callable[[], bool]) -> None:
        super().__init__(code, plan, entry, deadline, stopped)
        self._amid: dict[tuple[int, int], Callable[[], object]] = {}  # by node and depth: see `halfway`
        self._entangled: set[tuple[int, ...]] = set()  # operands that were once seen not to commute

    @abstractmethod
    def value(self, e: ir.Expr) -> Value: ...

    def operands(self, operands: Sequence[ir.Expr]) -> list[Value]:
        if not self.code.order_matters(operands):
            return [self.value(operand) for operand in operands]
        forwards = list(range(len(operands)))
        orders = [forwards, forwards[::-1]]
        if len(operands) > 2 and any(each.type.kind == "record" for each in operands):
            # gcc copies a struct only when it makes the call.
            orders.append(sorted(orders[1], key=lambda at: operands[at].type.kind == "record"))
        return self._if_commuting(operands) or self._in_orders(operands, orders)

    def halfway(self, node: ir.Call | ir.Sequence) -> None:
        """Called between a call's arguments and the call, and at a comma, where gcc may fit in the other operands."""
        if self._amid and (others := self._amid.pop((id(node), len(self.frames)), None)):
            others()

    def _split_by_gcc(self, operand: ir.Expr, operands: Sequence[ir.Expr]) -> ir.Expr | None:
        """`a + (f(), g())` becomes `f(), a + g()`, and `a[n] = f(g())` finds its place between the two calls."""
        if isinstance(operand, ir.Call) and operands[0].type is ACCESSED:
            return None if all(map(self.code.is_pure, operand.arguments)) else operand
        while isinstance(operand, ir.Cast | ir.Unary):
            operand = operand.operand
        return operand if isinstance(operand, ir.Sequence) and not self.code.is_pure(operand.first) else None

    def _hoisted(self, e: ir.Expr) -> list[ir.Sequence]:
        """The commas with effects that gcc moves out through the operators around them."""
        match e:
            case ir.Sequence() if not self.code.is_pure(e.first):
                return [e, *self._hoisted(e.second)]
            case ir.Sequence(second=inner) | ir.Cast(operand=inner) | ir.Unary(operand=inner):
                return self._hoisted(inner)
            case ir.Binary(left=left, right=right) | ir.PointerAdd(pointer=left, index=right):
                return self._hoisted(left) + self._hoisted(right)
        return []

    def initial_values(self, parts: ir.Initializer) -> list[Value]:
        """gcc evaluates designated values in the order of the members, and clang as they are written."""
        values, written = [part.value for part in parts], list(range(len(parts)))
        by_place = sorted(written, key=lambda at: (parts[at].offset, parts[at].bits or (0, 0)))
        if by_place == written or all(map(self.code.is_pure, values)):
            return self.operands(values)
        # Registers leave no footprint.
        tried = None if any(map(self.code.assigns, values)) else self._if_commuting(values)
        return tried or self._in_orders(values, [written, by_place])

    def _if_commuting(self, operands: Sequence[ir.Expr]) -> list[Value] | None:
        """Their values if they commute. Otherwise all is as it was."""
        key = tuple(map(id, operands))
        if key in self._entangled or any(map(self.code.acts_inside, operands)):  # that may be on a register
            return None
        before, mark, halts, outer = self.state, self.mark(), self.halts, self.reads
        blind = self.scrambles, self.frees
        values, prints = [], []
        self.state = before.fork(self.f.true)
        try:
            for operand in operands:
                start, self.reads = self.mark(), {}
                values.append(self.value(operand))
                steps = self.trace.steps[start.steps :]
                has_events = any(isinstance(step, Remark) and step.kind not in _IN_ANY_ORDER for step in steps)
                writes = frozenset(block for block, _ in self.writes[start.writes :])
                prints.append(_Footprint(frozenset(self.reads), writes, has_events))
                if outer is not None:
                    outer.update(self.reads)
                if self.state.guard is not before.guard or blind != (self.scrambles, self.frees):
                    break
            else:
                active = [each for each in prints if each.reads or each.writes or each.has_events]
                if not any(a.disturbs(b) for a, b in permutations(active, 2)):
                    return values
        except Impossible:
            pass
        finally:
            self.reads = outer
        self._entangled.add(key)
        self.rewind(mark)
        self.state, self.halts = before, halts
        return None

    def _in_orders(self, operands: Sequence[ir.Expr], orders: list[list[int]]) -> list[Value]:
        commas = [comma for each in operands for comma in self._hoisted(each)]
        if len(commas) > 1 or (
            commas and not any(self._split_by_gcc(each, operands) is commas[0] for each in operands)
        ):
            raise self.stuck(
                "a comma within operands whose order matters", getattr(operands[-1], "at", self.frames[-1].function.at)
            )
        keys = [("operand", self.f.fresh_name()) for _ in operands]

        def in_order(order: list[int]) -> Value:
            for at in order:
                value = self.value(operands[at])
                self.state.put(keys[at], value)
            return self.zero

        def amid(at: int, node: ir.Expr) -> Value:
            hook = (id(node), len(self.frames))
            self._amid[hook] = lambda: in_order([other for other in orders[0] if other != at])
            try:
                return in_order([at])
            finally:
                self._amid.pop(hook, None)

        arms: list[Callable[[], Value]] = [partial(in_order, order) for order in orders]
        arms += [
            partial(amid, at, node) for at, each in enumerate(operands) if (node := self._split_by_gcc(each, operands))
        ]
        sides = []
        for _ in arms[1:]:
            side, rest = self.split(self.f.var(1))
            assert rest
            sides.append(side)
            self.state = rest
        self.either([*sides, self.state], *arms)
        return [self.take(key) for key in keys]

    def take(self, key: Hashable) -> Value:
        value = self.state.memory[key]
        self.state.forget(key)
        assert isinstance(value, Term | Aggregate)
        return value

    def either(self, sides: Sequence[State | None], *arms: Callable[[], Value], void: bool = False) -> Value:
        """Evaluates each arm in its own runs, and merges them. With `void` their values, of any width, are dropped."""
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
            self.state.put("either", self.zero if void else value)
            ends.append(self.state)
        if not ends:
            raise Impossible
        self.state = merge_all(ends)
        return self.take("either")
