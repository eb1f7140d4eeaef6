"""What the compiled program has been seen to do. Only this confirms a failure."""

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from bot.c import ir
from bot.errors import Cancelled
from bot.verify import native
from bot.verify.native.runs import Fault, Input, Run
from bot.verify.replay.harness import write_test
from bot.verify.replay.inputs import input_for
from bot.verify.request import Request
from bot.verify.results import Counterexample
from bot.verify.solver.queries import Found
from bot.verify.solver.session import Session
from bot.verify.support.scheduler import AT_ONCE
from bot.verify.symbolic.trace import Site, Trace
from bot.verify.symbolic.values import Block

T = TypeVar("T")


@dataclass(frozen=True)
class ObservedRun:
    run: Run
    test: str | None = None  # the C test that it ran, when the entry is not `main`


class Observations:
    def __init__(self, session: Session, request: Request, program: ir.Program, folder: Path) -> None:
        self.session, self.request, self.program, self.folder = session, request, program, folder
        self.observed_runs: list[ObservedRun] = []
        self.executions = 0
        self.cannot_run: str | None = None
        self._executable: native.Executable | None = None
        self._builds = 0
        self._shrunk: dict[Hashable, ObservedRun] = {}

    async def _run(self, job: Callable[[], T], cost: float = 0) -> T | None:
        try:
            return await self.session.cores.run(AT_ONCE if self.session.falling_back else cost, self.session.stop, job)
        except Cancelled:
            return None
        except native.CannotRun as reason:
            if not self.session.stop.is_set():
                self.cannot_run = str(reason)
            return None

    async def build(self, test: str | None = None, program: ir.Program | None = None) -> "native.Executable | None":
        self._builds += 1
        folder, stop = self.folder / str(self._builds), self.session.stop
        folder.mkdir()
        return await self._run(partial(
            native.build, program or self.program, folder, seconds=max(stop.left, 0.1), cancel=stop, main=test,
            root=self.request.source.root, require_sandbox=self.session.options.require_sandbox,
        ))  # fmt: skip

    async def explore(self, seconds: float, cost: float = 0) -> None:
        """Runs the program on generated inputs, at its real size."""
        seeds: list[bytes] = []
        if self._builds == 0:
            self._executable = await self.build()
            seeds = [seed.encode("latin-1", "replace") for seed in self.request.seeds]
        executable, stop = self._executable, self.session.stop
        if executable:
            fuzzed = await self._run(
                lambda: executable.fuzz(seconds=min(seconds, stop.left / 2), seeds=seeds, cancel=stop), cost
            )
            if fuzzed:
                self.executions = max(self.executions, fuzzed.executions)
                self.observed_runs += map(ObservedRun, fuzzed.runs)

    async def replay(self, trace: Trace, found: Found, sizes: Mapping[Block, int] | None = None) -> ObservedRun | None:
        test, executable = None, self._executable
        if trace.entry != "main":
            test = write_test(self.program, trace, found.model, max(found.hits.values()), sizes or {})
            if test is None:
                return None
            executable = await self.build(test)
        run = await self.rerun(executable, input_for(trace, found.model)) if executable else None
        if run is None:
            return None
        self.observed_runs.append(ObservedRun(run, test))
        return self.observed_runs[-1]

    async def rerun(self, executable: "native.Executable", input: Input) -> Run | None:
        return await self._run(
            lambda: executable.run(input, seconds=min(5, max(self.session.stop.left, 0.1)), cancel=self.session.stop)
        )

    def notes(self) -> list[str]:
        """Why the program was not run, or why runs were cut short."""
        if self.cannot_run:
            return [f"The program was not run: {self.cannot_run}"]
        runs = [each.run for each in self.observed_runs]
        some_end = any(run.exit_status is not None or run.fault for run in runs)
        reasons = dict.fromkeys(run.stopped for run in runs if run.stopped and not (some_end and "time" in run.stopped))
        return [f"A run was stopped: {reason}." for reason in reasons]

    def causes(self, run: Run, count: int | None = None) -> list[int]:
        """The user's own assertions among a run's first failures: the real program would have stopped at one."""
        return [claim for claim in run.failed[:count] if self.program.claims[claim].origin == "assert"]

    def breaks(self, run: Run, claim: int, unless: Collection[Hashable] | None = None) -> bool:
        """Whether it fails a claim before any assertion in `unless`, or by default before any at all."""
        if claim not in run.failed:
            return False
        return not any(unless is None or cause in unless for cause in self.causes(run, run.failed.index(claim)))

    def failure(self, claim: int, unless: Collection[Hashable] | None = None) -> ObservedRun | None:
        seen = [each for each in self.observed_runs if self.breaks(each.run, claim, unless)]
        return min(
            seen,
            key=lambda each: (each.run.input.failed_allocation is not None, len(each.run.input.stdin)),
            default=None,
        )

    def arrivals(self, claim: int, given: Collection[Hashable] = ()) -> list[Run]:
        runs = (each.run for each in self.observed_runs if claim in each.run.reached)
        return [run for run in runs if not any(cause in given for cause in run.failed[: run.reached[claim]])]

    def faults(self) -> dict[Site, ObservedRun]:
        faults: dict[Site, ObservedRun] = {}
        for each in self.observed_runs:
            if each.run.fault and not self.causes(each.run):
                faults.setdefault(site_of(each.run.fault), each)
        return faults

    async def shortest_way(self, claim: int) -> Run:
        """A run that gets to a claim, in as few rounds of its loops as can be found."""
        run, executable, stop = (
            min(self.arrivals(claim), key=lambda each: sum(each.trips.values())),
            self._executable,
            self.session.stop,
        )
        if executable:
            shorter = await self._run(
                lambda: native.shrink(executable, run, lambda each: claim in each.reached, min(1, stop.left / 8), stop)
            )
            if shorter and sum(shorter.trips.values()) < sum(run.trips.values()):
                self.observed_runs.append(ObservedRun(shorter))
                return shorter
        return run

    async def shrink(self, shown: int | Site, observed: ObservedRun) -> None:
        executable, stop = self._executable, self.session.stop
        if shown in self._shrunk or executable is None or observed.test:
            return
        self._shrunk[shown] = observed

        def still_shows(run: Run) -> bool:
            if isinstance(shown, int):
                return self.breaks(run, shown)
            return run.fault is not None and site_of(run.fault) == shown and not self.causes(run)

        run = await self._run(lambda: native.shrink(executable, observed.run, still_shows, min(2, stop.left / 4), stop))
        self._shrunk[shown] = replace(observed, run=run or observed.run)

    def counterexample(self, shown: int | Site, observed: ObservedRun) -> Counterexample:
        observed = self._shrunk.get(shown, observed)
        run, source = observed.run, self.request.source
        key = self.program.claims[shown].key if isinstance(shown, int) else ""
        insertion = next((each for each in self.request.insertions if key and each.key == key), None)
        what = shown if isinstance(shown, int) else run.fault
        assert what is not None
        command = native.reproduce_command(self.program, source, run, what, test=observed.test, insertion=insertion)
        return replace(unconfirmed(run.input), confirmed=True, command=command, test=observed.test)


def site_of(fault: Fault) -> Site:
    return Site(fault.kind, fault.path, fault.line)


def unconfirmed(input: Input, note: str | None = None) -> Counterexample:
    argv = tuple(argument.decode("latin-1") for argument in input.argv)
    return Counterexample(input.stdin.decode("latin-1"), argv, failed_allocation=input.failed_allocation, note=note)
