"""Files whose right verdicts are known, from their `expect:` comments. factbot never sees the comments.

Each folder of SAMPLES is one test. A file in it is a program, and a folder in it is a program of several files.
"""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.project import without_tools

SAMPLES = Path(__file__).parents[1] / "data/verdicts"
EXPECTATION = re.compile(r"/\* expect: (?P<kind>[a-z ]+)(?:, given line (?P<given>\d+)|, stdin (?P<stdin>.*?))? \*/")
ALSO_WITH_ESBMC_ALONE = ("core", "libc", "library", "memory", "unbounded")
# Giving up meets these, so a file that expects nothing else need not wait for the whole budget.
CAUTIOUS = re.compile(r"no(t| fact| alarm)\b")
CARRY_ON = '#include <stdio.h>\n#define assert(e) ((e) ? 0 : fprintf(stderr, "%s:%d: false\\n", __FILE__, __LINE__))\n'


def qualities(verdict):
    """Every expectation that a verdict meets. A fact counts from k=5 on, at the real constants."""
    if verdict is None:
        return {"no fact", "not falsified"}
    status, k = verdict["status"], verdict["k"]
    met = {f"not {other}" for other in ("verified", "falsified", "precondition") if other != status}
    if status not in ("verified", "conditional"):
        met |= {status, "no fact"}
    elif not verdict["reduced"] and (k is None or k >= 5):
        met |= {status, "fact", *(["conditional fact"] if status == "conditional" else [])}
    return met | {"verified for all runs" if "verified" in met and k is None else "not verified for all runs"}


def really_fails(path, line, example):
    """Replays an input with gcc alone, and with no assertion stopping the program."""
    build = path.parent / "build"
    build.mkdir(exist_ok=True)
    (build / "assert.h").write_text(CARRY_ON)
    if not (build / "a.out").exists():
        subprocess.run(
            ["gcc", "-gdwarf", "-w", "-I.", "-fsanitize=address,undefined", path, "-lm"], cwd=build, check=True
        )
    done = subprocess.run([build / "a.out"], input=example["stdin"].encode("latin-1"), capture_output=True)
    return example["confirmed"] and re.search(rf"{path.name}:{line}\b", done.stderr.decode("latin-1"))


def is_met(expected, path, line, report):
    if expected["kind"] == "leak":
        return any(defect["kind"] == "leak" for defect in report["defects"])
    if expected["kind"] == "no alarm":
        return not report["defects"]
    if expected["kind"] == "ruled out":
        return report["defect_search"]["ruled_out"]
    if expected["kind"] == "not ruled out":
        return not report["defect_search"]["ruled_out"] or any(defect["line"] == line for defect in report["defects"])
    if expected["kind"] == "defect":
        found = [defect for defect in report["defects"] if defect["line"] == line]
    else:
        verdict = next((verdict for verdict in report["assertions"] if verdict["line"] == line), None)
        found = [verdict] if expected["kind"] in qualities(verdict) else []
    if expected["given"]:
        return any([given["line"] for given in each["given"]] == [int(expected["given"])] for each in found)
    if expected["stdin"]:
        return any(really_fails(path, line, each["counterexample"]) for each in found)
    return bool(found)


def expectations_in(text):
    return {line: EXPECTATION.search(row) for line, row in enumerate(text.split("\n"), 1) if "expect:" in row}


@pytest.mark.parametrize(
    ("kind", "checkers"),
    [(folder.name, "both") for folder in sorted(SAMPLES.iterdir())]
    + [(kind, "esbmc") for kind in ALSO_WITH_ESBMC_ALONE],
)
def test_known_verdicts(project, tmp_path, kind, checkers):
    assert shutil.which("cbmc"), "run scripts/setup"
    samples = {}
    for path in sorted((SAMPLES / kind).rglob("*.[ch]")):
        is_alone = path.parent == SAMPLES / kind
        name = f"{path.stem}/{path.name}" if is_alone else path.relative_to(SAMPLES / kind).as_posix()
        project.write(name, EXPECTATION.sub("", path.read_text()).encode())
        if expectations := expectations_in(path.read_text()):
            samples[name] = expectations
        assert expectations or not is_alone, f"{path} expects nothing"
    cautious = [name for name in samples if all(CAUTIOUS.match(each["kind"]) for each in samples[name].values())]
    environment = without_tools(tmp_path / "bin", "cbmc", "bitwuzla", "z3") if checkers == "esbmc" else {}

    reports = []
    for names, options in ((cautious, ("--budget", 8)), ([name for name in samples if name not in cautious], ())):
        reports += project.run("verify", *names, "--json", *options, env=environment).json["files"] if names else []

    assert {report["path"]: report["error"] for report in reports} == dict.fromkeys(samples)
    unmet = []
    for report in reports:
        name = report["path"]
        for line, expected in samples[name].items():
            if not is_met(expected, project.root / name, line, report):
                got = [each for each in report["assertions"] + report["defects"] if each["line"] == line]
                unmet.append(f"{name}:{line}: {expected[0]} but got {got}")
    assert not unmet, "\n".join(unmet)
