"""What the proofs of one file share: the checkers, the cores, the cache and the clock."""

import math
import shlex
import time
from dataclasses import dataclass, field, replace

from bot.verify.checkers.adapter import Answer, Checker
from bot.verify.checkers.ranking import ranked
from bot.verify.formula.c_text import Query
from bot.verify.formula.question import Question
from bot.verify.request import Options
from bot.verify.support import budget, stats
from bot.verify.support.cache import Cache
from bot.verify.support.keeping import Keeper
from bot.verify.support.scheduler import Cores, Stop

_LEAST_MEMORY_MB = 512
_ANSWERS = {
    "holds": "no run does this",
    "fails": "some run does this",
    "time": "none in time",
    "memory": "none, for lack of memory",
    "crash": "none that could be read",
}


@dataclass(frozen=True)
class Session:
    """Every query goes through `ask`, which picks a checker, waits for a core, and sets the limits."""

    path: str
    options: Options
    checkers: tuple[Checker, ...]
    cores: Cores
    cache: Cache
    stop: Stop
    falling_back: bool = False  # only its claims matter, only up to k, and its queries go first
    keeper: Keeper = field(default_factory=Keeper)

    def say(self, what: str) -> None:
        if self.options.progress:
            self.options.progress(self.path, what)

    def seconds(self, allowance: budget.Allowance) -> float:
        return allowance.seconds(self.options.budget, self.stop.left)

    def checker_for(self, attempt: int, question: Question | None = None) -> Checker:
        best = ranked(self.checkers, question)
        return best[attempt % len(best)]

    def can_afford(self, size: int, seconds: float = math.inf) -> bool:
        return budget.can_read(size, seconds, self.stop.left)

    async def ask(self, query: Question | Query, seconds: float, attempt: int = 0) -> Answer:
        """`seconds` is for solving; reading the query comes on top. A Query is already written, as C."""
        if isinstance(query, Question):
            checker = self.checker_for(attempt, query)
            text = query.text_in(checker.language)
        else:
            reading_c = tuple(each for each in self.checkers if each.language == "c")
            if not reading_c:
                return Answer("crash")
            checker, text = replace(self, checkers=reading_c).checker_for(attempt), query.text
        options = self.options
        limit = min(budget.with_reading(seconds, query.size), options.timeout or options.budget)
        memory = max(_LEAST_MEMORY_MB, options.memory_mb // options.jobs)

        def check() -> Answer:
            started, allowed = time.monotonic(), min(limit, self.stop.left)
            answer = checker.check(text, allowed, memory, self.stop)
            stats.count_query(query.size, answer.verdict == "time")
            if self.keeper.enabled:
                took = f"took: {time.monotonic() - started:.2f} s of at most {allowed:.2f} s"
                self._keep(answer, [f"checker: {checker.name}", f"terms: {query.size}", took])
            return answer

        answer = await self.cores.run(limit - options.budget if self.falling_back else limit, self.stop, check)
        return answer or Answer("time")

    def _keep(self, answer: Answer, about: list[str]) -> None:
        about = [*stats.current(), *about, f"answer: {_ANSWERS[answer.verdict]}"]
        self.keeper.keep("query", {**answer.files, "output.txt": answer.output}, about, shlex.join(answer.command))
