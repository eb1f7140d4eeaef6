"""From an entry in the model's reply to an Insertion."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from bot.c.load import load
from bot.c.source import Insertion
from bot.c.syntax.tokens import spell, tokens
from bot.cospec import replies
from bot.cospec.code import Code
from bot.cospec.edits import Edit
from bot.cospec.listing import LONGEST_LINE
from bot.cospec.replies import Helper, Placed, without_fence
from bot.errors import FactbotError

LONGEST_PREDICATE = 1_000
LONGEST_HELPERS = 6_000
_OUR_LIMIT = re.compile(r"^its function was not read|calls __errno_location|which factbot does not follow$")


class Misplaced(Exception):
    """The message is for the model."""


def insertion(code: Code, key: str, entry: Placed, helpers: Sequence[Helper] = ()) -> Insertion:
    return restated(Insertion(key, _line(code, entry), ""), entry.predicate, helpers)


def restated(old: Insertion, predicate: str, helpers: Sequence[Helper]) -> Insertion:
    """Another claim at the same place, with just the helpers that it calls."""
    predicate = bare(predicate)
    called = "\n".join(_called(predicate, {helper.name: without_fence(helper.code).strip() for helper in helpers}))
    if len(predicate) > LONGEST_PREDICATE or len(called) > LONGEST_HELPERS:
        raise Misplaced("it is too long for anyone to read in a comment")
    return replace(old, predicate=predicate, helpers=called)


def rejected(code: Code, insertions: Sequence[Insertion]) -> Mapping[str, str]:
    """By key: gcc's error, or why else a claim cannot be evaluated."""
    if not insertions:
        return {}
    try:
        return load(code.source, insertions, focus_lines=frozenset(each.line for each in insertions)).rejected
    except FactbotError:
        return {}  # no one claim is to blame; the verifier loads them again, and reports for this file alone


def is_our_limit(reason: str) -> bool:
    """Whether a claim was rejected for a construct that factbot cannot read, though gcc takes it."""
    return _OUR_LIMIT.search(reason) is not None


def squeezed(line: str) -> str:
    """A quoted line, as it is compared: models are careless with spaces, and sometimes copy the number too."""
    return "".join(re.sub(r"^\s*\d+\|", "", line)[:LONGEST_LINE].split())


def _line(code: Code, entry: Placed) -> int:
    """Models copy text far better than they count, so the number only chooses among lines with that text."""
    function = code.function(entry.function)
    span = range(function.line, function.end_line + 1) if function else range(1, len(code.lines) + 1)
    quoted = squeezed(entry.line_text.strip().split("\n")[0])
    if not quoted:
        matches = [entry.line] if entry.line in span else []
    else:
        matches = [line for line in span if squeezed(code.lines[line - 1]) == quoted]
        matches = matches or [line for line in span if squeezed(code.lines[line - 1]).startswith(quoted)]
    if not matches:
        wanted = f"line that reads `{entry.line_text.strip()[:100]}`" if quoted else f"line {entry.line}"
        raise Misplaced(f"there is no {wanted} in {function.name if function else 'the file'}")
    line = min(matches, key=lambda line: abs(line - entry.line))
    holder = code.outline.function_at(line)
    if holder is None:
        raise Misplaced(f"line {line} is not inside a function")
    # A comment cannot stand on a blank line's behalf or above a signature, but what was meant is plain.
    if line <= holder.body_line or not tokens(code.lines[line - 1]):
        return min((point.line for point in holder.points if point.line >= line), default=line)
    return line


def bare(predicate: str) -> str:
    """On one line, without comments, and without the `assert(...);` that models like to put around it."""
    text = spell(tokens(without_fence(predicate).strip().strip("`"))).removesuffix(";").strip()
    wrapped = re.fullmatch(r"assert ?\((.*)\)", text)
    return wrapped[1].strip() if wrapped else text


def _called(code: str, helpers: dict[str, str]) -> Iterable[str]:
    """Each helper after those that it calls. Takes them out of `helpers`, so that none comes twice."""
    for token in tokens(code):
        if helper := helpers.pop(token.text, None):
            yield from _called(helper, helpers)
            yield helper


def located(lines: Sequence[str], edit: replies.Edit) -> Edit:
    """Where the copy of the old lines stands. Raises Misplaced."""
    old = edit.old.strip("\n").split("\n")
    wanted, present = [squeezed(line) for line in old], [squeezed(line) for line in lines]
    starts = [start for start in range(len(present)) if any(wanted) and present[start : start + len(wanted)] == wanted]
    if not starts:
        raise Misplaced(f"`old` must be a copy of whole lines, and the file has none that read:\n{edit.old}")
    start = min(starts, key=lambda start: abs(start + 1 - edit.line))
    new = edit.new.replace("\r", "").replace("\0", "").strip("\n").split("\n") if edit.new.strip() else []
    indent = lines[start][: len(lines[start]) - len(lines[start].lstrip())]
    if new and not old[0][:1].isspace() and not new[0][:1].isspace():  # it left out the indentation
        indented_after_first = all(line.startswith(indent) for line in new[1:] if line)
        new = [indent + line if line and (at == 0 or not indented_after_first) else line for at, line in enumerate(new)]
    return Edit(start + 1, start + len(old), tuple(new))
