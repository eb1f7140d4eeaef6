"""What real models get wrong in a proposal, with real gcc and libclang as the judges."""

import pytest

from bot.c.source import Source
from bot.cospec.claims import CORRECTIONS, Brief, more_invariants, propose
from bot.cospec.code import Code
from bot.cospec.model import Model
from bot.verify.results import Verdict
from tests.support import model_server as scripted
from tests.support.model_server import ModelServer, claim, claims

LIBRARY = """\
#define LIMIT 100
int calls;

int sum(const int *values, int n)
{
    int total = 0;

    for (int i = 0; i < n; i++) {
        total += values[i];
    }
    return total;
}

int first(const int *values)
{
    int total = values[0];
    return total;
}
"""


@pytest.fixture(scope="module")
def code(tmp_path_factory):
    root = tmp_path_factory.mktemp("library")
    (root / "sum.c").write_text(LIBRARY)
    return Code.of(Source(root, "sum.c"))


@pytest.fixture
def server():
    with ModelServer() as server:
        yield server


def proposed(server, code, description=""):
    return propose(Model(server.access()), code, Brief(5, description))


def places(proposals):
    return [(each.insertion.line, each.insertion.predicate) for each in proposals.claims]


def test_wrong_line_numbers_are_put_right_by_the_quoted_text(server, code):
    entries = [
        {"function": "sum", "line": 16, "line_text": "return total;", "predicate": "n != 1"},
        {"function": "first", "line": 999, "line_text": "17|  return  total;", "predicate": "total != 2"},
        {"function": "no_such", "line": "15", "line_text": "return total", "predicate": "total != 3"},
        {"function": "sum", "line": 4, "line_text": "int sum(const int *values, int n)", "predicate": "n != 4"},
        {"function": "sum", "line": 7, "line_text": None, "predicate": "assert(n != 5); // blank line"},
    ]
    server.script("claims", {"claims": entries})
    expected = [(11, "n != 1"), (17, "total != 2"), (17, "total != 3"), (6, "n != 4"), (8, "n != 5")]
    assert places(proposed(server, code)) == expected
    assert len(server.requests) == 1


def test_a_claim_that_does_not_compile_goes_back_with_the_error_and_can_be_saved(server, code):
    server.script(
        "claims",
        claims(claim("count >= 0", "return total;"), claim("n > -5", "return total;")),
        claims(claim("n >= 0", "return total;")),
    )
    proposals = proposed(server, code)
    assert "count" in server.requests[1].last and "undeclared" in server.requests[1].last
    assert "n > -5" not in server.requests[1].last
    assert places(proposals) == [(11, "n > -5"), (11, "n >= 0")]
    assert proposals.rejections == ()


@pytest.mark.parametrize(
    "bad",
    [
        claim("missing > 0", "return total;"),
        claim("total++ > 0", "return total;"),
        claim("counted(n)", "return total;"),
        claim("1); return (0", "return total;"),
        claim("peek()", "return total;"),
        claim("calls == 0", "int calls;"),
        claim("n > 0", "return total;", line_text="return nothing;", function="sum"),
    ],
    ids=["unknown name", "side effect", "helper's side effect", "escape", "directive", "no function", "no such line"],
)
def test_a_claim_that_stays_unusable_is_dropped_and_listed(server, code, bad):
    helpers = [
        {"name": "counted", "code": "static int counted(int n) { calls++; return n; }"},
        {"name": "peek", "code": 'static int peek(void) {\n#include "sum.c"\nreturn 1; }'},
    ]
    server.script(
        "claims", claims(bad, claim("n > -5", "return total;"), helpers=helpers), claims(bad, helpers=helpers)
    )
    proposals = proposed(server, code)
    assert places(proposals) == [(11, "n > -5")]
    assert [rejection.predicate for rejection in proposals.rejections] == [bad["predicate"]]
    assert len(server.requests) == 1 + CORRECTIONS


def test_what_was_usable_survives_a_model_that_fails_during_corrections(server, code):
    good, bad = claim("n > -5", "return total;"), claim("missing", "return total;")
    server.script("claims", claims(good, bad), scripted.truncated)
    model = Model(server.access())
    proposals = propose(model, code, Brief(5))
    assert places(proposals) == [(11, "n > -5")]
    assert len(proposals.rejections) == 1
    assert "cut off" in model.problems[0]


def test_a_claim_carries_only_the_helpers_it_needs_callees_first(server, code):
    helpers = [
        {"name": "small", "code": "```c\nstatic int small(int x) { return size(x) < 9; }\n```"},
        {"name": "broken", "code": "static int broken(int x) { return y; }"},
        {"name": "size", "code": "static int size(int x) { return x < 0 ? 0 : x; }"},
    ]
    server.propose(claim("small(n)", "return total;"), helpers=helpers)
    (proposal,) = proposed(server, code).claims
    assert [line.split("(")[0] for line in proposal.insertion.helpers.split("\n")] == [
        "static int size",
        "static int small",
    ]


def test_only_the_opening_of_a_function_can_hold_a_precondition(server, code):
    server.propose(
        claim("n >= 0", "int total = 0;", precondition=True), claim("total == 7", "return total;", precondition=True)
    )
    assert [each.insertion.precondition for each in proposed(server, code).claims] == [True, False]


def test_invariants_go_to_the_start_of_a_loop_and_constants_only_shrink(server, code):
    guesses = [claim("i >= 0", "for (int i"), claim("i < n", "total += "), claim("n > 0", "return total;")]
    constants = [{"name": name, "value": value} for name, value in [("LIMIT", 4), ("OTHER", 2), ("TEXT", '"a"')]]
    server.propose(invariants=guesses, constants=constants)
    proposals = proposed(server, code)
    assert [(guess.line, guess.predicate) for guess in proposals.invariants] == [(9, "i >= 0"), (9, "i < n")]
    assert proposals.reduced == {"LIMIT": 4}
    server.propose(constants=[{"name": "LIMIT", "value": 1000}])
    assert proposed(server, code).reduced == {}


def test_a_property_is_stated_only_if_the_description_has_its_words(server, code):
    quotes = ["never  returns a NEGATIVE total", "always returns an even total", "total", ""]
    server.propose(properties=[{"id": f"P{n}", "text": "Words.", "quote": quote} for n, quote in enumerate(quotes)])
    proposals = proposed(server, code, "Add sum\n\nIt never returns\na negative `total`.")
    assert [intent.stated for intent in proposals.intents] == [True, False, False, False]


@pytest.mark.parametrize("long_one", ["callee", "holder"])
def test_asked_for_invariants_in_a_long_file_the_model_sees_the_loop_and_little_else(server, project, long_one):
    padding = {"callee": "", "holder": "", long_one: "    n = n / 2;\n" * 10_000}
    project.write(
        "long.c",
        f"int half(int n)\n{{\n{padding['callee']}    return n;\n}}\n"
        f"int count(int n)\n{{\n{padding['holder']}    while (n > 0)\n        n = half(n);\n    return n + 0;\n}}\n",
    )
    code = Code.of(Source(project.root, "long.c"))
    line = code.lines.index("    return n + 0;") + 1
    more_invariants(Model(server.access()), code, [Verdict("A1", "proposed", "count", line, "n <= 0", "unknown")], ())
    shown = server.calls("invariants")[0].listing
    assert shown[line - 2] == "    while (n > 0)"
    assert len(shown) < 200
