"""The way in: the public functions that lead to a changed one, and what a caller includes to call them."""

import posixpath
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from bot.c.project import tree
from bot.errors import InputError
from bot.scenarios.library.headers import Headers
from bot.scenarios.library.version import Unit, Version, has_main

MAX_CALLER_FILES = 12
MAX_SEARCHED_FILES = 500
CLIENT = "factbot_scenario.c"
EXPANSION = "factbot_expansion_"  # starts the name of a string that holds what a macro of the API expands to

_STANDARD_HEADERS = ("stddef.h", "stdint.h", "stdio.h")  # many headers count on their user for these
_SANITIZED = "__SANITIZE_ADDRESS__"
_CALLING_MACRO = re.compile(r"^[ \t]*#[ \t]*define[ \t]+(\w+)\(([\w\s,\\]*)\)[\s\\(]*\w+\s*\(", re.MULTILINE)
_IMPLEMENTATION = re.compile(r"^[ \t]*#[ \t]*if(?:def|\s+defined)[\s(]*(\w+_IMPL(?:EMENTATION)?)\b", re.MULTILINE)


class NoWayIn(Exception):
    """Why no scenario can reach a function, as a clause."""


@dataclass(frozen=True)
class Client:
    """What a test includes. Without a header, or with only a header, that is the library's one file."""

    headers: tuple[str, ...] = ()
    whole: str | None = None

    @property
    def files(self) -> tuple[str, ...]:
        return (self.whole,) if self.whole else self.headers

    def includes(self, folder: str = ".") -> list[str]:
        own = [f'#include "{posixpath.relpath(path, folder)}"' for path in self.files]
        standard = [f"#include <{name}>" for name in _STANDARD_HEADERS]
        return own + standard if self.whole else standard + own

    def read(self, version: Version, near: str, scenario: str = "") -> Unit:
        """`scenario` is C text of somebody else's to go after the includes."""
        if self.whole:
            return version.read(self.whole, f"{version.text(self.whole)}\n{scenario}\n" if scenario else None)
        folder = posixpath.dirname(near)
        lines = Client(tuple(filter(version.has, self.headers))).includes(folder or ".")
        lines += ["#define FACTBOT_TEXT(...) #__VA_ARGS__", "#define FACTBOT_EXPANDED(...) FACTBOT_TEXT(__VA_ARGS__)"]
        macros = {found[1]: found[2] for path in self.headers for found in _CALLING_MACRO.finditer(version.text(path))}
        for name, parameters in macros.items():
            arguments = ", ".join(f"factbot_{number}" for number in range(len(re.findall(r"\w+", parameters))))
            lines.append(f"typedef char {EXPANSION}{name}[sizeof FACTBOT_EXPANDED({name}({arguments}))];")
        return version.read(posixpath.join(folder, CLIENT), "\n".join([*lines, scenario, ""]))


@dataclass(frozen=True)
class Surface:
    client: Client
    units: tuple[str, ...]  # the files between the entries and the changed functions
    entries: frozenset[str]
    public: frozenset[str]  # the files whose functions a scenario may call
    inner: frozenset[str]  # functions that no header declares and the project calls: only good for making objects
    reached: frozenset[str]  # those of the changed functions that an entry leads to

    def joins(self, other: "Surface") -> bool:
        return self.client == other.client or bool(set(self.client.headers) & set(other.client.headers))

    def joined(self, other: "Surface") -> "Surface":
        headers = tuple(dict.fromkeys((*self.client.headers, *other.client.headers)))
        units = tuple(dict.fromkeys((*self.units, *other.units)))
        sets = (
            self.entries | other.entries,
            self.public | other.public,
            self.inner | other.inner,
            self.reached | other.reached,
        )
        return Surface(Client(headers, self.client.whole), units, *sets)


def implementation_macros(version: Version, paths: Iterable[str]) -> list[str]:
    """What makes a single-header library compile its functions, unless one of its own files sees to that."""
    names = {
        (name, path) for path in paths if path.endswith(".h") for name in _IMPLEMENTATION.findall(version.text(path))
    }
    return sorted(
        name
        for name, header in names
        if not any(re.search(rf"#\s*define\s+{name}\b", version.text(path)) for path in version.library_files(header))
    )


def sanitizer_macros(version: Version, near: str) -> list[str]:
    """Code that reads whole words on purpose does not when it knows that it is checked, as it will be in a replay."""
    paths = [path for path in version.paths if path.endswith((".c", ".h")) and not tree.is_sideline(path, near)]
    return [_SANITIZED] * any(_SANITIZED in version.text(path) for path in paths[:MAX_SEARCHED_FILES])


