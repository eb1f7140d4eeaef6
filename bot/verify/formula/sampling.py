"""Tries a few values before a checker is started. Many formulas that can be true are true of the first that come."""

import random

from bot.verify.formula.model import Model
from bot.verify.formula.terms import Term, cone, wrap

_EVALUATIONS = 25_000  # of terms, which take about as long as starting a checker
_MOST_TRIES = 60


def sample(formula: Term) -> dict[Term, int] | None:
    """Values that make a formula true, if some turn up."""
    terms = cone([formula])
    unknowns = [term for term in terms if term.op in ("var", "select")]
    constants = [term.lo for term in terms if term.op == "const"] or [0]
    rng = random.Random(0)

    def pick(term: Term, boldness: float) -> int:
        plain = rng.choice((0, 1, 1, 2, 3, 4, 5))
        value = (
            rng.choice((rng.choice(constants) + rng.randint(-1, 1), term.lo, term.hi, -plain))
            if rng.random() < boldness
            else plain
        )
        return rng.randint(0, 1) if term.width == 1 else max(term.lo, min(term.hi, wrap(value, term.width)))

    for attempt in range(min(_MOST_TRIES, _EVALUATIONS // len(terms))):
        choices = {term: pick(term, attempt % 4 / 4) for term in unknowns} if attempt else {}
        if Model(choices)[formula]:
            return choices
    return None
