from dataclasses import replace

from bot.c.outline import FEW_FUNCTIONS, Loop, ReturnStatement, compile_error, outline

FILES = {
    "main.c": """
        #include "limit.h"
        static size total;
        static size sum(const int values[],
                        size count)
        {
            size i;
            for (i = 0; i < count && i < LIMIT; i++) {
                int value = values[i];
                total += value;
            }
            do total--; while (total > LIMIT);
            return total + LIMIT;
        }
        void reset(void) { sum(0, 0); return; }
        """,
    "limit.h": 'typedef unsigned long size;\n#define BASE 010\n#define LIMIT (BASE * 2)\n#define NAME "x"',
}


def test_functions_are_described_as_written(write):
    found = outline(write(FILES, standard="c89"))
    first, second = found.functions
    assert (first.name, first.line, first.body_line, first.end_line, first.static) == ("sum", 3, 5, 13, True)
    assert [(each.name, each.type.spelling, each.declared) for each in first.parameters] == [
        ("values", "const int *", "const int[]"),
        ("count", "unsigned long", "size"),
    ]
    assert first.returns == (ReturnStatement(12, "total + LIMIT"),)
    assert first.loops == (
        Loop("for", 7, 10, "i < count && i < LIMIT", 8, 11),
        Loop("do", 11, 11, "total > LIMIT", None, 12),
    )
    scopes = {point.line: [name.name for name in point.scope][2:] for point in first.points}
    assert scopes == {6: [], 7: ["i"], 8: ["i"], 9: ["i", "value"], 10: ["i", "value"], 11: ["i"], 12: ["i"], 13: ["i"]}
    assert (first.globals, second.calls, second.points) == (("total",), ("sum",), ())
    assert (found.constants, found.includes, found.c89) == ({"BASE": 8, "LIMIT": 16}, ("limit.h",), True)
    assert found.function_at(9) is first


def test_a_compile_error_is_gccs_for_the_text_as_written(write):
    source = write({"src/a.c": "int a;"})
    assert compile_error(source) is None
    broken = replace(source, overlay={"src/a.c": "#include <stdio.h>\nint f(void) { return   EOF +   nope; }"})
    assert compile_error(broken).startswith("src/a.c:2:32: error: 'nope' undeclared")


def test_a_focus_describes_in_full_only_what_is_near_it(write):
    def function(name, value):
        return f"int {name}(int n)\n{{\n    while (n > LIMIT)\n        n--;\n    return {value};\n}}\n"

    near = function("callee", "n") + function("changed", "callee(n)") + function("caller", "changed(LIMIT)")
    source = write("#define LIMIT 3\n" + near + "".join(function(f"far{n}", "caller(n)") for n in range(FEW_FUNCTIONS)))
    whole, focused = outline(source), outline(source, focus_lines={10})
    assert focused.functions[:3] == whole.functions[:3]
    assert focused.functions[2].returns == (ReturnStatement(18, "changed(LIMIT)"),)
    assert focused.functions[3:] == tuple(replace(far, returns=(), loops=(), points=()) for far in whole.functions[3:])
