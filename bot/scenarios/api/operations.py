"""The steps that a scenario is made of. The enumerations are mirrored in runtime/state.h."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, IntFlag, auto

from bot.scenarios.api.declarations import CType

MAX_PARAMETERS = 17
MAX_TYPES = 63
MAX_FIELDS = 12


class Role(IntEnum):
    NOTHING = 0  # a null, for want of anything better; or no result
    INTEGER = auto()
    REAL = auto()
    LENGTH = auto()  # of its partner, a buffer
    LENGTH_CELL = auto()  # points to that length, and may get another back
    END = auto()  # points past its partner
    BUFFER = auto()  # text, bytes or numbers, at their exact size
    TEXTS = auto()  # an array of strings
    OBJECT = auto()  # that an earlier call made
    FRESH = auto()  # a struct of the caller's, which the call sets up; or one that it returns
    POINTER_OUT = auto()  # a pointer that the call returns, or stores through this one
    CALLBACK = auto()
    STREAM = auto()
    PATH = auto()
    DESCRIPTOR = auto()


class Flag(IntFlag):
    SIGNED = auto()
    COUNTING = auto()  # a size, a count or an index, for which a negative number is not ordinary
    CLOSED = auto()  # only its listed values are ordinary
    CHARACTER = auto()
    FLOATING = auto()
    READ_ONLY = auto()
    TERMINATED = auto()
    GUESSED = auto()  # its length may well be another's
    OUTPUT = auto()
    OPAQUE = auto()  # a `void *`
    UNSIZED = auto()  # nothing says how much room it needs, so it gets what it turns out to use
    DESTROYED = auto()
    NULLABLE = auto()  # a null is ordinary: it is optional, or the empty list
    UPDATED = auto()  # a `T **` that is read as well as written
    BLANK = auto()  # left uninitialised, as its callers would leave it
    INVENTED = auto()  # filled in by us, so that no fault on it is an alarm
    ZEROED = auto()  # the same, until the library has taken it up
    TEXTUAL = auto()  # of `char`
    PRIVATE = auto()  # a capacity, which is no difference
    STATUS = auto()  # a result whose first listed value means success
    BY_VALUE = auto()  # a struct that is passed whole, or named in a statement, and so cannot be null
    ENUMERATED = auto()  # closed, yet a library may well test for other values


class FieldKind(IntEnum):
    NUMBER = 0
    ARRAY = auto()  # of `char`
    TEXT = auto()


@dataclass(frozen=True)
class Stub:
    """A callback that we write. Its text uses `@` for its name."""

    name: str
    text: str
    has_result: bool = False  # the variable `@_result` says what it returns
    has_input: bool = False  # `@_input` and `@_left` say what it has yet to give
    shared: str = ""  # defines `@@`, a variable that it has in common with others

    def named(self, name: str, shared: str) -> list[str]:
        """Its definitions, the shared one first."""
        return [text.replace("@@", shared).replace("@", name) for text in (self.shared, self.text) if text]


@dataclass(frozen=True)
class Slot:
    """A parameter or a result."""

    role: Role
    name: str
    type: CType
    flags: Flag = Flag(0)  # noqa: RUF009
    size: int = 1  # of the number, or of an element
    fixed: int = 0  # elements, when the type says how many
    partner: int = -1
    makes: int = 0  # an index into the object types
    accepts: frozenset[int] = frozenset()
    values: tuple[int, ...] = ()  # worth trying
    texts: tuple[bytes, ...] = ()
    names: Mapping[int, str] = field(default_factory=dict)  # of its values
    stub: Stub | None = None


@dataclass(frozen=True)
class Operation:
    """A call of a public function, or a statement that its callers write."""

    function: str  # empty for a statement
    template: str  # C, with `@0@` and so on for its slots
    parameters: tuple[Slot, ...]
    result: Slot
    weight: int = 1
    is_entry: bool = False  # it leads to a changed function
    is_new: bool = False  # the base lacks it, or has it with other parameters

    @property
    def slots(self) -> tuple[Slot, ...]:
        return (*self.parameters, self.result)

    @property
    def made(self) -> set[int]:
        return {slot.makes for slot in self.slots if slot.role in (Role.FRESH, Role.POINTER_OUT)}

    @property
    def taken(self) -> set[int]:
        return {each for slot in self.parameters for each in slot.accepts}

    def filled(self, arguments: Sequence[str]) -> str:
        return re.sub(r"@(\d+)@", lambda found: arguments[int(found[1])], self.template)


@dataclass(frozen=True)
class Field:
    """A member of a struct that callers read."""

    path: str
    kind: FieldKind
    type: CType


@dataclass(frozen=True)
class ObjectType:
    key: str  # a record's canonical spelling, or a handle's typedef
    spelling: str = ""  # of a struct whose size callers know
    is_text: bool = False
    fields: tuple[Field, ...] = ()
    destructor: int = -1  # an operation


# Pointers that are none of the library's objects come first among the types.
TEXT, MEMORY, UNKNOWN = range(3)
PLAIN_TYPES = (ObjectType("text", is_text=True), ObjectType("memory"), ObjectType("unknown"))
VOID = CType("void", "void", "void")
NO_RESULT = Slot(Role.NOTHING, "", VOID)


@dataclass(frozen=True)
class Api:
    operations: tuple[Operation, ...]
    types: tuple[ObjectType, ...]
    followers: Mapping[str, Sequence[str]] = field(default_factory=dict)  # what the project calls after each function
