"""python -m benchmarks.scaling: time and memory as a file, and the number of files, grow tenfold.

It also reviews one changed line in the usual file and in a large one. It fails if an assertion is left unproved,
since work that was given up says nothing of its cost.
"""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import click

from bot import pipeline
from bot.c.source import Source
from bot.verify.request import Options, Request

# Three functions in 30 lines, with an assertion that ranges settle and one that takes a checker. The constants differ
# from one copy to the next, so that no answer can be used twice.
_GROUP = """\
#define TOP{n} {top}
static int counts{n}[TOP{n}];

static int clamp{n}(int value)
{{
    if (value < 0)
        value = 0;
    if (value >= TOP{n})
        value = TOP{n} - 1;
    assert(value < TOP{n});
    return value;
}}

void count{n}(int value)
{{
    int steps = 0;
    while (value > TOP{n} && steps < 3)
        value /= 2, steps++;
    counts{n}[clamp{n}(value)] = steps;
}}

unsigned middle{n}(unsigned low, unsigned high)
{{
    if (high > TOP{n} || low > high)
        return 0;
    unsigned half = low + (high - low) / 2;
    assert(half <= high);
    return half;
}}

"""
_GROUP_FUNCTIONS, _GROUP_LINES = 3, _GROUP.count("\n")
_CHANGED_LINE, _NOW, _BEFORE = 27, "(high - low) / 2", "(high - low) / 4"  # in the first group
_SECONDS_PER_GROUP = 10  # a budget that never runs out


class _Case(NamedTuple):
    files: int
    functions: int  # in each
    step: str = ""  # of the pipeline, for a change of one line; otherwise all is verified

    @property
    def groups(self) -> int:
        return max(self.functions // _GROUP_FUNCTIONS, 1)


class _Cost(NamedTuple):
    proved: int
    assertions: int
    seconds: float
    cpu: float
    megabytes: float


@click.command(help=__doc__)
@click.option("--functions", default=30, help="In the usual file, at ten lines each.")
@click.option("--files", default=3, help="In the usual pull request.")
@click.option("--factor", default=10)
@click.option("--large", default=1002, help="Functions in the large file.")
def main(functions: int, files: int, factor: int, large: int) -> None:
    series = {
        "one file": (_Case(1, functions), _Case(1, functions * factor)),
        "many files": (_Case(files, functions), _Case(files * factor, functions)),
        "one changed line, verify": (_Case(1, functions, "verify"), _Case(1, large, "verify")),
        "one changed line, annotate": (_Case(1, functions, "annotate"), _Case(1, large, "annotate")),
    }
    _in_a_new_process(_Case(1, 1, "annotate"))  # builds what is built once for each machine
    click.echo("| Case | Files | Lines each | Proved | Seconds | CPU seconds | Largest process, MB |")
    click.echo("|---|--:|--:|--:|--:|--:|--:|")
    unproved = 0
    for name, cases in series.items():
        usual = None
        for case in cases:
            cost = _in_a_new_process(case)
            cells = [name, case.files, case.groups * _GROUP_LINES, f"{cost.proved} of {cost.assertions}"]
            click.echo(f"| {' | '.join(map(str, [*cells, *_figures(cost, usual)]))} |")
            usual, unproved = cost, unproved + (cost.proved < cost.assertions)
    if unproved:
        raise click.ClickException(f"{unproved} of the cases left an assertion unproved")


def _figures(cost: _Cost, usual: _Cost | None) -> list[str]:
    return [
        f"{getattr(cost, name):.{digits}f}" + (f" ({getattr(cost, name) / getattr(usual, name):.1f}x)" if usual else "")
        for name, digits in (("seconds", 1), ("cpu", 1), ("megabytes", 0))
    ]


def _in_a_new_process(case: _Case) -> _Cost:
    """So that each case has its own peak, and finds nothing remembered."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, case).result()


def _measure(case: _Case) -> _Cost:
    with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
        requests = [_request(Path(folder), number, case) for number in range(case.files)]
        run = pipeline.annotate if case.step == "annotate" else pipeline.verify
        options = Options() if case.step else Options(budget=60 + _SECONDS_PER_GROUP * case.groups)
        started, cpu_before = time.monotonic(), _cpu()
        outcome = run(requests, options)
        seconds, cpu = time.monotonic() - started, _cpu() - cpu_before
    verdicts = [each for file in outcome.files for each in file.result.assertions if each.origin == "assert"]
    assertions = 1 if case.step else case.files * case.groups * _GROUP.count("assert(")
    megabytes = max(each.ru_maxrss for each in _usage()) / 1024
    return _Cost(sum(verdict.is_fact for verdict in verdicts), assertions, seconds, cpu, megabytes)


def _request(folder: Path, number: int, case: _Case) -> Request:
    groups = range(number * case.groups, (number + 1) * case.groups)
    source = Source(folder, f"part{number}.c")
    text = "#include <assert.h>\n" + "".join(_GROUP.format(n=n, top=100 + n) for n in groups)
    (folder / source.path).write_text(text)
    if not case.step:
        return Request(source)
    base = replace(source, overlay={source.path: text.replace(_NOW, _BEFORE, 1)})
    return Request(source, changed_lines=frozenset([_CHANGED_LINE]), base=base)


def _usage() -> list[resource.struct_rusage]:
    return [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]


def _cpu() -> float:
    return sum(each.ru_utime + each.ru_stime for each in _usage())


if __name__ == "__main__":
    main()
