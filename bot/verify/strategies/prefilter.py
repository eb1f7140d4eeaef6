"""A first look at a function's shortest runs. Without a `main` it does what running the program would have done."""

from bot.verify.reasons import Reason
from bot.verify.solver.queries import NoAnswer, Prover
from bot.verify.strategies.bmc import BoundedModelChecking
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget
from bot.verify.symbolic.trace import Plan

_SHORT = Plan(2, probing=True)


async def sift(task: ProofTask) -> None:
    """Drops the guesses that those runs break, and finds a way to the claims that lack nothing else."""
    claims = task.open_claims()
    guesses = [claim for claim in claims if task.is_speculative(claim) and not task.records[claim].proof]
    proved = [claim for claim in claims if task.records[claim].proof]
    trace = await task.trace(_SHORT, guesses, budget.TRACE_SHORTEST_RUNS) if guesses or proved else None
    bounded = BoundedModelChecking(task, trace) if trace else None
    for claim in await _broken(task, bounded.prover, guesses) if bounded else guesses:
        task.records[claim].why = Reason("short-runs")
        task.closed.add(claim)
    if bounded:
        await bounded.find_any_arrivals(proved)


async def hopeless_alone(task: ProofTask) -> list[int]:
    trace = await task.trace(_SHORT, task.open_claims(), budget.TRACE_SHORTEST_RUNS)
    return await _broken(task, Prover(task.session, trace), task.open_claims()) if trace else task.open_claims()


async def _broken(task: ProofTask, prover: Prover, claims: list[int]) -> list[int]:
    """The claims that fail whatever else is assumed. Where even that is too hard to tell, all of them."""
    assumed = {*task.asserts, *prover.sites}
    results = await prover.decide_each(claims, assumed, task.query_seconds, with_runs=False)
    return claims if isinstance(results, NoAnswer) else [claim for claim in claims if claim in results.refuted]
