"""Which of the proved facts are worth reading, and in what order."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from bot.c.source import Insertion
from bot.c.syntax.tokens import spell
from bot.facts.declarations import Flags, constants_of, range_of
from bot.facts.evaluation import constant_value
from bot.facts.expression import OPPOSITE, Expr, name, parse
from bot.facts.fact import Fact
from bot.facts.implication import Reasoner, conjuncts
from bot.facts.layout import Layout, Place, layout_of
from bot.facts.obvious import carried_to, obvious_at
from bot.facts.reading import read
from bot.facts.standing import covers
from bot.facts.writing import place_of

Stated = TypeVar("Stated", bound=Fact | Insertion)

# The caps count committed facts too, so that running again adds nothing. They spare asserts and the task's properties.
MAX_PER_PLACE = 2
MIN_PER_FUNCTION, MAX_PER_FUNCTION = 2, 6
LINES_PER_FACT = 8
MAX_REPEATS = 2  # of one predicate in a file
NEARBY = 5  # lines
_INCREMENT = re.compile(r"([\w.>-]+) ?(?:\+\+|\+=|\*=|<<=)|\+\+([\w.>-]+)")
_COUNTING = re.compile(r"(\w+) ?(?:\+\+|--|[-+]=)|(?:\+\+|--)(\w+)")


@dataclass(frozen=True, eq=False)
class _Placed:
    fact: Fact
    place: Place
    expr: Expr | None


def worth_reading(facts: Iterable[Fact], text: str, flags: Flags = ()) -> list[Fact]:
    """Best first, and the facts of the user's own asserts last. Those are never dropped."""
    layout, facts = layout_of(text), list(facts)
    asserted = [fact for fact in facts if fact.origin == "assert"]
    committed = _placed((fact for fact in read(text).facts if fact.form == "point"), layout)
    proposed = _placed((fact for fact in facts if fact.origin != "assert" and place_of(fact, text)), layout)
    proposed = [one for one in proposed if not (one.expr and is_obvious(one.expr, one.place, layout, flags))]
    proposed = [one for one in proposed if one.fact.about_task or not _is_only_the_bound(one, layout, flags)]
    proposed.sort(key=lambda one: _rank(one, asserted))
    settled = committed + _placed(asserted, layout)
    # From the worst up, so that of two facts that say the same the better stays.
    for one in proposed[::-1]:
        if _is_implied(one, [*settled, *proposed], layout, flags):
            proposed.remove(one)
    asserted.sort(key=lambda fact: (*_narrowness(fact), fact.line))
    return [*_capped(proposed, committed, layout), *asserted]


def halves_of_equations(facts: Sequence[Stated]) -> list[Stated]:
    """Those that say `a <= b` where another says `a >= b`. They suggest a range, of what is one value."""
    orders = [
        {
            (fact.line, *(part.args if part.op == "<=" else part.args[::-1]))
            for part in conjuncts(expr)
            if part.op in ("<=", ">=")
        }
        if (expr := parse(fact.predicate))
        else set()
        for fact in facts
    ]
    mirrored = {(line, b, a) for own in orders for line, a, b in own}
    return [fact for fact, own in zip(facts, orders, strict=True) if own & mirrored]


def is_obvious(expr: Expr, place: Place, layout: Layout, flags: Flags = ()) -> bool:
    """Whether it is true of any values of its types, or only restates the lines and guards just above."""
    reasoner = _reasoner(place, layout, flags)
    return reasoner.implies([], expr) or reasoner.implies(obvious_at(place, layout), expr)


def restates_a_loop(expr: Expr, place: Place, layout: Layout) -> bool:
    """Whether it only gives the sign of a `for` loop's counter, or speaks of one that the code has finished with."""
    loops = (each.next for each in layout.places_in(place.function).values() if each.next and each.next.kind == "for")
    counters = {before or after for loop in loops for before, after in _COUNTING.findall(spell(loop.head))}
    named = counters.intersection(part.text for part in expr.walk() if part.op == "name")
    if named and all(part.op in ("<", "<=") and _is_a_sign(part, named) for part in conjuncts(expr)):
        return True
    if any(statement.kind in ("for", "while", "do") for statement, _ in place.within):
        return False
    rest = [
        token
        for token in layout.code[place.function.opening : place.function.closing + 1]
        if token.start >= place.token.start
    ]
    uses = {word: next((after.text for token, after in pairwise(rest) if token.text == word), "=") for word in named}
    return "=" in uses.values() and not any(part.op == "index" for part in expr.walk())


def _is_a_sign(comparison: Expr, counters: set[str]) -> bool:
    low, high = comparison.args
    return str(low) in ("-1", "0", "1") and str(high) in counters


def _placed(facts: Iterable[Fact], layout: Layout) -> list[_Placed]:
    return [_Placed(fact, place, parse(fact.predicate)) for fact in facts if (place := layout.place_above(fact.line))]


def _reasoner(place: Place, layout: Layout, flags: Flags) -> Reasoner:
    return Reasoner(constants_of(layout, flags), lambda term: range_of(term, place.function, layout, flags))


