"""Guesses at what stays true round a loop, as checks to add to a trace. Only those that prove inductive are used."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations

from bot.verify.formula.builder import Builder, split_offset
from bot.verify.formula.slicing import beyond, nearest
from bot.verify.formula.terms import Term, cone
from bot.verify.symbolic.trace import Changing, Check, Round, Site, Step, Trace

_MOST_PER_LOOP = 70
_MOST_PARTS = 8
_FEW_LOOPS = 8  # with more, invariants are sought only for claims, and not to rule out defects
_NEAR = 30
_LARGEST = 20_000  # terms in one guess


@dataclass(frozen=True)
class Invariant:
    loop: int
    number: int
    claim: int | None  # that it was taken from


@dataclass(slots=True)
class Given(Check):
    """An invariant at the start of a round: assumed there, and checked on entry and at the round's end."""


def with_invariants(trace: Trace, sources: frozenset[int]) -> list[Step]:
    """The trace's steps, with each loop's guesses in place. The claims in `sources` may serve as guesses."""
    f, steps = trace.f, list[Step]()
    claims = [
        step for step in trace.steps if isinstance(step, Check) and step.key in sources and step.holds.op != "const"
    ]
    newest = _newest_names([step.holds for step in claims])
    endings: dict[int, list[Step]] = {}
    inherited: list[tuple[Term, int | None]] = []
    rounds = {step.serial: step for step in trace.steps if isinstance(step, Round)}
    starts: dict[int, list[Step]] = {}
    asked_about = _nearby(step.holds for step in claims)
    if len(rounds) <= _FEW_LOOPS:
        asked_about |= _nearby(
            step.holds for step in trace.steps if isinstance(step, Check) and isinstance(step.key, Site)
        )
    for loop in sorted(rounds.values(), key=lambda each: -each.serial):  # an inner loop's needs are the outer's guesses
        starts[loop.serial], endings[loop.serial] = [], []
        wanted = [(part, step.key) for step in claims for part in _parts(f, step.holds)]
        guesses = _Guesses(f, loop, newest, asked_about)
        for number, (guess, claim) in enumerate(guesses.all([*wanted, *inherited])):  # type: ignore[list-item]
            key = Invariant(loop.serial, number, claim)
            before = guesses.moved(guess, 0)
            if before is not f.false:
                inherited += [(before, claim)] * (claim is not None)
                asked_about |= _nearby([before])
                starts[loop.serial] += [Check(key, loop.guard, before), Given(key, loop.guard, guess)]
                endings[loop.serial].append(Check(key, loop.back, guesses.moved(guess, 1)))
    for step in trace.steps:
        if isinstance(step, Round):
            # All are checked before any is assumed, or one could vouch for another that has no footing.
            pending = starts.pop(step.serial) if step.serial in starts else endings[step.serial]
            steps += sorted(pending, key=lambda each: isinstance(each, Given))
        else:
            steps.append(step)
    return steps


def _nearby(terms: Iterable[Term]) -> set[Term]:
    return {arg for term in terms for near in nearest(term, _NEAR) for arg in (near, *near.args)}


def _newest_names(roots: list[Term]) -> dict[Term, int]:
    newest: dict[Term, int] = {}
    _extend(newest, roots)
    return newest


def _extend(newest: dict[Term, int], roots: list[Term]) -> None:
    """For each term, the name of the last variable or array that it mentions."""
    for term in cone(roots, newest.__contains__):
        if term not in newest:
            own = term.name if term.op in ("var", "select") else 0
            newest[term] = max([own, *(newest[arg] for arg in term.args)])


def _parts(f: Builder, term: Term) -> list[Term]:
    """A truth value, and the things that it is a conjunction of, if they are few."""
    parts, stack = list[Term](), [term]
    while stack and len(parts) + len(stack) <= _MOST_PARTS:
        part = stack.pop()
        if part.op == "and":
            stack += part.args
        elif part.op == "not" and part.args[0].op == "or":
            stack += map(f.not_, part.args[0].args)
        else:
            parts.append(part)
    return [term] if stack else parts


def _rises(scalar: Changing) -> bool:
    base, step = split_offset(scalar.after)
    return base is scalar.head and step > 0


