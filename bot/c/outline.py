"""What a file holds, in the terms of its source text: for proposing claims and for placing comments."""

from collections.abc import Mapping
from dataclasses import dataclass

from bot.c.ir import Record, Type
from bot.c.source import Source


@dataclass(frozen=True)
class Name:
    """A variable or parameter."""

    name: str
    type: Type  # an array parameter is a pointer
    declared: str  # its type as written, typedefs kept
    line: int
    kind: str = "local"  # or "parameter" or "global"
    initialized: bool = True  # False for a local that was declared without a value


@dataclass(frozen=True)
class Point:
    """A line above which an insertion can stand."""

    line: int
    before: str  # what comes next: declaration, statement, if, loop, switch, return, jump, label, block, or end (`}`)
    scope: tuple[Name, ...]  # parameters and locals; the file's variables are in Outline.globals
    loops: int = 0  # how many loops are around it
    braced: bool = True  # False as the whole body of an `if`, `else` or loop


@dataclass(frozen=True)
class Loop:
    kind: str  # for, while or do
    line: int
    end_line: int
    condition: str  # as written; empty when there is none
    body_line: int | None  # the Point at the start of its body
    after_line: int | None  # the Point just after it


@dataclass(frozen=True)
class ReturnStatement:
    line: int
    expression: str  # as written; empty when there is none


@dataclass(frozen=True)
class FunctionOutline:
    name: str
    line: int  # where its definition starts
    body_line: int  # of its `{`
    end_line: int
    static: bool
    result: Type
    parameters: tuple[Name, ...]
    returns: tuple[ReturnStatement, ...]
    loops: tuple[Loop, ...]
    points: tuple[Point, ...]
    calls: tuple[str, ...]  # the functions that it calls or names
    globals: tuple[str, ...]  # the file's variables that it names


@dataclass(frozen=True)
class Outline:
    path: str
    functions: tuple[FunctionOutline, ...]  # those defined in the file itself, in order
    globals: tuple[Name, ...]  # declared in the project; `line` is 0 for one from a header
    records: Mapping[str, Record]  # by Type.record
    constants: Mapping[str, int]  # the project's own macros that stand for an integer
    includes: tuple[str, ...]  # the project's headers that it reads, directly or not
    c89: bool  # `//` comments cannot be used

    def function_at(self, line: int) -> FunctionOutline | None:
        return next((function for function in self.functions if function.line <= line <= function.end_line), None)


def outline(source: Source) -> Outline:
    """Raises InputError when the file does not compile."""
    raise NotImplementedError


def compile_error(source: Source) -> str | None:
    """gcc's message, or None when the file compiles. Put text that is not on disk in `source.overlay`."""
    raise NotImplementedError
