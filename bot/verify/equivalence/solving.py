"""Asks a checker whether a formula holds in every run in which the base has no defect."""

from collections.abc import Callable
from dataclasses import dataclass

from bot.verify.checkers.adapter import Answer
from bot.verify.equivalence.outcomes import OutOfTime
from bot.verify.formula.builder import Builder
from bot.verify.formula.model import Model
from bot.verify.formula.question import Question
from bot.verify.formula.terms import Term
from bot.verify.support.scheduler import Stop

Ask = Callable[[Question, float], Answer]

_REFINEMENTS = 3  # before all the assumptions are brought in at once
_QUERY_SECONDS = 4.0


@dataclass(frozen=True)
class Valid:
    pass


@dataclass(frozen=True)
class Invalid:
    model: Model | None  # None when the checker gave no answer


class Solver:
    def __init__(self, f: Builder, ask: Ask, stop: Stop) -> None:
        self.f, self._ask, self._stop = f, ask, stop
        self.assumptions: list[Term] = []
        self._models: list[Model] = []

    def tick(self) -> None:
        if self._stop.is_set():
            raise OutOfTime

    def holds(self, formula: Term) -> bool:
        return self.decide(formula) == Valid()

    def decide(self, formula: Term) -> Valid | Invalid:
        """An assumption joins the query only once a counterexample breaks it. So does exact arithmetic."""
        f, exact = self.f, False
        broken = f.not_(formula)
        if broken is f.false:
            return Valid()
        for model in self._models[-8:]:
            if model[broken] and all(model[each] for each in self.assumptions):
                return Invalid(model)
        for attempt in range(_REFINEMENTS + 3):
            self.tick()
            query = Question(broken, exact=exact)
            answer = self._ask(query, min(_QUERY_SECONDS, self._stop.left))
            if answer.verdict == "holds":
                return Valid()
            if answer.verdict != "fails":
                break
            model = Model(query.choices(answer.values))
            if not model[broken]:
                if exact:
                    break
                exact = True
            elif missed := [each for each in self.assumptions if not model[each]]:
                broken = f.all([broken, *(missed if attempt < _REFINEMENTS else self.assumptions)])
            else:
                self._models.append(model)
                return Invalid(model)
        return Invalid(None)
