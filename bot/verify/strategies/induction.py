"""Proofs that need no bound: every long loop is replaced by what it may write and by invariants proved of it."""

import asyncio
from collections.abc import Hashable
from dataclasses import replace

from bot.verify.formula.terms import cone
from bot.verify.solver.invariant_candidates import Invariant, with_invariants
from bot.verify.solver.queries import Found, NoAnswer, Proved, Prover
from bot.verify.strategies.batching import Batches
from bot.verify.strategies.claim_state import Proof
from bot.verify.strategies.confirming import hidden_defects
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget
from bot.verify.symbolic.trace import Trace

_SMALL = 150  # terms
_NEAR = 40  # terms of a guess about counters that are worth looking at


class Induction:
    """Induction over loops, with invariants chosen by Houdini (Flanagan and Leino).

    In the trace each long loop is one arbitrary round, from a state in which all that the loop may write is arbitrary.
    Houdini drops the candidate invariants that fail until those left hold together on entry and after that round.
    Those hold in every round of every run, so a claim that follows from them needs no bound.
    """

    def __init__(self, task: ProofTask, trace: Trace) -> None:
        self.task = task
        # A predicate with a long loop of its own cannot be followed here.
        self.claims = [claim for claim in task.open_claims() if claim not in trace.unfinished]
        self.stop = task.session.stop.sooner(task.session.stop.left)
        steps = with_invariants(trace, frozenset({*self.claims, *task.guesses}) - trace.unfinished)
        self.prover = Prover(replace(task.session, stop=self.stop), trace, steps)
        self.invariants: frozenset[Invariant] = frozenset()
        self._refuted: set[int] = set()
        self._proved([claim for claim in self.claims if not self.prover.violations([claim])])

    async def prove(self, with_defects: bool = True) -> None:
        """First with the invariants that a later `verify` would find too, and then with those that were suggested."""
        task, keys = self.task, [key for key in self.prover.checks if isinstance(key, Invariant)]
        plain = await self._inductive([key for key in keys if key.claim is None], frozenset(), _NEAR)
        sizes = {key: self._size(key) for key in keys if key.claim in task.asserts}
        plain |= await self._inductive([key for key, size in sizes.items() if size <= _SMALL], plain, _SMALL)
        large = sorted((key for key in sizes if key not in plain), key=sizes.__getitem__)
        if large:  # small claims need not wait for large invariants
            await self._settle([claim for claim in self.claims if self._size(claim) <= _SMALL], plain, locally=True)
        plain |= await self._inductive(large, plain)
        self.invariants = plain
        await asyncio.gather(self._settle(self.claims, plain), *([self._rule_out_defects()] if with_defects else []))
        # An inserted claim has to stand alone in the file, so it may lean on no other.
        for claim in sorted(self._refuted - task.asserts) if len(keys) > len(plain) else ():
            if own := await self._inductive([key for key in keys if key.claim == claim], plain):
                await self._settle([claim], plain | own)
        if suggested := await self._inductive([key for key in keys if key.claim in task.guesses], plain):
            await self._settle(self.claims, plain | suggested)

    async def widen(self) -> None:
        """Tries for all runs what was proved up to k under conditions."""
        groups: dict[tuple[Hashable, ...], list[int]] = {}
        for claim in self.claims:
            proof = self.task.records[claim].proof
            if proof and proof.given and proof.k is not None and self.prover.visits.get(claim):
                groups.setdefault(proof.given, []).append(claim)
        keys = [key for key in self.prover.checks if isinstance(key, Invariant) and key not in self.invariants]
        for given, claims in groups.items():
            assumed = frozenset([*self.invariants, *given])
            assumed |= await self._inductive([key for key in keys if key.claim is None], assumed, _NEAR)
            for claim in claims:
                own = await self._inductive([key for key in keys if key.claim == claim], assumed)
                if isinstance(await self.prover.decide([claim], assumed | own, self.task.query_seconds), Proved):
                    record = self.task.records[claim]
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
        prover, query_seconds = self.prover, self.task.query_seconds
        stop = self.stop.sooner(prover.session.seconds(budget.FIND_INVARIANTS))
        while guesses and not stop.is_set():
            results = await prover.decide_each(guesses, known.union(guesses), query_seconds, near)
            if isinstance(results, NoAnswer):
                guesses = guesses[: len(guesses) // 2]
                continue
            if results.proved.issuperset(guesses):
                return frozenset(guesses)
            kept = [guess for guess in guesses if guess not in results.refuted]
            if kept == guesses:  # this checker's word on several goals at once is no proof
                found = await prover.decide(guesses, known.union(guesses), query_seconds)
                if not isinstance(found, Found):
                    return frozenset(guesses if isinstance(found, Proved) else ())
                kept = [guess for guess in guesses if guess not in found.hits]
            guesses = kept
        return frozenset()

    async def _settle(self, goals: list[int], invariants: frozenset[Invariant], locally: bool = False) -> None:
        task = self.task
        used = frozenset(each.claim for each in invariants if each.claim is not None and each.claim in task.guesses)

        def wanted(claim: int, attempt: int) -> bool:
            record = task.records[claim]
            done = any(proof and proof.k is None for proof in (record.proof, record.never_arrives))
            return not done and not task.has_failed(claim) and (attempt == 0 or not task.is_settled(claim))

        async def refuted(claim: int, found: Found) -> None:
            self._refuted.add(claim)

        batches = Batches(task, self.prover, invariants, lambda claims: self._proved(claims, used), refuted, wanted)
        await (batches.settle_locally(goals) if locally else batches.settle(goals))

    def _proved(self, claims: list[int], invariants: frozenset[int] = frozenset()) -> None:
        for claim in claims:
            record, proof = self.task.records[claim], Proof(self.prover, None, invariants=invariants)
            if self.prover.visits.get(claim):
                record.proof = proof
            else:
                record.never_arrives = proof

    async def _rule_out_defects(self) -> None:
        task, prover = self.task, self.prover
        if task.defects or task.defects_ruled_out or hidden_defects(prover):
            return
        seconds = task.session.seconds(budget.RULE_OUT_DEFECTS)
        if isinstance(await prover.decide(prover.sites, self.invariants, seconds), Proved) and not task.defects:
            task.defects_ruled_out = Proof(prover, None)
