import subprocess

import pytest

from bot.c.load import load, preprocess
from bot.c.outline import compile_error
from bot.c.source import Insertion

CODE = """
    #include <wk/widget.h>
    #if WK_AT_LEAST(2)
    #error too new
    #endif
    struct app { struct wk_timer timer; wk_handle handle; WK_LIST(app) link; char name[WK_MAX]; uint8_t count; };
    static int limit;
    static int limit = WK_MAX;
    static const struct app first = {1, 2};
    static const char text[] = {
    #include "text.inc"
    0};
    WK_API int count(struct app *app, wk_window *window) {
        return app->count + (window != NULL);
    }
    int calls(void) {
        return wk_open("*/");
    }
    int calls_too(void) { return wk_open(""); }
    int by_value(void) { wk_handle h; return sizeof h; }
    int member(struct app *app) { return sizeof app->timer; }
    int lost_member(struct app *app) { return app->name[0]; }
    int lost_value(void) { return limit; }
    int positional(void) { return first.count; }
    int table(void) { return text[0]; }
    int caller(void) { return calls(); }
    WK_TEST(suite, one) { count(0, 0); }
    int last(int n) {
        return n;
    }
    """


def test_a_missing_header_costs_only_the_functions_that_need_it(write):
    insertions = [Insertion("lost", 16, "1"), Insertion("kept", 28, "n == n")]
    program = load(write(CODE), insertions)
    unread = {each.function: each.reason for each in program.reading.unread}
    lost = "calls calls_too by_value member lost_member lost_value positional table WK_TEST"
    assert list(unread) == lost.split()
    assert unread["calls"] == "it needs wk_open, and wk/widget.h and text.inc are missing"
    assert {name for name, each in program.functions.items() if each.body is not None} == {"count", "caller", "last"}
    assert [(claim.key, claim.function, claim.at.line) for claim in program.claims] == [("kept", "last", 28)]
    assert program.rejected == {"lost": f"its function was not read: {unread['calls']}"}
    assert (program.functions["last"].at.line, program.reading.assumptions[0].functions) == (27, {"count"})
    compiled = subprocess.run(["gcc", "-fsyntax-only", "-xcpp-output", "-"], input=program.units[0].text.encode())
    assert compiled.returncode == 0


@pytest.mark.parametrize(
    ("files", "advice"),
    [
        ({}, "Install the library"),
        (
            {".gitmodules": "[submodule]\n path = deps/widgets\n"},
            "the submodule deps/widgets, which is not checked out",
        ),
        ({"Makefile": "widget.h: widget.y\n\tyacc widget.y\n"}, "The build makes widget.h"),
    ],
)
def test_a_file_of_which_nothing_is_left_is_refused_with_advice_that_fits(write, files, advice):
    error = compile_error(write({"main.c": '#include "widget.h"\nint main(void) { return wk_run(); }'} | files))
    assert error.startswith("main.c:1: the header widget.h was not found.")
    assert advice in error


@pytest.mark.parametrize("other", [{"config.h.in": ""}, {"examples/a/config.h": "", "examples/b/config.h": "int b;"}])
def test_a_mistake_of_the_author_is_still_an_error_under_a_guessed_header(write, other):
    code = '#include "config.h"\nint fine(void) { return 0; }\nint broken(void) { return 1 }'
    assert "main.c:3:28: error: expected ';'" in compile_error(write({"main.c": code} | other, configure=False))


def test_a_file_of_which_nothing_compiles_in_a_chosen_configuration_says_why(write):
    files = {"main.c": '#include "conf.h"\nint f(void) { return board_id(); }', "examples/a/conf.h": ""}
    assert compile_error(write(files)).startswith("main.c:2: f cannot be read: it needs board_id")


def test_a_header_that_is_only_asked_after_is_not_stood_in_for(write):
    code = "#if __has_include(<optional.h>)\n#include <optional.h>\n#endif\nint f(void) { return 0; }"
    assert preprocess(write(code)).reading.assumptions == ()
