"""What the library models may ask of the executor; `libc/intrinsics.h` describes each."""

import itertools
import math
from collections.abc import Callable

from bot.c import ir
from bot.verify.formula.terms import Term, from_float, to_float
from bot.verify.symbolic.call_graph import Code
from bot.verify.symbolic.contents import Contents, Filled
from bot.verify.symbolic.input_text import Spelling
from bot.verify.symbolic.remarks import (
    ALLOCATION,
    HIDDEN,
    PREFER,
    UNCHECKED,
    Cause,
)
from bot.verify.symbolic.state import Impossible
from bot.verify.symbolic.strings import Strings
from bot.verify.symbolic.trace import NOWHERE, Plan
from bot.verify.symbolic.values import Aggregate, Freed, Value


class Intrinsics(Spelling):
    """The `fb_` methods here and in the two layers below are what INTRINSICS lists. Each takes its C arguments."""

    def __init__(self, code: Code, plan: Plan, entry: str, deadline: float, stopped: Callable[[], bool]) -> None:
        super().__init__(code, plan, entry, deadline, stopped)
        self._literals = {}
        self.begin_input()

    def intrinsic(self, name: str, arguments: list[Value], e: ir.Call) -> Value:
        result = INTRINSICS[name](self, *arguments)
        if isinstance(result, bool):
            return self.f.const(result, 8)
        return self.zero if result is None else result

    def _text(self, pointer: Term) -> str:
        return self.text(pointer).decode()

    def fb_any(self, low: Term, high: Term) -> Term:
        span = (self.state.span(low)[0], self.state.span(high)[1])
        if span[0] > span[1]:
            raise Impossible
        width = next(width for width in (8, 32, 64) if -(1 << width - 1) <= span[0] and span[1] < 1 << width - 1)
        value = self.f.resize(self.f.var(width, span), 64, True)
        self.assume(self.f.and_(self.f.sle(low, value), self.f.sle(value, high)))
        return value

    def fb_any_double(self) -> Term:
        return self.f.var(64)

    def fb_any_float(self) -> Term:
        return self.f.var(32)

    def fb_truthy(self, condition: Term) -> Term:
        return self.f.ite(self.f.nonzero(condition), self.f.var(32, (1, 65535)), self.f.const(0, 32))

    def fb_assume(self, condition: Term) -> None:
        self.assume(self.f.nonzero(condition))

    def fb_prefer(self, condition: Term) -> None:
        self.remark(PREFER, value=self.f.nonzero(condition))

    def fb_faithful(self, condition: Term) -> None:
        self.remark(PREFER, "faithful", self.f.nonzero(condition))

    def fb_require(self, condition: Term, kind: Term) -> None:
        self.require(self.f.nonzero(condition), self._text(kind), NOWHERE, writes=True)  # type: ignore[arg-type]

    def fb_require_silently(self, condition: Term, kind: Term) -> None:
        self.require_silently(self.f.nonzero(condition), self._text(kind), NOWHERE)  # type: ignore[arg-type]

    def fb_halt(self) -> None:
        if self.predicate and self.predicate.inserted:
            self.predicate.unsure.append(self.state.guard)
        self.halts += 1
        raise Impossible

    def fb_unsupported(self, what: Term) -> None:
        raise self.stuck(self._text(what), NOWHERE)

    def fb_inexact(self, function: Term) -> None:
        self.approximate(Cause.FUNCTION, self._text(function))

    def fb_unchecked(self, what: Term) -> None:
        self.remark(UNCHECKED, self._text(what))

    def fb_cut_short(self) -> None:
        self.approximate(Cause.LOOP)

    def fb_reach(self) -> Term:
        return self.f.const(max([self.plan.k or 0, *self.plan.deeper.values()]) * self.plan.reach, 32)

    def _functions_at(self, pointer: Term) -> list[str] | None:
        blocks = [target.block for target in self.live_targets(pointer)]
        names = [block.label for block in blocks if block and block.kind == "function"]
        return names if len(names) == len(blocks) else None

    def fb_hide(self, function: Term) -> None:
        """It may itself call through pointers, so every function whose address is taken is hidden."""
        self.remark(UNCHECKED, "a function that runs at exit")
        self.remark(HIDDEN, frozenset(self.code.reachable(self.code.program.address_taken)))

    def fb_yield(self) -> None:
        if self.others_may_run:
            self.remark(UNCHECKED, "another thread")
            self._disturb([], True)

    def fb_is_pure(self, function: Term) -> bool:
        names = self._functions_at(function)
        return names is not None and all(self.code._harmless_call(_call_of(name), ()) for name in names)

    def fb_set_errno(self, value: Term) -> None:
        if "__errno_location" in self.code.named:
            self.write(self.pointer_to(self.global_block("__fb_errno")), value, NOWHERE)

    def fb_may_set_errno(self) -> None:
        if "__errno_location" in self.code.named:
            errno = self.pointer_to(self.global_block("__fb_errno"))
            old, kept = self.read(errno, 4, NOWHERE), self.f.var(1)
            self.remark(PREFER, value=kept)
            self.write(errno, self.f.ite(kept, old, self.f.var(32, (1, 4095))), NOWHERE)

    def fb_is_constant(self, value: Term) -> bool:
        return self.state.simplest(value).op == "const"

    def fb_result_used(self) -> bool:
        return self.result_used

    def fb_program_uses(self, name: Term) -> bool:
        return self._text(name) in self.code.named or self._text(name) in self.code.program.globals

    def fb_allocate(self, size: Term, zeroed: Term) -> Term:
        block = self.new_block("heap", "an allocation", size)
        self.state.put(block, self.zeroed() if zeroed.lo else self.arbitrary())
        if not zeroed.lo:
            self.note_junk()
        self.state.put(Freed(block), self.f.false)
        block.allocated, block.alignment = True, 8  # what every allocator gives, whatever the size
        return self.pointer_to(block)

    def fb_allocate_on_stack(self, size: Term) -> Term:
        pointer = self.fb_allocate(size, self.zero)
        block = self.blocks[pointer.name]
        block.allocated = False
        next(frame for frame in reversed(self.frames) if not frame.library).keys[block] = None
        return pointer

    def fb_allocation_fails(self) -> Term:
        fails = self.f.var(1)
        self.remark(ALLOCATION, value=fails)
        self.remark(PREFER, value=self.f.not_(fails))
        return self.f.number(fails, 8)

    def fb_release(self, pointer: Term) -> None:
        f = self.f
        self.frees += 1
        for target in self.live_targets(pointer):
            block, elsewhere = target.block, f.not_(target.condition)
            if block is None or block.kind == "input":
                self.trace.released.update([block] if block else [])
                if not target.null:
                    self.freed_blindly = True
                    self.remark(UNCHECKED, "freeing memory that a caller supplies")
                continue
            start = f.eq(target.offset, self.zero) if block.allocated else f.false
            self.require(f.or_(elsewhere, start), "invalid-free", NOWHERE, writes=True)
            self.require(f.or_(elsewhere, f.not_(self.is_freed(block))), "double-free", NOWHERE, writes=True)
            self.state.put(Freed(block), f.or_(target.condition, self.is_freed(block)))

    def fb_room(self, pointer: Term) -> Term:
        return self.choose(
            self.live_targets(pointer),
            lambda t: (
                self.f.sub(t.block.size, t.offset) if t.block and t.block.size else self.f.var(self.width, (0, 1 << 30))
            ),
        )

    def fb_copy(self, to: Term, origin: Term, length: Term) -> None:
        self.paste(to, length, self.snapshot(origin, length, NOWHERE), NOWHERE)

    def fb_overlap(self, to: Term, written: Term, origin: Term, read: Term) -> Term:
        f, overlap = self.f, self.f.false
        for x, y in itertools.product(self.live_targets(to), self.live_targets(origin)):
            if x.block and x.block is y.block:
                ahead = f.sub(x.offset, y.offset)
                meet = f.and_(f.slt(ahead, read), f.slt(f.sub(self.zero, ahead), written))
                if (
                    written is read
                    and read.op == "const"
                    and read.lo > 0
                    and not (ahead.step % read.lo or ahead.residue % read.lo)
                ):
                    meet = f.eq(ahead, self.zero)  # two elements of an array
                overlap = f.or_(overlap, f.all((x.condition, y.condition, meet, f.nonzero(written), f.nonzero(read))))
        return f.number(self.state.decide(overlap), 8)

    def fb_fill(self, to: Term, byte: Term, length: Term) -> None:
        self.paste(to, length, Aggregate(Contents(Filled(byte)), self.zero), NOWHERE)

    def fb_scramble(self, to: Term, length: Term) -> None:
        self.paste(to, length, Aggregate(self.arbitrary(), self.zero), NOWHERE)

    def fb_scramble_reachable(self, pointer: Term) -> None:
        # The pointers among a model's variadic arguments have not escaped yet.
        blocks = [target.block for target in self.live_targets(pointer)]
        held = [cell for block in blocks if block for cell in self.contents(block).cells.values()]
        if not all(block and block.size is self.zero for block in blocks):
            self._disturb([pointer, *held], False)

    def fb_escape(self, pointer: Term) -> None:
        self.escape(pointer)

    def fb_double_bits(self, value: Term) -> Term:
        return value

    def fb_double_from_bits(self, bits: Term) -> Term:
        return bits

    def fb_fold_math(self, function: Term, x: Term, y: Term) -> Term:
        name = self._text(function)
        result = math.nan
        if x.op == "const" and y.op == "const":
            operands = [
                to_float(term.lo, 64) for term in ((x, y) if name in ("pow", "fmod", "atan2", "hypot") else (x,))
            ]
            try:
                result = getattr(math, name)(*operands)
            except (ValueError, OverflowError):
                result = math.nan
        return self.f.const(from_float(result, 64), 64)

    def fb_variadic(self) -> Term | None:
        pointer = self.frames[-1].variadic
        if pointer and self.blocks[pointer.name].size is None:
            self.approximate(Cause.VARIADIC)
        return pointer


