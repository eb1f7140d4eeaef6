import pytest

from bot.facts.fact import Fact
from bot.facts.ranking import MAX_PER_FUNCTION, worth_reading
from bot.facts.writing import add_facts
from bot.verify.results import Condition

CODE = """#define MAX_N 100
struct box { unsigned size; int weight; };
int f(int a[], int n, size_t len, unsigned char c, struct box *b)
{
    int buffer[4]; // top
    if (n < 1 || n > MAX_N)
        return -1;
    int half = n / 2; // guarded
    g(half); // assigned
    for (int i = 0; i < n; i++) {
        if (a[i] > half) { // loop
            a[i] = half; // then
            half--; // stored
        } else {
            n--; // else
        }
    }
    g(n); // after
    assert(half <= n); // assert
    g(0); // asserted
    return half; // result
}
"""


def at(mark, predicate, **more):
    line = next(number for number, text in enumerate(CODE.split("\n"), 1) if text.endswith(f"// {mark}"))
    return Fact("x", predicate, line, function="f", **more)


@pytest.mark.parametrize(
    ("mark", "predicate"),
    [
        ("top", "n == n"),
        ("top", "n > 0 || n <= 0"),
        ("top", "n <= INT_MAX"),
        ("top", "len >= 0"),
        ("top", "c <= 255 && b->size >= 0"),
        ("top", "MAX_N > 0"),
        ("top", "FORALL(i, 0, n, a[i] == a[i] && i < n)"),
        ("after", "buffer != NULL && &n != NULL"),
        ("guarded", "n >= 1 && n <= MAX_N"),
        ("guarded", "n > 0"),
        ("assigned", "half == n / 2"),
        ("loop", "i >= 0 && i < n"),
        ("then", "half < a[i]"),
        ("stored", "a[i] == half"),
        ("else", "a[i] <= half"),
        ("asserted", "n >= half"),
    ],
)
def test_noise_is_dropped(mark, predicate):
    assert worth_reading([at(mark, predicate)], CODE) == []


@pytest.mark.parametrize(
    ("mark", "predicate"),
    [
        ("top", "n >= 0"),
        ("top", "n <= 1000000"),
        ("top", "n + half != 12345"),
        ("top", "c < 255"),
        ("top", "b->weight >= 0"),
        ("top", "a != NULL"),
        ("top", "FORALL(i, 0, n - 1, a[i] <= a[i + 1])"),
        ("top", "_Generic(n, int: 1)"),
        ("guarded", "n >= 2"),
        ("stored", "a[i] > half"),
        ("after", "n >= 1"),
        ("result", "half >= 0"),
    ],
)
def test_news_is_kept(mark, predicate):
    assert worth_reading([at(mark, predicate)], CODE) == [at(mark, predicate)]


@pytest.mark.parametrize(
    ("strong", "weak"),
    [
        (at("result", "half >= 0 && half < 9"), at("result", "half > -5")),
        (at("result", "half == 0 || half == 1"), at("result", "half <= MAX_N", k=5)),
        (at("result", "FORALL(i, 0, n, a[i] > 0)"), at("result", "FORALL(j, 0, n, a[j] >= 0)")),
        (at("result", "EXISTS(i, 0, 4, a[i] == 0)"), at("result", "EXISTS(i, 0, MAX_N, a[i] == 0)")),
        (at("result", "FORALL(j, 0, 4, a[j] == 0 || a[j] == 1)"), at("result", "a[0] == 0 || a[0] == 1")),
        (at("top", "len < 9"), at("result", "len < 10")),
        (at("result", "half > 0"), at("result", "0 < half", k=5)),
    ],
)
def test_a_fact_that_another_implies_is_dropped(strong, weak):
    assert worth_reading([weak, strong], CODE) == worth_reading([strong, weak], CODE) == [strong]


@pytest.mark.parametrize(
    "pair",
    [
        (at("result", "half > 5", k=5), at("result", "half > 0")),
        (at("result", "FORALL(j, 0, 4, a[j] == 1)"), at("result", "a[4] == 1")),
        (at("top", "n > 5"), at("result", "n > 0")),
        (at("then", "len > 5"), at("result", "len > 0")),
    ],
)
def test_a_fact_stays_when_the_other_is_narrower_or_about_another_moment(pair):
    assert len(worth_reading(pair, CODE)) == 2


def test_order():
    needs = (Condition("precondition", "f", 5, "n > 0"),)
    best_first = [
        at("top", "c != 1", k=5, about_task=True),
        at("result", "half != 2"),
        at("guarded", "c != 3"),
        at("loop", "c != 4", k=5),
        at("assigned", "c != 5", k=5, given=needs, about_task=False),
        at("assert", "half <= n", origin="assert"),
    ]
    roomy = CODE.replace("    return half; // result\n", "    return half; // result\n" + "    g(0);\n" * 30)
    assert worth_reading(best_first[::-1], roomy) == best_first


def test_the_users_asserts_always_remain():
    trivial = at("assert", "n == n", origin="assert")
    assert worth_reading([trivial], CODE) == [trivial]


def test_a_function_is_not_buried_even_by_a_second_run():
    marks = ["top", "guarded", "assigned", "loop", "after", "result"]
    facts = [at(mark, f"c != {10 * row + column}") for row, mark in enumerate(marks) for column in range(4)]
    shown = worth_reading(facts, CODE)
    assert 3 <= len(shown) <= MAX_PER_FUNCTION
    assert worth_reading([at("top", "c != 200")], add_facts(CODE, shown)) == []


def test_a_limit_that_k_alone_keeps_a_counter_under_is_dropped():
    code = CODE.replace("half--;", "half++;")
    bounded, unbounded = (at("result", "half >= 0 && half <= MAX_N", k=k) for k in (5, None))
    assert worth_reading([bounded], code) == []
    assert worth_reading([unbounded], code) == [unbounded]


def test_one_range_is_shown_for_a_value_at_a_place():
    related, constant = at("result", "half >= 0 && half < n"), at("result", "half >= 0 && half < MAX_N")
    assert worth_reading([constant, related], CODE) == [related]
