"""A first look at a function's shortest runs. Without a `main` it does what running the program would have done."""

from bot.verify.bounded import Bounded
from bot.verify.case import Case
from bot.verify.prover import NoAnswer, Prover
from bot.verify.symbolic.trace import Plan

_SHORT = Plan(2, probing=True)


async def sift(case: Case) -> None:
    """Drops the guesses that those runs break, and finds a way to the claims that lack nothing else."""
    claims = case.open_claims()
    guesses = [claim for claim in claims if case.is_speculative(claim) and not case.records[claim].proof]
    proved = [claim for claim in claims if case.records[claim].proof]
    trace = await case.trace(_SHORT, guesses, 0.3) if guesses or proved else None
    bounded = Bounded(case, trace) if trace else None
    for claim in await _broken(case, bounded.prover, guesses) if bounded else guesses:
        case.records[claim].reason = "it did not hold up on the shortest runs"
        case.closed.add(claim)
    if bounded:
        await bounded.find_any_arrivals(proved)


async def hopeless_alone(case: Case) -> list[int]:
    trace = await case.trace(_SHORT, case.open_claims(), 0.3)
    return await _broken(case, Prover(case.bench, trace), case.open_claims()) if trace else case.open_claims()


async def _broken(case: Case, prover: Prover, claims: list[int]) -> list[int]:
    """The claims that fail whatever else is assumed. Where even that is too hard to tell, all of them."""
    assumed = {*case.asserts, *case.preconditions, *prover.sites}
    results = await prover.sort_out(claims, assumed, case.patience, with_runs=False)
    return claims if isinstance(results, NoAnswer) else [claim for claim in claims if results.get(claim)]
