"""Any text made safe to stand on one line of either kind of comment."""

import re
import unicodedata
from itertools import groupby

from bot.c.syntax.tokens import Token, spell, tokens

_LOOKALIKES = str.maketrans(
    {"\u2264": "<=", "\u2265": ">=", "\u2260": "!=", "\u2192": "->", "\u00d7": "*", "\u00b7": "*", "\u00b2": "^2"}
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u2010\u2011\u2013\u2014\u2212", "-")
)
# A character that would end or nest a comment, start a trigraph, or end or reorder a line in some editor.
_UNSAFE_IN_LITERAL = re.compile(r"(?<=\*)/|(?<=/)\*|[\x00-\x1f\x7f\x85\u2028-\u202e\u2066-\u2069]")


def prose(text: str, keep: str = "") -> str:
    """ASCII, which every encoding can hold, but for the letters in `keep`."""
    letters = (
        letter if letter.isascii() or (letter in keep and letter.isalpha()) else _ascii(letter)
        for letter in " ".join(text.translate(_LOOKALIKES).split())
    )
    return _defused(" ".join("".join(filter(str.isprintable, letters)).split()))


def code(text: str) -> str:
    """The same C on one line, without its comments."""
    return _line(tokens(text))


def code_lines(text: str) -> list[str]:
    """The same C, line for line, without its comments and continuations."""
    rows = (list(row) for _, row in groupby(tokens(text), key=lambda token: token.directive or token.line))
    return [" " * (row[0].column - 1) + _line(row) for row in rows]


def quoted(data: str) -> str:
    """A C string literal for bytes that are held as Latin-1 code points."""
    named = {"\n": "\\n", "\t": "\\t", "\r": "\\r", '"': '\\"', "\\": "\\\\"}
    body = "".join(named.get(byte) or (byte if " " <= byte <= "~" else f"\\{ord(byte):03o}") for byte in data)
    return _literal('"' + re.sub(r"(?<=\?)\?", r"\\?", body) + '"')


def _ascii(letter: str) -> str:
    if not letter.isprintable():
        return ""
    return "".join(part for part in unicodedata.normalize("NFKD", letter) if "!" <= part <= "~") or "?"


def _line(run: list[Token]) -> str:
    return _defused(spell([t._replace(text=_literal(t.text)) if t.kind == "literal" else t for t in run]))


def _literal(literal: str) -> str:
    return _UNSAFE_IN_LITERAL.sub(lambda match: "".join(f"\\{byte:03o}" for byte in match[0].encode()), literal)


def _defused(line: str) -> str:
    """Valid C, once its literals are escaped, passes through unchanged."""
    line = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)", " ", line.replace("\0", ""))
    return line + "." if line.endswith(("\\", "??/")) else line
