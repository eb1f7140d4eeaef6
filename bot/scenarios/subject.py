"""One library, made ready to run: both versions linked, its operations chosen, and seeds for their arguments."""

import re
from collections.abc import Collection, Iterable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from bot.c.compilation import Compilation
from bot.c.preprocess.assumptions import generated_for
from bot.c.project import gcc
from bot.c.reading import Reading
from bot.c.syntax.macros import REST_OF_LINE
from bot.c.syntax.structure import Item
from bot.errors import InputError
from bot.scenarios.api import names, selection
from bot.scenarios.api.declarations import Declarations, Function, declarations_of, with_names_from
from bot.scenarios.api.operations import Api, Operation
from bot.scenarios.api.roles import Roles
from bot.scenarios.api.usage import Usage, seeds_of, strings_in, usage_of
from bot.scenarios.fuzzing.building import Builder
from bot.scenarios.fuzzing.fuzzer import Dictionary
from bot.scenarios.fuzzing.glue import glue
from bot.scenarios.fuzzing.instrumenting import Marks, instrumented
from bot.scenarios.library.surface import Client, NoWayIn, Surface, callers_of
from bot.scenarios.library.version import Program, Unit, Version
from bot.scenarios.request import Request, Target
from bot.verify.native.toolchain import Tools

MAX_CALLERS = 40
MAX_WORDS = 400
MAX_NUMBERS = 200

_RESERVED = (
    "auto bool break case char const continue default do double else enum extern float for goto if inline int long "
    "register restrict return short signed sizeof static struct switch typedef union unsigned void volatile while "
    "errno main stdin stdout stderr free malloc calloc realloc memset memcpy printf putchar puts fopen open write_file "
    "read write sync close remove rename"
)


@dataclass(frozen=True)
class Side:
    version: Version
    client: Unit
    declarations: Declarations
    program: Program
    near: str

    def units_for(self, functions: Iterable[str]) -> list[Unit]:
        """Those that a test of these functions gets to."""
        program = self.version.link(self.program.units, _callees(functions, self.declarations), self.near)
        return [unit for unit in program.units if program.reached[unit]]

    def leaves_undefined(self, paths: Collection[str]) -> bool:
        units = [unit for unit in self.program.units if unit.path in paths or unit is self.client]
        used = {
            each
            for unit in units
            for name in unit.defined
            for each in unit.mentions(name)
            if each in unit.declared and each not in unit.defined
        }
        return bool(used.difference(*(unit.exported for unit in units)))


@dataclass(frozen=True)
class Subject:
    targets: Sequence[Target]
    client: Client
    head: Side
    base: Side | None
    api: Api
    dictionary: Dictionary
    marks: Marks
    scenario: str = ""  # C text of somebody else's, whose functions are the operations

    @cached_property
    def taken(self) -> set[str]:
        """Names that a test's variables must not hide."""
        translation = self.head.client.translation
        declared = {name for item in translation.clean.items for name in item.introduces if not _is_tag(name, item)}
        macros = {
            name
            for text in translation.texts().values()
            for name in re.findall(rf"#\s*define\s+(\w+){REST_OF_LINE}", text)
        }
        return {*declared, *macros, *_RESERVED.split()}

    @property
    def sides(self) -> list[Side]:
        return [side for side in (self.head, self.base) if side]

    @cached_property
    def compilation(self) -> Compilation:
        """One set of flags for the files of both versions, as they are written."""
        units = [unit.translation for side in self.sides for unit in side.program.units]
        macros = {macro[2:].partition("=")[0]: macro for unit in reversed(units) for macro in unit.flags.macros}
        folders = list(dict.fromkeys(folder for unit in units for folder in unit.flags.folders))
        own = next((unit for unit in units if unit.path == self.head.near), units[0])
        flags = replace(own.flags, folders=folders, macros=list(macros.values()))
        # With the sanitizers, inlining everywhere makes a file many times as slow to compile.
        inlined = [item for unit in units for item in unit.clean.items if "(always_inline" in item.code]
        plainly = ["-Dalways_inline=unused"] * (bool(inlined) and all(item.says("static") for item in inlined))
        options = (*flags.for_compiler(), *flags.for_preprocessor(), *plainly)
        outside = tuple(folder for _, folder in folders if folder.startswith("/"))
        return Compilation((), options, Reading(generated=generated_for(units[::-1])), outside)

    def files_for(self, functions: Iterable[str]) -> tuple[str, ...]:
        """That a test of these functions is linked with, in either version."""
        called = set(functions)
        units = (unit for side in self.sides for unit in side.units_for(called) if unit is not side.client)
        return tuple(dict.fromkeys(unit.path for unit in units))

    @cached_property
    def mentioned(self) -> set[str]:
        programs = (side.program for side in self.sides)
        return {
            each
            for program in programs
            for unit, reached in program.reached.items()
            for name in reached
            for each in unit.mentions(name)
        }

    @cached_property
    def callers(self) -> list[str]:
        """Of the changed functions, and theirs in turn. Their comparisons stand between a run and the change."""
        found = {target.function for target in self.targets}
        for _ in range(2):
            found |= {
                name
                for unit, reached in self.head.program.reached.items()
                for name in reached
                if unit.mentions(name) & found
            }
        return sorted(found)[:MAX_CALLERS]

    def build(self, builder: Builder, tools: Tools, folder: Path) -> None:
        sides = {"head.so": self.head, **({"base.so": self.base} if self.base else {})}
        objects = {name: self.compile(side, builder, tools, side is self.base) for name, side in sides.items()}
        for name, each in objects.items():
            builder.link(tools, each, folder / name)

    def compile(self, side: Side, builder: Builder, tools: Tools, in_base: bool) -> list["Future[str]"]:
        units = [unit for unit in side.program.units if side.program.reached[unit] or unit is side.client]
        compiled = []
        for unit in sorted(units, key=lambda unit: -len(unit.translation.clean.text)):
            reached = side.program.reached[unit]
            has_target = any(each.function in reached for each in self.targets)
            key = (unit.translation.nonce, frozenset(reached), has_target and in_base)
            if key not in self.marks.texts:
                self.marks.texts[key] = instrumented(unit, reached, self.targets, in_base, self.marks)
            text = self.marks.texts[key]
            text += glue(self.api, side.declarations, in_base) if unit is side.client else ""
            flags = [
                flag for flag in unit.translation.flags.for_compiler() if unit is not side.client or "-std" not in flag
            ]
            compiled.append(builder.compile(tools, text, flags))
        return compiled


