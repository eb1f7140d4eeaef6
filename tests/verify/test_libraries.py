"""Verdicts and alarms on files without a `main`."""

import re
import subprocess

import pytest

from bot.c.source import Source
from bot.verify.engine import verify
from bot.verify.reasons import Reason
from bot.verify.request import Options, Request
from tests.support.verifying import verified


def test_a_static_function_is_judged_through_its_callers(project):
    found = verified(
        project,
        """
        static int half(int n) { assert(n % 2 == 0); return n / 2; }
        int halve_even(int n) { return half(n & ~1); }
        static int unused(int n) { assert(n == 1); return n; }""",
    )
    assert (found["n % 2 == 0"].status, found["n == 1"].status) == ("verified", "unreached")


def test_extreme_arguments_are_a_condition_and_no_alarm(project):
    found = verified(project, "int add(int a, int b) { int sum = a + b; assert(b < 0 || sum >= a); return sum / b; }")
    assert found.given("b < 0 || sum >= a") == ["no signed arithmetic overflows"]
    assert found.defects == []


def test_aliasing_is_a_listed_condition(project):
    found = verified(project, "void set(int *a, int *b, int n) { assert(n); *a = 1; *b = 2; assert(*a == 1); }")
    assert found.given("*a == 1") == ["b points to valid memory that overlaps nothing else in use"]


def test_a_broken_assertion_comes_with_a_test_that_shows_it(project):
    found = verified(
        project,
        """
        struct meter { long calls; };
        int odd(struct meter *m, const char *digits) {
            int total = 0;
            m->calls = 1;
            for (; *digits; digits++) total += *digits == '7';
            assert(total != 2);
            return total;
        }""",
    )
    example = found["total != 2"].counterexample
    assert example.confirmed and not example.needs and example.test.count("7") == 2
    shown = subprocess.run(example.command, shell=True, cwd=project.root, capture_output=True, text=True)
    assert "total != 2" in shown.stderr


def test_made_up_state_is_no_alarm(project):
    found = verified(
        project,
        """
        struct node { int value; struct node *next; };
        struct ring { int count, slots[4]; };
        static int level;
        int limit = 10, weights[4] = {1, 7, 3};
        const char *names[] = {"red", "green"};
        void up(void) { if (level < 3) level++; assert(level <= 3); }
        int first(const struct node *list) { int v; v = list ? list->value : 0; assert(v != 2); return v; }
        int by_value(struct node n) { int v = n.value & 7; assert(v != 3); return v; }
        int context(void *c) { int v; v = ((struct node *)c)->value; assert(v != 4); return v; }
        int header(const char *s) { int v; v = ((const int *)s)[-1]; assert(v != 5); return v; }
        int capped(int n) { int v = n < 0 ? 0 : n > limit ? limit : n; assert(v < 11); assert(v != 9); return v; }
        const char *name_of(int id) { const char *name; name = names[id & 1]; assert(name != 0); return name; }
        int either(struct node *l, int n) { int v; v = n > 99 ? n & 7 : l->value; assert(v != 6); return v; }
        int weigh(int i) { int v; v = weights[i & 3]; assert(v != 7); assert(v != 8); return v; }
        int push(struct ring *r) { int t[4] = {0}; return r->count < 0 || r->count > 4 ? 0 : t[r->count]; }""",
    )
    made_up = {"level <= 3": "level", "v != 2": "list", "v != 3": "n", "v != 4": "c", "v != 5": "s"}
    for predicate, name in (made_up | {"v < 11": "limit", "v != 8": "weights", "name != 0": "names"}).items():
        assert (found[predicate].status, found[predicate].why) == ("unknown", Reason("invented-state", f"`{name}`"))
    assert found["v != 9"].is_confirmed_failure and found["v != 7"].is_confirmed_failure  # globals as they start
    assert found["v != 6"].is_confirmed_failure  # on the one way that reads no struct
    assert found.defects == []


def test_a_private_function_fails_only_through_a_public_one(project):
    project.write("api.h", "void sort2(int a, int b);\nint safe(int n);\nint unsafe(int n);\n")
    found = verified(
        project,
        """
        #include "api.h"
        static int order(const void *a, const void *b) {
            int d = (*(const int *)a & 255) - (*(const int *)b & 255);
            assert(d < 100);
            return d;
        }
        int inner(int n) { int m = n & 63; assert(m != 40); assert(m != 41); return m; }
        void sort2(int a, int b) { int v[2] = {a & 15, b & 15}; qsort(v, 2, sizeof *v, order); }
        int safe(int n) { return inner(n & 7); }
        int unsafe(int n) { return inner(n & 40); }""",
    )
    assert found["d < 100"].why == found["m != 41"].why == Reason("private")
    assert "unsafe(" in found["m != 40"].counterexample.test


