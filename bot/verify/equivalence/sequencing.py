"""Expressions whose meaning depends on an order of evaluation that C leaves to the compiler."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

from bot.c import ir
from bot.c.ir.walk import root_of, walk
from bot.verify.equivalence.library import ACCESSORS, READERS, plain_name
from bot.verify.equivalence.outcomes import GiveUp
from bot.verify.equivalence.symbols import Version


@dataclass(frozen=True)
class _Effects:
    reads_memory: bool
    acts: bool  # writes memory, or does what the world can see
    read: frozenset[str]  # registers
    written: frozenset[str]


def is_register(place: ir.Place, in_memory: frozenset[str]) -> bool:
    is_scalar = place.type.kind not in ("array", "record") and not place.type.volatile
    return isinstance(place, ir.Local) and is_scalar and place.name not in in_memory


class Sequencing:
    def __init__(self, version: Version) -> None:
        self._version = version
        self._pure: dict[str, bool] = {}

    def is_unspecified(self, e: ir.Expr, in_memory: frozenset[str]) -> bool:
        if isinstance(e, ir.Assign) and isinstance(e.place, ir.Local):
            if e.place.name in self._effects(e.value, in_memory).written:
                raise GiveUp("it changes a variable twice in one expression")
            return False
        within = isinstance(e, ir.Update) and self.conflict(_within(e.place), in_memory)
        return within or self.conflict(_operands(e), in_memory)

    def conflict(self, operands: Sequence[Any], in_memory: frozenset[str]) -> bool:
        effects = [self._effects(each, in_memory) for each in operands] if len(operands) > 1 else []
        pairs = list(permutations(effects, 2)) if any(each.acts or each.written for each in effects) else []
        if any(one.written & (other.read | other.written) for one, other in pairs):
            raise GiveUp("it changes a variable and uses it in one expression")
        return any(one.acts and (other.acts or other.reads_memory) for one, other in pairs)

    def _effects(self, code: Any, in_memory: frozenset[str]) -> _Effects:
        reads, acts, read, written = False, False, set[str](), set[str]()
        for node in walk(code):
            if isinstance(node, ir.Load | ir.Assign | ir.Update):
                if isinstance(node.place, ir.Local) and is_register(node.place, in_memory):
                    (read if isinstance(node, ir.Load) else written).add(node.place.name)
                else:
                    reads = True
                    acts |= not isinstance(node, ir.Load) or node.place.type.volatile
            elif isinstance(node, ir.Call):
                reads |= not (isinstance(node.callee, ir.FunctionAddress) and node.callee.name in ACCESSORS)
            acts |= self._acts(node)
        return _Effects(reads, acts, frozenset(read), frozenset(written))

    def _acts(self, node: Any) -> bool:
        if isinstance(node, ir.Call):
            return not (isinstance(node.callee, ir.FunctionAddress) and self.is_pure(node.callee.name))
        return isinstance(node, ir.Check | ir.Unsupported)

    def is_pure(self, key: str) -> bool:
        function = self._version.program.functions.get(key)
        if function is None:
            return plain_name(key) in READERS or key in ACCESSORS
        if key not in self._pure:
            self._pure[key] = False  # while it is looked at, which covers recursion
            self._pure[key] = function.body is not None and not any(map(self._acts_outside, walk(function.body)))
        return self._pure[key]

    def _acts_outside(self, node: Any) -> bool:
        if isinstance(node, ir.Assign | ir.Update) and not isinstance(root_of(node.place), ir.Local):
            return True
        return (isinstance(node, ir.Load) and node.place.type.volatile) or self._acts(node)


def _operands(e: ir.Expr) -> Sequence[Any]:
    match e:
        case ir.Binary() | ir.PointerDifference():
            return e.left, e.right
        case ir.PointerAdd():
            return e.pointer, e.index, e.scale
        case ir.Call():
            return e.callee, *e.arguments
        case ir.Load() | ir.AddressOf():
            return _within(e.place)
        case ir.Assign():
            return *_within(e.place), e.value
        case ir.Update():
            return ir.Load(e.type, e.place), e.value
    return ()


def _within(place: ir.Place) -> Sequence[Any]:
    match place:
        case ir.Deref():
            return (place.pointer,)
        case ir.Member():
            return _within(place.base)
        case ir.Index():
            return *_within(place.base), place.index
        case ir.Temporary():
            return (place.value,)
    return ()
