"""On someone else's code: which of the model's refuted claims are their bugs, and fixes that can be offered."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from bot import sandbox
from bot.c.outline import compile_error
from bot.c.project import read_text
from bot.c.source import Source
from bot.c.syntax.tokens import comments
from bot.cospec import background
from bot.cospec.code import Code, Hidden, nothing_hidden
from bot.cospec.diagnosis import Remedy, diagnose
from bot.cospec.drafts import STANDARD_INCLUDE, directives, speaks_for_factbot
from bot.cospec.edits import difference, edited, line_map
from bot.cospec.model import Model
from bot.facts.fact import Fact
from bot.facts.standing import covers
from bot.outcome import Fix
from bot.steps.budget import Budget
from bot.steps.deciding import LEAST_SECONDS, decide
from bot.steps.regressing import Regression, is_promised
from bot.steps.repairing import FAILURES_AT_ONCE, failure_of
from bot.steps.running import still_fails
from bot.steps.subject import Subject, site
from bot.steps.summing import new_facts
from bot.verify.results import Defect, Verdict

FIXES_TRIED = 3  # for one file; each costs a verification
LONGEST_FIX = 40  # lines
_MAY_CHANGE = re.compile(rf"{STANDARD_INCLUDE}|define \w+ \d\w*$")


def weigh_failures(
    subjects: Sequence[Subject],
    model: Model,
    description: str,
    offer_fixes: bool,
    budget: Budget,
    *,
    regressions: Sequence[Regression] = (),
    hidden: Hidden = nothing_hidden,
    meanwhile: Callable[[Sequence[Subject]], list[Subject]] = list,
) -> list[Subject]:
    """A refuted claim is a bug only if its author promised it. The model is shown the input, and has a say.

    One that held on the base is a bug unless the model blames the claim. Any other must have been promised by the
    description, and the model must blame the code. `meanwhile` works on the files while the model thinks.
    """
    offer_fixes = offer_fixes and sandbox.status().available  # a fix is the model's code, and has to be run
    held = {(each.path, each.verdict.key) for each in regressions}

    def promised(subject: Subject) -> list[Verdict]:
        return [
            verdict
            for verdict in subject.refuted
            if is_promised(subject, verdict) and (intent := subject.intent(verdict))
            if (subject.path, verdict.key) in held or not intent.function
        ]

    def ask(subject: Subject) -> list[tuple[Verdict | Defect, Remedy]]:
        if suspects := [*promised(subject), *(_fixable(subject) if offer_fixes else ())][:FAILURES_AT_ONCE]:
            budget.tell(subject.path, "asking the model about the failures")
            failures = [failure_of(subject, cause) for cause in suspects]
            with model.tolerated():
                code = Code.of(subject.request.source, subject.request.base, hidden)
                remedies = diagnose(model, code, failures, description, lambda new: _objection(subject.text, new))
                return [(suspects[failures.index(remedy.failure)], remedy) for remedy in remedies]
        return []

    asked = [(promised(subject), background.start(partial(ask, subject))) for subject in subjects]
    weighed = []
    for subject, (suspects, future) in zip(meanwhile(subjects), asked, strict=True):
        answers = background.finish(future, model.cancel)
        said = {cause.key: remedy.blames_code for cause, remedy in answers if isinstance(cause, Verdict)}
        blamed = (each.key for each in suspects if said.get(each.key, (subject.path, each.key) in held))
        subject = replace(subject, blamed=frozenset(blamed))
        guilty = [(cause, remedy) for cause, remedy in answers if remedy.blames_code]
        weighed.append(_with_fixes(subject, guilty, budget) if offer_fixes else subject)
    return weighed


def _fixable(subject: Subject) -> list[Verdict | Defect]:
    return [
        cause
        for cause in subject.bugs
        if cause.counterexample and cause.counterexample.confirmed and not subject.waiver_for(cause)
        if isinstance(cause, Verdict) or not cause.path
    ]


def _objection(original: str, fixed: Source) -> str | None:
    """A fix may not silence factbot, or bring in files."""

    def guarded(text: str) -> list[str]:
        said = [comment.text for comment in comments(text) if speaks_for_factbot(comment.text)]
        return said + [directive for directive in directives(text).values() if not _MAY_CHANGE.match(directive)]

    if guarded(read_text(fixed)) != guarded(original):
        return "a fix may not touch FACT comments, waivers or directives but standard includes and numeric #defines"
    return compile_error(fixed)


def _with_fixes(subject: Subject, guilty: Sequence[tuple[Verdict | Defect, Remedy]], budget: Budget) -> Subject:
    fixes = {}
    texts = {edited(subject.text, remedy.edits): (cause, remedy) for cause, remedy in reversed(guilty) if remedy.edits}
    for text, (cause, remedy) in list(reversed(texts.items()))[:FIXES_TRIED]:
        edit = difference(subject.text, text)
        if text != subject.text and max(edit.end_line - edit.line, len(edit.lines)) <= LONGEST_FIX:
            budget.renew(subject.path)
            budget.tell(subject.path, "verifying a fix")
            if budget.left(subject.path) >= LEAST_SECONDS and _cures(subject, cause, text, budget):
                fixes[site(cause)] = Fix(edit.line, edit.end_line, edit.lines, remedy.explanation)
    return replace(subject, fixes=fixes)


def _cures(before: Subject, cause: Verdict | Defect, text: str, budget: Budget) -> bool:
    """Whether the fixed file passes on that input, has no new bug, and keeps every claim and every fact."""
    shown = {(fact.line, fact.predicate) for fact in new_facts(before)}
    kept = [
        verdict
        for verdict in before.result.assertions
        if not before.is_mined(verdict) or (verdict.line, verdict.predicate) in shown
    ]
    keys = {verdict.key for verdict in kept}
    claims = tuple(claim for claim in before.proposals.claims if claim.insertion.key in keys)
    fixed = replace(before, proposals=replace(before.proposals, claims=claims)).rewritten(text)
    (after,) = decide([replace(fixed, blamed=before.blamed)], budget)
    if after.result.error or _bug_counts(after) - (_bug_counts(before) - Counter([_name(cause)])):
        return False
    move = line_map(before.text, text)
    now = {(verdict.line, _name(verdict)): verdict for verdict in after.result.assertions}
    for old in kept:
        new = now.get((move(old.line), _name(old)))
        if old.origin != "proposed" and (new is None or (new.status == "unreached" and old.status != "unreached")):
            return False
        if old.is_fact and not (new and new.is_fact and covers(Fact.of(new, ""), Fact.of(old, ""))):
            return False
    cured = now.get((move(cause.line), _name(cause))) if isinstance(cause, Verdict) else None
    if isinstance(cause, Verdict) and (cured is None or cured.status in ("falsified", "unreached", "precondition")):
        return False
    with budget.running():
        return cause.counterexample is not None and not still_fails(after, cause.counterexample, cured, budget.options)


def _name(cause: Verdict | Defect) -> tuple[str, str, str]:
    """What an edit elsewhere leaves as it is."""
    if isinstance(cause, Defect):
        return cause.path, cause.function, cause.kind
    return cause.origin, cause.function, cause.predicate


def _bug_counts(subject: Subject) -> Counter[tuple[str, str, str]]:
    broken = [each.verdict for each in subject.standings if each.state == "broken" and each.verdict]
    return Counter(map(_name, [*subject.bugs, *broken]))
