"""Proofs that need no bound: every long loop is replaced by what it may write and by invariants proved of it."""

import asyncio
from collections.abc import Hashable
from dataclasses import replace

from bot.verify.batches import Batches
from bot.verify.case import Case
from bot.verify.formula.terms import cone
from bot.verify.invariants import Invariant, with_invariants
from bot.verify.ledger import Proof
from bot.verify.prover import Found, NoAnswer, Prover
from bot.verify.symbolic.trace import Trace

_SMALL = 150  # terms
_NEAR = 40  # terms of a guess about counters that are worth looking at


class AllRuns:
    def __init__(self, case: Case, trace: Trace) -> None:
        self.case = case
        # A predicate with a long loop of its own cannot be followed here.
        self.claims = [claim for claim in case.open_claims() if claim not in trace.unfinished]
        self.stop = case.bench.stop.sooner(case.bench.stop.left)
        steps = with_invariants(trace, frozenset({*self.claims, *case.guesses}) - trace.unfinished)
        self.prover = Prover(replace(case.bench, stop=self.stop), trace, steps)
        self.invariants: frozenset[Invariant] = frozenset()
        self._refuted: set[int] = set()
        self._proved([claim for claim in self.claims if not self.prover.violations([claim])])

    async def prove(self, with_defects: bool = True) -> None:
        """First with the invariants that a later `verify` would find too, and then with those that were suggested."""
        case, keys = self.case, [key for key in self.prover.checks if isinstance(key, Invariant)]
        plain = await self._inductive([key for key in keys if key.claim is None], frozenset(), _NEAR)
        sizes = {key: self._size(key) for key in keys if key.claim in case.asserts}
        plain |= await self._inductive([key for key, size in sizes.items() if size <= _SMALL], plain, _SMALL)
        large = sorted((key for key in sizes if key not in plain), key=sizes.__getitem__)
        if large:  # small claims need not wait for large invariants
            await self._settle([claim for claim in self.claims if self._size(claim) <= _SMALL], plain, locally=True)
        plain |= await self._inductive(large, plain)
        self.invariants = plain
        await asyncio.gather(self._settle(self.claims, plain), *([self._rule_out_defects()] if with_defects else []))
        # An inserted claim has to stand alone in the file, so it may lean on no other.
        for claim in sorted(self._refuted - case.asserts) if len(keys) > len(plain) else ():
            if own := await self._inductive([key for key in keys if key.claim == claim], plain):
                await self._settle([claim], plain | own)
        if suggested := await self._inductive([key for key in keys if key.claim in case.guesses], plain):
            await self._settle(self.claims, plain | suggested)

    async def widen(self) -> None:
        """Tries for all runs what was proved up to k under conditions."""
        groups: dict[tuple[Hashable, ...], list[int]] = {}
        for claim in self.claims:
            proof = self.case.records[claim].proof
            if proof and proof.given and proof.k is not None and self.prover.visits.get(claim):
                groups.setdefault(proof.given, []).append(claim)
        keys = [key for key in self.prover.checks if isinstance(key, Invariant) and key not in self.invariants]
        for given, claims in groups.items():
            assumed = frozenset([*self.invariants, *given])
            assumed |= await self._inductive([key for key in keys if key.claim is None], assumed, _NEAR)
            for claim in claims:
                own = await self._inductive([key for key in keys if key.claim == claim], assumed)
                if await self.prover.prove([claim], assumed | own, self.case.patience) is None:
                    record = self.case.records[claim]
                    if record.proof and record.proof.given == given:
                        record.proof = Proof(self.prover, None, given)

    def _size(self, key: Hashable) -> int:
        return max(
            (len(cone([self.prover.check_at(at).holds])) for at in self.prover.checks.get(key, ())[:3]), default=0
        )

    async def _inductive(
        self, guesses: list[Invariant], known: frozenset[Hashable], near: int | None = None
    ) -> frozenset[Invariant]:
        """Drops the guesses that fail until those left hold together, on entry and after a round."""
        prover, patience = self.prover, self.case.patience
        stop = self.stop.sooner(patience * 3)
        while guesses and not stop.is_set():
            results = await prover.sort_out(guesses, known.union(guesses), patience, near)
            if isinstance(results, NoAnswer):
                guesses = guesses[: len(guesses) // 2]
                continue
            if all(results.get(guess, False) is None for guess in guesses):
                return frozenset(guesses)
            kept = [guess for guess in guesses if not results.get(guess)]
            if kept == guesses:  # this checker's word on several goals at once is no proof
                found = await prover.prove(guesses, known.union(guesses), patience)
                if not isinstance(found, Found):
                    return frozenset(guesses if found is None else ())
                kept = [guess for guess in guesses if guess not in found.hits]
            guesses = kept
        return frozenset()

    async def _settle(self, goals: list[int], invariants: frozenset[Invariant], locally: bool = False) -> None:
        case = self.case
        used = frozenset(each.claim for each in invariants if each.claim is not None and each.claim in case.guesses)

        def wanted(claim: int, attempt: int) -> bool:
            record = case.records[claim]
            done = any(proof and proof.k is None for proof in (record.proof, record.never_arrives))
            return not done and not case.has_failed(claim) and (attempt == 0 or not case.is_settled(claim))

        async def refuted(claim: int, found: Found) -> None:
            self._refuted.add(claim)

        batches = Batches(case, self.prover, invariants, lambda claims: self._proved(claims, used), refuted, wanted)
        await (batches.settle_locally(goals) if locally else batches.settle(goals))

    def _proved(self, claims: list[int], invariants: frozenset[int] = frozenset()) -> None:
        for claim in claims:
            record, proof = self.case.records[claim], Proof(self.prover, None, invariants=invariants)
            if self.prover.visits.get(claim):
                record.proof = proof
            else:
                record.never_arrives = proof

    async def _rule_out_defects(self) -> None:
        case, prover = self.case, self.prover
        sites = [site for site in prover.sites if site not in case.defects]
        assumed: set[Hashable] = {*self.invariants, *case.defects}
        visible = not (prover.remarked("unchecked") or prover.remarked("stuck"))
        if visible and not case.defects_ruled_out and await prover.prove(sites, assumed, case.patience / 2) is None:
            case.defects_ruled_out = Proof(prover, None)
