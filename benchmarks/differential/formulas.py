"""Sets symbolic execution against the truth with no checker: given an input, its formulas must retell that run."""

import random
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.differential.truth import Run, Subject
from bot.c.load import load
from bot.verify.formula.model import Model
from bot.verify.formula.terms import Term, cone
from bot.verify.libc import library
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.executor import execute
from bot.verify.symbolic.trace import INITIALISED, Check, Plan, Remark, Site, TooLarge, Trace

_INPUTS_TRIED = 16


def mistakes(subject: Subject, folder: Path) -> Iterator[str]:
    rng = random.Random(subject.seed)
    program = load(subject.write(folder), subject.insertions)
    plan = Plan(rng.choice((2, 5, 9)), effort=60_000, tidy=rng.random() < 0.5)
    try:
        trace = execute(Code(program, library(64)), "main", plan, time.monotonic() + 60, lambda: False)
    except TooLarge:
        return
    numbers = [read.value for read in trace.remarks("input") if read.detail == "signed" and read.value]
    variables: list[Term] = [next(term for term in cone([number]) if term.op == "var") for number in numbers]
    for inputs in rng.sample(sorted(subject.runs), _INPUTS_TRIED):
        if mistake := _retell(
            trace, Model(dict(zip(variables, inputs, strict=True))), subject.runs[inputs], subject.is_complete
        ):
            yield f"formula, k={plan.k}, on {inputs}: {mistake}"
            return


def _retell(trace: Trace, model: Model, run: Run, complete: bool) -> str | None:
    events = list(reversed(run.events))
    for step in trace.steps:
        if not model[step.guard]:
            continue
        if isinstance(step, Remark) and step.kind == "cut":
            return f"cut after only {run.rounds} rounds" if run.rounds <= (trace.plan.k or 0) else None
        if isinstance(step, Remark) and step.kind in ("loose", "stuck"):
            return None
        if not isinstance(step, Check):
            continue
        if isinstance(step.key, int):
            line, event = trace.claims[step.key].at.line, events.pop() if events else None
            if event is None or event.line != line:
                return f"line {line} is reached, where the program gets to {event.line if event else 'its end'}"
            if not (step.unsure and model[step.unsure]) and model[step.holds] != event.value:
                return f"line {line} {'fails' if event.value else 'holds'} in the formula only"
        elif step.key == INITIALISED:
            if not model[step.holds]:
                return "an uninitialised read in the formula only" if complete else None
        elif not model[step.holds]:
            real = isinstance(step.key, Site) and run.defective and not events
            return None if real else f"{step.key or 'an assumption'} fails in the formula only"
    if events:
        return f"line {events[-1].line} is reached in the program only"
    return "a defect is missed" if run.defective else None
