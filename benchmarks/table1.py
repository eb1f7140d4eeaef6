"""Table 1 of the Viverra paper: each task goes through `generate`, and its model's claims are counted by verdict.

python -m benchmarks.table1                # the model of OPENAI_API_KEY, OPENAI_BASE_URL and FACTBOT_MODEL
python -m benchmarks.table1 --scripted     # no key: answers come from each task's model-written files
"""

import json
import sys
import time
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import mean

import click

from bot import pipeline
from bot.c.source import Source
from bot.cospec.usage import HOW_TO_CONFIGURE, ModelAccess
from bot.errors import FactbotError
from bot.settings import Settings
from bot.steps.running import run_examples
from bot.verify.request import Options
from tests.support.model_server import ModelServer

TASKS = Path(__file__).with_name("tasks")
# From the paper: assertions, verified, conditional, unverified, seconds of the model, seconds of verification.
PAPER = {
    "base_addition": (23, 9, 0, 14, 44.5, 12.6),
    "bubblesort": (10, 10, 0, 0, 36.6, 2.9),
    "cellular_automata": (17, 17, 0, 0, 159.3, 206.9),
    "condorcet": (25, 22, 0, 3, 172.5, 253.0),
    "connect4": (59, 56, 0, 3, 459.3, 981.0),
    "connected_component": (21, 21, 0, 0, 95.7, 127.5),
    "gaussian_elimination": (17, 17, 0, 0, 89.8, 139.7),
    "knapsack": (23, 15, 4, 4, 125.3, 879.3),
    "log_timestamp_filter": (20, 18, 1, 1, 223.0, 9.3),
    "maze": (32, 31, 0, 1, 65.4, 436.2),
    "numberle": (34, 32, 0, 2, 345.3, 8.6),
    "shift_letter": (19, 19, 0, 0, 104.9, 2.4),
    "shortest_path": (25, 24, 0, 1, 143.0, 32.8),
    "simplex": (21, 21, 0, 0, 234.0, 163.2),
    "sort_timestamp": (34, 34, 0, 0, 121.3, 24.0),
    "sudoku": (49, 43, 0, 6, 164.9, 2077.6),
    "tictactoe": (85, 85, 0, 0, 182.0, 21.6),
}
HEADINGS = ("Task", "Assertions", "Verified", "Conditional", "Unverified", "Model (s)", "Verify (s)")
MORE_HEADINGS = ("Whole run (s)", "Tokens", "Exit", "Same output")


@dataclass(frozen=True)
class Row:
    task: str
    figures: tuple[int, int, int, int, float, float]  # as in PAPER
    seconds: float
    tokens: int
    exit_status: int
    same_output: bool  # as the task's output.txt; a live model is free to word its output otherwise


def measure(task: str, options: Options, access: ModelAccess, output: Path | None) -> Row:
    folder, started = TASKS / task, time.monotonic()
    outcome = pipeline.generate((folder / "task.md").read_text(), options, access)
    seconds, (file,) = time.monotonic() - started, outcome.files
    for problem in filter(None, (*outcome.model_problems, file.result.error)):
        click.echo(f"{task}: {problem}", err=True)
    statuses = [verdict.status for verdict in file.result.assertions if not verdict.key.startswith("mined:")]
    claims = len(statuses) + sum(retraction.kind == "dropped" for retraction in file.retractions)
    verified, conditional = statuses.count("verified"), statuses.count("conditional")
    model_seconds = sum(stage.seconds for stage in outcome.usage)
    figures = (claims, verified, conditional, claims - verified - conditional, model_seconds, file.result.seconds)
    sample = ((folder / "input.txt").read_text(), (folder / "output.txt").read_text())
    (example,) = run_examples(Source(folder, "generated.c", overlay={"generated.c": file.text}), [sample], options)
    row = Row(task, figures, seconds, outcome.tokens, outcome.exit_status, example.actual == example.expected)
    if output:
        output.mkdir(parents=True, exist_ok=True)
        (output / f"{task}.c").write_text(file.text)
        (output / f"{task}.json").write_text(json.dumps(asdict(row)))
    return row


def show(*cells: object) -> None:
    click.echo("| " + " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |")


@click.command(help="Prints the paper's Table 1 as measured here, in Markdown.")
@click.argument("tasks", nargs=-1, type=click.Choice(sorted(PAPER)))
@click.option("--scripted", is_flag=True, help="Answer from the tasks' model-written files instead of a live model.")
@click.option("--budget", default=Options.budget, show_default=True, help="Seconds for checking one program.")
@click.option("--output", type=click.Path(file_okay=False, path_type=Path), help="A folder for programs and rows.")
def main(tasks: tuple[str, ...], scripted: bool, budget: float, output: Path | None) -> None:
    live = Settings.from_environment().model_access(cache=None)
    if not scripted and live is None:
        raise click.UsageError(f"No model is configured: {HOW_TO_CONFIGURE}, or pass --scripted.")
    tasks, rows = tasks or tuple(PAPER), []
    show(*HEADINGS, *MORE_HEADINGS)
    show(*["---"] * len(HEADINGS + MORE_HEADINGS))
    for task in tasks:
        with ModelServer() if scripted else nullcontext() as server:
            if server:
                server.answer_task(TASKS / task)
            try:
                row = measure(task, Options(budget=budget), server.access() if server else live, output)
            except FactbotError as error:
                click.echo(f"{task}: {error}", err=True)
                show(task, "failed")
                continue
        show(task, *row.figures, row.seconds, row.tokens, row.exit_status, "yes" if row.same_output else "no")
        rows.append(row)
    if rows:
        ours = zip(*((*row.figures, row.seconds, row.tokens) for row in rows), strict=True)
        show("Mean", *(float(mean(column)) for column in ours))
        show("The paper's mean", *(float(mean(each)) for each in zip(*(PAPER[row.task] for row in rows), strict=True)))
    wrong = [row for row in rows if row.exit_status > 1 or (scripted and not row.same_output)]
    sys.exit(1 if wrong or len(rows) < len(tasks) else 0)


if __name__ == "__main__":
    main()
