"""Guesses the contract of a binary search. Unrolled, a few rounds of one are too much for any checker."""

import re

from bot.c.syntax.tokens import spell
from bot.contracts.claims import Claim
from bot.contracts.library import Library

_PATH = r"(\w+)((?:->\w+)?)"
_HALVES = re.compile(r"/ ?2\b|>> ?1\b")
_PROBE = re.compile(rf"{_PATH}\[\w+\]((?:\.\w+)?) ?([<>]=?) ?(\w+)\)")
_END = re.compile(rf"[^=!<>]= ?{_PATH}[;,]")
_BELOW = {"<": "<", "<=": "<=", ">": "<=", ">=": "<"}  # in ascending order, what is true before the place found


def search_contracts(library: Library) -> dict[str, tuple[Claim, ...]]:
    """By function: that it returns a place at which the elements cross the value. Such a contract says all of it."""
    found = {}
    for name, function in library.functions.items():
        written, parameters = library.written(name), {each.name for each in function.parameters}
        if written is None or function.result.kind != "int":
            continue
        text = spell(library.layout.code[written.opening : written.closing])
        probes, ends = _PROBE.findall(text), [root + rest for root, rest in _END.findall(text) if root in parameters]
        if _HALVES.search(text) and len(probes) == len(ends) == 1 and text.count("return") == 1:
            root, rest, member, op, value = probes[0]
            if {root, value} <= parameters:
                is_vast = f"{ends[0]} > __PTRDIFF_MAX__ / sizeof(*{root}{rest})"  # so that no offset wraps
                checks = (
                    f"{ends[0]} < 0 ? RESULT == 0 : RESULT >= 0 && RESULT <= {ends[0]}",
                    f"{is_vast} || RESULT == 0 || {root}{rest}[RESULT - 1]{member} {_BELOW[op]} {value}",
                    f"RESULT >= {ends[0]} || !({root}{rest}[RESULT]{member} {_BELOW[op]} {value})",
                )
                found[name] = tuple(Claim(f"search {name}: {each}", "contract", each, name) for each in checks)
    return found
