"""Expressions. clang has already spelled out the conversions, but those of arithmetic are worked out again."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, TypeGuard

from bot.c import ir
from bot.c.lowering import bit_fields, calls, libclang
from bot.c.lowering.initializers import initializer
from bot.c.lowering.libclang import Kind, Node
from bot.c.lowering.literals import string_data
from bot.c.lowering.operands import Operand, balanced, comparable, is_arithmetic, whole
from bot.c.lowering.types import (
    INT,
    UNREADABLE,
    VOID,
    Refusal,
    convert,
    integer,
    is_integer,
    is_variable,
    promoted,
    target_of,
    wrap,
)

if TYPE_CHECKING:
    from bot.c.lowering.scope import Scope

MAX_DEPTH = 400
# By CXBinaryOperatorKind and CXUnaryOperatorKind.
_BINARY = "? ? ? * / % + - << >> ? < > <= >= == != & ^ | && || = * / % + - << >> & ^ | ,".split()  # noqa: SIM905
_UNARY = "? x++ x-- ++x --x & * + - ~ ! __real__ __imag__ __extension__".split()  # noqa: SIM905
_COMPARISONS = frozenset(("<", ">", "<=", ">=", "==", "!="))
_PLACES = (ir.Local, ir.Global, ir.String, ir.Deref, ir.Member, ir.Index, ir.Temporary)
_WORD = re.compile(r"\w*")
_EFFECT = re.compile(r"\+\+|--|[^=!<>]=[^=]|\[[^\]]*\w\s*\(")
_SIZE_OF_ARRAY = re.compile(r"sizeof\s*\(\s*([\w\s*]+?)\s*\[")


def is_place(lowered: ir.Expr | ir.Place) -> TypeGuard[ir.Place]:
    return isinstance(lowered, _PLACES)


class Expressions:
    """A function's name, like `*function_pointer`, is lowered to the pointer that it would decay to."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.unit = scope.unit
        self.types = scope.unit.types
        self.at = scope.unit.at
        self._depth = 0

    def value(self, node: Node) -> ir.Expr:
        try:
            return self._read(self._lower(node))
        except Refusal as refusal:
            kind = self.types.of_value(node) if node.type.identity else INT
            return self.scope.refuse(str(refusal), node, kind)

    def converted(self, node: Node, to: ir.Type) -> ir.Expr:
        return convert(self.value(node), self.types.plain(to), self.at(node))

    def place(self, node: Node) -> ir.Place:
        lowered = self._lower(node)
        if isinstance(lowered, _PLACES):
            return lowered
        if isinstance(lowered, ir.Unsupported):
            raise Refusal(lowered.what)
        return ir.Temporary(lowered.type, self.scope.hidden_name(), (ir.Part(0, lowered),))

    def constant(self, node: Node) -> int:
        """Where C demands an integer constant."""
        value = node.evaluate()
        if not isinstance(value, int) or self.types.of(node.type).size > 8:
            raise Refusal("a constant that clang could not work out")
        return value

    def trust_type_of(self, *nodes: Node) -> None:
        """For an expression whose type, as clang has it, decides something."""
        if any(map(bit_fields.type_is_in_doubt, nodes)):
            raise Refusal("the type of a bit-field, on which compilers differ")

    def size(self, measured: ir.Type) -> ir.Expr:
        size_t = self.types.size_t
        if measured.kind == "array" and measured.record:
            return ir.Binary(size_t, "*", self._length(measured), self.size(target_of(measured)), self.scope.at)
        return ir.Constant(size_t, 1 if measured.kind in ("void", "function") else measured.size)

    def _length(self, array: ir.Type) -> ir.Expr:
        if array.record not in self.scope.lengths:
            raise Refusal("this use of an array of variable length")
        return ir.Load(self.types.size_t, ir.Local(self.types.size_t, array.record))

    def _read(self, lowered: ir.Expr | ir.Place) -> ir.Expr:
        if lowered.type.kind == "opaque" and not isinstance(lowered, ir.Unsupported):
            raise Refusal(f"values of type {lowered.type.spelling}")
        if not isinstance(lowered, _PLACES):
            return lowered
        if lowered.type.kind == "array":
            return ir.AddressOf(self.types.decayed(lowered.type), lowered)
        if isinstance(lowered, ir.Deref) and lowered.type.kind == "void":
            return ir.Cast(VOID, lowered.pointer, lowered.at)
        return ir.Load(self.types.plain(lowered.type), lowered)

    def _lower(self, node: Node) -> ir.Expr | ir.Place:
        if self._depth >= MAX_DEPTH:
            raise Refusal(f"expressions nested more than {MAX_DEPTH} deep")
        self._depth += 1
        try:
            return self._dispatch(node)
        finally:
            self._depth -= 1

    def _dispatch(self, node: Node) -> ir.Expr | ir.Place:
        match node.kind:
            case Kind.UNEXPOSED:
                return self._unexposed(node)
            case Kind.NAME:
                return self._name(node)
            case Kind.PARENTHESES:
                return self._lower(node.children[0])
            case Kind.INTEGER | Kind.FLOAT | Kind.CHARACTER | Kind.BOOLEAN:
                return self.folded(node)
            case Kind.BINARY:
                return self._binary(node)
            case Kind.UNARY:
                return self._unary(node)
            case Kind.MEMBER:
                return self._member(node)
            case Kind.SUBSCRIPT:
                return self._subscript(node)
            case Kind.CALL:
                return calls.call(self, node)
            case Kind.COMPOUND_ASSIGNMENT:
                left, right = node.children
                return self._update(node, left, _BINARY[libclang.binary_operator(node.cursor)], self._operand(right))
            case Kind.CAST:
                to, operand = self.types.of_value(node), node.children[-1]
                if is_variable(to) and _EFFECT.search(self.unit.text, node.span[0], operand.span[0]):
                    raise Refusal("side effects in the type of a cast")
                if len(node.children) > 1 and not is_variable(to):
                    self.trust_type_of(*node.operands[:-1])  # in `typeof`
                return self.converted(operand, to)
            case Kind.CONDITIONAL:
                return self._conditional(node)
            case Kind.STRING:
                return self.string(node)
            case Kind.SIZEOF:
                return self._sizeof(node)
            case Kind.COMPOUND_LITERAL:
                literal = self.types.of(node.type)
                return self.scope.compound_literal(literal, initializer(self, literal, node.children[-1]))
            case Kind.STATEMENT_EXPRESSION:
                return self.scope.inline(node.children[0], self.types.of_value(node))
            case Kind.NULLPTR:
                return ir.Constant(self.types.pointer_to(VOID), 0)
            case Kind.LABEL_ADDRESS:
                raise Refusal("computed goto")
        raise Refusal(f"the expression `{self.unit.source(node)[:40]}`")

    def folded(self, node: Node) -> ir.Constant:
        kind, value = self.types.of_value(node), node.evaluate()
        if kind.kind == "opaque":
            raise Refusal(f"values of type {kind.spelling}")
        if value is None:
            raise Refusal(f"the expression `{self.unit.source(node)[:40]}`")
        return ir.Constant(kind, wrap(value, kind) if isinstance(value, int) else value)

    def string(self, node: Node) -> ir.String:
        element = self.types.plain(target_of(self.types.of(node.type)))
        return self._string(element, string_data(self.unit.source(node), element.size))

    def _string(self, element: ir.Type, data: bytes) -> ir.String:
        spelling = f"{element.spelling}[{len(data) // element.size}]"
        return ir.String(ir.Type("array", len(data), spelling, target=element), data)

    def _name(self, node: Node) -> ir.Expr | ir.Place:
        declaration = node.referenced
        if declaration.kind == Kind.ENUM_CONSTANT:
            kind = self.types.of_value(node)
            read = libclang.enum_value if kind.signed else libclang.enum_unsigned_value
            return ir.Constant(kind, wrap(read(declaration.cursor), kind))
        if declaration.kind == Kind.FUNCTION:
            return self.scope.function_address(declaration)
        return self.scope.variable(declaration)

    def _unexposed(self, node: Node) -> ir.Expr | ir.Place:
        """libclang gives one kind to implicit conversions and to several extensions. The text tells them apart."""
        children = node.children
        word = ""
        if len(children) != 1 or children[0].kind == Kind.STRING or node.span != children[0].span:
            word = _WORD.match(self.unit.text, node.span[0])[0]  # type: ignore[index]
        if word in ("__func__", "__FUNCTION__", "__PRETTY_FUNCTION__"):
            return self._string(self.unit.char, self.scope.c_name.encode() + b"\0")
        if len(children) == 1 and node.span == children[0].span:
            return self._implicit(node, children[0])
        if len(children) == 4 and children[0].span[0] == node.span[0]:
            return self._first_unless_zero(node)
        if word in ("__builtin_offsetof", "__builtin_types_compatible_p"):
            self.trust_type_of(*node.operands if word.endswith("_p") else ())
            return self.folded(node)
        if word == "__builtin_va_arg":
            return calls.next_argument(self, node)
        if word == "__builtin_choose_expr" and len(children) == 3:
            choice = self.constant(children[0])
            if children[1].kind == Kind.GENERIC and choice:  # see normalize.reveal_selections
                self.trust_type_of(children[1].children[0])
                return self._lower(children[1].children[choice])
            return self._lower(children[1 if choice else 2])
        raise Refusal(word if word.startswith("__") else UNREADABLE)

    def _implicit(self, node: Node, child: Node) -> ir.Expr:
        lowered = self._lower(child)
        reported = self.types.of(node.type)
        if is_place(lowered) and lowered.type.kind == "array":
            if reported.kind != "pointer":
                raise Refusal("typeof of a parameter that is declared as an array")
            return ir.AddressOf(self.types.decayed(lowered.type) if is_variable(reported) else reported, lowered)
        value = self._read(lowered)
        if reported.kind in ("array", "function") and value.type.kind == "pointer":
            return value
        if reported.kind == "opaque" and reported.spelling == "nullptr_t":
            return value
        return convert(value, self.types.plain(self.types.decayed(reported)), self.at(node))

    def _conditional(self, node: Node) -> ir.Expr:
        to, test = self.types.of_value(node), self.value(node.children[0])
        if is_arithmetic(to):
            then, otherwise = balanced(self._operand(node.children[1]), self._operand(node.children[2]), self.at(node))
            return ir.Conditional(then.type, test, then, otherwise)
        then, otherwise = (self.converted(branch, to) for branch in node.children[1:])
        if isinstance(then, ir.Check) and calls.is_guard(test):
            self.unit.linker.inserted.add(then.claim)
            return then
        return ir.Conditional(to, test, then, otherwise)

    def _first_unless_zero(self, node: Node) -> ir.Expr:
        """`a ?: b`"""
        self.trust_type_of(node.children[0], node.children[3])
        to, at = self.types.of_value(node), self.at(node)
        keep, first = self.scope.keep(self.value(node.children[0]), at)
        choice = ir.Conditional(to, first, convert(first, to, at), self.converted(node.children[3], to))
        return ir.Inline(to, (keep,), choice)

    def _sizeof(self, node: Node) -> ir.Expr:
        self.trust_type_of(*node.operands)
        if node.evaluate() is not None:
            return self.folded(node)
        text = self.unit.source(node)
        operands = list({each.span: each for each in node.operands if each.span[0] > node.span[0]}.values())
        if _EFFECT.search(text):
            raise Refusal("side effects in sizeof")
        if len(operands) == 1 and operands[0].span[1] == node.span[1]:
            return self.size(self.place(operands[0]).type)
        if not operands and len(named := [each for each in node.children if each.kind == Kind.TYPE_NAME]) == 1:
            return self.size(self.types.of(named[0].type))
        # libclang does not give the type in `sizeof(int[n])`, only the lengths.
        written = _SIZE_OF_ARRAY.match(text)
        element = written and self.unit.size_of_named(written[1], node)
        if not element or len(operands) != text.count("[") or not text.rstrip(") ").endswith("]"):
            raise Refusal("sizeof of this type of variable length")
        size_t = self.types.size_t
        size: ir.Expr = ir.Constant(size_t, element)
        for length in operands:
            size = ir.Binary(size_t, "*", size, self.converted(length, size_t), self.at(node))
        return size

    def _member(self, node: Node) -> ir.Place:
        base = node.children[0]
        place: ir.Place
        if self.types.of(base.type).kind in ("pointer", "array"):
            place = self._dereference(self.value(base), node)
        else:
            place = self.place(base)
        path = self.types.path_to(place.type, node.referenced)
        if not path:
            raise Refusal(UNREADABLE)
        for field in path:
            place = ir.Member(self.types.qualified(field.type, place.type.const, place.type.volatile), place, field)
        return place

    def _dereference(self, pointer: ir.Expr, node: Node) -> ir.Deref:
        return ir.Deref(target_of(pointer.type), pointer, self.at(node))

    def _subscript(self, node: Node) -> ir.Place:
        sides = [(child, self.value(child)) for child in node.children]
        (base, pointer), (_, index) = reversed(sides) if is_integer(sides[0][1].type) else sides
        element = target_of(pointer.type)
        if base.kind == Kind.UNEXPOSED and isinstance(pointer, ir.AddressOf) and pointer.place.type.kind == "array":
            array = pointer.place
            element = target_of(array.type)
            return ir.Index(element, array, index, self._bound(array), self.size(element), self.at(node))
        return self._dereference(ir.PointerAdd(pointer.type, pointer, index, self.size(element)), node)

    def _bound(self, array: ir.Place) -> ir.Expr | None:
        if array.type.record:
            return self._length(array.type)
        length = array.type.size // (target_of(array.type).size or 1)
        if length == 1 and isinstance(array, ir.Member):
            record = self.types.record(array.base.type)
            if record.union or record.fields[-1] == array.field:
                return None
        return ir.Constant(self.types.size_t, length) if length else None

    def _unary(self, node: Node) -> ir.Expr | ir.Place:
        op, child = _UNARY[libclang.unary_operator(node.cursor)], node.children[0]
        match op:
            case "__extension__":
                return self._lower(child)
            case "&":
                lowered = self._lower(child)
                if not isinstance(lowered, _PLACES):
                    return lowered
                pointer = (
                    self.types.pointer_to(lowered.type) if is_variable(lowered.type) else self.types.of_value(node)
                )
                return ir.AddressOf(pointer, lowered)
            case "*":
                operand = self.value(child)
                return operand if target_of(operand.type).kind == "function" else self._dereference(operand, node)
            case "x++" | "x--" | "++x" | "--x":
                return self._update(node, child, op[1], Operand(ir.Constant(INT, 1), 32), yields_previous=op[0] == "x")
            case "!":
                return ir.Unary(INT, "!", self.value(child), self.at(node))
            case "+":
                return whole(self._operand(child))
            case "-" | "~":
                operand = whole(self._operand(child))
                to = operand.type
                if op == "-" and isinstance(operand, ir.Constant) and operand.value > 0:
                    value = operand.value
                    return ir.Constant(to, wrap(-value, to) if isinstance(value, int) else -value)
                return ir.Unary(to, "-" if op == "-" else "~", operand, self.at(node))
        raise Refusal("complex numbers")

    def _operand(self, node: Node) -> Operand:
        """Promoted, without the further conversions that clang chose: they rest on its types for bit-fields."""
        while node.kind == Kind.UNEXPOSED and len(node.children) == 1 and node.span == node.children[0].span:
            if not (is_arithmetic(self.types.of(node.type)) and is_arithmetic(self.types.of(node.children[0].type))):
                break
            node = node.children[0]
        value = self.value(node)
        if value.type.kind == "opaque":
            raise Refusal(f"values of type {value.type.spelling}")
        width = bit_fields.width_of(node) if is_integer(value.type) else None
        value = convert(value, promoted(value.type, None if width is None else (0, width)), self.at(node))
        return Operand(value, width if width and width > 32 else value.type.size * 8)

    def _binary(self, node: Node) -> ir.Expr:
        op, at = _BINARY[libclang.binary_operator(node.cursor)], self.at(node)
        if op == "=":
            place = self.place(node.children[0])
            return ir.Assign(self.types.plain(place.type), place, self.converted(node.children[1], place.type))
        if op in (",", "&&", "||"):
            left, right = map(self.value, node.children)
            if op == ",":
                return ir.Sequence(right.type, left, right)
            return ir.Logical(INT, "&&" if op == "&&" else "||", left, right)
        first, second = map(self._operand, node.children)
        if "pointer" in (first.value.type.kind, second.value.type.kind):
            return self._on_pointers(node, op, first.value, second.value)
        if op in _COMPARISONS:
            return ir.Binary(INT, op, *comparable(first, second, at), at)
        left, right = (whole(first), second.value) if op in ("<<", ">>") else balanced(first, second, at)
        return ir.Binary(left.type, op, left, right, at)

    def _on_pointers(self, node: Node, op: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
        at = self.at(node)
        if op in _COMPARISONS:
            return ir.Binary(INT, op, left, convert(right, left.type, at), at)
        if left.type.kind == right.type.kind:
            return ir.PointerDifference(self.types.of_value(node), left, right, self.size(target_of(left.type)))
        if right.type.kind == "pointer":
            left, right = right, left
        return ir.PointerAdd(left.type, left, right, self.size(target_of(left.type)), op == "-")

    def _update(self, node: Node, target: Node, op: str, right: Operand, yields_previous: bool = False) -> ir.Update:
        place, at = self.place(target), self.at(node)
        stored = self.types.plain(place.type)
        previous = ir.Previous(stored)
        if stored.kind == "pointer":
            moved = ir.PointerAdd(stored, previous, right.value, self.size(target_of(stored)), op == "-")
            return ir.Update(stored, place, moved, yields_previous)
        self._read(place)
        bits = place.field.bits if isinstance(place, ir.Member) else None
        value = convert(previous, promoted(stored, bits), at)
        # The store cuts the result to the field's width, and only a quotient's low bits depend on higher ones.
        left = Operand(value, bits[1] if bits and bits[1] > 32 and op in "/%" else value.type.size * 8)
        operands = (value, right.value) if op in ("<<", ">>") else balanced(left, right, at)
        if place.type.atomic and op in "+-" and is_integer(operands[0].type):  # as in atomic_fetch_add, it wraps
            word = integer(operands[0].type.size, signed=False)
            operands = convert(operands[0], word, at), convert(operands[1], word, at)
        return ir.Update(
            stored, place, convert(ir.Binary(operands[0].type, op, *operands, at), stored, at), yields_previous
        )
