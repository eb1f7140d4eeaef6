"""The claims that one entry answers for."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Collection
from dataclasses import replace

from bot.c.source import Insertion
from bot.verify.reasons import OUT_OF_TIME, Reason
from bot.verify.replay.observations import Observations, ObservedRun
from bot.verify.solver.session import Session
from bot.verify.strategies.claim_state import ClaimState, Proof
from bot.verify.support import budget, stats
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.executor import execute
from bot.verify.symbolic.trace import Caller, Check, Plan, Site, TooLarge, Trace

_FUNCTION_EFFORT = 20_000  # steps


class ProofTask:
    """What the strategies share while they work from one entry: its claims' states, its runs and its defects."""

    def __init__(
        self,
        session: Session,
        code: Code,
        entry: str,
        claims: list[int],
        insertions: dict[int, Insertion],
        observations: Observations,
        closed: set[int],
    ) -> None:
        self.session, self.code, self.entry, self.insertions, self.observations = (
            session,
            code,
            entry,
            insertions,
            observations,
        )
        self.program = code.program
        self.closed = closed  # claims that no entry needs to work on any more
        self.from_main = entry == "main"
        self.asserts = frozenset(index for index, claim in enumerate(self.program.claims) if claim.origin == "assert")
        opening = (i for i, claim in enumerate(self.program.claims) if claim.opening and claim.function == entry)
        self.preconditions = frozenset(
            index
            for index in opening
            if not self.from_main
            and (index in self.asserts or (index in insertions and insertions[index].precondition))
        )
        self.owed = self.preconditions & self.asserts  # by every caller; an inserted one binds only its own claims
        observations.assumes = {claim: self.assumable_by(claim) for claim in claims}
        self.is_private = False  # the entry is no part of the public interface, so its callers may never fail it
        self.guesses = frozenset(i for i, claim in enumerate(self.program.claims) if claim.key and i not in insertions)
        self.records = {claim: ClaimState() for claim in claims if claim not in self.preconditions}
        self.defects: set[Site] = set()  # that some run has, whether or not it is worth an alarm
        self.alarms: set[Site] = set()
        self.alarm_runs: dict[Site, ObservedRun] = {}  # without a `main`: the test that makes each an alarm
        self.needs: dict[tuple[str | None, int | Site], str] = {}  # by test and failure, see Counterexample.needs
        self.defects_ruled_out: Proof | None = None
        self.defects_why: Reason | None = None  # they were not, for another reason than the clock
        self.too_large = False
        self.has_finished = False  # with time to spare
        self._too_little: dict[tuple[object, ...], float] = {}  # ways of running it, with seconds that did not do
        self.columns: dict[Site, int] = {}
        self.base: Callable[[], Awaitable[Code | None]] | None = None  # the program before the change

    @property
    def query_seconds(self) -> float:
        """Seconds for the first try at a query."""
        return self.session.seconds(budget.FIRST_QUERY)

    @property
    def what_stopped_it(self) -> Reason:
        """Why a claim is undecided when nothing in particular stands against it."""
        if self.too_large:
            return Reason("too-large")
        had_time = self.has_finished and all(map(math.isinf, self._too_little.values()))
        return Reason("too-hard") if had_time else OUT_OF_TIME

    @property
    def has_failing_alarm(self) -> bool:
        return any(not self.needs[observed.test, site] for site, observed in self.alarm_runs.items())

    def raise_alarm(self, site: Site, observed: ObservedRun, needs: str = "") -> None:
        self.alarms.add(site)
        self.defects.add(site)
        self.alarm_runs[site], self.needs[observed.test, site] = observed, needs

    def assumable_by(self, claim: int) -> list[int]:
        """The inserted preconditions that a claim may rest on. A committed fact stands alone, with those it lists."""
        insertion, inserted = self.insertions.get(claim), self.preconditions - self.asserts - {claim}
        if insertion is None or insertion.speculative:
            return []
        if insertion.origin == "proposed":
            return sorted(inserted)
        if insertion.assumes is None:
            return sorted(each for each in inserted if self.insertions[each].predicate in insertion.given)
        return [each for each, other in self.insertions.items() if other.key in insertion.assumes]

    def open_claims(self) -> list[int]:
        return [claim for claim, record in self.records.items() if not self.is_settled(claim) and not record.why]

    def too_much(self) -> list[int]:
        """The claims that were given up for their size or difficulty, and that another way might still prove."""
        given_up = (claim for claim, record in self.records.items() if record.why and record.why.is_about_size)
        return [claim for claim in given_up if not self.is_settled(claim)]

    def is_settled(self, claim: int) -> bool:
        record = self.records[claim]
        never = record.never_arrives is not None and record.never_arrives.k is None
        return claim in self.closed or record.is_fact or never or record.possible is not None or self.has_failed(claim)

    def is_speculative(self, claim: int) -> bool:
        return claim in self.insertions and self.insertions[claim].speculative

    def has_failed(self, claim: int) -> bool:
        return self.observations.failure(claim, () if self.is_speculative(claim) else None) is not None

    def known(self) -> frozenset[int]:
        """The user's own assertions that hold for all runs. Only those serve as lemmas, so each fact stands alone."""
        proofs = ((claim, record.proof) for claim, record in self.records.items() if claim in self.asserts)
        return frozenset(
            claim for claim, proof in proofs if proof and proof.k is None and not proof.given and not proof.invariants
        )

    async def trace(self, plan: Plan, wanted: Collection[int], share: float, entry: str | None = None) -> Trace | None:
        """Runs the program symbolically. Where that is too much work, deep calls are taken as unseen, and k drops."""
        entry = entry or self.entry
        assumable = (each for claim in wanted for each in self.assumable_by(claim))
        needed = {*wanted, *assumable, *self.asserts, *self.preconditions}
        skipped = frozenset(range(len(self.program.claims))) - needed
        effort = plan.effort if entry == "main" else _FUNCTION_EFFORT
        plan = replace(plan, skipped=skipped, found=frozenset(self.defects), wary=not self.from_main, effort=effort)
        for depth, k in self._tries(entry, plan):
            stop = self.session.stop.sooner(self.session.stop.left * share)
            way, seconds = (entry, depth, k, plan.probing, plan.reach, *plan.deeper.items()), stop.left
            shortest = (entry, depth, min(k or 2, 2), True, 1)  # if even the shortest runs were too much, so are these
            too_few = max(self._too_little.get(each, 0) for each in (way, shortest))
            if entry != "main" and not budget.is_worth_repeating(seconds, too_few):
                continue
            try:
                attempt = replace(plan, k=k, call_depth=depth, caller=Caller())
                with stats.timed("symbolic execution"):
                    trace = await asyncio.to_thread(execute, self.code, entry, attempt, stop.deadline, stop.is_set)
            except (TooLarge, RecursionError) as error:
                self.too_large |= error.args != ("time",)
                self._too_little[way] = seconds if error.args == ("time",) else math.inf
            else:
                sites = (step.key for step in trace.steps if isinstance(step, Check))
                self.columns |= {site: site.column for site in sites if isinstance(site, Site)}
                return trace
        return None

    def _tries(self, entry: str, plan: Plan) -> list[tuple[int, int | None]]:
        """Depths of calls, each with its k."""
        if entry == "main":
            return [(plan.call_depth, plan.k)]
        least = plan.k and 1
        return [(6, plan.k), (3, least) if self.code.recurses(entry) else (2, plan.k), (1, least)]
