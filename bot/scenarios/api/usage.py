"""How the project itself uses its API: in tests, examples and manuals. All of it is read as text, and only as hints."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from bot.c.project import tree
from bot.c.syntax.tokens import LITERAL
from bot.scenarios.library.version import Version, has_main

MAX_TEXT = 1_500_000  # characters of C that are searched
MAX_SEED = 2048
MAX_DATA_FILES = 300
MAX_LITERALS = 500
MAX_PER_PARAMETER = 60

_STRING = r'"(?:\\.|[^"\\\n])*"'
_STRINGS = re.compile(rf"'(?:\\.|[^'\\\n])+'|//.*|/\*(?s:.*?)\*/|#\s*include.*|((?:{_STRING}\s*)+)")
_PIECE = re.compile(rf"{LITERAL}|[(){{}}\[\],;]")
_ESCAPE = re.compile(rb"\\(x[0-9a-fA-F]{1,2}|[0-7]{1,3}|.)", re.DOTALL)
_ESCAPED = dict(zip(b"abfnrtve", b"\a\b\f\n\r\t\v\x1b", strict=True))
_CAST = re.compile(r"^\(\s*[A-Za-z_][\w\s]*\**\s*\)\s*(?=\S)")
_NOT_DATA = re.compile(
    r"\.(c|h|cc|cpp|hpp|in|am|ac|m4|cmake|mk|sh|py|pl|bat|md|rst|html|pc|def|map|sym|sln|\w*proj|o|a|so|png|jpg|expected)$"
    r"|(^|/)(Makefile|CMakeLists|LICEN[CS]E|COPYING|README|AUTHORS|meson)[^/]*$",
    re.IGNORECASE,
)


@dataclass
class Usage:
    calls: dict[str, list[list[str]]] = field(default_factory=dict)  # each function's argument lists, as written
    followers: dict[str, list[str]] = field(default_factory=dict)
    members: set[str] = field(default_factory=set)  # that are named after `.` or `->`
    assigned: dict[str, list[str]] = field(default_factory=dict)  # what each member is set to, as written
    text: str = ""

    def arguments(self, function: str, position: int) -> list[str]:
        written = (call[position] for call in self.calls.get(function, ()) if position < len(call))
        return [_CAST.sub("", each) for each, _ in Counter(written).most_common(MAX_PER_PARAMETER)]

    def sets_up(self, spellings: Collection[str]) -> bool:
        """Whether its callers fill in or clear a struct of this type by themselves."""
        declared = re.finditer(
            rf"\b(?:{'|'.join(map(re.escape, spellings))})\s+(\w+)\s*(?:\[\w*\]\s*)?([=;])\s*(\{{?)", self.text
        )
        return any(found[3] or re.search(rf"memset\s*\(\s*&{found[1]}\b", self.text) for found in declared)


def usage_of(version: Version, near: str, functions: Collection[str]) -> Usage:
    usage, room = Usage(), MAX_TEXT
    for whole in _users(version, near):
        text = whole[:room]
        calls = [found for found in re.finditer(r"\b(\w+)\s*\(", text) if found[1] in functions]
        if not calls:
            continue
        room -= len(text)
        usage.text += f"{text}\n"
        for found in calls:
            usage.calls.setdefault(found[1], []).append(_arguments(text, found.end()))
        for first, second in pairwise(calls):
            usage.followers.setdefault(first[1], []).append(second[1])
    usage.members.update(re.findall(r"(?:\.|->)(\w+)", usage.text))
    for name, value in re.findall(r"(?:\.|->)(\w+)\s*=\s*(-?\w+)\s*[,;}]", usage.text):
        usage.assigned.setdefault(name, []).append(value)
    return usage


def _users(version: Version, near: str) -> list[str]:
    """Their texts, the short ones first. The file in question may end with tests of its own."""
    paths = [path for path in version.paths if path.endswith((".c", ".md", ".rst"))][:2000]
    users = [p for p in paths if not p.endswith(".c") or tree.is_sideline(p, near) or has_main(version.text(p))]
    own = version.text(near)
    tests = re.search(r"(?m)^#\s*if.*(TEST|MAIN)", own) if "main" in own else None
    return sorted(map(version.text, users), key=len) + ([own[tests.start() :]] if tests else [])


def _arguments(text: str, start: int) -> list[str]:
    found, depth = [], 0
    for piece in _PIECE.finditer(text, start, start + 2000):
        depth += (piece[0] in "([{") - (piece[0] in ")]}")
        if depth < 0 or (depth == 0 and piece[0] == ","):
            found.append(text[start : piece.start()].strip())
            start = piece.end()
        if depth < 0 or piece[0] == ";":
            break
    return found


def string_value(written: str) -> bytes | None:
    """Of one or more string literals side by side."""
    if not re.fullmatch(rf"(?:{_STRING}\s*)+", written):
        return None

    def unescape(found: re.Match[bytes]) -> bytes:
        code = found[1]
        if code[:1] == b"x" and len(code) > 1:
            return bytes([int(code[1:], 16)])
        return bytes([int(code, 8) & 255 if code[:1] in b"01234567" else _ESCAPED.get(code[0], code[0])])

    return b"".join(_ESCAPE.sub(unescape, part[1:-1].encode(errors="replace")) for part in re.findall(_STRING, written))


def number_value(written: str, constants: Mapping[str, int]) -> int | None:
    """Of a literal, a constant, or several of them joined by `|`."""
    value = 0
    for part in map(str.strip, written.split("|")):
        if part in constants:
            value |= constants[part]
        elif found := re.fullmatch(r"(-?)(0[xX][0-9a-fA-F]+|[1-9]\d*|0[0-7]*)[uUlL]*", part):
            digits = found[2]
            value |= int(found[1] + digits, 8 if digits.isdigit() and digits[0] == "0" else 0)
        else:
            return None
    return value


def strings_in(text: str) -> list[bytes]:
    values = (string_value(found) for found in _STRINGS.findall(text) if found)
    return list(dict.fromkeys(value for value in values if value and len(value) <= MAX_SEED))


def seeds_of(version: Version, usage: Usage) -> list[bytes]:
    """The strings of the tests, and the project's small data files, in whichever folder."""
    literals = strings_in(usage.text)
    literals.sort(key=lambda text: bool(re.search(rb"%[sdlzu]|\w+ \w+ \w+ ", text)))  # messages come last
    return list(dict.fromkeys([*literals[:MAX_LITERALS], *_data_files(version)]))


def _data_files(version: Version) -> Iterator[bytes]:
    root = version.source.root
    for path in _spread([path for path in version.paths if not _NOT_DATA.search(path)], 3 * MAX_DATA_FILES):
        file = root / path
        if (
            os.path.isfile(file)
            and 0 < file.stat().st_size <= MAX_SEED
            and not tree.escapes(root, path)
            and os.access(file, os.R_OK)
        ):
            yield file.read_bytes()


def _spread(paths: Sequence[str], count: int) -> Sequence[str]:
    return paths[:: len(paths) // count + 1]
