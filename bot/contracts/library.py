"""A library's file as its callers see it: its public functions, and the structs that they make and change."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from bot.c import ir
from bot.c.outline import FunctionOutline, Outline, outline
from bot.c.project import files_including, read_text, tree
from bot.c.project.symbol_index import Index
from bot.c.reading import Reading
from bot.c.source import Source
from bot.c.syntax.identifiers import identifiers
from bot.c.syntax.written import written
from bot.contracts.claims import pointer_declared
from bot.facts.layout import Function, layout_of

MOST_OTHER_FILES = 4  # that may write one struct: each has to be read and proved

_WORD = r"(?:^|_|(?<=[a-z])(?=[A-Z]))"
_SETS_UP = re.compile(rf"{_WORD}(?i:(?:init|initiali[sz]e|setup)(?![a-z])|(?:create|construct|new|make)$)")
_TEARS_DOWN = re.compile(rf"{_WORD}(?i:free|destroy|deinit|uninit|release|close|fini|cleanup|delete|dispose|end)$")


@dataclass(frozen=True)
class Struct:
    """One of the project's own, with the name that claims give a pointer to it."""

    type_name: str
    pointer: str
    fields: tuple[ir.Field, ...]
    path: str  # of the file that defines it
    line: int
    is_opaque: bool  # callers know its name from a header, and cannot see its members
    names: frozenset[str]  # its tag and typedefs
    destructors: frozenset[str] = frozenset()  # functions that seem to tear one down

    @property
    def variable(self) -> str:
        return f"{self.type_name} *{self.pointer}"

    @property
    def noun(self) -> str:
        return self.type_name.removeprefix("struct ")

    def is_set_up_by(self, function: str) -> bool:
        """Such a function is proved to work on any bytes at all, so a wrong guess can only lose a proof."""
        return not self.is_opaque and _SETS_UP.search(function) is not None

    def is_torn_down_by(self, function: str) -> bool:
        """Such a function need not keep the invariant, and the fact then says that callers know it."""
        return not self.is_opaque and function in self.destructors


def record_behind(type: ir.Type) -> str:
    """The key of the struct that it points to, or nothing."""
    return type.target.record if type.kind == "pointer" and type.target and type.target.kind == "record" else ""


