"""Leaks, hangs, uninitialised reads, bad copies and generated files: what is reported, and what is left alone."""

from dataclasses import replace

import pytest

from bot.verify import native
from bot.verify.native import Input


@pytest.fixture
def check_command(in_shell):
    """The command fails on the run's input, and succeeds on one that is harmless."""

    def check(program, run, fault, harmless, report):
        status, output = in_shell(native.reproduce_command(program.program, program.source, run, fault))
        assert status != 0 and report in output, output
        status, output = in_shell(native.reproduce_command(program.program, program.source, harmless, fault))
        assert status == 0, output

    return check


def places(program, fault_of, inputs):
    runs = program.executable.run_many([Input(text.encode()) for text in inputs], seconds=60)
    return {text: fault_of(run) and fault_of(run).line for text, run in zip(inputs, runs, strict=True)}


LEAKS = """
    #include <fcntl.h>
    #include <unistd.h>
    struct node { struct node *next; };
    static struct node *list;
    static __thread char *scratch;
    static void push(void) { struct node *n = malloc(sizeof *n); n->next = list; list = n; }
    static void hold_and_exit(void) { char *held[1] = {malloc(3)}; exit(held[0] == 0); }
    static int work(int which) {
        char *line = NULL;
        size_t size = 0;
        switch (which) {
        case 'a': { char *lost = malloc(5); return lost == NULL; }
        case 'b': push(); push(); list = NULL; break;
        case 'c': return fgetc(fopen("a.c", "r")) == EOF;
        case 'd': return open("a.c", O_RDONLY) < 0;
        case 'e': return getline(&line, &size, stdin) > 0;
        case 'p': push(); push(); break;
        case 'q': hold_and_exit(); break;
        case 'r': scratch = strdup("x") + 1; break;
        case 's': fclose(fdopen(open("a.c", O_RDONLY), "r")); close(open("a.c", O_RDONLY)); break;
        case 't': line = malloc(size = 1); getline(&line, &size, stdin); free(line); break;
        case 'u': setvbuf(stdout, malloc(64), _IOFBF, 64); break;
        }
        return 0;
    }
    int main(void) {
        char *kept[2] = {malloc(1), malloc(2)};
        FILE *log = fopen("a.c", "r");
        work(getchar());
        return 7 + !kept[0] + !log;
    }
"""


def test_a_leak_is_what_no_variable_leads_to(built, check_command):
    program = built(LEAKS)
    lost = {"a": "*lost", "b": "void push", "c": "case 'c'", "d": "case 'd'", "eline": "case 'e'"}
    expected = {text: program.line(code) for text, code in lost.items()} | dict.fromkeys([*"pqrsuz", "tlong line"])
    assert places(program, lambda run: run.leak, list(expected)) == expected
    for text, report in ((b"a", "5 byte(s) leaked"), (b"c", "files left open: 2")):
        run = program.run(text)
        check_command(program, run, run.leak, Input(b"p"), report)
    assert program.search(lambda run: run.leak and run.leak.line == program.line("case 'd'"))


HANGS = """
    static int fib(int n) { int sum = n < 2; for (int i = 1; i < 3 && n > 1; i++) sum += fib(n - i); return sum; }
    int main(void) {
        unsigned long n = 0, low = 0, high = 9;
        int which = getchar(), x;
        if (which == 'a') while (low < high) low = (low + high) / 2;
        if (which == 'b') while (scanf("%d", &x) != 1) n++;
        if (which == 'p') for (low = 0; low < 20000000; low++) n += low;
        if (which == 'q') for (double d = 0; d < 1e-3; d += 1e-10) n++;
        if (which == 'r') n = fib(30);
        return 3;
    }
"""


def test_a_hang_is_a_loop_that_gets_no_nearer_to_its_end(built, check_command):
    program = built(HANGS)
    expected = {"a": program.line("'a'"), "bx": program.line("'b'")} | dict.fromkeys("pqr")
    assert places(program, lambda run: run.hang, list(expected)) == expected
    run = program.run(b"a")
    check_command(program, run, run.hang, Input(b"b1"), "still running")


def test_the_search_finds_a_hang(built):
    program = built("""
        int main(void) {
            int n, words = 0;
            if (scanf("%d", &n) != 1) return 0;
            for (int i = 0; i < n; i++) words ^= i;
            while (getchar() != ';') words++;
        }
    """)
    assert program.search(lambda run: run.hang).hang.line == program.line("';'")


UNSET = """
    struct pair { char tag; long value; };
    static int rate_of(int day) { int rate; if (day < 0) rate = 1; return rate; }
    int main(void) {
        int which = getchar(), total, *heap = malloc(8), best;
        struct pair one, other;
        if (which == 'a' && rate_of(which) > 12) puts("weekend");
        if (which == 'b') { total += 4; puts("sum:");
            printf("%d\\n", total); }
        if (which == 'c' && (heap = realloc(heap, 64))[9] < 0) return 1;
        if (which == 'p') { one.tag = 1; other = one; printf("%d %p\\n", other.tag, (void *)&one); }
        if (which == 'q' && (best > 3 || which)) puts("either way");
        if (which == 'r') printf("%d\\n", -16843010);
        return 5;
    }
"""


