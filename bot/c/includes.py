"""Which of the project's files a file may include, and the folders to find them in. `#if` is not evaluated."""

import os
import posixpath
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from bot.c import gcc, project
from bot.c.flags import Flags, flags_for
from bot.c.source import Build, Source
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
    known = {source.path: _read(source, source.path)}
    if problem := known[source.path].problem:
        raise InputError(problem)
    named = [f'"{name}"' for name in (*computed, *flags.forced)]
    named += [name for macro in flags.macros for name in mentioned(f"#define X {macro.partition('=')[2]}")]
    while True:
        folder_count = len(flags.folders)
        order = list(dict.fromkeys([source.path, *(path for path in flags.forced if project.exists(source, path))]))
        seen = set(order)
        for path in order:
            if path not in known:
                known[path] = _read(source, path)
            for name in (*mentioned(known[path].text), *named):
                found = _resolve(source, flags, path, name) or _search(source, flags, path, name)
                order += [header for header in found if header not in seen]
                seen.update(found)
            if len(order) > MAX_HEADERS:
                raise InputError(f"{source.path} includes more than {MAX_HEADERS:,} of the project's files: the limit")
        if len(flags.folders) == folder_count:
            return {path: known[path] for path in order}


def _read(source: Source, path: str) -> File:
    try:
        document = project.read_document(source, path)
    except InputError as error:
        return File("", problem=str(error))
    # To gcc a stray carriage return ends a line. To git, whose line numbers we report, it does not.
    return File(document.text.replace("\r", " "), "latin-1" if document.encoding == "latin-1" else "utf-8")


def _resolve(source: Source, flags: Flags, includer: str, name: str) -> list[str]:
    folders = [folder for flag, folder in flags.folders if name[0] == '"' or flag != "-iquote"]
    folders += [posixpath.dirname(includer)] if name[0] == '"' else []
    paths = dict.fromkeys(posixpath.normpath(posixpath.join(folder, name[1:-1])) for folder in folders)
    return [path for path in paths if not leaves_project(path) and project.exists(source, path)]


def leaves_project(path: str) -> bool:
    return path.startswith("/") or posixpath.normpath(path).split("/")[0] == ".."


def candidates(source: Source, header: str) -> list[str]:
    """The project's files that `header` could name, given the right include folder."""
    paths = [*project.listing(source.root).by_name.get(posixpath.basename(header), ()), *source.overlay]
    return sorted({path for path in paths if f"/{path}".endswith(f"/{header}")})


def _search(source: Source, flags: Flags, includer: str, name: str) -> list[str]:
    header = posixpath.normpath(name[1:-1])
    outside = [folder for _, folder in flags.folders if folder.startswith("/")]
    if leaves_project(header) or any(os.path.isfile(os.path.join(folder, header)) for folder in outside):
        return []
    in_system = gcc.installation().has(header)
    if in_system and _C_LIBRARY.fullmatch(header):
        return []
    found = project.nearest(candidates(source, header), includer)
    if len(found) != 1:
        return []
    folder = found[0][: -len(header)].rstrip("/") or "."
    flags.folders.append(("-iquote" if name[0] == '"' else "-I" if in_system else "-idirafter", folder))
    return found


def files_including(root: Path, header: str, build: Build | None = None) -> list[str]:
    """The .c files that may include a header, directly or not."""
    return _including(Source(root, header, build or Build()), {header})


def files_affected_by(root: Path, changed: Iterable[str], build: Build | None = None) -> list[str]:
    """The changed C files that exist, then the .c files that may include anything that changed."""
    paths = list(dict.fromkeys(changed))
    direct = [path for path in paths if path.endswith((".c", ".h")) and os.path.lexists(root / path)]
    return list(dict.fromkeys([*direct, *_including(Source(root, "", build or Build()), set(paths))]))


def _including(base: Source, changed: set[str]) -> list[str]:
    """Narrows by the bare names in `#include` lines, which is cheap, before following paths."""
    includers: dict[str, list[str]] = {}
    for path in project.c_files(base.root):
        for name in mentioned(_read(base, path).text):
            includers.setdefault(posixpath.basename(name[1:-1]), []).append(path)
    suspects: set[str] = set()
    pending = list(changed)
    while pending:
        found = set(includers.get(posixpath.basename(pending.pop()), ())) - suspects
        suspects |= found
        pending += found
    gone = {path: "" for path in changed if not os.path.lexists(base.root / path)}
    sources = (replace(base, path=path, overlay=gone) for path in sorted(suspects) if path.endswith(".c"))
    return [source.path for source in sources if _may_include(source, changed)]


def _may_include(source: Source, changed: set[str]) -> bool:
    try:
        return not changed.isdisjoint(gather(source, flags_for(source)).keys() - {source.path})
    except InputError:
        return True  # reviewing it will say what is wrong
