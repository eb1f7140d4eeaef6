from dataclasses import replace

import pytest

from bot.facts.fact import Fact
from bot.facts.standing import judge, judge_all, merge, retries
from bot.verify.results import Condition, Counterexample, Verdict

EVEN = Condition("assertion", "main", 4, "n % 2 == 0")


def fact(line=3, **more):
    return Fact("x", more.pop("predicate", "n > 0"), line, origin="fact", **more)


def verdict(status="verified", **more):
    return Verdict("A1", "fact", "main", 3, "n > 0", status, key="fact:3", **more)


@pytest.mark.parametrize(
    ("tagged", "found", "state"),
    [
        (fact(k=5), verdict(k=5), "holds"),
        (fact(k=5), verdict(), "holds"),
        (fact(k=5, reduced={"N": 4}, given=(EVEN,)), verdict(k=5), "holds"),
        (fact(k=5, reduced={"N": 4}), verdict(k=5, reduced={"N": 4}), "holds"),
        (fact(given=(replace(EVEN, line=0, predicate="n%2 == 0"),)), verdict("conditional", given=(EVEN,)), "holds"),
        (fact(), verdict(k=5), "narrower"),
        (fact(k=6), verdict(k=5), "narrower"),
        (fact(k=5), verdict(k=5, reduced={"N": 4}), "narrower"),
        (fact(k=5, reduced={"N": 9}), verdict(k=5, reduced={"N": 4}), "narrower"),
        (fact(), verdict("conditional", given=(EVEN,)), "unlisted-condition"),
        (fact(given=(replace(EVEN, function="g"),)), verdict("conditional", given=(EVEN,)), "unlisted-condition"),
        (fact(), verdict("precondition"), "unlisted-condition"),
        (fact(k=1), verdict("falsified", counterexample=Counterexample("9", confirmed=True)), "broken"),
        (fact(), verdict("falsified", counterexample=Counterexample("9")), "unknown"),
        (fact(), verdict("unreached"), "unreached"),
        (fact(predicate=""), None, "uncheckable"),
        (fact(), verdict("unknown", rejected=True), "uncheckable"),
        (fact(), verdict("unknown", out_of_time=True), "timed-out"),
        (fact(), verdict("unknown"), "unknown"),
        (fact(), None, "unknown"),
    ],
)
def test_standing(tagged, found, state):
    standing = judge(tagged, found)
    assert standing.state == state
    assert standing.fails(new=True) == (state != "holds")
    assert standing.fails(new=False) == (state in ("broken", "unreached", "uncheckable", "unlisted-condition"))


def test_messages_name_the_cause():
    assert "n % 2 == 0 (asserted in main)" in judge(fact(), verdict("conditional", given=(EVEN,))).message
    assert "[k=all], but was proved only for [k=5]" in judge(fact(), verdict(k=5)).message
    assert "'m' undeclared" in judge(fact(), verdict("unknown", rejected=True, reason="'m' undeclared")).message


def test_open_facts_are_retried_in_their_own_scope():
    facts = [fact(1, k=9), fact(2, k=9), fact(3, k=5), fact(4), fact(5, k=5, reduced={"N": 4}), fact(6, k=2)]
    standings = [*judge_all(facts, []), judge(fact(7, k=9), verdict())]
    asked = [(retry.k, retry.reduced, [f.line for f in retry.facts]) for retry in retries(standings, 5)]
    assert asked == [(2, {}, [6]), (5, {"N": 4}, [5]), (9, {}, [1, 2])]


@pytest.mark.parametrize(
    ("k", "first", "retry", "state"),
    [
        (9, verdict(k=5), verdict(k=9), "holds"),
        (9, verdict(k=5), verdict("unknown", out_of_time=True), "narrower"),
        (9, verdict("unreached", k=5), verdict("unknown", out_of_time=True), "timed-out"),
        (9, verdict("conditional", k=5, given=(EVEN,)), verdict("unknown"), "unlisted-condition"),
        (2, verdict("conditional", k=5, given=(EVEN,)), verdict("unknown"), "unknown"),
    ],
)
def test_a_retry_settles_what_it_can(k, first, retry, state):
    facts = [fact(k=k)]
    assert merge(judge_all(facts, [first]), judge_all(facts, [retry]))[0].state == state


def test_a_guess_about_the_build_is_listed_but_does_not_turn_an_older_fact_wrong():
    guess = Condition("configuration", "main", 1, "config.h is demo/config.h", setting='include = ["demo"]')
    proved = verdict("conditional", given=(guess,))
    assert judge(fact(given=(replace(guess, line=0, setting=""),)), proved).holds
    unlisted = judge(fact(), proved)
    assert "demo/config.h" in unlisted.message
    assert (unlisted.fails(new=True), unlisted.fails(new=False)) == (True, False)
