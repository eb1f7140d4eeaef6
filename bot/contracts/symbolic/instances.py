"""Chooses the indices at which quantified facts are used. Any choice is sound; a poor one loses a proof."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, product

from bot.contracts.symbolic.evaluation import Universal
from bot.verify.formula.builder import Builder
from bot.verify.formula.terms import Term, cone

_MOST_INDICES = 40
_MOST_PAIRS = 160


def instances(
    f: Builder, universals: Iterable[Universal], goal: Sequence[Term], witnesses: Sequence[Term], hints: Sequence[Term]
) -> Term:
    """By matching (E-matching): each is used at the elements that the goal reads, and at the goal's own witnesses."""
    reads = [term for term in cone(goal) if term.op == "select"]
    chosen = []
    for universal in universals:
        options = [
            list(islice(dict.fromkeys([*witnesses, *_matches(f, universal, index, reads), *hints]), _MOST_INDICES))
            for index in universal.indices
        ]
        tuples: Iterable[tuple[Term, ...]] = product(*options)
        if len(options) > 1:
            # An order between two elements is needed where one of them is the element that the goal is about.
            about = {each for option in options for each in option if not set(witnesses).isdisjoint(cone([each]))}
            tuples = islice((pair for pair in tuples if not about.isdisjoint(pair)), _MOST_PAIRS)
        terms = cone([universal.consequence], lambda term, first=universal.indices[0]: term.id < first.id)  # type: ignore[misc]
        chosen += [substituted(f, terms, dict(zip(universal.indices, each, strict=True))) for each in tuples]
    return f.all(chosen)


def _matches(f: Builder, universal: Universal, index: Term, reads: Sequence[Term]) -> Iterator[Term]:
    for pattern in cone([universal.consequence]):
        if pattern.op == "select" and index in (terms := cone(pattern.args)):
            first, second = (substituted(f, terms, {index: f.const(at, index.width)}) for at in (1, 2))
            stride = f.sub(second, first)
            if stride.op == "const" and stride.lo > 0:
                origin = f.sub(first, stride)
                for read in reads:
                    if (read.name, read.width) == (pattern.name, pattern.width):
                        yield f.resize(_divided(f, f.sub(read.args[0], origin), stride.lo), index.width, True)


def _divided(f: Builder, term: Term, by: int) -> Term:
    """Without a division where the term is visibly a multiple."""
    if by == 1:
        return term
    if term.op == "const":
        return f.const(term.lo // by, term.width)
    if term.op in ("add", "sub"):
        return f.rebuild(term, [_divided(f, each, by) for each in term.args])
    if term.op == "ite":
        return f.ite(term.args[0], *(_divided(f, each, by) for each in term.args[1:]))
    if term.op == "mul" and term.args[1].op == "const" and term.args[1].lo % by == 0:
        return f.mul(term.args[0], f.const(term.args[1].lo // by, term.width))
    return f.apply("sdiv", term.width, term, f.const(by, term.width))


def substituted(f: Builder, terms: Sequence[Term], values: Mapping[Term, Term]) -> Term:
    """The last of the terms, which come each after its arguments."""
    new = dict(values)
    for term in terms:
        if term not in new and any(arg in new for arg in term.args):
            new[term] = f.rebuild(term, [new.get(arg, arg) for arg in term.args])
    return new.get(terms[-1], terms[-1])
