"""What was assumed of a build, and which functions rest on each assumption.

It is a dependence analysis over names. A function rests on what its text names, on the `#if`s in and around it, and on
all that those rest on in turn. It errs towards too many, which only adds a condition to a fact.
"""

import posixpath
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from bot.c.preprocess import missing
from bot.c.preprocess.dependencies import Member
from bot.c.preprocess.translation_unit import Translation
from bot.c.project import builds
from bot.c.project.includes import MADE, Includes, read_file
from bot.c.reading import Assumption, Reading
from bot.c.syntax.written import Written, without_comments, written

_WORD = re.compile(r"[A-Za-z_]\w*")
_LISTED = 3
_Guess = tuple[Assumption, set[str]]  # with the names that it bears on directly; `@path` stands for a file


def reading_of(members: Sequence[Member]) -> Reading:
    units = [member.translation for member in members]
    guesses: dict[tuple[str, str], _Guess] = {}
    for assumption, names in (guess for unit in units for guess in _guesses(unit)):
        guesses.setdefault((assumption.kind, assumption.subject), (assumption, set()))[1].update(names)
    users = _users(members) if any(names for _, names in guesses.values()) else {}
    read = ((member, name, member.defined[name][0]) for member in members for name in member.chosen)
    functions = {name for member, name, item in read if item.body is not None and not member.is_left_out(item)}
    found = [replace(each, functions=frozenset(_reached(names, users) & functions)) for each, names in guesses.values()]
    return Reading(
        tuple(each for each in found if each.functions or each.kind not in ("generated-header", "build-flags")),
        units[0].unread,
        units[0].uncompiled,
        generated_for(units),
    )


def generated_for(units: Sequence[Translation]) -> tuple[tuple[str, str], ...]:
    """Without comments, or macros that nothing names, since a printed command has to spell them out."""
    headers: dict[str, str] = {}
    for unit in units:
        found = unit.includes
        headers |= (
            {name: text for name, text in found.generated.items() if f"{MADE}/{name}" in unit.read} if found else {}
        )
        headers |= {name: unit.standard_includes for name in unit.missing if not name.startswith("..")}
    texts = {text for unit in units if headers for path, text in unit.texts().items() if not path.startswith(MADE)}
    is_pasted = any(re.search(r"HAVE_\w*\s*##", text) for text in texts if "##" in text)

    def is_needed(line: str, header: str) -> bool:
        found = re.match(r"\s*#\s*define\s+(\w*HAVE_\w+).*[^\\]$", f"{line} ")
        return not found or is_pasted or header.count(found[1]) > 1 or any(found[1] in text for text in texts)

    def trimmed(text: str) -> str:
        lines = without_comments(text).splitlines()
        return "".join(f"{line.rstrip()}\n" for line in lines if line.strip() and is_needed(line, text))

    return tuple((name, trimmed(text)) for name, text in headers.items())


def _guesses(unit: Translation) -> Iterator[_Guess]:
    if (found := unit.includes) is None:
        return
    origin, forced = found.description.origin, dict(found.configuration.macros)
    for name, value in forced.items():
        if value is None:
            yield Assumption("macro", name, f"{name} is not defined"), {name}
        else:
            yield Assumption("macro", f"{name}={value}", f"{name} is {value}", f'define = ["{name}={value}"]'), {name}
    made = [name for name in found.generated if f"{MADE}/{name}" in unit.read]
    if not (made or found.flags.from_build or unit.missing):
        return
    open_names = _open_names(unit) - forced.keys()
    of_build = open_names & _words(tuple(builds.texts(found.source))) | {name for name in open_names if "HAVE_" in name}
    defaults = f"as {origin} makes {{}} on this machine, with its default options"
    advice = "With a compile_commands.json and its build folder in the checkout, factbot uses those instead."
    for name in made:
        if name in found.chosen:
            yield _chosen(found, name)
        else:
            condition = f"{name} is {defaults.format('it')}"
            yield Assumption("generated-header", name, condition, advice=advice), {f"@{MADE}/{name}", *of_build}
    if names := set(found.flags.from_build) - forced.keys():
        condition = f"the compiler's macros are {defaults.format('them')}"
        yield Assumption("build-flags", origin, condition, advice=advice), names | (set() if made else of_build)
    for number, name in enumerate(unit.missing):
        more = f" and {len(unit.missing) - _LISTED} more" * (len(unit.missing) > _LISTED)
        condition = f"nothing here depends on what is in {', '.join(unit.missing[:_LISTED])}{more} (not found)"
        assumption = Assumption("missing-header", name, condition, advice=missing.advice(found.source, name))
        yield assumption, set() if number else {*unit.guessed, *open_names - of_build}  # one condition names them all


