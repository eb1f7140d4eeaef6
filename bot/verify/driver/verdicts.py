"""From what the entries know of a claim to its one verdict."""

from dataclasses import replace

from bot.c import ir
from bot.c.source import Insertion
from bot.verify.driver.assumptions import conditions_of
from bot.verify.reasons import OUT_OF_TIME, Reason
from bot.verify.replay.observations import ObservedRun
from bot.verify.results import PROVABLE_KINDS, Counterexample, Defect, DefectSearch, Verdict
from bot.verify.strategies.confirming import hidden_defects
from bot.verify.strategies.task import ProofTask
from bot.verify.symbolic.remarks import Site


def because(verdict: Verdict, why: Reason | None) -> Verdict:
    """The one place where a reason becomes words."""
    return replace(verdict, why=why, reason=str(why) if why else None, out_of_time=bool(why and why.is_about_size))


def undecided(program: ir.Program, index: int) -> Verdict:
    claim = program.claims[index]
    function = program.functions[claim.function].c_name
    verdict = Verdict("", claim.origin, function, claim.at.line, claim.predicate, "unknown", claim.at.column)
    return because(replace(verdict, end_line=claim.end_line, key=claim.key), OUT_OF_TIME)


def rejected(insertion: Insertion, reason: str) -> Verdict:
    """`reason` is the compiler's message or ours, or empty for a line that was not compiled."""
    why = Reason("rejected", reason) if reason else Reason("not-compiled")
    verdict = Verdict("", insertion.origin, "", insertion.line, insertion.predicate, "unknown", end_line=insertion.line)
    return because(replace(verdict, key=insertion.key, rejected=True), why)


def verdict_in(task: ProofTask, claim: int) -> Verdict:
    blank = because(undecided(task.program, claim), None)
    if claim in task.preconditions:
        return replace(blank, status="precondition")
    record, observations = task.records[claim], task.observations
    proof = record.proof if record.is_fact else None
    speculative = task.is_speculative(claim)
    # A real run outranks any proof: one that stopped at k has not seen it.
    observed = observations.failure(claim, proof.given if proof else () if record.vacuous or speculative else None)
    if observed:
        example = None if speculative else _counterexample(task, claim, observed)
        return replace(blank, status="falsified", counterexample=example)
    if observations.disagreement:
        return because(blank, Reason("disagreement", observations.disagreement))
    if proof:
        given = conditions_of(task, claim, proof)
        invariants = tuple(task.program.claims[each].key for each in sorted(proof.invariants))
        return replace(
            blank, status="conditional" if given else "verified", k=proof.k, given=given, invariants=invariants
        )
    if record.possible:
        return replace(blank, status="falsified", counterexample=record.possible)
    if later := observations.failure(claim, ()):
        if record.why and not record.why.is_about_size and task.from_main:  # so it is no echo of the earlier failure
            return replace(blank, status="falsified", counterexample=_counterexample(task, claim, later))
        cause = task.program.claims[observations.causes(later.run)[0]]
        return because(blank, Reason("earlier-failure", line=cause.at.line))
    if record.needs_depth or observations.arrivals(claim):
        if record.never_arrives and not record.arrives_in - {None}:
            return because(blank, Reason("too-deep"))
    elif record.never_arrives and None not in record.arrives_in:
        return replace(blank, status="unreached", k=record.never_arrives.k)
    lacks_a_run = record.proof and task.has_finished
    return because(blank, record.why or (Reason("no-witness") if lacks_a_run else task.what_stopped_it))


def _counterexample(task: ProofTask, failure: int | Site, observed: ObservedRun) -> Counterexample:
    example = task.observations.counterexample(failure, observed)
    return replace(example, needs=task.needs.get((observed.test, failure), ""))


def combined(verdicts: list[Verdict]) -> Verdict:
    """A claim that several entries lead to is a fact only if it holds from each, in the narrowest of their scopes."""
    for worse in (
        lambda v: v.is_confirmed_failure and not v.counterexample.needs,
        lambda v: v.is_confirmed_failure,
        lambda v: v.status in ("falsified", "precondition"),
        lambda v: v.status == "unknown",
    ):
        if found := next(filter(worse, verdicts), None):
            return found
    k = min((each.k for each in verdicts if each.k is not None), default=None)
    facts = [each for each in verdicts if each.is_fact]
    if not facts:
        return replace(verdicts[0], k=k)
    given = tuple(dict.fromkeys(condition for each in facts for condition in each.given))
    invariants = tuple(dict.fromkeys(key for each in facts for key in each.invariants))
    return replace(facts[0], status="conditional" if given else "verified", k=k, given=given, invariants=invariants)


def defects_in(tasks: list[ProofTask]) -> tuple[Defect, ...]:
    defects: dict[tuple[str, int], Defect] = {}
    for task in tasks:
        program = task.program
        for site, observed in (task.observations.faults() | task.alarm_runs).items():
            known = defects.get((site.path, site.line))
            if site in task.alarms and observed.run.fault and (known is None or known.counterexample.needs):
                around = (
                    each
                    for each in program.functions.values()
                    if each.at.path == site.path and each.at.line <= site.line <= each.end_line
                )
                defects[site.path, site.line] = Defect(
                    site.kind,
                    next((each.c_name for each in around), ""),
                    site.line,
                    _counterexample(task, site, observed),
                    observed.run.fault.message,
                    task.columns.get(site, 1),
                    path="" if site.path == program.path else site.path,
                )
    return tuple(defects[key] for key in sorted(defects))


def defect_search(tasks: list[ProofTask], complete: bool, gap: Reason | None = None) -> DefectSearch:
    """`gap` says why the tasks do not cover all the functions, when `complete` is false."""
    runs = sum(task.observations.executions for task in tasks)
    if any(task.alarms for task in tasks):
        return DefectSearch(runs=runs, why=Reason("defect-found"))
    if not complete or not tasks:
        return DefectSearch(runs=runs, why=gap)
    if reasons := [why for task in tasks if (why := _why_not_ruled_out(task))]:
        # More time is worth advising only if nothing else stands in the way.
        return DefectSearch(runs=runs, why=min(reasons, key=lambda why: why.more_time_may_help))
    bounds = (proof.k for task in tasks if (proof := task.defects_ruled_out) and proof.k is not None)
    return DefectSearch(True, min(bounds, default=None), runs, PROVABLE_KINDS)


def _why_not_ruled_out(task: ProofTask) -> Reason | None:
    if task.observations.disagreement:
        return Reason("disagreement", task.observations.disagreement)
    if task.defects:
        return Reason("invented-arguments")
    if task.defects_ruled_out:
        return hidden_defects(task.defects_ruled_out.prover)
    return task.defects_why or task.what_stopped_it
