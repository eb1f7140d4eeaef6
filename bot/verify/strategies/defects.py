"""Which defects of a function without a `main` are searched for.

We invent its arguments, and most functions break on some. So only three kinds are worth a search: the function's own
checks let the input through, the defect is in its own use of the heap, or the version before the change handled that
very input. grounds.py says what a defect that is found then counts as.
"""

from collections.abc import Hashable

from bot.verify.formula.terms import Term, cone
from bot.verify.replay.made_up import MODERATE, moderate_arguments
from bot.verify.solver.queries import Found, Proved, Prover, Target
from bot.verify.strategies.grounds import real_targets, replay_test
from bot.verify.strategies.induction import Induction
from bot.verify.strategies.regression import MOST_REPLAYS, Regressions
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget
from bot.verify.symbolic.remarks import ALLOCATION, EDGE, Site
from bot.verify.symbolic.trace import Plan


async def probe_change(task: ProofTask) -> None:
    """A quick look at the shortest runs, which is where a dropped check shows."""
    base = await task.base() if task.base and not task.is_private else None
    if (
        base
        and task.entry in base.program.functions
        and (trace := await task.trace(Plan(1, probing=True), (), budget.TRACE_SHORTEST_RUNS))
    ):
        await Regressions(task, Prover(task.session, trace), base).search()


async def raise_alarms(task: ProofTask, prover: Prover, all_runs: Induction | None) -> None:
    if task.is_private:
        return
    base = await task.base() if task.base and not task.has_failing_alarm else None
    if base and task.entry in base.program.functions:
        await Regressions(task, prover, base).search()
    assumed = {*task.asserts, *prover.sites}
    if all_runs:
        near: list[Target] = [
            (at, prover.f.and_(guard, edge.over), edge.site) for at, guard, edge in prover.remarked(EDGE)
        ]
        possible = [site for _, _, site in real_targets(task, prover.trace, near)]
        slips = await _narrow_misses(all_runs, possible, {*task.owed, *all_runs.invariants})
        await _replay(task, prover, [target for target in near if target[2] in slips], assumed)
    heap = [site for site in prover.sites if site.kind in ("use-after-free", "double-free")]
    await _replay(task, prover, prover.violations(heap), assumed)
    await _replay(task, prover, _after_failed_allocation(prover), assumed, plain=False)


async def _narrow_misses(all_runs: Induction, sites: list[Hashable], assumed: set[Hashable]) -> set[Hashable]:
    """The places where no run at all is far out, though one may be a little: something there checks, and slips."""
    prover, f = all_runs.prover, all_runs.prover.f
    edges = [(at, f.and_(guard, edge.far), edge.site) for at, guard, edge in prover.remarked(EDGE)]
    left = set(sites).intersection(site for _, _, site in edges)
    while left:
        far: list[Target] = [(at, hit, site) for at, hit, site in edges if site in left and hit is not f.false]
        found = await prover.search(far, assumed, prover.session.seconds(budget.FIND_A_DEFECT))
        if not isinstance(found, Found):
            return left if isinstance(found, Proved) else set()
        left.difference_update(found.hits)
    return left


def _after_failed_allocation(prover: Prover) -> list[Target]:
    """Null pointers that come straight from the allocator."""
    f, failures = prover.f, {remark.value for remark in prover.trace.remarks(ALLOCATION)}
    targets = prover.violations(site for site in prover.sites if site.kind == "null-pointer")
    return [
        (at, hit, site)
        for at, hit, site in targets
        if _mentions(prover.check_at(at).holds, failures, 4) and hit is not f.false
    ]


def _mentions(term: Term, wanted: set[Term | None], depth: int) -> bool:
    return term in wanted or (depth > 0 and any(_mentions(arg, wanted, depth - 1) for arg in term.args))


async def _replay(
    task: ProofTask, prover: Prover, targets: list[Target], assumed: set[Hashable], plain: bool = True
) -> None:
    f, trace, targets = prover.f, prover.trace, real_targets(task, prover.trace, targets)
    fields = (term for term in cone(hit for _, hit, _ in targets) if term.op == "select" and term.width > 16)
    sizes = (f.within(term, -MODERATE * (term.width < 64), MODERATE) for term in fields if term not in trace.inputs)
    moderate = f.and_(moderate_arguments(trace), f.all(sizes))  # a larger one is our invention, whatever is checked
    targets = [(at, f.and_(moderate, hit), site) for at, hit, site in targets]
    for _ in range(MOST_REPLAYS):
        targets = [target for target in targets if target[2] not in task.alarms]
        seconds = task.session.seconds(budget.FIND_A_DEFECT)
        found = await (prover.plainest if plain else prover.search)(targets, assumed, seconds)
        if not isinstance(found, Found):
            return
        lines = {(site.path, site.line) for site in found.hits if isinstance(site, Site)}
        replayed = await replay_test(task, trace, found)
        if replayed and replayed.defect and (replayed.defect.path, replayed.defect.line) in lines:
            task.raise_alarm(replayed.defect, replayed.observed)
        targets = [target for target in targets if target[2] not in found.hits]
