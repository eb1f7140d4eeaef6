"""Runs a compiled program on given inputs, in the sandbox."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from bot.c.ir import Program
from bot.c.load import load
from bot.c.source import Source
from bot.outcome import Example
from bot.steps.subject import Subject
from bot.verify import native
from bot.verify.native.runs import Input, Run
from bot.verify.request import Options
from bot.verify.results import Defect, Verdict

BUILD_SECONDS = 60.0
MAX_OUTPUT = 4_000


def run_examples(source: Source, examples: Sequence[tuple[str, str]], options: Options) -> tuple[Example, ...]:
    """Outputs are compared word by word: a task's spacing rarely survives being written down."""
    if not examples:
        return ()
    inputs = [Input((stdin if stdin.endswith("\n") or not stdin else stdin + "\n").encode()) for stdin, _ in examples]
    try:
        runs = _run(load(source), source, inputs, options)
    except native.CannotRun as reason:
        return tuple(Example(stdin, expected, "not-run", note=str(reason)) for stdin, expected in examples)
    return tuple(_compared(stdin, expected, each) for (stdin, expected), each in zip(examples, runs, strict=True))


def still_fails(fixed: Subject, cause: Verdict | Defect, now: Verdict | None, options: Options) -> bool:
    """Whether the input that showed a bug is not known to pass on the fixed file. `now` is the claim's new verdict."""
    example = cause.counterexample
    if example is None or example.test:
        # The verifier writes a library's tests itself, so here its word has to do.
        return not (now.is_fact if now else fixed.result.defect_search.ruled_out)
    given = Input(
        example.stdin.encode("latin-1"),
        tuple(each.encode("latin-1") for each in example.argv),
        example.failed_allocation,
    )
    claim = fixed.proposals.claim(now.key) if now else None
    program = load(fixed.request.source, [claim.insertion] if claim else [])
    try:
        (seen,) = _run(program, fixed.request.source, [given], options)
    except native.CannotRun:
        return True
    failed = {program.claims[index].at.line for index in seen.failed}
    return bool(seen.fault or seen.stopped or (now and now.line in failed))


def _run(program: Program, source: Source, inputs: Sequence[Input], options: Options) -> list[Run]:
    """Raises CannotRun. The code is the model's, in whole or in part, so it never runs without a sandbox."""
    with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
        executable = native.build(
            program, Path(folder), seconds=BUILD_SECONDS, cancel=options.cancel, root=source.root, require_sandbox=True
        )
        return executable.run_many(inputs, cancel=options.cancel)


def _compared(stdin: str, expected: str, seen: Run) -> Example:
    actual = seen.stdout.decode(errors="replace")
    note = f"{seen.fault.kind} at line {seen.fault.line}" if seen.fault else seen.stopped or ""
    passed = not note and actual.split() == expected.split()
    return Example(stdin, expected, "passed" if passed else "failed", actual[:MAX_OUTPUT], note)
