"""Writes the facts into a generated program, so that the report speaks of the file that its user gets."""

from dataclasses import replace

from bot.c.project import standard_of
from bot.cospec.edits import line_map
from bot.facts.fact import Committed, Fact
from bot.facts.writing import add_facts
from bot.outcome import FileOutcome
from bot.steps.running import command_for
from bot.steps.subject import Subject
from bot.steps.summing import new_facts, sum_up
from bot.verify.results import Condition, Verdict


def embed(subject: Subject) -> FileOutcome:
    facts = new_facts(subject)
    text = add_facts(subject.text, facts, standard_of(subject.request.source))
    move, final = line_map(subject.text, text), subject.rewritten(text)

    def moved_conditions(given: tuple[Condition, ...]) -> tuple[Condition, ...]:
        return tuple(replace(condition, line=move(condition.line)) for condition in given)

    def moved_fact(fact: Fact) -> Fact:
        return replace(fact, line=move(fact.line), given=moved_conditions(fact.given))

    def moved(verdict: Verdict) -> Verdict:
        example = verdict.counterexample
        if (
            example and verdict.key in subject.blamed and subject.proposals.claim(verdict.key)
        ):  # its command cuts the file at the claim's line
            example = replace(example, command=command_for(final, verdict.key, example))
        line, end_line, given = move(verdict.line), move(verdict.end_line), moved_conditions(verdict.given)
        return replace(verdict, line=line, end_line=end_line, given=given, counterexample=example)

    result = replace(
        subject.result,
        assertions=tuple(map(moved, subject.result.assertions)),
        defects=tuple(replace(defect, line=move(defect.line)) for defect in subject.result.defects),
    )
    standings = tuple(
        replace(each, fact=replace(each.fact, line=move(each.fact.line), end_line=move(each.fact.end_line)))
        for each in subject.standings
    )
    # The verdicts of the facts that were committed before go by those facts' new lines.
    keys = {old.fact.key: new.fact.key for old, new in zip(subject.standings, standings, strict=True)}
    result = replace(
        result, assertions=tuple(replace(each, key=keys.get(each.key, each.key)) for each in result.assertions)
    )
    committed = Committed(tuple(each.fact for each in standings), waivers=final.committed.waivers)
    final = replace(
        final,
        result=result,
        committed=committed,
        standings=standings,
        blamed=subject.blamed,
        decisions={key: replace(each, verdict=moved(each.verdict)) for key, each in subject.decisions.items()},
        mined=tuple(map(moved_fact, subject.mined)),
    )
    return sum_up(final, list(map(moved_fact, facts)))
