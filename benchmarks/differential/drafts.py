"""A generated program before its truth is known, and helpers for writing one as text.

Text in «» is only for the run that finds the truth. Each probe becomes a claim once its values are known.
"""

import random
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from textwrap import dedent

INPUTS = tuple(product(range(9), range(-2, 4), range(3)))
FEW_INPUTS = tuple(product(range(4), range(-1, 2), range(2)))

_HEADERS = ("alloca", "assert", "stdarg", "stdint", "stdio", "stdlib", "string", "unistd")
_PROBE = re.compile(r"\s*(PROBE|ASSERT_THAT)\((.*)\);")
_VALUES_DENIED = 3


@dataclass(frozen=True)
class Probe:
    expression: str
    is_condition: bool  # it is claimed as it stands
    denies: int | None = None  # the claim is that it never has this one of its values, counted from the rarest
    is_assertion: bool = False  # the author's own, where others may become proposed claims


@dataclass(frozen=True)
class Draft:
    lines: tuple[str | Probe, ...]
    inputs: tuple[tuple[int, ...], ...] = INPUTS  # all the values of a, b and c that `main` lets through
    uses_memory_badly: bool = False  # so the truth takes AddressSanitizer, which is slower
    zeroes_locals: bool = True
    shows_every_caller: bool = False  # a library whose «main» brings about all that any caller could
    siblings: Mapping[str, str] = field(default_factory=dict)  # other files of the project, by name


def lines_of(text: str) -> tuple[str | Probe, ...]:
    """A line `PROBE(e);` becomes a true claim and some false ones. `ASSERT_THAT(e);` becomes an assertion."""
    lines: list[str | Probe] = [f"#include <{name}.h>" for name in _HEADERS]
    for line in text.splitlines():
        if not (probe := _PROBE.fullmatch(line)):
            lines.append(line)
        elif probe[1] == "ASSERT_THAT":
            lines.append(Probe(probe[2], True, is_assertion=True))
        else:
            lines += [Probe(probe[2], False, denies) for denies in (*range(_VALUES_DENIED), None)]
    return tuple(lines)


def program(top: str, body: str, parameters: str = "void") -> Draft:
    """`body` is that of `main`, where a is 0 to 3, b is -1 to 1, and c is 0 or 1."""
    start = f"""
        int main({parameters}) {{
            int a, b, c;
            if (scanf("%d %d %d", &a, &b, &c) != 3) return 0;
            if (a < 0 || a > 3 || b < -1 || b > 1 || c < 0 || c > 1) return 0;"""
    return Draft(lines_of(f"{dedent(top)}{dedent(start)}\n{dedent(body)}\nreturn 0;\n}}"), FEW_INPUTS)


def library(top: str, calls: str) -> Draft:
    """`calls` is one line that uses the library as a caller might, with a, b and c as in `program`."""
    caller = f'«int main(void) {{ int a, b, c; scanf("", &a, &b, &c); {calls} return 0; }}»'
    return Draft(lines_of(f"{dedent(top)}\n{caller}"), FEW_INPUTS)


def sometimes(rng: random.Random) -> str:
    """A condition that a few inputs meet."""
    a, b = rng.randint(0, 3), rng.randint(-1, 1)
    return rng.choice((f"(a == {a})", f"(a == {a} && b == {b})", f"(c && b == {b})", f"(a + b == {a})"))
