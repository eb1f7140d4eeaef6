"""Terms read as linear expressions. The reading ignores wrapping, so it serves to guess and never to prove."""

from dataclasses import dataclass, field

from bot.verify.formula.builder import Builder
from bot.verify.formula.terms import Term

WIDE = 256  # bits in which the sums and multiples of words that we form do not wrap
_DEEPEST = 12


@dataclass(frozen=True)
class Linear:
    factors: dict[Term, int] = field(default_factory=dict)  # none is zero
    constant: int = 0

    def plus(self, other: "Linear", times: int = 1) -> "Linear":
        factors = dict(self.factors)
        for term, factor in other.factors.items():
            factors[term] = factors.get(term, 0) + times * factor
        return Linear(
            {term: factor for term, factor in factors.items() if factor}, self.constant + times * other.constant
        )

    def build(self, f: Builder, width: int = WIDE) -> Term:
        total = f.const(0, width)
        for term, factor in sorted(self.factors.items(), key=lambda each: (each[1] < 0, each[0].id)):
            part = f.mul(f.resize(term, width, True), f.const(abs(factor), width))
            total = f.add(total, part) if factor > 0 else f.sub(total, part)
        return f.add(total, f.const(self.constant, width))


def linear(term: Term, depth: int = _DEEPEST) -> Linear:
    op, args = term.op, term.args
    if op == "const":
        return Linear({}, term.lo)
    if depth and op in ("sext", "zext", "low", "tag"):
        return linear(args[0], depth - 1)
    if depth and op in ("add", "sub"):
        return linear(args[0], depth - 1).plus(linear(args[1], depth - 1), 1 if op == "add" else -1)
    if depth and op == "mul" and args[1].op == "const":
        return Linear().plus(linear(args[0], depth - 1), args[1].lo)
    if depth and is_checked_result(term):
        return linear(args[1], depth - 1)
    return Linear({term: 1})


def is_checked_result(term: Term) -> bool:
    """Whether it looks like a result that is arbitrary after a defect: a choice with a variable made just for it."""
    return term.op == "ite" and term.args[2].op == "var" and term.args[2].id == term.id - 1


def is_nonlinear(term: Term) -> bool:
    return term.op in ("mul", "sdiv", "srem", "udiv", "urem", "product_fits") and term.args[1].op != "const"


def difference(comparison: Term) -> Linear:
    return linear(comparison.args[0]).plus(linear(comparison.args[1]), -1)


def conjuncts(f: Builder, truth: Term) -> list[Term]:
    """The things that a truth value is a conjunction of, oldest first."""
    seen, parts, stack = {truth, f.true}, [], [truth]
    while stack:
        term = stack.pop()
        if term.op == "and" or (term.op == "not" and term.args[0].op == "or"):
            inner = term.args if term.op == "and" else map(f.not_, term.args[0].args)
            fresh = [each for each in inner if each not in seen]
            seen.update(fresh)
            stack += fresh
        elif term is not f.true:
            parts.append(term)
    return sorted(parts, key=lambda part: (part.args[0] if part.op == "not" else part).id)


def comparisons(truth: Term, most: int = 40) -> list[Term]:
    """The comparisons of words that a truth value is made of, up to `most`."""
    seen, found, queue = {truth}, [], [truth]
    for term in queue:
        if term.op in ("eq", "slt", "ult"):
            found.append(term)
        elif term.op in ("not", "and", "or", "ite") and len(queue) < 4 * most:
            fresh = [arg for arg in term.args if arg not in seen]
            seen.update(fresh)
            queue += fresh
    return found[:most]
