"""Which macros, types, variables and functions use which, judged by the words of files as they are written."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

from bot.c.syntax.written import Written, without_comments, written

_WORD = re.compile(r"\w+")
_PASTED = re.compile(r"(\w{3,})\s*##|##\s*(\w{3,})")
_CONDITIONAL = re.compile(r"(el)?if(n?def)?|else|endif")


@dataclass(frozen=True, eq=False)
class Part:
    """A directive or a file-level item. One without names, such as an `#include`, may bear on anything."""

    file: Written
    names: Collection[str]
    start: int
    end: int

    @cached_property
    def text(self) -> str:
        """After the tests of the `#if`s around it."""
        branch = self.file.branch_at(self.start)
        tests = (f"{' ! '.join(each.earlier)} ? {each.test or ''} " for each in (branch.chain() if branch else ()))
        return f"{''.join(tests)}\n{self.file.text[self.start : self.end]}"

    @cached_property
    def words(self) -> set[str]:
        return set(_WORD.findall(without_comments(self.text)))

    def uses(self, names: set[str]) -> bool:
        pasted = _PASTED.findall(self.text) if "##" in self.text else ()
        return not names.isdisjoint(self.words) or any(
            name.startswith(head) if head else name.endswith(tail) for head, tail in pasted for name in names
        )

    @property
    def lines(self) -> range:
        return range(self.file.line_of(self.start), self.file.line_of(self.end - 1) + 1)


@lru_cache(maxsize=256)
def parts(text: str) -> list[Part]:
    file = written(text)
    found = [
        Part(file, item.introduces, item.start, item.end)
        for item in file.items
        if item.code != ";" and not re.match(r"(_Static|static)_assert\b", item.code)
    ]
    if file.plain[(end := file.items[-1].end if file.items else 0) :].strip("} \t\n\f\r"):  # such as rows for a macro
        found.append(Part(file, (), end, len(text)))
    for each in file.directives:
        if not _CONDITIONAL.fullmatch(each.keyword) and each.keyword not in ("error", "warning"):
            names = _WORD.findall(each.rest)[:1] if each.keyword in ("define", "undef") else []
            found.append(Part(file, names, each.start, each.end))
    return found


def spread(names: Iterable[str], texts: Iterable[str]) -> set[str] | None:
    """The names, and those that use them, directly or not. None when a part without names does."""
    reached, unread, read = set(names), dict.fromkeys(texts), list[Part]()
    found = set(reached)
    while found:
        for text in [text for text in unread if "##" in text or _holds_any(text, found)]:
            read += parts(text)
            del unread[text]
        users = [part for part in read if part.uses(found)]
        if any(not part.names and not _includes_the_system(part) for part in users):
            return None
        found = {name for part in users for name in part.names} - reached
        reached |= found
    return reached


def _holds_any(text: str, names: set[str]) -> bool:
    return any(name in text for name in names) if len(names) < 50 else not names.isdisjoint(_WORD.findall(text))


def _includes_the_system(part: Part) -> bool:
    return re.match(r"#\s*include\s*<", part.file.text[part.start : part.end]) is not None


def named_on(text: str, lines: Collection[int]) -> set[str] | None:
    """What stands on these lines, or under an `#if` that does. None when a part without names does."""
    file, wanted = written(text), set(lines)
    for branch in file.branches:
        if not wanted.isdisjoint((*file.lines_of(branch.opening), file.line_of(branch.end))):
            wanted.update(file.lines_in(branch))
    there = [part for part in parts(text) if not wanted.isdisjoint(part.lines) and not _includes_the_system(part)]
    return {name for part in there for name in part.names} if all(part.names for part in there) else None
