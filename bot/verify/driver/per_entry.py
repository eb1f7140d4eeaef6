"""The order of work for one entry: cheap evidence first, then proofs for all runs, then proofs up to a bound."""

import asyncio
import re
from collections.abc import Coroutine
from dataclasses import replace

from bot.verify.driver.assumptions import defects_before
from bot.verify.native.runs import Run
from bot.verify.solver.queries import NoAnswer, Proved
from bot.verify.strategies.bmc import BoundedModelChecking
from bot.verify.strategies.deduction import Deduction
from bot.verify.strategies.deepening import deepen
from bot.verify.strategies.defects import probe_change, raise_alarms
from bot.verify.strategies.induction import Induction
from bot.verify.strategies.modular import prove_alone
from bot.verify.strategies.prefilter import sift
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget, stats
from bot.verify.symbolic.remarks import LOOSE
from bot.verify.symbolic.trace import INITIALISED, Plan

_DEEPER_TRIES = 3
_DEEPEST = 300  # rounds of one loop
_INDUCTION_EFFORT = 400_000  # steps
_FURTHEST_REACH = 16
# Phases, as the timings name them.
_FUZZING, _DEFECTS, _FOR_ALL_RUNS = "generated inputs", "search for defects", "proof for all runs"
_LEARNING, _AGAINST_GCC = "learning invariants", "comparison with gcc"
_MAY_LEAK = re.compile(r"\w*(alloc|dup|open|getline|getdelim|asprintf)\w*")


async def judge(task: ProofTask) -> None:
    session = task.session
    async with asyncio.TaskGroup() as group:
        if task.from_main:
            session.say("running it on generated inputs")
            await stats.in_phase(_FUZZING, _explore_first(task))
            _note_faults(task)
            group.create_task(_shrink(task))
        elif not session.falling_back:
            await stats.in_phase(_DEFECTS, probe_change(task))
            await stats.in_phase("shortest runs", sift(task))
        while True:
            defects = set(task.defects)
            await _prove(task)
            _note_faults(task)
            if task.defects == defects or session.stop.is_set() or not _reopen(task):
                break
    if session.options.largest_k and not session.falling_back and not task.open_claims():
        task.session = replace(session, stop=session.stop.sooner(session.seconds(budget.DEEPENING)))
        await stats.in_phase("proof for a larger k", deepen(task, session.options.largest_k))
        task.session = session
    await _shrink(task)
    task.has_finished = not session.stop.is_set()


async def _explore_first(task: ProofTask) -> None:
    """A glance will do if it gets to every claim and nothing can leak: proofs are then the quicker way to the rest."""
    observations, seconds = task.observations, task.session.seconds(budget.FIRST_FUZZING)
    if task.records and not any(map(_MAY_LEAK.fullmatch, task.code.named)):
        glance = min(seconds, budget.GLANCE)
        await observations.explore(glance)
        if glance == seconds or all(map(observations.arrivals, task.records)):
            return
        seconds -= glance
    await observations.explore(seconds)


def _note_faults(task: ProofTask) -> None:
    if task.from_main:
        task.alarms |= task.observations.faults().keys()
        task.defects |= task.alarms


def _reopen(task: ProofTask) -> bool:
    """Proofs that took a defect's absence for granted are made again, to see which of them need it."""
    stale = [
        record
        for claim, record in task.records.items()
        if record.proof
        and set(defects_before(record.proof, claim, task.defects)) - record.proof.prover.trace.plan.found
    ]
    if task.session.stop.left < task.session.seconds(budget.TO_PROVE_AGAIN):
        return False
    for record in stale:
        record.proof = None
    return bool(stale)


async def _shrink(task: ProofTask) -> None:
    observations = task.observations
    shown = [claim for claim in task.records if not task.is_speculative(claim)]
    failures = [observations.shrink(claim, observed) for claim in shown if (observed := observations.failure(claim))]
    faults = [observations.shrink(site, observed) for site, observed in observations.faults().items()]
    with stats.phase("shrinking inputs"):
        await asyncio.gather(*failures, *faults)


