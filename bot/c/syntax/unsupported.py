"""What makes a program differ from its code as we read it: the linker's tricks, and code that runs with no call."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bot.c.syntax.structure import Item, closer_of

_RISKY = re.compile(r"\b_*(constructor|destructor|alias|weakref|weak|ifunc|scalar_storage_order)_*\b")
_ATTRIBUTES = re.compile(r"__attribute(?:__)?\s*\(|\[\s*\[")
_TARGET = re.compile(r'\s*\(\s*"(\w+)"\s*\)')


class Mark(NamedTuple):
    """An attribute that affects one name. `lowering/symbols.py` knows what follows from it."""

    attribute: str  # weak, alias, constructor or destructor
    name: str
    target: str = ""  # of an alias


class Hazards(NamedTuple):
    marks: list[Mark]
    whole: list[str]  # those that no name confines


def find_hazards(text: str, code: str, items: Sequence[Item]) -> Hazards:
    """`code` is `text` as `skeleton.code_only` gives it."""
    found = Hazards([], [])
    for start, word in _risky_attributes(code):
        name, target = _marked_name(start, items), _TARGET.match(text, word.end())
        if name and word[1] in ("weak", "constructor", "destructor"):
            found.marks.append(Mark(word[1], name))
        elif name and word[1] == "alias" and target:
            found.marks.append(Mark("alias", name, target[1]))
        else:
            found.whole.append(f"the {word[1]} attribute")
    if "optimize" in code and re.search(r'optimize_*\s*\([^)]*"[^"]*(fast|math)', text):
        found.whole.append("inexact floating point")
    if "section" in code and re.search(r'section_*\s*\(\s*"\.(\w*init|fini|[cd]tors)', text):
        found.whole.append("code that runs at start or exit")
    if "asm" in code and any(item.body is None and re.search(r"\b_*asm_*\s*\(", item.code) for item in items):
        found.whole.append("assembly outside a function")
    return found


def _risky_attributes(code: str) -> Iterator[tuple[int, re.Match[str]]]:
    """Each with the offset of the list that it is in."""
    for opening in _ATTRIBUTES.finditer(code):
        end = closer_of(code, opening.start())
        yield from ((opening.start(), word) for word in _RISKY.finditer(code, opening.end(), end))


def _marked_name(offset: int, items: Sequence[Item]) -> str | None:
    """Only where there is no doubt: outside all brackets, in a declaration of one name."""
    before = bisect_right(items, offset, key=lambda item: item.start)
    if not before or offset >= (item := items[before - 1]).end:
        return None
    lead, head, changes = item.code[: offset - item.start], item.head, 1
    while changes:
        head, changes = re.subn(r"\([^()]*\)", " ", head)
    if "," in head or len(item.names) != 1 or sum(map(lead.count, "([{")) != sum(map(lead.count, ")]}")):
        return None
    return next(iter(item.names))
