import subprocess

import pytest

from bot import sandbox
from bot.c.load import load, preprocess
from bot.c.outline import outline
from bot.c.source import Insertion

PROGRAM = """
#define COUNT(array) (sizeof array / sizeof *array)
#define BOTH(a, b) a; b
int total, grid[2] = {1, 2};
static int bump(void) { return ++total; }
static int peek(void) { int local = total; local++; return local; }
int run(int n)
{
    int values[3] = {
        3, 5, 8};
    /* a comment
       of two lines */
    if (n > 0)
        n = 1;
    else
        n = 2;
#if 0
    n = 9;
#else
    grid[0] = 7;
#endif
    for (int i = 0; i < 2; i++)
        if (i) total++;
        else total += 2;
    switch (n) {
    case 1:
        do
            n++;
        while (n < 3);
    }
    BOTH(n++,
         n++);
    return n + peek();
}
int main(void) { return run(4) + bump() != 13 || __LINE__ != 34; }
"""

HOOKS = """
#include <stdio.h>
int __fb_enter(int claim) { return 1; }
void __fb_trip(int loop, unsigned long count) {}
void __fb_claim(int claim, int holds) { printf("%d %d\\n", claim, holds); }
"""


@pytest.fixture
def run(write, tmp_path):
    """Gives the value of each insertion every time that it is reached. The program must still end as it did."""

    def build_and_run(insertions):
        program = load(write(PROGRAM), insertions)
        (tmp_path / "unit.i").write_text(program.units[0].text)
        (tmp_path / "hooks.c").write_text(HOOKS)
        subprocess.run(["gcc", "-w", "unit.i", "hooks.c", "-lm"], cwd=tmp_path, check=True)
        seen = {claim.key: [] for claim in program.claims}
        for line in subprocess.check_output(tmp_path / "a.out", text=True).splitlines():
            claim, holds = map(int, line.split())
            seen[program.claims[claim].key].append(holds)
        return seen, program.rejected

    return build_and_run


def test_a_claim_is_evaluated_wherever_a_comment_can_stand(run):
    seen, rejected = run([Insertion(str(line), line, "n == 1") for line in range(1, 37)])
    reached = {8: [0], 10: [0], 12: [0], 13: [0], 15: [], 16: [1], 19: [1], 20: [1], 21: [1], 22: [1, 1]}
    reached |= {24: [1], 25: [], 26: [1], 27: [1, 0], 29: [0], 30: [0], 31: [0], 32: [0], 33: []}
    assert seen == {str(line): values for line, values in reached.items()}
    assert len(rejected) == 36 - len(reached)
    assert "not inside a function" in rejected["7"]
    assert "no statement can stand" in rejected["9"]
    assert "inside a comment" in rejected["11"]
    assert "not compiled" in rejected["17"]
    assert "no line 36" in rejected["36"]


def test_every_point_of_the_outline_takes_a_claim_about_its_scope(write):
    source = write(PROGRAM)
    points = [point for function in outline(source).functions for point in function.points]
    claims = [Insertion(str(p.line), p.line, " + ".join(f"sizeof {name.name}" for name in p.scope)) for p in points]
    assert [point.line for point in points] == [8, 12, 13, 15, 19, 21, 22, 24, 25, 26, 27, 29, 30, 32, 33]
    assert load(source, claims).rejected == {}


def test_the_language_of_predicates(run):
    first = "bool ok(const int *a, size_t n) { return FORALL(i, 0, n - 1, a[i] < a[i + 1]); }"
    second = "static inline int inner(int x);\nint ok(int x) { return inner(x); } int inner(int x) { return x < 0; }"
    true = {
        "FORALL(i, 0, 3, EXISTS(j, 0, i + 1, values[j] == values[i]))": "",
        "FORALL(i, 0, -1, 0) && !FORALL(i, 0, sizeof(char) - 2, 0) && !EXISTS(i, 3, 3, 1)": "",
        "FORALL(n, 0, n, n < 5) && COUNT(i, 0, COUNT(values), values[i] % 2) == 2": "",
        "ok(values, 3)": first,
        "two() == 2": "void set(int *p) { *++p = 2; } int two(void) { int own[2]; set(own); return own[1]; }",
        "ok(-1) // a comment": second,
        "strlen(\"ab\") == 2 && isdigit('1') && fabs(-1) == 1 && &n != NULL && n < INT_MAX && true": "",
        "OLD(n) == 4 && OLD(grid)[0] == 1 && OLD(total) == 0 && peek() == 4": "",
    }
    seen, rejected = run([Insertion(each, 32, each, helpers=helpers) for each, helpers in true.items()])
    assert (seen, rejected) == ({each: [1] for each in true}, {})