class _Guesses:
    def __init__(self, f: Builder, loop: Round, newest: dict[Term, int], asked_about: set[Term]) -> None:
        self.f, self.loop, self.newest, self.asked_about = f, loop, newest, asked_about
        self.heads = {scalar.head: scalar for scalar in loop.scalars}
        self.last = max([loop.serial, *(head.name for head in self.heads), *loop.arrays])
        self._moved: tuple[dict[Term, Term], dict[Term, Term]] = ({}, {})

    def _age(self, term: Term) -> int:
        _extend(self.newest, [term])
        return self.newest[term]

    def _is_fixed(self, term: Term) -> bool:
        return self._age(term) < self.loop.serial

    def _is_about_head(self, term: Term) -> bool:
        """Whether it mentions the start of a round, and nothing that the round itself chooses."""
        if not self.loop.serial <= self._age(term) <= self.last:
            return False
        terms = cone([term], self._is_fixed)
        chosen = (each for each in terms if each.op in ("var", "select") and each.name >= self.loop.serial)
        return len(terms) < _LARGEST and all(each in self.heads or each.name in self.loop.arrays for each in chosen)

    def all(self, wanted: list[tuple[Term, int | None]]) -> list[tuple[Term, int | None]]:
        guesses: dict[Term, int | None] = {}
        for term, claim in wanted:
            if term not in guesses and self._is_about_head(term):
                guesses[term] = claim
        compared = [term for term, _ in wanted if self._age(term) >= self.loop.serial]
        templates = dict.fromkeys(
            term for term in self._templates(compared) if term.op != "const" and term not in guesses
        )
        return [*list(guesses.items())[:_MOST_PER_LOOP], *((term, None) for term in list(templates)[:_MOST_PER_LOOP])]

    def _templates(self, compared: list[Term]) -> Iterator[Term]:
        f = self.f
        counters = [
            scalar for scalar in self.loop.scalars if scalar.head.width >= 32 and scalar.after is not scalar.head
        ]
        if self.asked_about.isdisjoint(scalar.head for scalar in counters):
            return
        for test in dict.fromkeys(self.loop.tests):
            atom = test.args[0] if test.op == "not" else test
            if atom.op in ("slt", "ult") and self._is_about_head(atom) and beyond(atom, set(), _NEAR):
                less = f.slt if atom.op == "slt" else f.ult
                for a, b in (atom.args, atom.args[::-1]):
                    if not self._is_fixed(a) or any(each.head is b and not _rises(each) for each in counters):
                        one_way = f.not_(less(b, a))
                        yield one_way
                        yield from (
                            f.or_(one_way, f.eq(each.head, each.before)) for each in counters if each.head in (a, b)
                        )
        limits = [side for term in compared[:200] for side in self._limits(term)]
        for scalar in (each for each in counters if each.head in self.asked_about):
            yield from filter(
                self._survives_a_round, (f.sle(scalar.before, scalar.head), f.sle(scalar.head, scalar.before))
            )
        for p, q in combinations(counters, 2):
            if p.head.width == q.head.width and not self.asked_about.isdisjoint((p.head, q.head)):
                orders = [f.sle(p.head, q.head), f.sle(q.head, p.head), f.slt(p.head, q.head), f.slt(q.head, p.head)]
                if p.before.op != "const" or q.before.op != "const":
                    gains = f.sub(p.head, p.before), f.sub(q.head, q.before)
                    orders += [f.sle(*gains), f.sle(*gains[::-1])]
                yield from filter(self._survives_a_round, orders)
        for limit in list(dict.fromkeys(limits))[:6]:
            for x in (
                scalar.head
                for scalar in counters
                if scalar.head.width == limit.width and scalar.head in self.asked_about
            ):
                yield from (f.slt(x, limit), f.sle(x, limit))

    def _survives_a_round(self, guess: Term) -> bool:
        """False if the first round breaks it whichever way its branches go. That saves asking a solver."""
        return self.moved(self.moved(guess, 1), 0) is not self.f.false

    def _limits(self, claim: Term) -> Iterator[Term]:
        """What a claim compares with something that came out of the loop."""
        atom = claim.args[0] if claim.op == "not" else claim
        if atom.op == "slt":
            for side, other in (atom.args, atom.args[::-1]):
                if self._is_fixed(side) and any(term in self.heads for term in cone([other], self._is_fixed)):
                    yield side

    def moved(self, guess: Term, end: int) -> Term:
        """The guess as it reads before the loop (0), or after a round (1)."""
        f, moved = self.f, self._moved[end]
        for term in cone([guess], lambda each: each in moved or self._is_fixed(each)):
            if term in moved:
                continue
            if self._is_fixed(term) or (not term.args and term not in self.heads):
                moved[term] = term
            elif term in self.heads:
                moved[term] = self.heads[term].after if end else self.heads[term].before
            elif term.op == "select" and term.name in self.loop.arrays:
                offset = moved[term.args[0]]
                moved[term] = self.loop.arrays[term.name][end].read(f, offset, term.width // 8, (offset.lo, offset.hi))
            else:
                moved[term] = f.rebuild(term, [moved[arg] for arg in term.args])
        return moved[guess]
