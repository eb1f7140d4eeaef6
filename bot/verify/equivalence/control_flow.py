"""The loops of a body, and which of its variables matter at their heads."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from bot.c import ir
from bot.c.ir.walk import root_of, walk
from bot.verify.equivalence.outcomes import GiveUp


@dataclass(frozen=True)
class Carried:
    """A variable that one round of a loop hands to the next."""

    local: ir.Local
    step: int | None  # what the loop adds to it, if that is all that it does


def in_memory(function: ir.Function) -> frozenset[str]:
    """The scalar locals whose address is taken."""
    roots = (root_of(node.place) for node in walk(function.body) if isinstance(node, ir.AddressOf))
    return frozenset(root.name for root in roots if isinstance(root, ir.Local))


class ControlFlow:
    def __init__(self, body: ir.Body, result: ir.Expr | None = None) -> None:
        self.body, self._result = body, result
        self.loops: dict[int, int] = {}  # from its first instruction to just past its last
        for at in range(len(body)):
            self.loops |= {target: at + 1 for target in self._targets(at) if target <= at}
        for start in sorted(self.loops, reverse=True):
            while (end := max(e for s, e in self.loops.items() if start <= s < self.loops[start])) > self.loops[start]:
                self.loops[start] = end
        for at in range(len(body)):
            for start, end in self.loops.items():
                if not start <= at < end and any(start < target < end for target in self._targets(at)):
                    raise GiveUp("it jumps into a loop")
        for at, each in enumerate(body):
            if isinstance(each, ir.Declare) and any(
                start <= at < end < (each.until or len(body)) for start, end in self.loops.items()
            ):
                raise GiveUp("it jumps back over a declaration")

    def _targets(self, at: int) -> list[int]:
        match self.body[at]:
            case ir.Jump(condition=ir.Constant(value=value)) as jump if bool(value) != jump.when:
                return []
            case ir.Jump() as jump:
                return [jump.target]
            case ir.Switch() as switch:
                return [switch.default, *(target for _, _, target in switch.cases)]
        return []

    def declared(self, start: int) -> set[str]:
        return {node.variable.name for node in walk(self._loop(start)) if isinstance(node, ir.Declare)}

    def assigned(self, start: int) -> dict[str, list[ir.Assign | ir.Update]]:
        writes: dict[str, list[ir.Assign | ir.Update]] = {}
        for node in walk(self._loop(start)):
            if isinstance(node, ir.Assign | ir.Update) and isinstance(node.place, ir.Local):
                writes.setdefault(node.place.name, []).append(node)
        return writes

    def carried(self, start: int, outliving: Collection[str]) -> list[Carried]:
        """`outliving` may be read after this body ends, as the variables around a statement expression are."""
        return [
            Carried(writes[0].place, _step(writes))  # type: ignore[arg-type]
            for name, writes in self.assigned(start).items()
            if name in self._live[start] or name in outliving
        ]

    def _loop(self, start: int) -> ir.Body:
        return self.body[start : self.loops[start]]

    @cached_property
    def _live(self) -> list[set[str]]:
        """For each instruction, the locals that may be read from there on before they are set."""
        body = self.body
        effects = [_reads_and_sets(instruction) for instruction in body]
        live = [*(set[str]() for _ in body), _locals(self._result)]
        growing = True
        while growing:
            growing = False
            for at in reversed(range(len(body))):
                reads, sets = effects[at]
                instruction = body[at]
                leaves = isinstance(instruction, ir.Return | ir.Switch) or (
                    isinstance(instruction, ir.Jump) and instruction.condition is None
                )
                following = self._targets(at) + ([] if leaves else [at + 1])
                now = reads | {name for target in following for name in live[target] if name != sets}
                growing |= now != live[at]
                live[at] = now
        return live


def _locals(code: object) -> set[str]:
    return {node.name for node in walk(code) if isinstance(node, ir.Local)}


def _reads_and_sets(instruction: ir.Instruction) -> tuple[set[str], str | None]:
    match instruction:
        case ir.Evaluate(value=ir.Assign(place=ir.Local(name=name), value=value)):
            return _locals(value), name
        case ir.Declare():
            return _locals((instruction.initializer, instruction.size)), instruction.variable.name
    return _locals(instruction), None


def _step(writes: list[ir.Assign | ir.Update]) -> int | None:
    value = writes[0].value
    while isinstance(value, ir.Cast):
        value = value.operand
    if len(writes) > 1 or isinstance(writes[0], ir.Assign):
        return None
    if isinstance(value, ir.Binary) and value.op in ("+", "-") and (step := _number(value.right)):
        return step if value.op == "+" else -step
    if isinstance(value, ir.PointerAdd) and (step := _number(value.index) * _number(value.scale)):
        return -step if value.subtract else step
    return None


def _number(value: ir.Expr) -> int:
    if isinstance(value, ir.Cast):
        return _number(value.operand)
    return value.value if isinstance(value, ir.Constant) and isinstance(value.value, int) else 0
