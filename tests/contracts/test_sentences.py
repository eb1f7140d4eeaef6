import pytest

from bot.contracts.claims import Claim
from bot.contracts.sentences import describe
from bot.facts.vocabulary import says_more

PUT = "int put(ring *r, int byte, int room) { return r->count++; }"


@pytest.mark.parametrize(
    ("predicate", "sentence"),
    [
        (
            "(RESULT == 0 && r->n == OLD(r->n) + 1) || (RESULT == -1 && r->n == OLD(r->n))",
            "put returns 0 and adds 1 to r->n, or returns -1 and leaves r->n unchanged.",
        ),
        ("RESULT != -1 || r->n == OLD(r->n)", "When put returns -1, it leaves r->n unchanged."),
        ("(RESULT == -1) == OLD(r->n == r->size)", "put returns -1 exactly when r->n equals r->size."),
        ("r != NULL || RESULT == BAD", "If r is null, put returns BAD."),
        ("RESULT == 0 || RESULT == 1", "put returns 0 or 1."),
    ],
)
def test_a_contract_is_told_as_what_its_function_does(predicate, sentence):
    assert describe(Claim("", "contract", predicate, "put")) == sentence


def test_an_invariant_names_its_type():
    claim = Claim("", "invariant", "HAS(r->data, r->size) && r->n <= r->size", variables="ring *r")
    assert describe(claim) == "In every ring, data has room for size elements and n is at most size."


def test_an_english_word_may_also_be_a_variable():
    check = "r->count == OLD(r->count) + 1"
    assert not says_more("put adds one byte.", check, PUT, "put")
    assert says_more("r->count is more than room.", check, PUT, "put")
