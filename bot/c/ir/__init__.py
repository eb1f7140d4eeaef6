"""A C program with nothing left implicit: every conversion, offset and jump is spelled out.

A *place* is an expression that names memory (an lvalue); only `Load` reads one.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from bot.c.reading import Reading

Origin = Literal["assert", "fact", "proposed"]


@dataclass(frozen=True, slots=True)
class Location:
    path: str  # relative to the project root; "<libc>" inside the library models
    line: int
    column: int = 1


@dataclass(frozen=True, slots=True)
class Type:
    """Enums are `int` types. `opaque` is what we cannot compute with: vectors, complex numbers."""

    kind: Literal["void", "bool", "int", "float", "pointer", "array", "record", "function", "opaque"]
    size: int  # bytes; 0 when incomplete or of variable length
    spelling: str = ""  # as C would write it in a cast
    signed: bool = False
    target: Type | None = None  # pointee, element or result
    record: str = ""  # key into Program.records
    const: bool = False
    volatile: bool = False  # also _Atomic
    atomic: bool = False
    alignment: int = 0  # of a record, in bytes


@dataclass(frozen=True, slots=True)
class Field:
    name: str  # empty for an anonymous member
    type: Type
    offset: int
    bits: tuple[int, int] | None = None  # a bit-field's (first bit past `offset`, 0 to 7; width)


@dataclass(frozen=True, slots=True)
class Record:
    fields: tuple[Field, ...]
    union: bool = False


# Places


@dataclass(frozen=True, slots=True)
class Local:
    type: Type
    name: str  # unique in its function: a shadowing `i` is `i#2`, and hidden temporaries start with `#`


@dataclass(frozen=True, slots=True)
class Global:
    type: Type
    name: str  # key into Program.globals


@dataclass(frozen=True, slots=True)
class String:
    type: Type
    data: bytes  # with its terminator


@dataclass(frozen=True, slots=True)
class Deref:
    """`*p`; `p[i]` is a Deref of a PointerAdd, and `p->f` a Member of a Deref."""

    type: Type
    pointer: Expr
    at: Location


@dataclass(frozen=True, slots=True)
class Member:
    type: Type
    base: Place
    field: Field


@dataclass(frozen=True, slots=True)
class Index:
    """`a[i]` where `a` is itself an array, so that its own length applies, inside a struct or a matrix too."""

    type: Type
    base: Place
    index: Expr  # any integer type
    length: Expr | None  # None for a flexible member, or a trailing member of length 0 or 1
    scale: Expr  # size of one element
    at: Location


@dataclass(frozen=True, slots=True)
class Temporary:
    """A compound literal, or a struct value whose member is read."""

    type: Type
    name: str  # unique in its function
    value: Initializer


Place = Local | Global | String | Deref | Member | Index | Temporary


# Values


@dataclass(frozen=True, slots=True)
class Constant:
    type: Type  # bool, int, float or pointer
    value: int | float


@dataclass(frozen=True, slots=True)
class FunctionAddress:
    type: Type
    name: str  # key into Program.functions, or the C name of a function with no body here


@dataclass(frozen=True, slots=True)
class Load:
    type: Type  # a scalar or a record
    place: Place


@dataclass(frozen=True, slots=True)
class AddressOf:
    """`&x`, and an array's decay to a pointer."""

    type: Type
    place: Place


@dataclass(frozen=True, slots=True)
class Cast:
    type: Type  # a scalar, or void
    operand: Expr
    at: Location


@dataclass(frozen=True, slots=True)
class Unary:
    type: Type
    op: Literal["-", "~", "!"]
    operand: Expr  # already promoted; any scalar for `!`
    at: Location


@dataclass(frozen=True, slots=True)
class Binary:
    """Arithmetic, bitwise or comparison. The operands have one type, except in shifts. Pointers only compare."""

    type: Type
    op: str
    left: Expr
    right: Expr
    at: Location


@dataclass(frozen=True, slots=True)
class PointerAdd:
    type: Type
    pointer: Expr
    index: Expr  # any integer type
    scale: Expr
    subtract: bool = False


@dataclass(frozen=True, slots=True)
class PointerDifference:
    type: Type
    left: Expr
    right: Expr
    scale: Expr


@dataclass(frozen=True, slots=True)
class Logical:
    type: Type
    op: Literal["&&", "||"]
    left: Expr  # any scalars
    right: Expr


@dataclass(frozen=True, slots=True)
class Conditional:
    type: Type
    condition: Expr
    then: Expr
    otherwise: Expr


@dataclass(frozen=True, slots=True)
class Assign:
    type: Type
    place: Place
    value: Expr  # already of the place's type


@dataclass(frozen=True, slots=True)
class Update:
    """`x += e`, `++x` and `x++`: the place is worked out once, and `Previous` in `value` is what it held."""

    type: Type
    place: Place
    value: Expr  # already of the place's type
    yields_previous: bool = False


@dataclass(frozen=True, slots=True)
class Previous:
    type: Type


@dataclass(frozen=True, slots=True)
class Call:
    type: Type
    callee: Expr  # a FunctionAddress when the call is direct
    arguments: tuple[Expr, ...]  # converted to the parameters' types, or promoted
    at: Location


@dataclass(frozen=True, slots=True)
class Sequence:
    """The comma operator."""

    type: Type
    first: Expr
    second: Expr


