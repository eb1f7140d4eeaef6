"""From what a checker finds to a run of the compiled program that shows it. Nothing is reported without one."""

from collections.abc import Collection, Hashable

from bot.verify.reasons import Reason
from bot.verify.replay.made_up import MadeUp
from bot.verify.replay.observations import ObservedRun
from bot.verify.solver.queries import Found, NoAnswer, Proved, Prover
from bot.verify.strategies.claim_state import Proof
from bot.verify.strategies.grounds import is_promised, made_up_state, objection, real_targets, replay_test
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget
from bot.verify.symbolic.remarks import LOOSE, STUCK, UNCHECKED, VOLATILE, Site

_MOST_DEFECTS = 10


async def replay_counterexample(
    task: ProofTask, prover: Prover, found: Found, failure: int | Site, assumed: Collection[Hashable]
) -> ObservedRun | Reason | None:
    """The last run that was tried; or why a failure would mean nothing; or None if nothing could be run."""
    targets, seconds = prover.violations([failure]), task.session.seconds(budget.FIND_A_RUN)
    if task.from_main:
        observed = await task.observations.replay(prover.trace, found)
        shown = task.has_failed(failure) if isinstance(failure, int) else failure in task.observations.faults()
        plainer = None if shown else await prover.plainest(targets, assumed, seconds, exact=True)
        return await task.observations.replay(prover.trace, plainer) if plainer else observed
    trace, f, made_up = prover.trace, prover.f, MadeUp(task.program, prover.trace)
    if not is_promised(task, failure):
        targets = [] if task.is_private else real_targets(task, trace, targets)
    for wish in dict.fromkeys([made_up.ordinary(hit for _, hit, _ in targets), f.true]):
        wished = [(at, f.and_(wish, hit), key) for at, hit, key in targets]
        if plainer := await prover.plainest(wished, assumed, seconds, exact=True):
            found = plainer
            break
    causes = made_up.causes(failure, found.model)
    if why := objection(task, causes, failure):
        return why
    replayed = await replay_test(task, trace, found)
    return made_up_state(causes.statics) if causes.statics else replayed.observed if replayed else None


def hidden_defects(prover: Prover) -> Reason | None:
    """Why even a proof of all of a trace's checks would not rule defects out."""
    for _, _, obstacle in prover.remarked(STUCK):
        return Reason("unsupported", str(obstacle))
    for _, _, what in prover.remarked(UNCHECKED):
        return Reason("unseen-code", what)
    for _, _, name in prover.remarked(VOLATILE):
        return Reason("inexact", f"what else may write {name}")
    return None


async def search_for_defects(task: ProofTask, prover: Prover, k: int | None) -> None:
    """Finds the defects within a trace's bounds, one after another, or proves that there are none."""
    assumed, sites = {*task.asserts, *prover.sites}, [site for site in prover.sites if site not in task.defects]
    task.defects_why = hidden_defects(prover)
    # Without a `main`, what is found here is only ever a condition, so it takes a claim to make it worth finding.
    has_use = task.from_main or task.open_claims() or any(record.proof for record in task.records.values())
    for _ in range(_MOST_DEFECTS if has_use else not task.defects_why):
        found = await prover.decide(sites, assumed, task.query_seconds)
        if isinstance(found, Proved) and not task.defects_why and not task.defects:
            task.defects_ruled_out = Proof(prover, k)
        elif isinstance(found, NoAnswer):
            task.defects_why = task.defects_why or found.reason
        if not isinstance(found, Found):
            return
        site = min(found.hits, key=found.hits.__getitem__)
        assert isinstance(site, Site)
        sites = [each for each in sites if each != site and (task.from_main or each in prover.granted)]
        loose = [why for at, guard, why in prover.remarked(LOOSE) if at < found.hits[site] and found.model[guard]]
        if task.from_main:
            await replay_counterexample(task, prover, found, site, assumed)
            task.alarms |= task.observations.faults().keys()
            task.defects |= task.alarms
        elif found.real and not loose:
            task.defects.add(site)
        task.defects_why = task.defects_why or _not_ruled_out(task, site, str(loose[0]) if loose else "")


def _not_ruled_out(task: ProofTask, site: Site, approximation: str) -> Reason:
    if approximation:
        return Reason("inexact", approximation)
    if not task.from_main:
        return Reason("invented-arguments")
    return Reason("not-confirmed", f"{site.path}:{site.line}")
