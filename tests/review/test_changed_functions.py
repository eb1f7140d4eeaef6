"""Which functions a change alters, and on which lines."""

from contextlib import closing

import pytest

from bot.config import Config
from bot.outcome import Place
from bot.review.changed_functions import compare
from bot.review.git.diff import Diff
from bot.review.git.export import exported
from bot.review.git.repository import Repository
from bot.review.selection import select
from bot.review.versions import Versions
from bot.verify.request import Options

HEADER = """\
#define STEP 2
#define TWICE(n) ((n) * STEP)
enum colour { RED, GREEN, BLUE };
typedef unsigned char small;
struct box { int width; int height; char name[8]; };
void note(const char *file, int line);
static inline int half(int n) { return n / 2; }
"""
LIBRARY = """\
#include "lib.h"
#include <assert.h>
static const int primes[] = {2, 3,
                             5};
int doubled(int n) { return TWICE(n); }
int is_green(int colour) { return colour == GREEN; }
int is_red(int colour) { return colour == RED; }
int cut(int n) { small kept = n; return kept; }
int area(const struct box *box) { return box->width * box->height; }
int initial(const struct box *box) { return box->name[0]; }
int prime(int n) { return primes[n & 1]; }
int quarter(int n) { return half(half(n)); }
int logged(int n)
{
    note(__FILE__, __LINE__);
    assert(n != 3);
    n += 1;
    n *= 5;
    return n;
}
"""
BASE = {"lib.h": HEADER, "lib.c": LIBRARY}


@pytest.fixture
def compared(pull):
    def run(change, base=BASE):
        with closing(Repository(pull(base, change).root)) as repository:
            diff = Diff(repository, repository.resolve("main"), repository.resolve("HEAD"))
            with exported(diff, None) as folders:
                return compare(Versions(diff, folders, Config().build), select(diff, folders, Config()), Options())

    return run


def by_name(comparison):
    return {each.change.function: each.change for each in comparison.functions}


def test_comments_layout_a_new_name_and_moved_lines_change_nothing(compared):
    moved = "/* One\n   more */\n\n" + LIBRARY.replace("n += 1;", "n\n+= 1; // why").replace("TWICE(n)", "((n) * STEP)")
    comparison = compared(
        {"lib.c": None, "renamed.c": moved, "lib.h": HEADER.replace("char name", "int more; char name")}
    )
    assert (comparison.functions, comparison.focus["renamed.c"]) == ((), frozenset())


def test_a_macro_an_enum_a_type_a_member_and_a_table_change_their_users(compared):
    header = HEADER.replace("STEP 2", "STEP 3").replace("RED, ", "RED, AMBER, ").replace("unsigned char", "short")
    changes = by_name(compared({"lib.h": header.replace("[8]", "[4]"), "lib.c": LIBRARY.replace(" 5}", " 7}")}))
    assert {name: (change.changed_lines, change.origin) for name, change in changes.items()} == {
        "doubled": ((5,), Place("lib.h", 1)),
        "is_green": ((6,), Place("lib.h", 3)),
        "cut": ((8,), Place("lib.h", 4)),
        "initial": ((10,), Place("lib.h", 5)),
        "prime": ((11,), Place("lib.c", 4)),
    }


def test_a_deletion_counts_on_the_next_line_and_a_headers_function_is_listed_once(compared):
    comparison = compared({"lib.c": LIBRARY.replace("    n += 1;\n", ""), "lib.h": HEADER.replace("n / 2", "n >> 1")})
    logged, half = comparison.functions
    assert (logged.key, logged.change.changed_lines, logged.base_lines) == (("lib.c", "logged"), (17,), {17})
    assert (half.key, half.change.related, half.change.origin) == (("lib.h", "half"), ("quarter",), None)
    assert comparison.focus["lib.c"] == {12, 17}


def test_new_removed_and_moved_functions_and_none_of_a_tests(compared):
    cut, prime = LIBRARY.split("\n")[7], LIBRARY.split("\n")[10]
    change = {
        "lib.c": LIBRARY.replace(cut, "").replace(prime, ""),
        "more.c": f'#include "lib.h"\n{cut}\nint fresh(void) {{ return 1; }}\n',
        "tests/check.c": "int main(void) { return 0; }\n",
    }
    assert {name: each.status for name, each in by_name(compared(change)).items()} == {
        "prime": "removed",
        "fresh": "new",
    }


def test_lines_that_no_configuration_compiles_are_named(compared):
    text = "int f(int n)\n{\n#if 0\n    n += 1;\n#endif\n    return n;\n}\n"
    comparison = compared({"f.c": text.replace("+= 1", "+= 2")}, {"f.c": text})
    assert [(each.path, each.lines) for each in comparison.unchecked] == [("f.c", (4,))]
    assert "not compiled" in by_name(comparison)["f"].reason


def test_a_changed_macro_that_nothing_expands_is_not_checked(compared):
    macro = "#define PUSH(list, x) \\\n    ((list).items[(list).count++] = (x))\n"
    comparison = compared({"vec.h": macro.replace("(list).count++", "++(list).count")}, {"vec.h": macro})
    assert [(each.path, each.lines) for each in comparison.unchecked] == [("vec.h", (2,))]
