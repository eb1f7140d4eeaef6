"""The base's side of a comparison: all that it does, and all that its lack of defects tells us."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

from bot.verify.equivalence.side import Access, Call, Loop, Register, Side
from bot.verify.equivalence.state import State, Universe, Value
from bot.verify.formula.terms import Term


@dataclass(frozen=True)
class RecordedCall:
    call: Call
    before: State
    results: Value
    number: Term | None = None  # of one that may change things; the memory after it is arbitrary
    returns: Term | None = None


@dataclass
class RecordedLoop:
    """One arbitrary round. A run that leaves the loop does so from such a round."""

    loop: Loop
    entry: State
    head: State
    serial: int  # variables with a higher name may change from round to round
    again: State | None = None
    comparisons: list[tuple[Term, Term]] = field(default_factory=list)

    def at_head(self, register: Register) -> Term:
        return self.head.registers[register.key]


class Recorder(Side):
    def __init__(self, universe: Universe) -> None:
        self.universe, self.f = universe, universe.f
        self.calls: list[RecordedCall] = []
        self.loops: list[RecordedLoop] = []
        self.accesses: list[tuple[State, Access]] = []
        self.defined: list[tuple[tuple[Term, ...], Term]] = []  # on these paths, these hold
        self.expected: list[Term] = []
        self._open: list[RecordedLoop] = []
        self._events = 0
        self._writing: set[Hashable] = set()  # loops that were seen to write, and to call
        self._calling: set[Hashable] = set()

    def _next_event(self) -> Term:
        self._events += 1
        return self.f.const(self._events, 16)

    def call(self, state: State, call: Call) -> Value:
        results, number, returns = tuple(map(self.f.var, call.results)), self._next_event(), self.f.var(1)
        self.calls.append(RecordedCall(call, replace(state), results, number, returns))
        state.path, state.memory = (*state.path, returns), self.universe.memories.arbitrary(number)
        state.last_event = state.last_call = number
        return results

    def read(self, state: State, call: Call) -> Value:
        name = (call.what, call.arguments, state.memory)
        results = tuple(self.universe.value(name, width) for width in call.results)
        self.calls.append(RecordedCall(call, replace(state), results))
        return results

    def require(self, state: State, defined: Term) -> None:
        if defined is not self.f.true:
            self.defined.append((state.path, defined))

    def expect(self, state: State, defined: Term) -> None:
        self.expected.append(self.f.implies(self.f.all(state.path), defined))

    def access(self, state: State, access: Access, in_bounds: Term) -> None:
        self.accesses.append((replace(state), access))
        if access.address.op != "pointer":
            self.require(state, self.f.or_(self.f.nonzero(access.address), self.f.not_(self.f.nonzero(access.length))))

    def compared(self, left: Term, right: Term) -> None:
        for loop in self._open:
            loop.comparisons.append((left, right))

    def loop(self, state: State, loop: Loop) -> None:
        """It is first taken to leave memory alone, and encoded again if it does not."""
        records: list[list[Any]] = [self.calls, self.loops, self.accesses, self.defined, self.expected]
        marks = list(map(len, records))
        while True:
            number, head, serial = self._next_event(), replace(state, registers=dict(state.registers)), self.f.serial
            head.registers |= {register.key: self.f.var(register.entry.width) for register in loop.registers}
            head.last_event = number
            head.memory = self.universe.memories.arbitrary(number) if loop.key in self._writing else state.memory
            head.last_call = number if loop.key in self._calling else state.last_call
            recorded = RecordedLoop(loop, state, head, serial)
            self.loops.append(recorded)
            self._open.append(recorded)
            done = loop.run(head.copy())
            self._open.pop()
            again = recorded.again = done.again
            writes = again and again.memory is not head.memory and loop.key not in self._writing
            calls = again and again.last_call is not head.last_call and loop.key not in self._calling
            if not (writes or calls):
                return done.leave()
            self._writing.add(loop.key)
            self._calling.update([loop.key] if calls else [])
            for record, mark in zip(records, marks, strict=True):
                del record[mark:]
