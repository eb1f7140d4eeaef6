"""Repairs a generated program, or the claims about it, until nothing fails."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bot.c.source import Insertion
from bot.cospec import drafts
from bot.cospec.code import Code, Hidden, nothing_hidden
from bot.cospec.diagnosis import Failure, Remedy, diagnose
from bot.cospec.edits import edited
from bot.cospec.model import Model
from bot.cospec.proposals import Proposal
from bot.cospec.synthesis import Specification, Task
from bot.facts.fact import Fact
from bot.facts.layout import layout_of
from bot.outcome import Example, Retraction
from bot.steps.budget import Budget
from bot.steps.deciding import decide
from bot.steps.running import run_examples, with_scenarios
from bot.steps.subject import Subject
from bot.verify.results import Counterexample, Defect, Verdict

ROUNDS = 3
FAILURES_AT_ONCE = 8


@dataclass(frozen=True)
class Draft:
    subject: Subject
    examples: tuple[Example, ...]
    repairs: tuple[str, ...] = ()


def repair(
    subject: Subject,
    task: Task,
    specification: Specification,
    model: Model,
    budget: Budget,
    hidden: Hidden = nothing_hidden,
) -> Draft:
    """Each round verifies everything again, and runs the task's examples."""
    subject = with_scenarios(subject, budget)
    examples = run_examples(subject.request.source, specification.examples, budget.options)
    fixed: list[Remedy] = []
    for _ in range(ROUNDS):
        remedies: list[Remedy] = []
        if failures := _failures(subject, examples):
            budget.tell(subject.path, "asking the model for a repair")
            with model.tolerated():
                code = Code.of(subject.request.source, subject.request.base, hidden)
                is_ours = subject.request.changed_lines is None
                remedies = diagnose(
                    model, code, failures[:FAILURES_AT_ONCE], task.description, drafts.objection, whole_file=is_ours
                )
        revised = _revised(subject, remedies)
        if (revised.text, revised.proposals, revised.claims) == (subject.text, subject.proposals, subject.claims):
            break
        budget.renew(subject.path)
        subject = with_scenarios(decide([revised], budget)[0], budget)
        examples = run_examples(subject.request.source, specification.examples, budget.options)
        fixed += [remedy for remedy in remedies if remedy.edits]
    remaining = {failure.identity for failure in _failures(subject, examples)}
    repairs = (
        remedy.explanation or remedy.failure.what for remedy in fixed if remedy.failure.identity not in remaining
    )
    return Draft(subject, examples, tuple(dict.fromkeys(repairs)))


def concluded(subject: Subject, earlier: Sequence[Fact]) -> Subject:
    """A claim that still fails is a bug that remains, and a fact of the previous version that is gone is listed."""
    proved = {(each.function, "".join(each.predicate.split())) for each in subject.result.assertions if each.is_fact}
    lost = [
        Retraction("dropped", fact.function, fact.predicate, "it was a fact of the previous version, and not of this")
        for fact in earlier
        if (fact.function, "".join(fact.predicate.split())) not in proved
    ]
    blamed = frozenset(verdict.key for verdict in subject.refuted)
    return replace(subject, blamed=blamed, retractions=(*subject.retractions, *lost))


def failure_of(subject: Subject, cause: Verdict | Defect) -> Failure:
    claim = subject.proposals.claim(cause.key) if isinstance(cause, Verdict) else None
    intent = subject.intent(cause)
    meaning = intent.text if intent else ""
    meaning += f' In the words of {intent.quoted_from}: "{intent.quote}"' if intent and intent.quote else ""
    if isinstance(cause, Verdict) and (stated := subject.library_claim(cause.key)):
        failure = Failure.of(
            cause, Insertion(stated.key, cause.line, stated.predicate, helpers=stated.helpers), meaning
        )
        about = stated.function or stated.variables
        what = f"This {stated.form} ({about}) was false: {stated.predicate}\n{stated.helpers}"
        return replace(failure, what=what + f"\nIt stands for: {meaning}" * bool(meaning), is_about_calls=True)
    return Failure.of(cause, claim.insertion if claim else None, meaning)


def _failures(subject: Subject, examples: Sequence[Example]) -> list[Failure]:
    lines = subject.request.changed_lines  # of the repository's own file, whose older bugs are not the model's to mend
    written = {function.name for line in lines or () if (function := layout_of(subject.text).function_at(line))}
    confirmed = [
        cause
        for cause in subject.bugs
        if cause.counterexample and cause.counterexample.confirmed and (lines is None or cause.function in written)
    ]
    wrong_outputs = [
        Failure(
            f"The example should print:\n{example.expected}\nIt printed:\n{example.actual}\n{example.note}",
            Counterexample(example.stdin),
            identity=f"example {example.stdin}",
        )
        for example in examples
        if example.state == "failed"
    ]
    broken = [each.verdict for each in subject.standings if each.verdict and each.verdict.is_confirmed_failure]
    return [*wrong_outputs, *(failure_of(subject, cause) for cause in [*confirmed, *broken, *subject.refuted])]


def _revised(subject: Subject, remedies: Sequence[Remedy]) -> Subject:
    claims = {claim.insertion.key: claim for claim in subject.proposals.claims}
    library, retractions = {claim.key: claim for claim in subject.claims}, []
    for remedy in remedies:
        if remedy.blames_code or remedy.failure.claim is None:
            continue
        old, new = remedy.failure.claim, remedy.replacement
        if stated := library.pop(old.key, None):
            function = stated.function
            if new:
                library[new.key] = replace(
                    stated, predicate=new.predicate, helpers=new.helpers, sentence=remedy.sentence
                )
        else:
            function, gloss = claims[old.key].function, claims.pop(old.key).gloss
            if new:
                claims[new.key] = Proposal(new, replace(gloss, sentence=remedy.sentence), function)
        if new != old:
            reason = remedy.explanation or "an input breaks it, and the model says that the code is right"
            predicate, replacement = old.predicate, new.predicate if new else ""
            retractions.append(Retraction("weakened" if new else "dropped", function, predicate, reason, replacement))
    text = subject.text
    if edits := [edit for remedy in remedies for edit in remedy.edits]:
        text = drafts.tidied(subject.request.source, subject.path, edited(text, edits))
    proposals = replace(subject.proposals, claims=tuple(claims.values()))
    revised = replace(
        subject, proposals=proposals, claims=tuple(library.values()), retractions=(*subject.retractions, *retractions)
    ).rewritten(text)
    gone = [
        Retraction("dropped", each.function, each.predicate, "the model changed or removed this assertion in a repair")
        for each in subject.result.assertions
        if each.origin == "assert" and "".join(each.predicate.split()) not in "".join(text.split())
    ]
    return replace(revised, retractions=(*revised.retractions, *gone))
