"""Lowers what the first unit needs of all the units, following each name to its definition."""

import re
from collections.abc import Set
from dataclasses import replace
from typing import Any

from bot.c import ir
from bot.c.ir.codec import Encoder
from bot.c.ir.walk import root_of, walk
from bot.c.lowering import libclang
from bot.c.lowering.initializers import static_initializer
from bot.c.lowering.libclang import Kind, Node
from bot.c.lowering.scope import Scope
from bot.c.lowering.statements import Statements
from bot.c.lowering.symbols import Symbols
from bot.c.lowering.types import INT, UNREADABLE, VOID, Refusal, has_prototype, reason_for, target_of
from bot.c.lowering.unit import Unit
from bot.c.syntax import structure
from bot.c.syntax.identifiers import identifiers, in_assembly, may_write, mentions

_NORETURN = re.compile(r"_*noreturn_*", re.IGNORECASE)
_ENTERED_FROM_OUTSIDE = re.compile(r"_*(used|interrupt|signal|naked)")  # as a handler is, though nothing names it
_LONGEST_INITIALIZER = 24_000  # characters; a longer table is slow to lower, and too large to index in a proof
_HOOKS = ("__fb_claim", "__fb_enter", "__fb_unconfigured")
# The C library writes these, wherever they are declared or defined.
_LIBRARY_VARIABLES = frozenset(
    ("optarg", "optind", "optopt", "environ", "__environ", "tzname", "timezone", "daylight", "signgam", "getdate_err")
)
_HELPER_PREFIX = re.compile(r"^__fb_helper\d+_")


