import re
from pathlib import Path

import pytest

from bot.c.source import Source
from bot.verify.equivalence.files import compare
from bot.verify.equivalence.outcomes import NotShown, Same
from bot.verify.request import Options

PAIRS = Path(__file__).with_name("pairs.c").read_text()
NAMES = list(dict.fromkeys(re.findall(r"\b((?:same|differs)_\w+)\(", PAIRS)))


def compared(folder, text, names, changed=()):
    sources = []
    for side in (1, 2):
        (folder / str(side)).mkdir()
        (folder / str(side) / "a.c").write_text(re.sub(r"«([^¦»]*)¦([^»]*)»", rf"\{side}", text))
        sources.append(Source(folder / str(side), "a.c"))
    return compare(*sources, names, changed, Options(budget=3000))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return compared(tmp_path_factory.mktemp("pairs"), PAIRS, NAMES)


def test_refactorings_are_proved_and_no_difference_is(results):
    wrong = {name: result for name, result in results.items() if isinstance(result, Same) != name.startswith("same")}
    unread = [name for name, result in results.items() if "could not be read" in getattr(result, "why", "")]
    assert len(results) == len(NAMES) > 70
    assert (wrong, unread) == ({}, [])
    assert results["differs_on_one_input"].witness == (77777 * pow(2654435761, -1, 2**32) % 2**32,)
    assert results["same_early_return"].given == results["same_free_of_null"].given == ()
    assert [each.predicate for each in results["same_goto_cleanup"].given] == ["nothing changes in `fill` and `note`"]


def test_a_callee_that_changed_in_another_file_is_not_taken_for_the_same(tmp_path):
    text = "int other(int); int f(int x) { return «other(x)¦+other(x)»; }"
    assert isinstance(compared(tmp_path, text, ["f"], ["other"])["f"], NotShown)


def test_a_call_through_a_pointer_is_a_condition(tmp_path):
    (condition,) = compared(tmp_path, "int f(int (*g)(int)) { return «g(1)¦g(2 - 1)»; }", ["f"])["f"].given
    assert condition.predicate == "nothing changes in what is called through pointers"


def test_a_witness_holds_the_bytes_that_it_takes(tmp_path):
    text = (
        "int f(const char *s, int n) { for (int i = 0; i < n; i++) if (s[i] == 'x' «¦&& i != 1») return 1; return 0; }"
    )
    octets, count = compared(tmp_path, text, ["f"])["f"].witness
    assert octets[1:2] == b"x" and octets[:1] != b"x" and count >= 2
