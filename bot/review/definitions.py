"""What one version of a file defines, token by token, so that two versions can be compared."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import cached_property
from itertools import groupby, takewhile
from operator import eq

from bot.c.preprocess.translation_unit import Translation
from bot.c.syntax.structure import Item
from bot.c.syntax.tokens import LITERAL, Token
from bot.facts.layout import Layout

_TOKEN = re.compile(rf"{LITERAL}|[\w$.]*[\w$]|->|\+\+|--|&&|\|\||<<=?|>>=?|[-+*/%&|^<>=!]=|\S")
_MEMBER = re.compile(r"(?:->|\.)\s*([A-Za-z_]\w*)")
_ENUM = re.compile(r"\benum\b[^{};()]*\{([^{}]*)\}")
_RECORD = re.compile(r"\b(?:struct|union)\s*(\w*)\s*\{")
_DECLARED = re.compile(r"\(\s*\*\s*(\w+)\s*\)\s*[(\[]|(\w+)\s*(?:\[[^\]]*\]\s*)*(?::[^,;]*)?[,;]")
_LONGEST_MACRO_CALL = 40  # lines: `__LINE__` may name any of them, while the expansion stands on the first

Row = tuple[int, tuple[str, ...]]  # a line's number, and its tokens


@dataclass(frozen=True)
class Function:
    path: str
    name: str
    line: int
    rows: tuple[Row, ...]
    mentions: frozenset[str] = frozenset()  # names, and members as `.name`

    @cached_property
    def tokens(self) -> list[str]:
        return [token for _, row in self.rows for token in row]

    @property
    def lines(self) -> range:
        return range(self.rows[0][0], max(line for line, _ in self.rows) + 1)

    def lines_using(self, names: set[str]) -> set[int]:
        bare = {name.removeprefix(".") for name in names}
        return {line for line, row in self.rows if not bare.isdisjoint(re.findall(r"\w+", " ".join(row)))}


@dataclass(frozen=True)
class Declaration:
    """A variable, a typedef, an enumerator or a member, whose meaning its users take on."""

    name: str  # a member's starts with a dot
    owner: str  # of a member
    meaning: str
    path: str
    lines: range  # of the whole declaration that it is part of


class Compiled:
    """A file after preprocessing, with the project's headers that it includes."""

    def __init__(self, unit: Translation, renamed: str | None = None) -> None:
        """`renamed` is the path that the file has in the other version."""
        self._unit, self._renamed = unit, renamed or unit.path
        self._ours = re.compile(rf"{unit.nonce}(_asserted\d+)?")

    @cached_property
    def functions(self) -> dict[str, Function]:
        found = (self._function(item) for item in self._unit.clean.items if item.body is not None and item.names)
        return {each.name: each for each in found if each.rows and not each.name.startswith(self._unit.nonce)}

    @cached_property
    def declarations(self) -> dict[tuple[str, str], Declaration]:
        found = {}
        for item in self._unit.clean.items:
            if item.body is None:
                text = " ".join(_TOKEN.findall(re.sub(r"(?m)^#.*", "", self._text(item))))
                first, last = map(self._unit.clean.lines.locate, (item.start, item.end - 1))
                for owner, name, meaning in _declared_by(item, text):
                    lines = range(first.line, last.line + 1)
                    found[owner, name] = Declaration(name, owner, meaning, self._path(first.path), lines)
        return found

    def _text(self, item: Item) -> str:
        text = self._ours.sub("", self._unit.clean.text[item.start : item.end])
        return text.replace(f'"{self._unit.path}"', f'"{self._renamed}"')  # as `__FILE__` expands

    def _path(self, path: str) -> str:
        return self._renamed if path == self._unit.path else path

    def _function(self, item: Item) -> Function:
        name, start = next(iter(item.names)), self._unit.clean.lines.locate(item.start)
        rows, line, is_own = list[Row](), start.line, True
        for text in self._text(item).split("\n"):
            if marker := re.match(r'# (\d+) "(.*)"', text):
                # Code that is included in the middle of a function counts as standing on the `#include`.
                is_own = marker[2] in (start.path, self._renamed) or not self._path(start.path).isascii()
                line = int(marker[1]) if is_own else line
                continue
            if row := tuple(_TOKEN.findall(text)):
                rows.append((line, row))
            line += is_own
        merged = tuple((line, sum((row for _, row in run), ())) for line, run in groupby(rows, lambda row: row[0]))
        named = next((line for line, row in merged if name in row), start.line)
        members = {f".{member}" for member in _MEMBER.findall(item.code)}
        return Function(self._path(start.path), name, named, merged, frozenset(item.mentions | members))


