"""The claims that one entry answers for."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Collection
from dataclasses import replace

from bot.c.source import Insertion
from bot.verify.replay.observations import Observations
from bot.verify.solver.session import Session
from bot.verify.strategies.claim_state import ClaimState, Proof
from bot.verify.support import budget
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
        self.guesses = frozenset(i for i, claim in enumerate(self.program.claims) if claim.key and i not in insertions)
        self.records = {claim: ClaimState() for claim in claims if claim not in self.preconditions}
        self.defects: set[Site] = set()  # that some run has, whether or not it is worth an alarm
        self.alarms: set[Site] = set()
        self.defects_ruled_out: Proof | None = None
        self.too_large = False
        self._too_little: dict[tuple[object, ...], float] = {}  # ways of running it, with seconds that did not do
        self.columns: dict[Site, int] = {}
        self.base: Callable[[], Awaitable[Code | None]] | None = None  # the program before the change

    @property
    def query_seconds(self) -> float:
        """Seconds for the first try at a query."""
        return self.session.seconds(budget.FIRST_QUERY)

    def open_claims(self) -> list[int]:
        return [claim for claim, record in self.records.items() if not self.is_settled(claim) and not record.why]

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
        skipped = frozenset(range(len(self.program.claims))) - {*wanted, *self.asserts, *self.preconditions}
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
