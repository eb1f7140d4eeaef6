"""How a file is compiled: from compile_commands.json and the settings, and only flags that cannot run or write."""

import json
import os
import posixpath
import re
import shlex
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from bot.c.project import tree
from bot.c.project.builds.description import Description
from bot.c.source import Source
from bot.c.syntax import encoding
from bot.errors import InputError

MAX_DATABASE_BYTES = 256 * 1024 * 1024
FOLDER_FLAGS = ("-iquote", "-I", "-isystem", "-idirafter")  # in the order that gcc searches them

_STANDARD = re.compile(r"(c|gnu)(89|90|99|11|17|18|2x|23)|iso9899:(1990|199409|1999|2011|2017|2018)")
_DEFINE = re.compile(r"[A-Za-z_]\w*(\([\w ,.]*\))?(=[^\n\r\0]*)?", re.ASCII)
_DATABASE_PLACES = ("compile_commands.json", "*/compile_commands.json", "build/*/compile_commands.json")
# What changes the meaning of code that is already preprocessed, each with the flags that it cancels.
_MACHINE_FLAGS = {
    "-m32": ("-m64",),
    "-funsigned-char": ("-fsigned-char", "-fno-unsigned-char"),
    "-fwrapv": ("-fno-wrapv",),
    "-fshort-enums": ("-fno-short-enums",),
    "-fshort-wchar": (),
    "-fpack-struct": (),
    "-fms-extensions": (),
    "-fgnu89-inline": (),
}
_SYNONYMS = {"-fno-strict-overflow": "-fwrapv", "-fno-signed-char": "-funsigned-char", "-ansi": "-std=c89"}


@dataclass
class Flags:
    standard: str | None = None
    machine: list[str] = field(default_factory=list)
    macros: list[str] = field(default_factory=list)  # -D and -U
    folders: list[tuple[str, str]] = field(default_factory=list)  # a flag, and a folder: absolute if outside the root
    forced: list[str] = field(default_factory=list)  # -include
    from_build: list[str] = field(default_factory=list)  # the macros that we took from the build's files

    def for_compiler(self) -> tuple[str, ...]:
        return (*([f"-std={self.standard}"] if self.standard else []), *sorted(self.machine))

    def for_preprocessor(self) -> tuple[str, ...]:
        named = [*self.folders, *(("-include", path) for path in self.forced)]
        return (*self.macros, *(word for flag, path in named for word in (flag, as_operand(path))))


def as_operand(path: str) -> str:
    """A path that gcc cannot take for an option, a response file or a path in its sysroot."""
    return f"./{path}" if path.startswith(("-", "@", "=", "$")) else path


def flags_for(source: Source) -> Flags:
    """The settings come after the database, and so win."""
    flags, build = _from_database(source), source.build
    for define in build.defines:
        if not _DEFINE.fullmatch(define):
            raise InputError(f"{define!r} is not a macro definition: write NAME or NAME=VALUE")
        flags.macros.append(f"-D{define}")
    flags.folders[:0] = [("-I", _relative(source.root, folder)) for folder in build.includes]
    if build.standard is not None:
        if not _STANDARD.fullmatch(build.standard):
            raise InputError(f"{build.standard!r} is not a C standard: use one such as c89, c99, gnu11, c17 or c23")
        flags.standard = build.standard
    if flags.standard:
        flags.standard = flags.standard.replace("23", "2x")  # the name that every gcc since 9 knows
    if build.bits == 32 and "-m32" not in flags.machine:
        flags.machine.append("-m32")
    return flags


def _relative(root: Path, folder: str) -> str:
    full = Path(os.path.abspath(root / folder))
    tops = (Path(os.path.abspath(root)), root.resolve())
    return next((full.relative_to(top).as_posix() for top in tops if full.is_relative_to(top)), str(full))


@dataclass(frozen=True)
class Command:
    directory: str  # as on the machine that wrote it
    root: str  # what our root was called there
    words: str | tuple[str, ...]


def compile_commands(root: Path) -> Mapping[str, Command]:
    """By file. Empty when the project has no compile_commands.json."""
    for pattern in _DATABASE_PLACES:
        for database in sorted(root.glob(pattern)):
            if os.path.isfile(database) and not tree.escapes(root, str(database.relative_to(root))):
                status = database.stat()
                return _commands(root, database, status.st_mtime_ns, status.st_size)
    return {}


def _from_database(source: Source) -> Flags:
    flags, commands = Flags(), compile_commands(source.root)
    if path := _listed_for(source.path, commands):
        _read_command(commands[path], flags)
    return flags


