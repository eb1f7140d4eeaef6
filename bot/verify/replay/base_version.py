"""Whether the version before a change fails in the same way on the same input. One run says so, with no proof."""

import re
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from bot.c import ir
from bot.c.load import load
from bot.c.project import read_text
from bot.c.source import Source
from bot.errors import Cancelled, InputError
from bot.verify import native
from bot.verify.request import Options
from bot.verify.results import Counterexample, Defect, Verdict
from bot.verify.support.scheduler import Stop

_SECONDS_PER_RUN = 5


@dataclass(frozen=True)
class Precedents:
    alike: list[Verdict | Defect] = field(default_factory=list)  # the base fails there too, on the same input
    handled: list[Verdict | Defect] = field(default_factory=list)  # the base finishes cleanly on that input


def replay(causes: Sequence[Verdict | Defect], head: Source, base: Source, options: Options) -> Precedents:
    """Runs `base` on the inputs of `head`'s confirmed failures, within the budget of one file."""
    stop, found = Stop(options.cancel, time.monotonic() + options.budget), Precedents()
    by_test: dict[str | None, list[tuple[Verdict | Defect, native.Input]]] = {}
    for cause in causes:
        if (example := cause.counterexample) and example.confirmed:
            by_test.setdefault(example.test, []).append((cause, _input(example)))
    for test, inputs in by_test.items():
        if stop.is_set():
            break
        with suppress(InputError, native.CannotRun, Cancelled), tempfile.TemporaryDirectory(prefix="factbot-") as name:
            program = load(base, focus_lines=_lines_called_by(test, base) if test else None, seconds=stop.left)
            executable = native.build(
                program, Path(name), seconds=max(stop.left, 0.1), cancel=stop, main=test, root=base.root,
                require_sandbox=options.require_sandbox,
            )  # fmt: skip
            for cause, input in inputs:
                run = executable.run(input, seconds=_SECONDS_PER_RUN, cancel=stop)
                if _shows(run, cause, program, head, base):
                    found.alike.append(cause)
                elif not (run.failed or run.fault or run.stopped):
                    found.handled.append(cause)
    return found


def _lines_called_by(test: str, source: Source) -> frozenset[int]:
    called = set(re.findall(r"\b(\w+)\s*\(", test)) - {"main", "sizeof"}
    lines = enumerate(read_text(source).split("\n"), 1)
    return frozenset(number for number, line in lines if not called.isdisjoint(re.findall(r"\w+", line)))


def _input(example: Counterexample) -> native.Input:
    argv = tuple(argument.encode("latin-1") for argument in example.argv)
    return native.Input(example.stdin.encode("latin-1"), argv, example.failed_allocation)


def _shows(run: native.Run, cause: Verdict | Defect, program: ir.Program, head: Source, base: Source) -> bool:
    """Only a run's first failure counts, since the real program stops there."""
    first = program.claims[run.failed[0]] if run.failed else None
    if isinstance(cause, Verdict):
        said = (program.functions[first.function].c_name, first.predicate) if first else None
        return cause.origin == "assert" and said == (cause.function, cause.predicate)
    if first or run.fault is None or (run.fault.kind, run.fault.path) != (cause.kind, cause.path or base.path):
        return False
    return _line(base, run.fault.path, run.fault.line) == _line(head, cause.path or head.path, cause.line)


def _line(source: Source, path: str, number: int) -> list[str]:
    return "".join(read_text(source, path).split("\n")[number - 1 : number]).split()
