"""Weakens guesses until they are inductive, and proves goals from what is left."""

import time
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from bot.verify.formula.terms import Term
from bot.verify.solver.invariants.context import Context
from bot.verify.solver.invariants.horn import Clauses, Duty, Event, Goal, Known, Relation, Use
from bot.verify.solver.invariants.instances import Fact, Quantifier

_FOR_LATER_STAGES = 0.25  # of the time that is left: one loop that is too hard must not cost the goals after it


class Guess:
    """Lemmas about one relation, which give way to each state that is shown to them."""

    over = Quantifier()
    lemmas: Sequence[Term] = ()
    probes: Sequence[Term] = ()  # the terms by whose values it is shown a state

    @abstractmethod
    def observe(self, values: Mapping[Term, int]) -> None: ...

    def abandon(self) -> None:
        self.lemmas = self.probes = ()


@dataclass
class Findings:
    """What has been proved of one set of clauses. It stays true whatever is guessed later."""

    lemmas: dict[Relation, dict[Quantifier, dict[Term, None]]] = field(default_factory=dict)
    goals: set[Goal] = field(default_factory=set)

    def copy(self) -> "Findings":
        lemmas = {relation: {over: dict(each) for over, each in all.items()} for relation, all in self.lemmas.items()}
        return Findings(lemmas, set(self.goals))


# Hears of a run that breaks some terms at an event, while the context can still say more of that run.
Listener = Callable[[Event, Sequence[Term], Context], None]


