"""Committed facts, each under a `given:` of its own. One's condition must neither help nor hinder another."""

import json
import operator
import random
import subprocess
import sys
from collections import Counter

from benchmarks.differential.trials import Family, Report, Trial

_SIGNS = {">": operator.gt, "<": operator.lt}
_ARGUMENTS = range(-60, 61)  # every constant lies well inside, so these stand for all


def _run(trial: Trial) -> Report:
    if "verdicts" not in trial.checks:
        return Report("")
    rng = random.Random(trial.seed)
    divisor, by_helper = rng.randint(2, 3), rng.random() < 0.4
    lines = rng.choice((["int part(int n) {", f"    n = n / {divisor};"], [f"int part(int n) {{ n = n / {divisor};"]))
    truths = {}
    for _ in range(2):
        sign, bound = rng.choice(list(_SIGNS)), rng.randint(-9, 9)
        limit = int(bound / divisor) + rng.choice((-2, -2, 2)) * (1 if sign == ">" else -1)
        holds = _SIGNS[sign]
        truths[len(lines) + 1] = all(holds(int(n / divisor), limit) for n in _ARGUMENTS if holds(n, bound))
        lines += ["    //FACT[k=all, cond]: The part is in range.", f"    //  check: n {sign} {limit}"]
        lines += [f"    //  given: {'ok(n)' if by_helper else f'n {sign} {bound}'} (on entry to part)"]
        lines += [f"    //  given-helper: int ok(int v) {{ return v {sign} {bound}; }}"] * by_helper
    lines += ["    assert(n != 0);"] * rng.randint(0, 1)
    report = Report("\n".join(["#include <assert.h>", *lines, "    return n;", "}\n"]), counts=Counter(programs=1))
    (trial.folder / "part.c").write_text(report.text)
    command = [sys.executable, "-m", "bot", "verify", "part.c", "--json", "--no-cache", "--jobs=1"]
    done = subprocess.run([*command, f"--budget={trial.options.budget}"], cwd=trial.folder, capture_output=True)
    for verdict in json.loads(done.stdout)["files"][0]["assertions"]:
        is_true, status = truths.get(verdict["line"] - 1), verdict["status"]
        if is_true is not None:
            report.counts["facts" if status in ("verified", "conditional") else status] += 1
            if status in ("unreached", *(("falsified",) if is_true else ("verified", "conditional"))):
                report.mistakes.append(f"line {verdict['line']} is {status}, but {is_true} under its own condition")
    return report


FAMILIES = (Family("given-conditions", _run),)
