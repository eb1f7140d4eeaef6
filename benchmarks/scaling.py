"""python -m benchmarks.scaling: time and memory of `verify` as a file, and the number of files, grow tenfold."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click

from bot import pipeline
from bot.c.source import Source
from bot.verify.request import Options, Request

# Its constants differ from one copy to the next, so that no answer can be used twice.
_FUNCTION = """\
int clamp{number}(int value)
{{
    int steps = 0;
    if (value > {number})
        value = {number};
    while (value > 0 && steps < 3)
        value /= 2, steps++;
    assert(value <= {number});
    return value;
}}
"""
_CHANGED_LINE = 6  # in the first function


@click.command(help=__doc__)
@click.option("--functions", default=30, help="In the usual file, at ten lines each.")
@click.option("--files", default=3, help="In the usual pull request.")
@click.option("--factor", default=10)
def main(functions: int, files: int, factor: int) -> None:
    series = {
        "one file": [(1, functions, False), (1, functions * factor, False)],
        "many files": [(files, functions, False), (files * factor, functions, False)],
        "one changed line": [(1, functions, True), (1, functions * factor, True)],
    }
    _in_a_new_process(1, 1, False)  # builds what is built once for each machine
    click.echo("| Case | Files | Lines each | Proved | Seconds | CPU seconds | Largest process, MB |")
    click.echo("|---|--:|--:|--:|--:|--:|--:|")
    for name, cases in series.items():
        for count, size, changed in cases:
            proved, seconds, cpu, megabytes = _in_a_new_process(count, size, changed)
            click.echo(f"| {name} | {count} | {size * 10} | {proved} | {seconds:.1f} | {cpu:.1f} | {megabytes:.0f} |")


def _in_a_new_process(files: int, functions: int, changed: bool) -> tuple[int, float, float, float]:
    """So that each case has its own peak, and finds nothing remembered."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, files, functions, changed).result()


def _measure(files: int, functions: int, changed: bool) -> tuple[int, float, float, float]:
    with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
        requests = []
        for file in range(files):
            code = (_FUNCTION.format(number=1 + file * functions + each) for each in range(functions))
            Path(folder, f"part{file}.c").write_text("#include <assert.h>\n" + "".join(code))
            lines = frozenset([_CHANGED_LINE]) if changed else None
            requests.append(Request(Source(Path(folder), f"part{file}.c"), changed_lines=lines))
        started = time.monotonic()
        outcome = pipeline.verify(requests, Options(budget=60 + 2 * functions))
        seconds = time.monotonic() - started
    used = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    proved = sum(verdict.is_fact for file in outcome.files for verdict in file.result.assertions)
    cpu = sum(each.ru_utime + each.ru_stime for each in used)
    return proved, seconds, cpu, max(each.ru_maxrss for each in used) / 1024


if __name__ == "__main__":
    main()
