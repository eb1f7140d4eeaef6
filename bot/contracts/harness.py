"""Compiles claims together with a library's file, as the checks of functions that are added to its end."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from bot.c import ir
from bot.c.instrument.predicates import Rejected
from bot.c.ir.walk import walk
from bot.c.load import load
from bot.c.outline import FunctionOutline, compile_error
from bot.c.project import read_text
from bot.c.project.gcc import OutOfTime
from bot.c.source import Insertion, Source
from bot.contracts.claims import Claim, is_call
from bot.contracts.library import Library
from bot.errors import InputError
from bot.facts.expression import Expr, name
from bot.facts.layout import layout_of
from bot.verify.libc import library as models
from bot.verify.symbolic.call_graph import Code

DEEPEST_QUANTIFIER = 3
# The executor gives these their meaning. Their bodies only show that they have no effects.
OLD, HAS, FORALL, ORDERED = "factbot_old", "factbot_has", "factbot_forall", "factbot_ordered"

_PRELUDE = f"""
static int {OLD}(void) {{ return 0; }}
static int {HAS}(const volatile void *p, unsigned long long n, unsigned long size) {{ return 0; }}
static int {FORALL}(long long i, long long low, long long high, int p) {{ return 0; }}
static int {ORDERED}(long long i, long long low, long long high, int p, long long j, int pair) {{ return 0; }}
#define factbot_low(x) ((x) + 0 > __LONG_LONG_MAX__ ? 1 / factbot_zero : (long long)(x))
#define factbot_high(x) ((x) + 0 > __LONG_LONG_MAX__ ? __LONG_LONG_MAX__ : (long long)(x))
"""
_LOCALS = "long long factbot_zero = 0" + "".join(f", factbot_i{depth} = 0" for depth in range(DEEPEST_QUANTIFIER + 1))
_ONE = Expr("number", text="1")


@dataclass(frozen=True)
class Harness:
    """One file with its claims."""

    source: Source
    code: Code
    holders: Mapping[str, ir.Function]  # by Claim.key: the function whose check it is
    numbers: Mapping[str, int]  # by Claim.key: its index in Program.claims
    rejected: Mapping[str, str] = field(default_factory=dict)  # by Claim.key: why it cannot be evaluated

    @property
    def program(self) -> ir.Program:
        return self.code.program

    def function(self, c_name: str) -> ir.Function | None:
        functions = self.program.functions
        found = functions.get(f"{self.program.path}::{c_name}") or functions.get(c_name)
        return found if found and found.body is not None else None

    def with_function(self, function: ir.Function) -> "Harness":
        program = replace(self.program, functions={**self.program.functions, function.name: function})
        return replace(self, code=Code(program, models(program.pointer_size * 8)))


def parameters_of(function: FunctionOutline) -> list[str]:
    return [f"__typeof__({each.declared}) {each.name}" for each in function.parameters]


def result_type_of(function: FunctionOutline) -> str:
    arguments = ", ".join(f"*(__typeof__({each.declared}) *)0" for each in function.parameters)
    return f"__typeof__({function.name}({arguments}))"


def build(
    library: Library,
    source: Source,
    claims: Sequence[Claim],
    seconds: float,
    *,
    whole: bool,
    points: Sequence[Insertion] = (),
) -> Harness:
    """`source` is the library's file, or another that may write its structs. Raises InputError.

    Unless `whole`, only the functions that the claims name are read, with those around them.
    """
    rejected: dict[str, str] = {}
    checks: dict[Claim, str] = {}
    for claim in claims:
        try:
            if claim.form == "contract" and claim.function not in library.functions:
                raise Rejected(f"{claim.function} is not in code that was compiled")
            checks[claim] = str(_for_executor(claim.expression, 0))
        except Rejected as why:
            rejected[claim.key] = str(why)

    def attempt(kept: Iterable[Claim]) -> tuple[Source, list[Insertion]]:
        return _overlay(library, source, {claim: checks[claim] for claim in kept}, whole)

    lines = {library.functions[claim.function].body_line for claim in checks if claim.form == "contract"}

    def loaded() -> ir.Program:
        overlaid, insertions = attempt(checks)
        return load(overlaid, [*insertions, *points], focus_lines=None if whole else lines, seconds=seconds)

    try:
        program = loaded()
    except OutOfTime:
        raise
    except InputError:  # what a claim declares or runs is no insertion, so its errors spoil the whole file
        for group in _groups(checks).values():
            if error := compile_error(attempt(group)[0], seconds=seconds):
                message = next((line for line in error.splitlines() if "error" in line), error)
                rejected |= dict.fromkeys((each.key for each in group), message.rpartition("error: ")[2])
        checks = {claim: check for claim, check in checks.items() if claim.key not in rejected}
        program = loaded()
    numbers = {claim.key: number for number, claim in enumerate(program.claims) if claim.key}
    holders = {key: program.functions[program.claims[number].function] for key, number in numbers.items()}
    rejected |= {claim.key: "it is not in code that was compiled" for claim in checks if claim.key not in numbers}
    code = Code(program, models(program.pointer_size * 8))
    return Harness(source, code, holders, numbers, {**rejected, **program.rejected})


def _groups(claims: Iterable[Claim]) -> dict[tuple[str, ...], list[Claim]]:
    groups: dict[tuple[str, ...], list[Claim]] = {}
    for claim in claims:
        groups.setdefault((claim.form, claim.function, claim.variables, claim.steps), []).append(claim)
    return groups


def _overlay(
    library: Library, source: Source, checks: Mapping[Claim, str], whole: bool
) -> tuple[Source, list[Insertion]]:
    text = f"{read_text(source)}\n{_PRELUDE}"
    insertions = []
    for number, group in enumerate(_groups(checks).values()):
        first = group[0]
        parameters = first.variables
        if first.form == "contract":
            function = library.functions[first.function]
            result = [f"{result_type_of(function)} RESULT"] * (function.result.kind != "void")
            parameters = ", ".join([*parameters_of(function), *result])
        text += f"static void factbot_claims_{number}({parameters or 'void'}) {{ {_LOCALS};\n{first.steps}\n;\n"
        line = text.count("\n") + 1
        insertions += [Insertion(claim.key, line, checks[claim], helpers=claim.helpers) for claim in group]
        text += "}\n"
    if whole:
        text += _naming(_inline_functions(library))
    return replace(source, overlay={**source.overlay, source.path: text}), insertions


def _inline_functions(library: Library) -> Collection[str]:
    """Callers can call those of a header, though the file itself may not."""
    return {function.name for text in library.headers.values() for function in layout_of(text).functions}


def _naming(functions: Collection[str]) -> str:
    """Makes them be read. A variable of the same name can be declared whether or not they are compiled."""
    declared = " ".join(f"int {each};" for each in sorted(functions))
    return f"static void factbot_names(void) {{ {declared} }}\n" if functions else ""


def _for_executor(expr: Expr, depth: int) -> Expr:
    if expr.is_quantifier and expr.text != "COUNT":
        if depth == DEEPEST_QUANTIFIER:
            raise Rejected(f"its quantifiers are nested more than {DEEPEST_QUANTIFIER} deep")
        variable, low, high, body = expr.args
        index, other = name(f"factbot_i{depth}"), name(f"factbot_i{depth + 1}")
        bounds = (_call("factbot_low", _for_executor(low, depth)), _call("factbot_high", _for_executor(high, depth)))
        inner = _for_executor(body, depth + 1).substitute({variable: index})
        if expr.text == "EXISTS":
            return _not(_call(FORALL, index, *bounds, _not(inner)))
        if _orders_neighbours(inner, index):
            pair = Expr(inner.op, (inner.args[0], inner.args[1].substitute({index: other})))
            return _call(ORDERED, index, *bounds, inner, other, pair)
        return _call(FORALL, index, *bounds, _not(_not(inner)))
    args = tuple(_for_executor(arg, depth) for arg in expr.args)
    if is_call(expr, "OLD"):
        return _call("", _call(OLD), *args)  # the comma operator
    if is_call(expr, "HAS"):
        return _call(HAS, *args, _call("sizeof", Expr("prefix", args[:1], "*")))
    return replace(expr, args=args)


def _orders_neighbours(body: Expr, index: Expr) -> bool:
    """As `a[i - 1] < a[i]` does. Then it orders any two elements, since the comparison is transitive."""
    if body.op not in ("<", "<=", ">", ">=") or any(part.op == "call" for part in body.walk()):
        return False
    left, right = body.args
    before, after = (Expr(op, (index, _ONE)) for op in "-+")
    return right.substitute({index: before}) == left or left.substitute({index: after}) == right


def _call(function: str, *args: Expr) -> Expr:
    return Expr("call", args, function)


def _not(expr: Expr) -> Expr:
    return Expr("prefix", (expr,), "!")


def marker_called(e: ir.Expr) -> str:
    """The C name of the function that an expression calls, or nothing."""
    is_direct = isinstance(e, ir.Call) and isinstance(e.callee, ir.FunctionAddress)
    return e.callee.name.rpartition("::")[2] if is_direct else ""  # type: ignore[union-attr]


def globals_of(code: Code, functions: Iterable[str]) -> list[str]:
    """All that the functions may name, in a fixed order."""
    used = sorted(code.reachable([*functions, *code.program.address_taken]))
    bodies = tuple(found.body or () for each in used if (found := code.function(each) or code.function(each, True)))
    return list(dict.fromkeys(node.name for node in walk(bodies) if isinstance(node, ir.Global)))
