"""The last word on each changed function's status."""

import shlex
from dataclasses import replace

from bot.outcome import Difference, FunctionChange, Outcome
from bot.report.note import Note
from bot.report.report import Report

HAS_A_BUG = "the change brings a bug here, which has to be mended before the rest can be compared"


def with_bugs_outweighing(outcome: Outcome, base: Outcome) -> Outcome:
    """A function in which the change brings a bug is neither `same` nor `tested`, whatever else was seen."""
    notes = Report.of(outcome, base=base).notes
    bugs = {note.blamed: note for note in reversed(notes) if note.is_bug and not note.inherited}
    replayed = {finding.example for finding in outcome.run_findings if finding.alarm == "fails"}

    def settled(change: FunctionChange) -> FunctionChange:
        bug = bugs.get((change.path, change.function))
        if bug is None or change.status in ("differs", "new", "removed"):
            return change
        change = replace(change, k=None, given=())
        if bug.example in replayed:
            return replace(change, status="differs", reason=None, example=_as_difference(bug))
        return replace(change, status="unknown", reason=HAS_A_BUG)

    return replace(outcome, changes=tuple(map(settled, outcome.changes)))


def _as_difference(bug: Note) -> Difference:
    """Its run was replayed on both versions, and the base was clean."""
    assert bug.example is not None
    before = "no fault"
    said = f"echo {shlex.quote(before)} || echo {shlex.quote(bug.what)}"
    command = f"(\n{bug.example.command}\n) >/dev/null 2>&1 && {said}"
    if bug.example.test:
        return Difference(bug.example.test, before, bug.what, command)
    return Difference(bug.example.command or "", before, bug.what, command, language="sh")
