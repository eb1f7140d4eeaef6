"""Calls, and the builtins that look like calls but take any type or are no function at all."""

from __future__ import annotations

import math
import re
import sys
from typing import TYPE_CHECKING

from bot.c import ir
from bot.c.lowering import atomics
from bot.c.lowering.initializers import bare
from bot.c.lowering.libclang import Kind, Node
from bot.c.lowering.types import CHAR, DOUBLE, INT, VOID, Refusal, common, convert, integer, is_integer, promoted

if TYPE_CHECKING:
    from bot.c.lowering.expressions import Expressions

_OVERFLOW = re.compile(r"[su]?(add|sub|mul)l{0,2}_overflow")
_FLOAT_CONSTANT = re.compile(r"(inf|huge_val|nan)f?")
_FLOAT_CLASS = re.compile(r"isnan|isinf|isinf_sign|isfinite|isnormal|signbitf?|fpclassify")
_ORDERINGS = {"isgreater": ">", "isgreaterequal": ">=", "isless": "<", "islessequal": "<="}
_NOT_FUNCTIONS = re.compile(
    r"__(sync|atomic|c11_atomic)_.*|__builtin_(ia32_.*|va_arg_pack.*|apply.*|return.*|frame_address|.*jmp|"
    r".*_overflow_p|.*object_size|classify_type|complex|shuffle.*|assume|clear_padding)"
)


def is_guard(value: ir.Expr) -> bool:
    """The test around an inserted claim, with which a native run can switch it off."""
    callee = value.callee if isinstance(value, ir.Call) else None
    return isinstance(callee, ir.FunctionAddress) and callee.name == "__fb_enter"


def call(expressions: Expressions, node: Node) -> ir.Expr:
    callee, *arguments = node.children
    named = bare(callee)
    declaration = named.referenced if named.kind == Kind.NAME else None
    result, at = expressions.types.of_value(node), expressions.at(node)
    if declaration is None or declaration.kind != Kind.FUNCTION:
        return ir.Call(result, expressions.value(callee), _values(expressions, arguments), at)
    name = declaration.name
    if name == "__fb_enter":
        return ir.Call(result, ir.FunctionAddress(expressions.types.of_value(callee), name), (), at)
    if name == "__fb_unconfigured":
        raise Refusal(f"{expressions.unit.source(arguments[0])[1:-1]}, which only the project's build defines")
    if name == "__fb_claim":
        condition = bare(bare(arguments[1]).children[0]).children[0]  # inside `!!`
        return ir.Check(VOID, expressions.constant(arguments[0]), expressions.value(condition))
    if name.startswith(atomics.PREFIX):
        return atomics.call(expressions, name.removeprefix(atomics.PREFIX), arguments, at)
    if _NOT_FUNCTIONS.fullmatch(name):
        raise Refusal(name)
    if name.startswith("__builtin_") and (special := _builtin(expressions, name[10:], node, arguments)):
        return special
    address = expressions.scope.callee(declaration)
    values = _values(expressions, arguments)
    return ir.Call(result, address, _as_defined(expressions, address.name, result, values, at), at)


def _values(expressions: Expressions, arguments: list[Node]) -> tuple[ir.Expr, ...]:
    return tuple(map(expressions.value, arguments))


def _as_defined(
    expressions: Expressions, key: str, result: ir.Type, values: tuple[ir.Expr, ...], at: ir.Location
) -> tuple[ir.Expr, ...]:
    """Without a prototype, or with a wrong one, a call need not agree with the function's definition."""
    defined = expressions.unit.linker.signature(key)
    if defined is None:
        return values
    count = len(defined.parameters)
    agrees = len(values) == count or (defined.variadic and len(values) > count)
    pairs = [(value.type, parameter.type) for value, parameter in zip(values, defined.parameters, strict=False)]
    if not agrees or not all(_shape(given) in _passed_as(wanted) for given, wanted in pairs):
        raise Refusal(f"a call to {defined.c_name} that does not match its definition")
    if _shape(result) != _shape(defined.result):
        raise Refusal(f"a call to {defined.c_name} that does not match its result type")
    plain = expressions.types.plain
    fixed = [convert(value, plain(wanted), at) for value, (_, wanted) in zip(values, pairs, strict=False)]
    return (*fixed, *values[count:])


