"""The builder's rewrites, ranges and strides against plain arithmetic, and the checkers against both."""

import random

import pytest

from bot.verify.checkers.portfolio import available
from bot.verify.formula import floats
from bot.verify.formula.builder import Builder
from bot.verify.formula.model import Model
from bot.verify.formula.ordering import small_domains
from bot.verify.formula.question import Question
from bot.verify.formula.terms import MEANING, cone, from_float, limits, to_float, unsigned, wrap
from bot.verify.symbolic.state import Impossible, State

WORDS = [
    "add",
    "sub",
    "mul",
    "add",
    "mul",
    "sdiv",
    "srem",
    "udiv",
    "urem",
    "bitand",
    "bitor",
    "bitxor",
    "shl",
    "lshr",
    "ashr",
]
SAMPLES = 12


def number(rng, lo, hi):
    return min(
        hi, max(lo, rng.choice([lo, hi, 0, 1, -1, rng.randint(-9, 9), rng.randint(-300, 300), rng.randint(lo, hi)]))
    )


class Growth:
    """Random terms, each with the values that it should have on a few assignments, worked out without rewriting."""

    def __init__(self, seed, steps=60):
        self.rng = rng = random.Random(seed)
        self.f, self.made, self.variables = Builder(), [], []
        for width in (8, 32, 32, 32, 64):
            span = rng.choice([limits(width), (0, 5), (-3, 4), (1, 100), (0, 3)])
            self.variables.append((self.f.var(width, span), [number(rng, *span) for _ in range(SAMPLES)]))
        self.made += self.variables
        for _ in range(steps):
            self.made.append(self.step())

    def pick(self, width):
        known = [each for each in self.made if each[0].width == width]
        if known and self.rng.random() < 0.7:
            return self.rng.choice(known[-8:] if self.rng.random() < 0.6 else known)
        value = number(self.rng, *limits(width))
        return self.f.const(value, width), [value] * SAMPLES

    def step(self):
        rng, f = self.rng, self.f
        width = rng.choice([8, 32, 32, 64])
        op = rng.choice(
            [*WORDS, "eq", "eq", "eq", "slt", "slt", "ult", "ite", "ite", "and", "or", "not", "resize", "clamp"]
        )
        operands = [
            self.pick(1 if op in ("and", "or", "not") else width)
            for _ in range(1 if op in ("not", "resize", "clamp") else 2)
        ]
        if op == "ite":
            operands.insert(0, self.pick(1))
        terms, columns = [term for term, _ in operands], [values for _, values in operands]
        if op == "resize":
            to, signed = rng.choice([8, 32, 64]), rng.random() < 0.5
            return f.resize(terms[0], to, signed), [wrap(x if signed else unsigned(x, width), to) for x in columns[0]]
        if op == "clamp":
            lo = rng.randint(-2, 2)
            return f.clamp(terms[0], lo, lo + 4), [x if lo <= x <= lo + 4 else lo for x in columns[0]]
        method = getattr(f, op, None) or getattr(f, f"{op}_", None)
        term = method(*terms) if method else f.apply(op, width, *terms)
        return term, [MEANING[op](term.width, terms[0].width, *row) for row in zip(*columns, strict=True)]

    def model(self, sample):
        return Model({variable: values[sample] for variable, values in self.variables})


def test_rewrites_keep_values_ranges_and_strides():
    for seed in range(400):
        growth = Growth(seed)
        for sample in range(SAMPLES):
            model = growth.model(sample)
            for term, values in growth.made:
                value = values[sample]
                assert model[term] == value, (seed, term)
                assert term.lo <= value <= term.hi, (seed, term)
                assert term.step == 0 or (value - term.residue) % term.step == 0, (seed, term)


