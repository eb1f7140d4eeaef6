"""Files whose right verdicts are known, from their `expect:` comments. factbot never sees the comments."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.project import without_tools

SAMPLES = Path(__file__).parents[1] / "data/verdicts"
EXPECTATION = re.compile(r"/\* expect: (?P<kind>[a-z ]+)(?:, given line (?P<given>\d+)|, stdin (?P<stdin>.*?))? \*/")
CARRY_ON = '#include <stdio.h>\n#define assert(e) ((e) ? 0 : fprintf(stderr, "%s:%d: false\\n", __FILE__, __LINE__))\n'


def qualities(verdict):
    """Every expectation that a verdict meets. A fact counts from k=5 on, at the real constants."""
    if verdict is None:
        return {"no fact"}
    status, k = verdict["status"], verdict["k"]
    met = {f"not {other}" for other in ("verified", "falsified") if other != status}
    if status not in ("verified", "conditional"):
        met |= {status, "no fact"}
    elif not verdict["reduced"] and (k is None or k >= 5):
        met |= {status, "fact"}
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


@pytest.mark.parametrize("checkers", ["both", "esbmc"])
@pytest.mark.parametrize("kind", sorted(folder.name for folder in SAMPLES.iterdir()))
def test_known_verdicts(project, tmp_path, kind, checkers):
    assert shutil.which("cbmc"), "run scripts/setup"
    samples = {f"{path.stem}/{path.name}": path.read_text() for path in sorted((SAMPLES / kind).glob("*.c"))}
    for name, text in samples.items():
        project.write(name, EXPECTATION.sub("", text).encode())
    environment = without_tools(tmp_path / "bin", "cbmc") if checkers == "esbmc" else {}

    reports = project.run("verify", *samples, "--json", env=environment).json["files"]

    unmet = []
    for (name, text), report in zip(samples.items(), reports, strict=True):
        assert (report["path"], report["error"]) == (name, None)
        expectations = {
            line: EXPECTATION.search(row) for line, row in enumerate(text.split("\n"), 1) if "expect:" in row
        }
        assert expectations
        for line, expected in expectations.items():
            if not is_met(expected, project.root / name, line, report):
                got = [each for each in report["assertions"] + report["defects"] if each["line"] == line]
                unmet.append(f"{name}:{line}: {expected[0]} but got {got}")
    assert not unmet, "\n".join(unmet)
