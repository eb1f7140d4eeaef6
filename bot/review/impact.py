"""Which lines of other files a change reaches, judged by the names that they mention. It only directs the budget."""

import re
from collections.abc import Iterable, Mapping

from bot.c.syntax import uses
from bot.c.syntax.tokens import token_stream
from bot.c.syntax.written import written

_WORD = re.compile(r"\w+")


def changed_names(versions: Iterable[tuple[str, str]], headers: Iterable[str]) -> set[str] | None:
    """The functions, macros, types and variables that differ between two versions, and those that use them.

    None when something without a name is involved, such as an `#include`, which any code may depend on.
    """
    names, texts = set[str](), list[str]()
    for old, new in versions:
        before, after = _by_name(old), _by_name(new)
        names |= {name for name in before.keys() | after.keys() if _differ(before.get(name, []), after.get(name, []))}
        texts += [old, new]
    return None if "" in names else uses.spread(names, (*texts, *headers))


def _by_name(text: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for part in uses.parts(text):
        for name in part.names or ("",):
            found.setdefault(name, []).append(part.text)
    return found


def _differ(before: list[str], after: list[str]) -> bool:
    return before != after and list(map(token_stream, before)) != list(map(token_stream, after))


def lines_using(texts: Mapping[str, str], names: set[str]) -> dict[str, frozenset[int]]:
    """By path. Comments do not count."""
    return {path: _lines_using(text, names) for path, text in texts.items()}


def _lines_using(text: str, names: set[str]) -> frozenset[int]:
    if names.isdisjoint(_WORD.findall(text)):
        return frozenset()
    lines = enumerate(text.split("\n"), 1)
    return written(text).code_lines & {number for number, line in lines if not names.isdisjoint(_WORD.findall(line))}
