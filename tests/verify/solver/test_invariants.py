"""Proofs from learned invariants and summaries. No run of the program is there to overrule a wrong one."""

from pathlib import Path

import pytest

from benchmarks.differential.families import every_family
from benchmarks.differential.learned import learned
from benchmarks.differential.trials import Trial
from bot.c.source import Insertion, Source
from bot.verify.request import Options, Request
from bot.verify.solver.invariants.houdini import Guess
from bot.verify.solver.invariants.search import Search
from tests.support.verifying import verified

SAMPLES = Path(__file__).parents[2] / "data/learning"
UNHURRIED = Options(budget=900, timeout=3)  # the search ends when it has no guess left


def lines_with(text, words):
    return {number for number, line in enumerate(text.split("\n"), 1) if words in line}


@pytest.mark.parametrize("path", sorted(SAMPLES.iterdir()), ids=lambda path: path.stem)
def test_exactly_the_true_claims_are_proved(tmp_path, path):
    proved, _ = learned(Request(Source(SAMPLES, path.name)), tmp_path, UNHURRIED)
    assert proved == lines_with(path.read_text(), "/* holds */")


@pytest.mark.parametrize("name", [name for name in every_family() if name.startswith("learned-")])
def test_generated_programs_get_no_false_fact(tmp_path, name):
    report = every_family()[name].run(Trial(1, tmp_path, Options(budget=8), ["proofs"]))
    assert (report.mistakes, report.counts["programs"]) == ([], 1), report.text


COUNTING = """#include <stdio.h>
static int v[100];
static int spins(unsigned n) { unsigned i = 0; while (i <= n) i++; return 1; }
static int climbs(int n) { return n == 0 ? 1 : climbs(n + 1); }
int main(void) {
    unsigned n, x = 0;
    if (scanf("%u", &n) != 1) return 1;
    for (unsigned i = 0; i < n; i++) x += 0x10001;
    for (int i = 0; i < 100; i++) v[i] = i;
    return v[n % 101];
}
"""


@pytest.mark.parametrize(
    ("predicate", "holds"),
    [
        ("FORALL(k, 0, 100, v[k] == k)", True),
        ("x == n * 0x10001", True),
        ("spins(n / 2)", True),
        ("spins(n)", False),  # it does not end for the largest n
        ("climbs(n % 2)", False),
        ("FORALL(k, 0, 101, v[k] == v[k])", False),  # it reads past the end
    ],
)
def test_an_inserted_claim_must_end_and_have_no_defect(project, tmp_path, predicate, holds):
    project.write("a.c", COUNTING)
    proved, ruled_out = learned(
        Request(Source(project.root, "a.c"), (Insertion("claim", 10, predicate),)), tmp_path, UNHURRIED
    )
    assert (bool(proved), ruled_out) == (holds, False)


class Cheat(Guess):
    """Says that what each round reads is zero, which is no part of the loop's state."""

    def __init__(self, f, reads):
        self.lemmas = [f.not_(f.nonzero(each)) for each in reads]

    def observe(self, values):
        pass


def test_a_guess_is_not_trusted(project, tmp_path, monkeypatch):
    def cheats(search, relations, *_):
        def chosen(relation):
            return [term for each in relation.loop.variables for term in relation.unknowns(each.after)]

        return {relation: [Cheat(search.clauses.f, chosen(relation))] for relation in relations}

    monkeypatch.setattr(Search, "_guesses", cheats)
    code = "int main(void) { int x = 0; while (getchar() > 0) x = getchar(); assert(x == 0); }"
    project.write("a.c", f"#include <assert.h>\n#include <stdio.h>\n{code}")
    assert learned(Request(Source(project.root, "a.c")), tmp_path, UNHURRIED)[0] == set()


def test_a_library_fact_lists_what_it_needs(project):
    result = verified(
        project,
        """
        static int is_sorted(const int *a, int n) {
            for (int i = 1; i < n; i++) if (a[i - 1] > a[i]) return 0;
            return 1;
        }
        void check(const int *a, int n) {
            assert(is_sorted(a, n));
            for (int i = 1; i < n; i++) assert(a[i] >= a[i - 1]);
        }
        void fill(int *v, size_t n, int x) {
            for (size_t i = 0; i < n; i++) v[i] = x;
            for (size_t i = 0; i < n; i++) assert(v[i] == x);
        }
        void clear(int *b, int n) {
            for (int i = 0; i < n; i++) b[i] = 0;
            assert(is_sorted(b, n));
        }
        """,
    )
    assert result.scope("a[i] >= a[i - 1]") == result.scope("is_sorted(b, n)") == ("conditional", None, {})
    assert result.given("a[i] >= a[i - 1]") == ["is_sorted(a, n)", "a points to valid memory"]
    assert result.scope("v[i] == x") == ("conditional", None, {})
    assert result.given("is_sorted(b, n)") == ["b points to valid memory"]
