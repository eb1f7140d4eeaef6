"""A solver's choice of values, and what any term comes to under it."""

from collections.abc import Mapping

from bot.verify.formula.terms import MEANING, Term, cone


class Model:
    """Variables that the solver was not asked about are as near to zero as they can be.

    Operators and arrays get their true meaning, even if the query left them loose, so a model that still
    breaks a goal here does not owe that to the looseness. A `trusting` model takes the solver's word instead.
    """

    def __init__(self, choices: Mapping[Term, int], trusting: bool = False) -> None:
        self._choices = choices
        self._values = {term: value for term, value in choices.items() if trusting and term.op != "var"}
        self.arrays: dict[tuple[int, int, int], int] = {}  # (array, offset, width) to value
        self.prepare([term for term in choices if term.op == "select"])

    def __getitem__(self, term: Term) -> int:
        if term not in self._values:
            self.prepare([term])
        return self._values[term]

    def prepare(self, roots: list[Term]) -> None:
        values = self._values
        for term in cone(roots, values.__contains__):
            if term in values:
                continue
            if term.op == "const":
                value = term.lo
            elif term.op == "var":
                value = max(term.lo, min(term.hi, self._choices.get(term, 0)))
            elif term.op == "select":
                cell = (term.name, values[term.args[0]], term.width)
                value = self.arrays.setdefault(cell, self._choices.get(term, 0))
            else:
                value = MEANING[term.op](term.width, term.args[0].width, *[values[arg] for arg in term.args])
            values[term] = value
