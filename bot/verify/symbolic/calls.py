"""Calls: into code that we have and into code that we do not."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial
from itertools import pairwise

from bot.c import ir
from bot.verify.formula.ranges import Range, hull
from bot.verify.formula.terms import Term, cone
from bot.verify.symbolic.call_graph import LIBRARY_PATH, Code
from bot.verify.symbolic.claims import Claims
from bot.verify.symbolic.contents import Contents
from bot.verify.symbolic.flow import RESULT, RETURNED, Waiting
from bot.verify.symbolic.machine import Frame
from bot.verify.symbolic.members import MemberArray
from bot.verify.symbolic.paths import Path
from bot.verify.symbolic.remarks import (
    CUT,
    HIDDEN,
    UNCHECKED,
    Cause,
    Cut,
)
from bot.verify.symbolic.state import Impossible, Outcomes, State, merge_all, written_since
from bot.verify.symbolic.trace import NOWHERE, Plan
from bot.verify.symbolic.values import Aggregate, Block, Memo, Value

_DEEPEST_RECURSION = 120
_UNCUT_STEPS = 10_000


class Calls(Claims):
    """Inlines each call that has a body, the library's models included.

    Recursion is cut like a loop, or stood in for by one arbitrary call. Code without a body may write all that has
    escaped, call back what it can name, and return anything.
    """

    def __init__(self, code: Code, plan: Plan, entry: str, deadline: float, stopped: Callable[[], bool]) -> None:
        super().__init__(code, plan, entry, deadline, stopped)
        self._contexts: dict[Hashable, int] = {}
        self._discarded: ir.Expr | None = None
        self._standing_in: list[str] = []  # recursive functions whose arbitrary call is being run
        self._cuts: Counter[str] = Counter()  # of each function's recursion
        self._uncut: dict[str, int] = {}  # functions that may not be cut, with the step at which unrolling ends
        self.result_used = True

    @abstractmethod
    def intrinsic(self, name: str, arguments: list[Value], e: ir.Call) -> Value: ...

    def discard(self, e: ir.Expr) -> None:
        self._discarded = e.operand if isinstance(e, ir.Cast) and e.type.kind == "void" else e
        self.value(e)

    def call(self, e: ir.Call) -> Value:
        used = self._discarded is not e
        if isinstance(e.callee, ir.FunctionAddress):
            arguments = self.operands(e.arguments)
            self.halfway(e)
            return self._dispatch(e.callee.name, arguments, e, used)
        callee, *arguments = self.operands((e.callee, *e.arguments))
        assert isinstance(callee, Term)
        self.halfway(e)
        targets = self.live_targets(callee)
        sides: list[State | None] = []
        arms: list[Callable[[], Value]] = []
        for target in targets:
            side, rest = self.split(target.condition)
            name = target.block.label if target.block and target.block.kind == "function" else None
            sides.append(side)
            arms.append(self._null_call(e) if target.null else partial(self._dispatch, name, arguments, e, used))
            if rest is None:
                break
            self.state = rest
        return self.either(sides, *arms, void=e.type.kind == "void")

    def _null_call(self, e: ir.Call) -> Callable[[], Value]:
        def arm() -> Value:
            if self.input_names:  # an unseen caller's callback
                self.assume(self.f.false)
            self.require(self.f.false, "null-pointer", e.at)
            raise Impossible

        return arm

    def _dispatch(self, name: str | None, arguments: list[Value], e: ir.Call, used: bool) -> Value:
        caller = self.frames[-1]
        if name and name.startswith("__fb_") and (caller.library or name == "__fb_variadic"):
            return self.intrinsic(name.removeprefix("__fb_"), arguments, e)
        function = self.code.function(name, caller.library) if name else None
        if function is None or function.body is None:
            return self.unseen(name, arguments, e)
        if function.at.path == LIBRARY_PATH:
            if caller.library:
                return self.enter(function, arguments, e)
            outer = self.user_call, self.result_used, self.given_members
            self.user_call, self.result_used, self.given_members = e.at, used, self._members_among(arguments)
            try:
                return self.enter(function, arguments, e)
            finally:
                self.user_call, self.result_used, self.given_members = outer
        if self.plan.abstract and (result := self.summarize_call(function, arguments, e)):
            return result
        earlier = [frame for frame in self.frames if frame.function is function]
        if earlier:
            return self._recurse(function, earlier, arguments, e)
        if sum(not frame.library for frame in self.frames) > self.plan.call_depth and not self.predicate:
            self.approximate(Cause.DEEP_CALL)
            return self.unseen(name, arguments, e)
        if function.result.kind in ("int", "bool") and self.code.is_pure(e):
            return self._remembered(function, arguments, e)
        return self.enter_first(function, arguments, e)

    def enter_first(self, function: ir.Function, arguments: list[Value], e: ir.Call) -> Value:
        """Enters a function that is not running yet.

        The bound may cut only recursion whose depth depends on the input. If it leaves no run at all, nothing shows
        that it does, so the call is followed again without one.
        """
        before, mark, cuts = self.state, self.mark(), self._cuts[function.name]
        try:
            return self.enter(function, arguments, e)
        except Impossible:
            if self._cuts[function.name] == cuts or self.plan.probing:
                raise
        self.rewind(mark)
        self.state, self._uncut[function.name] = before, self.steps + min(_UNCUT_STEPS, self.plan.effort // 5)
        try:
            return self.enter(function, arguments, e)
        finally:
            del self._uncut[function.name]

    def _members_among(self, arguments: list[Value]) -> list[MemberArray]:
        """Not of a block that another argument points into freely, since we cannot tell whose an access is."""
        pointers = [each for each in arguments if isinstance(each, Term) and each.width == self.width]
        arrays = [array for each in pointers if (array := self.members.get(each))]
        free = {t.block for each in pointers if arrays and not self.members.get(each) for t in self.targets(each)}
        return [array for array in arrays if not any(t.block and t.block in free for t in self.targets(array.start))]

    def _remembered(self, function: ir.Function, arguments: list[Value], e: ir.Call) -> Value:
        """Claims call the same predicates again and again. The same answer is cheaper, and easier to reason about."""
        inserted = self.predicate is not None and self.predicate.inserted
        key, before, outer = (function.name, inserted, *arguments), self.state, self.reads
        memo = before.memory.get(key)
        if isinstance(memo, Memo) and all(
            (before.memory.get(block) or block.initial) is seen and self.is_freed(block) is freed
            for block, seen, freed in memo.reads
        ):
            for block, _, _ in memo.reads:
                self.note_read(block)
                self._note_access(block, False)
            return memo.result
        guard, steps, size, serial = before.guard, self.steps, self.f.size, self.f.serial
        self.reads = reads = dict[Block, None]()
        try:
            result = self.enter_first(function, arguments, e)
        finally:
            self.reads = outer
            if outer is not None:
                outer.update(reads)
        if isinstance(result, Term) and self.steps - steps > 60 and self.state.guard is guard:
            made = cone([result], lambda term: term.id <= size)
            if any(term.op in ("var", "select") and term.name > serial for term in made):
                return result  # it chose something, and may choose differently next time
            seen = ((block, self.state.memory.get(block) or block.initial) for block in reads)
            held = [(block, each.freeze()) for block, each in seen if isinstance(each, Contents)]
            memo = Memo(result, tuple((block, each, self.is_freed(block)) for block, each in held))
            self.state.put(key, memo)
            if self.predicate:
                self.predicate.memos[key] = (guard, memo)
        return result

    def _recurse(self, function: ir.Function, earlier: list[Frame], arguments: list[Value], e: ir.Call) -> Value:
        guards = [*(frame.guard for frame in earlier), self.state.guard]
        varying = sum(a is not b for a, b in pairwise(guards))
        k = -1 if self.plan.probing else self.plan.k
        if function.name not in self._standing_in and len(earlier) < _DEEPEST_RECURSION:
            within = varying <= (0 if k is None else k + 3 if self.predicate else k)
            if within or self.steps < self._uncut.get(function.name, 0):
                return self.enter(function, arguments, e)
            if k is not None and not self.predicate and function.name not in self._uncut:
                self._cuts[function.name] += 1
                self.remark(CUT, Cut(None, k))
                raise Impossible
        if self.predicate and self.predicate.pure:
            self.predicate.unsure.append(self.state.guard)
            raise Impossible
        self._disturb(arguments, True)
        if function.name not in self._standing_in:
            # One call from an arbitrary state stands for the calls at every depth. Its claims are checked,
            # and nothing that it computes is kept.
            skipping, running = self.split(self.f.var(1))
            assert skipping and running
            self.state = running
            self._standing_in.append(function.name)
            try:
                self.enter(function, [self._any_result(parameter.type) for parameter in function.parameters], e)
            except Impossible:
                pass
            finally:
                self._standing_in.pop()
            self.state = skipping
            self._disturb(arguments, True)
        return self._any_result(e.type)

    def _disturb(self, arguments: list[Value], all_globals: bool) -> None:
        for argument in arguments:
            if isinstance(argument, Term):
                self.escape(argument)
        self.freed_blindly = True
        self.scramble_escaped(all_globals)

    def unseen(self, name: str | None, arguments: list[Value], e: ir.Call) -> Value:
        """Code that we do not have may write all that it can reach, and return anything."""
        program = self.code.program
        if self.predicate and self.predicate.inserted:
            raise self.stuck("a call", e.at)
        self.approximate(Cause.FUNCTION if name else Cause.INDIRECT_CALL, (name or "").rpartition("::")[2])
        self.remark(UNCHECKED, f"a call to {name.rpartition('::')[2]}()" if name else Cause.INDIRECT_CALL.value)
        # It may call ours, and then we do not see every visit to the claims there. Without a `main`, each function
        # that it could call is an entry of its own.
        called = {name} if name and name.rpartition("::")[0] else set()
        if self.trace.entry == "main":
            called |= program.address_taken | ({name} if name else set())
            if name not in program.system_functions:
                called |= {key for key, each in program.functions.items() if not each.static and key != "main"}
        self.remark(HIDDEN, frozenset(self.code.reachable(called)))
        runs_any_code = name not in program.system_functions or bool(program.address_taken)
        self.others_may_run |= runs_any_code
        self._disturb(arguments, runs_any_code)
        for block in self.mutable_globals:
            variable = self.code.globals[block.label]
            defined_elsewhere = variable.initializer is None and not variable.static
            if block.label in self.code.library_globals or variable.system or defined_elsewhere:
                self.state.put(block, self.arbitrary())
                self.writes.append((block, (0, (block.size.hi if block.size else 1 << 30) - 1)))
        if name in program.noreturn:
            self.halts += 1
            raise Impossible
        return self._any_result(e.type)

    def _any_result(self, type: ir.Type) -> Value:
        return Aggregate(self.arbitrary(), self.zero) if type.kind == "record" else self.any_value(type)

    def enter(self, function: ir.Function, arguments: list[Value], e: ir.Call) -> Value:
        assert function.body is not None
        parameters = function.parameters
        mismatched = any(
            isinstance(value, Aggregate) != (p.type.kind == "record")
            or (isinstance(value, Term) and value.width != p.type.size * 8)
            for p, value in zip(parameters, arguments, strict=False)
        )
        if (
            len(arguments) < len(parameters)
            or mismatched
            or (e.type.kind != "void" and _passing(e.type) != _passing(function.result))
        ):
            raise self.stuck(f"a call that does not match the definition of {function.c_name}", e.at)
        context = self._contexts.setdefault((self.frames[-1].context, id(e), function.name), len(self._contexts) + 1)
        frame = Frame(
            function, context, self.code.in_memory(function), function.at.path == LIBRARY_PATH, self.state.guard
        )
        start = self.state.path
        self.state = self.state.fork(self.f.true)
        self.frames.append(frame)
        waiting: Waiting = {}
        try:
            with suppress(Impossible):  # runs that got stuck on a parameter still return
                self._bind(frame, arguments, e)
                waiting[0] = [self.state]
            if waiting:
                self.run(function.body, 0, len(function.body) - 1, waiting)
        finally:
            self.frames.pop()
        ends = waiting.get(RETURNED, []) + waiting.get(len(function.body), [])
        for block in frame.keys:  # a pointer that outlives the call must not lead to the next call's variable
            if isinstance(block, Block) and block in self.escaped:
                self.named_blocks.pop((context, block.label), None)
        while self.abandoned and self.abandoned[-1][0] is frame:
            with suppress(Impossible):
                ends.append(self._finish_unseen(frame, self.abandoned.pop()[1], arguments, e))
        if not ends:
            raise Impossible
        for end in ends:
            for key in frame.keys:
                end.forget(key)
            if RESULT not in end.memory or function.result.kind == "void":
                end.put(RESULT, self.zero if function.result.kind == "void" else self._any_result(function.result))
        return self._return(ends, start, function.result.kind in ("int", "bool") and not self.code.is_pure(e))

    def _finish_unseen(self, frame: Frame, state: State, arguments: list[Value], e: ir.Call) -> State:
        """The rest of the function may use any pointer that it holds."""
        self.state = state.fork(self.f.true)
        held = [value for key in frame.keys if isinstance(value := state.memory.get(key), Term)]
        self.unseen(frame.function.name, [*arguments, *held], e)
        self.state.forget(RESULT)
        return self.state

    def _bind(self, frame: Frame, arguments: list[Value], e: ir.Call) -> None:
        parameters = frame.function.parameters
        for parameter, value in zip(parameters, arguments, strict=False):
            key = self.register(parameter)
            if key is None:
                block = self.local_block(parameter.name, parameter.type)
                self.initialize(block, None)
                self.store((self.pointer_to(block), NOWHERE), parameter.type, None, self.passed(value, parameter.type))
            else:
                frame.keys[key] = None
                self.state.put(key, value)
        if frame.function.variadic and (len(self.frames) == 2 or frame.function.name in self._standing_in):
            # The call is one that we made up, so there may be any number of arguments.
            block = self.new_block("local", "#variadic", None)
            self.initialize(block, None)
            frame.variadic = self.pointer_to(block)
        elif frame.function.variadic:
            types = [argument.type for argument in e.arguments[len(parameters) :]]
            slots = [-(-type.size // 8) * 8 for type in types]
            block = self.local_block("#variadic", ir.Type("array", sum(slots)))
            self.initialize(block, None)
            frame.variadic, escaped = self.pointer_to(block), dict(self.escaped)
            for index, (type, value) in enumerate(zip(types, arguments[len(parameters) :], strict=False)):
                self.store((self.pointer_to(block, self.offset(sum(slots[:index]))), NOWHERE), type, None, value)
            if frame.library:
                self.escaped = escaped  # the models keep no pointer

    def _return(self, ends: list[State], start: Path, separable: bool) -> Value:
        groups: dict[Term | None, list[State]] = {}
        for end in ends if separable and len(ends) > 1 else ():
            result = end.memory[RESULT]
            groups.setdefault(result if isinstance(result, Term) and result.op == "const" else None, []).append(end)
        if not 1 < len(groups) <= 8:
            self.state = merge_all(ends)
            return self.take(RESULT)
        ways: list[tuple[Range, State]] = []
        for group in groups.values():
            way = merge_all(group)
            result = way.memory[RESULT]
            assert isinstance(result, Term)
            ways.append((way.span(result), way))
        self.state = state = merge_all(ends)
        result = self.take(RESULT)
        assert isinstance(result, Term)
        merged = {key: state.memory.get(key) for key in written_since(state, start) if key in state.memory}
        for stored in merged.values():
            if isinstance(stored, Contents):
                stored.freeze()
        tagged, span = self.f.tag(result), ways[0][0]
        for other, _ in ways:
            span = hull(span, other)
        state.narrow(tagged, *span)
        state.outcomes = (*state.outcomes[-3:], Outcomes(tagged, tuple(ways), merged, start))
        return tagged


def _passing(type: ir.Type) -> tuple[int, bool, bool]:
    return type.size, type.kind == "record", type.kind == "float"
