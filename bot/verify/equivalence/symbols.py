"""Which functions and globals are alike in the two versions, with all that they refer to."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from bot.c import ir
from bot.c.ir.walk import walk

_POSITIONS = frozenset({"at", "loop", "claim", "end_line", "spelling", "record", "written", "system"})


class Version:
    def __init__(self, label: str, program: ir.Program) -> None:
        self.label, self.program = label, program
        self.functions = {self.name(key): function for key, function in program.functions.items()}
        self.globals = {self.name(key): variable for key, variable in program.globals.items()}

    def name(self, key: str) -> str:
        """The same in both versions, even if the file was renamed."""
        return key.removeprefix(self.program.path) if key.startswith(f"{self.program.path}::") else key

    def shape(self, node: Any, locals_seen: dict[str, int] | None = None) -> Hashable:
        """Equal for code that differs only in where it stands, and in what its locals are called."""
        numbers = {} if locals_seen is None else locals_seen
        if isinstance(node, tuple):
            return tuple(self.shape(each, numbers) for each in node)
        if isinstance(node, float):
            return node.hex()
        if not is_dataclass(node):
            return node  # type: ignore[no-any-return]
        parts: list[Hashable] = [type(node).__name__]
        for name in (each.name for each in fields(node) if each.name not in _POSITIONS):
            value = getattr(node, name)
            if name == "name" and isinstance(node, ir.Local | ir.Temporary):
                value = numbers.setdefault(value, len(numbers))
            elif name == "name" and not isinstance(node, ir.Field):
                value = self.name(value)
            parts.append(self.shape(value, numbers))
        return tuple(parts)

    def references(self, code: Any) -> list[str]:
        return [self.name(node.name) for node in walk(code) if isinstance(node, ir.Global | ir.FunctionAddress)]


@dataclass
class Reliance:
    """What a proof takes for granted."""

    hypotheses: set[str]  # changed functions, which have to be proved the same too
    unseen: set[str]
    through_pointers: bool = False

    def add(self, other: "Reliance") -> None:
        self.hypotheses |= other.hypotheses
        self.unseen |= other.unseen
        self.through_pointers |= other.through_pointers


class Symbols:
    def __init__(self, base: Version, head: Version, changed: Collection[str]) -> None:
        """`changed` has the C names of the functions whose text differs, which the IR of a body may not show."""
        self.base, self.head, self._changed = base, head, changed
        self._own: dict[str, tuple[Reliance, list[str]] | None] = {}
        self._renamed: dict[str, dict[str, str]] = {}

    def alike(self, name: str, hypotheses: Collection[str]) -> Reliance | None:
        """What it takes for a name to mean the same in both versions; None if it does not."""
        reliance, pending, seen = Reliance(set(), set()), [name], {name}
        while pending:
            current = pending.pop()
            if current in hypotheses:
                reliance.hypotheses.add(current)
                continue
            if current not in self._own:
                self._own[current] = self._compare(current)
            if (own := self._own[current]) is None:
                return None
            reliance.add(own[0])
            pending += [each for each in own[1] if each not in seen]
            seen.update(own[1])
        return reliance

    def _compare(self, name: str) -> tuple[Reliance, list[str]] | None:
        base, head = self.base, self.head
        old: Any = base.functions.get(name) or base.globals.get(name)
        new: Any = head.functions.get(name) or head.globals.get(name)
        c_name = name.rpartition("::")[2]
        if c_name in self._changed and not isinstance(new, ir.Variable):
            return None
        if old is None or new is None:
            is_external = old is new and "::" not in name
            is_system = name in head.program.system_functions | base.program.system_functions
            is_system |= name.startswith(("__builtin_", "__fb_"))
            return (Reliance(set(), set() if is_system else {c_name}), []) if is_external else None
        if isinstance(new, ir.Function) and isinstance(old, ir.Function) and (old.body is None or new.body is None):
            calls = [head.name(key) for key in head.program.calls.get(new.name, ())]
            return (Reliance(set(), {c_name}), calls) if same_signature(old, new) else None
        if base.shape(old) != head.shape(new):
            return None
        code = new.body if isinstance(new, ir.Function) else new.initializer
        is_partly_read = any(isinstance(node, ir.Unsupported) for node in walk(code))
        calls_back = any(isinstance(node, ir.Call) and may_call_back(node) for node in walk(code))
        return Reliance(set(), {c_name} if is_partly_read else set(), calls_back), head.references(code)

    def is_respelled(self, name: str, hypotheses: Collection[str]) -> Reliance | None:
        """Whether a changed function differs only in the names of its locals, or in what the compiler drops."""
        old, new = self.base.functions[name], self.head.functions[name]
        nodes = list(walk(new.body))
        if self.base.shape(old) != self.head.shape(new) or any(isinstance(node, ir.Unsupported) for node in nodes):
            return None
        reliance = Reliance(set(), set(), any(isinstance(node, ir.Call) and may_call_back(node) for node in nodes))
        for reference in dict.fromkeys(self.head.references(new.body)):
            if (more := self.alike(reference, hypotheses)) is None:
                return None
            reliance.add(more)
        return reliance

    def renamed_locals(self, function: ir.Function) -> dict[str, str]:
        """For a function of the change, a guess at what the base calls its locals. Any one-to-one guess is sound."""
        name = self.head.name(function.name)
        if name not in self._renamed:
            old, new = (_locals(each) for each in (self.base.functions.get(name), function))
            gone, self._renamed[name] = [each for each in old if each not in new], {}
            for local in (each for each in new if each not in old):
                if match := next((each for each in gone if old[each] == new[local]), None):
                    gone.remove(match)
                    self._renamed[name][local] = match
        return self._renamed[name]

    def moved_record(self, keys: Iterable[tuple[Version, str]]) -> str | None:
        """A struct whose members lie elsewhere now, so that equal bytes no longer mean equal objects."""
        for version, key in keys:
            other = self.base if version is self.head else self.head
            record = version.program.records.get(key)
            names = {field.name for field in record.fields} if record else set()
            for other_key, counterpart in other.program.records.items():
                is_namesake = other_key.partition("@")[0] == key.partition("@")[0] and "unnamed" not in key
                is_counterpart = is_namesake or {field.name for field in counterpart.fields} == names
                if (
                    names
                    and counterpart.fields
                    and record
                    and is_counterpart
                    and _layout(record) != _layout(counterpart)
                ):
                    layouts = map(_layout, other.program.records.values())
                    if is_namesake or _layout(record) not in layouts:
                        return key.partition("@")[0]
        return None


def may_call_back(call: ir.Call) -> bool:
    pointers = (call.callee, *(each for each in call.arguments if _points_to_function(each.type)))
    return not all(isinstance(_bare(each), ir.FunctionAddress | ir.Constant) for each in pointers)


def same_signature(old: ir.Function, new: ir.Function) -> bool:
    def signature(function: ir.Function) -> Hashable:
        return function.variadic, *map(_type, (function.result, *(each.type for each in function.parameters)))

    return signature(old) == signature(new)


def _locals(function: ir.Function | None) -> dict[str, Hashable]:
    nodes = (*function.parameters, *walk(function.body)) if function else ()
    return {node.name: _type(node.type) for node in nodes if isinstance(node, ir.Local) and node.name[0] != "#"}


def _bare(value: ir.Expr) -> ir.Expr:
    return _bare(value.operand) if isinstance(value, ir.Cast) else value


def _points_to_function(type: ir.Type) -> bool:
    return type.target is not None and type.target.kind == "function"


def _type(type: ir.Type) -> Hashable:
    return type.kind, type.size, type.signed, type.volatile, type.atomic, type.target and _type(type.target)


def _layout(record: ir.Record) -> Hashable:
    return tuple(
        (field.name, field.offset, field.bits, field.type.kind, field.type.size, field.type.signed)
        for field in record.fields
    )
