"""Which of the proved facts a review offers."""

from dataclasses import replace

from bot.facts.fact import Fact
from bot.outcome import FileOutcome, Outcome
from bot.review.git.diff import Diff


def best_facts(outcome: Outcome, diff: Diff, most: int) -> Outcome:
    """Each file's best comes before any file's second best, and what can be accepted with a click before the rest."""
    ranked = sorted(
        (fact.origin == "assert", not diff.patch(file.path).covers(fact.line, fact.line), rank, number)
        for number, file in enumerate(outcome.files)
        for rank, fact in enumerate(file.facts)
    )
    chosen = {(number, rank) for *_, rank, number in ranked[:most]}
    files = (
        _offering(file, [fact for rank, fact in enumerate(file.facts) if (number, rank) in chosen])
        for number, file in enumerate(outcome.files)
    )
    return replace(outcome, files=tuple(files))


def _offering(file: FileOutcome, facts: list[Fact]) -> FileOutcome:
    """A claim of our own that is not on offer, and supports no property, is of no use to the reader."""
    dropped = {(fact.line, fact.predicate) for fact in file.facts if fact not in facts}
    supporting = {claim.id for stated in file.properties for claim in stated.claims}
    claims = tuple(
        claim
        for claim in file.result.assertions
        if claim.origin != "proposed" or claim.id in supporting or (claim.line, claim.predicate) not in dropped
    )
    return replace(file, facts=tuple(facts), result=replace(file.result, assertions=claims))
