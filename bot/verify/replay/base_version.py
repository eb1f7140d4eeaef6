"""Whether the version before a change fails in the same way on the same input. One run says so, with no proof."""

import re
import tempfile
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from bot.c import ir
from bot.c.load import load
from bot.c.project import read_text
from bot.c.source import Source
from bot.errors import Cancelled, FactbotError
from bot.verify import native
from bot.verify.replay.observations import input_of
from bot.verify.request import Options
from bot.verify.results import Defect, Verdict
from bot.verify.support import budget
from bot.verify.support.scheduler import Stop


@dataclass(frozen=True)
class Precedents:
    alike: list[Verdict | Defect] = field(default_factory=list)  # the base fails there too, on the same input
    handled: list[Verdict | Defect] = field(default_factory=list)  # the base finishes cleanly on that input


def read(base: Source, functions: Collection[str] | None, seconds: float) -> ir.Program | None:
    """The base, as far as these functions need it, or all of it. None if it cannot be read."""
    try:
        lines = enumerate(read_text(base).split("\n"), 1)
        focus = frozenset(number for number, line in lines if _called_in(line).intersection(functions or ()))
        return load(base, focus_lines=None if functions is None else focus, seconds=seconds)
    except FactbotError:
        return None


def run_on(
    program: ir.Program, base: Source, test: str | None, inputs: Sequence[native.Input], options: Options, stop: Stop
) -> list[native.Run]:
    """Runs a test, or else the base's own `main`, on each input. The list ends where the base could not be run."""
    runs = []
    with suppress(native.CannotRun, Cancelled), tempfile.TemporaryDirectory(prefix="factbot-") as folder:
        executable = native.build(
            program, Path(folder), seconds=budget.BUILD.seconds(options.budget, stop.left), cancel=stop, main=test,
            root=base.root, require_sandbox=options.require_sandbox,
        )  # fmt: skip
        for input in inputs:
            runs.append(executable.run(input, seconds=budget.ONE_RUN.seconds(options.budget, stop.left), cancel=stop))
    return runs


def is_clean(run: native.Run) -> bool:
    """A leak does not count, since a test of ours frees nothing that it is handed."""
    return not (run.failed or run.fault or run.hang or run.stopped)


def replay(causes: Sequence[Verdict | Defect], head: Source, base: Source, options: Options) -> Precedents:
    """Runs `base` on the inputs of `head`'s confirmed failures, within the budget of one file."""
    stop, found = Stop(options.cancel, time.monotonic() + options.budget), Precedents()
    by_test: dict[str | None, list[tuple[Verdict | Defect, native.Input]]] = {}
    for cause in causes:
        if (example := cause.counterexample) and example.confirmed:
            by_test.setdefault(example.test, []).append((cause, input_of(example)))
    for test, cases in by_test.items():
        called = _called_in(test) - {"main", "sizeof"} if test else None
        if stop.is_set() or (program := read(base, called, stop.left)) is None:
            continue
        runs = run_on(program, base, test, [input for _, input in cases], options, stop)
        for (cause, _), run in zip(cases, runs, strict=False):
            if _shows(run, cause, program, head, base):
                found.alike.append(cause)
            elif is_clean(run) and not (run.leak and test is None):
                found.handled.append(cause)
    return found


def _called_in(code: str) -> set[str]:
    return set(re.findall(r"\b(\w+)\s*\(", code))


def _shows(run: native.Run, cause: Verdict | Defect, program: ir.Program, head: Source, base: Source) -> bool:
    """Only a run's first failure counts, since the real program stops there."""
    first = program.claims[run.failed[0]] if run.failed else None
    if isinstance(cause, Verdict):
        said = (program.functions[first.function].c_name, first.predicate) if first else None
        return cause.origin == "assert" and said == (cause.function, cause.predicate)
    alike = (each for each in run.findings if (each.kind, each.path) == (cause.kind, cause.path or base.path))
    line = _line(head, cause.path or head.path, cause.line)
    return first is None and any(_line(base, each.path, each.line) == line for each in alike)


def _line(source: Source, path: str, number: int) -> list[str]:
    return "".join(read_text(source, path).split("\n")[number - 1 : number]).split()
