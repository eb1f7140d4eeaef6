"""Nothing is told that the stock tools do not show: each report is written as C, built from the real files, and run."""

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace

from bot import sandbox
from bot.scenarios.fuzzing.reports import Change, Report, Seen, SeenKind, Where
from bot.scenarios.replay import facts, literals
from bot.scenarios.replay.recipe import (
    FILLS,
    HANG_SECONDS,
    Recipe,
    member_checking_header,
    sanitizer_for,
    test_text,
    wrapped_allocators,
)
from bot.scenarios.replay.running import Checkout, Replayer
from bot.scenarios.replay.script import Script
from bot.scenarios.results import Example
from bot.scenarios.subject import Subject
from bot.verify.native.runs import CannotRun
from bot.verify.native.toolchain import Tools

MAX_SHOWN_VALUE = 200

_CRASH = "AddressSanitizer: (?!Requested|allocator|failed|out of memory)"
_SIGNS = {
    "signed-overflow": r"runtime error: (signed integer overflow|negation of|division of)",
    "division-by-zero": r"runtime error: division by zero|AddressSanitizer: FPE",
    "bad-shift": r"runtime error: (shift exponent|left shift of)",
    "overlap": r"param-overlap",
    "fact": rf"{facts.BROKEN}|{_CRASH}",
    "hang": r"stack-overflow",
}
_LINE_NUMBER = re.compile(r"(\.[ch]\W{1,3}(?:line )?)\d+")


@dataclass(frozen=True)
class Confirmed:
    test: str
    recipe: Recipe
    call: str  # in which the fault shows


class Confirmer:
    def __init__(self, subject: Subject, replayer: Replayer, tools: Tools) -> None:
        self._subject, self._replayer, self._tools = subject, replayer, tools
        self.trouble = ""  # why a replay could not be built, when that is why it showed nothing
        self._head = Checkout.of(subject.head.version, subject.head.program, tools.folder)
        self._base = Checkout.of(subject.base.version, subject.base.program, tools.folder) if subject.base else None

    @contextmanager
    def _noting_trouble(self) -> Iterator[None]:
        try:
            yield
        except CannotRun as error:
            self.trouble = error.reason

    def fault(self, report: Report) -> Confirmed | None:
        """It must show on the version that is said to have it, and the other must run as is said of it."""
        faulty, other = (self._base, self._head) if report.change == Change.FIXED else (self._head, self._base)
        assert faulty is not None
        other = None if report.change == Change.NEW_CODE else other
        is_unset = report.kind == "uninitialised-read" and report.where != Where.WILD
        watched = [seen for seen in report.steps[-1].seen if not seen.is_unknown] if is_unset else []
        script = Script(self._subject.api, report, self._subject.taken, watched)
        for recipe in self._recipes_for_fault(report, script):
            with self._noting_trouble():
                fills = FILLS if recipe.compares_fills else ["pattern"]
                started = [
                    [self._replayer.prepare(self._tools, recipe, each, fill) for fill in fills]
                    for each in (faulty, other)
                    if each
                ]
                shown, *rest = ([run.result() for run in runs] for runs in started)
                if report.kind == "leak":
                    if (held := _rightly_held(report, shown[0], rest[0][0] if rest else None)) is not None:
                        return Confirmed(
                            self._shown(script),
                            replace(recipe, test=self._test(report, script, held)),
                            script.calls[report.step],
                        )
                elif _shows(report, recipe, shown) and all(_runs_as_said(report, recipe, each) for each in rest):
                    return Confirmed(self._shown(script), recipe, script.calls[report.step])
        return None

    def difference(self, report: Report) -> Example | None:
        assert self._base is not None
        seen = report.steps[-1].seen[report.differing]
        script = Script(self._subject.api, report, self._subject.taken, [seen])
        recipe = replace(self._recipe(report, script), shows_fault=False, is_output=seen.kind == SeenKind.OUTPUT)
        try:
            started = [self._replayer.prepare(self._tools, recipe, each) for each in (self._base, self._head)]
            runs = [run.result() for run in started]
        except CannotRun as error:
            self.trouble = error.reason
            return None
        before, after = (_printed(run, seen) for run in runs)
        if not all(run.ok for run in runs) or _LINE_NUMBER.sub(r"\1", before) == _LINE_NUMBER.sub(r"\1", after):
            return None
        before, after = (self._named(value, report, seen) for value in _abridged(before, after))
        return Example(self._shown(script), before, after, recipe.command(), script.displays[0].subject)

    def _named(self, value: str, report: Report, seen: Seen) -> str:
        result = self._subject.api.operations[report.steps[-1].operation].result
        is_named = seen.kind == SeenKind.RESULT and re.fullmatch(r"-?\d+", value)
        if is_named and int(value) > (1 << 64) - 4096:  # how error codes travel in a size
            return f"({result.type.plain}){int(value) - (1 << 64)}"
        return result.names.get(int(value), value) if is_named else value

    def _shown(self, script: Script) -> str:
        return "\n".join([*self._subject.scenario.splitlines(), *script.callbacks, *script.shown])

    def _test(self, report: Report, script: Script, held: int = 0) -> str:
        allocators = wrapped_allocators(script, self._subject.mentioned)
        return test_text(self._subject.client.includes(), script, report, allocators, held, self._subject.scenario)

    def getting_ready(self) -> AbstractContextManager[None]:
        subject, changed = self._subject, {target.path for target in self._subject.targets}
        files = sorted(
            subject.files_for(each.function for each in subject.api.operations if each.is_entry),
            key=lambda path: path not in changed,
        )
        recipe = Recipe("", subject.compilation, tuple(files), shows_fault=True)
        return self._replayer.getting_ready(self._tools, recipe, [each for each in (self._head, self._base) if each])

    def _recipe(self, report: Report, script: Script) -> Recipe:
        subject = self._subject
        files = subject.files_for(subject.api.operations[step.operation].function for step in report.steps)
        link_flags = [f"-Wl,--wrap={name}" for name in wrapped_allocators(script, subject.mentioned)]
        if any(side.leaves_undefined(files) for side in subject.sides):  # in functions that this test never calls
            link_flags.append("-Wl,--unresolved-symbols=ignore-all")
        partial = [path for path in files if not all(side.version.has(path) for side in subject.sides)]
        test = self._test(report, script)
        return Recipe(test, subject.compilation, files, True, link_flags=tuple(link_flags), partial=partial)

    def _recipes_for_fault(self, report: Report, script: Script) -> Iterator[Recipe]:
        recipe = replace(self._recipe(report, script), sanitizer=sanitizer_for(report), may_hang=report.kind == "hang")
        if report.kind == "uninitialised-read":
            yield replace(recipe, compares_fills=report.where != Where.WILD)
        elif report.where == Where.IN_MEMBER:
            yield replace(recipe, flags=("-O1", "-U_FORTIFY_SOURCE"), headers={"string.h": member_checking_header()})
        elif report.kind == "fact":
            claim = self._subject.marks.claims[report.claim]
            sides = self._subject.sides
            versions = [
                (unit, side.version.text(unit.path))
                for side in sides
                for unit in side.program.units
                if unit.path == claim.path
            ]
            if claim.insertion and (check := facts.fact_check(claim.insertion.key, versions)):
                yield replace(recipe, fact=check)
        elif report.kind == "assertion" and report.where != Where.BY_ABORT:
            has_ndebug = any("NDEBUG" in flag for flag in recipe.compilation.flags)
            yield replace(recipe, flags=("-UNDEBUG",) * has_ndebug)
            # A project's own assertions may wait for a switch of its own.
            path = self._subject.marks.claims[report.claim].path
            texts = (
                text
                for unit in self._head.program.units
                if unit.path == path or path in unit.translation.headers
                for text in unit.translation.texts().values()
            )
            switches = {
                name
                for text in texts
                for name in re.findall(r"#\s*if.*?\b(?!N|NO_|\w+_NO_)(\w*(?:DEBUG|ASSERT)\w*)", text)
            }
            for name in sorted(switches, key=len)[:2]:
                yield replace(recipe, flags=("-UNDEBUG", f"-D{name}=1"))
        else:
            yield recipe


