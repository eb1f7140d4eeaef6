"""Which of the project's files a file may include, and the folders to find them in. `#if` is not evaluated."""

import os
import posixpath
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial

from bot.c.project import gcc, tree
from bot.c.project.builds.description import Description
from bot.c.project.configuration import Configuration
from bot.c.project.flags import Flags
from bot.c.source import Source
from bot.errors import InputError

MAX_HEADERS = 2000
# Folders of the copy that gcc is given: for the headers that we make, and for stand-ins for those that are missing.
MADE, MISSING = ".factbot/made", ".factbot/missing"

_FEW_CANDIDATES = 3  # with more, each user of the project evidently brings its own
_BUILT = re.compile(r"(_?build|cmake-build|out)[\w-]*/")  # what a real build has left beats what we work out
_OWN_HEADERS = re.compile(r"(?<![^/])(include|inc)/$")
_FOREIGN = re.compile(
    r"(?<![a-z])(win(32|64|dows)?|msvc|mingw|dos|vms|os2|mac(os)?|darwin|iar)(?![a-z])", re.IGNORECASE
)
_NATIVE = re.compile(r"linux|posix|unix|generic|default|template", re.IGNORECASE)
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
    return Includes(source, flags, computed).files


def read_file(source: Source, path: str) -> File:
    try:
        if (text := tree.read_text(source, path)).isascii():
            return File(text.replace("\r", " "))
        document = tree.read_document(source, path)
    except InputError as error:
        return File("", problem=str(error))
    # To gcc a stray carriage return ends a line. To git, whose line numbers we report, it does not.
    return File(document.text.replace("\r", " "), "latin-1" if document.encoding == "latin-1" else "utf-8")


