"""Whether a committed fact still holds as its comment says."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from bot.facts.comment import describe_condition, listed
from bot.facts.fact import Fact
from bot.verify.results import Verdict

State = Literal["holds", "broken", "unreached", "uncheckable", "unlisted-condition", "narrower", "timed-out", "unknown"]
_NOT_SHOWN_WRONG = ("narrower", "timed-out", "unknown")
_OUR_GUESSES = ("configuration", "header")  # they say what we could not find out here, and nothing against the fact


@dataclass(frozen=True)
class Standing:
    fact: Fact
    state: State
    message: str  # follows "This fact"
    verdict: Verdict | None = None

    @property
    def holds(self) -> bool:
        return self.state == "holds"

    def fails(self, new: bool) -> bool:
        """Anyone can type a fact, so a new one must be proved as tagged. An older one fails once shown wrong."""
        return not self.holds and (new or self.state not in _NOT_SHOWN_WRONG)


@dataclass(frozen=True)
class Retry:
    """Facts to verify again, in the scope that their tags name."""

    k: int
    reduced: Mapping[str, int]
    facts: tuple[Fact, ...]


def judge_all(facts: Iterable[Fact], verdicts: Iterable[Verdict]) -> tuple[Standing, ...]:
    by_key = {verdict.key: verdict for verdict in verdicts}
    return tuple(judge(fact, by_key.get(fact.key)) for fact in facts)


def judge(fact: Fact, verdict: Verdict | None) -> Standing:
    return Standing(fact, *_state(fact, verdict), verdict)


def _state(fact: Fact, verdict: Verdict | None) -> tuple[State, str]:
    if not fact.predicate:
        return "uncheckable", "has no `check:` line, so nothing backs its sentence"
    if verdict is None:
        return "unknown", "was not checked"
    because = f": {verdict.reason}" if verdict.reason else ""
    if verdict.rejected:
        return "uncheckable", f"has a `check:` that cannot be evaluated{because}"
    if verdict.is_confirmed_failure:
        if fact.form == "point":
            return "broken", "is broken: an input makes its `check:` false"
        note = verdict.counterexample and verdict.counterexample.note
        return "broken", f"is broken by a sequence of calls: {note or 'it makes its `check:` false'}"
    if verdict.status == "falsified":
        return "unknown", f"may be broken, but the input that was found could not be run{because}"
    if verdict.status == "unreached":
        return "unreached", "is reached by no run, so it says nothing"
    if verdict.status == "precondition":
        return "unlisted-condition", "depends on callers that cannot be seen: it is an assumption, not a fact"
    if verdict.out_of_time and not verdict.is_fact:
        return "timed-out", "was not proved again in the time allowed"
    if not verdict.is_fact:
        return "unknown", f"could not be proved again{because}"
    known = listed(fact.given)
    if missing := [condition for key, condition in listed(verdict.given).items() if key not in known]:
        if all(condition.kind in _OUR_GUESSES for condition in missing):
            guesses = "; ".join(condition.predicate for condition in missing)
            return "narrower", f"was proved only on a guess about the build that it does not list: {guesses}"
        needs = "a condition" if len(missing) == 1 else "conditions"
        return "unlisted-condition", f"needs {needs} that it does not list: " + "; ".join(
            map(describe_condition, missing)
        )
    proved = replace(fact, k=verdict.k, reduced=verdict.reduced, given=verdict.given)
    if not covers(proved, fact):
        return "narrower", f"is tagged [{fact.tag}], but was proved only for [{proved.tag}]"
    return "holds", "holds as tagged"


def covers(wide: Fact, narrow: Fact) -> bool:
    """Whether one fact's scope and conditions promise all that the other's do."""
    deep_enough = wide.k is None or (narrow.k is not None and wide.k >= narrow.k)
    large_enough = all(name in narrow.reduced and size >= narrow.reduced[name] for name, size in wide.reduced.items())
    return deep_enough and large_enough and listed(wide.given).keys() <= listed(narrow.given).keys()


def retries(standings: Iterable[Standing], k: int) -> list[Retry]:
    """What a run at `k` and the real constants left open, and that a run in the fact's own scope could settle."""
    groups: dict[tuple[int, tuple[tuple[str, int], ...]], list[Fact]] = {}
    for standing in standings:
        fact = standing.fact
        scope = (k if fact.k is None else fact.k, tuple(sorted(fact.reduced.items())))
        if standing.state not in ("holds", "broken", "uncheckable") and scope != (k, ()) and fact.form == "point":
            groups.setdefault(scope, []).append(fact)
    return [Retry(own, dict(reduced), tuple(facts)) for (own, reduced), facts in sorted(groups.items())]


def merge(standings: Iterable[Standing], later: Iterable[Standing]) -> tuple[Standing, ...]:
    """The first run's standings, updated with those of a retry."""
    by_key = {standing.fact.key: standing for standing in later}
    return tuple(_settled(standing, by_key.get(standing.fact.key, standing)) for standing in standings)


def _settled(first: Standing, retry: Standing) -> Standing:
    if retry.state not in ("timed-out", "unknown") or first.verdict is None:
        return retry
    # The retry learned nothing. A condition that was needed within the tagged scope is needed still.
    within = first.fact.k is None or (first.verdict.k is not None and first.verdict.k <= first.fact.k)
    needed = first.state == "unlisted-condition" and within and not first.fact.reduced
    return first if first.state == "narrower" or needed else retry
