"""One set of runs: the branches that lead to it, its memory, and the ranges that are known on the way."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass

from bot.verify.formula.builder import Builder
from bot.verify.formula.ranges import Range, binary_range, exact_range, fits, hull, keeps_all, unary_range
from bot.verify.formula.terms import Term
from bot.verify.symbolic.contents import Contents
from bot.verify.symbolic.paths import WHOLE, Path, Share, common_ancestor, conditions_of_merge, joint_share, since
from bot.verify.symbolic.values import Aggregate, Block, Freed, Stored

_FOLLOWED = frozenset({"add", "sub", "mul", "sdiv", "srem", "udiv", "urem", "bitand", "bitor", "shl", "lshr", "ashr"})
_RESIZES = frozenset({"sext", "zext", "low", "tag"})
_DERIVED = _FOLLOWED | _RESIZES | {"ite"}


class Impossible(Exception):
    """No run goes on from here."""


@dataclass(frozen=True)
class Outcomes:
    """The ways in which a call returned, kept so that a test of its result can tell them apart again."""

    result: Term
    ways: tuple[tuple[Range, State], ...]
    merged: dict[Hashable, Stored | None]
    start: Path


class State:
    """A set of runs. `ranges` holds only what is true in all of them, given the Checks so far.

    A state that has been forked or merged is shared, and must not change.
    """

    __slots__ = ("f", "memory", "outcomes", "path", "ranges")

    def __init__(self, f: Builder, path: Path | None = None) -> None:
        self.f = f
        self.path = path or Path(None, f.true, f.true)
        self.memory: dict[Hashable, Stored] = {}
        self.ranges: dict[Term, Range] = {}
        self.outcomes: tuple[Outcomes, ...] = ()

    @property
    def guard(self) -> Term:
        return self.path.guard

    def fork(self, condition: Term, share: Share = WHOLE) -> State:
        """The runs that meet a condition. This state must not change afterwards."""
        child = State(self.f, Path(self.path, condition, self.f.and_(self.path.guard, condition), share))
        child.memory, child.ranges, child.outcomes = self.memory.copy(), self.ranges.copy(), self.outcomes
        child.learn(condition)
        return child

    def put(self, key: Hashable, value: Stored) -> None:
        self.memory[key] = value
        self.path.written[key] = None

    def forget(self, key: Hashable) -> None:
        if self.memory.pop(key, None) is not None:
            self.path.written[key] = None

    # Ranges

    def span(self, term: Term, depth: int = 4) -> Range:
        if term.op == "const":
            return term.lo, term.lo
        known = self.ranges.get(term) or (term.lo, term.hi)
        op = term.op
        if depth == 0 or op not in _DERIVED:
            return known
        args = term.args
        if op in _FOLLOWED:
            derived = binary_range(op, term.width, self.span(args[0], depth - 1), self.span(args[1], depth - 1))
        elif op in _RESIZES:
            derived = unary_range(op, term.width, args[0].width, self.span(args[0], depth - 1))
        elif op == "ite" and args[0] in self.ranges:
            derived = self.span(args[2 - self.ranges[args[0]][0]], depth - 1)
        else:
            return known
        lo, hi = max(known[0], derived[0]), min(known[1], derived[1])
        return (lo, hi) if lo <= hi else known

    def decide(self, truth: Term, depth: int = 3) -> Term:
        """`true` or `false` if the ranges settle it, or else the term itself."""
        f, op = self.f, truth.op
        if op == "const":
            return truth
        known = self.ranges.get(truth)
        if known:
            return f.true if known[0] else f.false
        if op == "not":
            return f.not_(self.decide(truth.args[0], depth))
        if op in ("and", "or") and depth:
            a, b = (self.decide(arg, depth - 1) for arg in truth.args)
            return (f.and_ if op == "and" else f.or_)(a, b) if "const" in (a.op, b.op) else truth
        if op in ("eq", "slt", "ult"):
            x, y = self.span(truth.args[0]), self.span(truth.args[1])
            if op == "eq":
                return f.false if x[1] < y[0] or y[1] < x[0] else f.true if x[0] == x[1] == y[0] == y[1] else truth
            if op == "slt" or (x[0] >= 0 and y[0] >= 0):
                return f.true if x[1] < y[0] else f.false if x[0] >= y[1] else truth
        return truth

    def simplest(self, term: Term) -> Term:
        """A term that equals this one in these runs."""
        ranges = self.ranges
        while term.op != "const":
            known = ranges.get(term)
            if known and known[0] == known[1]:
                return self.f.const(known[0], term.width)
            if term.op != "ite" or term.args[0] not in ranges:
                break
            term = term.args[2 - ranges[term.args[0]][0]]
            if known:
                self.narrow(term, *known)
        return term

    def masked(self, term: Term) -> Term:
        """The same value in these runs, with the bits that cannot be set visibly zero: circuits on it are small."""
        if term.op in ("const", "pointer"):
            return term
        lo, hi = self.span(term)
        if lo == hi:
            return self.f.const(lo, term.width)
        if self.f.for_integers:
            return term
        if lo < 0 or (term.lo >= 0 and term.hi.bit_length() <= hi.bit_length() + 1) or hi.bit_length() > 24:
            return term
        return self.f.apply("bitand", term.width, term, self.f.const((1 << hi.bit_length()) - 1, term.width))

    def tidied(self, term: Term) -> Term:
        """An input is as wide as its type, until a check has narrowed it."""
        return self.masked(term) if term.op in ("var", "select") and term.width > 8 else term

    def learn(self, truth: Term, holds: bool = True, budget: int = 12) -> None:
        op, args = truth.op, truth.args
        if op == "not":
            self.learn(args[0], not holds, budget)
            return
        known = (truth.lo, truth.lo) if op == "const" else self.ranges.get(truth)
        if known:
            if known[0] != holds:
                raise Impossible
            return
        self._note(truth, (int(holds), int(holds)))
        if op in ("and", "or") and budget:
            if holds == (op == "and"):
                self.learn(args[0], holds, budget - 1)
                self.learn(args[1], holds, budget - 1)
            else:
                opposite = self.f.false if holds else self.f.true
                for settled, other in (args, args[::-1]):
                    if self.decide(settled, 1) is opposite:
                        self.learn(other, holds, budget - 1)
        elif op in ("eq", "slt", "ult"):
            self._learn_comparison(op, args[0], args[1], holds)

    def _learn_comparison(self, op: str, a: Term, b: Term, holds: bool) -> None:
        x, y = self.span(a), self.span(b)
        if op != "eq":
            if not holds:
                a, b, x, y = b, a, y, x
            if op == "slt" or y[0] >= 0:
                lowest = max(x[0], 0) if op == "ult" else x[0]
                self.narrow(a, lowest, y[1] - holds)
                self.narrow(b, lowest + holds, y[1])
        elif holds:
            self.narrow(a, *y)
            self.narrow(b, *x)
        elif y[0] == y[1]:
            self.narrow(a, x[0] + (x[0] == y[0]), x[1] - (x[1] == y[0]))
            if a.op == "tag":
                self._separate(a, lambda span: span != y)

    def narrow(self, term: Term, lo: int, hi: int) -> None:
        old = self.span(term)
        lo, hi = max(lo, old[0]), min(hi, old[1])
        if lo > hi:
            raise Impossible
        if (lo, hi) == old:
            return
        self._note(term, (lo, hi))
        op, args = term.op, term.args
        if op in ("sext", "tag") or (op == "zext" and hi < 1 << args[0].width - 1):
            if op == "tag":
                self._separate(term, lambda span: span[0] <= hi and lo <= span[1])
            self.narrow(args[0], lo, hi)
        elif (op == "low" and fits(self.span(args[0]), term.width)) or (
            op == "bitand" and keeps_all(self.span(args[0]), (args[1].lo, args[1].hi))
        ):
            self.narrow(args[0], lo, hi)
        elif op in ("add", "sub", "mul"):
            x, y = self.span(args[0]), self.span(args[1])
            if not fits(exact_range(op, x, y), term.width):
                return
            if op == "add":
                self.narrow(args[0], lo - y[1], hi - y[0])
                self.narrow(args[1], lo - x[1], hi - x[0])
            elif op == "sub":
                self.narrow(args[0], lo + y[0], hi + y[1])
                self.narrow(args[1], x[0] - hi, x[1] - lo)
            elif y[0] == y[1] > 0:
                self.narrow(args[0], -(-lo // y[0]), hi // y[0])
        elif op == "ite":
            for arm, other, taken in ((args[1], args[2], False), (args[2], args[1], True)):
                if arm.hi < lo or arm.lo > hi:
                    self.learn(args[0], taken)
                    self.narrow(other, lo, hi)

    def _note(self, term: Term, span: Range) -> None:
        self.ranges[term] = span
        self.path.narrowed[term] = None

    def _separate(self, result: Term, possible: Callable[[Range], bool]) -> None:
        """Undoes the merge at a call's return, now that its result rules some of the ways out."""
        outcomes = next((each for each in self.outcomes if each.result is result), None)
        if outcomes is None:
            return
        ways = tuple(way for way in outcomes.ways if possible(way[0]))
        if not ways:
            raise Impossible
        if len(ways) == len(outcomes.ways):
            return
        left = merge_all([state for _, state in ways])
        merged = {}
        for key, old in outcomes.merged.items():
            new = left.memory.get(key)
            if self.memory.get(key) is old and new is not None:
                merged[key] = new.freeze() if isinstance(new, Contents) else new
                self.put(key, new)
        others = tuple(each for each in self.outcomes if each is not outcomes)
        self.outcomes = (*others, Outcomes(result, ways, dict(merged), outcomes.start))
        for path in since(left.path, outcomes.start):
            for term in path.narrowed:
                if term in left.ranges:
                    mine, theirs = self.ranges.get(term) or (term.lo, term.hi), left.ranges[term]
                    if mine[0] > theirs[1] or theirs[0] > mine[1]:
                        raise Impossible
                    self._note(term, (max(mine[0], theirs[0]), min(mine[1], theirs[1])))


