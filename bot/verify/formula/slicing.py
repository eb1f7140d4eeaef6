"""Chooses terms to treat as arbitrary, so that a query holds only what is near its claims.

That only ever allows more runs, so a proof of the slice is a proof of the whole.
"""

from collections import deque
from collections.abc import Iterable

from bot.verify.formula.terms import Term, cone

_SMALL = 50  # terms that a test on the way may add


def beyond(root: Term, inside: set[Term], most: int) -> set[Term] | None:
    """What a term would add, unless that is more than `most`."""
    added: set[Term] = set()
    stack = [root]
    while stack:
        term = stack.pop()
        if term not in inside and term not in added:
            if len(added) >= most:
                return None
            added.add(term)
            stack += term.args
    return added


def touches(added: set[Term], inside: set[Term]) -> bool:
    return any(arg in inside and arg.op != "const" for term in added for arg in term.args)


def nearest(root: Term, count: int) -> set[Term]:
    seen, queue = {root}, deque([root])
    while queue and len(seen) < count:
        fresh = [arg for arg in queue.popleft().args if arg not in seen]
        seen.update(fresh)
        queue += fresh
    return seen.difference(queue)


def frontier(roots: Iterable[Term], inside: set[Term], leeway: int = 0) -> frozenset[Term]:
    """Where to cut formulas: all of `inside` stays, with the logic that joins it up and the small tests on it.

    The last tests on the way may be as large as `leeway`, since they are the likeliest to matter.
    """
    roots, inside = list(roots), set(inside)

    def is_test(term: Term) -> bool:
        return term in inside or term.op not in ("and", "or", "not")

    logic = cone(roots, is_test)
    tests = [term for term in reversed(logic) if term not in inside and is_test(term)]
    for allowance in (_SMALL, _SMALL, leeway):
        for test in tests[: 8 if allowance == leeway else None]:
            added = beyond(test, inside, allowance)
            if added and touches(added, inside):
                inside |= added
    inside.update(term for term in logic if not is_test(term))
    return frozenset(term for term in cone(roots, lambda term: term not in inside) if term not in inside and term.args)
