"""Which checker to ask first, and which next. This bears only on speed."""

from collections.abc import Sequence

from bot.verify.checkers.adapter import Checker
from bot.verify.formula.linear import is_nonlinear
from bot.verify.formula.question import Question
from bot.verify.formula.terms import Term, cone

# Terms. Z3 is slow on the many cases of an unrolled program, whatever its arithmetic.
_SMALL, _LARGEST_FOR_INTEGERS = 1500, 8000
_FEW_VALUES = 4096  # of an operand whose circuit is small


def ranked(checkers: Sequence[Checker], question: Question | None = None) -> list[Checker]:
    """The best three, or as many as there are. Each retry of a query goes to the next.

    Bitwuzla is already running, and solves most queries sooner than CBMC does. Integers are for the arithmetic on
    which both stall.
    """
    order = ["bitwuzla", "cbmc", "esbmc", "cbmc+bitwuzla"]
    if question and not question.exact and question.size <= _LARGEST_FOR_INTEGERS:
        terms = [term for term in cone(question.formulas, question.is_free) if not question.is_free(term)]
        if any(map(_is_hard_arithmetic, terms)) and not any(map(_is_about_bits, terms)):
            is_best = question.size <= _SMALL and any(map(_is_very_hard_arithmetic, terms))
            order.insert(0 if is_best else 1, "z3")
    by_name = {checker.name: checker for checker in checkers}
    return [by_name[name] for name in order if name in by_name][:3] or list(checkers)


def _is_about_bits(term: Term) -> bool:
    """Whether integers would leave it loose."""
    return term.op in ("bitand", "bitor", "bitxor", "shl", "lshr", "ashr") and term.args[1].op != "const"


def _is_hard_arithmetic(term: Term) -> bool:
    if term.op not in ("add", "sub", "mul", "sdiv", "srem", "udiv", "urem"):
        return False
    a, b = term.args
    if term.op in ("add", "sub"):
        return min(a.hi - a.lo, b.hi - b.lo) > _FEW_VALUES
    is_shift = b.op == "const" and b.lo.bit_count() == 1
    return max(a.hi - a.lo, b.hi - b.lo) > _FEW_VALUES and not is_shift


def _is_very_hard_arithmetic(term: Term) -> bool:
    """A product or a quotient of unknowns, or arithmetic on values of more than 32 bits."""
    return _is_hard_arithmetic(term) and (is_nonlinear(term) or (term.args[0].hi - term.args[0].lo) >> 32 > 0)
