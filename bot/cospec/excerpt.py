"""The part of a file that the model needs: some functions, what they use, and where they are called."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby

from bot.c.outline import FunctionOutline
from bot.c.project import read_text
from bot.c.syntax.written import written
from bot.cospec.code import Code
from bot.errors import InputError

BATCH_CHARACTERS = 16_000  # of the functions in one call
CONTEXT_CHARACTERS = 8_000  # of what they use in their own file, and as much again from headers
LONGEST_LINE = 400
LONGEST_DECLARATION = 40  # lines; also the longest callee that is shown whole
LONGEST_COMMENT = 20
CALL_SITES = 4
AROUND_A_CALL = 3
AROUND_A_CHANGE = 60
_COMMENT_LINE = re.compile(r"\s*(/[/*]|\*(\s|/|\*|$))|[^;{}]*\*/\s*$")
_NAME = re.compile(r"[A-Za-z_]\w*")


@dataclass(frozen=True)
class Excerpt:
    path: str
    listing: str
    headers: tuple[tuple[str, str], ...]  # path and text
    functions: tuple[str, ...]  # to work on
    open_functions: tuple[str, ...]  # those of them whose callers we cannot see
    changed: str  # line numbers, as `3-7, 12`


def batches(code: Code, functions: Sequence[FunctionOutline]) -> list[list[FunctionOutline]]:
    """Neighbouring functions, as many to a call as fit."""
    groups: list[list[FunctionOutline]] = []
    room = 0
    for function in functions:
        size = _size(code.lines, range(function.line, function.end_line + 1))
        if not groups or size > room:
            groups.append([])
            room = BATCH_CHARACTERS
        groups[-1].append(function)
        room -= size
    return groups


def excerpt(code: Code, functions: Sequence[FunctionOutline], changed: Collection[int] | None = None) -> Excerpt:
    shown = {line for function in functions for line in _body(code.lines, function, changed)}
    if len(functions) == len(code.outline.functions) and len(code.text) <= BATCH_CHARACTERS:
        shown = set(range(1, len(code.lines) + 1))
    used = _names(code.lines, shown)
    shown |= _fitting(code.lines, [*_call_sites(code, functions), *_declarations(code.text, used)], shown)
    return Excerpt(
        path=code.source.path,
        listing=_listing(code.lines, shown, numbered=True),
        headers=tuple(_headers(code, _names(code.lines, shown))),
        functions=tuple(function.name for function in functions),
        open_functions=tuple(function.name for function in functions if code.has_unseen_callers(function)),
        changed=", ".join(
            f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in _runs(shown.intersection(changed or ()))
        ),
    )


def _body(lines: Sequence[str], function: FunctionOutline, changed: Collection[int] | None) -> set[int]:
    """All of a function, or of a very long one its opening and what is around the changed lines."""
    whole = range(_comment_start(lines, function.line), function.end_line + 1)
    if _size(lines, whole) <= 2 * BATCH_CHARACTERS:
        return set(whole)
    centres = [line for line in whole if line in changed] if changed else whole
    windows = (
        range(max(whole.start, line - AROUND_A_CHANGE), min(whole.stop, line + AROUND_A_CHANGE + 1))
        for line in (function.line, *centres)
    )
    return _fitting(lines, windows, set(), 2 * BATCH_CHARACTERS)


def _call_sites(code: Code, functions: Sequence[FunctionOutline]) -> Iterator[set[int]]:
    names = {function.name for function in functions}
    callers = [caller for caller in code.outline.functions if caller.name not in names]
    for name in sorted(names):
        sites = [
            (caller, line)
            for caller in callers
            if name in caller.calls
            for line in range(caller.body_line, caller.end_line + 1)
            if name in _NAME.findall(code.lines[line - 1])
        ]
        for caller, line in sites[:CALL_SITES]:
            around = range(max(caller.line, line - AROUND_A_CALL), min(caller.end_line, line + AROUND_A_CALL) + 1)
            yield {*range(caller.line, caller.body_line + 1), *around}


def _headers(code: Code, used: set[str]) -> Iterator[tuple[str, str]]:
    room = CONTEXT_CHARACTERS
    for path in code.outline.includes:
        with suppress(InputError):
            text = read_text(code.source, path)
            lines = text.split("\n")
            if shown := _fitting(lines, _declarations(text, used), set(), room):
                room -= _size(lines, shown)
                yield path, _listing(lines, shown, numbered=False)


def _declarations(text: str, used: set[str]) -> Iterator[range]:
    """The lines that declare the names, and then those that declare what these use in turn.

    C declares before use, so a name belongs to its first declaration, and to its definition.
    """
    lines, seen, file = text.split("\n"), set[str](), written(text)
    parts = [(file.lines_of(each.directive), {each.name}, False) for each in file.definitions]
    parts += [
        (file.lines_of(item), {*item.introduces}, item.body is not None or "{" in item.code) for item in file.items
    ]
    declared: list[tuple[set[str], range]] = []
    for span, names, is_definition in sorted(parts, key=lambda part: part[0].start):
        shown = range(_comment_start(lines, span.start), min(span.stop, span.start + LONGEST_DECLARATION))
        declared.append((names if is_definition else names - seen, shown))
        seen |= names
    direct = [span for own, span in declared if own & used]
    yield from direct
    further = _names(lines, (line for span in direct for line in span)) - used
    yield from (span for own, span in declared if own & further and lines[span[-1] - 1].strip() != "}")


def _comment_start(lines: Sequence[str], line: int) -> int:
    first = line
    while first > max(1, line - LONGEST_COMMENT) and _COMMENT_LINE.match(lines[first - 2][:LONGEST_LINE]):
        first -= 1
    return first


def _fitting(
    lines: Sequence[str], groups: Iterable[Iterable[int]], shown: set[int], room: int = CONTEXT_CHARACTERS
) -> set[int]:
    """The lines of those groups, taken in turn, that there is room for."""
    taken: set[int] = set()
    for group in groups:
        new = set(group) - shown - taken
        if (size := _size(lines, new)) <= room:
            taken |= new
            room -= size
    return taken


def _names(lines: Sequence[str], numbers: Iterable[int]) -> set[str]:
    return {name for line in numbers for name in _NAME.findall(lines[line - 1].split("//")[0].split("/*")[0])}


def _size(lines: Sequence[str], numbers: Iterable[int]) -> int:
    return sum(min(len(lines[line - 1]), LONGEST_LINE) + 1 for line in numbers)


def _runs(numbers: Iterable[int]) -> list[list[int]]:
    grouped = groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0])
    return [[number for _, number in run] for _, run in grouped]


def _listing(lines: Sequence[str], shown: set[int], numbered: bool) -> str:
    return "\n...\n".join(
        "\n".join((f"{line}|" if numbered else "") + lines[line - 1][:LONGEST_LINE] for line in run)
        for run in _runs(shown)
    )
