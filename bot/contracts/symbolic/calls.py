"""One call from outside the library, as a trace whose checks are what is assumed before it and claimed after it."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations
from typing import Literal, NamedTuple

from bot.c import ir
from bot.contracts.claims import Claim
from bot.contracts.harness import Harness, globals_of
from bot.contracts.library import record_behind, success_of
from bot.contracts.symbolic.evaluation import Evaluation
from bot.contracts.symbolic.objects import Escapes, Layout, ObjectTracker, element_size
from bot.verify.formula.terms import Term
from bot.verify.symbolic.contents import on_read
from bot.verify.symbolic.machine import Frame
from bot.verify.symbolic.remarks import CUT, Cause, Remark
from bot.verify.symbolic.state import Impossible
from bot.verify.symbolic.trace import NOWHERE, Check, Plan, Trace
from bot.verify.symbolic.values import Aggregate, Block, Freed, Value


class Key(NamedTuple):
    """Names a check of the trace."""

    kind: Literal[
        "assumed",  # a clause of the invariant holds before the call
        "non-null",  # a parameter is not null
        "holds",  # a clause holds afterwards, or a contract does
        "owns",  # afterwards a member is null, or the only pointer to the start of a live block
        "accounted",  # each pointer to the struct that the caller gets is one to an object that was checked
        "followed",  # no run meets code that cannot be followed
        "uncut",  # no run goes past the bound
        "no-exit",  # no run returns: refuting it shows that a claim says something
        "no-object",  # the same, for returning with an object
    ]
    name: str = ""


FOLLOWED, UNCUT, ACCOUNTED = Key("followed"), Key("uncut"), Key("accounted")
NO_EXIT, NO_OBJECT = Key("no-exit"), Key("no-object")
_CALLER = ir.Function("", "", ir.Type("void", 0), (), None, NOWHERE, 0)


@dataclass(frozen=True)
class Call:
    """What to run. Without a function, the clauses are assumed of an object and then checked at once."""

    function: ir.Function | None
    layout: Layout | None = None  # without one, a pointer to the struct is like any other
    clauses: tuple[Claim, ...] = ()
    claims: tuple[Claim, ...] = ()  # contracts of the function, or the checks of the scenario that it is
    is_zeroed: bool = False  # the object is one that a caller filled with zeros
    # By function: its proved contracts, which hold of any call. They are assumed when it returns.
    lemmas: Mapping[str, Sequence[Claim]] = field(default_factory=dict)
    stand_ins: frozenset[str] = frozenset()  # those whose contracts say so much that their loops need never be run


@dataclass
class Traced:
    trace: Trace
    escapes: Escapes
    evaluations: dict[Key, list[Evaluation]]
    subscripts: list[Term]
    lemmas: list[Term]  # what was assumed of the functions that it called
    nonlocal_clauses: set[str]  # that read more than their object and its buffers


def trace_call(harness: Harness, call: Call, plan: Plan, deadline: float, stopped: Callable[[], bool]) -> Traced:
    """Raises TooLarge."""
    caller = _Caller(harness, call, plan, deadline, stopped)
    outer = on_read.set(caller.check_effort)
    try:
        caller.make_call()
    except Impossible:
        pass
    finally:
        on_read.reset(outer)
    f, steps = caller.f, caller.trace.steps
    steps += [Check(UNCUT, each.guard, f.false) for each in steps if isinstance(each, Remark) and each.kind == CUT]
    return Traced(
        caller.trace,
        caller.escapes,
        caller.evaluations,
        list(caller.subscripts),
        caller.lemmas,
        caller.nonlocal_clauses,
    )


class _Caller(ObjectTracker):
    """Any caller at all. Each pointer to the struct is null or an object, and two of them may be the same one."""

    def __init__(self, harness: Harness, call: Call, plan: Plan, deadline: float, stopped: Callable[[], bool]) -> None:
        super().__init__(
            harness.code, plan, call.function.name if call.function else "", deadline, stopped, call.layout
        )
        self.harness, self.request = harness, call
        self.f.for_integers = True  # sizes and indices are 64 bits wide, and their sums are easiest as integers
        self.evaluations: dict[Key, list[Evaluation]] = {}
        self.nonlocal_clauses: set[str] = set()
        self.lemmas: list[Term] = []
        self._given: dict[Block, Term] = {}  # objects that are valid before the call, in the runs that have them
        self._assumed: dict[tuple[Block, Claim], Evaluation] = {}
        self._raw: Term | None = None  # the one that the call is to set up

    def make_call(self) -> None:
        f, call, function = self.f, self.request, self.request.function
        self.frames.append(Frame(_CALLER, 0, frozenset(), False, f.true))
        self._from_main = False
        claims = (*call.clauses, *call.claims, *(each for lemmas in call.lemmas.values() for each in lemmas))
        holders = {self.harness.holders[claim.key].name for claim in claims}
        for name in globals_of(self.code, [*holders, *([function.name] if function else ())]):
            self.global_block(name)  # all that can change exists from the start, so that no blind write can miss it
        if function is None:
            return self._no_call()
        arguments = self._arguments(function)
        for block, exists in self._given.items():
            self._clauses_of(block, exists, "assumed")
        self.before = self.remember()
        if any(claim.form == "scenario" for claim in call.claims):
            self._claims(call.claims, arguments)
            result: Value = self.zero
        else:
            result = self.invoke(function, arguments)
        self._check(NO_EXIT, f.false)
        if self.layout:
            self._check_objects(function, result)
        if contracts := [claim for claim in call.claims if claim.form == "contract"]:
            self._claims(contracts, arguments + [result] * (function.result.kind != "void"))
        return None

    def _no_call(self) -> None:
        block = self.new_object("object", is_raw=self.request.is_zeroed)
        if self.request.is_zeroed:
            self.state.put(block, self.zeroed())
        else:
            self._clauses_of(block, self.f.true, "assumed")
        self._check(NO_OBJECT, self.f.false)
        self._clauses_of(block, self.f.true, "holds")

    def _arguments(self, function: ir.Function) -> list[Value]:
        layout, arguments = self.layout, list[Value]()
        record = layout.type.record if layout else None
        direct = [each for each in function.parameters if record_behind(each.type) == record]
        raw = direct[0] if direct and layout and layout.struct.is_set_up_by(function.c_name) else None
        for position, parameter in enumerate(function.parameters):
            type, name = parameter.type, parameter.name
            if parameter is raw:
                value: Value = self.or_null(self.new_object(name, is_raw=True))
            elif parameter in direct:
                value = self._some_object(name)
            elif type.kind == "pointer" and type.target and record_behind(type.target) == record:
                value = self.or_null(self.new_handle(name, self._some_object(f"*{name}")))
            else:
                value = self._invent(position, parameter)
                if type.kind == "record" and type.record == record:
                    self.escapes.objects = "it takes a copy of the struct"
            arguments.append(value)
        if raw:
            at = function.parameters.index(raw)
            self._raw = arguments[at] = self._or_another(arguments[at])  # type: ignore[arg-type]
        for parameter, value in zip(function.parameters, arguments, strict=True):
            if parameter.type.kind == "pointer" and isinstance(value, Term):
                self._check(Key("non-null", parameter.name), self.truth(value, parameter.type))
        return arguments

    def _some_object(self, name: str) -> Term:
        """Nothing is assumed in the runs that pass null: for all we know, no object satisfies the clauses."""
        block, exists = self.new_object(name), self.f.var(1)
        pointer = self._or_another(self.f.ite(exists, self.pointer_to(block), self.zero))
        self._given[block] = exists
        return pointer

    def _or_another(self, pointer: Term) -> Term:
        for other, exists in self._given.items():
            pointer = self.f.ite(self.f.and_(exists, self.f.var(1)), self.pointer_to(other), pointer)
        return pointer

    def _check(self, key: Hashable, holds: Term, when: Term | None = None) -> None:
        self.trace.steps.append(Check(key, self.f.and_(self.state.guard, when or self.f.true), holds))

    def _evaluated(self, claims: Sequence[Claim], arguments: list[Value]) -> Iterator[tuple[Claim, Evaluation]]:
        holders, numbers = self.harness.holders, self.harness.numbers
        for name in dict.fromkeys(holders[claim.key].name for claim in claims):
            own = [claim for claim in claims if holders[claim.key].name == name]
            found = self.evaluate(holders[own[0].key], arguments, [numbers[claim.key] for claim in own])
            yield from ((claim, each) for claim in own for each in found[numbers[claim.key]])

    def _record(self, key: Key, evaluation: Evaluation) -> None:
        holds = evaluation.as_assumption(self.f) if key.kind == "assumed" else evaluation.as_goal(self.f)
        self.trace.steps.append(Check(key, evaluation.guard, holds))
        self.evaluations.setdefault(key, []).append(evaluation)

    def _claims(self, claims: Sequence[Claim], arguments: list[Value]) -> None:
        for claim, evaluation in self._evaluated(claims, arguments):
            self._record(Key("holds", claim.key), evaluation)

    def _clauses_of(self, block: Block, when: Term, kind: Literal["assumed", "holds"]) -> None:
        outer = self.state
        own = {block, *(each for b, _, value in self.slot_values() if b is block for each in self._blocks_at(value))}
        with suppress(Impossible):
            self.state = outer.fork(when)
            for clause, evaluation in self._evaluated(self._affected(block, kind), [self.pointer_to(block)]):
                self._record(Key(kind, clause.key), evaluation)
                if kind == "assumed":
                    self._assumed[block, clause] = evaluation
                if not evaluation.reads <= own:
                    self.nonlocal_clauses.add(clause.key)
        self.state = outer.fork(self.f.true)

    def _affected(self, block: Block, kind: Literal["assumed", "holds"]) -> list[Claim]:
        """The clauses that have to be evaluated. One that reads only what the call left alone is as true as it was."""
        affected, now = [], self.state.memory
        for clause in self.request.clauses:
            earlier = self._assumed.get((block, clause)) if kind == "holds" and self.before else None
            keys = [key for each in earlier.reads for key in (each, Freed(each))] if earlier else []
            if earlier and all(now.get(key) is self.before.get(key) for key in keys):
                self._check(Key("holds", clause.key), earlier.as_assumption(self.f))
            else:
                affected.append(clause)
        return affected

    def _check_objects(self, function: ir.Function, result: Value) -> None:
        live = self._live_objects(function, result)
        self.account_for(result, function.result)
        f, owned = self.f, []
        for block, member, pointer in self.slot_values():
            for target in self.targets(pointer) if block in live else ():
                when, buffer = f.and_(live[block], target.condition), target.block
                if target.null:
                    self._check(Key("owns", member), f.eq(target.offset, self.zero), when)
                elif buffer and buffer.allocated and buffer not in self.objects and buffer not in self.handles:
                    is_whole = f.and_(f.eq(target.offset, self.zero), f.not_(self.is_freed(buffer)))
                    self._check(Key("owns", member), f.and_(is_whole, self._fits_elements(buffer, member)), when)
                    owned.append((member, buffer, when))
                else:
                    self._check(Key("owns", member), f.false, when)
        for (one, buffer, when), (other, same, also) in combinations(owned, 2):
            for member in (one, other) if buffer is same else ():
                self._check(Key("owns", member), f.false, f.and_(when, also))
        for block, when in live.items():
            self._check(NO_OBJECT, f.false, when)
            self._clauses_of(block, when, "holds")

    def _fits_elements(self, buffer: Block, member: str) -> Term:
        assert self.layout is not None and buffer.size is not None
        size, unit = buffer.size, next(element_size(each) for each in self.layout.slots if each.name == member)
        if size.step % unit == size.residue % unit == 0:
            return self.f.true
        return self.f.eq(self.f.apply("urem", self.width, size, self.offset(unit)), self.zero)

    def _live_objects(self, function: ir.Function, result: Value) -> dict[Block, Term]:
        """The objects that the caller may use afterwards, each with the runs in which it may."""
        assert self.layout is not None
        f, live = self.f, dict(self._given)
        succeeded = self._succeeded(function, result)
        handed = [(self.word_at(handle, 0), f.true) for handle in sorted(self.handles, key=lambda each: each.id)]
        handed += [(self._raw, succeeded)] if self._raw else []
        if isinstance(result, Term) and record_behind(function.result) == self.layout.type.record:
            handed.append((result, f.true))
        elif isinstance(result, Aggregate) and function.result.record == self.layout.type.record:
            copy = self.new_object("RESULT", is_raw=True)
            self.paste(self.pointer_to(copy), self.offset(self.layout.type.size), result, NOWHERE)
            handed.append((self.pointer_to(copy), f.true))
        for pointer, provided in handed:
            for target in (each for each in self.targets(pointer) if not each.null):
                when, block = f.and_(provided, target.condition), target.block
                if block and block.allocated and block.size and block in self.state.memory:
                    is_whole = f.sle(self.offset(self.layout.type.size), block.size)
                    self._check(ACCOUNTED, f.and_(f.eq(target.offset, self.zero), is_whole), when)
                    self.objects[block], live[block] = None, f.or_(live.get(block, f.false), when)
                else:
                    self._check(ACCOUNTED, f.false, when)
        if self.layout.struct.is_torn_down_by(function.c_name) and len(self._given) == 1:
            del live[next(iter(self._given))]
        return {block: f.and_(when, f.not_(self.is_freed(block))) for block, when in live.items()}

    def _succeeded(self, function: ir.Function, result: Value) -> Term:
        success = success_of(function)
        if success is None or not isinstance(result, Term):
            return self.f.true
        return self.compare(success[0], function.result, result, self.f.const(success[1], result.width))

    def stuck(self, what: str, at: ir.Location) -> Impossible:
        """A callee that is given up goes on as code that we do not have. Any other run is lost."""
        guard, abandoned = self.state.guard, len(self.abandoned)
        impossible = super().stuck(what, at)
        if not (self.predicate and self.predicate.inserted) and len(self.abandoned) == abandoned:
            self.trace.steps.append(Check(FOLLOWED, guard, self.f.false))
        return impossible

    def _dispatch(self, name: str | None, arguments: list[Value], e: ir.Call, used: bool) -> Value:
        """A proved contract is assumed when its function returns, and replaces a loop that changes nothing."""
        lemmas = () if self.predicate or name is None else self.request.lemmas.get(name, ())
        function = self.code.function(name) if name and lemmas else None
        if function is None or len(arguments) != len(function.parameters):
            return super()._dispatch(name, arguments, e, used)
        outer, before = self.before, self.remember()
        is_replaced = self.plan.k is None or name in self.request.stand_ins
        if is_replaced and self.code.loops(function.body or ()) and self._only_reads(e):
            self.approximate(Cause.LOOP)
            result = self._any_result(e.type)
        else:
            result = super()._dispatch(name, arguments, e, used)
        self.before = before
        try:
            for _, each in self._evaluated(lemmas, arguments + [result] * (function.result.kind != "void")):
                self.trace.steps.append(Check(None, each.guard, each.as_assumption(self.f)))
                self.lemmas.append(each.value)
        finally:
            self.before = outer
        return result

    def _only_reads(self, e: ir.Call) -> bool:
        return e.type.kind in ("int", "bool") and self.code.is_pure(e)
