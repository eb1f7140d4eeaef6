import pytest

from bot.facts.declarations import constants_of, range_of
from bot.facts.expression import parse
from bot.facts.layout import layout_of

LAYOUT = layout_of("void f(long a, long long b, size_t n, char c, signed char s, uint16_t w, unsigned u) { a++; }")


@pytest.mark.parametrize(
    ("flags", "ranges"),
    [
        ((), {"a": (-(2**63), 2**63 - 1), "n": (0, 2**64 - 1), "c": (-128, 127), "w": (0, 65535), "u": (0, 2**32 - 1)}),
        (("-m32",), {"a": (-(2**31), 2**31 - 1), "b": (-(2**63), 2**63 - 1), "n": (0, 2**32 - 1)}),
        (("-funsigned-char",), {"c": (0, 255), "s": (-128, 127)}),
    ],
)
def test_the_limits_of_types_follow_the_compilers_flags(flags, ranges):
    assert {name: range_of(parse(name), LAYOUT.functions[0], LAYOUT, flags) for name in ranges} == ranges


def test_so_do_the_constants():
    assert [constants_of(LAYOUT, ("-m32",))[name] for name in ("LONG_MIN", "SIZE_MAX", "EOF")] == [
        -(2**31),
        2**32 - 1,
        -1,
    ]
