"""Decides claims together, and splits them up when that takes too long, so that a hard one delays no other."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Hashable
from dataclasses import dataclass

from bot.verify.reasons import Reason
from bot.verify.solver.queries import Decided, Found, NoAnswer, Proved, Prover
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget

_FEW = 3  # claims
_WHOLE_CLAIM = 1 << 30  # terms


@dataclass(frozen=True)
class Batches:
    """Divide and conquer over claims: a batch that gets no answer is halved, and a lone claim is retried for longer.

    It only schedules. `proved` hears of a claim only when the prover has proved that very claim.
    """

    task: ProofTask
    prover: Prover
    assumed: Collection[Hashable]
    proved: Callable[[list[int]], None]
    refuted: Callable[[int, Found], Awaitable[None]]
    wanted: Callable[[int, int], bool]  # whether a claim is still worth its nth try
    stalled: Callable[[int], Awaitable[None]] | None = None  # what else to try on a claim that is not decided at once

    def _open(self, goals: list[int], attempt: int = 0) -> list[int]:
        return [goal for goal in goals if self.wanted(goal, attempt) and not self.prover.session.stop.is_set()]

    async def settle(self, goals: list[int]) -> None:
        goals = self._open(goals)
        await self._together(await self.settle_locally(goals) if self.prover.slices_well(goals) else goals)

    async def settle_locally(self, goals: list[int]) -> list[int]:
        """Proves what follows from its own surroundings, and returns the rest."""
        hopeful = self._open(goals)
        results = await self.prover.decide_each(hopeful, self.assumed, self.task.query_seconds, near=_WHOLE_CLAIM)
        if isinstance(results, NoAnswer):
            return goals
        held = [goal for goal in hopeful if goal in results.proved]
        self.proved(held)
        unsettled = [goal for goal in hopeful if goal not in results]
        if 0 < len(unsettled) < len(hopeful):  # some checkers name only the goals that fail
            held += set(unsettled).difference(await self.settle_locally(unsettled))
        return [goal for goal in goals if goal not in held]

    async def _together(self, goals: list[int]) -> None:
        async with asyncio.TaskGroup() as group:
            while len(goals := self._open(goals)) > 1:
                results = await self._ask(goals)
                if isinstance(results, NoAnswer):
                    middle = len(goals) // 2
                    if self._is_worth_splitting(goals, results):
                        group.create_task(self._together(goals[:middle]))
                        group.create_task(self._together(goals[middle:]))
                    elif results.why == "size":
                        for goal in goals:
                            self._give_up(goal, results.reason)
                    return
                self.proved([goal for goal in goals if goal in results.proved])
                for goal in goals:
                    if found := results.refuted.get(goal):
                        group.create_task(self.refuted(goal, found) if found.real else self._alone(goal))  # type: ignore[arg-type]
                goals = [goal for goal in goals if goal not in results]
            if goals:
                await self._alone(goals[0])

    def _is_worth_splitting(self, goals: list[int], failure: NoAnswer) -> bool:
        """A few claims that are too large together share what makes them so; a few hard guesses are not worth it."""
        return len(goals) > _FEW or not (failure.why == "size" or all(map(self.task.is_speculative, goals)))

    async def _ask(self, goals: list[int]) -> Decided | NoAnswer:
        seconds = budget.for_batch(self.task.query_seconds, len(goals))
        if self.prover.session.checker_for(0).settles_each_goal:
            results = await self.prover.decide_each(goals, self.assumed, seconds)
            return NoAnswer("crash") if results == Decided() else results
        result = await self.prover.decide(goals, self.assumed, seconds)
        if isinstance(result, Found):
            return Decided(refuted=dict.fromkeys(result.hits, result))
        return Decided(set(goals)) if isinstance(result, Proved) else result

    async def _alone(self, goal: int) -> None:
        task, attempt, exact = self.task, 0, False
        tries = budget.tries(
            len(task.session.checkers),
            task.query_seconds,
            task.session.options.timeout,
            is_guess=task.is_speculative(goal),
            is_committed=task.program.claims[goal].origin == "fact",
        )
        while self._open([goal], attempt):
            seconds = budget.for_retry(task.query_seconds, attempt)
            result = await self.prover.decide([goal], self.assumed, seconds, attempt, exact)
            if isinstance(result, Proved):
                return self.proved([goal])
            if isinstance(result, Found) and result.real:
                return await self.refuted(goal, result)
            if self.stalled and not (attempt or exact):
                await self.stalled(goal)
            if isinstance(result, Found) and not exact:
                exact = True
                continue
            attempt, failure = attempt + 1, result.why if isinstance(result, NoAnswer) else "crash"
            each_had_a_turn = attempt >= budget.turns(len(task.session.checkers))
            if failure == "size" or attempt >= tries or (each_had_a_turn and failure != "time"):
                return self._give_up(goal, Reason("too-hard") if failure == "time" else NoAnswer(failure).reason)
        return None

    def _give_up(self, goal: int, why: Reason) -> None:
        """What induction gives up on may still be proved up to k, and a query that the clock cut short says nothing."""
        if self.prover.trace.plan.k is not None and not self.prover.session.stop.is_set():
            self.task.records[goal].why = why
