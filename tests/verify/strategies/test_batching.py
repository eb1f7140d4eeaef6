"""Splitting and retries, against a prover whose answers are scripted."""

import asyncio
import threading
from types import SimpleNamespace

import pytest

from bot.verify.reasons import Reason
from bot.verify.request import Options
from bot.verify.solver.queries import Decided, Found, NoAnswer, Proved
from bot.verify.strategies.batching import Batches
from bot.verify.strategies.claim_state import ClaimState

TIME = NoAnswer("time")


class Scripted:
    """Plays both the task and the prover. `answer` gets the goals, the attempt and whether the query is exact."""

    query_seconds = 4.0

    def __init__(self, count, answer, *, origin="assert", guesses=False, k=5, timeout=None, settles_each=True):
        self.answer, self.asked, self.proved, self.refuted = answer, [], [], []
        self.records = {claim: ClaimState() for claim in range(count)}
        self.program = SimpleNamespace(claims=[SimpleNamespace(origin=origin)] * count)
        self.trace = SimpleNamespace(plan=SimpleNamespace(k=k))
        checker = SimpleNamespace(settles_each_goal=settles_each)
        self.session = SimpleNamespace(
            stop=threading.Event(),
            options=Options(timeout=timeout),
            checker_for=lambda attempt: checker,
            checkers=[checker] * 2,
        )
        self.is_speculative = lambda claim: guesses

    def slices_well(self, goals):
        return False

    async def decide(self, goals, assumed, seconds, attempt=0, exact=False):
        self.asked.append((list(goals), seconds))
        return self.answer(list(goals), attempt, exact)

    async def decide_each(self, goals, assumed, seconds):
        outcome = await self.decide(goals, assumed, seconds)
        return Decided(set(goals)) if outcome == Proved() else outcome

    def settle(self):
        async def refuted(claim, found):
            self.refuted.append(claim)

        batches = Batches(self, self, (), self.proved.extend, refuted, lambda claim, attempt: True)
        asyncio.run(batches.settle(list(self.records)))
        return self


def breaking(*claims, real=True):
    return Found(None, dict.fromkeys(claims, 0), real)


@pytest.mark.parametrize("settles_each", [True, False])
def test_one_hard_claim_is_split_off_and_holds_up_no_other(settles_each):
    done = Scripted(8, lambda goals, *_: TIME if 5 in goals else Proved(), settles_each=settles_each).settle()
    assert sorted(done.proved) == [0, 1, 2, 3, 4, 6, 7]
    assert [goals for goals, _ in done.asked if 5 in goals] == [list(range(8)), [4, 5, 6, 7], [4, 5], [5], [5]]
    assert [claim for claim, record in done.records.items() if record.why] == [5]


def test_a_counterexample_to_a_batch_proves_nothing_of_the_rest():
    done = Scripted(3, lambda goals, *_: breaking(1) if 1 in goals else TIME, settles_each=False).settle()
    assert (done.proved, done.refuted) == ([], [1])


def test_claims_that_an_answer_leaves_out_are_asked_again():
    def answer(goals, *_):
        return Decided({0}, {1: breaking(1)}) if len(goals) == 4 else Proved()

    done = Scripted(4, answer).settle()
    assert (done.proved, done.refuted, done.asked[1][0]) == ([0, 2, 3], [1], [2, 3])


@pytest.mark.parametrize(
    ("setting", "seconds"),
    [
        ({}, [4, 12]),
        ({"guesses": True}, [4]),
        ({"origin": "fact"}, [4, 12, 12, 36]),
        ({"timeout": 100}, [4, 12, 12, 36, 108]),
    ],
)
def test_retries_grow_and_end(setting, seconds):
    done = Scripted(1, lambda *_: TIME, **setting).settle()
    assert [each for _, each in done.asked] == seconds
    assert (done.proved, done.records[0].why) == ([], Reason("too-hard"))


@pytest.mark.parametrize(
    ("failure", "queries", "cause"), [("memory", 2, "memory"), ("crash", 2, "checker-failed"), ("size", 1, "too-large")]
)
def test_a_checker_that_fails_gives_its_own_reason(failure, queries, cause):
    done = Scripted(1, lambda *_: NoAnswer(failure), origin="fact").settle()
    assert (len(done.asked), done.proved, done.records[0].why) == (queries, [], Reason(cause))


def test_the_second_checker_may_prove_what_the_first_crashed_on():
    assert Scripted(1, lambda goals, attempt, exact: Proved() if attempt else NoAnswer("crash")).settle().proved == [0]


def test_a_counterexample_that_owes_itself_to_approximation_is_asked_again_exactly():
    done = Scripted(1, lambda goals, attempt, exact: Proved() if exact else breaking(0, real=False)).settle()
    assert (done.proved, done.refuted) == ([0], [])


def test_a_missing_answer_is_no_proof():
    assert Scripted(1, lambda *_: None).settle().proved == []


def test_what_induction_gives_up_on_stays_open():
    assert Scripted(1, lambda *_: TIME, k=None).settle().records[0].why is None


def test_hard_guesses_are_not_tried_one_by_one():
    done = Scripted(6, lambda *_: TIME, guesses=True).settle()
    assert [len(goals) for goals, _ in done.asked] == [6, 3, 3]
