"""Formulas to put to a checker, written out only in the language of the one that is asked."""

from typing import Literal

from bot.verify.formula.bit_vectors import BitVectors
from bot.verify.formula.c_text import write_query
from bot.verify.formula.integers import Integers
from bot.verify.formula.ordering import small_domains
from bot.verify.formula.terms import FLOAT_ARITHMETIC, Term, cone, wrap

Language = Literal["c", "bit-vectors", "integers"]
GOALS = "; goals\n"  # what follows it in a script only asks


class Question:
    """For each formula: can it be true?

    The `free` terms are arbitrary. Unless `exact`, so are floating-point results, and a language may leave other
    operators loose. Unless `shown`, the checker need not say which values make a formula true.
    """

    def __init__(
        self, *formulas: Term, exact: bool = False, free: frozenset[Term] = frozenset(), shown: bool = True
    ) -> None:
        self.formulas, self.exact, self.free, self.shown = formulas, exact, free, shown
        self.terms = cone(formulas, self.is_free)
        self.size = len(self.terms)
        self.loose = False  # whether a text that was written allows more than the formulas do
        self._variables: dict[str, Term] = {}

    def is_free(self, term: Term) -> bool:
        return term in self.free or (not self.exact and term.op in FLOAT_ARITHMETIC)

    def text_in(self, language: Language) -> str:
        if language == "c":
            query = write_query(*self.formulas, exact=self.exact, free=self.free, shown=self.shown)
            self._variables |= query.variables
            self.loose |= query.loose
            return query.text
        writer = (
            Integers(self.is_free)
            if language == "integers"
            else BitVectors(self.is_free, small_domains(self.terms, self.is_free))
        )
        definitions = writer.define(self.formulas)
        self._variables |= writer.unknowns
        self.loose |= writer.loose
        lines = [f"(check-sat-assuming ({writer.names[formula]}))" for formula in self.formulas]
        lines += [f"(get-value ({' '.join(writer.unknowns)}))"] if self.shown and writer.unknowns else []
        return f"(set-option :produce-models true)\n(set-logic {writer.logic})\n{definitions}{GOALS}" + "\n".join(lines)

    def choices(self, values: dict[str, int]) -> dict[Term, int]:
        named = ((term, values[name]) for name, term in self._variables.items() if name in values)
        return {term: value if term.width == 1 else wrap(value, term.width) for term, value in named}
