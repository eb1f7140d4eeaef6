"""All the runs of one review, in their order, and kept for a review of the same two versions."""

import contextvars
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from bot import sandbox
from bot.config import Config
from bot.outcome import FunctionChange
from bot.review import budget
from bot.review.budget import Clock
from bot.review.changed_functions import ChangedFunction, Comparison
from bot.review.equivalence import prove_same
from bot.review.runs.memory import remembered
from bot.review.runs.observed import Observed, guarded
from bot.review.runs.programs import compare_program
from bot.review.runs.project_tests import ProjectTests, users_with_main
from bot.review.runs.scenarios import Scenarios
from bot.review.selection import Selection
from bot.review.versions import Versions
from bot.scenarios.request import Hint

MOST_PROGRAMS = 3
NOT_RUN = "this machine has no sandbox, so it was not run"


def run_all(
    versions: Versions,
    selection: Selection,
    comparison: Comparison,
    config: Config,
    clock: Clock,
    tell: Callable[[Observed], None],
) -> Observed:
    """Calls `tell` with all that is known whenever a step has found a fault."""
    options, diff = clock.options, versions.diff
    known = Observed(tuple(each.change for each in comparison.functions))
    if options.require_sandbox and not sandbox.status().available:
        known = Observed(tuple(replace(each, reason=each.reason or NOT_RUN) for each in known.changes))
        return prove_same(
            versions, comparison, known, clock.allow(budget.EQUIVALENCE, budget.LEAST_FOR_PROOFS)
        ).observed

    def inputs() -> object:
        trees = ([(path, entry.sha) for path, entry in tree.items()] for tree in (diff.before, diff.after))
        return (*trees, comparison.digests, known, config)

    return remembered(
        inputs, versions.head(""), options, _Stages(versions, selection, comparison, config, clock, tell).run
    )


class _Stages:
    """A step that fails is named among the problems, and the others go on."""

    def __init__(
        self,
        versions: Versions,
        selection: Selection,
        comparison: Comparison,
        config: Config,
        clock: Clock,
        tell: Callable[[Observed], None],
    ) -> None:
        self._versions, self._selection, self._comparison = versions, selection, comparison
        self._config, self._clock, self._tell = config, clock, tell
        self._known = Observed(tuple(each.change for each in comparison.functions))
        self._runnable = [each for each in comparison.functions if each.unit]

    def run(self) -> Observed:
        versions, changes = self._versions, [each.change for each in self._runnable]
        with tempfile.TemporaryDirectory(dir=versions.folders.head.parent) as folder, ThreadPoolExecutor(1) as pool:
            users = cache(lambda: users_with_main(versions, self._selection, changes))

            def tests() -> Observed:
                options = self._clock.allow(budget.PROJECT_TESTS, budget.LEAST_FOR_RUNS)
                return ProjectTests(versions, changes, self._config, options, Path(folder)).run(users())

            beside = pool.submit(contextvars.copy_context().run, tests) if self._clock.options.jobs > 1 else None
            self._libraries_and_sameness()
            self._learn("running the project's tests", beside.result if beside else tests)
            programs = [path for path in users() if not versions.is_test(path) and not self._config.skips(path)]
            for path in programs[:MOST_PROGRAMS]:
                if left := _left_to(path, self._runnable, self._known):
                    options = self._clock.allow(budget.PROGRAMS, budget.LEAST_FOR_RUNS)
                    self._learn(
                        f"running {path}", partial(compare_program, versions, path, left, options, Path(folder))
                    )
        return self._known

    def _libraries_and_sameness(self) -> None:
        """Where a checker expects a difference, its arguments go to the scenarios, which alone can confirm one."""
        versions, clock, hints = self._versions, self._clock, dict[str, list[Hint]]()
        functions = [each for each in self._runnable if not each.in_program and not versions.is_test(each.change.path)]

        def sameness() -> Observed:
            options = clock.allow(budget.EQUIVALENCE, budget.LEAST_FOR_PROOFS)
            compared = prove_same(versions, self._comparison, self._known, options)
            hints.update({name: [arguments] for (_, name), arguments in compared.witnesses.items()})
            return Observed(tuple(replace(each, runs=0) for each in compared.observed.changes if each.status == "same"))

        if not functions:
            self._learn("comparing the two versions", sameness)
            return
        scenarios = Scenarios(versions, functions, clock.allow(budget.SCENARIOS, budget.LEAST_FOR_RUNS))

        def replay() -> Observed:
            seen = scenarios.explore(clock.allow(budget.WITNESSES, budget.LEAST_FOR_PROOFS).budget, hints)
            return Observed(tuple(replace(each, runs=0) for each in seen.changes if each.example), seen.findings)

        with scenarios.session:
            self._learn("running scenarios", scenarios.explore)
            self._learn("comparing the two versions", sameness)
            if any(each.change.function in hints for each in functions):
                self._learn("running scenarios", replay)

    def _learn(self, doing: str, step: Callable[[], Observed]) -> None:
        known = len(self._known.findings)
        self._known |= guarded(doing, step)
        if len(self._known.findings) > known:
            self._tell(self._known)


def _left_to(program: str, functions: Sequence[ChangedFunction], known: Observed) -> list[FunctionChange]:
    """A program's own changed functions, and those elsewhere that no run has yet got to."""
    ran = {
        (each.path, each.function) for each in known.changes if each.runs or each.status in ("same", "differs")
    } | known.broken
    return [each.change for each in functions if (each.unit == program if each.in_program else each.key not in ran)]
