"""The IR must mean what gcc's code does. Each program asserts what C says of it; gcc and the checkers must agree."""

import subprocess
from pathlib import Path

import pytest

from bot.c import ir
from bot.c.ir.codec import program_from
from bot.c.ir.walk import walk
from bot.c.load import load
from bot.c.lowering.linker import Linker
from bot.c.lowering.statements import Statements
from bot.c.source import Source
from bot.verify.engine import verify
from bot.verify.request import Options, Request

PROGRAMS = Path(__file__).with_name("programs")


def refusals(function):
    return [node.what for node in walk(function.body) if isinstance(node, ir.Unsupported)]


@pytest.mark.parametrize("name", sorted(path.name for path in PROGRAMS.glob("*.c")))
def test_what_holds_when_compiled_is_proved(name, tmp_path):
    subprocess.run(["gcc", "-std=gnu17", "-w", PROGRAMS / name, "-o", tmp_path / "run", "-lm"], check=True)
    subprocess.run([tmp_path / "run"], check=True)
    result = verify(Request(Source(PROGRAMS, name)), Options(budget=300))
    assert len(result.assertions) == (PROGRAMS / name).read_text().count("assert(")
    assert [(each.line, each.status, each.reason) for each in result.assertions if each.status != "verified"] == []


def test_what_we_cannot_follow_spoils_only_its_own_function(write):
    doubtful = {
        "assembly": ('__asm__("nop");', "inline assembly"),
        "computed": ("void *p = &&out; goto *p; out:;", "computed goto"),
        "generic": ("struct { unsigned f : 3; } s = {1}; n = _Generic(s.f, unsigned: 1, default: 2);", "bit-field"),
        "extended": ("long double x = n; n = x / 2;", "long double"),
        "complex": ("_Complex double z = n; n = __real__ z;", "omplex"),
        "vector": ("int v __attribute__((vector_size(16))) = {1}; v += v;", "vector"),
        "atomic": ("struct { int x, y; } a, b; __atomic_load(&a, &b, 0);", "an atomic operation on"),
        "nested": ("int inner(void) { return n; } n = inner();", "clang"),
        "escaping": ("n = ({ if (n) return 1; 2; });", "jump out"),
        "wide": ("struct { unsigned long f : 40; } s = {1}; n = s.f << 39;", "bit-field"),
        "stretchy": ("struct { int a[n]; } s; s.a[0] = 1;", "clang"),
        "overridden": ("struct p { int x, y; } p = {1, 2}, q[1] = {p, [0].y = 3};", "overrides"),
    }
    functions = [f"int {name}(int n) {{ {code} return n; }}" for name, (code, _) in doubtful.items()]
    program = load(write("\n".join([*functions, "int plain(int n) { return n + 1; }"])))
    for name, (_, reason) in doubtful.items():
        assert reason in " ".join(refusals(program.functions[name])), name
    assert program.functions["plain"].body
    assert not refusals(program.functions["plain"])


def test_a_function_that_clang_misses_still_counts(write):
    program = load(
        write("""
        #include <assert.h>
        static int state;
        static int helper(int n) { assert(n > 0); return state; }
        _Decimal64 odd(_Decimal64 d) { state = helper(0); assert(d > 0); return d; }
        int use(void) { return helper(1); }
        """)
    )
    assert [claim.function for claim in program.claims] == ["main.c::helper", "odd"]
    assert "main.c::helper" in program.calls["odd"]
    assert refusals(program.functions["odd"])
    assert program.globals["main.c::state"].written


def test_names_of_the_program(write):
    program = load(
        write("""
        #include <stdio.h>
        #include <stdlib.h>
        static int table[2] = {1, 2}, counter, lent;
        extern int elsewhere;
        _Noreturn void die(void);
        void fine(void (*handler)(void) __attribute__((noreturn)));
        static int hidden(void) { return table[1] + counter++; }
        int (*hook)(void) = hidden;
        int main(void) { if (scanf("%d", &lent) < elsewhere) exit(1); fine(0); die(); }
        """)
    )
    assert program.system_functions == {"scanf", "exit"}
    assert program.noreturn == {"exit", "die"}
    assert program.address_taken == {"main.c::hidden"}
    assert {each.c_name for each in program.globals.values() if each.written} == {"counter", "lent"}
    assert program.globals["elsewhere"].initializer is None


def test_reserved_names_are_ordinary_in_a_users_file(write):
    program = load(
        write("""
        #define JOIN(a, b) a##b
        int main(void) { __fb_claim(0, 1); JOIN(__f, b_assume)(0); __CPROVER_assume(0); __ESBMC_assume(0); }
        """)
    )
    assert program.claims == ()
    assert [name.startswith("__user_") for name in program.calls["main"]] == [True] * 4


def test_a_32_bit_target_has_its_own_sizes(write):
    program = load(
        write("#include <stdio.h>\n#include <stdint.h>\nlong f(intptr_t a, int64_t b) { return a; }", bits=32)
    )
    function = program.functions["f"]
    assert (program.pointer_size, function.result.size, [each.type.size for each in function.parameters]) == (
        4,
        4,
        [4, 8],
    )


def test_the_unit_counts_trips_for_each_entry_to_a_loop(write, tmp_path):
    program = load(
        write("""
        int main(void) {
            int i, j = 0;
            for (i = 1; i < 3; i++)
                for (j = 0; j < i; j++) continue;
            if (i) do j++; while (0); else return 1;
            if (i) do j++; while (j < 4); else return 1;
        }
        """)
    )
    (tmp_path / "unit.i").write_text(program.units[0].text)
    (tmp_path / "hook.c").write_text(
        '#include <stdio.h>\nvoid __fb_trip(int loop, unsigned long count) { printf("%d:%lu ", loop, count); }'
    )
    subprocess.run(["gcc", "unit.i", "hook.c"], cwd=tmp_path, check=True)
    assert [loop.line for loop in program.loops] == [3, 4, 6]
    assert subprocess.check_output(tmp_path / "a.out", text=True) == "0:1 1:1 0:2 1:1 1:2 2:1 "


def test_a_fault_in_lowering_costs_only_its_function(monkeypatch):
    def broken(*arguments):
        raise ValueError

    monkeypatch.setattr(Statements, "_switch", broken)
    text = '# 1 "a.c"\nint seen; int odd(int n) { switch (n) { case 1: seen = 1; } return n; }\n'
    text += "int plain(int n) { return seen; }"
    program = program_from(Linker([{"path": "a.c", "text": text, "flags": [], "skipped": []}]).link(False), "a.c", 8)
    assert refusals(program.functions["odd"]) == ["code that it failed to read (ValueError)"]
    assert not refusals(program.functions["plain"])
    assert program.globals["seen"].written
