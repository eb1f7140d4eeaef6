"""What preprocessed code may do with a name, judged by its text alone. Every doubt counts as a yes."""

import re

from bot.c.ir import Type
from bot.c.syntax.tokens import LITERAL

_SKIPPED = rf"\n\#.*|{LITERAL}"
_NOISE = re.compile(_SKIPPED)
_NUMBERS = r"\d[\w.]*+(?:\s*+,\s*+\d[\w.]*+)*+"  # a table's go by in one step
_NAME = re.compile(rf"{_SKIPPED}|{_NUMBERS}|(?:->|(?<!\.)\.)\s*[\w$]+|([\w$\\]+)(\s*\()?")
_ASSEMBLY = re.compile(r"\b_*asm_*\b")
_HIDES_WRITES = re.compile(r"\b(?:_*asm_*|_Generic|__builtin_choose_expr|__real_*|__imag_*|__builtin_va_\w+)\b")
_TAKES = re.compile(r"(?:(?<!&)&|\+\+|--)(?:[\s(]|__extension__)*$")
_STORES = re.compile(r"[\s)]*(?:\+\+|--|(?:[-+*/%&|^]|<<|>>)?=(?!=))")
_SUBSCRIPT = re.compile(r"\s*\[(?:[^\[\]]|\[[^\[\]]*\])*\]")


def identifiers(code: str) -> set[str]:
    """Other than the names of members."""
    return {_spelled(name) for name, _ in set(_NAME.findall(code)) if name}


def mentions(code: str) -> tuple[set[str], set[str]]:
    """Its identifiers, and those of them that somewhere stand without an argument list."""
    found = {(_spelled(name), bracket) for name, bracket in set(_NAME.findall(code)) if name}
    return {name for name, _ in found}, {name for name, bracket in found if not bracket}


def in_assembly(code: str) -> set[str]:
    """Assembly can name anything, inside its strings."""
    return set(re.findall(r"\w+", re.sub(r"\\.", " ", code))) if "asm" in code and _ASSEMBLY.search(code) else set()


def called(code: str) -> set[str]:
    return {_spelled(name) for name, bracket in set(_NAME.findall(code)) if bracket}


def _spelled(name: str) -> str:
    return name.encode().decode("unicode_escape", "replace") if "\\" in name else name


def may_write(code: str, name: str, kind: Type) -> bool:
    """Whether the code may assign to a variable that it mentions, or let its address out."""
    rank = 0
    while kind.kind == "array" and kind.target:
        rank, kind = rank + 1, kind.target
    if kind.kind in ("record", "opaque") or not name.isascii() or _HIDES_WRITES.search(code):
        return True
    code = _NOISE.sub(" ", code)
    for mention in re.finditer(rf"(?<![\w$]){re.escape(name)}(?![\w$])", code):
        end = mention.end()
        for _ in range(rank):
            if not (subscript := _SUBSCRIPT.match(code, end)):
                return True
            end = subscript.end()
        if _STORES.match(code, end) or _TAKES.search(code[max(mention.start() - 400, 0) : mention.start()]):
            return True
    return False
