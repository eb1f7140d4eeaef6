"""Decides stated claims: proves each with the invariants that it lists or that can be found, and runs the rest."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from bot.contracts import running
from bot.contracts.claims import Claim, conjunction
from bot.contracts.context import ProofContext
from bot.contracts.harness import Harness
from bot.contracts.induction import Invariant, TypeInduction
from bot.contracts.library import Library, Struct
from bot.contracts.mining import invariants as guessed
from bot.contracts.proving import NO_INVARIANT, Lemmas, Proof, function_of, prove
from bot.verify.driver.verdicts import because
from bot.verify.reasons import OUT_OF_TIME, Reason
from bot.verify.results import Counterexample, Verdict
from bot.verify.solver.session import Session

_FOR_PROOFS = 0.8  # of the time, so that some is left for the runs that would refute what was not proved
_BEFORE_GUESSING = 0.12
_SECONDS_AT_FIRST = 6.0
_FOR_TRIMMING = 0.25
_SECONDS_TO_REFUTE, _SECONDS_TO_CONFIRM = 15.0, 6.0  # of runs: for a claim with no proof, and for one proved up to k


@dataclass(frozen=True)
class Decision:
    verdict: Verdict
    type_invariants: tuple[tuple[str, str], ...] = ()  # (variable, predicate): what a comment has to carry


@dataclass
class _State:
    proof: Proof | None = None
    why: Reason = OUT_OF_TIME
    example: Counterexample | None = None


class Decider:
    def __init__(self, session: Session, library: Library, claims: Sequence[Claim]) -> None:
        self.session, self.library, self.claims = session, library, claims
        self._states = {claim: _State() for claim in claims}
        self._borne_out: set[Claim] = set()  # that scenarios got to
        self._blamed: set[Claim] = set()
        self._established: dict[tuple[Claim, ...], Invariant] = {}

    async def decide(self, *, guessing: bool = True, runs: bool = True) -> dict[str, Decision]:
        """Without `guessing`, a claim gets no invariant but those that it lists."""
        stated = [each for claim in self.claims for each in claim.parts]
        context = ProofContext(self.session, self.library, stated)
        for claim, state in self._states.items():
            if why := why_rejected(claim, self.library, context.harness):
                state.why = Reason("rejected", why)
        if runs:
            self._run(context, [claim for claim in self._open() if claim.form == "scenario"], _SECONDS_TO_CONFIRM)
        proving = context.until(_FOR_PROOFS if runs else 1.0)
        may_guess = guessing and all(not claim.clauses and self._struct_for(claim) for claim in self._open())
        first = proving.until(_BEFORE_GUESSING if may_guess else 1.0)
        for is_costly in (False, True):  # so that an invariant about elements holds up no other fact
            own = [each for each in self._open() if any("FORALL" in c.predicate for c in each.clauses) == is_costly]
            await self._prove(first, own, lambda each: each.clauses)
        if runs and guessing:  # a false claim is not worth an invariant
            unproved = [each for each in self._open() if not self._states[each].proof and each.form != "scenario"]
            self._run(context, [each for each in unproved if self._struct_for(each)], _SECONDS_AT_FIRST)
        if guessing and (rest := [claim for claim in self._open() if self._struct_for(claim)]):
            await self._prove_with_guesses(context.until(_FOR_PROOFS if runs else 1.0).session, rest, stated)
        while runs:  # each search ends at the first claim that it breaks
            states = [(claim, self._states[claim].proof) for claim in self._open(wide=True)]
            is_open = any(proof is None for _, proof in states)
            doubtful = [claim for claim, proof in states if proof is None or claim not in self._borne_out]
            runs = self._run(context, doubtful, _SECONDS_TO_REFUTE if is_open else _SECONDS_TO_CONFIRM)
        return {claim.key: self._decision(claim) for claim in self.claims}

    def _open(self, wide: bool = False) -> list[Claim]:
        """The claims that still want a proof or, if `wide`, that some run could still break."""

        def is_settled(claim: Claim, state: _State) -> bool:
            is_proved = state.proof and state.proof.does_for(claim) and not (wide and state.proof.k is not None)
            return bool(is_proved or state.example or state.why.cause == "rejected")

        return [claim for claim, state in self._states.items() if not is_settled(claim, state)]

    def _struct_for(self, claim: Claim) -> Struct | None:
        """A claim rests on the invariant of one struct: the one that it lists, or else the first that it takes."""
        variables = [each.variables for each in claim.clauses] or claim.variables.split(",")
        if claim.form == "contract" and not claim.clauses:
            return next(iter(self.library.structs_of(claim.function)), None)
        return next(filter(None, map(self.library.struct_of, variables)), None)

    async def _prove(
        self, context: ProofContext, claims: Sequence[Claim], clauses_for: Callable[[Claim], Sequence[Claim]]
    ) -> None:
        groups: dict[tuple[object, ...], list[Claim]] = {}
        for claim in claims:
            clauses = tuple(clauses_for(claim))
            if clauses and clauses not in self._established and (struct := self._struct_for(claim)):
                own = [each for each in clauses if self.library.struct_of(each.variables) == struct]
                is_stated = not any(each.speculative for each in own)
                self._established[clauses] = await TypeInduction(context, struct).establish(own, is_stated)
            invariant = self._established.get(clauses, NO_INVARIANT)
            if claim.form == "invariant":
                self._note(claim, _proof_of(claim, invariant, context.k))
            else:
                groups.setdefault((clauses, claim.function, claim.variables, claim.steps), []).append(claim)

        async def attempt(own: ProofContext, group: list[Claim]) -> None:
            for earlier in ordered[: ordered.index(group)]:  # a callee's contracts may stand in for it
                if earlier[0].origin == "fact" and earlier[0].function in called(group):
                    await finished[earlier[0]].wait()
            invariant = self._established.get(tuple(clauses_for(group[0])), NO_INVARIANT)
            results = await prove(own, group, invariant, self._lemmas(own, group[0]))
            for claim in group:
                lost = (invariant.lost[each.key] for each in claim.clauses if each.key in invariant.lost)
                why = next((f"its invariant is in doubt, as {each}" for each in lost), None)
                self._note(claim, Reason("unreadable", why) if why else results[claim.key])
            finished[group[0]].set()

        def called(group: list[Claim]) -> set[str]:
            function = function_of(context, group[0])
            return {
                each.rpartition("::")[2] for each in context.harness.code.reachable([function.name] if function else [])
            }

        ordered = sorted(groups.values(), key=lambda group: len(called(group)))
        finished = {group[0]: asyncio.Event() for group in ordered}
        await context.each(ordered, attempt)

    def _lemmas(self, context: ProofContext, asking: Claim) -> Lemmas:
        """The committed contracts that hold of any call at all, even of one from within the library."""
        lemmas: dict[str, list[Claim]] = {}
        for claim, state in self._states.items():
            function = context.harness.function(claim.function) if claim.function != asking.function else None
            is_outright = state.proof == Proof(None) and claim.origin == "fact"
            if function and is_outright and claim.key in context.harness.holders:
                lemmas.setdefault(function.name, []).append(claim)
        return lemmas

    async def _prove_with_guesses(self, session: Session, claims: Sequence[Claim], stated: Sequence[Claim]) -> None:
        guesses: dict[Struct | None, list[Claim]] = {}
        for struct in filter(None, dict.fromkeys(map(self._struct_for, claims))):
            own = [
                each for each in stated if each.form == "invariant" and self.library.struct_of(each.variables) == struct
            ]
            usable = [replace(each, speculative=True) for each in own if each.key not in self._rejected_clauses()]
            guesses[struct] = list(
                {each.key: each for each in (*guessed.clauses(self.library, struct), *usable)}.values()
            )
        others = [each for each in stated if each.form != "invariant"]
        context = ProofContext(session, self.library, [*others, *(each for own in guesses.values() for each in own)])
        tried = running.run(context, context.clauses, min(_SECONDS_AT_FIRST, session.stop.left * _BEFORE_GUESSING))
        guesses = {struct: guessed.surviving(own, tried) for struct, own in guesses.items()}
        await self._prove(context, claims, lambda claim: guesses[self._struct_for(claim)])
        trimmer = guessed.Trimmer()
        for claim in (claim for claim in claims if claim.origin != "fact"):
            state = self._states[claim]
            invariant = self._established.get(tuple(guesses[self._struct_for(claim)]))
            if state.proof and invariant and invariant.layout and state.proof.clauses == invariant.bounded:
                needed = await trimmer.fewest(context.until(_FOR_TRIMMING), [claim], invariant)
                state.proof = replace(state.proof, clauses=needed)

    def _rejected_clauses(self) -> set[str]:
        rejected = (claim for claim, state in self._states.items() if state.why.cause == "rejected")
        return {clause.key for claim in rejected for clause in claim.clauses}

    def _note(self, claim: Claim, result: Proof | Reason) -> None:
        state = self._states[claim]
        if isinstance(result, Reason):
            state.why = result if state.why == OUT_OF_TIME or result != OUT_OF_TIME else state.why
        elif state.proof is None or result.does_for(claim) or result.narrowness < state.proof.narrowness:
            state.proof = result

    def _run(self, context: ProofContext, claims: Sequence[Claim], most_seconds: float) -> bool:
        """Whether one broke. A clause is held against one fact: its own if it has one, or else one that lists it."""
        parts = [each for claim in claims for each in claim.parts if each not in self._blamed]
        seconds = min(most_seconds, self.session.stop.left)
        runs = running.run(context, parts, seconds) if parts and seconds > 1 else {}
        self._borne_out.update(
            claim for claim in claims if all(runs.get(each.key, running.Runs()).reached for each in claim.parts)
        )
        blamed, before = self._blamed, len(self._blamed)
        for claim in sorted(claims, key=lambda each: each.form != "invariant"):
            for part in claim.parts:
                if part not in blamed and (example := runs.get(part.key, running.Runs()).example):
                    note = None if part is claim else f"it breaks `{part.predicate}`"
                    self._states[claim].example = self._states[claim].example or replace(example, note=note)
                    blamed.update(claim.parts)
        if len(blamed) > before:  # the search ended early
            self._borne_out.difference_update(claims)
        return len(blamed) > before

    def _decision(self, claim: Claim) -> Decision:
        state, library = self._states[claim], self.library
        struct = library.struct_of(claim.variables) if claim.form == "invariant" else None
        line = claim.line or line_for(library, claim, struct)
        verdict = _verdict(claim, line)
        if state.example:
            return Decision(replace(verdict, status="falsified", counterexample=state.example))
        if proof := state.proof:
            verdict = replace(verdict, status="conditional" if proof.conditions else "verified", k=proof.k)
            own = claim.clauses if claim.form == "invariant" else ()
            needed = listing(each for each in proof.clauses if each.key not in {clause.key for clause in own})
            return Decision(replace(verdict, given=proof.conditions), needed)
        return undecided(claim, line, state.why)


def _verdict(claim: Claim, line: int) -> Verdict:
    return Verdict("", claim.origin, claim.function, line, claim.predicate, "unknown", end_line=line, key=claim.key)


def undecided(claim: Claim, line: int, why: Reason) -> Decision:
    return Decision(replace(because(_verdict(claim, line), why), rejected=why.cause == "rejected"))


def why_rejected(claim: Claim, library: Library, compiled: Harness) -> str | None:
    for part in claim.parts:
        if why := compiled.rejected.get(part.key):
            return why
        if part.form == "invariant" and not library.struct_of(part.variables):
            return f"no function of this file takes or returns `{part.variables}`, as a pointer to one of its structs"
    return None


def _proof_of(claim: Claim, invariant: Invariant, k: int) -> Proof | Reason:
    keys = {clause.key for clause in claim.clauses}
    if why := next((invariant.lost[key] for key in sorted(keys) if key in invariant.lost), None):
        return OUT_OF_TIME if why == str(OUT_OF_TIME) else Reason("unreadable", why)
    if not keys <= {clause.key for clause in invariant.bounded}:
        return OUT_OF_TIME
    is_wide = invariant.unbounded is not None and keys <= {clause.key for clause in invariant.unbounded}
    return Proof(None if is_wide else k, invariant.conditions, invariant.bounded)


def listing(clauses: Iterable[Claim]) -> tuple[tuple[str, str], ...]:
    """As `invariant:` lines hold them."""
    by_variable: dict[str, list[str]] = {}
    for clause in clauses:
        by_variable.setdefault(clause.variables, []).append(clause.predicate)
    return tuple((variable, conjunction(predicates)) for variable, predicates in by_variable.items())


def line_for(library: Library, claim: Claim, struct: Struct | None) -> int:
    """Above its function or its struct; or else above the first function that it calls, or that uses the struct."""
    if claim.form == "contract" and claim.function in library.functions:
        return library.first_line(claim.function)
    if struct and struct.path == library.source.path:
        return struct.line
    named = claim.steps.replace("(", " ").split()
    users = [name for name in named if name in library.functions]
    users += [each.name for each in library.public if struct is None or struct in library.structs_of(each.name)]
    return library.first_line(users[0]) if users else 1
