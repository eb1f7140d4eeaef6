"""Asks the checkers what holds after one call."""

import asyncio
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, replace

from bot.contracts.harness import Harness
from bot.contracts.symbolic.calls import FOLLOWED, UNCUT, Call, Key, Traced, trace_call
from bot.contracts.symbolic.instances import instances
from bot.contracts.unbounded import deduced
from bot.verify.checkers.smt import Z3
from bot.verify.driver.assumptions import ABSENT
from bot.verify.results import Condition
from bot.verify.solver.invariants.search import Effort
from bot.verify.solver.queries import Found, NoAnswer, Outcome, Proved, Prover
from bot.verify.solver.session import Session
from bot.verify.symbolic.remarks import OVERLAP, STUCK, VOLATILE, Site
from bot.verify.symbolic.trace import Caller, Check, Plan, TooLarge

_EFFORT = 20_000  # steps
_CALL_DEPTHS = (6, 2, 1)
_ATTEMPTS = 2  # each with another checker
_GLANCE, _FOR_QUANTIFIERS = 0.4, 2  # times the seconds of a plain query
_FEW = 4  # goals, for which a long search for loop invariants is worth it
_MOST_HINTS = 12
_MOST_CONDITIONS = 4

Assumed = frozenset[Hashable]


@dataclass(frozen=True)
class Instantiated:
    """A goal, with instances of its own quantifiers and of those of some clauses."""

    goal: Key
    clauses: frozenset[Key]
    with_pairs: bool  # of elements that an order relates, and not only neighbours


