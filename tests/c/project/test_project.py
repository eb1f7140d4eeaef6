import json
from dataclasses import replace

import pytest

from bot.c import project
from bot.c.load import load
from bot.c.outline import compile_error
from bot.c.project.flags import flags_for
from bot.c.source import Source
from bot.errors import InputError


def test_the_root_is_the_repository_or_what_the_file_needs(write):
    root = write(
        {"a/src/x.c": "", "a/include/x.h": "", "b/deep/y.c": '#include "../y.h"', "b/y.h": "", "c/z.c": ""}
    ).root
    assert [project.find_root(root / path) for path in ("a/src/x.c", "b/deep/y.c", "c/z.c")] == [
        root / n for n in "abc"
    ]
    (root / ".git").mkdir()
    assert project.find_root(root / "c/z.c") == root


def test_listing_and_vendored_folders(write):
    root = write({"a.c": "", ".hidden/b.c": "", "third_party/c.h": "", "notes.txt": ""}).root
    assert project.c_files(root) == ["a.c", "third_party/c.h"]
    assert project.c_files(root, "third_party") == ["third_party/c.h"]
    assert [project.is_vendored(path) for path in ("x/vendor/a.c", "deps/a.c", "vendors.c")] == [True, True, False]


def test_include_folders_are_found_and_never_shadow_the_c_library(write):
    program = load(
        write(
            {
                "app/src/main.c": """
                    #include <string.h>
                    #include <api/api.h>
                    #include "config.h"
                    #define QUOTE(x) #x
                    #include QUOTE(late.h)
                    """,
                "include/api/api.h": "#define API 1",
                "include/string.h": "#error a stand-in for another system",
                "app/config/config.h": "#define NEAR 1",
                "other/config.h": "#define FAR 1",
                "app/late/late.h": "#define LATE 1",
            }
        )
    )
    assert program.constants == {"API": 1, "NEAR": 1, "LATE": 1}
    assert "app/config" in program.units[0].preprocessor_flags


def test_a_header_with_several_candidates_is_chosen_until_a_setting_settles_it(write):
    files = {"main.c": '#include "config.h"', "linux/config.h": "#define A 1", "mac/config.h": "#define A 2"}
    program = load(write(files))
    assert program.constants == {"A": 1}
    assert [(each.condition, each.setting) for each in program.reading.assumptions] == [
        ("config.h is linux/config.h", 'include = ["linux"]')
    ]
    program = load(write(files, includes=("mac",)))
    assert (program.constants, program.reading.assumptions) == ({"A": 2}, ())


def test_a_name_that_the_build_defines_costs_only_the_code_that_uses_it(write):
    files = {"main.c": "int version(void) { return MAJOR; }\nint one(void) { return 1; }"}
    assert "'MAJOR' undeclared" in compile_error(write(files))
    program = load(write(files | {"config.h.in": "#define MAJOR @MAJOR@"}))
    assert "MAJOR, which only the project's build defines" in repr(program.functions["version"].body)
    assert program.functions["one"].body[0].value.value == 1


def test_compile_commands_from_another_machine_give_only_harmless_flags(write):
    command = (
        "cc -I../inc -I /etc -isystem ../../outside -DSIZE=4 '-DNAME=\"a b\"' -std=c99 -funsigned-char "
        "-fwrapv -fno-wrapv -fplugin=evil.so -o out -MF deps -B. @more -specs=x -Wp,-MD,x "
        "-include ../inc/first.h -c ../src/a.c"
    )
    entry = {"directory": "/elsewhere/project/build", "file": "../src/a.c", "command": command}
    files = {"src/a.c": "char c[SIZE + FIRST];", "inc/first.h": "#define FIRST 1", "src/new.c": ""}
    source = write(files | {"build/compile_commands.json": json.dumps([entry]).encode("utf-16")})
    unit = load(source).units[0]
    assert unit.flags == ("-std=c99", "-funsigned-char")
    assert unit.preprocessor_flags == ("-DSIZE=4", '-DNAME="a b"', "-I", "inc", "-include", "inc/first.h")
    assert project.standard_of(replace(source, path="src/new.c")) == "c99"


