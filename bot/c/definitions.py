"""Which of a project's files may define each name, guessed from their text without compiling any."""

import os
import re
from functools import lru_cache
from pathlib import Path

from bot.c import skeleton, tree
from bot.c.source import Source
from bot.c.tokens import tokens
from bot.errors import InputError

_UNINDENTED = re.compile(r"^[A-Za-z_*(}](?:[^\n;]*;)*[^\n;]*", re.MULTILINE)
_BEFORE_A_BODY = re.compile(r"(\w+)\s*\([^;{}()]*\)\s*\{")


def index(source: Source) -> dict[str, list[str]]:
    paths: dict[str, list[str]] = {}
    for path in sorted({*tree.listing(source.root).paths, *source.overlay}):
        for name in may_define(source, path) if path.endswith(".c") else ():
            paths.setdefault(name, []).append(path)
    return paths


def may_define(source: Source, path: str) -> frozenset[str]:
    if path in source.overlay:
        return _likely_definitions(source.overlay[path])
    try:
        status = os.stat(os.path.join(source.root, path))
    except OSError:
        return frozenset()
    return _on_disk(source.root, path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=tree.MAX_FILES // 10)
def _on_disk(root: Path, path: str, _changed: int, _size: int) -> frozenset[str]:
    try:
        return _likely_definitions(tree.read_text(Source(root, path)))
    except InputError:
        return frozenset()


def _likely_definitions(text: str) -> frozenset[str]:
    """Too many rather than too few: each is checked by compiling the file."""
    lines = [line for line in _UNINDENTED.findall(text) if not re.match(r"(static|typedef)\b|extern\b[^=(]*;", line)]
    definitions = [line for line in lines if not re.fullmatch(r"[^=({]*\w\s*\((?!\s*\*)[^={]*\)\s*;\s*", line)]
    return frozenset((*re.findall(r"\w+", " ".join(definitions)), *_BEFORE_A_BODY.findall(text)))


def defined_in(source: Source, path: str) -> set[str]:
    """The names that other files can use. Unlike `may_define`, it leaves out types and parameters."""
    try:
        written = tokens(tree.read_text(source, path))
    except InputError:
        return set()
    code = " ".join("0" if token.kind == "literal" else token.text for token in written if not token.directive)
    items = skeleton.items(code)
    if code[items[-1].end if items else 0 :].strip():  # the branches of an `#if` have unbalanced the braces
        return set(may_define(source, path)) - {"main"}
    exported = (item for item in items if not item.says("static"))
    return {name for item in exported for name, is_defined in item.names.items() if is_defined} - {"main"}
