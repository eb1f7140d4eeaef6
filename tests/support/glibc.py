"""Runs pieces of C with glibc and with our models, and compares what each `see(...)` saw.

`hide(n)` is n, but the executor cannot know that, so a model takes its general path rather than folding.
"""

import time
from dataclasses import dataclass, replace

from bot import sandbox
from bot.c.load import load
from bot.c.source import Source
from bot.verify.checkers import portfolio
from bot.verify.formula.c_text import write_query
from bot.verify.formula.model import Model
from bot.verify.formula.terms import cone, wrap
from bot.verify.libc import library
from bot.verify.replay.inputs import input_for
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.executor import Executor
from bot.verify.symbolic.trace import Check, Plan, Remark

HEADERS = [
    "arpa/inet",
    "ctype",
    "errno",
    "inttypes",
    "limits",
    "locale",
    "math",
    "stdarg",
    "stdio",
    "stdlib",
    "string",
    "strings",
    "time",
    "unistd",
]
PRELUDE = (
    "#define _GNU_SOURCE\n"
    + "".join(f"#include <{name}.h>\n" for name in HEADERS)
    + """
void see(long long value);
long long hide(long long value);
static int sign(int value) { return (value > 0) - (value < 0); }
static double real(long long bits) { union { long long bits; double real; } u = {bits}; return u.real; }
static void see_real(double real) {
    union { double real; long long bits; } u = {real}; see(isnan(real) ? -1 : u.bits); }
static void see_bytes(const void *at, int count) { for (int i = 0; i < count; i++) see(((const char *)at)[i]); }
static void see_place(const void *at, const void *start) { see(at ? (const char *)at - (const char *)start : -1); }
"""
)
NATIVE = """
void see(long long value) { dprintf(2, "%lld\\n", value); }
long long hide(long long value) { return value; }
int main(int count, char **arguments) { cases[atoi(arguments[1])](); return 0; }
"""


@dataclass(frozen=True)
class Case:
    code: str
    stdin: bytes = b""
    exact: bool = True  # the model allows nothing else, unless allocation or output fails
    reach: int = 4  # how far unknown data is followed; at 1 a model soon takes its short cuts
    replays: bool = False  # the input that the model spells makes glibc do the same again


def literal(data):
    return '"' + "".join(f"\\{byte:03o}" for byte in data) + '"'


def text(name, data, hidden, size=None):
    """Declares an array that holds a string."""
    size = size or len(data) + 1
    if not hidden:
        return f"char {name}[{size}] = {literal(data)};"
    return f"char {name}[{size}] = {{{', '.join(f'hide({byte})' for byte in data) or 0}}};"


def disagreements(folder, cases, helpers=""):
    source = PRELUDE + helpers + "".join(f"void case{n}(void) {{ {case.code} }}\n" for n, case in enumerate(cases))
    table = f"void (*cases[])(void) = {{{', '.join(f'case{n}' for n in range(len(cases)))}}};"
    (folder / "cases.c").write_text(source)
    (folder / "native.c").write_text(source + table + NATIVE)
    gcc = ["gcc", "-w", "-fno-builtin", "native.c", "-o", "native", "-lm"]
    built = sandbox.run(gcc, cwd=folder, write=[folder], seconds=120)
    assert built.ok, built.stderr.decode()
    (folder / "native").chmod(0o700)
    program, found = load(Source(folder, "cases.c")), []
    for number, case in enumerate(cases):

        def glibc(stdin, number=number):
            done = sandbox.run([folder / "native", str(number)], cwd=folder, read=[folder], stdin=stdin, seconds=60)
            assert done.ok, (cases[number], done)
            return [int(line) for line in done.stderr.split()]

        main = replace(program.functions[f"case{number}"], name="main")
        alone = replace(
            program,
            functions={**program.functions, "main": main},
            calls={**program.calls, "main": program.calls[f"case{number}"]},
        )
        if problem := _compare(Code(alone, library(64)), case, glibc):
            found.append(f"{problem}: {case}")
    return found


class _Observer(Executor):
    def unseen(self, name, arguments, e):
        assert name in ("see", "hide"), f"{name} has no model"
        if name == "see":
            self.seen.append((self.state.guard, arguments[0]))
            return self.zero
        variable = self.f.var(64)
        self.hidden[variable] = arguments[0]
        return variable


def _compare(code, case, glibc):
    executor = _Observer(code, Plan(case.reach**3, reach=case.reach), "main", time.monotonic() + 120, lambda: False)
    executor.seen, executor.hidden = [], {}
    executor.start(code.program.functions["main"])
    trace, f, expected = executor.trace, executor.f, glibc(case.stdin)
    if len(executor.seen) != len(expected):
        return f"the model sees {len(executor.seen)} values, and glibc {expected}"
    checks = [step for step in trace.steps if isinstance(step, Check)]
    wishes = [step for step in trace.steps if isinstance(step, Remark) and step.kind == "prefer"]
    possible = f.all(f.implies(check.guard, check.holds) for check in checks if check.key is None)
    sound = f.all(f.implies(check.guard, check.holds) for check in checks if check.key is not None)
    faithful = f.all(f.implies(wish.guard, wish.value) for wish in wishes if wish.detail == "faithful")
    allocated = f.all(f.not_(each.value) for each in trace.remarks("allocation"))
    same = f.all(
        f.and_(guard, f.eq(value, f.const(real, 64)))
        for (guard, value), real in zip(executor.seen, expected, strict=True)
    )
    agrees = f.and_(same, sound)
    model = _solve(f, f.all((possible, agrees, faithful if case.replays else f.true)), executor.hidden)
    if model is None:
        guess = Model({variable: value.lo for variable, value in executor.hidden.items()})
        return f"glibc's {expected} is not allowed; the model has {[guess[value] for _, value in executor.seen]}"
    if case.replays and glibc(spelled := input_for(trace, model).stdin) != expected:
        return f"{spelled!r} does not replay"
    if case.exact and (other := _solve(f, f.all((possible, faithful, allocated, f.not_(agrees))), executor.hidden)):
        return f"besides glibc's {expected} the model allows {[other[value] for _, value in executor.seen]}"
    return None


def _solve(f, formula, hidden):
    known = dict(hidden)
    for term in cone([formula]):
        if term not in known:
            known[term] = f.rebuild(term, [known[argument] for argument in term.args]) if term.args else term
    formula = known[formula]
    choices = {variable: value.lo for variable, value in hidden.items()}
    if formula is f.false:
        return None
    if not Model(choices)[formula]:
        query = write_query(formula, exact=True)
        answer = portfolio.available()[0].check(query.text, 120)
        assert answer.verdict in ("holds", "fails"), answer
        if answer.verdict == "holds":
            return None
        for name, term in query.variables.items():
            value = answer.values.get(name, 0)
            choices[term] = value if term.width == 1 else wrap(value, term.width)
    return Model(choices)
