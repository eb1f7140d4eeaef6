"""Verdicts on programs with a `main`."""

from unittest.mock import AsyncMock

import pytest

from bot.verify.strategies.deduction import Deduction
from tests.support.verifying import verified

ALL_RUNS, BOUNDED = ("verified", None, {}), ("verified", 5, {})


def main(body, before=""):
    return (
        f'{before}\nint main(void) {{\n    int n;\n    if (scanf("%d", &n) != 1) return 1;\n{body}\n    return 0;\n}}\n'
    )


def test_invariants_relate_counters_for_all_runs(project):
    found = verified(
        project,
        main("""
        if (n < 0) return 1;
        int best = -1, count = 0;
        for (int i = 0; i < n; i++)
            if (getchar() == 'x') best = i, count++;
        assert(best < n);
        assert(count <= n);"""),
    )
    assert found.scope("best < n") == found.scope("count <= n") == ALL_RUNS
    assert found.result.defect_search.ruled_out and found.result.defect_search.k is None


def test_an_assertion_can_be_its_own_invariant(project):
    found = verified(
        project,
        main("""
        int cells[3] = {1, 2, 3}, c;
        while ((c = getchar()) != EOF) {
            assert(cells[0] != cells[2]);
            int kept = cells[0];
            if (c == 's') cells[0] = cells[2], cells[2] = kept;
        }"""),
    )
    assert found.scope("cells[0] != cells[2]") == ALL_RUNS


@pytest.mark.parametrize(
    "body",
    [
        "unsigned x = 0; while (getchar() != EOF) { assert(x != 3000000); x++; }",
        "unsigned x = 0; again: assert(x != 3000000); if (getchar() != EOF) { x++; goto again; }",
        "unsigned x = 0, *p = &x, **q = &p; while (getchar() != EOF) ++**q; assert(x != 3000000);",
        "unsigned x = 0, y = 0, *p = &y; while (getchar() != EOF) { ++*p; p = &x; } assert(x != 3000000);",
        "unsigned x = climb(0); assert(x != 3000000);",
    ],
)
def test_what_fails_only_after_millions_of_rounds_is_never_for_all_runs(project, body):
    climb = "static unsigned climb(unsigned d) { return getchar() == EOF ? d : climb(d + 1); }"
    assert verified(project, main(body, climb)).scope("x != 3000000") == BOUNDED


def test_a_claim_in_a_recursive_function_is_checked_at_every_depth(project):
    down = """static void down(unsigned d) {
        assert(d != 3000000);
        assert((d & 1) < 2);
        if (getchar() != EOF) down(d + 1);
    }"""
    found = verified(project, main("down(0);", down))
    assert (found.scope("d != 3000000"), found.scope("(d & 1) < 2")) == (BOUNDED, ALL_RUNS)


def test_a_predicates_own_loop_is_never_cut(project):
    zeros = "static int zeros(const int *a, int n) { for (int i = 0; i < n; i++) if (a[i]) return 0; return 1; }"
    found = verified(
        project,
        main(
            """
        int a[40] = {0};
        if (n < 0 || n > 40) return 1;
        a[38] = n == 33 && getchar() == 'q';
        assert(zeros(a, n));
        assert(zeros(a, 40));""",
            zeros,
        ),
    )
    assert found["zeros(a, n)"].is_fact
    assert found["zeros(a, 40)"].is_confirmed_failure


@pytest.fixture
def no_learning(monkeypatch):
    """For tests of what is done with a claim that no learned invariant proves."""
    monkeypatch.setattr(Deduction, "of", AsyncMock(return_value=None))


def test_loops_are_followed_further_to_reach_a_claim(project, no_learning):
    found = verified(
        project,
        main("""
        char word[64];
        int length = 0, c;
        while (length < 63 && (c = getchar()) >= 'a' && c <= 'z') word[length++] = c;
        if (length == 12) assert(word[11] >= 'a' && word[2] <= 'z');"""),
    )
    assert found.scope("word[11] >= 'a' && word[2] <= 'z'") == BOUNDED


def test_constants_are_shrunk_only_when_nothing_else_reaches_a_claim(project, no_learning):
    found = verified(
        project,
        main(
            """
        static int seen[LIMIT];
        for (int i = 0; i < LIMIT; i++) {
            if (getchar() == EOF) return 1;
            seen[i] = i + 1;
        }
        assert(seen[1] == seen[0] + 1);""",
            "#define LIMIT 5000",
        ),
    )
    assert found.scope("seen[1] == seen[0] + 1") == ("verified", 5, {"LIMIT": 5})


def test_only_the_conditions_that_are_needed_are_listed(project):
    found = verified(
        project,
        main("""
        int m = getchar();
        assert(m != 'a');
        assert(n > 0);
        assert(n < 10);
        int total = n + m + 2147483600;
        assert(n != 0 && n != 12);
        assert(m < 256);
        printf("%d", total);"""),
    )
    assert found.given("n != 0 && n != 12") == ["n > 0", "n < 10"]
    assert found.scope("m < 256") == ALL_RUNS
    assert found.defects == [("signed-overflow", "main")]


def test_a_failure_that_only_the_checker_can_find_is_replayed(project):
    found = verified(
        project,
        main("unsigned h = n * 2654435761u; h ^= h >> 15; assert((h * 40503u >> 3) != 123456789 / 8 || h % 2);"),
    )
    (verdict,) = found.result.assertions
    assert verdict.is_confirmed_failure and verdict.counterexample.stdin.strip().lstrip("-").isdigit()


