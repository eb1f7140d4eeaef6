"""Whether some predicates imply another, judged by their form and on sampled values.

This only decides what is worth showing, never what is true: a wrong answer hides a fact, or shows a dull one.
"""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from bot.facts.declarations import Range
from bot.facts.evaluation import NO_VALUE, Evaluator, Number, Values, constant_value, evaluator
from bot.facts.expression import OPPOSITE, Expr, name, negated

MAX_SAMPLES = 3000
MIN_EVIDENCE = 25  # samples that meet the premises, when not every combination can be tried


def conjuncts(expr: Expr) -> list[Expr]:
    """What must all hold, with negations pushed inwards."""
    if expr.is_negation:
        inner = expr.args[0]
        if inner.op == "||":
            return [part for option in inner.split("||") for part in conjuncts(negated(option))]
        if inner.op in OPPOSITE:
            return [Expr(OPPOSITE[inner.op], inner.args)]
    if expr.op == "&&":
        return [part for arg in expr.args for part in conjuncts(arg)]
    return [] if expr.op == "literal" and expr.text.endswith('"') else [expr]


@dataclass(frozen=True)
class Reasoner:
    constants: Mapping[str, Number]
    range_of: Callable[[Expr], Range | None] = lambda term: None

    def implies(self, premises: Iterable[Expr], conclusion: Expr) -> bool:
        """With no premises: whether it is true of any values of its types."""
        known = [part for premise in premises for part in conjuncts(premise)]
        return all(self._follows(known, part) for part in conjuncts(conclusion))

    def _follows(self, known: list[Expr], goal: Expr) -> bool:
        if goal in known:
            return True
        if goal.is_quantifier and goal.text != "COUNT":
            variable, low, high, body = goal.args
            alike = [
                premise.args[3].substitute({premise.args[0]: variable})
                for premise in known
                if premise.is_quantifier and premise.text == goal.text and self._spans(premise, goal)
            ]
            if goal.text == "EXISTS":
                return any(self.implies([premise], body) for premise in alike)
            return self.implies([*alike, Expr(">=", (variable, low)), Expr("<", (variable, high))], body)
        known, goal = self._without_equations([*known, *self._instances(known, goal)], goal)
        terms = set(self._terms(goal))
        near = {term for premise in known if terms & set(self._terms(premise)) for term in self._terms(premise)}
        return self._holds_on_samples([premise for premise in known if near & set(self._terms(premise))], goal)

    def _instances(self, known: list[Expr], goal: Expr) -> Iterator[Expr]:
        """What each FORALL says of the elements that the goal names, where those are within its range."""
        plain = [premise for premise in known if not premise.is_quantifier]
        for premise in (premise for premise in known if premise.is_quantifier and premise.text == "FORALL"):
            variable, low, high, body = premise.args
            for index in {part.args[1] for part in goal.walk() if part.op == "index"}:
                if self.implies(plain, Expr("&&", (Expr(">=", (index, low)), Expr("<", (index, high))))):
                    yield from conjuncts(body.substitute({variable: index}))

    def _spans(self, premise: Expr, goal: Expr) -> bool:
        """Whether the premise's range makes it at least as strong: wider for FORALL, narrower for EXISTS."""
        if premise.args[1] != goal.args[1]:
            return False
        ends = (premise.args[2], goal.args[2])
        return ends[0] == ends[1] or self.implies([], Expr(">=" if goal.text == "FORALL" else "<=", ends))

    def _without_equations(self, known: list[Expr], goal: Expr) -> tuple[list[Expr], Expr]:
        """Samples seldom meet an equation by chance, so each defines one of its terms instead."""
        pending = list(known)
        kept: list[Expr] = []
        while pending:
            premise = pending.pop()
            sides = (premise.args, premise.args[::-1]) if premise.op == "==" else ()
            change = next(({a: b} for a, b in sides if list(self._terms(a)) == [a] and a not in b.walk()), None)
            if change is None or sum(1 for expr in (goal, premise) for _ in expr.walk()) > 200:
                kept.append(premise)
            else:
                pending, kept = ([expr.substitute(change) for expr in exprs] for exprs in (pending, kept))
                goal = goal.substitute(change)
        return kept, goal

    def _terms(self, expr: Expr) -> Iterator[Expr]:
        """The parts whose values are free: variables, elements, members and calls."""
        if constant_value(expr, self.constants) is not None:
            return
        if expr.op in ("name", "literal", "number", "index", "member", "call") or (
            expr.op == "prefix" and expr.text in "*&"
        ):
            yield expr
        else:
            for arg in expr.args:
                yield from self._terms(arg)

    def _holds_on_samples(self, premises: list[Expr], goal: Expr) -> bool:
        everything = [*premises, goal]
        names = {term: name(f"@{term}") for expr in everything for term in self._terms(expr)}
        *checks, wanted = (evaluator(expr.substitute(names), self.constants) for expr in everything)
        values = self._values_to_try(everything)
        domains = {}
        for term, stand_in in names.items():
            low, high = self.range_of(term) or (-math.inf, math.inf)
            own = [
                check for check, premise in zip(checks, premises, strict=True) if set(self._terms(premise)) == {term}
            ]
            domains[stand_in.text] = [
                value for value in values if low <= value <= high and _all(own, {stand_in.text: value})
            ]
        exhaustive = math.prod(map(len, domains.values())) <= MAX_SAMPLES
        choose = random.Random(0).choice
        drawn = ([choose(domain) for domain in domains.values()] for _ in range(MAX_SAMPLES))
        evidence = 0
        for row in product(*domains.values()) if exhaustive else drawn:
            sample = dict(zip(domains, row, strict=True))
            try:
                if _all(checks, sample):
                    if not wanted(sample):
                        return False
                    evidence += 1
            except NO_VALUE:
                continue
        return evidence >= (1 if exhaustive else MIN_EVIDENCE)

    def _values_to_try(self, exprs: Sequence[Expr]) -> list[Number]:
        """Small ones, large ones, and those next to each constant."""
        found = {constant_value(part, self.constants) for expr in exprs for part in expr.walk()}
        marks = [0, *(value for value in found if value is not None)]
        steps: Sequence[Number] = (-1, -0.5, 0, 0.5, 1) if any(isinstance(m, float) for m in marks) else (-1, 0, 1)
        return sorted({-(2**31), -2, 2, 3, 7, 2**31 - 1} | {mark + step for mark in marks for step in steps})


def _all(checks: Sequence[Evaluator], sample: Values) -> bool:
    try:
        return all(check(sample) for check in checks)
    except NO_VALUE:
        return False