def _listed_for(path: str, listed: Collection[str]) -> str | None:
    """A header, or a file that is newer than the list, borrows the command of its closest neighbour."""
    twin = f"{posixpath.splitext(path)[0]}.c"
    return twin if twin in listed else min(tree.nearest(listed, path), key=lambda each: each.count("/"), default=None)


def add_from_build(flags: Flags, source: Source, description: Description) -> None:
    """Behind the settings. A compilation database says it better."""
    if compile_commands(source.root):
        return
    found, listed = Flags(), _listed_for(source.path, description.commands)
    _read_command(
        Command("/project", "/project", tuple(description.commands.get(listed or "", description.flags))), found
    )
    if listed in (source.path, None):  # a neighbour's folders may hold the headers of another port
        folders = (each for each in dict.fromkeys(found.folders) if os.path.isdir(source.root / each[1]))
        flags.folders += [each for each in folders if each not in flags.folders]
        flags.forced += [path for path in found.forced if tree.exists(source, path)]
        flags.machine += [flag for flag in found.machine if flag not in (*flags.machine, "-m32")]
    settled = {macro[2:].partition("=")[0] for macro in flags.macros}
    macros = {macro[2:].partition("=")[0]: macro for macro in found.macros}
    flags.from_build = [name for name in macros if name not in settled]
    flags.macros[:0] = map(macros.__getitem__, flags.from_build)


@lru_cache(maxsize=4)
def _commands(root: Path, database: Path, _changed: int, size: int) -> dict[str, Command]:
    name = database.relative_to(root).as_posix()
    if size > MAX_DATABASE_BYTES:
        raise InputError(f"{name} is too large: the limit is {MAX_DATABASE_BYTES:,} bytes")
    commands: dict[str, Command] = {}
    try:
        for entry in json.loads(encoding.decode(database.read_bytes(), name).text):
            directory = posixpath.join(str(database.parent), _portable(entry.get("directory", ".")))
            file = posixpath.normpath(posixpath.join(directory, _portable(entry["file"])))
            words = tuple(map(str, entry["arguments"])) if "arguments" in entry else str(entry["command"])
            if file.endswith(".c") and (path := _here(root, file)):
                commands.setdefault(path, Command(directory, file[: -len(path)], words))
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        problem = f"an entry lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{name} is not a list of compile commands: {problem}") from None
    return commands


def _portable(path: str) -> str:
    return re.sub(r"^[A-Za-z]:/", "/", path.replace("\\", "/"))


def _here(root: Path, file: str) -> str | None:
    """The longest tail of a path from any machine that names a file of this project."""
    parts = file.strip("/").split("/")
    tails = ("/".join(parts[skipped:]) for skipped in range(len(parts)))
    return next((tail for tail in tails if os.path.isfile(os.path.join(root, tail))), None)


def _read_command(command: Command, flags: Flags) -> None:
    for flag, value in _options(command):
        if flag in ("-D", "-U") and _DEFINE.fullmatch(value):
            flags.macros.append(flag + value)
        elif flag in (*FOLDER_FLAGS, "-include"):
            # Whoever wrote the database must not choose what we read outside the project.
            path = posixpath.relpath(posixpath.join(command.directory, _portable(value)), command.root)
            if path.split("/")[0] != ".." and "\0" not in path:
                flags.forced.append(path) if flag == "-include" else flags.folders.append((flag, path))
        elif flag.startswith("-std=") and _STANDARD.fullmatch(flag[5:]):
            flags.standard = flag[5:]
        elif flag == "-pthread":
            flags.macros.append("-D_REENTRANT")
        else:
            kept = [known for known in flags.machine if flag not in (known, *_MACHINE_FLAGS[known])]
            flags.machine = [*kept, flag] if flag in _MACHINE_FLAGS else kept


def _options(command: Command) -> Iterator[tuple[str, str]]:
    try:
        words = iter(shlex.split(command.words) if isinstance(command.words, str) else command.words)
    except ValueError as error:
        raise InputError(f"compile_commands.json holds a command that cannot be read: {error}") from None
    for word in words:
        if word == "-D" and (word := f"-D{next(words, '')}").startswith("-D-"):  # CMake can leave a bare one
            word = word[2:]
        flag = next((flag for flag in ("-D", "-U", "-include", *FOLDER_FLAGS) if word.startswith(flag)), None)
        yield (flag, word[len(flag) :] or next(words, "")) if flag else (_SYNONYMS.get(word, word), "")
