"""What can be claimed of a library. docs/facts.md describes the language."""

import re
from dataclasses import dataclass

from bot.c.instrument.predicates import Rejected, check_code
from bot.c.ir import Origin
from bot.facts.expression import Expr, parse
from bot.facts.fact import Fact, Form
from bot.verify.results import Condition

_ONE_POINTER = re.compile(r"\s*(?:const\s+)?((?:struct\s+)?[\w$]+)\s*\*\s*([\w$]+)\s*")


@dataclass(frozen=True)
class Claim:
    """An invariant of a type, a contract of a function, or a scenario. None of it is known to be true.

    Claim("a", "invariant", "r->count <= r->capacity", variables="ring *r")
    Claim("b", "contract", "RESULT != 0 || r->count == OLD(r->count) + 1", function="ring_put")
    Claim("c", "scenario", "put != 0 || got >= 0", variables="ring *r, uint8_t byte",
          steps="int put = ring_put(r, byte);\\nint got = ring_get(r);")
    """

    key: str  # the caller's name for it, unique in a request
    form: Form
    predicate: str
    function: str = ""
    variables: str = ""
    steps: str = ""
    helpers: str = ""  # C functions that the predicate calls
    sentence: str = ""
    line: int = 0  # of a committed fact
    origin: Origin = "proposed"
    speculative: bool = False  # a guess by the hundred: when it fails, nobody asks why
    type_invariants: tuple[tuple[str, str], ...] = ()  # (variable, predicate): tried first, and proved too
    given: tuple[Condition, ...] = ()  # that it lists. A contract says nothing of calls that break a precondition
    k: int | None = None  # the bound that it is content with
    intent: str = ""  # the id of the property that it supports

    @classmethod
    def of(cls, fact: Fact) -> "Claim":
        return cls(
            fact.key,
            fact.form,
            fact.predicate,
            fact.function,
            fact.variables,
            fact.steps,
            fact.helpers,
            fact.sentence,
            fact.line,
            "fact",
            type_invariants=fact.type_invariants,
            given=fact.given,
            k=fact.k,
        )

    @property
    def preconditions(self) -> list[Condition]:
        return [each for each in self.given if each.kind == "precondition" and each.function == self.function]

    @property
    def expression(self) -> Expr:
        """With its preconditions. Raises Rejected."""
        check_code(self.steps, "scenario")
        check_code(self.variables, "list of variables")
        if self.form == "invariant" and not pointer_declared(self.variables):
            raise Rejected("an invariant is about one pointer to a struct, as in `for: ring *r`")
        if re.search(r"[;{}]", self.variables) or re.search(r"\b(return|goto|factbot_\w*)\b", self.steps):
            raise Rejected("a scenario is a list of variables and of statements, with no `return` and no `goto`")
        unmet = [f"!OLD({each.predicate})" for each in self.preconditions]
        expr = parse(" || ".join([*unmet, f"({self.predicate})"])) if parse(self.predicate) else None
        if expr is None:
            raise Rejected("it must be one C expression without side effects")
        for part in expr.walk():
            _check(part, self.form)
        return expr

    @property
    def clauses(self) -> tuple["Claim", ...]:
        """The invariants that it is the conjunction of, or that it lists."""
        if self.form == "invariant":
            return clauses_of(self.variables, self.predicate, self.helpers)
        return tuple(clause for each in self.type_invariants for clause in clauses_of(*each))

    @property
    def parts(self) -> tuple["Claim", ...]:
        """All that has to be evaluated for it."""
        return self.clauses if self.form == "invariant" else (self, *self.clauses)


def clauses_of(variable: str, predicate: str, helpers: str = "") -> tuple[Claim, ...]:
    """Equal clauses are equal claims, whichever facts they come from."""
    expr = parse(predicate)
    parts = map(str, expr.split("&&")) if expr else [predicate]
    return tuple(
        Claim(f"{variable}: {part} {helpers}".strip(), "invariant", part, variables=variable, helpers=helpers)
        for part in parts
    )


def conjunction(predicates: list[str]) -> str:
    parsed = [(each, parse(each)) for each in predicates]
    is_alone = len(parsed) == 1
    return " && ".join(text if is_alone or (e and e.op not in ("||", "?")) else f"({text})" for text, e in parsed)


def pointer_declared(variables: str) -> tuple[str, str] | None:
    """The type and the name in `ring *r`."""
    found = _ONE_POINTER.fullmatch(variables)
    return (" ".join(found[1].split()), found[2]) if found else None


def is_call(expr: Expr, name: str) -> bool:
    return expr.op == "call" and expr.text == name


def is_dereference(expr: Expr) -> bool:
    return expr.op == "index" or (expr.op, expr.text[:2]) in (("member", "->"), ("prefix", "*"))


def _check(part: Expr, form: Form) -> None:
    if is_call(part, "OLD"):
        if form == "invariant":
            raise Rejected("an invariant has no earlier state for OLD to name")
        if len(part.args) != 1 or any(each.text == "RESULT" for each in part.walk()):
            raise Rejected("OLD takes one expression, which cannot name RESULT")
    elif is_call(part, "HAS") and len(part.args) != 2:
        raise Rejected("HAS takes a pointer and a number of elements: HAS(p, n)")
    elif is_dereference(part) and is_call(part.args[0], "OLD"):
        meant = Expr(part.op, (*part.args[0].args, *part.args[1:]), part.text)
        raise Rejected(f"`{part}` would read today's value through the old pointer; write OLD({meant})")
