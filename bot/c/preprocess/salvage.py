"""Leaving out what does not compile, so that the rest of a file can be read.

What is left out stays in the text as a comment, by which its calls and writes are judged, as for any function that is
not read. A type that is missing gets an opaque stand-in, and no function that depends on its contents is kept.
"""

import hashlib
import re
from bisect import bisect_right
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path

from bot.c.preprocess.compile_check import DoesNotCompile
from bot.c.preprocess.translation_unit import Clean, hooks
from bot.c.project import gcc
from bot.c.project.flags import Flags
from bot.c.reading import Unread
from bot.c.syntax.line_markers import MARKER, line_starts, marker
from bot.c.syntax.normalize import splice
from bot.c.syntax.structure import HOLLOW, Item

_MAX_ROUNDS = 10
_STRICT = ("-Werror=implicit-function-declaration", "-Werror=implicit-int", "-fno-diagnostics-show-caret")
_COLUMN = re.compile(r"[^:]*:\d+:(\d+):")
_UNKNOWN_TYPE = re.compile(r"unknown type name '(\w+)'")
_UNDECLARED = re.compile(r"'(\w+)' undeclared|implicit declaration of function '(\w+)'")
_TYPE = r"(?:void|char|short|int|long|float|double|unsigned|signed|struct|union|enum|_Bool|\w+_t)\b"
_MACRO = r"(?:[A-Z][A-Z\d]*_\w+|[A-Z]{3,}|__[a-z]\w*[a-z])\b"
# A name that can only have been a macro for an attribute: `WK_API int f(void)`, `int WK_CALL f(void)`.
_DECORATION = re.compile(
    rf"\b({_MACRO})(?=\s+(?:(?:const|static|extern|inline)\s+)*{_TYPE})|\b{_TYPE}[\s*]+({_MACRO})(?=\s+\w+\s*\()"
)
_KEYWORDS = ("__inline", "__restrict", "__thread", "__const", "__volatile", "__signed", "__asm")
_BY_VALUE = re.compile(r"\b((?:struct|union)\s+(\w+))\s+(?:const\s+)?\w+\s*[;,\[=]")


@dataclass(frozen=True)
class Salvaged:
    text: str
    unread: tuple[Unread, ...]
    guessed: frozenset[str]  # names whose meaning we made up, or that code which was left out may have changed
    _lost: tuple[tuple[int, int, str], ...]
    _shifts: tuple[tuple[int, int], ...]

    @property
    def is_whole(self) -> bool:
        return not self._lost and not self.guessed

    def why_lost(self, offset: int) -> str | None:
        return next((reason for start, end, reason in self._lost if start <= offset < end), None)

    def moved(self, offset: int) -> int:
        return offset + sum(length for at, length in self._shifts if at <= offset)


def salvage(clean: Clean, path: str, nonce: str, flags: Flags, missing: Collection[str], clock: gcc.Clock) -> Salvaged:
    """Raises DoesNotCompile when errors remain that belong to no item, or that only its author can have caused."""
    work = _Salvager(clean, path, nonce, missing)
    for _ in range(_MAX_ROUNDS):
        text, additions = work.text()
        if not (errors := list(_errors(text, additions, nonce, flags, clock))):
            return work.result(text, additions)
        if not work.learn(errors):
            break
    places = ((clean.lines.locate(offset), message) for offset, message in errors)
    raise DoesNotCompile(
        [gcc.Error(at.path, at.line, said, f"{at.path}:{at.line}: error: {said}") for at, said in places]
    )


def _errors(
    text: str, additions: list[tuple[int, str]], nonce: str, flags: Flags, clock: gcc.Clock
) -> Iterator[tuple[int, str]]:
    """Each with its offset in the text before `additions`."""
    plain = MARKER.sub(lambda found: " " * len(found[0]), text)
    plain = re.sub(rf"{nonce}_asserted\d+", lambda found: "0".ljust(len(found[0])), plain)
    command = ["-fsyntax-only", *_STRICT, *flags.for_compiler(), "-xcpp-output", "-"]
    errors = gcc.errors_in(gcc.run(command, clock, cwd=Path("/"), stdin=(hooks(nonce) + plain).encode()))
    starts = line_starts(plain) if errors else []
    added = list(accumulate((len(addition) for _, addition in additions), initial=0))
    places = [at + before for (at, _), before in zip(additions, added, strict=False)]
    for error in errors:
        column = _COLUMN.match(error.shown)
        offset = starts[min(max(error.line - 2, 0), len(starts) - 1)] + (int(column[1]) - 1 if column else 0)
        count = bisect_right(places, offset)
        message = re.sub(r" \[-W.*|; did you mean.*", "", error.message).replace(nonce, "__fb")
        yield max(offset - added[count], additions[count - 1][0] if count else 0), message


