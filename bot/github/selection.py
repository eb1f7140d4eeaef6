"""Which files a change could affect."""

import re
from dataclasses import dataclass
from pathlib import Path

from bot.c.project import files_affected_by, files_using
from bot.config import Config
from bot.github.diff import Diff
from bot.github.export import Folders

C_SUFFIXES = (".c", ".h")
_INCLUDED_SUFFIXES = (*C_SUFFIXES, ".inc", ".def", ".inl", ".tbl")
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
        reached |= dict.fromkeys(_callers_with_facts({*touched, *reached}, diff, folders))
    affected = [path for path in reached if diff.has_file(path) and not config.skips(path) and path not in edited]
    affected.sort(key=lambda path: not _has_facts(folders.head / path))
    return Selection(tuple(edited), tuple(affected), skipped)


def _only_moved(path: str, diff: Diff) -> bool:
    old = diff.old_path(path)
    return old is not None and diff.before[old].sha == diff.after[path].sha


def _callers_with_facts(touched: set[str], diff: Diff, folders: Folders) -> list[str]:
    """Those of a function that the change removes are found in the base version."""
    sources = (path for path in diff.after if path.endswith(".c") and path not in touched and diff.has_file(path))
    holders = {path for path in sources if _has_facts(folders.head / path)}
    roots = (folders.head, folders.base) if holders else ()
    return sorted({path for root in roots for path in files_using(root, touched)} & holders)


def _has_facts(path: Path) -> bool:
    """Without its zeros, UTF-16 reads as ASCII."""
    return path.is_file() and _FACT.search(path.read_bytes().replace(b"\0", b"")) is not None
