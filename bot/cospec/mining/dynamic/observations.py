"""What the runs showed at one site."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from bot.cospec.mining.analysis.sites import Term
from bot.facts.evaluation import NO_VALUE, Evaluator, Number, Values, evaluator
from bot.facts.expression import Expr

MAX_ELEMENTS = 40  # read along one dimension of one snapshot
MAX_ARRAY_SNAPSHOTS = 60


@dataclass(frozen=True)
class Seen:
    """The values of one term."""

    rows: Sequence[tuple[Values, Sequence[Number]]]  # each snapshot that has any, with them

    @property
    def values(self) -> set[Number]:
        return {value for _, values in self.rows for value in values}


@dataclass(frozen=True)
class Observations:
    snapshots: Sequence[Values]
    constants: Mapping[str, Number]

    def of(self, term: Term, lengths: Sequence[Expr] = ()) -> Seen:
        """For an array, of its first elements: `lengths` has a count for each dimension."""
        read = evaluator(term.expr, self.constants)
        pairs = zip(term.indexed, lengths, strict=True)
        ranges = [(variable.text, evaluator(length, self.constants)) for (variable, _), length in pairs]
        snapshots = self.snapshots
        if ranges:
            array = next(part.text for part in term.expr.walk() if part.op == "name")
            snapshots = [snapshot for snapshot in snapshots if array in snapshot]
            snapshots = snapshots[:: len(snapshots) // MAX_ARRAY_SNAPSHOTS + 1]
        rows = []
        for snapshot in snapshots:
            values: list[Number] = []
            with suppress(*NO_VALUE):
                for scope in _scopes(dict(snapshot), ranges):
                    value = read(scope) + 0
                    values.append(math.inf if value != value else value)  # NaN is within no range
            if values:
                rows.append((snapshot, values))
        return Seen(rows)

    def gaps(self, seen: Seen, bound: Expr, side: int) -> list[Number]:
        """For each snapshot, how far the values stay below the bound (side 1) or above it (side -1)."""
        limit = evaluator(bound, self.constants)
        gaps = []
        for snapshot, values in seen.rows:
            with suppress(*NO_VALUE):
                gaps.append(limit(snapshot) - max(values) if side > 0 else min(values) - limit(snapshot))
        return gaps

    def supports(self, claim: Expr) -> bool | None:
        """None when no snapshot can tell."""
        holds = evaluator(claim, self.constants)
        answer = None
        for snapshot in self.snapshots:
            with suppress(*NO_VALUE):
                if not holds(snapshot):
                    return False
                answer = True
        return answer


def _scopes(scope: dict[str, object], ranges: Sequence[tuple[str, Evaluator]]) -> Iterator[Values]:
    if not ranges:
        yield scope
        return
    variable, length = ranges[0]
    for at in range(min(length(scope), MAX_ELEMENTS)):
        scope[variable] = at
        yield from _scopes(scope, ranges[1:])
