"""Finds a library's invariants and contracts with no model: guess, run, prove, mutate, and prove again."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from bot.c.outline import FunctionOutline
from bot.contracts import running
from bot.contracts.claims import Claim, conjunction
from bot.contracts.context import ProofContext
from bot.contracts.deciding import Decider, listing
from bot.contracts.induction import Invariant, TypeInduction, assuming
from bot.contracts.library import Library, Struct
from bot.contracts.mining import choosing, invariants, mutants, templates
from bot.contracts.mining.templates import Guess
from bot.contracts.proving import NO_INVARIANT, Proof, call_for, prove
from bot.contracts.stating import fact_of
from bot.contracts.symbolic.calls import Key
from bot.facts.expression import Expr, name
from bot.facts.fact import Fact
from bot.verify.reasons import Reason
from bot.verify.solver.session import Session

# With fewer seconds than this, as in a review, nothing is compiled to be run and fewer mutants are tried.
_AMPLE = 15.0
_GUESSES_PER_SECOND = 15  # each has to be compiled
_LEAST_GUESSES, _MOST_GUESSES = 12, 90  # for one function
_MUTANTS, _FEWER_MUTANTS = 16, 8
_MOST_LINES_IN_A_HURRY = 600  # of a file whose functions all have to be proved, for an invariant
# Shares of the time that is left when each stage starts.
_FOR_RUNS, _FOR_INVARIANTS, _FOR_CONTRACTS = 0.2, 0.45, 0.6
_MOST_FOR_RUNS = 10.0


class Miner:
    """Guesses that survive the scenarios are proved, and ranked by the mutants that they catch.

    The chosen facts are then proved afresh, as their comments state them and with only the invariants that those list.
    That gets the last third of a budget which is itself a part of what `verify` has, so they stay green there.
    """

    def __init__(
        self, session: Session, library: Library, functions: Sequence[FunctionOutline], committed: Sequence[Fact]
    ) -> None:
        self.session, self.library = session, library
        self.is_ample = session.options.budget >= _AMPLE
        covered = {fact.function for fact in committed if fact.form == "contract"}
        self._stated = {library.struct_of(fact.variables) for fact in committed if fact.form == "invariant"}
        self._guesses = self._guess([each for each in functions if each.name not in covered])
        structs = (struct for each in functions for struct in library.structs_of(each.name)[:1])
        is_affordable = self.is_ample or len(library.layout.lines) <= _MOST_LINES_IN_A_HURRY
        self._clauses = {each: invariants.clauses(library, each) for each in dict.fromkeys(structs) if is_affordable}
        self._runs: dict[str, running.Runs] = {}
        self._invariants: dict[Struct, Invariant] = {}
        self._invariant_kills: dict[Struct, int] = {}
        self._trimmer = invariants.Trimmer()

    def _guess(self, functions: Sequence[FunctionOutline]) -> dict[str, list[Guess]]:
        room = int(self.session.options.budget * _GUESSES_PER_SECOND)
        most = min(_MOST_GUESSES, max(_LEAST_GUESSES, room // max(len(functions), 1)))
        shortest_first = sorted(functions, key=lambda each: each.end_line - each.line)
        found = {each.name: templates.guesses(self.library, each, most, self.is_ample) for each in shortest_first}
        kept = {}
        for function, guesses in found.items():
            if guesses and room > 0:
                kept[function], room = guesses, room - len(guesses)
        return kept

    async def facts(self) -> list[Fact]:
        """Best first."""
        claims = [claim for function in self._guesses for claim in self._claims_of(function)]
        claims += [clause for clauses in self._clauses.values() for clause in clauses]
        if not self._guesses and self._clauses.keys() <= self._stated:
            return []
        context = ProofContext(self.session, self.library, claims)
        # What was slow to read is slow to build, and then the proofs need the time.
        if self.is_ample and self.session.stop.left > (1 - _FOR_RUNS) * self.session.options.budget:
            self._runs = running.run(context, claims, min(_MOST_FOR_RUNS, _FOR_RUNS * self.session.options.budget))
        for struct, clauses in self._clauses.items():
            await self._establish(context.until(_FOR_INVARIANTS), struct, self._surviving(context, clauses))
        stories = await context.until(_FOR_CONTRACTS).each(self._guesses, self._contracts)
        ranked = sorted((each for own in stories for each in own), key=lambda each: -each[1])
        return await self._proved_again([*self._invariant_claims(), *ranked])

    def _claims_of(self, function: str) -> list[Claim]:
        """With one for each case, that says it never happens."""
        guesses = self._guesses[function]
        return [
            each.claim(function)
            for each in (*guesses, *map(_never, dict.fromkeys(each.case for each in guesses if each.case)))
        ]

    def _surviving(self, context: ProofContext, claims: Sequence[Claim]) -> list[Claim]:
        return invariants.surviving([claim for claim in claims if claim.key in context.harness.holders], self._runs)

    async def _establish(self, context: ProofContext, struct: Struct, clauses: Sequence[Claim]) -> None:
        invariant = await TypeInduction(context, struct).establish(clauses, stated=False) if clauses else NO_INVARIANT
        if invariant.layout:
            needed = await invariants.essential(context, invariant)
            wide = invariant.unbounded and tuple(each for each in invariant.unbounded if each in needed)
            self._invariants[struct] = replace(invariant, bounded=needed, unbounded=wide)

    async def _contracts(self, context: ProofContext, function: str) -> list[tuple[Claim, int]]:
        """Each with the number of mutants that it alone catches."""
        struct = next((each for each in self.library.structs_of(function) if each in self._invariants), None)
        invariant = self._invariants[struct] if struct else NO_INVARIANT
        claims = self._surviving(context, self._claims_of(function))
        quantified = [each for each in claims if any(part.is_quantifier for part in each.expression.walk())]
        results: dict[str, Proof | Reason] = {}
        for share, group in ((0.5, [each for each in claims if each not in quantified]), (0.2, quantified)):
            results |= await prove(context.until(share), group, invariant) if group else {}

        def proof_of(guess: Guess) -> Proof | None:
            result = results.get(key := guess.claim(function).key)
            was_run = self._runs.get(key, running.Runs()).reached > 0
            return result if isinstance(result, Proof) and (result.k is None or was_run) else None

        happens = (each for each in self._guesses[function] if not (each.case and proof_of(_never(each.case))))
        kept = choosing.strongest([each for each in happens if proof_of(each)])
        lowered, own = context.harness.function(function), [each.claim(function) for each in kept]
        if lowered is None or not (kept or struct):
            return []
        cheap = [each for each in invariant.bounded if not each.expression.is_quantifier]
        goals: dict[str, Hashable] = {each.key: Key("holds", each.key) for each in (*own, *cheap)}
        most = _MUTANTS if self.is_ample else _FEWER_MUTANTS
        kills = await mutants.caught(
            context.until(0.6), call_for(lowered, own, invariant), goals, assuming(invariant.bounded), most
        )
        if kills is None:
            return []
        if struct:
            caught = frozenset[int]().union(*(kills.get(each.key, ()) for each in invariant.bounded))
            self._invariant_kills[struct] = self._invariant_kills.get(struct, 0) + len(caught)
        proofs = {each: proof for each in kept if (proof := proof_of(each))}
        found = []
        for story in choosing.best(proofs, {each: kills[each.claim(function).key] for each in kept}):
            parts = [
                each.claim(function)
                for each in kept
                if each.effect in story.predicate.walk() or each.predicate == story.predicate
            ]
            needed = await self._trimmer.fewest(context, parts, invariant) if struct else ()
            k = context.k if story.is_bounded else None
            claim = Claim(f"mined {function}: {story.predicate}", "contract", str(story.predicate), function, k=k)
            found.append((replace(claim, type_invariants=listing(needed)), len(story.kills)))
        return found

    def _invariant_claims(self) -> list[tuple[Claim, int]]:
        found = []
        for struct, invariant in self._invariants.items():
            was_run = all(self._runs.get(each.key, running.Runs()).reached for each in invariant.bounded)
            clauses = invariant.bounded if was_run else invariant.unbounded or ()
            if clauses and struct not in self._stated and self._invariant_kills.get(struct):
                predicate = conjunction([each.predicate for each in clauses])
                claim = Claim(f"mined {struct.variable}", "invariant", predicate, variables=struct.variable)
                found.append((claim, self._invariant_kills[struct]))
        return found

    async def _proved_again(self, ranked: Sequence[tuple[Claim, int]]) -> list[Fact]:
        if not ranked:
            return []
        decisions = await Decider(self.session, self.library, [claim for claim, _ in ranked]).decide(
            guessing=False, runs=False
        )
        facts = []
        for claim, caught in ranked:
            decision = decisions[claim.key]
            is_as_wide = decision.verdict.k is None or claim.k is not None or claim.form == "invariant"
            if decision.verdict.is_fact and is_as_wide:
                facts.append(replace(fact_of(claim, decision, self.library.text), mutants=caught))
        return facts


def _never(case: tuple[Expr, ...]) -> Guess:
    return Guess(case, name("0"), "never")
