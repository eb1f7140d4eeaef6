"""Asks the checkers about a trace."""

import hashlib
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from bot.verify.checkers.adapter import Answer
from bot.verify.formula.laws import float_operations, laws_of
from bot.verify.formula.model import Model
from bot.verify.formula.question import Question
from bot.verify.formula.sampling import sample
from bot.verify.formula.slicing import beyond, frontier, nearest, touches
from bot.verify.formula.terms import Term, cone
from bot.verify.reasons import Reason
from bot.verify.solver.invariant_candidates import Given
from bot.verify.solver.session import Session
from bot.verify.support import stats
from bot.verify.symbolic.remarks import CUT, HIDDEN, PREFER, STUCK, VISIT, Access, Detail, Kind, Remark, Site
from bot.verify.symbolic.trace import INITIALISED, Check, Round, Step, Trace

Target = tuple[int, Term, Hashable]  # its position among the steps, when it is hit, and whose it is
_REFINEMENTS = 2
_LEEWAY = 1500  # terms that the last tests before a claim may add to its slice
_LARGE = 2500  # terms
_MOSTLY = 0.6  # of a large query: if its claims are less than this, they are tried apart from the way there
_ASSUMED_TERMS = 1500  # that assumptions may add to any query, beside half of its own size
_ONE_ASSUMPTION, _ONE_NEAR_ASSUMPTION = 300, 60  # terms that one may add: beyond that it speaks of something else
_FLOAT_OPERATIONS_PER_SECOND = 25  # beyond this a checker cannot even take their laws in
_WISHES = ("faithful", None, "small")  # from what a replay needs to what only reads better


@dataclass(frozen=True)
class Proved:
    """No run of the trace hits any of the targets."""


@dataclass(frozen=True)
class Found:
    """A run that hits some of the targets."""

    model: Model
    hits: dict[Hashable, int]  # the keys that it hits, each at its first position
    real: bool  # false when it owes its hits to operations that the query left loose


@dataclass(frozen=True)
class NoAnswer:
    why: Literal["time", "memory", "size", "crash"]

    @property
    def reason(self) -> Reason:
        return _WHY_NO_ANSWER[self.why]


_WHY_NO_ANSWER = {
    "time": Reason("time"),
    "memory": Reason("memory"),
    "size": Reason("too-large"),
    "crash": Reason("checker-failed"),
}
Outcome = Proved | Found | NoAnswer


@dataclass(frozen=True)
class Decided:
    """Of several goals, those that were settled one way or the other. The rest are in neither."""

    proved: set[Hashable] = field(default_factory=set)
    refuted: dict[Hashable, Found] = field(default_factory=dict)

    def __contains__(self, goal: Hashable) -> bool:
        return goal in self.proved or goal in self.refuted


