"""Which of the values that we invented for a function a failure rests on.

Numbers, text and bytes can come from any caller. The contents of a struct or a global cannot: the library's own code
keeps them in order, in ways that we do not know. A failure that rests on those says nothing of any real run.
This bears only on which failures are reported. No proof rests on it.
"""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from bot.c import ir
from bot.verify.formula.model import Model
from bot.verify.formula.terms import Term, cone, to_float, unsigned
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
    unusual_data: tuple[str, ...] = ()  # the parameters that point to a null or an extreme number that matters


def is_length(argument: Argument) -> bool:
    return argument.type.kind == "int" and bool(_LENGTH.match(argument.name))


def is_extreme(argument: Argument, model: Model) -> bool:
    value, type = argument.value, argument.type
    if not isinstance(value, Term) or type.kind not in ("int", "float"):
        return False
    if type.kind == "float":
        return not math.isfinite(number := to_float(model[value], value.width)) or abs(number) > MODERATE
    return abs(model[value] if type.signed else unsigned(model[value], value.width)) > MODERATE


def moderate_arguments(trace: Trace) -> Term:
    return trace.f.all(
        trace.f.within(each.value, -MODERATE * each.type.signed, MODERATE)
        for each in trace.arguments
        if each.type.kind == "int" and each.type.size > 2 and isinstance(each.value, Term)
    )


