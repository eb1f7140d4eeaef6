import pytest

from bot.c.source import Insertion
from bot.verify import native

COUNTED = """
    #define MOST 300
    int main(void) {
        int n, a[MOST], sum = 0;
        if (scanf("%d", &n) != 1 || n < 1 || n > MOST) return 1;
        for (int i = 0; i < n; i++) if (scanf("%d", &a[i]) != 1 || a[i] < 10 || a[i] > 20) return 1;
        for (int i = 0; i < n; i++) sum += a[i];
        assert(sum > 0);
        assert(n < MOST);
        return 0;
    }
"""
HARD_TO_REACH = {
    "a count and its items": COUNTED,
    "a magic number": 'int main(void) { long n; if (scanf("%ld", &n) == 1) assert(n != 81985529216486895); }',
    "a sum": """int main(void) {
        unsigned a, b;
        if (scanf("%u,%u", &a, &b) == 2 && a > 1000 && a < 2000) assert(a + b != 987654);
    }""",
    "a keyword and its argument": """int main(void) {
        char line[80], word[16];
        int n;
        while (fgets(line, sizeof line, stdin))
            if (sscanf(line, "%15s = %d;", word, &n) == 2 && !strcmp(word, "timeout")) assert(n != 3600);
    }""",
    "a fixed format": """int main(void) {
        char s[40];
        if (scanf("%39s", s) != 1 || strlen(s) != 17 || s[2] != '/' || s[5] != '/' || s[10] != '@') return 1;
        if (s[13] != 'h' || s[16] != 'm') return 1;
        for (int i = 0; i < 16; i++)
            if (i != 2 && i != 5 && i != 10 && i != 13 && !isdigit((unsigned char)s[i])) return 1;
        assert(atoi(s) != 31 || atoi(s + 3) != 12);
    }""",
    "a full buffer": """int main(void) {
        int c, n = 0;
        while ((c = getchar()) != EOF && isalpha(c)) n++;
        assert(n != 777);
    }""",
    "arguments": 'int main(int c, char **v) { if (c == 3 && !strcmp(v[1], "--level")) assert(atoi(v[2]) != 42); }',
    "options": """#include <getopt.h>
        int main(int argc, char **argv) {
            static const struct option names[] = {{"width", 1, 0, 'w'}, {0}};
            int quiet = 0, width = 0;
            for (int c; (c = getopt_long(argc, argv, "q", names, NULL)) != -1;)
                if (c == 'q') quiet = 1; else if (c == 'w') width = atoi(optarg);
            assert(!quiet || width != 80);
        }""",
    "a real number": 'int main(void) { double x; if (scanf("%lf", &x) == 1 && x > 2.25) assert(x > 2.5); }',
    "raw bytes": """#include <unistd.h>
        int main(void) { char b[8]; if (read(0, b, 8) == 8 && !memcmp(b, "RIFF", 4)) assert(b[7] != 0x7f); }""",
    "state that cannot be reset": """
        static int n;
        static void last(void) { assert(n != 4242); }
        int main(void) { atexit(last); scanf("%d", &n); }""",
    "an allocation that fails": "int main(void) { void *a = malloc(1), *b = malloc(2); assert(!a || b); }",
}


@pytest.mark.parametrize("name", HARD_TO_REACH)
def test_the_search_gets_through(built, name):
    program = built(HARD_TO_REACH[name])
    run = program.search(lambda run: run.failed)
    assert program.executable.run(run.input, seconds=60).failed == run.failed


def test_each_claim_is_reached_by_a_short_run(built):
    runs = built(COUNTED).executable.fuzz(seconds=120, executions=2000).runs
    assert min(max(run.trips.values()) for run in runs if run.reached.get(1) == 0) == 1


def test_the_same_search_finds_the_same(built):
    first, second = (built(COUNTED).executable.fuzz(seconds=120, executions=2000, samples=20) for _ in range(2))
    assert first == second
    assert len(first.runs) >= 20


def test_a_tiny_program_settles_early_and_its_variables_are_reset(built):
    fuzzed = built("int runs, one = 1; int main(void) { assert(!runs++ && one++ == 1); getchar(); }").executable.fuzz(
        seconds=120
    )
    assert fuzzed.settled
    assert fuzzed.executions < 10_000
    assert [run.failed for run in fuzzed.runs] == [()]


