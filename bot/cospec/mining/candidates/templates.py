"""The kinds of claim that are guessed at a site."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise, product

from bot.c.syntax.tokens import Token
from bot.cospec.mining.analysis.abstract_types import AbstractType, AbstractTypes, own_counters
from bot.cospec.mining.analysis.def_use import Usage, path_of, statements_in, usage_of
from bot.cospec.mining.analysis.sites import Site, Term
from bot.cospec.mining.candidates.ranges import ONE, ZERO, Bounds, below, joined
from bot.cospec.mining.candidates.static import StaticCandidates
from bot.cospec.mining.dynamic.observations import Observations, Seen
from bot.facts.evaluation import Number, constant_value
from bot.facts.expression import Expr, name, parse

MIN_SNAPSHOTS = 6
MIN_RESULTS = 20  # distinct ones: with fewer, the runs may have missed a whole kind
MAX_FIXED_LENGTH = 12  # a claim about all of a larger array costs too much to prove
_TERMINATOR = Expr("literal", text=r"'\0'")
_PROMISE = {"exit": 3, "loop": 2, "entry": 1, "index": 1}


@dataclass(frozen=True)
class Guess:
    claim: Expr
    promise: float  # how likely it is to be true, provable and worth reading


@dataclass(frozen=True)
class Templates:
    site: Site
    usages: Sequence[Usage]  # of the site's function
    abstract_types: AbstractTypes
    observations: Observations
    has_main: bool

    def guesses(self) -> Iterator[Guess]:
        site = self.site
        found = [*self._indices(), *self._non_null(), *self._history()]
        for term in site.subjects:
            # A claim about a whole matrix of floats would take the time of all the others.
            if term.type.kind != "pointer" and (term.type.kind != "float" or len(term.indexed) < 2):
                own = self._of_array(term) if term.indexed else self._of_scalar(term)
                bonus = 2 * (term == site.result) - (term.type.kind == "float")
                found += [Guess(guess.claim, guess.promise + bonus) for guess in own]
            if not self.has_main:
                static = StaticCandidates(site, self.usages, self._code, self.observations.constants, self._kind).about(
                    term
                )
                found += [Guess(claim, 2 * (term == site.result) - 2 - at / 8) for at, claim in enumerate(static)]
        return (Guess(guess.claim, guess.promise + _PROMISE[site.kind]) for guess in found)

    def _of_scalar(self, term: Term) -> Iterator[Guess]:
        seen = self.observations.of(term)
        yield from self._ranges(term, seen) if self.has_main or term.type.kind != "int" else ()
        for other in self._kin(term) if len(seen.values) > 2 and self.site.kind != "entry" else ():
            gaps = set(self.observations.gaps(seen, other, 1))
            if gaps in ({0}, {1}, {-1}):
                gap = gaps.pop()
                yield Guess(Expr("==", (term.expr, Expr("-" if gap > 0 else "+", (other, ONE)) if gap else other)), 1)
        if term == self.site.result or self.site.kind == "loop":
            yield from self._extremes(term)
            yield from self._found(term)

    def _ranges(self, term: Term, seen: Seen) -> Iterator[Guess]:
        # What a loop counts up may pass any literal, however seldom a run gets that far.
        is_result, own = term == self.site.result, path_of(term.expr)[-1]
        literals = [] if own in self.abstract_types.counters and not self._has_fixed_work() else self._literals
        kind = self._kind(term.expr)
        tests = [
            (op, constant) for op, constant in self.abstract_types.tests.get(own, ()) if constant in kind.constants
        ]
        fixed = self._has_fixed_work()
        bounds = Bounds(
            term, kind, self._kin(term), literals, self.observations, self._is_limit, tests, is_result, fixed
        )
        claims = bounds.observed(seen) if len(seen.values) > 1 else []
        if len(seen.values) == 1 and term.indexed and (constant := self._constant_for(term, seen)):
            claims = [Expr("==", (term.expr, constant))]
        yield from (Guess(claim, 1 - at) for at, claim in enumerate(claims))
        # Runs that show little may have missed a whole kind of value, so the code gets its say too.
        is_thin = len(seen.rows) < MIN_SNAPSHOTS or (bool(term.indexed) and len(seen.values) == 1)
        if is_thin or (is_result and len(seen.values) < MIN_RESULTS and all(claim.op != "||" for claim in claims)):
            guessed = [claim for claim in bounds.guessed() if self.observations.supports(claim) is not False]
            # Unless runs bear it out, another function's characters are a poor guess for this one's.
            guessed = [claim for claim in guessed if seen.rows or self._spells_all_characters(claim)]
            guessed = guessed[: 8 if is_result else 2] if is_thin else guessed[-2:]
            yield from (Guess(claim, -2 - at / 4) for at, claim in enumerate(guessed))

    @cached_property
    def _code(self) -> Sequence[Token]:
        function = self.site.place.function
        return self.abstract_types.layout.code[function.opening : function.closing]

    @cached_property
    def _literals(self) -> list[Expr]:
        return [Expr("number", text=token.text) for token in self._code if token.kind == "number"]

    def _spells_all_characters(self, claim: Expr) -> bool:
        return {part.text for part in claim.walk() if part.op == "literal"} <= {token.text for token in self._code}

    def _has_fixed_work(self) -> bool:
        function = self.site.function
        limits = (parse(loop.condition.rpartition("<")[2].lstrip("=")) for loop in function.loops)
        is_leaf = all(called.startswith(("is", "to", "__")) for called in function.calls)
        return is_leaf and all(limit and constant_value(limit, self.observations.constants) for limit in limits)

    def _is_limit(self, expr: Expr) -> bool:
        return path_of(expr)[-1] in self.abstract_types.limits

    def _constant_for(self, term: Term, seen: Seen) -> Expr | None:
        if self.site.kind == "loop" and all(s.kind != "if" for s in statements_in(self.site.place.earlier[-1])):
            return None  # the loop just above plainly fills the array
        constants = self._kind(term.expr).constants
        return next((c for c in constants if {constant_value(c, self.observations.constants)} == seen.values), None)

    def _extremes(self, term: Term) -> Iterator[Guess]:
        """That it is the largest or the smallest element of an array, or the index of that."""
        for array in (other for other in self.site.terms if len(other.indexed) == 1):
            variable, base = array.indexed[0]
            if self._kind(term.expr) is self._kind(array.expr):
                best = term.expr
            elif self._kind(term.expr) is self._kind(base).part("index"):
                best = array.expr.substitute({variable: term.expr})
            else:
                continue
            sides = [part.args for usage in self.usages for part in usage.parts() if part.op in ("<", ">", "<=", ">=")]
            if not any(best in pair and path_of(array.expr) in map(path_of, pair) for pair in sides):
                continue
            for lengths, op in product(self._lengths(array, but=term.expr)[:1], ("<=", ">=")):
                yield from self._tried(_for_all(array, lengths, Expr(op, (array.expr, best))), 2)

    def _found(self, term: Term) -> Iterator[Guess]:
        """That it is the index of the element that a search compared for, unless the search failed."""
        in_scope = {variable.name for variable in self.site.variables} | self.observations.constants.keys()
        for test in dict.fromkeys(part for usage in self.usages for part in usage.parts() if part.op in ("==", "!=")):
            element = next((part for part in test.args[0].walk() if part.op == "index"), None)
            if element is None or test in self._stores or element.args[1].op != "name":
                continue
            if self._kind(element.args[0]).part("index") is not self._kind(term.expr):
                continue
            hit = Expr("==", test.args).substitute({element.args[1]: term.expr})
            if all(part.op != "call" and (part.op != "name" or part.text in in_scope) for part in hit.walk()):
                limits = [limit for limit in self._kin(term) if self._is_limit(limit)][:1]
                inside = joined("&&", [*(below(term.expr, limit) for limit in limits), hit])
                claims = [Expr("||", (Expr("<", (term.expr, ZERO)), inside))] if term.type.signed else []
                claims += [Expr("||", (Expr("==", (term.expr, limit)), hit)) for limit in limits]
                yield from (guess for claim in claims for guess in self._tried(claim, 2))

    @cached_property
    def _stores(self) -> set[Expr]:
        """The equations that stand for assignments."""
        return {e for usage in self.usages for e in usage.expressions if e.op == "==" and e.args[0] in usage.written}

    def _of_array(self, term: Term) -> Iterator[Guess]:
        if term.type.size == 1 and term.type.kind == "int":
            yield from self._terminated(term)
        options = [(lengths, self.observations.of(term, lengths)) for lengths in self._lengths(term)]
        if not any(seen.rows for _, seen in options):
            options = options[:1]
        for lengths, seen in options:
            guesses = [
                Guess(_for_all(term, lengths, g.claim), g.promise + 1) for g in islice(self._ranges(term, seen), 3)
            ]
            if len(lengths) == 1 and self.site.kind != "entry":
                guesses += [*self._sorted(term, lengths[0], seen), *self._copies(term, lengths, seen)]
            if guesses:
                yield from guesses
                return

    def _sorted(self, term: Term, length: Expr, seen: Seen) -> Iterator[Guess]:
        variable = term.indexed[0][0]
        following = term.expr.substitute({variable: Expr("+", (variable, ONE))})
        steps = {(b > a) - (b < a) for _, values in seen.rows for a, b in pairwise(values)}
        if seen.rows:
            varied = any(len(set(values)) > 2 for _, values in seen.rows)
            orders = [op for op, wrong in (("<=", -1), (">=", 1)) if varied and wrong not in steps]
        else:
            path = path_of(term.expr)
            compared = (p for usage in self.usages for p in usage.parts() if p.op in ("<", ">", "<=", ">="))
            stored = (place for usage in self.usages for place in usage.written if place.op == "index")
            moves = any(path[: len(path_of(place))] == path_of(place) for place in stored)
            orders = ["<=", ">="] if moves and any(path in map(path_of, part.args) for part in compared) else []
        # With no elements, `n - 1` would wrap if it were unsigned.
        is_unsigned = any(other.expr == length and not other.type.signed for other in self.site.terms)
        for op in orders:
            claim = _for_all(term, [Expr("-", (length, ONE))], Expr(op, (term.expr, following)))
            yield Guess(Expr("||", (Expr("==", (length, ZERO)), claim)) if is_unsigned else claim, 3)

    def _copies(self, term: Term, lengths: Sequence[Expr], seen: Seen) -> Iterator[Guess]:
        for other in self.site.terms:
            is_kin = len(other.indexed) == 1 and other != term and self._kind(other.expr) is self._kind(term.expr)
            if is_kin and path_of(other.expr)[1:] == path_of(term.expr)[1:] and len(seen.values) != 1:
                yield from self._tried(_for_all(term, lengths, Expr("==", (term.expr, other.expr))), 2)

    def _terminated(self, term: Term) -> Iterator[Guess]:
        variable, string = term.indexed[-1]
        constants = self._kind(term.expr).constants
        parts = [part for usage in self.usages for part in usage.parts()]
        is_text = any(part.op == "call" and "str" in part.text and string in part.args for part in parts)
        if term.expr.op != "index" or not (is_text or _TERMINATOR in constants):
            return
        index = self._kind(string).part("index")
        rows = Term(string, term.type, term.indexed[:-1])
        ends = [Expr("==", (term.expr.substitute({variable: end}), _TERMINATOR)) for end in self._of_kind(index)[:3]]
        declared = self.abstract_types.length_of(string, self.site.place.function)
        sizes = [declared] if declared else sorted(index.lengths if self.has_main else (), key=self._size)
        somewhere = [
            Expr("call", (variable, ZERO, size, Expr("==", (term.expr, _TERMINATOR))), "EXISTS") for size in sizes
        ]
        for lengths in [sizes[:-1] for sizes in self._lengths(term)[:1]] if rows.indexed else [()]:
            exact = [guess for end in ends for guess in self._tried(_for_all(rows, lengths, end), 2)]
            loose = [
                guess for end in somewhere for guess in self._tried(_for_all(rows, lengths, end), 0 if exact else 1)
            ]
            yield from (*exact, *loose[:1], *loose[1:][-1:])

    def _size(self, constant: Expr) -> Number:
        return constant_value(constant, self.observations.constants) or 0

    def _indices(self) -> Iterator[Guess]:
        """That the indices in the next statement are within their arrays."""
        site = self.site
        in_scope = {variable.name for variable in site.variables} | self.observations.constants.keys()
        parts: dict[Expr, None] = {}
        for access in reversed(site.accesses if site.kind == "index" else ()):
            array, index = access.args
            names = {part.text for part in index.walk() if part.op == "name"}
            if (
                not names <= in_scope
                or names <= self.observations.constants.keys()
                or "call" in {p.op for p in index.walk()}
            ):
                continue
            lengths = self._kind(array).part("index").lengths
            sizes = (
                [*lengths]
                if len(lengths) == 1
                else [*filter(None, [self.abstract_types.length_of(array, site.place.function)])]
            )
            if not sizes and array.op == "name" and self._is_whole_array(array):
                sizes = [*filter(None, [parse(f"sizeof({array}) / sizeof({array}[0])")])]
            sizes = sizes or [
                size for size in self._of_kind(self._kind(array).part("index")) if size not in index.walk()
            ]
            if sizes and not self._is_plain_index(index):
                is_unsigned = any(
                    term.expr in index.walk() and term.type.kind == "int" and not term.type.signed
                    for term in site.terms
                )
                parts |= dict.fromkeys([Expr(">=", (index, ZERO)), below(index, sizes[0])][is_unsigned:])
        if 0 < len(parts) <= 4:
            yield from self._tried(joined("&&", list(parts)), 0.5)

    def _is_whole_array(self, array: Expr) -> bool:
        return any(
            each.name == array.text and each.type.kind == "array" and each.type.size for each in self.site.arrays
        )

    def _is_loop_counter(self, index: Expr) -> bool:
        loops = (statement for statement, _ in self.site.place.within if statement.kind == "for")
        return any(index in usage_of(loop).stepped for loop in loops)

    def _is_plain_index(self, index: Expr) -> bool:
        """A loop's head bounds its counter, and a parameter is better bounded on entry."""
        while index.op in ("+", "-") and index.args[1].op == "number":
            index = index.args[0]
        is_parameter = any(index == name(parameter.name) for parameter in self.site.function.parameters)
        return is_parameter or self._is_loop_counter(index)

    def _non_null(self) -> Iterator[Guess]:
        pointers = [term for term in self.site.subjects if term.type.kind == "pointer"]
        checks = {term: Expr("!=", (term.expr, name("NULL"))) for term in pointers}
        if self.site.kind != "entry":
            yield from (Guess(check, 1 if term == self.site.result else -1) for term, check in checks.items())
        elif doubted := [check for term, check in checks.items() if self._kind(term.expr).may_be_null]:
            yield Guess(joined("&&", doubted), -1)

    def _history(self) -> Iterator[Guess]:
        """How what outlives the function compares with its value on entry."""
        site = self.site
        if site.kind != "exit" or site.function.name == "main":
            return
        shared = {v.name for v in site.variables if v.kind == "global" and v.name in site.function.globals}
        lasting = [t for t in site.terms if path_of(t.expr)[0] in shared and t.type.kind == "int" and not t.indexed]
        old = {
            term: term.expr.substitute({name(v): Expr("call", (name(v),), "OLD") for v in shared}) for term in lasting
        }
        for term in lasting:
            if any(term.expr in usage.stepped for usage in self.usages):
                yield from (Guess(Expr(op, (term.expr, old[term])), -2) for op in (">=", "<="))
        # Only beside something that it does change is it news what a function leaves alone.
        kept = [Expr("==", (term.expr, old[term])) for term in lasting if term not in site.subjects]
        if kept and any(path_of(term.expr)[0] in shared and not term.indexed for term in site.subjects):
            yield Guess(joined("&&", kept[:3]), -3)

    def _tried(self, claim: Expr, promise: float) -> Iterator[Guess]:
        supported = self.observations.supports(claim)
        if supported is not False:
            yield Guess(claim, promise if supported else promise - 2)

    def _lengths(self, term: Term, but: Expr | None = None) -> list[tuple[Expr, ...]]:
        """How many elements of each dimension may be in use, likeliest first."""
        choices = []
        for _, array in term.indexed:
            index = self._kind(array).part("index")
            sizes = [size for size in self._of_kind(index, sizes_only=True) if size != but][:2]
            fixed = [*(index.ends if len(index.ends) == 1 else index.lengths if len(index.lengths) == 1 else ())]
            most = MAX_FIXED_LENGTH if sizes or len(term.indexed) > 1 else MAX_FIXED_LENGTH**2
            fixed = [size for size in fixed if self._size(size) <= most]
            choices.append([*(size for size in sizes if self._is_limit(size) or not fixed), *fixed])
        return list(product(*choices))[:4]

    def _kin(self, term: Term) -> list[Expr]:
        return [expr for expr in self._of_kind(self._kind(term.expr)) if expr != term.expr]

    def _of_kind(self, kind: AbstractType, sizes_only: bool = False) -> list[Expr]:
        """The scalars of this kind; first those that limit a loop, and last the function's own."""
        limits = self.abstract_types.limits
        local = {variable.name for variable in self.site.variables if variable.kind == "local"}
        found = [
            term.expr
            for term in self.site.terms
            if not term.indexed and term.type.kind != "pointer" and self._kind(term.expr) is kind
        ]
        result = self.site.result.expr if self.site.result else None
        if sizes_only:
            found = [expr for expr in found if path_of(expr)[-1] in limits or expr == result]
        found = [expr for expr in found if not self._is_loop_counter(expr)]
        return sorted(found, key=lambda expr: (path_of(expr)[-1] not in limits, path_of(expr)[0] in local))

    def _kind(self, expr: Expr) -> AbstractType:
        counters = own_counters(self.site.place, ahead=False)
        return self.abstract_types.kind_of(
            expr.substitute(counters) if expr.op == "name" else expr, self.site.place.function
        )


def _for_all(term: Term, lengths: Sequence[Expr], claim: Expr) -> Expr:
    for (variable, _), length in reversed(list(zip(term.indexed, lengths, strict=True))):
        claim = Expr("call", (variable, ZERO, length, claim), "FORALL")
    return claim
