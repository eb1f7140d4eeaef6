"""A file as it is written: its directives, the branches of its conditionals, and its file-level items.

No macro is expanded, so this also works on a version that does not compile, or whose headers are not at hand.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from bot.c.syntax import structure
from bot.c.syntax.line_markers import line_starts

_LITERAL = r""""(?:[^"\\\n]++|\\(?s:.))*+"|'(?:[^'\\\n]++|\\(?s:.))*+'"""
_COMMENT = r"//(?:[^\\\n]++|\\[ \t\r]*\n|\\)*+|/\*(?:[^*]++|\*(?!/))*+(?:\*/|\Z)"
_REST = rf"""(?:[^\n"'/\\]++|{_LITERAL}|{_COMMENT}|\\[ \t\r]*\n|.)*+"""
# Outside comments and literals, only a directive holds a `#`.
_NOT_CODE = re.compile(rf"""(?=[#%/"'])(?:(?:\#|%:)({_REST})|{_COMMENT}|{_LITERAL})""")
_NOISE = re.compile(rf"""(?=[/"'])(?:({_LITERAL})|{_COMMENT})""")
_SPLICE = re.compile(r"\\[ \t\r]*\n")
_DIRECTIVE = re.compile(r"\s*(\w*)\s*(.*?)\s*", re.DOTALL)
_DEFINITION = re.compile(r"(\w+)(\([^()]*\))?\s*(.*)", re.DOTALL)
_LINKAGE = re.compile(r"\bextern\s{3,}\{")  # `extern "C" {`, once its literal is blank
_OPENING = ("if", "ifdef", "ifndef")
_ALTERNATIVE = ("elif", "elifdef", "elifndef", "else")


class Directive(NamedTuple):
    keyword: str
    rest: str  # on one line, without comments
    start: int
    end: int


class Definition(NamedTuple):
    name: str
    parameters: str | None  # with their parentheses
    body: str
    directive: Directive


@dataclass(eq=False)
class Branch:
    """From an `#if`, `#elif` or `#else` to the next of its conditional's directives."""

    test: str | None  # as `#if` would take it; None for `#else`
    earlier: tuple[str, ...]  # the tests before it, which must all fail
    parent: "Branch | None"
    opening: Directive
    end: int  # the offset of the directive that closes it

    @property
    def start(self) -> int:
        return self.opening.end

    def chain(self) -> list["Branch"]:
        """Outermost first, and itself last."""
        found = [self]
        while found[-1].parent:
            found.append(found[-1].parent)
        return found[::-1]


