"""Proofs up to a bound, and the paper's Algorithm 2: a claim alone, and then assuming what comes before it."""

import asyncio
from collections.abc import Collection, Hashable, Iterable

from bot.verify.native.runs import DOES_NOT_BUILD
from bot.verify.reasons import Reason
from bot.verify.replay.inputs import input_for
from bot.verify.replay.observations import ObservedRun, unconfirmed
from bot.verify.solver.queries import Found, NoAnswer, Outcome, Proved, Prover, Target
from bot.verify.strategies.batching import Batches
from bot.verify.strategies.claim_state import Proof, covers
from bot.verify.strategies.confirming import replay_counterexample, search_for_defects
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget
from bot.verify.symbolic.remarks import LOOSE, Approximation, Undisturbed
from bot.verify.symbolic.trace import Trace

_MOST_CONDITIONS = 6


class BoundedModelChecking:
    """Bounded model checking of one trace, with the conditional proofs of Algorithm 2 in the Viverra paper.

    The trace holds every run within its bounds, so a claim that no run of it breaks holds up to k. A claim that some
    run breaks is tried again assuming what that run broke first, and those assumptions become its listed conditions.
    Only the author's assertions that were proved of this same trace are assumed without being listed.
    """

    def __init__(self, task: ProofTask, trace: Trace) -> None:
        self.task, self.observations = task, task.observations
        self.prover = Prover(task.session, trace)
        self.k = trace.plan.k if self.prover.cuts else None
        self.lemmas = set(trace.plan.known)  # grows as assertions are proved of this trace
        self.too_shallow: list[int] = []  # claims that no run within these bounds arrives at
        self.unfinished: list[int] = []  # claims whose own loops need following further

    @property
    def _search_seconds(self) -> float:
        return self.task.session.seconds(budget.FIND_A_RUN)

    async def prove(self, claims: list[int]) -> None:
        task = self.task
        goals = [claim for claim in claims if not task.is_settled(claim)]
        light = [goal for goal in goals if self._is_light(goal)]
        batches = [light, [goal for goal in goals if goal not in light]]

        def wanted(claim: int, attempt: int) -> bool:
            return not task.is_settled(claim)

        deciding = Batches(task, self.prover, self.lemmas, self._proved, self._explain, wanted, self._assume_the_rest)
        await asyncio.gather(*map(deciding.settle, batches))

    def _proved(self, claims: list[int]) -> None:
        """An assertion that is proved is no longer a condition of the others."""
        for claim in claims:
            self._record(claim, ())
        self.lemmas |= self.task.asserts & set(claims)
        for claim, record in self.task.records.items():
            proof = record.proof
            if proof and proof.prover is self.prover and not self.lemmas.isdisjoint(proof.given):
                self._conclude(claim, proof.given)

    def _conclude(self, claim: int, given: Iterable[Hashable]) -> None:
        if open_conditions := tuple(each for each in given if each not in self.lemmas):
            self._record(claim, open_conditions)
        else:
            self._proved([claim])

    def _is_light(self, claim: int) -> bool:
        condition = self.task.code.conditions.get(claim)
        return condition is None or self.task.code.is_simple(condition) or not self.prover.violations([claim])

    def _record(self, claim: int, given: tuple[Hashable, ...]) -> None:
        record = self.task.records[claim]
        if record.proof is None or record.proof.given or (record.proof.k is not None and not given):
            record.proof = Proof(self.prover, self.k, given)

    # Arrivals

    async def find_arrivals(self, claims: list[int]) -> list[int]:
        """The claims that some run within the bounds gets to. Without one, a proof would say nothing."""
        missing = [claim for claim in claims if not self._seen_arriving(claim, self.task.owed)]
        # Where a real run shows the way, going deeper is surer than a solver's search.
        self.too_shallow += [
            claim for claim in missing if self.observations.arrivals(claim) and not self.prover.visits.get(claim)
        ]
        missing = [claim for claim in missing if claim not in self.too_shallow]
        while missing:
            found = await self._arrive(missing, self.task.owed)
            if not isinstance(found, Found):
                if isinstance(found, Proved):
                    self._note_unreached(missing)
                break
            missing = [claim for claim in missing if claim not in found.hits]
        return [claim for claim in claims if self.prover in self.task.records[claim].arrives_in]

    async def find_any_arrivals(self, claims: list[int]) -> None:
        """For a trace that is too short to say that no run arrives."""
        while claims and isinstance(found := await self._arrive(claims, self.task.owed), Found):
            claims = [claim for claim in claims if claim not in found.hits]

    def _seen_arriving(self, claim: int, given: Collection[Hashable]) -> bool:
        runs, arrives_in = self.observations.arrivals(claim, given), self.task.records[claim].arrives_in
        arrives_in.update([None] if runs else [])
        arrives_in.update([self.prover] if any(covers(self.prover, run) for run in runs) else [])
        return self.prover in arrives_in

    def _note_unreached(self, claims: list[int]) -> None:
        for claim in claims:
            record = self.task.records[claim]
            if blind_spots := self.prover.blind_spots(claim):
                record.why = blind_spots[0][2]
            else:
                record.never_arrives = Proof(self.prover, self.k)
                self.too_shallow += [claim] * (self.k is not None)

    async def _arrive(self, claims: list[int], given: Collection[Hashable]) -> Outcome:
        targets, records = self.prover.arrivals(claims), self.task.records
        found = await self._search(targets, {*given, *self.lemmas})
        if not isinstance(found, Found):
            return found
        hit = [claim for claim in claims if claim in found.hits]

        async def witness(run: Found | None) -> list[int]:
            observed = await self.observations.replay(self.prover.trace, run) if run and self.task.from_main else None
            for claim in claims if run else ():
                if run and claim in run.hits and self._is_witness(claim, run, observed):
                    records[claim].arrives_in |= {None, self.prover}
            return [claim for claim in hit if self.prover not in records[claim].arrives_in]

        if left := await witness(found):
            left = await witness(await self._surer_arrival(left, {*given, *self.lemmas}))
        for claim in left if not self.task.session.stop.is_set() else ():
            records[claim].why = Reason("no-witness")
        return found

    async def _surer_arrival(self, claims: list[int], assumed: Collection[Hashable]) -> Found | None:
        """One that replays better or, where none can be replayed, that goes through no summary."""
        prover, f = self.prover, self.prover.f
        if self.task.from_main:
            return await prover.plainest(prover.arrivals(claims), assumed, self._search_seconds)
        summaries = [(at, guard) for at, guard, why in prover.remarked(LOOSE) if why.is_summary]
        targets = [
            (at, f.and_(guard, f.not_(f.any(taken for before, taken in summaries if before < at))), claim)
            for at, guard, claim in prover.arrivals(claims)
        ]
        found = await self._search(targets, assumed)
        return found if isinstance(found, Found) else None

    def _is_witness(self, claim: int, found: Found, observed: ObservedRun | None) -> bool:
        if observed and (claim in observed.run.reached or not observed.run.stopped):
            return claim in observed.run.reached
        # It cannot be run, so the checker's word must do, unless it rests on code that was only summarised.
        cannot_run = observed is not None or not self.task.from_main or self.observations.cannot_run is not None
        return cannot_run and not any(each.is_summary for each in self._loose(found, found.hits[claim]))

    async def _search(self, targets: list[Target], assumed: Collection[Hashable]) -> Outcome:
        result = await self.prover.search(targets, assumed, self._search_seconds)
        if result in (NoAnswer("time"), NoAnswer("crash")) or (isinstance(result, Found) and not result.real):
            result = await self.prover.search(
                targets, assumed, self._search_seconds, 1, exact=isinstance(result, Found)
            )
        return NoAnswer("time") if isinstance(result, Found) and not result.real else result

    def _loose(self, found: Found, position: int) -> list[Approximation]:
        return [why for at, guard, why in self.prover.remarked(LOOSE) if at < position and found.model[guard]]

    # Failures and conditions

    def _candidates(self, claim: int) -> list[Hashable]:
        """What a fact may be conditional on: nothing that would be missing if it stood alone in the file."""
        task, prover = self.task, self.prover
        doubted = [site for site in prover.sites if site not in prover.granted and not site.silent]
        undisturbed = [key for key in prover.checks if isinstance(key, Undisturbed)]
        return [*sorted(task.asserts - self.lemmas - {claim}), *task.assumable_by(claim), *doubted, *undisturbed]

    async def _explain(self, claim: int, found: Found) -> None:
        """Assumes, one by one, whatever a counterexample broke first, until none is left or one is the claim's own."""
        record, given, candidates = self.task.records[claim], list[Hashable](), self._candidates(claim)
        while True:
            position = found.hits[claim]
            earlier = [
                (at, key)
                for at, term, key in self.prover.violations(candidates)
                if at < position and key not in given and self._breaks(found, at)
            ]
            if not earlier:
                return await self._confirm(claim, found, candidates)
            given.append(self._choose(claim, earlier))
            if len(given) > _MOST_CONDITIONS:
                record.why = Reason("many-conditions")
                return None
            result = await self._search(self.prover.violations([claim]), {*given, *self.lemmas})
            if isinstance(result, Proved):
                return await self._conditional(claim, given, given[:-1])  # the others were not enough
            if isinstance(result, NoAnswer):
                record.why = None if result.why == "time" else result.reason
                return None
            found = result

    def _breaks(self, found: Found, position: int) -> bool:
        check = self.prover.steps[position]
        return bool(found.model[check.guard]) and hasattr(check, "holds") and not found.model[check.holds]

    def _choose(self, claim: int, broken: list[tuple[int, Hashable]]) -> Hashable:
        """The first cause, unless a committed fact already lists another."""
        listed = self.task.insertions[claim].given if claim in self.task.insertions else ()
        claims = self.task.program.claims
        return min(
            broken, key=lambda each: (not (isinstance(each[1], int) and claims[each[1]].predicate in listed), each[0])
        )[1]

    async def _assume_the_rest(self, claim: int) -> None:
        """The paper's second try, for a claim that is too hard alone."""
        prover = self.prover
        last = max(prover.checks.get(claim, ()), default=0)
        unproved = prover.violations(sorted(self.task.asserts - self.lemmas - {claim}))
        given = list(dict.fromkeys(key for at, _, key in unproved if at < last))
        if not 0 < len(given) <= _MOST_CONDITIONS or self.task.is_speculative(claim):
            return
        if await self._follows(claim, given):
            await self._conditional(claim, given, given)

    async def _follows(self, claim: int, given: list[Hashable]) -> bool:
        return isinstance(await self.prover.decide([claim], {*given, *self.lemmas}, self.task.query_seconds), Proved)

    async def _conditional(self, claim: int, given: list[Hashable], doubtful: list[Hashable]) -> None:
        """Keeps the conditions that the proof needs, and finds a run that meets them."""
        for condition in doubtful:
            rest = [each for each in given if each != condition]
            if await self._follows(claim, rest):
                given = rest
        record, assumed = self.task.records[claim], {*given, *self.task.owed}
        record.arrives_in.clear()
        if not self._seen_arriving(claim, assumed) and isinstance(await self._arrive([claim], assumed), Proved):
            record.vacuous, record.why = True, Reason("vacuous")
        self._conclude(claim, given)

    async def _confirm(self, claim: int, found: Found, assumed: list[Hashable]) -> None:
        task, record, prover = self.task, self.task.records[claim], self.prover
        if blind_spots := [why for _, guard, why in prover.blind_spots(claim) if found.model[guard]]:
            record.why = blind_spots[0]
            return
        if task.is_speculative(claim):
            record.why = Reason("not-replayed")
            self.unfinished += [claim] * self._is_unfinished(claim, found)
            return
        replayed = await replay_counterexample(task, prover, found, claim, {*assumed, *self.lemmas})
        if task.is_settled(claim) or task.session.stop.is_set():
            return
        loose = self._loose(found, found.hits[claim])
        if self._is_unfinished(claim, found) or any(each.is_loop for each in loose):
            self.unfinished.append(claim)
            record.why = Reason("unfinished-loop")
        elif loose:
            record.why = Reason("inexact", str(loose[0]))
        elif isinstance(replayed, Reason):
            record.why = replayed
        elif replayed is None and not self.observations.cannot_run:
            record.why = Reason("test-too-large")
        elif replayed is None or replayed.run.stopped:
            why = (replayed.run.stopped if replayed else self.observations.cannot_run) or ""
            if not task.from_main and (replayed or why.startswith(DOES_NOT_BUILD)):  # we made that test up
                record.why = Reason("test-did-not-run", why)
            else:
                record.possible = unconfirmed(input_for(prover.trace, found.model), f"it could not be replayed: {why}")
        else:
            record.why = Reason("passes-replay")

    def _is_unfinished(self, claim: int, found: Found) -> bool:
        return not self._breaks(found, found.hits[claim])

    async def find_defects(self) -> None:
        await search_for_defects(self.task, self.prover, self.k)
