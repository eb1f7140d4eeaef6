"""The change's side of a comparison: each thing that it does must be something that the base does."""

from collections.abc import Iterator, Sequence
from itertools import islice

from bot.verify.equivalence.lockstep import Relation, relations
from bot.verify.equivalence.memory import Memory
from bot.verify.equivalence.outcomes import GiveUp
from bot.verify.equivalence.recording import RecordedCall, RecordedLoop, Recorder
from bot.verify.equivalence.side import Access, Call, Loop, Side
from bot.verify.equivalence.solving import Invalid, Solver
from bot.verify.equivalence.state import State, Unreachable, Value
from bot.verify.formula.model import Model
from bot.verify.formula.terms import Term

_MOST_PARTNERS = 2  # that are tried one at a time
_MOST_RELATIONS = 6


class Mismatch(GiveUp):
    def __init__(self, why: str, model: Model | None = None) -> None:
        super().__init__(why)
        self.model = model


class Matcher(Side):
    """Once a call or a loop is proved to match one of the base's, it takes over the base's terms for what follows.

    Code that did not change then gives the very same terms again, and needs no checker.
    """

    def __init__(self, base: Recorder, solver: Solver) -> None:
        self.base, self.solver, self.universe, self.f = base, solver, base.universe, base.f
        self.obligations: list[Term] = []  # that it has no defect
        self.anywhere = self.f.var(self.universe.width)
        self._defined: dict[Term, list[set[Term]]] = {}
        for path, holds in base.defined:
            self._defined.setdefault(holds, []).append(set(path))

    def _agree(self, one: Memory, other: Memory) -> Term:
        return self.universe.memories.agree(one, other, self.anywhere)

    def _equal(self, one: Sequence[Term], other: Sequence[Term]) -> Term:
        return self.f.all(self.f.eq(a, b) for a, b in zip(one, other, strict=True))

    def _coincides(self, state: State, other: State) -> Term:
        """The base is there too, and has done the same before. That is true of at most one call or loop in a run."""
        return self.f.and_(self.f.all(other.path), self.f.eq(state.last_event, other.last_event))

    def _given(self, state: State, other: State, holds: Term) -> Term:
        f, there = self.f, self.f.all(other.path)
        shared = set(other.path) <= set(state.path)
        return f.implies(f.all(state.path), holds if shared else f.and_(there, holds))

    def _adopt(self, state: State, other: State) -> None:
        f = self.f
        if state.path != other.path and self.solver.holds(f.implies(f.all(other.path), f.all(state.path))):
            state.path = other.path

    def _may_follow(self, state: State, other: State) -> bool:
        return self.f.eq(state.last_event, other.last_event) is not self.f.false

    def _namesakes(self, call: Call) -> Iterator[RecordedCall]:
        for each in self.base.calls:
            alike = [word.width for word in each.call.arguments] == [word.width for word in call.arguments]
            if alike and (each.call.what, each.call.results) == (call.what, call.results):
                yield from [each] if each.call.locals <= call.locals else []

    def _same_call(self, state: State, call: Call, other: RecordedCall) -> Term:
        arguments = self._equal(call.arguments, other.call.arguments)
        return self.f.and_(arguments, self._agree(state.memory, other.before.memory))

    def call(self, state: State, call: Call) -> Value:
        f, memories = self.f, self.universe.memories
        partners = [each for each in self._namesakes(call) if self._may_follow(state, each.before)]
        partners.sort(key=lambda each: (each.before.path != state.path, each.call.arguments != call.arguments))
        for partner in partners[:_MOST_PARTNERS]:
            in_turn = f.eq(state.last_event, partner.before.last_event)
            same = f.and_(in_turn, self._same_call(state, call, partner))
            if self.solver.holds(self._given(state, partner.before, same)):
                self._adopt(state, partner.before)
                ways = [(f.true, partner)]
                break
        else:  # several calls of the base have become one
            ways = [(self._coincides(state, each.before), each) for each in partners]
            some = f.any(f.and_(when, self._same_call(state, call, each)) for when, each in ways)
            self.insist(f.implies(f.all(state.path), some), f"{call.label} is not made as before")
            if not ways:
                raise Unreachable
        last = ways[-1][1]
        results, number, returns, memory = last.results, last.number, last.returns, memories.arbitrary(last.number)
        for when, each in ways[:-1]:
            assert each.number and each.returns and number and returns
            results = tuple(f.ite(when, a, b) for a, b in zip(each.results, results, strict=True))
            number, returns = f.ite(when, each.number, number), f.ite(when, each.returns, returns)
            memory = memories.choice(when, memories.arbitrary(each.number), memory)
        assert number and returns
        state.path, state.memory, state.last_event, state.last_call = (*state.path, returns), memory, number, number
        return results

    def read(self, state: State, call: Call) -> Value:
        f = self.f
        partners = sorted(self._namesakes(call), key=lambda each: each.call.arguments != call.arguments)
        partners = [each for each in partners if f.eq(state.last_call, each.before.last_call) is not f.false]
        partners.sort(key=lambda each: (each.before.memory is not state.memory, each.before.path != state.path))
        for partner in partners[: _MOST_PARTNERS + 1]:
            same = f.and_(f.eq(state.last_call, partner.before.last_call), self._same_call(state, call, partner))
            if self.solver.holds(self._given(state, partner.before, same)):
                return partner.results
        self.insist(f.not_(f.all(state.path)), f"a call to {call.label} is not made as before")
        raise Unreachable

    def insist(self, formula: Term, why: str) -> None:
        if isinstance(outcome := self.solver.decide(formula), Invalid):
            raise Mismatch(why, outcome.model)

    def require(self, state: State, defined: Term) -> None:
        if defined is not self.f.true and not any(path <= set(state.path) for path in self._defined.get(defined, ())):
            self.obligations.append(self.f.implies(self.f.all(state.path), defined))

    def expect(self, state: State, defined: Term) -> None:
        wanted = self.f.implies(self.f.all(state.path), defined)
        if wanted not in self.base.expected:
            self.obligations.append(self.f.implies(self.f.all(self.base.expected), wanted))

    def access(self, state: State, access: Access, in_bounds: Term) -> None:
        """Memory may be used where the base uses it, with no call between that could have freed it."""
        f, ways = self.f, [in_bounds]
        for before, other in self.base.accesses if in_bounds is not f.true else ():
            in_turn = f.eq(state.last_call, before.last_call)
            if in_turn is f.false or (access.writes and not other.writes) or not other.locals <= access.locals:
                continue
            covers = f.and_(in_turn, self._covers(other, access))
            if covers is f.true and set(before.path) <= set(state.path):
                return
            ways.append(f.and_(f.all(before.path), covers))
        self.require(state, f.any(ways))

    def _covers(self, outer: Access, inner: Access) -> Term:
        f, memories = self.f, self.universe.memories
        if inner.kind:
            is_alike = (outer.kind, outer.length) == (inner.kind, inner.length)
            return f.eq(memories.distance(inner.address, outer.address), memories.offset(0)) if is_alike else f.false
        if outer.address is inner.address and outer.length is inner.length:
            return f.true
        if inner.length is memories.offset(1):
            return memories.holds(outer.address, outer.length, inner.address)
        within = (memories.holds(each.address, each.length, self.anywhere) for each in (inner, outer))
        return f.implies(*within)

    def loop(self, state: State, loop: Loop) -> None:
        partners = [each for each in self.base.loops if self._may_follow(state, each.entry)]
        partners = [each for each in partners if each.loop.locals <= loop.locals]
        partners.sort(key=lambda each: each.entry.path != state.path)
        for partner in partners[:_MOST_PARTNERS]:
            if self.solver.holds(self._given(state, partner.entry, self._enters_alike(state, partner))):
                self._adopt(state, partner.entry)
                return self._in_lockstep(state, loop, partner)
        return self.insist(self.f.not_(self.f.all(state.path)), "a loop has no counterpart")

    def _enters_alike(self, state: State, partner: RecordedLoop) -> Term:
        in_turn, entry = self.f.eq(state.last_event, partner.entry.last_event), partner.entry
        writes = partner.head.memory is not entry.memory
        return self.f.and_(in_turn, self._agree(state.memory, entry.memory)) if writes else in_turn

    def _in_lockstep(self, state: State, loop: Loop, partner: RecordedLoop) -> None:
        """Guesses each variable as a function of the base's, and proves the guess by induction on the rounds."""
        entered, owed = self.f.all(state.path), len(self.obligations)
        guesses = [relations(self.solver, entered, register, partner) for register in loop.registers]
        chosen = [next(each) for each in guesses]
        failure = Mismatch("its loops do not run in step")
        for _ in range(_MOST_RELATIONS):
            del self.obligations[owed:]
            try:
                wrong = self._round(state, loop, partner, chosen)
            except Mismatch as mismatch:
                failure, wrong = mismatch, [at for at, each in enumerate(chosen) if each.is_doubtful][:1]
                if not wrong:
                    raise
            if not wrong:
                return
            for at in wrong:
                (chosen[at],) = islice(guesses[at], 1)
        raise failure

    def _round(self, state: State, loop: Loop, partner: RecordedLoop, chosen: list[Relation]) -> list[int]:
        """Gives the places of the relations that a round does not keep."""
        f, head, writes = self.f, state.copy(), partner.head.memory is not partner.entry.memory
        head.registers |= {each.register.key: each.at(partner.head) for each in chosen}
        head.memory, head.last_event = partner.head.memory if writes else state.memory, partner.head.last_event
        head.last_call = state.last_call if partner.head.last_call is partner.entry.last_call else head.last_event
        done = loop.run(head.copy())
        ours, theirs = done.again, partner.again
        going, base_going = (f.all(each.path) if each else f.false for each in (ours, theirs))
        in_step = f.eq(going, base_going if state.path == partner.entry.path else f.and_(f.all(state.path), base_going))
        kept: list[Term] = []
        if ours and theirs:
            memory = self._agree(ours.memory, theirs.memory if writes else head.memory)
            in_step = f.and_(in_step, f.implies(going, f.and_(memory, f.eq(ours.last_event, theirs.last_event))))
            kept = [f.implies(going, each.holds(ours, theirs)) for each in chosen]
        outcome = self.solver.decide(f.all([in_step, *kept]))
        if not isinstance(outcome, Invalid):
            done.leave()
            return []
        model = outcome.model
        if model and model[in_step] and (wrong := [at for at, each in enumerate(kept) if not model[each]]):
            return wrong
        raise Mismatch("its loops do not run in step")
