"""From a checker's values to the input that should make the real program do the same."""

import math
from collections.abc import Callable

from bot.verify.formula.model import Model
from bot.verify.formula.terms import Term, to_float, unsigned
from bot.verify.native.runs import Input
from bot.verify.symbolic.contents import Contents
from bot.verify.symbolic.trace import Remark, Trace
from bot.verify.symbolic.values import Aggregate

_LONGEST_TEXT = 4096


def input_for(trace: Trace, model: Model) -> Input:
    stdin = b"".join(spelled(trace, model.__getitem__, read) for read in trace.remarks("input") if model[read.guard])
    allocations = [each for each in trace.remarks("allocation") if model[each.guard]]
    failed = next((number for number, each in enumerate(allocations, 1) if each.value and model[each.value]), None)
    argv: tuple[bytes, ...] = ()
    if trace.argv:
        count, texts = trace.argv
        argv = tuple(_text(trace, model.__getitem__, text, 0, 64).split(b"\0")[0] for text in texts[1 : model[count]])
        argv += (b"x",) * min(model[count] - len(texts), 100)
    return Input(stdin, argv, failed)


def spelled(trace: Trace, value_of: Callable[[Term], int], read: Remark) -> bytes:
    assert isinstance(read.value, Term)
    value = value_of(read.value)
    if isinstance(read.detail, Aggregate):
        return _text(trace, value_of, read.detail.contents, value_of(read.detail.offset), value)
    if read.detail == "byte":
        return bytes([value & 255])
    if read.detail == "double":
        number = to_float(value, 64)
        return ("-nan" if math.isnan(number) and value < 0 else repr(number).removesuffix(".0")).encode()
    if read.detail == "signed":
        return str(value).encode()
    return format(unsigned(value, 64), {"octal": "o", "hex": "x"}.get(str(read.detail), "d")).encode()


def _text(trace: Trace, value_of: Callable[[Term], int], contents: Contents, start: int, length: int) -> bytes:
    f, width = trace.f, trace.width
    places = range(start, start + min(length, _LONGEST_TEXT))
    return bytes(value_of(contents.read(f, f.const(at, width), 1, (at, at))) & 255 for at in places)
