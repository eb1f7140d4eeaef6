"""From the fuzzer's reports to findings and examples: which are alarms, which are the same bug, which to show."""

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bot.scenarios import blame, wording
from bot.scenarios.fuzzing.reports import Change, Ground, Report, Totals, Where
from bot.scenarios.replay.confirming import Confirmer
from bot.scenarios.results import Example, Finding, Place, Severity
from bot.scenarios.subject import Side, Subject
from bot.verify.native.toolchain import Tools

# Each costs a build, and a reader's attention.
MOST: dict[Severity, int] = {"fails": 4, "warning": 2, "older": 1, "fixed": 2}
MOST_CLAIMS = 12
MOST_TRIES = 3  # for each cause
_ORDER: tuple[Severity, ...] = ("fails", "warning", "fixed", "older")
# One bug faults in many ways. The plainest is shown.
_LATE_KINDS = ("leak", "uninitialised-read", "hang", "signed-overflow", "bad-shift")


@dataclass(frozen=True)
class _Candidate:
    report: Report
    severity: Severity
    cause: Place
    fault: Place

    @property
    def rank(self) -> tuple[int, bool, bool, bool, int]:
        report = self.report
        is_starved = any(step.failing for step in report.steps)
        return (
            _ORDER.index(self.severity),
            report.ground != Ground.ORDINARY,
            is_starved,
            report.kind in _LATE_KINDS,
            report.length,
        )


@dataclass
class Judgement:
    """Grows with each round of the search."""

    findings: list[Finding] = field(default_factory=list)
    examples: dict[int, Example] = field(default_factory=dict)  # by target
    unreplayed: dict[str, str] = field(
        default_factory=dict
    )  # by function: what the runs saw that could not be replayed
    first_failure: float | None = None  # on the monotonic clock

    @property
    def fails(self) -> bool:
        return any(each.severity == "fails" for each in self.findings)