def _said(run: sandbox.Finished) -> str:
    return (run.stdout + run.stderr).decode(errors="replace")


def _shows(report: Report, recipe: Recipe, runs: Sequence[sandbox.Finished]) -> bool:
    run = runs[0]
    if recipe.compares_fills:
        return len({(each.stdout, each.returncode) for each in runs}) > 1
    if report.kind == "hang" and run.ended == "signal" and run.cpu_seconds > HANG_SECONDS * 0.8:
        return True
    if report.kind == "assertion":
        return not run.ok and not re.search(f"{_CRASH}(?!ABRT|ILL)", _said(run)) and run.ended in ("exit", "signal")
    sign = (
        "overrun a member"
        if report.where == Where.IN_MEMBER
        else r"runtime error: index"
        if report.where == Where.BY_INDEX
        else None
    )
    return re.search(sign or _SIGNS.get(report.kind or "", _CRASH), _said(run)) is not None


def _runs_as_said(report: Report, recipe: Recipe, runs: Sequence[sandbox.Finished]) -> bool:
    if report.change == Change.OLDER:
        return _shows(report, recipe, runs)
    return all(run.ok for run in runs) and not _shows(report, recipe, runs)


def _rightly_held(report: Report, faulty: sandbox.Finished, other: sandbox.Finished | None) -> int | None:
    """How many blocks or files may be left at the end, if that count tells the two versions apart."""

    def left(run: sandbox.Finished) -> int | None:
        found = re.search(r"still \w+: (-?\d+)\n$", run.stdout.decode(errors="replace"))
        return int(found[1]) if found else 0 if run.ok else None

    count = left(faulty)
    if count is None or count < report.extent:
        return None
    if other is None or report.change == Change.OLDER:
        return count - report.extent
    other_count = left(other)
    return max(other_count, count - report.extent) if other_count is not None and other_count < count else None


def _printed(run: sandbox.Finished, seen: Seen) -> str:
    return literals.string(run.stdout) if seen.kind == SeenKind.OUTPUT else (_lines(run.stdout) or [""])[-1]


def _lines(output: bytes) -> list[str]:
    return output.decode("latin-1").rstrip("\n").split("\n")


def _abridged(before: str, after: str) -> tuple[str, str]:
    """Around the first place where they differ."""
    if max(len(before), len(after)) <= MAX_SHOWN_VALUE:
        return before, after
    same = next(
        (at for at, (old, new) in enumerate(zip(before, after, strict=False)) if old != new),
        min(len(before), len(after)),
    )
    start = max(same - MAX_SHOWN_VALUE // 4, 0)

    def cut(value: str) -> str:
        return (
            "..." * bool(start)
            + value[start : start + MAX_SHOWN_VALUE // 2]
            + "..." * (len(value) > start + MAX_SHOWN_VALUE // 2)
        )

    return cut(before), cut(after)