def surface_of(version: Version, path: str, functions: Collection[str], offered: Collection[str] = ()) -> Surface:
    """`offered` functions count as public. Raises NoWayIn, and InputError when the file does not compile."""
    headers = Headers(version, path)
    units = _units_holding(version, headers, path, functions)
    if any("main" in unit.exported for unit in units):
        raise NoWayIn("it belongs to a program, which is run through its `main`")
    public = headers.public({*(header for unit in units for header in unit.translation.headers), path})
    while True:
        reaching = callers_of(units, functions)
        hidden = {name for unit, name in reaching if name in unit.exported and not unit.files_declaring(name) & public}
        more = _files_naming(version, hidden, path, {unit.path for unit in units})[: MAX_CALLER_FILES - len(units)]
        added = [unit for unit in version.read_all(more) if not any(map(unit.clashes_with, units))]
        if not added:
            break
        units += added
    declared = {name: found for unit, name in reaching if (found := _public_files(unit, name, public))}
    called = {each for unit in units for name in unit.defined for each in unit.mentions(name)}
    called |= _named_by_programs(version, hidden, path)
    loose = {name: unit for unit, name in reaching if name in hidden - called and unit.function(name)}
    inner = frozenset(
        name for unit in units for name in unit.exported & called if not unit.files_declaring(name) & public
    )
    has_header = any(unit.files_declaring(name) & public for unit in loose.values() for name in unit.exported)
    whole = next((unit.path for unit in loose.values()), None) if not (declared and has_header) else None
    if offered or (whole is None and path.endswith(".h") and [unit.path for unit in units] == [path]):
        whole = path
    entries = {*declared, *offered, *(name for name, unit in loose.items() if unit.path == whole)}
    if not entries:
        raise NoWayIn("no public function leads to it")
    needed = sorted({header for found in declared.values() for header in found})
    client = Client(whole=whole) if whole else _client(version, path, headers.companions(needed, public), needed)
    reached = {name for name in functions if entries & {caller for _, caller in callers_of(units, [name])}}
    files = tuple(unit.path for unit in units if unit.path.endswith(".c") and unit.path != whole)
    return Surface(client, files, frozenset(entries), frozenset({*public, *client.files}), inner, frozenset(reached))


def _units_holding(version: Version, headers: Headers, path: str, functions: Collection[str]) -> list[Unit]:
    if not path.endswith(".h"):
        return [version.read(path)]
    users = [each for each in version.library_files(path) if path in headers.closure([each])]
    names = re.compile(rf"\b(?:{'|'.join(map(re.escape, functions))}|\w+_IMPL(?:EMENTATION)?)\b")
    users.sort(key=lambda each: not names.search(version.text(each)))
    units: list[Unit] = []
    for unit in version.read_all(users[:MAX_CALLER_FILES]):
        units += [] if any(map(unit.clashes_with, units)) else [unit]
    return units or [version.read(path)]


def _public_files(unit: Unit, name: str, public: set[str]) -> set[str]:
    item = unit.function(name)
    if item is None or (name not in unit.exported and unit.file_of(item) not in public):
        return set()
    # In a single-header library `static` marks what is private, unless the function is also inline.
    is_helper = name not in unit.exported and not item.says("inline") and bool(unit.exported)
    return set() if is_helper and unit.path in public else unit.files_declaring(name) & public


def callers_of(units: Sequence[Unit], functions: Collection[str]) -> list[tuple[Unit, str]]:
    """Those functions, and all that lead to them, through tables of function pointers too."""
    users: dict[tuple[Unit | None, str], list[tuple[Unit, str]]] = {}
    for unit in units:
        for name in unit.defined:
            for used in unit.mentions(name):
                is_local = used in unit.defined and used not in unit.exported
                users.setdefault((unit if is_local else None, used), []).append((unit, name))
    found = [(unit, name) for unit in units for name in sorted(functions) if unit.function(name)]
    seen = set(found)
    for unit, name in found:
        new = [user for user in users.get((None if name in unit.exported else unit, name), ()) if user not in seen]
        seen.update(new)
        found += new
    return found


def _files_naming(version: Version, names: Collection[str], near: str, known: Collection[str]) -> list[str]:
    paths = [path for path in version.library_files(near) if path not in known] if names else []
    return sorted((path for path in paths if _names_in(version.text(path), names)), key=lambda path: path.count("/"))


def _named_by_programs(version: Version, names: Collection[str], near: str) -> set[str]:
    paths = (
        [path for path in version.paths if path.endswith(".c") and not tree.is_sideline(path, near)] if names else []
    )
    return {name for path in paths if has_main(version.text(path)) for name in _names_in(version.text(path), names)}


def _names_in(text: str, names: Collection[str]) -> set[str]:
    return {name for name in names if name in text and re.search(rf"\b{re.escape(name)}\b", text)}


def _client(version: Version, near: str, wide: Sequence[str], needed: Sequence[str]) -> Client:
    """The most headers that compile together. Failing that, the library's own file knows what they need."""
    for headers in (wide, needed):
        try:
            Client(tuple(headers)).read(version, near)
        except InputError:
            continue
        return Client(tuple(headers))
    return Client(whole=near)
