"""Which files a change could affect."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bot.c.project import files_affected_by, files_using
from bot.c.project.includes import read_file
from bot.c.source import Source
from bot.config import Config
from bot.review.git.diff import Diff
from bot.review.git.export import Folders
from bot.review.impact import changed_names, lines_using

C_SUFFIXES = (".c", ".h")
_INCLUDED_SUFFIXES = (*C_SUFFIXES, ".inc", ".def", ".inl", ".tbl")
_FACT = re.compile(rb"FACT\s*[\[:]")


@dataclass(frozen=True)
class Selection:
    edited: tuple[str, ...]
    affected: tuple[str, ...]  # unchanged, but they include what changed, or hold facts and call it
    skipped: dict[str, list[str]]  # changed files, by the reason for leaving them alone
    reached_lines: dict[str, frozenset[int]] = field(default_factory=dict)  # of an affected file; by default, all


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
    # A committed fact is proved again whatever it mentions, and a moved file may now find other headers.
    narrowable = [path for path in affected if path not in changed and not _has_facts(folders.head / path)]
    lines = _reached_lines(narrowable, touched, diff, folders)
    affected = [path for path in affected if lines.get(path, True)]  # the others use nothing that changed
    return Selection(tuple(edited), tuple(affected), skipped, lines)


def _reached_lines(
    paths: Sequence[str], touched: Sequence[str], diff: Diff, folders: Folders
) -> dict[str, frozenset[int]]:
    if not paths or not all(path.endswith(C_SUFFIXES) for path in touched):  # others are included in mid-code
        return {}
    versions = [(diff.document(path, old=True), diff.document(path)) for path in touched]
    texts = [(before.text, after.text) for before, after in versions if before and after]
    if len(texts) < len(versions):
        return {}
    head = Source(folders.head, "")
    headers = (path for path in diff.after if path.endswith(_INCLUDED_SUFFIXES) and not path.endswith(".c"))
    names = changed_names(texts, (read_file(head, path).text for path in headers))
    return {} if names is None else lines_using({path: read_file(head, path).text for path in paths}, names)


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
