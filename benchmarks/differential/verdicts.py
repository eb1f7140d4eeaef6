"""Sets factbot's verdicts against the truth."""

import re
from collections.abc import Collection, Iterator
from contextlib import nullcontext
from pathlib import Path

from benchmarks.differential.truth import Event, Run, Subject
from benchmarks.differential.unaided import runs_only_confirm
from bot.verify.engine import verify
from bot.verify.formula.terms import wrap
from bot.verify.request import Options, Request
from bot.verify.results import Counterexample, FileResult, Verdict

_ABOUT_ALIASING = re.compile(r"overlap|distinct|separate|alias")


def verified(subject: Subject, folder: Path, options: Options, proofs_alone: bool) -> FileResult:
    """With `proofs_alone`, no failing run of the compiled program can overrule a wrong proof."""
    with runs_only_confirm() if proofs_alone else nullcontext():
        return verify(Request(subject.write(folder), subject.insertions), options)


def mistakes(subject: Subject, result: FileResult) -> Iterator[str]:
    if result.error:
        yield f"error: {result.error}"
    for verdict in result.assertions:
        if mistake := _mistake(subject, verdict):
            yield f"line {verdict.line}, {verdict.status}, k={verdict.k}: {mistake}"
    yield from (f"check against gcc: {note}" for note in result.notes if "factbot misreads" in note)
    if subject.shows_every_caller and not any(run.defective for run in subject.runs.values()):
        yield from (f"line {defect.line}: false alarm, no caller causes {defect.kind}" for defect in result.defects)
    # The truth has no oracle for leaks, and no allocation fails in it.
    judged = [each for each in result.defects if each.kind != "leak" and not each.counterexample.failed_allocation]
    for defect in judged if subject.is_complete else ():
        run = _run_of(subject, defect.counterexample)
        if run is None or not run.defective:
            yield f"line {defect.line}: false alarm, no {defect.kind} on {defect.counterexample.stdin!r}"
    if result.defect_search.ruled_out and not result.defects and subject.is_complete:
        proposed = {insertion.line for insertion in subject.insertions}
        for inputs, run in subject.runs.items():
            clean = all(event.value or event.line in proposed for event in run.events)
            if clean and run.defective and _within(run.rounds, result.defect_search.k):
                yield f"defects ruled out for k={result.defect_search.k}, but {inputs} has one"
                break


def _mistake(subject: Subject, verdict: Verdict) -> str | None:
    if verdict.rejected:
        return f"rejected: {verdict.reason}"
    # The generated callers pass objects that are large enough, so only aliasing can break a condition on shapes.
    if any(each.kind == "shape" and _ABOUT_ALIASING.search(each.predicate) for each in verdict.given):
        return None
    if verdict.status == "precondition":
        values = ([event.value for event in _visits(run, verdict.line, ())] for run in subject.runs.values())
        broken = subject.is_called_once and any(each[:1] == [1] and 0 in each for each in values)
        return "assumed, though the function itself breaks it" if broken else None
    if verdict.counterexample and subject.shows_every_caller:
        events = (event for run in subject.runs.values() for event in _visits(run, verdict.line, ()))
        return "false alarm, no caller breaks it" if all(event.value for event in events) else None
    if verdict.counterexample and subject.is_complete:
        run = _run_of(subject, verdict.counterexample)
        real = run and any(not event.value for event in _visits(run, verdict.line, ()))
        return None if real else f"false alarm on {verdict.counterexample.stdin!r}"
    if verdict.origin == "assert" and "assert(" not in subject.text.split("\n")[verdict.line - 1]:
        return None  # a macro of the program's own, which has no probe
    given = {condition.line for condition in verdict.given if condition.kind in ("assertion", "precondition")}
    visits = [(inputs, event) for inputs, run in subject.runs.items() for event in _visits(run, verdict.line, given)]
    in_scope = [(inputs, event) for inputs, event in visits if _within(event.rounds, verdict.k)]
    if verdict.status == "unreached" and in_scope:
        return f"reached on {in_scope[0][0]}"
    if verdict.is_fact and subject.is_complete and not visits:
        return "a fact that no run reaches"
    failing = [inputs for inputs, event in in_scope if not event.value]
    return f"FALSE FACT, fails on {failing[0]}" if verdict.is_fact and failing else None


def _within(rounds: int, k: int | None) -> bool:
    return k is None or rounds <= k


def _visits(run: Run, line: int, given: Collection[int]) -> Iterator[Event]:
    """Up to the first failure of a condition."""
    for event in run.events:
        if event.line == line:
            yield event
        if event.line in given and not event.value:
            return


def _run_of(subject: Subject, counterexample: Counterexample) -> Run | None:
    numbers = re.match(r"\s*([-+]?\d++)" * 3, counterexample.stdin, re.ASCII)
    if numbers is None:
        return None
    # As scanf does: clamp to a long, then keep the low 32 bits.
    longs = (max(-(1 << 63), min(int(number), (1 << 63) - 1)) for number in numbers.groups())
    return subject.runs.get(tuple(wrap(number, 32) for number in longs))
