"""Statements, flattened to jumps."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from bot.c import ir
from bot.c.lowering import bit_fields, libclang
from bot.c.lowering.initializers import bare, initializer
from bot.c.lowering.libclang import CType, Kind, Node
from bot.c.lowering.types import (
    ARRAYS,
    POINTER,
    UNREADABLE,
    VARIABLE_ARRAY,
    VOID,
    Refusal,
    is_variable,
    promoted,
    target_of,
    wrap,
)
from bot.c.syntax.line_markers import MARKER

if TYPE_CHECKING:
    from bot.c.lowering.scope import Scope

_BARRIER = re.compile(r'\w+\s*(?:_*volatile_*\s*)?\(\s*""\s*(?::\s*)*(?:"memory"\s*)?\)')
_CLEANUP = re.compile(r"(?:\w+::)?_*cleanup_*\s*\(\s*(\w+)\s*\)")
_NOTHING_BETWEEN = re.compile(r"(?:[\s;]|#.*\n|__extension__|\[\[[^\]]*\]\])*")


@dataclass
class _Cases:
    type: ir.Type
    ranges: list[tuple[int, int, int]] = field(default_factory=list)
    default: int | None = None


@dataclass(frozen=True)
class _Cleanup:
    """The call that a variable's `cleanup` attribute makes, whenever control leaves the text from `start` to `end`."""

    call: ir.Call
    start: int
    end: int


class _Exit(NamedTuple):
    label: int
    cleanups: int  # how many are still pending there