def _chosen(found: Includes, name: str) -> _Guess:
    paths = found.chosen[name]
    others = (written(read_file(found.source, path).text) for path in paths)
    setting = f'include = ["{paths[0][: -len(name)].rstrip("/") or "."}"]'
    names = {f"@{MADE}/{name}", *(each.name for file in others for each in file.definitions)}
    return Assumption("chosen-header", name, f"{name} is {paths[0]}", setting), names


def _open_names(unit: Translation) -> set[str]:
    """Those that an `#if` tests, and that the project leaves to others or only gives a default."""
    found = [_tested_and_settled(text) for text in unit.texts().values()]
    names = set[str]().union(*(tested for tested, _ in found)).difference(*(settled for _, settled in found))
    return {name for name in names if not name.startswith("_") and name not in ("defined", "NDEBUG", "WIN32")}


@lru_cache(maxsize=512)
def _tested_and_settled(text: str) -> tuple[set[str], set[str]]:
    file, settled = written(text), set[str]()
    for each in file.definitions:
        branch = file.branch_at(each.directive.start)
        is_guard = branch and not branch.parent and not each.body and each.parameters is None
        if is_guard or each.name not in _tests_at(file, each.directive.start):
            settled.add(each.name)
    return {word for branch in file.branches for word in _WORD.findall(branch.test or "")}, settled


@lru_cache(maxsize=4)
def _words(texts: tuple[str, ...]) -> set[str]:
    return {word for text in texts for word in _WORD.findall(text)}


def _users(members: Sequence[Member]) -> dict[str, set[str]]:
    """For each name, those that rest on it directly."""
    users: dict[str, set[str]] = defaultdict(set)
    texts = {path: text for member in members for path, text in member.translation.texts().items()}
    by_name: dict[str, list[str]] = {}
    for path in texts:
        by_name.setdefault(f"<{posixpath.basename(path)}", []).append(f"@{path}")
    edges = [edge for path, text in texts.items() for edge in _directives(path, text)]
    macros = {name for name, _ in edges} | {word for _, words in edges for word in words if word.isupper()}
    done: set[str] = set()
    for member in members:
        edges += _code(member, texts, macros, done)
    for name, used in edges:
        names = by_name.get(name, (name,))
        for word in used:
            users[word].update(names)
    return users


def _tests_at(file: Written, offset: int) -> list[str]:
    branch = file.branch_at(offset)
    return _WORD.findall(" ".join(f"{each.earlier} {each.test or ''}" for each in branch.chain())) if branch else []


@lru_cache(maxsize=512)
def _directives(path: str, text: str) -> list[tuple[str, Collection[str]]]:
    """What each macro rests on, and each included file, which is named `<name`."""
    file, edges = written(text), list[tuple[str, Collection[str]]]()
    for each in file.directives:
        if each.keyword in ("define", "undef") and (words := _WORD.findall(each.rest)):
            edges.append((words[0], {f"@{path}", *words[1:], *_tests_at(file, each.start)}))
        elif each.keyword == "include":
            edges.append((f"<{posixpath.basename(each.rest[1:-1])}", {f"@{path}", *_tests_at(file, each.start)}))
    return edges


def _code(
    member: Member, texts: Mapping[str, str], macros: set[str], done: set[str]
) -> Iterator[tuple[str, Collection[str]]]:
    """`done` holds the code of the items that other units have given, as those of a header that they share."""
    unit, lines = member.translation, member.translation.clean.lines
    introducing: dict[str, list[int]] = {}
    for number, item in enumerate(unit.clean.items):
        for name in item.introduces:
            introducing.setdefault(name, []).append(number)
    pending, seen = list(member.chosen), set[int]()
    while pending:
        for number in set(introducing.pop(pending.pop(), ())) - seen:
            seen.add(number)
            item = unit.clean.items[number]
            if item.code in done and item.body is None:
                continue
            done.add(item.code)
            first, last = lines.locate(item.start), lines.locate(item.end - 1)
            file = written(texts.get(first.path, ""))
            start, end = file.offset_of(first.line), file.offset_of(last.line + 1)
            spelled = macros.intersection(_WORD.findall(file.text, start, end))
            spelled.update(*(_WORD.findall(each.test or "") for each in file.branches_within(start, end)))
            used = {f"@{first.path}", *item.mentions, *spelled, *_tests_at(file, start)}
            yield from ((name, used) for name in item.introduces)
            pending += item.mentions
    # Code that is skipped might have called a static function, or written a static variable.
    file, private = written(texts.get(unit.path, "")), member.defined.keys() - member.exported
    for first_line, last_line in unit.uncompiled:
        start, end = file.offset_of(first_line), file.offset_of(last_line + 1)
        yield from ((name, _tests_at(file, start)) for name in private & set(_WORD.findall(file.plain, start, end)))


def _reached(names: set[str], users: Mapping[str, set[str]]) -> set[str]:
    found, pending = set(names), list(names)
    while pending:
        new = users.get(pending.pop(), set()) - found
        found |= new
        pending += new
    return found
