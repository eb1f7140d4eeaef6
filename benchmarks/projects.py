"""python -m benchmarks.projects FOLDER [FILE...]: annotates any folder of C with no model, cache or configuration."""

import time
from pathlib import Path

import click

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
def main(folder: Path, files: tuple[str, ...], budget: float) -> None:
    root = project.find_root(folder)
    under = folder.relative_to(root)
    paths = [(under / file).as_posix() for file in files] or [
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