class Obligations:
    """The checks of one traced call. Defects other than of arithmetic are taken not to happen, as in any proof."""

    def __init__(self, session: Session, harness: Harness, call: Call, traced: Traced, seconds: float) -> None:
        self.harness, self.call, self.traced, self.seconds = harness, call, traced, seconds
        trace = traced.trace
        self.prover = Prover(session, trace, list(trace.steps))
        self.refuted: set[Hashable] = set()  # goals that some run of the trace was seen to break
        self.summarised: Obligations | None = None  # the same call with no loop unrolled, which is often easier
        self._proofs: dict[Hashable, list[Assumed]] = {}
        self._failures: dict[tuple[Hashable, bool], list[Assumed]] = {}

    @classmethod
    async def of(
        cls, session: Session, harness: Harness, call: Call, k: int | None, seconds: float
    ) -> "Obligations | None":
        """None if the call is too much to follow. With no `k`, loops are replaced by invariants."""
        evaluated = frozenset(number for number, claim in enumerate(harness.program.claims) if claim.origin != "assert")
        points = {harness.numbers[claim.key] for claim in call.claims if claim.form == "point"}
        plan = Plan(k, skipped=evaluated - points, wary=True, effort=_EFFORT, abstract=k is None)
        for depth in _CALL_DEPTHS:
            stop = session.stop.sooner(seconds)
            attempt = replace(plan, call_depth=depth + 1, caller=Caller())
            try:
                traced = await asyncio.to_thread(trace_call, harness, call, attempt, stop.deadline, stop.is_set)
            except (TooLarge, RecursionError):
                continue
            return cls(session, harness, call, traced, seconds)
        return None

    def within(self, session: Session) -> "Obligations":
        """Goes on under another clock."""
        self.prover.session = session
        if self.summarised:
            self.summarised.within(session)
        return self

    async def proved(self, goals: Iterable[Hashable], assumed: Assumed, thorough: bool = False) -> set[Hashable]:
        """The goals that hold in all runs of the trace. If `thorough`, each may use the assumed quantifiers."""
        goals = list(goals)
        if self.traced.trace.plan.abstract:
            return await self._deduce([goal for goal in goals if not self._universals_of(goal)], assumed)
        settled: set[Hashable] = set()
        if self.summarised and (plain := [each for each in goals if each != UNCUT and not self._universals_of(each)]):
            if len(fresh := self.summarised._open(self._open(plain, assumed), assumed)) > _FEW:
                await self._glance(fresh, assumed)
            hopeful = [goal for goal in plain if not self._has_failed(goal, assumed)]
            settled = await self.summarised.proved(hopeful, assumed)
        held = settled | await self._decide([FOLLOWED, *(each for each in goals if each not in settled)], assumed)
        if FOLLOWED not in held:
            return settled
        if thorough and any(self._universals_of(key) for key in assumed):
            held |= await self._decide([goal for goal in goals if goal not in held], assumed, True)
        return held.intersection(goals)

    async def broken(self, goals: Iterable[Hashable], assumed: Assumed) -> set[Hashable]:
        """The goals that a run is found to break, at the first try."""
        await self._glance(goals := list(goals), assumed)
        return self.refuted.intersection(goals)

    async def is_complete(self, assumed: Assumed) -> bool:
        """Whether the bound leaves out no run."""
        return not self.prover.cuts or UNCUT in await self.proved([UNCUT], assumed)

    async def can_break(self, goal: Hashable, assumed: Assumed) -> bool:
        return isinstance(await self._ask(goal, assumed, self.seconds), Found)

    async def proved_given(self, goal: Hashable, assumed: Assumed, doubtful: Collection[Hashable]) -> Assumed | None:
        """The fewest of the doubtful checks that the goal follows from."""
        needed = list(doubtful)
        if (
            not needed
            or goal not in self.refuted
            or not await self.proved([goal], assumed.union(needed), thorough=True)
        ):
            return None
        for key in list(needed):
            rest = [each for each in needed if each != key]
            if await self.proved([goal], assumed.union(rest), thorough=True):
                needed = rest
        return frozenset(needed) if len(needed) <= _MOST_CONDITIONS else None

    def _is_proved(self, goal: Hashable, assumed: Assumed) -> bool:
        return any(each <= assumed for each in self._proofs.get(goal, ()))

    def _has_failed(self, goal: Hashable, assumed: Assumed, thorough: bool = False) -> bool:
        return any(assumed <= each for each in self._failures.get((goal, thorough), ()))

    def _open(self, goals: Iterable[Hashable], assumed: Assumed, thorough: bool = False) -> list[Hashable]:
        return [
            each for each in goals if not (self._is_proved(each, assumed) or self._has_failed(each, assumed, thorough))
        ]

    def _note(self, goal: Hashable, assumed: Assumed, outcome: Outcome, thorough: bool = False) -> None:
        if isinstance(outcome, Proved):
            self._proofs.setdefault(goal, []).append(assumed)
        elif isinstance(outcome, Found) or not self.prover.session.stop.is_set():
            self._failures.setdefault((goal, thorough), []).append(assumed)
            self.refuted.update([goal] * isinstance(outcome, Found))

    async def _glance(self, goals: Collection[Hashable], assumed: Assumed) -> None:
        """Settles what one short run of a checker can."""
        asked = {self._instantiated(goal, assumed, False): goal for goal in goals}
        results = await self.prover.decide_each(asked, assumed, self.seconds * _GLANCE)
        if isinstance(results, NoAnswer):
            return
        for key, goal in asked.items():
            if key in results.proved:
                self._note(goal, assumed, Proved())
            elif (found := results.refuted.get(key)) and found.real:
                self._note(goal, assumed, found)

    async def _decide(self, goals: list[Hashable], assumed: Assumed, thorough: bool = False) -> set[Hashable]:
        easy = [goal for goal in self._open(goals, assumed) if not (thorough or self._universals_of(goal))]
        if len(easy) > 1:
            await self._glance(easy, assumed)
        for goal in self._open(goals, assumed, thorough):
            key = self._instantiated(goal, assumed, thorough)
            seconds = self.seconds * (_FOR_QUANTIFIERS if isinstance(key, Instantiated) else 1)
            outcome = await self._ask(key, assumed, seconds)
            if isinstance(outcome, Found) and (wider := self._instantiated(goal, assumed, thorough, True)) != key:
                outcome = await self._ask(wider, assumed, seconds)
            self._note(goal, assumed, outcome, thorough)
        return {goal for goal in goals if self._is_proved(goal, assumed)}

    async def _ask(self, key: Hashable, assumed: Assumed, seconds: float) -> Outcome:
        outcome: Outcome = NoAnswer("time")
        session, provers = self.prover.session, [(self.prover, attempt) for attempt in range(_ATTEMPTS)]
        if isinstance(key, Instantiated) and (
            integers := tuple(each for each in session.checkers if isinstance(each, Z3))
        ):
            # Reads at many unknown indices are beyond a solver for bits.
            provers = [
                (Prover(replace(session, checkers=integers), self.prover.trace, self.prover.steps), 0),
                provers[0],
            ]
        for prover, attempt in provers:
            if isinstance(outcome, NoAnswer) or (isinstance(outcome, Found) and not outcome.real):
                outcome = await prover.decide([key], assumed, seconds, attempt)
        return outcome

    async def _deduce(self, goals: list[Hashable], assumed: Assumed) -> set[Hashable]:
        if wanted := self._open(goals, assumed):
            effort = Effort.NUMBERS if self.call.layout or len(wanted) > _FEW else Effort.REPAIR
            names = (goal for goal in wanted if isinstance(goal, Key) and goal.kind == "holds")
            numbers: dict[Hashable, int] = {goal: self.harness.numbers[goal.name] for goal in names}
            held = await deduced(
                self.prover, [FOLLOWED, *wanted], numbers, assumed, self.seconds * _FOR_QUANTIFIERS, effort
            )
            for goal in wanted:
                self._note(goal, assumed, Proved() if {FOLLOWED, goal} <= held else NoAnswer("time"))
        return {goal for goal in goals if self._is_proved(goal, assumed)}

    def _universals_of(self, key: Hashable) -> bool:
        return any(each.indices for each in self.traced.evaluations.get(key, ()))  # type: ignore[call-overload]

    def _instantiated(self, goal: Hashable, assumed: Assumed, thorough: bool, with_pairs: bool = False) -> Hashable:
        evaluations = self.traced.evaluations
        if not isinstance(goal, Key) or goal not in evaluations or not (thorough or self._universals_of(goal)):
            return goal
        clauses = [key for key in evaluations if key in assumed and self._universals_of(key)]
        known = [each for clause in clauses for each in evaluations[clause]]
        universals = [one for each in known for one in each.universals if with_pairs or len(one.indices) == 1]
        key = Instantiated(goal, frozenset(clauses), any(len(each.indices) > 1 for each in universals))
        prover, f = self.prover, self.prover.f
        if key not in prover.checks:
            hints = [f.resize(each, 64, True) for each in self.traced.subscripts[-_MOST_HINTS:]]
            hints += [index for each in known for index in each.indices]
            prover.checks[key] = []
            for own in evaluations[goal]:
                roots = [own.guard, own.value, own.witnesses, *self.traced.lemmas]
                used = instances(f, (each for each in own.universals if len(each.indices) == 1), (), (), hints)
                used = f.and_(used, instances(f, universals, roots, own.indices, ()))
                prover.checks[key].append(len(prover.steps))
                prover.steps.append(Check(key, own.guard, f.implies(f.and_(used, own.witnesses), own.value)))
        return key

    # Conditions

    @property
    def preconditions(self) -> list[Hashable]:
        """The assertions that open the function, which its callers owe it."""
        claims, function = self.harness.program.claims, self.call.function
        numbers = (key for key in self.prover.checks if isinstance(key, int) and claims[key].origin == "assert")
        return [key for key in numbers if function and claims[key].opening and claims[key].function == function.name]

    @property
    def doubtful(self) -> list[Hashable]:
        """All that a stated claim may be conditional on, the least welcome first."""
        prover = self.prover
        arithmetic = [site for site in prover.sites if site not in prover.granted and not site.silent]
        pointers = [key for key in prover.checks if isinstance(key, Key) and key.kind == "non-null"]
        return [*arithmetic, *pointers, *self.preconditions]

    def conditions(self, keys: Iterable[Hashable]) -> list[Condition]:
        """In words or C, with what every proof from this trace rests on."""
        function, program, found = self.call.function, self.harness.program, []
        if function is None:
            return []
        name, line = function.c_name, function.at.line
        name = "" if any(claim.form == "scenario" for claim in self.call.claims) else name
        for key in keys:
            if isinstance(key, Site):
                found.append(Condition("defect", key.function, key.line, ABSENT[key.kind]))
            elif isinstance(key, int):
                found.append(Condition("precondition", name, line, program.claims[key].predicate))
            elif isinstance(key, Key):
                found.append(Condition("precondition", name, line, f"{key.name} != NULL"))
        found.sort(key=lambda each: (each.line, each.predicate))
        volatile = sorted({each for _, _, each in self.prover.remarked(VOLATILE)})
        found += [Condition("volatile", name, line, f"nothing else writes {each}") for each in volatile]
        for each in program.reading.assumed_by([function.c_name]):
            is_missing = each.kind == "missing-header"
            found.append(
                Condition("header" if is_missing else "configuration", name, line, each.condition, setting=each.setting)
            )
        return found

    def may_overlap(self, goal: Key) -> bool:
        """Whether its proof may take two of the caller's pointers to lead to different memory."""
        own = self.traced.evaluations.get(goal, ())
        is_own = bool(self.prover.remarked(OVERLAP)) or any(each.may_overlap for each in own)
        return is_own or bool(self.summarised and self.summarised.may_overlap(goal))

    @property
    def obstacle(self) -> str:
        return next((str(why) for _, _, why in self.prover.remarked(STUCK)), "")
