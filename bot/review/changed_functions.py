"""Which functions a change alters. Preprocessed code is compared, so a changed macro counts and a comment does not."""

import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from bot.c.reading import Assumption, Reading
from bot.facts.layout import layout_of
from bot.outcome import ChangeStatus, FunctionChange, Place, Unchecked
from bot.report import words
from bot.report.escaping import ticked
from bot.review.definitions import (
    Compiled,
    Declaration,
    Function,
    differing_lines,
    with_lines_moved,
    written_functions,
    written_rows,
)
from bot.review.pairs import Pair, read_pairs
from bot.review.selection import C_SUFFIXES, Selection
from bot.review.versions import Versions
from bot.verify.request import Options

MOST_RELATED = 200  # names kept for one function
MOST_HEADERS = 3  # named in one sentence
NOT_COMPILED = "its changed lines are not compiled in any configuration that factbot found"
_PROBLEMS = {
    "unreadable": "its file does not compile here",
    "base-unreadable": "the base branch's version of its file does not compile here",
    "not-reached": "the budget ran out before its file was read",
}
_SET_A_MACRO = 'The preprocessor leaves this out. If it builds on Linux, set its macro, as in `define = ["NAME"]`.'
_NOT_EXPANDED = "This macro changes no function that factbot read. A test or an example that uses it would be checked."
_FOR_CPP = {"extern", '"C"', "{", "}"}


@dataclass(frozen=True)
class ChangedFunction:
    change: FunctionChange  # `new`, `removed`, or else `unknown` until something is learnt
    unit: str | None = None  # the file in which it was compiled; None if it cannot be run
    base_lines: frozenset[int] = frozenset()
    in_program: bool = False  # that file has a `main`

    @property
    def key(self) -> tuple[str, str]:
        return self.change.path, self.change.function


@dataclass(frozen=True)
class Comparison:
    functions: tuple[ChangedFunction, ...] = ()
    # For each file that was read in both versions: its lines that changed, or that use a changed function.
    focus: Mapping[str, frozenset[int]] = field(default_factory=dict)
    unchecked: tuple[Unchecked, ...] = ()
    unread: tuple[str, ...] = ()  # files for which there was no time
    digests: tuple[str, ...] = ()  # of all that was read
    missing_headers: Mapping[str, str] = field(default_factory=dict)  # by the file that cannot be read without it
    assumptions: Mapping[str, tuple[Assumption, ...]] = field(default_factory=dict)  # by file


def compare(versions: Versions, selection: Selection, options: Options) -> Comparison:
    return _Comparer(versions, selection, read_pairs(versions, selection, options)).comparison()


