"""Choosing a configuration in which the wanted lines of a file are compiled.

It is a greedy search. The tests that guard a skipped branch suggest macros, or another candidate for a header, and
gcc's preprocessor shows whether that helped. Every choice becomes a condition of the facts that rest on it.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice

from bot.c.preprocess.missing import is_made_by_the_build
from bot.c.preprocess.translation_unit import Translation
from bot.c.project import builds, gcc
from bot.c.project.builds.description import Description
from bot.c.project.configuration import Configuration
from bot.c.project.flags import flags_for
from bot.c.project.includes import MADE, Includes, read_file
from bot.c.source import Source
from bot.c.syntax.conditions import Settings, Solver
from bot.c.syntax.normalize import Trace
from bot.c.syntax.written import Branch, Written, written

MAX_PROBES = 24
_MAX_NAMES = 12  # that are traced to their definitions, for one branch
_WAYS_TRIED = 3  # for one branch
_IMPLEMENTATION = re.compile(r"IMPLEMENT|_IMPL\b|_DEFINE\b")
_GUARD = re.compile(r"(?!\w*HA(VE|S)_)\w+_H_*(INCLUDED_*)?")  # to define one would hide a header, or feign it
_HARDLY_ANY = 0.1  # of a file's code
# To define one of these would be to pretend to be another system or compiler.
_FOREIGN = re.compile(
    r"_*(WIN(32|64|NT|DOWS|_?CE)?|MSC_VER|MSDOS|DOS|OS2|VMS|APPLE|MACH|CYGWIN|MINGW\d*|\w*BSD|DragonFly|sun|AIX|hpux|MVS"
    r"|QNX\w*|HAIKU|ANDROID|EMSCRIPTEN|cplusplus|clang\w*|ICC\w*|IAR_\w*|BORLANDC|WATCOMC|DOXYGEN)_*"
)


@dataclass(frozen=True)
class Probe:
    """What the preprocessor alone makes of a file in one configuration."""

    path: str
    includes: Includes
    trace: Trace
    errors: list[gcc.Error]

    @property
    def configuration(self) -> Configuration:
        return self.includes.configuration

    @cached_property
    def missing(self) -> list[str]:
        return [name for path, name in self.includes.missing.items() if path in self.trace.paths]

    @cached_property
    def file(self) -> Written:
        return written(self.includes.files[self.path].text)

    @cached_property
    def skipped(self) -> list[Branch]:
        return self.file.skipped(self.trace.lines_of(self.path))

    def compiled(self, lines: Collection[int]) -> set[int]:
        return _compiled(self.file, self.skipped, lines)


def is_plain(includes: Includes) -> bool:
    """Whether there is nothing to choose."""
    file = written(includes.files[includes.source.path].text)
    stops = any(re.search(r"#\s*error", each.text) for each in includes.files.values())
    return not (includes.generated or includes.missing or stops or file.branches)


def configurations(
    source: Source, lines: Collection[int] | None, probe: Callable[[Configuration], Probe], clock: gcc.Clock
) -> Iterator[Configuration]:
    """Those worth compiling, the best first."""
    search = _Search(source, probe)
    first = search.settled(probe(Configuration()))
    wanted = [name for name in first.missing if is_made_by_the_build(source, name)]
    made = _configured(source, clock) if wanted else None
    if made and any(made.header(name) is not None for name in wanted):
        first = search.settled(probe(Configuration(by_configure=True)))
    steps = [first]
    search.reach(steps, _body_of(first.file, first.skipped), enough=_HARDLY_ANY)
    search.reach(steps, first.file.code_lines.intersection(lines or ()))
    yield from (step.configuration for step in reversed(steps))
    for header, paths in _chosen(first).items():
        yield from (_with_header(first.configuration, header, path) for path in paths[1:_WAYS_TRIED])
    is_used = any(f"{MADE}/{name}" in first.trace.paths for name in first.includes.generated.keys() - _chosen(first))
    if is_used and not first.configuration.by_configure and _configured(source, clock):
        yield Configuration(by_configure=True)


def _configured(source: Source, clock: gcc.Clock) -> Description | None:
    with clock.paused():  # it has a limit of its own, and is done once
        return builds.configured(source)


def is_enough(unit: Translation, lines: Collection[int] | None) -> bool:
    """Whether the default configuration, in which `unit` was read, leaves nothing to look for."""
    assert unit.includes is not None
    file = written(unit.includes.files[unit.path].text)
    skipped = [
        branch for branch in file.branches if (span := file.lines_in(branch)) and (span[0], span[-1]) in unit.uncompiled
    ]
    wanted = _body_of(file, skipped) | file.code_lines.intersection(lines or ()) if skipped else set()
    is_made = any(is_made_by_the_build(unit.includes.source, name) for name in unit.missing)
    return not is_made and not unit.stopped and _compiled(file, skipped, wanted) == wanted


def _compiled(file: Written, skipped: list[Branch], lines: Collection[int]) -> set[int]:
    return set(lines).difference(*map(file.lines_in, skipped))


def _body_of(file: Written, skipped: list[Branch]) -> set[int]:
    """The lines that must be compiled for the file to be itself: a library's implementation, a driver's code."""
    code = {line for _, item in file.functions() for line in file.lines_of(item)} & file.code_lines
    if len(_compiled(file, skipped, code)) <= _HARDLY_ANY * len(code):
        return code
    bodies = (branch for branch in skipped if _IMPLEMENTATION.search(branch.test or ""))
    return code & {line for branch in bodies for line in file.lines_in(branch)}


def _chosen(probe: Probe) -> dict[str, list[str]]:
    return {name: paths for name, paths in probe.includes.chosen.items() if f"{MADE}/{name}" in probe.trace.paths}


def _with_header(configuration: Configuration, header: str, path: str) -> Configuration:
    return replace(configuration, headers=tuple((dict(configuration.headers) | {header: path}).items()))


def _goes_deeper(probe: Probe, branch: Branch, wanted: Collection[int]) -> bool:
    """Whether the branch is now entered, though the lines lie in another inside it, and nothing else was lost."""
    inside = set(probe.file.lines_in(branch))
    return (
        branch not in probe.skipped
        and any(branch in each.chain() for each in probe.skipped)
        and (not set(wanted).difference(inside, probe.compiled(wanted)))
    )


def _goals(branch: Branch) -> list[tuple[str, bool]]:
    return [*((test, False) for test in branch.earlier), (branch.test or "1", True)]


def _reaching(file: Written, offset: int, wanted: bool) -> tuple[str, bool]:
    """The goal of reaching an offset, or of not doing so. An include guard is no part of it."""
    branch = file.branch_at(offset)
    goals = (goal for each in (branch.chain() if branch else ()) for goal in _goals(each))
    tests = (
        f"{'' if holds else '!'}({test})"
        for test, holds in goals
        if not re.fullmatch(r"!defined\(\w+\)", test) or not _defines(file, test[9:-1])
    )
    return " && ".join(("1", *tests)), wanted


def _defines(file: Written, name: str) -> bool:
    return any(each.name == name for each in file.definitions)


class _Search:
    def __init__(self, source: Source, probe: Callable[[Configuration], Probe]) -> None:
        self.source, self._probe, self._left = source, probe, MAX_PROBES
        self._settled_by_user = {macro[2:].partition("=")[0] for macro in flags_for(source).macros}

    def reach(self, steps: list[Probe], wanted: Collection[int], enough: float = 1) -> None:
        """Adds steps, each of which compiles more of the lines than the one before, until their share is `enough`."""
        tried: set[int] = set()
        while self._left > 0:
            last = steps[-1]
            shares = {each: len(set(last.file.lines_in(each)).intersection(wanted)) for each in last.skipped}
            branch = max(
                (each for each in shares if shares[each] and each.start not in tried),
                key=shares.__getitem__,
                default=None,
            )
            had = len(last.compiled(wanted))
            if branch is None or had > enough * len(wanted):
                return
            tried.add(branch.start)
            for found in self._entering(last, branch):
                if len(found.compiled(wanted)) > had or _goes_deeper(found, branch, wanted):
                    steps.append(found)
                    break

    def _entering(self, last: Probe, branch: Branch) -> Iterator[Probe]:
        line = last.file.line_of(branch.opening.start)
        solver = self._solver(last, self.source.path, line, may_override=True, may_reserve=False)
        direct = (way for way in solver.ways(_goals(branch), {}) if not self._lacks_a_value(last, branch, way))
        ways = filter(None, chain(direct, self._unsetting(last, branch, line)))
        for way, _ in zip(ways, range(_WAYS_TRIED), strict=False):
            for configuration in self._giving(last, way):
                if self._left > 0:
                    found = self.settled(self._run(configuration))
                    if found.missing or len(found.errors) <= len(last.errors):
                        yield found

    def _unsetting(self, probe: Probe, branch: Branch, line: int) -> Iterator[Settings]:
        """Ways to keep the project from defining a macro that stands in the way, as X_NO_SIMD does for X_SIMD."""
        _, origins = probe.trace.macros_at(self.source.path, line)
        files = {path: written(file.text) for path, file in probe.includes.files.items() if path in probe.trace.paths}
        names = re.findall(r"\w+", " ".join(test for test, _ in _goals(branch)))
        for name in islice(names, _MAX_NAMES):  # which grows
            path, number = origins.get(name, ("", 0))
            if path not in files:
                continue
            file = files[path]
            undoing = (each for each in file.directives if (each.keyword, each.rest) == ("undef", name))
            goals = [_reaching(file, each.start, True) for each in undoing]
            goals.append(_reaching(file, file.offset_of(number), False))
            solver = self._solver(probe, self.source.path, line, may_override=False, may_reserve=False)
            yield from (way for goal in goals for way in islice(solver.ways([goal], {}), 1) if name not in way)
            names += [
                word
                for word in dict.fromkeys(re.findall(r"\w+", goals[-1][0]))
                if word in origins and word not in names
            ]

    def _giving(self, last: Probe, way: Settings) -> Iterator[Configuration]:
        """A candidate that a person wrote for these settings also has what goes with them, so it is tried first."""
        configuration = last.configuration
        for header, paths in _chosen(last).items():
            best = max(paths, key=lambda path: len(self._agreeing(path, way)))
            if best != paths[0] and header not in dict(configuration.headers):
                other, rest = _with_header(configuration, header, best), way.keys() - self._agreeing(best, way)
                yield replace(other, macros=_merged(other, {name: way[name] for name in sorted(rest)}))
        yield replace(configuration, macros=_merged(configuration, way))

    def _agreeing(self, path: str, way: Settings) -> set[str]:
        values = {
            each.name: each.body.strip("() uU") for each in written(read_file(self.source, path).text).definitions
        }
        return {
            name
            for name, value in way.items()
            if value and values.get(name, "").isdigit() and int(values[name]) >= value
        }

    def _lacks_a_value(self, probe: Probe, branch: Branch, way: Settings) -> bool:
        """`#ifdef SIZE` says nothing of what SIZE should be, and an invented size would raise false alarms."""
        tests = " ".join(re.sub(r"defined[\s(]*\w+", "", test) for test, _ in _goals(branch))
        files = [written(file.text) for path, file in probe.includes.files.items() if path in probe.trace.paths]
        only_tested = (
            name for name, value in way.items() if value and re.search(rf"defined[\s(]*{name}\b", str(_goals(branch)))
        )
        return any(
            re.search(rf"\b{name}\b", text)
            for name in only_tested
            if not re.search(rf"\b{name}\b", tests)
            for file in files
            if name in file.text
            for text in (file.plain, *(each.body for each in file.definitions if "defined" not in each.body))
        )

    def settled(self, probe: Probe) -> Probe:
        """Past each `#error` that only asks for a macro to be set."""
        for configuration in self._avoiding(probe):
            if self._left > 0 and _places((found := self._run(configuration)).errors[:1]) != _places(probe.errors[:1]):
                return self.settled(found)
        return probe

    def _avoiding(self, probe: Probe) -> Iterator[Configuration]:
        error = next(iter(probe.errors), None)
        if error is None or not error.message.startswith("#error") or error.path not in probe.includes.files:
            return
        file = written(probe.includes.files[error.path].text)
        if branch := file.branch_at(file.offset_of(error.line)):
            reached = " && ".join(f"{'' if holds else '!'}({test})" for test, holds in _goals(branch))
            solver = self._solver(probe, error.path, error.line, may_override=False, may_reserve=True)
            for way, _ in zip(solver.ways([(reached, False)], {}), range(2), strict=False):
                if way:
                    yield replace(probe.configuration, macros=_merged(probe.configuration, way))

    def _run(self, configuration: Configuration) -> Probe:
        self._left -= 1
        return self._probe(configuration)

    def _solver(self, probe: Probe, path: str, line: int, may_override: bool, may_reserve: bool) -> Solver:
        """With `may_override`, the project's own defaults are ours to change too; with `may_reserve`, `__names`."""
        macros, origins = probe.trace.macros_at(path, line)
        ours = {paths[0] for paths in probe.includes.chosen.values()}
        fixed = self._settled_by_user | dict(probe.configuration.macros).keys()

        def is_free(name: str) -> bool:
            if name in fixed or _FOREIGN.fullmatch(name) or _GUARD.fullmatch(name):
                return False
            if name not in macros:
                return may_reserve or not name.startswith("_") or name.endswith("_SOURCE")
            where, number = origins[name]
            if where in ours or where.startswith(MADE):
                return True
            return may_override and (where == "<command-line>" or _is_default(probe.includes, where, number, name))

        return Solver(macros, is_free)


def _is_default(includes: Includes, path: str, line: int, name: str) -> bool:
    """Whether it is defined only if the build has not done so."""
    if path not in includes.files:
        return False
    file = written(includes.files[path].text)
    branch = file.branch_at(file.offset_of(line))
    goals = (goal for each in (branch.chain() if branch else ()) for goal in _goals(each))
    return any(re.search(rf"{'!' * holds}\s*defined[\s(]*{name}\b", test) for test, holds in goals)


def _merged(configuration: Configuration, way: Mapping[str, int | None]) -> tuple[tuple[str, int | None], ...]:
    return tuple((dict(configuration.macros) | dict(way)).items())


def _places(errors: list[gcc.Error]) -> list[tuple[str, int]]:
    return [(error.path, error.line) for error in errors]
