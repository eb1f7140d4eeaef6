"""What the model needs of a project: some functions, how they changed, what they use, and who uses them."""

import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from bot.c.outline import FunctionOutline
from bot.c.project import tree
from bot.c.project.includes import read_file
from bot.c.project.symbol_index import Index
from bot.c.syntax.normalize import Trace
from bot.c.syntax.written import Definition
from bot.cospec import listing
from bot.cospec.code import Code, with_text
from bot.cospec.listing import Listing, size, spans
from bot.cospec.quoting import comment_start

BATCH_CHARACTERS = 16_000  # of the functions in one call
DECLARATION_CHARACTERS = 14_000  # of the types, macros, variables and prototypes that they use
CALLEE_CHARACTERS = 14_000
CALLER_CHARACTERS = 6_000  # in their own file, and as much again from other files
CALL_SITES = 4  # of one function, in its own file
FILES_OF_USERS = 2  # of tests, and as many of other callers
LONGEST_CALLER = 45  # lines; of a longer one, only what is around the call is shown
AROUND_A_CALL = 6
AROUND_A_CHANGE = 60
START_OF_A_TABLE = 25  # lines


@dataclass(frozen=True)
class Excerpt:
    path: str
    listing: str
    headers: tuple[tuple[str, str], ...]  # path and text
    functions: tuple[str, ...]  # to work on
    open_functions: tuple[str, ...]  # those of them whose callers we cannot see
    changed: str  # line numbers, as `3-7, 12`
    diff: str = ""  # of the file and its headers
    others: tuple[tuple[str, str], ...] = ()  # callees, callers and tests in other files
    uncompiled: str = ""  # those of the lines shown that the preprocessor leaves out


@dataclass(frozen=True)
class _Declaration:
    path: str
    lines: range  # with its comment
    is_function: bool = False  # with a body


def batches(code: Code, functions: Sequence[FunctionOutline]) -> list[list[FunctionOutline]]:
    """Neighbouring functions, as many to a call as fit."""
    groups: list[list[FunctionOutline]] = []
    room = 0
    for function in functions:
        needed = size(code.lines, range(function.line, function.end_line + 1))
        if not groups or needed > room:
            groups.append([])
            room = BATCH_CHARACTERS
        groups[-1].append(function)
        room -= needed
    return groups


def excerpt(
    code: Code,
    functions: Sequence[FunctionOutline],
    changed: Collection[int] | None = None,
    entries: Sequence[str] = (),
) -> Excerpt:
    """`entries` are public functions that lead to these: their comments and their users are shown too."""
    path, shown = code.source.path, Listing(with_text(code.source, code.text))
    is_whole = len(functions) == len(code.outline.functions) and len(code.text) <= BATCH_CHARACTERS
    shown.room = 3 * BATCH_CHARACTERS
    shown.add(path, range(1, len(code.lines) + 1) if is_whole else ())
    for function in functions:
        for part in _body(code.lines, function, changed):
            shown.add(path, part)
    own, declared, index = set(shown.shown[path]), _declarations(code, shown), Index(code.source)
    used = shown.names(path, own)

    shown.room = CALLEE_CHARACTERS
    further = _add_callees(code, shown, declared, index, used)
    further |= _add_callees(code, shown, declared, index, further - used)
    shown.room = DECLARATION_CHARACTERS
    for names in ([*sorted(used), *entries], sorted(further)):
        _add_declarations(shown, declared, names)
    shown.room = CALLER_CHARACTERS
    names = [function.name for function in functions if function.name != "main"]
    for name in names:
        for lines in islice(_calls(shown, path, name, own), CALL_SITES):
            shown.add(path, lines)
    shown.room = CALLER_CHARACTERS
    exported = [each.name for each in functions if each.name in names and (not each.static or path.endswith(".h"))]
    for name in dict.fromkeys((*exported, *entries)):
        _add_users(code, shown, index, name)

    uncompiled = {line for first, last in code.translation.uncompiled for line in range(first, last + 1)}
    return Excerpt(
        path=path,
        listing=shown.text(path, numbered=True),
        headers=shown.texts(code.outline.includes),
        functions=tuple(function.name for function in functions),
        open_functions=tuple(function.name for function in functions if code.has_unseen_callers(function)),
        changed=spans(own.intersection(changed or ())),
        diff=_diff(code, shown),
        others=shown.texts(each for each in shown.shown if each not in code.paths),
        uncompiled=spans(uncompiled & shown.shown[path]),
    )


def _body(lines: Sequence[str], function: FunctionOutline, changed: Collection[int] | None) -> Iterator[range]:
    """All of a function, or of a very long one its opening and what is around the changed lines."""
    whole = range(comment_start(lines, function.line), function.end_line + 1)
    if size(lines, whole) <= 2 * BATCH_CHARACTERS:
        yield whole
        return
    for line in (function.line, *(line for line in whole if not changed or line in changed)):
        yield range(max(whole.start, line - AROUND_A_CHANGE), min(whole.stop, line + AROUND_A_CHANGE + 1))