class Houdini:
    """Houdini (Flanagan and Leino) over guesses that weaken, which is symbolic abstraction from below (Reps et al.).

    Each duty and each goal is shown from the events before it alone. A stage is finished only when every one of its
    duties has been shown for the lemmas as they finally are, under the assumptions as they finally are. Now take the
    first moment of a real run at which a lemma or a goal fails. The run up to there follows the trace, with each
    arbitrary round or call its latest one, and all that the trace assumes on the way was true at an earlier moment.
    So the solver would have found that run. An index that a lemma is quantified over is arbitrary in its duties.

    Nothing else is asked of a guess, except that it speak only of its relation's state, which is checked here.
    """

    def __init__(
        self,
        clauses: Clauses,
        findings: Findings,
        context: Context,
        deadline: float,
        query_seconds: float,
        listener: Listener,
    ) -> None:
        self.clauses, self.findings, self.context, self.listener = clauses, findings, context, listener
        self.deadline, self.query_seconds = deadline, query_seconds
        self.failed: list[Goal] = []
        self._guesses: dict[Relation, Sequence[Guess]] = {}
        self._versions: dict[Relation, int] = {}

    def run(self, guesses: Mapping[Relation, Sequence[Guess]], is_wanted: Callable[[Hashable], bool]) -> None:
        """Adds to the findings stage by stage, for as long as there is time and a goal that is wanted lies ahead."""
        self._guesses, self._is_wanted = dict(guesses), is_wanted
        stages = list(self.clauses.stages)
        while stages and not any(isinstance(event, Goal) and self._is_open(event) for event in stages[-1]):
            stages.pop()
        for stage in stages:
            with self.context.scope():
                spared = (self.deadline - time.monotonic()) * _FOR_LATER_STAGES * (stage is not stages[-1])
                is_settled = self._settle(stage, self.deadline - spared)
            if not is_settled:
                for event in (event for event in stage if isinstance(event, Duty)):
                    self._guesses.pop(event.relation, None)
                with self.context.scope():
                    if not self._settle(stage, self.deadline):
                        return
            for fact in self._facts([event for event in stage if event.until is None]):
                self.context.assume(fact)

    def _is_open(self, goal: Goal) -> bool:
        return goal not in self.findings.goals and goal not in self.failed and self._is_wanted(goal.key)

    def _settle(self, stage: list[Event], deadline: float) -> bool:
        """Goals are assumed until the relations are stable, and a goal that then fails stops being assumed."""
        duties = [event for event in stage if isinstance(event, Duty) and self._guesses.get(event.relation)]
        shown: dict[Event, tuple[int, int]] = {}
        while time.monotonic() < deadline:
            goals = [event for event in stage if isinstance(event, Goal) and self._is_open(event)]
            now = self._versions_at(stage)
            # A duty that was met for stronger lemmas is all but sure to be met again, so it comes last.
            event = next((each for each in duties if shown.get(each, (-1,))[0] != now[each][0]), None)
            event = event or next((each for each in (*goals, *duties) if shown.get(each) != now[each]), None)  # type: ignore[assignment]
            if event is None:
                self._keep(duties, goals)
                return True
            before = [
                each for each in stage[: stage.index(event)] if each.until is None or event.position <= each.until
            ]
            while not self._show(event, before):
                if isinstance(event, Goal) or time.monotonic() > deadline:
                    break
            else:
                shown[event] = self._versions_at(stage)[event]
        return False

    def _versions_at(self, stage: list[Event]) -> dict[Event, tuple[int, int]]:
        """For each event, numbers that grow with every change to what it may assume, and to what it must show."""
        versions, assumed = {}, 0
        for event in stage:
            versions[event] = assumed, self._versions.get(event.relation, 0) if isinstance(event, Duty) else 0
            if isinstance(event, Use):
                assumed += self._versions.get(event.relation, 0)
            elif isinstance(event, Goal) and event.lemma:
                assumed += not self._is_assumed(event)
        return versions

    def _is_assumed(self, goal: Goal) -> bool:
        return goal in self.findings.goals or self._is_open(goal)

    def _keep(self, duties: list[Duty], goals: list[Goal]) -> None:
        self.findings.goals.update(goals)
        for relation in dict.fromkeys(duty.relation for duty in duties):
            for guess in self._guesses[relation]:
                if lemmas := self._unproved(relation, guess):
                    self.findings.lemmas.setdefault(relation, {}).setdefault(guess.over, {}).update(
                        dict.fromkeys(lemmas)
                    )

    def _unproved(self, relation: Relation, guess: Guess) -> list[Term]:
        proved = self.findings.lemmas.get(relation, {}).get(guess.over, ())
        return [each for each in guess.lemmas if each not in proved and relation.can_say(each, guess.over.bound)]

    def _facts(self, events: list[Event]) -> Iterator[Fact]:
        for event in events:
            if isinstance(event, Known):
                yield Fact(event.guard, [event.holds], event.over)
            elif isinstance(event, Goal) and event.lemma and self._is_assumed(event):
                yield Fact(self.clauses.f.true, [event.lemma])
            elif isinstance(event, Use):
                groups = {over: list(each) for over, each in self.findings.lemmas.get(event.relation, {}).items()}
                for guess in self._guesses.get(event.relation, ()):
                    groups.setdefault(guess.over, []).extend(self._unproved(event.relation, guess))
                for over, terms in groups.items():
                    if terms:
                        yield Fact(event.guard, list(map(event.binding, terms)) if event.binding else terms, over)

    def _show(self, event: Event, before: list[Event]) -> bool:
        """Whether it holds. If not, something has been given up."""
        facts = list(self._facts(before))
        if isinstance(event, Duty):
            guesses = [each for each in self._guesses[event.relation] if self._unproved(event.relation, each)]
            if not guesses or self._meet(event, facts, guesses, self.query_seconds):
                return True
            self._versions[event.relation] = self._versions.get(event.relation, 0) + 1
            return False
        assert isinstance(event, Goal)
        holds = self.clauses.f.not_(event.guard)
        reply = self.context.can_break(facts, Fact(self.clauses.f.true, [holds]), [event.guard], 2 * self.query_seconds)
        if reply != "unsat":
            self.failed.append(event)
        if reply == "sat":
            self.listener(event, [holds], self.context)
        return reply == "unsat"

    def _meet(self, duty: Duty, facts: list[Fact], guesses: list[Guess], seconds: float) -> bool:
        lemmas = [lemma for guess in guesses for lemma in self._unproved(duty.relation, guess)]
        probes = {probe: duty.binding(probe) for guess in guesses for probe in guess.probes}
        goal = Fact(duty.guard, [duty.binding(lemma) for lemma in lemmas])
        reply = self.context.can_break(facts, goal, list(probes.values()), seconds)
        if reply == "unsat":
            return True
        if reply == "sat":
            found = self.context.values(probes.values())
            values, old = {probe: found[term] for probe, term in probes.items()}, [each.lemmas for each in guesses]
            self.listener(duty, [lemma for lemma in lemmas if values.get(lemma) == 0], self.context)
            for guess in guesses:
                guess.observe(values)
            if any(list(guess.lemmas) != list(each) for guess, each in zip(guesses, old, strict=True)):
                return False
        if len(guesses) == 1:
            guesses[0].abandon()
            return False
        middle = len(guesses) // 2  # to find the one that is too hard
        return all(self._meet(duty, facts, half, seconds * 0.7) for half in (guesses[:middle], guesses[middle:]))
