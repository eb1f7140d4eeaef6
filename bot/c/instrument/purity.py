"""Whether evaluating a claim could change what the program does."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from bot.c import ir
from bot.c.instrument.predicates import PURE_FUNCTIONS
from bot.c.ir.walk import root_of, walk

_PURE_BUILTIN = re.compile(r"__builtin_(popcount|clz|ctz|ffs|parity|bswap)\w*|__fb_variadic")
_WRITES_ITS_FIRST_ARGUMENT = frozenset(("memset", "memcpy", "memmove", "strcpy", "strncpy", "strcat"))


class _Frame:
    """What some code may change: variables of its own, and what it reaches by pointers that only lead to such."""

    def __init__(self, code: object, parameters: Sequence[ir.Local], private: Collection[str]) -> None:
        self.nodes = list(walk(code))
        declared = [node for node in self.nodes if isinstance(node, ir.Declare)]
        self._own = {local.name for local in (*parameters, *(node.variable for node in declared))}
        self._pointers = {*private, *(node.variable.name for node in declared if node.variable.type.kind == "pointer")}
        stores = [(node.variable.name, part.value) for node in declared for part in node.initializer or ()]
        for node in self.nodes:
            if isinstance(node, ir.Assign) and isinstance(node.place, ir.Local):
                stores.append((node.place.name, node.value))
            elif isinstance(node, ir.AddressOf) and isinstance(node.place, ir.Local):
                self._pointers.discard(node.place.name)
        while spoiled := {name for name, value in stores if name in self._pointers and not self.is_private(value)}:
            self._pointers -= spoiled

    def owns(self, place: ir.Place) -> bool:
        root = root_of(place)
        if isinstance(root, ir.Deref):
            return self.is_private(root.pointer)
        return isinstance(root, ir.Temporary) or (isinstance(root, ir.Local) and root.name in self._own)

    def is_private(self, value: ir.Expr) -> bool:
        match value:
            case ir.AddressOf():
                return self.owns(value.place)
            case ir.PointerAdd(pointer=inner) | ir.Cast(operand=inner):
                return inner.type.kind == "pointer" and self.is_private(inner)
            case ir.Load(place=ir.Local(name=name)) | ir.Update(place=ir.Local(name=name)):
                return name in self._pointers
        return isinstance(value, ir.Constant) and value.value == 0


def side_effect(code: object, functions: Mapping[str, ir.Function]) -> str | None:
    """Why an expression or instruction is not pure, or None."""
    pending = [("it", _Frame(code, (), ()))]
    reached: set[tuple[str, frozenset[str]]] = set()
    while pending:
        who, frame = pending.pop()
        for node in frame.nodes:
            if problem := _direct_effect(node, frame, functions):
                return f"{who} {problem}"
            if isinstance(node, ir.Call) and isinstance(node.callee, ir.FunctionAddress):
                callee = functions.get(node.callee.name)
                passed = zip(callee.parameters if callee else (), node.arguments, strict=False)
                private = frozenset(parameter.name for parameter, value in passed if frame.is_private(value))
                if callee and (callee.name, private) not in reached:
                    reached.add((callee.name, private))
                    pending.append(
                        (f"it calls {callee.c_name}, which", _Frame(callee.body, callee.parameters, private))
                    )
    return None


def _direct_effect(node: object, frame: _Frame, functions: Mapping[str, ir.Function]) -> str | None:
    match node:
        case ir.Unsupported():
            return f"uses {node.what}, which factbot does not follow"
        case ir.Assign() | ir.Update() if not frame.owns(node.place):
            root = root_of(node.place)
            if isinstance(root, ir.Local | ir.Global):
                return f"has a side effect: it changes {root.name.rpartition('::')[2].partition('#')[0]}"
            return "has a side effect: it writes through a pointer"
        case ir.Call(callee=ir.FunctionAddress(name=name)):
            plain = name.removeprefix("__builtin_")
            if name in functions:
                is_pure = functions[name].body is not None
            elif plain in _WRITES_ITS_FIRST_ARGUMENT:
                is_pure = bool(node.arguments) and frame.is_private(node.arguments[0])
            else:
                is_pure = plain in PURE_FUNCTIONS or _PURE_BUILTIN.fullmatch(name) is not None
            return None if is_pure else f"calls {name.rpartition('::')[2]}, which may have side effects"
        case ir.Call():
            return "calls through a pointer, which may have side effects"
    return None


def opening_claims(body: ir.Body, functions: Mapping[str, ir.Function]) -> Iterator[int]:
    """The claims about what a function was given: only claims and declarations without effects come before them.

    A claim about something that the function computed is its own, even that early.
    """
    at = 0
    computed: set[str] = set()

    def is_given(code: object) -> bool:
        return not any(isinstance(node, ir.Local) and node.name in computed for node in walk(code))

    # What a loop comes back to is no longer about what the function was given.
    heads = {each.target for index, each in enumerate(body) if isinstance(each, ir.Jump) and each.target <= index}
    while at < len(body) and at not in heads:
        instruction = body[at]
        at += 1
        match instruction:
            case ir.Declare() if not side_effect(instruction, functions):
                value = instruction.initializer
                if value is None or not is_given(value) or any(map(_computes, walk(value))):
                    computed.add(instruction.variable.name)
            case ir.Evaluate(ir.Cast(operand=ir.Load(place=ir.Local()) | ir.Constant())):
                pass  # `(void)unused;`
            case ir.Evaluate(value) if claims := _leading_claims(value):
                yield from claims if is_given(value) else ()
            case ir.Jump(target, condition=condition) if target >= at and (claims := _leading_claims(condition)):
                # The project's own macro. Its way of failing is skipped.
                yield from claims if is_given(condition) else ()
                at = target
            case _:
                return


def _computes(node: object) -> bool:
    if isinstance(node, ir.Call):  # a length is a property of the input
        return not (
            isinstance(node.callee, ir.FunctionAddress) and re.search("len|size", node.callee.name.rpartition(":")[2])
        )
    return isinstance(node, ir.Binary | ir.Unary | ir.Logical | ir.Conditional | ir.Inline)


def _leading_claims(value: ir.Expr | None) -> list[int]:
    match value:
        case ir.Check():
            return [value.claim]
        case ir.Cast() | ir.Unary():
            return _leading_claims(value.operand)
        case ir.Logical():
            return _leading_claims(value.left)
        case ir.Conditional():
            return _leading_claims(value.condition)
        case ir.Sequence() if first := _leading_claims(value.first):
            return first + _leading_claims(value.second)
        case ir.Inline(body=(ir.Declare(ir.Local(name=name)), ir.Evaluate(ir.Check() as check))):
            return [check.claim] if name.startswith("__fb_holds") else []
    return []