class Library:
    def __init__(self, source: Source, focus: Collection[int] | None, seconds: float) -> None:
        """Raises InputError. Only the functions on the `focus` lines, and their neighbours, are outlined in full."""
        self.source, self.text = source, read_text(source)
        self.outline: Outline = outline(source, focus_lines=focus, seconds=seconds)
        self.functions = {function.name: function for function in self.outline.functions}
        self.layout = layout_of(self.text)

    @cached_property
    def headers(self) -> dict[str, str]:
        return {path: read_text(self.source, path) for path in self.outline.includes if tree.exists(self.source, path)}

    @cached_property
    def public(self) -> list[FunctionOutline]:
        """Those that other files can call, and whose definitions a comment can stand above."""
        is_header = self.source.path.endswith(".h")
        own = (each for each in self.functions.values() if (is_header or not each.static) and each.name != "main")
        return [each for each in own if self.written(each.name)]

    def written(self, name: str) -> Function | None:
        """The definition that is compiled, unless a macro writes it."""
        function = self.layout.function_at(self.functions[name].body_line)
        return function if function and function.name == name else None

    def first_line(self, name: str) -> int:
        function = self.written(name)
        return self.layout.code[function.first].line if function else self.functions[name].line

    @cached_property
    def structs(self) -> dict[str, Struct]:
        """Those that its functions take or return a pointer to, by record."""
        types: dict[str, ir.Type] = {}
        names: dict[str, Counter[str]] = {}
        spellings: dict[str, Counter[str]] = {}
        for function in self.functions.values():
            for name, type, declared in [
                *((each.name, each.type, each.declared) for each in function.parameters),
                ("", function.result, ""),
            ]:
                if (record := record_behind(type)) and type.target:
                    types[record] = type.target
                    names.setdefault(record, Counter()).update(filter(None, [name]))
                    parts = pointer_declared(f"{declared} _") or pointer_declared(f"{type.spelling} _")
                    spellings.setdefault(record, Counter()).update(parts[:1] if parts else ())
        found = {}
        for record, type in types.items():
            if type.size and spellings[record] and not self.outline.records[record].union:
                pointer = next((name for name, _ in names[record].most_common(1)), "self")
                known = frozenset(re.findall(r"\w+", " ".join([*spellings[record], type.spelling]))) - {
                    "struct",
                    "const",
                }
                if struct := self._defined(record, spellings[record].most_common(1)[0][0], pointer, known):
                    found[record] = replace(struct, destructors=self._destructors(record))
        return found

    def _destructors(self, record: str) -> frozenset[str]:
        return frozenset(
            name
            for name, function in self.functions.items()
            if _TEARS_DOWN.search(name) and function.result.kind in ("void", "int")
            if [record_behind(each.type) for each in function.parameters] == [record]
            if re.search(r"(?i)free|destroy|release|close", " ".join(function.calls))
        )

    def _defined(self, record: str, type_name: str, pointer: str, names: frozenset[str]) -> Struct | None:
        fields = self.outline.records[record].fields
        members = {field.name for field in fields if field.name}
        for path, text in {self.source.path: self.text, **self.headers}.items():
            file = written(text)
            for item in file.items:
                if item.body is None and "{" in item.code and names & item.introduces and members & item.mentions:
                    is_named = any(names & identifiers(written(each).plain) for each in self.headers.values())
                    is_opaque = path.endswith(".c") and is_named
                    line = file.lines_of(item).start
                    return Struct(type_name, pointer, fields, path, line, is_opaque, names | frozenset(item.introduces))
        return None

    def struct_of(self, variable: str) -> Struct | None:
        """The one that `ring *r` points to."""
        parts = pointer_declared(variable)
        name = parts[0].removeprefix("struct ") if parts else ""
        return next((struct for struct in self.structs.values() if name in struct.names), None)

    def structs_of(self, function: str) -> list[Struct]:
        records = (record_behind(parameter.type) for parameter in self.functions[function].parameters)
        return [self.structs[record] for record in dict.fromkeys(records) if record in self.structs]

    def other_writers(self, struct: Struct) -> list[Source] | str:
        """The other files of the library that can see the struct's members, or why they cannot all be proved."""
        named, changed = _uses_of(struct)
        for path, text in self.headers.items():
            if macro := next((each for each in written(text).definitions if changed.search(each.body)), None):
                return f"the macro {macro.name} in {path} changes a {struct.noun} within its callers' own code"
        others = []
        for path, text in self._files_that_see(struct):
            code = written(text).plain
            if any(function.name == "main" for function in layout_of(text).functions):
                if changed.search(code):
                    return f"the program {path} may write the members of a {struct.noun} itself"
            elif re.search(named, code) or struct.names & identifiers(code):
                others.append(replace(self.source, path=path, target=None))
        return others if len(others) <= MOST_OTHER_FILES else f"too many files may write a {struct.noun}"

    def uncompiled_writer(self, struct: Struct, source: Source, reading: Reading) -> int | None:
        """A line that writes a member under an `#if` that is off here, and that another build may turn on."""
        changed, lines = _uses_of(struct)[1], written(read_text(source)).plain.split("\n")
        skipped = (line for first, last in reading.uncompiled for line in range(first, min(last, len(lines)) + 1))
        return next((line for line in skipped if changed.search(lines[line - 1])), None)

    def _files_that_see(self, struct: Struct) -> Iterator[tuple[str, str]]:
        source, index = self.source, Index(self.source)
        paths = files_including(source.root, struct.path, source.build)
        defines_it = re.compile(rf"\bstruct\s+(?:{'|'.join(map(re.escape, struct.names))})\s*\{{")
        paths += [path for path in index.files_holding("struct") if defines_it.search(index.text_of(path))]
        for path in dict.fromkeys(paths):
            if path != source.path and not tree.is_sideline(path, source.path):
                yield path, index.text_of(path)


def _uses_of(struct: Struct) -> tuple[str, re.Pattern[str]]:
    """Patterns for code that names a member, and for code that may change one."""
    members = "|".join(field.name for field in struct.fields if field.name)
    named = rf"(?:->|\.)\s*(?:{members})\b"
    changed = re.compile(
        rf"{named}[\s)]*(?:\[[^;]*\][\s)]*)?(?:(?:[-+*/%&|^]|<<|>>)?=(?!=)|\+\+|--)|(?:\+\+|--|[(,=]\s*&)[\w\s()*]+{named}"
    )
    return named, changed


def success_of(function: ir.Function) -> tuple[str, int] | None:
    """How a function that sets an object up says that it did: an operator and a number to compare its result with.

    None if it has no way to fail. This is a guess, which the fact states as a condition.
    """
    values = [each.value for each in function.body or () if isinstance(each, ir.Return) and each.value]
    if function.result.kind not in ("int", "bool", "pointer") or not values:
        return None
    numbers = [constant_of(value) for value in values]
    if function.result.kind == "pointer":
        return "!=", 0
    if any(number is not None and number < 0 for number in numbers):
        return ">=", 0
    if function.result.kind == "bool" or numbers[-1] is None:
        return "!=", 0
    return None if len(set(numbers)) == 1 else ("==", numbers[-1])


def constant_of(value: ir.Expr) -> int | None:
    match value:
        case ir.Constant(value=int(number)):
            return number
        case ir.Cast():
            return constant_of(value.operand)
        case ir.Unary(op="-") if (inner := constant_of(value.operand)) is not None:
            return -inner
    return None
