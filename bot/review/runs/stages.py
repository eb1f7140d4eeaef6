"""All the runs of one review, in their order, and kept for a review of the same two versions."""

import contextvars
import math
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from bot import sandbox
from bot.config import Config
from bot.errors import Cancelled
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
from bot.review.versions import Versions, is_example
from bot.scenarios.request import Hint
from bot.verify.support.scheduler import Stop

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
        self._hints: dict[str, list[Hint]] = {}
        self._no_more_proofs = Stop(clock.options.cancel, math.inf)

    def run(self) -> Observed:
        """With a second core, the proofs of sameness and then the project's tests run beside the scenarios."""
        versions, clock = self._versions, self._clock
        libraries = [each for each in self._runnable if not each.in_program and not versions.is_test(each.change.path)]
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=versions.folders.head.parent)))
            scenarios = None
            if libraries:
                scenarios = Scenarios(versions, libraries, clock.allow(budget.SCENARIOS, budget.LEAST_FOR_RUNS))
                stack.enter_context(scenarios.session)
            steps: list[Callable[[], Observed]] = [self._sameness, partial(self._tests, folder)]
            if clock.options.jobs > 1:
                pool = stack.enter_context(ThreadPoolExecutor(1))
                steps = [pool.submit(contextvars.copy_context().run, step).result for step in steps]
            if scenarios:
                self._learn("running scenarios", scenarios.explore)
            for doing, step in zip(("comparing the two versions", "running the project's tests"), steps, strict=True):
                if not self._open:
                    self._no_more_proofs.set()
                self._learn(doing, step)
            if scenarios and any(each.function in self._hints for each in self._open):
                self._learn("running scenarios", partial(self._replay, scenarios))
            programs = [path for path in self._users if not (versions.is_test(path) or versions.self_test(path))]
            programs = [path for path in programs if not self._config.skips(path)]
            own = [path for path in programs if any(each.in_program and each.unit == path for each in self._runnable)]
            # Of the programs that only use what changed, one is enough, and an example goes no further than a scenario.
            others = [path for path in programs if path not in own and not is_example(path)]
            for path in [*own, *others[:1]][:MOST_PROGRAMS]:
                if left := _left_to(path, self._runnable, self._known):
                    options = clock.allow(budget.PROGRAMS, budget.LEAST_FOR_RUNS)
                    self._learn(f"running {path}", partial(compare_program, versions, path, left, options, folder))
        return self._known

    @property
    def _open(self) -> list[FunctionChange]:
        """The functions that may yet turn out to be the same."""
        known = self._known
        unsettled = (each for each in known.changes if each.status in ("tested", "unknown"))
        return [each for each in unsettled if (each.path, each.function) not in known.broken]

    @cached_property
    def _users(self) -> list[str]:
        return users_with_main(self._versions, self._selection, [each.change for each in self._runnable])

    def _tests(self, folder: Path) -> Observed:
        options = self._clock.allow(budget.PROJECT_TESTS, budget.LEAST_FOR_RUNS)
        changes = [each.change for each in self._runnable]
        return ProjectTests(self._versions, changes, self._config, options, folder).run(self._users)

    def _sameness(self) -> Observed:
        options = replace(self._clock.allow(budget.EQUIVALENCE, budget.LEAST_FOR_PROOFS), cancel=self._no_more_proofs)
        try:
            compared = prove_same(self._versions, self._comparison, self._known, options)
        except Cancelled:
            if self._clock.options.cancel and self._clock.options.cancel.is_set():
                raise
            return Observed()
        self._hints = {name: [arguments] for (_, name), arguments in compared.witnesses.items()}
        return Observed(tuple(replace(each, runs=0) for each in compared.observed.changes if each.status == "same"))

    def _replay(self, scenarios: Scenarios) -> Observed:
        """Tries the arguments on which a checker expects a difference. Only a run can confirm one."""
        seen = scenarios.explore(self._clock.allow(budget.WITNESSES, budget.LEAST_FOR_PROOFS).budget, self._hints)
        return Observed(tuple(replace(each, runs=0) for each in seen.changes if each.example), seen.findings)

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
