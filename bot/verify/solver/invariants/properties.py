"""Guesses that what is claimed or tested of one cell holds of all cells, or of all that a loop has passed."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import product

from bot.verify.formula.builder import Builder
from bot.verify.formula.linear import conjuncts, linear
from bot.verify.formula.substitution import Substitution
from bot.verify.formula.terms import Term, cone
from bot.verify.solver.invariants.guesses import Candidates
from bot.verify.solver.invariants.houdini import Guess
from bot.verify.solver.invariants.instances import Quantifier, is_indexed_by
from bot.verify.solver.invariants.segments import indexing, quantifier
from bot.verify.solver.invariants.survey import Survey, View

_LARGEST = 150  # terms
_MOST_PER_LOOP = 12


@dataclass(frozen=True)
class Property:
    """Of the cells at some loops' counters."""

    indices: tuple[Term, ...]  # outermost first
    premises: tuple[Term, ...]  # on the indices
    conclusion: Term
    is_tested: bool  # by a loop in order to go on, and not claimed
    flag: Term | None = None  # a variable that keeps its first value for as long as the conclusion holds


def properties_in(survey: Survey, hints: Collection[int]) -> list[tuple[int | None, Property]]:
    """Each with the claim that it comes from, if it may not be used for the sake of another."""
    f, found = survey.f, list[tuple[int | None, Property]]()
    for relation, view in survey.views.items():
        if loop := relation.loop:
            owner = None if relation.claim in hints else relation.claim
            found += [(owner, each) for each in _about_cells(survey, view.going_on, loop.back, True)]
            for flag in (term for term in view.changing if term.hi - term.lo == 1):
                tests = [side for test in dict.fromkeys(loop.tests) for side in (test, f.not_(test))]
                found += [(owner, each) for each in _about_cells(survey, tests, loop.back, True, flag)]
    for _, check in survey.claims:
        if check.key in hints:
            found += [(None, each) for each in _about_cells(survey, conjuncts(f, check.holds), check.guard, False)]
    return list(dict.fromkeys(found))


def _about_cells(
    survey: Survey, truths: Iterable[Term], guard: Term, is_tested: bool, flag: Term | None = None
) -> Iterator[Property]:
    for truth in truths:
        reads = [term for term in cone([truth], lambda each: each.op == "select") if term.op == "select"]
        named = {term for read in reads for term in linear(read.args[0]).factors}
        indices = sorted(filter(survey.is_counter, named), key=lambda each: each.id)
        if 1 <= len(indices) <= 2:
            floor = indices[0].id
            if len(cone([truth], lambda each: each.id < floor)) < _LARGEST:  # noqa: B023
                premises = [each for each in conjuncts(survey.f, guard) if _is_premise(each, truth, indices)]
                yield Property(tuple(indices), tuple(premises), truth, is_tested, flag)


def _is_premise(test: Term, truth: Term, indices: list[Term]) -> bool:
    """A small test of the indices, and not of the cells."""
    terms = cone([test], lambda each: each.id < indices[0].id)
    is_plain = all(each.op != "select" or each.id < indices[0].id for each in terms)
    return test is not truth and is_plain and len(terms) < 12 and not set(indices).isdisjoint(terms)


def generalised(view: View, properties: Iterable[Property], own_tests: bool) -> list[Guess]:
    """With `own_tests`, also that what a loop tests of the cells, and leaves as it is, holds of those it has passed."""
    guesses: dict[tuple[Term, ...], Guess] = {}
    for each in properties:
        if len(guesses) < _MOST_PER_LOOP and (guess := _generalised(view, each, own_tests)):
            guesses.setdefault(tuple(guess.lemmas), guess)
    return list(guesses.values())