class Written:
    def __init__(self, text: str) -> None:
        self.text = text
        self._directives: list[re.Match[str]] = []
        self.plain = _NOT_CODE.sub(self._blank, text)  # the code of every branch, at the offsets that it has in `text`

    def _blank(self, found: re.Match[str]) -> str:
        if found.lastindex:
            self._directives.append(found)
        return " " * (found.end() - found.start())

    @cached_property
    def directives(self) -> list[Directive]:
        found = []
        for match in self._directives:
            line = _SPLICE.sub("", match[1]) if "\\" in match[1] else match[1]
            words = _DIRECTIVE.fullmatch(without_comments(line))
            assert words is not None
            found.append(Directive(words[1], words[2], *match.span()))
        return found

    @cached_property
    def definitions(self) -> list[Definition]:
        matches = ((_DEFINITION.match(each.rest), each) for each in self.directives if each.keyword == "define")
        return [Definition(found[1], found[2], found[3], directive) for found, directive in matches if found]

    @cached_property
    def branches(self) -> list[Branch]:
        """In the order in which they open."""
        found: list[Branch] = []
        around: list[Branch] = []
        for directive in self.directives:
            keyword, earlier = directive.keyword, tuple[str, ...]()
            if around and keyword in (*_ALTERNATIVE, "endif"):
                closed = around.pop()
                closed.end, earlier = directive.start, (*closed.earlier, closed.test or "1")
            elif keyword not in _OPENING:
                continue
            if keyword != "endif":
                around.append(
                    Branch(_test(directive), earlier, around[-1] if around else None, directive, len(self.text))
                )
                found.append(around[-1])
        return found

    def branch_at(self, offset: int) -> Branch | None:
        """The innermost."""
        before = bisect_right(self.branches, offset, key=lambda branch: branch.start)
        branch = self.branches[before - 1] if before else None
        while branch and offset >= branch.end:
            branch = branch.parent
        return branch

    def branches_within(self, start: int, end: int) -> list[Branch]:
        first, last = (bisect_right(self.branches, at, key=lambda branch: branch.start) for at in (start, end))
        return self.branches[first:last]

    def skipped(self, compiled: Sequence[int]) -> list[Branch]:
        """The outermost branches that hold code, and none of the lines that the preprocessor gave output for."""
        found: list[Branch] = []
        for branch in self.branches:
            lines = self.lines_in(branch)
            is_inside = found and branch.start < found[-1].end
            if not is_inside and bisect_left(compiled, lines.start) == bisect_left(compiled, lines.stop):
                found += [] if self.code_lines.isdisjoint(lines) else [branch]
        return found

    @cached_property
    def muted(self) -> list[tuple[int, int]]:
        """What is not read as code: `#if 0`, and, where a branch opens or closes a brace, the branches after it."""
        spans: list[tuple[int, int]] = []
        unbalanced: set[int] = set()  # the ends of the branches that mute the next
        for branch in self.branches:
            if spans and branch.start < spans[-1][1]:
                continue
            if branch.opening.start in unbalanced and branch.earlier:
                unbalanced.add(branch.end)
                spans.append((branch.start, branch.end))
            elif branch.test == "0":
                spans.append((branch.start, branch.end))
            elif self._opens_or_closes(branch):
                unbalanced.add(branch.end)
        return spans

    def _opens_or_closes(self, branch: Branch) -> bool:
        depth, done = self._depth(branch.start, branch.end), 0
        for inner in self.branches_within(branch.start, branch.end):  # of the conditionals inside it, one branch counts
            if inner.start >= done and inner.earlier != ("0",) and (inner.earlier or inner.test == "0"):
                depth, done = depth - self._depth(inner.start, inner.end), inner.end
        return depth != 0

    def _depth(self, start: int, end: int) -> int:
        return self.plain.count("{", start, end) - self.plain.count("}", start, end)

    @cached_property
    def items(self) -> list[structure.Item]:
        pieces, done = [], 0
        for start, end in self.muted:
            pieces += [self.plain[done:start], " " * (end - start)]
            done = end
        code = "".join([*pieces, self.plain[done:]])
        return structure.items(_LINKAGE.sub(lambda found: " " * len(found[0]), code))

    def functions(self) -> Iterator[tuple[str, structure.Item]]:
        return ((name, item) for item in self.items if item.body is not None for name in item.names)

    @cached_property
    def _line_starts(self) -> list[int]:
        return line_starts(self.text)

    def line_of(self, offset: int) -> int:
        return bisect_right(self._line_starts, offset)

    def offset_of(self, line: int) -> int:
        return self._line_starts[line - 1] if 0 < line <= len(self._line_starts) else len(self.text)

    def lines_of(self, part: structure.Item | Directive) -> range:
        return range(self.line_of(part.start), self.line_of(part.end - 1) + 1)

    def lines_in(self, branch: Branch) -> range:
        """Those between its directives."""
        return range(self.line_of(branch.start) + 1, self.line_of(branch.end) + (branch.end == len(self.text)))

    @cached_property
    def code_lines(self) -> frozenset[int]:
        """Those that hold more than comments and conditionals."""
        bare = _NOT_CODE.sub(lambda found: "0" * (found[0][0] in "\"'") + "\n" * found[0].count("\n"), self.text)
        lines = {number for number, line in enumerate(bare.split("\n"), 1) if line.strip()}
        others = (each for each in self.directives if each.keyword not in (*_OPENING, *_ALTERNATIVE, "endif"))
        return frozenset(lines.union(*map(self.lines_of, others)))


def _test(directive: Directive) -> str | None:
    if directive.keyword.endswith("def"):
        name = re.split(r"\W", directive.rest)[0]
        return f"{'!' * directive.keyword.endswith('ndef')}defined({name})"
    return None if directive.keyword == "else" else directive.rest


def without_comments(text: str) -> str:
    return _NOISE.sub(lambda noise: noise[1] or " ", text) if "/" in text else text


@lru_cache(maxsize=256)
def written(text: str) -> Written:
    return Written(text)
