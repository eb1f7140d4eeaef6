"""Proves a function's claims from any state at all, for when the way from `main` is too long or too hard."""

from bot.verify.solver.queries import Decided, Prover
from bot.verify.strategies.claim_state import Proof
from bot.verify.strategies.deduction import Deduction
from bot.verify.strategies.induction import Induction
from bot.verify.strategies.prefilter import hopeless_alone
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget
from bot.verify.symbolic.remarks import OVERLAP
from bot.verify.symbolic.trace import Plan


async def prove_alone(task: ProofTask) -> None:
    """Each function is run once, whoever calls it and however often, assuming the assertions proved so far.

    Such a proof holds for all runs. Only a real run can show that one gets there.
    """
    by_function: dict[str, list[int]] = {}
    for claim in task.open_claims():
        if None in task.records[claim].arrives_in:
            by_function.setdefault(task.program.claims[claim].function, []).append(claim)
    by_function.pop(task.entry, None)
    for function, listed in by_function.items():
        plan, claims = Plan(None, known=task.known()), _unproved(task, listed)
        trace = await task.trace(plan, claims, budget.TRACE_ONE_FUNCTION, function) if claims else None
        if trace is None:
            continue
        prover = Prover(task.session, trace)
        if prover.remarked(OVERLAP):  # the trace took two pointers to be separate, and callers need not
            continue
        goals = [claim for claim in claims if claim in prover.visits and claim not in trace.unfinished]
        results = await prover.decide_each(goals, trace.plan.known, task.query_seconds)
        for claim in goals:
            if isinstance(results, Decided) and claim in results.proved:
                task.records[claim].proof = Proof(prover, None)
    for function, listed in by_function.items():  # learning costs far more, so it waits for all the quick proofs
        if _unproved(task, listed) and (deduction := await Deduction.of(task, function)):
            await deduction.prove_from_any_state(_unproved(task, listed))


def _unproved(task: ProofTask, claims: list[int]) -> list[int]:
    return [claim for claim in claims if not task.is_settled(claim) and not task.records[claim].proof]


async def proofs_from_any_state(task: ProofTask) -> dict[int, Proof]:
    """For a case whose entry is no real one, so that what it breaks means nothing."""
    task.closed.update(await hopeless_alone(task))
    if task.open_claims() and (deduction := await Deduction.of(task)):
        await deduction.prove_from_any_state(task.open_claims())
    claims = _unproved(task, task.open_claims())
    trace = await task.trace(Plan(None), claims, budget.TRACE_FROM_ANY_STATE) if claims else None
    if trace and not trace.remarks(OVERLAP):
        await Induction(task, trace).prove(with_defects=False)
    return {claim: record.proof for claim, record in task.records.items() if record.proof}
