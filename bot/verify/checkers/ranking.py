"""Which checker to ask first, and which next. This bears only on speed; docs/performance.md has the measurements."""

from collections.abc import Sequence

from bot.verify.checkers.adapter import Checker
from bot.verify.formula.question import Question
from bot.verify.formula.terms import Term, cone

_SMALL = 2500  # terms: up to here, starting CBMC and passing the formula through C costs more than solving it
_LARGEST_FOR_INTEGERS = 8000


def ranked(checkers: Sequence[Checker], question: Question | None = None) -> list[Checker]:
    """The best three, or as many as there are. Each retry of a query goes to the next."""
    order = ["cbmc", "bitwuzla"] if question is None or question.size > _SMALL else ["bitwuzla", "cbmc"]
    if question and not question.exact and question.size <= _LARGEST_FOR_INTEGERS:
        terms = [term for term in cone(question.formulas, question.is_free) if not question.is_free(term)]
        if not any(map(_is_about_bits, terms)):
            is_best = question.size <= _SMALL and (len(question.formulas) > 1 or any(map(_is_wide_arithmetic, terms)))
            order.insert(0 if is_best else 1, "z3")
    by_name = {checker.name: checker for checker in checkers}
    return [by_name[name] for name in (*order, "esbmc", "cbmc+bitwuzla") if name in by_name][:3] or list(checkers)


def _is_about_bits(term: Term) -> bool:
    """Whether integers would leave it loose."""
    return term.op in ("bitand", "bitor", "bitxor", "shl", "lshr", "ashr") and term.args[1].op != "const"


def _is_wide_arithmetic(term: Term) -> bool:
    """Whether its circuit is one of those on which a SAT solver stalls."""
    if term.op not in ("add", "sub", "mul", "sdiv", "srem", "udiv", "urem") or term.width < 32:
        return False
    a, b = term.args
    if term.op in ("add", "sub"):
        return min(a.hi - a.lo, b.hi - b.lo) >> 32 > 0
    return a.hi - a.lo > 4096 and (b.op != "const" or b.lo.bit_count() > 2 or term.op != "mul")
