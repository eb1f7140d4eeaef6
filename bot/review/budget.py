"""How a review's time is divided, and why. Each step ends early when it has nothing more to learn.

`of_budget` is a share of one file's budget, and `of_left` of what remains of the whole review's.
"""

import math
import time
from dataclasses import dataclass, field, replace

from bot.verify.request import Options
from bot.verify.support.budget import Allowance

READING = Allowance(of_left=0.5)  # the edited files, and those with committed facts
# Files that only include a changed header. The first few show what it does, and the project's own build has the rest.
READING_USERS = Allowance(of_budget=1 / 6, of_left=0.25, at_least=5.0)
MOST_USERS = 12

# Runs find most bugs, and in seconds, so they come first. Under their least time, a library cannot even be compiled.
SCENARIOS = Allowance(of_budget=1 / 3, of_left=0.3)
PROJECT_TESTS = Allowance(of_budget=1 / 4, of_left=0.3)  # beside the scenarios, where there is a second core
PROGRAMS = Allowance(of_budget=1 / 4, of_left=0.2)
LEAST_FOR_RUNS = 15.0
MOST_LIBRARIES = 4  # outside a review, each file adds to the time for scenarios, up to so many
# A proof that two versions agree comes soon or never.
EQUIVALENCE = Allowance(of_budget=1 / 8, of_left=0.2)
WITNESSES = Allowance(of_budget=1 / 8, of_left=0.2)  # to replay the arguments on which a checker expects a difference

# Shares of a file's budget for its proofs. Only claims that someone has stated are worth all of it.
FOR_NEW_ASSERTIONS = 0.5
FOR_CODE_NOT_RUN = 0.5  # where no run got to a changed function, the checkers are all that can find its bugs
FOR_GUESSES = 1 / 8  # a library with no claims: the checkers can add a rare bug, or a fact
FOR_CALLERS = 1 / 8  # of a changed header
CALLERS_TOGETHER = 2  # times the budget of one: a header may have hundreds, and they mostly say the same
LEAST_FOR_PROOFS = 7.5

# Of the whole budget, what must be left after the edited files, and after those that they affect.
AFFECTED_SHARE = 0.25
BASE_SHARE = 0.15
LEAST_SHARE = 0.02


@dataclass(frozen=True)
class Clock:
    options: Options
    started: float = field(default_factory=time.monotonic)

    @property
    def spent(self) -> float:
        return time.monotonic() - self.started

    def allow(self, allowance: Allowance, least: float = 0.0) -> Options:
        """`least` holds unless the settings allow less than that."""
        budget, total = self.options.budget, self.options.total_budget
        left = math.inf if total is None else max(total - self.spent, 0.0)
        floor = min(least, budget, left * (allowance.of_left or 1))
        return replace(self.options, budget=max(allowance.seconds(budget, left), floor), total_budget=None)

    def for_libraries(self, files: int) -> Options:
        """For the scenarios of whole files."""
        share = (SCENARIOS.of_budget or 1) * min(files, MOST_LIBRARIES)
        return self.allow(replace(SCENARIOS, of_budget=share), LEAST_FOR_RUNS)