class Prover:
    """Turns the checks of one trace into satisfiability queries, by assume-guarantee reasoning in program order.

    A check may assume only those that come before it. So in a run that broke several, the first to break had true
    assumptions, and no proof can lean on itself: not through a loop's back edge, and not through recursion.

    A query is sliced: it leaves out far assumptions, and may take floating-point results for arbitrary. Both only add
    runs, so a proof stands. A counterexample is evaluated on the whole trace, and what it breaks of the assumptions
    that were left out goes into the next query (counterexample-guided refinement).
    """

    def __init__(self, session: Session, trace: Trace, steps: list[Step] | None = None) -> None:
        self.session, self.trace, self.f = session, trace, trace.f
        self.steps = trace.steps if steps is None else steps
        self.checks: dict[Hashable, list[int]] = {}
        self.visits: dict[object, list[int]] = {}
        for position, step in enumerate(self.steps):
            if isinstance(step, Check):
                self.checks.setdefault(step.key, []).append(position)
            elif isinstance(step, Remark) and step.kind == VISIT:
                self.visits.setdefault(step.detail, []).append(position)
        self.sites = [key for key in self.checks if isinstance(key, Site)]
        self.granted = frozenset([None, INITIALISED, *(site for site in self.sites if not trace.plan.doubts(site))])
        self._stuck, self._hidden = self.remarked(STUCK), self.remarked(HIDDEN)
        self.cuts = {cut for _, _, cut in self.remarked(CUT)}
        self._hashes: dict[Term, bytes] = {}
        self._need_laws: set[Hashable] = set()  # goals that break when floating-point results are arbitrary

    def check_at(self, position: int) -> Check:
        step = self.steps[position]
        assert isinstance(step, Check)
        return step

    def violations(self, keys: Iterable[Hashable]) -> list[Target]:
        f, targets = self.f, []
        for key in keys:
            for position in self.checks.get(key, ()):
                check = self.check_at(position)
                broken = f.or_(f.and_(check.guard, f.not_(check.holds)), check.unsure or f.false)
                if broken is not f.false and not isinstance(check, Given):
                    targets.append((position, broken, key))
            if isinstance(key, int):
                targets += [(at, guard, key) for at, guard, _ in self.blind_spots(key)]
        return targets

    def blind_spots(self, claim: int) -> list[tuple[int, Term, Reason]]:
        """The runs in which a claim might be visited without our seeing it, with the reason."""
        function = self.trace.claims[claim].function
        unseen = Reason("unseen-caller")
        hidden = [(at, guard, unseen) for at, guard, names in self._hidden if function in names]
        stuck = [(at, guard, Reason("unsupported", str(why))) for at, guard, why in self._stuck if claim in why.claims]
        return [*stuck, *hidden]

    def remarked(self, kind: Kind[Detail] | str) -> list[tuple[int, Term, Detail]]:
        return [
            (at, step.guard, step.detail)
            for at, step in enumerate(self.steps)
            if isinstance(step, Remark) and step.kind == kind
        ]

    def arrivals(self, claims: Iterable[int]) -> list[Target]:
        return [(at, self.steps[at].guard, claim) for claim in claims for at in self.visits.get(claim, ())]

    def earliest(self, position: int) -> int:
        """What happens in a loop's arbitrary round also happens before all of that round."""
        open_rounds: dict[int, int] = {}
        for at, step in enumerate(self.steps[:position]):
            if isinstance(step, Round) and step.back is not self.f.false and open_rounds.pop(step.serial, None) is None:
                open_rounds[step.serial] = at
        return min(open_rounds.values(), default=position)

    def assumptions(self, assumed: Collection[Hashable]) -> dict[int, Term]:
        positions = sorted(at for key in {*self.granted, *assumed} for at in self.checks.get(key, ()))
        checks = ((at, self.check_at(at)) for at in positions)
        return {
            at: term for at, check in checks if (term := self.f.implies(check.guard, check.holds)) is not self.f.true
        }

    async def decide(
        self,
        goals: Collection[Hashable],
        assumed: Collection[Hashable],
        seconds: float,
        attempt: int = 0,
        exact: bool = False,
    ) -> Outcome:
        """Whether all the goals hold, where the checks with the keys `assumed` did before."""
        prints = self._fingerprints(goals, assumed)
        left = [goal for goal in goals if not self._is_cached(prints, goal)]
        result = await self.search(self.violations(left), assumed, seconds, attempt, exact)
        self._keep(prints, left if isinstance(result, Proved) else ())
        return result

    def _is_cached(self, prints: dict[Hashable, str], goal: Hashable) -> bool:
        return goal in prints and self.session.cache.get(prints[goal]) is not None

    def _keep(self, prints: dict[Hashable, str], proved: Iterable[Hashable]) -> None:
        for goal in proved if prints else ():
            self.session.cache.put(prints[goal], "proved")

    async def decide_each(
        self,
        goals: Collection[Hashable],
        assumed: Collection[Hashable],
        seconds: float,
        near: int | None = None,
        with_runs: bool = True,
    ) -> Decided | NoAnswer:
        """Puts several goals to one run of a checker.

        With `near` it looks only at that many terms of each, and at what lies close on the way there.
        """
        prints = self._fingerprints(goals, assumed)
        targets = self.violations(goal for goal in goals if not self._is_cached(prints, goal))
        open_goals = list(dict.fromkeys(key for _, _, key in targets))
        results = Decided(set(goals).difference(open_goals))
        if not targets:
            return results
        last = max(at for at, _, _ in targets)
        available = {at: term for at, term in self.assumptions(assumed).items() if at < last}
        holds = [self.check_at(at).holds for key in open_goals for at in self.checks.get(key, ())]
        inside = (
            set[Term]().union(*(nearest(term, near) for term in holds))
            if near
            else set(cone(term for _, term, _ in targets))
        )
        if not self.session.can_afford(len(inside), seconds):
            return NoAnswer("size")
        chosen = self._relevant(inside, available, with_guards=not near)
        formulas = self._formulas(targets, {at: available[at] for at in chosen})
        free = frontier(formulas.values(), inside, min(near, _LEEWAY)) if near else frozenset()
        query = Question(*(formulas[goal] for goal in open_goals), free=free, shown=with_runs and not near)
        answer = await self._ask(query, open_goals, seconds)
        if answer.verdict != "holds" and answer.verdict != "fails" and not answer.goals:
            return NoAnswer(answer.verdict)
        if len(open_goals) == 1 and answer.verdict in ("holds", "fails"):
            answer = replace(answer, goals={0: answer})
        elif answer.verdict == "holds" and not answer.goals:
            # A checker that may overlook one goal among several has to prove them as one.
            joint = Question(self.f.any(formulas.values()), free=free)
            if (await self._ask(joint, open_goals, seconds)).verdict == "holds":
                answer = replace(answer, goals=dict.fromkeys(range(len(open_goals)), answer))
        for number, each in answer.goals.items():
            goal, own = open_goals[number], None
            if each.verdict == "fails" and with_runs and not near:
                own, _ = self._read(query.choices(each.values), False, [t for t in targets if t[2] == goal], available)
                self._need_laws.update([] if own and own.real else [goal])
            if each.verdict == "holds":
                results.proved.add(goal)
            elif each.verdict == "fails":
                results.refuted[goal] = own or Found(Model({}), {}, real=False)
        self._keep(prints, results.proved.intersection(open_goals))
        return results

    def slices_well(self, goals: Collection[Hashable]) -> bool:
        """Whether most of a large query is about the way to its claims, and not about them."""
        whole = len(cone(term for _, term, _ in self.violations(goals)))
        own = len(cone(self.check_at(at).holds for goal in goals for at in self.checks.get(goal, ())))
        return whole > _LARGE and own < whole * _MOSTLY

    async def search(
        self,
        targets: list[Target],
        assumed: Collection[Hashable],
        seconds: float,
        attempt: int = 0,
        exact: bool = False,
        readable: int = 0,
    ) -> Outcome:
        """Looks for a run that hits a target. With `readable` it looks only among those that replay best."""
        keys = {key for _, _, key in targets}
        lawful = not exact and not self._need_laws.isdisjoint(keys)
        result = await self._find(targets, assumed, seconds, attempt, exact, readable, lawful)
        if isinstance(result, Found) and not (result.real or exact or lawful):
            self._need_laws |= keys
            if any(float_operations(term) for _, term, _ in targets[-3:]):
                return await self._find(targets, assumed, seconds, attempt, exact, readable, True)
        return result

    async def _find(
        self,
        targets: list[Target],
        assumed: Collection[Hashable],
        seconds: float,
        attempt: int,
        exact: bool,
        readable: int,
        lawful: bool,
    ) -> Outcome:
        if not targets:
            return Proved()
        last = max(position for position, _, _ in targets)
        available = {at: term for at, term in self.assumptions(assumed).items() if at < last}
        if readable:
            available |= self._wishes(last, readable)
        inside = set(cone(term for _, term, _ in targets))
        if not self.session.can_afford(len(inside)):
            return NoAnswer("size")
        chosen = self._relevant(inside, available)
        for refinement in range(_REFINEMENTS + 1):
            if self.session.stop.is_set():
                return NoAnswer("time")
            formula = self.f.any(self._formulas(targets, {at: available[at] for at in chosen}).values())
            choices, loose = sample(formula), False
            if choices is None:
                operations = float_operations(formula) if lawful or exact else []
                if len(operations) > _FLOAT_OPERATIONS_PER_SECOND * max(seconds, 2):
                    return NoAnswer("size")
                laws = laws_of(self.f, operations) if lawful else self.f.true
                query = Question(self.f.and_(formula, laws), exact=exact)
                answer = await self._ask(query, (key for _, _, key in targets), seconds, attempt)
                if answer.verdict != "fails":
                    return Proved() if answer.verdict == "holds" else NoAnswer(answer.verdict)
                choices, loose = query.choices(answer.values), query.loose
            found, broken = self._read(choices, loose, targets, available)
            if found:
                return found
            if broken <= chosen:
                break
            chosen = chosen | broken if refinement < _REFINEMENTS - 1 else set(available)
        return NoAnswer("crash")

    async def _ask(self, query: Question, keys: Iterable[Hashable], seconds: float, attempt: int = 0) -> Answer:
        with stats.asking(map(self._name, keys)):
            return await self.session.ask(query, seconds, attempt)

    def _name(self, key: Hashable) -> str:
        if isinstance(key, int):
            return f"line {self.trace.claims[key].at.line}: {self.trace.claims[key].predicate}"
        return (
            "(defects)" if isinstance(key, Site) else "(uninitialised values)" if key == INITIALISED else "(invariants)"
        )

    def _wishes(self, last: int, level: int) -> dict[int, Term]:
        f, wishes = self.f, {}
        for at, step in enumerate(self.steps[:last]):
            if isinstance(step, Remark) and step.value:
                if step.kind == PREFER and level >= _WISHES.index(step.detail) + 1:
                    wishes[at] = f.implies(step.guard, step.value)
                elif isinstance(step.detail, Access):
                    near = f.and_(f.within(step.detail.offset, -64, 4096), f.within(step.detail.length, 0, 4096))
                    wishes[at] = f.implies(f.and_(step.guard, step.value), near)
        return wishes

    async def plainest(
        self, targets: list[Target], assumed: Collection[Hashable], seconds: float, exact: bool = False
    ) -> Found | None:
        """A run that hits a target and that a person could read, if there is one."""
        plainest = None
        for level in (1, 2, 3) if self.trace.arguments else (1, 2):
            found = await self.search(targets, assumed, seconds, exact=exact, readable=level)
            if not isinstance(found, Found):
                break
            plainest = found
        return plainest

    def _read(
        self, choices: dict[Term, int], loose: bool, targets: list[Target], available: dict[int, Term]
    ) -> tuple[Found | None, set[int]]:
        """What a checker's values really hit, or else the assumptions that they break."""
        broken: set[int] = set()
        for real in (True, False)[: 1 + loose]:
            model = Model(choices, trusting=not real)
            model.prepare([*(term for _, term, _ in targets), *available.values()])
            broken = {at for at, term in available.items() if not model[term]}
            first = min(broken, default=len(self.steps))
            hits = {
                key: at for at, term, key in sorted(targets, key=lambda each: -each[0]) if at <= first and model[term]
            }
            if hits:
                return Found(model, hits, real), set()
        return None, broken

    def _formulas(self, targets: list[Target], assumptions: dict[int, Term]) -> dict[Hashable, Term]:
        """For each key: that one of its targets is hit, and that all assumptions before that one held."""
        f, formulas, so_far = self.f, dict[Hashable, Term](), self.f.true
        for is_assumption, term, key in _in_order(targets, assumptions):
            if is_assumption:
                so_far = f.and_(so_far, term)
            else:
                formulas[key] = f.or_(formulas.get(key, f.false), f.and_(so_far, term))
        return formulas

    def _relevant(self, inside: set[Term], available: dict[int, Term], with_guards: bool = True) -> set[int]:
        """The assumptions that speak of the terms `inside` and add few others. Leaving one out is always safe."""
        allowance, chosen = _ASSUMED_TERMS + len(inside) // 2, set()
        for at, term in available.items():
            step = self.steps[at]
            most = _ONE_ASSUMPTION if with_guards else _ONE_NEAR_ASSUMPTION
            added = beyond(step.holds if isinstance(step, Check) else term, inside, most)
            if added is not None and (len(added) < 2 or touches(added, inside)):
                added = beyond(term, inside, allowance) if with_guards else added
                if added is not None:
                    inside |= added
                    allowance -= len(added)
                    chosen.add(at)
        return chosen

    def _fingerprints(self, goals: Collection[Hashable], assumed: Collection[Hashable]) -> dict[Hashable, str]:
        """A hash of each goal with all that it may assume. Nothing later in the program has a part in it."""
        if not self.session.cache.enabled:
            return {}
        targets, assumptions, hashes = self.violations(goals), self.assumptions(assumed), self._hashes
        for term in cone([*(term for _, term, _ in targets), *assumptions.values()], hashes.__contains__):
            if term not in hashes:
                own = f"{term.op} {term.width} {term.name} {term.lo} {term.hi}".encode()
                hashes[term] = hashlib.blake2b(
                    own + b"".join(hashes[arg] for arg in term.args), digest_size=16
                ).digest()
        history, prints = hashlib.blake2b(), {goal: hashlib.blake2b() for goal in goals}
        for is_assumption, term, key in _in_order(targets, assumptions):
            if is_assumption:
                history.update(hashes[term])
            else:
                prints[key].update(history.digest() + hashes[term])
        return {goal: each.hexdigest() for goal, each in prints.items()}


def _in_order(targets: list[Target], assumptions: dict[int, Term]) -> list[tuple[bool, Term, Hashable]]:
    """A check that is both is a target first, so that it cannot assume itself."""
    events = [
        *((at, False, term, key) for at, term, key in targets),
        *((at, True, term, None) for at, term in assumptions.items()),
    ]
    return [event[1:] for event in sorted(events, key=lambda event: event[:2])]
