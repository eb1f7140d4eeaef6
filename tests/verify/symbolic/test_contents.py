"""Symbolic memory against a bytearray."""

import random
from contextvars import copy_context

import pytest

from bot.verify.formula.builder import Builder
from bot.verify.formula.model import Model
from bot.verify.formula.terms import limits, wrap
from bot.verify.symbolic.contents import Arbitrary, Contents, Filled, on_read
from bot.verify.symbolic.trace import TooLarge

SIZE = 256


def test_any_mix_of_writes_copies_and_merges_reads_back():
    for seed in range(300):
        rng, f, choices = random.Random(seed), Builder(), {}

        def unknown(width, span, rng=rng, f=f, choices=choices):
            variable = f.var(width, span)
            choices[variable] = rng.randint(*span)
            return variable, choices[variable]

        def place(size, rng=rng, f=f, unknown=unknown):
            start = rng.choice([0, 8, 16, rng.randint(0, 24)])
            offset, value = f.const(start, 64), start
            for scale in rng.choice([(), (), (size,), (1,), (24,), (32, size)]):
                index, chosen = unknown(64, (0, rng.choice([2, 4, 15 if scale <= 8 else 3])))
                if offset.hi + index.hi * scale + size <= SIZE:
                    offset, value = f.add(offset, f.mul(index, f.const(scale, 64))), value + chosen * scale
            return offset, value

        versions = [(Contents(Filled(f.const(7, 8))), bytes([7] * SIZE))]
        for _ in range(10):
            (contents, image), (other, other_image) = rng.choice(versions[-2:]), rng.choice(versions)
            image, action = bytearray(image), rng.random()
            if action < 0.55:
                size = rng.choice([1, 2, 4, 4, 8])
                (offset, at), (value, number) = place(size), unknown(size * 8, limits(size * 8))
                contents = contents.write(f, object(), offset, (offset.lo, offset.hi), value)
                image[at : at + size] = number.to_bytes(size, "little", signed=True)
            elif action < 0.8:
                most = rng.choice([4, 8, 13, 24])
                (start, at), (origin, taken) = place(most), place(most)
                length, count = unknown(64, (rng.choice([0, most]), most))
                contents = contents.patch(f, start, length, (start.lo, start.hi + most - 1), other, origin)
                image[at : at + count] = other_image[taken : taken + count]
            else:
                condition, first = unknown(1, (0, 1))
                contents = contents.merge(f, condition, other, 64, lambda x, y, f=f, c=condition: f.ite(c, x, y))
                image = image if first else other_image
            versions.append((contents.freeze(), bytes(image)))
        for _ in range(12):
            (contents, image), size = rng.choice(versions[-4:]), rng.choice([1, 2, 4, 8])
            offset, at = place(size)
            read = contents.read(f, offset, size, (offset.lo, offset.hi))
            assert Model(choices)[read] == wrap(int.from_bytes(image[at : at + size], "little"), size * 8), seed


def test_a_read_through_many_layers_can_be_given_up():
    f = Builder()
    contents, anywhere = Contents(Arbitrary(f.fresh_name())), (0, 1 << 20)
    for _ in range(40):  # each copy within the block doubles the work of a read
        contents = contents.patch(f, f.var(64, anywhere), f.var(64, anywhere), anywhere, contents, f.var(64, anywhere))

    def look():
        if f.size > 5000:
            raise TooLarge("size")

    context = copy_context()
    context.run(on_read.set, look)
    with pytest.raises(TooLarge):
        context.run(contents.read, f, f.var(64, anywhere), 1, anywhere)