def _is_only_the_bound(one: _Placed, layout: Layout, flags: Flags) -> bool:
    """That a loop's counter stays below 100 says nothing when the loop went round 5 times."""
    k, function = one.fact.k, one.place.function
    if k is None or one.expr is None:
        return False
    in_loops = (
        spell(place.next.head)
        for place in layout.places_in(function).values()
        if place.next and any(statement.kind in ("for", "while", "do") for statement, _ in place.within)
    )
    counters = {before or after for text in in_loops for before, after in _INCREMENT.findall(text)}
    return any(
        part.op in ("<", "<=")
        and (constant_value(part.args[1], constants_of(layout, flags)) or 0) > k
        and str(part.args[0]) in counters
        for part in conjuncts(one.expr)
    )


def _is_implied(one: _Placed, shown: Sequence[_Placed], layout: Layout, flags: Flags) -> bool:
    others = [other for other in shown if other is not one and other.place.function == one.place.function]
    if any(
        other.place.token == one.place.token
        and (other.expr or other.fact.predicate) == (one.expr or one.fact.predicate)
        and (other.fact.origin != "proposed" or covers(other.fact, one.fact))
        for other in others
    ):
        return True
    premises = [
        part
        for other in others
        if other.expr and covers(other.fact, one.fact) and other.fact.helpers in ("", one.fact.helpers)
        for part in carried_to(one.place, other.expr, other.place, layout)
    ]
    return bool(premises and one.expr and _reasoner(one.place, layout, flags).implies(premises, one.expr))


def _rank(one: _Placed, asserted: Sequence[Fact]) -> tuple[object, ...]:
    fact = one.fact
    repeats = any(abs(near.line - fact.line) <= NEARBY and parse(near.predicate) == one.expr for near in asserted)
    shrunk, conditional, bounded = _narrowness(fact)
    return (repeats, not fact.about_task, -(_interest(one) - 3 * shrunk - 2 * conditional - bounded), fact.line)


def _narrowness(fact: Fact) -> tuple[bool, bool, bool]:
    return bool(fact.reduced), bool(fact.given), fact.k is not None


def _interest(one: _Placed) -> float:
    """Results come before arguments, a whole array before one value, and a relation before a range."""
    following, expr = one.place.next, one.expr
    returns = following is not None and following.first.text == "return"
    score = 2.0 if returns or (following is None and not one.place.within) else 0.0
    if expr is None:
        return score + 1
    parts = list(expr.walk())
    if following and returns and parse(spell(following.head[1:])) in [part for part in parts if part.op != "number"]:
        score += 1.5
    if any(part.is_quantifier or part.op == "call" for part in parts):
        score += 2 if any(part.text == "EXISTS" for part in parts) else 3
    bound = {part.args[0].text for part in parts if part.is_quantifier}
    variables = {part.text for part in parts if part.op == "name" and not part.text.isupper()}
    score += 1.25 * (len(variables - bound) > 1) + 0.5 * (len(conjuncts(expr)) > 1 or expr.op == "||")
    if all(part.op == "!=" and part.args[1].text == "NULL" for part in conjuncts(expr)):
        score -= 2
    if expr.op == "==" and expr.args[1] == Expr("call", expr.args[:1], "OLD"):
        score -= 3
    return score


def _capped(ranked: Sequence[_Placed], committed: Sequence[_Placed], layout: Layout) -> list[Fact]:
    counts = Counter(key for one in committed for key in _keys(one))
    kept = []
    for one in ranked:
        function = one.place.function
        lines = layout.code[function.opening : function.closing]
        length = len({token.line for token in lines})
        caps = (MAX_PER_PLACE, min(MIN_PER_FUNCTION + length // LINES_PER_FACT, MAX_PER_FUNCTION), MAX_REPEATS, 1)
        if one.fact.about_task or all(counts[key] < cap for key, cap in zip(_keys(one), caps, strict=True)):
            counts.update(_keys(one))
            kept.append(one.fact)
    return kept


def _keys(one: _Placed) -> tuple[object, ...]:
    """What it counts against: its place, its function, its predicate, and the value whose range it gives there."""
    said, value = one.expr or one.fact.predicate, _bounded_value(one.expr)
    is_string = r"'\0'" in one.fact.predicate
    # That one more string is terminated is as much a repeat as the same predicate again.
    shape = one.expr.substitute({value: name("_")}) if one.expr and value and is_string else said
    return one.place.token, one.place.function, shape, (one.place.token, value or said)


def _bounded_value(expr: Expr | None) -> Expr | None:
    """The `x` of `x >= 0 && x < n`, or of `x == 0 || x == 1`; or the string that it says is terminated."""
    while expr and expr.is_quantifier:
        expr = expr.args[3]
    if expr and expr.op == "==" and expr.args[0].op == "index" and expr.args[1].text == r"'\0'":
        return expr.args[0].args[0]
    parts = expr.split(expr.op) if expr and expr.op in ("&&", "||") else []
    values = {part.args[0] if part.op in OPPOSITE else None for part in parts}
    return values.pop() if len(values) == 1 else None