class Statements:
    """Builds one body. Until `finish`, a jump's target is the number of a label."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.unit = scope.unit
        self.expressions = scope.expressions
        self.code: list[ir.Instruction] = []
        self._labels: list[int | None] = []
        self._named: dict[str, int] = {}
        self._breaks: list[_Exit] = []
        self._continues: list[_Exit] = []
        self._cleanups: list[_Cleanup] = []
        self._declared: list[int] = []  # the instructions that declare the variables now in scope
        self._scope_end = 0  # in the text
        self._switches: list[_Cases] = []
        self._is_inline = False

    def finish(self) -> ir.Body:
        return tuple(map(self._resolve, self.code))

    def _resolve(self, instruction: ir.Instruction) -> ir.Instruction:
        if not isinstance(instruction, ir.Jump):
            return instruction
        target = self._labels[instruction.target]
        if target is None:
            return ir.Evaluate(ir.Unsupported(VOID, "a jump out of an expression", instruction.at), instruction.at)
        return replace(instruction, target=target)

    def inline(self, block: Node, kind: ir.Type) -> ir.Inline:
        self._is_inline = True
        self._scope_end = block.span[1]
        self._check_complete(block)
        statements = [child for child in block.children if child.kind != Kind.EMPTY]
        last = statements.pop() if kind.kind != "void" else None
        for statement in statements:
            self.add(statement)
        if last is not None and last.kind not in Kind.EXPRESSIONS:
            raise Refusal("a label on the value of a statement expression")
        result = None if last is None else self.expressions.converted(last, kind)
        result = self._leave_with(result, self.unit.at(block))
        return ir.Inline(kind, self.finish(), result)

    @contextmanager
    def _block(self, node: Node) -> Iterator[None]:
        """Where the lifetimes of the variables declared inside end."""
        cleanups, declared, outer_end = len(self._cleanups), len(self._declared), self._scope_end
        self._scope_end = node.span[1]
        yield
        self._clean_up(self._cleanups[cleanups:])
        for index in self._declared[declared:]:
            self.code[index] = replace(self.code[index], until=len(self.code))  # type: ignore[arg-type]
        del self._cleanups[cleanups:], self._declared[declared:]
        self._scope_end = outer_end

    def _clean_up(self, cleanups: Sequence[_Cleanup]) -> None:
        self.code += [ir.Evaluate(each.call, each.call.at) for each in reversed(cleanups)]

    def _leave_with(self, value: ir.Expr | None, at: ir.Location) -> ir.Expr | None:
        """Runs all that is pending, after working out the value."""
        if value is not None and self._cleanups:
            keep, value = self.scope.keep(value, at)
            self.code.append(keep)
        self._clean_up(self._cleanups)
        return value

    def add(self, node: Node) -> None:
        """Raises Refusal only for what spoils the whole function."""
        at, children = self.unit.at(node), node.children
        match node.kind:
            case kind if kind in Kind.EXPRESSIONS:
                self.code.append(ir.Evaluate(self.expressions.value(node), at))
            case Kind.BLOCK:
                self._check_complete(node)
                with self._block(node):
                    for child in children:
                        self.add(child)
            case Kind.DECLARATION:
                for child in children:
                    self._declaration(child, at)
            case Kind.IF:
                self._if(children, at)
            case Kind.RETURN:
                self._return(node, at)
            case Kind.FOR:
                with self._block(node):
                    self._loop(node, *self.unit.for_header(node))
            case Kind.WHILE:
                self._loop(node, None, children[0], None)
            case Kind.DO:
                self._do(node, at)
            case Kind.SWITCH:
                self._switch(children[0], children[1], at)
            case Kind.CASE | Kind.DEFAULT:
                self._case(node)
            case Kind.BREAK | Kind.CONTINUE:
                targets = self._breaks if node.kind == Kind.BREAK else self._continues
                target = targets[-1] if targets else _Exit(self._label(), 0)
                self._clean_up(self._cleanups[target.cleanups :])
                self.code.append(ir.Jump(target.label, at))
            case Kind.LABEL:
                self._mark(self._label_named(node.name))
                self.add(children[-1])
            case Kind.GOTO:
                label = children[0].referenced.span[0] if self._cleanups else 0
                self._clean_up([each for each in self._cleanups if not each.start <= label < each.end])
                self.code.append(ir.Jump(self._label_named(children[0].name), at))
            case Kind.ATTRIBUTED if len(children) == 1:
                self.add(children[0])
            case Kind.EMPTY:
                pass
            case Kind.ASM:
                if not _BARRIER.fullmatch(MARKER.sub("", self.unit.source(node))):
                    self._refuse("inline assembly", node)
            case Kind.COMPUTED_GOTO:
                self._refuse("computed goto", node)
            case _:
                raise Refusal(UNREADABLE)

    def _check_complete(self, block: Node) -> None:
        """clang silently leaves out a statement that uses a declaration which it rejected."""
        if not self.unit.errors:
            return
        edges = [block.span[0] + 1, *(edge for child in block.children for edge in child.span), block.span[1] - 1]
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            if start < end and not _NOTHING_BETWEEN.fullmatch(self.unit.text, start, end):
                raise Refusal(UNREADABLE)

    def _refuse(self, what: str, node: Node) -> None:
        self.code.append(ir.Evaluate(self.scope.refuse(what, node, VOID), self.unit.at(node)))

    def _label(self) -> int:
        self._labels.append(None)
        return len(self._labels) - 1

    def _label_named(self, name: str) -> int:
        if name not in self._named:
            self._named[name] = self._label()
        return self._named[name]

    def _mark(self, label: int) -> int:
        if self._labels[label] is not None:
            raise Refusal("local labels that share a name")
        self._labels[label] = len(self.code)
        return label

    def _if(self, children: list[Node], at: ir.Location) -> None:
        otherwise = self._label()
        self.code.append(ir.Jump(otherwise, at, self.expressions.value(children[0]), when=False))
        self.add(children[1])
        if len(children) == 2:
            self._mark(otherwise)
            return
        end = self._label()
        self.code.append(ir.Jump(end, at))
        self._mark(otherwise)
        self.add(children[2])
        self._mark(end)

    def _return(self, node: Node, at: ir.Location) -> None:
        result = self.scope.result
        if self._is_inline or result is None:
            self._refuse("a jump out of an expression", node)
            return
        value = None
        if node.children and result.kind == "void":
            self.code.append(ir.Evaluate(self.expressions.value(node.children[0]), at))
        elif node.children:
            value = self.expressions.converted(node.children[0], result)
        value = self._leave_with(value, at)
        self.code.append(ir.Return(value, at))

    def _loop(self, node: Node, *header: Node | None) -> None:
        start, condition, step = header
        at, body = self.unit.at(node), node.children[-1]
        if start is not None:
            self.add(start)
        top, end = self._mark(self._label()), self._label()
        if condition is not None:
            self.code.append(ir.Jump(end, at, self.expressions.value(condition), when=False))
        number = self._number(node, body)
        self._body(body, end)
        if step is not None:
            self.add(step)
        self.code.append(ir.Jump(top, at, loop=number))
        self._mark(end)

    def _do(self, node: Node, at: ir.Location) -> None:
        body, condition = node.children
        top, end = self._mark(self._label()), self._label()
        self._body(body, end)
        test = self.expressions.value(condition)
        if not (isinstance(test, ir.Constant) and test.value == 0):
            self.code.append(ir.Jump(top, at, test, loop=self._number(node, body)))
        self._mark(end)

    def _number(self, loop: Node, body: Node) -> int | None:
        """The loops of an inserted claim are not the program's."""
        if self.unit.is_inserted(loop):
            return None
        loops = self.unit.linker.loops
        loops.append(self.unit.at(loop))
        self.scope.loops.append((len(loops) - 1, loop, body))
        return len(loops) - 1

    def _body(self, body: Node, end: int) -> None:
        self._breaks.append(_Exit(end, len(self._cleanups)))
        self._continues.append(_Exit(self._label(), len(self._cleanups)))
        self.add(body)
        self._breaks.pop()
        self._mark(self._continues.pop().label)

    def _switch(self, selector: Node, body: Node, at: ir.Location) -> None:
        value = self.expressions.value(selector)
        if 32 < (bit_fields.width_of(selector) or 0) < value.type.size * 8:
            raise Refusal("a switch on a bit-field wider than int")
        cases, position = _Cases(promoted(value.type)), len(self.code)
        self.code.append(ir.Evaluate(value, at))
        self._switches.append(cases)
        self._breaks.append(_Exit(self._label(), len(self._cleanups)))
        self.add(body)
        self._switches.pop()
        self._mark(self._breaks.pop().label)
        default = len(self.code) if cases.default is None else cases.default
        self.code[position] = ir.Switch(value, tuple(cases.ranges), default, at)

    def _case(self, node: Node) -> None:
        if not self._switches:
            raise Refusal("a jump into an expression")
        cases = self._switches[-1]
        *bounds, statement = node.children
        values = [wrap(self.expressions.constant(bound), cases.type) for bound in bounds]
        if not values:
            cases.default = len(self.code)
        elif values[0] <= values[-1]:
            cases.ranges.append((values[0], values[-1], len(self.code)))
        self.add(statement)

    def _declaration(self, node: Node, at: ir.Location) -> None:
        if libclang.is_invalid(node.cursor):
            raise Refusal(UNREADABLE)
        if node.kind == Kind.TYPEDEF:
            self.save_lengths(node, libclang.typedef_type(node.cursor))
        if node.kind != Kind.VARIABLE or libclang.has_external_storage(node.cursor):
            return
        if libclang.has_global_storage(node.cursor):
            self.unit.linker.define_static_local(self.scope, node)
            return
        types, value = self.unit.types, node.initializer
        declared = types.of(node.type)
        if value is not None and value.kind != Kind.LIST and bare(value).kind != Kind.STRING:
            declared = types.decayed(declared)  # typeof of a parameter that is declared as an array
        if not is_variable(declared):
            written = self.unit.text[node.span[0] : node.position]
            self.expressions.trust_type_of(
                *(each for each in node.operands if "auto_type" in written or each.span[0] < node.position)
            )
        self.save_lengths(node, node.type)
        local = self.scope.declare(node, declared)
        try:
            size = self.expressions.size(declared) if declared.kind == "array" and declared.record else None
            parts = None if value is None else initializer(self.expressions, declared, value)
            self._declared.append(len(self.code))
            self.code.append(ir.Declare(local, parts, at, size))
        except Refusal as refusal:
            self._refuse(str(refusal), node)
        named = [each for each in node.children if each.kind in Kind.ATTRIBUTES and "cleanup" in self.unit.source(each)]
        if len(named) > 1:
            raise Refusal("a variable with several cleanup attributes")
        for attribute in named:
            self._cleanups.append(_Cleanup(self._cleanup_call(attribute, local, at), node.span[1], self._scope_end))

    def _cleanup_call(self, attribute: Node, variable: ir.Local, at: ir.Location) -> ir.Call:
        named = _CLEANUP.match(MARKER.sub("", self.unit.source(attribute)))
        function = self.unit.functions.get(named[1]) if named else None
        if function is None:
            raise Refusal("this cleanup attribute")
        types = self.unit.types
        address = ir.AddressOf(types.pointer_to(variable.type), variable)
        return ir.Call(target_of(types.of(function.type)), self.scope.callee(function), (address,), at)

    def save_lengths(self, declaration: Node, written: CType) -> None:
        """Evaluates the lengths in a declarator into the hidden locals that its types name."""
        types = self.unit.types
        if not is_variable(types.of(written)):
            return
        arrays = []
        while written.kind in ARRAYS or written.kind == POINTER:
            if written.kind in ARRAYS and (written.kind == VARIABLE_ARRAY or types.of(written).size):
                arrays.append(written)
            written = libclang.pointee(written) if written.kind == POINTER else libclang.element(written)
        value = declaration.initializer if declaration.kind == Kind.VARIABLE else None
        lengths = [node for node in declaration.operands if value is None or node.span != value.span]
        if len(lengths) != len(arrays):
            raise Refusal("this declaration of an array of variable length")
        # libclang lists the innermost length first, which is also the order in which gcc evaluates them.
        for array, length in zip(reversed(arrays), lengths, strict=True):
            if name := types.of(array).record:
                count = ir.Part(0, self.expressions.converted(length, types.size_t))
                self.code.append(ir.Declare(ir.Local(types.size_t, name), (count,), self.unit.at(length)))
                self.scope.lengths.add(name)
