"""What there is to see in a trace before any solver is asked: its counters, limits, arrays and constants."""

import functools
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial

from bot.verify.formula.linear import Linear, comparisons, conjuncts, difference, is_checked_result, linear
from bot.verify.formula.substitution import Reader, Substitution
from bot.verify.formula.terms import Term, cone, limits
from bot.verify.solver.invariants.horn import Clauses, Relation, read
from bot.verify.symbolic.contents import Contents
from bot.verify.symbolic.summaries import Variable, value_at
from bot.verify.symbolic.trace import Check
from bot.verify.symbolic.values import Block

_MOST_CHANGING, _MOST_FIXED, _MOST_CONSTANTS, _MOST_STEPS = 9, 6, 16, 12


class Survey:
    def __init__(self, clauses: Clauses) -> None:
        self.clauses, self.f, self.sums = clauses, clauses.f, clauses.sums
        self.width = clauses.prover.trace.width
        loops = [(relation, relation.loop) for relation in clauses.relations if relation.loop]
        self.owners = {each.head: (relation, each) for relation, loop in loops for each in loop.variables}
        self.blocks = {array: block for _, loop in loops for array, (block, _) in loop.blocks.items()}
        checks = [(at, step) for at, step in enumerate(clauses.prover.steps) if isinstance(step, Check)]
        self.claims = [(at, check) for at, check in checks if isinstance(check.key, int)]
        self.claimed = self.behind(check.holds for _, check in self.claims)
        tests = (test for relation in clauses.relations for test in relation.tests)
        self.used = self.behind([*tests, *(term for _, check in checks for term in (check.guard, check.holds))])
        self.views = {relation: View(self, relation) for relation in clauses.relations}
        self._indices: dict[tuple[int, object], Term] = {}

    def behind(self, roots: Iterable[Term]) -> set[Term]:
        """All that some terms are computed from, in earlier rounds too."""
        seen: set[Term] = set()
        while fresh := [term for term in cone(roots, seen.__contains__) if term not in seen]:
            seen.update(fresh)
            variables = [self.owners[term][1] for term in fresh if term in self.owners]
            roots = [end for each in variables for end in (each.before, each.after)]
        return seen

    def index(self, most: int, role: object = 0) -> Term:
        """A variable for quantifying over, which the program does not have. Lemmas share it, and so their reads."""
        key = (max(1, min(most, limits(self.width)[1])), role)
        if key not in self._indices:
            self._indices[key] = self.f.var(self.width, (0, key[0]))
        return self._indices[key]

    def constants(self, hints: Collection[int]) -> list[int]:
        """The bounds that the program tests its data against, and that the claims state."""
        tests = [test for relation in self.views if relation.claim in (None, *hints) for test in relation.tests]
        truths = [*(check.holds for _, check in self.claims if check.key in hints), *tests]
        found: dict[int, None] = {}
        for atom in (atom for truth in dict.fromkeys(truths) for atom in comparisons(truth)):
            if atom.args[1].op == "const" and not self.is_counter(atom.args[0]):
                found |= dict.fromkeys([atom.args[1].lo, atom.args[1].lo - (atom.op != "eq")])
        return [each for each in found if abs(each) > 1][: 2 * _MOST_CONSTANTS]

    def is_counter(self, term: Term) -> bool:
        return term in self.owners and linear(self.owners[term][1].after).factors == {term: 1}


