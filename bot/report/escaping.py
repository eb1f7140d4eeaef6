"""Text from code, pull requests and models, made to stay text."""

import re
from itertools import groupby

MAX_TEXT = 1000  # characters
MAX_CODE = 400
MAX_BLOCK = 8000

# How the hidden markers on our own comments begin. Nothing can be escaped inside code, so it is spoiled instead.
MARKER = re.compile(r"<!--(?=\s*factbot)", re.IGNORECASE)
# GitHub finds mentions, links, references, emoji and formulas after it has undone escapes. Only code is left alone.
_LIVE_WORD = r"[^\s`]*(?:[@$]|://|www\.|#\d|\bgh-\d|:[\w+-]+:|/factbot|\b(?:mailto|xmpp):)[^\s`]*"
_SHOWN_AS_CODE = re.compile(rf"(?<!`)`` (.+?) ``(?!`)|`([^`]+)`|(?<![^\s`])({_LIVE_WORD})", re.IGNORECASE)
_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", "`": "&#96;", "|": "&#124;", "\\": "&#92;"}
    | {mark: "\\" + mark for mark in "*[]~#"}
)


class Markdown(str):
    """Safe as it stands. Templates escape every other value."""


def plain(value: str, keep: str = "") -> str:
    """Spells out whatever could move a cursor, hide text or reorder it, but for the characters in `keep`."""
    if value.isprintable():
        return value
    return "".join(c if c.isprintable() or c in keep else c.encode("unicode_escape").decode() for c in value)


def for_terminal(value: str) -> str:
    """Keeps lines and tabs. Nothing in it can drive a terminal, or pass for a command to a CI runner."""
    return re.sub(r"(?m)^[ \t]*:(?=:)|##(?=\[)", r"\g<0> ", plain(value, keep="\n\t"))


def one_line(value: str, most: int = MAX_TEXT) -> str:
    return clipped(plain(re.sub(r"\s*[\t\n]\s*", " ", value[: 2 * most].strip())), most)


def clipped(value: str, most: int) -> str:
    return value if len(value) <= most else value[: most - 3] + "..."


def text(value: object) -> Markdown:
    """One line of prose. What stands between backticks is shown as code."""
    if isinstance(value, Markdown):
        return value
    parts = _SHOWN_AS_CODE.split(one_line(str(value)))
    pieces = [(index % 4 > 0, part) for index, part in enumerate(parts) if part]
    runs = [(is_code, "".join(part for _, part in run)) for is_code, run in groupby(pieces, key=lambda piece: piece[0])]
    escaped = "".join(code(run) if is_code else _prose(run) for is_code, run in runs)
    # At the start of a line these would open a list or underline a heading.
    return Markdown(re.sub(r"^(?:\d+(?=[.)](?: |$))|(?=[-+=]))", r"\g<0>\\", escaped))


def ticked(value: str) -> str:
    """Marks code in a plain sentence, so that `text` shows it as code even if it holds backticks."""
    return f"`` {re.sub('`(?=`)', '` ', value)} ``" if "`" in value else f"`{value}`"


def _prose(run: str) -> str:
    # An underscore inside a word, as in a C name, marks nothing.
    return re.sub(r"(?<![^\W_])_|_(?![^\W_])", r"\\_", run.translate(_ESCAPES))


def code(value: str) -> Markdown:
    content = MARKER.sub("<! --", one_line(value, MAX_CODE)) or " "
    fence = "`" * (_longest_backtick_run(content) + 1)
    return Markdown(f"{fence} {content} {fence}" if "`" in content else f"{fence}{content}{fence}")


def fenced(value: str, language: str = "") -> Markdown:
    """A block, which must start at the first column of its line."""
    content = clipped(plain(value[: 2 * MAX_BLOCK].rstrip("\n"), keep="\n\t"), MAX_BLOCK)
    return verbatim(MARKER.sub("<! --", content) + "\n", language)


def verbatim(content: str, language: str) -> Markdown:
    """A block of exactly these lines, each with its line feed."""
    fence = "`" * max(3, _longest_backtick_run(content) + 1)
    return Markdown(f"{fence}{language}\n{content}{fence}")


def row(*cells: object) -> Markdown:
    return Markdown("| " + " | ".join(text(cell).replace("|", "\\|") for cell in cells) + " |")


def _longest_backtick_run(content: str) -> int:
    return max(map(len, re.findall("`+", content)), default=0)
