"""The project before and after a change, as sources that are read in one configuration."""

import posixpath
import re
from dataclasses import dataclass, field
from functools import lru_cache

from bot.c.project.includes import read_file
from bot.c.source import Build, Source, Target
from bot.config import Config
from bot.review.git.diff import Diff
from bot.review.git.export import Folders

MAIN = re.compile(r"\bmain\s*\([^;{}]*\)\s*\{")
_TEST_SWITCH = re.compile(r"(?m)^[ \t]*#\s*if(?:def|\s+defined)[\s(]+(\w*(?:TEST|MAIN)\w*)[ \t)]*(?:$|/)")
_TEST = re.compile(
    r"(^|/)(unit_?|regress(ion)?_?)?test(s|ing|suite)?/|(^|[/_.-])(unit_?)?(test|smoke|spec)s?\d*[_.-]|(^|/)test[^/]*$",
    re.IGNORECASE,
)
_EXAMPLE = re.compile(r"(^|[/_-])(example|sample|demo|doc|contrib)s?\d*[/_.-]", re.IGNORECASE)
_SPEAKS_TO_US = re.compile(r"FACT\s*[\[:]|factbot\s*:\s*waive", re.IGNORECASE)


def looks_like_test(path: str) -> bool:
    return _TEST.search(path) is not None


def is_example(path: str) -> bool:
    return _EXAMPLE.search(path) is not None


@dataclass(frozen=True)
class SelfTest:
    """A test at the end of a library's own file, which a macro switches on."""

    macro: str
    lines: frozenset[int]


@lru_cache(maxsize=64)
def _self_test(text: str) -> SelfTest | None:
    if not (_TEST_SWITCH.search(text) and MAIN.search(text)):
        return None
    rows, opened, blocks = text.split("\n"), list[tuple[int, str]](), dict[str, set[int]]()
    for number, row in enumerate(rows, 1):
        directive = re.match(r"\s*#\s*(if|el|endif)", row)
        if directive and directive[1] != "if" and opened:
            first, macro = opened.pop()
            blocks.setdefault(macro, set()).update(range(first, number + 1))
        if directive and directive[1] != "endif":
            opened.append((number, switch[1] if (switch := _TEST_SWITCH.match(row)) else ""))
    for macro, lines in blocks.items():
        is_off = macro and not re.search(rf"#\s*define\s+{macro}\b", text)
        if is_off and MAIN.search("\n".join(rows[line - 1] for line in sorted(lines))):
            return SelfTest(macro, frozenset(lines))
    return None


@dataclass(frozen=True)
class Versions:
    diff: Diff
    folders: Folders
    build: Build
    config: Config = field(default_factory=Config)

    def head(self, path: str, about: str | None = None) -> Source:
        """Configured so that the changed lines of `about` are compiled. By default that is the file itself."""
        return Source(self.folders.head, path, self.build, target=self._target(about or path))

    def base(self, path: str, about: str | None = None) -> Source | None:
        """What is at `path` now, as it was and where it was. None if it is new."""
        old = self.diff.old_path(path)
        return Source(self.folders.base, old, self.build, target=self._target(about or path)) if old else None

    def text(self, path: str) -> str:
        """Empty if it cannot be read."""
        return read_file(Source(self.folders.head, path), path).text

    def base_text(self, path: str) -> str:
        old = self.diff.old_path(path)
        return read_file(Source(self.folders.base, old), old).text if old else ""

    def has_facts_or_waivers(self, path: str) -> bool:
        return any(_SPEAKS_TO_US.search(text) for text in (self.text(path), self.base_text(path)))

    def is_test(self, path: str) -> bool:
        """By its name; but where there is nothing else, it is the project."""
        others = (other for other in self.diff.after if other.endswith((".c", ".h")) and not looks_like_test(other))
        return looks_like_test(path) and any(others)

    def has_main(self, path: str) -> bool:
        """A test often gets its `main` from a header beside it."""
        text, folder = self.text(path), posixpath.dirname(path)
        headers = re.findall(r'#\s*include\s*"([\w.-]+)"', text) if self.is_test(path) else ()
        beside = (header for name in headers if self.diff.has_file(header := posixpath.join(folder, name)))
        return any(map(MAIN.search, (text, *map(self.text, beside))))

    def self_test(self, path: str) -> SelfTest | None:
        return _self_test(self.text(path))

    def _target(self, path: str) -> Target:
        lines = self.diff.patch(path).changed_lines if path in self.diff.changed else None
        own_test = self.self_test(path)
        return Target(self.folders.head, path, (lines - own_test.lines if own_test else lines) if lines else None)