def test_a_result_that_depends_on_uninitialised_memory(built, check_command):
    program = built(UNSET)
    inputs = [Input(text.encode()) for text in "abcpqr"]
    suspects = [run.may_read_unset for run in program.executable.run_many(inputs, seconds=60)]
    assert suspects[:4] == [True, True, True, False]
    filled = native.FillComparison(native.build(program.program, program.folder, seconds=120, filled=True))
    runs = filled.run_many(inputs, seconds=60)
    lines = [program.line(code) for code in ("'a'", ", total);", "'c'")]
    assert [run.fault and run.fault.line for run in runs] == [*lines, None, None, None]
    check_command(program, runs[0], runs[0].fault, Input(b"q"), "weekend")
    check_command(program, runs[2], runs[2].fault, Input(b"z"), "exit status 1")


COPIES = """
    struct user { char name[8]; int admin, uid; char rest[1]; };
    struct view { char *name; int size; };
    int main(void) {
        struct user *u = calloc(1, 64), own = {""};
        char text[16] = "0123456789abcde";
        struct view view = {text};
        int which = getchar(), n = getchar() - 'a';
        if (which == 'a') memcpy(own.name, text, n);
        if (which == 'b') strcpy(u->name, text + 15 - n);
        if (which == 'c') memcpy(u->name + n, text, 3);
        if (which == 'd') memcpy(text, text + n, 9);
        if (which == 'p') memset(&u->admin, 0, n), memcpy(u->rest, text, n), memset(view.name, 1, n);
        if (which == 'q') puts("memcpy(own.name, text, n)");
        return 2;
    }
"""


def test_copies_that_overlap_or_overrun_a_member(built, check_command):
    program = built(COPIES)
    expected = {text: program.line(f"which == '{text[0]}'") for text in ("aj", "bi", "cg", "dc")}
    expected |= dict.fromkeys(("ai", "bh", "cf", "pm"))
    assert places(program, lambda run: run.fault, list(expected)) == expected
    assert program.run(b"q").stdout == b"memcpy(own.name, text, n)\n"
    for text, report in ((b"bi", "strcpy overruns 8"), (b"cg", "memcpy overruns 2"), (b"dc", "param-overlap")):
        run = program.run(text)
        assert run.fault.kind == ("overlap" if text == b"dc" else "out-of-bounds")
        check_command(program, run, run.fault, Input(b"pm"), report)


def test_files_that_it_opens_are_generated(built, project, check_command):
    project.write("real.txt", "r")
    program = built("""
        int main(int argc, char **argv) {
            FILE *real = fopen("real.txt", "r"), *settings = fopen("etc/settings", "r");
            if (argc != 2 || fgetc(real) != 'r' || !settings) return 1;
            FILE *data = fopen(argv[1], "rb");
            int slot, table[4] = {0};
            if (!data || fscanf(settings, "%d", &slot) != 1 || slot < 0 || slot > 4) return 1;
            fseek(data, 0, SEEK_END);
            if (ftell(data) > 2) table[slot] = 1;
            return 0;
        }
    """)
    found = program.search(lambda run: run.fault)
    run = native.shrink(program.executable, found, lambda each: each.fault == found.fault, 60)
    assert (run.input.argv, run.input.files[0]) == ((b"a",), (b"etc/settings", b"4\n"))
    assert len(run.input.files[1][1]) == 3
    check_command(program, run, run.fault, replace(run.input, argv=()), "index 4 out of bounds")


def test_a_corpus_with_its_output_and_lines(built, in_shell):
    program = built("""
        static int twice(int n) {
            return 2 * n;
        }
        int main(void) {
            int n = getchar();
            if (n == 'k')
                printf("%d\\n", twice(n));
            else if (n > 300)
                puts("never");
            return 4;
        }
    """)
    executable = program.executable
    runs = executable.run_many(executable.corpus(seconds=120), seconds=60, lines=True)
    printing, never, twice = (("a.c", program.line(code)) for code in ("printf", "never", "2 * n"))
    assert {(run.stdout, printing in run.lines, twice in run.lines) for run in runs} == {
        (b"214\n", True, True),
        (b"", False, False),
    }
    assert executable.code_lines().difference(*(run.lines for run in runs)) == {never}
    assert in_shell(native.output_command(program.program, Input(b"k"))) == (0, "214\nexit status 4\n")


def test_a_device_register_is_no_defect(built):
    program = built("""
        int main(void) {
            int which = getchar();
            if (which == 'a') ((volatile unsigned *)0x40020000)[3] = 1;
            if (which == 'b') return *(volatile unsigned *)0xE000E010;
            if (which == 'd') *(volatile unsigned char *)0x25 = 1;
            return *(int *)(long)(which << 20);
        }
    """)
    assert ["device register" in (program.run(text).stopped or "") for text in (b"a", b"b", b"c", b"d")] == [
        True,
        True,
        False,
        True,
    ]
