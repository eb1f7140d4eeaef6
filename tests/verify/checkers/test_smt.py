"""The solvers that keep running, and words read as integers."""

import itertools
import threading

import pytest

from bot.verify.checkers import portfolio, process
from bot.verify.checkers.ranking import ranked
from bot.verify.checkers.smt import SmtSolver
from bot.verify.formula.builder import Builder
from bot.verify.formula.question import GOALS, Question
from bot.verify.formula.terms import MEANING

SOLVERS = {checker.name: checker for checker in portfolio.available() if isinstance(checker, SmtSolver)}
each_solver = pytest.mark.parametrize("name", ["bitwuzla", "z3"])
EDGES = (-128, -127, -7, -1, 0, 1, 2, 7, 127)


def ask(name, *formulas, seconds=60, **settings):
    question = Question(*formulas)
    return question, SOLVERS[name].check(question.text_in(SOLVERS[name].language), seconds, **settings)


def factoring(f):
    """Too hard for any solver."""
    x, y = (f.var(256, (2, 1 << 100)) for _ in range(2))
    return f.eq(f.mul(x, y), f.const((2**89 - 1) * (2**61 - 1) * (2**31 - 1) + 2**90 - 2**40, 256))


@each_solver
def test_it_passes_the_self_test_in_one_process(name, monkeypatch):
    process.retire_idle()
    started, start = [], process.SolverProcess.__init__
    monkeypatch.setattr(process.SolverProcess, "__init__", lambda *each: started.append(1) or start(*each))
    monkeypatch.setattr(process, "_IDLE_SECONDS", 600)
    assert portfolio.self_test(SOLVERS[name]) is None
    assert started == [1]


@each_solver
def test_each_goal_gets_its_own_answer(name):
    f = Builder()
    x = f.var(32, (-50, 50))
    is_seven, is_less = f.eq(f.mul(x, x), f.const(49, 32)), f.slt(x, f.const(0, 32))
    question, answer = ask(name, f.and_(is_seven, is_less), f.eq(f.mul(x, x), f.const(50, 32)))
    assert [answer.goals[number].verdict for number in (0, 1)] == ["fails", "holds"]
    assert question.choices(answer.goals[0].values) == {x: -7}


@each_solver
def test_running_out_of_time_is_no_answer_and_no_harm(name):
    f, cancel = Builder(), threading.Event()
    assert ask(name, factoring(f), seconds=0.05)[1].verdict == "time"
    cancel.set()
    assert ask(name, factoring(f), cancel=cancel)[1].verdict == "time"
    assert portfolio.self_test(SOLVERS[name]) is None


@each_solver
def test_it_is_held_to_its_memory(name):
    assert ask(name, factoring(Builder()), memory_mb=4)[1].verdict == "memory"


@each_solver
def test_an_error_is_never_read_as_a_proof(name):
    text = f"(set-logic ALL)\n(assert missing)\n(define-fun t1 () Bool false)\n{GOALS}(check-sat-assuming (t1))"
    assert SOLVERS[name].check(text, 60).verdict == "crash"


@pytest.mark.parametrize("op", ["add", "sub", "sdiv", "srem", "udiv", "urem", "ult", "product_fits"])
def test_integers_wrap_and_divide_exactly_as_words_do(op):
    f = Builder()
    x, y = f.var(8), f.var(8)
    term = getattr(f, op)(x, y) if op in ("add", "sub", "ult") else f.apply(op, 1 if op == "product_fits" else 8, x, y)
    goals = []
    for a, b in itertools.product(EDGES, EDGES):
        pinned = f.and_(f.within(x, a, a), f.within(y, b, b))
        right = f.eq(term, f.const(MEANING[op](term.width, 8, a, b), term.width))
        goals += [f.and_(pinned, right), f.and_(pinned, f.not_(right))]
    answers = ask("z3", *goals)[1].goals
    assert [answers[number].verdict for number in range(len(goals))] == ["fails", "holds"] * len(EDGES) ** 2


def test_integers_allow_what_bits_do():
    f = Builder()
    x, y, goals = f.var(8), f.var(8), []
    for op, a, b in itertools.product(("mul", "bitand", "bitor", "bitxor", "shl", "lshr", "ashr"), EDGES, (*EDGES, 12)):
        terms = [f.mul(x, each) if op == "mul" else f.apply(op, 8, x, each) for each in (y, f.const(b, 8))]
        right = f.all(f.eq(term, f.const(MEANING[op](8, 8, a, b), 8)) for term in terms)
        goals.append(f.all((f.within(x, a, a), f.within(y, b, b), right)))
    assert [each.verdict for each in ask("z3", *goals)[1].goals.values()] == ["fails"] * len(goals)


def test_wide_arithmetic_goes_to_integers():
    f = Builder()
    seconds, day = f.var(64, (0, 1 << 60)), f.const(86400, 64)
    days, rest = (f.apply(op, 64, seconds, day) for op in ("sdiv", "srem"))
    wrong = f.not_(f.eq(f.add(f.mul(days, day), rest), seconds))
    assert ranked(portfolio.available(), Question(wrong))[0].name == "z3"
    assert ask("z3", wrong)[1].verdict == "holds"
    assert "z3" not in [each.name for each in ranked(portfolio.available(), Question(wrong, exact=True))]
