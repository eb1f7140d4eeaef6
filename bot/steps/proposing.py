"""Gathers claims about existing code, from the model and by mining."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from bot.cospec import background, claims
from bot.cospec.claims import Brief
from bot.cospec.code import Code, Hidden, nothing_hidden
from bot.cospec.mining import mine
from bot.cospec.model import MAX_CALLS_AT_ONCE, Model
from bot.cospec.proposals import Gloss, Proposal, Proposals
from bot.errors import Cancelled, FactbotError
from bot.steps import contracting
from bot.steps.budget import Budget
from bot.steps.deciding import request_for
from bot.steps.subject import Subject
from bot.verify import engine
from bot.verify.results import Verdict

LEAST_FILES = 4  # that the model is asked about, however small the budget
MINING_SHARE = 1 / 6
BESIDE_THE_MODEL = 1 / 3  # of the budget, for mining contracts
SPARE_FOR_INVARIANTS = 0.5  # of the budget: with less left, the file is hard and a second pass would not finish
MOST_OPEN_CLAIMS = 20
LEAST_SECONDS_PER_FILE = 2  # so the budget of the whole run says how many files are worth asking the model about


def propose(subjects: Sequence[Subject], model: Model | None, brief: Brief, budget: Budget) -> list[Subject]:
    """Mines while the model thinks."""
    turns = threading.Semaphore(MAX_CALLS_AT_ONCE)
    total = budget.options.total_budget
    affordable = len(subjects) if total is None else max(LEAST_FILES, int(total / LEAST_SECONDS_PER_FILE))

    def ask(number: int, subject: Subject) -> Proposals:
        if model is None or subject.result.error:
            return Proposals()
        if number >= affordable:
            return Proposals(notes=(f"The model was not asked: the budget covers the first {affordable} files.",))
        with turns:
            if model.cancel is not None and model.cancel.is_set():
                raise Cancelled
            try:
                code = Code.of(subject.request.source, subject.request.base, brief.hidden)
            except FactbotError:
                return Proposals()  # verifying the file will say what is wrong with it
            budget.tell(subject.path, "asking the model for claims")
            return claims.propose(model, code, brief, subject.request.changed_lines)

    asked = [background.start(partial(ask, number, subject)) for number, subject in enumerate(subjects)]
    if model is None:
        subjects = contracting.mine(subjects, budget)
    else:
        # In the time that the model takes anyway, which leaves each file's own budget to what it proposes.
        aside = Budget(budget.narrowed([subject.path for subject in subjects], BESIDE_THE_MODEL))
        with budget.running():
            subjects = contracting.mine(subjects, aside)
    mined = [_mined(subject, budget, len(subjects)) for subject in subjects]
    for subject, future in zip(subjects, asked, strict=True):
        if model and not future.done():
            budget.tell(subject.path, "waiting for the model")
    answers = [background.finish(future, budget.options.cancel) for future in asked]
    return [
        replace(subject, proposals=subject.proposals + said + found, claims=subject.claims + said.library)
        for subject, said, found in zip(subjects, answers, mined, strict=True)
    ]


def widen(subjects: Sequence[Subject], model: Model, budget: Budget, hidden: Hidden = nothing_hidden) -> list[Subject]:
    """One more round of invariants for the model's claims that stayed bounded or undecided, where time is spare."""

    def ask(subject: Subject) -> Proposals:
        if (verdicts := _open_claims(subject)) and _has_time(subject, budget):
            budget.tell(subject.path, "asking the model for loop invariants")
            with model.tolerated():
                code, tried = Code.of(subject.request.source, hidden=hidden), subject.proposals.invariants
                return Proposals(invariants=claims.more_invariants(model, code, verdicts[:MOST_OPEN_CLAIMS], tried))
        return Proposals()

    asked = [background.start(partial(ask, subject)) for subject in subjects]
    return [
        _tried_again(subject, more, budget) if (more := background.finish(future, model.cancel)).invariants else subject
        for subject, future in zip(subjects, asked, strict=True)
    ]


def _mined(subject: Subject, budget: Budget, files: int) -> Proposals:
    if subject.result.error or not budget.left(subject.path):
        return Proposals()
    options = budget.narrowed([subject.path])
    if options.total_budget is not None:
        options = replace(options, budget=min(options.budget, options.total_budget / files))
    budget.tell(subject.path, "looking for candidate facts")
    # A flat charge leaves the verifier the same budget on every run, which its cache needs.
    with budget.running(subject.path, at_least=MINING_SHARE * options.budget):
        candidates = mine(subject.request, options)
    return Proposals(
        claims=tuple(
            Proposal(each.insertion, Gloss(each.sentence), needs_all_runs=each.needs_all_runs) for each in candidates
        )
    )


def _has_time(subject: Subject, budget: Budget) -> bool:
    return budget.left(subject.path) >= SPARE_FOR_INVARIANTS * budget.options.budget


def _open_claims(subject: Subject) -> list[Verdict]:
    return [
        verdict
        for verdict in subject.result.assertions
        if subject.proposals.claim(verdict.key) and not subject.is_mined(verdict) and not verdict.rejected
        if verdict.status == "unknown" or (verdict.is_fact and (verdict.k is not None or verdict.reduced))
    ]


def _tried_again(subject: Subject, more: Proposals, budget: Budget) -> Subject:
    subject = replace(subject, proposals=subject.proposals + more)
    keys, request = {verdict.key for verdict in _open_claims(subject)}, request_for(subject)
    insertions = tuple(each for each in request.insertions if each.key in keys or each.precondition)
    with budget.running(subject.path):
        again = engine.verify(replace(request, insertions=insertions), budget.narrowed([subject.path]))
    later = {verdict.key: verdict for verdict in again.assertions if verdict.key in keys}
    verdicts = tuple(_better(verdict, later.get(verdict.key, verdict)) for verdict in subject.result.assertions)
    result = replace(subject.result, assertions=verdicts, seconds=subject.result.seconds + again.seconds)
    return replace(subject, result=result)


def _better(first: Verdict, second: Verdict) -> Verdict:
    unbounded = second.k is None and not second.reduced and len(second.given) <= len(first.given)
    return second if second.is_confirmed_failure or (second.is_fact and (unbounded or not first.is_fact)) else first
