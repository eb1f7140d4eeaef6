"""Which files a change could affect."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from bot.c.includes import files_affected_by
from bot.c.tokens import tokens
from bot.config import Config
from bot.github.diff import Diff
from bot.github.export import Folders

C_SUFFIXES = (".c", ".h")
_INCLUDED_SUFFIXES = (*C_SUFFIXES, ".inc", ".def", ".inl", ".tbl")
_WORD = re.compile(rb"[A-Za-z_]\w*")
_FACT = re.compile(rb"FACT\s*[\[:]")


@dataclass(frozen=True)
class Selection:
    edited: tuple[str, ...]
    affected: tuple[str, ...]  # unchanged, but they include what changed, or hold facts and call it
    skipped: dict[str, list[str]]  # changed files, by the reason for leaving them alone


def touched_c(diff: Diff) -> list[str]:
    return [path for path in (*diff.changed, *diff.removed) if path.endswith(_INCLUDED_SUFFIXES)]


def select(diff: Diff, folders: Folders, config: Config) -> Selection:
    touched = touched_c(diff)
    changed = [path for path in diff.changed if path.endswith(C_SUFFIXES) and path in diff.after]
    skipped: dict[str, list[str]] = {}
    for path in changed:
        if reason := config.skips(path) or (None if diff.has_file(path) else "not regular files"):
            skipped.setdefault(reason, []).append(path)
    edited = [
        path for path in changed if diff.has_file(path) and not config.skips(path) and not _only_moved(path, diff)
    ]
    reached = dict.fromkeys(changed)
    if diff.base is not None:
        reached |= dict.fromkeys(files_affected_by(folders.head, touched, config.build))
        reached |= dict.fromkeys(_callers_with_facts([*touched, *reached], diff, folders))
    affected = [path for path in reached if diff.has_file(path) and not config.skips(path) and path not in edited]
    affected.sort(key=lambda path: not _FACT.search(_ascii(folders.head / path)))
    return Selection(tuple(edited), tuple(affected), skipped)


def _only_moved(path: str, diff: Diff) -> bool:
    old = diff.old_path(path)
    return old is not None and diff.before[old].sha == diff.after[path].sha


def _callers_with_facts(changed: Iterable[str], diff: Diff, folders: Folders) -> list[str]:
    """Follows names from file to file, which errs towards proving too much again."""
    sources = [path for path in diff.after if path.endswith(C_SUFFIXES) and diff.has_file(path)]
    unreached = {path for path in sources if _FACT.search(_ascii(folders.head / path))}.difference(changed)
    if not unreached:
        return []
    words = {path: frozenset(_WORD.findall(_ascii(folders.head / path))) for path in sources}
    frontier, found = set(changed), set[str]()
    while frontier and unreached - found:
        files = (root / path for path in frontier for root in (folders.base, folders.head))
        names = {name.encode() for file in files for name in _defined(_ascii(file).decode("latin-1"))}
        frontier = {path for path, used in words.items() if path not in found and not used.isdisjoint(names)}
        found |= frontier
    return sorted(unreached & found)


def _ascii(path: Path) -> bytes:
    """Enough of a file to search for names in it: without its zeros, UTF-16 reads as ASCII."""
    return path.read_bytes().replace(b"\0", b"") if path.is_file() else b""


def _defined(text: str) -> Iterator[str]:
    """The functions, variables and macros that a file may define for others."""
    scanned = tokens(text)
    for index, token in enumerate(scanned[:-1]):
        if token.directive and token.text == "define" and scanned[index - 1].text == "#":
            yield scanned[index + 1].text
    code = [token for token in scanned if not token.directive]
    depth, names, is_shared = 0, list[str](), True
    for token, following in pairwise(code):
        if token.text == "{" and depth == 0 and is_shared:
            yield from (name for name in names if name != "main")
        depth = max(0, depth + (token.text == "{") - (token.text == "}"))
        if depth == 0 and token.text in (";", "}"):
            names, is_shared = [], True
        elif depth == 0 and token.text in ("static", "typedef", "extern"):
            is_shared = token.text == "extern" or following.text == "inline"
        elif depth == 0 and token.kind == "name" and following.text == "(":
            names.append(token.text)
        elif depth == 0 and token.kind == "name" and not names and is_shared and following.text in ("=", ";", "[", ","):
            yield token.text
