"""All the runs of one review, in their order, and kept for a review of the same two versions."""

import contextvars
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from bot import sandbox
from bot.config import Config
from bot.outcome import FunctionChange
from bot.review import budget
from bot.review.budget import Clock
from bot.review.changed_functions import ChangedFunction, Comparison
from bot.review.equivalence import prove_same
from bot.review.runs.memory import remembered
from bot.review.runs.observed import Observed
from bot.review.runs.programs import compare_program
from bot.review.runs.project_tests import ProjectTests, users_with_main
from bot.review.runs.scenarios import explore_change
from bot.review.selection import Selection
from bot.review.versions import Versions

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
        inputs, versions.head(""), options, lambda: _run(versions, selection, comparison, config, clock, tell)
    )


def _run(
    versions: Versions,
    selection: Selection,
    comparison: Comparison,
    config: Config,
    clock: Clock,
    tell: Callable[[Observed], None],
) -> Observed:
    known = Observed(tuple(each.change for each in comparison.functions))
    runnable = [each for each in comparison.functions if each.unit]
    changes = [each.change for each in runnable]
    libraries = [each for each in runnable if not each.in_program and not versions.is_test(each.change.path)]

    def learn(more: Observed) -> None:
        nonlocal known
        known |= more
        if more.findings:
            tell(known)

    def project_tests() -> tuple[list[str], Observed]:
        users, options = users_with_main(versions, selection, changes), clock.allow(budget.PROJECT_TESTS, least)
        return users, ProjectTests(versions, changes, config, options, Path(folder)).run(users)

    least = budget.LEAST_FOR_RUNS
    with tempfile.TemporaryDirectory(dir=versions.folders.head.parent) as folder, ThreadPoolExecutor(1) as pool:
        beside = pool.submit(contextvars.copy_context().run, project_tests) if clock.options.jobs > 1 else None
        learn(explore_change(versions, libraries, clock.allow(budget.SCENARIOS, least)))
        compared = prove_same(versions, comparison, known, clock.allow(budget.EQUIVALENCE, budget.LEAST_FOR_PROOFS))
        known = compared.observed
        if hinted := [each for each in libraries if each.key in compared.witnesses]:
            hints = {each.change.function: [compared.witnesses[each.key]] for each in hinted}
            replayed = explore_change(versions, hinted, clock.allow(budget.WITNESSES, budget.LEAST_FOR_PROOFS), hints)
            learn(replace(replayed, changes=tuple(each for each in replayed.changes if each.example), remarks=()))
        users, tested = beside.result() if beside else project_tests()
        learn(tested)
        for path in [path for path in users if not versions.is_test(path) and not config.skips(path)][:MOST_PROGRAMS]:
            if open_ones := _left_to(path, runnable, known):
                learn(compare_program(versions, path, open_ones, clock.allow(budget.PROGRAMS, least), Path(folder)))
    return known


def _left_to(program: str, functions: Sequence[ChangedFunction], known: Observed) -> list[FunctionChange]:
    """A program's own changed functions, and those elsewhere that no run has yet got to."""
    ran = {
        (each.path, each.function) for each in known.changes if each.runs or each.status in ("same", "differs")
    } | known.broken
    return [each.change for each in functions if (each.unit == program if each.in_program else each.key not in ran)]
