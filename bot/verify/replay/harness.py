"""Writes the arguments that a checker chose as a small C test. It follows the file, and needs no header."""

import math
import re
from collections.abc import Mapping

from bot.c import ir
from bot.c.syntax.identifiers import identifiers
from bot.verify.formula.model import Model
from bot.verify.formula.terms import Term, to_float, unsigned, wrap
from bot.verify.symbolic.contents import Arbitrary, Contents
from bot.verify.symbolic.remarks import LOOSE, Access, Approximation, Cause, Remark
from bot.verify.symbolic.trace import Argument, Trace
from bot.verify.symbolic.values import Block

_LARGEST = 1 << 16  # bytes in one object
_BYTE = ir.Type("int", 1, "unsigned char")


class _CannotWrite(Exception):
    pass


def write_test(program: ir.Program, trace: Trace, model: Model, until: int, sizes: Mapping[Block, int]) -> str | None:
    """Each object is as large as `sizes` says, or else just large enough for what the run does up to step `until`."""
    if any(each.detail == Approximation(Cause.VARIADIC) and model[each.guard] for each in trace.remarks(LOOSE)):
        return None  # the checker chose bytes, and we do not know their types
    try:
        return _Test(program, trace, model, until, sizes).text()
    except _CannotWrite:
        return None


def globals_set(program: ir.Program, trace: Trace) -> list[Argument]:
    """The invented globals that a test can set, as any caller could. It leaves the others as they start."""
    declared = ((each, program.globals.get(each.name)) for each in trace.globals)
    public = [(each, v.c_name) for each, v in declared if v and not (v.static or v.system or v.initializer is None)]
    visible = identifiers(program.units[0].text) if public else set()
    return [each for each, name in public if name in visible]


