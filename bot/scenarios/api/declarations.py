"""What a caller sees of a library: its functions and types, as libclang reads them from the headers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from bot.c import clang_worker
from bot.c.project import gcc
from bot.c.syntax.tokens import LITERAL, arguments, spell, tokens
from bot.scenarios.library.surface import EXPANSION
from bot.scenarios.library.version import Unit

TypeKind = Literal["void", "bool", "integer", "enum", "real", "pointer", "array", "record", "function", "other"]

_EXPANDED = re.compile(rf"{EXPANSION}(\w+)\[sizeof\s*(?:\n#.*\n\s*)*({LITERAL})")


@dataclass(frozen=True)
class CType:
    kind: TypeKind
    spelling: str  # as it is written
    canonical: str  # without typedefs and its own qualifiers
    size: int = 0
    is_const: bool = False
    is_signed: bool = False
    aliases: tuple[str, ...] = ()  # the typedefs that lead to it
    target: "CType | None" = None  # what it points to, holds or returns
    length: int = 0
    parameters: tuple["Variable", ...] = ()

    @property
    def is_number(self) -> bool:
        return self.kind in ("bool", "integer", "enum", "real")

    @property
    def is_byte(self) -> bool:
        return self.kind == "void" or (self.kind == "integer" and self.size == 1)

    @property
    def pointee(self) -> "CType | None":
        """A parameter that is declared as an array or a function is a pointer."""
        return self if self.kind == "function" else self.target if self.kind in ("pointer", "array") else None

    @property
    def plain(self) -> str:
        """The spelling for a variable that can be assigned."""
        if self.kind == "pointer" and not self.aliases:
            return re.sub(r"\s*\b(const|restrict|__restrict)\s*$", "", self.spelling)
        return re.sub(r"\b(const|volatile|restrict)\b\s*", "", self.spelling).strip()

    @property
    def shape(self) -> object:
        """Equal for two versions when one call suits both."""
        if (pointee := self.pointee) is None:
            return "number" if self.kind in ("bool", "integer", "enum") else self.canonical
        if pointee.kind == "function":
            return pointee.target and pointee.target.shape, tuple(each.type.shape for each in pointee.parameters)
        return "bytes" if pointee.is_byte else (pointee.shape, pointee.size if pointee.is_number else 0)


@dataclass(frozen=True)
class Variable:
    name: str
    type: CType
    is_bits: bool = False


@dataclass(frozen=True)
class Function:
    name: str
    paths: frozenset[str]  # the files that declare it
    result: CType
    parameters: tuple[Variable, ...]
    is_static: bool = False
    is_variadic: bool = False
    # For a macro that passes some arguments itself: the function that it calls, and C that defines it as one.
    callee: str = ""
    definition: str = ""

    @property
    def shape(self) -> object:
        return self.result.shape, [each.type.shape for each in self.parameters], self.is_variadic


@dataclass(frozen=True)
class Record:
    path: str
    size: int  # 0 when only the library knows it
    is_union: bool
    fields: tuple[Variable, ...]


@dataclass(frozen=True)
class Declarations:
    functions: Mapping[str, Function] = field(default_factory=dict)
    records: Mapping[str, Record] = field(default_factory=dict)
    enums: Mapping[str, Mapping[str, int]] = field(default_factory=dict)


def declarations_of(clients: Sequence[Unit], clock: gcc.Clock) -> list[Declarations]:
    jobs = [{"text": _without_bodies(unit), "flags": unit.translation.flags.for_compiler()} for unit in clients]
    distinct = [job for number, job in enumerate(jobs) if job not in jobs[:number]]
    read = clang_worker.run_module("bot.scenarios.api.reading", distinct, clock, about=clients[0].path)
    return [_declarations(read[distinct.index(job)], unit) for job, unit in zip(jobs, clients, strict=True)]


def _without_bodies(unit: Unit) -> str:
    translation = replace(unit.translation, fitted=())
    text = translation.text(item for item in translation.clean.items if item.body is not None)
    return text.replace(translation.nonce, "__fb")


def _declarations(read: Any, client: Unit) -> Declarations:
    functions = {name: _function(each) for name, each in read["functions"].items()}
    for name, expansion in _EXPANDED.findall(client.translation.clean.text):
        if name not in functions and (macro := _macro(name, re.sub(r"\\(.)", r"\1", expansion[1:-1]), functions)):
            functions[name] = macro
    records = {
        key: Record(each["path"], each["size"], each["is_union"], tuple(map(_variable, each["fields"])))
        for key, each in read["records"].items()
    }
    return Declarations(functions, records, read["enums"])


def _function(declared: Sequence[Any]) -> Function:
    fullest = max(declared, key=lambda each: sum(1 + bool(parameter["name"]) for parameter in each["parameters"]))
    paths = frozenset(each["path"] for each in declared)
    parameters = tuple(map(_variable, fullest["parameters"]))
    return Function(
        fullest["name"], paths, _type(fullest["result"]), parameters, fullest["is_static"], fullest["is_variadic"]
    )


def _variable(read: Any) -> Variable:
    return Variable(read["name"], _type(read["type"]), read.get("is_bits", False))


def _type(read: Any) -> CType:
    nested = {
        "aliases": tuple(read["aliases"]),
        "target": _type(read["target"]) if "target" in read else None,
        "parameters": tuple(map(_variable, read.get("parameters", ()))),
    }
    return CType(**(read | nested))


def _macro(name: str, expansion: str, functions: Mapping[str, Function]) -> Function | None:
    """Such as `#define start(s) start_((s), VERSION, sizeof *(s))`, which is the only right way to call `start_`."""
    run = tokens(expansion)
    while len(run) > 2 and run[0].text == "(" and (group := arguments(run, 0)) and group[1] == len(run) - 1:
        run = run[1:-1]
    callee = functions.get(run[0].text) if len(run) > 2 and run[1].text == "(" else None
    call = arguments(run, 1) if callee else None
    if callee is None or call is None or call[1] != len(run) - 1 or len(call[0]) != len(callee.parameters):
        return None
    passed = {spell(part).strip("() "): parameter for part, parameter in zip(call[0], callee.parameters, strict=True)}
    names = sorted(set(re.findall(r"\bfactbot_\d+", expansion)), key=lambda each: int(each[8:]))
    is_whole = names == [f"factbot_{number}" for number in range(len(names))] and passed.keys() >= set(names)
    if not is_whole or len(names) == len(callee.parameters) or callee.callee:
        return None
    written = ", ".join(f"__typeof__({passed[each].type.spelling}) {each}" for each in names) or "void"
    body = f"{'return ' * (callee.result.kind != 'void')}{expansion};"
    definition = f"static __typeof__({callee.result.spelling}) {name}({written}) {{ {body} }}"
    return replace(
        callee, name=name, parameters=tuple(passed[each] for each in names), callee=callee.name, definition=definition
    )


def with_names_from(function: Function, text: str) -> Function:
    """A header may leave its parameters unnamed. The definition, in this text, cannot."""
    head = re.search(rf"(?m)^(?:\w.*)?\b{re.escape(function.name)}\s*(\((?:[^;{{}}()]|\([^()]*\))*\))\s*[\w{{]", text)
    parts = arguments(tokens(head[1]), 0) if head else None
    if not parts or len(parts[0]) < len(function.parameters):
        return function
    texts = (re.sub(r"\[.*|\)\s*\(.*", "", spell(part)) for part in parts[0])
    names = ((re.findall(r"\w+", each) or [""])[-1] for each in texts)
    named = (replace(each, name=each.name or name) for each, name in zip(function.parameters, names, strict=False))
    return replace(function, parameters=tuple(named))
