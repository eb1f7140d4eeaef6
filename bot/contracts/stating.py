"""From a proved claim to the fact that states it."""

from dataclasses import replace

from bot.contracts.claims import Claim
from bot.contracts.deciding import Decision
from bot.contracts.sentences import describe
from bot.facts.fact import Fact
from bot.facts.vocabulary import says_more


def fact_of(claim: Claim, decision: Decision, text: str) -> Fact:
    """With the claim's own sentence, unless that names a variable or a number that the fact lacks."""
    code = f"{claim.variables}\n{claim.steps}\n{claim.helpers}"
    sentence = claim.sentence.strip()
    if not sentence or says_more(sentence, claim.predicate, text, claim.function, code):
        sentence = describe(claim)
    return replace(
        Fact.of(decision.verdict, sentence, claim.helpers),
        form=claim.form,
        variables=claim.variables,
        steps=claim.steps,
        type_invariants=decision.type_invariants,
    )
