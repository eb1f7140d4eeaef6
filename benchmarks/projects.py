"""python -m benchmarks.projects FOLDER [FILE...]: annotates any folder of C with no model, cache or configuration.

With --read it proves nothing, and measures how a random sample of the files is read.
"""

import time
from collections.abc import Iterable
from pathlib import Path

import click

from benchmarks import reading
from bot import pipeline
from bot.c import project
from bot.c.source import Source
from bot.outcome import FileOutcome, Finding
from bot.verify.request import Options, Request
from bot.verify.results import Defect


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path))
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option("--budget", default=60.0, help="Seconds for one file.")
@click.option("--read", "only_read", is_flag=True, help="Only read the files.")
@click.option("--sample", default=10, help="With --read: how many files.")
@click.option("--seed", default=1, help="With --read: which files.")
@click.option("--headers", is_flag=True, help="With --read: sample headers, for single-header libraries.")
@click.option("--exclude", default=reading.FOREIGN, help="With --read: a pattern of paths that are for other systems.")
@click.option("--one-function", is_flag=True, help="With --read: read as for a change to one random function.")
def main(
    folder: Path,
    files: tuple[str, ...],
    budget: float,
    only_read: bool,
    sample: int,
    seed: int,
    headers: bool,
    exclude: str,
    one_function: bool,
) -> None:
    root = project.find_root(folder)
    under = folder.relative_to(root)
    named = [(under / file).as_posix() for file in files]
    if only_read:
        chosen = named or reading.sample(root, under.as_posix(), ".h" if headers else ".c", sample, seed, exclude)
        _report_reading(reading.measure(root, chosen, one_function))
        return
    paths = named or [
        path
        for path in project.c_files(root, under.as_posix())
        if path.endswith(".c") and not project.is_vendored(path)
    ]
    click.echo("| File | Parsed | Functions | With a fact | Alarms | Seconds |\n|---|--:|--:|--:|--:|--:|")
    rows, remarks = [], []
    for path in paths:
        started = time.monotonic()
        (file,) = pipeline.annotate([Request(Source(root, path))], Options(budget=budget)).files
        rows.append((*_counts(file), round(time.monotonic() - started)))
        click.echo(_row(path, rows[-1]))
        remarks += [_alarm(path, finding) for finding in file.findings]
        remarks += [f"{path} was not read: {file.result.error.splitlines()[0]}"] if file.result.error else []
    click.echo(_row(f"all {len(rows)}", tuple(map(sum, zip(*rows, strict=True)))))
    click.echo("".join(f"\n- {remark}" for remark in remarks))


def _report_reading(measured: Iterable[reading.Row]) -> None:
    click.echo("| File | Functions | Read | Seconds | CPU | Assumed, or why not read |\n|---|--:|--:|--:|--:|---|")
    rows = []
    for row in measured:
        rows.append(row)
        figures = f"{row.functions} | {row.read} | {row.seconds:.1f} | {row.cpu_seconds:.1f}"
        click.echo(f"| {row.path} | {figures} | {'CRASH: ' * row.crashed}{row.remark} |")
    in_view, crashed = sum(row.in_view for row in rows), sum(row.crashed for row in rows)
    quick = sum(row.seconds < reading.QUICK_SECONDS for row in rows)
    click.echo(
        f"\nOf {len(rows)} files: {in_view} with at least half of their functions in view, "
        f"{sum(row.read > 0 for row in rows)} with any, {crashed} crashed, {quick} in under {reading.QUICK_SECONDS} s."
    )


def _counts(file: FileOutcome) -> tuple[int, int, int, int]:
    result = file.result
    with_a_fact = {verdict.function for verdict in result.assertions if verdict.is_fact}
    return int(result.error is None), len({*result.functions, *result.skipped}), len(with_a_fact), len(file.findings)


def _row(name: str, figures: tuple[int, ...]) -> str:
    return f"| {name} | {' | '.join(map(str, figures))} |"


def _alarm(path: str, finding: Finding) -> str:
    cause = finding.cause
    where, what = (
        (cause.path or path, cause.kind) if isinstance(cause, Defect) else (path, f"`{cause.predicate}` fails")
    )
    certainty = "confirmed" if finding.counterexample.confirmed else "possible"
    return f"{where}:{cause.line} in {cause.function}: {what} ({certainty})"


if __name__ == "__main__":
    main()
