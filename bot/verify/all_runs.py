"""Proofs that need no bound: every long loop is replaced by what it may write and by invariants proved of it."""

import asyncio
from collections.abc import Collection, Hashable

from bot.verify.case import Case
from bot.verify.invariants import Invariant, with_invariants
from bot.verify.ledger import Proof
from bot.verify.prover import Found, Prover
from bot.verify.scout import sift
from bot.verify.symbolic.trace import Trace

_MOST_ROUNDS = 40


class AllRuns:
    def __init__(self, case: Case, trace: Trace) -> None:
        self.case = case
        self.claims = case.open_claims()
        sources = frozenset({*self.claims, *case.guesses})
        self.prover = Prover(case.bench, trace, with_invariants(trace, sources))
        self.guesses: list[Hashable] = [key for key in self.prover.checks if isinstance(key, Invariant)]
        self.invariants: frozenset[Hashable] = frozenset()
        self.hard: list[int] = []
        self._refuted: set[Hashable] = set()

    def _may_use(self, claim: int, invariants: Collection[Hashable]) -> bool:
        """An invariant taken from another inserted claim would not be found again when this one stands alone."""
        own = (None, claim, *self.case.asserts, *self.case.guesses)
        return all(each.claim in own for each in invariants if isinstance(each, Invariant))

    def _is_hopeless(self, claim: int) -> bool:
        """Whether its predicate has a long loop of its own, which nothing here can follow."""
        return claim in self.prover.trace.unfinished

    async def prove(self) -> None:
        """The quick part: afterwards `hard` holds the claims that were neither proved nor refuted."""
        case, prover = self.case, self.prover
        folded = [claim for claim in self.claims if not prover.violations([claim])]
        self._proved(folded)
        goals = [claim for claim in self.claims if claim not in folded and not self._is_hopeless(claim)]
        if not goals and not self.guesses:
            return await self._rule_out_defects(True)
        sifted = await sift(
            prover, self.guesses, [*goals, *prover.sites], (), min(case.patience * 2, case.bench.stop.left / 4)
        )
        candidates, needs = self.guesses, dict[Hashable, frozenset[Hashable]]()
        if sifted:
            self._refuted |= sifted.refuted
            needs = {goal: _closure(sifted.needs, goal) for goal in (*goals, *prover.sites) if goal in sifted.needs}
            candidates = [guess for guess in self.guesses if any(guess in each for each in needs.values())]
            self._refuted |= {goal for goal in goals if not self._may_use(goal, needs.get(goal, ()))}
            self.hard = [goal for goal in goals if goal not in needs and goal not in self._refuted]
        else:
            candidates = [guess for guess in candidates if self._may_use(-1, [guess])]
        self.invariants = await self._inductive(candidates)
        likely = [goal for goal in goals if goal not in self._refuted and goal not in self.hard]
        guided = frozenset(
            each for each in self.invariants if isinstance(each, Invariant) and each.claim in case.guesses
        )
        helped = [goal for goal in likely if guided & needs.get(goal, guided)]
        batches = [
            ([goal for goal in likely if goal not in helped], self.invariants - guided),
            (helped, self.invariants),
        ]
        await asyncio.gather(
            *(self._settle(batch, invariants, patient=False) for batch, invariants in batches),
            self._rule_out_defects(sifted is None or all(site in needs for site in prover.sites)),
        )
        self.hard += [goal for goal in likely if goal not in self._refuted and not case.records[goal].proof]

    async def persist(self) -> None:
        plain = frozenset(
            each for each in self.invariants if isinstance(each, Invariant) and each.claim not in self.case.guesses
        )
        for goal in self.hard:  # one at a time, so that the bounded proofs keep a core
            await self._settle([goal], plain, patient=True)

    async def _inductive(self, candidates: list[Hashable]) -> frozenset[Hashable]:
        """Drops the candidates that fail until those left hold together, on entry and after a round."""
        for _ in range(_MOST_ROUNDS):
            result = await self.prover.prove(candidates, candidates, self.case.patience)
            if result is None:
                return frozenset(candidates)
            if not isinstance(result, Found):
                break
            candidates = [each for each in candidates if each not in result.hits]
        return frozenset()

    async def _settle(self, goals: list[int], invariants: frozenset[Hashable], patient: bool) -> None:
        case = self.case
        used = frozenset(
            each.claim for each in invariants if isinstance(each, Invariant) and each.claim in case.guesses
        )

        def wanted(claim: int, attempt: int) -> bool:
            return not case.has_failed(claim) and (
                attempt == 0 or (patient and (attempt == 1 or not case.is_settled(claim)))
            )

        async def refuted(claim: int, found: Found) -> None:
            self._refuted.add(claim)

        def proved(claims: list[int]) -> None:
            self._proved(claims, used)

        await case.settle(self.prover, goals, invariants, proved, refuted, wanted)

    def _proved(self, claims: list[int], invariants: frozenset[int] = frozenset()) -> None:
        for claim in claims:
            record, proof = self.case.records[claim], Proof(self.prover, None, invariants=invariants)
            if self.prover.visits.get(claim):
                record.proof = proof
            else:
                record.never_arrives = proof

    async def _rule_out_defects(self, likely: bool) -> None:
        sites = [site for site in self.prover.sites if site not in self.case.defects]
        if likely and await self.prover.prove(sites, self.invariants | self.case.defects, self.case.patience) is None:
            self._note_no_defects()

    def _note_no_defects(self) -> None:
        if not (self.prover.remarked("unchecked") or self.prover.remarked("stuck")):
            self.case.defects_ruled_out = Proof(self.prover, None)


def _closure(needs: dict[Hashable, frozenset[Hashable]], goal: Hashable) -> frozenset[Hashable]:
    seen: set[Hashable] = set()
    stack = list(needs[goal])
    while stack:
        key = stack.pop()
        if key not in seen:
            seen.add(key)
            stack += needs.get(key, ())
    return frozenset(seen)
