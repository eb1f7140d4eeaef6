"""Adds what the model's scenarios and claims showed to the runs, and then the model's opinion of it all."""

import posixpath
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bot.c.project.includes import mentioned
from bot.c.syntax.identifiers import called
from bot.cospec import assessment, listing, quoting
from bot.cospec.assessment import Assessment, ShownAlarm, ShownDifference
from bot.cospec.code import Hidden
from bot.cospec.model import Model
from bot.outcome import Difference, FunctionChange, Opinion, RunFinding
from bot.report import words
from bot.review.model_scenarios import Seen, printing_truth
from bot.review.runs.observed import Observed
from bot.review.selection import touched_c
from bot.review.versions import Versions
from bot.steps.regressing import Regression

MOST_FURTHER = 2  # examples for one function, beside its first
LONGEST_TEST = 4_500  # characters
_NEVER_RULED_OUT = ("test", "fact")


@dataclass(frozen=True)
class Question:
    description: str
    diff: str
    differences: dict[Difference, ShownDifference]
    alarms: dict[RunFinding, ShownAlarm]


@dataclass(frozen=True)
class Assessed:
    changes: tuple[FunctionChange, ...]
    findings: tuple[RunFinding, ...]
    promised_same: str = ""


def joined(observed: Observed, seen: Seen, regressions: Sequence[Regression]) -> Observed:
    for tested in seen.tested:
        observed |= Observed((tested,))
    gravest = {each.at: each for each in sorted(seen.findings, key=lambda each: each.alarm != "fails")[::-1]}
    observed |= Observed(findings=tuple(gravest.values()))
    changes = {(each.path, each.function): each for each in observed.changes}
    changed = {name for _, name in changes}
    differences = list(seen.differences)
    for each in regressions:
        # An invariant or a scenario is of no one function: it goes to a changed one that its test calls, or leads to.
        names = {each.verdict.function} if each.base_line else {each.verdict.function, *called(each.example.test or "")}
        near = (
            key
            for key, change in changes.items()
            if key[1] in names or (not each.base_line and names & {*change.related})
        )
        key = min(
            near,
            key=lambda key: (key[1] != each.verdict.function, key[0] != each.path, key[1] not in names),
            default=("", ""),
        )
        change = changes.get(key)
        # A static function may have changed together with its callers, so that nobody else sees a difference.
        if change and change.status != "same" and not (each.is_private and changed & {*change.related} - {key[1]}):
            differences.append((key, _as_difference(each)))
    for key, difference in differences:
        change = changes[key]
        if change.example is None:
            changes[key] = replace(change, status="differs", example=difference, reason=None, k=None, given=())
        elif len(change.further) < MOST_FURTHER and _results(difference) not in map(_results, change.examples):
            changes[key] = replace(change, further=(*change.further, difference))
    return replace(observed, changes=tuple(changes.values()))


def question(versions: Versions, observed: Observed, seen: Seen, description: str, hidden: Hidden) -> Question | None:
    """None if no answer could change the review."""
    differences = {
        example: ShownDifference(change.function, _told(example))
        for change in (observed.changes if description.strip() else ())
        for example in change.examples
    }
    alarms = {}
    for finding in observed.findings:
        if finding.alarm != "older" and finding.example.test and finding.rule not in _NEVER_RULED_OUT:
            is_models = finding in seen.findings
            comments = {} if finding.example.failed_allocation else _comments(versions, finding)
            if comments or is_models:
                alarms[finding] = ShownAlarm(_told_of(finding), comments, is_models)
    if not (differences or alarms):
        return None
    paths = sorted((path for path in touched_c(versions.diff) if not hidden(path)), key=versions.is_test)
    diff = listing.diff((path, versions.base_text(path), versions.text(path), ()) for path in paths)
    return Question(description, diff, differences, alarms)


def assessed(model: Model, observed: Observed, asked: Question | None) -> Assessed:
    if asked is None:
        return Assessed(observed.changes, observed.findings)
    differences, alarms = list(asked.differences), list(asked.alarms)
    said = assessment.assess(
        model, asked.description, asked.diff, list(asked.differences.values()), list(asked.alarms.values())
    )
    opinions = {differences[at]: Opinion(each.intended, each.reason, each.quote) for at, each in said.readings.items()}

    def with_opinions(change: FunctionChange) -> FunctionChange:
        examples = [replace(each, opinion=opinions.get(each)) for each in change.examples]
        # The first example is the one that the function's line tells of.
        examples.sort(key=lambda each: each.opinion is None or each.opinion.intended)
        return replace(change, example=examples[0], further=tuple(examples[1:])) if examples else change

    findings = (_weighed(each, alarms.index(each), said) if each in alarms else each for each in observed.findings)
    return Assessed(tuple(map(with_opinions, observed.changes)), tuple(filter(None, findings)), said.promised_same)


def _weighed(finding: RunFinding, number: int, said: Assessment) -> RunFinding | None:
    # A description that denies any change is set beside the difference, and promises no one result.
    quote, same = finding.quote, said.promised_same
    is_general = bool(quote and same) and (quote in same or same in quote)
    if number in said.misuses or (finding.rule == "promise" and (is_general or number in said.ruled_out)):
        return None
    if excuse := said.ruled_out.get(number):
        example = replace(finding.example, needs=finding.example.needs or excuse.argument)
        return replace(finding, alarm="warning", example=example, quote=excuse.by.words, quoted_from=excuse.by.source)
    return finding


def _results(example: Difference) -> tuple[str, ...]:
    return example.before, example.after, example.subject if example.claim else ""


def _as_difference(regression: Regression) -> Difference:
    verdict, example = regression.verdict, regression.example
    # The command puts the claim on a line by its number.
    command = printing_truth(example.command) if example.command and regression.base_line == verdict.line else None
    test = example.test or "\n".join(map(": ".join, words.inputs(example)))
    claim = " ".join(regression.sentence.split()) or verdict.predicate
    return Difference(
        test, "true", "false", command, verdict.predicate, language="c" if example.test else "text", claim=claim
    )


def _told(example: Difference) -> str:
    subject = example.subject or "the result"
    return f"{example.test[:LONGEST_TEST]}\n\nObserved: {subject}\nBefore: {example.before}\nAfter: {example.after}"


def _told_of(finding: RunFinding) -> str:
    what = f"{finding.rule} in {finding.at.function}, at `{finding.source.strip()}`: {finding.message}"
    if finding.rule == "promise":
        what = f'Its assertion of `{finding.message}` fails. It stands for the words "{finding.quote}"'
    return f"{(finding.example.test or '')[:LONGEST_TEST]}\n\nAfter the change: {what}"


def _comments(versions: Versions, finding: RunFinding) -> dict[str, str]:
    """On the functions that the test calls, in the files of the fault and the headers that those name."""
    places = (finding.at, finding.cause or finding.at)
    included = {posixpath.basename(name[1:-1]) for place in places for name in mentioned(versions.text(place.path))}
    headers = (path for path in versions.diff.after if posixpath.basename(path) in included)
    names = called(finding.example.test or "")
    return quoting.comments_on(names, versions.head(places[0].path), (*(each.path for each in places), *headers))
