"""Which of the project's files a file may include, and the folders to find them in. `#if` is not evaluated."""

import os
import posixpath
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from bot.c.project import gcc, tree
from bot.c.project.flags import Flags
from bot.c.source import Source
from bot.errors import InputError

MAX_HEADERS = 2000

_GAP = r"(?:[ \t\f\v]|\\\n|/\*.*?\*/)*"
_MENTION = re.compile(
    rf"""(?:(?:\#|%:){_GAP}(?:include_next|include|import)|__has_include\w*{_GAP}\(){_GAP}(["<][^">\n\0]+[">])
    |\#{_GAP}define{_GAP}\w+{_GAP}(["<][^">\n\0]+\.(?:h|c|inc|def)[">])""",
    re.VERBOSE,
)
# A project's file of the same name, such as a stand-in for another system, is never taken for one of these.
_C_LIBRARY = re.compile(
    r"(sys|bits|gnu|asm|linux|net|netinet|arpa)/.*|(std\w*|\w*intrin|alloca|assert|byteswap|complex|cpuid|ctype|dirent"
    r"|dlfcn|elf|endian|err|errno|error|execinfo|fcntl|features|fenv|float|fnmatch|getopt|glob|grp|iconv|inttypes"
    r"|iso646|langinfo|libgen|libintl|limits|locale|malloc|math|memory|netdb|paths|poll|pthread|pwd|regex|sched|search"
    r"|semaphore|setjmp|signal|spawn|strings?|syslog|termios|tgmath|threads|time|uchar|unistd|utime|wchar|wctype)\.h"
)


@dataclass(frozen=True)
class File:
    text: str
    encoding: str = "utf-8"  # in which gcc is to see it
    problem: str | None = None  # why it cannot be read; only an error if it is really included


@lru_cache(maxsize=512)
def mentioned(text: str) -> tuple[str, ...]:
    """Header names, each with its quotes or angle brackets."""
    return tuple(dict.fromkeys(included or defined for included, defined in _MENTION.findall(text)))


def gather(source: Source, flags: Flags, computed: Iterable[str] = ()) -> dict[str, File]:
    """The file and all that it may include. Adds to `flags` the folders that this takes."""
    known = {source.path: read_file(source, source.path)}
    if problem := known[source.path].problem:
        raise InputError(problem)
    named = [f'"{name}"' for name in computed]
    named += [name for macro in flags.macros for name in mentioned(f"#define X {macro.partition('=')[2]}")]
    while True:
        folder_count = len(flags.folders)
        order = list(dict.fromkeys([source.path, *(path for path in flags.forced if tree.exists(source, path))]))
        seen = set(order)
        for path in order:
            if path not in known:
                known[path] = read_file(source, path)
            for name in (*mentioned(known[path].text), *named):
                found = _resolve(source, flags, path, name) or _search(source, flags, path, name)
                order += [header for header in found if header not in seen]
                seen.update(found)
            if len(order) > MAX_HEADERS:
                raise InputError(f"{source.path} includes more than {MAX_HEADERS:,} of the project's files: the limit")
        if len(flags.folders) == folder_count:
            return {path: known[path] for path in order}


def read_file(source: Source, path: str) -> File:
    try:
        if (text := tree.read_text(source, path)).isascii():
            return File(text.replace("\r", " "))
        document = tree.read_document(source, path)
    except InputError as error:
        return File("", problem=str(error))
    # To gcc a stray carriage return ends a line. To git, whose line numbers we report, it does not.
    return File(document.text.replace("\r", " "), "latin-1" if document.encoding == "latin-1" else "utf-8")


def _resolve(source: Source, flags: Flags, includer: str, name: str) -> list[str]:
    folders = [folder for flag, folder in flags.folders if name[0] == '"' or flag != "-iquote"]
    folders += [posixpath.dirname(includer)] if name[0] == '"' else []
    paths = dict.fromkeys(posixpath.normpath(posixpath.join(folder, name[1:-1])) for folder in folders)
    return [path for path in paths if not leaves_project(path) and tree.exists(source, path)]


def leaves_project(path: str) -> bool:
    return path.startswith("/") or posixpath.normpath(path).split("/")[0] == ".."


def candidates(source: Source, header: str) -> list[str]:
    """The project's files that `header` could name, given the right include folder."""
    paths = [*tree.listing(source.root).by_name.get(posixpath.basename(header), ()), *source.overlay]
    return sorted({path for path in paths if f"/{path}".endswith(f"/{header}")})


def likeliest(source: Source, header: str, includer: str) -> list[str]:
    """The nearest candidates, and of them the least deep. A folder called `include` adds no depth."""
    depths = {
        path: sum(folder not in ("include", "inc") for folder in path.split("/"))
        for path in tree.nearest(candidates(source, header), includer)
    }
    return [path for path, depth in depths.items() if depth == min(depths.values())]


def _search(source: Source, flags: Flags, includer: str, name: str) -> list[str]:
    header = posixpath.normpath(name[1:-1])
    outside = [folder for _, folder in flags.folders if folder.startswith("/")]
    if leaves_project(header) or any(os.path.isfile(os.path.join(folder, header)) for folder in outside):
        return []
    in_system = gcc.installation().has(header)
    if in_system and _C_LIBRARY.fullmatch(header):
        return []
    found = likeliest(source, header, includer)
    if len(found) != 1:
        return []
    folder = found[0][: -len(header)].rstrip("/") or "."
    flags.folders.append(("-iquote" if name[0] == '"' else "-I" if in_system else "-idirafter", folder))
    return found
