"""The files under a project's root: listing them, and reading them without ever leaving it."""

import os
import posixpath
import re
import time
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import takewhile
from pathlib import Path

from bot.c.source import Source
from bot.c.syntax import encoding
from bot.errors import InputError

# With more folders, looking at them all for each `#include` would take longer than compiling.
_MANY_FOLDERS, _TRUSTED_SECONDS = 30, 0.5
MAX_FILES = 200_000

_VENDORED = re.compile(
    r"(^|/)_?(vendor(ed|s)?|(third|3rd)[-_]?party|extern(al|als)?|deps|subprojects|node_modules)/", re.IGNORECASE
)
_SIDELINE_FOLDER = re.compile(
    r"(unit_?)?test(s|ing)?|(example|sample|demo|mock|stub|fake|benchmark)s?|bench|contrib|\w*fuzz\w*", re.IGNORECASE
)
_TEST_FILE = re.compile(r"(^|[/_-])(test|mock|stub|fake)s?[/_.-]", re.IGNORECASE)


def is_vendored(path: str) -> bool:
    return _VENDORED.search(path) is not None


def c_files(root: Path, under: str = "") -> list[str]:
    """The .c and .h files, relative to the root and sorted. Hidden folders and links to folders are left out."""
    found = listing(root / under)
    if not found.complete:
        raise InputError(f"{root / under} holds more than {MAX_FILES:,} files, which is the limit: name a part of it")
    return [posixpath.normpath(posixpath.join(under, path)) for path in found.paths if path.endswith((".c", ".h"))]


def escapes(root: Path, path: str) -> bool:
    """Whether the path, or a link on it, leads out of the project or into git's own files."""
    real, top = os.path.realpath(os.path.join(root, path)), os.path.realpath(root)
    return os.path.commonpath([real, top]) != top or ".git" in real[len(top) :].lower().split("/")


def exists(source: Source, path: str) -> bool:
    return path in source.overlay or os.path.isfile(os.path.join(source.root, path))


def read_document(source: Source, path: str) -> encoding.Document:
    """The overlay's text if it has any, in the encoding of the file that it stands in for."""
    outside = escapes(source.root, path)
    if path not in source.overlay:
        if outside:
            raise InputError(f"{path} is outside the project, or a link that leads outside it")
        return encoding.read(source.root / path, path)
    content = source.overlay[path]
    if len(content) > encoding.MAX_FILE_BYTES:
        raise InputError(f"{path} is too large: the limit is {encoding.MAX_FILE_BYTES:,} bytes")
    try:
        if not content.isascii() and not outside and encoding.read(source.root / path).encoding == "latin-1":
            return encoding.decode(content.encode("latin-1"), path)
    except (InputError, UnicodeEncodeError):
        pass
    return encoding.decode(content.encode("utf-8", "replace"), path)


def read_text(source: Source, path: str | None = None) -> str:
    path = path or source.path
    if path not in source.overlay and not escapes(source.root, path):
        return encoding.read_text(source.root / path, path)
    return read_document(source, path).text


def is_sideline(path: str, to: str) -> bool:
    """Whether it is a test, an example or the like, of which `to` is no part."""
    own = path.split("/")[shared_folders(path, to) :]
    return any(map(_SIDELINE_FOLDER.fullmatch, own[:-1])) or (is_test(path) and not is_test(to))


def is_test(path: str) -> bool:
    return _TEST_FILE.search(path) is not None


def shared_folders(path: str, other: str) -> int:
    return sum(takewhile(bool, map(str.__eq__, path.split("/")[:-1], other.split("/")[:-1])))


def nearest(candidates: Iterable[str], to: str) -> list[str]:
    """Those that share the most folders with `to`. The project's own code comes before what lies beside it."""
    distances = {path: (-shared_folders(path, to), is_sideline(path, to), is_vendored(path)) for path in candidates}
    least = min(distances.values(), default=None)
    return sorted(path for path, far in distances.items() if far == least)


@dataclass(frozen=True, eq=False)
class Listing:
    paths: tuple[str, ...]
    folders: tuple[tuple[str, int], ...]  # each with the time of its last change
    complete: bool

    @cached_property
    def by_name(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for path in self.paths:
            names.setdefault(posixpath.basename(path), []).append(path)
        return names


def listing(root: Path) -> Listing:
    """Every file of the project, up to MAX_FILES. It is read again only when a folder has changed."""
    kept, started = _kept_listing(str(root)), time.monotonic()
    if kept.listing is None:
        kept.listing = _list(str(root))
    elif started >= kept.trusted_until:
        is_stale = any(_changed_at(folder) != changed for folder, changed in kept.listing.folders)
        if len(kept.listing.folders) > _MANY_FOLDERS:
            kept.trusted_until = time.monotonic() + _TRUSTED_SECONDS
        if is_stale:
            kept.listing = _list(str(root))
    return kept.listing


@dataclass
class _Kept:
    listing: Listing | None = None
    trusted_until: float = 0.0


@lru_cache(maxsize=8)
def _kept_listing(_root: str) -> _Kept:
    return _Kept()


def _changed_at(folder: str) -> int:
    try:
        return os.stat(folder).st_mtime_ns
    except OSError:
        return 0


def _list(root: str) -> Listing:
    paths: list[str] = []
    folders = [(root, _changed_at(root))]
    for folder, children, files in os.walk(root):
        children[:] = sorted(name for name in children if not name.startswith("."))
        folders += [(child, _changed_at(child)) for child in (os.path.join(folder, name) for name in children)]
        prefix = "" if folder == root else f"{os.path.relpath(folder, root)}/"
        paths += [prefix + name for name in files]
        if len(paths) > MAX_FILES:
            break
    return Listing(tuple(sorted(paths)), tuple(folders), len(paths) <= MAX_FILES)