class Includes:
    """Finds each header in turn: where the flags lead, among those that the build makes, or by its name.

    The headers that we make are under MADE, and are searched first.
    """

    def __init__(
        self,
        source: Source,
        flags: Flags,
        computed: Iterable[str] = (),
        configuration: Configuration | None = None,
        description: Description | None = None,
    ) -> None:
        self.source, self.flags = source, flags
        self.configuration, self.description = configuration or Configuration(), description or Description()
        self.generated: dict[str, str] = {}  # by each header's name: its text, as the build or our choice makes it
        self.chosen: dict[str, list[str]] = {}  # and its candidates, the chosen one first
        self.missing: dict[str, str] = {}  # by the path that a stand-in would have: the header's name
        self._known = {source.path: read_file(source, source.path)}
        self._exists = cache(partial(tree.exists, source))
        if problem := self._known[source.path].problem:
            raise InputError(problem)
        self._named = [f'"{name}"' for name in computed]
        self._named += [name for macro in flags.macros for name in mentioned(f"#define X {macro.partition('=')[2]}")]
        self.files = self._gather()

    def _gather(self) -> dict[str, File]:
        while True:
            folder_count, self.missing = len(self.flags.folders), {}
            order = list(dict.fromkeys([self.source.path, *filter(self._exists, self.flags.forced)]))
            seen = set(order)
            for path in order:
                for name in (*mentioned(self._file(path).text), *self._named):
                    found = self._resolve(path, name) or self._search(path, name)
                    order += [header for header in found if header not in seen]
                    seen.update(found)
                if len(order) > MAX_HEADERS:
                    limit = f"more than {MAX_HEADERS:,} of the project's files: the limit"
                    raise InputError(f"{self.source.path} includes {limit}")
            if len(self.flags.folders) == folder_count:
                return {path: self._known[path] for path in order}

    def _file(self, path: str) -> File:
        if path not in self._known:
            self._known[path] = read_file(self.source, path)
        return self._known[path]

    def _resolve(self, includer: str, name: str) -> list[str]:
        header = name[1:-1]
        folders = [folder for flag, folder in self.flags.folders if name[0] == '"' or flag != "-iquote"]
        folders += [posixpath.dirname(includer)] if name[0] == '"' else []
        paths = dict.fromkeys(posixpath.normpath(posixpath.join(folder, header)) for folder in folders)
        made = [f"{MADE}/{header}"] if header in self.generated else []
        return made + [path for path in paths if not leaves_project(path) and self._exists(path)]

    def _search(self, includer: str, name: str) -> list[str]:
        header = posixpath.normpath(name[1:-1])
        outside = [folder for _, folder in self.flags.folders if folder.startswith("/")]
        if header.startswith("/") or any(os.path.isfile(os.path.join(folder, header)) for folder in outside):
            return []
        if leaves_project(header):
            if not leaves_project(path := posixpath.normpath(posixpath.join(posixpath.dirname(includer), header))):
                self.missing[path] = header
            return []
        in_system = gcc.installation().has(header)
        if in_system and _C_LIBRARY.fullmatch(header):
            return []
        found = _candidates(self.source, self._listing, header)
        found = [path for path in found if _BUILT.match(path)] or found
        text = self.description.header(header)
        if text is not None and not any(_BUILT.match(path) or self._file(path).text == text for path in found):
            return self._make(header, text, text)
        if not found:
            return [] if in_system else self._look_elsewhere(header)
        found = self._ranked(header, found, includer)
        if header in self.chosen:
            if ("-idirafter", ".") not in self.flags.folders:
                self.flags.folders.append(("-idirafter", "."))
            return self._make(header, f'#include "{found[0]}"\n', self._file(found[0]).text)
        folder = found[0][: -len(header)].rstrip("/") or "."
        self.flags.folders.append(("-iquote" if name[0] == '"' else "-I" if in_system else "-idirafter", folder))
        return found[:1]

    @cached_property
    def _listing(self) -> tree.Listing:
        return tree.listing(self.source.root)

    def _make(self, header: str, text: str, meaning: str) -> list[str]:
        self.generated[header] = f"{text.rstrip()}\n{self.configuration.imposed_on(meaning)}"
        self._known[f"{MADE}/{header}"] = File(self.generated[header])
        return [f"{MADE}/{header}"]

    def _ranked(self, header: str, found: list[str], includer: str) -> list[str]:
        """The likeliest first. It is noted in `chosen` unless the project's layout leaves no doubt."""
        own = self.source.path
        closest = tree.nearest(tree.nearest(found, own if includer.startswith(MADE) else includer), own)
        around = [path for path in closest if own.startswith(_OWN_HEADERS.sub("", path[: -len(header)]))]
        closest = sorted(around, key=len)[-1:] or closest
        is_near = around or tree.shared_folders(closest[0], own) or tree.shared_folders(closest[0], includer)
        is_only = len({self._file(path).text for path in closest}) == 1 and not tree.is_sideline(closest[0], own)
        if is_only and (is_near or len(found) <= _FEW_CANDIDATES):
            return closest
        others = [paths[0] for paths in self.chosen.values()]

        def rank(path: str) -> tuple[object, ...]:
            return (
                (header, path) not in self.configuration.headers,
                path not in closest,
                bool(_FOREIGN.search(path)),
                tree.is_test(path),
                -max((tree.shared_folders(path, other) for other in others), default=0),
                not _NATIVE.search(path),
                path.count("/"),
            )

        self.chosen[header] = sorted(found, key=rank)
        return self.chosen[header]

    def _look_elsewhere(self, header: str) -> list[str]:
        """A library may keep its headers in a folder of its own, as libxml2 does."""
        if folder := "/" in header and gcc.installation().folder_with(header):
            self.flags.folders.append(("-idirafter", folder))
        elif "." in header and not header.endswith((".hpp", ".hh")):
            self.missing[f"{MISSING}/{header}"] = header
        return []


def leaves_project(path: str) -> bool:
    return path.startswith("/") or posixpath.normpath(path).split("/")[0] == ".."


def candidates(source: Source, header: str) -> list[str]:
    """The project's files that `header` could name, given the right include folder."""
    return _candidates(source, tree.listing(source.root), header)


def _candidates(source: Source, listing: tree.Listing, header: str) -> list[str]:
    paths = [*listing.by_name.get(posixpath.basename(header), ()), *source.overlay]
    return sorted({path for path in paths if f"/{path}".endswith(f"/{header}")})


def likeliest(source: Source, header: str, includer: str) -> list[str]:
    """The nearest candidates."""
    return tree.nearest(candidates(source, header), includer)
