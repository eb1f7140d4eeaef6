"""The tree of branches that states come from, and the conditions of merging two of them."""

from __future__ import annotations

import math
from collections.abc import Hashable

from bot.verify.formula.builder import Builder
from bot.verify.formula.terms import Term

Share = tuple[int, int]  # (n, s) is n / 2**s
WHOLE, HALF = (1, 0), (1, 1)


class Path:
    """A node in the tree of branches, with what changed while it was the newest.

    Each branch halves the `share` of its parent's runs. When merged shares add up to the whole, no run has
    been lost, and the conditions are known to cancel however tangled they look.
    """

    __slots__ = ("condition", "depth", "guard", "narrowed", "parent", "share", "written")

    def __init__(self, parent: Path | None, condition: Term, guard: Term, share: Share = WHOLE) -> None:
        self.parent = parent
        self.share = share
        self.depth: int = parent.depth + 1 if parent else 0
        self.condition = condition
        self.guard = guard
        self.written: dict[Hashable, None] = {}  # dicts, because the order must not depend on addresses
        self.narrowed: dict[Term, None] = {}


def since(path: Path | None, ancestor: Path) -> list[Path]:
    paths = []
    while path is not None and path is not ancestor:
        paths.append(path)
        path = path.parent
    return paths[::-1]


def common_ancestor(a: Path, b: Path) -> Path:
    while a is not b:
        if a.depth < b.depth:
            a, b = b, a
        assert a.parent is not None
        a = a.parent
    return a


def joint_share(left: list[Path], right: list[Path]) -> Share:
    (a, i), (b, j) = (
        (math.prod(path.share[0] for path in side), sum(path.share[1] for path in side)) for side in (left, right)
    )
    shift = max(i, j)
    total = (a << shift - i) + (b << shift - j)
    spare = min((total & -total).bit_length() - 1, shift)
    return total >> spare, shift - spare


def conditions_of_merge(f: Builder, left: list[Path], right: list[Path]) -> tuple[Term, Term]:
    """What tells the left runs from the right ones, and what the runs of both meet."""
    x, y = ([path.condition for path in side if path.condition is not f.true] for side in (left, right))
    if x and y and x[0] is f.not_(y[0]):
        return x[0], f.ite(x[0], f.all(x[1:]), f.all(y[1:]))
    return f.all(x), f.or_(f.all(x), f.all(y))
