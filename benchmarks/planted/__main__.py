"""Plants one bug in each task and counts those that `factbot verify` reproduces.

python -m benchmarks.planted                       # the whole command, at its default budget
python -m benchmarks.planted --search-only 100000  # only generated inputs, at most so many for each task
"""

import json
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from pathlib import Path

import click

from bot.c.load import load
from bot.c.source import Source
from bot.verify import native

TASKS = Path(__file__).parent.with_name("tasks")
BUGS = tomllib.loads(Path(__file__).with_name("bugs.toml").read_text())
FILE = "annotated.c"
PATIENCE = 600

Failure = tuple[int, native.Input]  # an assertion's line, and what breaks it


def planted(task: str) -> str:
    text, bug = (TASKS / task / FILE).read_text(), BUGS[task]
    if text.count(bug["old"]) != 1:
        raise click.ClickException(f"{task}: {bug['old']!r} must occur exactly once")
    return text.replace(bug["old"], bug["new"])


def by_verify(folder: Path, budget: float | None) -> Iterator[Failure]:
    """A failure counts only if the command that is offered with it really shows it."""
    command = [sys.executable, "-m", "bot", "verify", FILE, "--json", "--no-cache"]
    ran = subprocess.run(command + (["--budget", str(budget)] if budget else []), cwd=folder, capture_output=True)
    if not ran.stdout:
        raise click.ClickException(ran.stderr.decode())
    for verdict in json.loads(ran.stdout)["files"][0]["assertions"]:
        example = verdict["counterexample"]
        if verdict["status"] == "falsified" and example and example["confirmed"]:
            script = f"TMPDIR=$PWD; export TMPDIR; {example['command']}".encode()
            shown = subprocess.run(["sh"], input=script, cwd=folder, capture_output=True)
            if f"{FILE}:{verdict['line']}:".encode() in shown.stdout + shown.stderr:
                yield verdict["line"], native.Input(example["stdin"].encode("latin-1"))


def by_search(folder: Path, executions: int) -> Iterator[Failure]:
    """Counted in executions, so that the result is the same on any machine."""
    program = load(Source(folder, FILE))
    executable, done = native.build(program, folder, seconds=PATIENCE), 0
    while done < executions:
        fuzzed = executable.fuzz(seconds=PATIENCE, executions=min(max(done // 2, 500), executions - done))
        done = fuzzed.executions
        yield from ((program.claims[claim].at.line, run.input) for run in fuzzed.runs for claim in run.failed)


def first_caused_by_the_bug(task: str, folder: Path, failures: Iterator[Failure]) -> Failure | None:
    """Some tasks have failures of their own, which must not be counted."""
    program = load(Source(TASKS / task, FILE))
    original = native.build(program, folder, seconds=PATIENCE)
    for line, input in failures:
        run = original.run(input, seconds=PATIENCE)
        if run.exit_status is not None and line not in {program.claims[claim].at.line for claim in run.failed}:
            return line, input
    return None


@click.command(help=__doc__)
@click.argument("tasks", nargs=-1, type=click.Choice(list(BUGS)))
@click.option("--budget", type=float, help="Seconds for each task, in place of the default.")
@click.option("--search-only", type=int, metavar="EXECUTIONS", help="Leave out the model checkers.")
def main(tasks: tuple[str, ...], budget: float | None, search_only: int | None) -> None:
    reproduced = 0
    for task in tasks or BUGS:
        with tempfile.TemporaryDirectory() as name:
            folder, started = Path(name), time.monotonic()
            (folder / FILE).write_text(planted(task))
            failures = by_search(folder, search_only) if search_only else by_verify(folder, budget)
            found = first_caused_by_the_bug(task, folder, failures)
            seconds = time.monotonic() - started
        reproduced += bool(found)
        result = f"line {found[0]}, {len(found[1].stdin)} bytes of input" if found else "MISSED"
        click.echo(f"{task:22}{BUGS[task]['kind']:18}{seconds:5.1f} s  {result}")
    click.echo(f"{reproduced} of {len(tasks or BUGS)} reproduced")


if __name__ == "__main__":
    main()
