"""Which lines of other files a change reaches, judged by the names that they mention. It only directs the budget."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby, pairwise

from bot.facts.layout import Layout

_WORD = re.compile(r"\w+")


@dataclass
class _Parts:
    """A file's tokens: those of each function and macro by its name, and all the others."""

    named: dict[str, list[str]] = field(default_factory=dict)
    rest: list[str] = field(default_factory=list)
    functions: set[str] = field(default_factory=set)

    def declares_with(self, names: set[str], functions: set[str]) -> bool:
        """Whether a type, a variable or an `#if` uses one of the names. A prototype does not count."""
        pairs = pairwise([*self.rest, ""])
        return any(word in names and not (word in functions and after == "(") for word, after in pairs)


def _parts(text: str) -> _Parts:
    layout, parts = Layout(text), _Parts()
    code = [token for token in layout.scanned if token.kind != "comment"]
    for (directive, function), run in groupby(code, lambda token: (token.directive, layout.function_at(token.line))):
        words = [token.text for token in run]
        if directive and words[1:2] == ["define"] and words[2:]:
            parts.named.setdefault(words[2], []).extend(words)
        elif function and not (directive and words[1:2] in (["include"], ["undef"], ["pragma"])):
            parts.named.setdefault(function.name, []).extend(words)
            parts.functions.add(function.name)
        else:
            parts.rest += words
    return parts


def changed_names(versions: Iterable[tuple[str, str]], headers: Iterable[str]) -> set[str] | None:
    """The functions and macros that differ between two versions, and those there or in `headers` that use them.

    None when a type, a variable or a directive is involved, which any code may depend on.
    """
    names, files = set[str](), list[_Parts]()
    for before, after in ((_parts(old), _parts(new)) for old, new in versions):
        if before.rest != after.rest:
            return None
        names |= {name for name in {*before.named, *after.named} if before.named.get(name) != after.named.get(name)}
        files += [before, after]
    unread = {text: set(_WORD.findall(text)) for text in headers}
    found = set(names)
    while found:
        for text in [text for text, words in unread.items() if not found.isdisjoint(words)]:
            files.append(_parts(text))
            del unread[text]
        found = {name for file in files for name, words in file.named.items() if not found.isdisjoint(words)} - names
        names |= found
    functions = {name for file in files for name in file.functions}
    return None if any(file.declares_with(names, functions) for file in files) else names


def lines_using(texts: Mapping[str, str], names: set[str]) -> dict[str, frozenset[int]]:
    """By path. A comment that mentions a name counts too, which only costs time."""
    return {
        path: frozenset(n for n, line in enumerate(text.split("\n"), 1) if not names.isdisjoint(_WORD.findall(line)))
        for path, text in texts.items()
    }
