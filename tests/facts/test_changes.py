import pytest

from bot.facts.changes import compare


def version(tag="k=5", check="n > 0", more="", function="f", sentence="Sentence."):
    return (
        f"int {function}(int n)\n{{\n    //FACT[{tag}]: {sentence}\n    //  check: {check}\n{more}    return n;\n}}\n"
    )


GIVEN = "    //  given: n > 1 (on entry to f)\n"


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        ("int x;\n\n" + version(), [("unchanged", False)]),
        (version(check="n>0", more="    n += 0;\n").replace("\n", "\r\n"), [("unchanged", False)]),
        (version(function="g"), [("unchanged", False)]),
        (version(sentence="Reworded."), [("unchanged", False)]),
        (version("k=all"), [("widened", True)]),
        (version("k=6"), [("widened", True)]),
        (version(check="n > 3"), [("widened", True)]),
        (version("k=4"), [("weakened", False)]),
        (version("k=5, N=3"), [("weakened", False)]),
        (version("k=5, cond", more=GIVEN), [("weakened", False)]),
        (version("k=all, cond", more=GIVEN), [("weakened", True)]),
        (version(check="n >= 0"), [("weakened", True)]),
        (version(check="n != 7"), [("added", True), ("deleted", False)]),
        (version(more="    //  helper: int g(void) { return 1; }\n"), [("added", True), ("deleted", False)]),
        (version() + version(function="g"), [("unchanged", False), ("added", True)]),
        ("", [("deleted", False)]),
    ],
)
def test_compare(head, expected):
    assert [(change.kind, change.must_be_proved) for change in compare(version(), head)] == expected


def test_dropping_a_condition_widens():
    (change,) = compare(version("k=5, cond", more=GIVEN), version())
    assert (change.kind, change.detail) == ("widened", "was [k=5, cond], now [k=5]")


def test_of_two_facts_that_read_alike_the_deleted_one_is_told_by_its_code():
    comment = "//FACT[k=5]: x\n//  check: n > 0\n"
    base = f"int f(int n) {{\n{comment}n++;\n{comment}return n;\n}}\n"
    changes = compare(base, base.replace(comment, "", 1))
    assert [(change.kind, change.base.line) for change in changes] == [("unchanged", 5), ("deleted", 2)]
