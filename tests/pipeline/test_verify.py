import subprocess
import sys

import pytest

from bot import pipeline
from bot.c.source import Source
from bot.outcome import FileOutcome, Finding, Outcome
from bot.verify.request import Request
from bot.verify.results import Counterexample, Defect, FileResult

HALF = """\
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0) {
        return 1;
    }
    int half = n / 2;
    //FACT[k=all]: half is at most n.
    //  check: half <= n
    printf("%d\\n", half);
    return 0;
}
"""


def verify(project, options, text, base=None):
    project.write("a.c", text)
    before = base and Source(project.root, "a.c", overlay={"a.c": base})
    return pipeline.verify([Request(Source(project.root, "a.c"), base=before)], options)


def test_a_committed_fact_holds_until_an_edit_breaks_it(project, options):
    assert verify(project, options, HALF).exit_status == 0
    broken = verify(project, options, HALF.replace("n / 2", "n / 2 + 1"))
    (standing,) = broken.files[0].failing_standings
    assert (standing.state, standing.verdict.counterexample.stdin.strip(), broken.exit_status) == ("broken", "0", 1)


def test_a_fact_tagged_deeper_than_the_run_is_proved_in_its_own_scope(project, options):
    looping = HALF.replace(
        "int half = n / 2;", "unsigned half = 1;\n    for (int i = 0; i < n; i++) half = half * 3 + 1;"
    )
    looping = looping.replace("k=all", "k=9").replace("half <= n", "half != 5")
    (standing,) = verify(project, options, looping).files[0].standings
    assert standing.holds


def test_a_waived_bug_is_shown_and_does_not_fail(project, options):
    outcome = verify(project, options, HALF.replace("return 0;", "return 1 / n; // factbot: waive n is never 0 here"))
    (finding,) = outcome.files[0].findings
    assert (finding.waiver.reason, outcome.exit_status) == ("n is never 0 here", 0)


def test_facts_are_compared_with_the_base_version(project, options):
    bare = "".join(line for line in HALF.splitlines(keepends=True) if "//" not in line)
    assert [change.kind for change in verify(project, options, bare, base=HALF).files[0].changes] == ["deleted"]


BUG = FileOutcome(FileResult("a.c"), findings=(Finding(Defect("bad-shift", "f", 1, Counterexample(confirmed=True))),))
POSSIBLE = FileOutcome(FileResult("a.c"), findings=(Finding(Defect("bad-shift", "f", 1, Counterexample())),))
OURS = FileOutcome(FileResult("b.c", error="crashed", error_is_ours=True))
THEIRS = FileOutcome(FileResult("c.c", error="does not compile"))


@pytest.mark.parametrize(
    ("files", "problems", "status"),
    [
        ((POSSIBLE,), (), 0),
        ((THEIRS, OURS, BUG), ("Down.",), 1),
        ((THEIRS, OURS), (), 3),
        ((THEIRS,), ("Down.",), 3),
        ((THEIRS,), (), 2),
    ],
)
def test_exit_status_puts_1_before_3_before_2(files, problems, status):
    assert Outcome(files, model_problems=problems).exit_status == status


def test_importing_the_pipeline_brings_in_nothing_heavy():
    script = "import sys, bot.pipeline; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"openai", "pydantic", "jinja2", "clang"} & set(loaded)
