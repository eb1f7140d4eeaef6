"""python -m benchmarks.paper FOLDER [TASK...]: measures what the folder does not hold yet, and reports all it holds."""

import os
import tempfile
import time
from pathlib import Path

import click

from benchmarks.paper import ours, report
from benchmarks.paper.baseline import Baseline
from benchmarks.paper.records import TASKS, Record
from bot.verify.checkers import portfolio

_NAMES = sorted(task.name for task in TASKS.iterdir() if task.is_dir())
_SIDES = {
    "ours": "factbot",
    "paper": "the paper's algorithm",
    "ours-esbmc": "factbot, without CBMC",
    "paper-esbmc": "the paper's algorithm, ESBMC alone",
}


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.argument("tasks", nargs=-1, type=click.Choice(_NAMES), metavar="[TASK]...")
@click.option("--only", type=click.Choice(["ours", "paper"]))
@click.option("--esbmc-alone", is_flag=True, help="Hide CBMC, as after a bare `pip install`.")
@click.option("--budget", default=60.0, help="Our seconds for one file.")
@click.option("--query-seconds", default=10.0, help="The paper's seconds for one query.")
@click.option("--minutes", default=float("inf"), help="Start nothing new after this long; run again to resume.")
@click.option("--again", is_flag=True, help="Measure these tasks afresh.")
def main(
    folder: Path,
    tasks: tuple[str, ...],
    only: str | None,
    esbmc_alone: bool,
    budget: float,
    query_seconds: float,
    minutes: float,
    again: bool,
) -> None:
    deadline = time.monotonic() + 60 * minutes
    with tempfile.TemporaryDirectory(prefix="factbot-") as scratch:
        if esbmc_alone:
            os.environ["PATH"] = _without_cbmc(Path(scratch))
        for name, side in (
            (name, side) for name in tasks or _NAMES for side in ([only] if only else ["ours", "paper"])
        ):
            path = folder / (side + "-esbmc" * esbmc_alone) / f"{name}.json"
            record = Record() if again else Record.read(path)
            if record.finished or time.monotonic() > deadline:
                continue
            click.echo(f"{name}: {_SIDES[path.parent.name]}", err=True)
            if side == "ours":
                ours.measure(TASKS / name, budget, Path(scratch, "home")).save(path)
                continue
            checkers = [checker for checker in portfolio.available() if checker.language == "c"]
            for _ in Baseline(TASKS / name, checkers, query_seconds).run(record):
                record.save(path)
                if time.monotonic() > deadline:
                    break
    _report(folder)


def _without_cbmc(scratch: Path) -> str:
    """PATH, with each folder that holds CBMC replaced by links to the rest of what it holds."""
    folders = os.environ["PATH"].split(os.pathsep)
    for number, folder in enumerate(map(Path, folders)):
        if (folder / "cbmc").exists():
            (links := scratch / str(number)).mkdir()
            for tool in folder.iterdir():
                if tool.name != "cbmc":
                    (links / tool.name).symlink_to(tool.absolute())
            folders[number] = str(links)
    return os.pathsep.join(folders)


def _report(folder: Path) -> None:
    series = {
        title: records
        for side, title in _SIDES.items()
        if (records := {path.stem: Record.read(path) for path in sorted(folder.glob(f"{side}/*.json"))})
    }
    if series:
        text = "\n\n".join(f"### {title}\n\n{report.table(records)}" for title, records in series.items())
        (folder / "results.md").write_text(text + "\n")
        (folder / "facts.svg").write_text(report.plot(series))
        click.echo(text)


if __name__ == "__main__":
    main()
