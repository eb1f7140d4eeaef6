"""What a file's own text says of its constants and of its variables' types. Headers are not read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

from bot.c.instrument.predicates import standard_names
from bot.c.syntax.tokens import Token, arguments, spell
from bot.facts.evaluation import Number, constant_value
from bot.facts.expression import Expr, parse
from bot.facts.layout import Function, Layout

Range = tuple[int, int]
Flags = tuple[str, ...]  # the compiler's, of which -m32 and -funsigned-char change the limits of types

NOT_NULL: Range = (1, 2**64 - 1)
_LIMIT_NAMES = {"char": "CHAR", "short": "SHRT", "long": "LONG", "int": "INT", "unsigned": "INT", "signed": "INT"}


@lru_cache(maxsize=4)
def standard_constants(flags: Flags = ()) -> dict[str, Number]:
    """The C library's integer constants, with the values that a predicate gives them."""
    found: dict[str, Number] = {"NULL": 0}
    for name, meaning in standard_names(flags).items():
        if integer := re.fullmatch(r"\(?(-?\d+)U?L*( - 1)?\)?", meaning):
            found[name] = int(integer[1]) - bool(integer[2])
    return found


STANDARD_CONSTANTS = standard_constants()


@dataclass(frozen=True)
class Declaration:
    words: tuple[str, ...]  # of its type
    pointers: int
    dimensions: tuple[Expr | None, ...]
    is_parameter: bool


@lru_cache(maxsize=4)
def constants_of(layout: Layout, flags: Flags = ()) -> dict[str, Number]:
    """The macros and enumerators that stand for a number, with the C library's."""
    found = dict(standard_constants(flags))

    def define(name: str, run: Sequence[Token]) -> Number | None:
        expr = parse(spell(run)) if len(run) < 100 else None
        value = constant_value(expr, found) if expr else None
        if value is not None:
            found[name] = value
        return value

    in_directives = (token for token in layout.scanned if token.directive and token.kind != "comment")
    for _, group in groupby(in_directives, key=lambda token: token.directive):
        line = list(group)
        if len(line) > 3 and line[1].text == "define" and line[2].end < line[3].start:
            define(line[2].text, line[3:])
    code = layout.code
    for at in (at for at, token in enumerate(code[:-3]) if token.text == "enum"):
        opening = at + 1 + (code[at + 1].kind == "name")
        listed = arguments(code, opening) if code[opening].text == "{" else None
        value: Number | None = -1
        for part in filter(None, listed[0] if listed else ()):
            if len(part) > 1:
                value = define(part[0].text, part[2:])
            elif value is not None:
                value = found[part[0].text] = value + 1
    return found


def range_of(term: Expr, function: Function, layout: Layout, flags: Flags = ()) -> Range | None:
    """The values that a variable, member or element can have by its type alone; None when that is not plain."""
    if term.op == "prefix" and term.text == "&":
        return NOT_NULL
    if term.op == "call":
        is_size = term.text in ("strlen", "strnlen", "sizeof", "COUNT")
        return _range_of_type(["size_t"], flags) if is_size else None
    declared, levels = declaration_of(term, function, layout)
    if declared is None:
        return None
    if levels < declared.pointers + len(declared.dimensions):
        is_array = levels < len(declared.dimensions) and not (declared.is_parameter and levels == 0)
        return NOT_NULL if is_array else None
    return _range_of_type(declared.words, flags)


def declaration_of(term: Expr, function: Function, layout: Layout) -> tuple[Declaration | None, int]:
    """Of the variable or member that the term is, or indexes; and how many times it indexes it."""
    levels = 0
    while term.op == "index" or (term.op == "prefix" and term.text == "*"):
        term, levels = term.args[0], levels + 1
    return _declaration(term.text.lstrip(".->"), function if term.op == "name" else None, layout), levels


def _range_of_type(words: Sequence[str], flags: Flags) -> Range | None:
    limits = {name: int(value) for name, value in standard_constants(flags).items()}
    if "bool" in words or "_Bool" in words:
        return (0, 1)
    if "size_t" in words:
        return (0, limits["SIZE_MAX"])
    exact = next(filter(None, (re.fullmatch(r"(u?)int(8|16|32|64)_t", word) for word in words)), None)
    name = f"INT{exact[2]}" if exact else next((name for word, name in _LIMIT_NAMES.items() if word in words), None)
    if name is None or "double" in words:
        return None
    name = "LLONG" if words.count("long") > 1 else name
    if exact[1] if exact else "unsigned" in words:
        return (0, limits[f"U{name}_MAX"])
    name = "SCHAR" if name == "CHAR" and "signed" in words else name
    return (limits[f"{name}_MIN"], limits[f"{name}_MAX"])


@lru_cache(maxsize=4096)
def _declaration(name: str, function: Function | None, layout: Layout) -> Declaration | None:
    code = layout.code
    own = range(function.first, function.closing) if function else range(0)
    for at in (*(at for at in own if code[at].text == name), *_at_file_scope(layout).get(name, ())):
        start, pointers = at - 1, 0
        while start >= 0 and code[start].text in ("*", "const", "restrict"):
            start, pointers = start - 1, pointers + (code[start].text == "*")
        while start > 1 and code[start].text == "," and code[start - 1].kind == "name":  # `size_t i, j;`
            start -= 2
        words: list[str] = []
        while start >= 0 and code[start].kind == "name":
            start, words = start - 1, [*words, code[start].text]
        if not words or words[-1] in ("return", "else", "case", "sizeof") or (pointers and code[start].text == "="):
            continue
        end, dimensions = at + 1, []
        while end < len(code) and code[end].text == "[" and (found := arguments(code, end)):
            dimensions.append(parse(spell(found[0][0])))
            end = found[1] + 1
        is_parameter = function is not None and function.first <= at < function.opening
        return Declaration(tuple(words), pointers, tuple(dimensions), is_parameter)
    return None


@lru_cache(maxsize=4)
def _at_file_scope(layout: Layout) -> dict[str, list[int]]:
    """Where each name stands outside every function."""
    found: dict[str, list[int]] = {}
    starts = [0, *(function.closing for function in layout.functions)]
    ends = [*(function.first for function in layout.functions), len(layout.code)]
    for start, end in zip(starts, ends, strict=True):
        for at in range(start, end):
            found.setdefault(layout.code[at].text, []).append(at)
    return found
