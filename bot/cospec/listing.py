"""Lines of a project's files, chosen for a prompt while there is room, and the difference between two versions."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import groupby

from bot.c.project.includes import read_file
from bot.c.source import Source
from bot.c.syntax.identifiers import identifiers
from bot.c.syntax.written import Written, without_comments, written

LONGEST_LINE = 400
DIFF_CHARACTERS = 12_000
AROUND_A_HUNK = 3
CUT = "(The rest is left out.)"


class Listing:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._lines: dict[str, list[str]] = {}
        self.shown: dict[str, set[int]] = {}
        self.room = 0  # characters

    def lines(self, path: str) -> list[str]:
        if path not in self._lines:
            self._lines[path] = read_file(self._source, path).text.split("\n")
        return self._lines[path]

    def file(self, path: str) -> Written:
        return written("\n".join(self.lines(path)))

    def add(self, path: str, numbers: Iterable[int]) -> bool:
        """All of the lines or, if there is no room, none."""
        new = set(numbers) - self.shown.get(path, set())
        needed = size(self.lines(path), new)
        if needed > self.room:
            return False
        self.room -= needed
        self.shown.setdefault(path, set()).update(new)
        return True

    def names(self, path: str, numbers: Iterable[int]) -> set[str]:
        lines = self.lines(path)
        code = without_comments("\n".join(lines[number - 1] for number in sorted(numbers)))
        return identifiers(code.replace("#", " "))

    def text(self, path: str, *, numbered: bool = False) -> str:
        lines = self.lines(path)
        return "\n...\n".join(
            "\n".join((f"{line}|" if numbered else "") + lines[line - 1][:LONGEST_LINE] for line in run)
            for run in runs(self.shown.get(path, ()))
        )

    def texts(self, paths: Iterable[str]) -> tuple[tuple[str, str], ...]:
        return tuple((path, self.text(path)) for path in paths if self.shown.get(path))


def size(lines: Sequence[str], numbers: Iterable[int]) -> int:
    return sum(min(len(lines[line - 1]), LONGEST_LINE) + 1 for line in numbers)


def runs(numbers: Iterable[int]) -> list[list[int]]:
    grouped = groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0])
    return [[number for _, number in run] for _, run in grouped]


def spans(numbers: Iterable[int]) -> str:
    """Such as `3-7, 12`."""
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs(numbers))


def diff(files: Iterable[tuple[str, str, str, Collection[int]]]) -> str:
    """Each file is its path, its old text, its new text, and the new lines whose hunks go first if not all fit."""
    hunks = [
        (is_far, f"--- {path}\n{hunk}")
        for path, old, new, near in files
        if old != new
        for is_far, hunk in _hunks(old.split("\n"), new.split("\n"), near)
    ]
    text = "\n".join(hunk for _, hunk in sorted(hunks, key=lambda each: each[0]))
    return text if len(text) <= DIFF_CHARACTERS else f"{text[: text.rfind(chr(10), 0, DIFF_CHARACTERS)]}\n{CUT}"


def _hunks(old: Sequence[str], new: Sequence[str], near: Collection[int]) -> Iterator[tuple[bool, str]]:
    for group in SequenceMatcher(None, old, new).get_grouped_opcodes(AROUND_A_HUNK):
        first, last = group[0][3] + 1, group[-1][4]
        rows = [f"@@ now line {first} @@"]
        for kind, start, stop, new_start, new_stop in group:
            rows += [(" " if kind == "equal" else "-") + line for line in old[start:stop]]
            rows += [f"+{line}" for line in new[new_start:new_stop] if kind != "equal"]
        yield not any(line in near for line in range(first, last + 1)), "\n".join(row[:LONGEST_LINE] for row in rows)
