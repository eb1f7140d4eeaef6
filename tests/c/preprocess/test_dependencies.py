import subprocess
from dataclasses import replace

import pytest

from bot.c import ir
from bot.c.load import load
from bot.c.load_models import load_library
from bot.c.source import Insertion


def with_bodies(program):
    return {key for key, function in program.functions.items() if function.body is not None}


def test_calls_and_variables_are_followed_into_the_files_of_the_same_program(write):
    program = load(
        write(
            {
                "app/main.c": """
                    #include <string.h>
                    int area(int), port(void), usage(void), broken(void), mismatched(int);
                    extern int scale;
                    static int helper(void) { return 1; }
                    int main(void) { return area(helper()) + scale + port() + usage() + broken() + strlen(""); }
                    int other(void) { return mismatched(1); }
                    """,
                "lib/area.c": """
                    #include <assert.h>
                    static int helper(void) { return 2; }
                    int (area)(n) int n; { assert(n > 0); return square(n) * helper(); }
                    int unused(void) { return 0; }
                    int mismatched(char *name) { return 0; }
                    """,
                "lib/square.c": "int\nsquare(int n)\n{\n  return n * n;\n}",
                "lib/scale.c": "int first, scale = 7;",
                "lib/strlen.c": "unsigned long strlen(const char *s) { return 9; }",
                "lib/broken.c": "int broken(void) { return nope; }",
                "linux/port.c": "int port(void) { return 1; }",
                "mac/port.c": "int port(void) { return 2; }",
                "tool/main.c": "int usage(void) { return 1; }\nint main(void) { return 0; }",
            }
        )
    )
    assert [unit.path for unit in program.units] == ["app/main.c", "lib/area.c", "lib/scale.c", "lib/square.c"]
    statics = {"app/main.c::helper", "lib/area.c::helper"}
    assert with_bodies(program) == {"main", "other", "area", "square", "mismatched", *statics}
    assert program.globals["scale"].initializer[0].value.value == 7
    assert [(claim.function, claim.at) for claim in program.claims] == [("area", ir.Location("lib/area.c", 3, 24))]
    assert "does not match its definition" in program.functions["other"].body[0].value.what


def test_a_library_is_not_linked_to_one_users_idea_of_its_hooks(write):
    files = {
        "src/lib.c": "int f(void) { return clock_hook() + log_hook() + port() + mocked(); }",
        "tests/hooks.c": "int clock_hook(void) { return 0; }",
        "src/mock_io.c": "int mocked(void) { return 0; }",
        "app/main.c": "int log_hook(void) { return 0; }\nint main(void) { return f(); }",
        "src/port.c": "int port(void) { return 1; }",
        "src/arm/port.c": "int port(void) { return 2; }",
    }
    assert with_bodies(load(write(files))) == {"f"}
    files["compile_commands.json"] = '[{"file": "src/arm/port.c", "arguments": ["cc"]}]'
    assert [unit.path for unit in load(write(files)).units] == ["src/lib.c", "src/arm/port.c"]


def test_a_focus_reads_only_what_the_changed_lines_touch(write):
    source = write("""
        #define STEP 1
        static int limit = 5, seen, *alias, table[2] = {1, 2}, spare[2];
        static int leaf(void) { return limit + seen + table[0] + spare[0] + STEP; }
        static int changed(void) { return leaf(); }
        static int (*const handlers[])(void) = {changed};
        int entry(void) { return handlers[0](); }
        int apart(void) { (seen) += limit + table[1]; alias = spare; return leaf(); }
        int claimed(void) {
            return 0;
        }
        """)
    program = load(source, [Insertion("a", 9, "1")], focus_lines={4})
    assert with_bodies(program) == {"main.c::leaf", "main.c::changed", "entry", "claimed"}
    assert program.calls["apart"] == ("main.c::leaf",)
    assert {each.c_name for each in program.globals.values() if each.written} == {"seen", "spare"}
    assert "apart" in with_bodies(load(source, focus_lines={1}))


def test_the_library_keeps_its_intrinsics_and_is_read_back_from_its_cache(write, tmp_path):
    code = "void __fb_halt(void);\nvoid __builtin_trap(void) { __fb_halt(); }"
    paths, cache = [write(code).root / "main.c"], tmp_path / "cache"
    fresh, cached = load_library(paths, 64, cache), load_library(paths, 64, cache)
    assert cached.functions["__builtin_trap"] == fresh.functions["__builtin_trap"]
    assert (cached.calls["__builtin_trap"], cached.functions["__builtin_trap"].at.path) == (("__fb_halt",), "<libc>")
    (stored,) = cache.iterdir()
    stored.write_text("{")
    assert "__builtin_trap" in load_library(paths, 64, cache).functions
    write("void abort(void) {}")
    assert list(load_library(paths, 64, cache).functions) == ["abort"]


def test_what_no_run_gets_to_is_not_compiled_but_still_counts(write, tmp_path):
    source = write(
        """
        #include <assert.h>
        static int seen, kept;
        int absent(void);
        static int listed(void) { return 3; }
        int (*table[])(void) = {listed};
        int apart(void) {
            assert(absent());
        """
        + "\n" * 20
        + """
            return seen++;
        }
        int awkward(void) { return sizeof "*/"; }
        int main(void) { return seen + kept + table[0]() + __builtin_LINE(); }
        """
    )
    program = load(source, focus_lines={32})
    assert with_bodies(program) == {"main", "main.c::listed"}
    assert (program.calls["apart"], program.functions["apart"].end_line) == (("absent",), 30)
    assert (program.globals["main.c::seen"].written, program.globals["main.c::kept"].written) == (True, False)
    (tmp_path / "unit.i").write_text(program.units[0].text)
    subprocess.run(["gcc", "unit.i"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"], check=False).returncode == 3 + 32


def test_assembly_that_was_not_read_may_write_what_its_strings_name(write):
    source = write('static int n;\nint get(void) { return n; }\nvoid set(void) { __asm__("nop\\n\\tincl n"); }')
    assert load(source, focus_lines={2}).globals["main.c::n"].written


def test_an_edit_to_another_file_is_seen_by_the_next_load(write):
    source = write({"a.c": "int g(void);\nint f(void) { return g(); }", "b.c": "int h(void) { return 1; }"})
    assert with_bodies(load(source)) == {"f"}
    write({"b.c": "int g(void) { return 12; }"})
    assert with_bodies(load(source)) == {"f", "g"}
    assert with_bodies(load(replace(source, overlay={"b.c": ""}))) == {"f"}


@pytest.mark.parametrize(
    ("line", "read"), [(1, {"version"}), (2, set()), (3, {"width"}), (4, {"uses"}), (5, {"version"})]
)
def test_a_changed_macro_type_or_prototype_reads_only_its_users(write, line, read):
    code = """
        #define MINOR 2
        #define UNUSED 1
        typedef long word;
        int other(void);
        static const int minor = MINOR;
        int version(void) { return minor; }
        int width(void) { return sizeof(word); }
        int uses(void) { return other(); }
        """
    functions = load(write(code), focus_lines={line}).functions
    assert {name for name, function in functions.items() if function.body is not None} == read
