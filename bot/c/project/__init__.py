"""A project as a whole: where it starts, what it holds, and which of its files a change can affect."""

import os
import posixpath
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath

from bot.c.project import symbol_index, tree
from bot.c.project.flags import flags_for
from bot.c.project.includes import gather, mentioned, read_file
from bot.c.project.tree import c_files, is_vendored, read_text
from bot.c.source import Build, Source
from bot.c.syntax import encoding
from bot.errors import InputError

__all__ = [
    "c_files",
    "files_affected_by",
    "files_including",
    "files_using",
    "find_root",
    "is_vendored",
    "read_text",
    "standard_of",
]

_REPOSITORY_MARKS = (".git", ".hg", ".svn", ".github/factbot.toml")
_SAYS_C89 = re.compile(r"-ansi\b|std=(c|gnu)(89|90)\b|C_STANDARD\s+90\b|c_std_90")
_BUILD_FILES = ("Makefile.am", "CMakeLists.txt", "Makefile", "meson.build", "configure.ac")
_PARTS_OF_A_PROJECT = frozenset(("src", "source", "lib", "test", "tests", "include", "examples", "tools"))
_FEW_SUSPECTS = 40  # more files than this are judged by the names alone, which may take in too many
_FEW_NAMESAKES = 3
_CLIMBING_INCLUDE = re.compile(rb'^[ \t]*#[ \t]*include[ \t]*"((?:\.\./)+[^"\n]*)"', re.MULTILINE)


def find_root(path: Path) -> Path:
    """The repository around a file or folder. Outside one, the least that holds what the file plainly needs."""
    path = Path(os.path.abspath(path))
    root = path if path.is_dir() else path.parent
    for folder in (root, *root.parents):
        if any(os.path.lexists(folder / mark) for mark in _REPOSITORY_MARKS):
            return folder
    for folder in (root, *root.parents):
        if folder.name in _PARTS_OF_A_PROJECT and any(
            (folder.parent / n).exists() for n in (*_BUILD_FILES, "compile_commands.json", "include")
        ):
            root = folder.parent if folder.parent not in (Path("/usr"), Path("/usr/local"), Path("/")) else root
            break
    if os.path.isfile(path) and os.access(path, os.R_OK) and path.stat().st_size <= encoding.MAX_FILE_BYTES:
        for name in _CLIMBING_INCLUDE.findall(path.read_bytes()):
            header = os.path.normpath(path.parent / os.fsdecode(name))
            shared = Path(os.path.commonpath([root, header]))
            if header.endswith((".h", ".c")) and os.path.isfile(header) and len(shared.parts) > 2:
                root = shared
    return root


def standard_of(source: Source) -> str | None:
    """As -std takes it. None is gcc's default.

    A build file that mentions C89 is believed here, since a `//` comment would break that build.
    """
    if standard := flags_for(source).standard:
        return standard
    paths = (str(folder / name) for folder in PurePosixPath(source.path).parents for name in _BUILD_FILES)
    return "c89" if any(_SAYS_C89.search(read_file(source, path).text) for path in paths) else None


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
    top, changed = os.path.realpath(base.root), set(changed)
    for path in c_files(base.root):
        if os.path.islink(link := base.root / path) and os.path.relpath(os.path.realpath(link), top) in changed:
            changed.add(path)
        for name in mentioned(read_file(base, path).text):
            includers.setdefault(posixpath.basename(name[1:-1]), []).append(path)
    suspects: set[str] = set()
    pending = list(changed)
    while pending:
        found = set(includers.get(posixpath.basename(pending.pop()), ())) - suspects
        suspects |= found
        pending += found
    gone = {path: "" for path in changed if not os.path.lexists(base.root / path)}
    paths = [path for path in sorted(suspects) if path.endswith(".c")]
    if len(paths) > _FEW_SUSPECTS:
        listing = tree.listing(base.root)
        return [path for path in paths if any(_is_likely_read(listing, header, path, includers) for header in changed)]
    return [path for path in paths if _may_include(replace(base, path=path, overlay=gone), changed)]


def _is_likely_read(listing: tree.Listing, header: str, user: str, includers: Mapping[str, list[str]]) -> bool:
    """Of many namesakes, such as each example's configuration, a file reads the one that is near it."""
    name = posixpath.basename(header)
    namesakes = {*listing.by_name.get(name, ()), header}
    if len(namesakes) <= _FEW_NAMESAKES:
        return name in includers
    is_beside = any(
        path.endswith(".h") and posixpath.dirname(path) == posixpath.dirname(header) for path in includers.get(name, ())
    )
    closest = tree.nearest(namesakes, user)
    return (is_beside and not tree.is_sideline(header, "")) or (header in closest and len(closest) <= _FEW_NAMESAKES)


def _may_include(source: Source, changed: set[str]) -> bool:
    try:
        return not changed.isdisjoint(gather(source, flags_for(source)).keys() - {source.path})
    except InputError:
        return True  # reviewing it will say what is wrong


def files_using(root: Path, changed: Iterable[str]) -> list[str]:
    """The other .c files that may call into the changed ones or use their variables, directly or not."""
    base = Source(root, "")
    users: dict[str, list[str]] = {}
    for path in c_files(root):
        for name in set(re.findall(r"\w+", read_file(base, path).text)):
            users.setdefault(name, []).append(path)
    given = set(changed)
    reached, pending = set(given), [path for path in given if path.endswith(".c")]
    while pending:
        found = {path for name in symbol_index.defined_in(base, pending.pop()) for path in users.get(name, ())}
        pending += [path for path in found - reached if path.endswith(".c")]
        reached |= found
    # An inline function or a macro can make the call for a file that never names the callee.
    headers = {path for path in reached - given if path.endswith(".h") and _has_code(read_file(base, path).text)}
    return sorted({path for path in reached if path.endswith(".c")}.union(_including(base, headers)) - given)


def _has_code(header: str) -> bool:
    return re.search(r"\)\s*\{|#\s*define\s+\w+\(", header) is not None
