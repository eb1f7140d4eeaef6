"""Proves contracts and scenarios, from any state or from any that an invariant allows."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from bot.c import ir
from bot.contracts.claims import Claim
from bot.contracts.context import ProofContext
from bot.contracts.induction import APART, Invariant, assuming
from bot.contracts.obligations import Assumed, Obligations
from bot.contracts.symbolic.calls import FOLLOWED, NO_EXIT, Call, Key
from bot.facts.comment import listed
from bot.verify.reasons import OUT_OF_TIME, Reason
from bot.verify.results import Condition

NO_INVARIANT = Invariant()
Lemmas = Mapping[str, Sequence[Claim]]


@dataclass(frozen=True)
class Proof:
    k: int | None  # None is all runs
    conditions: tuple[Condition, ...] = ()
    clauses: tuple[Claim, ...] = ()  # of the invariant that it rests on

    def does_for(self, claim: Claim) -> bool:
        """Whether it is as wide as the claim asks, and needs no condition that the claim does not list."""
        is_wide = self.k is None or (claim.k is not None and self.k >= claim.k)
        return is_wide and listed(self.conditions).keys() <= listed(claim.given).keys()

    @property
    def narrowness(self) -> tuple[int, bool]:
        return sum(each.kind != "shape" or each.predicate == APART for each in self.conditions), self.k is not None


def function_of(context: ProofContext, claim: Claim) -> ir.Function | None:
    return context.harness.holders[claim.key] if claim.form == "scenario" else context.harness.function(claim.function)


def call_for(
    function: ir.Function, claims: Sequence[Claim], invariant: Invariant, lemmas: Lemmas | None = None
) -> Call:
    return Call(function, invariant.layout, invariant.bounded, tuple(claims), lemmas=lemmas or {})


async def prove(
    context: ProofContext, claims: Sequence[Claim], invariant: Invariant = NO_INVARIANT, lemmas: Lemmas | None = None
) -> dict[str, Proof | Reason]:
    """The claims are about one function, or one scenario. Each is proved alone, and leans on none of the others."""
    keys, function = [claim.key for claim in claims], function_of(context, claims[0])
    if hazards := context.harness.program.hazards:
        return dict.fromkeys(keys, Reason("unsupported", hazards[0]))
    if function is None:
        return dict.fromkeys(keys, Reason("not-compiled"))
    found = await context.obligations(context.harness, call_for(function, claims, invariant, lemmas), context.k)
    if found is None:
        return dict.fromkeys(keys, OUT_OF_TIME if context.session.stop.is_set() else Reason("too-large"))
    if why := found.traced.escapes.objects:
        return dict.fromkeys(keys, Reason("unreadable", why))
    assumed, goals = assuming(invariant.bounded), {claim: Key("holds", claim.key) for claim in claims}
    held = await found.proved(goals.values(), assumed, thorough=not claims[0].speculative)
    needs: dict[Claim, Assumed] = {claim: frozenset() for claim, goal in goals.items() if goal in held}
    for claim in (claim for claim in claims if claim not in needs and not claim.speculative):
        if (given := await found.proved_given(goals[claim], assumed, found.doubtful)) is not None:
            needs[claim] = given
    results: dict[str, Proof | Reason] = {}
    for given in dict.fromkeys(needs.values()):
        group = [claim for claim in needs if needs[claim] == given]
        if not await found.can_break(NO_EXIT, assumed | given):
            results |= dict.fromkeys((claim.key for claim in group), Reason("no-witness"))
            continue
        wide = await _for_all_runs(found, group, invariant, given)
        for claim in group:
            apart = [Condition("shape", claim.function, function.at.line, APART)] * found.may_overlap(goals[claim])
            conditions = (*claim.preconditions, *found.conditions(given), *apart, *invariant.conditions)
            k = None if claim in wide else context.k
            results[claim.key] = Proof(k, tuple(listed(conditions).values()), invariant.bounded)
    return {claim.key: results.get(claim.key) or _why_not(context, found, goals[claim]) for claim in claims}


async def _for_all_runs(
    bounded: Obligations,
    claims: Sequence[Claim],
    invariant: Invariant,
    given: Assumed,
) -> list[Claim]:
    """Those that hold without a bound."""
    if invariant.layout and invariant.unbounded is None:
        return []
    assumed, goals = assuming(invariant.unbounded or ()) | given, [Key("holds", claim.key) for claim in claims]
    summarised, held = bounded.summarised, set[Hashable]()
    if summarised and not summarised.traced.escapes.objects:
        held = await summarised.proved(goals, assumed)
    if not held.issuperset(goals) and await bounded.is_complete(assumed):
        held |= await bounded.proved(goals, assumed, thorough=not claims[0].speculative)
    return [claim for claim, goal in zip(claims, goals, strict=True) if goal in held]


def _why_not(context: ProofContext, found: Obligations, goal: Key) -> Reason:
    if FOLLOWED in found.refuted:
        return Reason("unsupported", found.obstacle)
    if goal in found.refuted:
        return Reason("unreadable", "it fails in a state that no proved invariant rules out, and that no scenario made")
    return OUT_OF_TIME if context.session.stop.is_set() else Reason("too-hard")
