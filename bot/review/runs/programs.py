"""Differential testing of a program with a `main`: both versions get the inputs that a search finds in either."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import zip_longest
from pathlib import Path

from bot.c.load import load
from bot.c.project.includes import read_file
from bot.c.source import Source
from bot.errors import Cancelled, InputError
from bot.outcome import Difference, FunctionChange, Place, RunFinding
from bot.report import words
from bot.review.runs.observed import Observed, blame, with_sources
from bot.review.runs.undoing import without_function
from bot.review.versions import Versions
from bot.verify import native
from bot.verify.native import Executable, Fault, Input, Run
from bot.verify.replay.observations import unconfirmed
from bot.verify.request import Options
from bot.verify.support.scheduler import Stop

# Of the time that is left. The search mostly settles long before.
SEARCH_SHARE = 0.15
RUNS_SHARE = 0.25
SHRINK_SHARE = 0.2
MOST_SEARCH_SECONDS = 1.5
MOST_SHRINK_SECONDS = 1.5
RUN_SECONDS = 1.0
MOST_FINDINGS = 3
MOST_TRIALS = 20  # inputs that are tried in search of a difference that is one function's own


@dataclass(frozen=True)
class _Trial:
    """One input, on both versions."""

    before: Run
    after: Run

    @property
    def breaks(self) -> bool:
        return _is_clean(self.before) and _problem(self.after) is not None

    @property
    def mends(self) -> bool:
        """An allocation that is made to fail may be another one in the other version."""
        return _problem(self.before) is not None and _is_clean(self.after) and not self.after.input.failed_allocation

    @property
    def is_comparable(self) -> bool:
        is_plain = not (self.after.input.failed_allocation or self.before.may_read_unset or self.after.may_read_unset)
        return is_plain and _is_clean(self.before) and _is_clean(self.after)

    @property
    def differs(self) -> bool:
        return self.is_comparable and _result(self.before) != _result(self.after)


def _problem(run: Run) -> int | Fault | None:
    """The first: a claim's number, or a fault."""
    return run.failed[0] if run.failed else next(iter(run.findings), None)


def _is_clean(run: Run) -> bool:
    return _problem(run) is None and run.stopped is None


def _result(run: Run) -> tuple[bytes, int | None]:
    return run.stdout, run.exit_status


@dataclass(frozen=True)
class _Both:
    """Runs the two versions as one, for the shrinker. It gives the change's run, with the trial kept."""

    base: Executable
    head: Executable
    trials: dict[Input, _Trial]

    def run_many(
        self, inputs: Iterable[Input], *, seconds: float, total_seconds: float | None, cancel: threading.Event | None
    ) -> list[Run]:
        inputs = list(inputs)
        each = None if total_seconds is None else total_seconds / 2
        before = self.base.run_many(inputs, seconds=seconds, total_seconds=each, cancel=cancel)
        after = self.head.run_many(inputs, seconds=seconds, total_seconds=each, cancel=cancel, lines=True)
        self.trials.update(zip(inputs, map(_Trial, before, after), strict=True))
        return after


def compare_program(
    versions: Versions, path: str, changes: Sequence[FunctionChange], options: Options, folder: Path
) -> Observed:
    """`changes` are those that the program may run."""
    stop, about = Stop(options.cancel, time.monotonic() + options.budget), changes[0].path
    head, base = versions.head(path, about), versions.base(path, about)
    if base is None:
        return Observed()
    if options.progress:
        options.progress(path, "running both versions")

    def built(source: Source) -> Executable:
        program = load(source, seconds=max(stop.left, 0.1))
        return native.build(
            program, folder, seconds=stop.left, cancel=stop, root=source.root, require_sandbox=options.require_sandbox
        )

    @cache
    def without(change: FunctionChange) -> Executable | None:
        with suppress(InputError, native.CannotRun):
            return built(replace(head, overlay=without_function(versions, change)))
        return None

    try:
        return _Comparison(head, base, _Both(built(base), built(head), {}), without, changes, stop).observed()
    except (InputError, native.CannotRun, Cancelled) as error:
        if options.cancel and options.cancel.is_set():
            raise Cancelled from None
        why = error.reason if isinstance(error, native.CannotRun) else "it does not compile here"
        reason = f"`{path}` could not be run: " + ("the budget ran out" if stop.is_set() else why)
        return Observed(tuple(replace(change, reason=reason) for change in changes))