class Linker:
    """Lowers functions and variables on demand.

    What cannot be lowered becomes `Unsupported`, at the smallest expression or else the whole function. What such code
    may call or write is then judged from its text.
    """

    def __init__(self, units: list[dict[str, Any]]) -> None:
        self.records: dict[str, ir.Record] = {}
        self.globals: dict[str, ir.Variable] = {}
        self.loops: list[ir.Location] = []
        self.inserted: set[int] = set()  # claims
        self.units = [Unit(self, **unit) for unit in units]
        self.symbols = Symbols(self.units)
        self._definitions: dict[str, tuple[Unit, Node]] = {}
        for unit in self.units:
            for node in unit.definitions.values():
                self._definitions.setdefault(unit.key(node), (unit, node))
        self._functions: dict[str, ir.Function] = {}
        self._problems: dict[str, str] = {}  # of functions whose signature could not be read
        self._pending: list[str] = []
        self._wanted: set[str] = set()
        self._uninitialized: list[tuple[Unit, str, Node]] = []
        self._variable_owners: dict[str, Unit] = {}
        self._unread: list[tuple[Unit, str]] = []  # code that was not lowered, and so is judged by its text
        self._calls: dict[str, list[str]] = {}
        self._address_taken = set(self.symbols.exposed)
        self._system: set[str] = set()
        self._noreturn: set[str] = set()
        self._seen: set[int] = set()
        self._lost: list[tuple[int, str, int, int]] = []
        self._hooks: list[tuple[int, int, int, int, int]] = []

    def link(self, everything: bool) -> dict[str, Any]:
        first = self.units[0]
        for key, (unit, node) in self._definitions.items():
            if not unit.is_system(node):
                signature = self.signature(key)
                assert signature is not None
                if signature.static and any(map(_ENTERED_FROM_OUTSIDE.match, _attributes(unit, node))):
                    self._address_taken.add(key)
                if everything or (unit is first and (signature.at.path == unit.path or not signature.static)):
                    self._want(key)
        for unit in self.units if everything else ():
            for declarations in unit.variables.values():
                if not unit.is_system(declarations[-1]):
                    self.use_variable(unit, declarations[-1])
        while self._pending or self._uninitialized:
            if self._pending:
                self._lower_function(self._pending.pop())
            else:
                self._lower_variable(*self._uninitialized.pop())
        for unit in self.units:
            self._add_lost_functions(unit)
        self._judge_the_rest_by_text()
        return self._encode()

    def signature(self, key: str) -> ir.Function | None:
        if key in self._functions or key not in self._definitions:
            return self._functions.get(key)
        unit, node = self._definitions[key]
        types = unit.types
        try:
            parameters = tuple(ir.Local(types.decayed(types.of(each.type)), each.name) for each in node.parameters)
            result = target_of(types.of(node.type))
        except Exception as error:
            parameters, result = (), INT
            self._problems[key] = reason_for(error)
        self._functions[key] = ir.Function(
            key,
            _HELPER_PREFIX.sub("", node.name),
            result,
            parameters,
            None,
            unit.at(node),
            unit.lines.locate(node.span[1] - 1).line,
            static=key != node.name,
            variadic=has_prototype(node) and bool(libclang.is_variadic(libclang.canonical(node.type))),
        )
        return self._functions[key]

    def _want(self, key: str) -> None:
        if key not in self._wanted and key in self._definitions:
            self._wanted.add(key)
            unit, node = self._definitions[key]
            if self.signature(key) and not unit.is_skipped(node):
                self._pending.append(key)

    def use_function(self, unit: Unit, declaration: Node, called: bool) -> str:
        key = unit.key(declaration)
        if not called:
            self._address_taken.add(key)
        if declaration.identity in self._seen:
            return key
        self._seen.add(declaration.identity)
        self._want(key)
        if key not in self._definitions and (unit.is_system(declaration) or key.startswith("__builtin_")):
            self._system.add(key)
        in_type = unit.types.of(declaration.type).spelling.endswith("__attribute__((noreturn))")
        if in_type or any(map(_NORETURN.fullmatch, _attributes(unit, declaration))):
            self._noreturn.add(self.symbols.callee(key))
        return key

    def use_variable(self, unit: Unit, declaration: Node) -> ir.Global:
        key = unit.key(declaration)
        if key in self.symbols.weak:
            raise Refusal(f"{declaration.name}, which is a weak variable")
        if key not in self.globals:
            name, static = declaration.name, key != declaration.name
            owner, node = self._variable_definition([unit] if static else [unit, *self.units], name, static)
            known = node or unit.variables.get(name, [declaration])[-1]
            kind = (owner or unit).types.of(known.type)
            declared_in = unit.variables.get(name, [declaration])
            system = (not static and name in _LIBRARY_VARIABLES) or any(map(unit.is_system, declared_in))
            self.globals[key] = ir.Variable(key, name, kind, None, static, system=system)
            self._variable_owners[key] = owner or unit
            if owner and node and (kind.size or kind.kind != "array"):
                self._uninitialized.append((owner, key, node))
        declared, defined = unit.types.of(declaration.type), self.globals[key].type
        if declared.kind != defined.kind or (declared.size and defined.size and declared.size != defined.size):
            raise Refusal(f"{declaration.name}, which is declared with two different types")
        return ir.Global(declared, key)

    @staticmethod
    def _variable_definition(units: list[Unit], name: str, static: bool) -> tuple[Unit | None, Node | None]:
        found = [
            (unit, node)
            for unit in units
            for node in unit.variables.get(name, ())
            if (unit.key(node) != name) == static
            and (node.initializer is not None or not libclang.has_external_storage(node.cursor))
        ]
        # One with a value beats the tentative ones, of which the last has the most complete type.
        return max(reversed(found), key=lambda pair: pair[1].initializer is not None, default=(None, None))

    def define_static_local(self, scope: Scope, node: Node) -> None:
        unit = scope.unit
        key = f"{unit.path}::{scope.c_name}::{scope.unique(node.name)}"
        kind = unit.types.of(node.type)
        scope.variables[node.identity] = ir.Global(kind, key)
        self.globals[key] = ir.Variable(key, node.name, kind, None, static=True)
        self._variable_owners[key] = unit
        inner = Scope(unit, key, scope.c_name, scope.at)
        inner.variables = scope.variables
        self._initialize(inner, node)
        scope.named |= inner.named

    def _lower_variable(self, unit: Unit, key: str, node: Node) -> None:
        if unit.problem_in(node) is None:
            self._initialize(Scope(unit, key, "", unit.at(node)), node)

    def _initialize(self, scope: Scope, node: Node) -> None:
        """A value that we cannot work out is left unknown."""
        variable, value = self.globals[scope.key], node.initializer
        try:
            if value is not None and value.span[1] - value.span[0] > _LONGEST_INITIALIZER:
                raise Refusal("a very large table")
            parts, size = ((), 0) if value is None else static_initializer(scope.expressions, variable.type, value)
        except Exception:
            scope.refused.append(node)
        if scope.refused:
            self._unread.append((scope.unit, scope.unit.source(node)))
        else:
            self.globals[scope.key] = replace(variable, initializer=parts, extra=max(size - variable.type.size, 0))

    def _lower_function(self, key: str) -> None:
        unit, node = self._definitions[key]
        function = self._functions[key]
        scope = Scope(unit, key, node.name, function.at, function.result)
        declarations = node.parameters
        parameters = tuple(map(scope.declare, declarations, (each.type for each in function.parameters)))
        statements, block = Statements(scope), node.children[-1]
        try:
            if problem := self._problems.get(key) or unit.problem_in(node):
                raise Refusal(problem)
            if key in self.symbols.uncalled:
                raise Refusal("code that runs at start or exit")
            for declaration in declarations:
                statements.save_lengths(declaration, declaration.type)
            statements.add(block)
            if key == "main" and function.result.kind == "int":
                end = replace(function.at, line=function.end_line)
                statements.code.append(ir.Return(ir.Constant(function.result, 0), end))
            body = statements.finish()
        except Exception as error:
            body = (ir.Evaluate(scope.refuse(reason_for(error), node, VOID), function.at),)
        for refused in scope.refused:
            self._unread.append((unit, unit.source(refused)))
            scope.named |= dict.fromkeys(self._functions_in(unit, identifiers(self._code(unit, refused))))
        self._functions[key] = replace(function, parameters=parameters, body=body)
        self._calls[key] = list(scope.named)
        number = self.units.index(unit)
        self._hooks += [(number, loop, block.span[0], at.span[0], inner.span[0]) for loop, at, inner in scope.loops]

    @staticmethod
    def _code(unit: Unit, node: Node) -> str:
        return unit.source(node.children[-1] if node.kind == Kind.FUNCTION and node.children else node)

    def _functions_in(self, unit: Unit, names: Set[str]) -> list[str]:
        declared = [unit.functions[name] for name in sorted(names & unit.functions.keys())]
        return [unit.key(node) for node in declared if node.name not in _HOOKS]

    def _add_lost_functions(self, unit: Unit) -> None:
        """After an error clang can miss a function, or end it early. What it calls and changes still counts."""
        if all(unit.lines.is_system(offset) for offset, _ in unit.errors):
            return
        ends = {node.span[1] for node in unit.definitions.values()}
        for item in structure.items(structure.code_only(unit.text)):
            if item.body is None or item.end in ends:
                continue
            name, at = next(iter(item.names), f"#{item.start}"), unit.lines.locate(item.start)
            key = f"{unit.path}::{name}" if item.says("static") else name
            body = (ir.Evaluate(ir.Unsupported(VOID, UNREADABLE, at), at),)
            known = self._functions.get(key) or ir.Function(key, name, INT, (), None, at, 0, static=key != name)
            self._functions[key] = replace(known, body=body, end_line=unit.lines.locate(item.end - 1).line)
            self._calls[key] = self._functions_in(unit, item.mentions - {name})
            self._unread.append((unit, item.code))
            self._lost.append((self.units.index(unit), key, item.start, item.end))

    def _is_inserted(self, node: object) -> bool:
        """Inserted code is pure, so what it does with an address cannot change a variable."""
        match node:
            case ir.Check():
                return node.claim in self.inserted
            case ir.Declare():
                return node.variable.name.startswith("__fb_old")
        return False

    def _judge_the_rest_by_text(self) -> None:
        unread = [(unit, code, "") for unit, code in self._unread]
        for key, function in self._functions.items():
            if function.body is None:
                unit, node = self._definitions[key]
                unread.append((unit, self._code(unit, node), key))
        for unit in self.units:
            for declarations in unit.variables.values():
                variable = self.globals.get(unit.key(declarations[0]))
                if variable is None or variable.initializer is None:
                    unread += [(unit, unit.source(value), "") for node in declarations if (value := node.initializer)]
        uses: dict[str, list[tuple[Unit, str]]] = {variable.c_name: [] for variable in self.globals.values()}
        for unit, code, key in unread:
            names, uncalled = mentions(code)
            if key:
                self._calls[key] = self._functions_in(unit, names)
            self._address_taken.update(self._functions_in(unit, uncalled | in_assembly(code)))
            for name in (names | in_assembly(code)) & uses.keys():
                uses[name].append((unit, code))
        roots = [function.body for key, function in self._functions.items() if "::__fb_helper" not in key]
        written = {
            place.name
            for node in walk((*roots, *(variable.initializer for variable in self.globals.values())), self._is_inserted)
            if isinstance(node, ir.Assign | ir.Update | ir.AddressOf)
            and isinstance(place := root_of(node.place), ir.Global)
        }
        for key, variable in self.globals.items():
            changes = key in written or any(
                may_write(code, variable.c_name, variable.type)
                for unit, code in uses[variable.c_name]
                if not variable.static or unit is self._variable_owners.get(key)
            )
            self.globals[key] = replace(variable, written=changes and not variable.type.const)

    def _encode(self) -> dict[str, Any]:
        encoder = Encoder()
        return {
            "functions": {key: encoder.dump(function) for key, function in self._functions.items()},
            "globals": {key: encoder.dump(variable) for key, variable in self.globals.items()},
            "records": {key: encoder.dump(record) for key, record in self.records.items()},
            "loops": encoder.dump(tuple(self.loops)),
            "types": encoder.types,
            "calls": self._calls,
            "address_taken": sorted(self._address_taken),
            "system_functions": sorted(self._system),
            "noreturn": sorted(self._noreturn),
            "hazards": self.symbols.hazards("main" in self._functions),
            "hooks": self._hooks,
            "rejected": [
                (number, f"clang rejects it: {message}")
                for offset, message in self.units[0].errors
                if (number := self.units[0].lines.insertion_at(offset)) is not None
            ],
            "extents": self._lost
            + [
                (self.units.index(unit), key, *node.span)
                for key, (unit, node) in self._definitions.items()
                if key in self._functions
            ],
        }


def _attributes(unit: Unit, declaration: Node) -> list[str]:
    return [unit.source(child) for child in declaration.children if child.kind in Kind.ATTRIBUTES]