def subject_of(
    request: Request,
    targets: Sequence[Target],
    surface: Surface,
    head: Version,
    base: Version | None,
    clock: gcc.Clock,
    scenario: str = "",
    like: Subject | None = None,
) -> Subject:
    """Raises NoWayIn, and InputError when the head does not compile. It shares what objects it can with `like`."""
    near = targets[0].path
    clients = [surface.client.read(head, near, scenario)]
    if "-m32" in clients[0].translation.flags.machine:
        raise NoWayIn("it is built for 32 bits, and only 64-bit code is run")
    base_units = base.read_all(filter(base.has, surface.units)) if base else []
    old = _base_client(surface, base, near, scenario)
    declared = declarations_of([*clients, *([old] if old else [])], clock)
    units = [clients[0], *head.read_all(surface.units)]
    entries = _scenario_functions(scenario, declared[0]) if scenario else surface.entries
    functions = [
        each
        for each in declared[0].functions.values()
        if (each.name in entries if scenario else _is_callable(each, surface))
    ]
    functions = _named(functions, head, near)
    usage = usage_of(head, near, {each.name for each in functions}) if not scenario else Usage()
    core = head.link(units, _callees(entries, declared[0]), near)
    roles = Roles(
        declared[0], functions, usage, clients[0].translation.constants, lambda name: head.may_open_files(name, near)
    )
    shared = _sharing_state(core)
    api = selection.choose(
        roles,
        entries,
        surface.inner - entries,
        shared.__contains__,
        declared[1] if old else Declarations() if base else None,
    )
    if not any(each.is_entry for each in api.operations):
        example = min(entries)
        raise NoWayIn(f"it is reached through `{example}`, whose arguments cannot be made from the public functions")
    operations = (*api.operations, *(like.api.operations if like else ()))
    called = [each.function for each in operations if each.function]
    own = Side(head, clients[0], declared[0], head.link(core.units, _callees(called, declared[0]), near), near)
    api, earlier = _with_indirect_entries(api, own, targets), None
    if base and old and not all(each.is_new or not each.function for each in api.operations):
        kept = [each.function for each in operations if each.function and not each.is_new]
        earlier = Side(base, old, declared[1], base.link([old, *base_units], _callees(kept, declared[1]), near), near)
        api = _with_defined_only(api, earlier)
    dictionary = like.dictionary if like else _dictionary(request, own, targets, usage)
    return Subject(targets, surface.client, own, earlier, api, dictionary, like.marks if like else Marks(), scenario)


def _is_tag(name: str, item: Item) -> bool:
    """A struct's tag hides no variable, unless it is a typedef's name too."""
    return (
        bool(re.search(rf"\b(struct|union)\s+{name}\b", item.head)) and len(re.findall(rf"\b{name}\b", item.head)) == 1
    )