async def _prove(task: ProofTask) -> None:
    session = task.session
    session.say("proving for all runs")
    for claim, record in task.records.items():
        record.arrives_in.update([None] if task.observations.arrivals(claim) else [])
    if session.falling_back:
        with stats.phase("proof for smaller constants or k"):
            async with asyncio.TaskGroup() as group:
                return await _prove_bounded(task, None, group)
    async with asyncio.TaskGroup() as extras:
        with stats.phase(_LEARNING):
            deduction = await Deduction.of(task) if task.from_main or task.open_claims() else None
            deducing = await _start(task, extras, deduction.prove(), budget.LEARNING_HEAD_START) if deduction else None
        with stats.phase(_FOR_ALL_RUNS):
            # A library's search for defects needs this trace too.
            is_needed = task.open_claims() or not (task.defects_ruled_out or (deduction and task.from_main))
            all_runs = await _induction(task) if is_needed else None
            proving = await _start(task, extras, all_runs.prove(), budget.INDUCTION_HEAD_START) if all_runs else None
        if task.from_main and not (proving and proving.done()):
            extras.create_task(stats.in_phase("proof from any state", prove_alone(task)))
        if task.from_main and (task.open_claims() or task.defects_ruled_out is None):
            fuzzing = task.observations.explore(session.seconds(budget.MORE_FUZZING), cost=3)
            extras.create_task(stats.in_phase(_FUZZING, fuzzing))
        with stats.phase("proof up to k"):
            async with asyncio.TaskGroup() as group:
                await _prove_bounded(task, all_runs, group)
        if deduction and deducing:
            deduction.others_are_done.set()
            stated = (claim for claim in task.records if not task.is_speculative(claim))
            if await _has_finished(task, deducing, any(_could_gain(task, claim) for claim in stated)):
                await stats.in_phase(_LEARNING, deduction.widen())
            deduction.stop.set()
        if all_runs and proving and not task.open_claims():
            # Unless a claim was too much for the bounded proof, all that is left to gain is a wider scope.
            await _has_finished(task, proving, any(not task.is_speculative(claim) for claim in task.too_much()))
            await stats.in_phase(_FOR_ALL_RUNS, all_runs.widen())
            all_runs.stop.set()


async def _induction(task: ProofTask) -> Induction | None:
    plan, claims = Plan(None, effort=_INDUCTION_EFFORT), [*task.open_claims(), *task.guesses]
    trace = await task.trace(plan, claims, budget.TRACE_FOR_INDUCTION)
    return Induction(task, trace) if trace else None


async def _start(
    task: ProofTask, group: asyncio.TaskGroup, proof: Coroutine[None, None, None], head_start: budget.Allowance
) -> "asyncio.Task[None]":
    proving = group.create_task(proof)
    await asyncio.wait([proving], timeout=task.session.seconds(head_start))
    return proving


async def _has_finished(task: ProofTask, proving: "asyncio.Task[None]", is_worth_it: bool) -> bool:
    """Waits to the end of a proof that is worth it, and a moment for any other."""
    await asyncio.wait([proving], timeout=None if is_worth_it else task.session.seconds(budget.INDUCTION_TO_FINISH))
    return proving.done()


def _could_gain(task: ProofTask, claim: int) -> bool:
    proof = task.records[claim].proof
    return not (task.has_failed(claim) or (proof and proof.k is None))


async def _prove_bounded(task: ProofTask, all_runs: Induction | None, group: asyncio.TaskGroup) -> None:
    k, claims = task.session.options.k, task.open_claims()
    if not claims and task.defects_ruled_out:
        return await _hold_to_gcc(task, all_runs)
    task.session.say(f"proving up to {k} rounds of each loop")
    plan = Plan(k, known=task.known(), tidy=task.from_main)
    for attempt in range(_DEEPER_TRIES + 1):
        share = budget.TRACE_UP_TO_K if attempt == 0 or task.session.falling_back else budget.TRACE_DEEPER
        bounded = await _bounded(task, plan, claims, share)
        if bounded is None:
            return
        plan = bounded.prover.trace.plan
        if attempt == 0 and not task.defects_ruled_out and not task.session.falling_back:
            group.create_task(stats.in_phase(_DEFECTS, bounded.find_defects()))
        if attempt == 0 and not task.from_main and not task.session.falling_back:
            group.create_task(stats.in_phase(_DEFECTS, raise_alarms(task, bounded.prover, all_runs)))
        arriving = await bounded.find_arrivals(claims)
        group.create_task(_prove_fully(task, bounded, arriving))
        claims = [claim for claim in bounded.too_shallow if not task.is_settled(claim)]
        claims = [claim for claim in claims if task.from_main or not task.is_speculative(claim)]
        deeper = await _deeper(task, bounded, claims)
        if not claims or deeper == plan.deeper:
            return
        plan = replace(plan, deeper=deeper)


