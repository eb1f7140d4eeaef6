"""Proves a function's claims from any state at all, for when the way from `main` is too long or too hard."""

from bot.verify.all_runs import AllRuns
from bot.verify.case import Case
from bot.verify.ledger import Proof
from bot.verify.prover import NoAnswer, Prover
from bot.verify.sifting import hopeless_alone
from bot.verify.symbolic.trace import Plan


async def prove_alone(case: Case) -> None:
    """Such a proof holds for all runs. Only a real run can show that one gets there."""
    by_function: dict[str, list[int]] = {}
    for claim in case.open_claims():
        if None in case.records[claim].arrives_in:
            by_function.setdefault(case.program.claims[claim].function, []).append(claim)
    by_function.pop(case.entry, None)
    for function, claims in by_function.items():
        trace = await case.trace(Plan(None, known=case.known()), claims, 0.1, function)
        if trace is None:
            continue
        prover = Prover(case.bench, trace)
        if prover.remarked("overlap"):  # the trace took two pointers to be separate, and callers need not
            continue
        goals = [claim for claim in claims if claim in prover.visits and claim not in trace.unfinished]
        results = await prover.sort_out(goals, trace.plan.known, case.patience)
        for claim in goals:
            if not isinstance(results, NoAnswer) and results.get(claim, False) is None:
                case.records[claim].proof = Proof(prover, None)


async def proofs_from_any_state(case: Case) -> dict[int, Proof]:
    """For a case whose entry is no real one, so that what it breaks means nothing."""
    case.closed.update(await hopeless_alone(case))
    trace = await case.trace(Plan(None), case.open_claims(), 0.5) if case.open_claims() else None
    if trace is None or trace.remarks("overlap"):
        return {}
    await AllRuns(case, trace).prove(with_defects=False)
    return {claim: record.proof for claim, record in case.records.items() if record.proof}
