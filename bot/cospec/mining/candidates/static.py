"""Guesses for code that cannot be run. They are many, since one query sifts out all the false ones of a function."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from bot.c.syntax.tokens import Token
from bot.cospec.mining.analysis.abstract_types import AbstractType
from bot.cospec.mining.analysis.def_use import Usage, path_of
from bot.cospec.mining.analysis.sites import Site, Term
from bot.cospec.mining.candidates.ranges import MINUS_ONE, ONE, ZERO, joined
from bot.facts.evaluation import Number, constant_value
from bot.facts.expression import Expr, name

MAX_CEILINGS = 3
MAX_RELATIVES = 3


@dataclass(frozen=True)
class StaticCandidates:
    site: Site
    usages: Sequence[Usage]
    code: Sequence[Token]  # of the site's function
    constants: Mapping[str, Number]
    kind_of: Callable[[Expr], AbstractType]

    def about(self, term: Term) -> Iterator[Expr]:
        """The likeliest first."""
        if term.indexed or term.type.kind not in ("int", "pointer") or not self._is_computed(term):
            return
        relatives = self._relatives(term)
        if term.type.kind == "pointer":
            yield from (Expr(op, (term.expr, other)) for other in relatives for op in ("==", "<=", ">="))
            return
        value, is_result = term.expr, term == self.site.result
        floor = [Expr(">=", (value, ZERO))] if term.type.signed else []
        yield from self._choices(term)
        for other in relatives:
            yield from (joined("&&", [*floor, Expr(op, (value, other))]) for op in ("<", "<="))
            yield from (Expr(op, (value, other)) for op in ("<=", ">=")[not floor :])
        for ceiling in self._ceilings(term):
            yield from (joined("&&", [*floor, Expr(op, (value, ceiling))]) for op in ("<", "<="))
        if self.site.kind != "entry" or any(value in part.args[1:] for part in self._parts() if part.op in ("/", "%")):
            yield Expr(">", (value, ZERO))
        yield from floor
        yield from [Expr(">=", (value, MINUS_ONE))] * (is_result and term.type.signed)

    def _is_computed(self, term: Term) -> bool:
        """Of a value that the function only tests, or only resets, a guess would repeat the code."""
        if self.site.kind == "entry" or term == self.site.result:
            return True
        if any(term.expr in usage.stepped for usage in self.usages):
            return True
        values = {constant_value(value, self.constants) for value in self._assigned(term)}
        return any(term.expr in usage.written for usage in self.usages) and (None in values or len(values) > 1)

    def _parts(self) -> Iterator[Expr]:
        return (part for usage in self.usages for part in usage.parts())

    def _relatives(self, term: Term) -> list[Expr]:
        """What it is compared with or made from, and outlives the function or came into it."""
        lasting = {each.name for each in self.site.variables if each.kind != "local"}
        written = {place for usage in self.usages for place in usage.written}
        sources = {part for value in self._assigned(term) for part in value.walk()}
        return [
            other.expr
            for other in self.site.terms
            if other.expr != term.expr and not other.indexed and other.type.kind == term.type.kind
            if other.type.signed == term.type.signed and other.type.target == term.type.target
            if path_of(other.expr)[0] in lasting and not (other.expr.op == "name" and other.expr in written)
            if self.kind_of(other.expr) is self.kind_of(term.expr)
            or (term.type.kind == "int" and other.expr in sources)
            if other.expr not in self._assigned(term) or len(self._assigned(term)) > 1
        ][:MAX_RELATIVES]

    def _assigned(self, term: Term) -> list[Expr]:
        stores = (e for usage in self.usages for e in usage.expressions if e.op == "==" and e.args[0] in usage.written)
        return [store.args[1] for store in stores if store.args[0] == term.expr] or [term.expr][
            : term.expr.op != "name"
        ]

    def _choices(self, term: Term) -> Iterator[Expr]:
        """That it is one of the few constants that the function gives it."""
        values = (arm for value in self._assigned(term) for arm in (value.args[1:] if value.op == "?" else [value]))
        given = {number: each for each in values if (number := constant_value(each, self.constants)) is not None}
        if term == self.site.result and len(given) < 2:
            given = {0: ZERO, 1: ONE}
        if 2 <= len(given) <= 5:
            yield joined("||", [Expr("==", (term.expr, given[number])) for number in sorted(given)])

    def _ceilings(self, term: Term) -> list[Expr]:
        """The constants of this function that the value meets, and for a result the others too."""
        spelled = [
            name(t.text) if t.kind == "name" else Expr("number", text=t.text)
            for t in self.code
            if t.kind in ("name", "number")
        ]
        met = [*self.kind_of(term.expr).constants, *(part for value in self._assigned(term) for part in value.walk())]
        ceilings: dict[Number, Expr] = {}
        for constant in [*(each for each in met if each in spelled), *spelled * (term == self.site.result)]:
            number = constant_value(constant, self.constants) or 0
            if 1 < number < (1 << 8 * term.type.size - term.type.signed) - 1:
                ceilings.setdefault(number, constant)
        return list(ceilings.values())[:MAX_CEILINGS]
