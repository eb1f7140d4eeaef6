"""What runs have shown of a change."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from bot.c.project.includes import read_file
from bot.c.source import Source
from bot.errors import Cancelled, FactbotError
from bot.facts import reading
from bot.outcome import Effort, FunctionChange, Place, ProjectTest, RunFinding

_WEIGHTS = {"tested": 1, "same": 2, "differs": 3}


@dataclass(frozen=True)
class Observed:
    changes: tuple[FunctionChange, ...] = ()
    findings: tuple[RunFinding, ...] = ()
    tests: tuple[ProjectTest, ...] = ()
    remarks: tuple[str, ...] = ()
    scenarios: Effort = field(default_factory=Effort)
    problems: tuple[str, ...] = ()  # failures of factbot's own

    def __or__(self, other: "Observed") -> "Observed":
        changes = {(change.path, change.function): change for change in self.changes}
        for change in other.changes:
            key = (change.path, change.function)
            changes[key] = _joined(changes[key], change) if key in changes else change
        known = {(finding.rule, finding.at) for finding in self.findings}
        findings = (*self.findings, *(each for each in other.findings if (each.rule, each.at) not in known))
        effort = max(self.scenarios, other.scenarios, key=lambda each: each.runs)
        tests, remarks, problems = (
            self.tests + other.tests,
            self.remarks + other.remarks,
            self.problems + other.problems,
        )
        return Observed(tuple(changes.values()), findings, tests, remarks, effort, problems)

    @property
    def broken(self) -> set[tuple[str, str]]:
        """The path and name of each function in which the change brings a bug."""
        places = (each.cause or each.at for each in self.findings if each.fails)
        return {(place.path, place.function) for place in places}


def guarded(doing: str, step: Callable[[], Observed]) -> Observed:
    """A step that fails does not take the other steps' results with it."""
    try:
        return step()
    except Exception as error:
        if isinstance(error, Cancelled) or os.environ.get("FACTBOT_DEBUG"):
            raise
        said = str(error) if isinstance(error, FactbotError) else repr(error)
        return Observed(problems=(f"factbot failed while {doing}: {said[:300]}",))


def _joined(first: FunctionChange, second: FunctionChange) -> FunctionChange:
    """A replayed difference outweighs all else, a proof included."""
    ran = [set(each.unreached_lines) for each in (first, second) if each.runs]
    unreached = tuple(sorted(set.intersection(*ran))) if ran else first.unreached_lines or second.unreached_lines
    best = max(first, second, key=lambda each: (_WEIGHTS.get(each.status, 0), bool(each.runs)))
    reason = None if best.status in _WEIGHTS or (ran and best.status == "new") else first.reason or second.reason
    unreached = () if best.status == "same" else unreached
    return replace(best, runs=first.runs + second.runs, unreached_lines=unreached, reason=reason)


def blame(change: FunctionChange, line: int | None = None) -> Place:
    """The edited line to answer for what a function now does: its own nearest to `line`, or a macro's."""
    if change.origin:
        return replace(change.origin, function=change.function)
    lines = change.changed_lines or (change.line,)
    nearest = lines[0] if line is None else min(lines, key=lambda each: (abs(each - line), each))
    return Place(change.path, nearest, change.function)


def with_sources(findings: Iterable[RunFinding], project: Source) -> tuple[RunFinding, ...]:
    """Adds the text of each one's line, and a waiver that stands there or at its cause."""
    completed = []
    for finding in findings:
        places = (finding.at, finding.cause or finding.at)
        texts = [read_file(project, place.path).text for place in places]
        waivers = (reading.read(text).waiver_for(place.line) for place, text in zip(places, texts, strict=True))
        source = "".join(texts[0].split("\n")[finding.at.line - 1 : finding.at.line])
        completed.append(replace(finding, source=source, waiver=next(filter(None, waivers), None)))
    return tuple(completed)
