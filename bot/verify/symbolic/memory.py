"""Blocks, pointers into them, and checked reads and writes."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

from bot.c import ir
from bot.verify.formula.ranges import Range
from bot.verify.formula.terms import Term, limits
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.contents import Arbitrary, Contents, Either, Filled
from bot.verify.symbolic.machine import Machine
from bot.verify.symbolic.members import MemberArray, MemberArrays
from bot.verify.symbolic.remarks import (
    ACCESS,
    LOOSE,
    OVERLAP,
    UNCHECKED,
    Access,
    Approximation,
    Cause,
    Remark,
)
from bot.verify.symbolic.state import Impossible
from bot.verify.symbolic.trace import Check, Plan
from bot.verify.symbolic.values import Aggregate, Block, Freed

_NULL = 0  # stands for the block of a null pointer that has been moved


@dataclass(frozen=True, slots=True)
class Target:
    """Where a pointer points when `condition` holds. With no block it is null, or else we do not know."""

    condition: Term
    block: Block | None
    offset: Term
    null: bool = False


class Memory(Machine):
    """Byte-addressed memory, as one block for each object.

    A pointer is a block and an offset, a choice among such, or a bare number that we have lost track of. A read through
    the last gives anything, and a write may hit any block whose address has escaped. So every address that leaves the
    registers must go through `escape`, and every change of contents must be listed in `writes`.
    """

    def __init__(self, code: Code, plan: Plan, entry: str, deadline: float, stopped: Callable[[], bool]) -> None:
        super().__init__(code, plan, entry, deadline, stopped)
        self.blocks: dict[int, Block] = {}
        self.mutable_globals: list[Block] = []
        # Blocks that a pointer we have lost track of may point into.
        self.escaped: dict[Block, None] = {}
        self.exposed: set[Block] = set()  # those of them whose address became a number
        # Whether a thread or a handler may be running. From `main` we see where one starts, except in unseen code.
        self.others_may_run = entry != "main"
        self.scrambles = 0
        self.frees = 0
        self.reads: dict[Block, None] | None = None  # of the pure call, or the operand, being run
        self.freed_blindly = False
        self.input_names: dict[int, str] = {}  # variables and arrays that a caller chose, to what they came through
        self.written_inputs: dict[Block, None] = {}
        self.members = MemberArrays()
        self.given_members: list[MemberArray] = []  # that the current call into the library was pointed into
        self._targets: dict[Term, list[Target]] = {}

    def new_block(self, kind: str, label: str, size: Term | None, base: Term | None = None) -> Block:
        base = base or self.f.var(self.width, (4096, 1 << min(self.width - 2, 47)))
        block = Block(self.f.fresh_name(), kind, label, base, size)  # type: ignore[arg-type]
        self.blocks[block.id] = block
        return block

    def alignment_of(self, type: ir.Type) -> int:
        while type.kind == "array" and type.target:
            type = type.target
        return max(1, type.alignment if type.kind in ("record", "opaque") else min(type.size, self.width // 8))

    def arbitrary(self) -> Contents:
        return Contents(Arbitrary(self.f.fresh_name()))

    def callers_choice(self, key: Hashable, root: str) -> Contents:
        array = self.plan.caller.array(key)
        self.input_names[array] = root
        return Contents(Arbitrary(array))

    def zeroed(self) -> Contents:
        return Contents(Filled(self.f.const(0, 8)))

    def offset(self, value: int) -> Term:
        return self.f.const(value, self.width)

    def pointer_to(self, block: Block, offset: Term | None = None) -> Term:
        return self.f.pointer(block.id, block.base, offset or self.zero)

    def _is_shared(self, block: Block) -> bool:
        """From `main` we see where a thread or a handler starts. From any other entry it may have started before."""
        is_ours = not block.constant and block.label not in self.code.library_globals
        return self.trace.entry != "main" and is_ours and (block.kind == "global" or block in self.escaped)

    def note_read(self, block: Block) -> None:
        if self.reads is not None and not block.constant:
            self.reads[block] = None

    def contents(self, block: Block) -> Contents:
        if self.code.is_concurrent and self._is_shared(block):
            self.approximate(Cause.CONCURRENCY)
            return self.arbitrary()
        contents = self.state.memory.get(block) or block.initial
        if isinstance(contents, Contents):
            self.note_read(block)
            return contents
        fresh = self.arbitrary()  # its declaration was jumped over, or its function has returned
        self.state.put(block, fresh)
        self.writes.append((block, limits(self.width)))
        self.remark(UNCHECKED, "a variable that is used outside its lifetime")
        return fresh

    # Pointers

    def targets(self, pointer: Term) -> list[Target]:
        f = self.f
        if pointer.op == "pointer":
            return [Target(f.true, self.blocks.get(pointer.name), pointer.args[1], null=pointer.name == _NULL)]
        if pointer.op == "tag":
            return self.targets(pointer.args[0])
        if pointer.op != "ite":
            return [Target(f.true, None, pointer, null=pointer.op == "const" and 0 <= pointer.lo < 4096)]
        if pointer not in self._targets:
            choice = pointer.args[0]
            then, otherwise = ({(t.block, t.null): t for t in self.targets(arm)} for arm in pointer.args[1:])
            merged = self._targets[pointer] = []
            for key in then | otherwise:
                a, b = then.get(key), otherwise.get(key)
                condition = f.ite(choice, a.condition if a else f.false, b.condition if b else f.false)
                offset = f.ite(choice, a.offset, b.offset) if a and b else (a or otherwise[key]).offset
                merged.append(Target(condition, key[0], offset, key[1]))
        return self._targets[pointer]

    def live_targets(self, pointer: Term) -> list[Target]:
        targets = self.targets(self.state.simplest(pointer))
        if len(targets) > 1:
            targets = [target for target in targets if self.state.decide(target.condition) is not self.f.false]
        if not targets:
            raise Impossible
        return targets

    def advance(self, pointer: Term, distance: Term) -> Term:
        if distance is self.zero:
            return pointer
        f = self.f
        if pointer.op == "pointer":
            return f.pointer(pointer.name, pointer.args[0], f.add(pointer.args[1], distance))

        def moved(target: Target) -> Term:
            offset = f.add(target.offset, distance)
            if target.block:
                return self.pointer_to(target.block, offset)
            return f.pointer(_NULL, self.zero, offset) if target.null else offset

        return self.choose(self.targets(self.state.simplest(pointer)), moved)

    def choose(self, targets: list[Target], value: Callable[[Target], Term]) -> Term:
        result = value(targets[-1])
        for target in reversed(targets[:-1]):
            result = self.f.ite(target.condition, value(target), result)
        return result

    def adopt(self, pointer: Term, label: str) -> Term:
        """Gives a pointer that an unseen caller chose a block of its own to point to."""
        root = self.input_names.get(pointer.name) if pointer.op in ("var", "select") else None
        if root is not None and (pointer.op == "var" or pointer.args[0].op == "const"):
            block = self.trace.inputs.get(pointer)
            if block is None:
                block = self.trace.inputs[pointer] = self.new_block("input", label, None, pointer)
                block.root, block.initial = root, self.callers_choice(pointer, root)
                block.path = self._path_to(pointer, label)
                block.array = self.plan.caller.array(pointer)
                self.escaped[block] = None
            return self.f.ite(self.f.nonzero(pointer), self.pointer_to(block), self.zero)
        if (
            pointer.op == "ite"
            and self.input_names
            and any(t.block is None and not t.null for t in self.targets(pointer))
        ):
            self.tick()
            return self.f.ite(pointer.args[0], self.adopt(pointer.args[1], label), self.adopt(pointer.args[2], label))
        return pointer

    def _path_to(self, pointer: Term, member: str) -> str:
        holder = next((each for each in self.trace.inputs.values() if each.array == pointer.name), None)
        start = holder.path if holder else self.input_names[pointer.name]
        if pointer.op == "var":
            return start
        if member:
            return f"{start}{'->' if holder else '.'}{member}"
        index = pointer.args[0].lo * 8 // self.width
        return f"{start}[{index}]" if holder or index else start

    def escape(self, value: Term) -> None:
        if value.width == self.width and value.op in ("pointer", "ite", "tag"):
            self.escaped.update((target.block, None) for target in self.targets(value) if target.block)

    def expose(self, pointer: Term) -> None:
        self.escape(pointer)
        if pointer.width == self.width:
            self.exposed.update(target.block for target in self.targets(pointer) if target.block)

    def is_freed(self, block: Block) -> Term:
        if block.kind != "heap":
            return self.f.false
        self.note_read(block)
        freed = self.state.memory.get(Freed(block))
        return freed if isinstance(freed, Term) else self.f.false

    # Accesses

    def checked(self, pointer: Term, length: Term, at: ir.Location, writes: bool) -> tuple[list[Target], Term]:
        """Where an access goes, and the condition under which its result means anything."""
        f, valid = self.f, self.f.true
        targets = self.live_targets(pointer)
        if self.given_members and self.frames[-1].library:
            self.keep_within(self.given_members, targets, length, at)
        if writes:
            for target in targets:
                if target.block and target.block.constant and target.block.initial:  # it is in read-only memory
                    self.require(f.or_(f.not_(target.condition), f.eq(length, self.zero)), "out-of-bounds", at)
        block, offset = targets[0].block, targets[0].offset
        least = block.size.lo if len(targets) == 1 and block and block.size and block.kind != "heap" else -1
        if offset.lo >= 0 and length.lo >= 0 and offset.hi + length.hi <= least:
            return targets, valid
        for target in targets:
            block, elsewhere = target.block, f.not_(target.condition)
            if length.lo <= 0:
                elsewhere = f.or_(elsewhere, f.eq(length, self.zero))
            if target.null and any(other.block and other.block.kind == "input" for other in targets):
                # Whether a caller passes null is the caller's business; the ranges do not learn it, so that
                # a proof that needs it visibly mentions the pointer.
                if self.predicate and self.predicate.inserted:
                    self.predicate.unsure.append(f.and_(self.state.guard, f.not_(elsewhere)))
                else:
                    self.trace.steps.append(Check(None, self.state.guard, elsewhere))
            elif target.null:
                valid = valid if self.require(elsewhere, "null-pointer", at) else f.and_(valid, elsewhere)
            elif block is None or block.size is None:
                if block:
                    access = Access(block, target.offset, length, self.site("out-of-bounds", at))
                    self.trace.steps.append(Remark(ACCESS, self.state.guard, access, target.condition))
                self.remark(UNCHECKED, "memory that a caller supplies" if block else Cause.READ.value)
                if self.predicate and self.predicate.inserted and block is None:
                    self.predicate.unsure.append(f.and_(self.state.guard, target.condition))
            else:
                room = f.sub(block.size, length)
                inside = f.all((f.sle(self.zero, length), f.sle(self.zero, target.offset), f.sle(target.offset, room)))
                self.note_edge("out-of-bounds", at, f.sub(target.offset, room), 64, target.condition)
                if length.op != "const":
                    inside = f.and_(inside, f.sle(length, block.size))
                for holds, kind in ((f.not_(self.is_freed(block)), "use-after-free"), (inside, "out-of-bounds")):
                    holds = f.or_(elsewhere, holds)
                    if not self.require(holds, kind, at, writes=writes):  # type: ignore[arg-type]
                        valid = f.and_(valid, holds)
        return [target for target in targets if not target.null], valid

    def keep_within(self, arrays: list[MemberArray], targets: list[Target], length: Term, at: ir.Location) -> None:
        """Checks that an access to a block that holds some of the arrays lies within one of those."""
        f = self.f
        for target in targets:
            inside = [
                f.and_(f.sle(self.zero, index), f.sle(f.add(index, length), self.offset(array.size)))
                for array in arrays
                for start in self.targets(array.start)
                if start.block is target.block and target.block and target.block.size
                for index in [f.sub(target.offset, start.offset)]
            ]
            if inside:
                holds = f.any((f.not_(target.condition), f.eq(length, self.zero), *inside))
                self.require_silently(holds, "out-of-bounds", at)

    def span_in(self, target: Target, size: int) -> Range:
        """The offsets that an access without a defect can have."""
        lo, hi = self.state.span(target.offset, 6)
        if target.block and target.block.size:
            return max(lo, 0), min(hi, self.state.span(target.block.size)[1] - size)
        return lo, hi

    def _note_access(self, block: Block, writes: bool) -> None:
        if block.kind == "input" or (block.kind == "global" and not block.constant and self.input_names):
            if writes:
                self.written_inputs[block] = None
                return
            for other in self.written_inputs:
                if other is not block and "input" in (other.kind, block.kind):
                    self.remark(OVERLAP, other.path or block.path)

    def read(self, pointer: Term, size: int, at: ir.Location) -> Term:
        targets, valid = self.checked(pointer, self.offset(size), at, False)

        def value(target: Target) -> Term:
            if target.block is None:
                self.approximate(Cause.READ)
                return self.f.var(size * 8)
            self._note_access(target.block, False)
            offset = self.state.simplest(target.offset)
            return self.contents(target.block).read(self.f, offset, size, self.span_in(target, size), self.state.tidied)

        result = self.choose(targets, value) if targets else self.f.var(size * 8)
        return result if valid is self.f.true else self.f.ite(valid, result, self.f.var(size * 8))

    def write(self, pointer: Term, value: Term, at: ir.Location) -> None:
        size = value.width // 8
        self.escape(value)
        targets, valid = self.checked(pointer, self.offset(size), at, True)
        for target in targets:
            if target.block is None:
                self.scramble_escaped(True, target.condition)
                continue
            span, old, new = self.span_in(target, size), self.contents(target.block), value
            if span[0] > span[1]:
                continue
            if len(targets) > 1 or valid is not self.f.true:
                new = self.f.ite(target.condition, value, old.read(self.f, target.offset, size, span))
            self.replace(
                target.block,
                old.write(self.f, self.state.path, target.offset, span, new),
                (span[0], span[1] + size - 1),
            )

    def replace(self, block: Block, contents: Contents, extent: Range) -> None:
        self._note_access(block, True)
        self.state.put(block, contents)
        self.writes.append((block, extent))

    def snapshot(self, pointer: Term, length: Term, at: ir.Location) -> Aggregate:
        targets, valid = self.checked(pointer, length, at, False)
        result = None if targets and valid is self.f.true else Aggregate(self.arbitrary(), self.zero)
        for target in targets:
            if target.block:
                self._note_access(target.block, False)
            contents = self.contents(target.block).freeze() if target.block else self.arbitrary()
            condition = self.f.and_(valid, target.condition)
            if result is None:
                result = Aggregate(contents, target.offset)
            else:
                layer = Either(condition, contents, result.contents)
                result = Aggregate(Contents(layer), self.f.ite(condition, target.offset, result.offset))
        assert result is not None
        return result

    def paste(self, pointer: Term, length: Term, source: Aggregate, at: ir.Location) -> None:
        length = self.state.simplest(length)
        if length is self.zero:
            return
        targets, valid = self.checked(pointer, length, at, True)
        for target in targets:
            if target.block is None:
                self.scramble_escaped(True, target.condition)
                continue
            shortest, longest = self.state.span(length)
            lo, hi = self.span_in(target, max(shortest, 0))
            end = hi + longest - 1 if shortest >= 0 else limits(self.width)[1]
            if target.block.size:
                end = min(end, target.block.size.hi - 1)
            if lo > end:
                continue
            old = self.contents(target.block).freeze()
            new = old.patch(self.f, target.offset, length, (lo, end), source.contents, source.offset)
            if len(targets) > 1 or valid is not self.f.true:
                new = Contents(Either(target.condition, new, old))
            self.replace(target.block, new, (lo, end))

    def scramble_escaped(self, all_globals: bool, condition: Term | None = None) -> None:
        """What code or a pointer that we cannot see may do."""
        self.scrambles += 1
        happens = self.f.and_(self.state.guard, condition or self.f.true)
        self.trace.steps.append(Remark(LOOSE, happens, Approximation(Cause.WRITE)))
        for block in self.escaped | dict.fromkeys(self.mutable_globals if all_globals else ()):
            if not block.constant and (block in self.state.memory or block.initial):
                new = self.arbitrary()
                if condition is not None and condition is not self.f.true:
                    new = Contents(Either(condition, new, self.contents(block).freeze()))
                self.state.put(block, new)
                self.writes.append((block, limits(self.width)))
