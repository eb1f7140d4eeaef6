"""Regression verification, after Godlin and Strichman, with loops in lockstep.

Both versions start from the same arguments and the same arbitrary memory, in which any pointers may overlap. A callee
that is alike in both is not looked into: the change must call it in the same turn, with the same arguments and the
same memory, and then gets the same answer. Any other callee is inlined. Each loop is paired with one of the base's
and proved by induction on its rounds. At the end both must have returned, after the same calls, with the same result
and memory. The change may touch only memory that the base touches, or that is plainly within an object.

Why it is sound: take a run in which the base has no defect, and the first moment at which the change departs from it.
Until then every variable of the encoding has its real value, so the obligation for that moment would have failed.
Changed functions that call each other are taken to be the same for those calls, which is an induction on the depth of
calls; it stands only if every one of them is proved.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

from bot.c import ir
from bot.c.ir.walk import walk
from bot.c.syntax import structure
from bot.verify.equivalence.control_flow import ControlFlow
from bot.verify.equivalence.encoder import Encoder, Plan
from bot.verify.equivalence.lockstep import assume_invariants
from bot.verify.equivalence.matching import Matcher, Mismatch
from bot.verify.equivalence.outcomes import Arguments, GiveUp, NotShown, OutOfTime, Same
from bot.verify.equivalence.places import widths_of
from bot.verify.equivalence.recording import Recorder
from bot.verify.equivalence.solving import Ask, Solver
from bot.verify.equivalence.state import Escapes, State, Universe, Unreachable, Value, Variable
from bot.verify.equivalence.symbols import Reliance, Symbols, Version, same_signature
from bot.verify.equivalence.witness import arguments_in, is_plain
from bot.verify.formula.terms import Term
from bot.verify.support.scheduler import Stop

_SMALL_HELPER = 40  # instructions
# What a function's text can say and its IR does not.
_BEYOND_THE_IR = re.compile(
    r"\b(?:_*restrict_*|_Atomic|__(?:c11_)?atomic_\w+|__ATOMIC_\w+|__sync_\w+|_Alignas|_*asm_*|_Thread_local|__thread"
    r"|_*(?:nonnull|returns_nonnull|pure|malloc|optimize|target|section|interrupt|naked|weak|aligned|assume_aligned)_*\b"
    r"(?=\s*[(),])|__const__|__builtin_(?:assume_aligned|constant_p))\b|\[\s*static\b"
)


@dataclass(frozen=True)
class _Method:
    thorough: bool  # inlines more helpers, reads memory byte by byte, and finds invariants of the base's loops
    unrolls: bool


_METHODS = (_Method(False, False), _Method(True, False), _Method(True, True))


def compare(
    base: ir.Program, head: ir.Program, names: Sequence[str], changed: Collection[str], ask: Ask, stop: Stop
) -> dict[str, Same | NotShown]:
    """`names` are the functions to prove the same. `changed` are all whose text differs, in any file."""
    symbols = Symbols(Version("base", base), Version("head", head), {*changed, *names})
    results: dict[str, Same | NotShown] = dict.fromkeys(names, NotShown("it could not be read in both versions"))
    open_ones = _callees_first(
        symbols.head, [name for name in _keys(symbols.head, names) if _is_comparable(symbols, name)]
    )
    hypotheses, proofs = set(open_ones), dict[str, Reliance]()
    pending = list(open_ones)
    while pending:
        name = pending.pop(0)
        share = stop.sooner(stop.left * 2 / (len(pending) + 1))  # most take far less than an even share
        outcome = _Comparison(symbols, name, frozenset(hypotheses), ask, share).run()
        if isinstance(outcome, Reliance):
            proofs[name] = outcome
            continue
        results[symbols.head.functions[name].c_name] = outcome
        hypotheses.discard(name)
        for other in [other for other, proof in proofs.items() if name in proof.hypotheses]:
            del proofs[other]
            pending.append(other)
    for _ in proofs:
        for proof in proofs.values():
            for hypothesis in list(proof.hypotheses):
                proof.add(proofs[hypothesis])
    for name, proof in proofs.items():
        results[symbols.head.functions[name].c_name] = Same(frozenset(proof.unseen), proof.through_pointers)
    return results


def _keys(version: Version, names: Collection[str]) -> list[str]:
    """Of the functions that the file itself defines, and not their namesakes in the files that it links with."""
    return [
        key
        for key, each in version.functions.items()
        if key in (each.c_name, f"::{each.c_name}") and each.c_name in names
    ]


def _is_comparable(symbols: Symbols, name: str) -> bool:
    old, new = symbols.base.functions.get(name), symbols.head.functions[name]
    hazards = symbols.base.program.hazards or symbols.head.program.hazards
    is_read = old is not None and old.body is not None and new.body is not None
    return old is not None and is_read and same_signature(old, new) and not hazards


def _callees_first(version: Version, names: list[str]) -> list[str]:
    def callees(name: str) -> set[str]:
        found, pending = set[str](), [version.functions[name].name]
        while pending:
            pending += (new := set(version.program.calls.get(pending.pop(), ())) - found)
            found |= new
        return found

    return sorted(names, key=lambda name: len(callees(name)))


class _Comparison:
    def __init__(self, symbols: Symbols, name: str, hypotheses: frozenset[str], ask: Ask, stop: Stop) -> None:
        self.symbols, self.name, self.hypotheses, self.ask, self.stop = symbols, name, hypotheses, ask, stop
        self.versions = symbols.base, symbols.head
        self.witness: Arguments | None = None

    def run(self) -> Reliance | NotShown:
        reasons = []
        if reliance := self.symbols.is_respelled(self.name, self.hypotheses):
            with suppress(GiveUp):
                self._check_words(*[{self.symbols.head.functions[self.name].c_name}] * 2)
                return reliance
        try:
            for method in _METHODS:
                try:
                    return self._attempt(method)
                except GiveUp as error:
                    reasons.append(str(error))
                except RecursionError:
                    reasons.append("it is too large")
        except OutOfTime:
            reasons.append("the time ran out")
        return NotShown(reasons[0], self.witness)

    def _attempt(self, method: _Method) -> Reliance:
        shared, inlined = frozenset[Variable](), self._to_inline(method)
        while True:
            universe = Universe(self.symbols.head.program.pointer_size * 8, shared, method.thorough)
            try:
                return self._prove(universe, method, inlined)
            except Escapes as escape:
                shared |= {escape.variable}

    def _to_inline(self, method: _Method) -> set[str]:
        """Small helpers, and those that one version calls more often, as when it gives up a copy of their code."""
        counts = [self._calls(version, self.name, set()) for version in self.versions]
        uneven = {name for name in counts[0] | counts[1] if counts[0][name] != counts[1][name]}
        found, pending = set[str](), list(counts[0] | counts[1])
        while pending:
            name = pending.pop()
            function = self.symbols.head.functions.get(name)
            if name in found or name == self.name or not function or function.body is None or function.variadic:
                continue
            callees = [
                each for each in self.symbols.head.references(function.body) if each in self.symbols.head.functions
            ]
            if name in callees or any(isinstance(node, ir.Unsupported) for node in walk(function.body)):
                continue
            is_wanted = (name in uneven, _is_small(function.body))
            if method.unrolls or (any(is_wanted) if method.thorough else all(is_wanted)):
                found.add(name)
                pending += callees
        return found

    def _calls(self, version: Version, name: str, seen: set[str]) -> Counter[str]:
        function, counts = version.functions.get(name), Counter[str]()
        for callee in version.references(function.body) if function and name not in seen else ():
            if self.symbols.alike(callee, self.hypotheses) is None:
                counts += self._calls(version, callee, seen | {name})
            else:
                counts[callee] += 1
        return counts

    def _prove(self, universe: Universe, method: _Method, inlined: set[str]) -> Reliance:
        f, function = universe.f, self.symbols.head.functions[self.name]
        solver = Solver(f, self.ask, self.stop)
        plan = Plan(self.hypotheses, inlined, method.unrolls, solver.tick)
        arguments = [self._argument(universe, parameter.type) for parameter in function.parameters]

        recorder = Recorder(universe)
        old = Encoder(universe, self.symbols, self.symbols.base, recorder, plan)
        old_end = self._encode(old, arguments)
        solver.assumptions = [f.implies(f.all(path), holds) for path, holds in recorder.defined]
        for loop in recorder.loops if method.thorough else ():
            assume_invariants(solver, loop)
        if old.cut:  # no proof can come of it, but a plain counterexample may
            solver.assumptions += [f.not_(f.any(old.cut)), is_plain(universe, function, arguments)]

        matcher = Matcher(recorder, solver)
        new = Encoder(universe, self.symbols, self.symbols.head, matcher, plan)
        try:
            new_end = self._encode(new, arguments)
            same = self._ends_alike(matcher, old_end, new_end)
            matcher.insist(f.or_(f.any(new.cut), same) if old.cut else same, "its result or its memory may differ")
            matcher.insist(f.all(matcher.obligations), "it may have a defect that the base has not")
        except Mismatch as mismatch:
            if method.unrolls and mismatch.model:
                self.witness = arguments_in(mismatch.model, universe, function, arguments)
            raise
        if old.cut or new.cut:
            raise GiveUp("its loops do not run in step")
        if old_end and solver.holds(f.not_(f.all(old_end[0].path))):
            raise GiveUp("every run of the base has a defect, so there is nothing to compare with")
        self._check_what_the_ir_omits(old, new)
        old.reliance.add(new.reliance)
        return old.reliance

    def _argument(self, universe: Universe, type: ir.Type) -> Value:
        return tuple(universe.f.var(width, (0, 1) if type.kind == "bool" else None) for width in widths_of(type))

    def _encode(self, encoder: Encoder, arguments: list[Value]) -> tuple[State, Value] | None:
        try:
            result = encoder.enter(encoder.version.functions[self.name], arguments)
        except Unreachable:
            return None
        encoder.release(*result)
        return encoder.state, result

    def _ends_alike(self, matcher: Matcher, old: tuple[State, Value] | None, new: tuple[State, Value] | None) -> Term:
        f, universe, memories = matcher.f, matcher.universe, matcher.universe.memories
        returns = [f.all(end[0].path) if end else f.false for end in (old, new)]
        if not (old and new):
            return f.eq(*returns)
        anywhere = matcher.anywhere
        gone = (
            memories.holds(universe.address(each), memories.offset(each.size), anywhere) for each in universe.shared
        )
        memory = f.or_(memories.agree(old[0].memory, new[0].memory, anywhere), f.any(gone))
        results = (f.eq(a, b) for a, b in zip(old[1], new[1], strict=True))
        same = f.all([memory, f.eq(old[0].last_event, new[0].last_event), *results])
        return f.and_(f.eq(*returns), f.implies(returns[0], same))

    def _check_what_the_ir_omits(self, old: Encoder, new: Encoder) -> None:
        records = [(encoder.version, key) for encoder in (old, new) for key in encoder.records]
        if moved := self.symbols.moved_record(records):
            raise GiveUp(f"the layout of {moved} changed")
        self._check_words(old.entered, new.entered)

    def _check_words(self, old: Collection[str], new: Collection[str]) -> None:
        before = _words_beyond_the_ir(self.symbols.base.program, old)
        after = _words_beyond_the_ir(self.symbols.head.program, new)
        atomics = [word for word in after if "atomic" in word.lower() or "sync" in word]
        if atomics or before != after:
            word = min(atomics or set(before) ^ set(after) or after)
            raise GiveUp(f"it uses {word}, whose effect is not compared")


def _words_beyond_the_ir(program: ir.Program, functions: Collection[str]) -> list[str]:
    units = (unit.text for unit in program.units if any(name in unit.text for name in functions))
    items = (item for text in units for item in structure.items(structure.code_only(text)))
    return [
        word
        for item in items
        if not item.names.keys().isdisjoint(functions)
        for word in _BEYOND_THE_IR.findall(item.code)
    ]


def _is_small(body: ir.Body) -> bool:
    try:
        return len(body) <= _SMALL_HELPER and not ControlFlow(body).loops
    except GiveUp:
        return False
