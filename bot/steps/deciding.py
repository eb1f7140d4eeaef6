"""Hands a file's claims to the verifier, and judges its committed facts by the verdicts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from bot.c.source import Insertion
from bot.facts import reading, standing
from bot.facts.fact import Fact
from bot.facts.layout import Layout, layout_of
from bot.steps import contracting
from bot.steps.budget import Budget
from bot.steps.subject import Subject
from bot.verify import engine
from bot.verify.request import Request
from bot.verify.results import FileResult

KEPT_FOR_RETRIES = 0.4  # of the budget, when a committed fact's tag names another scope than this run's
LEAST_SECONDS = 0.5  # worth starting the verifier for


def decide(subjects: Sequence[Subject], budget: Budget) -> list[Subject]:
    subjects = contracting.decide(subjects, budget)
    readable = [subject for subject in subjects if subject.result.error is None and not _is_answered(subject)]
    facts = [fact for subject in readable for fact in subject.committed.facts if fact.form == "point"]
    retries_likely = any(fact.reduced or (fact.k is not None and fact.k != budget.options.k) for fact in facts)
    options = budget.narrowed([subject.path for subject in readable], 1 - KEPT_FOR_RETRIES * retries_likely)
    with budget.running():
        results = iter(engine.verify_all([request_for(subject) for subject in readable], options) if readable else ())
    return [
        subject
        if subject.result.error
        else _judged(subject, subject.result if _is_answered(subject) else next(results), budget)
        for subject in subjects
    ]


def _is_answered(subject: Subject) -> bool:
    verdicts = [decision.verdict for decision in subject.decisions.values()]
    is_settled = any(verdict.is_fact or verdict.is_confirmed_failure for verdict in verdicts)
    return subject.is_question and (is_settled or not subject.proposals.claims)


def request_for(subject: Subject) -> Request:
    request, proposals, facts = subject.request, subject.proposals, subject.committed.facts
    proposed = (claim.insertion for claim in proposals.claims)
    return replace(
        request,
        insertions=(*request.insertions, *reading.insertions(facts, subject.text), *proposed),
        invariants=(*request.invariants, *_listed_invariants(facts, subject), *proposals.invariants),
        reduced={**request.reduced, **proposals.reduced},
    )


def _judged(subject: Subject, result: FileResult, budget: Budget) -> Subject:
    budget.charge(subject.path, result.seconds)
    if result.error:
        return replace(subject, result=result)
    result = contracting.with_decisions(subject, result)
    standings = standing.judge_all(subject.committed.facts, result.assertions)
    retries = standing.retries(standings, budget.options.k)
    for index, retry in enumerate(retries):
        options = replace(budget.narrowed([subject.path], 1 / (len(retries) - index)), k=retry.k)
        if options.budget < LEAST_SECONDS:
            continue
        request = replace(
            subject.request,
            insertions=reading.insertions(retry.facts, subject.text),
            invariants=_listed_invariants(retry.facts, subject),
            reduced=retry.reduced,
            changed_lines=frozenset(fact.line for fact in retry.facts),
        )
        with budget.running(subject.path):
            again = engine.verify(request, options)
        standings = standing.merge(standings, standing.judge_all(retry.facts, again.assertions))
        result = replace(result, seconds=result.seconds + again.seconds, cached=result.cached and again.cached)
    settled = {each.verdict.key: each.verdict for each in standings if each.verdict}
    verdicts = tuple(settled.get(verdict.key, verdict) for verdict in result.assertions)
    subject = replace(subject, result=replace(result, assertions=verdicts), standings=standings)
    return contracting.without_idle_guesses(subject, budget)


def _listed_invariants(facts: Iterable[Fact], subject: Subject) -> tuple[Insertion, ...]:
    """A comment names only the function, so each is guessed at every loop there. Those that do not hold are dropped."""
    listed = dict.fromkeys(invariant for fact in facts for invariant in fact.invariants)
    return tuple(
        Insertion(f"invariant:listed:{number}:{line}", line, predicate, speculative=True)
        for number, (function, predicate) in enumerate(listed)
        for line in _loop_bodies(layout_of(subject.text), function)
    )


def _loop_bodies(layout: Layout, name: str) -> Iterator[int]:
    for function in layout.functions:
        if function.name == name:
            for line in sorted({token.line for token in layout.code[function.opening : function.closing + 1]}):
                place = layout.place_above(line)
                if place and place.within and not place.earlier and place.within[-1][0].kind in ("for", "while", "do"):
                    yield line
