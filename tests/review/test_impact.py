import pytest

from bot.review.impact import changed_names, lines_using

HEADER = """\
#define STEP 2
#define SIZE 8
struct ring { int slots[SIZE]; };
static int next(int i);
static int next(int i) { return i + STEP; }
static int skip(int i) { return next(next(i)); }
static int apart(void) { return 0; }
static int listed(void) { return 1; }
static int (*const table[])(void) = {listed};
"""
OTHER = "#define HOP(i) skip(i)\n#define STAY(i) (i)\n"


@pytest.mark.parametrize(
    ("old", "new", "names"),
    [
        ("return 0;", "return 0; /* why */", set()),
        ("return 0;", "return 2;", {"apart"}),
        ("i + STEP", "i - STEP", {"next", "skip", "HOP"}),
        ("STEP 2", "STEP 3", {"STEP", "next", "skip", "HOP"}),
        ("static int apart(void) { return 0; }", "", {"apart"}),
        ("SIZE 8", "SIZE 9", {"SIZE", "ring"}),
        ("int slots", "char slots", {"ring"}),
        ("return 1;", "return 2;", {"listed", "table"}),
        ("#define STEP", "#include <limits.h>\n#define STEP", None),
        ("{listed};", "{listed};\nROW(1) ROW(2)", None),
    ],
)
def test_a_change_reaches_what_names_it_and_an_include_reaches_everything(old, new, names):
    assert changed_names([(HEADER, HEADER.replace(old, new))], [OTHER]) == names


def test_a_macro_that_another_header_tests_reaches_what_stands_under_the_test():
    assert changed_names([("#define A 1\n", "#define A 2\n")], ["#if A > 1\ntypedef long id;\n#endif\n"]) == {"A", "id"}


def test_lines_are_found_by_whole_words():
    assert lines_using({"a.c": "hop();\nhopper();\nx = hop;", "b.c": "shop();"}, {"hop"}) == {
        "a.c": {1, 3},
        "b.c": set(),
    }
