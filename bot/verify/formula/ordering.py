"""Finds variables that a formula only moves about and compares, as a sort does its elements.

For those only their order matters, among themselves and against the constants that they meet. A few values can
stand in every such order, so a checker needs to consider no others, and its circuits shrink from 32 bits to 3 or 4.
"""

from collections.abc import Callable

from bot.verify.formula.ranges import Range, fits
from bot.verify.formula.terms import Term, limits


def small_domains(terms: list[Term], is_leaf: Callable[[Term], bool]) -> dict[Term, Range]:
    """Ranges that variables can be held to without changing whether the formula of these terms can be true."""
    parents: dict[Term, Term] = {}

    def root(term: Term) -> Term:
        while parents.setdefault(term, term) is not term:
            parents[term] = parents[parents[term]]
            term = parents[term]
        return term

    computed: list[Term] = []
    constants: list[tuple[Term, int]] = []
    for term in terms:
        if term.op == "const" or (term.op == "var" and (term.lo, term.hi) == limits(term.width)):
            continue
        if is_leaf(term) or term.op not in ("ite", "tag", "eq", "slt"):
            computed += [term, *(() if is_leaf(term) else term.args)]
            continue
        linked = [each for each in (term, *term.args) if each.width > 1]
        members = [each for each in linked if each.op != "const"]
        constants += [(members[0], each.lo) for each in linked if each.op == "const" and members]
        for member in members[1:]:
            parents[root(member)] = root(members[0])

    spoiled = {root(term) for term in computed if term.op != "const"}
    families: dict[Term, list[Term]] = {}
    for term in terms:
        if term.op == "var" and term.width > 8 and root(term) not in spoiled:
            families.setdefault(root(term), []).append(term)
    met: dict[Term, list[int]] = {}
    for member, value in constants:
        met.setdefault(root(member), []).append(value)
    domains: dict[Term, Range] = {}
    for family, variables in families.items():
        values, count = met.get(family), len(variables)
        span = (min(values) - count, max(values) + count) if values else (0, count - 1)
        if fits(span, 8):
            domains |= dict.fromkeys(variables, span)
    return domains
