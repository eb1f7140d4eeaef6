"""Replaces the calls of a recursive function, at every depth, by one arbitrary call."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

from bot.c import ir
from bot.verify.formula.ranges import Range, hull
from bot.verify.formula.terms import Term
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.remarks import Cause, Kind
from bot.verify.symbolic.state import Impossible, State
from bot.verify.symbolic.summaries import Summaries
from bot.verify.symbolic.trace import Plan, Round
from bot.verify.symbolic.values import Block, Memo, Value


@dataclass(eq=False)
class Summary:
    """What goes into any call and what comes out of it, for a precondition and a postcondition to speak of."""

    serial: int  # variables and arrays with a lower name are the same at every depth
    first_term: int
    inputs: list[Term] = field(default_factory=list)  # the arguments that vary, and the scalars that it writes
    outputs: list[Term] = field(default_factory=list)  # those scalars again, and its result
    tests: list[Term] = field(default_factory=list)


@dataclass(frozen=True)
class Passage:
    """Runs pass into or out of a call, with these values for the summary's inputs, and then for its outputs."""

    summary: Summary
    moment: Literal["call", "start", "return", "resume"]  # the caller's, the callee's, the callee's, the caller's
    values: Sequence[Term]


PASSAGE = Kind[Passage]("passage")


@dataclass
class _Guess:
    """How the calls differ, and what they write. It only ever grows."""

    passed: list[Literal["same", "offset", "any"]]
    written: dict[Block, Range] = field(default_factory=dict)
    is_grown: bool = False
    is_hopeless: bool = False


@dataclass(frozen=True)
class _Running:
    summary: Summary
    guess: _Guess
    before: State  # of the outermost call
    arguments: list[Term]


