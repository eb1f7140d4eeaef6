"""Sets symbolic execution against the truth with no checker: given an input, its formulas must retell that run.

What the input does not settle is unknown, and agrees with anything.
"""

import random
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.differential.truth import Run, Subject
from bot.c.load import load
from bot.verify.libc import library
from bot.verify.replay.input_values import InputValues
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.executor import execute
from bot.verify.symbolic.trace import INITIALISED, Check, Plan, Remark, Site, TooLarge, Trace

_INPUTS_TRIED = 24


def mistakes(subject: Subject, folder: Path, counts: Counter[str] | None = None) -> Iterator[str]:
    rng = random.Random(subject.seed)
    program = load(subject.write(folder), subject.insertions)
    if program.hazards:
        return
    plan = Plan(rng.choice((2, 5, 9)), effort=60_000, tidy=rng.random() < 0.5)
    try:
        trace = execute(Code(program, library(64)), "main", plan, time.monotonic() + 60, lambda: False)
    except TooLarge:
        return
    numbers = [read.value for read in trace.remarks("input") if read.detail == "signed"][:3]
    for inputs in rng.sample(sorted(subject.runs), _INPUTS_TRIED):
        values = InputValues(trace, " ".join(map(str, inputs)).encode(), {})
        for number in filter(None, numbers):  # so that they are taken in order
            values[number]
        try:
            mistake = _retell(trace, values, subject.runs[inputs], subject.is_complete)
        except _Lost:
            continue
        if mistake:
            yield f"formula, k={plan.k}, on {inputs}: {mistake}"
            return
        if counts is not None:
            counts["retold"] += 1


class _Lost(Exception):
    """From here on, the formula does not claim to know what the run does."""


def _retell(trace: Trace, values: InputValues, run: Run, complete: bool) -> str | None:
    events, sees_defects = list(reversed(run.events)), True
    for step in trace.steps:
        happens = values[step.guard]
        if happens == 0:
            continue
        if isinstance(step, Remark):
            if step.kind == "cut" and happens and run.rounds <= (trace.plan.k or 0):
                return f"cut after only {run.rounds} rounds"
            if step.kind in ("cut", "stuck") or (step.kind == "loose" and "long" in str(step.detail)):
                raise _Lost
            sees_defects &= step.kind != "unchecked"
            if step.kind == "allocation" and step.value:
                values.give(step.value, 0)
            elif step.kind == "prefer" and step.value:
                values.choose_ordinary_outcome(step.value)
        if not isinstance(step, Check):
            continue
        holds = None if step.unsure and values[step.unsure] != 0 else values[step.holds]
        if isinstance(step.key, int):
            if happens is None or (run.defective and not events and not sees_defects):
                raise _Lost
            line, event = trace.claims[step.key].at.line, events.pop() if events else None
            if event is None or event.line != line:
                return f"line {line} is reached, where the program gets to {event.line if event else 'its end'}"
            if holds not in (None, event.value):
                return f"line {line} {'fails' if event.value else 'holds'} in the formula only"
        elif holds is None or (happens is None and not holds):
            sees_defects &= not isinstance(step.key, Site)
        elif not holds:
            if isinstance(step.key, Site) and run.defective and not events:
                return None
            if step.key == INITIALISED and not complete:
                raise _Lost
            return f"{step.key or 'an assumption'} fails in the formula only"
    if events:
        return f"line {events[-1].line} is reached in the program only"
    return "a defect is missed" if run.defective and sees_defects else None
