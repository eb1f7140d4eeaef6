"""One generated program put through the checks."""

import random
import time
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.differential import formulas, verdicts
from benchmarks.differential.drafts import Draft
from benchmarks.differential.truth import subject
from bot.verify.request import Options

CHECKS = ("verdicts", "proofs", "functions", "library", "formulas")


@dataclass(frozen=True)
class Trial:
    seed: int
    folder: Path  # empty, and removed afterwards
    options: Options
    checks: Collection[str] = CHECKS  # a family makes those of them that suit it


@dataclass
class Report:
    text: str  # the program
    mistakes: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    slowest: float = 0.0  # seconds for one check


@dataclass(frozen=True)
class Family:
    name: str
    run: Callable[[Trial], Report]


def drafted(
    draft: Callable[[random.Random], Draft], checks: Collection[str] = ("formulas", "proofs"), name: str = ""
) -> Family:
    """A family whose truth comes from running every input. It is named after `draft`."""

    def run(trial: Trial) -> Report:
        wanted = [check for check in checks if check in trial.checks]
        if not wanted:
            return Report("")
        program = subject(trial.seed, draft)
        report = Report(program.shown(), counts=Counter(programs=1))
        for check in wanted:
            started = time.monotonic()
            if check == "formulas":
                report.mistakes += formulas.mistakes(program, trial.folder, report.counts)
            else:
                shown = {"functions": program.without_main(), "library": program.as_library()}.get(check, program)
                result = verdicts.verified(shown, trial.folder, trial.options, proofs_alone=check != "verdicts")
                report.mistakes += [f"{check}: {mistake}" for mistake in verdicts.mistakes(shown, result)]
                report.counts.update("facts" if each.is_fact else each.status for each in result.assertions)
                report.counts["ruled out"] += result.defect_search.ruled_out
            report.slowest = max(report.slowest, time.monotonic() - started)
        return report

    return Family(name or draft.__name__.replace("_", "-"), run)