def _shape(passed: ir.Type) -> tuple[str, int]:
    return passed.kind, passed.size


def _passed_as(parameter: ir.Type) -> tuple[tuple[str, int], ...]:
    return _shape(parameter), _shape(DOUBLE if parameter.kind == "float" else promoted(parameter))


def _builtin(expressions: Expressions, name: str, node: Node, arguments: list[Node]) -> ir.Expr | None:
    result, at = expressions.types.of_value(node), expressions.at(node)
    if name in ("expect", "expect_with_probability", "assume_aligned"):
        if any(map(expressions.unit.may_have_effects, arguments[1:])):
            raise Refusal(f"side effects in __builtin_{name}")
        return expressions.converted(arguments[0], result)
    if name == "constant_p":
        if expressions.scope.result is None or not _names_an_object(arguments[0]):
            return ir.Constant(result, node.evaluate() or 0)
        return expressions.scope.any_truth(at)  # the answer depends on how much gcc optimises
    if _FLOAT_CONSTANT.fullmatch(name):
        return expressions.folded(node)
    if name in ("prefetch", "va_end"):
        return ir.Cast(VOID, expressions.value(arguments[0]), at)
    if name in ("va_start", "va_copy"):
        cursor = _argument_cursor(expressions, arguments[0])
        if name == "va_copy":
            start: ir.Expr = ir.Load(cursor.type, _argument_cursor(expressions, arguments[1]))
        else:
            function = expressions.types.pointer_to(ir.Type("function", 0, "char *(void)", target=cursor.type))
            start = ir.Call(cursor.type, ir.FunctionAddress(function, "__fb_variadic"), (), at)
        return ir.Cast(VOID, ir.Assign(cursor.type, cursor, start), at)
    if operation := _OVERFLOW.fullmatch(name):
        return _checked_arithmetic(expressions, operation[1], result, arguments, at)
    if _FLOAT_CLASS.fullmatch(name):
        return _classify(expressions, name, arguments, at)
    if name in _ORDERINGS or name in ("islessgreater", "isunordered"):
        return _order(expressions, name, arguments, at)
    return None


def _names_an_object(node: Node) -> bool:
    if node.kind == Kind.NAME:
        return node.referenced.kind != Kind.ENUM_CONSTANT
    return node.kind != Kind.SIZEOF and any(map(_names_an_object, node.children))


def _argument_cursor(expressions: Expressions, node: Node) -> ir.Place:
    """The first bytes of a va_list, which is an array on some machines and so arrives as a pointer."""
    types, at = expressions.types, expressions.at(node)
    cursor = types.pointer_to(CHAR)
    reported = types.decayed(types.of(node.type))
    if reported.kind == "pointer" and reported.target and reported.target.kind == "record":
        address = expressions.value(node)
    else:
        place = expressions.place(node)
        address = ir.AddressOf(types.pointer_to(place.type), place)
    return ir.Deref(cursor, ir.Cast(types.pointer_to(cursor), address, at), at)