def _with_indirect_entries(api: Api, side: Side, targets: Sequence[Target]) -> Api:
    """Only once all is linked is it known which other public functions lead to the change."""
    leading = {name for _, name in callers_of(side.program.units, [target.function for target in targets])}

    def promoted(operation: Operation) -> Operation:
        is_indirect = operation.function in leading and not operation.is_entry
        return replace(operation, is_entry=True, weight=2 * operation.weight) if is_indirect else operation

    return replace(api, operations=tuple(map(promoted, api.operations)))


def _base_client(surface: Surface, base: Version | None, near: str, scenario: str) -> Unit | None:
    """None when the base has no such library, or the scenario is beyond it."""
    if base is None or not any(map(base.has, surface.client.files)):
        return None
    try:
        return surface.client.read(base, near, scenario)
    except gcc.OutOfTime:
        raise
    except InputError as error:
        if scenario:
            return None
        raise NoWayIn(f"the base does not compile: {str(error).splitlines()[0]}") from error


def _callees(functions: Iterable[str], declarations: Declarations) -> set[str]:
    known = (declarations.functions[name] for name in functions if name in declarations.functions)
    return {word for each in known for word in (each.name, *re.findall(r"\w+", each.definition))}


def _scenario_functions(scenario: str, declarations: Declarations) -> frozenset[str]:
    return frozenset(re.findall(r"\b(scenario\w*)\s*\(", scenario)) & declarations.functions.keys()


def _is_callable(function: Function, surface: Surface) -> bool:
    if function.name in surface.entries or function.callee in surface.entries:
        return True
    is_hidden = function.name.startswith("_") or names.HIDDEN.in_(function.name) or function.name == "main"
    is_helper = function.is_static and surface.client.whole in function.paths
    return bool(function.paths & surface.public) and not is_hidden and not is_helper


def _named(functions: Sequence[Function], head: Version, near: str) -> list[Function]:
    """Without those that a macro wraps, and with names for their parameters."""
    wrapped = {each.callee for each in functions if each.callee.startswith("_") or each.callee.endswith("_")}
    return [
        each if all(p.name for p in each.parameters) else with_names_from(each, head.defining_text(each.name, near))
        for each in functions
        if each.name not in wrapped
    ]


def _sharing_state(core: Program) -> set[str]:
    """Functions that name a variable which the code under test reads: they set options and hooks."""
    found: set[str] = set()
    for unit, reached in core.reached.items():
        variables = {name for name in reached if not unit.function(name) and not _is_constant(unit, name)}
        users = {name for name in unit.defined if unit.mentions(name) & variables}
        found |= users | {name for name in unit.exported if unit.mentions(name) & (users - unit.exported)}
    return found


def _is_constant(unit: Unit, name: str) -> bool:
    return any(re.search(rf"\bconst\b[^*(]*\b{re.escape(name)}\b", item.head) for item in unit.defined[name])


def _with_defined_only(api: Api, base: Side) -> Api:
    """A function that the base declared but never defined is new."""
    defined = {name for reached in base.program.reached.values() for name in reached}

    def is_missing(name: str) -> bool:
        function = base.declarations.functions.get(name)
        return function is not None and (function.callee or name) not in defined

    return replace(
        api, operations=tuple(replace(each, is_new=each.is_new or is_missing(each.function)) for each in api.operations)
    )


def _dictionary(request: Request, side: Side, targets: Sequence[Target], usage: Usage) -> Dictionary:
    changed, rest = list[str](), list[str]()
    wanted = {target.function for target in targets}
    for unit, reached in side.program.reached.items():
        for name in sorted(reached):
            texts = (unit.translation.clean.text[item.start : item.end] for item in unit.defined[name])
            (changed if name in wanted else rest).extend(texts)
    near, far = (re.sub(r"(?m)^#.*", "", "\n".join(each)) for each in (changed, rest))
    hinted = [each for hints in request.hints.values() for hint in hints for each in hint]
    characters = [character.encode() for character in re.findall(r"'([^\\'])'", near + far)]
    words = [*strings_in(near), *dict.fromkeys(characters), *strings_in(far), *strings_in(usage.text)]
    numbers = [int(each, 0) for each in re.findall(r"\b(0[xX][0-9a-fA-F]{1,16}|[1-9]\d{1,18})[uUlL]*\b", near)]
    numbers = [
        *(each for each in hinted if isinstance(each, int)),
        *numbers,
        *side.client.translation.constants.values(),
    ]
    seeds = [
        *(seed.encode("latin-1", "replace") for seed in request.seeds),
        *(each for each in hinted if isinstance(each, bytes)),
    ]
    return Dictionary(
        [seed[:4096] for seed in (*seeds, *seeds_of(side.version, usage))],
        [word for word in dict.fromkeys(words) if len(word) <= 24 and word.count(b" ") < 2][:MAX_WORDS],
        list(dict.fromkeys(numbers))[:MAX_NUMBERS],
    )