class MadeUp:
    """Taint analysis of a trace's terms, with the made-up state as the source.

    Taint follows only the operands that decide a value: the arm of a choice that is taken, or one false operand of a
    conjunction. Whether a term is untainted is itself a formula, so a checker can be asked for such runs alone.
    """

    def __init__(self, program: ir.Program, trace: Trace) -> None:
        self.trace, self.f = trace, trace.f
        self._set = {array_of(each.value) for each in globals_set(program, trace)}
        self._globals = {array_of(v.value): program.globals[v.name] for v in trace.globals if v.name in program.globals}
        # Names for the reader, by the arrays that hold the bytes.
        self._data = {block.array: block.root for block in trace.inputs.values() if self._is_data(block)}
        self._names = {array_of(each.value): each.name for each in trace.arguments if each.type.kind == "record"}
        self._names |= {block.array: block.root for block in trace.inputs.values()}
        self._names |= {array: self._globals[array].c_name for array in self._set}
        self._untainted: dict[Term, Term] = {}
        self._ways: dict[Term, tuple[bool, bool]] = {}  # whether each may be false untainted, and true untainted

    def untainted(self, term: Term) -> Term:
        """That no made-up state decides the term's value."""
        f, known = self.f, self._untainted
        for each in cone([term], known.__contains__):
            if each in known:
                continue
            parts = [known[arg] for arg in each.args]
            if each.op == "select":
                known[each] = f.and_(parts[0], self._is_real(each))
            elif each.op == "ite":
                known[each] = f.and_(parts[0], f.ite(each.args[0], parts[1], parts[2]))
            elif each.op in ("and", "or") and any(part is not f.true for part in parts):
                enough = (arg if each.op == "or" else f.not_(arg) for arg in each.args)
                known[each] = f.any([f.all(parts), *map(f.and_, parts, enough)])
            else:
                known[each] = f.all(parts)
        return known[term]

    def could_be_real(self, hit: Term) -> Term:
        """The runs that meet a condition whatever the state is. Plainly false, if it reads state on every way there."""
        ways = self._ways
        for each in cone([hit], ways.__contains__):
            if each not in ways:
                ways[each] = self._ways_of(each, [ways[arg] for arg in each.args])
        return self.f.and_(hit, self.untainted(hit)) if ways[hit][True] else self.f.false

    def _ways_of(self, term: Term, parts: list[tuple[bool, bool]]) -> tuple[bool, bool]:
        if term.op == "not":
            return parts[0][::-1]
        if term.op in ("and", "or"):
            false, true = zip(*parts, strict=True)
            return (any(false), all(true)) if term.op == "and" else (all(false), any(true))
        if term.op == "ite":
            (no, yes), then, otherwise = parts
            return (yes and then[0]) or (no and otherwise[0]), (yes and then[1]) or (no and otherwise[1])
        is_real = all(map(any, parts)) and (term.op != "select" or self._is_real(term) is not self.f.false)
        return is_real, is_real

    def ordinary(self, hits: Iterable[Term]) -> Term:
        """That no argument is null or extreme, nor anything that these conditions read through one."""
        f, trace = self.f, self.trace
        pointers = (each.value for each in trace.arguments if each.value in trace.inputs)
        real = f.all(f.nonzero(each) for each in pointers if isinstance(each, Term))
        data = f.all(self._is_ordinary(term) for term in cone(hits) if term.op == "select")
        return f.all((moderate_arguments(trace), real, data))

    def causes(self, failure: int | Site, model: Model) -> Causes:
        """Of a claim's failure, or of a defect. If the trace does not show that failure, of the whole run."""
        roots = next(self._conditions_of(failure, model), None)
        if roots is None:
            used = {array for array, offset, _ in model.arrays if offset < 0 or array not in self._data}
            return Causes(_listed(self._names[array] for array in used & self._names.keys()), (*self.trace.arguments,))
        terms = self._slice(roots, model)
        read = [term for term in terms if term.op == "select"]
        statics = (term for term in read if term.name in self._globals and term.name not in self._set)
        return Causes(
            _listed(self._names[term.name] for term in read if not model[self._is_real(term)]),
            tuple(each for each in self.trace.arguments if each.value in terms),
            any(term.name in self._data for term in read),
            _listed(self._globals[term.name].c_name for term in statics if not model[self._is_as_at_first(term)]),
            _listed(self._data[term.name] for term in read if not model[self._is_ordinary(term)]),
        )

    def _is_data(self, block: Block) -> bool:
        """Whether an argument points to it as numbers, text or bytes, or as a table of such pointers."""
        arguments, target = self.trace.arguments, self._element(block.root)
        if target and target.kind == "void":  # without a length, a context or a handle
            return block.base.op == "var" and any(map(is_length, arguments))
        return target is not None and target.kind != "record"

    def _element(self, parameter: str) -> ir.Type | None:
        """What it points to, through any further pointers."""
        target = next((each.type.target for each in self.trace.arguments if each.name == parameter), None)
        while target and target.kind in ("pointer", "array"):
            target = target.target
        return target

    def _is_ordinary(self, read: Term) -> Term:
        """Any bytes are, even when several are read as one number."""
        f, element = self.f, self._element(self._data[read.name]) if read.name in self._data else None
        if element and read in self.trace.inputs:
            return f.nonzero(read)
        if element and element.kind == "int" and element.size * 8 == read.width > 16:
            return f.within(read, -MODERATE * element.signed, MODERATE)
        return f.true

    def _is_real(self, read: Term) -> Term:
        """That any caller could have put there what is read."""
        f, offset = self.f, read.args[0]
        if read.name in self._data:  # before a string there may be a header, which only the library writes
            return f.sle(f.const(0, offset.width), offset)
        if read.name in self._set:
            return self._is_as_at_first(read)
        return f.false if read.name in self._names else f.true

    def _is_as_at_first(self, read: Term) -> Term:
        """That a part of a global has the value that the program starts with, as far as that is a plain number."""
        f, parts, size = self.f, self._globals[read.name].initializer, read.width // 8
        if parts is None:
            return f.false
        result, offset = f.not_(f.nonzero(read)), read.args[0]
        for part in parts:
            start, end = part.offset, part.offset + part.value.type.size
            if start - size < offset.hi and offset.lo < end:
                number = _plain_number(part.value) if end - start == size and part.bits is None else None
                same = f.false if number is None else f.eq(read, f.const(number, read.width))
                result = f.ite(
                    f.within(offset, start - size + 1, end - 1), f.and_(f.within(offset, start, start), same), result
                )
        return result

    def _conditions_of(self, failure: int | Site, model: Model) -> Iterator[list[Term]]:
        """For each place where the run shows the failure, the terms that together make it one."""
        for step in self.trace.steps:
            if isinstance(step, Check) and _is_at(step.key, failure) and model[step.guard] and not model[step.holds]:
                yield [step.guard, step.holds]
        # A trace takes a caller's pointer for valid, so there the failure is any access through it.
        accesses = (each for each in self.trace.remarks(ACCESS) if _is_at(each.detail.site, failure))
        if taken := [each for each in accesses if model[each.guard]]:
            null = [each for each in taken if not model[each.detail.block.base]][:1]
            places = () if null else (term for each in taken for term in (each.detail.offset, each.detail.length))
            yield [*(term for each in null or taken for term in (each.guard, each.detail.block.base)), *places]

    def _slice(self, roots: Iterable[Term], model: Model) -> set[Term]:
        """The terms that give the roots their values in one run. Where either of two would do, an untainted one."""
        seen = set(roots)
        stack = list(seen)
        while stack:
            term = stack.pop()
            parts = term.args
            if term.op == "ite":
                parts = (parts[0], parts[1 if model[parts[0]] else 2])
            elif term.op in ("and", "or") and model[term] == (term.op == "or"):
                enough = (each for each in parts if model[each] == model[term])
                parts = (max(enough, key=lambda each: model[self.untainted(each)]),)
            stack += [each for each in parts if each not in seen]
            seen.update(parts)
        return seen


def _plain_number(value: ir.Expr) -> int | None:
    while isinstance(value, ir.Cast) and value.type.kind == "int":
        value = value.operand
    return value.value if isinstance(value, ir.Constant) and isinstance(value.value, int) else None


def _listed(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(names)))


def _is_at(key: object, failure: int | Site) -> bool:
    if isinstance(failure, Site):  # a sanitizer may name another kind than the trace does
        return isinstance(key, Site) and (key.path, key.line) == (failure.path, failure.line)
    return key == failure
