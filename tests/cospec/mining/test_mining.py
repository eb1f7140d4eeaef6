import pytest

from bot.c.load import load
from bot.c.source import Source
from bot.cospec.mining import mine
from bot.cospec.mining.miner import MAX_CANDIDATES, MORE_WITHOUT_RUNS
from bot.verify.request import Options, Request

PROGRAM = """\
#include <stdio.h>
#define MAX_ITEMS 6
#define MAX_GRADE 6
struct item { int weight; char mark; };

static char mark_of(int grade)
{
    char mark = grade > 3 ? 'P' : 'F';
    return mark;
}

static int lightest(const struct item items[], int from, int n)
{
    int best = from;
    for (int i = from + 1; i < n; i++) {
        if (items[i].weight < items[best].weight)
            best = i;
    }
    return best;
}

static void sort(struct item items[], int n)
{
    for (int i = 0; i < n; i++) {
        int at = lightest(items, i, n);
        struct item kept = items[i];
        items[i] = items[at];
        items[at] = kept;
    }
}

int main(void)
{
    struct item items[MAX_ITEMS];
    int n, grade;
    if (scanf("%d", &n) != 1 || n < 1 || n > MAX_ITEMS)
        return 1;
    for (int i = 0; i < n; i++) {
        if (scanf("%d %d", &items[i].weight, &grade) != 2 || grade < 1 || grade > MAX_GRADE)
            return 1;
        items[i].mark = mark_of(grade);
    }
    sort(items, n);
    return 0;
}
"""

LIBRARY = """\
#include <stdlib.h>
#define SIZE 16
static int issued, limit;

int find(const int *values, int n, int key)
{
    int at = -1;
    for (int i = 0; i < n; i++) {
        if (values[i] == key)
            at = i;
    }
    return at;
}

int largest(const int *values, size_t n)
{
    int best = values[0];
    for (size_t i = 1; i < n; i++) {
        if (values[i] > best)
            best = values[i];
    }
    return best;
}

void fill(char name[SIZE], int seed)
{
    int end = seed > 0 ? 7 : seed;
    for (int i = 0; i < end; i++)
        name[i] = 'x';
    name[end] = '\\0';
    issued = seed;
}

void issue(void)
{
    if (issued < limit)
        issued++;
}

void *must_allocate(size_t size)
{
    void *block = malloc(size);
    while (!block && size > 1)
        block = malloc(size /= 2);
    return block;
}
"""


def mined(folder, text, budget=200, **more):
    (folder / "code.c").write_text(text)
    source = Source(folder, "code.c")
    candidates = mine(Request(source, **more), Options(budget=budget))
    assert load(source, tuple(candidate.insertion for candidate in candidates)).rejected == {}
    assert all(candidate.insertion.speculative for candidate in candidates)
    return {(each.insertion.line, each.insertion.predicate): each.sentence for each in candidates}


@pytest.fixture(scope="module")
def from_program(tmp_path_factory):
    return mined(tmp_path_factory.mktemp("program"), PROGRAM, seeds=("4 7 1 -2 6 9 3 0 4",))


@pytest.fixture(scope="module")
def from_library(tmp_path_factory):
    return mined(tmp_path_factory.mktemp("library"), LIBRARY)


@pytest.mark.parametrize(
    "claim",
    [
        (8, "grade >= 1 && grade <= MAX_GRADE"),
        (14, "n >= 1 && n <= MAX_ITEMS"),
        (14, "from >= 0 && from < n"),
        (19, "best >= from && best < n"),
        (30, "FORALL(i, 0, n - 1, items[i].weight <= items[i + 1].weight)"),
        (43, "FORALL(i, 0, n, items[i].mark == 'F' || items[i].mark == 'P')"),
    ],
)
def test_runs_show_ranges_relations_and_order(from_program, claim):
    assert claim in from_program


def test_a_constant_bounds_only_the_values_that_meet_it(from_program):
    assert not [claim for _, claim in from_program if "MAX_GRADE" in claim and not claim.startswith("grade")]
    assert not [claim for _, claim in from_program if "MAX_ITEMS" in claim and claim.startswith("grade")]


def test_what_a_run_refutes_or_the_line_above_says_is_not_proposed(from_program):
    assert (30, "FORALL(i, 0, n - 1, items[i].weight >= items[i + 1].weight)") not in from_program
    assert not [claim for line, claim in from_program if line == 9]


def test_sentences_say_when(from_program):
    assert from_program[14, "from >= 0 && from < n"] == "On entry to lightest, from is at least 0 and less than n."
    assert from_program[19, "best >= from && best < n"].startswith("When lightest returns, best is")


@pytest.mark.parametrize(
    "claim",
    [
        (12, "at < 0 || (at < n && values[at] == key)"),
        (22, "FORALL(i, 0, n, values[i] <= best)"),
        (30, "end >= 0 && end < SIZE"),
        (32, "EXISTS(i, 0, SIZE, name[i] == '\\0')"),
        (38, "issued >= OLD(issued)"),
        (38, "limit == OLD(limit)"),
        (45, "block != NULL"),
    ],
)
def test_a_library_gets_guesses_from_its_code_alone(from_library, claim):
    assert claim in from_library


def test_nothing_is_guessed_of_what_unseen_callers_pass(from_library):
    assert not [sentence for sentence in from_library.values() if sentence.startswith("On entry")]


def test_only_changed_functions_are_mined(tmp_path):
    assert {line for line, _ in mined(tmp_path, LIBRARY, changed_lines=frozenset({9}))} == {12}


def test_with_no_time_to_run_the_code_still_gives_guesses(tmp_path):
    assert (14, "n >= 1 && n <= MAX_ITEMS") in mined(tmp_path, PROGRAM, budget=1)


def test_a_large_file_gets_a_bounded_number(tmp_path):
    function = "int f{0}(const int *a, int n)\n{{\n int m{0} = 0;\n for (int i = 0; i < n; i++)\n  if (a[i] == 1)\n"
    function += "   m{0} = i;\n return m{0};\n}}\n"
    assert len(mined(tmp_path, "".join(map(function.format, range(80))))) == MORE_WITHOUT_RUNS * MAX_CANDIDATES


def test_a_file_that_does_not_compile_has_none(tmp_path):
    (tmp_path / "bad.c").write_text("int f(void) { return missing; }\n")
    assert mine(Request(Source(tmp_path, "bad.c")), Options()) == []
