import pytest

from bot import pipeline
from bot.c.source import Source
from bot.errors import FactbotError, InputError
from tests.support import model_server as scripted
from tests.support.model_server import claim, claims

PROGRAM = """\
#include <stdio.h>

static int bucket(int score)
{
    if (score < 0) return 0;
    int tens = score / 10;
    if (tens > 9)
        return 9;
    return tens;
}

static unsigned char low(int x)
{
    switch (x) { case 3: return 1; }
    return x;
}

int main(void)
{
    int score;
    if (scanf("%d", &score) != 1) {
        return 1;
    }
    printf("%d %d\\n", bucket(score), low(score));
    return 100 / score;
}
"""


@pytest.fixture
def prove(project, options):
    project.write("a.c", PROGRAM)
    return lambda text, at=None, access=None: pipeline.prove(Source(project.root, "a.c"), text, options, access, at=at)


def answers(outcome):
    return [(verdict.line, verdict.status) for verdict in outcome.answer.verdicts]


def test_c_at_a_line_needs_no_model_and_a_bug_elsewhere_is_not_the_answer(prove):
    outcome = prove("tens >= 0 && tens <= 9", at=9)
    assert (answers(outcome), outcome.exit_status) == ([(9, "verified")], 0)
    assert [fact.predicate for fact in outcome.files[0].facts] == ["tens >= 0 && tens <= 9"]


def test_a_false_claim_is_answered_with_an_input(prove):
    outcome = prove("tens != 7", at="9")
    assert outcome.exit_status == 1
    assert int(outcome.answer.verdicts[0].counterexample.stdin) in range(70, 80)


def test_a_claim_about_a_function_is_checked_at_every_return(prove):
    true = prove("RESULT >= 0 && RESULT <= 9", at="bucket")
    assert answers(true) == [(5, "verified"), (8, "verified"), (9, "verified")]
    assert [verdict.predicate for verdict in true.answer.verdicts[1:]] == ["9 >= 0 && 9 <= 9", "tens >= 0 && tens <= 9"]
    assert 8 not in [fact.line for fact in true.files[0].facts]
    false = prove("score >= 0", at="bucket")
    assert (answers(false)[0], false.files[0].facts) == ((5, "falsified"), ())


def test_a_return_before_the_variable_exists_is_named_and_passed_over(prove):
    outcome = prove("tens >= 0", at="bucket")
    assert answers(outcome) == [(8, "verified"), (9, "verified")]
    assert any("line 5" in note for note in outcome.files[0].result.notes)


def test_a_return_that_cannot_be_checked_keeps_the_claim_from_passing(prove):
    outcome = prove("RESULT <= 255", at="low")
    assert (answers(outcome), outcome.exit_status) == ([(14, "unknown"), (15, "verified")], 3)


def test_words_are_translated_and_the_answer_shows_the_predicate(prove, server):
    wrong, right = claim("bucket_number <= 9", "return tens;"), claim("tens <= 9", "return tens;")
    server.script("translation", claims(wrong), claims(right))
    outcome = prove("the last bucket is nine", access=server.access())
    assert "the last bucket is nine" in server.requests[0].last and "undeclared" in server.requests[1].last
    assert [(verdict.predicate, verdict.status) for verdict in outcome.answer.verdicts] == [("tens <= 9", "verified")]
    assert outcome.tokens > 0


def test_c_at_a_known_place_does_not_spend_the_model(prove, server):
    assert prove("tens <= 9", at=9, access=server.access()).exit_status == 0
    assert server.requests == []


@pytest.mark.parametrize(
    ("text", "at", "said"),
    [
        (" ", 9, "between 1 and"),
        ("the bucket is small", None, "needs a model"),
        ("the bucket is small", "bucket", "needs a model"),
        ("tens > 0", None, "--at"),
        ("tens > 0", "buckets", "no function named buckets. It has bucket"),
        ("tens > 0", 1, "not inside a function"),
        ("hundreds > 0", 9, "hundreds"),
        ("tens++ > 0", 9, "cannot be checked"),
    ],
)
def test_a_question_that_cannot_be_checked_says_why(prove, text, at, said):
    with pytest.raises(InputError, match=said):
        prove(text, at)


def test_a_model_that_cannot_or_will_not_translate_is_no_answer(prove, server):
    server.script("translation", {"claims": [], "cannot": "Speed is not a value."})
    with pytest.raises(InputError, match="Speed is not a value"):
        prove("it is fast", access=server.access())
    server.script("translation", claims(claim("tens <= 9", "return tens;"), claim("nope", "return 9;")))
    with pytest.raises(FactbotError, match="valid C"):
        prove("it is small", access=server.access())
    server.fail_with(scripted.refusal)
    with pytest.raises(FactbotError, match="refused"):
        prove("it is small", access=server.access())
