"""The order of work for one entry: cheap evidence first, then proofs for all runs, then proofs up to a bound."""

import asyncio
from dataclasses import replace

from bot.verify.alarms import probe_change, raise_alarms
from bot.verify.all_runs import AllRuns
from bot.verify.alone import prove_alone
from bot.verify.bounded import Bounded
from bot.verify.case import Case
from bot.verify.conditions import defects_before
from bot.verify.native.runs import Run
from bot.verify.prover import NoAnswer
from bot.verify.sifting import sift
from bot.verify.symbolic.trace import INITIALISED, Plan

_DEEPER_TRIES = 3
_DEEPEST = 300  # rounds of one loop


async def judge(case: Case) -> None:
    bench, evidence = case.bench, case.evidence
    async with asyncio.TaskGroup() as tasks:
        if case.from_main:
            bench.say("running it on generated inputs")
            await evidence.explore(bench.options.budget / 40)
            _note_faults(case)
            tasks.create_task(_shrink(case))
        elif not bench.falling_back:
            await probe_change(case)
            await sift(case)
        while True:
            defects = set(case.defects)
            await _prove(case)
            _note_faults(case)
            if case.defects == defects or bench.stop.is_set() or not _reopen(case):
                break
    await _shrink(case)


def _note_faults(case: Case) -> None:
    if case.from_main:
        case.alarms |= case.evidence.faults().keys()
        case.defects |= case.alarms


def _reopen(case: Case) -> bool:
    """Proofs that took a defect's absence for granted are made again, to see which of them need it."""
    stale = [
        record
        for claim, record in case.records.items()
        if record.proof
        and set(defects_before(record.proof, claim, case.defects)) - record.proof.prover.trace.plan.found
    ]
    if case.bench.stop.left < case.bench.options.budget / 2:
        return False
    for record in stale:
        record.proof = None
    return bool(stale)


async def _shrink(case: Case) -> None:
    evidence = case.evidence
    shown = [claim for claim in case.records if not case.is_speculative(claim)]
    failures = [evidence.shrink(claim, sighting) for claim in shown if (sighting := evidence.failure(claim))]
    await asyncio.gather(*failures, *(evidence.shrink(site, sighting) for site, sighting in evidence.faults().items()))


async def _prove(case: Case) -> None:
    bench = case.bench
    bench.say("proving for all runs")
    for claim, record in case.records.items():
        record.arrives_in.update([None] if case.evidence.arrivals(claim) else [])
    trace = (
        None
        if case.bench.falling_back
        else await case.trace(Plan(None, effort=400_000), [*case.open_claims(), *case.guesses], 0.2)
    )
    async with asyncio.TaskGroup() as extras:
        all_runs = AllRuns(case, trace) if trace else None
        if all_runs:
            proving = extras.create_task(all_runs.prove())
            await asyncio.wait([proving], timeout=case.patience * 1.5)  # what it proves makes the rest smaller
        if case.from_main and not case.bench.falling_back and not (all_runs and proving.done()):
            extras.create_task(prove_alone(case))
        if case.from_main and not case.bench.falling_back and (case.open_claims() or case.defects_ruled_out is None):
            extras.create_task(case.evidence.explore(bench.options.budget / 8, cost=3))
        async with asyncio.TaskGroup() as tasks:
            await _prove_bounded(case, all_runs, tasks)
        if all_runs and not case.open_claims():  # all that is left to gain is a wider scope
            await asyncio.wait([proving], timeout=case.patience)
            await all_runs.widen()
            all_runs.stop.set()


async def _prove_bounded(case: Case, all_runs: AllRuns | None, tasks: asyncio.TaskGroup) -> None:
    k, claims = case.bench.options.k, case.open_claims()
    if not claims and case.defects_ruled_out:
        return
    case.bench.say(f"proving up to {k} rounds of each loop")
    plan = Plan(k, known=case.known(), tidy=case.from_main)
    for attempt in range(_DEEPER_TRIES + 1):
        bounded = await _bounded(case, plan, claims, 0.5 if attempt == 0 or case.bench.falling_back else 0.15)
        if bounded is None:
            return
        plan = bounded.prover.trace.plan
        if attempt == 0 and not case.defects_ruled_out and not case.bench.falling_back:
            tasks.create_task(bounded.find_defects())
        if attempt == 0 and not case.from_main and not case.bench.falling_back:
            tasks.create_task(raise_alarms(case, bounded.prover, all_runs))
        arriving = await bounded.find_arrivals(claims)
        tasks.create_task(_prove_fully(case, bounded, arriving))
        claims = [claim for claim in bounded.too_shallow if not case.is_settled(claim)]
        claims = [claim for claim in claims if case.from_main or not case.is_speculative(claim)]
        deeper = await _deeper(case, bounded, claims)
        if not claims or deeper == plan.deeper:
            return
        plan = replace(plan, deeper=deeper)


async def _bounded(case: Case, plan: Plan, claims: list[int], share: float) -> Bounded | None:
    """A trace that can be relied on: a tidy one if no uninitialised value is read, and otherwise a plain one."""
    trace = await case.trace(plan, claims, share)
    bounded = Bounded(case, trace) if trace else None
    if (
        bounded
        and plan.tidy
        and (doubt := await bounded.prover.prove([INITIALISED], bounded.lemmas, case.patience * 2))
    ):
        return None if doubt == NoAnswer("size") else await _bounded(case, replace(plan, tidy=False), claims, share)
    return bounded


async def _prove_fully(case: Case, bounded: Bounded, claims: list[int]) -> None:
    """Proves claims, and follows the loops that may not be cut further for those that need it."""
    await bounded.prove(claims)
    plan = bounded.prover.trace.plan
    if bounded.unfinished and plan.reach < 16:
        further = await _bounded(case, replace(plan, reach=plan.reach * 4), bounded.unfinished, 0.3)
        if further:
            for claim in bounded.unfinished:
                case.records[claim].reason = None
            await _prove_fully(case, further, await further.find_arrivals(bounded.unfinished))


async def _deeper(case: Case, bounded: Bounded, claims: list[int]) -> dict[int, int]:
    """Bounds under which the claims may be reached: a real run's if there is one, or else larger ones all round."""
    deeper, k = dict(bounded.prover.trace.plan.deeper), case.bench.options.k

    def beyond(run: Run) -> dict[int, int]:
        return {loop: trips for loop, trips in run.trips.items() if trips > max(k, deeper.get(loop, 0))}

    ways = []
    for claim in claims:
        runs = case.evidence.arrivals(claim)
        case.records[claim].needs_depth |= bool(runs)
        if runs and all(beyond(run) for run in runs):
            ways.append(beyond(await case.evidence.shortest_way(claim)))
    depths = [max(way.values(), default=0) for way in ways]
    for way, depth in zip(ways, depths, strict=True):
        if depth <= min(2 * min(depths), _DEEPEST):  # a claim that is much further off would hold up the others
            deeper |= {loop: max(trips, deeper.get(loop, 0)) for loop, trips in way.items()}
    if deeper == bounded.prover.trace.plan.deeper and not all(case.records[claim].needs_depth for claim in claims):
        deeper |= {loop: bound * 2 + 2 for loop, bound in bounded.prover.cuts if loop is not None}
    return deeper