def test_an_assertion_that_only_an_unusual_value_breaks_says_so(project):
    found = verified(
        project,
        """
        unsigned mean(unsigned a, unsigned b) { unsigned m = (a + b) / 2; assert(m >= a || m >= b); return m; }
        int given(const int *p) { int has = p != 0 ? 1 : 0; assert(has); return has; }
        int taken(const int *p) { puts(""); assert(p); return 0; }
        unsigned twice(unsigned a) { if (a > 1u << 31) return 0; unsigned t = a * 2; assert(t >= a); return t; }""",
    )
    assert re.match(r"`[ab]` is \d{7}", found["m >= a || m >= b"].counterexample.needs)
    assert found["p"].counterexample.needs == "`p` is null"
    assert found["has"].counterexample.needs == found["t >= a"].counterexample.needs == ""  # their own checks allow it


@pytest.mark.parametrize(
    ("function", "defects"),
    [
        ("int f(int i) { static int t[8]; return i < 0 || i > 8 ? 0 : t[i]++; }", ["out-of-bounds"]),
        ("int f(int i) { static int t[8]; return t[i]++; }", []),
        ("int f(int n) { int t[8], i; for (i = 0; i <= 8; i++) t[i] = n; return t[1]; }", ["out-of-bounds"]),
        ("int f(int n) { int t[4], i; for (i = 0; i < n; i++) t[i] = n; return i; }", []),
        ("int f(int n) { return n < 0 ? 0 : 100 / n; }", ["division-by-zero"]),
        ("int *f(int n) { int *p = malloc(sizeof *p); *p = n; return p; }", ["null-pointer"]),
        ("int f(int *p) { return *p; }", []),
        ("void f(size_t *n) { char *p = malloc(*n + 2); if (p) p[0] = 0; free(p); }", []),
        ("void f(size_t n) { char *p = malloc(n + 2); if (p) p[0] = 0; free(p); }", []),
    ],
)
def test_a_defect_is_an_alarm_only_if_the_function_itself_lets_it_in(project, function, defects):
    assert [kind for kind, _ in verified(project, function).defects] == defects


@pytest.mark.parametrize(
    ("base", "head", "defects"),
    [
        ("int f(int *p) { return p ? *p : 0; }", "int f(int *p) { return *p; }", ["null-pointer"]),
        ("int f(int *p) { return 0; }", "int f(int *p) { return *p; }", ["null-pointer, a warning"]),
        ("int f(int a, int b) { return a + b; }", "int f(int a, int b) { return b + a; }", []),
        (
            "int f(int a, int b) { return b > 0 ? a / b : 0; }",
            "int f(int a, int b) { return a / b; }",
            ["division-by-zero"],
        ),
        (
            "int f(short a, short b) { return a ? b / a : 0; }",
            "int f(short a, short b) { return a ? b / a + 1 / b : 0; }",
            ["division-by-zero, a warning"],
        ),
        (
            "int f(int n) { return n < 0 || n > 999 ? 0 : n * 9; }",
            "int f(int n) { return n < 0 ? 0 : n * 9; }",
            ["signed-overflow"],
        ),
        (
            "int f(int n) { return n < 0 ? 0 : n / 2; }",
            "int f(int n) { return n < 0 ? 0 : n * 9; }",
            ["signed-overflow, a warning"],
        ),
        (
            "long f(const int *v) { return (long)v[0] + v[1]; }",
            "long f(const int *v) { return v[0] + v[1]; }",
            ["signed-overflow, a warning"],
        ),
        (
            "struct s { int n; }; int f(struct s *s) { return s->n ? 9 / s->n : 0; }",
            "struct s { int n; }; int f(struct s *s) { return 9 / s->n; }",
            [],
        ),
        (
            "int f(const int *v, int n) { int x = 0; for (int i = 0; i < n; i++) x ^= v[i]; return x; }",
            "int f(const int *v, int n) { int x = 0; for (int i = 0; i <= n; i++) x ^= v[i]; return x; }",
            ["out-of-bounds"],
        ),
        (
            "int f(const char *s) { return s[0] && s[1] == 'x'; }",
            "int f(const char *s) { return s[1] == 'x'; }",
            ["out-of-bounds"],
        ),
    ],
)
def test_what_the_base_handled_the_change_must(project, base, head, defects):
    found = verified(project, head, base=base).result.defects
    assert [each.kind + ", a warning" * bool(each.counterexample.needs) for each in found] == defects


