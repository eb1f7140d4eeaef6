"""Small pull requests whose right reviews are known, from each one's `expect.json`."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from bot.report.json_report import to_json

CASES = Path(__file__).parents[1] / "data/pulls"


def files_of(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def in_both_versions(case, command):
    return [
        subprocess.run(command, shell=True, cwd=case / version, input=b"", capture_output=True, timeout=300)
        for version in ("base", "change")
    ]


@pytest.mark.parametrize("case", sorted(CASES.iterdir()), ids=lambda case: case.name)
def test_known_reviews(review, case):
    expected = json.loads((case / "expect.json").read_text())
    result = review(files_of(case / "base"), files_of(case / "change"))
    report = to_json(result.report)
    assert report["exit_status"] == {"passes": 0, "fails": 1}[expected["check"]], result.markdown

    if "bug_in" in expected:
        bug = next(each for each in report["findings"] if each["fails"] and each["function"] in expected["bug_in"])
        before, after = in_both_versions(case, bug["command"])
        assert (before.returncode, bool(after.returncode)) == (0, True)
        edited = {(each["path"], line) for each in report["changes"] for line in each["changed_lines"]}
        assert (result.comments[0].path, result.comments[0].last) in edited

    changes = {change["function"]: change for change in report["changes"]}
    for function, wanted in expected.get("changes", {}).items():
        change = changes[function]
        assert change["status"] in (("same", "tested") if wanted == "not differs" else (wanted,)), result.markdown
        assert change["k"] is None or wanted != "same"
        if wanted == "differs":
            before, after = in_both_versions(case, change["example"]["command"])
            assert b"" != before.stdout != after.stdout != b""

    if pattern := expected.get("no_fact_matches"):
        offered = [fact["predicate"] for file in report["files"] for fact in file["new_facts"]]
        assert not [predicate for predicate in offered if re.search(pattern, predicate)]
