"""Each command is run by a real shell, as its reader would."""

import json

import pytest

from bot.c.source import Insertion
from bot.verify.native import reproduce_command


@pytest.fixture
def shown(in_shell):
    def output_of(program, run, what, **options):
        status, output = in_shell(reproduce_command(program.program, program.source, run, what, **options))
        assert status != 0
        return output

    return output_of


def test_every_byte_arrives_and_none_is_run(built, shown):
    program = built(
        """
        int main(int argc, char **argv) {
            for (int c; (c = getchar()) != EOF;) fprintf(stderr, "%02x", c);
            for (int i = 1; i < argc; i++) for (char *p = argv[i]; *p; p++) fprintf(stderr, "%02x", *p & 255);
            assert(argc != 5);
        }
        """,
        path="-it's $(here).c",
    )
    data, arguments = b"-" + bytes(range(256)) + b"'; touch x #\\1%s", (b"$(touch y)", b"", b"\xff'\"\t", b"a\n\n")
    output = shown(program, program.run(data, *arguments), 0)
    assert (data + b"".join(arguments)).hex() in output
    assert "argc != 5" in output


@pytest.mark.parametrize(
    ("statement", "report"),
    [
        ("return n + 2147483647;", "signed integer overflow"),
        ("return 1 / (n - 1);", "division by zero"),
        ("return n << 31 + n;", "shift exponent 32"),
        ("struct { int a[2], b; } s = {0}; return s.a[n + 1];", "index 2 out of bounds"),
        ("char *p = malloc(1); free(p); return *p;", "heap-use-after-free"),
        ('return *getenv("PATH");', "null pointer"),
        ("free(calloc(1, 1)); char *p = malloc(1); return *p = 0;", "null pointer"),
    ],
)
def test_a_defect(built, shown, statement, report):
    program = built(f"int main(void) {{ int n = getchar() - '0'; assert(n == 0); {statement} }}")
    run = program.run(b"1", failed_allocation=2)
    assert report in shown(program, run, run.fault)


def test_an_assertion_behind_another_and_ndebug(built, shown):
    program = built("""
        #define NDEBUG
        #include <assert.h>
        int main(void) {
            srand(time(NULL));
            assert(getchar() == 'x');
            assert(time(NULL) % 1000 != 0);
        }
    """)
    assert f"a.c:{program.line('% 1000')}: Assertion" in shown(program, program.run(), 1)


def test_a_project_with_flags_other_files_and_missing_functions(built, shown, project):
    project.write("include/limit.h", "int limit(void); void unseen(void);\n")
    project.write("lib/limit.c", "int limit(void) { return 3; }\n")
    entry = {"directory": ".", "file": "src/a.c", "command": "cc -Iinclude -DNDEBUG -DSTEP=2 -c src/a.c"}
    project.write("compile_commands.json", json.dumps([entry]))
    code = '#include "limit.h"\nint main(void) { if (getchar() == 1) unseen(); assert(limit() < STEP); }'
    program = built(code, path="src/a.c")
    assert "limit() < STEP" in shown(program, program.run(), 0)


def test_a_function_without_a_main(built, shown):
    test = "int main(void) {\n    half(3);\n}\n"
    program = built("static int half(int n) { assert(n % 2 == 0); return n / 2; }", main=test)
    assert "n % 2 == 0" in shown(program, program.run(), 0, test=test)


@pytest.mark.parametrize(
    ("above", "predicate"),
    [
        ("return n;", "FORALL(i, 0, 2, EXISTS(j, 0, 2, a[i] < a[j])) == true"),
        ("return n;", "OLD(n) == n || COUNT(i, 0, 2, OLD(a)[i] == a[i]) == 2"),
        ("a[0] = 5;", "odd(n)"),
    ],
)
def test_a_claim_that_is_not_in_the_file(built, shown, above, predicate):
    code = """
        int a[2];
        static int bump(int n)
        {
            if (n++)
                a[0] = 5;
            return n;
        }
        int main(void) { bump(0); bump(1); }
    """
    helpers = "static int odd(int n) { return n % 2; }"
    program = built(code, lambda line: [Insertion("key", line(above), predicate, "fact", helpers)])
    output = shown(program, program.run(), 0, insertion=program.insertions[0])
    assert f"a.c:{program.line(above)}: {predicate} does not hold" in output
