"""Parts of a change, taken back one at a time to see which of them is to blame."""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

from bot.facts.layout import layout_of
from bot.outcome import FunctionChange, Place
from bot.review.definitions import written_functions
from bot.review.versions import Versions


def without_each_edit(versions: Versions, suspects: Sequence[FunctionChange]) -> Iterator[tuple[Place, str]]:
    """Each edit to these functions, with the text that its file would have without it."""
    owners = {line: each for each in suspects for line in _edited_lines(each)}
    for path in dict.fromkeys(path for path, _ in owners):
        after = versions.text(path).split("\n")
        for first, last, old in _edits(versions, path):
            if line := next((line for line in _lines(first, last) if (path, line) in owners), None):
                yield Place(path, line, owners[path, line].function), "\n".join([*after[:first], *old, *after[last:]])


def without_function(versions: Versions, change: FunctionChange) -> dict[str, str]:
    """An overlay that takes back all the edits to one function. It may not compile."""
    path, own = (change.origin or change).path, {line for _, line in _edited_lines(change)}
    texts = versions.base_text(path), versions.text(path)
    before, lines = (text.split("\n") for text in texts)
    was, now = (
        [each for each in written_functions(path, layout_of(text)) if each.name == change.function] for text in texts
    )
    if change.origin is None and len(was) == len(now) == 1:
        lines[now[0].lines.start - 1 : now[0].lines.stop - 1] = before[was[0].lines.start - 1 : was[0].lines.stop - 1]
        return {path: "\n".join(lines)}
    for first, last, old in reversed(list(_edits(versions, path))):
        if not own.isdisjoint(_lines(first, last)):
            lines[first:last] = old
    return {path: "\n".join(lines)}


def _edited_lines(change: FunctionChange) -> list[tuple[str, int]]:
    if change.origin:
        return [(change.origin.path, change.origin.line)]
    return [(change.path, line) for line in change.changed_lines]


def _edits(versions: Versions, path: str) -> Iterator[tuple[int, int, list[str]]]:
    """Slices of the new lines, each with the old lines that it replaces."""
    before, after = versions.base_text(path).split("\n"), versions.text(path).split("\n")
    for kind, start, end, first, last in SequenceMatcher(None, before, after).get_opcodes():
        if kind != "equal":
            yield first, last, before[start:end]


def _lines(first: int, last: int) -> range:
    """A deletion counts on the line that follows it."""
    return range(first + 1, max(last, first + 1) + 1)
