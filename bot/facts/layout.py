"""A file's functions and statements as written, and the places between them where a comment can stand.

Only tokens are read, so this also works on a version that does not compile, or whose headers are not at hand.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

from bot.c.syntax.tokens import CLOSERS, Token, arguments, scan_file
from bot.c.syntax.written import written

_CONTINUED = re.compile(r"(\\|\?\?/)[ \t\f\v\r]*$")


@dataclass(frozen=True)
class Statement:
    kind: str  # simple, label, block, if, for, while, do, switch, or macro (one that is followed by a block)
    first: Token
    head: Sequence[Token] = ()  # all of a simple statement but its `;`, or what stands in the parentheses
    body: "Block | None" = None
    otherwise: "Block | None" = None


@dataclass(frozen=True)
class Block:
    statements: tuple[Statement, ...]
    closer: Token | None  # None for a lone statement without braces


@dataclass(frozen=True)
class Function:
    name: str
    first: int  # indices into Layout.code: of its first token, and of its braces
    opening: int
    closing: int


@dataclass(frozen=True)
class Place:
    """Just before a statement or a closing brace."""

    token: Token  # what comes next
    function: Function
    block: Block
    index: int  # how many of the block's statements come first
    within: tuple[tuple[Statement, Block], ...]  # the statements around it, outermost first, each with its block

    @property
    def earlier(self) -> tuple[Statement, ...]:
        return self.block.statements[: self.index]

    @property
    def next(self) -> Statement | None:
        return self.block.statements[self.index] if self.index < len(self.block.statements) else None


class Layout:
    def __init__(self, text: str) -> None:
        self._text = text.removeprefix("\ufeff")
        self.lines = [line.rstrip("\r") for line in self._text.split("\n")]
        self._places: dict[Function, dict[int, Place]] = {}

    @cached_property
    def scanned(self) -> list[Token]:
        return list(scan_file(self._text))

    @cached_property
    def code(self) -> list[Token]:
        """The tokens outside directives. Where the branches of an `#if` each open a brace, the first counts."""
        edges = [edge for span in written(self._text).muted for edge in span]
        plain = (token for token in self.scanned if token.kind != "comment" and not token.directive)
        return [token for token in plain if not bisect_right(edges, token.start) % 2]

    @cached_property
    def functions(self) -> list[Function]:
        def index(offset: int) -> int:
            return bisect_right(self.code, offset, key=lambda token: token.start) - 1

        return [
            Function(name, index(item.start), index(item.body or 0), index(item.end - 1))
            for name, item in written(self._text).functions()
        ]

    def function_at(self, line: int) -> Function | None:
        at = bisect_left(self.functions, line, key=lambda function: self.code[function.closing].line)
        found = self.functions[at] if at < len(self.functions) else None
        return found if found and self.code[found.first].line <= line else None

    def code_from(self, line: int) -> Token | None:
        at = bisect_left(self.code, line, key=lambda token: token.line)
        return self.code[at] if at < len(self.code) else None

    def between(self, first: int, last: int) -> list[Token]:
        """The tokens and comments that start on these lines."""
        start = bisect_left(self.scanned, first, key=lambda token: token.line)
        return self.scanned[start : bisect_right(self.scanned, last, key=lambda token: token.line)]

    def can_comment_above(self, line: int) -> bool:
        """Whether a new line here would be outside every token, comment and continued line."""
        if not 1 <= line <= len(self.lines) or (line > 1 and _CONTINUED.search(self.lines[line - 2])):
            return False
        at = bisect_left(self.scanned, line, key=lambda token: token.line)
        return at == 0 or self.scanned[at - 1].end_line < line

    def place_above(self, line: int) -> Place | None:
        """Where a comment above this line would stand, unless that is in mid-statement or outside a function."""
        token, function = self.code_from(line), self.function_at(line)
        if token is None or function is None:
            return None
        return self.places_in(function).get(token.start)

    def places_in(self, function: Function) -> dict[int, Place]:
        """In order, by the offset of what comes next."""
        if function not in self._places:
            self._places[function] = {}
            with suppress(RecursionError):
                body = _Parser(self.code[function.opening : function.closing + 1]).block()
                self._places[function] = {place.token.start: place for place in _places(function, body, ())}
        return self._places[function]

    def indent_of(self, line: int) -> str:
        text = self.lines[line - 1]
        return text[: len(text) - len(text.lstrip(" \t"))]


@lru_cache(maxsize=4)
def layout_of(text: str) -> Layout:
    return Layout(text)


def _closer(code: Sequence[Token], opening: int) -> int:
    """Counts one kind of bracket alone, so that a stray one of another kind spoils nothing."""
    opener, closer, depth = code[opening].text, CLOSERS[code[opening].text], 0
    for index in range(opening, len(code)):
        if (text := code[index].text) == opener:
            depth += 1
        elif text == closer and (depth := depth - 1) == 0:
            return index
    return len(code) - 1


class _Parser:
    def __init__(self, code: Sequence[Token]) -> None:
        self.code = code
        self.at = 0

    def peek(self, ahead: int = 0) -> str:
        return self.code[self.at + ahead].text if self.at + ahead < len(self.code) else "}"

    def block(self) -> Block:
        statements: list[Statement] = []
        if self.peek() != "{":
            while self.peek() != "}" and (not statements or statements[-1].kind == "label"):
                statements.append(self.statement())
            return Block(tuple(statements), None)
        self.at += 1
        while self.peek() != "}":
            statements.append(self.statement())
        self.at += 1
        return Block(tuple(statements), self.code[self.at - 1] if self.at <= len(self.code) else None)

    def statement(self) -> Statement:
        first = self.code[self.at]
        word = first.text
        if word == "{":
            return Statement("block", first, body=self.block())
        if word == "do":
            self.at += 1
            body = self.block()
            return Statement("do", first, self.until(";")[2:-1], body)
        if word == "case" or (first.kind == "name" and self.peek(1) == ":"):
            return Statement("label", first, self.until(":"))
        if self.peek(1) == "(" and (found := arguments(self.code, self.at + 1)):
            keyword = word in ("if", "for", "while", "switch")
            if keyword or (word != "return" and self.peek(found[1] + 1 - self.at) == "{"):
                head, self.at = self.code[self.at + 2 : found[1]], found[1] + 1
                body, otherwise = self.block(), None
                if word == "if" and self.peek() == "else":
                    self.at += 1
                    otherwise = self.block()
                return Statement(word if keyword else "macro", first, head, body, otherwise)
        return Statement("simple", first, self.until(";"))

    def until(self, end: str) -> Sequence[Token]:
        start = self.at
        while self.peek() not in (end, "}"):
            self.at = (_closer(self.code, self.at) if self.peek() in CLOSERS else self.at) + 1
        run = self.code[start : self.at]
        self.at += self.peek() == end
        return run


def _places(function: Function, block: Block, within: tuple[tuple[Statement, Block], ...]) -> Iterator[Place]:
    for index, statement in enumerate(block.statements):
        yield Place(statement.first, function, block, index, within)
        for inner in (statement.body, statement.otherwise):
            if inner:
                yield from _places(function, inner, (*within, (statement, inner)))
    if block.closer:
        yield Place(block.closer, function, block, len(block.statements), within)