@dataclass(frozen=True, slots=True)
class Inline:
    """A statement expression. Its jumps stay inside `body`; `result` is evaluated after it."""

    type: Type
    body: Body
    result: Expr | None


@dataclass(frozen=True, slots=True)
class Check:
    """Where a claim is evaluated. Its type is void."""

    type: Type
    claim: int  # index into Program.claims
    condition: Expr


@dataclass(frozen=True, slots=True)
class Unsupported:
    """Something we cannot follow, such as inline assembly. Nothing is proved of runs that get here."""

    type: Type
    what: str
    at: Location


Expr = (
    Constant
    | FunctionAddress
    | Load
    | AddressOf
    | Cast
    | Unary
    | Binary
    | PointerAdd
    | PointerDifference
    | Logical
    | Conditional
    | Assign
    | Update
    | Previous
    | Call
    | Sequence
    | Inline
    | Check
    | Unsupported
)


@dataclass(frozen=True, slots=True)
class Part:
    offset: int
    value: Expr  # a scalar, a record, or a Load of a String (of array type) cut to the size that fits
    bits: tuple[int, int] | None = None


# What no part covers is zero. Later parts overwrite earlier ones.
Initializer = tuple[Part, ...]


# Instructions


@dataclass(frozen=True, slots=True)
class Evaluate:
    value: Expr
    at: Location


@dataclass(frozen=True, slots=True)
class Declare:
    variable: Local
    initializer: Initializer | None
    at: Location
    size: Expr | None = None  # bytes, for an array of variable length
    until: int | None = None  # the first instruction after the variable's block; None if it lasts as long as the body


@dataclass(frozen=True, slots=True)
class Jump:
    """Goes to `target` when `condition` is absent or its truth equals `when`. A jump backwards is a loop.

    `while` and `for` start with their test and have one jump back, at their end; `continue` jumps forwards.
    """

    target: int  # an index into the body; its length is the end
    at: Location
    condition: Expr | None = None
    when: bool = True
    loop: int | None = None  # on the jump back of a `for`, `while` or `do`: index into Program.loops


@dataclass(frozen=True, slots=True)
class Switch:
    value: Expr
    cases: tuple[tuple[int, int, int], ...]  # lowest value, highest value, target
    default: int
    at: Location


@dataclass(frozen=True, slots=True)
class Return:
    value: Expr | None
    at: Location


Instruction = Evaluate | Declare | Jump | Switch | Return
Body = tuple[Instruction, ...]


# The program


@dataclass(frozen=True, slots=True)
class Function:
    name: str  # its key: the C name, or `path::name` when static
    c_name: str
    result: Type
    parameters: tuple[Local, ...]
    body: Body | None  # None when it was left out of this load
    at: Location
    end_line: int
    static: bool = False
    variadic: bool = False


@dataclass(frozen=True, slots=True)
class Variable:
    name: str  # its key: the C name, `path::name` when static, `path::function::name` when a static local
    c_name: str
    type: Type
    initializer: Initializer | None  # empty for zero; None when it is defined where we cannot see
    static: bool = False
    system: bool = False  # declared in a system header
    # Whether any code of its file, loaded or not, may write it or lets its address out.
    written: bool = True
    extra: int = 0  # bytes past its type's size, which its initializer gives a flexible array member


@dataclass(frozen=True, slots=True)
class Claim:
    origin: Origin
    function: str  # key into Program.functions
    at: Location
    end_line: int
    predicate: str  # as its author wrote it, on one line
    opening: bool = False  # nothing but claims and declarations without effects comes before it in its function
    key: str = ""  # of the Insertion that it came from


@dataclass(frozen=True, slots=True)
class Unit:
    """One translation unit, ready for gcc.

    `text` is preprocessed, with line markers that name the user's files. It calls
    `void __fb_claim(int claim, int holds)` at each claim, and `void __fb_trip(int loop, unsigned long count)`
    each time a loop's body starts, with the count for that entry to the loop.
    """

    path: str
    text: str
    flags: tuple[str, ...]  # those that still matter after preprocessing: -std, -m32, -funsigned-char
    preprocessor_flags: tuple[str, ...] = ()  # -I and -D, to compile the user's own file from the project root


@dataclass(frozen=True, slots=True)
class Program:
    """A file, linked with the files of its project that it calls into. `units[0]` is the file itself."""

    path: str
    units: tuple[Unit, ...]
    functions: Mapping[str, Function]
    globals: Mapping[str, Variable]
    records: Mapping[str, Record]
    claims: tuple[Claim, ...]
    loops: tuple[Location, ...]
    calls: Mapping[str, tuple[str, ...]]  # for every function, loaded or not: those it calls or names
    address_taken: frozenset[str]  # functions named other than to call them, in any code or initializer
    system_functions: frozenset[str]  # those without a body that a system header declares
    noreturn: frozenset[str]  # those declared never to return
    constants: Mapping[str, int]  # the project's own macros that stand for an integer
    rejected: Mapping[str, str]  # Insertion.key to the reason, such as gcc's error
    pointer_size: int = 8
    wraps: bool = False  # -fwrapv: signed overflow is defined
    # Why nothing can be proved of this program, such as a constructor that runs before its `main`.
    hazards: tuple[str, ...] = ()
    reading: Reading = field(default_factory=Reading)
