"""Joins a function's proved guesses into a few facts that tell a story, and keeps those that catch most."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bot.contracts.mining.bodies import RESULT
from bot.contracts.mining.templates import Guess, chained, implication
from bot.contracts.proving import Proof
from bot.facts.expression import OPPOSITE, Expr

MOST_PER_FUNCTION = 3
_MOST_EFFECTS = 3  # in one case
_LONGEST = 170  # characters of a check

Kills = frozenset[int]


@dataclass(frozen=True)
class Story:
    predicate: Expr
    kills: Kills
    is_bounded: bool


def strongest(guesses: Sequence[Guess]) -> list[Guess]:
    """One for each case and topic, unless a wider case has an equation on that topic, or the same guess."""
    kept: list[Guess] = []
    exact = {f"bound of {each.topic}" for each in guesses}
    for guess in sorted(
        (each for each in guesses if each.topic not in exact), key=lambda each: len(each.case) if each.joins else 0
    ):
        wider = (
            each
            for each in kept
            if each.topic == guess.topic and (set(each.case) <= set(guess.case) or not guess.joins)
        )
        if not any(
            each.case == guess.case or not guess.joins or each.effect.op == "==" or each.effect == guess.effect
            for each in wider
        ):
            kept.append(guess)
    return kept


def best(proofs: Mapping[Guess, Proof], kills: Mapping[Guess, Kills]) -> list[Story]:
    """Greedy set cover. Each story's `kills` are those that no earlier one has."""
    stories, chosen, caught = _stories(proofs, kills), list[Story](), frozenset[int]()
    while stories and len(chosen) < MOST_PER_FUNCTION:
        story = max(
            stories, key=lambda each: (len(each.kills - caught), not each.is_bounded, -len(str(each.predicate)))
        )
        if not story.kills - caught:
            break
        chosen.append(Story(story.predicate, story.kills - caught, story.is_bounded))
        caught |= story.kills
    return chosen


def _stories(proofs: Mapping[Guess, Proof], kills: Mapping[Guess, Kills]) -> list[Story]:
    stories = [Story(each.predicate, kills[each], proofs[each].k is not None) for each in proofs if not each.joins]
    cases: dict[tuple[tuple[Expr, ...], bool], list[Guess]] = {}
    for guess in (each for each in proofs if each.joins and (kills[each] or each.case)):
        cases.setdefault((guess.case, proofs[guess].k is not None), []).append(guess)
    told: dict[Expr, Story] = {}
    for (case, is_bounded), guesses in cases.items():
        exact = [each for each in guesses if each.effect.op == "=="] or guesses[:1]
        parts = sorted(exact, key=lambda each: -len(kills[each]))[:_MOST_EFFECTS]
        while len(parts) > 1 and sum(len(str(each.effect)) for each in parts) > _LONGEST * 2 // 3:
            parts.pop()
        effect = chained("&&", [each.effect for each in guesses if each in parts])
        caught = frozenset[int]().union(*(kills[each] for each in parts))
        stories.append(Story(implication(case, effect), caught, is_bounded))
        stories += [Story(each.predicate, kills[each], is_bounded) for each in guesses if each.effect.is_quantifier]
        if len(case) == 1 and RESULT in case[0].args and not is_bounded:
            told[case[0]] = Story(chained("&&", [case[0], effect]), caught, is_bounded)
    return [*_either_or(told, proofs, kills), *stories]


def _either_or(told: Mapping[Expr, Story], proofs: Mapping[Guess, Proof], kills: Mapping[Guess, Kills]) -> list[Story]:
    """A function with two outcomes does one thing, or else the other."""
    if len(told) != 2:
        return []
    (first, one), (second, other) = sorted(
        told.items(),
        key=lambda each: str(each[1].predicate).count("+") + str(each[1].predicate).count("["),
        reverse=True,
    )
    complete = next(
        (each for each in proofs if not each.case and set(each.effect.split("||")) == {first, second}), None
    )
    predicate = chained("||", [one.predicate, other.predicate])
    if (complete is None and Expr(OPPOSITE[first.op], first.args) != second) or len(str(predicate)) > _LONGEST:
        return []
    return [Story(predicate, one.kills | other.kills | (kills[complete] if complete else frozenset()), False)]
