"""Which of a project's files may define each name, judged from their text without compiling any."""

import os
import re
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from pathlib import Path

from bot.c.project import tree
from bot.c.source import Source
from bot.c.syntax.structure import Item
from bot.c.syntax.written import Written
from bot.errors import InputError

_MACRO_CALL = re.compile(r"\s*\w+\s*\(|.*?\b[A-Z][A-Z\d_]+\s*\(", re.DOTALL)


class _File:
    """It is scanned only when a name that it holds is asked for."""

    def __init__(self, text: str) -> None:
        self.text = text

    @cached_property
    def exported(self) -> frozenset[str]:
        """Too many rather than too few: each is checked by compiling the file."""
        file = Written(self.text)
        others = (item for start, end in file.muted for item in Written(f"{file.plain[start:end]}}}").items)
        return frozenset(name for item in (*file.items, *others) for name in _defined_by(item))


def _defined_by(item: Item) -> Iterator[str]:
    if item.says("static") and item.head.lstrip().startswith("static"):
        return
    yield from (name for name, is_defined in item.names.items() if is_defined)
    if _MACRO_CALL.match(item.head):  # `DEFINE_HANDLER(name) {` may define any of its words
        yield from re.findall(r"\w+", item.head)


class Index:
    """The .c files that may define a name."""

    def __init__(self, source: Source) -> None:
        paths = dict.fromkeys((*tree.listing(source.root).paths, *source.overlay))
        self.paths = sorted(path for path in paths if path.endswith(".c"))
        self._source = source
        self._files: dict[str, _File] = {}

    def files_for(self, name: str, among: Iterable[str] | None = None) -> list[str]:
        return [path for path in self.files_holding(name, among) if name in self._files[path].exported]

    def files_holding(self, text: str, among: Iterable[str] | None = None) -> list[str]:
        return [path for path in (self.paths if among is None else among) if text in self.text_of(path)]

    def text_of(self, path: str) -> str:
        if path not in self._files:
            self._files[path] = _file(self._source, path)
        return self._files[path].text


def _file(source: Source, path: str) -> _File:
    if path in source.overlay:
        return _holding(source.overlay[path])
    try:
        status = os.stat(f"{source.root}/{path}")
    except OSError:
        return _File("")
    return _on_disk(source.root, path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4096)
def _on_disk(root: Path, path: str, _changed: int, _size: int) -> _File:
    try:
        return _holding(tree.read_text(Source(root, path)))
    except InputError:
        return _File("")


_holding = lru_cache(maxsize=4096)(_File)  # two versions of a project have nearly all their files in common


def defined_in(source: Source, path: str) -> set[str]:
    """The names that other files can use."""
    return set(_file(source, path).exported) - {"main"}
