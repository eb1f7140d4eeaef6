import socket
import threading

import pytest

from bot import sandbox
from bot.c.source import Insertion
from bot.errors import Cancelled
from bot.verify import native
from bot.verify.native import CannotRun, Input

DEFECTS = """
    struct stack { int items[4]; int top; };
    struct packet { int size; char data[1]; };
    int grid[3][3];
    static int *dangling(void) { int local = 1, *volatile p = &local; return p; }
    static int deep(int n) { return n ? deep(n + 1) + 1 : 0; }
    int main(void) {
        int which = 0, n = 0, *none = NULL, *heap = malloc(8);
        char word[4];
        struct stack s = {{0}, 0}, *ps = &s;
        scanf("%d %d", &which, &n);
        switch (which) {
        case 1: return ps->items[n];
        case 2: return grid[0][n];
        case 3: return heap[n];
        case 4: return scanf("%s", word);
        case 5: return *none;
        case 6: return strlen((char *)none + n);
        case 7: free(heap); return *heap;
        case 8: free(heap); free(heap); break;
        case 9: free(heap + n); break;
        case 10: return n + 1;
        case 11: return 1 / n;
        case 12: return 1 << n;
        case 13: return n / (which - 14);
        case 14: return *dangling();
        case 15: memset(heap, 0, n); break;
        case 16: free(word + n); break;
        case 20: return ((struct packet *)calloc(1, 16))->data[n];
        case 21: return *(int *)((char *)calloc(1, 16) + n);
        case 22: return deep(1);
        case 23: abort();
        case 24: *(char *)"literal" = n; break;
        }
        return 0;
    }
"""


def test_each_kind_of_defect_is_found_at_its_line(built):
    program = built(DEFECTS, path="src/a b.c")
    expected = {
        "1 4": "out-of-bounds",
        "2 3": "out-of-bounds",
        "3 2": "out-of-bounds",
        "3 1000000000": "out-of-bounds",
        "4 0 " + "a" * 500: "out-of-bounds",
        "5 0": "null-pointer",
        "6 0": "null-pointer",
        "7 0": "use-after-free",
        "8 0": "double-free",
        "9 1": "invalid-free",
        "10 2147483647": "signed-overflow",
        "11 0": "division-by-zero",
        "12 32": "bad-shift",
        "13 -2147483648": "signed-overflow",
        "14 0": "use-after-free",
        "15 9": "out-of-bounds",
        "16 0": "invalid-free",
    }
    runs = program.executable.run_many([Input(text.encode()) for text in expected], seconds=60)
    assert [run.fault for run in runs] == [
        native.Fault(kind, "src/a b.c", program.line(f"case {text.split()[0]}:")) for text, kind in expected.items()
    ]


def test_what_is_not_a_defect_is_not_called_one(built):
    program = built(DEFECTS)
    runs = [program.run(text) for text in (b"0 0", b"20 5", b"21 1", b"22 0", b"23 0", b"24 0")]
    assert [(run.fault, run.stopped) for run in runs] == [
        (None, None),  # a leak
        (None, None),  # the old form of a flexible member
        (None, None),  # a misaligned read
        (None, "it ran out of stack"),
        (None, "it was ended by signal SIGABRT"),
        (None, "it was ended by signal SIGSEGV"),
    ]


def test_claims_trips_output_and_status(built):
    program = built("""
        int main(int argc, char **argv) {
            int n = atoi(argv[1]);
            assert(n < 3);
            for (int i = 0; i < n; i++) assert(i < 1);
            assert(argc == 2);
            printf("%c", getchar());
            exit(7);
        }
    """)
    run = program.run(b"x", b"4")
    assert (run.failed, run.reached, run.trips) == ((0, 1), {0: 0, 1: 1, 2: 2}, {0: 4})
    assert (run.stdout, run.exit_status, run.stopped) == (b"x", 7, None)


def test_a_predicate_that_crashes_fails_alone(built):
    helpers = "static int spin(int n) { while (n) {} return 1; } static int dive(int n) { return dive(n) + n; }"
    crashing = ["a[n] == 0", "*none == 0", "10 / (n - 2) > 0", "strlen(raw) > 1", "strlen((char *)none) > 1"]
    crashing += ["spin(n)", "dive(n)"]

    def insert(line):
        return [Insertion(p, line("assert(n == 3)"), p, helpers=helpers) for p in [*crashing, "checked(n) == 2"]]

    program = built(
        """
        static int checked(int n) { assert(n == 9); return n; }
        int main(void) {
            int a[2] = {0}, *p = a, n = getchar() - '0', *none = NULL;
            char raw[2] = {'a', 'b'};
            assert(n == 3);
            return p[n];
        }
        """,
        insert,
    )
    run = program.run(b"2")
    assert run.failed == tuple(map(program.claim, [*crashing, "n == 3"]))
    assert program.claim("checked(n) == 2") in run.reached
    assert program.claim("n == 9") not in run.reached
    assert run.fault.line == program.line("return p[n]")


def test_slow_predicates_do_not_keep_a_run_from_its_end(built):
    slow = "COUNT(i, 0, 10000000, i == n) == 1"
    code = "int main(void) {\nfor (int n = 0; n < 100000; n++) {\nrand();\n}\nassert(0); }"
    program = built(code, lambda line: [Insertion("slow", line("rand();"), slow)])
    run = program.run(seconds=2)
    assert (run.failed, run.stopped) == ((program.claim("0"),), None)


