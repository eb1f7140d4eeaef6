"""C's tokens and comments as they are written, before any macro is expanded."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

LITERAL = r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'"""
_TOKEN = re.compile(
    rf"""[ \t]*+(?:(?P<newline>\n)
    |(?P<comment>//[^\n]*|/\*(?s:.*?)(?:\*/|\Z))
    |(?P<literal>(?:u8|[uUL])?(?:{LITERAL}))
    |(?P<number>\.?\d(?:[eEpP][+-]|'\w|[\w.])*)
    |(?P<name>(?:[\w$]+|\\[uU])++)
    |(?P<punctuator>\.\.\.|<<=|>>=|->|\+\+|--|<<|>>|&&|\|\||\#\#|%:%:|%:|<[:%]|[:%]>|[-+*/%&|^<>=!]=|\S)
    |(?P<space>\s|\Z))""",
    re.VERBOSE,
)
_SPLICE = re.compile(r"\\[ \t\f\v\r]*\n")
_SPLICE_OR_TRIGRAPH = re.compile(r"(?:\\|\?\?/)[ \t\f\v\r]*\n|\?\?[=/'()!<>-]")
_TRIGRAPHS = dict(zip("=/'()!<>-", "#\\^[]|{}~", strict=True))
_WORTH_KEEPING = 20_000  # characters: longer than any predicate
CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Token(NamedTuple):
    kind: str  # name, number, literal (a string or character), punctuator or comment
    text: str  # with its continuations joined
    line: int
    column: int
    end_line: int
    start: int  # offsets into the text
    end: int
    directive: int  # the line on which its preprocessing directive starts, or 0


def scan(text: str, *, trigraphs: bool = False) -> Iterator[Token]:
    """Tokens and comments in order. gcc reads trigraphs only under a strict standard, such as -std=c99."""
    joined, places, shifts = _join(text, trigraphs)
    line, line_start, line_end = 0, 0, -1
    directive, line_is_empty = 0, True
    for match in _TOKEN.finditer(joined):
        kind = match.lastgroup or ""
        if kind == "newline":
            directive, line_is_empty = 0, True
            continue
        if kind == "space":
            continue
        word, (start, end) = match[kind], match.span(kind)
        if places:
            start += shifts[bisect_right(places, start)]
            end += shifts[bisect_right(places, end - 1)]
        while start > line_end:
            line, line_start = line + 1, line_end + 1
            line_end = text.find("\n", line_start) % (len(text) + 1)
        if line_is_empty and kind != "comment":
            directive, line_is_empty = line if word in ("#", "%:") else 0, False
        end_line = line if end <= line_end else line + text.count("\n", start, end)
        # A file has a hundred thousand tokens, and Token's own constructor is half the cost of one.
        yield tuple.__new__(Token, (kind, word, line, start - line_start + 1, end_line, start, end, directive))


@lru_cache(maxsize=4)
def scan_file(text: str) -> tuple[Token, ...]:
    """For a whole file, which several steps of a review read."""
    return tuple(scan(text))


def _join(text: str, trigraphs: bool) -> tuple[str, list[int], list[int]]:
    """The text without continuations, the offsets in it where some was dropped, and how much up to each."""
    places: list[int] = []
    shifts = [0]

    def shorten(match: re.Match[str]) -> str:
        kept = "" if match[0].endswith("\n") else _TRIGRAPHS[match[0][2]]
        places.append(match.start() - shifts[-1] + len(kept))
        shifts.append(shifts[-1] + len(match[0]) - len(kept))
        return kept

    return (_SPLICE_OR_TRIGRAPH if trigraphs else _SPLICE).sub(shorten, text), places, shifts


def tokens(text: str, *, trigraphs: bool = False) -> list[Token]:
    found = scan_file(text) if len(text) > _WORTH_KEEPING and not trigraphs else scan(text, trigraphs=trigraphs)
    return [token for token in found if token.kind != "comment"]


def comments(text: str, *, trigraphs: bool = False) -> list[Token]:
    return [token for token in scan(text, trigraphs=trigraphs) if token.kind == "comment"]


def token_stream(text: str, *, trigraphs: bool = False) -> list[str]:
    """What a change to comments must leave as it is: the tokens, with a line feed where each directive ends."""
    stream: list[str] = []
    directive = 0
    for token in tokens(text, trigraphs=trigraphs):
        if directive and token.directive != directive:
            stream.append("\n")
        directive = token.directive
        stream.append(token.text)
    return [*stream, "\n"] if directive else stream


def spell(run: Sequence[Token]) -> str:
    """The tokens on one line, with a space wherever their author left a gap."""
    return "".join(
        f" {token.text}" if index and run[index - 1].end < token.start else token.text
        for index, token in enumerate(run)
    )


def arguments(run: Sequence[Token], opening: int) -> tuple[list[Sequence[Token]], int] | None:
    """The comma-separated parts inside the bracket at `opening` and the index of its closer, if it has one."""
    parts: list[Sequence[Token]] = []
    expected: list[str] = []
    first = opening + 1
    for index in range(opening, len(run)):
        text = run[index].text
        if text in CLOSERS:
            expected.append(CLOSERS[text])
        elif text in (")", "]", "}"):
            if not expected or expected.pop() != text:
                return None
            if not expected:
                return [*parts, run[first:index]], index
        elif text == "," and len(expected) == 1:
            parts.append(run[first:index])
            first = index + 1
    return None
