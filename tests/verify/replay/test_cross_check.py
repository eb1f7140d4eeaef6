"""The check against gcc fires when a trace leaves a real run out, and never because a trace allows more."""

import time

from bot import pipeline
from bot.c.load import load
from bot.c.source import Source
from bot.verify import native
from bot.verify.formula.terms import MEANING
from bot.verify.libc import library
from bot.verify.replay import cross_check
from bot.verify.request import Options, Request
from bot.verify.support import budget
from bot.verify.support.budget import Allowance
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.executor import execute
from bot.verify.symbolic.trace import Plan
from tests.support.verifying import HEADERS, verified

READER = """
int main(void) {
    int n; double x; char word[8], line[16];
    if (scanf("%d %lf %7s", &n, &x, word) != 3) return 0;
    if (n > 5)
        assert(x < 2.5);
    assert(word[1] != 'b');
    if (getchar() == '\\n' && fgets(line, sizeof line, stdin))
        assert(line[0] != 'q');
    return 0;
}
"""
OPEN_ENDED = """
static int calls;
static int next(void) { return ++calls; }
static int pair(int x, int y) { return x * 8 + y; }
int main(void) {
    int which, unset, two[2] = {0};
    if (scanf("%d", &which) != 1) return 0;
    if (which == 1 && rand() % 2) assert(which != 1);
    if (which == 2) assert(unset == 0);
    if (which == 3) assert((unsigned long)&which >> 8 == 16);
    if (which == 4) assert(two[which - 2] == 0);
    if (which == 5) assert(malloc(1UL << 40));
    if (which == 6) assert(!fopen("case.c", "r"));
    if (which == 7) { int both = pair(next(), next()); assert(both == 10); }
    if (which == 8) for (int i = 0; i < rand() % 50; i++) assert(i < 9);
    if (which == 9) assert(which + 2147483647 < 0);
    assert(which != 0);
    return 0;
}
"""


def compared(project, tmp_path, traced, compiled, examples):
    def loaded(code):
        project.write("case.c", HEADERS + code)
        return load(Source(project.root, "case.c"))

    trace = execute(Code(loaded(traced), library(64)), "main", Plan(3), time.monotonic() + 600, lambda: False)
    executable = native.build(loaded(compiled), tmp_path, seconds=120, root=project.root)
    predictions = [cross_check.predict(trace, example) for example in examples]
    runs = executable.run_many([each.input for each in predictions], seconds=60)
    return predictions, [cross_check.disagreement(trace, *pair) for pair in zip(predictions, runs, strict=True)]


def test_numbers_words_and_lines_are_followed(project, tmp_path):
    predictions, found = compared(project, tmp_path, READER, READER, [b"7 3 abc\nquit\n", b"1 1 xy\nok\n"])
    assert [(each.is_complete, each.visited, each.failed) for each in predictions] == [
        (True, {0, 1, 2}, {0, 1, 2}),
        (True, {1, 2}, set()),
    ]
    assert found == [None, None]


def test_each_way_of_differing_is_noticed(project, tmp_path):
    other = READER.replace("n > 5", "n != 7").replace("!= 'b'", "!= 'y'")
    _, found = compared(project, tmp_path, READER, other, [b"7 1 aa", b"1 1 aa", b"9 1 ab", b"9 1 ay", b"9 1 aa"])
    said = ("does not get to the claim on line 10", "it gets to the claim on line 10", "passes the", "fails the")
    assert all(words in each for words, each in zip(said, found, strict=False)), found
    assert found[4] is None


def test_what_the_input_does_not_settle_is_no_disagreement(project, tmp_path):
    predictions, found = compared(project, tmp_path, OPEN_ENDED, OPEN_ENDED, [b"%d" % n for n in range(10)])
    assert found == [None] * 10
    assert predictions[0].is_complete and predictions[0].failed


def test_a_misread_program_gets_no_proof(project, monkeypatch):
    monkeypatch.setitem(MEANING, "bitxor", MEANING["bitor"])
    monkeypatch.setattr(budget, "CHECK_AGAINST_GCC", Allowance(of_left=1))
    code = """
    int main(void) {
        int x;
        if (scanf("%d", &x) != 1 || x < 1 || x > 3) return 0;
        int y = x;
        for (int i = 0; i < x; i++) y += i % 2 * 0;
        if ((y ^ 3) == 3) assert(x == 0);
        else assert(x * x < 10);
    }
    """
    result = verified(project, code, budget=60, jobs=1)
    assert not any(verdict.is_fact for verdict in result.result.assertions)
    assert "misreads" in result["x * x < 10"].reason


def test_a_defect_in_a_fact_is_no_disagreement(project, monkeypatch):
    monkeypatch.setattr(budget, "CHECK_AGAINST_GCC", Allowance(of_left=1))
    project.write(
        "a.c",
        """
        int main(void) {
            int zero = 0;
            //FACT[k=all]: It divides by zero.
            //  check: 1 / zero == 0
            //FACT[k=all]: It is zero.
            //  check: zero == 0
            return zero;
        }
        """,
    )
    (file,) = pipeline.verify([Request(Source(project.root, "a.c"))], Options()).files
    assert [verdict.is_fact for verdict in file.result.assertions] == [False, True]
