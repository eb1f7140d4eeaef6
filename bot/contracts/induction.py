"""Proves what every object of a struct satisfies between calls, however many calls there are."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle

from bot.c import ir
from bot.contracts.claims import Claim, is_call, is_dereference, pointer_declared
from bot.contracts.context import ProofContext
from bot.contracts.handlers import Handlers
from bot.contracts.harness import Harness
from bot.contracts.library import Struct, success_of
from bot.contracts.obligations import Assumed, Obligations
from bot.contracts.symbolic.calls import ACCOUNTED, NO_OBJECT, Call, Key
from bot.contracts.symbolic.objects import Escapes, Layout
from bot.errors import InputError
from bot.facts.expression import Expr, name
from bot.verify.results import Condition

APART = "different pointers lead to memory that does not overlap"
_SUCCESS = {"==": "returned {}", "!=": "did not return {}", ">=": "did not return a negative number"}


@dataclass(frozen=True)
class Invariant:
    """What came of some clauses about one struct."""

    layout: Layout | None = None  # None if no clause was proved
    bounded: tuple[Claim, ...] = ()  # hold on all runs up to k
    unbounded: tuple[Claim, ...] | None = None  # hold on all runs. None if even the layout was proved only up to k
    conditions: tuple[Condition, ...] = ()
    lost: dict[str, str] = field(default_factory=dict)  # by Claim.key: why each of the others was not proved


@dataclass(frozen=True)
class _Step:
    compiled: Harness
    function: ir.Function | None  # None is a caller who fills an object with zeros
    is_base: bool

    @property
    def name(self) -> str:
        return self.function.c_name if self.function else "an object that is all zeros"


def assuming(clauses: Iterable[Claim]) -> Assumed:
    return frozenset(Key("assumed", clause.key) for clause in clauses)


class TypeInduction:
    """Induction over the calls into a library, with the clauses chosen by Houdini (Flanagan and Leino).

    Between two calls from outside, three things are true of every object that a caller may still use:

    1. It satisfies the clauses, which read only the object and its buffers.
    2. Each buffer is null or the start of a live block from `malloc`, and no two share one.
    3. The library keeps no other pointer to or into the object or its buffers.

    They are true before the first call, when there is no object. Each function that other code can call, in any file
    that can see the struct, is then run from every state in which they are true. By 3 it can reach an object only
    through its arguments, so the other objects stay as they are, and its other pointers lead into none. Afterwards 1
    and 2 are proved of each object that it was given or hands out, and 3 is checked by `ObjectTracker`. A clause that
    fails anywhere is dropped and all functions are tried again, until the rest pass together.

    What the library cannot enforce is taken on trust, and becomes a condition: that callers leave alone what they can
    see or are lent, and that code which the library calls does not turn to the object in use. A bound k applies to
    each loop within a call, never to the number of calls.
    """

    def __init__(self, context: ProofContext, struct: Struct) -> None:
        self.context, self.struct = context, struct
        self._lost: dict[str, str] = {}
        self._needed: dict[int, tuple[Obligations, Assumed]] = {}  # by step: its last trace, with what it rests on

    async def establish(self, candidates: Sequence[Claim], stated: bool = True) -> Invariant:
        """Only `stated` clauses may rest on the absence of an arithmetic defect."""
        self._lost = dict(self.context.harness.rejected)
        clauses = [each for each in dict.fromkeys(candidates) if each.key not in self._lost]
        steps = self._steps(clauses) if clauses else ""
        if isinstance(steps, str):
            return Invariant(lost=dict.fromkeys((each.key for each in clauses), steps) | self._lost)
        passed = 0
        for number, step in cycle(enumerate(steps)):
            if not clauses or passed == len(steps):
                break
            kept = await self._bounded_step(number, step, clauses, stated)
            clauses, passed = kept, passed + 1 if kept == clauses else 0
        if clauses and not await self._has_an_object(steps, clauses):
            self._drop(clauses, f"no function was shown to make a {self.struct.noun}")
            clauses = []
        if not clauses:
            return Invariant(lost=self._lost)
        unbounded = await self._for_all_runs(steps, clauses)
        layout = self._layout(self.context.harness, clauses)
        return Invariant(layout, tuple(clauses), unbounded, tuple(dict.fromkeys(self._trust(steps))), self._lost)

    def _steps(self, clauses: Sequence[Claim]) -> list[_Step] | str:
        others = self.context.library.other_writers(self.struct)
        if isinstance(others, str):
            return others
        try:
            harnesses = [self.context.harness, *map(self.context.harness_of, others)]
        except InputError:
            return f"another file that may write a {self.struct.noun} could not be read"
        self._handlers: dict[str, Handlers] = {}
        steps: dict[object, _Step] = {}
        for compiled in harnesses:
            if any(clause.key not in compiled.holders for clause in clauses):
                return f"it cannot be evaluated in {compiled.source.path}, which may write a {self.struct.noun}"
            handlers = Handlers(compiled, self.struct, self._type(compiled, clauses))
            if handlers.obstacle:
                return handlers.obstacle
            if line := self.context.library.uncompiled_writer(self.struct, compiled.source, compiled.program.reading):
                return (
                    f"line {line} of {compiled.source.path} may change a {self.struct.noun}, and is not compiled here"
                )
            self._handlers[compiled.source.path] = handlers
            for function in handlers.entries:
                steps.setdefault(
                    (function.at.path, function.c_name), _Step(compiled, function, handlers.makes_one(function))
                )
        ordered = sorted(steps.values(), key=lambda step: not step.is_base)
        if not self.struct.is_opaque and not any(step.is_base for step in ordered):
            ordered.insert(0, _Step(self.context.harness, None, True))
        return ordered or f"no function makes a {self.struct.noun}"

    def _type(self, compiled: Harness, clauses: Sequence[Claim]) -> ir.Type:
        target = compiled.holders[clauses[0].key].parameters[0].type.target
        assert target is not None
        return target

    def _layout(self, compiled: Harness, clauses: Sequence[Claim]) -> Layout:
        buffers = frozenset(member for clause in clauses for member in self._buffers_of(clause))
        is_called_back = any(each.are_called_back for each in self._handlers.values())
        return Layout(self.struct, self._type(compiled, clauses), buffers, is_called_back)

    async def _obligations(self, step: _Step, clauses: Sequence[Claim], k: int | None) -> Obligations | None:
        call = Call(step.function, self._layout(step.compiled, clauses), tuple(clauses), is_zeroed=not step.function)
        return await self.context.obligations(step.compiled, call, k)

    async def _bounded_step(self, number: int, step: _Step, clauses: list[Claim], stated: bool) -> list[Claim]:
        found = await self._obligations(step, clauses, self.context.k)
        if found is None:
            is_late = self.context.session.stop.is_set()
            return self._drop(clauses, "the time ran out" if is_late else f"{step.name} is too large to follow")
        if why := found.traced.escapes.objects:
            return self._drop(clauses, f"in {step.name}, {why}")
        if escaped := self._escaped(found, clauses):
            self._drop(escaped, f"it speaks of memory that {step.name} leaves within the reach of other code")
            return [each for each in clauses if each not in escaped]
        assumed, goals = assuming(clauses), self._goals(clauses)
        held, needed = await found.proved(goals, assumed), frozenset[Hashable]()
        doubtful = [each for each in found.doubtful if not isinstance(each, Key)] if stated else found.preconditions
        if doubtful and (rest := [goal for goal in goals if goal not in held]):
            for goal in sorted(await found.proved(rest, assumed.union(doubtful)), key=rest.index):
                more = [each for each in doubtful if each not in needed]
                is_settled = bool(needed and await found.proved([goal], assumed | needed))
                if (
                    extra := frozenset() if is_settled else await found.proved_given(goal, assumed | needed, more)
                ) is not None:
                    held, needed = held | {goal}, needed | extra
        if stated or ACCOUNTED not in held:
            held |= await found.proved([goal for goal in goals if goal not in held], assumed | needed, thorough=True)
        self._needed[number] = found, needed
        kept = self._supported(clauses, held)
        why = f"{step.name} was not shown to {'establish' if step.is_base else 'keep'} it"
        self._drop(
            [each for each in clauses if each not in kept],
            "the time ran out" if self.context.session.stop.is_set() else why,
        )
        return kept

    def _goals(self, clauses: Sequence[Claim]) -> list[Hashable]:
        buffers = sorted({member for clause in clauses for member in self._buffers_of(clause)})
        return [ACCOUNTED, *(Key("owns", each) for each in buffers), *(Key("holds", each.key) for each in clauses)]

    def _supported(self, clauses: Sequence[Claim], held: set[Hashable]) -> list[Claim]:
        return [clause for clause in clauses if held.issuperset(self._goals([clause]))]

    def _drop(self, clauses: Iterable[Claim], why: str) -> list[Claim]:
        self._lost |= dict.fromkeys((clause.key for clause in clauses), why)
        return []

    async def _has_an_object(self, steps: Sequence[_Step], clauses: Sequence[Claim]) -> bool:
        for number, step in enumerate(steps):
            found, needed = self._needed[number]
            if step.is_base and await found.can_break(NO_OBJECT, assuming(clauses) | needed):
                return True
        return False

    async def _for_all_runs(self, steps: Sequence[_Step], bounded: Sequence[Claim]) -> tuple[Claim, ...] | None:
        """The same induction, on traces that leave no run out. The layout stays that of all the bounded clauses."""
        clauses, passed = list(bounded), 0
        layout_goals = [goal for goal in self._goals(bounded) if isinstance(goal, Key) and goal.kind != "holds"]
        for number in cycle(range(len(steps))):
            if passed == len(steps):
                break
            found: Obligations | None
            found, needed = self._needed[number]
            assumed, escapes = assuming(clauses) | needed, found.traced.escapes
            if not await found.is_complete(assumed):
                found = found.summarised
            if found is None or found.traced.escapes != escapes or self._escaped(found, bounded):
                return None
            own = [Key("holds", clause.key) for clause in clauses]
            held = await found.proved([*layout_goals, *own], assumed, thorough=found.traced.trace.plan.k is not None)
            if not held.issuperset(layout_goals):
                return None
            kept = [clause for clause, goal in zip(clauses, own, strict=True) if goal in held]
            clauses, passed = kept, passed + 1 if kept == clauses else 0
        return tuple(clauses)

    # What a clause speaks of

    def _escaped(self, found: Obligations, clauses: Sequence[Claim]) -> list[Claim]:
        escapes = found.traced.escapes
        return [each for each in clauses if each.key in found.traced.nonlocal_clauses or self._is_open(each, escapes)]

    def _is_open(self, clause: Claim, escapes: Escapes) -> bool:
        members, buffers = self._members_of(clause), self._buffers_of(clause)
        is_about_elements = clause.helpers or any(
            part.op == "index" or part.text == "*" or (part.op == "call" and part.text != "HAS")
            or (is_dereference(part) and part.args[0].op != "name")
            for part in clause.expression.walk()
        )  # fmt: skip
        is_written = bool(is_about_elements and buffers & escapes.contents)
        return bool(members & escapes.members or buffers & escapes.buffers) or is_written

    def _members_of(self, clause: Claim) -> set[str]:
        """All of them, if the pointer itself goes to a function or a macro, or if a member's address is taken."""
        parts, pointer = list(clause.expression.walk()), self._pointer(clause)
        named = [part.text[2:] for part in parts if part.op == "member" and part.args[0] == pointer]
        known = {field.name for field in self.struct.fields}
        is_plain = len(named) == parts.count(pointer) and known.issuperset(named)
        return set(named) if is_plain and not any((each.op, each.text) == ("prefix", "&") for each in parts) else known

    def _buffers_of(self, clause: Claim) -> set[str]:
        """The pointer members that it reads through, or whose size it gives."""
        pointer, pointers = (
            self._pointer(clause),
            {each.name for each in self.struct.fields if each.type.kind == "pointer"},
        )
        holders = (part for part in clause.expression.walk() if is_dereference(part) or part.op == "call")
        used = (arg for part in holders if not is_call(part, "sizeof") for arg in part.args)
        return {arg.text[2:] for arg in used if arg.op == "member" and arg.args[0] == pointer} & pointers

    def _pointer(self, clause: Claim) -> Expr:
        return name((pointer_declared(clause.variables) or ("", ""))[1])

    # What is taken on trust

    def _trust(self, steps: Sequence[_Step]) -> Iterable[Condition]:
        struct, noun = self.struct, self.struct.noun

        def trusting(words: str, function: str = "") -> Condition:
            return Condition("shape", function, struct.line, words)

        if not struct.is_opaque:
            start = "have the library set up" if steps[0].function else "start with zeros in"
            yield trusting(f"callers {start} each {noun}, and never copy it, write into it or pass a pointer into it")
        for number, step in enumerate(steps):
            found, needed = self._needed[number]
            function, handlers = step.function, self._handlers[step.compiled.source.path]
            if function and handlers.sets_one_up(function) and (success := success_of(function)):
                yield trusting(f"the {noun} is used only if this {_SUCCESS[success[0]].format(success[1])}", step.name)
            if function and struct.is_torn_down_by(step.name) and handlers.objects_taken_by(function):
                yield trusting(f"the {noun} is not used again until it is set up anew", step.name)
            if found.traced.escapes.lends:
                yield trusting(f"a pointer into a {noun} is never freed, passed back, or written through if const")
            if found.traced.escapes.calls_out:
                yield trusting(f"callbacks and other outside code return, and leave alone the {noun} in use")
            if any(found.may_overlap(Key("holds", clause.key)) for clause in found.call.clauses):
                yield trusting(APART, step.name)
            yield from (replace(each, line=struct.line) for each in found.conditions(needed))
