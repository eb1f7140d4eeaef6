"""The names of one function, or of one variable's initializer."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from bot.c import ir
from bot.c.lowering import libclang
from bot.c.lowering.expressions import Expressions
from bot.c.lowering.libclang import Node
from bot.c.lowering.statements import Statements
from bot.c.lowering.types import INT, UNREADABLE, Refusal

if TYPE_CHECKING:
    from bot.c.lowering.unit import Unit


class Scope:
    def __init__(self, unit: Unit, key: str, c_name: str, at: ir.Location, result: ir.Type | None = None) -> None:
        self.unit = unit
        self.key = key
        self.c_name = c_name
        self.at = at
        self.result = result  # None outside a function
        self.variables: dict[int, ir.Local | ir.Global] = {}
        self.lengths: set[str] = set()  # of the arrays of variable length declared so far
        self.named: dict[str, None] = {}  # functions, in order
        self.refused: list[Node] = []
        self.loops: list[tuple[int, Node, Node]] = []  # number, loop, body
        self.expressions = Expressions(self)
        self._uses: Counter[str] = Counter()

    def unique(self, name: str) -> str:
        self._uses[name] += 1
        return name if self._uses[name] == 1 and name else f"{name}#{self._uses[name]}"

    def hidden_name(self) -> str:
        return self.unique("")

    def declare(self, declaration: Node, kind: ir.Type) -> ir.Local:
        local = self.variables[declaration.identity] = ir.Local(kind, self.unique(declaration.name))
        return local

    def variable(self, declaration: Node) -> ir.Local | ir.Global:
        if known := self.variables.get(declaration.identity):
            return known
        if libclang.linkage(declaration.cursor) <= libclang.NO_LINKAGE:
            raise Refusal(UNREADABLE)
        return self.unit.linker.use_variable(self.unit, declaration)

    def callee(self, declaration: Node, called: bool = True) -> ir.FunctionAddress:
        key = self.unit.linker.use_function(self.unit, declaration, called)
        self.named[key] = None
        return ir.FunctionAddress(self.unit.types.of_value(declaration), self.unit.linker.symbols.callee(key))

    def function_address(self, declaration: Node) -> ir.Expr:
        linker, function = self.unit.linker, self.callee(declaration, called=False)
        return linker.symbols.address(function, self.unit.key(declaration), linker.globals if self.result else None)

    def refuse(self, what: str, node: Node, kind: ir.Type) -> ir.Unsupported:
        self.refused.append(node)
        return ir.Unsupported(kind, what, self.unit.at(node))

    def keep(self, value: ir.Expr, at: ir.Location) -> tuple[ir.Declare, ir.Expr]:
        """For a value that is needed twice: the instruction that computes it, and what reads it back."""
        local = ir.Local(value.type, self.hidden_name())
        return ir.Declare(local, (ir.Part(0, value),), at), ir.Load(value.type, local)

    def any_int(self, at: ir.Location) -> ir.Expr:
        """An uninitialised local holds any."""
        local = ir.Local(INT, self.hidden_name())
        return ir.Inline(INT, (ir.Declare(local, None, at),), ir.Load(INT, local))

    def any_truth(self, at: ir.Location) -> ir.Expr:
        return ir.Unary(INT, "!", self.any_int(at), at)

    def any_nonzero_if(self, condition: ir.Expr, at: ir.Location) -> ir.Expr:
        """Which nonzero value some builtins give depends on gcc's options."""
        keep, chosen = self.keep(self.any_int(at), at)
        nonzero = ir.Conditional(INT, chosen, chosen, ir.Constant(INT, 1))
        return ir.Inline(INT, (keep,), ir.Conditional(INT, condition, nonzero, ir.Constant(INT, 0)))

    def compound_literal(self, kind: ir.Type, value: ir.Initializer) -> ir.Place:
        if self.result is not None:
            return ir.Temporary(kind, self.hidden_name(), value)
        key = f"{self.key}::{self.hidden_name()}"
        self.unit.linker.globals[key] = ir.Variable(key, "a compound literal", kind, value, static=True)
        return ir.Global(kind, key)

    def inline(self, block: Node, kind: ir.Type) -> ir.Inline:
        return Statements(self).inline(block, kind)
