"""What a function tests its arguments for. That tells a value that was handled from one that was only survived."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from bot.c import ir
from bot.c.ir.walk import walk

_DEEPEST = 3  # calls that an argument is followed through
_ORDERINGS = ("<", "<=", ">", ">=")


@dataclass(frozen=True)
class Test:
    __test__ = False  # not one for pytest

    kind: Literal["zero", "range", "other"]  # for null or zero; against a limit; against some other value
    shape: tuple[object, ...]  # the same for a test that a change left as it was


def tests_of(program: ir.Program, name: str, position: int, depth: int = _DEEPEST) -> set[Test]:
    """The tests of one parameter and of what is computed from it, in the function and in those that it is passed to."""
    function = program.functions.get(name)
    if function is None or function.body is None or position >= len(function.parameters):
        return set()
    names = _derived(function.body, function.parameters[position].name)
    # Where a loop ends is no test of its limit, and an assertion in mid-function is a claim and no guard.
    heads = {each.target for each in function.body if isinstance(each, ir.Jump) and each.loop is not None}
    is_pointer = function.parameters[position].type.kind == "pointer"
    body = tuple(each for at, each in enumerate(function.body) if is_pointer or not _is_loop_test(each, at in heads))
    tests: set[Test] = set()
    for node in walk(body, lambda each: isinstance(each, ir.Check) and not program.claims[each.claim].opening):
        tests.update(_tests_in(node, names))
        if isinstance(node, ir.Call) and isinstance(node.callee, ir.FunctionAddress) and depth:
            for at, argument in enumerate(node.arguments):
                if _is_one_of(argument, names):
                    tests |= tests_of(program, node.callee.name, at, depth - 1)
    return tests


def _is_loop_test(instruction: ir.Instruction, is_head: bool) -> bool:
    return isinstance(instruction, ir.Jump) and (is_head or instruction.loop is not None)


def _derived(body: ir.Body, parameter: str) -> set[str]:
    """The parameter, and the locals that are computed from it."""
    names = {parameter}
    for node in walk(body):
        if isinstance(node, ir.Declare) and _mentions(node.initializer, names):
            names.add(node.variable.name)
        elif isinstance(node, ir.Assign) and isinstance(node.place, ir.Local) and _mentions(node.value, names):
            names.add(node.place.name)
    return names


def _tests_in(node: object, names: set[str]) -> Iterator[Test]:
    if any(_is_one_of(each, names) for each in _taken_for_truth(node)):
        yield Test("zero", ())
    if isinstance(node, ir.Call) and isinstance(node.callee, ir.FunctionAddress):
        if node.callee.name.endswith("_overflow") and _mentions(node.arguments, names):
            yield Test("range", _shape(node))
    elif isinstance(node, ir.Binary) and node.op in (*_ORDERINGS, "==", "!=") and _mentions(node, names):
        for one, other in ((node.left, node.right), (node.right, node.left)):
            limit = _plain(other)
            near = (0, 1) if node.op in _ORDERINGS else (0,)
            if _is_one_of(one, names) and isinstance(limit, ir.Constant) and limit.value in near:
                yield Test("zero", ())
        yield Test("range" if node.op in _ORDERINGS else "other", _shape(node))


def _taken_for_truth(node: object) -> tuple[ir.Expr, ...]:
    if isinstance(node, ir.Jump | ir.Conditional | ir.Check) and node.condition:
        return (node.condition,)
    if isinstance(node, ir.Logical):
        return node.left, node.right
    return (node.operand,) if isinstance(node, ir.Unary) and node.op == "!" else ()


def _plain(expression: ir.Expr) -> ir.Expr:
    while isinstance(expression, ir.Cast):
        expression = expression.operand
    return expression


def _is_one_of(expression: ir.Expr, names: set[str]) -> bool:
    load = _plain(expression)
    return isinstance(load, ir.Load) and isinstance(load.place, ir.Local) and load.place.name in names


def _mentions(code: object, names: set[str]) -> bool:
    """Whether it uses the value of one of the names. What a pointer points to is another value."""
    nodes = walk(code, lambda each: isinstance(each, ir.Deref))
    return any(isinstance(node, ir.Local) and node.name in names for node in nodes)


def _shape(expression: ir.Expr) -> tuple[object, ...]:
    """Its operators and constants. Names are left out, since renaming a variable drops no test."""
    nodes = walk(expression)
    return tuple(
        n.value if isinstance(n, ir.Constant) else n.op for n in nodes if isinstance(n, ir.Constant | ir.Binary)
    )
