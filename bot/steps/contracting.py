"""The stage for facts about a library as its callers see it: contracts, invariants of types, and scenarios."""

from collections.abc import Sequence
from dataclasses import replace

from bot.c.instrument.predicates import misleading_old
from bot.c.project.gcc import OutOfTime
from bot.c.syntax.written import written
from bot.contracts import engine
from bot.contracts.claims import Claim
from bot.errors import InputError
from bot.facts.fact import Fact
from bot.facts.layout import layout_of
from bot.facts.ranking import halves_of_equations
from bot.facts.writing import suggest
from bot.steps.budget import Budget
from bot.steps.subject import Subject
from bot.verify.request import Options
from bot.verify.results import FileResult, Verdict

FOR_STATED_CLAIMS = 0.7  # of what is left of a file's budget; a question gets nearly all
FOR_A_QUESTION = 0.85
FOR_MINING = 0.65
FOR_MUTANTS = 0.08  # of the whole of a file's budget, since the proofs before may have used it up
LEAST_SECONDS = 2.0
MOST_SHAPES = 1  # conditions on the callers' memory; with more, a mined fact says less than it asks


def mine(subjects: Sequence[Subject], budget: Budget) -> list[Subject]:
    """Fills in `mined`, for the files of a library."""
    waiting = [subject for subject in subjects if _is_a_library(subject)]

    def mined(subject: Subject) -> Subject:
        request, options = subject.request, _options(subject, budget, FOR_MINING, len(waiting))
        waiting.pop()
        if options.budget < LEAST_SECONDS:
            return subject
        try:
            with budget.running(subject.path):
                facts = engine.mine(request.source, request.changed_lines, subject.committed.facts, options)
        except InputError:  # verifying the file will say what is wrong with it
            return subject
        return replace(subject, mined=tuple(facts))

    return [mined(subject) if _is_a_library(subject) else subject for subject in subjects]


def _is_a_library(subject: Subject) -> bool:
    """A library may keep a `main` for its own tests, under an `#if`."""
    layout = layout_of(subject.text)
    mains = [layout.code[each.first].start for each in layout.functions if each.name == "main"]
    is_program = any(written(subject.text).branch_at(offset) is None for offset in mains)
    return (
        bool(layout.functions)
        and not (subject.result.error or is_program)
        and subject.request.changed_lines != frozenset()
    )


def decide(subjects: Sequence[Subject], budget: Budget) -> list[Subject]:
    """Fills in `decisions`. A file that cannot be read is left for the verifier to report."""
    waiting = [subject for subject in subjects if _claims(subject)]

    def decided(subject: Subject) -> Subject:
        share = FOR_A_QUESTION if subject.is_question else FOR_STATED_CLAIMS
        options = _options(subject, budget, share, len(waiting))
        waiting.pop()
        try:
            with budget.running(subject.path):
                decisions = engine.decide(subject.request.source, _claims(subject), options)
        except OutOfTime:
            decisions = engine.out_of_time(subject.text, _claims(subject))
        except InputError as error:
            is_alone = subject.is_question and not subject.proposals.claims
            return replace(subject, result=FileResult(subject.path, str(error))) if is_alone else subject
        return replace(subject, decisions=decisions)

    return [decided(subject) if _claims(subject) else subject for subject in subjects]


def _claims(subject: Subject) -> list[Claim]:
    committed = (fact for fact in subject.committed.facts if fact.form != "point" and fact.predicate)
    return [] if subject.result.error else [*map(Claim.of, committed), *subject.claims]


def _options(subject: Subject, budget: Budget, share: float, files: int) -> Options:
    options = budget.narrowed([subject.path], share)
    if options.total_budget is None:
        return options
    return replace(options, budget=min(options.budget, options.total_budget / files))


def with_decisions(subject: Subject, result: FileResult) -> FileResult:
    """Also warns of a committed check that does not mean what it seems to."""
    verdicts = [*result.assertions, *(decision.verdict for decision in subject.decisions.values())]
    warnings = tuple(
        f"The fact on line {fact.line} may not say what was meant: {why}."
        for fact in subject.committed.facts
        if fact.form == "point" and (why := misleading_old(fact.predicate))
    )
    ordered = sorted(verdicts, key=lambda verdict: verdict.line) if subject.decisions else verdicts
    return replace(result, assertions=tuple(ordered), notes=result.notes + warnings)


def without_idle_guesses(subject: Subject, budget: Budget) -> Subject:
    """Drops a library's mined claims about one point that are proved, but would catch no mistake."""
    proved = {verdict.key for verdict in subject.result.assertions if verdict.is_fact and subject.is_mined(verdict)}
    points = [claim.insertion for claim in subject.proposals.claims if claim.insertion.key in proved]
    if not points or not _is_a_library(subject):
        return subject
    options = replace(budget.options, budget=max(LEAST_SECONDS, FOR_MUTANTS * budget.options.budget))
    try:
        with budget.running(subject.path):
            idle = engine.idle(subject.request.source, points, options)
    except InputError:
        return subject
    idle |= {point.key for point in halves_of_equations(points)}  # with one half gone, the other would pass for a range
    idle |= {each.key for each in subject.result.assertions if each.key in proved and _shapes(each) > MOST_SHAPES}
    verdicts = tuple(verdict for verdict in subject.result.assertions if verdict.key not in idle)
    return replace(subject, result=replace(subject.result, assertions=verdicts))


def _shapes(verdict: Verdict) -> int:
    return sum(condition.kind == "shape" for condition in verdict.given)


def worth_reading(facts: Sequence[Fact], subject: Subject) -> list[Fact]:
    """Those that have a place and are not there yet."""
    placed = [fact for suggestion in suggest(subject.text, facts) for fact in suggestion.facts]
    return [fact for fact in facts if fact in placed]


def verdict_of(fact: Fact) -> Verdict:
    blank = Verdict("", fact.origin, fact.function, fact.line, fact.predicate, "verified", end_line=fact.line, k=fact.k)
    return replace(blank, status="conditional", given=fact.given) if fact.given else blank
