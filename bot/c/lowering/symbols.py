"""Names that may not mean what their code says: weak symbols, aliases, and functions that run at start or exit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bot.c import ir
from bot.c.lowering.types import INT, Refusal

if TYPE_CHECKING:
    from bot.c.lowering.unit import Unit


class Symbols:
    """All are given by their keys."""

    def __init__(self, units: list[Unit]) -> None:
        self.weak: set[str] = set()
        self.aliases: set[str] = set()
        self.uncalled: dict[str, str] = {}  # constructors and destructors, each with its hazard
        self.exposed: set[str] = set()  # functions that can be entered by a way that we do not see
        self._defined = {unit.key(node) for unit in units for node in unit.definitions.values()}
        self._hazards: list[str] = []
        for unit in units:
            for attribute, name, target in unit.marks:
                self._note(unit, attribute, name, target)

    def _note(self, unit: Unit, attribute: str, name: str, target: str) -> None:
        hazard, function = f"the {attribute} attribute in {unit.path}", unit.functions.get(name)
        if attribute == "weak" and name in unit.variables:
            self.weak.add(unit.key(unit.variables[name][-1]))
        elif function is None or name == "main" or (attribute == "alias" and target not in unit.definitions):
            self._hazards.append(hazard)
        elif attribute == "weak":
            self.weak.add(unit.key(function))
            if name not in unit.definitions:
                self._defined.discard(unit.key(function))  # a weak use does not make the linker fetch a definition
        elif attribute == "alias":
            self.aliases.add(unit.key(function))
            self.exposed.add(unit.key(unit.definitions[target]))
        else:
            self.uncalled[unit.key(function)] = hazard
            self.exposed.add(unit.key(function))

    def hazards(self, has_main: bool) -> list[str]:
        """Runs from `main` start from the initial values and end with it. Other runs start from any state."""
        return [*self._hazards, *(self.uncalled.values() if has_main else ())]

    def callee(self, key: str) -> str:
        """A name that has no body, for a function whose body a caller cannot rely on."""
        return f"<replaceable>::{key}" if key in self.weak or key in self.aliases else key

    def address(self, function: ir.FunctionAddress, key: str, variables: dict[str, ir.Variable] | None) -> ir.Expr:
        """`variables` is the program's, or None in a static initializer, which cannot read any."""
        name = key.rpartition("::")[2]
        if key in self.aliases:
            raise Refusal(f"the address of {name}, which is an alias")
        if key not in self.weak or key in self._defined:
            return function
        if variables is None:
            raise Refusal(f"the address of {name}, which is weak")
        flag = ir.Type("int", INT.size, INT.spelling, signed=True, const=True)
        linked = ir.Global(flag, f"<linked>::{key}")
        variables.setdefault(linked.name, ir.Variable(linked.name, f"whether {name} is linked", flag, None))
        return ir.Conditional(function.type, ir.Load(INT, linked), function, ir.Constant(function.type, 0))
