"""Reading signatures: which types are the library's objects, and what each function does with its parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from bot.scenarios.api import names
from bot.scenarios.api.buffers import buffer_slot, is_size_type, number_slot, paired
from bot.scenarios.api.callbacks import callback_slot
from bot.scenarios.api.declarations import CType, Declarations, Function, Variable
from bot.scenarios.api.operations import MEMORY, NO_RESULT, TEXT, UNKNOWN, Flag, Operation, Role, Slot
from bot.scenarios.api.usage import Usage, number_value, string_value

MAX_FORMATS = 24
MAX_STRUCT_BYTES = 1 << 20

_STREAM = "struct _IO_FILE"
_PRINTS = names.Vocabulary("fmt format log", "printf fmt")


class Roles:
    def __init__(
        self,
        declarations: Declarations,
        functions: Sequence[Function],
        usage: Usage,
        constants: Mapping[str, int],
        opens_files: Callable[[str], bool],
    ) -> None:
        self.declarations, self.functions, self.usage, self.opens_files = declarations, functions, usage, opens_files
        self.constants = {
            **constants,
            **{name: value for each in declarations.enums.values() for name, value in each.items()},
        }
        self.keys = ["text", "memory", "unknown"]  # of the object types, by their numbers
        self.spellings: dict[str, CType] = {}  # of those that are structs

    def number_of(self, key: str) -> int:
        if key not in self.keys:
            self.keys.append(key)
        return self.keys.index(key)

    @cached_property
    def handles(self) -> dict[str, CType]:
        """Typedefs of `char *` or `void *` that one function returns and another takes first."""
        returned = {each.result.aliases[0]: each.result for each in self.functions if each.result.aliases}
        taken = {alias for each in self.functions for first in each.parameters[:1] for alias in first.type.aliases}
        return {
            alias: ctype
            for alias, ctype in returned.items()
            if alias in taken and ctype.pointee and ctype.pointee.is_byte
        }

    @cached_property
    def _untyped_handles(self) -> set[str]:
        """`void *map_iter(map *)` makes what a parameter called `iter` takes."""
        taken = {
            each.name for function in self.functions for each in function.parameters if each.type.canonical == "void *"
        }
        makers = (each.name for each in self.functions if each.result.canonical == "void *")
        handles = {
            word for name in makers for word in names.words(name) if word in taken and not names.CONTEXT.in_(word)
        }
        return handles - {
            "data",
            "value",
            "key",
            "item",
            "ptr",
        }

    @cached_property
    def _untyped_objects(self) -> dict[str, str]:
        """`void *pool_new(void)` makes what `pool_free(void *p)` takes, and so what every other first `p` does."""
        found: dict[str, str] = {}
        for destructor in (
            each for each in self.functions if names.DESTROYS.ends(each.name) and len(each.parameters) == 1
        ):
            name, prefix = destructor.parameters[0].name, names.words(destructor.name)[:-1]
            makers = [
                each.name
                for each in self.functions
                if each.result.canonical == "void *" and prefix and names.words(each.name)[: len(prefix)] == prefix
                if names.MAKES.in_(each.name)
            ]
            if destructor.parameters[0].type.canonical == "void *" and name and makers:
                found |= dict.fromkeys([name, *makers], f"void *{name}")
        return found

    def key_of(self, ctype: CType, name: str = "") -> str | None:
        """Of the object that a value of this type is, or points to."""
        if ctype.aliases and ctype.aliases[0] in self.handles:
            return ctype.aliases[0]
        if ctype.canonical == "void *":
            return self._untyped_objects.get(name) or next(
                (f"void *{word}" for word in names.words(name) if word in self._untyped_handles), None
            )
        record = ctype.pointee or ctype
        if record.kind != "record" or record.canonical == _STREAM:
            return None
        if "(" not in record.spelling and (record.aliases or record.canonical not in self.spellings):
            self.spellings[record.canonical] = record
        return record.canonical

    def is_complete(self, key: str) -> bool:
        record = self.declarations.records.get(key)
        return (
            record is not None
            and 0 < record.size <= MAX_STRUCT_BYTES
            and key in self.spellings
            and "va_list" not in key
        )

    @cached_property
    def constructed(self) -> set[str | None]:
        """The types that some function returns a pointer to, without being given one."""
        return {
            self.key_of(pointer)
            for each in self.functions
            for pointer in (each.result, *filter(None, (p.type.pointee for p in each.parameters)))
            if pointer.kind == "pointer" and pointer.target and not pointer.target.is_const
            if all(self.key_of(p.type) is None or names.CONSTRUCTS.ends(each.name) for p in each.parameters)
        }

    @cached_property
    def initialised(self) -> set[str | None]:
        subjects = (self._subject(each) for each in self.functions if _initialises(each.name))
        return {self.key_of(subject.type) for subject in subjects if subject}

    @cached_property
    def opened(self) -> set[str | None]:
        subjects = (self._subject(each) for each in self.functions if names.MAY_INITIALISE.in_(each.name))
        return {self.key_of(subject.type) for subject in subjects if subject}

    @cached_property
    def _mounted(self) -> set[str | None]:
        subjects = (self._subject(each) for each in self.functions if names.words(each.name)[-1:] == ("mount",))
        return {self.key_of(subject.type) for subject in subjects if subject}

    def _subject(self, function: Function) -> Variable | None:
        """The struct that a function is named after, or else its first."""

        def likeness(parameter: Variable) -> int:
            record = parameter.type.pointee
            own = (
                {word for each in (record.spelling, parameter.name) for word in names.words(each)} if record else set()
            )
            return len(own & set(names.words(function.name)))

        structs = [
            each
            for each in function.parameters
            if (to := each.type.pointee) and to.kind == "record" and not to.is_const
        ]
        return max((each for each in structs if self.key_of(each.type)), key=likeness, default=None)

    def _is_fresh(self, function: Function, parameter: Variable, key: str) -> bool:
        record = parameter.type.pointee
        if not self.is_complete(key) or record is None or record.is_const:
            return False
        is_subject = parameter is self._subject(function)
        if is_subject and _initialises(function.name):
            return True
        if key in self.constructed:
            return False
        if is_subject and key not in self.initialised and names.MAY_INITIALISE.in_(function.name):
            return True
        is_first = parameter is next(each for each in function.parameters if self.key_of(each.type))
        is_result = names.OUTPUT.in_(parameter.name) or set(names.words(parameter.name)) & {"error", "err", "info"}
        if is_result and (key not in self.initialised or not is_first):
            return True
        if is_first and (key in self.initialised or parameter is function.parameters[0]):
            return False
        return names.FILLS.in_(function.name) and not (is_subject and key in self.initialised | self.opened)

    def slot(self, variable: Variable, siblings: Sequence[Variable], function: Function | None = None) -> Slot:
        """For a parameter, or without `function` for a member that a caller sets."""
        ctype, name, to = variable.type, variable.name, variable.type.pointee
        if key := self.key_of(ctype, name):
            if (
                function
                and names.FORMATS.ends(function.name)
                and variable is self._subject(function)
                and key in self._mounted
            ):
                return Slot(Role.FRESH, name, ctype, makes=self.number_of(f"{key}#scratch"))  # it is mounted afterwards
            if function and self._is_fresh(function, variable, key):
                return Slot(Role.FRESH, name, ctype, self._blankness(function, key), makes=self.number_of(key))
            is_const = ctype.is_const if key in self.handles else to and to.is_const
            flags = Flag.READ_ONLY | Flag.BY_VALUE if to is None else Flag.READ_ONLY if is_const else Flag(0)
            return Slot(Role.OBJECT, name, ctype, flags, accepts=frozenset([self.number_of(key)]))
        if ctype.is_number:
            is_named_so = function is not None and function.name.endswith("fd") and name in ("input", "output")
            if (names.DESCRIPTOR.ends(name) or is_named_so) and ctype.canonical == "int":
                return Slot(Role.DESCRIPTOR, name, ctype, Flag.TEXTUAL)
            return self._with_enumerators(number_slot(variable))
        if to is None or to.kind in ("other", "array") or (to.size > 8 and to.kind != "record"):
            return Slot(Role.NOTHING, name, ctype)
        if to.kind == "function":
            return callback_slot(variable, siblings)
        if to.kind == "record":
            return Slot(Role.STREAM, name, ctype, Flag.TEXTUAL)
        if to.kind == "pointer":
            return self._indirect(variable, to, function)
        if function and to.canonical == "char" and names.PATH.ends(name) and self.opens_files(function.name):
            return Slot(Role.PATH, name, ctype, Flag.TEXTUAL)
        return buffer_slot(variable, function.name if function else "")

    def _blankness(self, function: Function, key: str) -> Flag:
        """Callers clear a struct first if it has members for them to set."""
        fields = self.declarations.records[key].fields
        has_settings = any(each.name in self.usage.assigned or "alloc" in each.name for each in fields)
        return Flag.BLANK if _initialises(function.name) and not has_settings and not self.is_set_up(key) else Flag(0)

    def is_set_up(self, key: str) -> bool:
        return self.usage.sets_up({key, self.spellings[key].plain})

    def _indirect(self, variable: Variable, pointer: CType, function: Function | None) -> Slot:
        name, ctype = variable.name, variable.type
        is_text = pointer.target is not None and pointer.target.canonical == "char" and not self.key_of(pointer)
        is_list = (
            ctype.kind == "array"
            or pointer.is_const
            or name == "argv"
            or (name.endswith("s") and len(name) > 3 and name != "pos")
        )
        if is_text and is_list:
            return Slot(Role.TEXTS, name, ctype, Flag.TEXTUAL | Flag.READ_ONLY)
        if function is None or pointer.target is None or pointer.target.kind in ("function", "other") or is_list:
            return Slot(Role.NOTHING, name, ctype)
        is_first = variable is function.parameters[0]
        if (
            pointer.target.is_byte
            and not self.key_of(pointer)
            and is_first
            and names.CURSOR.ends(name)
            and pointer.target.is_const
        ):
            return replace(buffer_slot(replace(variable, type=pointer), function.name), type=ctype)
        slot = replace(self._pointer(pointer, name), type=ctype)
        if is_first and slot.makes > UNKNOWN and not names.CONSTRUCTS.in_(function.name):
            return replace(slot, flags=Flag.UPDATED, accepts=frozenset([slot.makes]))
        return slot

    def _pointer(self, ctype: CType, name: str) -> Slot:
        to = ctype.target
        assert to is not None
        key = self.key_of(ctype, name)
        plain = TEXT if to.canonical == "char" else MEMORY if to.is_number else UNKNOWN
        return Slot(Role.POINTER_OUT, name, ctype, size=max(to.size, 1), makes=self.number_of(key) if key else plain)

    def _with_enumerators(self, slot: Slot) -> Slot:
        enumerators = self.declarations.enums.get(slot.type.canonical) if slot.type.kind == "enum" else None
        if not enumerators:
            return slot
        counts = names.Vocabulary("count max last end num")
        last = list(enumerators)[-1]
        named = {
            value: name for name, value in reversed([*enumerators.items()]) if name != last or not counts.ends(name)
        }
        return replace(
            slot,
            flags=Flag.SIGNED | Flag.CLOSED | Flag.ENUMERATED,
            values=tuple(sorted(named or [0], key=abs)),
            names=named,
        )

    def with_examples(self, slot: Slot, written: Sequence[str]) -> Slot:
        """Adds the values that the project itself passes."""
        if slot.role == Role.INTEGER and Flag.CLOSED not in slot.flags:
            values = {
                value: each
                for each in written
                if (value := number_value(each, self.constants)) is not None and abs(value) < 1 << 63
            }
            named = {value: each for value, each in values.items() if each in self.constants}
            return replace(slot, values=tuple(values), names=named)
        if slot.role == Role.BUFFER and slot.size == 1:
            return replace(slot, texts=(*slot.texts, *filter(None, map(string_value, written))))
        return slot

    def _with_null(self, slot: Slot, function: str, position: int) -> Slot:
        """What the project's own callers often leave out is optional."""
        passed = [call[position] for call in self.usage.calls.get(function, ()) if position < len(call)]
        is_optional = 2 * sum(each in ("NULL", "0") for each in passed) > len(passed) and position > 0
        may_be_null = slot.type.pointee is not None and slot.partner < 0
        return replace(slot, flags=slot.flags | Flag.NULLABLE) if is_optional and may_be_null else slot

    def _result(self, function: Function, parameters: Sequence[Slot]) -> Slot:
        ctype = function.result
        if ctype.is_number:
            slot = self._with_enumerators(number_slot(Variable("", ctype)))
            slot = replace(slot, flags=slot.flags & Flag.SIGNED | (Flag.COUNTING if is_size_type(ctype) else Flag(0)))
            if names.CAPACITY.in_(function.name.removeprefix(self._prefix(function))) and len(parameters) <= 1:
                return replace(slot, flags=slot.flags | Flag.PRIVATE)
            good = [value for value, name in slot.names.items() if names.SUCCESS.ends(name)]
            if ctype.kind == "bool" or good:
                return replace(slot, flags=slot.flags | Flag.STATUS, values=(*good, 1)[:1])
            return slot
        if ctype.kind == "record" and (key := self.key_of(ctype)) and self.is_complete(key):
            return Slot(Role.FRESH, "", ctype, makes=self.number_of(key))
        if ctype.kind == "pointer" and ctype.target and ctype.target.kind not in ("function", "other"):
            return replace(self._pointer(ctype, function.name), name="")
        return replace(NO_RESULT, type=ctype)

    def _prefix(self, function: Function) -> str:
        """`alloc_count` of a library called `alloc` is no capacity."""
        head = function.name.partition("_")[0]
        return head if head != function.name and sum(each.name.startswith(head) for each in self.functions) > 1 else ""

    def operations(self, function: Function) -> list[Operation]:
        """Several for a variadic function, and none for one that we cannot call properly."""
        slots = paired([self.slot(each, function.parameters, function) for each in function.parameters])
        slots = [self.with_examples(slot, self.usage.arguments(function.name, n)) for n, slot in enumerate(slots)]
        if any(
            "va_list" in slot.type.canonical or (slot.role == Role.NOTHING and not slot.type.pointee) for slot in slots
        ):
            return []
        slots = [self._with_null(slot, function.name, n) for n, slot in enumerate(slots)]
        slots = _with_counted_results([*_with_single_structs(slots), self._result(function, slots)])
        if (destroyed := _destroyed(function, slots[:-1])) is not None:
            slots[destroyed] = replace(
                slots[destroyed], flags=slots[destroyed].flags & ~Flag.READ_ONLY | Flag.DESTROYED
            )
        passed = [_passed(slot, f"@{n}@") for n, slot in enumerate(slots[:-1])]
        operation = Operation(function.name, f"{function.name}({', '.join(passed)})", tuple(slots[:-1]), slots[-1])
        return self._with_formats(operation) if function.is_variadic else [operation]

    def _with_formats(self, operation: Operation) -> list[Operation]:
        """What follows a format must match it, so the formats are fixed: two of printf's, or the project's own."""
        *fixed, last = operation.parameters
        if Flag.TERMINATED | Flag.TEXTUAL not in last.flags:
            return []
        place = len(fixed)

        def variant(ending: str, *added: Slot) -> Operation:
            return replace(
                operation, template=operation.template.replace(f"@{place}@", ending), parameters=(*fixed, *added)
            )

        number = Slot(Role.INTEGER, "number", CType("integer", "int", "int", 4, is_signed=True), Flag.SIGNED, 4)
        found = [variant(f'"%s", @{place}@', replace(last, name="text", texts=())), variant(f'"%i", @{place}@', number)]
        found = found if _PRINTS.in_(operation.function) or "print" in operation.function else []
        calls = (call[place:] for call in self.usage.calls.get(operation.function, ()) if len(call) > place + 1)
        constant = {
            ", ".join(call): None for call in calls if string_value(call[0]) is not None and all(map(_is_literal, call))
        }
        endings = [each for each in constant if "@" not in each and "\n" not in each]
        return found + [variant(each) for each in endings[:: len(endings) // MAX_FORMATS + 1]]


def _initialises(function: str) -> bool:
    return names.INITIALISES.in_(function) and not names.DESTROYS.ends(function) and "reinit" not in function.lower()


def _is_literal(written: str) -> bool:
    is_real = written.replace(".", "", 1).lstrip("-").isdigit()
    return written == "NULL" or is_real or string_value(written) is not None or number_value(written, {}) is not None


def _passed(slot: Slot, argument: str) -> str:
    """A cursor into a buffer is passed by its address."""
    to = slot.type.pointee
    return f"&({to.spelling}){{{argument}}}" if slot.role == Role.BUFFER and to and to.kind == "pointer" else argument


def _with_single_structs(slots: Sequence[Slot]) -> list[Slot]:
    """An array of structs is given one, and a range of them none."""
    found = list(slots)
    for place, (array, count) in enumerate(pairwise(slots), 1):
        is_count = count.role == Role.INTEGER and bool({"count", "n", "num", "nmemb"} & set(names.words(count.name)))
        is_array = array.type.kind == "array" or (
            array.name.endswith("s") and len(array.name) > 3 and array.type.pointee
        )
        if array.role in (Role.OBJECT, Role.FRESH) and is_array and is_count:
            found[place] = replace(count, flags=count.flags | Flag.CLOSED, values=(1, 0))
        if array.role == count.role == Role.OBJECT and array.accepts == count.accepts and names.END.ends(count.name):
            found[place - 1 : place + 1] = (Slot(Role.NOTHING, each.name, each.type) for each in (array, count))
    return found


def _with_counted_results(slots: list[Slot]) -> list[Slot]:
    """A pointer that comes back beside a length need not be a string."""
    cells = [
        n
        for n, slot in enumerate(slots)
        if slot.role in (Role.BUFFER, Role.LENGTH_CELL)
        and slot.size > 1
        and not slot.flags & (Flag.READ_ONLY | Flag.FLOATING)
        if names.LENGTH.in_(slot.name) and (slot.role == Role.LENGTH_CELL or Flag.UNSIZED in slot.flags)
    ]
    is_plain = [slot.role == Role.POINTER_OUT and slot.makes <= MEMORY for slot in slots]
    return [
        replace(slot, partner=cells[-1]) if cells and plain else slot
        for slot, plain in zip(slots, is_plain, strict=True)
    ]


def _destroyed(function: Function, parameters: Sequence[Slot]) -> int | None:
    objects = [n for n, slot in enumerate(parameters) if slot.accepts]
    words = names.words(function.name)
    if (
        not objects
        or not names.DESTROYS.in_(function.name)
        or function.result.kind not in ("void", "integer", "enum", "bool")
    ):
        return None
    if names.ASKS.in_(function.name) or is_size_type(function.result):
        return None
    if len(objects) == len(parameters) == 1:
        is_last = names.DESTROYS.ends(function.name) or len(words[-1]) == 1
        own = {word for each in (parameters[0].type.spelling, parameters[0].name) for word in names.words(each)}
        rest = words[next(n for n, word in enumerate(words) if names.DESTROYS.in_(word)) + 1 :]
        return 0 if is_last or all(any(word in each or each in word for each in own) for word in rest) else None
    is_strong = words[-1].endswith(("free", "destroy", "close"))
    return objects[-1] if is_strong and len(objects) == len(parameters) == 2 else None
