"""A set of runs at one point of a function, and what the two versions have in common."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

from bot.verify.equivalence.memory import Memories, Memory
from bot.verify.formula.builder import Builder
from bot.verify.formula.terms import Term

Value = tuple[Term, ...]  # a scalar is one word, a struct several, and void none


@dataclass(frozen=True)
class Variable:
    function: str
    name: str
    call: int  # which of the function's inlined calls
    size: int


@dataclass
class State:
    path: tuple[Term, ...]  # the conditions of getting here
    memory: Memory
    last_event: Term  # the number of the latest call or loop, which stands for all output and hidden state
    last_call: Term  # what can be accessed stays so until the next call, which may free it
    registers: dict[Hashable, Term] = field(default_factory=dict)
    private: dict[Variable, Memory] = field(default_factory=dict)  # locals in memory, whose address never gets out

    def branch(self, condition: Term) -> State | None:
        if condition.op == "const" and not condition.lo:
            return None
        path = self.path if condition.op == "const" or condition in self.path else (*self.path, condition)
        return replace(self.copy(), path=path)

    def copy(self) -> State:
        return replace(self, registers=dict(self.registers), private=dict(self.private))


class Unreachable(Exception):
    """No run goes on from here."""


class Escapes(Exception):
    """A local that was taken to be private is not. Both versions are encoded again, with it in shared memory."""

    def __init__(self, variable: Variable) -> None:
        self.variable = variable


class Universe:
    """The arbitrary things that both versions start from."""

    def __init__(self, width: int, shared: frozenset[Variable], bytewise: bool) -> None:
        self.f, self.width, self.shared = Builder(), width, shared
        self.memories = Memories(self.f, width, bytewise)
        self._values: dict[Hashable, Term] = {}
        self._functions: dict[Hashable, int] = {}

    def start(self) -> State:
        none = self.f.const(0, 16)
        return State((), self.memories.arbitrary("entry"), none, none)

    def value(self, name: Hashable, width: int) -> Term:
        if (name, width) not in self._values:
            self._values[name, width] = self.f.var(width)
        return self._values[name, width]

    def address(self, name: Hashable) -> Term:
        base = self.value(("address", name), self.width)
        return self.f.pointer(base.name, base, self.f.const(0, self.width))

    def uninterpreted(self, name: Hashable, argument: Term, width: int) -> Term:
        if name not in self._functions:
            self._functions[name] = self.f.fresh_name()
        return self.f.select(self._functions[name], self.f.resize(argument, 64, False), width)

    def indeterminate(self, key: Hashable, width: int) -> Term:
        """Both versions get the same garbage. A result that depends on it is a defect of the base, or a difference."""
        return self.value(("indeterminate", key.name if isinstance(key, Variable) else key), width)

    def blank(self, variable: Variable) -> Memory:
        return self.memories.arbitrary(("indeterminate", variable.name))

    def merge(self, states: Sequence[State | None]) -> State | None:
        """Joins sets of runs that have no run in common, those that parted last first."""
        pending = [state for state in states if state]
        while len(pending) > 1:
            last = pending.pop()
            nearest = max(range(len(pending)), key=lambda at: (_common(pending[at], last), at))
            pending.append(self._merge(pending.pop(nearest), last))
        return pending[0] if pending else None

    def _merge(self, one: State, other: State) -> State:
        f, memories, common = self.f, self.memories, _common(one, other)
        which = f.all(one.path[common:])
        either = f.or_(which, f.all(other.path[common:]))
        merged = State(
            one.path[:common] if either is f.true else (*one.path[:common], either),
            memories.choice(which, one.memory, other.memory),
            f.ite(which, one.last_event, other.last_event),
            f.ite(which, one.last_call, other.last_call),
        )
        for key, value in (one.registers | other.registers).items():
            a, b = (state.registers.get(key) or self.indeterminate(key, value.width) for state in (one, other))
            merged.registers[key] = f.ite(which, a, b)
        for variable in one.private | other.private:
            then, otherwise = (state.private.get(variable) or self.blank(variable) for state in (one, other))
            merged.private[variable] = memories.choice(which, then, otherwise)
        return merged


def _common(one: State, other: State) -> int:
    differing = (at for at, (a, b) in enumerate(zip(one.path, other.path, strict=False)) if a is not b)
    return next(differing, min(len(one.path), len(other.path)))