def test_every_distinct_defect_is_found_past_failing_insertions(built):
    def insert(line):
        return [Insertion(str(n), line("if (a == 1)"), f"a > {n} && 100 / b") for n in range(60)]

    program = built(
        """
        int main(void) {
            int a, b, cells[4] = {0};
            char name[8];
            if (scanf("%d %d", &a, &b) != 2) return 1;
            if (a == 1) return cells[b];
            if (a == 2) return 7 % b;
            if (a == 3) return b * b;
            if (a == 4) return scanf("%s", name);
            while (a == 5) {}
            return 0;
        }
        """,
        insert,
    )
    runs = program.executable.fuzz(seconds=120, executions=4000).runs
    assert {run.fault.line for run in runs if run.fault} == {program.line(f"a == {n}") for n in (1, 2, 3, 4)}
    assert len({claim for run in runs for claim in run.failed}) == 60


def test_a_run_that_is_stopped_is_handed_back(built):
    program = built("""int main(void) { if (getchar() == '!') system("true"); }""")
    assert "starts another program" in program.search(lambda run: run.stopped).stopped


def test_a_failure_of_its_own_is_preferred(built):
    program = built('int main(void) { int n = 0; scanf("%d", &n); assert(n > 0); assert(n > 0 && n != 5000); }')
    assert program.search(lambda run: run.failed == (1,)).input.stdin.split() == [b"5000"]


def test_a_seed_is_run_and_built_upon(built):
    program = built("""
        int main(void) {
            char key[32];
            unsigned hash = 0, n;
            if (scanf("%31s %u", key, &n) != 2) return 1;
            for (char *p = key; *p; p++) hash = hash * 31 + *p;
            if (hash == 99162322) assert(n != 7777);
        }
    """)
    runs = program.executable.fuzz(seconds=120, executions=5000, seeds=[b"hello 1\n"]).runs
    assert {b"hello 1\n", b"hello 7777\n"} <= {run.input.stdin for run in runs}


SHRINKING = {
    "a count with its items": (
        """int main(void) {
            int n, a[50];
            if (scanf("%d", &n) != 1 || n < 1 || n > 50) return 1;
            for (int i = 0; i < n; i++) if (scanf("%d", &a[i]) != 1) return 1;
            for (int i = 1; i < n; i++) assert(a[i - 1] <= a[i]);
        }""",
        b"9 -5 10 200 3000 40000 777 800 900 1000",
        [b"2", b"1", b"0"],
    ),
    "a square matrix": (
        """int main(void) {
            int n, a[9][9];
            if (scanf("%d", &n) != 1 || n < 1 || n > 9) return 1;
            for (int i = 0; i < n * n; i++) if (scanf("%d", &a[i / n][i % n]) != 1) return 1;
            for (int i = 0; i < n * n; i++) assert(a[i / n][i % n] == a[i % n][i / n]);
        }""",
        b"4\n0 0 0 0\n0 0 0 9\n0 0 0 0\n0 0 0 0\n",
        [b"2", b"0", b"1", b"0", b"0"],
    ),
    "a threshold": ('int main(void) { int n = 0; scanf("%d", &n); assert(n < 1234); }', b"987654321 x", [b"1234"]),
    "unreadable bytes": (
        'int main(void) { char s[99] = {0}; fgets(s, 99, stdin); assert(strcspn(s, " \\n") < 3); }',
        b"\x01\xfe\x80\x90\x7f\x02\n\xff",
        [b"aaa"],
    ),
}


@pytest.mark.parametrize("name", SHRINKING)
def test_shrinking(built, name):
    code, large, small = SHRINKING[name]
    program = built(code)
    shrunk = native.shrink(program.executable, program.run(large), lambda run: bool(run.failed), 120)
    assert (shrunk.input.stdin.split(), shrunk.failed) == (small, (0,))


def test_shrinking_drops_arguments_and_a_needless_failed_allocation(built):
    program = built("int main(int argc, char **argv) { free(malloc(1)); assert(argc < 2); }")
    run = program.run(b"noise", b"one", b"two", failed_allocation=1)
    assert native.shrink(program.executable, run, lambda run: bool(run.failed), 120).input == native.Input(b"", (b"",))
