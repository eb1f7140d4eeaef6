"""The model's part in a review, in two rounds. The questions of one round are asked at once.

First come scenarios for the change, and claims for each file. Then, once those are run and decided: its opinion of the
differences and alarms, its diagnosis of what failed, and further loop invariants.
"""

from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Self

from bot import pipeline
from bot.config import Config
from bot.cospec import background
from bot.cospec.model import Model
from bot.cospec.scenarios import Scenario
from bot.cospec.usage import ModelAccess
from bot.outcome import Outcome
from bot.review import budget, opinions
from bot.review.budget import Clock
from bot.review.changed_functions import Comparison
from bot.review.model_scenarios import ModelScenarios, Seen
from bot.review.runs.observed import Observed
from bot.review.versions import Versions
from bot.steps.regressing import Regression
from bot.verify.request import Options, Request


class Consultation:
    """Without `access` it asks nothing, and changes nothing."""

    def __init__(
        self,
        versions: Versions,
        comparison: Comparison,
        observed: Observed,
        description: str,
        access: ModelAccess | None,
        config: Config,
        clock: Clock,
    ) -> None:
        self._versions, self._comparison, self._observed = versions, comparison, observed
        self._description, self._config, self._clock = description, config, clock
        self._model = Model(access, clock.options.cancel) if access else None
        self._open = ExitStack()
        self._scenarios: tuple[ModelScenarios, Future[list[Scenario]]] | None = None
        self._opinions: Future[opinions.Assessed] | None = None

    def __enter__(self) -> Self:
        if self._model:
            self._open.enter_context(self._model)
            self._ask_for_scenarios(self._model)
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def annotate(self, requests: Sequence[Request], options: Options) -> Outcome:
        return pipeline.annotate(
            requests,
            options,
            description=self._description,
            offer_fixes=True,
            hidden=self._is_hidden,
            model=self._model,
            on_decided=self._ask_for_opinions,
        )

    def concluded(self, outcome: Outcome) -> Outcome:
        """With what the model's scenarios and claims showed, and its opinions."""
        self._ask_for_opinions(())
        if self._model is None or self._opinions is None:
            return outcome
        assessed = background.finish(self._opinions, self._model.cancel)
        return replace(
            outcome,
            changes=assessed.changes,
            run_findings=assessed.findings,
            promised_same=assessed.promised_same,
            model=self._model.name,
            model_problems=self._model.problems,
            usage=self._model.usage,
        )

    def _ask_for_scenarios(self, model: Model) -> None:
        """Of the functions that the runs and the proofs of sameness have left open."""
        known = {(each.path, each.function): each for each in self._observed.changes}
        functions = [
            replace(each, change=known[each.key])
            for each in self._comparison.functions
            if each.unit and not each.in_program and not self._versions.is_test(each.change.path)
            if known[each.key].status != "same" and each.key not in self._observed.broken
        ]
        if functions:
            options = self._clock.allow(budget.SCENARIOS, budget.LEAST_FOR_RUNS)
            runner = ModelScenarios(self._versions, functions, self._description, options)
            self._open.enter_context(runner.session)
            self._tell("asking the model for scenarios")
            self._scenarios = runner, background.start(partial(runner.write, model, self._is_hidden))

    def _ask_for_opinions(self, regressions: Sequence[Regression]) -> None:
        if self._model is None or self._opinions is not None:
            return
        seen = Seen()
        if self._scenarios:
            runner, written = self._scenarios
            scenarios = background.finish(written, self._model.cancel)
            seen = runner.run(scenarios)
        observed = opinions.joined(self._observed, seen, regressions)
        if question := opinions.question(self._versions, observed, seen, self._description, self._is_hidden):
            self._tell("asking the model what it makes of the runs")
        self._opinions = background.start(partial(opinions.assessed, self._model, observed, question))

    def _is_hidden(self, path: str) -> bool:
        return self._config.skips(path) is not None

    def _tell(self, activity: str) -> None:
        if self._clock.options.progress and self._observed.changes:
            self._clock.options.progress(self._observed.changes[0].path, activity)
