"""Which of the values that we invented for a function a failure rests on.

Numbers, text and bytes can come from any caller. The contents of a struct or a global cannot: the library's own code
keeps them in order, in ways that we do not know. A failure that rests on those says nothing of any real run.
"""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from bot.c import ir
from bot.verify.formula.model import Model
from bot.verify.formula.terms import Term, to_float, unsigned
from bot.verify.replay.harness import array_of, globals_set
from bot.verify.symbolic.remarks import ACCESS, Site
from bot.verify.symbolic.trace import Argument, Check, Trace
from bot.verify.symbolic.values import Block

MODERATE = 1 << 20  # a number beyond this is extreme
_LENGTH = re.compile(r"(?i)^(n|\w*(len|length|size|count|cnt|capacity|bytes|num\w*))$")


@dataclass(frozen=True)
class Causes:
    """What one run's failure depends on."""

    state: tuple[str, ...]  # the parameters and globals through which made-up state is reached
    arguments: tuple[Argument, ...]  # those whose own value matters
    reads_data: bool = False  # it depends on the numbers, text or bytes that an argument points to
    statics: tuple[str, ...] = ()  # whose made-up values it depends on, although a test leaves them as they start


def is_length(argument: Argument) -> bool:
    return argument.type.kind == "int" and bool(_LENGTH.match(argument.name))


def is_extreme(argument: Argument, model: Model) -> bool:
    value, type = argument.value, argument.type
    if not isinstance(value, Term) or type.kind not in ("int", "float"):
        return False
    if type.kind == "float":
        return not math.isfinite(number := to_float(model[value], value.width)) or abs(number) > MODERATE
    return abs(model[value] if type.signed else unsigned(model[value], value.width)) > MODERATE


class MadeUp:
    """Dynamic slicing: follows a failed check back through the choices that one run made, to what the caller chose.

    It errs only in which failures are reported. No proof rests on it.
    """

    def __init__(self, program: ir.Program, trace: Trace, model: Model) -> None:
        self.trace, self.model = trace, model
        accesses = (each for each in trace.remarks(ACCESS) if model[each.guard])
        self._accesses = [each for each in accesses if each.value and model[each.value]]
        records = (each for each in trace.arguments if each.type.kind == "record")
        self._globals = {array_of(each.value): program.globals[each.name] for each in globals_set(program, trace)}
        self._statics = {
            array_of(each.value): program.globals[each.name]
            for each in trace.globals
            if each.name in program.globals and array_of(each.value) not in self._globals
        }
        self._state = {array_of(each.value): each.name for each in records}  # names, by the arrays that hold the bytes
        self._state |= {array: variable.c_name for array, variable in self._globals.items()}
        self._state |= {block.array: block.root for block in trace.inputs.values() if not self._is_data(block)}
        self._on_state: dict[Term, bool] = {}

    def causes(self, failure: int | Site) -> Causes:
        """Of a claim's failure, or of a defect. If the trace does not show that failure, of the whole run."""
        roots = next(self._conditions_of(failure), None)
        if roots is None:
            return Causes(self._state_in_use(), tuple(self.trace.arguments))
        terms = self._slice(roots)
        state = {self._state[term.name] for term in terms if self._is_state(term)}
        read = [term for term in terms if term.op == "select"]
        statics = (self._statics[term.name] for term in read if term.name in self._statics and self._has_changed(term))
        return Causes(
            tuple(sorted(state)),
            tuple(each for each in self.trace.arguments if each.value in terms),
            not {term.name for term in read}.isdisjoint(block.array for block in self.trace.inputs.values()),
            tuple(sorted({variable.c_name for variable in statics})),
        )

    def _is_data(self, block: Block) -> bool:
        """Whether an argument points to it as numbers, text or bytes, or as a table of such pointers."""
        arguments = self.trace.arguments
        target = next((each.type.target for each in arguments if each.name == block.root), None)
        while target and target.kind in ("pointer", "array"):
            target = target.target
        if target is None or target.kind == "record":
            return False
        if target.kind == "void" and not (block.base.op == "var" and any(map(is_length, arguments))):
            return False  # a context or a handle
        # Before a string there may be a header, which only the library can have put there.
        return all(self.model[each.detail.offset] >= -1 for each in self._accesses if each.detail.block is block)

    def _state_in_use(self) -> tuple[str, ...]:
        return tuple(sorted({self._state[array] for array, _, _ in self.model.arrays if array in self._state}))

    def _conditions_of(self, failure: int | Site) -> Iterator[list[Term]]:
        """For each place where the run shows the failure, the terms that together make it one."""
        model = self.model
        for step in self.trace.steps:
            if isinstance(step, Check) and _is_at(step.key, failure) and model[step.guard] and not model[step.holds]:
                yield [step.guard, step.holds]
        # A trace takes a caller's pointer for valid, so there the failure is any access through it.
        accesses = [each for each in self.trace.remarks(ACCESS) if _is_at(each.detail.site, failure)]
        if taken := [each for each in accesses if model[each.guard]]:
            null = [each for each in taken if not model[each.detail.block.base]][:1]
            places = () if null else (term for each in taken for term in (each.detail.offset, each.detail.length))
            yield [*(term for each in null or taken for term in (each.guard, each.detail.block.base)), *places]

    def _slice(self, roots: Iterable[Term]) -> set[Term]:
        seen = set(roots)
        stack = list(seen)
        while stack:
            for part in self._deciding(stack.pop()):
                if part not in seen:
                    seen.add(part)
                    stack.append(part)
        return seen

    def _deciding(self, term: Term) -> tuple[Term, ...]:
        """The operands that give a term its value in this run. Where either would do, one that needs no state."""
        if term.op == "ite":
            return term.args[0], term.args[1 if self.model[term.args[0]] else 2]
        if term.op in ("and", "or") and self.model[term] == (term.op == "or"):
            enough = [each for each in term.args if self.model[each] == self.model[term]]
            return (min(enough, key=self._rests_on_state),)
        return term.args

    def _rests_on_state(self, term: Term) -> bool:
        if term not in self._on_state:
            self._on_state[term] = self._is_state(term) or any(self._rests_on_state(t) for t in self._deciding(term))
        return self._on_state[term]

    def _is_state(self, term: Term) -> bool:
        return term.op == "select" and term.name in self._state and self._has_changed(term)

    def _has_changed(self, read: Term) -> bool:
        """False only for a part of a global that plainly has the value that the program starts with."""
        variable = self._globals.get(read.name) or self._statics.get(read.name)
        if variable is None or variable.initializer is None:
            return True
        start, size = self.model[read.args[0]], read.width // 8
        parts = [part for part in variable.initializer if -part.value.type.size < part.offset - start < size]
        if not parts:
            return self.model[read] != 0
        value = parts[-1].value
        while isinstance(value, ir.Cast) and value.type.kind == "int":
            value = value.operand
        is_whole = (parts[-1].offset, parts[-1].value.type.size, parts[-1].bits) == (start, size, None)
        if not (is_whole and isinstance(value, ir.Constant) and isinstance(value.value, int)):
            return True
        return unsigned(self.model[read] - value.value, read.width) != 0


def _is_at(key: object, failure: int | Site) -> bool:
    if isinstance(failure, Site):  # a sanitizer may name another kind than the trace does
        return isinstance(key, Site) and (key.path, key.line) == (failure.path, failure.line)
    return key == failure
