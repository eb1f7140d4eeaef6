"""Guesses for two loops that run in step: how their variables are related, and what holds of the base's alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import repeat

from bot.verify.equivalence.recording import RecordedLoop
from bot.verify.equivalence.side import Register
from bot.verify.equivalence.solving import Invalid, Solver
from bot.verify.equivalence.state import State
from bot.verify.formula.builder import Builder
from bot.verify.formula.terms import Term, cone


@dataclass(frozen=True)
class Relation:
    """A variable of the change's loop as a function of one of the base's; with none, it is any value."""

    f: Builder
    register: Register
    counterpart: Register | None
    of: Callable[[Term], Term]
    is_doubtful: bool = True

    def at(self, base: State) -> Term:
        if self.counterpart is None:
            return self.f.var(self.register.entry.width)
        return self.of(_value(self.f, base, self.counterpart))

    def holds(self, change: State, base: State) -> Term:
        return self.f.eq(_value(self.f, change, self.register), self.at(base)) if self.counterpart else self.f.true


def _value(f: Builder, state: State, register: Register) -> Term:
    return state.registers.get(register.key) or f.var(register.entry.width)


def relations(solver: Solver, entered: Term, register: Register, base: RecordedLoop) -> Iterator[Relation]:
    """Those that hold on entry, the likeliest first. It never runs out."""
    f, width = solver.f, register.entry.width
    others = sorted(base.loop.registers, key=lambda each: (each.name != register.name, each.step != register.step))
    for other in others:
        resized = partial(f.resize, width=width, signed=other.signed)
        is_namesake = other.name == register.name
        is_likely = is_namesake or resized(other.entry) is register.entry
        if is_likely and solver.holds(f.implies(entered, f.eq(register.entry, resized(other.entry)))):
            yield Relation(f, register, other, resized, is_doubtful=not is_namesake)
    for other in others:
        if register.step and other.step and register.step % other.step == 0:
            yield Relation(f, register, other, partial(_in_proportion, f, register, other))
    yield from repeat(Relation(f, register, None, lambda value: value, is_doubtful=False))


def _in_proportion(f: Builder, register: Register, other: Register, value: Term) -> Term:
    assert register.step and other.step
    width = register.entry.width
    moved = f.sub(f.resize(value, width, other.signed), f.resize(other.entry, width, other.signed))
    factor = register.step // other.step
    return (f.add if factor > 0 else f.sub)(register.entry, f.mul(moved, f.const(abs(factor), width)))


def assume_invariants(solver: Solver, loop: RecordedLoop) -> None:
    """Houdini: drops each bound that fails on entry or after a round, until the rest are inductive together."""
    f, again = solver.f, loop.again
    if again is None:
        return
    bounds = [(register, bound) for register in loop.loop.registers for bound in _bounds(f, register, loop)]
    entered, going = f.all(loop.entry.path), f.all(again.path)
    after = {register.key: _value(f, again, register) for register in loop.loop.registers}
    while bounds:
        at_head = f.all(bound(loop.at_head(register)) for register, bound in bounds)
        goals = [
            f.and_(f.implies(entered, bound(each.entry)), f.implies(f.and_(going, at_head), bound(after[each.key])))
            for each, bound in bounds
        ]
        outcome = solver.decide(f.all(goals))
        if not isinstance(outcome, Invalid):
            solver.assumptions.append(f.implies(entered, at_head))
            return
        bounds = [each for each, goal in zip(bounds, goals, strict=True) if outcome.model and outcome.model[goal]]


def _bounds(f: Builder, register: Register, loop: RecordedLoop) -> Iterator[Callable[[Term], Term]]:
    head, writes = loop.at_head(register), loop.head.memory is not loop.entry.memory

    def is_fixed(term: Term) -> bool:
        return not any(
            (each.op == "var" and each.name > loop.serial) or (each.op == "select" and writes) for each in cone([term])
        )

    tested = [b if a is head else a for a, b in loop.comparisons if head in (a, b)]
    less = f.slt if register.signed else f.ult
    for limit in dict.fromkeys([register.entry, *filter(is_fixed, tested)]):
        yield partial(lambda limit, value: f.not_(less(limit, value)), limit)
        yield partial(lambda limit, value: f.not_(less(value, limit)), limit)
    yield lambda value: f.within(value, 0, 1)
