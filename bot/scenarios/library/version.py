"""One version of a project: its files as gcc preprocesses them, and linking them by name."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from bot.c.preprocess.driver import translate
from bot.c.preprocess.translation_unit import Translation
from bot.c.project import gcc, symbol_index, tree
from bot.c.project.includes import read_file
from bot.c.source import Insertion, Source
from bot.c.syntax.structure import Item
from bot.errors import InputError

MAX_UNITS = 40
MAX_CANDIDATES = 4  # files that are read in search of one name

_MAIN = re.compile(r"^(?:\w+\s+)*main\s*\([^;{]*\)[^;{]*(?:\{|;[^{}]*\{)", re.MULTILINE)
_OPENS_FILE = re.compile(r"(?<![\w.>])(?:f?open|stat)(?:64)?\s*\(")
_INLINE = re.compile("inline|extern", re.IGNORECASE)
_CONDITIONAL = re.compile(r"^[ \t]*#[ \t]*(if|endif)", re.MULTILINE)


class Unit:
    """A preprocessed file, by the names that it defines and declares."""

    def __init__(self, translation: Translation, insertions: Sequence[Insertion] = ()) -> None:
        self.translation, self.path, self.insertions = translation, translation.path, insertions
        self.defined: dict[str, list[Item]] = {}
        self.declared: dict[str, list[Item]] = {}
        for item in translation.clean.items:
            for name, is_definition in item.names.items():
                (self.defined if is_definition else self.declared).setdefault(name, []).append(item)
        static = {name for item in translation.clean.items if item.says("static") for name in item.names}
        self.exported = self.defined.keys() - static

    def function(self, name: str) -> Item | None:
        return next((item for item in self.defined.get(name, ()) if item.body is not None), None)

    def file_of(self, item: Item) -> str:
        """Of its end: a macro that opens a declaration may stand in a system header."""
        return self.translation.clean.lines.locate(item.end - 1).path

    def files_declaring(self, name: str) -> set[str]:
        return {self.file_of(item) for item in (*self.declared.get(name, ()), *self.defined.get(name, ()))}

    def mentions(self, name: str) -> set[str]:
        return {each for item in self.defined.get(name, ()) for each in item.mentions} - {name}

    def emits(self, name: str) -> bool:
        """A function that a file only ever calls `inline` leaves no code there for the linker."""
        items = (*self.defined.get(name, ()), *self.declared.get(name, ()))
        return name in self.exported and any(item.says("extern") or not item.says("inline") for item in items)

    def clashes_with(self, other: "Unit") -> bool:
        shared = (self.defined[name][0] for name in self.exported & other.exported)
        return any(not item.says("inline") and (item.body or "=" in item.head) for item in shared)


@dataclass
class Program:
    """Units, and in each the names that a run can get to."""

    units: list[Unit] = field(default_factory=list)
    reached: dict[Unit, set[str]] = field(default_factory=dict)

    def exporter(self, name: str) -> Unit | None:
        return next((unit for unit in self.units if name in unit.exported), None)


def has_main(text: str) -> bool:
    """Other than under an `#if`, where libraries keep their tests."""
    found = _MAIN.search(text) if "main" in text else None
    if found is None:
        return False
    directives = _CONDITIONAL.findall(text, 0, found.start())
    return directives.count("if") == directives.count("endif")


class Version:
    def __init__(
        self, source: Source, insertions: Mapping[str, Sequence[Insertion]], clock: gcc.Clock, pool: Executor
    ) -> None:
        self.source, self.insertions, self.clock, self._pool = source, insertions, clock, pool
        self._units: dict[str, Unit | InputError] = {}
        self._texts: dict[str, str] = {}

    def text(self, path: str) -> str:
        if path not in self._texts:
            self._texts[path] = read_file(self.source, path).text
        return self._texts[path]

    def has(self, path: str) -> bool:
        return tree.exists(self.source, path)

    @cached_property
    def paths(self) -> list[str]:
        return sorted({*tree.listing(self.source.root).paths, *self.source.overlay})

    def library_files(self, near: str) -> list[str]:
        """The .c files that are neither tests, examples nor programs."""
        files = (path for path in self.paths if path.endswith(".c") and not tree.is_sideline(path, near))
        return [path for path in files if not has_main(self.text(path))]

    def read(self, path: str, text: str | None = None) -> Unit:
        """With `text`, a file of ours that stands at that path. Raises InputError."""
        key = path + (text or "")
        if key not in self._units:
            overlay = self.source.overlay if text is None else {**self.source.overlay, path: text}
            insertions = self.insertions.get(path, ())
            try:
                translation = translate(replace(self.source, path=path, overlay=overlay), insertions, {}, self.clock)
                self._units[key] = Unit(translation, insertions)
            except gcc.OutOfTime:
                raise
            except InputError as error:
                self._units[key] = error
        if isinstance(unit := self._units[key], InputError):
            raise unit
        return unit

    def read_all(self, paths: Iterable[str]) -> list[Unit]:
        """Those that compile."""

        def attempt(path: str) -> Unit | None:
            with suppress(InputError):
                return self.read(path)
            return None

        return [unit for unit in self._pool.map(attempt, list(paths)) if unit]

    def link(self, units: Sequence[Unit], names: Iterable[str], near: str) -> Program:
        """The first unit names them. Adds the files that define what they lead to."""
        program = Program(list(units), {unit: set() for unit in units})
        pending = [(units[0], name) for name in sorted(names)]
        pending += [(unit, name) for unit in units for name in _always_run(unit)]
        sought: set[str] = set()
        while pending:
            missing = self._spread(program, pending)
            wanted = sorted({name for _, name in missing} - sought)
            sought.update(wanted)
            twins = {name: self._twins(unit, name) for unit, name in missing}
            candidates = {name: self._candidates(name, near) or twins[name] for name in wanted}
            self.read_all({paths[0]: None for paths in candidates.values() if paths})
            before = len(program.units)
            for name, paths in candidates.items():
                self._add_definer(program, name, paths)
            emitted = self._add_emitters(program, sought, near)
            added = program.units[before:]
            pending = [(unit, name) for unit, name in missing if program.exporter(name)] + emitted
            pending += [(unit, name) for unit in added for name in _always_run(unit)]
        return program

    def _add_emitters(self, program: Program, sought: set[str], near: str) -> list[tuple[Unit, str]]:
        """For C99 inline functions. The file that emits them all often names none, and only defines a macro."""
        inline = {name for unit, names in program.reached.items() for name in names & unit.exported} - sought
        inline = {name for name in inline if not any(unit.emits(name) for unit in program.units)}
        if not inline:
            return []
        sought |= inline
        linked = {unit.path for unit in program.units}
        paths = [path for path in self.library_files(near) if path not in linked and _INLINE.search(self.text(path))]
        paths.sort(key=lambda path: (-tree.shared_folders(path, near), len(self.text(path))))
        found = []
        for path in paths[:MAX_CANDIDATES]:
            for unit in self.read_all([path] if inline else []):
                if (names := set(filter(unit.emits, inline))) and not any(map(unit.clashes_with, program.units)):
                    program.units.append(unit)
                    program.reached[unit] = set()
                    found += [(unit, name) for name in sorted(names)]
                    inline -= names
        return found

    def _spread(self, program: Program, pending: list[tuple[Unit, str]]) -> list[tuple[Unit, str]]:
        missing = []
        while pending:
            user, name = pending.pop()
            # A C99 inline function is called in the one file that exports it.
            owners = [user] if name in user.defined else []
            if name in user.exported or not owners:
                owners += [unit for unit in program.units if name in unit.exported and unit is not user]
            if not owners and name in user.declared:
                missing.append((user, name))
            for owner in owners:
                if name not in program.reached[owner]:
                    program.reached[owner].add(name)
                    pending += [(owner, each) for each in owner.mentions(name)]
        return missing

    def _candidates(self, name: str, near: str) -> list[str]:
        paths = [path for path in self._index.files_for(name) if not tree.is_sideline(path, near)]
        paths = [path for path in paths if not has_main(self.text(path))]
        ordered: list[str] = []
        while len(ordered) < min(len(paths), MAX_CANDIDATES):
            ordered += tree.nearest(set(paths) - set(ordered), near)
        defines = re.compile(
            rf"^(?![ \t#]).*\b{re.escape(name)}\b(?!.*;\s*$)|^\S.*\b{re.escape(name)}\b.*=", re.MULTILINE
        )
        return sorted(ordered, key=lambda path: not defines.search(self.text(path)))[:MAX_CANDIDATES]

    def _twins(self, unit: Unit, name: str) -> list[str]:
        """A macro may have put the name together. The .c file beside its header is then the one to try."""
        return [path for header in sorted(unit.files_declaring(name)) if self.has(path := f"{header[:-2]}.c")]

    def defining_text(self, function: str, near: str) -> str:
        """Of the file that seems to define it."""
        return self.text([*self._candidates(function, near), near][0])

    def may_open_files(self, function: str, near: str) -> bool:
        """A path may as well lead into the library's own data."""
        return _OPENS_FILE.search(self.defining_text(function, near)) is not None

    def _add_definer(self, program: Program, name: str, paths: Sequence[str]) -> None:
        for path in paths:
            if program.exporter(name) or len(program.units) >= MAX_UNITS:
                return
            for unit in self.read_all([path]):
                if name in unit.exported and not any(map(unit.clashes_with, program.units)):
                    program.units.append(unit)
                    program.reached[unit] = set()

    @cached_property
    def _index(self) -> symbol_index.Index:
        return symbol_index.Index(self.source)


def _always_run(unit: Unit) -> Iterator[str]:
    """Constructors, and whatever a claim's own code calls."""
    for item in unit.translation.clean.items:
        if "constructor" in item.code and re.search(r"__attribute__\s*\(\(\s*_*constructor", item.code):
            yield from item.names
    for fitted in unit.translation.fitted:
        yield from set(re.findall(r"\w+", f"{fitted.helpers} {fitted.predicate}")) & (
            unit.defined.keys() | unit.declared
        )
