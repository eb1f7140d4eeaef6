import subprocess
from dataclasses import replace

import pytest

from bot.c.compilation import compilation
from bot.c.load import preprocess
from bot.c.source import Target

FEATURES = """
    #ifndef LEVEL
    #define LEVEL 1
    #endif
    #define VERBOSE (LEVEL > 2 && defined(LOGS))
    int always(void) { return 0; }
    #if VERBOSE
    int verbose(void) { return LEVEL; }
    #elif defined(_WIN32)
    int foreign(void) { return 1; }
    #endif
    #ifdef SIZE
    char sized(void) { char a[SIZE] = {0}; return a[3]; }
    #endif
    """


def aimed(source, *lines):
    return replace(source, target=Target(source.root, source.path, frozenset(lines)))


def assumed(reading):
    return {each.condition: sorted(each.functions) for each in reading.assumptions}


def test_macros_are_chosen_to_compile_the_changed_lines_and_are_conditions_of_what_rests_on_them(write):
    source = write(FEATURES)
    reading = preprocess(source).reading
    assert (reading.assumptions, reading.uncompiled) == ((), ((7, 7), (9, 9), (12, 12)))
    reading = preprocess(aimed(source, 7)).reading
    assert assumed(reading) == {"LEVEL is 3": ["verbose"], "LOGS is 1": ["verbose"]}
    assert (reading.assumptions[0].setting, reading.uncompiled_among([5, 7])) == ('define = ["LEVEL=3"]', [])


@pytest.mark.parametrize(("line", "build"), [(9, {}), (12, {}), (7, {"defines": ("LEVEL=1",)})])
def test_no_system_is_feigned_no_value_invented_and_no_setting_overruled(write, line, build):
    reading = preprocess(aimed(write(FEATURES, **build), line)).reading
    assert (reading.assumptions, reading.uncompiled_among([line])) == ((), [line])


def test_the_portable_branch_is_reached_through_the_switch_that_the_project_offers(write):
    code = """
        #ifdef __GNUC__
        #define HAS_VECTORS
        #endif
        #ifdef NO_SIMD
        #undef HAS_VECTORS
        #endif
        #ifdef HAS_VECTORS
        #define SIMD 1
        #endif
        int sum(void) {
        #ifdef SIMD
            return 1;
        #else
            return 2;
        #endif
        }
        """
    assert assumed(preprocess(aimed(write(code), 14)).reading) == {"NO_SIMD is 1": ["sum"]}


def test_a_header_that_must_follow_another_is_configured_as_its_user_sees_it(write):
    header = "#ifndef OS_H\n#error include os.h first\n#endif\n#if TRACE\nstatic int f(word w) { return w; }\n#endif\n"
    files = {"task.h": header, "os.h": "#define OS_H\ntypedef int word;", "a.c": '#include "os.h"\n#include "task.h"'}
    reading = preprocess(aimed(write(files), 5)).reading
    assert (assumed(reading), reading.unread) == ({"TRACE is 1": ["f"]}, ())


def test_a_header_is_read_through_a_user_that_is_switched_off_by_default(write):
    user = '#if DRIVER\n#define BIT(n) (1 << (n))\n#include "bits.h"\nint f(void) { return RUN; }\n#endif\n'
    reading = preprocess(write({"bits.h": "enum { RUN = BIT(0) };", "driver.c": user})).reading
    assert list(assumed(reading)) == ["DRIVER is 1"]


def test_a_header_that_every_example_brings_is_a_guess_even_where_one_lies_outside_them(write):
    files = {"src/a.c": '#include "conf.h"', "glue/conf.h": ""} | {f"examples/{n}/conf.h": "" for n in "abc"}
    assert list(assumed(preprocess(write(files)).reading)) == ["conf.h is glue/conf.h"]


def test_both_versions_and_linked_files_get_the_configuration_of_the_target(write):
    files = {
        "a.c": "int b(void);\n#ifdef FAST\nint a(void) { return b(); }\n#endif\nint c(void) { return 0; }\n",
        "b.c": "#ifdef FAST\nint b(void) { return 1; }\n#endif\n",
    }
    source = aimed(write(files), 3)
    base = preprocess(replace(source, overlay={"a.c": f"\n\n\n{files['a.c']}"}))
    assert [unit.path for unit in base.units] == ["a.c", "b.c"]
    assert assumed(base.reading) == {"FAST is 1": ["a", "b"]}


def test_a_candidate_that_suits_is_preferred_and_one_that_does_not_is_overruled(write, tmp_path):
    code = """
        #include "conf.h"
        int main(void) { return 0; }
        #if USE_A
        int f(void) { return A_SIZE; }
        #endif
        #if USE_B
        int g(void) { return 2; }
        #endif
        """
    files = {
        "src/a.c": code,
        "examples/one/conf.h": "#ifndef BOARD\n#error name a board\n#endif\n#define USE_A 0\n#define USE_B 0\n",
        "examples/two/conf.h": "#define USE_A 1\n#define A_SIZE 4\n#define USE_B 0\n",
    }
    source = write(files)
    assert "conf.h is examples/two/conf.h" in assumed(preprocess(aimed(source, 4)).reading)
    built = compilation(aimed(source, 7))
    assert list(assumed(built.reading)) == ["BOARD is 1", "USE_B is 1", "conf.h is examples/one/conf.h"]
    before, flags = built.for_shell("$d")
    command = f"d={tmp_path} && {before}gcc {flags} {' '.join(built.files)} -o $d/a.out && nm $d/a.out"
    assert " T g\n" in subprocess.run(command, shell=True, cwd=source.root, capture_output=True, text=True).stdout


def test_a_generated_header_is_a_condition_through_macros_types_and_calls(write):
    code = """
        #include "config.h"
        #ifdef HAVE_NOTHING
        typedef short word;
        #else
        typedef long word;
        #endif
        #define TWICE (2 * HAVE_STDIO_H)
        static int private_flag;
        int by_type(void) { return sizeof(word); }
        int by_macro(void) { return TWICE; }
        int by_call(void) { return by_macro(); }
        int by_writer(void) { return private_flag; }
        int apart(void) { return 1; }
        #if HAVE_NOTHING
        void set(void) { private_flag = 1; }
        #endif
        """
    template = "#undef HAVE_STDIO_H\n#undef HAVE_NOTHING\n#undef HAVE_STRDUP\n"
    reading = preprocess(write({"a.c": code, "config.h.in": template})).reading
    assert list(assumed(reading).values()) == [["by_call", "by_macro", "by_type", "by_writer"]]
    assert reading.generated == (("config.h", "#define HAVE_STDIO_H 1\n"),)


def test_a_port_is_read_with_its_own_header_and_is_not_linked_with_another(write):
    files = {
        "ports/a/port.c": '#include "os.h"\nvoid yield(void);\nint start(void) { yield(); return WIDTH; }',
        "ports/a/macros.h": "#define WIDTH 16",
        "include/os.h": '#include "macros.h"',
        **{f"ports/{port}/macros.h": "#define WIDTH 32" for port in "bc"},
        "ports/b/port.c": "void yield(void) {}",
        "ports/c/port.c": "",
    }
    prepared = preprocess(write(files))
    assert [(unit.constants, prepared.reading.assumptions) for unit in prepared.units] == [({"WIDTH": 16}, ())]
