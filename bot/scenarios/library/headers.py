"""Which of a project's headers its callers are meant to include."""

import posixpath
import re
from collections.abc import Collection, Iterable

from bot.c.project import includes, tree
from bot.scenarios.library.version import Version, has_main

_PRIVATE_NAME = re.compile(r"priv|intern|(^|[/_-])(impl|details?|int|p)([/_.-]|$)", re.IGNORECASE)
_SAYS_PRIVATE = re.compile(
    r"\bnot\W+be used by|\b(internal|private) (use|header|interface|api)\b|\bnot\W+(be )?included? .{0,20}directly"
    r"|not part of the public",
    re.IGNORECASE,
)
_OPENING = 2500  # characters, in which a header says what it is
_MAX_USERS = 300


class Headers:
    def __init__(self, version: Version, near: str) -> None:
        self._version, self._near = version, near
        self.all = [path for path in version.paths if path.endswith(".h") and not tree.is_sideline(path, near)]
        self._included: dict[str, list[str]] = {}
        self._by_name: dict[str, list[str]] = {}
        for path in version.paths:
            self._by_name.setdefault(posixpath.basename(path), []).append(path)

    def included_by(self, path: str) -> list[str]:
        if path not in self._included:
            names = (posixpath.normpath(name[1:-1]) for name in includes.mentioned(self._version.text(path)))
            self._included[path] = [each for name in names for each in self._nearest(name.replace("../", ""), path)]
        return self._included[path]

    def _nearest(self, name: str, includer: str) -> list[str]:
        """From one listing of the project: a large one has thousands of `#include` lines."""
        named = (path for path in self._by_name.get(posixpath.basename(name), ()) if f"/{path}".endswith(f"/{name}"))
        return sorted(tree.nearest(named, includer), key=lambda path: path.count("/"))[:1]

    def closure(self, paths: Iterable[str]) -> set[str]:
        found = set(pending := list(paths))
        while pending:
            pending += (new := set(self.included_by(pending.pop())) - found)
            found |= new
        return found

    def is_private(self, header: str) -> bool:
        own = posixpath.relpath(header, posixpath.commonpath([header, self._near]) or ".")
        name = posixpath.basename(header) if own == "." else own
        return bool(_PRIVATE_NAME.search(name) or _SAYS_PRIVATE.search(self._version.text(header), 0, _OPENING))

    def public(self, seen: Collection[str]) -> set[str]:
        """`seen` are the headers that the code in question includes."""
        open_ones = {path for path in self.all if not self.is_private(path)}
        installed = {path for path in open_ones if {"include", "inc", "public"} & set(path.split("/")[:-1])}
        if installed & set(seen):
            return installed
        used = {header for user in self._users() for header in self.included_by(user)} & open_ones
        if not self.closure(used) & set(seen):
            return open_ones
        return (self.closure(used) & open_ones) | self._of_one_file(open_ones)

    def _users(self) -> list[str]:
        """Tests, examples, programs and manuals. A test that includes a .c file sees more than a caller does."""
        version = self._version
        paths = [path for path in version.paths if path.endswith((".c", ".md", ".rst")) and "contrib/" not in path]
        users = (
            p for p in paths if not p.endswith(".c") or tree.is_sideline(p, self._near) or has_main(version.text(p))
        )
        return [path for path in users if not re.search(r'#\s*include\s*"[^"]*\.c"', version.text(path))][:_MAX_USERS]

    def _of_one_file(self, headers: set[str]) -> set[str]:
        """A header that only its own .c file includes can be for nobody but callers."""
        files = self._version.library_files(self._near)
        includers: dict[str, set[str]] = {}
        for path in files[:_MAX_USERS]:
            for header in self.closure([path]):
                includers.setdefault(header, set()).add(_stem(path))
        return {header for header in headers if includers.get(header, {_stem(header)}) == {_stem(header)}}

    def companions(self, needed: Collection[str], public: Collection[str]) -> list[str]:
        """Those, and the public headers that include them, without the ones that another brings. Widest first."""
        closures = {header: self.closure([header]) for header in {*needed, *public}}
        folders = {posixpath.dirname(header) for header in needed}
        chosen = {h for h in closures if h in needed or (closures[h] & set(needed) and posixpath.dirname(h) in folders)}
        ordered: list[str] = []
        for header in sorted(chosen, key=lambda header: (-len(closures[header]), header)):
            if header in needed or not any(header in closures[other] for other in ordered):
                ordered.append(header)
        return ordered


def _stem(path: str) -> str:
    return posixpath.splitext(posixpath.basename(path))[0]