class View:
    """The trace as seen from one relation."""

    def __init__(self, survey: Survey, relation: Relation) -> None:
        self.survey, self.relation, self.f = survey, relation, survey.f
        self.variables = {each.head: each for each in relation.loop.variables} if relation.loop else {}
        live = [
            term
            for term in relation.variables
            if term.width > 1
            and (not relation.loop or (term in survey.used and self.variables[term].after is not term))
        ]
        self.changing = sorted(live, key=lambda term: term not in survey.claimed)[:_MOST_CHANGING]
        self.tests = list(dict.fromkeys(atom for test in relation.tests for atom in comparisons(test)))
        self._translations: dict[tuple[tuple[Term, Term], ...], Substitution] = {}

    @functools.cached_property
    def going_on(self) -> list[Term]:
        """What the runs that go round again have passed in the round."""
        loop = self.relation.loop
        before = set(conjuncts(self.f, loop.guard)) if loop else set()
        return [each for each in conjuncts(self.f, loop.back) if each not in before] if loop else []

    @functools.cached_property
    def counters(self) -> list[Term]:
        return [term for term in self.changing if self.survey.is_counter(term)]

    @functools.cached_property
    def limits(self) -> dict[Term, Linear]:
        """For each variable that rises to a fixed limit, the value at which the loop ends."""
        found: dict[Term, Linear] = {}
        for test in self.going_on:
            atom, is_strict = (test.args[0], False) if test.op == "not" else (test, True)
            if atom.op in ("slt", "ult"):
                room = Linear({}, not is_strict).plus(difference(atom), -1 if is_strict else 1)
                moving = [term for term in room.factors if not self.relation.is_fixed(term)]
                if len(moving) == 1 and moving[0] in self.changing and room.factors[moving[0]] == -1:
                    found.setdefault(moving[0], room.plus(Linear({moving[0]: 1})))
        return found

    @functools.cached_property
    def fixed(self) -> list[Term]:
        """The values from before that bear most on it."""
        starts = [linear(self.relation.starts[term]) for term in self.changing if term in self.relation.starts]
        steps = [step for term in self.changing for step in self.steps(term)]
        tested = [difference(atom) for atom in self.tests]
        terms = (term for each in (*self.limits.values(), *starts, *steps, *tested) for term in each.factors)
        return [term for term in dict.fromkeys(terms) if self.relation.is_fixed(term) and is_number(term)][:_MOST_FIXED]

    def steps(self, head: Term) -> list[Linear]:
        """What a round may add to a variable, on each way through it."""
        arms = _arms(self.variables[head].after) if head in self.variables else iter(())
        return [arm.plus(Linear({head: 1}), -1) for arm, _ in zip(arms, range(_MOST_STEPS), strict=False)]

    def falls(self, head: Term) -> bool:
        steps = [step.constant for step in self.steps(head) if not step.factors]
        return min(steps, default=0) < 0 and max(steps) <= 0

    def claims(self, hints: Collection[int]) -> list[Check]:
        """Those that a run may come to after it. A predicate's loop serves only its own."""
        start = [self.relation, *self.relation.around()][-1].position
        wanted = hints if self.relation.claim is None else {self.relation.claim}
        return [check for at, check in self.survey.claims if at > start and check.key in wanted]

    def translate(self, term: Term, instead: Mapping[Term, Term] | None = None) -> Term:
        """A term from elsewhere, with each variable and array that it names as it is here."""
        key = tuple((instead or {}).items())
        if key not in self._translations:
            values, arrays = self._here
            self._translations[key] = Substitution(self.survey.sums, 0, values | dict(key), arrays)
        return self._translations[key](term)

    @functools.cached_property
    def _here(self) -> tuple[dict[Term, Term], dict[int, Reader]]:
        f, relation, loop = self.f, self.relation, self.relation.loop
        values, arrays = dict(relation.aliases), dict[int, Reader]()
        if loop is None:
            return values, arrays
        own = {each.place: each.head for each in loop.variables}
        around = relation.around()
        for head, (owner, variable) in self.survey.owners.items():
            if owner in around or owner.serial > relation.serial:
                value = own.get(variable.place) or (None if owner in around else self._value_of(variable))
                if value and value.width == head.width:
                    values[head] = value
        written = {block: array for array, (block, _) in loop.blocks.items()}
        enclosing = {array for each in around if each.loop for array in each.loop.blocks}
        for array, block in self.survey.blocks.items():
            if array in enclosing or array > relation.serial:
                if block in written:
                    arrays[array] = partial(f.select, written[block])
                elif array not in enclosing and isinstance(held := self.contents(block), Contents):
                    arrays[array] = partial(read, f, held)
        return values, arrays

    def contents(self, block: Block) -> object:
        return (self.relation.loop and self.relation.loop.memory.get(block)) or block.initial

    def _value_of(self, variable: Variable) -> Term | None:
        value = value_at(self.f, self.relation.loop.memory, variable.place) if self.relation.loop else None
        return value.args[1] if value and value.op == "pointer" else value

    def readings(self, term: Term) -> list[Term]:
        """A term from elsewhere as it is here, and with each limit replaced by the counter that will reach it."""
        readings = [self.translate(term)]
        for counter, limit in self.limits.items():
            if list(limit.factors.values()) == [1]:
                (end,) = limit.factors
                reached = Linear({counter: 1}, -limit.constant).build(self.f, end.width)
                readings.append(self.translate(term, {end: reached}))
        return list(dict.fromkeys(readings))


def is_number(term: Term) -> bool:
    return term.width > 1 and term.op not in ("pointer", "const")


def _arms(term: Term, depth: int = 6) -> Iterator[Linear]:
    expression = linear(term)
    choice = next((each for each in expression.factors if each.op == "ite" and not is_checked_result(each)), None)
    if choice is None or depth == 0:
        yield expression
        return
    rest = expression.plus(Linear({choice: 1}), -expression.factors[choice])
    for arm in choice.args[1:]:
        yield from (rest.plus(each, expression.factors[choice]) for each in _arms(arm, depth - 1))
