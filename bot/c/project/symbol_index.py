"""Which of a project's files may define each name, guessed from their text without compiling any."""

import os
import re
from functools import lru_cache
from pathlib import Path

from bot.c.project import tree
from bot.c.source import Source
from bot.c.syntax import structure
from bot.c.syntax.tokens import tokens
from bot.errors import InputError

_Version = tuple[int, int]  # of a file: when it changed, and its size

_UNINDENTED = re.compile(r"^[A-Za-z_*(}](?:[^\n;]*;)*[^\n;]*", re.MULTILINE)
_BEFORE_A_BODY = re.compile(r"\b(\w++)\s*\([^;{}()]*\)\s*\{")


class Index:
    """The files that may define a name."""

    def __init__(self, source: Source) -> None:
        paths = (path for path in tree.listing(source.root).paths if path.endswith(".c"))
        self._on_disk = _index(source.root, tuple((path, _version(source.root, path)) for path in paths))
        self._source = source

    def files_for(self, name: str) -> list[str]:
        overlay = self._source.overlay
        saved = (path for path in self._on_disk.get(name, ()) if path not in overlay)
        unsaved = (path for path in overlay if path.endswith(".c") and name in _in_overlay(overlay[path]))
        return sorted((*saved, *unsaved))


@lru_cache(maxsize=2)
def _index(root: Path, files: tuple[tuple[str, _Version], ...]) -> dict[str, list[str]]:
    """Kept, since every file of a review asks for it."""
    paths: dict[str, list[str]] = {}
    for path, version in files:
        for name in _on_disk(root, path, version):
            paths.setdefault(name, []).append(path)
    return paths


def _version(root: Path, path: str) -> _Version:
    try:
        status = os.stat(f"{root}/{path}")
    except OSError:
        return 0, 0
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=tree.MAX_FILES // 10)
def _on_disk(root: Path, path: str, _when: _Version) -> frozenset[str]:
    try:
        return _likely_definitions(tree.read_text(Source(root, path)))
    except InputError:
        return frozenset()


@lru_cache(maxsize=64)
def _in_overlay(text: str) -> frozenset[str]:
    return _likely_definitions(text)


def _likely_definitions(text: str) -> frozenset[str]:
    """Too many rather than too few: each is checked by compiling the file."""
    lines = [line for line in _UNINDENTED.findall(text) if not re.match(r"(static|typedef)\b|extern\b[^=(]*;", line)]
    definitions = [line for line in lines if not re.fullmatch(r"[^=({]*\w\s*\((?!\s*\*)[^={]*\)\s*;\s*", line)]
    return frozenset((*re.findall(r"\w+", " ".join(definitions)), *_BEFORE_A_BODY.findall(text)))


def defined_in(source: Source, path: str) -> set[str]:
    """The names that other files can use. Unlike the index, it leaves out types and parameters."""
    try:
        text = tree.read_text(source, path)
    except InputError:
        return set()
    code = " ".join("0" if token.kind == "literal" else token.text for token in tokens(text) if not token.directive)
    items = structure.items(code)
    if code[items[-1].end if items else 0 :].strip():  # the branches of an `#if` have unbalanced the braces
        return set(_likely_definitions(text)) - {"main"}
    exported = (item for item in items if not item.says("static"))
    return {name for item in exported for name, is_defined in item.names.items() if is_defined} - {"main"}
