"""What a file holds, in the terms of its source text: for proposing claims and for placing comments."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bot.c import clang_worker
from bot.c.ir import Record, Type
from bot.c.ir.codec import Decoder, Lazy
from bot.c.preprocess.driver import translate
from bot.c.preprocess.translation_unit import Translation
from bot.c.project import gcc, standard_of
from bot.c.project.tree import read_text
from bot.c.source import Source
from bot.c.syntax.structure import Item
from bot.c.syntax.tokens import CLOSERS, Token, arguments, scan_file, spell
from bot.errors import InputError

FEW_FUNCTIONS = 60  # so few cost little to describe in full


@dataclass(frozen=True)
class Name:
    """A variable or parameter."""

    name: str
    type: Type  # an array parameter is a pointer
    declared: str  # its type as written, typedefs kept
    line: int
    kind: str = "local"  # or "parameter" or "global"
    initialized: bool = True  # False for a local that was declared without a value


@dataclass(frozen=True)
class Point:
    """A line above which an insertion can stand."""

    line: int
    before: str  # what comes next: declaration, statement, if, loop, switch, return, jump, label, block, or end (`}`)
    scope: tuple[Name, ...]  # parameters and locals; the file's variables are in Outline.globals
    loops: int = 0  # how many loops are around it
    braced: bool = True  # False as the whole body of an `if`, `else` or loop


@dataclass(frozen=True)
class Loop:
    kind: str  # for, while or do
    line: int
    end_line: int
    condition: str  # as written; empty when there is none
    body_line: int | None  # the Point at the start of its body
    after_line: int | None  # the Point just after it


@dataclass(frozen=True)
class ReturnStatement:
    line: int
    expression: str  # as written; empty when there is none


@dataclass(frozen=True)
class FunctionOutline:
    name: str
    line: int  # where its definition starts
    body_line: int  # of its `{`
    end_line: int
    static: bool
    result: Type
    parameters: tuple[Name, ...]
    returns: tuple[ReturnStatement, ...]
    loops: tuple[Loop, ...]
    points: tuple[Point, ...]
    calls: tuple[str, ...]  # the functions that it calls or names
    globals: tuple[str, ...]  # the file's variables that it names


@dataclass(frozen=True)
class Outline:
    path: str
    functions: tuple[FunctionOutline, ...]  # those defined in the file itself, in order
    globals: tuple[Name, ...]  # declared in the project; `line` is 0 for one from a header
    records: Mapping[str, Record]  # by Type.record
    constants: Mapping[str, int]  # the project's own macros that stand for an integer
    includes: tuple[str, ...]  # the project's headers that it reads, directly or not
    c89: bool  # `//` comments cannot be used

    def function_at(self, line: int) -> FunctionOutline | None:
        return next((function for function in self.functions if function.line <= line <= function.end_line), None)


def outline(source: Source, *, focus_lines: Collection[int] | None = None, seconds: float = 60) -> Outline:
    """Raises InputError when the file does not compile.

    With `focus_lines`, a large file's functions have returns, loops and points only if they are on those lines, or
    are a direct caller or callee of one that is.
    """
    clock = gcc.Clock(source.path, seconds)
    unit = translate(source, (), {}, clock)
    hollow = () if focus_lines is None else _far_from(focus_lines, unit)
    code = re.sub(rf"{unit.nonce}_asserted\d+", "0", unit.text(hollow)).replace(f"{unit.nonce}_", "__fb_")
    job = clang_worker.Job(path=unit.path, text=code, flags=unit.flags.for_compiler(), skipped=())
    result = clang_worker.run("outline", [job], clock)
    described = [each["lines"] for each in result["functions"] if each["points"] or each["returns"] or each["loops"]]
    decoder, written = Decoder(result["types"]), _Written(read_text(source), described)
    names = [Name(name, decoder.decode(kind), *rest) for name, kind, *rest in result["names"]]
    return Outline(
        source.path,
        tuple(_function(function, names, decoder, written) for function in result["functions"]),
        tuple(names[number] for number in result["globals"]),
        Lazy(decoder, result["records"]),
        unit.constants,
        unit.headers,
        (standard_of(source) or "").endswith(("89", "90", "199409")),
    )


def _far_from(focus: Collection[int], unit: Translation) -> list[Item]:
    functions = [item for item in unit.clean.items if item.body is not None]
    if len(functions) <= FEW_FUNCTIONS:
        return []
    there = [item for item, _ in unit.items_on(focus) if item.body is not None]
    names = {name for item in there for name in item.names}
    near = {name for item in there for name in item.mentions}
    return [item for item in functions if near.isdisjoint(item.names) and names.isdisjoint(item.mentions)]


def compile_error(source: Source, *, seconds: float = 60) -> str | None:
    """gcc's message, or None when the file compiles. Put text that is not on disk in `source.overlay`."""
    try:
        translate(source, (), {}, gcc.Clock(source.path, seconds))
    except InputError as error:
        return str(error)
    return None