def test_a_chosen_allocation_fails(built):
    program = built("""
        int main(void) {
            char *a = malloc(1), *b = strdup("b"), *c = calloc(1, 1);
            printf("%d%d%d", !a, !b, !c);
        }
    """)
    assert [program.run(failed_allocation=n).stdout for n in (None, 1, 2, 3)] == [b"000", b"100", b"010", b"001"]


def test_what_is_defined_nowhere_stops_the_run(built):
    program = built("""
        int elsewhere(void);
        extern int table[];
        int main(void) { int c = getchar(); return c == 'f' ? elsewhere() : c == 'v' ? table[3] : 0; }
    """)
    assert "uses elsewhere," in program.run(b"f").stopped
    assert "uses table," in program.run(b"v").stopped
    assert program.run(b"").exit_status == 0


def test_a_program_may_use_the_librarys_names_for_its_own(built):
    program = built("""
        int read = 4, poll;
        int fork(void) { return read + poll++; }
        int main(void) { assert(getchar() != 'x' + poll); return fork(); }
    """)
    assert program.run().exit_status == 4
    assert program.search(lambda run: run.failed).input.stdin.startswith(b"x")


def test_a_test_stands_in_for_main(built):
    code = "static int half(int n) { assert(n % 2 == 0); return n / 2; }"
    with pytest.raises(CannotRun, match="no main"):
        built(code)
    assert built(code + 'int main(void) { puts("main"); }', main="int main(void) { half(3); }").run().failed == (0,)
    run = built(code, main="int main(void) { int *volatile p = 0; return *p; }").run()
    assert (run.fault, run.stopped) == (None, "outside the project's code: dereferences a null pointer")


def test_runs_repeat_and_do_not_sleep(built):
    program = built("""
        #include <unistd.h>
        int main(void) {
            time_t start = time(NULL);
            int unset;
            srand(start);
            sleep(1000);
            assert(time(NULL) - start >= 1000);
            printf("%d %d %p", rand(), unset, malloc(1));
        }
    """)
    first = program.run()
    assert (first.failed, first.exit_status) == ((), 0)
    assert program.run() == first


def test_limits_end_one_run_and_spare_the_next(built):
    program = built("""
        int main(void) {
            int c = getchar();
            while (c == 't') {}
            while (c == 'o') printf("%4096d", c);
            return 5;
        }
    """)
    assert program.run(b"t", seconds=0.2).stopped == "it ran out of time"
    flood, plain = program.executable.run_many([Input(b"o"), Input(b"." * 200_000)], seconds=60)
    assert (flood.stopped, plain.exit_status) == ("it printed too much output", 5)
    cancel = threading.Event()
    threading.Timer(0.1, cancel.set).start()
    with pytest.raises(Cancelled):
        program.executable.run(Input(b"t"), seconds=600, cancel=cancel)


def test_output_on_any_descriptor_does_not_change_the_record(built):
    program = built("""
        #include <unistd.h>
        int main(void) {
            static char zeros[4096];
            for (int fd = 1; fd < 200; fd++) write(fd, zeros, sizeof zeros);
            assert(zeros[0]);
        }
    """)
    assert program.run().failed == (0,)


def test_a_refusal_by_the_sandbox_stops_the_run_before_it_can_fail(built, project, tmp_path):
    (tmp_path / "secret").write_text("the secret")
    project.write("data.txt", "the data")
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        program = built(f"""
            #include <arpa/inet.h>
            int main(int argc, char **argv) {{
                char line[32];
                if (argc == 1) {{
                    struct sockaddr_in to = {{AF_INET, htons({server.getsockname()[1]}), {{htonl(INADDR_LOOPBACK)}}}};
                    assert(connect(socket(AF_INET, SOCK_STREAM, 0), (void *)&to, sizeof to) == 0);
                }}
                FILE *file = fopen(argv[1], argv[2]);
                assert(file);
                fputs(fgets(line, sizeof line, file), stdout);
            }}
        """)
        assert program.run().stopped == "it uses the network (socket), which the sandbox does not allow"
        with pytest.raises(BlockingIOError):
            server.accept()
    assert program.run(b"", b"data.txt", b"r").stdout == b"the data"
    for arguments in ((bytes(tmp_path / "secret"), b"r"), (b"data.txt", b"w")):
        run = program.run(b"", *arguments)
        assert (run.failed, run.stdout) == ((), b"")
        assert "which the sandbox does not allow" in run.stopped


def test_a_strangers_code_is_not_built_without_a_sandbox(built, tmp_path, monkeypatch):
    program = built("int main(void) {}").program
    monkeypatch.setattr(sandbox, "status", lambda: sandbox.Status(False, "none: an old kernel"))
    with pytest.raises(CannotRun, match="an old kernel"):
        native.build(program, tmp_path, seconds=60, require_sandbox=True)


def test_observations_are_cut_to_what_can_be_read(built):
    test = """
        void __fb_observe(int, const void *, unsigned long);
        int main(void) { char *p = strdup("ab"); __fb_observe(1, p, 64); free(p); __fb_observe(2, p, 1); }
    """
    assert built("", main=test).run().observed == ((1, b"ab\0"), (2, b""))