@pytest.mark.parametrize(
    ("files", "build", "cause"),
    [
        ({"compile_commands.json": "[{"}, {}, "compile_commands.json is not a list"),
        ({"compile_commands.json": "[{}]"}, {}, "lacks 'file'"),
        ({}, {"standard": "c++17"}, "not a C standard"),
        ({}, {"defines": ("-fplugin=x",)}, "not a macro definition"),
    ],
)
def test_bad_flags_are_named(write, files, build, cause):
    with pytest.raises(InputError, match=cause):
        flags_for(write({"main.c": ""} | files, **build))


@pytest.mark.parametrize(
    ("code", "standard"),
    [
        ("main(argc) { int restrict = 1; return restrict; }", None),
        ("int main(void) { bool b = true; int *p = nullptr; [[maybe_unused]] int n = 1'000; out: }", None),
        ('int main(void) { static_assert(true, ""); typeof(1) n = 0b1; return n; }', "c23"),
        (
            "#define _GNU_SOURCE\n#include <math.h>\n#include <stdlib.h>\n"
            "int main() <% int é<:1:> = <%0%>; return *é; %>",
            None,
        ),
    ],
    ids=["c89", "c23 unannounced", "c23", "gnu"],
)
def test_old_and_new_c_is_read(write, code, standard):
    assert "Unsupported" not in repr(load(write(code, standard=standard)).functions["main"].body)


def test_a_build_file_that_asks_for_c89_is_noticed(write):
    assert project.standard_of(write({"src/a.c": ""})) is None
    assert project.standard_of(write({"src/a.c": "", "Makefile": "CFLAGS = -Wall -ansi"})) == "c89"


def test_nothing_outside_the_project_is_read(write, tmp_path):
    secret = tmp_path / "secret.h"
    secret.write_text("hunter2 hunter2")
    root = write({"main.c": "", ".git/config": "hunter2 hunter2"}).root
    (root / "link.h").symlink_to(secret)
    (root / "link.c").symlink_to(secret)
    names = (f'"{secret}"', '"../secret.h"', '"link.h"', '".git/config"', "NAME")
    messages = [compile_error(write(f"#define NAME <{secret}>\n#include {name}")) for name in names]
    messages += [compile_error(Source(root, path)) for path in ("link.c", "../secret.h")]
    assert [message for message in messages if "outside the project" not in message or "hunter2" in message] == []
    assert compile_error(write('#if 0\n#include "link.h"\n#endif')) is None


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ('#include "main.c"', "nested more than 200 deep"),
        (f"int x = {'(' * 300}1{')' * 300};", "nests brackets more than 256 deep"),
        (f'#define A "{"x" * 4000}"\n#define T(x) x x x x x x x x x x\nchar *s = T(T(T(T(A))));', "too large"),
    ],
    ids=["includes", "brackets", "expansion"],
)
def test_limits_are_stated(write, code, cause):
    assert cause in compile_error(write(code))


def test_constants_can_be_given_new_values_of_the_same_type(write):
    files = {
        "main.c": '#include "n.h"\nchar a[N + M];\nlong f(void) { return a[0] + N; }',
        "n.h": "#define N \\\n 100ul",
    }
    program = load(write(files, defines=("M=50",)), overrides={"N": 3, "M": 1})
    assert (program.globals["a"].type.size, program.constants) == (4, {"M": 1, "N": 3})
    assert "3ul" in program.units[0].text


def test_a_change_reaches_the_files_that_include_or_call_it(write):
    root = write(
        {
            "inc/base.h": "",
            "inc/top.h": '#include "base.h"\nint top(void);',
            "src/top.c": '#include "top.h"\nint low(void);\nint top(void) { return low(); }',
            "src/low.c": '#include "gone.h"\nstatic int same;\nint low(void) { return 1; }',
            "src/main.c": "int main(void) { return top(); }",
            "tool/base.h": "",
            "tool/main.c": '#include "base.h"\nstatic int same;\nint main(void) { return same; }',
        }
    ).root
    assert project.files_including(root, "inc/base.h") == ["src/top.c"]
    assert project.files_affected_by(root, ["tool/base.h", "src/gone.h", "x.md"]) == [
        "tool/base.h",
        "src/low.c",
        "tool/main.c",
    ]
    assert project.files_using(root, ["src/low.c"]) == ["src/main.c", "src/top.c"]


def test_a_change_reaches_the_files_that_include_a_link_to_it(write):
    root = write({"src/real.h": "", "tool/use.c": '#include "../inc/link.h"\n'}).root
    (root / "inc").mkdir()
    (root / "inc/link.h").symlink_to("../src/real.h")
    assert project.files_including(root, "src/real.h") == ["tool/use.c"]
