"""python -m benchmarks.differential [--family NAME] [--count N] [--minutes N] [--workers 2] [--save FOLDER]

Families take turns, one seed at a time. The checks:
verdicts: the whole engine.  proofs: the same, where no failing run may overrule a proof.
functions: the proofs for the file without its `main`.  library: with `main` as an ordinary function.
formulas: symbolic execution, with no checker; by far the cheapest.
"""

import argparse
import itertools
import sys
import tempfile
import threading
import time
import traceback
from collections import Counter, defaultdict
from collections.abc import Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.differential.families import every_family
from benchmarks.differential.trials import CHECKS, Report, Trial
from bot.verify.request import Options

_COLUMNS = ("programs", "mistaken", "slow", "retold", "facts", "ruled out", "unknown")
_SHOWN = 3  # mistakes of one program


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    families = list(every_family())
    parser.add_argument("--family", action="append", help=f"a name or a pattern; by default all: {', '.join(families)}")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=1000, help="how many programs of each family")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="stop sooner")
    parser.add_argument("--check", choices=CHECKS, action="append", help="by default all that suit the family")
    parser.add_argument("--budget", type=float, default=10, help="seconds for one program")
    parser.add_argument("--workers", type=int, default=1, help="programs at a time")
    parser.add_argument("--jobs", type=int, default=1, help="cores for one program")
    parser.add_argument("--save", type=Path, help="a folder for the programs that show a mistake or are slow")
    arguments = parser.parse_args()
    patterns = arguments.family or ["*"]
    if unknown := [pattern for pattern in patterns if not any(fnmatch(name, pattern) for name in families)]:
        parser.error(f"no family is called {unknown[0]}")
    chosen = [name for name in families if any(fnmatch(name, pattern) for pattern in patterns)]
    waiting = itertools.product(range(arguments.first, arguments.first + arguments.count), chosen)
    deadline = time.monotonic() + 60 * arguments.minutes
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    running: dict[Future[Report], tuple[int, str]] = {}
    seed = arguments.first - 1
    with ProcessPoolExecutor(arguments.workers) as pool:
        while True:
            idle = arguments.workers - len(running) if time.monotonic() < deadline else 0
            for seed, name in itertools.islice(waiting, idle):
                running[pool.submit(_try, name, seed, arguments)] = seed, name
            if not running:
                break
            for done in wait(running, return_when=FIRST_COMPLETED).done:
                _note(*running.pop(done), done.result(), totals, arguments)
    _print_table(totals)
    print(f"To go on: --first {seed + 1}")
    return 1 if any(counts["mistaken"] for counts in totals.values()) else 0


def _try(name: str, seed: int, arguments: argparse.Namespace) -> Report:
    options = Options(k=(5, 2, 3)[seed % 3], budget=arguments.budget, jobs=arguments.jobs)
    sys.setrecursionlimit(10_000)  # as the engine does, since symbolic execution recurses deeply
    threading.stack_size(256 << 20)
    with tempfile.TemporaryDirectory(prefix="factbot-") as folder, ThreadPoolExecutor(1) as thread:
        trial = Trial(seed, Path(folder), options, arguments.check or CHECKS)
        try:
            return thread.submit(every_family()[name].run, trial).result()
        except Exception:  # one crash must not lose an hour's counts
            return Report("", [f"crash: {traceback.format_exc(limit=-2)}"], Counter(programs=1))


def _note(seed: int, name: str, report: Report, totals: dict[str, Counter[str]], arguments: argparse.Namespace) -> None:
    is_slow = report.slowest > arguments.budget * 0.8
    totals[name].update(report.counts, mistaken=int(bool(report.mistakes)), slow=int(is_slow))
    for line in [*report.mistakes[:_SHOWN], *[f"slow: {report.slowest:.0f} s"] * is_slow]:
        print(f"{name} {seed}: {line}", flush=True)
    if arguments.save and (report.mistakes or is_slow):
        arguments.save.mkdir(parents=True, exist_ok=True)
        (arguments.save / f"{name}-{seed}.c").write_text(report.text)


def _print_table(totals: Mapping[str, Counter[str]]) -> None:
    """`mistaken` and `slow` count programs, and `retold` the runs that a formula followed to their end."""
    print(f"{'family':24}", *(f"{column:>10}" for column in _COLUMNS))
    for name, counts in [*totals.items(), ("all", sum(totals.values(), Counter[str]()))]:
        print(f"{name:24}", *(f"{counts[column]:10}" for column in _COLUMNS))


if __name__ == "__main__":
    sys.exit(main())
