from bot.c import ir
from bot.c.library import load_library
from bot.c.load import load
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
