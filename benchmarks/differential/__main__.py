"""python -m benchmarks.differential [--first SEED] [--count N] [--check CHECK] [--save FOLDER]

verdicts: the whole engine.  proofs: the same, where no failing run may overrule a proof.
functions: the proofs for the file without its `main`.  library: with `main` as an ordinary function.
formulas: symbolic execution, with no checker.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.differential import formulas, verdicts
from benchmarks.differential.truth import subject
from bot.verify.request import Options

CHECKS = ("verdicts", "proofs", "functions", "library", "formulas")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=1000, help="how many programs")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="stop sooner")
    parser.add_argument("--check", choices=CHECKS, action="append", help="by default all of them")
    parser.add_argument("--budget", type=float, default=10, help="seconds for one program")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--save", type=Path, help="a folder for the programs that show a mistake")
    arguments = parser.parse_args()
    checks, deadline = arguments.check or CHECKS, time.monotonic() + 60 * arguments.minutes
    totals: Counter[str] = Counter(programs=0, mistakes=0)
    for seed in range(arguments.first, arguments.first + arguments.count):
        if time.monotonic() > deadline:
            break
        program, found = subject(seed), []
        options = Options(k=(5, 2, 3)[seed % 3], budget=arguments.budget, jobs=arguments.jobs)
        with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
            if "formulas" in checks:
                found += formulas.mistakes(program, Path(folder))
            for check in (check for check in checks if check != "formulas"):
                shown = {"functions": program.without_main(), "library": program.as_library()}.get(check, program)
                result = verdicts.verified(shown, Path(folder), options, proofs_alone=check != "verdicts")
                found += [f"{check}: {mistake}" for mistake in verdicts.mistakes(shown, result)]
                for verdict in result.assertions:
                    totals[f"{check}: {verdict.status}" + " for all runs" * (verdict.is_fact and not verdict.k)] += 1
        totals.update(programs=1, mistakes=len(found))
        for mistake in found:
            print(f"seed {seed}: {mistake}", flush=True)
        if found and arguments.save:
            arguments.save.mkdir(parents=True, exist_ok=True)
            (arguments.save / f"seed{seed}.c").write_text(program.shown())
    for name, count in sorted(totals.items()):
        print(f"{count:7} {name}")
    return 1 if totals["mistakes"] else 0


if __name__ == "__main__":
    sys.exit(main())
