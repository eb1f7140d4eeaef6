import json
import os
import shlex
import subprocess
from pathlib import Path

from tests.support.project import FACTBOT

EXAMPLE = Path(__file__).parents[2] / "examples/review"


def test_the_example_branch_has_a_fact_a_conditional_fact_and_a_bug():
    environment = os.environ | {"FACTBOT": shlex.join(FACTBOT)}
    done = subprocess.run([EXAMPLE, "--json", "--budget=200"], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    document = json.loads(done.stdout)
    bug, *facts = (comment["body"] for comment in document["review"]["comments"])
    assert document["exit_status"] == 1
    assert document["review"]["body"].startswith("### factbot: 1 bug, ")
    assert 'stdin: "100' in bug
    assert any("**Fact" in body and "```suggestion" in body for body in facts)
    assert any("**Conditional fact" in body and "//  given: " in body for body in facts)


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
