"""From what was decided about a file to what is reported."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from bot.c.project import read_text, standard_of
from bot.c.project.flags import flags_for
from bot.contracts.stating import fact_of
from bot.errors import InputError
from bot.facts import changes, ranking, reading, wording
from bot.facts.fact import Fact
from bot.facts.layout import layout_of
from bot.facts.restating import restatable
from bot.outcome import FileOutcome, Finding, Outcome, Property, Retraction
from bot.steps import contracting
from bot.steps.deciding import request_for
from bot.steps.subject import Subject, site
from bot.verify.results import Defect, Verdict

if TYPE_CHECKING:
    from bot.cospec.model import Model


def outcome(files: Sequence[FileOutcome], model: "Model | None" = None) -> Outcome:
    return Outcome(tuple(files), model.name, model.problems, model.usage) if model else Outcome(tuple(files))


def sum_up(subject: Subject, offered: Sequence[Fact] = ()) -> FileOutcome:
    """`offered` are the new facts. A mined guess that is not among them is not worth a mention."""
    shown = {(fact.line, fact.predicate) for fact in offered}
    dropped = [verdict for verdict in subject.result.assertions if verdict.rejected and verdict.origin == "proposed"]
    kept = [
        verdict
        for verdict in subject.result.assertions
        if verdict not in dropped and not verdict.key.startswith(reading.PRECONDITION_KEY)
        if not subject.is_mined(verdict) or (verdict.line, verdict.predicate) in shown
    ]
    kept += [contracting.verdict_of(fact) for fact in offered if fact in subject.mined]
    kept.sort(key=lambda verdict: verdict.line)
    verdicts = tuple(replace(verdict, id=f"A{number}") for number, verdict in enumerate(kept, 1))
    by_key = {verdict.key: verdict for verdict in verdicts}
    result = replace(subject.result, assertions=verdicts, notes=subject.result.notes + subject.proposals.notes)
    reasons = [
        *((each.function, each.predicate, each.reason) for each in subject.proposals.rejections),
        *(
            (claim.function, each.predicate, each.reason or "")
            for each in dropped
            if (claim := subject.proposals.claim(each.key) or subject.library_claim(each.key))
            and not subject.is_mined(each)
        ),
    ]
    subject = replace(subject, result=result)
    return FileOutcome(
        result=result,
        text=subject.text,
        standard=None if result.error else standard_of(subject.request.source),
        findings=tuple(_finding(subject, cause) for cause in subject.bugs),
        facts=tuple(offered),
        committed=subject.committed,
        standings=tuple(replace(each, verdict=by_key.get(each.fact.key)) for each in subject.standings),
        changes=_changes(subject),
        properties=_properties(subject),
        retractions=(*(Retraction("dropped", *reason) for reason in dict.fromkeys(reasons)), *subject.retractions),
    )


def new_facts(subject: Subject) -> list[Fact]:
    """Worded, sifted and ranked."""
    proved = [verdict for verdict in subject.result.assertions if verdict.is_fact and verdict.origin != "fact"]
    demanding = {claim.insertion.key for claim in subject.proposals.claims if claim.needs_all_runs}
    proved = [verdict for verdict in proved if verdict.k is None or verdict.key not in demanding]
    facts = facts_of(subject, proved)
    halves = ranking.halves_of_equations([f for f, each in zip(facts, proved, strict=True) if subject.is_mined(each)])
    facts = [fact for fact in facts if fact not in halves]
    source, points = subject.request.source, [fact for fact in facts if fact.form == "point"]
    flags = tuple(flags_for(source).for_compiler()) if points else ()
    about_calls = contracting.worth_reading(
        [*(fact for fact in facts if fact.form != "point"), *subject.mined], subject
    )
    return [*about_calls, *ranking.worth_reading(restatable(source, points), subject.text, flags)]


def facts_of(subject: Subject, verdicts: Sequence[Verdict]) -> list[Fact]:
    request = request_for(subject)
    helpers = {insertion.key: insertion.helpers for insertion in request.insertions}
    invariants = {
        guess.key: (function.name, guess.predicate)
        for guess in request.invariants
        if (function := layout_of(subject.text).function_at(guess.line))
    }
    return [_fact(subject, verdict, helpers.get(verdict.key, ""), invariants) for verdict in verdicts]


def _fact(subject: Subject, verdict: Verdict, helpers: str, invariants: Mapping[str, tuple[str, str]]) -> Fact:
    if claim := subject.library_claim(verdict.key):
        fact = fact_of(claim, subject.decisions[claim.key], subject.text)
        return replace(fact, about_task=subject.intent(verdict) is not None)
    sentence = subject.gloss(verdict).sentence
    if not subject.is_mined(verdict):  # a mined claim's sentence is from a template already
        sentence = wording.sentence_for(verdict.predicate, sentence, subject.text, verdict.function, helpers)
    fact = Fact.of(verdict, sentence, helpers, about_task=subject.intent(verdict) is not None)
    return replace(
        fact, invariants=tuple(dict.fromkeys(invariants[key] for key in verdict.invariants if key in invariants))
    )


def _finding(subject: Subject, cause: Verdict | Defect) -> Finding:
    intent = subject.intent(cause) if isinstance(cause, Verdict) and cause.origin == "proposed" else None
    return Finding(
        cause,
        stated_property=intent.text if intent else "",
        quote=intent.quote if intent else "",
        quoted_from=intent.quoted_from if intent else "",
        waiver=subject.waiver_for(cause),
        fix=subject.fixes.get(site(cause)),
    )


def _properties(subject: Subject) -> tuple[Property, ...]:
    properties = []
    for number, intent in enumerate(subject.proposals.intents, 1):
        claims = [verdict for verdict in subject.result.assertions if subject.intent(verdict) == intent]
        facts = facts_of(subject, [verdict for verdict in claims if verdict.is_fact])
        properties.append(Property(f"P{number}", intent.text, tuple(claims), tuple(facts)))
    return tuple(properties)


def _changes(subject: Subject) -> tuple[changes.Change, ...]:
    if subject.request.base is None or subject.result.error:
        return ()
    before = ""  # a base that cannot be read vouches for no fact
    with suppress(InputError):
        before = read_text(subject.request.base)
    return changes.compare(before, subject.text, tuple(flags_for(subject.request.source).for_compiler()))
