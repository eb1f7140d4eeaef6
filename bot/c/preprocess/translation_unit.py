"""One file as gcc has preprocessed it, with its claims."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from bot.c import ir
from bot.c.instrument import insertions
from bot.c.project.flags import Flags
from bot.c.project.includes import Includes
from bot.c.reading import Unread
from bot.c.syntax import structure
from bot.c.syntax.line_markers import Lines, marker
from bot.c.syntax.macros import Macro
from bot.c.syntax.normalize import splice
from bot.c.syntax.unsupported import Hazards, Mark, find_hazards


def hooks(nonce: str) -> str:
    """One line, which declares what our additions call."""
    return (
        f"void {nonce}_claim(int, int); int {nonce}_enter(int); void __fb_trip(int, unsigned long);"
        f"static __inline__ long {nonce}_unconfigured(const char *name) {{ __builtin_abort(); }}\n"
    )


class Clean:
    """The preprocessed text without insertions, and what is worked out from it, once."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.code = structure.code_only(text)

    @cached_property
    def items(self) -> list[structure.Item]:
        return structure.items(self.code)

    @cached_property
    def lines(self) -> Lines:
        return Lines(self.text)

    @cached_property
    def hazards(self) -> Hazards:
        return find_hazards(self.text, self.code, self.items)

    @cached_property
    def system_names(self) -> set[str]:
        headers = re.findall(r'^# \d+ ".*" 3\n((?:(?!# \d).*\n)*+)', self.text, re.MULTILINE)
        return set(re.findall(r"\b(\w++)\s*[(;\[]", "".join(headers)))


@dataclass(frozen=True)
class Translation:
    path: str
    flags: Flags
    nonce: str  # starts every name that we add; the user's code cannot hold it, being what it is the hash of
    clean: Clean
    assertions: Sequence[ir.Claim] = ()
    fitted: Sequence[insertions.Fitted] = ()
    rejected: Mapping[int, str] = field(default_factory=dict)  # by the insertion's place in the request
    constants: Mapping[str, int] = field(default_factory=dict)
    headers: tuple[str, ...] = ()
    pragmas: tuple[str, ...] = ()  # that are hazards
    weakened: tuple[str, ...] = ()  # by `#pragma weak`
    includes: Includes | None = None  # how its headers were found, and in which configuration
    read: Collection[str] = ()  # the files that gcc read, ours and the system's too
    missing: tuple[str, ...] = ()  # headers, as they are included
    standard_includes: str = ""  # what stands in for each of those
    unread: tuple[Unread, ...] = ()
    uncompiled: tuple[tuple[int, int], ...] = ()
    guessed: frozenset[str] = frozenset()  # names to which a missing header may give another meaning
    stopped: bool = False  # whether an `#error` was passed over, as one that a missing header may have averted
    is_whole: bool = True  # whether gcc takes it as it is written
    macros: Mapping[str, Macro] = field(default_factory=dict)  # the project's own, as last defined

    def texts(self) -> dict[str, str]:
        """Of the project's files that were read, and of those that we made."""
        files = self.includes.files if self.includes else {}
        return {path: file.text for path, file in files.items() if path in self.read}

    @property
    def hazards(self) -> list[str]:
        """Those that no name confines."""
        return [f"{hazard} in {self.path}" for hazard in dict.fromkeys([*self.pragmas, *self.clean.hazards.whole])]

    @property
    def marks(self) -> list[Mark]:
        return [*self.clean.hazards.marks, *(Mark("weak", name) for name in self.weakened)]

    def items_on(self, wanted: Collection[int]) -> Iterator[tuple[structure.Item, list[int]]]:
        """Those that stand on any of these lines of the file, each with its share of the lines."""
        ordered, lines = sorted(wanted), self.clean.lines
        for item in self.clean.items:
            start = lines.locate(item.start)
            if start.path == self.path and (first := bisect_left(ordered, start.line)) < len(ordered):
                last = bisect_right(ordered, lines.locate(item.end - 1).line)
                if first < last:
                    yield item, ordered[first:last]

    def text(self, hollow: Iterable[structure.Item] = (), *, for_checking: bool = False) -> str:
        """Claims are numbered by names, which `load` replaces. The `hollow` functions cost no compiler any time."""
        lines = self.clean.lines
        added = insertions.additions_for(self.fitted, lines, self.path, self.nonce, for_checking=for_checking)
        added += [addition for function in hollow for addition in self._commented_out(function)]
        added += [(len(self.clean.text), f"\n#pragma weak {name}\n") for name in self.weakened]
        return marker("<built-in>", 1, system=True) + hooks(self.nonce) + splice(self.clean.text, added)

    def _commented_out(self, function: structure.Item) -> list[tuple[int, str]]:
        """The code stays in the text, by which what it calls and writes is judged."""
        assert function.body is not None
        body = self.clean.text[function.body : function.end]
        if "*/" in body or "#pragma" in body:
            return []
        closing = "*/"
        if "\n#" in body:  # a compiler does not see the line markers in a comment
            end = self.clean.lines.locate(function.end - 1)
            closing += f"\n{marker(end.path, end.line)}"
        return [(function.body + 1, structure.HOLLOW), (function.end - 1, closing)]

    def without(self, rejected: Mapping[int, str]) -> "Translation":
        kept = [insertion for insertion in self.fitted if insertion.number not in rejected]
        return replace(self, fitted=kept, rejected={**self.rejected, **rejected})
