"""Replaces all further rounds of a loop by one arbitrary round.

That round starts with arbitrary values in all that the loop may write. What it may write, and within which ranges,
is guessed and the round is run; a guess stands only once the round has been seen to stay within it.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import reduce

from bot.c import ir
from bot.verify.formula.builder import Builder, split_offset
from bot.verify.formula.ranges import Range, hull
from bot.verify.formula.terms import Term, cone, limits
from bot.verify.symbolic.call_graph import Code, Loop
from bot.verify.symbolic.contents import Arbitrary, Contents
from bot.verify.symbolic.flow import Flow, Waiting
from bot.verify.symbolic.remarks import Cause
from bot.verify.symbolic.state import State, written_since
from bot.verify.symbolic.trace import Changing, Plan, Round
from bot.verify.symbolic.values import Block, Stored

# A register, or a block with the offset and size of a cell in it.
Scalar = tuple[Hashable, int, int]


@dataclass(slots=True)
class Variable(Changing):
    place: Scalar
    reach: Range  # of the head, in the runs that go round again


@dataclass(slots=True)
class LoopRound(Round):
    """A round, with what it takes to guess invariants of it."""

    first_term: int = 0  # terms with a lower id are older than the round
    variables: list[Variable] = field(default_factory=list)
    blocks: dict[int, tuple[Block, Range]] = field(default_factory=dict)  # each array's, and the bytes it stands for
    memory: dict[Hashable, Stored] = field(default_factory=dict)  # at the start of the round


@dataclass
class _Guess:
    scalars: dict[Scalar, Range | None] = field(default_factory=dict)  # None for a pointer that may go anywhere
    regions: dict[Block, list[Range]] = field(default_factory=dict)


class Summaries(Flow):
    def __init__(self, code: Code, plan: Plan, entry: str, deadline: float, stopped: Callable[[], bool]) -> None:
        super().__init__(code, plan, entry, deadline, stopped)
        self._guesses: dict[Hashable, _Guess] = {}
        self.f.for_integers = plan.abstract

    def summarize(self, body: ir.Body, loop: Loop, inner: int, state: State, waiting: Waiting) -> None:
        outer = self.rehearsing
        try:
            self.rehearsing = outer or (self.frames[-1].context, id(body), loop) not in self._guesses
            self._summarize(body, loop, inner, state, waiting, outer)
        finally:
            self.rehearsing = outer

    def _summarize(
        self, body: ir.Body, loop: Loop, inner: int, state: State, waiting: Waiting, only_rehearsing: bool
    ) -> None:
        guess = self._guesses.setdefault((self.frames[-1].context, id(body), loop), _Guess())
        mark = self.mark()
        while True:
            unseen = self.freed_blindly, self.others_may_run
            older, scrambles = dict(self.escaped), self.scrambles
            record = LoopRound(self.f.fresh_name(), state.guard, self.f.false, first_term=self.f.size + 1)
            self.state = head = state.fork(self.f.true)
            self.approximate(Cause.LOOP)
            self.trace.steps.append(record)
            heads, arrays = self._forget(guess, state)
            record.memory = head.memory
            record.blocks = {array: (block, reduce(hull, guess.regions[block])) for array, block in arrays.items()}
            inside: Waiting = {loop.head: [head.fork(self.f.true)]}
            marked = len(self.writes)
            again = self.round(body, loop, inner, inside)
            grown = again is not None and self._widen(guess, state, head, again, heads, self.writes[marked:])
            # A block that escapes late in one round can be hit blindly early in the next.
            leaked = scrambles != self.scrambles and any(
                block not in older and (block in state.memory or block.initial) for block in self.escaped
            )
            unstable = again is not None and (grown or leaked or unseen != (self.freed_blindly, self.others_may_run))
            if not unstable and self.rehearsing == only_rehearsing:
                if again:
                    self._close(record, state, again, heads, arrays, self.tests[mark.tests :])
                    if self.predicate and self.predicate.inserted:  # one that does not end is not true
                        self.predicate.unsure.append(self.f.and_(record.back, self.f.not_(_advances(self.f, record))))
                break
            self.rehearsing = only_rehearsing or unstable
            self.rewind(mark)
        for at, states in inside.items():
            waiting.setdefault(at, []).extend(states)

    def _get(self, state: State, scalar: Scalar) -> Term | None:
        return value_at(self.f, state.memory, scalar)

    def _sole_block(self, pointer: Term) -> Block | None:
        return self.blocks.get(pointer.name) if pointer.op == "pointer" else None

    def _forget(self, guess: _Guess, before: State) -> tuple[dict[Scalar, Term], dict[int, Block]]:
        f, arrays, heads = self.f, {}, {}
        for written, regions in guess.regions.items():
            if written in before.memory or written.initial:
                array = f.fresh_name()
                arrays[array] = written
                contents = fresh = Contents(Arbitrary(array))
                if limits(self.width) not in regions and all(hi - lo < 1 << 30 for lo, hi in regions):
                    contents = self.contents(written).freeze()
                    for lo, hi in regions:
                        contents = contents.patch(
                            f, self.offset(lo), self.offset(hi - lo + 1), (lo, hi), fresh, self.offset(lo)
                        )
                self.state.put(written, contents)
                self.writes.extend((written, region) for region in regions)
        for scalar, span in guess.scalars.items():
            key, offset, size = scalar
            old = self._get(before, scalar)
            if old is None or (isinstance(key, Block) and _overlaps(guess, scalar)):
                continue
            old = before.simplest(old)
            block = self._sole_block(old) if span else None
            if block is None:
                self.escape(old)
            number = old.args[1] if block else old
            variable = f.var(number.width, hull(span, before.span(number)) if span else None)
            heads[scalar] = value = self.pointer_to(block, variable) if block else variable
            if isinstance(key, Block):
                place = (offset, offset)
                self.state.put(key, self.contents(key).write(f, self.state.path, self.offset(offset), place, value))
                self.writes.append((key, (offset, offset + size - 1)))
            else:
                self.state.put(key, value)
        return heads, arrays

    def _widen(
        self,
        guess: _Guess,
        before: State,
        head: State,
        after: State,
        heads: dict[Scalar, Term],
        writes: list[tuple[Block, Range]],
    ) -> bool:
        """Makes the guess cover what a round did, and says whether it had to."""
        grown = False
        changed: dict[Scalar, None] = {}
        for key in written_since(after, head.path):
            if (
                not isinstance(key, Block)
                and key in before.memory
                and after.memory.get(key) is not head.memory.get(key)
            ):
                changed[key, 0, 0] = None
        for block, (lo, hi) in dict.fromkeys(writes):
            if block not in before.memory and not block.initial:
                continue
            regions, scalar = guess.regions.get(block, []), (block, lo, hi - lo + 1)
            if any(region[0] <= lo and hi <= region[1] for region in regions):
                continue
            cells = sum(other[0] is block for other in guess.scalars)
            if scalar[2] in (1, 2, 4, 8) and not _overlaps(guess, scalar) and (scalar in guess.scalars or cells < 12):
                changed[scalar] = None
                continue
            touching = [region for region in regions if region[0] <= hi + 1 and lo - 1 <= region[1]]
            for region in touching if len(regions) < 6 else regions:
                lo, hi = hull(region, (lo, hi))
            guess.regions[block] = [*(r for r in regions if r[0] < lo or r[1] > hi), (lo, hi)]
            grown = True
        for scalar in changed | dict.fromkeys(heads):
            grown |= self._widen_scalar(guess, scalar, before, after, heads.get(scalar))
        return grown

    def _widen_scalar(self, guess: _Guess, scalar: Scalar, before: State, after: State, head: Term | None) -> bool:
        old, new = self._get(before, scalar), self._get(after, scalar)
        if old is None:
            return False
        old, new = before.simplest(old), new and after.simplest(new)
        block = self._sole_block(old) if guess.scalars.get(scalar, True) else None
        if new is None or new.width != old.width or (block and self._sole_block(new) is not block):
            span = None
        else:
            start = head or old
            if block:
                start, new = start.args[1], new.args[1]
            else:
                self.escape(new)
            span = _widened((start.lo, start.hi) if head else before.span(start), after.span(new), new.width)
            if head and span == (start.lo, start.hi):
                return False
        if span is None:
            if new:
                self.escape(new)
            if head and guess.scalars[scalar] is None:
                return False
        guess.scalars[scalar] = span if guess.scalars.get(scalar, True) else None
        return True

    def _close(
        self,
        record: LoopRound,
        before: State,
        after: State,
        heads: dict[Scalar, Term],
        arrays: dict[int, Block],
        tests: list[Term],
    ) -> None:
        record.back, record.tests = after.guard, tests
        for scalar, head in heads.items():
            old, new = self._get(before, scalar), self._get(after, scalar)
            if old and new and head.op == "pointer":
                old, head, new = before.simplest(old).args[1], head.args[1], after.simplest(new).args[1]
            if old and new and head.op == "var" and new.width == head.width:
                record.variables.append(Variable(old, head, new, scalar, after.span(head)))
        record.scalars += record.variables
        for array, block in arrays.items():
            ends = [state.memory.get(block) or block.initial for state in (before, after)]
            if isinstance(ends[0], Contents) and isinstance(ends[1], Contents):
                record.arrays[array] = (ends[0].freeze(), ends[1].freeze())
        self.trace.steps.append(record)


def value_at(f: Builder, memory: Mapping[Hashable, Stored], scalar: Scalar) -> Term | None:
    key, offset, size = scalar
    stored = memory.get(key) or (key.initial if isinstance(key, Block) else None)
    if isinstance(stored, Contents) and isinstance(key, Block):
        return stored.read(f, f.const(offset, key.base.width), size, (offset, offset))
    return stored if isinstance(stored, Term) else None


def _advances(f: Builder, loop: LoopRound) -> Term:
    """That one counter moves strictly one way, which a word cannot do for ever."""
    counters = [
        (each, step) for each in loop.variables for base, step in [split_offset(each.after)] if base is each.head
    ]
    tested = set(cone(loop.tests[:1], lambda term: term.id < loop.first_term))
    for counter, step in sorted(counters, key=lambda each: each[0].head not in tested)[:1]:
        is_unsigned = any(term.op == "ult" and counter.head in term.args for term in tested)
        return (f.ult if is_unsigned else f.slt)(*(counter.head, counter.after)[:: 1 if step > 0 else -1])
    return f.false


def _overlaps(guess: _Guess, scalar: Scalar) -> bool:
    """Whether a cell lies in a region of the guess, or across another of its cells."""
    block, lo, size = scalar
    assert isinstance(block, Block)
    if any(region[0] < lo + size and lo <= region[1] for region in guess.regions.get(block, ())):
        return True
    return any(
        other != scalar and other[0] is block and other[1] < lo + size and lo < other[1] + other[2]
        for other in guess.scalars
    )


def _widened(old: Range, new: Range, width: int) -> Range:
    """An end that moves jumps to the next landmark, so that it can move only a few times."""
    lo, hi = limits(width)
    return (
        old[0] if new[0] >= old[0] else next((mark for mark in (0, -1) if lo <= mark <= new[0]), lo),
        old[1]
        if new[1] <= old[1]
        else next(
            (mark for mark in (1, 255) if new[1] <= mark <= hi and old[1] < mark and (mark == 1 or new[1] > 100)), hi
        ),
    )
