"""Held before, fails now: the model's claims that an input breaks, tried on the base with that same input.

A contract, an invariant of a type or a fact about several calls is put through the same search for scenarios instead.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from bot.c.load import load
from bot.c.outline import FunctionOutline
from bot.c.project import read_text
from bot.c.source import Insertion, Source
from bot.c.syntax.identifiers import called
from bot.c.syntax.tokens import tokens
from bot.contracts import engine
from bot.contracts.claims import Claim
from bot.cospec.code import Code
from bot.cospec.edits import line_map
from bot.errors import Cancelled, FactbotError, InputError
from bot.facts.layout import layout_of
from bot.steps.budget import Budget
from bot.steps.subject import Subject
from bot.verify.replay import base_version
from bot.verify.replay.observations import input_of
from bot.verify.request import Options
from bot.verify.results import Counterexample, Verdict
from bot.verify.support.scheduler import Stop

MOST_TRIED = 6  # for one file; each costs a build
SECONDS_FOR_ONE = 20.0
SECONDS_OF_SCENARIOS = 10.0


@dataclass(frozen=True)
class Regression:
    path: str
    verdict: Verdict
    example: Counterexample
    sentence: str  # the model's
    base_line: int | None  # of a claim that stands on a line
    is_private: bool  # its function is static


def find(subjects: Sequence[Subject], budget: Budget) -> list[Regression]:
    with budget.running():
        return [each for subject in subjects if subject.refuted for each in _regressions(subject, budget)]


def is_promised(subject: Subject, verdict: Verdict) -> bool:
    intent = subject.intent(verdict)
    return (
        intent is not None
        and intent.stated
        and intent.function in ("", verdict.function, *_called_by(subject, verdict))
    )


def _called_by(subject: Subject, verdict: Verdict) -> set[str]:
    stated = subject.library_claim(verdict.key)
    return called(stated.steps) if stated else set()


def _regressions(subject: Subject, budget: Budget) -> Iterator[Regression]:
    if (base := subject.request.base) is None:
        return
    try:
        before, code = read_text(base), Code.of(subject.request.source)
    except FactbotError:
        return
    move = line_map(subject.text, before)
    for verdict in sorted(subject.refuted, key=lambda each: not is_promised(subject, each))[:MOST_TRIED]:
        claim, example = subject.proposals.claim(verdict.key), verdict.counterexample
        if (stated := subject.library_claim(verdict.key)) and example:
            budget.tell(subject.path, "trying a broken claim on the base")
            if _holds_of_calls(base, stated, budget.options):
                yield Regression(subject.path, verdict, example, stated.sentence, None, False)
            continue
        function, old = code.function(verdict.function), layout_of(before).function_at(line := move(verdict.line))
        if not (claim and example and function and old and old.name == function.name):
            continue
        if is_promised(subject, verdict) or _speaks_of_results(function, verdict):
            budget.tell(subject.path, "trying a broken claim on the base")
            if _holds(base, replace(claim.insertion, line=line), example, budget.options):
                yield Regression(subject.path, verdict, example, claim.gloss.sentence, line, function.static)


def _speaks_of_results(function: FunctionOutline, verdict: Verdict) -> bool:
    """The values that a function works with on its way may change without its callers seeing any difference."""
    returned = [each.expression for each in function.returns if each.line == verdict.line]
    scope = (name for point in function.points if point.line == verdict.line for name in point.scope)
    scratch = {name.name for name in scope if name.kind == "local" and name.type.kind != "pointer"}
    scratch -= {token.text for expression in returned for token in tokens(expression)}
    is_exit = bool(returned) or verdict.line == function.end_line
    words = [token.text for token in tokens(verdict.predicate)]
    bound = {words[at + 2] for at, word in enumerate(words[:-2]) if word in ("FORALL", "EXISTS", "COUNT")}
    members = {at + 1 for at, word in enumerate(words) if word in (".", "->")}
    named = {word for at, word in enumerate(words) if at not in members} - bound
    return function.name == "main" or (is_exit and scratch.isdisjoint(named))


def _holds_of_calls(base: Source, claim: Claim, options: Options) -> bool:
    try:
        return engine.holds_in(base, claim, replace(options, budget=SECONDS_OF_SCENARIOS, require_sandbox=True))
    except InputError:
        return False


def _holds(base: Source, insertion: Insertion, example: Counterexample, options: Options) -> bool:
    """Whether a run of the base gets to the claim, finds it true each time, and ends cleanly."""
    try:
        program = load(base, [insertion], focus_lines=[insertion.line], seconds=SECONDS_FOR_ONE)
    except Cancelled:
        raise
    except FactbotError:
        return False
    index = next((index for index, each in enumerate(program.claims) if each.key == insertion.key), None)
    stop = Stop(options.cancel, time.monotonic() + SECONDS_FOR_ONE)
    # The claim's helpers are the model's code.
    runs = base_version.run_on(
        program, base, example.test, [input_of(example)], replace(options, require_sandbox=True), stop
    )
    return any(index in run.reached and base_version.is_clean(run) for run in runs)