class Judge:
    def __init__(
        self, subject: Subject, confirmer: Confirmer, tools: Tools, folder: Path, is_review: bool, judgement: Judgement
    ) -> None:
        self._subject, self._confirmer, self._tools, self._is_review = subject, confirmer, tools, is_review
        self._folder = folder  # of the two shared objects
        self.judgement = judgement

    def hear(self, reports: Sequence[Report], totals: Totals | None) -> None:
        tries: dict[object, int] = {}
        for each in sorted(self._candidates(reports, totals), key=lambda each: each.rank):
            key = (each.severity, each.cause, each.report.kind == "fact" and each.report.claim)
            tries[key] = tries.get(key, 0) + 1
            if tries[key] <= MOST_TRIES and self._is_wanted(each):
                with self._replaying("a fault", [each.cause.function] * (each.severity == "fails")) as has_time:
                    self._confirm(each) if has_time else None
        differences = [each for each in reports if each.change == Change.DIFFERENCE]
        for report in sorted(differences, key=lambda each: (each.ground, each.differing > 0, each.length)):
            self._show(report, totals, tries)

    @contextmanager
    def _replaying(self, what: str, functions: Sequence[str]) -> Iterator[bool]:
        """Says whether there is time. What could not be replayed must not pass for nothing found."""
        has_time = time.monotonic() < self._tools.deadline - 0.5
        self._confirmer.trouble = ""
        yield has_time
        if not has_time or self._confirmer.trouble:
            is_late = not has_time or time.monotonic() >= self._tools.deadline
            why = "the time ran out before it was replayed" if is_late else f"as a test {self._confirmer.trouble}"
            self.judgement.unreplayed |= dict.fromkeys(functions, f"a run showed {what}, but {why}")

    def _candidates(self, reports: Sequence[Report], totals: Totals | None) -> Iterator[_Candidate]:
        faults = [each for each in reports if each.kind]
        fixed = [each for each in faults if each.change == Change.FIXED]
        others = [each for each in faults if each.change != Change.FIXED]
        head, base = self._places("head.so", others, fixed), self._places("base.so", fixed, others)
        for report in faults:
            faulty, sound = (base, head) if report.change == Change.FIXED else (head, base)
            stack = [faulty[at] for at in report.frames if at in faulty]
            cause, fault = (
                blame.cause_of(self._subject, report, stack, totals),
                blame.fault_of(self._subject, report, stack),
            )
            if not self._is_review or report.change == Change.OLDER:
                cause = fault or cause
            if cause is None:
                continue
            like = [sound[at] for at in report.like_faults if at in sound]
            if (severity := self._severity(report, fault, like)) is not None:
                yield _Candidate(report, severity, cause, fault or cause)

    def _places(self, library: str, faulty: Sequence[Report], sound: Sequence[Report]) -> dict[int, Place]:
        addresses = [*(at for each in faulty for at in each.frames), *(at for each in sound for at in each.like_faults)]
        return blame.places_of(self._tools, self._folder / library, addresses)

    def _severity(self, report: Report, fault: Place | None, like: Sequence[Place]) -> Severity | None:
        if report.change == Change.OLDER:
            return "older"
        faulty, *sound = self._subject.sides[:: -1 if report.change == Change.FIXED else 1]
        # The statement never was safe, if the other version faults there too on other arguments.
        is_luck = fault is not None and any(_statement(sound[0], each) == _statement(faulty, fault) for each in like)
        # Nor is one more unchecked allocation news, in a call that has never survived a failed one.
        is_luck |= bool(like) and any(step.failing for step in report.steps)
        if report.change == Change.FIXED:
            return None if is_luck else "fixed"
        if report.change == Change.NEW_CODE and fault and self._is_inherited(report, fault):
            return "warning"
        if is_luck:  # an assertion that callers could always break is a condition on them
            return None if report.kind == "assertion" else "warning"
        if report.ground in (Ground.SURVIVED, Ground.UNCHECKED) or (
            not self._is_review and report.kind in ("leak", "hang")
        ):
            return "warning"
        return "fails"

    def _is_inherited(self, report: Report, fault: Place) -> bool:
        """The base cannot run the scenario, yet the fault may well be the base's: its statement is there unchanged."""
        base, subject = self._subject.base, self._subject
        if (
            base is None
            or report.kind == "fact"
            or not any(unit.function(fault.function) for unit in base.program.units)
        ):
            return False
        if any(fault.line in each.lines and each.path == fault.path for each in subject.targets):
            return False
        called = subject.api.operations[report.steps[report.step].operation].function
        return called in base.declarations.functions or any(step.failing for step in report.steps)

    def _is_wanted(self, candidate: _Candidate) -> bool:
        findings, report = self.judgement.findings, candidate.report
        if report.kind == "fact":
            insertion = self._subject.marks.claims[report.claim].insertion
            keys = [each.key for each in findings if each.kind == "fact"]
            return insertion is not None and insertion.key not in keys and len(keys) < MOST_CLAIMS
        others = [each for each in findings if each.kind != "fact" or self._is_review]
        if any(each.cause == candidate.cause or each.fault == candidate.fault for each in others):
            return False
        alike = [each for each in others if each.severity == candidate.severity]
        if self._is_review and candidate.severity != "older":
            # A function that fails the check has been heard of.
            same_function = (each for each in others if each.cause.function == candidate.cause.function)
            if any(
                each.severity in (candidate.severity, "fails")
                and (each.kind == report.kind or each.severity != "fails" or candidate.severity != "fails")
                for each in same_function
            ):
                return False
        is_spare = candidate.severity == "older" and self.judgement.fails
        return len(alike) < MOST[candidate.severity] * (1 if self._is_review else 3) and not is_spare

    def _confirm(self, candidate: _Candidate) -> None:
        report, subject = candidate.report, self._subject
        confirmed = self._confirmer.fault(report)
        if confirmed is None or report.kind is None:
            return
        has_claim = report.kind in ("fact", "assertion") and report.where != Where.BY_ABORT
        claim = subject.marks.claims[report.claim] if has_claim else None
        condition = wording.condition(subject.api, report) if candidate.severity == "warning" else ""
        if candidate.severity == "warning" and not condition and self._is_review:
            condition = (
                "a caller still uses, or frees, an object that the call now frees"
                if report.is_doubtful
                else "it is called like this"
            )
        self.judgement.findings.append(
            Finding(
                report.kind,
                candidate.severity,
                candidate.cause,
                candidate.fault,
                f"`{claim.predicate}` does not hold" if claim else wording.message(report),
                confirmed.test,
                confirmed.recipe.command(),
                condition,
                claim.predicate if claim else "abort()" if report.kind == "assertion" else "",
                claim.insertion.key if claim and claim.insertion else "",
                next((step.failing for step in report.steps if step.failing), None),
            )
        )
        if candidate.severity == "fails" and self.judgement.first_failure is None:
            self.judgement.first_failure = time.monotonic()
        if candidate.severity == "fixed":
            example = Example(
                confirmed.test,
                wording.NOUNS[report.kind],
                "no fault",
                confirmed.recipe.command(verdict=True),
                confirmed.call,
                fixed=True,
            )
            for number, target in enumerate(subject.targets):
                if (target.path, target.function) == (candidate.cause.path, candidate.cause.function):
                    self.judgement.examples.setdefault(number, example)

    def _show(self, report: Report, totals: Totals | None, tries: dict[object, int]) -> None:
        """The example goes to the function that is to blame, and to the one that it calls if that changed too."""
        subject, examples = self._subject, self.judgement.examples
        cause = blame.cause_of(subject, report, (), totals)
        called = subject.api.operations[report.steps[-1].operation].function
        failing = {each.cause.function for each in self.judgement.findings if each.severity == "fails"}
        unset = {each.cause.function for each in self.judgement.findings if each.kind == "uninitialised-read"}
        named = {called, cause.function if cause else ""} - unset  # what unset memory gives is no result
        owners = [n for n, each in enumerate(subject.targets) if each.function in named]
        owners = [
            n
            for n in owners
            if n not in examples and tries.get(n, 0) < (1 if subject.targets[n].function in failing else MOST_TRIES)
        ]
        if not owners:
            return
        tries.update({n: tries.get(n, 0) + 1 for n in owners})
        with self._replaying("a difference", [subject.targets[n].function for n in owners]) as has_time:
            if has_time and (example := self._confirmer.difference(report)):
                examples.update(dict.fromkeys(owners, example))


def _statement(side: Side, place: Place) -> tuple[str, str]:
    lines = side.version.text(place.path).split("\n")
    return place.function, re.sub(r"\s+", "", lines[place.line - 1]) if place.line <= len(lines) else ""