async def _hold_to_gcc(task: ProofTask, all_runs: Induction | None) -> None:
    """Proofs for all runs rest on the executor too, though no run can be followed through a loop's summary."""
    if not (task.from_main and task.records):
        return
    with stats.phase(_AGAINST_GCC):
        trace = all_runs.prover.trace if all_runs else None
        if trace is None or any(each.detail.is_summary for each in trace.remarks(LOOSE)):
            trace = await task.trace(Plan(task.session.options.k), task.records, budget.TRACE_FOR_GCC)
        if trace:
            await task.observations.hold_to_gcc(trace)


async def _bounded(task: ProofTask, plan: Plan, claims: list[int], share: float) -> BoundedModelChecking | None:
    """A trace that can be relied on: a tidy one if no uninitialised value is read, and otherwise a plain one."""
    trace = await task.trace(plan, claims, share)
    if trace is None:
        return None
    await stats.in_phase(_AGAINST_GCC, task.observations.hold_to_gcc(trace))
    bounded = BoundedModelChecking(task, trace)
    if not plan.tidy:
        return bounded
    outcome = await bounded.prover.decide([INITIALISED], bounded.lemmas, task.session.seconds(budget.FIND_A_RUN))
    if isinstance(outcome, Proved):
        return bounded
    if outcome == NoAnswer("size"):
        task.too_large = True
        return None
    return await _bounded(task, replace(plan, tidy=False), claims, share)


async def _prove_fully(task: ProofTask, bounded: BoundedModelChecking, claims: list[int]) -> None:
    """Proves claims, and follows the loops that may not be cut further for those that need it."""
    await bounded.prove(claims)
    plan = bounded.prover.trace.plan
    if bounded.unfinished and plan.reach < _FURTHEST_REACH:
        further = await _bounded(task, replace(plan, reach=plan.reach * 4), bounded.unfinished, budget.TRACE_FURTHER)
        if further:
            for claim in bounded.unfinished:
                task.records[claim].why = None
            await _prove_fully(task, further, await further.find_arrivals(bounded.unfinished))


async def _deeper(task: ProofTask, bounded: BoundedModelChecking, claims: list[int]) -> dict[int, int]:
    """Bounds under which the claims may be reached: a real run's if there is one, or else larger ones all round."""
    deeper, k = dict(bounded.prover.trace.plan.deeper), task.session.options.k

    def beyond(run: Run) -> dict[int, int]:
        return {loop: trips for loop, trips in run.trips.items() if trips > max(k, deeper.get(loop, 0))}

    ways = []
    for claim in claims:
        runs = task.observations.arrivals(claim)
        task.records[claim].needs_depth |= bool(runs)
        if runs and all(beyond(run) for run in runs):
            ways.append(beyond(await task.observations.shortest_way(claim)))
    depths = [max(way.values(), default=0) for way in ways]
    for way, depth in zip(ways, depths, strict=True):
        if depth <= min(2 * min(depths), _DEEPEST):  # a claim that is much further off would hold up the others
            deeper |= {loop: max(trips, deeper.get(loop, 0)) for loop, trips in way.items()}
    if deeper == bounded.prover.trace.plan.deeper and not all(task.records[claim].needs_depth for claim in claims):
        deeper |= {loop: bound * 2 + 2 for loop, bound in bounded.prover.cuts if loop is not None}
    return deeper