class _Salvager:
    def __init__(self, clean: Clean, path: str, nonce: str, missing: Collection[str]) -> None:
        self.clean, self.path, self.nonce, self.missing = clean, path, nonce, list(missing)
        self.items = clean.items
        self._starts = [item.start for item in self.items]
        self.types: dict[str, str] = {}  # the stand-ins: each one's definition, by its name
        self.decorations: set[str] = set()
        self.members: dict[int, int] = {}  # of structs, that are made opaque: where each ends, by where it starts
        self.lost: dict[int, str] = {}  # by the item's number: why
        self.headless: set[int] = set()  # those of them that do not stay as a declaration either
        self._spread_from: set[int] = set()
        if missing:
            self._stand_in_for_records()
        for number, item in enumerate(self.items):
            if f"{nonce}_missing" in item.code and not item.code.startswith(f"typedef int {nonce}_missing"):
                self._lose(number, "it includes a header that is missing", item.body is None)
        self._spread()

    @property
    def _lack(self) -> str:
        first, more = self.missing[0], len(self.missing) - 1
        return (
            f"{first} and {more} more headers are missing"
            if more > 1
            else " and ".join(self.missing) + (" are missing" if more else " is missing")
        )

    def _needs(self, name: str) -> str:
        if self.missing:
            return f"it needs {name}, and {self._lack}"
        return f"it needs {name}, which this configuration does not define"

    @cached_property
    def _introduced(self) -> set[str]:
        return {name for item in self.items for name in item.introduces}

    def _stand_in_for_records(self) -> None:
        for written, tag in dict.fromkeys(_BY_VALUE.findall(self.clean.code)):
            if tag not in self._introduced and not re.search(rf"{tag}(?<!\w{tag})\s*\{{", self.clean.text):
                self.types[tag] = f"{written} {{ long {self.nonce}_opaque[4]; }};"

    def learn(self, errors: list[tuple[int, str]]) -> bool:
        """False when there is nothing more to try."""
        before = self._progress
        placed = [(number, at, said) for at, said in errors if (number := self._item_at(at)) is not None]
        outside = [
            (number, at, said) for number, at, said in placed if self.missing and not self._is_in_body(number, at)
        ]
        for number, offset, message in outside:
            self._guess_names(self.items[number], message)
            if not _UNKNOWN_TYPE.match(message):
                self._make_opaque(self.items[number], offset)
        is_guessing = before != self._progress  # which may mend other errors
        explained = {number for number, _, message in placed if not message.startswith("expected")}
        for number, offset, message in placed:
            in_body, found = self._is_in_body(number, offset), _UNDECLARED.match(message)
            name = found and (found[1] or found[2])
            if in_body and number not in explained and not self.missing:  # a slip of the author's
                return False
            if is_guessing and not (name and in_body and name not in self._introduced):
                continue
            if found and found[2]:  # gcc names it only where it is first called
                self._lose_users(found[2], self._needs(found[2]))
            name = name or ((found := _UNKNOWN_TYPE.match(message)) and found[1])
            self._lose(number, self._needs(name) if name else self._refused(message), not in_body)
        self._spread()
        return before != self._progress

    @property
    def _progress(self) -> int:
        return sum(map(len, (self.types, self.decorations, self.members, self.lost, self.headless)))

    def _make_opaque(self, item: Item, offset: int) -> None:
        """The member of a struct at an offset, if there is one. The struct's other members can then still be used."""
        if item.body is not None or not re.match(r"(typedef\s+)?(struct|union)\b[^=]*$", item.head):
            return
        # gcc gives up on a struct at the first member that a macro should have declared.
        others = (found.start(1) for found in re.finditer(r"[{;]\s*([A-Z]\w*)\s*\((?!\s*\*)", item.code))
        for at in (offset - item.start, *others):
            start, end = max(item.code.rfind(mark, 0, at) for mark in "{};") + 1, item.code.find(";", at)
            is_inside = item.code.count("{", 0, at) > item.code.count("}", 0, at)
            if is_inside and item.code[start - 1] != "}" and not re.search(r"[{}]", item.code[start:end]):
                self.members[item.start + start] = item.start + end

    def _refused(self, message: str) -> str:
        if self.missing:
            return f"it does not compile ({message}), and {self._lack}"
        return f"it does not compile in this configuration ({message})"

    def _item_at(self, offset: int) -> int | None:
        number = bisect_right(self._starts, offset) - 1
        return number if number >= 0 and offset <= self.items[number].end else None

    def _is_in_body(self, number: int, offset: int) -> bool:
        body = self.items[number].body
        return body is not None and offset > body

    def _guess_names(self, item: Item, message: str) -> None:
        head = item.code if item.body is None else item.code[: item.body - item.start]
        words = {before or after for before, after in _DECORATION.findall(head)}
        self.decorations |= {word for word in words if word not in self.clean.system_names and word not in _KEYWORDS}
        if (found := _UNKNOWN_TYPE.match(message)) and found[1] not in self.decorations:
            self.types.setdefault(found[1], f"typedef struct {{ long {self.nonce}_opaque[4]; }} {found[1]};")

    def _lose(self, number: int, reason: str, headless: bool) -> None:
        self.lost.setdefault(number, reason)
        self.headless |= {number} if headless else set()

    def _lose_users(self, name: str, reason: str) -> None:
        for number in self._users(name):
            item = self.items[number]
            if item.body is not None or "=" in item.code or name in item.names:
                self._lose(number, reason, item.body is None or name in item.names)

    def _users(self, name: str) -> list[int]:
        found = re.finditer(rf"{re.escape(name)}\b", self.clean.code)
        numbers = {number for use in found if (number := self._item_at(use.start())) is not None}
        return sorted(number for number in numbers if name in self.items[number].mentions)

    def _spread(self) -> None:
        """To the users of a name that has lost a declaration, and of a stand-in other than through a pointer."""
        self._lose_users_of_stand_ins()
        self._lose_positional_initializers()
        while pending := sorted(self.headless - self._spread_from):
            self._spread_from.update(pending)
            for number in pending:
                for name in self.items[number].names:
                    self._lose_users(name, self.lost[number])

    def _reshaped(self) -> set[str]:
        """The structs whose layout we have made up."""
        numbers = {number for start in self.members if (number := self._item_at(start)) is not None}
        numbers.update(
            number
            for name in self.types
            for number in self._users(name)
            if self.items[number].body is None and re.search(rf"\{{[^=]*\b{name}\s+\w", self.items[number].code)
        )
        return {name for number in numbers for name in self.items[number].introduces}

    def _lose_positional_initializers(self) -> None:
        """Their values would go to the wrong members."""
        if names := self._reshaped():
            either = "|".join(sorted(names))
            opening = rf"\b({either})\s+\w+[^=;(){{}}*]*=|\((?:const |struct |union )*({either})\s*\)"
            for found in re.finditer(rf"(?:{opening})\s*\{{[\s{{]*+(?![.\[}}]|0\s*\}})", self.clean.code):
                if (number := self._item_at(found.start())) is not None:
                    self._lose(
                        number, self._needs(f"the layout of {found[1] or found[2]}"), self.items[number].body is None
                    )

    def _lose_users_of_stand_ins(self) -> None:
        holders: dict[str, str] = {}  # members and variables
        by_value = re.compile(r"\b(\w++)(?!\s*(?:(?:const|volatile)\s*)*\*)\s*(\w*)")
        for number in sorted({number for name in self.types for number in self._users(name)}):
            item = self.items[number]
            for name in self.types.keys() & item.mentions:
                for use in (by_value.match(item.code, at.start()) for at in re.finditer(rf"\b{name}\b", item.code)):
                    is_type = use and (self.types[name].startswith("typedef") or _is_tag(item.code, use.start()))
                    if use and is_type and item.body is not None:
                        self._lose(number, self._needs(name), False)
                    elif use and is_type and use[2] and ("(" not in item.head or "{" in item.code):
                        holders[use[2]] = name
        for number, item in enumerate(self.items) if holders else ():
            if item.body is not None and number not in self.lost:
                members = set(re.findall(r"(?:->|\.)\s*(\w+)", item.code))
                if used := holders.keys() & (members | (item.mentions & self._introduced)):
                    self._lose(number, self._needs(holders[min(used)]), False)

    def text(self) -> tuple[str, list[tuple[int, str]]]:
        """Also gives what was added to it, in order."""
        text, tag = self.clean.text, hashlib.sha256(self.path.encode()).hexdigest()[:8]
        if self.decorations:
            uses = re.finditer(rf"\b(?:{'|'.join(self.decorations)})\b", self.clean.code)
            text = _overwritten(text, [(use.start(), " " * len(use[0])) for use in uses])
        stubs = {number: f"{self.nonce}_unread{tag}_{number}" for number in self.headless}
        stubs = {number: name for number, name in stubs.items() if self._may_act(self.items[number])}
        additions = [(0, marker("<built-in>", 1, system=True) + "".join(self.types.values()) + "\n")]
        members = [(start, end) for start, end in sorted(self.members.items()) if self._item_at(start) not in self.lost]
        text = _overwritten(text, [(start, _blank(text[start:end])) for start, end in members])
        additions += [(end, f"long {self.nonce}_opaque{start}[4]") for start, end in members]
        edits: list[tuple[int, str]] = []
        for number in sorted(self.lost):
            item = self.items[number]
            start, end = (item.start, item.end) if number in self.headless else ((item.body or 0) + 1, item.end - 1)
            if number in self.headless and number not in stubs:
                edits.append((start, _blank(text[start:end])))
                continue
            code = text[start:end].replace("*/", "* ").replace("#pragma", " pragma")
            edits.append((start, re.sub(rf"{self.nonce}_(claim|asserted)", lambda name: "0" * len(name[0]), code)))
            calls = "".join(
                f" {name}();" for each, name in stubs.items() if not item.mentions.isdisjoint(self.items[each].names)
            )
            at = self.clean.lines.locate(item.end - 1)
            # A compiler does not see the line markers in a comment.
            opening, closing = f"{HOLLOW}{self.nonce}_left_out ", f"{calls} */\n{marker(at.path, at.line)}"
            is_stub = number in stubs
            additions += [(start, f"void {stubs[number]}(void) {{{opening}" if is_stub else opening)]
            additions += [(end, closing + "}" * is_stub)]
        return splice(_overwritten(text, edits), additions), sorted(additions, key=lambda addition: addition[0])

    def _may_act(self, item: Item) -> bool:
        """A mere declaration calls nothing, and takes no address."""
        return (
            item.body is not None or "=" in item.code or not self._defined.isdisjoint(item.mentions - item.names.keys())
        )

    @cached_property
    def _defined(self) -> set[str]:
        return {name for item in self.items for name, is_defined in item.names.items() if is_defined}

    def result(self, text: str, additions: list[tuple[int, str]]) -> Salvaged:
        lines, unread = self.clean.lines, []
        for number, reason in sorted(self.lost.items()):
            item = self.items[number]
            if item.body is not None and (at := lines.locate(item.start)).path == self.path:
                unread.append(Unread(next(iter(item.names), "?"), at.line, lines.locate(item.end - 1).line, reason))
        guessed = {*self.types, *self.decorations, *self._reshaped()}
        guessed.update(*(self.items[n].mentions & self._defined for n in self.headless if self.items[n].body is None))
        guessed.update(
            name for word in self.decorations for n in self._users(word) for name in self.items[n].introduces
        )
        return Salvaged(
            text,
            tuple(unread),
            frozenset(guessed),
            tuple((self.items[number].start, self.items[number].end, why) for number, why in self.lost.items()),
            tuple((at, len(addition)) for at, addition in additions),
        )


def _blank(code: str) -> str:
    """All but its line markers."""
    return re.sub(r"(?m)^(?!#).+", lambda line: " " * len(line[0]), code)


def _is_tag(code: str, offset: int) -> bool:
    return code[max(offset - 40, 0) : offset].rstrip().endswith(("struct", "union"))


def _overwritten(text: str, edits: list[tuple[int, str]]) -> str:
    """No offset moves."""
    pieces, done = [], 0
    for start, new in edits:
        pieces += [text[done:start], new]
        done = start + len(new)
    return "".join([*pieces, text[done:]])
