"""What a change touches. git works it out, since GitHub's API stops at 300 files and omits large patches."""

import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from operator import eq

from bot.c.syntax.encoding import MAX_FILE_BYTES, Document, decode
from bot.errors import InputError
from bot.review.git.repository import Repository

_HUNK = re.compile(rb"@@ -\S+ \+(\d+)(?:,(\d+))? @@")
# GitHub's own settings, whatever the user's are.
_AS_GITHUB = ("--no-ext-diff", "--no-textconv", "--no-color", "-U3", "--inter-hunk-context=0", "--diff-algorithm=myers")


@dataclass(frozen=True)
class Patch:
    hunks: tuple[range, ...] = ()  # the lines of the new file that can take a comment
    changed_lines: frozenset[int] | None = None  # None is all of them

    def covers(self, first: int, last: int) -> bool:
        return any(first in hunk and last in hunk for hunk in self.hunks)


class Diff:
    def __init__(self, repository: Repository, base: str | None, head: str) -> None:
        """`base` is the merge base. Without one, every file is new."""
        self.repository = repository
        self.base, self.head = base, head
        self.before, self.after = repository.tree(base), repository.tree(head)
        self._patches: dict[str, Patch] = {}
        self._reading = threading.Lock()  # one git process serves all blobs, one at a time

    @cached_property
    def renames(self) -> dict[str, str]:
        """The old path, by the new."""
        if self.base is None:
            return {}
        listing = ("diff-tree", "-r", "-z", "-M", "-l5000", "--name-status", "--diff-filter=R", self.base, self.head)
        fields = self.repository.text(*listing).split("\0")
        return dict(zip(fields[2::3], fields[1::3], strict=True))

    @cached_property
    def changed(self) -> list[str]:
        """The paths that are new, renamed or edited."""
        return [
            path for path, entry in self.after.items() if path not in self.before or self.before[path].sha != entry.sha
        ]

    @cached_property
    def removed(self) -> list[str]:
        """The paths that are gone, renamed ones included, and the files that are files no longer."""
        return [
            path
            for path, entry in self.before.items()
            if path not in self.after or (entry.is_file and not self.has_file(path))
        ]

    def has_file(self, path: str) -> bool:
        return path in self.after and self.after[path].is_file

    def old_path(self, path: str) -> str | None:
        old = self.renames.get(path, path)
        return old if old in self.before and self.before[old].is_file else None

    def document(self, path: str, *, old: bool = False) -> Document | None:
        """None for what is missing, too large or not text."""
        entry = (self.before if old else self.after).get(path)
        if entry is None or not entry.is_file or entry.size > MAX_FILE_BYTES:
            return None
        try:
            with self._reading:
                return decode(self.repository.blob(entry))
        except InputError:
            return None

    def patch(self, path: str) -> Patch:
        if path not in self._patches:
            self._patches[path] = self._read_patch(path)
        return self._patches[path]

    def _read_patch(self, path: str) -> Patch:
        document, old = self.document(path), self.old_path(path)
        if document is None:
            return Patch()
        # To git, UTF-16 is binary, and a file with only carriage returns is one line.
        if document.encoding not in ("utf-8", "latin-1") or "\r" in document.endings:
            before = self.document(old, old=True) if old else None
            return Patch((), _differing_span(before.lines, document.lines) if before else None)
        if old is None:
            return Patch((range(1, len(document.lines) + 1),))
        output = self.repository.run("diff", *_AS_GITHUB, self.before[old].sha, self.after[path].sha)
        return parse_patch(output) if b"\n@@ " in output or not output else Patch()


def _differing_span(before: Sequence[str], after: Sequence[str]) -> frozenset[int]:
    """The lines from the first that differs to the last, or the one that stands where some were deleted."""
    if before == after:
        return frozenset()
    head = sum(takewhile(bool, map(eq, before, after)))
    tail = sum(takewhile(bool, map(eq, reversed(before[head:]), reversed(after[head:]))))
    return frozenset(range(head + 1, len(after) - tail + 1) or [max(1, min(head + 1, len(after)))])


def parse_patch(patch: bytes) -> Patch:
    hunks: list[range] = []
    changed = set()
    line = 0
    for row in patch.split(b"\n"):
        if header := _HUNK.match(row):
            line = int(header[1])
            hunks.append(range(line, line + int(header[2] or 1)))
        elif hunks and not row.startswith(b"\\"):
            # A deletion counts as a change of the line that now stands in its place.
            if row.startswith((b"+", b"-")):
                changed.add(max(1, min(line, hunks[-1].stop - 1)))
            line += not row.startswith(b"-")
    return Patch(tuple(hunks), frozenset(changed))