class _Comparer:
    def __init__(self, versions: Versions, selection: Selection, pairs: Sequence[Pair]) -> None:
        self._versions, self._diff, self._selection, self._pairs = versions, versions.diff, selection, pairs
        self._found: dict[tuple[str, str], ChangedFunction] = {}
        self._unchecked: list[Unchecked] = []

    def comparison(self) -> Comparison:
        whole = [pair for pair in self._pairs if pair.state == "read"]
        for pair in sorted(whole, key=lambda pair: self._versions.is_test(pair.path)):
            for function in self._compiled_changes(pair):
                self._found.setdefault(function.key, function)
        for pair in self._pairs:
            if pair.path in self._selection.edited and pair.state != "untouched":
                self._add_written_changes(pair)
        self._add_removed()
        if not self._found:
            self._add_unused_macros()
        return Comparison(
            tuple(map(self._with_related, self._listed())),
            {pair.path: self._focus(pair) for pair in self._pairs if pair.state in ("read", "untouched")},
            tuple(self._unchecked),
            tuple(pair.path for pair in self._pairs if pair.state == "not-reached"),
            tuple(digest for pair in self._pairs for digest in pair.digests),
            {pair.path: pair.missing_header for pair in self._pairs if pair.missing_header},
            {pair.path: pair.reading.assumptions for pair in self._pairs},
        )

    def _compiled_changes(self, pair: Pair) -> Iterator[ChangedFunction]:
        assert pair.head is not None
        altered = _altered(pair.base, pair.head) if pair.base else {}
        for name, new in pair.head.functions.items():
            if (new.path, name) in self._found or not self._diff.has_file(new.path):
                continue
            old = (pair.base.functions.get(name) if pair.base else None) or self._moved_here(new)
            edited = self._edited(new.path)
            if old is None:
                if not edited.isdisjoint(new.lines):  # rather than in a header that has only now been included
                    yield self._changed(pair, new, "new", {line for line, _ in new.rows}, set())
                continue
            if old.tokens != new.tokens:
                old = with_lines_moved(old, new, edited)
            used = {each for each in altered if each in new.mentions and each in old.mentions}
            if old.tokens != new.tokens:
                base_lines, lines = differing_lines(old.rows, new.rows)
                yield self._changed(pair, new, "unknown", lines, base_lines)
            elif used:
                yield self._changed(
                    pair, new, "unknown", new.lines_using(used), old.lines_using(used), altered[min(used)]
                )

    def _changed(
        self,
        pair: Pair,
        function: Function,
        status: ChangeStatus,
        lines: set[int],
        base_lines: set[int],
        through: Declaration | None = None,
    ) -> ChangedFunction:
        is_edited = not self._edited(function.path).isdisjoint(function.lines) and through is None
        origin = None if is_edited else self._origin(function, lines, through)
        change = FunctionChange(
            function.path, function.name, function.line, status, changed_lines=tuple(sorted(lines)), origin=origin
        )
        has_main = pair.head is not None and "main" in pair.head.functions
        return ChangedFunction(change, pair.path, frozenset(base_lines), has_main and function.path == pair.path)

    def _moved_here(self, function: Function) -> Function | None:
        """Its old self, from another file that no longer has it."""
        gone = (
            old
            for pair in self._pairs
            if pair.base and pair.head and function.name not in pair.head.functions
            if (old := pair.base.functions.get(function.name))
        )
        return next(gone, None) if function.name != "main" else None

    def _edited(self, path: str) -> frozenset[int]:
        if path not in self._changed_paths:
            return frozenset()
        lines = self._diff.patch(path).changed_lines
        return frozenset(range(1, self._versions.text(path).count("\n") + 2)) if lines is None else lines

    @cached_property
    def _changed_paths(self) -> set[str]:
        return set(self._diff.changed)

    def _origin(self, function: Function, lines: set[int], through: Declaration | None) -> Place | None:
        """The edited line of the declaration or the macro that changes a function."""
        if through and (edited := self._edited(through.path).intersection(through.lines)):
            named = {line for line in edited if through.name.lstrip(".") in self._words(through.path, {line})}
            return Place(through.path, min(named or edited))
        wanted = self._words(through.path, set(through.lines)) if through else self._words(function.path, lines)
        macros, seen = self._macros, set[str]()
        while wanted := wanted - seen:
            seen |= wanted
            if places := [macros[name][0] for name in sorted(wanted & macros.keys()) if macros[name][0]]:
                return places[0]
            wanted = {word for name in wanted & macros.keys() for word in macros[name][1]}
        return next((place for place, _ in macros.values() if place), None)

    def _words(self, path: str, lines: set[int]) -> set[str]:
        text = self._versions.text(path).split("\n")
        return {word for line in lines for word in re.findall(r"\w+", "".join(text[line - 1 : line]))}

    @cached_property
    def _macros(self) -> dict[str, tuple[Place | None, set[str]]]:
        """Those of the edited files: each with its first edited line, if it has one, and the words that it uses."""
        macros: dict[str, tuple[Place | None, set[str]]] = {}
        for path in self._selection.edited:
            directives, edited = dict[int, list[tuple[int, str]]](), self._edited(path)
            for token in layout_of(self._versions.text(path)).scanned:
                if token.directive and token.kind != "comment":
                    directives.setdefault(token.directive, []).append((token.line, token.text))
            for tokens in directives.values():
                if tokens[2:] and tokens[1][1] == "define":
                    place, used = macros.get(tokens[2][1], (None, set()))
                    line = next((line for line, _ in tokens if line in edited), None)
                    place = place or (Place(path, line) if line else None)
                    macros[tokens[2][1]] = (place, used | {text for _, text in tokens[3:]})
        return macros

    def _add_written_changes(self, pair: Pair) -> None:
        """What the text shows, and the compiler did not: the functions and lines that could not be read."""
        path, versions = pair.path, self._versions
        before, after = layout_of(versions.base_text(path)), layout_of(versions.text(path))
        rows = written_rows(after.scanned)
        _, changed = differing_lines(written_rows(before.scanned), rows)
        if own_test := versions.self_test(path):
            changed -= own_test.lines
        code = {line for line, row in rows if line in changed and row[0] != "#" and not _FOR_CPP.issuperset(row)}
        left_out = set(pair.reading.uncompiled_among(code))
        if left_out:
            self._unchecked.append(Unchecked(path, _SET_A_MACRO, tuple(sorted(left_out))))
        unread = {each.function: each for each in pair.reading.unread}
        old, unreadable = written_functions(path, before), set[int]()
        for function in written_functions(path, after):
            lines = changed.intersection(function.lines)
            if not lines or any(each.name == function.name and each.tokens == function.tokens for each in old):
                continue
            key, reason = (path, function.name), _PROBLEMS.get(pair.state, "")
            if function.name in unread:
                reason = unread[function.name].reason
                unreadable |= lines
            elif lines & left_out and key not in self._found:
                reason = NOT_COMPILED
            if reason:
                status: ChangeStatus = "unknown" if any(each.name == function.name for each in old) else "new"
                change = FunctionChange(*key, function.line, status, reason=reason, changed_lines=tuple(sorted(lines)))
                self._found[key] = ChangedFunction(change)
        if unreadable:
            self._unchecked.append(Unchecked(path, _why_unread(pair.reading), tuple(sorted(unreadable))))

    def _add_removed(self) -> None:
        diff, versions = self._diff, self._versions
        now = {path: layout_of(versions.text(path)) for path in self._selection.edited}
        kept = {function.name for layout in now.values() for function in layout.functions}
        kept |= {name for pair in self._pairs if pair.head for name in pair.head.functions}
        deleted = (path for path in diff.removed if path.endswith(C_SUFFIXES) and path not in diff.renames.values())
        texts = {path: versions.base_text(path) for path in (*now, *deleted)}
        unreadable = {pair.path for pair in self._pairs if pair.state == "unreadable"}
        for path in texts.keys() - unreadable:
            for function in written_functions(path, layout_of(texts[path])):
                if function.name not in kept:
                    change = FunctionChange(path, function.name, function.line, "removed")
                    self._found[path, function.name] = ChangedFunction(change)

    def _add_unused_macros(self) -> None:
        """A library may be all macros. Its code is then compiled only where something expands them."""
        read, lines = {pair.path for pair in self._pairs if pair.state == "read"}, dict[str, list[int]]()
        for name, (place, _) in self._macros.items():
            if place is None or place.path not in read or self._versions.is_test(place.path):
                continue
            if re.search(rf"define\s+{re.escape(name)}\(", self._versions.text(place.path)):
                lines.setdefault(place.path, []).append(place.line)
        self._unchecked += (Unchecked(path, _NOT_EXPANDED, tuple(sorted(found))) for path, found in lines.items())

    def _listed(self) -> list[ChangedFunction]:
        """A test's functions are left out, unless they are all that there is of a library's macros."""
        found = sorted(self._found.values(), key=lambda each: (each.change.path, each.change.line))
        found = [each for each in found if not self._versions.config.skips(each.change.path)]
        own = [each for each in found if not self._versions.is_test(each.change.path)]
        return own or [each for each in found if each.change.origin and not self._is_written(each.change)]

    def _is_written(self, change: FunctionChange) -> bool:
        return change.function in self._words(change.path, {change.line})

    @cached_property
    def _calls(self) -> tuple[dict[str, set[str]], dict[str, set[str]]]:
        """Among the files that were read: each function's callees, and its callers."""
        functions = [each for pair in self._pairs if pair.head for each in pair.head.functions.values()]
        names = {function.name for function in functions}
        callees, callers = dict[str, set[str]](), dict[str, set[str]]()
        for function in functions:
            for name in function.mentions & names:
                callees.setdefault(function.name, set()).add(name)
                callers.setdefault(name, set()).add(function.name)
        return callees, callers

    def _with_related(self, function: ChangedFunction) -> ChangedFunction:
        related: list[str] = []
        for edges in reversed(self._calls):
            seen = [function.change.function]
            for name in seen:
                seen += sorted(edges.get(name, set()).difference(seen))[: MOST_RELATED // 2 - len(seen)]
            related += seen[1:]
        return replace(function, change=replace(function.change, related=tuple(dict.fromkeys(related))))

    def _focus(self, pair: Pair) -> frozenset[int]:
        if pair.head is None:
            return frozenset()
        changes = [each.change for each in self._found.values() if each.unit]
        lines = {line for change in changes if change.path == pair.path for line in change.changed_lines}
        functions = pair.head.functions
        inlined = {each.function for each in changes if each.path != pair.path and each.function in functions}
        through = {name for name, each in functions.items() if each.path != pair.path and each.mentions & inlined}
        for function in functions.values():
            if function.path == pair.path and function.mentions & (inlined | through):
                lines |= function.lines_using(inlined | through)
        return frozenset(lines)


def _altered(base: Compiled, head: Compiled) -> dict[str, Declaration]:
    """The names that both versions declare and that now mean something else, each with the declaration to blame."""
    old, new = base.declarations, head.declarations
    shared = [new[key] for key in new if key in old]
    altered = {each.name: each for each in shared if each.meaning != old[each.owner, each.name].meaning}
    found = set(altered)
    while names := {name for name in found if not name.startswith(".")}:
        found = set()
        for each in shared:
            if each.name not in altered and (used := names.intersection(each.meaning.split())):
                altered[each.name] = altered[min(used)]
                found.add(each.name)
    return altered


def _why_unread(reading: Reading) -> str:
    missing = [each for each in reading.assumptions if each.kind == "missing-header"]
    if not missing:
        return "This does not compile here."
    headers = words.listed([ticked(each.subject) for each in missing[:MOST_HEADERS]], "or")
    return f"This does not compile without {headers}. {words.how_to_settle(missing[0])}".rstrip()


def names_header(included: str, path: str) -> bool:
    """Whether an `#include` of this name could mean the file at `path`."""
    return f"/{path}".endswith("/" + re.sub(r"^(\.\./)+", "", posixpath.normpath(included)))
