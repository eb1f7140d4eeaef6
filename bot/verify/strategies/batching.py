"""Decides claims together, and splits them up when that takes too long, so that a hard one delays no other."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Hashable
from dataclasses import dataclass

from bot.verify.reasons import Reason
from bot.verify.solver.queries import Decided, Found, NoAnswer, Proved, Prover
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget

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
                    for part in (goals[:middle], goals[middle:]) if results.why != "size" or len(goals) > 3 else ():
                        group.create_task(self._together(part))
                    return
                self.proved([goal for goal in goals if goal in results.proved])
                for goal in goals:
                    if found := results.refuted.get(goal):
                        group.create_task(self.refuted(goal, found) if found.real else self._alone(goal))  # type: ignore[arg-type]
                goals = [goal for goal in goals if goal not in results]
            if goals:
                await self._alone(goals[0])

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
        attempt, exact, options = 0, False, self.task.session.options
        while self._open([goal], attempt):
            seconds = budget.for_retry(self.task.query_seconds, attempt)
            result = await self.prover.decide([goal], self.assumed, seconds, attempt, exact)
            if isinstance(result, Proved):
                return self.proved([goal])
            if isinstance(result, Found) and result.real:
                return await self.refuted(goal, result)
            if self.stalled and not (attempt or exact):
                await self.stalled(goal)
            if isinstance(result, Found) and not exact:
                exact = True
            elif result == NoAnswer("size") or (attempt > 1 and seconds > (options.timeout or options.budget)):
                return None
            elif exact and attempt > 0 and result == NoAnswer("time"):
                return None  # exact arithmetic that has beaten each checker does not yield to more time
            elif attempt > 0 and result != NoAnswer("time"):
                return self._give_up(goal, Reason("memory" if result == NoAnswer("memory") else "checker-failed"))
            else:
                attempt += 1
        return None

    def _give_up(self, goal: int, why: Reason) -> None:
        if self.prover.trace.plan.k is not None:  # what induction gives up on may still be proved up to k
            self.task.records[goal].why = why
