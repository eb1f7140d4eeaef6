"""Random functions, each beside a version that was refactored, slightly changed, or both."""

import random
import re

SIGNATURE = "int {name}(int a, int b, int *p, int *q, struct box *s)"
PRELUDE = """#include <errno.h>
#include <stdlib.h>
#include <string.h>
struct box { int n; unsigned low : 3, high : 4; short half; unsigned char bytes[4]; };
extern int shared, peek(const int *), poke(int *), say(int);
static int twice(int v) { return v + v; }
static void swap(int *x, int *y) { int kept = *x; *x = *y; *y = kept; }
"""
_PLACES = ("x", "y", "x", "y", "z", "*p", "*q", "p[1]", "shared", "s->n", "s->low", "s->half", "s->bytes[1]", "errno")
_SLIPS = (
    *(
        (old, new)
        for old, new in ((" < ", " <= "), (" + ", " - "), (" && ", " & "), (" || ", " && "), (" == ", " != "))
    ),
    *(("*p", "*q"), ("*q", "*p"), ("x", "y"), ("a", "b"), ("1", "2"), ("0", "1"), ("break", "continue")),
    *(("s->low", "s->high"), ("memmove", "memcpy"), ("peek", "poke"), ("int x = a", "int x = a / b * 0 + a")),
)

Both = tuple[str, str]


class Writer:
    """Each method gives two texts that mean the same, but for the risks that `_block` takes."""

    def __init__(self, seed: int) -> None:
        self.random, self._loops = random.Random(seed), 0

    def pair(self) -> Both:
        old, new = (f"{{ int x = a, y = b, z = 0; {body} return x ^ y ^ z; }}" for body in self._block(3, False))
        slips = [
            (found, after)
            for before, after in _SLIPS
            for found in re.finditer(rf"\b{before}\b" if before.isalnum() else re.escape(before), new)
            if found.start() > 26 or before.startswith("int")
        ]
        if self.random.random() < 0.5:
            found, after = self.random.choice(slips)
            new = new[: found.start()] + after + new[found.end() :]
        return old, new

    def _value(self, depth: int) -> str:
        pick = self.random.choice
        if depth == 0 or self.random.random() < 0.3:
            return pick((*_PLACES, "a", "b", "0", "1", "2", "2147483647", "p[x & 1]", "s->bytes[y & 3]"))
        left, right = self._value(depth - 1), self._value(depth - 1)
        forms = [f"({left} {op} {right})" for op in ("+", "-", "&", "^", "<", "==", "&&", "||")]
        return pick((*forms, f"({left} / 2)", f"twice({left})", f"({left} ? {right} : 1)", f"({left} >> 1)"))

    def _block(self, depth: int, in_loop: bool) -> Both:
        old, new = map(
            list, zip(*(self._statement(depth, in_loop) for _ in range(self.random.randint(1, 3))), strict=True)
        )
        if len(new) > 1 and self.random.random() < 0.15:
            new[0], new[1] = new[1], new[0]
        return " ".join(old), " ".join(new)

    def _statement(self, depth: int, in_loop: bool) -> Both:
        pick, place, value, test = self.random.choice, self.random.choice(_PLACES), self._value(2), self._value(1)
        if depth and self.random.random() < 0.45:
            return self._loop(depth) if self.random.random() < 0.35 else self._branch(test, depth, in_loop)
        leaving = pick(("break;", "continue;")) if in_loop else f"return {value};"
        return pick(
            (
                (f"{place} = {value};", f"{place} = {value};"),
                (f"{place} = {value};", f"{{ int t = {value}; {place} = t; }}"),
                (f"{place} = {place} ^ {value};", f"{place} ^= {value};"),
                (f"if ({test}) {place} = {value}; else {place} = 1;", f"{place} = {test} ? {value} : 1;"),
                (f"if ({test}) {place} = {value};", f"{place} = {test} ? {value} : {place};"),
                (f"if ({test}) {place} = {value};", f"{{ int t = {value}; if ({test}) {place} = t; }}"),
                (f"if ({test}) say(1); else say({value});", f"say({test} ? 1 : {value});"),
                (f"{place} = say(x) ^ {value};", f"{{ int t = say(x); {place} = t ^ {value}; }}"),
                (f"y = {(call := pick(('peek(p)', 'poke(q)', 'poke(&z)', 'say(y)')))};", f"y = {call};"),
                ("{ int t = x; x = *p; *p = t; }", "{ int t = x; swap(&t, p); x = t; }"),
                ("*p = *q;", "memmove(p, q, sizeof *p);"),
                ("s->bytes[0] = s->bytes[1] = 0;", "memset(s->bytes, 0, 2);"),
                (f"if ({test}) {leaving}", f"if (!{test}) {{ }} else {leaving}"),
            )
        )

    def _branch(self, test: str, depth: int, in_loop: bool) -> Both:
        (a, b), (c, d) = self._block(depth - 1, in_loop), self._block(depth - 1, in_loop)
        forms = [f"if ({test}) {{ {b} }} else {{ {d} }}", f"if (!{test}) {{ {d} }} else {{ {b} }}"]
        forms += [f"switch ({test}) {{ case 0: {{ {d} }} break; default: {{ {b} }} }}"]
        return f"if ({test}) {{ {a} }} else {{ {c} }}", self.random.choice(forms)

    def _loop(self, depth: int) -> Both:
        self._loops += 1
        i, limit = f"i{self._loops}", self.random.choice(("(a & 7)", "(b & 3)", "(*p & 3)", "2"))
        old, new = self._block(depth - 1, True)
        use = self.random.choice(("", f"x ^= {i};", f"y ^= p[{i}];", f"if ({i} == 6) z = 1;"))
        heads = (f"int {i} = 0; {i} < {limit}; ++{i}", f"long {i} = 0; {i} < {limit}; {i} += 1")
        heads += (f"int {i} = 0, n = {limit}; {i} < n; {i}++",)
        return f"for ({heads[0]}) {{ {use} {old} }}", f"for ({self.random.choice(heads)}) {{ {use} {new} }}"