def _generalised(view: View, wanted: Property, own_tests: bool) -> Guess | None:
    f, survey, relation, loop = view.f, view.survey, view.relation, view.relation.loop
    source = survey.owners[wanted.indices[-1]][0]
    outermost = [relation, *relation.around()][-1]
    if loop is None or source.position < outermost.position:
        return None
    is_scanning = any(index in view.variables for index in wanted.indices)
    bound = {index: survey.index(survey.owners[index][1].reach[1], role) for role, index in enumerate(wanted.indices)}
    instead = {index: f.resize(variable, index.width, True) for index, variable in bound.items()}
    over = tuple(bound.values())
    conclusion = view.translate(wanted.conclusion if is_scanning else _of_latest_cells(survey, wanted), instead)
    triggers = Quantifier.of(conclusion, over).triggers
    is_changed = not relation.unknowns(conclusion).issubset(over)
    if not (
        triggers
        and relation.can_say(conclusion, over)
        and (is_changed or (is_scanning and wanted.is_tested and own_tests))
    ):
        return None
    premises = [view.translate(each, instead) for each in wanted.premises]
    for index, variable in bound.items():
        owner, counter = survey.owners[index]
        start = f.resize(view.translate(counter.before, instead), variable.width, True)
        premises.append(f.sle(variable, start) if survey.views[owner].falls(index) else f.sle(start, variable))
    premises = [each for each in premises if relation.can_say(each, over)]
    if wanted.flag:
        flag = view.translate(wanted.flag)
        if flag not in relation.starts:
            return None
        premises.append(f.eq(flag, survey.owners[wanted.flag][1].before))
    clause = f.implies(f.all(premises), conclusion)
    stronger: dict[Term, list[Term]] = {}
    for stretches in _passed(view, over, is_scanning):
        lemmas = list(dict.fromkeys(f.implies(each, clause) for each in (f.true, *stretches)))
        for at, lemma in enumerate(lemmas):
            stronger.setdefault(lemma, lemmas[:at])
    return Candidates(stronger, quantifier(view, over, triggers), stronger)


def _of_latest_cells(survey: Survey, wanted: Property) -> Term:
    """The conclusion of whatever an array holds, without the cases for the writes that made it so."""
    floor, newest, values = wanted.indices[0].id, dict[Term, int](), dict[Term, Term]()
    for term in cone([wanted.conclusion], lambda each: each.id < floor):
        newest[term] = max((newest.get(arg, 0) for arg in term.args), default=0) if term.id >= floor else 0
        if term.op == "select" and is_indexed_by(term, wanted.indices):
            newest[term] = max(newest[term], term.name)
        if term.op == "ite" and newest[term] and not newest[term.args[0]]:
            values[term.args[0]] = survey.f.true if newest[term.args[1]] > newest[term.args[2]] else survey.f.false
    return Substitution(survey.sums, floor, values)(wanted.conclusion)


def _passed(view: View, over: tuple[Term, ...], is_scanning: bool) -> Iterator[list[Term]]:
    """The stretches of indices of which a loop may have made something true, or kept it so. Each list narrows."""
    f, views = view.f, view.survey.views
    outer = [head for each in view.relation.around()[:1] for head in (*views[each].counters, *indexing(views[each]))]
    outer = list(dict.fromkeys(outer))[:2]
    yield []
    for index in over:
        yield from ([_before(f, index, head, False, by) for by in (0, -1)] for head in outer)
        for head in list(dict.fromkeys([*indexing(view), *view.counters]))[:3]:
            falls = view.falls(head)
            yield [_before(f, index, head, falls, by) for by in ((0,) if is_scanning else (1, 0, -1))]
            for row, each in product((other for other in over if other is not index), outer):
                yield [f.and_(f.eq(row, f.resize(each, row.width, True)), _before(f, index, head, falls))]
            if falls and not is_scanning:  # as in an insertion, which first makes room at the end
                has_moved = f.not_(f.eq(head, view.relation.starts[head]))
                for each in outer:
                    yield [f.and_(has_moved, _before(f, index, each, False, by)) for by in (1, 0)]


def _before(f: Builder, index: Term, head: Term, falls: bool, more: int = 0) -> Term:
    edge = f.add(f.resize(head, index.width, True), f.const(-more if falls else more, index.width))
    return f.slt(edge, index) if falls else f.slt(index, edge)
