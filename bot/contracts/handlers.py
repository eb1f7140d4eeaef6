"""Which functions of a file can make, change or reach the objects of one struct."""

from collections.abc import Iterator
from functools import cached_property

from bot.c import ir
from bot.c.ir.walk import walk
from bot.contracts.harness import Harness, marker_called
from bot.contracts.library import Struct, constant_of, record_behind


class Handlers:
    """Read off the types in the code: a function that handles the struct has an expression that points to one."""

    def __init__(self, compiled: Harness, struct: Struct, type: ir.Type) -> None:
        self.program, self._code, self._struct, self._record = compiled.program, compiled.code, struct, type.record
        self._size = type.size
        self._containers: dict[str, bool] = {}

    @cached_property
    def entries(self) -> list[ir.Function]:
        """Those that other code can call. The ones that make objects come first."""
        program = self.program
        found = (
            function
            for name, function in program.functions.items()
            if self._is_own(function)
            if not function.static or name in program.address_taken or function.at.path.endswith(".h")
            if self._leads_to_one(name)
        )
        return sorted(found, key=lambda function: (not self.makes_one(function), function.at.path, function.at.line))

    @property
    def are_called_back(self) -> bool:
        return any(map(self._leads_to_one, self.program.address_taken))

    def makes_one(self, function: ir.Function) -> bool:
        types = [parameter.type for parameter in function.parameters]
        return (
            self._record in (record_behind(function.result), function.result.record)
            or any(type.target and record_behind(type.target) == self._record for type in types)
            or self.sets_one_up(function)
        )

    def sets_one_up(self, function: ir.Function) -> bool:
        return self._struct.is_set_up_by(function.c_name) and self.objects_taken_by(function) > 0

    def objects_taken_by(self, function: ir.Function) -> int:
        return sum(record_behind(parameter.type) == self._record for parameter in function.parameters)

    @cached_property
    def obstacle(self) -> str:
        """Why the objects are not all separate blocks that calls are given one by one, if they are not."""
        program, noun = self.program, self._struct.noun
        if program.hazards:
            return f"factbot cannot follow {program.hazards[0]}"
        if unread := [each.function for each in program.reading.unread]:
            return f"{unread[0]} could not be read"
        for function in program.functions.values():
            if function.body is None and function in self.entries:
                return f"{function.c_name} could not be read"
            if self._is_own(function) and self._is_untyped(function):
                return f"{function.c_name} may take or make a {noun} as untyped memory, or make several at once"
            for node in walk(function.body or ()):
                if isinstance(node, ir.PointerAdd) and record_behind(node.type) == self._record:
                    return f"{function.c_name} handles an array of {noun}"
                if isinstance(node, ir.Global) and node.type.record == self._record:
                    return f"{function.c_name} uses a global {noun}"
            if any(self._encloses(type) for type in self._types_in(function)):
                return f"{function.c_name} handles a {noun} that is part of something larger"
        return ""

    def _is_untyped(self, function: ir.Function) -> bool:
        """Whether it allocates room for several objects, or handles one's worth of bytes as `void *`."""
        size = self._size
        nodes = list(walk(function.body or ()))
        for cast in (each for each in nodes if isinstance(each, ir.Cast) and record_behind(each.type) == self._record):
            if isinstance(call := cast.operand, ir.Call) and marker_called(call) in ("calloc", "malloc"):
                factors = [call.arguments[0]] if marker_called(call) == "malloc" else list(call.arguments)
                first = factors[0]
                if len(factors) == 1 and isinstance(first, ir.Binary) and first.op == "*":
                    factors = [first.left, first.right]
                if len(factors) == 2 and 1 not in map(constant_of, factors):
                    return True
            elif cast.operand.type.target and cast.operand.type.target.kind not in ("void", "record"):
                return True
        types = (function.result, *(each.type for each in function.parameters))
        is_void = any(each.kind == "pointer" and each.target and each.target.kind == "void" for each in types)
        is_typed = any(record_behind(each) == self._record for each in types)
        calls = (each for each in nodes if isinstance(each, ir.Call))
        return is_void and not is_typed and any(size in map(constant_of, each.arguments) for each in calls)

    def _is_own(self, function: ir.Function) -> bool:
        """Of this file, or of one that it includes."""
        is_here = all(function.at.path != unit.path for unit in self.program.units[1:])
        return is_here and not function.c_name.startswith("factbot_")

    def _leads_to_one(self, name: str) -> bool:
        return not self._direct.isdisjoint(self._code.reachable([name]))

    @cached_property
    def _direct(self) -> set[str]:
        return {
            name
            for name, function in self.program.functions.items()
            if any(type.record == self._record for type in self._types_in(function))
        }

    def _types_in(self, function: ir.Function) -> Iterator[ir.Type]:
        """With the pointers taken off."""
        nodes = (*function.parameters, *walk(function.body or ()))
        for type in {function.result, *(node.type for node in nodes if hasattr(node, "type"))}:
            while type.kind == "pointer" and type.target:
                type = type.target
            yield type

    def _encloses(self, type: ir.Type) -> bool:
        if type.kind == "array" and type.target:
            return type.target.record == self._record or self._encloses(type.target)
        if type.kind != "record" or type.record not in self.program.records:
            return False
        if type.record not in self._containers:
            members = [field.type for field in self.program.records[type.record].fields]
            self._containers[type.record] = any(each.record == self._record or self._encloses(each) for each in members)
        return self._containers[type.record]
