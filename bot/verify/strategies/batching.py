"""Decides claims together, and splits them up when that takes too long, so that a hard one delays no other."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Hashable
from dataclasses import dataclass

from bot.verify.solver.queries import Found, NoAnswer, Prover
from bot.verify.strategies.task import ProofTask

_GROWTH = 3  # each further try at one claim gets this much more time
_WHOLE_CLAIM = 1 << 30  # terms


@dataclass(frozen=True)
class Batches:
    task: ProofTask
    prover: Prover
    assumed: Collection[Hashable]
    proved: Callable[[list[int]], None]
    refuted: Callable[[int, Found], Awaitable[None]]
    wanted: Callable[[int, int], bool]  # whether a claim is still worth its nth try
    stalled: Callable[[int], Awaitable[None]] | None = None  # what else to try on a claim that is not decided at once

    def _open(self, goals: list[int], attempt: int = 0) -> list[int]:
        return [goal for goal in goals if self.wanted(goal, attempt) and not self.prover.session.stop.is_set()]

    def _seconds(self, goals: list[int]) -> float:
        """Claims share most of their reasoning, so a batch is worth more time than one claim, but not much."""
        return self.task.query_seconds * min(1 + len(goals) / 8, 2.5)

    async def settle(self, goals: list[int]) -> None:
        goals = self._open(goals)
        await self._together(await self.settle_locally(goals) if self.prover.slices_well(goals) else goals)

    async def settle_locally(self, goals: list[int]) -> list[int]:
        """Proves what follows from its own surroundings, and returns the rest."""
        hopeful = self._open(goals)
        results = await self.prover.sort_out(hopeful, self.assumed, self.task.query_seconds, near=_WHOLE_CLAIM)
        if isinstance(results, NoAnswer):
            return goals
        held = [goal for goal in hopeful if results.get(goal, False) is None]
        self.proved(held)
        unsettled = [goal for goal in hopeful if goal not in results]
        if results and unsettled:  # some checkers name only the goals that fail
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
                self.proved([goal for goal in goals if results.get(goal, False) is None])
                for goal in goals:
                    if found := results.get(goal):
                        group.create_task(self.refuted(goal, found) if found.real else self._alone(goal))  # type: ignore[arg-type]
                goals = [goal for goal in goals if goal not in results]
            if goals:
                await self._alone(goals[0])

    async def _ask(self, goals: list[int]) -> dict[Hashable, Found | None] | NoAnswer:
        if self.prover.session.checker_for(0).settles_each_goal:
            return await self.prover.sort_out(goals, self.assumed, self._seconds(goals)) or NoAnswer("crash")
        result = await self.prover.prove(goals, self.assumed, self._seconds(goals))
        return result if isinstance(result, NoAnswer) else dict.fromkeys(result.hits if result else goals, result)

    async def _alone(self, goal: int) -> None:
        attempt, exact, options = 0, False, self.task.session.options
        while self._open([goal], attempt):
            seconds = self.task.query_seconds * _GROWTH**attempt
            result = await self.prover.prove([goal], self.assumed, seconds, attempt, exact)
            if result is None:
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
                return self._give_up(goal, result == NoAnswer("memory"))
            else:
                attempt += 1
        return None

    def _give_up(self, goal: int, out_of_memory: bool) -> None:
        if self.prover.trace.plan.k is not None:
            reason = (
                "the checker ran out of memory" if out_of_memory else "no checker gave an answer that could be trusted"
            )
            self.task.records[goal].reason = reason
