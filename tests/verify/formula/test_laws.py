"""A law that failed of one real result would prove false claims."""

import math
import random

import pytest

from bot.verify.formula.builder import Builder
from bot.verify.formula.laws import laws_of
from bot.verify.formula.model import Model
from bot.verify.formula.terms import from_float, limits, wrap

TRIES = 1500


def bits(rng, width, near=None):
    """Mostly at the edges of a binade, and of the whole format."""
    fraction, top = (52, 2047) if width == 64 else (23, 255)
    if near is not None and rng.random() < 0.3:
        return wrap((near + rng.randint(-1, 1)) ^ rng.randint(0, 1) << width - 1, width)
    middle = top // 2
    landmarks = (0, 1, middle // 2, middle - 149, middle - 127, middle, middle + 127, middle * 3 // 2, top)
    exponent = rng.choice(
        (rng.choice(landmarks) + rng.randint(-2, 2), rng.choice((0, middle, top)), rng.randint(0, top))
    )
    digits = rng.choice((0, 0, 1, (1 << fraction) - 1, 1 << fraction - 1, rng.getrandbits(fraction)))
    return wrap(rng.randint(0, 1) << width - 1 | min(max(exponent, 0), top) << fraction | digits, width)


@pytest.mark.parametrize("width", [32, 64])
@pytest.mark.parametrize("op", ["fadd", "fsub", "fmul", "fdiv", "fconvert"])
def test_the_laws_hold_of_real_results(op, width):
    rng, f = random.Random(op), Builder()
    a, b = f.var(width), f.var(width)
    law = laws_of(f, [f.apply(op, 96 - width, a) if op == "fconvert" else f.apply(op, width, a, b)])
    for _ in range(TRIES):
        x = bits(rng, width)
        values = {a: x, b: bits(rng, width, x)}
        assert Model(values)[law], [hex(value) for value in values.values()]


@pytest.mark.parametrize("width", [32, 64])
@pytest.mark.parametrize("op", ["from_signed", "from_unsigned"])
@pytest.mark.parametrize("span", [limits(32), (0, 1), (-128, 127), (0, 2**31 - 1), (-5, 2**24 + 1)])
def test_the_laws_hold_of_converted_integers(op, width, span):
    f = Builder()
    x = f.var(32, span)
    law = laws_of(f, [f.apply(op, width, x)])
    assert all(Model({x: value})[law] for value in (*span, 0, 1, -1, 3))


def test_a_wrong_result_breaks_the_laws():
    f = Builder()
    a, b = f.var(64), f.var(64)
    total = f.apply("fadd", 64, a, b)
    law = laws_of(f, [total])
    for wrong in (-3.0, 1.0, 64.0, math.inf, math.nan):
        values = {a: from_float(1.0, 64), b: from_float(2.0, 64), total: from_float(wrong, 64)}
        assert not Model(values, trusting=True)[law]


def test_equal_operands_give_equal_results():
    f = Builder()
    a, b, c = f.var(64), f.var(64), f.var(64)
    p, q = f.apply("fmul", 64, a, b), f.apply("fmul", 64, b, c)
    law = laws_of(f, [p, q])

    def allows(*numbers):
        values = dict(zip((a, b, c, p, q), (from_float(number, 64) for number in numbers), strict=True))
        return Model(values, trusting=True)[law]

    assert not allows(3.0, 5.0, 3.0, 15.0, 14.0)
    assert allows(3.0, 5.0, 2.8, 15.0, 14.0)