def _declarations(code: Code, shown: Listing) -> dict[str, list[_Declaration]]:
    """By name, in the file and its headers. What stands in a branch of `#if` that is not compiled is left out."""
    found: dict[str, list[_Declaration]] = {}
    compiled = Trace(code.translation.clean.text)
    macros: dict[str, list[tuple[Definition, _Declaration]]] = {}
    for path in code.paths:
        file, lines, live = shown.file(path), shown.lines(path), set(compiled.lines_of(path))
        for item in file.items:
            if not live.isdisjoint(span := file.lines_of(item)):
                is_table = item.body is None and "=" in item.head
                stop = min(span.stop, span.start + START_OF_A_TABLE) if is_table else span.stop
                declaration = _Declaration(path, range(comment_start(lines, span.start), stop), item.body is not None)
                for name in item.introduces:
                    found.setdefault(name, []).append(declaration)
        for definition in file.definitions:
            span = file.lines_of(definition.directive)
            declaration = _Declaration(path, range(comment_start(lines, span.start), span.stop))
            macros.setdefault(definition.name, []).append((definition, declaration))
    for name, definitions in macros.items():
        if macro := code.translation.macros.get(name):
            same = [each for written, each in definitions if written.body.split() == macro.body.split()]
            found.setdefault(name, []).extend(same[:1] or [each for _, each in definitions])
    return found


def _add_declarations(shown: Listing, declared: dict[str, list[_Declaration]], names: Iterable[str]) -> None:
    """And what they use in turn, the nearest first."""
    pending = deque(names)
    seen = set(pending)
    while pending:
        for each in declared.get(pending.popleft(), ()):
            if not each.is_function and shown.add(each.path, each.lines):
                pending += sorted(new := shown.names(each.path, each.lines) - seen)
                seen |= new


def _add_callees(
    code: Code, shown: Listing, declared: dict[str, list[_Declaration]], index: Index, names: Iterable[str]
) -> set[str]:
    """Each whole or not at all, the shortest first. Gives the names that they use."""
    callees: list[_Declaration] = []
    for name in sorted(declared.keys() & set(names)):
        defined = [each for each in declared[name] if each.is_function]
        is_macro = name in code.translation.macros
        callees += defined or (() if is_macro else islice(_defined_elsewhere(code, shown, index, name), 1))
    added = [each for each in sorted(callees, key=lambda each: len(each.lines)) if shown.add(each.path, each.lines)]
    return {name for each in added if each.path in code.paths for name in shown.names(each.path, each.lines)}


def _defined_elsewhere(code: Code, shown: Listing, index: Index, name: str) -> Iterator[_Declaration]:
    if any(name in item.names for item in code.translation.clean.items):
        for path in tree.nearest(_visible(code, index.files_for(name)), code.source.path):
            for defined, item in shown.file(path).functions():
                if defined == name:
                    span = shown.file(path).lines_of(item)
                    yield _Declaration(path, range(comment_start(shown.lines(path), span.start), span.stop), True)


def _visible(code: Code, paths: Iterable[str]) -> list[str]:
    return [path for path in paths if path not in code.paths and not code.hidden(path) and not tree.is_vendored(path)]


def _add_users(code: Code, shown: Listing, index: Index, name: str) -> None:
    """Tests show how it is set up, and other callers what it is given."""
    paths = sorted(_visible(code, index.files_holding(name)), key=lambda path: len(index.text_of(path)))
    for is_test in (True, False):
        alike = (path for path in paths if tree.is_sideline(path, code.source.path) == is_test)
        firsts = ((path, lines) for path in alike for lines in islice(_calls(shown, path, name), 1))
        for path, lines in islice(firsts, FILES_OF_USERS):
            shown.add(path, lines)


def _calls(shown: Listing, path: str, name: str, known: Collection[int] = ()) -> Iterator[set[int]]:
    """For each function that names it: the whole, or the opening and what is around the first mention."""
    file = shown.file(path)
    for caller, item in file.functions():
        span = file.lines_of(item)
        mention = re.search(rf"\b{re.escape(name)}\b", item.code) if caller != name else None
        if mention and span.start not in known:
            line = file.line_of(item.start + mention.start())
            around = range(max(span.start, line - AROUND_A_CALL), min(span.stop, line + AROUND_A_CALL + 1))
            opening = range(span.start, file.line_of(item.body or item.start) + 1)
            yield set(span) if len(span) <= LONGEST_CALLER else {*opening, *around}


def _diff(code: Code, shown: Listing) -> str:
    if code.base is None:
        return ""
    olds = (read_file(code.base, path).text for path in (code.base.path, *code.outline.includes))
    return listing.diff(
        (path, old, "\n".join(shown.lines(path)), shown.shown.get(path, ()))
        for path, old in zip(code.paths, olds, strict=True)
        if old
    )
