"""Guesses at what is true of every object of a struct, and trims what was proved to what is needed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, permutations

from bot.c import ir
from bot.c.syntax.tokens import spell
from bot.contracts.claims import Claim, clauses_of
from bot.contracts.context import ProofContext
from bot.contracts.induction import Invariant, TypeInduction, assuming
from bot.contracts.library import Library, Struct
from bot.contracts.proving import NO_INVARIANT, Proof, prove
from bot.contracts.running import Runs
from bot.contracts.symbolic.calls import Call, Key

MOST_MEMBERS = 24  # of a struct: a larger one has too many guesses, and too many functions
_MOST_NUMBERS = 8
_MOST_FOR_SUMS = 5
_MOST_LIMITS = 3
_UNPROVED = (1 << 30, True)  # narrower than any proof


def clauses(library: Library, struct: Struct) -> list[Claim]:
    """Of two that say the same, the one to keep comes first."""
    if len(struct.fields) > MOST_MEMBERS:
        return []
    guesses = dict.fromkeys(_Guesses(library, struct).all())
    return [replace(each, speculative=True) for guess in guesses for each in clauses_of(struct.variable, guess)]


def surviving(guesses: Sequence[Claim], runs: Mapping[str, Runs]) -> list[Claim]:
    """Those that no scenario broke. A strict order that many runs have borne out makes the loose one needless."""
    kept = [each for each in guesses if not runs.get(each.key, Runs()).is_broken]
    ordered = (
        each.predicate for each in kept if each.predicate.startswith("FORALL") and runs.get(each.key, Runs()).reached
    )
    loose = {re.sub(r"\] ([<>]) ", r"] \1= ", each) for each in ordered if re.search(r"\] [<>] ", each)}
    return [each for each in kept if each.predicate not in loose]


class _Guesses:
    def __init__(self, library: Library, struct: Struct) -> None:
        self.library, self.struct = library, struct
        self.code = spell(library.layout.code)
        fields = [each for each in struct.fields if each.name and self._is_used(each.name)]
        self.numbers = [each for each in fields if each.type.kind == "int"][:_MOST_NUMBERS]
        self.arrays = [each for each in fields if each.type.kind in ("pointer", "array") and self._is_indexed(each)]

    def _is_used(self, member: str) -> bool:
        return re.search(rf"(->|\.) ?{member}\b", self.code) is not None

    def _is_indexed(self, field: ir.Field) -> bool:
        used = rf"(->|\.) ?{field.name} ?(\[|\+ )|mem\w+\([^;]*(->|\.) ?{field.name}\b"
        return bool(field.type.target and field.type.target.kind != "function" and re.search(used, self.code))

    def _is_terminated(self, array: ir.Field) -> bool:
        is_text = array.type.target is not None and array.type.target.size == 1
        return is_text and re.search(rf"{array.name}\[[^;\]]*\] ?= ?('\\0'|0);", self.code) is not None

    def _of(self, field: ir.Field) -> str:
        return f"{self.struct.pointer}->{field.name}"

    def all(self) -> Iterator[str]:
        numbers = list(map(self._of, self.numbers))
        for array in (each for each in self.arrays if each.type.kind == "pointer"):
            yield from (f"HAS({self._of(array)}, {number} + 1)" for number in numbers if self._is_terminated(array))
            yield from (f"HAS({self._of(array)}, {number})" for number in numbers)
        for low, high in permutations(numbers, 2):
            yield from (f"{low} < {high}", f"{low} <= {high}")
        for field in self.numbers:
            yield from self._ranges(field)
        yield from self._wrapping(numbers)
        for array in self.arrays:
            yield from self._elements(array, numbers)

    def _ranges(self, field: ir.Field) -> Iterator[str]:
        number = self._of(field)
        yield from (f"{number} > 0", *[f"{number} >= 0", f"{number} >= -1"] * field.type.signed)
        for limit in self._limits(field):
            yield from (f"{number} < {limit}", f"{number} <= {limit}")
        if re.search(rf"& ?\([^()]*\b{field.name} - 1\)", self.code):
            yield f"({number} & ({number} - 1)) == 0"

    def _limits(self, field: ir.Field) -> list[str]:
        """The constants that something of its name is compared with, and the lengths of the struct's own arrays."""
        compared = re.findall(rf"\b{field.name} ?(?:[<>]=?|==|%) ?(\w+)(?! ?[-(.\[])\b", self.code)
        constants = self.library.outline.constants
        limits = [each for each in compared if each in constants or (each.isdecimal() and int(each) > 1)]
        for array in (each.type for each in self.arrays if each.type.kind == "array"):
            if array.target and array.target.size and (length := array.size // array.target.size):
                limits.append(next((name for name, value in constants.items() if value == length), str(length)))
        return list(dict.fromkeys(limits))[:_MOST_LIMITS]

    def _wrapping(self, numbers: Sequence[str]) -> Iterator[str]:
        """Sums, and those that go round a circular buffer."""
        sizes = [*numbers, *dict.fromkeys(limit for field in self.numbers for limit in self._limits(field))]
        for a, b in combinations(numbers, 2) if len(numbers) <= _MOST_FOR_SUMS else ():
            for total in (each for each in numbers if each not in (a, b)):
                yield f"{a} + {b} == {total}"
                for size in (each for each in sizes if each not in (a, b, total)):
                    yield f"{a} + {b} == {total} || {a} + {b} == {total} + {size}"

    def _elements(self, array: ir.Field, numbers: Sequence[str]) -> Iterator[str]:
        element, items = array.type.target, self._of(array)
        if element is None or element.kind != "int":
            return
        is_compared = re.search(rf"{array.name}\[[^;\]]*\] ?[<>]|[<>]=? ?\w+->{array.name}\[", self.code)
        masks = dict.fromkeys(re.findall(r"while ?\([^;{]*[\w\]] & (\w+)\)", self.code)[:_MOST_LIMITS])
        for number in numbers:
            for order in ("<", "<=", ">", ">=") if is_compared else ():
                yield f"FORALL(i, 1, {number}, {items}[i - 1] {order} {items}[i])"
            for mask in masks:  # as when the last byte of each item says that it is the last
                yield f"{number} == 0 || ({items}[{number} - 1] & {mask}) == 0"
            if self._is_terminated(array):
                yield rf"{items}[{number}] == '\0'"
                yield from [rf"{items} == NULL || {items}[{number}] == '\0'"] * (array.type.kind == "pointer")


async def essential(context: ProofContext, invariant: Invariant) -> tuple[Claim, ...]:
    """Without the clauses that follow from the others. Those that hold for all runs yield only to their like."""
    call = Call(None, invariant.layout, invariant.bounded)
    found, kept = await context.obligations(context.harness, call, context.k), list(invariant.bounded)
    for clause in reversed(invariant.bounded) if found else ():
        rest = [each for each in kept if each != clause]
        premises = [
            each for each in rest if each in (invariant.unbounded or rest) or clause not in (invariant.unbounded or ())
        ]
        if found and await found.proved([Key("holds", clause.key)], assuming(premises)):
            kept = rest
    return tuple(kept)


class Trimmer:
    """Finds the clauses that a fact has to carry. It remembers which sets of them are inductive."""

    def __init__(self) -> None:
        self._inductive: dict[tuple[Claim, ...], Invariant] = {}

    async def fewest(self, context: ProofContext, claims: Sequence[Claim], invariant: Invariant) -> tuple[Claim, ...]:
        """Inductive by themselves, and such that the claims follow as widely as they do from all."""
        own = {clause.key for claim in claims if claim.form == "invariant" for clause in claim.clauses}
        best, kept = await self._narrowness(context, claims, invariant), invariant.bounded

        async def does(clauses: tuple[Claim, ...]) -> bool:
            wide = invariant.unbounded and tuple(each for each in invariant.unbounded if each in clauses)
            hoped = replace(invariant, bounded=clauses, unbounded=wide) if clauses else NO_INVARIANT
            if await self._narrowness(context, claims, hoped) > best:
                return False
            proved = await self._established(context, clauses, invariant)
            return proved.bounded == clauses and await self._narrowness(context, claims, proved) <= best

        if best == _UNPROVED:
            return kept
        if await does(least := tuple(each for each in kept if each.key in own)):
            return least
        tried: set[tuple[Claim, ...]] = set()
        while fewer := [each for each in _less_one(kept, own) if each and each not in tried]:
            tried.add(fewer[0])
            kept = fewer[0] if await does(fewer[0]) else kept
        return kept

    async def _established(self, context: ProofContext, clauses: tuple[Claim, ...], whole: Invariant) -> Invariant:
        if clauses and whole.layout and clauses not in self._inductive:
            self._inductive[clauses] = await TypeInduction(context, whole.layout.struct).establish(
                clauses, stated=False
            )
        return self._inductive.get(clauses, NO_INVARIANT)

    async def _narrowness(
        self, context: ProofContext, claims: Sequence[Claim], invariant: Invariant
    ) -> tuple[int, bool]:
        if claims[0].form == "invariant":
            return 0, not {each.key for each in claims[0].clauses} <= {each.key for each in invariant.unbounded or ()}
        results = await prove(context, claims, invariant)
        return max(each.narrowness if isinstance(each, Proof) else _UNPROVED for each in results.values())


def _less_one(clauses: tuple[Claim, ...], spared: set[str]) -> Iterator[tuple[Claim, ...]]:
    for clause in (each for each in reversed(clauses) if each.key not in spared):
        yield tuple(each for each in clauses if each != clause)