def _declared_by(item: Item, text: str) -> Iterator[tuple[str, str, str]]:
    """The owner, name and meaning of each thing that a declaration defines. A prototype defines nothing."""
    for body in _ENUM.findall(text):
        anchor, offset = "0", 0
        for enumerator in re.findall(r"(?:[^,()]|\([^()]*\)|[()])+", body):
            name, _, value = (part.strip() for part in enumerator.partition("="))
            anchor, offset = (value, 0) if value else (anchor, offset)
            yield "", name, f"{anchor} + {offset}"
            offset += 1
    outside = re.sub(r"\{.*\}", "{}", text)
    if record := _RECORD.search(text) if "=" not in outside else None:
        owner = record[1] or " ".join(re.findall(r"\w+", outside)[-1:])
        for member in re.findall(r"[^{};]+;", _ENUM.sub("enum", text[record.end() : text.rfind("}")])):
            yield from ((owner, f".{name}", member.strip()) for name in _names_in(member))
    if item.says("typedef"):
        yield from (("", name, outside) for name in _names_in(outside))
    for name, is_defined in item.names.items():
        if is_defined:
            yield "", name, text if "=" in outside else outside


def _names_in(declaration: str) -> list[str]:
    found = _DECLARED.findall(declaration)
    return [pointer for pointer, _ in found if pointer][:1] or [plain for _, plain in found]


def written_rows(tokens: Sequence[Token]) -> tuple[Row, ...]:
    code = (token for token in tokens if token.kind != "comment")
    return tuple((line, tuple(token.text for token in run)) for line, run in groupby(code, lambda token: token.line))


def written_functions(path: str, layout: Layout) -> list[Function]:
    """As they stand in the text, whether or not they are compiled."""
    functions = []
    for function in layout.functions:
        head = layout.code[function.first : function.opening]
        rows = written_rows(layout.between(layout.code[function.first].line, layout.code[function.closing].line))
        line = next((token.line for token in head if token.text == function.name), rows[0][0])
        functions.append(Function(path, function.name, line, rows))
    return functions


def with_lines_moved(old: Function, new: Function, edited: frozenset[int]) -> Function:
    """The old version as it would be at the new one's place: what `__LINE__` put into it is no change."""
    was_shaped, is_shaped = [
        [tuple(re.sub(r"\d+", "", token) for token in row) for _, row in each.rows] for each in (old, new)
    ]
    rows = list(old.rows)
    for before, after, size in SequenceMatcher(None, was_shaped, is_shaped, autojunk=False).get_matching_blocks():
        for index in range(size):
            (was, old_row), (now, new_row) = old.rows[before + index], new.rows[after + index]
            if old_row != new_row and now not in edited and _only_line_numbers(old_row, new_row, was, now):
                rows[before + index] = (was, new_row)
    return replace(old, rows=tuple(rows))


def _only_line_numbers(old: Sequence[str], new: Sequence[str], was: int, now: int) -> bool:
    numbers = zip(*(re.findall(r"\d{1,9}", " ".join(row)) for row in (old, new)), strict=False)
    return was != now and all(
        before == after or (int(before) - was == int(after) - now and 0 <= int(before) - was <= _LONGEST_MACRO_CALL)
        for before, after in numbers
    )


def differing_lines(old: Sequence[Row], new: Sequence[Row]) -> tuple[set[int], set[int]]:
    """Of each version. Where one has nothing in place of the other's lines, the line that follows counts."""
    before, after = [row for _, row in old], [row for _, row in new]
    start = sum(takewhile(bool, map(eq, before, after)))
    end = sum(takewhile(bool, map(eq, reversed(before[start:]), reversed(after[start:]))))
    matcher = SequenceMatcher(None, before[start : len(before) - end], after[start : len(after) - end])
    lines: tuple[set[int], set[int]] = (set(), set())
    for kind, *bounds in matcher.get_opcodes():
        if kind != "equal":
            for found, rows, (first, last) in zip(lines, (old, new), (bounds[:2], bounds[2:]), strict=True):
                found.update(line for line, _ in rows[start + first : start + max(last, first + 1)] or rows[-1:])
    return lines
