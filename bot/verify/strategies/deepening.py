"""Spends time that is left over on a larger k for the facts that are only proved up to one."""

from dataclasses import replace

from bot.verify.solver.queries import Found, Prover
from bot.verify.strategies.batching import Batches
from bot.verify.strategies.claim_state import Proof
from bot.verify.strategies.confirming import replay_counterexample
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget
from bot.verify.symbolic.trace import Plan


async def deepen(task: ProofTask, largest_k: int) -> None:
    """Iterative deepening: doubles k while every such fact can be proved again.

    Each proof is a new one of a trace with the larger bounds, and assumes no other claim. A run that arrived within
    the smaller bounds is within the larger ones too.
    """
    k = task.session.options.k
    while k < largest_k and not task.session.stop.is_set():
        proofs = {claim: proof for claim in task.records if (proof := _bounded_fact(task, claim, k))}
        if not proofs:
            return
        k = min(2 * k, largest_k)
        bounds = sorted(each for proof in proofs.values() for each in proof.prover.trace.plan.deeper.items())
        reach = max(proof.prover.trace.plan.reach for proof in proofs.values())
        plan = Plan(k, {loop: bound for loop, bound in bounds if bound > k}, known=task.known(), reach=reach)
        trace = await task.trace(plan, proofs, budget.TRACE_UP_TO_K)
        if trace is None or (trace.plan.k, trace.entry) != (k, task.entry):
            return
        await _prove_again(task, Prover(task.session, trace), list(proofs))


def _bounded_fact(task: ProofTask, claim: int, k: int) -> Proof | None:
    record = task.records[claim]
    is_wanted = record.is_fact and not task.is_speculative(claim) and not task.has_failed(claim)
    return record.proof if is_wanted and record.proof and record.proof.k == k and not record.proof.given else None


async def _prove_again(task: ProofTask, prover: Prover, claims: list[int]) -> None:
    plan = prover.trace.plan

    def proved(held: list[int]) -> None:
        for record in (task.records[claim] for claim in held):
            if record.proof and record.proof.k is not None:
                record.proof = replace(record.proof, prover=prover, k=plan.k if prover.cuts else None)
                record.arrives_in |= {None, prover}

    async def refuted(claim: int, found: Found) -> None:
        await replay_counterexample(task, prover, found, claim, plan.known)

    await Batches(task, prover, plan.known, proved, refuted, lambda claim, attempt: attempt == 0).settle(claims)
