"""What the model is shown of a repository, so that it can add to the code there in that code's own style."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass

from bot.c.project import tree
from bot.c.project.includes import mentioned
from bot.c.source import Source
from bot.cospec.code import Hidden
from bot.cospec.listing import Listing, size
from bot.cospec.quoting import comment_start

MOST_LISTED = 150
MOST_SEARCHED = 3_000
MOST_CHOSEN = 3  # for what the task says; their headers and a test come on top
ROOM = 45_000  # characters
WHOLE_FILE = 14_000  # of a longer one, only parts are shown
OPENING_LINES, CLOSING_LINES = 70, 40
FUNCTIONS_ALIKE = 5


@dataclass(frozen=True)
class View:
    paths: tuple[str, ...] = ()
    files: tuple[tuple[str, str], ...] = ()  # path and numbered lines. Only these may be edited


def view(project: Source, task: str, hidden: Hidden) -> View:
    """The files that the task names or whose names it uses, with their headers and one of their tests."""
    paths = [path for path in tree.listing(project.root).paths if path.endswith((".c", ".h")) and not hidden(path)]
    paths, shown = sorted(paths, key=lambda path: path.count("/"))[:MOST_SEARCHED], Listing(project)
    words = set(re.findall(r"[A-Za-z_]\w{2,}", task))
    names = {word for word in words if "_" in word or re.search(rf"`{word}\b|\b{word}\(", task)}
    prefixes = {name.rpartition("_")[0] + "_" for name in names if "_" in name.strip("_")}

    def relevance(path: str) -> tuple[bool, int, bool, bool]:
        name, text = posixpath.basename(path), "\n".join(shown.lines(path))
        is_near = any(each in text for each in (*names, *prefixes))
        own = [each for item in shown.file(path).items for each in item.introduces] if is_near else []
        is_akin = any(each.startswith(tuple(prefixes)) for each in own)
        return name in task, len(names.intersection(own)), is_akin, name[:-2].lower() in map(str.lower, words)

    scores = {path: relevance(path) for path in paths if not tree.is_test(path)}
    chosen = [path for path in sorted(scores, key=scores.__getitem__, reverse=True) if any(scores[path])][:MOST_CHOSEN]
    chosen += [path for each in chosen for path in _companions(shown, each, paths)]
    headers = {posixpath.basename(path) for path in chosen}
    tests = [path for path in paths if tree.is_test(path) and headers & _included(shown, path)]
    chosen += sorted(tests, key=lambda path: (posixpath.basename(path) not in task, len(shown.lines(path))))[:1]
    shown.room = ROOM
    for path in dict.fromkeys(chosen):
        for part in _parts(shown, path, words):
            shown.add(path, part)
    files = tuple((path, shown.text(path, numbered=True)) for path, lines in shown.shown.items() if lines)
    return View(tuple(sorted(paths[:MOST_LISTED])), files)


def _included(shown: Listing, path: str) -> set[str]:
    return {posixpath.basename(name[1:-1]) for name in mentioned("\n".join(shown.lines(path)))}


def _companions(shown: Listing, path: str, paths: list[str]) -> list[str]:
    """A header's source, or a source's headers."""
    wanted = _included(shown, path) if path.endswith(".c") else {f"{posixpath.basename(path)[:-2]}.c"}
    return [
        nearest
        for name in sorted(wanted)
        for nearest in tree.nearest((each for each in paths if posixpath.basename(each) == name), path)[:1]
    ]


def _parts(shown: Listing, path: str, words: set[str]) -> Iterator[range]:
    """All of it, or its two ends, its types, the functions that the task names, and some that are about the same."""
    lines, file = shown.lines(path), shown.file(path)
    whole = range(1, len(lines) + 1)
    if size(lines, whole) <= min(WHOLE_FILE, shown.room):
        yield whole
        return
    yield from (whole[:OPENING_LINES], whole[-CLOSING_LINES:])
    for item in file.items:
        if not words.isdisjoint(item.introduces) or (item.body is None and "{" in item.code and not item.names):
            span = file.lines_of(item)
            yield range(comment_start(lines, span.start), span.stop)
    spans = (file.lines_of(item) for _, item in file.functions())
    functions = [range(comment_start(lines, span.start), span.stop) for span in spans if len(span) <= OPENING_LINES]

    def shared_words(span: range) -> int:
        return len(words.intersection(re.findall(r"\w+", "\n".join(lines[span.start - 1 : span.stop - 1]))))

    yield from sorted(functions, key=shared_words, reverse=True)[:FUNCTIONS_ALIKE]
