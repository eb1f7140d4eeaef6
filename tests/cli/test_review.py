import json
import os
import shlex
import subprocess
from pathlib import Path

from tests.support.project import FACTBOT

EXAMPLE = Path(__file__).parents[2] / "examples/review"


def test_the_example_branch_has_a_bug_a_before_and_after_and_a_fact():
    environment = os.environ | {"FACTBOT": shlex.join(FACTBOT)}
    done = subprocess.run([EXAMPLE, "--json", "--budget=200"], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    document = json.loads(done.stdout)
    bug, *facts = document["review"]["comments"]
    assert (document["exit_status"], document["headline"]) == (
        1,
        "1 bug in `grades_add`; `grades_mean` behaves differently",
    )
    assert (bug["path"], bug["line"], document["findings"][0]["path"]) == ("grades.c", 34, "grades.c")
    assert "grades_add(book, 100);" in bug["body"]
    assert b"found: grades.c:34: " in done.stderr
    assert "#### Before and after" in document["review"]["body"]
    assert any("**Conditional fact" in fact["body"] and "```suggestion" in fact["body"] for fact in facts)


def test_a_review_offers_no_more_facts_than_the_settings_allow(project):
    project.commit({".github/factbot.toml": "max_facts = 1"})
    claims = "".join(f"    assert(argc + {number}L != -1);\n" for number in range(3))
    project.commit(
        {"good.c": f"#include <assert.h>\nint main(int argc, char **argv) {{\n{claims}}}\n"}, branch="change"
    )
    document = project.run("review", "--json").json
    assert (len(document["files"][0]["new_facts"]), len(document["review"]["comments"])) == (1, 1)


def test_a_file_that_does_not_compile_is_named_and_the_others_are_reviewed(project):
    project.commit({"readme": ""})
    good = "#include <assert.h>\nint main(int argc, char **argv) {\n    assert(argc + 0L != -1);\n}\n"
    project.commit({"bad.c": "int f(void) { return missing; }\n", "good.c": good}, branch="change")
    ran = project.run("review", "--markdown")
    assert ran.status == 2
    assert "**Not checked:** `bad.c`" in ran.stdout
    assert "undeclared" in ran.stdout
    assert "| `good.c:3` | `argc + 0L != -1` | assertion | proved `k=all` |" in ran.stdout


def test_nothing_to_review(project):
    assert "not in a git checkout" in project.run("review").stderr
    project.commit({"readme": ""})
    unknown, empty = project.run("review", "--base", "nowhere"), project.run("review")
    assert (unknown.status, empty.status, empty.stdout) == (2, 0, "No C files to check\n")