def test_a_dropped_check_is_found_in_a_function_too_large_to_prove(project):
    walk = """struct t { struct t *k[8]; };
        int f(struct t *n) { %s int s = 0; for (int i = 0; i < 8; i++) s ^= f(n->k[i]); return s; }"""
    assert verified(project, walk % "", base=walk % "if (!n) return 0;", budget=15).defects == [("null-pointer", "f")]


def test_a_static_function_that_holds_from_any_state_needs_a_caller_that_gets_there(project):
    found = verified(
        project,
        """
        static unsigned low(unsigned n) { unsigned r = n & 7; assert(r < 8); return r; }
        static unsigned high(unsigned n) { unsigned r = n | 8; assert(r > 7); return r; }
        static unsigned odd(unsigned n) { unsigned r = n + 1; assert(r % 2); return r; }
        unsigned mix(unsigned n) { return n * 2 % 2 ? high(n) : low(n) + odd(n * 2); }""",
    )
    assert [found[each].status for each in ("r < 8", "r > 7", "r % 2")] == ["verified", "unreached", "verified"]


def test_a_fact_with_a_precondition_can_hold_for_all_runs(project):
    found = verified(
        project,
        """
        int up(int from, int n) {
            assert(from <= n);
            int at = from;
            while (at < n && getchar() == 'x') at++;
            assert(at <= n);
            return at;
        }""",
    )
    assert (found.scope("at <= n"), found.given("at <= n")) == (("conditional", None, {}), ["from <= n"])


@pytest.mark.parametrize("start", ["pthread_t t; pthread_create(&t, 0, work, 0);", "signal(SIGINT, handle);"])
def test_what_a_thread_or_a_handler_may_write_has_no_facts_in_any_entry(project, start):
    found = verified(
        project,
        f"""
        #include <pthread.h>
        #include <signal.h>
        static int state;
        static void *work(void *unused) {{ state = 2; return unused; }}
        static void handle(int number) {{ state = number; }}
        void start(void) {{ {start} }}
        int use(int n) {{ int own = n & 1; state = 1; assert(state == 1); assert(own < 2); return own; }}""",
    )
    assert found["state == 1"].status == "unknown"
    assert found["own < 2"].is_fact


def test_a_change_to_one_function_leaves_the_others_alone(project):
    project.write(
        "a.c",
        """
        #include <assert.h>
        static int low(int n) { int r = n & 3; return r; }
        int caller(int n) { int r = low(n); assert(r < 4); return r; }
        int other(int n) { int r = n | 1; assert(r != 0); return r; }
        """,
    )
    result = verify(Request(Source(project.root, "a.c"), changed_lines=frozenset([2])), Options())
    assert set(result.functions) == {"low", "caller"}
    assert [(each.predicate, each.status) for each in result.assertions] == [("r < 4", "verified")]


@pytest.mark.parametrize("call", ["(release ? release : own)(p);", "release ? release(p) : own(p);"])
def test_a_void_call_may_go_to_a_callback_or_to_our_own_code(project, call):
    code = f"""static void own(void *p) {{ (void)p; }}
        void drop(void (*release)(void *), void *p, int n) {{ int low = n & 1; {call} assert(low < 2); }}"""
    assert verified(project, code)["low < 2"].is_fact


def test_a_test_sets_no_global_that_its_file_cannot_name(project):
    project.write("limit.c", "int most = 5;\nint capped(int n) { return n > most ? most : n; }\n")
    found = verified(
        project, "int capped(int);\nint f(int n) { int m = capped(n); assert(m > 9 || n != 4); return m; }"
    )
    assert found["m > 9 || n != 4"].is_confirmed_failure


def test_defects_that_are_not_ruled_out_say_why(project):
    def search(code):
        return verified(project, code).result.defect_search

    clean = search("unsigned f(unsigned n) { return n / 2; }")
    assert (clean.ruled_out, clean.why) == (True, None)
    assert "out-of-bounds" in clean.kinds and "leak" not in clean.kinds
    for code, cause in [
        ("int f(int a, int b) { int s = a + b; assert(s == b + a); return s; }", "invented-arguments"),
        ("int f(const int *p) { return *p; }", "unseen-code"),
        ("int f(int n) { return n < 0 ? 0 : 100 / n; }", "defect-found"),
    ]:
        stopped = search(code)
        assert (stopped.ruled_out, stopped.kinds, stopped.why.cause) == (False, (), cause)
        assert not stopped.why.more_time_may_help