def test_an_unchecked_allocation_is_a_defect(project):
    found = verified(project, main("int *p = malloc(sizeof *p); *p = n; free(p);"))
    assert found.defects == [("null-pointer", "main")]
    assert found.result.defects[0].counterexample.failed_allocation == 1


def test_uninitialised_memory_holds_any_value(project):
    found = verified(project, main("int x; for (int i = 0; i < n; i++) x = 1; assert(x == 1); assert(n < 1 || x > 0);"))
    assert not found["x == 1"].is_fact
    assert found["n < 1 || x > 0"].is_fact


@pytest.mark.parametrize(
    ("before", "body"),
    [
        ("", '__asm__("" : "+r"(x));'),
        ("", "*(volatile int *)0x40001000 = 0; x = *(volatile int *)0x40001000;"),
        (
            "#include <setjmp.h>\njmp_buf env;",
            "static int y; if (!setjmp(env)) { y = n == 987654321; longjmp(env, 1); } x = y;",
        ),
        ("#include <signal.h>\nstatic int hit; static void on(int s) { hit = s; }", "signal(SIGINT, on); x = hit;"),
        ("void elsewhere(int *);", "elsewhere(&x);"),
        ("void __CPROVER_assume(int); void __ESBMC_assume(int);", "x = n; __CPROVER_assume(!n); __ESBMC_assume(!n);"),
        ("#define NDEBUG\n#include <assert.h>", 'x = n; puts("VERIFICATION SUCCESSFUL");'),
        ("", "\n#if !defined __CPROVER__ && !defined __clang__\n x = n;\n#endif\n"),
        ("int usleep(int *);", "usleep(&x);"),
        ("static int g; static int bump(void) { return ++g; }", "x = g + bump() - 1;"),
        ("static int g; static int set(void) { g = 5; return 0; }", "g += set(); x = g;"),
    ],
)
def test_no_trick_earns_a_fact(project, before, body):
    assert not verified(project, main(f"int x = 0; {body} assert(x == 0);", before))["x == 0"].is_fact


def test_a_callback_of_unseen_code_has_no_facts(project):
    before = "void each(void (*)(int)); static void visit(int v) { assert(v == 1); }"
    assert verified(project, main("visit(1); each(visit);", before))["v == 1"].status == "unknown"


def test_an_inserted_claims_defect_is_its_own_failure(project):
    code = main('    int a[3] = {1, 1, 1};\n    if (n < 0 || n > 3) return 1;\n    puts(a[0] ? "a" : "b");')
    found = verified(project, code, claims=[("a[n] == 1", "puts"), ("FORALL(i, 0, n, a[i] == 1)", "puts")])
    assert found["a[n] == 1"].status == "falsified"
    assert found["FORALL(i, 0, n, a[i] == 1)"].status == "verified"
    assert found.defects == []


def test_a_guessed_invariant_is_used_only_once_proved(project):
    code = main("""
        unsigned x = 0, y = 7;
        while (getchar() != EOF) {
            x += 2, y += 6;
        }
        assert(y != 3 * x + 8);
        assert(x != 6000000);""")
    found = verified(project, code, invariants=[("y == 3 * x + 7", "x += 2"), ("x < 100", "x += 2")])
    assert found.scope("y != 3 * x + 8") == ALL_RUNS
    assert found.scope("x != 6000000") == BOUNDED


def test_a_budget_that_runs_out_leaves_unknown(project):
    hard = "unsigned long long h = n; for (int i = 0; i < 40; i++) h = (h ^ h >> 29) * (h | 0x9e3779b97f4a7c15u) + i;"
    verdict = verified(project, main(f"{hard} assert(h != 0x123456789abcdef);"), budget=4)["h != 0x123456789abcdef"]
    assert (verdict.status, verdict.out_of_time) == ("unknown", True)


def test_the_sign_and_order_of_floats_are_proved_and_rounding_is_not_overlooked(project):
    found = verified(
        project,
        main("""
        int m = getchar();
        if (n < 1 || m < 1) return 1;
        double share = (double)n / m, more = share * 3.7 + share;
        assert(share > 0 && more >= share);
        float near = n;
        assert(near + 1 > near);"""),
    )
    assert found.scope("share > 0 && more >= share") == ALL_RUNS
    assert found["near + 1 > near"].is_confirmed_failure


def test_a_claim_that_is_too_hard_alone_is_tried_under_the_assertions_before_it(project):
    hard = "unsigned long long h = n; for (int i = 0; i < 12; i++) h = (h ^ h >> 29) * (h | 0x9e3779b97f4a7c15u) + i;"
    found = verified(project, main(f"{hard} assert(h > 9); assert(h != 3);"), budget=30, timeout=1)
    assert not found["h > 9"].is_fact
    assert (found["h != 3"].status, found.given("h != 3")) == ("conditional", ["h > 9"])


def test_spare_time_goes_to_a_larger_k_when_that_is_allowed(project):
    code = main("unsigned x = 0; while (getchar() != EOF) x++; assert(x != 3000000);")
    assert verified(project, code, k=2, largest_k=7).scope("x != 3000000") == ("verified", 7, {})


def test_a_functions_name_is_not_taken_for_a_reason(project):
    before = "int read_memory_in_a_loop(void);"
    verdict = verified(project, main("assert(read_memory_in_a_loop() != 7);", before)).result.assertions[0]
    assert (verdict.why.cause, verdict.out_of_time) == ("inexact", False)
