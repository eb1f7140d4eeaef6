import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bot.facts.evaluation import evaluator
from bot.facts.expression import parse
from bot.facts.wording import describe, sentence_for

seeded = settings(derandomize=True, max_examples=200, deadline=None, database=None)


@pytest.mark.parametrize(
    ("predicate", "sentence"),
    [
        ("n >= 1 && MAX_N >= n", "n is between 1 and MAX_N inclusive."),
        ("i < n && 0 <= i", "i is at least 0 and less than n."),
        ("p != NULL && q != NULL", "p and q are both non-null."),
        ("c == 'X' || c == 'O'", "c is 'X' or 'O'."),
        ("!(x < y)", "x is not less than y."),
        ("!!ok", "ok is not zero."),
        ('n % 2 == 0 && "why"', "n is even."),
        ("n != 0 || sum == 0", "If n is 0, then sum is 0."),
        ("a < b && (c || d > 1)", "a is less than b, and (either c is not zero, or d is greater than 1)."),
        ("(a < 0) != (b < 0)", "a is less than 0 exactly when b is not less than 0."),
        ("!(a && b)", "`a && b` is false."),
        ("the > (a + b) * 2", "the is greater than (a + b) * 2."),
        ("strlen(s) < (size_t)n", "The length of s is less than (size_t)n."),
        ("q->len == OLD(q->len) + 1", "q->len equals 1 more than the value that q->len had on entry."),
        ("FORALL(i, 0, n - 1, arr[i] <= arr[i + 1])", "The first n values of arr are in ascending order."),
        ("FORALL(i, 0, n - 1, a[i].w > a[i + 1].w)", "The first n values of a are in strictly descending order of w."),
        ("FORALL(i, 0, n, a[i] <= a[i + 1])", "For every index i below n, a[i] is at most a[i + 1]."),
        ("FORALL(i, 0, n, a[i] >= 0 && a[i] < m)", "Each of the first n values of a is at least 0 and less than m."),
        ("FORALL(i, 0, n, a[i] == b[i])", "The first n values of a are the same as those of b."),
        ("FORALL(i, 0, n, FORALL(j, 0, m, !g[i][j]))", "For all indices i below n and j below m, g[i][j] is zero."),
        ("at < 0 || a[at] == key", "If at is not negative, then a[at] equals key."),
        ("FORALL(i, 1, n, a[i] != i)", "For every i from 1 to n - 1, a[i] differs from i."),
        ("EXISTS(i, 0, N + 1, s[i] == '\\0')", "s has a null terminator within its first N + 1 characters."),
        ("COUNT(i, 0, n, a[i]) == 1", "The number of indices i below n for which `a[i]` holds is 1."),
        ("_Generic(x, int: 1)", "`_Generic(x, int: 1)` holds."),
    ],
)
def test_templates(predicate, sentence):
    assert describe(predicate) == sentence


@seeded
@given(st.lists(st.sampled_from([*"()[]!-*&,?:<.", "a", "1", "==", "&&", "||", "FORALL(i,0,n,", "OLD(", "(int)"])))
def test_any_text_gets_a_sentence(words):
    assert describe(" ".join(words)).endswith(".")


@pytest.mark.parametrize("predicate", ["!" * 5000 + "a", "(" * 5000 + "a" + ")" * 5000, " && ".join(["a"] * 5000)])
def test_a_deep_predicate_is_quoted(predicate):
    assert describe(predicate).endswith("` holds.")


def combined(parts):
    operators = st.sampled_from(["+", "-", "*", "<", "==", "&&", "||", "&"])
    return st.builds("({} {} {})".format, parts, operators, parts) | st.builds(
        "({}{})".format, st.sampled_from("-!"), parts
    )


@seeded
@given(st.recursive(st.sampled_from(["a", "b", "2"]), combined, max_leaves=8))
def test_printing_keeps_the_meaning(predicate):
    assert parse(str(parse(predicate))) == parse(predicate)


@pytest.mark.parametrize(
    ("predicate", "value"),
    [("-7 / 2", -3), ("-7 % 2", -1), ("1 + 2 * 3 << 1", 14), ("'a' + 010 + 0x10u", 121), ("0 ? 1 : 2 > 1", 1)],
)
def test_arithmetic_is_that_of_c(predicate, value):
    assert evaluator(parse(predicate), {})({}) == value


CODE = """#define MAX_N 100
int total;
int sort(int a[], int n) { int swaps = 0; return swaps; }
int main(void) { int sorted = 0; return sorted; }
"""


@pytest.mark.parametrize(
    ("sentence", "kept"),
    [
        ("n is a positive number.", True),
        ("The array to be sorted by sort has at least one element.", True),
        ("It's no less than 1.", True),
        ("n is at least 1, and so is swaps.", False),
        ("n is at least 1 and at most MAX_N.", False),
        ("n is between 1 and 100.", False),
        ("n is at least two.", False),
        ("The total is at least 1.", False),
        ("a has n >= 1 elements.", False),
        ("n is at least `low`.", False),
        ("n is at least min_size.", False),
        ("", False),
    ],
)
def test_a_sentence_may_name_only_what_its_predicate_does(sentence, kept):
    assert sentence_for("n >= 1", sentence, CODE, "sort") == (sentence if kept else "n is at least 1.")


def test_what_a_helper_names_counts_as_the_predicates():
    sentence = "total is at most 9."
    assert sentence_for("ok()", sentence, CODE, "sort", "int ok(void) { return total <= 9; }") == sentence
