"""Turns a run that breaks a proof into new guesses, which rule out the states that it came from."""

from collections.abc import Hashable, Mapping, Sequence

from bot.verify.formula.builder import Builder
from bot.verify.formula.linear import conjuncts
from bot.verify.formula.terms import Term, cone
from bot.verify.solver.invariants.context import Context
from bot.verify.solver.invariants.guesses import Candidates
from bot.verify.solver.invariants.horn import Duty, Event, Goal, Relation
from bot.verify.solver.invariants.houdini import Guess
from bot.verify.solver.invariants.survey import Survey

_MOST_LITERALS = 6
_MOST_PER_RELATION = 80
_LARGEST = 60  # terms in a literal


class Repairs:
    """Counterexample-guided strengthening, with the generalisation step of IC3 (Bradley).

    The comparisons that made a run fail, as far as they speak of one relation's state, describe states that must not
    occur. Their negation becomes a guess, and so does each with one comparison less. When such a guess fails in its
    turn, the same is done for the state one round earlier.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey, self.f = survey, survey.f
        self.clauses: dict[Relation, dict[Term, None]] = {}
        self.sought: set[Hashable] = set()  # the goals whose failures are to be learned from
        self._whole: set[Term] = set()
        self._repaired: set[tuple[Event, Term]] = set()

    def __len__(self) -> int:
        return sum(map(len, self.clauses.values()))

    def guesses(self, relation: Relation) -> list[Guess]:
        return [Candidates(self.clauses[relation])] if relation in self.clauses else []

    def hear(self, event: Event, broken: Sequence[Term], context: Context) -> None:
        if isinstance(event, Goal) and event.key in self.sought:
            self._block(event, event.guard, context)
        elif isinstance(event, Duty):
            for lemma in [each for each in broken if each in self._whole and (event, each) not in self._repaired][:2]:
                self._repaired.add((event, lemma))
                self._block(event, event.binding(lemma), context, event.guard)

    def _block(self, event: Event, truth: Term, context: Context, guard: Term | None = None) -> None:
        f, roots = self.f, [truth, *([guard] if guard else [])]
        values = context.values(term for term in cone(roots) if term.width == 1)
        literals = _Reasons(f, values).of(roots)
        earlier = [each for each in self.survey.clauses.relations if each.position < event.position]
        for relation in earlier[::-1]:
            view, known = (
                self.survey.views[relation],
                set(conjuncts(f, relation.loop.guard)) if relation.loop else set(),
            )
            here = (view.translate(each) for each in literals if each not in known)
            cube = [each for each in dict.fromkeys(here) if relation.can_say(each) and each.op != "const"]
            cube = [each for each in cube if len(cone([each], relation.is_fixed)) < _LARGEST][-_MOST_LITERALS:]
            clauses = self.clauses.get(relation, {})
            if not all(map(relation.is_fixed, cube)) and len(clauses) < _MOST_PER_RELATION:
                self._whole.add(whole := f.not_(f.all(cube)))
                shorter = [f.not_(f.all(each for each in cube if each is not left_out)) for left_out in cube]
                self.clauses[relation] = clauses | dict.fromkeys([whole, *shorter])


class _Reasons:
    """The comparisons that give truth values the values that they have in one run, with each choice made as there."""

    def __init__(self, f: Builder, values: Mapping[Term, int]) -> None:
        self.f, self.values = f, values
        self._literals: dict[Term, None] = {}
        self._explained: set[Term] = set()
        self._chosen: dict[Term, Term] = {}

    def of(self, roots: list[Term]) -> list[Term]:
        for root in reversed(roots):
            self._explain(root)
        return list(self._literals)

    def _explain(self, truth: Term) -> None:
        if truth in self._explained or truth.op == "const":
            return
        self._explained.add(truth)
        value, parts = self.values[truth], truth.args
        if truth.op in ("and", "or") and value == (truth.op == "or"):
            parts = (next(arg for arg in truth.args if self.values[arg] == value),)
        elif truth.op == "ite":
            parts = (parts[0], parts[2 - self.values[parts[0]]])
        elif truth.op not in ("and", "or", "not"):
            atom = self.f.rebuild(truth, [self._choose(arg) for arg in parts]) if parts else truth
            self._literals[atom if value else self.f.not_(atom)] = None
            return
        for part in parts:
            self._explain(part)

    def _choose(self, word: Term) -> Term:
        if word not in self._chosen:
            if word.op == "ite":
                self._explain(word.args[0])
                self._chosen[word] = self._choose(word.args[2 - self.values[word.args[0]]])
            else:
                self._chosen[word] = (
                    self.f.rebuild(word, [self._choose(arg) for arg in word.args]) if word.args else word
                )
        return self._chosen[word]
