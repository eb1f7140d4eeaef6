"""A report's steps as C statements: the same calls, on buffers of the same sizes, in the same order."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from bot.scenarios.api import names
from bot.scenarios.api.callbacks import declaration
from bot.scenarios.api.declarations import CType
from bot.scenarios.api.operations import TEXT, Api, FieldKind, Flag, Operation, Role, Slot, Stub
from bot.scenarios.fuzzing.reports import Argument, Report, Seen, SeenKind, Step, Where
from bot.scenarios.replay import literals

FAILING = "factbot_failing"  # counts down to the allocation that fails

_AS_IT_IS = 2  # as in runtime/files.h
_ZERO_MEMBER = re.compile(r"\.[\w.]+ = (?:0|NULL|0\.0)(?:, |(?=\}$))")


@dataclass(frozen=True)
class Display:
    """How to print one thing that a caller can see."""

    subject: str
    statement: str


@dataclass(frozen=True)
class _Variable:
    name: str
    is_struct: bool  # rather than a pointer
    type: int
    ctype: CType


class Script:
    def __init__(self, api: Api, report: Report, taken: Collection[str], watched: Collection[Seen] = ()) -> None:
        """`taken` are the names that the headers use. `watched` is what to print after the last step."""
        self._api, self._report, self._taken = api, report, set(taken)
        self._objects: dict[int, _Variable] = {}
        self._buffers: dict[tuple[int, int], str] = {}
        self._stubs: dict[Stub, str] = {}
        self._watched, self._result = watched, ""
        self.calls: list[str] = []  # of each step; the last, if it is repeated
        self.statements: list[str] = []
        self.shown: list[str] = []  # the same for a reader
        for number, step in enumerate(report.steps):
            self._step(number, step)
        self.displays = [self._display(seen) for seen in watched]

    @property
    def callbacks(self) -> list[str]:
        shared = "device" if "device" not in self._taken else "the_device"
        texts = {text: None for stub, name in self._stubs.items() for text in stub.named(name, shared)}
        return [line for text in texts for line in text.splitlines()]

    def _add(self, statement: str, shown: str | None = None) -> None:
        self.statements.append(statement)
        self.shown += [statement] if shown is None else [shown] if shown else []

    def _name(self, *wishes: str) -> str:
        wishes = tuple(wish.lstrip("_") for wish in wishes if re.fullmatch(r"_*[A-Za-z]\w*", wish)) or ("value",)
        numbered = (f"{wishes[0]}{n}" for n in range(2, 1000))
        name = next(each for each in (wishes[0], wishes[0][0], *numbered) if each not in self._taken)
        self._taken.add(name)
        return name

    def _step(self, number: int, step: Step) -> None:
        operation = self._api.operations[step.operation]
        is_last = number == len(self._report.steps) - 1
        passed = [self._argument(number, step, place) for place in range(len(operation.parameters))]
        if step.failing:
            self._add(
                f"{FAILING} = {step.failing};",
                f"/* The {literals.ordinal(step.failing)} allocation in the next call fails. */",
            )
        is_needed = step.parts_ways or (is_last and any(seen.kind == SeenKind.RESULT for seen in self._watched))
        is_read = is_last and self._report.where == Where.IN_RESULT and self._report.kind != "uninitialised-read"
        looped = step.repeats - (is_needed or is_read)
        if step.repeats > 1:
            counter = "i" if "i" not in self._taken else self._name("i")
            call = self._call_text(operation, step, passed, counter if looped > 1 else 0)
            assigned = f"{self._objects[step.rebound].name} = " if step.rebound in self._objects else ""
            self._add(
                f"for (int {counter} = 0; {counter} < {looped}; {counter}++) " * (looped > 1) + f"{assigned}{call};"
            )
        self.calls.append(self._call_text(operation, step, passed, step.repeats - 1))
        if step.repeats == 1 or looped < step.repeats:
            self._single_call(number, step, is_needed or is_read, is_read)
        if step.failing:
            self._add(f"{FAILING} = 0;", "")
        if step.parts_ways and not is_last:
            is_pointer = operation.result.role == Role.POINTER_OUT
            self._add(
                f"if (!{self._result}) return;" if is_pointer else f"if ({self._result} != {step.result}) return;"
            )
        if is_read:
            slot = self._report.slot
            text = (
                self._result if slot == len(operation.parameters) else self._objects[step.arguments[slot].object].name
            )
            self._add(f"puts({text});")

    def _call_text(self, operation: Operation, step: Step, passed: list[str], turn: str | int) -> str:
        def counted(slot: Slot, argument: Argument, text: str) -> str:
            if not (step.counts_up and turn and slot.role == Role.INTEGER and Flag.CLOSED not in slot.flags):
                return text
            return (
                literals.number(slot, argument.value + turn)
                if isinstance(turn, int)
                else f"{text} + {turn}".removeprefix("0 + ")
            )

        call = operation.filled(
            [counted(*each) for each in zip(operation.parameters, step.arguments, passed, strict=False)]
        )
        return re.sub(r"\(&(\w+)\)->|\((\w+)\)->", lambda found: f"{found[1]}." if found[1] else f"{found[2]}->", call)

    def _single_call(self, number: int, step: Step, is_needed: bool, is_shown: bool) -> None:
        operation, call = self._api.operations[step.operation], self.calls[-1]
        result, made = operation.result, step.arguments[-1].object
        is_used = made >= 0 and any(
            each.object == made for later in self._report.steps[number + 1 :] for each in later.arguments
        )
        is_watched = any(seen.kind in (SeenKind.FIELD, SeenKind.TEXT) and seen.of == made for seen in self._watched)
        if step.rebound in self._objects:
            self._result = self._objects[step.rebound].name
            self._objects[made] = self._objects[step.rebound]
            self._add(f"{self._result} = {call};")
        elif is_used or is_watched or is_needed:
            self._result = self._declare(made, result, result.type) if made >= 0 else self._name("result")
            if not operation.function:
                call = _ZERO_MEMBER.sub("", call[call.index("{") :]).replace(", }", "}").replace("{}", "{0}")
            statement = f"{_declaration(result.type, self._result)} = {call};"
            self._add(statement, None if is_used or is_watched or is_shown or step.parts_ways else f"{call};")
        elif operation.function or result.role != Role.FRESH:
            self._add(f"{call};".replace("free((void *)", "free(" if self._is_plain_free(step) else "free((void *)"))

    def _is_plain_free(self, step: Step) -> bool:
        variable = self._objects.get(step.arguments[0].object)
        return bool(variable and variable.ctype.target and not variable.ctype.target.is_const)

    def _declare(self, number: int, slot: Slot, ctype: CType) -> str:
        """An object is named as the functions that take it name it."""
        steps = ((self._api.operations[step.operation], step) for step in self._report.steps)
        users = [
            own.name
            for operation, step in steps
            for own, each in zip(operation.parameters, step.arguments, strict=False)
            if each.object == number and operation.function and own.role != Role.BUFFER
        ]
        noun = [
            word
            for word in names.words(self._api.types[slot.makes].key)
            if word not in ("t", "s", "struct", "void", "unknown")
        ]
        name = self._name(*users, *noun[-1:], "result")
        self._objects[number] = _Variable(name, slot.role == Role.FRESH, slot.makes, ctype)
        return name

    def _argument(self, number: int, step: Step, place: int) -> str:
        slot, argument = self._api.operations[step.operation].parameters[place], step.arguments[place]
        to = slot.type.pointee
        if slot.role in (Role.INTEGER, Role.REAL) or (slot.role == Role.LENGTH and argument.is_odd):
            is_default = not argument.value and not self._api.operations[step.operation].function
            return "0" if is_default else literals.number(slot, argument.value)
        if argument.is_odd or slot.role == Role.NOTHING:
            return "NULL"
        if slot.role == Role.LENGTH:
            return str(step.arguments[slot.partner].count)
        if slot.role == Role.END:
            return f"{self._buffers.get((number, slot.partner), 'NULL')} + {step.arguments[slot.partner].count}"
        if variable := self._objects.get(argument.object):
            by_address = variable.is_struct if slot.role != Role.POINTER_OUT else True
            return (
                f"&{variable.name}"
                if by_address and to
                else f"*{variable.name}"
                if not (to or variable.is_struct)
                else variable.name
            )
        if slot.role == Role.BUFFER:
            return self._buffer(number, step, place)
        if slot.role in (Role.FRESH, Role.POINTER_OUT, Role.LENGTH_CELL):
            assert to is not None
            is_cell = slot.role == Role.LENGTH_CELL
            name = self._name(slot.name, "length") if is_cell else self._declare(argument.object, slot, to)
            first = (
                step.arguments[slot.partner].count if is_cell else "NULL" if slot.role == Role.POINTER_OUT else "{0}"
            )
            self._buffers[number, place] = name
            self._add(_declaration(to, name) + ("" if argument.is_blank else f" = {first}") + ";")
            return f"&{name}"
        if slot.role == Role.TEXTS:
            lines = argument.data.partition(b"\0")[0].split(b"\n")[: argument.count]
            name, is_const = self._name(slot.name, "texts"), bool(to and to.target and to.target.is_const)
            texts = [literals.string(line) if is_const else f"(char[]){{{literals.string(line)}}}" for line in lines]
            self._add(f"{'const ' * is_const}char *{name}[] = {{{', '.join([*texts, 'NULL'])}}};")
            return name
        return self._callback(slot.stub, argument) if slot.stub else self._file(number, slot, argument)

    def _buffer(self, number: int, step: Step, place: int) -> str:
        operation = self._api.operations[step.operation]
        slot, argument = operation.parameters[place], step.arguments[place]
        element = slot.type.pointee
        assert element is not None
        element = element.target if element.kind == "pointer" and element.target else element
        spelling, data, room = "char" if element.kind == "void" else element.plain, argument.data, argument.room
        has_end = slot.partner >= 0 and operation.parameters[slot.partner].role == Role.END
        start, length = literals.longest_run(data) if slot.size == 1 else (0, 0)
        is_long = length >= literals.LONG_RUN
        # The sanitizer guards the end of a literal, but not its start.
        is_underrun = self._report.where == Where.IN_ARGUMENT and self._report.offset < 0
        if Flag.READ_ONLY in slot.flags and not (has_end or is_long or is_underrun):
            # Only an overrun can tell a string from an array that has no terminator.
            is_exact = self._report.where == Where.IN_ARGUMENT or room > len(data) + 1
            if slot.size == 1 and (room == len(data) + 1 or not is_exact) and element.kind != "bool":
                return f"({slot.type.spelling})" * (
                    spelling != "char" and slot.type.kind == "pointer"
                ) + literals.string(data)
            if slot.size > 1 and data and step.repeats == 1 and room * slot.size == len(data):
                return f"({spelling}[]){{{', '.join(literals.elements(slot, data))}}}"
        name = self._buffers[number, place] = self._name(slot.name, "buffer")
        if (
            room == 1
            and Flag.UNSIZED in slot.flags
            and (slot.size > 1 or Flag.TEXTUAL not in slot.flags)
            and spelling != "char"
        ):
            self._add(f"{spelling} {name} = {(literals.elements(slot, data) or ['0'])[0]};")
            self._buffers[number, place] = f"&{name}"
        elif is_long:
            self._add(f"{spelling} {name}[{room}] = {literals.string(data[:start]) if start else '{0}'};")
            self._add(f"memset({name}{f' + {start}' * bool(start)}, {literals.character(data[start])}, {length});")
            if rest := data[start + length :]:
                self._add(f"memcpy({name} + {start + length}, {literals.string(rest)}, {len(rest)});")
        elif (
            slot.size == 1
            and (data or room == 1)
            and (spelling == "char" or (data.isascii() and data.decode().isprintable()))
        ):
            self._add(f"{spelling} {name}[{room if room != len(data) + 1 else ''}] = {literals.string(data)};")
        else:
            self._add(f"{spelling} {name}[{room}] = {{{', '.join(literals.elements(slot, data)) or '0'}}};")
        return self._buffers[number, place]

    def _callback(self, stub: Stub, argument: Argument) -> str:
        if stub not in self._stubs:
            self._stubs[stub] = self._name(stub.name if stub.name not in self._taken else f"my_{stub.name}")
        name = self._stubs[stub]
        is_set = any(f"{name}_result =" in statement for statement in self.statements)
        if stub.has_result and (argument.value or is_set):
            self._add(f"{name}_result = {argument.value};")
        if stub.has_input:
            self._add(f"{name}_input = {literals.string(argument.data)}, {name}_left = {len(argument.data)};")
        return name

    def _file(self, number: int, slot: Slot, argument: Argument) -> str:
        path = f'"file{argument.value & 1}"'
        if (
            argument.data
            or not argument.value & _AS_IT_IS
            or (slot.role != Role.PATH and not any(path in statement for statement in self.statements))
        ):
            self._add(f"write_file({path}, {literals.string(argument.data)}, {len(argument.data)});")
        return (
            path
            if slot.role == Role.PATH
            else f'fopen({path}, "r+")'
            if slot.role == Role.STREAM
            else f"open({path}, O_RDWR)"
        )

    def _display(self, seen: Seen) -> Display:
        last = self._report.steps[-1]
        operation = self._api.operations[last.operation]
        if seen.kind == SeenKind.OUTPUT:
            return Display("the output", "")
        if seen.kind == SeenKind.FILE:
            return Display(f'the file "file{seen.of}"', f'factbot_file("file{seen.of}");')
        if seen.kind == SeenKind.BUFFER:
            name = self._buffers[seen.of, seen.part]
            slot = self._api.operations[self._report.steps[seen.of].operation].parameters[seen.part]
            assert slot.type.pointee is not None
            if name.startswith("&") or slot.role == Role.LENGTH_CELL:
                return Display(name.lstrip("&"), _print_number(slot.type.pointee, name.lstrip("&")))
            room = self._report.steps[seen.of].arguments[seen.part].room
            count = max(min(seen.extent, room), 1)
            if slot.size == 1:
                return Display(name, f"factbot_bytes({name}, {count}, {int(Flag.TEXTUAL in slot.flags)});")
            each = _print_number(slot.type.pointee, f"{name}[i]")
            return Display(name, f'for (int i = 0; i < {count}; i++) printf(i ? ", " : "{{"), {each} putchar(\'}}\');')
        if seen.kind in (SeenKind.FIELD, SeenKind.TEXT):
            variable = self._objects[seen.of]
            if seen.kind == SeenKind.TEXT:
                return Display(variable.name, f"factbot_bytes({variable.name}, -1, 1);")
            member = self._api.types[variable.type].fields[seen.part]
            path = f"{variable.name}{'.' if variable.is_struct else '->'}{member.path}"
            limit = f"sizeof {path}" if member.kind == FieldKind.ARRAY else "-1"
            return Display(
                path,
                _print_number(member.type, path)
                if member.kind == FieldKind.NUMBER
                else f"factbot_bytes({path}, {limit}, 1);",
            )
        slot = operation.slots[seen.of]
        name = self._result if seen.kind == SeenKind.RESULT else self._objects[last.arguments[seen.of].object].name
        subject = self.calls[-1] if seen.kind == SeenKind.RESULT else name
        if slot.role != Role.POINTER_OUT:
            return Display(subject, _print_number(slot.type, name))
        if cell := self._buffers.get((len(self._report.steps) - 1, slot.partner)):
            return Display(subject, f"factbot_bytes({name}, {name} ? {cell.lstrip('&')} * {slot.size} : 0, 0);")
        is_text = self._api.types[slot.makes].is_text or slot.makes == TEXT
        return Display(
            subject, f"factbot_bytes({name}, -1, 1);" if is_text else f'printf({name} ? "not NULL" : "NULL");'
        )


def _declaration(ctype: CType, name: str) -> str:
    return declaration(CType(ctype.kind, ctype.plain, ctype.canonical), name)


def _print_number(ctype: CType, value: str) -> str:
    if ctype.kind == "real":
        return f'printf("%.{17 if ctype.size > 4 else 9}g", (double){value});'
    return (
        f'printf("%lld", (long long){value});' if ctype.is_signed else f'printf("%llu", (unsigned long long){value});'
    )