def _function(
    found: Mapping[str, Any], names: Sequence[Name], decoder: Decoder, written: "_Written"
) -> FunctionOutline:
    points = {
        line: Point(line, before, tuple(names[number] for number in scope), loops, braced)
        for line, before, scope, loops, braced in reversed(found["points"])
        if line in written.open_lines
    }
    loops = (
        Loop(
            kind, line, end, written.condition(kind, line, end, test), *(at if at in points else None for at in places)
        )
        for kind, line, end, test, *places in found["loops"]
    )
    line, body_line, end_line = found["lines"]
    return FunctionOutline(
        found["name"],
        line,
        body_line,
        end_line,
        found["static"],
        decoder.decode(found["result"]),
        tuple(names[number] for number in found["parameters"]),
        tuple(ReturnStatement(line, written.returned(line, expanded)) for line, expanded in found["returns"]),
        tuple(loops),
        tuple(points[line] for line in sorted(points)),
        tuple(found["calls"]),
        tuple(found["globals"]),
    )


def _tokens_of(functions: Sequence[Sequence[int]], scanned: Sequence[Token]) -> Iterator[Token]:
    """Each function is given by its lines."""
    end = 0
    for first, *_, last in functions:
        start = max(end, bisect_left(scanned, first, key=lambda token: token.line))
        end = bisect_right(scanned, last, start, key=lambda token: token.line)
        yield from scanned[start:end]


class _Written:
    """The file before its macros are expanded. What a macro wrote is given as it expands."""

    def __init__(self, text: str, functions: Sequence[Sequence[int]]) -> None:
        self._run: list[Token] = []
        self._keywords: dict[tuple[str, int], list[int]] = {}
        self.open_lines: set[int] = set()  # that do not start inside a comment, a continuation or a macro's arguments
        lines, depth, ended = text.split("\n"), 0, 0
        for token in _tokens_of(functions, scan_file(text)):
            if token.line > ended and depth == 0 and not (token.line > 1 and lines[token.line - 2].endswith("\\")):
                self.open_lines.add(token.line)
            ended = token.end_line
            if token.kind == "comment" or token.directive:
                continue
            # The branches of an `#if` can leave brackets open, but not past a function's end.
            depth = 0 if (token.text, token.column) == ("}", 1) else depth
            depth = max(depth + (token.text == "(") - (token.text == ")"), 0)
            if token.text in ("return", "for", "while"):
                self._keywords.setdefault((token.text, token.line), []).append(len(self._run))
            self._run.append(token)

    def _take(self, keyword: str, line: int) -> int | None:
        places = self._keywords.get((keyword, line))
        return places.pop(0) if places else None

    def _statement_end(self, start: int) -> int:
        at = start
        while at < len(self._run) and self._run[at].text not in (";", ")", "}"):
            group = arguments(self._run, at) if self._run[at].text in CLOSERS else None
            at = (group[1] if group else at) + 1
        return at

    def returned(self, line: int, expanded: str) -> str:
        at = self._take("return", line)
        return expanded if at is None else spell(self._run[at + 1 : self._statement_end(at + 1)])

    def condition(self, kind: str, line: int, end_line: int, expanded: str) -> str:
        at = self._take("while", end_line) if kind == "do" else self._take(kind, line)
        if at is None or not expanded:
            return expanded
        start = self._statement_end(at + 2) + 1 if kind == "for" else at + 2
        return spell(self._run[start : self._statement_end(start)]) or expanded
