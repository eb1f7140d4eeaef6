"""Small libraries in two versions. In a file's text, `[[old|new]]` is what the base and the head have there."""

import re
import subprocess
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path

from bot.c.source import Source
from bot.facts.layout import layout_of
from bot.scenarios.engine import explore
from bot.scenarios.request import Request, Target
from bot.verify.request import Options

# The search is budgeted in work, so a long budget costs nothing and a slow machine finds the same.
OPTIONS = Options(budget=240, jobs=1)

_CHOICE = re.compile(r"\[\[(.*?)\|(?!\|)(?<!\|\|)(.*?)\]\](?!\])", re.DOTALL)


@dataclass
class Library:
    base: Path
    head: Path
    targets: tuple[Target, ...]

    def request(self, **more):
        return Request(Source(self.head, ""), self.targets, Source(self.base, ""), **more)

    def alone(self, **more):
        return Request(Source(self.head, ""), self.targets, **more)

    def explore(self):
        return explore(self.request(), OPTIONS)

    def run(self, command):
        """On the base, and then on the head."""
        return [
            subprocess.run(command, shell=True, cwd=root, capture_output=True, text=True)
            for root in (self.base, self.head)
        ]

    def fails_on_the_change_alone(self, command):
        return [done.returncode != 0 for done in self.run(command)] == [False, True]

    def line_of(self, path, text):
        return next(n for n, line in enumerate((self.head / path).read_text().split("\n"), 1) if text in line)


def library(folder, files):
    """Its targets are the functions that differ, or all of them when none does."""
    changed, every = [], []
    for path, text in files.items():
        old, new = _CHOICE.sub(r"\1", text), _CHOICE.sub(r"\2", text)
        for version, content in (("base", old), ("head", new)):
            (folder / version / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / version / path).write_text(content)
        if path.endswith((".c", ".h")) and not path.startswith("tests/"):
            changed += _changed(path, old, new)
            every += [Target(path, name) for name in _extents(new)]
    return Library(folder / "base", folder / "head", tuple(changed or every))


def _extents(text):
    layout = layout_of(text)
    return {f.name: range(layout.code[f.first].line, layout.code[f.closing].line + 1) for f in layout.functions}


def _changed(path, old, new):
    lines, base_lines, old_extents = set(), set(), _extents(old)
    for tag, i, j, k, m in SequenceMatcher(None, old.split("\n"), new.split("\n"), autojunk=False).get_opcodes():
        if tag != "equal":
            base_lines.update(range(i + 1, j + 1))
            lines.update(range(k + 1, max(m, k + 1) + 1))
    return [
        Target(path, name, frozenset(lines & {*extent}), frozenset(base_lines & {*old_extents.get(name, ())}))
        for name, extent in _extents(new).items()
        if lines & {*extent}
    ]