def test_what_a_state_learns_is_true_of_its_runs():
    for seed in range(300):
        growth = Growth(seed)
        for sample in range(3):
            state = State(growth.f)
            try:
                for term, values in growth.made:
                    if term.width == 1:
                        state.learn(term, bool(values[sample]))
            except Impossible:
                pytest.fail(f"seed {seed}: a run that exists was ruled out")
            model = growth.model(sample)
            for term, values in growth.made:
                lo, hi = state.span(term)
                assert lo <= values[sample] <= hi, (seed, term)
                assert model[state.simplest(term)] == values[sample]
                assert model[state.decide(term) if term.width == 1 else state.masked(term)] == values[sample]


def test_a_matrix_offset_splits_into_row_and_column():
    f = Builder()
    row, column = f.var(64, (0, 4)), f.var(64, (0, 4))
    offset = f.add(f.mul(row, f.const(200, 64)), f.mul(column, f.const(4, 64)))
    assert f.eq(offset, f.const(412, 64)) is f.and_(f.eq(row, f.const(2, 64)), f.eq(column, f.const(3, 64)))
    assert f.eq(offset, f.const(440, 64)) is f.false


def verdict(checker, formula, exact=True):
    return checker.check(Question(formula, exact=exact).text_in(checker.language), 120).verdict


@pytest.mark.parametrize("checker", available(), ids=lambda checker: checker.name)
@pytest.mark.parametrize("exact", [True, False])
def test_checkers_read_every_operator_as_we_do(checker, exact):
    for seed in range(3):
        growth = Growth(1000 + seed, 150)
        f = growth.f
        pinned = f.all(f.within(variable, values[0], values[0]) for variable, values in growth.variables)
        right = f.all(f.eq(term, f.const(values[0], term.width)) for term, values in growth.made)
        assert verdict(checker, f.and_(pinned, right), exact) == "fails"
        if exact and checker.language != "integers":
            assert verdict(checker, f.and_(pinned, f.not_(right))) == "holds"


FLOATS = [0.0, -0.0, 1.5, -1.5, 0.1, 1e300, -5e-324, float("inf"), float("-inf"), float("nan")]


@pytest.mark.parametrize("op", ["<", "<=", "==", "!=", ">", ">="])
def test_float_comparisons_are_ieee(op):
    f = Builder()
    for a in FLOATS:
        for b in FLOATS:
            x, y = (f.const(from_float(each, 64), 64) for each in (a, b))
            expected = {"<": a < b, "<=": a <= b, "==": a == b, "!=": a != b, ">": a > b, ">=": a >= b}[op]
            assert floats.compare(f, op, x, y).lo == expected, (a, b)


@pytest.mark.parametrize("checker", available(), ids=lambda checker: checker.name)
def test_checkers_round_as_we_do(checker):
    f = Builder()
    x, n = f.var(64), f.var(32)
    third = f.apply("fdiv", 64, f.apply("fadd", 64, x, f.apply("from_signed", 64, n)), f.const(from_float(3.0, 64), 64))
    results = [third, f.apply("fconvert", 32, third), f.apply("truncate", 64, third)]
    model = Model({x: from_float(0.1, 64), n: -29})
    assert to_float(model[third], 64) == (0.1 - 29) / 3
    pinned = f.all(f.eq(each, f.const(model[each], each.width)) for each in (x, n))
    right = f.all(f.eq(each, f.const(model[each], each.width)) for each in results)
    assert verdict(checker, f.and_(pinned, right)) == "fails"
    assert checker.language == "integers" or verdict(checker, f.and_(pinned, f.not_(right))) == "holds"


def test_values_that_are_only_compared_get_room_for_every_order():
    f = Builder()
    a, b, c, summed = (f.var(32) for _ in range(4))
    rising = f.all(
        (f.slt(f.const(9, 32), a), f.slt(a, b), f.slt(b, c), f.slt(f.add(summed, summed), f.const(-900, 32)))
    )
    assert small_domains(cone([rising]), lambda term: False) == dict.fromkeys((a, b, c), (7, 13))
    values = available()[0].check(Question(rising).text_in("c"), 60).values
    assert 9 < values["v0"] < values["v1"] < values["v2"]
