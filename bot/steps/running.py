"""Runs a compiled program on given inputs, in the sandbox."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bot.c.ir import Program
from bot.c.load import load
from bot.c.source import Source
from bot.errors import InputError
from bot.facts.layout import layout_of
from bot.outcome import Example, ProjectTest
from bot.scenarios import engine
from bot.scenarios.library.version import has_main
from bot.scenarios.request import Request, Target
from bot.steps.budget import Budget
from bot.steps.subject import Subject
from bot.verify import native
from bot.verify.native.runs import Input, Run
from bot.verify.request import Options
from bot.verify.results import Counterexample, Defect, Verdict

BUILD_SECONDS = 60.0
MAX_OUTPUT = 4_000
SCENARIO_SHARE = 1 / 6  # of a file's budget, and on top of it
LEAST_FOR_SCENARIOS = 10.0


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


def run_test(source: Source, options: Options) -> ProjectTest:
    """A test program that a model wrote or edited, linked with the files that it uses."""
    try:
        program = load(source)
        (seen,) = _run(program, source, [Input()], options)
    except (native.CannotRun, InputError) as reason:
        return ProjectTest(source.path, "not run", str(reason))
    failed = (program.claims[index] for index in seen.failed)
    problems = [f"{each.at.path}:{each.at.line}: `{each.predicate}` is false" for each in failed]
    problems += [f"{each.path}:{each.line}: {each.kind}. {each.message}" for each in seen.findings]
    problems += [f"it ends with status {seen.exit_status}"] if seen.exit_status and not problems else []
    if not problems:
        return ProjectTest(source.path, "not run", seen.stopped) if seen.stopped else ProjectTest(source.path, "passes")
    return ProjectTest(
        source.path, "broken", "\n".join([*problems, seen.stdout.decode(errors="replace")[-MAX_OUTPUT:]]).strip()
    )


def with_scenarios(subject: Subject, budget: Budget) -> Subject:
    """Adds the defects that sequences of calls show in a generated library. A program's are found through `main`."""
    layout, source, lines = layout_of(subject.text), subject.request.source, subject.request.changed_lines
    functions = layout.functions if lines is None else filter(None, map(layout.function_at, sorted(lines)))
    targets = tuple(Target(subject.path, name) for name in dict.fromkeys(each.name for each in functions))
    if subject.result.error or not targets or has_main(subject.text):
        return subject
    options = replace(budget.options, budget=max(SCENARIO_SHARE * budget.options.budget, LEAST_FOR_SCENARIOS))
    with budget.running():
        findings = engine.explore(Request(source, targets), options).findings
    known, names = {(each.kind, each.line) for each in subject.result.defects}, {each.function for each in targets}
    defects = [
        Defect(
            each.kind,
            each.fault.function,
            each.fault.line,
            Counterexample(
                confirmed=True, command=each.command, test=each.test, failed_allocation=each.failed_allocation
            ),
            each.message,
        )
        for each in findings
        if each.kind != "assertion" and each.kind != "fact" and not each.condition
        if each.fault.path == subject.path
        and each.fault.function in names
        and (each.kind, each.fault.line) not in known
    ]
    return replace(subject, result=replace(subject.result, defects=(*subject.result.defects, *defects)))


def still_fails(fixed: Subject, example: Counterexample, now: Verdict | None, options: Options) -> bool:
    """Whether the input that showed a bug is not seen to pass on the fixed file. `now` is the claim's new verdict."""
    program = _with_claim(fixed, now.key if now else "")
    try:
        (seen,) = _run(program, fixed.request.source, [_input(example)], options, example.test)
    except native.CannotRun:
        return True
    failed = {program.claims[index].at.line for index in seen.failed}
    return bool(seen.fault or seen.stopped or (now and now.line in failed))


def command_for(subject: Subject, key: str, example: Counterexample) -> str | None:
    """The shell command that shows a proposal failing."""
    program, claim = _with_claim(subject, key), subject.proposals.claim(key)
    index = next((index for index, each in enumerate(program.claims) if each.key == key), None)
    if claim is None or index is None:
        return None
    source = subject.request.source
    return native.reproduce_command(program, source, _input(example), index, example.test, claim.insertion)


def _with_claim(subject: Subject, key: str) -> Program:
    claim = subject.proposals.claim(key)
    return load(subject.request.source, [claim.insertion] if claim else [])


def _input(example: Counterexample) -> Input:
    argv = tuple(argument.encode("latin-1") for argument in example.argv)
    return Input(example.stdin.encode("latin-1"), argv, example.failed_allocation)


def _run(
    program: Program, source: Source, inputs: Sequence[Input], options: Options, test: str | None = None
) -> list[Run]:
    """Raises CannotRun. The code is the model's, in whole or in part, so it never runs without a sandbox."""
    with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
        executable = native.build(
            program,
            Path(folder),
            seconds=BUILD_SECONDS,
            cancel=options.cancel,
            main=test,
            root=source.root,
            require_sandbox=True,
        )
        return executable.run_many(inputs, cancel=options.cancel)


def _compared(stdin: str, expected: str, seen: Run) -> Example:
    actual = seen.stdout.decode(errors="replace")
    note = f"{seen.fault.kind} at line {seen.fault.line}" if seen.fault else seen.stopped or ""
    passed = not note and actual.split() == expected.split()
    return Example(stdin, expected, "passed" if passed else "failed", actual[:MAX_OUTPUT], note)