class Recursion(Summaries):
    """Procedure summaries, by Hoare's rule for recursion.

    The body is run once, from arbitrary values of all that differs between calls. Each call, the outermost too, is
    replaced by arbitrary values for its result and for all that it may write. What differs and what is written is
    guessed, and a guess stands only once the body has been seen to stay within it. So the one run stands for the call
    at any depth, given that the deeper ones returned. The Passages say where a precondition and a postcondition would
    have to be shown, and where they could then be used.

    A function that frees memory, or writes where we cannot follow, gets no summary.
    """

    def __init__(self, code: Code, plan: Plan, entry: str, deadline: float, stopped: Callable[[], bool]) -> None:
        super().__init__(code, plan, entry, deadline, stopped)
        self._running: dict[str, _Running] = {}
        self._unsummarised: set[str] = set()
        self._sites: list[ir.Call] = []  # kept alive, so that no other comes to have their ids

    @abstractmethod
    def enter(self, function: ir.Function, arguments: list[Value], e: ir.Call) -> Value: ...

    def summarize_call(self, function: ir.Function, arguments: list[Value], e: ir.Call) -> Value | None:
        """None if the call has to be run. An inserted claim's has, since nothing here shows that it ends."""
        widths = [each.width if isinstance(each, Term) else 0 for each in arguments]
        is_plain = widths == [each.type.size * 8 for each in function.parameters] and not function.variadic
        is_plain &= e.type.kind != "record" and (e.type.kind, e.type.size) == (
            function.result.kind,
            function.result.size,
        )
        if not is_plain or function.name in self._unsummarised or (self.predicate and self.predicate.inserted):
            return None
        terms = [self.state.simplest(each) for each in arguments if isinstance(each, Term)]
        if running := self._running.get(function.name):
            self._widen_arguments(running, terms)
            return self._resume(running, self._call(running, terms), function)
        return self._outermost(function, terms, e) if self._calls_itself(function.name) else None

    def _calls_itself(self, name: str) -> bool:
        """Other than through a function whose calls are already being replaced."""
        calls, seen = self.code.program.calls, set(self._running)
        stack = list(calls.get(name, ()))
        while stack:
            if (callee := stack.pop()) not in seen:
                seen.add(callee)
                stack += calls.get(callee, ())
        return name in seen

    def _outermost(self, function: ir.Function, arguments: list[Term], e: ir.Call) -> Value | None:
        f, before, mark, guess = self.f, self.state, self.mark(), _Guess(["same"] * len(arguments))
        unseen = self.scrambles, self.frees, self.freed_blindly, self.others_may_run
        while True:
            running = _Running(Summary(f.fresh_name(), f.size + 1), guess, before, arguments)
            self.state, guess.is_grown = before.fork(f.true), False
            self.approximate(Cause.DEEP_CALL)
            inputs = self._call(running, arguments)
            skipping, entering = self.split(f.var(1))
            assert skipping and entering
            self.state, self._running[function.name] = entering, running
            try:
                self._run_once(running, function, e)
            finally:
                del self._running[function.name]
            running.summary.tests = self.tests[mark.tests + 1 :]
            for block, span in self.writes[mark.writes :]:
                if block in before.memory or block.initial:
                    old = guess.written.get(block)
                    guess.written[block] = hull(old or span, span)
                    guess.is_grown |= guess.written[block] != old
            guess.is_hopeless |= unseen != (self.scrambles, self.frees, self.freed_blindly, self.others_may_run)
            if not (guess.is_grown or guess.is_hopeless):
                self.state = skipping
                return self._resume(running, inputs, function)
            self.rewind(mark)
            if guess.is_hopeless:
                self._unsummarised.add(function.name)
                self.state = before.fork(f.true)
                return None

    def _run_once(self, running: _Running, function: ir.Function, e: ir.Call) -> None:
        summary, formals = running.summary, list[Value]()
        for parameter, outer, passed in zip(function.parameters, running.arguments, running.guess.passed, strict=True):
            if passed != "same":
                summary.inputs.append(self.any_value(parameter.type))
            block = self.blocks[outer.name] if passed == "offset" else None
            value = outer if passed == "same" else summary.inputs[-1]
            formals.append(self.pointer_to(block, value) if block else value)
        summary.inputs += self._overwrite(running.guess)
        summary.outputs = [self.f.var(each.width) for each in self._scalars(running.guess)]
        summary.outputs.append(self.any_value(function.result))
        # As in a loop, what happens late in this run also happens before all of it.
        around = Round(summary.serial, self.state.guard, self.state.guard)
        self.trace.steps.append(around)
        self.remark(PASSAGE, Passage(summary, "start", summary.inputs))
        # Locals are kept by call site. At a site of its own their addresses are new, and so differ between depths.
        self._sites.append(site := replace(e))
        with suppress(Impossible):
            result = self.enter(function, formals, site)
            assert isinstance(result, Term)
            self.escape(result)
            self._note_registers(running)
            outputs = [*self._scalars(running.guess), result if function.result.kind != "void" else self.f.const(0, 8)]
            self.remark(PASSAGE, Passage(summary, "return", [*summary.inputs, *outputs]))
        self.trace.steps.append(around)

    def _widen_arguments(self, running: _Running, arguments: list[Term]) -> None:
        guess = running.guess
        for position, (outer, inner) in enumerate(zip(running.arguments, arguments, strict=True)):
            passed = guess.passed[position]
            if passed != "any" and inner is not outer and inner is not self.state.simplest(outer):
                is_near = inner.op == outer.op == "pointer" and inner.name == outer.name and outer.name in self.blocks
                guess.passed[position] = "offset" if is_near else "any"
                guess.is_grown |= guess.passed[position] != passed
            if guess.passed[position] == "any":
                self.escape(outer)
                self.escape(inner)
        self._note_registers(running)

    def _note_registers(self, running: _Running) -> None:
        """Only blocks are forgotten, so nothing else that the outermost caller had may change."""
        memory = self.state.memory
        running.guess.is_hopeless |= any(
            not isinstance(key, Block) and not isinstance(old, Memo) and memory.get(key) is not old
            for key, old in running.before.memory.items()
        )

    def _call(self, running: _Running, arguments: list[Term]) -> list[Term]:
        pairs = zip(arguments, running.guess.passed, strict=True)
        inputs = [each.args[1] if passed == "offset" else each for each, passed in pairs if passed != "same"]
        inputs += self._scalars(running.guess)
        self.remark(PASSAGE, Passage(running.summary, "call", inputs))
        return inputs

    def _resume(self, running: _Running, inputs: list[Term], function: ir.Function) -> Term:
        outputs = [*self._overwrite(running.guess), self.any_value(function.result)]
        self.remark(PASSAGE, Passage(running.summary, "resume", [*inputs, *outputs]))
        return self.zero if function.result.kind == "void" else outputs[-1]

    def _scalars(self, guess: _Guess) -> list[Term]:
        return [
            self.contents(block).read(self.f, self.offset(lo), hi - lo + 1, (lo, lo))
            for block, (lo, hi) in guess.written.items()
            if _is_scalar(lo, hi)
        ]

    def _overwrite(self, guess: _Guess) -> list[Term]:
        """Makes all that the function may write arbitrary, and returns the scalars among it."""
        f, scalars = self.f, []
        for block, (lo, hi) in guess.written.items():
            old, start, new = self.contents(block).freeze(), self.offset(lo), self.arbitrary()
            if _is_scalar(lo, hi):
                scalars.append(f.var((hi - lo + 1) * 8))
                new = old.write(f, self.state.path, start, (lo, lo), scalars[-1])
            elif hi - lo < 1 << 30:
                new = old.patch(f, start, self.offset(hi - lo + 1), (lo, hi), new, start)
            self.state.put(block, new)
            self.writes.append((block, (lo, hi)))
        return scalars


def _is_scalar(lo: int, hi: int) -> bool:
    return hi - lo + 1 in (1, 2, 4, 8)
