"""gcc's `__atomic` and `__sync` builtins, and so all of <stdatomic.h>, as plain operations on an atomic object.

clang refuses them on `_Atomic` types, so macros turn each into a call of an undeclared function, which takes anything.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from bot.c import ir
from bot.c.ir.walk import walk
from bot.c.lowering.libclang import Node
from bot.c.lowering.types import INT, VOID, Refusal, atomic, convert, integer, target_of

if TYPE_CHECKING:
    from bot.c.lowering.expressions import Expressions

PREFIX = "__fb_builtin"
_OPERATORS = {"add": "+", "sub": "-", "and": "&", "or": "|", "xor": "^", "nand": "&"}
_UPDATES = ("__atomic_fetch_{}", "__atomic_{}_fetch", "__sync_fetch_and_{}", "__sync_{}_and_fetch")
_RESULTS = {
    "__typeof__((void)0, *(p))": (
        *("__atomic_load_n", "__atomic_exchange_n", "__sync_val_compare_and_swap", "__sync_lock_test_and_set"),
        *(name.format(operator) for name in _UPDATES for operator in _OPERATORS),
    ),
    "_Bool": (
        *("__atomic_compare_exchange_n", "__atomic_compare_exchange", "__sync_bool_compare_and_swap"),
        "__atomic_test_and_set",
    ),
    "void": (
        *("__atomic_load", "__atomic_store", "__atomic_store_n", "__atomic_exchange", "__atomic_clear"),
        *("__sync_lock_release", "__atomic_thread_fence", "__atomic_signal_fence", "__sync_synchronize"),
    ),
}
_BOOL, _BYTE = ir.Type("bool", 1, "_Bool"), integer(1, signed=False)


def flags_for(text: str) -> list[str]:
    if "__atomic_" not in text and "__sync_" not in text:
        return []
    return [
        f"-D{name}(p,...)=(({result}){PREFIX}{name}(p __VA_OPT__(,) __VA_ARGS__))"
        for result, names in _RESULTS.items()
        for name in names
    ]


def readable(text: str) -> str:
    """clang refuses to initialize an `_Atomic struct`, which `atomic_flag` is. Offsets stay as they were."""
    return text.replace("typedef _Atomic struct", "typedef         struct")


def call(expressions: Expressions, name: str, arguments: list[Node], at: ir.Location) -> ir.Expr:
    values = [expressions.value(argument) for argument in arguments]
    if sum(map(_acts, values)) > 1:
        raise Refusal(f"side effects in several arguments of {name}")
    return _Operation(expressions, at).lower(name, values)


def _acts(value: ir.Expr) -> bool:
    return any(isinstance(node, ir.Call | ir.Assign | ir.Update) for node in walk(value))


class _Operation:
    def __init__(self, expressions: Expressions, at: ir.Location) -> None:
        self.scope, self.types, self.at = expressions.scope, expressions.types, at
        self.body: list[ir.Instruction] = []

    def lower(self, name: str, arguments: list[ir.Expr]) -> ir.Expr:
        repeatable = not any(map(_acts, arguments))
        values = [each if repeatable and _is_fixed(each) else self._kept(each) for each in arguments]
        is_fence = name.endswith(("fence", "synchronize"))
        result = None if is_fence else self._result(name.removeprefix("__atomic_").removeprefix("__sync_"), *values)
        return ir.Inline(result.type if result else VOID, tuple(self.body), result)

    def _result(self, name: str, pointer: ir.Expr, *rest: ir.Expr) -> ir.Expr | None:
        kind = _BYTE if name in ("test_and_set", "clear") else self.types.plain(target_of(pointer.type))
        if kind.kind not in ("int", "bool", "pointer") or kind.size > 8:
            raise Refusal(f"an atomic operation on {kind.spelling}")
        place = ir.Deref(atomic(kind), pointer, self.at)

        def through(other: ir.Expr) -> ir.Deref:
            return ir.Deref(kind, other, self.at)

        def read(source: ir.Place) -> ir.Expr:
            return self._kept(ir.Load(kind, source))

        def swap(new: ir.Expr) -> ir.Expr:
            old = read(place)
            self._store(place, new)
            return old

        match name:
            case "load_n":
                return ir.Load(kind, place)
            case "load":
                self._store(through(rest[0]), read(place))
            case "store_n" | "store":
                self._store(place, rest[0] if name == "store_n" else read(through(rest[0])))
            case "clear" | "lock_release":
                self._store(place, ir.Constant(kind, 0))
            case "exchange_n" | "lock_test_and_set":
                return swap(rest[0])
            case "exchange":
                self._store(through(rest[1]), swap(read(through(rest[0]))))
            case "test_and_set":
                return convert(swap(ir.Constant(kind, 1)), _BOOL, self.at)
            case "val_compare_and_swap" | "bool_compare_and_swap":
                old = read(place)
                stored = self._store_if(self._equal(old, rest[0]), place, rest[1])
                return old if name.startswith("val") else stored
            case "compare_exchange_n" | "compare_exchange":
                new, old = rest[1] if name.endswith("_n") else read(through(rest[1])), read(place)
                misfires = ir.Logical(INT, "&&", rest[2], self.scope.any_truth(self.at))  # as a weak one may
                equal = self._equal(old, read(through(rest[0])))
                stored = self._store_if(ir.Logical(INT, "&&", equal, ir.Unary(INT, "!", misfires, self.at)), place, new)
                self._store_if(ir.Unary(INT, "!", stored, self.at), through(rest[0]), old)
                return stored
            case _:
                old = read(place)
                new = self._kept(self._combined(re.sub("fetch_(and_(?=.))?|(_and)?_fetch", "", name), old, rest[0]))
                self._store(place, new)
                return old if name.startswith("fetch") else new
        return None

    def _combined(self, operation: str, old: ir.Expr, operand: ir.Expr) -> ir.Expr:
        """It wraps, and it moves a pointer by bytes."""
        at, op = self.at, _OPERATORS[operation]
        if old.type.kind == "pointer" and op in "+-":
            distance = convert(operand, integer(old.type.size, signed=True), at)
            return ir.PointerAdd(old.type, old, distance, ir.Constant(self.types.size_t, 1), op == "-")
        word = integer(max(old.type.size, 4), signed=False)
        result: ir.Expr = ir.Binary(word, op, convert(old, word, at), convert(operand, word, at), at)
        return convert(ir.Unary(word, "~", result, at) if operation == "nand" else result, old.type, at)

    def _equal(self, old: ir.Expr, expected: ir.Expr) -> ir.Expr:
        return ir.Binary(INT, "==", old, convert(expected, old.type, self.at), self.at)

    def _kept(self, value: ir.Expr) -> ir.Expr:
        keep, kept = self.scope.keep(value, self.at)
        self.body.append(keep)
        return kept

    def _store(self, place: ir.Place, value: ir.Expr) -> None:
        kind = self.types.plain(place.type)
        self.body.append(ir.Evaluate(ir.Assign(kind, place, convert(value, kind, self.at)), self.at))

    def _store_if(self, condition: ir.Expr, place: ir.Place, value: ir.Expr) -> ir.Expr:
        truth = self._kept(convert(condition, _BOOL, self.at))
        self.body.append(ir.Jump(len(self.body) + 2, self.at, truth, when=False))
        self._store(place, value)
        return truth


def _is_fixed(value: ir.Expr) -> bool:
    """Whether it can be worked out again. Not keeping an address lets a condition name the object."""
    if isinstance(value, ir.AddressOf):
        return all(isinstance(node.place, ir.Local) for node in walk(value) if isinstance(node, ir.Load))
    return isinstance(value, ir.Constant)