def next_argument(expressions: Expressions, node: Node) -> ir.Expr:
    """va_arg"""
    types, at = expressions.types, expressions.at(node)
    taken = types.of_value(node)
    if taken.kind == "opaque":
        raise Refusal(f"values of type {taken.spelling}")
    cursor = _argument_cursor(expressions, node.children[-1])
    step = ir.Constant(INT, -(-taken.size // 8) * 8)
    moved = ir.PointerAdd(cursor.type, ir.Previous(cursor.type), step, ir.Constant(types.size_t, 1))
    address = ir.Cast(types.pointer_to(taken), ir.Update(cursor.type, cursor, moved, yields_previous=True), at)
    return ir.Load(taken, ir.Deref(taken, address, at))


def _checked_arithmetic(
    expressions: Expressions, operation: str, result: ir.Type, arguments: list[Node], at: ir.Location
) -> ir.Expr:
    """Computes in a type that holds every result, stores it, and says whether that changed it."""
    left, right, out = _values(expressions, arguments)
    stored = out.type.target
    if stored is None or not all(is_integer(kind) and kind.size <= 8 for kind in (left.type, right.type, stored)):
        raise Refusal("overflow builtins on these types")
    unsigned_product = operation == "mul" and not (left.type.signed or right.type.signed)
    fits_64 = max(left.type.size, right.type.size) <= 4 and stored.size <= 4
    wide = integer(8 if fits_64 else 16, signed=not unsigned_product)
    op = {"add": "+", "sub": "-", "mul": "*"}[operation]
    keep, exact = expressions.scope.keep(ir.Binary(wide, op, convert(left, wide, at), convert(right, wide, at), at), at)
    stored = expressions.types.plain(stored)
    store = ir.Assign(stored, ir.Deref(stored, out, at), convert(exact, stored, at))
    return ir.Inline(result, (keep,), convert(ir.Binary(INT, "!=", convert(store, wide, at), exact, at), result, at))


def _classify(expressions: Expressions, name: str, arguments: list[Node], at: ir.Location) -> ir.Expr:
    *answers, operand = _values(expressions, arguments)
    real = operand.type
    if real.kind != "float":
        raise Refusal(f"values of type {real.spelling}")
    keep, value = expressions.scope.keep(operand, at)

    def compare(op: str, bound: float) -> ir.Expr:
        return ir.Binary(INT, op, value, ir.Constant(real, bound), at)

    least = sys.float_info.min if real.size == 8 else 2.0**-126
    nan = ir.Binary(INT, "!=", value, value, at)
    finite = ir.Logical(INT, "&&", compare(">", -math.inf), compare("<", math.inf))
    normal = ir.Logical(INT, "&&", finite, ir.Logical(INT, "||", compare(">=", least), compare("<=", -least)))
    signed_infinity = ir.Binary(INT, "-", compare("==", math.inf), compare("==", -math.inf), at)
    answer: ir.Expr
    if name == "fpclassify":
        answer = answers[3]
        for test, index in ((compare("==", 0.0), 4), (normal, 2), (signed_infinity, 1), (nan, 0)):
            answer = ir.Conditional(INT, test, answers[index], answer)
    elif name.startswith("signbit"):
        bits = integer(real.size, signed=True)
        address = ir.AddressOf(expressions.types.pointer_to(real), keep.variable)
        same_bytes = ir.Deref(bits, ir.Cast(expressions.types.pointer_to(bits), address, at), at)
        negative = ir.Binary(INT, "<", ir.Load(bits, same_bytes), ir.Constant(bits, 0), at)
        answer = expressions.scope.any_nonzero_if(negative, at)
    elif name == "isinf":
        answer = expressions.scope.any_nonzero_if(signed_infinity, at)
    else:
        tests: dict[str, ir.Expr] = {"isnan": nan, "isfinite": finite, "isnormal": normal}
        answer = tests.get(name, signed_infinity)
    return ir.Inline(INT, (keep,), answer)


def _order(expressions: Expressions, name: str, arguments: list[Node], at: ir.Location) -> ir.Expr:
    operands = _values(expressions, arguments)
    real = common(operands[0].type, operands[1].type)
    (keep_left, left), (keep_right, right) = (expressions.scope.keep(convert(x, real, at), at) for x in operands)
    answer: ir.Expr
    if name == "isunordered":
        answer = ir.Logical(INT, "||", ir.Binary(INT, "!=", left, left, at), ir.Binary(INT, "!=", right, right, at))
    elif name == "islessgreater":
        answer = ir.Logical(INT, "||", ir.Binary(INT, "<", left, right, at), ir.Binary(INT, ">", left, right, at))
    else:
        answer = ir.Binary(INT, _ORDERINGS[name], left, right, at)
    return ir.Inline(INT, (keep_left, keep_right), answer)