@dataclass(frozen=True)
class _Comparison:
    head: Source
    base: Source
    both: _Both
    without: Callable[[FunctionChange], Executable | None]  # the change, but for the edits to one function
    changes: Sequence[FunctionChange]
    stop: Stop

    def observed(self) -> Observed:
        both, stop = self.both, self.stop
        seconds = min(stop.left * SEARCH_SHARE, MOST_SEARCH_SECONDS)
        found = both.head.corpus(seconds=seconds, cancel=stop)
        inputs = list(dict.fromkeys((Input(), *found, *both.base.corpus(seconds=seconds, seeds=found, cancel=stop))))
        both.run_many(inputs, seconds=RUN_SECONDS, total_seconds=stop.left * 2 * RUNS_SHARE, cancel=stop)
        trials = [both.trials[input] for input in inputs]
        findings = with_sources(self._findings(trials), self.head)
        examples = self._examples(trials)
        return Observed(tuple(self._behaviour(each, trials, examples) for each in self.changes), findings)

    @cached_property
    def _code(self) -> frozenset[tuple[str, int]]:
        return self.both.head.code_lines(self.stop)

    def _ran(self, trial: _Trial, change: FunctionChange) -> set[int]:
        """Its changed lines that the run executed. Where they hold no code, as after a deletion, any of its lines."""
        executed = {line for path, line in trial.after.lines if path == change.path}
        if any((change.path, line) in self._code for line in change.changed_lines):
            return executed.intersection(change.changed_lines)
        return {line for line in executed if self._function_at(change.path, line) == change.function}

    def _function_at(self, path: str, line: int) -> str:
        functions = self.both.head.program.functions.values()
        return next((f.c_name for f in functions if f.at.path == path and f.at.line <= line <= f.end_line), "")

    def _behaviour(
        self,
        change: FunctionChange,
        trials: Sequence[_Trial],
        examples: dict[FunctionChange, Difference],
    ) -> FunctionChange:
        ran = [(trial, lines) for trial in trials if (lines := self._ran(trial, change))]
        executed = {line for _, lines in ran for line in lines}
        unreached = tuple(
            line for line in change.changed_lines if (change.path, line) in self._code and line not in executed
        )
        if change.status == "new":
            return replace(change, runs=sum(_is_clean(trial.after) for trial, _ in ran), unreached_lines=unreached)
        if change in examples:
            return replace(change, status="differs", runs=len(ran), unreached_lines=unreached, example=examples[change])
        if runs := sum(trial.is_comparable and not trial.differs for trial, _ in ran):
            return replace(change, status="tested", runs=runs, unreached_lines=unreached)
        if any(trial.differs for trial, _ in ran):
            return replace(
                change, reason=f"every run of `{self.head.path}` that reached it also differs for another reason"
            )
        stopped = next((trial.after.stopped for trial in trials if trial.after.stopped), None)
        said = f"no run of `{self.head.path}` went through its changed lines and ended cleanly"
        return replace(change, reason=said + (f" ({stopped})" if stopped else ""))

    def _examples(self, trials: Sequence[_Trial]) -> dict[FunctionChange, Difference]:
        examples: dict[FunctionChange, Difference] = {}
        showing = sorted((trial for trial in trials if trial.mends or trial.differs), key=lambda trial: not trial.mends)
        for suspect in (change for change in self.changes if change.status != "new"):
            reaching = [trial for trial in showing if self._ran(trial, suspect)]
            first = next((trial for trial in reaching[:MOST_TRIALS] if self._is_due_to(trial, suspect)), None)
            if first is None:
                continue

            def still_shows(other: _Trial, first: _Trial = first, suspect: FunctionChange = suspect) -> bool:
                return (other.mends if first.mends else other.differs) and self._is_due_to(other, suspect)

            small = self._shrunk(first, still_shows)
            if self._is_repeatable(small):
                examples[suspect] = self._difference(small)
        return examples

    def _is_due_to(self, trial: _Trial, suspect: FunctionChange) -> bool:
        """Whether the run would have gone otherwise without the edits to this function.

        Where those cannot be taken back alone, it is enough that the run went through them.
        """
        ran = [change for change in self.changes if change.status != "new" and self._ran(trial, change)]
        if suspect not in ran or len(ran) == 1 or (undone := self.without(suspect)) is None:
            return suspect in ran
        other = undone.run(trial.after.input, seconds=RUN_SECONDS, cancel=self.stop)
        if not _is_clean(trial.after):
            return _is_clean(other)
        return _problem(other) is not None or (_is_clean(other) and _result(other) != _result(trial.after))

    def _shrunk(self, trial: _Trial, still_shows: Callable[[_Trial], bool]) -> _Trial:
        both, seconds = self.both, min(self.stop.left * SHRINK_SHARE, MOST_SHRINK_SECONDS)
        kept = {trial.after.input: trial}

        def shows(run: Run) -> bool:
            if is_shown := still_shows(both.trials[run.input]):
                kept[run.input] = both.trials[run.input]
            return is_shown

        return kept[native.shrink(both, trial.after, shows, seconds, self.stop).input]

    def _is_repeatable(self, trial: _Trial) -> bool:
        """What a program prints may hold the time, or an address. Those differ between two runs of one version."""
        input = trial.after.input
        self.both.run_many([input], seconds=RUN_SECONDS, total_seconds=None, cancel=self.stop)
        again = self.both.trials[input]
        is_steady = (_result(again.before), _result(again.after)) == (_result(trial.before), _result(trial.after))
        return is_steady and (trial.mends or not any(b"0x" in line for line in _first_difference(trial)))

    def _difference(self, trial: _Trial) -> Difference:
        program, input = self.both.head.program, trial.after.input
        text = "\n".join(f"{label}: {value}" for label, value in words.inputs(unconfirmed(input)))
        subject = self.head.path
        if (problem := _problem(trial.before)) is not None:
            was = words.DEFECTS[problem.kind].lower() if isinstance(problem, Fault) else "a failing assertion"
            check = native.reproduce_command(self.both.base.program, self.base, trial.before, problem)
            command = f"(\n{check}\n) >/dev/null 2>&1 && echo 'no fault' || echo '{was}'"
            return Difference(text, was, "no fault", command, subject, fixed=True, language="text")
        if trial.before.stdout == trial.after.stdout:
            before, after = (f"exit status {run.exit_status}" for run in (trial.before, trial.after))
        else:
            before, after = (words.data(line.decode("latin-1")) for line in _first_difference(trial))
        return Difference(text, before, after, native.output_command(program, input), subject, language="text")

    def _findings(self, trials: Sequence[_Trial]) -> Iterator[RunFinding]:
        """A fault that the base shows on any input is left to the proofs, which tell old bugs from new."""
        seen = {self._identity(trial.before, self.both.base, self.base) for trial in trials}
        most = len(seen) + MOST_FINDINGS
        for trial in trials:
            identity = self._identity(trial.after, self.both.head, self.head)
            if trial.breaks and identity not in seen and len(seen) < most:
                seen.add(identity)
                problem = _problem(trial.after)

                def still_shows(other: _Trial, problem: int | Fault | None = problem) -> bool:
                    return other.breaks and _problem(other.after) == problem

                yield self._finding(self._shrunk(trial, still_shows))

    def _identity(self, run: Run, executable: Executable, source: Source) -> tuple[str, str] | None:
        problem = _problem(run)
        if isinstance(problem, Fault):
            lines = read_file(source, problem.path).text.split("\n")
            return problem.kind, "".join("".join(lines[problem.line - 1 : problem.line]).split())
        return None if problem is None else ("assertion", executable.program.claims[problem].predicate)

    def _finding(self, trial: _Trial) -> RunFinding:
        program, run, problem = self.both.head.program, trial.after, _problem(trial.after)
        assert problem is not None
        rule: str
        if isinstance(problem, Fault):
            rule, path, line, message = problem.kind, problem.path, problem.line, problem.message
        else:
            claim = program.claims[problem]
            rule, path, line, message = "assertion", claim.at.path, claim.at.line, claim.predicate
        at = Place(path, line, self._function_at(path, line))
        ran = {change: lines for change in self.changes if (lines := self._ran(trial, change))}
        likeliest = sorted(ran, key=lambda each: (each.function != at.function, each.function == "main"))
        guilty = (each for each in likeliest if each.status == "new" or self._is_due_to(trial, each))
        suspect = next(guilty, next(iter(likeliest), None))
        cause = None
        if suspect is not None:
            above = [each for each in ran[suspect] if suspect.function == at.function and each <= line]
            cause = blame(suspect, max(above, default=min(ran[suspect])))
        command = native.reproduce_command(program, self.head, run, problem)
        return RunFinding(
            rule, at, replace(unconfirmed(run.input), confirmed=True, command=command), message, cause=cause
        )


def _first_difference(trial: _Trial) -> tuple[bytes, bytes]:
    lines = zip_longest(*(run.stdout.splitlines(keepends=True) for run in (trial.before, trial.after)), fillvalue=b"")
    return next(((before, after) for before, after in lines if before != after), (b"", b""))
