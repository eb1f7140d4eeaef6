"""Encodes one version of a function: its statements, and the calls that it makes."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable
from contextlib import suppress
from dataclasses import dataclass

from bot.c import ir
from bot.c.ir.walk import walk
from bot.verify.equivalence.control_flow import ControlFlow, in_memory
from bot.verify.equivalence.expressions import Expressions
from bot.verify.equivalence.library import ACCESSORS, READERS, UNFOLLOWED, plain_name
from bot.verify.equivalence.outcomes import GiveUp
from bot.verify.equivalence.places import Frame, widths_of
from bot.verify.equivalence.sequencing import Sequencing
from bot.verify.equivalence.side import Call, Loop, Register, Round, Side
from bot.verify.equivalence.state import Escapes, State, Universe, Unreachable, Value
from bot.verify.equivalence.symbols import Symbols, Version, may_call_back
from bot.verify.formula.terms import Term

_MOST_TERMS = 150_000
_DEEPEST = 8  # inlined calls
_FIXED_ROUNDS = 64
_OPEN_ROUNDS = 3

Waiting = dict[int, list[State]]  # the runs that have jumped, by the instruction that they jumped to


@dataclass(frozen=True)
class Plan:
    hypotheses: Collection[str]  # changed functions that are taken to be the same
    inlined: Collection[str]  # functions that are alike, and still looked into
    unrolls: bool  # loops are run round by round, and not in lockstep
    tick: Callable[[], None]


class Encoder(Expressions):
    def __init__(self, universe: Universe, symbols: Symbols, version: Version, side: Side, plan: Plan) -> None:
        super().__init__(universe, symbols, version, side, plan.hypotheses)
        self.plan, self.sequencing, self.records = plan, Sequencing(version), set()
        self.entered: set[str] = set()
        self.cut: list[Term] = []  # the runs that went round a loop more often than it was unrolled
        self._calls = Counter[str]()
        self._flows: dict[int, ControlFlow] = {}
        self._asserting = False

    def enter(self, function: ir.Function, arguments: list[Value]) -> Value:
        """Raises Unreachable if no run returns."""
        if function.body is None or len(self.frames) > _DEEPEST or any(f.function is function for f in self.frames):
            raise GiveUp(f"it calls {function.c_name}, which is not the same, and cannot be followed")
        if len(arguments) != len(function.parameters) or (function.variadic and self.frames):
            raise GiveUp(f"it calls {function.c_name}, which is not the same, and takes any number of arguments")
        self.entered.add(function.c_name)
        frame = Frame(function, self._calls[function.c_name], in_memory(function))
        self._calls[function.c_name] += 1
        self.frames.append(frame)
        try:
            for parameter, value in zip(function.parameters, arguments, strict=True):
                if key := self.register(parameter):
                    self.state.registers[key] = value[0]
                else:
                    self.store(self.local(parameter), parameter.type, value)
            state = self.universe.merge([self._body(function.body, None), *frame.returns][::-1])
        finally:
            self.frames.pop()
        if state is None:
            raise Unreachable
        own = (function.c_name, frame.call)
        result = tuple(
            state.registers.get((*own, at)) or self.universe.indeterminate((*own, at), width)
            for at, width in enumerate(widths_of(function.result))
        )
        state.registers = {key: word for key, word in state.registers.items() if key[:2] != own}  # type: ignore[index]
        state.private = {each: memory for each, memory in state.private.items() if (each.function, each.call) != own}
        self.state = state
        return result

    def _body(self, body: ir.Body, result: ir.Expr | None) -> State | None:
        if id(body) not in self._flows:
            self._flows[id(body)] = ControlFlow(body, result)
        waiting: Waiting = {0: [self.state]}
        positions = self.frames[-1].positions
        positions.append((body, 0))
        try:
            self._run(self._flows[id(body)], 0, len(body), waiting)
        finally:
            positions.pop()
        return self.universe.merge(waiting.get(len(body), []))

    def _run(self, flow: ControlFlow, start: int, end: int, waiting: Waiting, is_round: bool = False) -> None:
        for at in range(start, end):
            state = self.universe.merge(waiting.pop(at, []))
            if state is None:
                continue
            self.plan.tick()
            if self.f.size > _MOST_TERMS:
                raise GiveUp("it is too large")
            self.state, self.frames[-1].positions[-1] = state, (flow.body, at)
            if at in flow.loops and not (is_round and at == start):
                self._loop(flow, at, waiting)
            else:
                with suppress(Unreachable):
                    for target, onward in self._step(flow.body[at], at + 1):
                        if onward:
                            waiting.setdefault(target, []).append(onward)

    def _step(self, instruction: ir.Instruction, following: int) -> list[tuple[int, State | None]]:
        f, frame = self.f, self.frames[-1]
        match instruction:
            case ir.Evaluate():
                self.value(instruction.value)
            case ir.Declare() if instruction.size is None:
                self.initialize(instruction.variable, instruction.initializer)
            case ir.Jump():
                holds = f.true if instruction.condition is None else self.truth(instruction.condition)
                taken = holds if instruction.when or instruction.condition is None else f.not_(holds)
                return [(instruction.target, self.state.branch(taken)), (following, self.state.branch(f.not_(taken)))]
            case ir.Switch():
                value, cases = self.term(instruction.value), dict[int, Term]()
                for lowest, highest, target in instruction.cases:
                    low, span = f.const(lowest, value.width), f.const(highest - lowest, value.width)
                    within = f.eq(value, low) if lowest == highest else f.not_(f.ult(span, f.sub(value, low)))
                    cases[target] = f.or_(cases.get(target, f.false), within)
                ways = [*cases.items(), (instruction.default, f.not_(f.any(cases.values())))]
                return [(target, self.state.branch(condition)) for target, condition in ways]
            case ir.Return():
                words = self.value(instruction.value) if instruction.value else ()
                self.state.registers |= {(frame.function.c_name, frame.call, at): word for at, word in enumerate(words)}
                frame.returns.append(self.state)
                return []
            case _:
                raise GiveUp("it has an array of variable length")
        return [(following, self.state)]

    def _loop(self, flow: ControlFlow, start: int, waiting: Waiting) -> None:
        frame, entry = self.frames[-1], self.state
        returned, calls, declared = len(frame.returns), self._calls.copy(), flow.declared(start)
        exits: Waiting = {}

        def run(state: State) -> Round:
            exits.clear()
            exits[start] = [state]
            self.loop_depth += 1
            try:
                self._run(flow, start, flow.loops[start], exits, is_round=True)
            finally:
                self.loop_depth -= 1
            return Round(self.universe.merge(exits.pop(start, [])), leave)

        def leave() -> None:
            for target, states in exits.items():
                waiting.setdefault(target, []).extend(states)

        if self.plan.unrolls:
            again: State | None = entry
            open_rounds = 0
            for _ in range(_FIXED_ROUNDS):
                if again and open_rounds <= _OPEN_ROUNDS:
                    again = run(again).again
                    open_rounds += bool(exits) or len(frame.returns) > returned
                    leave()
            self.cut += [self.f.all(again.path)] if again else []
            return

        # What the loop sets and does not carry is dead at its head, so its old value must not show through.
        assigned = [writes[0].place for writes in flow.assigned(start).values()]
        outliving = flow.assigned(start).keys() - declared if len(frame.positions) > 1 else ()
        registers = [
            Register(
                key,
                self.common_name(each.local.name, frame),
                self.held(key, each.local.type),
                each.local.type.signed,
                each.step,
            )
            for each in flow.carried(start, outliving)
            if (key := self.register(each.local))
        ]
        for key in map(self.register, assigned):
            entry.registers.pop(key, None)
        own, declared = (frame.function.c_name, frame.call), {self.common_name(name, frame) for name in declared}
        entry.private = {
            each: memory
            for each, memory in entry.private.items()
            if (each.function, each.call) != own or each.name not in declared
        }
        outer = [each for each in self.in_scope() if (each.function, each.call) != own or each.name not in declared]
        self.release(*(register.entry for register in registers))

        def arbitrary_round(state: State) -> Round:
            del frame.returns[returned:]
            self._calls = calls.copy()
            done = run(state)
            if done.again:
                self.release(*filter(None, (done.again.registers.get(register.key) for register in registers)))
                for variable in outer:
                    if done.again.private.get(variable) is not entry.private.get(variable):
                        raise Escapes(variable)
            return done

        self.loop_depth += 1
        reachable = self.shared_locals()
        self.loop_depth -= 1
        self.side.loop(entry, Loop((frame.function.name, id(flow), start), registers, reachable, arbitrary_round))

    def inline(self, e: ir.Inline) -> Value:
        state = self._body(e.body, e.result)
        if state is None:
            raise Unreachable
        self.state, positions = state, self.frames[-1].positions
        positions.append((e.body, len(e.body) - 1))
        try:
            return self.value(e.result) if e.result else ()
        finally:
            positions.pop()

    def check(self, e: ir.Check) -> Value:
        """An assertion may be compiled out, so it may change nothing, and its calls match only those of another."""
        if any(isinstance(node, ir.Assign | ir.Update | ir.Inline) for node in walk(e.condition)):
            raise GiveUp("an assertion in it has side effects")
        outer, self._asserting = self._asserting, True
        try:
            holds = self.truth(e.condition)
        finally:
            self._asserting = outer
        return self.either(holds, tuple, self._fail_assertion)

    def _fail_assertion(self) -> Value:
        self.event("failed assertion", (), (), "a failed assertion")  # where assertions are off, the run goes on
        return ()

    def call(self, e: ir.Call) -> Value:
        program, results = self.version.program, widths_of(e.type)
        if not isinstance(e.callee, ir.FunctionAddress):
            self.note_unread(e)
            return self._opaque("a pointer", e, self.value(e.callee), "a call through a pointer")
        key, function = e.callee.name, program.functions.get(e.callee.name)
        name = self.version.name(key)
        differs = self.symbols.alike(name, self.hypotheses) is None
        if (
            function
            and (differs or name in self.plan.inlined)
            and (not self._asserting or self.sequencing.is_pure(key))
        ):
            return self.enter(function, [self.value(argument) for argument in e.arguments])
        self.note_unread(e)
        plain = "" if function or differs else plain_name(key)
        if plain in ACCESSORS and e.type.target:
            return (self.storage(plain, e.type.target),)
        if plain in READERS:
            arguments = tuple(word for argument in e.arguments for word in self.value(argument))
            self.release(*arguments)
            return self.side.read(self.state, Call(plain, arguments, results, self.shared_locals(), plain))
        if plain in ("memcpy", "memmove", "memset") and len(e.arguments) == 3 and not self._asserting:
            words = tuple(map(self.term, e.arguments))
            for size in filter(None, map(_member_array_size, e.arguments[:2])):
                self.side.expect(self.state, self.f.not_(self.f.ult(self.f.const(size, words[2].width), words[2])))
            return self._write_range(plain, *words)
        if plain == "free" and len(e.arguments) == 1 and not self._asserting:
            pointer = self.term(e.arguments[0])
            return self.either(
                self.f.nonzero(pointer), lambda: self.event("free", (pointer,), (), "a call to free"), tuple
            )
        words = self._opaque(self.identity(key), e, (), f"a call to {function.c_name if function else key}")
        if key in program.noreturn:
            raise Unreachable
        return words

    def _opaque(self, callee: Hashable, e: ir.Call, target: Value, label: str) -> Value:
        arguments = (*target, *(word for argument in e.arguments for word in self.value(argument)))
        types = tuple((each.kind, each.size) for each in (e.type, *(argument.type for argument in e.arguments)))
        return self.event((callee, types, self._asserting), arguments, widths_of(e.type), label)

    def note_unread(self, e: ir.Call) -> None:
        if isinstance(e.callee, ir.FunctionAddress) and UNFOLLOWED.fullmatch(plain_name(e.callee.name)):
            raise GiveUp(f"it uses {e.callee.name.removeprefix('__fb_')}")
        self.reliance.through_pointers |= may_call_back(e)

    def _write_range(self, function: str, target: Term, source: Term, length: Term) -> Value:
        f, memories = self.f, self.memories
        if length.width != target.width:
            raise GiveUp(f"it calls {function} without a prototype")
        for pointer in (target,) if function == "memset" else (target, source):
            self.side.require(self.state, f.true if pointer.op == "pointer" else f.nonzero(pointer))
        if function == "memset":
            memory = memories.fill(self.open(target, length, writes=True), target, length, f.resize(source, 8, False))
        else:
            if function == "memcpy":
                overlap = f.or_(memories.holds(target, length, source), memories.holds(source, length, target))
                self.side.require(self.state, f.not_(overlap))
            origin = self.open(source, length, writes=False)
            memory = memories.copy(self.open(target, length, writes=True), target, length, origin, source)
        self.close(target, memory)
        return (target,)


def _member_array_size(pointer: ir.Expr) -> int:
    while isinstance(pointer, ir.Cast):
        pointer = pointer.operand
    place = pointer.place if isinstance(pointer, ir.AddressOf) else None
    return place.type.size if isinstance(place, ir.Member) and place.type.kind == "array" else 0
