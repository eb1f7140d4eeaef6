"""Turns the fuzzer's help off, so that a wrong proof is not hidden by a run that happens to refute it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from unittest import mock

from bot.verify import native
from bot.verify.native import Executable, Fuzzed, Run
from bot.verify.replay.observations import Observations, ObservedRun
from bot.verify.solver.queries import Found
from bot.verify.symbolic.trace import Check, Site, Trace

_EXECUTIONS = 2000  # enough to get past the reading of three small numbers


@contextmanager
def runs_only_confirm() -> Iterator[None]:
    """Runs still show that a claim is reached. They show a failure only if the formula has it too."""
    real_fuzz, real_replay = Executable.fuzz, Observations.replay

    def fuzz(self: Executable, **settings: Any) -> Fuzzed:
        fuzzed = real_fuzz(self, **settings | {"executions": _EXECUTIONS})
        asserts = {index for index, claim in enumerate(self.program.claims) if claim.origin == "assert"}
        clean = (run for run in fuzzed.runs if not run.fault and asserts.isdisjoint(run.failed))
        return replace(fuzzed, runs=tuple(_failing_only(run, set()) for run in clean))

    async def replay(self: Observations, trace: Trace, found: Found, *more: Any, **named: Any) -> ObservedRun | None:
        observed = await real_replay(self, trace, found, *more, **named)
        if observed is None:
            return None
        model, checks = found.model, (step for step in trace.steps if isinstance(step, Check))
        broken = {check.key for check in checks if model[check.guard] and not model[check.holds]}
        run = _failing_only(observed.run, broken)
        run = run if any(isinstance(key, Site) for key in broken) else replace(run, fault=None)
        self.observed_runs[self.observed_runs.index(observed)] = observed = replace(observed, run=run)
        return observed

    with (
        mock.patch.object(Executable, "fuzz", fuzz),
        mock.patch.object(Observations, "replay", replay),
        mock.patch.object(native, "shrink", lambda executable, run, *_: run),
    ):
        yield


def _failing_only(run: Run, claims: set[Any]) -> Run:
    reached = {claim: len(claims.intersection(run.failed[:before])) for claim, before in run.reached.items()}
    return replace(run, failed=tuple(claim for claim in run.failed if claim in claims), reached=reached)
