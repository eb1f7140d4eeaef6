"""Runs a function's instructions in order, merging the runs that meet again, and unrolling loops."""

from abc import abstractmethod

from bot.c import ir
from bot.verify.formula.terms import Term
from bot.verify.symbolic.call_graph import Loop
from bot.verify.symbolic.expressions import Expressions
from bot.verify.symbolic.remarks import (
    CUT,
    Cut,
)
from bot.verify.symbolic.state import Impossible, State, merge_all
from bot.verify.symbolic.values import Value

# Runs waiting at an instruction. Those that a jump at index i sent backwards wait at ~i.
Waiting = dict[int, list[State]]
RETURNED = 1 << 30
RESULT = "#result"

_SHORT_LOOP = 32  # rounds that a counting loop which can leave early is still followed for
_CHEAP = 12_000  # steps that such a loop may take
_FIXED_LOOP_STEPS = 150_000
_LIBRARY_ROUNDS = 70
_FEW_ROUNDS = 4  # of a fixed loop that even an abstract plan unrolls


class Flow(Expressions):
    """Bounded model checking's unrolling, with the states merged wherever control meets again.

    The bound k may cut only a loop of the user's whose length depends on the input. Any other loop is unrolled to its
    end or, where that costs too much, handed to `summarize`.
    """

    @abstractmethod
    def summarize(self, body: ir.Body, loop: Loop, inner: int, state: State, waiting: Waiting) -> None: ...

    def inline(self, e: ir.Inline) -> Value:
        waiting: Waiting = {0: [self.state]}
        self.run(e.body, 0, len(e.body) - 1, waiting)
        if len(e.body) not in waiting:
            raise Impossible
        self.state = merge_all(waiting[len(e.body)])
        result = self.value(e.result) if e.result else self.zero
        for each in e.body:
            if isinstance(each, ir.Declare):
                self.expire(each.variable.name)
        return result

    def run(self, body: ir.Body, first: int, last: int, waiting: Waiting, entered: int = 0) -> None:
        """Runs what waits at first..last until it leaves. `entered` loops at `first` are already being run."""
        loops, expiring, frame = self.code.loops(body), self.code.expiring(body), self.frames[-1]
        state: State | None = None
        index = first
        while index <= last:
            inner = entered if index == first else 0
            if index in loops and len(loops[index]) > inner:
                if state:
                    waiting.setdefault(index, []).append(state)
                loop = loops[index][inner]
                self._loop(body, loop, inner + 1, waiting)
                state, index = None, loop.end + 1
                continue
            if index in waiting:
                state = merge_all([*waiting.pop(index), state] if state else waiting.pop(index))
            if state:
                self.state = state
                self.tick()
                if body is frame.function.body:
                    frame.at = index
                for name in expiring.get(index, ()):
                    self.expire(name)
                try:
                    state = self._execute(body[index], index, waiting)
                except Impossible:
                    state = None
            index += 1
        if state:
            waiting.setdefault(index, []).append(state)

    def _execute(self, instruction: ir.Instruction, index: int, waiting: Waiting) -> State | None:
        if isinstance(instruction, ir.Evaluate):
            self.discard(instruction.value)
        elif isinstance(instruction, ir.Jump):
            taken: State | None = self.state
            onward = None
            if instruction.condition is not None:
                taken, onward = self.branch(instruction.condition)[:: 1 if instruction.when else -1]
            if taken:
                waiting.setdefault(instruction.target if instruction.target > index else ~index, []).append(taken)
            return onward
        elif isinstance(instruction, ir.Declare):
            self._declare(instruction)
        elif isinstance(instruction, ir.Switch):
            self._switch(instruction, waiting)
            return None
        else:
            if instruction.value is not None:
                value = self.passed(self.value(instruction.value), instruction.value.type)
                self.state.put(RESULT, value)
            waiting.setdefault(RETURNED, []).append(self.state)
            return None
        return self.state

    def discard(self, e: ir.Expr) -> None:
        self.value(e)

    def _declare(self, declare: ir.Declare) -> None:
        variable = declare.variable
        key = self.register(variable)
        if key is not None:
            self.frames[-1].keys[key] = None
            if declare.initializer:
                self.state.forget(key)  # `int x = x;` does not see an earlier round's
                value = self.value(declare.initializer[-1].value)
            else:
                value = (
                    self.any_value(variable.type)
                    if declare.initializer is None
                    else self.f.const(0, variable.type.size * 8)
                )
            if declare.initializer is None and variable.name[0] != "#":
                self.note_junk()
            self.state.put(key, value)
            return
        if declare.size is not None:
            size = self.f.resize(self.term(declare.size), self.width, False)
            block, key = self.new_block("local", variable.name, size), self.storage_of(variable)
            self.frames[-1].keys[key] = None
            self.state.put(key, self.pointer_to(block))
        else:
            block = self.local_block(variable.name, variable.type)
        self.initialize(block, declare.initializer, variable.type)

    def _switch(self, switch: ir.Switch, waiting: Waiting) -> None:
        f, value, type = self.f, self.term(switch.value), switch.value.type
        for low, high, target in switch.cases:
            lo, hi = f.const(low, value.width), f.const(high, value.width)
            matches = (
                f.eq(value, lo)
                if low == high
                else f.and_(self.compare(">=", type, value, lo), self.compare("<=", type, value, hi))
            )
            taken, onward = self.split(matches)
            if taken:
                waiting.setdefault(target, []).append(taken)
            if onward is None:
                return
            self.state = onward
        waiting.setdefault(switch.default, []).append(self.state)

    # Loops

    def round(self, body: ir.Body, loop: Loop, inner: int, inside: Waiting) -> State | None:
        """Runs one round. What leaves the loop stays in `inside`; what goes round again is returned."""
        self.run(body, loop.head, loop.end, inside, inner)
        again = inside.pop(~loop.jump, None)
        return merge_all(again) if again else None

    def _loop(self, body: ir.Body, loop: Loop, inner: int, waiting: Waiting) -> None:
        inside = {at: waiting.pop(at) for at in sorted(waiting) if loop.head <= at <= loop.end}
        origin, mark, size = None, self.mark(), self.f.size
        if self.plan.k is None and list(inside) == [loop.head] and not self.frames[-1].library:
            origin = merge_all(inside[loop.head])
            left = self._rounds_left(body, loop, origin)
            if self.plan.abstract and not (left and left[1] and left[0] <= _FEW_ROUNDS):
                return self.summarize(body, loop, inner, origin, waiting)
            if left and left[0] > _SHORT_LOOP and (not left[1] or self.code.has_calls(body, loop)):
                return self._give_up(body, loop, inner, origin, waiting)
            inside = {loop.head: [origin.fork(self.f.true)]}
        leaving: Waiting = {}
        rest = self._unroll(body, loop, inner, inside, leaving)
        if rest and origin and leaving and self.f.size - size > _CHEAP // 20:
            # The arbitrary round stands for the first ones too, and they were costly.
            self.rewind(mark)
            rest, leaving = origin, {}
        for at, states in leaving.items():
            waiting.setdefault(at, []).extend(states)
        return self._give_up(body, loop, inner, rest, waiting) if rest else None

    def _unroll(self, body: ir.Body, loop: Loop, inner: int, inside: Waiting, leaving: Waiting) -> State | None:
        """Returns the runs that are still going round when unrolling is given up."""
        rounds, started, size, varies, halts = 0, self.steps, self.f.size, False, self.halts
        while inside:
            again = self.round(body, loop, inner, inside)
            varies = varies or bool(inside) or self.halts != halts
            for at, states in inside.items():
                leaving.setdefault(at, []).extend(states)
            if again is None:
                break
            rounds += 1
            left = self._rounds_left(body, loop, again)
            # From x to x + 40 is a fixed length, though no range settles the test.
            fixed = bool(left and left[1]) and self.halts == halts and varies and _only_counts(body, loop)
            choice = self._next(loop, rounds, varies and not fixed, left, self.steps - started, self.f.size - size)
            if choice == "give up":
                return again
            if choice == "cut" or (choice == "last" and _only_tests(body, loop)):
                self._cut(body, loop, again, leaving, rounds if choice == "last" else rounds - 1, choice == "last")
                break
            inside = {loop.head: [again]}
        return None

    def _next(self, loop: Loop, rounds: int, varies: bool, left: tuple[int, bool] | None, spent: int, made: int) -> str:
        """Whether to go `on`, start the `last` round within the bound, `cut` the loop, or `give up` unrolling."""
        k, reach = self.plan.k, self.plan.reach
        if left and left[0] <= 0 and spent < _FIXED_LOOP_STEPS:
            return "on"
        projected = spent + spent // rounds * (left[0] if left else 1)
        uncut = self.predicate is not None or self.frames[-1].library
        if self.plan.probing and not uncut and rounds > (k or 0):
            return "cut"
        if not varies:
            affordable = spent < _CHEAP // 6 or projected < _FIXED_LOOP_STEPS // (5 if k is None else 1)
            return "on" if affordable else "give up"
        short = left is not None and rounds + left[0] <= _SHORT_LOOP * (2 if uncut else 1)
        if short and left and not uncut:
            short = made + made // rounds * left[0] < _CHEAP * reach
        if short and left and (left[1] or uncut or k is None) and projected < _CHEAP * (8 if uncut else 1) * reach:
            return "on"
        if self.frames[-1].library:
            return "on" if rounds < _LIBRARY_ROUNDS * reach and spent < _CHEAP * reach else "give up"
        if k is None:
            return "give up"
        if uncut:
            return "on" if rounds < (max([k, *self.plan.deeper.values()]) + 3) * reach else "give up"
        bound = max(k, self.plan.deeper.get(loop.number, 0)) if loop.number is not None else k
        return "on" if rounds < bound else "last" if rounds == bound else "cut"

    def _cut(self, body: ir.Body, loop: Loop, state: State, waiting: Waiting, bound: int, test: bool) -> None:
        beyond: State | None = state
        if test:
            self.state = state
            beyond = self._execute(body[loop.head], loop.head, waiting)
        if beyond:
            self.state = beyond
            self.remark(CUT, Cut(loop.number, bound))

    def _give_up(self, body: ir.Body, loop: Loop, inner: int, state: State, waiting: Waiting) -> None:
        if self.predicate and self.predicate.pure:
            self.predicate.unsure.append(state.guard)
            self.trace.unfinished.add(self.predicate.claim)
        else:
            self.summarize(body, loop, inner, state, waiting)

    def _rounds_left(self, body: ir.Body, loop: Loop, state: State) -> tuple[int, bool] | None:
        """A guess from the loop's test at the most rounds to come, and whether that number is fixed."""
        test = body[loop.head]
        e = test.condition if isinstance(test, ir.Jump) and not test.when and test.target > loop.end else None
        while isinstance(e, ir.Logical) and e.op == "&&":
            e = e.left
        if not (isinstance(e, ir.Binary) and e.op in ("<", "<=", ">", ">=") and e.left.type.kind != "float"):
            return None
        if not self.code.is_simple(e):
            return None
        plain = all(
            isinstance(side, ir.Constant) or (isinstance(side, ir.Load) and self.register(side.place))
            for side in (e.left, e.right)
        )
        self.state, mark = state if plain and not self.junk else state.fork(self.f.true), self.mark()
        try:
            low, high = (self.term(side) for side in ((e.left, e.right) if e.op[0] == "<" else (e.right, e.left)))
        except Impossible:
            return None
        finally:
            self.rewind(mark)
        if element := e.left.type.target:
            apart = self.f.sub(high.args[1], low.args[1]) if _same_block(low, high) else None
            rounds = -(-apart.lo // (element.size or 1)) if apart and apart.op == "const" else None
            return None if rounds is None else (rounds + e.op.endswith("="), True)
        distance: Term = self.f.sub(high, low)
        lowest, highest = self.state.span(low), self.state.span(high)
        if not e.left.type.signed and min(lowest[0], highest[0]) < 0:
            return 1 << 32, False
        most = distance.lo if distance.op == "const" else highest[1] - lowest[0]
        return most + e.op.endswith("="), distance.op == "const"


def _same_block(a: Term, b: Term) -> bool:
    return a.op == b.op == "pointer" and a.name == b.name


def _only_counts(body: ir.Body, loop: Loop) -> bool:
    test = body[loop.head]
    return isinstance(test, ir.Jump) and isinstance(test.condition, ir.Binary) and _only_tests(body, loop)


def _only_tests(body: ir.Body, loop: Loop) -> bool:
    """Whether the loop's only way out is the test at its start, so that a round past the bound cannot be its last."""
    test = body[loop.head]
    if not (isinstance(test, ir.Jump) and test.target > loop.end):
        return False
    return not any(
        isinstance(each, ir.Return | ir.Switch)
        or (isinstance(each, ir.Jump) and not loop.head <= each.target <= loop.end)
        for each in body[loop.head + 1 : loop.end + 1]
    )
