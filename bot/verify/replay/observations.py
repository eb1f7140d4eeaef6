"""What the compiled program has been seen to do. Only this confirms a failure."""

import time
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from bot.c import ir
from bot.errors import Cancelled
from bot.verify import native
from bot.verify.formula.terms import Term
from bot.verify.native.runs import OUT_OF_TIME, Fault, Input, Run
from bot.verify.native.uninitialised import CAN_FILL
from bot.verify.replay import cross_check
from bot.verify.replay.harness import write_test
from bot.verify.replay.inputs import input_for
from bot.verify.request import Request
from bot.verify.results import Counterexample
from bot.verify.solver.queries import Found
from bot.verify.solver.session import Session
from bot.verify.support import budget
from bot.verify.support.scheduler import AT_ONCE
from bot.verify.symbolic.trace import Site, Trace
from bot.verify.symbolic.values import Block

T = TypeVar("T")

_COMPARED_INPUTS = 4  # for each entry
_SUSPECTS = 24  # runs at a time that may have read uninitialised memory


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
        self.disagreement: str | None = None  # between a trace and a real run: then no proof of this entry counts
        self.compared = 0  # runs that were set against a trace
        self.assumes: Mapping[int, Collection[int]] = {}  # for a claim, the inserted preconditions that it is under
        self.discounted: set[tuple[str | None, int]] = set()  # tests, each with a claim that only made-up state breaks
        self._filled: native.FillComparison | None = None
        self._suspects: set[Input] = set()  # that were tried with other fills
        self._held_to_gcc = False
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

    async def build(
        self, test: str | None = None, program: ir.Program | None = None, filled: bool = False
    ) -> "native.Executable | None":
        self._builds += 1
        folder, stop = self.folder / str(self._builds), self.session.stop
        folder.mkdir()
        return await self._run(partial(
            native.build, program or self.program, folder, seconds=self.session.seconds(budget.BUILD), cancel=stop,
            main=test, filled=filled, root=self.request.source.root,
            require_sandbox=self.session.options.require_sandbox,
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
                await self._try_other_fills(fuzzed.runs)

    async def _try_other_fills(self, runs: Iterable[Run]) -> None:
        """Settles whether the runs that seem to use uninitialised memory do. Only then is the second build made."""
        suspects = (run.input for run in runs if run.may_read_unset and run.exit_status is not None)
        inputs = [input for input in suspects if input not in self._suspects][:_SUSPECTS]
        if not (inputs and CAN_FILL) or self.session.falling_back:
            return
        self._suspects.update(inputs)
        if self._filled is None and (executable := await self.build(filled=True)):
            self._filled = native.FillComparison(executable)
        if filled := self._filled:
            seconds, stop = self.session.seconds(budget.ONE_RUN), self.session.stop
            compared = await self._run(lambda: filled.run_many(inputs, total_seconds=seconds, cancel=stop))
            # Its claims are left out: they were judged in the usual build.
            unset = (
                replace(run, reached={}, failed=()) for run in compared or () if run.fault and not self.causes(run)
            )
            self.observed_runs += map(ObservedRun, unset)

    async def hold_to_gcc(self, trace: Trace) -> None:
        """Sets the first trace from `main` against real runs, on inputs like those that got furthest."""
        executable, stop = self._executable, self.session.stop
        if executable is None or self._held_to_gcc or not trace.claims:
            return
        self._held_to_gcc = True
        runs = (each.run for each in self.observed_runs if each.run.exit_status is not None)
        furthest = sorted(runs, key=lambda run: (-len(run.reached), sum(run.trips.values())))
        examples = list(dict.fromkeys(run.input.stdin for run in furthest))[:_COMPARED_INPUTS]
        seconds = self.session.seconds(budget.CHECK_AGAINST_GCC)

        def compare() -> None:
            deadline = time.monotonic() + seconds
            made = (cross_check.predict(trace, each, deadline) for each in examples if time.monotonic() < deadline)
            predictions = {each.input: each for each in made if each.says_something}
            for run in executable.run_many(predictions, total_seconds=max(seconds, 0.25), cancel=stop):
                self._compare(trace, predictions[run.input], run)

        await self._run(compare)

    def _compare(self, trace: Trace, prediction: cross_check.Prediction, run: Run) -> None:
        self.compared += run.exit_status is not None
        self.disagreement = self.disagreement or cross_check.disagreement(trace, prediction, run)

    def _compare_test(self, trace: Trace, found: Found, run: Run) -> None:
        """A test passes numbers exactly as the checker chose them. What it puts in memory is left unknown."""
        numbers = (each.value for each in trace.arguments if each.type.kind in ("int", "bool"))
        arguments = {number: found.model[number] for number in numbers if isinstance(number, Term)}
        deadline = time.monotonic() + self.session.seconds(budget.CHECK_AGAINST_GCC)
        prediction = cross_check.predict(trace, b"", deadline, arguments)
        if prediction.input == run.input and prediction.says_something:
            self._compare(trace, prediction, run)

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
        observed = ObservedRun(run, test)
        self.observed_runs.append(observed)
        if test:
            self._compare_test(trace, found, run)
        else:
            await self._try_other_fills([run])
        return observed

    async def rerun(self, executable: "native.Executable", input: Input) -> Run | None:
        return await self._run(
            lambda: executable.run(input, seconds=self.session.seconds(budget.ONE_RUN), cancel=self.session.stop)
        )

    def notes(self) -> list[str]:
        """Why the program was not run, or why runs were cut short."""
        if self.cannot_run:
            return [f"The program was not run: {self.cannot_run}"]
        runs = [each.run for each in self.observed_runs]
        some_end = any(run.exit_status is not None or run.fault for run in runs)
        reasons = dict.fromkeys(run.stopped for run in runs if not (some_end and run.stopped == OUT_OF_TIME))
        notes = [f"A run was stopped: {reason}." for reason in reasons if reason]
        if self.disagreement:
            notes.append(f"factbot misreads this program, so it offers no proof: {self.disagreement}.")
        return notes

    def causes(self, run: Run, count: int | None = None) -> list[int]:
        """The user's own assertions among a run's first failures: the real program would have stopped at one."""
        return [claim for claim in run.failed[:count] if self.program.claims[claim].origin == "assert"]

    def breaks(self, run: Run, claim: int, unless: Collection[Hashable] | None = None) -> bool:
        """Whether it fails a claim before any assertion in `unless`, or by default before any at all."""
        if claim not in run.failed:
            return False
        if any(each in self.assumes.get(claim, ()) for each in run.failed[: run.failed.index(claim)]):
            return False
        return not any(unless is None or cause in unless for cause in self.causes(run, run.failed.index(claim)))

    def failure(self, claim: int, unless: Collection[Hashable] | None = None) -> ObservedRun | None:
        counted = (each for each in self.observed_runs if (each.test, claim) not in self.discounted)
        seen = [each for each in counted if self.breaks(each.run, claim, unless)]
        return min(
            seen,
            key=lambda each: (each.run.input.failed_allocation is not None, len(each.run.input.stdin)),
            default=None,
        )

    def arrivals(self, claim: int, given: Collection[Hashable] = ()) -> list[Run]:
        runs = (each.run for each in self.observed_runs if claim in each.run.reached)
        return [run for run in runs if not any(cause in given for cause in run.failed[: run.reached[claim]])]

    def faults(self) -> dict[Site, ObservedRun]:
        """Each with a run whose `fault` it is. A program that never ends is taken to be meant that way."""
        faults: dict[Site, ObservedRun] = {}
        some_end = any(each.run.exit_status is not None for each in self.observed_runs)
        for each in self.observed_runs:
            run = each.run
            # Our own test frees nothing, and its arguments may be none that the function has to end on.
            found = (run.fault,) if each.test else (run.fault, run.leak, run.hang if some_end else None)
            for fault in filter(None, () if self.causes(run) else found):
                faults.setdefault(site_of(fault), each if fault is run.fault else replace(each, run=_with(run, fault)))
        return faults

    async def shortest_way(self, claim: int) -> Run:
        """A run that gets to a claim, in as few rounds of its loops as can be found."""
        run, executable, stop = (
            min(self.arrivals(claim), key=lambda each: sum(each.trips.values())),
            self._executable,
            self.session.stop,
        )
        if executable:
            seconds = self.session.seconds(budget.SHORTEN_A_WAY)
            shorter = await self._run(
                lambda: native.shrink(executable, run, lambda each: claim in each.reached, seconds, stop)
            )
            if shorter and sum(shorter.trips.values()) < sum(run.trips.values()):
                self.observed_runs.append(ObservedRun(shorter))
                return shorter
        return run

    async def shrink(self, shown: int | Site, observed: ObservedRun) -> None:
        unset = isinstance(shown, Site) and shown.kind == "uninitialised-read"
        executable, stop = self._filled if unset else self._executable, self.session.stop
        if shown in self._shrunk or executable is None or observed.test:
            return
        self._shrunk[shown] = observed

        def still_shows(run: Run) -> bool:
            if isinstance(shown, int):
                return self.breaks(run, shown)
            return shown in map(site_of, run.findings) and not self.causes(run)

        seconds = self.session.seconds(budget.SHRINK_AN_INPUT)
        run = await self._run(lambda: native.shrink(executable, observed.run, still_shows, seconds, stop))
        self._shrunk[shown] = replace(observed, run=run or observed.run)

    def counterexample(self, shown: int | Site, observed: ObservedRun) -> Counterexample:
        observed = self._shrunk.get(shown, observed)
        run, source = observed.run, self.request.source
        key = self.program.claims[shown].key if isinstance(shown, int) else ""
        insertion = next((each for each in self.request.insertions if key and each.key == key), None)
        what = shown if isinstance(shown, int) else next(each for each in run.findings if site_of(each) == shown)
        command = native.reproduce_command(self.program, source, run, what, test=observed.test, insertion=insertion)
        return replace(unconfirmed(run.input), confirmed=True, command=command, test=observed.test)


def _with(run: Run, fault: Fault) -> Run:
    return replace(run, fault=fault, leak=None, hang=None)


def site_of(fault: Fault) -> Site:
    return Site(fault.kind, fault.path, fault.line)


def unconfirmed(input: Input, note: str | None = None) -> Counterexample:
    argv = tuple(argument.decode("latin-1") for argument in input.argv)
    files = tuple((path.decode("latin-1"), content.decode("latin-1")) for path, content in input.files)
    stdin = input.stdin.decode("latin-1")
    return Counterexample(stdin, argv, failed_allocation=input.failed_allocation, note=note, files=files)


def input_of(example: Counterexample) -> Input:
    argv = tuple(argument.encode("latin-1") for argument in example.argv)
    files = tuple((path.encode("latin-1"), content.encode("latin-1")) for path, content in example.files)
    return Input(example.stdin.encode("latin-1"), argv, example.failed_allocation, files)