def test_a_bad_insertion_is_rejected_with_its_cause_and_harms_no_other(run):
    bad = [
        ("unknown > 0", "", "'unknown' undeclared"),
        ("unknown < 0", "", "'unknown' undeclared"),
        ("n >", "", "expected expression"),
        ("BOTH(n)", "", "requires 2 arguments"),
        ("mystery(n)", "", "mystery"),
        ("", "", "empty"),
        ("n); exit(0", "", "brackets"),
        ("n, 1", "", "single expression"),
        ("({ return 0; 1; })", "", "single expression"),
        ("n /* open", "", "brackets"),
        ('1\n#include "x.h"', "", "directive"),
        ('_Pragma("once") 1', "", "_Pragma"),
        ("FORALL(i, n, 1)", "", "two bounds"),
        ("OLD(values[0])", "", "OLD takes"),
        ("n = 1", "", "changes n"),
        ("FORALL(i, 0, 2, values[i]++)", "", "changes values"),
        ("bump()", "", "bump, which has a side effect: it changes total"),
        ("(&bump)() + (n ? peek : bump)()", "", "side effect"),
        ("f(values)", "int f(int *p) { return *p = 0; }", "through a pointer"),
        ("f(&n)", "int f(int *p) { int own, *q = &own; q = p; return *q = 0; }", "through a pointer"),
        ("f(&n)", "int f(int *p) { int own, *q = &own, **r = &q; *r = p; return *q = 0; }", "through a pointer"),
        ("f()", "int g(int *p) { return *p = 0; } int f(void) { int own; return g(&own) + g(grid); }", "a pointer"),
        ("!__builtin_memset(values, 0, 4)", "", "memset"),
        ("f()", "int f(void) { static int calls; return calls++; }", "changes calls"),
        ("f()", "int f(void) { void exit(int); exit(0); }", "calls exit"),
        ("f()", 'int f(void) { asm("nop"); return 1; }', "asm"),
        ("f()", "int f(void) { int g(void) { return 1; } return g(); }", "clang"),
        ("1", "int total = 5;", "only define functions"),
        ("1", "__attribute__((constructor)) void f(void) {}", "__attribute__"),
        ("1", "#define n 0", "directive"),
    ]
    insertions = [Insertion(str(at), 32, each, helpers=helpers) for at, (each, helpers, _) in enumerate(bad)]
    seen, rejected = run([*insertions, Insertion("good", 32, "n == 5")])
    assert seen == {"good": [1]}
    assert [
        (each, rejected[str(at)]) for at, (each, _, cause) in enumerate(bad) if cause not in rejected[str(at)]
    ] == []


def test_a_claim_does_not_make_a_table_look_writable(write):
    source = write('static char name[] = "ab";\nint f(void) {\nreturn name[0];\n}\n')
    assert not load(source, [Insertion("a", 3, "strlen(name) == 2")]).globals["main.c::name"].written


def test_the_digest_follows_everything_but_the_root(write, tmp_path):
    files = {"main.c": '#include "n.h"\nint g(void);\nint f(void) {\nreturn N + g();\n}', "n.h": "#define N 5u"}
    files["g.c"] = "int g(void) { return 1; }"
    source = write(files)
    first = preprocess(source).digest
    moved = type(source)(source.root.rename(tmp_path / "moved"), "main.c")
    assert preprocess(moved).digest == preprocess(write(files | {"other.c": "int h;"})).digest == first
    changed = [
        preprocess(write(files), [Insertion("a", 4, "1")]),
        preprocess(write(files), overrides={"N": 2}),
        preprocess(write(files, bits=32)),
        preprocess(write(files | {"n.h": "#define N 6u"})),
        preprocess(write(files | {"g.c": "int g(void) { return 2; }"})),
    ]
    assert len({first, *(each.digest for each in changed)}) == 6


def test_many_insertions_with_many_bad_ones_take_few_runs(write, monkeypatch):
    source = write(PROGRAM)
    load(source)  # so that gcc has been asked where its headers are
    commands, run = [], sandbox.run
    monkeypatch.setattr(sandbox, "run", lambda command, **rest: commands.append(command[0]) or run(command, **rest))
    bad = ["nope > 0", "n +", "n.field", "missing(n)", "BOTH(n)", "bump()", "n++", "(total = 1)", "values[", "int"]
    predicates = [bad[number // 5 % len(bad)] if number % 5 == 0 else f"n != {number}" for number in range(150)]
    program = load(source, [Insertion(str(number), 12, each) for number, each in enumerate(predicates)])
    assert set(program.rejected) == {str(number) for number in range(0, 150, 5)}
    assert len(program.claims) == 120
    assert commands.count("gcc") <= 4
    assert len(commands) - commands.count("gcc") <= 2
