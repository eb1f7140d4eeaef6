"""Holds symbolic execution to gcc: on one input, a trace and a real run must visit the same claims and agree on them.

A trace allows more than the program does, so it is evaluated in three-valued logic. The only variables with a value
are those that the input settles. All others, such as uninitialised memory, addresses and `rand()`, are unknown, and so
is what depends on them. The walk ends at the first thing that may be a defect, an approximation or a cut. What it has
worked out by then is true of every run that the trace allows on that input, so a real run that differs is one that the
trace leaves out, and nothing proved from the trace can be trusted.
"""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from bot.verify.formula.terms import Term
from bot.verify.native.runs import Input, Run
from bot.verify.replay.input_values import InputValues
from bot.verify.symbolic import remarks
from bot.verify.symbolic.remarks import Remark
from bot.verify.symbolic.trace import Check, Step, Trace

_STEPS_PER_CLOCK = 64
# Any other kind of remark ends the walk, and so will one that is added later.
_HARMLESS = (remarks.VISIT, remarks.ALLOCATION, remarks.EDGE, remarks.ACCESS, remarks.VOLATILE)


@dataclass
class Prediction:
    """What a trace says of the run on one input."""

    stdin: bytes = b""
    visited: set[int] = field(default_factory=set)
    failed: set[int] = field(default_factory=set)
    may_visit: set[int] = field(default_factory=set)
    may_fail: set[int] = field(default_factory=set)
    is_complete: bool = False  # it got to the end, so the run visits and fails no other claims

    @property
    def input(self) -> Input:
        return Input(self.stdin)

    @property
    def says_something(self) -> bool:
        return self.is_complete or bool(self.visited)


def predict(
    trace: Trace, example: bytes, deadline: float = math.inf, arguments: Mapping[Term, int] | None = None
) -> Prediction:
    """For an input that is as like `example` as the trace's reads allow. `arguments` are those of a library's entry."""
    return _Walk(trace, InputValues(trace, example, arguments or {})).run(deadline)


def disagreement(trace: Trace, prediction: Prediction, run: Run) -> str | None:
    """A clause that says how the run on `prediction.input` differs. A run that went wrong shows nothing."""
    if run.exit_status is None or run.starved:
        return None
    # An inserted claim also fails by a defect of its own, which a sanitizer may overlook, and a slow one is given up.
    failed = {claim for claim in prediction.failed if trace.claims[claim].origin == "assert"}
    visited = {claim for claim in prediction.visited if trace.claims[claim].origin == "assert"}
    visited |= prediction.visited - prediction.may_fail
    differences = [
        (visited - run.reached.keys(), "does not get to the claim on line {}"),
        (failed - set(run.failed), "passes the assertion on line {}"),
    ]
    if prediction.is_complete:
        differences += [
            (run.reached.keys() - prediction.may_visit, "gets to the claim on line {}"),
            (set(run.failed) - prediction.may_fail, "fails the claim on line {}"),
        ]
    for claims, words in differences:
        if claims:
            on = f"on the input {prediction.stdin[:60].decode('latin-1')!r} " if prediction.stdin else ""
            return f"{on}it {words.format(trace.claims[min(claims)].at.line)}, against what factbot worked out"
    return None


class _Walk:
    def __init__(self, trace: Trace, values: InputValues) -> None:
        self.trace, self.values, self.prediction = trace, values, Prediction()

    def run(self, deadline: float) -> Prediction:
        for position, step in enumerate(self.trace.steps):
            if position % _STEPS_PER_CLOCK == 0 and time.monotonic() > deadline:
                break
            if isinstance(step, Check) and isinstance(step.key, int) and step.unsure and self.values[step.unsure] != 0:
                self.prediction.may_fail.add(
                    step.key
                )  # a defect of the claim's own, in a run that its guard leaves out
            happens = self.values[step.guard]
            if happens != 0 and not self._follow(step, happens == 1):
                break
        else:
            self.prediction.is_complete = True
        return self.prediction

    def _follow(self, step: Step, surely: bool) -> bool:
        """Tells whether the walk can go on past a step that the run takes, or may take."""
        prediction, values = self.prediction, self.values
        if isinstance(step, Remark):
            return self._remark(step, surely)
        if not isinstance(step, Check):
            return False
        if not isinstance(step.key, int):
            return values[step.holds] == 1 or (step.key is None and values[step.holds] is None)
        holds = None if step.unsure and values[step.unsure] != 0 else values[step.holds]
        prediction.may_fail.update([step.key] * (holds != 1))
        prediction.failed.update([step.key] * (holds == 0 and surely))
        return True

    def _remark(self, step: Remark, surely: bool) -> bool:
        prediction, values = self.prediction, self.values
        if step.kind == remarks.VISIT:
            prediction.may_visit.add(step.detail)
            prediction.visited.update([step.detail] * surely)
            if step.detail in self.trace.plan.skipped or step.detail in self.trace.unfinished:
                prediction.may_fail.add(step.detail)
        elif step.kind == remarks.INPUT:
            text = values.spelling(step) if surely else None
            prediction.stdin += text or b""
            return text is not None
        elif step.kind == remarks.ALLOCATION and step.value:
            values.give(step.value, 0)
        elif step.kind == remarks.PREFER and step.value:
            if step.detail != "small":
                values.choose_ordinary_outcome(step.value)
            # Unless an input is faithful to the trace, libc will read something else from it.
            return step.detail != "faithful" or values[step.value] == 1
        return step.kind in _HARMLESS