class _Test:
    def __init__(self, program: ir.Program, trace: Trace, model: Model, until: int, sizes: Mapping[Block, int]) -> None:
        self.program, self.trace, self.model, self.sizes = program, trace, model, sizes
        self.lines: list[str] = []
        self.taken = {each.c_name for each in program.functions.values()} | {
            each.c_name for each in program.globals.values()
        }
        self.needs_callback = False
        self.extents: dict[Block, tuple[int, int]] = {}
        for remark in (step for step in trace.steps[: until + 3] if isinstance(step, Remark)):
            access = remark.detail
            if isinstance(access, Access) and remark.value and model[remark.guard] and model[remark.value]:
                lo, hi = self.extents.get(access.block, (0, 0))
                self.extents[access.block] = (
                    min(lo, model[access.offset]),
                    max(hi, model[access.offset] + model[access.length]),
                )

    def text(self) -> str:
        for variable in globals_set(self.program, self.trace):
            array, name = array_of(variable.value), self.program.globals[variable.name].c_name
            if all(chosen != array for chosen, _, _ in self.model.arrays):
                continue  # the run does not read it
            value = self._value(variable.type, array, 0, name)
            if value.startswith("{"):
                self.lines.append(f"__builtin_memcpy(&{name}, &(__typeof__({name})){value}, sizeof {name});")
            else:
                self.lines.append(f"{name} = {value};")
        arguments = [self._argument(each.name, each.type, each.value) for each in self.trace.arguments]
        call = f"{self.program.functions[self.trace.entry].c_name}({', '.join(arguments)});"
        callback = "static long test_callback() { return 0; }\n\n" if self.needs_callback else ""
        return (
            callback
            + "int main(void)\n{\n"
            + "".join(f"    {line}\n" for line in (*self.lines, call, "return 0;"))
            + "}\n"
        )

    def _argument(self, name: str, type: ir.Type, value: Term | Contents) -> str:
        if isinstance(value, Contents):
            return f"({_spelled(type)}){self._value(type, array_of(value), 0, name)}"
        return self._pointer(type, value, name) if type.kind == "pointer" else _number(type, self.model[value])

    def _bytes(self, array: int, offset: int, size: int) -> int:
        exact = self.model.arrays.get((array, offset, size * 8))
        if exact is not None:
            return exact
        result = 0
        for index in range(size):
            for width in (1, 2, 4, 8):
                for start in range(offset + index - width + 1, offset + index + 1):
                    word = self.model.arrays.get((array, start, width * 8), 0)
                    result |= (word >> 8 * (offset + index - start) & 255) << 8 * index
        return wrap(result, size * 8)

    def _value(self, type: ir.Type, array: int, offset: int, name: str) -> str:
        if type.kind == "array" and type.target and type.target.size:
            return self._elements(type.target, array, offset, type.size // type.target.size, name)
        if type.kind == "record":
            return "{" + (", ".join(self._fields(type, array, offset)) or "0") + "}"
        if type.kind == "pointer":
            f = self.trace.f
            return self._pointer(type, f.select(array, f.const(offset, self.trace.width), self.trace.width), name)
        return _number(type, self._bytes(array, offset, type.size)) if type.kind in ("int", "bool", "float") else "0"

    def _fields(self, type: ir.Type, array: int, offset: int) -> list[str]:
        record, parts = self.program.records[type.record], list[str]()
        for field in record.fields:
            at = offset + field.offset
            if not field.name:
                parts += self._fields(field.type, array, at) if field.type.kind == "record" else []
                continue
            if field.bits:
                bits = unsigned(self._bytes(array, at, (sum(field.bits) + 7) // 8) >> field.bits[0], field.bits[1])
                value = str(wrap(bits, field.bits[1]) if field.type.signed else bits)
            else:
                value = self._value(field.type, array, at, field.name)
            if value not in ("0", "{0}", '""') and not (record.union and parts):
                parts.append(f".{field.name} = {value}")
        return parts

    def _elements(self, element: ir.Type, array: int, offset: int, count: int, name: str) -> str:
        touched = [
            start
            for named, start, _ in self.model.arrays
            if named == array and offset <= start < offset + count * element.size
        ]
        count = min(count, (max(touched, default=offset - 8) + 8 - offset) // element.size + 1)
        values = [self._value(element, array, offset + index * element.size, name) for index in range(count)]
        while values and values[-1] in ("0", "{0}"):
            values.pop()
        if element.size == 1 and element.kind == "int" and all(32 <= int(value) < 127 for value in values):
            return '"' + re.sub(r'["\\?]', r"\\\g<0>", "".join(chr(int(value)) for value in values)) + '"'
        return "{" + (", ".join(values) or "0") + "}"

    def _pointer(self, type: ir.Type, address: Term, name: str) -> str:
        block = self.trace.inputs.get(address)
        if block is None or not self.model[address]:
            return "0"
        target = type.target or _BYTE
        if target.kind == "function":
            self.needs_callback = True
            return "(void *)test_callback"
        lo, hi = self.extents.get(block, (0, 0))
        hi = self.sizes.get(block, max(hi, target.size, 1))
        if hi - lo > _LARGEST:
            raise _CannotWrite
        flexible = (
            target.kind == "record"
            and hi > target.size
            and any(f.type.size == 0 for f in self.program.records[target.record].fields)
        )
        element = (
            _BYTE
            if lo or not target.size or flexible or not re.fullmatch(r"[\w *]+", target.spelling) or hi == 0
            else target
        )
        count = max(-(-(hi - lo) // element.size), 1)
        values = self._elements(element, block.array, lo, count, name)
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        self.lines.append(f"{_spelled(element)} {name}[{count}] = {values};")
        if block in self.trace.released:
            name = f"__builtin_memcpy(__builtin_malloc(sizeof {name}), {name}, sizeof {name})"
        elif element is target and hi:
            return name
        return f"(void *)((char *){name} + {(hi == 0 and not lo) - lo})" if lo or hi == 0 else f"(void *){name}"


def array_of(value: Term | Contents) -> int:
    """The name of the array that holds the bytes of an invented struct or global."""
    assert isinstance(value, Contents) and isinstance(value.layer, Arbitrary)
    return value.layer.array


def _spelled(type: ir.Type) -> str:
    return type.spelling if type.kind == "pointer" else type.spelling.removeprefix("const ")


def _number(type: ir.Type, value: int) -> str:
    if type.kind == "float":
        number = to_float(value, type.size * 8)
        return (
            repr(number)
            if math.isfinite(number) and number
            else "0"
            if value == 0
            else {"nan": "(0.0 / 0.0)", "inf": "(1.0 / 0.0)", "-inf": "(-1.0 / 0.0)"}.get(repr(number), "-0.0")
        )
    if type.signed:
        return f"({value + 1} - 1)" if value == -(1 << 63) else str(value)
    value = unsigned(value, type.size * 8)
    return f"{value}u" if value >> 31 else str(value)
