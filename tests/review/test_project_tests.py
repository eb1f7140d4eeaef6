"""The project's own tests, on both versions."""

import subprocess
from contextlib import closing

import pytest

from bot.config import Config
from bot.outcome import Place
from bot.review.changed_functions import compare
from bot.review.git.diff import Diff
from bot.review.git.export import exported
from bot.review.git.repository import Repository
from bot.review.runs.project_tests import ProjectTests, users_with_main
from bot.review.selection import select
from bot.review.versions import Versions
from bot.verify.request import Options

LIBRARY = """\
int up(int n)
{
    return n + 1;
}

int down(int n)
{
    return n - 1;
}

int wide(int n)
{
    return n << 31;
}
"""
BROKEN = LIBRARY.replace("n + 1", "1 + n").replace("n - 1", "n - 2")


def program(body):
    declared = "#include <stdio.h>\n#include <stdlib.h>\nint up(int), down(int), wide(int);\n"
    return f"{declared}int main(void) {{ {body} }}\n"


@pytest.fixture
def tried(pull, tmp_path):
    def run(tests, change):
        with closing(Repository(pull({"lib.c": LIBRARY, **tests}, change).root)) as repository:
            diff = Diff(repository, repository.resolve("main"), repository.resolve("HEAD"))
            with exported(diff, None) as folders:
                versions, selection = Versions(diff, folders, Config().build), select(diff, folders, Config())
                changes = [each.change for each in compare(versions, selection, Options()).functions]
                suite = ProjectTests(versions, changes, Config(), Options(budget=300), tmp_path)
                return suite.run(users_with_main(versions, selection, changes))

    return run


def test_a_broken_test_is_laid_to_the_edit_that_breaks_it_even_past_old_undefined_behaviour(tried, project):
    check = 'wide(3); if (up(1) == 2 && down(1) == 0) return 0; puts("FAILED: round trip"); return 1;'
    observed = tried({"tests/both.c": program(check)}, {"lib.c": BROKEN})
    (finding,) = observed.findings
    assert (finding.rule, finding.cause, finding.fails) == ("test", Place("lib.c", 8, "down"), True)
    assert "FAILED: round trip" in finding.message

    def status_on(branch):
        project.git("switch", "--quiet", branch)
        return subprocess.run(finding.example.command, shell=True, cwd=project.root, capture_output=True).returncode

    assert (status_on("change"), status_on("main")) == (1, 0)


def test_only_a_test_that_passed_before_is_held_against_the_change(tried):
    tests = {
        "tests/writes.c": program('return !fopen("tests/output.txt", "w") || up(1) != 2;'),
        "tests/always_fails.c": program("return down(1) != 7;"),
        "tests/unrelated.c": program("return wide(0);"),
        "tests/unlinked.c": program("int elsewhere(void); return elsewhere() + up(0);"),
        "examples/wants_arguments.c": program("return up(1);"),
    }
    observed = tried(tests, {"lib.c": BROKEN})
    assert observed.findings == ()
    assert {test.path: test.state for test in observed.tests} == {
        "tests/writes.c": "passes",
        "tests/always_fails.c": "fails on both",
        "tests/unlinked.c": "not run",
    }


def test_a_main_under_a_macro_is_the_librarys_own_test(tried):
    own = "#ifdef LIB_TEST\nint main(void) { return down(%d) != %d; }\n#endif\n"
    (finding,) = tried({"lib.c": LIBRARY + own % (5, 4)}, {"lib.c": BROKEN + own % (6, 5)}).findings
    assert (finding.at.path, finding.cause, finding.fails) == ("lib.c", Place("lib.c", 8, "down"), True)


def test_a_test_that_is_updated_with_the_code_passes(tried):
    before, after = ({"tests/down.c": program(f"return down(5) != {result};")} for result in (4, 3))
    observed = tried(before, {"lib.c": BROKEN, **after})
    assert (observed.findings, [test.state for test in observed.tests]) == ((), ["passes"])