def written_since(state: State, ancestor: Path) -> dict[Hashable, None]:
    return {key: None for path in since(state.path, ancestor) for key in path.written}


def merge_all(states: list[State]) -> State:
    """Merges states that share no run. Neighbours in the tree go first, so that their conditions cancel."""
    stack: list[State] = []
    for state in states:
        while len(stack) > 1:
            below = common_ancestor(stack[-2].path, stack[-1].path)
            if below.depth < common_ancestor(stack[-1].path, state.path).depth:
                break
            stack[-2:] = [merge(*stack[-2:])]
        stack.append(state)
    while len(stack) > 1:
        stack[-2:] = [merge(*stack[-2:])]
    return stack[0]


def merge(a: State, b: State) -> State:
    f = a.f
    fork = common_ancestor(a.path, b.path)
    left, right = since(a.path, fork), since(b.path, fork)
    selector, condition = conditions_of_merge(f, left, right)
    share = joint_share(left, right)
    condition = f.true if share == WHOLE else condition
    result = State(f, Path(fork, condition, f.and_(fork.guard, condition), share))
    result.memory, result.ranges = a.memory.copy(), a.ranges.copy()
    result.outcomes = a.outcomes if a.outcomes is b.outcomes else tuple(x for x in a.outcomes if _among(x, b.outcomes))

    for term in {term: None for path in left + right for term in path.narrowed}:
        if term.width == 1:
            span = a.ranges.get(term) if a.ranges.get(term) == b.ranges.get(term) else None
        else:
            span = hull(a.span(term, 2), b.span(term, 2))
        if span is None or span == (term.lo, term.hi):
            result.ranges.pop(term, None)
        else:
            result.ranges[term] = span
            result.path.narrowed[term] = None

    def choose(x: Term, y: Term) -> Term:
        x, y = (x, y) if x is y else (a.tidied(x), b.tidied(y))
        chosen = f.ite(selector, x, y)
        term, x, y = (
            (chosen.args[1], x.args[1], y.args[1]) if chosen.op == x.op == y.op == "pointer" else (chosen, x, y)
        )
        if term.op == "ite" and term.width > 1:
            span = hull(a.span(x, 2), b.span(y, 2))
            known = result.ranges.get(term) or (term.lo, term.hi)
            span = (max(span[0], known[0]), min(span[1], known[1]))
            if span != known and span[0] <= span[1]:
                result._note(term, span)
        return chosen

    for key in {key: None for path in left + right for key in path.written}:
        value = _merge_stored(f, key, selector, a.memory.get(key), b.memory.get(key), choose)
        if value is None:
            result.memory.pop(key, None)
        else:
            result.memory[key] = value
        result.path.written[key] = None
    return result


def _among(outcomes: Outcomes, others: tuple[Outcomes, ...]) -> bool:
    return any(outcomes is other for other in others)


def _merge_stored(
    f: Builder, key: Hashable, selector: Term, x: Stored | None, y: Stored | None, choose: Callable[[Term, Term], Term]
) -> Stored | None:
    if x is y:
        return x
    if isinstance(key, Block):
        x, y = x or key.initial, y or key.initial
        if isinstance(x, Contents) and isinstance(y, Contents):
            return x.merge(f, selector, y, key.base.width, choose)
        return (x or y) if key.kind == "heap" else None
    if isinstance(x, Term) and isinstance(y, Term):
        return choose(x, y) if x.width == y.width else None
    if isinstance(x, Aggregate) and isinstance(y, Aggregate):
        contents = x.contents.merge(f, selector, y.contents, x.offset.width, choose)
        return Aggregate(contents, f.ite(selector, x.offset, y.offset))
    # A variable that only one side declared is out of scope, or else holds any value.
    return (x or y) if isinstance(key, Freed) else None