# By their names in `libc/intrinsics.h`, after `__fb_`. `call_graph.PURE_INTRINSICS` lists those without effects.
INTRINSICS: dict[str, Callable[..., Term | bool | None]] = {
    "any": Intrinsics.fb_any,
    "any_double": Intrinsics.fb_any_double,
    "any_float": Intrinsics.fb_any_float,
    "truthy": Intrinsics.fb_truthy,
    "assume": Intrinsics.fb_assume,
    "prefer": Intrinsics.fb_prefer,
    "faithful": Intrinsics.fb_faithful,
    "require": Intrinsics.fb_require,
    "require_silently": Intrinsics.fb_require_silently,
    "halt": Intrinsics.fb_halt,
    "unsupported": Intrinsics.fb_unsupported,
    "inexact": Intrinsics.fb_inexact,
    "unchecked": Intrinsics.fb_unchecked,
    "cut_short": Intrinsics.fb_cut_short,
    "reach": Intrinsics.fb_reach,
    "hide": Intrinsics.fb_hide,
    "yield": Intrinsics.fb_yield,
    "is_pure": Intrinsics.fb_is_pure,
    "set_errno": Intrinsics.fb_set_errno,
    "may_set_errno": Intrinsics.fb_may_set_errno,
    "is_constant": Intrinsics.fb_is_constant,
    "result_used": Intrinsics.fb_result_used,
    "program_uses": Intrinsics.fb_program_uses,
    "allocate": Intrinsics.fb_allocate,
    "allocate_on_stack": Intrinsics.fb_allocate_on_stack,
    "allocation_fails": Intrinsics.fb_allocation_fails,
    "release": Intrinsics.fb_release,
    "room": Intrinsics.fb_room,
    "copy": Intrinsics.fb_copy,
    "overlap": Intrinsics.fb_overlap,
    "fill": Intrinsics.fb_fill,
    "scramble": Intrinsics.fb_scramble,
    "scramble_reachable": Intrinsics.fb_scramble_reachable,
    "escape": Intrinsics.fb_escape,
    "double_bits": Intrinsics.fb_double_bits,
    "double_from_bits": Intrinsics.fb_double_from_bits,
    "fold_math": Intrinsics.fb_fold_math,
    "variadic": Intrinsics.fb_variadic,
    "matches": Strings.fb_matches,
    "match": Strings.fb_match,
    "decimal": Strings.fb_decimal,
    "in_set": Strings.fb_in_set,
    "scramble_within": Strings.fb_scramble_within,
    "touch": Strings.fb_touch,
    "find": Strings.fb_find,
    "span": Strings.fb_span,
    "span_of": Strings.fb_span_of,
    "input_from": Spelling.fb_input_from,
    "input_byte": Spelling.fb_input_byte,
    "input_text": Spelling.fb_input_text,
    "input_signed": Spelling.fb_input_signed,
    "input_unsigned": Spelling.fb_input_unsigned,
    "input_double": Spelling.fb_input_double,
    "input_space": Spelling.fb_input_space,
    "input_stop": Spelling.fb_input_stop,
    "input_unread": Spelling.fb_input_unread,
    "input_end": Spelling.fb_input_end,
}


def _call_of(name: str) -> ir.Call:
    void = ir.Type("void", 0)
    return ir.Call(void, ir.FunctionAddress(void, name), (), NOWHERE)
