"""python -m benchmarks.proofs FOLDER: how many of its programs' assertions `factbot verify` proves, and how fast.

The folder holds C files, or tasks with an `annotated.c` each. An assertion is taken to be true unless its comment says
`expect: not verified for all runs`. factbot never sees those comments.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from statistics import median

import click

_K = 5
_EXPECTATION = re.compile(r"/\* expect: (.*?) \*/")
_HEADINGS = ("Program", "True assertions", f"Facts at k ≥ {_K}", "For all runs", "Falsified", "False facts", "Seconds")


@dataclass(frozen=True)
class Row:
    name: str
    assertions: int  # the true ones, of which the next three are counted
    facts: int
    for_all_runs: int
    falsified: int
    false_facts: int
    seconds: float


def measure(path: Path, name: str, options: list[str]) -> Row:
    text = path.read_text()
    false = {number for number, line in enumerate(text.split("\n"), 1) if "expect: not verified" in line}
    with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
        (copy := Path(folder, "program.c")).write_text(_EXPECTATION.sub("", text))
        command, started = [sys.executable, "-m", "bot", "verify", "--json", *options, str(copy)], time.monotonic()
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"FACTBOT_HOME": folder})
        seconds = time.monotonic() - started
    if done.returncode not in (0, 1):
        raise click.ClickException(f"factbot failed on {name}: {done.stderr}{done.stdout}")
    verdicts = json.loads(done.stdout)["files"][0]["assertions"]
    facts = [each for each in verdicts if each["status"] in ("verified", "conditional") and (each["k"] or _K) >= _K]
    always = [each for each in facts if each["status"] == "verified" and each["k"] is None and not each["reduced"]]
    falsified = [each for each in verdicts if each["status"] == "falsified"]
    counts = (sum(each["line"] not in false for each in group) for group in (verdicts, facts, always, falsified))
    return Row(name, *counts, sum(each["line"] in false for each in always), round(seconds, 1))


def show(*cells: object) -> None:
    click.echo("| " + " | ".join(map(str, cells)) + " |")


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("names", nargs=-1)
@click.option("--budget", type=float, help="Seconds for one program, if not the default.")
@click.option("--jobs", type=int, help="Cores for one program, if not the default.")
@click.option("--record", type=click.Path(dir_okay=False, path_type=Path), help="Keep the rows here, and resume.")
@click.option("--minutes", default=float("inf"), help="Start nothing new after this long.")
def main(
    folder: Path, names: tuple[str, ...], budget: float | None, jobs: int | None, record: Path | None, minutes: float
) -> None:
    programs = {path.stem: path for path in sorted(folder.glob("*.c"))}
    programs |= {path.parent.name: path for path in sorted(folder.glob("*/annotated.c"))}
    if missing := set(names) - programs.keys() or not programs:
        raise click.UsageError(f"{folder} has no program{f' {min(missing)}' if programs else ''}.")
    options = [f"--{flag}={value}" for flag, value in (("budget", budget), ("jobs", jobs)) if value]
    kept = {each["name"]: Row(**each) for each in json.loads(record.read_text())} if record and record.exists() else {}
    deadline, rows = time.monotonic() + 60 * minutes, []
    show(*_HEADINGS)
    show("---", *["--:"] * (len(_HEADINGS) - 1))
    for name in names or programs:
        if name not in kept and time.monotonic() < deadline:
            kept[name] = measure(programs[name], name, options)
            if record:
                record.write_text(json.dumps([asdict(row) for row in kept.values()]))
        if name in kept:
            rows.append(kept[name])
            show(*astuple(kept[name]))
    if not rows:
        return
    total = Row("All", *(round(sum(column), 1) for column in list(zip(*map(astuple, rows), strict=True))[1:]))
    show(*astuple(total))
    true = [row for row in rows if row.assertions]
    if true:
        click.echo(
            f"\n{len(rows)} of {len(names or programs)} programs. Facts: {total.facts / total.assertions:.0%};"
            f" for all runs: {total.for_all_runs / total.assertions:.0%}."
            f" Of the {len(true)} with true assertions, {sum(row.for_all_runs == row.assertions for row in true)} are"
            f" wholly proved for all runs, and the median takes {median(row.seconds for row in true):.1f} s."
        )
    sys.exit(1 if total.false_facts else 0)


if __name__ == "__main__":
    main()
