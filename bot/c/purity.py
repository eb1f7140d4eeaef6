"""Whether evaluating a claim could change what the program does."""

import re
from collections.abc import Collection, Iterator, Mapping

from bot.c import ir
from bot.c.predicates import PURE_FUNCTIONS
from bot.c.walk import root_of, walk

_PURE_BUILTIN = re.compile(r"__builtin_(popcount|clz|ctz|ffs|parity|bswap)\w*|__fb_variadic")


class Effects:
    def __init__(self, functions: Mapping[str, ir.Function]) -> None:
        self._functions = functions

    def of(self, expression: object) -> str | None:
        """Why it is not pure, or None. Code may change only the variables that it declares itself."""
        own = {node.variable.name for node in walk(expression) if isinstance(node, ir.Declare)}
        pending, reached = [("it", expression, own)], set()
        while pending:
            who, code, locals_ = pending.pop()
            for node in walk(code):
                if problem := _direct_effect(node, locals_):
                    return f"{who} {problem}"
                if not isinstance(node, ir.Call):
                    continue
                if not isinstance(node.callee, ir.FunctionAddress):
                    return f"{who} calls through a pointer, which may have side effects"
                name = node.callee.name
                function = self._functions.get(name)
                if function is None or function.body is None:
                    if name.removeprefix("__builtin_") not in PURE_FUNCTIONS and not _PURE_BUILTIN.fullmatch(name):
                        return f"{who} calls {name.rpartition('::')[2]}, which may have side effects"
                elif name not in reached:
                    reached.add(name)
                    every = {node.name for node in walk(function.body) if isinstance(node, ir.Local)}
                    pending.append((f"it calls {function.c_name}, which", function.body, every))
        return None


def _direct_effect(node: object, own: Collection[str]) -> str | None:
    if isinstance(node, ir.Unsupported):
        return f"uses {node.what}, which factbot does not follow"
    if not isinstance(node, ir.Assign | ir.Update):
        return None
    place = root_of(node.place)
    if isinstance(place, ir.Temporary) or (isinstance(place, ir.Local) and place.name in own):
        return None
    if isinstance(place, ir.Local | ir.Global):
        return f"has a side effect: it changes {place.name.rpartition('::')[2].partition('#')[0]}"
    return "has a side effect: it writes through a pointer"


def opening_claims(body: ir.Body, effects: Effects) -> Iterator[int]:
    """The claims about what a function was given: only claims and declarations without effects come before them.

    A claim about something that the function computed is its own, even that early.
    """
    at = 0
    computed: set[str] = set()

    def is_given(code: object) -> bool:
        return not any(isinstance(node, ir.Local) and node.name in computed for node in walk(code))

    while at < len(body):
        instruction = body[at]
        at += 1
        match instruction:
            case ir.Declare() if not effects.of(instruction):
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
