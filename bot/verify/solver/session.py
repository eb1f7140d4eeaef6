"""What the proofs of one file share: the checkers, the cores, the cache and the clock."""

import math
from dataclasses import dataclass

from bot.verify.checkers.adapter import Answer, Checker
from bot.verify.formula.c_text import Query
from bot.verify.request import Options
from bot.verify.support import budget
from bot.verify.support.cache import Cache
from bot.verify.support.scheduler import Cores, Stop


@dataclass(frozen=True)
class Session:
    path: str
    options: Options
    checkers: tuple[Checker, ...]
    cores: Cores
    cache: Cache
    stop: Stop
    falling_back: bool = False  # only its claims matter, only up to k, and its queries go first

    def say(self, what: str) -> None:
        if self.options.progress:
            self.options.progress(self.path, what)

    def seconds(self, allowance: budget.Allowance) -> float:
        return allowance.seconds(self.options.budget, self.stop.left)

    def checker_for(self, attempt: int) -> Checker:
        """CBMC starts and reads fastest, so it gets the first try. Bitwuzla does better on what is then left."""
        by_name = {checker.name: checker for checker in self.checkers}
        first = by_name.get("cbmc") or self.checkers[0]
        later = [by_name[name] for name in ("esbmc", "cbmc+bitwuzla") if name in by_name] or [first]
        return first if attempt % 2 == 0 else later[attempt // 2 % len(later)]

    def can_afford(self, size: int, seconds: float = math.inf) -> bool:
        return budget.can_read(size, seconds, self.stop.left)

    async def ask(self, query: Query, seconds: float, attempt: int = 0) -> Answer:
        """`seconds` is for solving; reading the query comes on top."""
        checker, options = self.checker_for(attempt), self.options
        limit = min(budget.with_reading(seconds, query.size), options.timeout or options.budget)
        memory = max(512, options.memory_mb // options.jobs)
        answer = await self.cores.run(
            limit - options.budget if self.falling_back else limit,
            self.stop,
            lambda: checker.check(query.text, min(limit, self.stop.left), memory, self.stop),
        )
        return answer or Answer("time")
