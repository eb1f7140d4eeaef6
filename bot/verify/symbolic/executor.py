"""Runs a program symbolically from one entry, inventing what its caller would have supplied.

The executor is one object, built in layers. Each is a class that uses only those before it, and states its contract:
Machine, Memory, Arithmetic, Places, Volatiles, Order, Expressions, Flow, Summaries, Recursion, Claims, Calls, Strings,
Spelling, Intrinsics.
"""

from collections.abc import Callable, Sequence

from bot.c import ir
from bot.c.ir.walk import walk
from bot.verify.formula.terms import Term
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.contents import Contents, on_read
from bot.verify.symbolic.intrinsics import Intrinsics
from bot.verify.symbolic.machine import Frame
from bot.verify.symbolic.remarks import (
    PREFER,
)
from bot.verify.symbolic.state import Impossible
from bot.verify.symbolic.trace import NOWHERE, Argument, Plan, Trace
from bot.verify.symbolic.values import Aggregate, Block, Value

_SHOWN_ARGUMENTS = 7


def execute(code: Code, entry: str, plan: Plan, deadline: float, stopped: Callable[[], bool]) -> Trace:
    """Raises TooLarge."""
    executor = Executor(code, plan, entry, deadline, stopped)
    outer = on_read.set(executor.check_effort)
    try:
        executor.start(code.program.functions[entry])
    finally:
        on_read.reset(outer)
    return executor.trace


class Executor(Intrinsics):
    """Sets up the world before the first instruction.

    From `main`, globals have their initial values. From any other entry, what can change holds anything, and each
    pointer that the caller chose is null or points to a block of its own, of unknown size.
    """

    def start(self, entry: ir.Function) -> None:
        self.frames.append(Frame(entry, 0, frozenset(), False, self.f.true))
        self._from_main = entry.name == "main"
        used = self.code.reachable([entry.name, *self.code.program.address_taken])
        bodies = [
            function.body or ()
            for name in sorted(used)
            if (function := self.code.function(name) or self.code.function(name, True))
        ]
        try:
            # All that can change exists from the start, so that no blind write can miss it.
            for name in dict.fromkeys(node.name for node in walk(tuple(bodies)) if isinstance(node, ir.Global)):
                self.global_block(name)
            arguments = (
                self._command_line(entry)
                if self._from_main
                else [self._invent(*each) for each in enumerate(entry.parameters)]
            )
            call = ir.Call(entry.result, ir.FunctionAddress(entry.result, entry.name), (), entry.at)
            self.frames[0] = Frame(_CALLER, 0, frozenset(), False, self.f.true)
            self.enter_first(entry, list(arguments), call)
        except Impossible:
            pass

    def global_block(self, name: str) -> Block:
        key = ("global", name)
        if key not in self.named_blocks:
            variable = self.code.globals[name]
            fields = self.code.program.records.get(variable.type.record, ir.Record(())).fields
            is_open = variable.initializer is None and any(not field.type.size for field in fields[-1:])
            size = self.offset(variable.type.size + variable.extra) if variable.type.size and not is_open else None
            block = self.named_blocks[key] = self.new_block("global", name, size)
            block.alignment, element = self.alignment_of(variable.type), variable.type
            while element.kind == "array" and element.target and not element.const:
                element = element.target
            block.constant = element.const or (variable.static and not variable.written)
            if not block.constant:
                self.mutable_globals.append(block)
            if variable.initializer is not None and (block.constant or self._from_main or name in _STREAMS):
                self.initialize(block, variable.initializer)
                block.initial = self.contents(block).freeze()
                self.state.forget(block)
                self.written_inputs.pop(block, None)
            elif self._from_main or name in self.code.library_globals:
                block.initial = self.arbitrary()
            else:
                block.initial = self.callers_choice(name, variable.c_name)
                self.trace.globals.append(Argument(name, variable.type, block.initial))
                self._prefer_first_value(block.initial, variable)
        return self.named_blocks[key]

    def _prefer_first_value(self, contents: Contents, variable: ir.Variable) -> None:
        """A test cannot know which other values a global can come to have, so it leaves globals as they start."""
        parts, size = variable.initializer, variable.type.size
        if parts is not None and variable.type.kind in ("int", "bool", "pointer"):
            first = self.term(parts[-1].value) if parts else self.f.const(0, size * 8)
            self.remark(PREFER, value=self.f.eq(contents.read(self.f, self.zero, size, (0, 0)), first))

    def _invent(self, position: int, parameter: ir.Local) -> Value:
        if parameter.type.kind == "record":
            contents = self.callers_choice(position, parameter.name)
            self.trace.arguments.append(Argument(parameter.name, parameter.type, contents))
            return Aggregate(contents, self.zero)
        value = self.plan.caller.value(position, self.any_value(parameter.type))
        self.trace.arguments.append(Argument(parameter.name, parameter.type, value))
        if parameter.type.kind == "int" and value.width > 8:
            self.remark(PREFER, "small", self.f.within(value, -99 * parameter.type.signed, 99))
        if parameter.type.kind != "pointer":
            return value
        self.input_names[value.name] = parameter.name
        return self.adopt(value, parameter.name)

    def _command_line(self, main: ir.Function) -> Sequence[Value]:
        """Any number of arguments of any length. The first few are strings; later ones are unknown pointers."""
        f, step = self.f, self.width // 8
        if len(main.parameters) < 2:
            return [f.var(32, (1, 1 << 20))][: len(main.parameters)]
        count = f.var(32, (1, 1 << 20))
        self.remark(PREFER, value=f.slt(count, f.const(_SHOWN_ARGUMENTS, 32)))
        wide = f.resize(count, self.width, True)
        table = self.new_block("heap", "argv", f.mul(f.add(wide, self.offset(1)), self.offset(step)))
        self.state.put(table, self.arbitrary())
        self.state.put(
            table,
            self.contents(table).write(
                f, self.state.path, f.mul(wide, self.offset(step)), (step, step << 20), self.zero
            ),
        )
        texts: list[Contents] = []
        for index in range(_SHOWN_ARGUMENTS):
            length: Term = f.var(self.width, (0, 1 << 17))
            self.remark(PREFER, value=f.slt(length, self.offset(12)))
            text = self.new_block("heap", "an argument", f.add(length, self.offset(1)))
            self.state.put(text, self.arbitrary())
            self.write(self.pointer_to(text, length), f.const(0, 8), NOWHERE)
            texts.append(self.contents(text).freeze())
            pointer = f.ite(f.slt(f.const(index, 32), count), self.pointer_to(text), self.zero)
            self.escape(pointer)
            place = index * step
            self.state.put(
                table, self.contents(table).write(f, self.state.path, self.offset(place), (place, place), pointer)
            )
        self.trace.argv = (count, texts)
        return [count, self.pointer_to(table), f.var(self.width)][: len(main.parameters)]


_STREAMS = frozenset({"stdin", "stdout", "stderr"})
_CALLER = ir.Function("", "", ir.Type("void", 0), (), None, NOWHERE, 0)
