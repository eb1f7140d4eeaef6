"""gcc's output made regular: ASCII, with plain line markers, and with none of our reserved names in it."""

import posixpath
import re
from dataclasses import dataclass, field
from functools import cached_property

from bot.c.syntax.line_markers import marker, unquote
from bot.c.syntax.macros import Macro, parameters_of
from bot.c.syntax.tokens import LITERAL, arguments, spell, tokens

GCC_MARKER = re.compile(r'^# (\d+) "((?:[^"\\\n]|\\.)*)"[ \d]*\n', re.MULTILINE)
_DIRECTIVE = re.compile(r"^#(?!pragma pack\b).*", re.MULTILINE)
_MACRO = re.compile(r"#define (\w+)(\([^)]*\))? ?(.*)")
_RISKY_PRAGMA = re.compile(
    r"#pragma (weak|redefine_extname|scalar_storage_order|ms_struct|GCC optimize.*(fast|math))\b"
)
_RESERVED = re.compile(r"__(?=fb_|CPROVER|ESBMC)")
_IRREGULAR = re.compile(r"__(?:fb_|CPROVER|ESBMC)|<[%:]|\d'\w|[^\0-\x7f]")
_PIECE = re.compile(rf"(\b[uUL])?({LITERAL})|(\b\d(?:'\w|[\w.])*)|(<[%:]|[%:]>)|(?<![\w$])__(?=fb_|CPROVER|ESBMC)")
_DIGRAPHS = {"<%": "{", "%>": "}", "<:": "[", ":>": "]"}
_GENERIC = re.compile(rf"{LITERAL}|\b(_Generic)\b")


@dataclass
class Preprocessed:
    text: str = ""
    macros: dict[str, Macro] = field(default_factory=dict)  # the project's own
    redefined: set[str] = field(default_factory=set)
    headers: dict[str, None] = field(default_factory=dict)  # the project's files that were read, in order
    hazards: list[str] = field(default_factory=list)
    weakened: list[str] = field(default_factory=list)


class Trace:
    """What the output of `gcc -E -dD -dI` shows of the preprocessor's way through the files."""

    def __init__(self, output: str) -> None:
        parts = GCC_MARKER.split(output)
        names = {quoted: posixpath.normpath(unquote(quoted)) for quoted in set(parts[2::3])}
        self._pieces = list(zip(map(names.__getitem__, parts[2::3]), map(int, parts[1::3]), parts[3::3], strict=True))

    @cached_property
    def paths(self) -> dict[str, None]:
        return dict.fromkeys(path for path, _, _ in self._pieces)

    def lines_of(self, path: str) -> list[int]:
        """Those that gave any output, in order."""
        pieces = ((first, text) for where, first, text in self._pieces if where == path)
        return sorted({at for first, text in pieces for at, line in enumerate(text.split("\n"), first) if line.strip()})

    def macros_at(self, path: str, line: int) -> tuple[dict[str, Macro], dict[str, tuple[str, int]]]:
        """Those that are defined when a line is reached, and the place of each definition."""
        macros: dict[str, Macro] = {}
        origins: dict[str, tuple[str, int]] = {}
        for where, first, text in self._pieces:
            for number, written in enumerate(text.split("\n")[:-1] or [""], first):
                if where == path and number > line:
                    return macros, origins
                if found := _MACRO.match(written):
                    macros[found[1]], origins[found[1]] = Macro(parameters_of(found[2]), found[3]), (where, number)
                elif written.startswith("#undef "):
                    macros.pop(written[7:].strip(), None)
        return macros, origins


def regularize(output: str, shown_as: str | None = None) -> Preprocessed:
    """`output` holds gcc's bytes as Latin-1. With `shown_as`, the text is ours, and all its files get that name."""
    result = Preprocessed()
    pieces: list[str] = []
    parts = GCC_MARKER.split(output)
    current, next_line = "", 0
    for number, quoted, body in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        path, line = posixpath.normpath(unquote(quoted)), int(number)
        system = path.startswith("/") or path == "<built-in>"
        if not system and not path.startswith("<"):
            result.headers[path] = None
        body = _DIRECTIVE.sub("" if system else lambda found: _note(result, found[0]), body)
        if not body.strip():
            continue
        if shown_as is None or not body.isascii():
            body = _plain(body)
        # gcc breaks a line around each macro that comes from a system header.
        if path == current and line == next_line - 1 and "#pragma" not in body and "#pragma" not in pieces[-1]:
            pieces[-1] = pieces[-1][:-1]
            pieces.append(" " + body.lstrip(" "))
        else:
            pieces += [marker(path if system else shown_as or path, line, system=system), body]
        current, next_line = path, line + body.count("\n")
    result.text = reveal_selections("".join(pieces))
    return result


def _note(result: Preprocessed, directive: str) -> str:
    if found := _MACRO.match(directive):
        macro = Macro(parameters_of(found[2]), found[3])
        if result.macros.setdefault(found[1], macro) != macro:
            result.redefined.add(found[1])
            result.macros[found[1]] = macro
    elif found := re.fullmatch(r"#pragma weak\s+(\w+)\s*", directive):
        result.weakened.append(found[1])
    elif found := _RISKY_PRAGMA.match(directive):
        result.hazards.append(found[0])
    return ""


def _plain(code: str) -> str:
    if not _IRREGULAR.search(code):
        return code
    return _PIECE.sub(_plain_piece, code).encode("ascii", "backslashreplace").decode()


def _plain_piece(found: re.Match[str]) -> str:
    wide, literal, number, digraph = found.groups()
    if number:
        return str(number.replace("'", ""))
    if digraph:
        return _DIGRAPHS[digraph]
    if not literal:
        return "__user_"
    # Escapes keep the value. They hide reserved names too, in case this only looked like a literal.
    literal = _RESERVED.sub(r"\\137_", literal)
    if not wide:
        return re.sub(r"[^\0-\x7f]", lambda byte: f"\\{ord(byte[0]):03o}", literal)
    characters = literal.encode("latin-1").decode("utf-8", "replace")
    return str(wide + re.sub(r"[^\0-\x7f]", lambda character: f"\\U{ord(character[0]):08x}", characters))


def reveal_selections(text: str) -> str:
    """libclang does not say which association of a `_Generic` is chosen, so each gets a twin that does.

    `_Generic(x, int: a, default: b)` becomes `__builtin_choose_expr(_Generic(x, int: 1, default: 2), <itself>, 0)`.
    """
    if "_Generic" not in text:
        return text
    edits: list[tuple[int, str]] = []
    for found in _GENERIC.finditer(text):
        if not found[1]:
            continue
        start, window = found.start(), 256
        while True:
            run = [token for token in tokens(text[start : start + window]) if not token.directive]
            if (parsed := arguments(run, 1)) or start + window >= len(text):
                break
            window *= 4
        if not parsed:
            continue
        (control, *associations), closer = parsed
        kinds = [part[: next((at for at, token in enumerate(part) if token.text == ":"), 0)] for part in associations]
        twin = ", ".join(f"{spell(kind)}: {number}" for number, kind in enumerate(kinds, 1))
        edits += [(start, f"__builtin_choose_expr(_Generic({spell(control)}, {twin}), ")]
        edits += [(start + run[closer].end, ", 0)")]
    return splice(text, edits)


def splice(text: str, additions: list[tuple[int, str]]) -> str:
    """Adds each string at its offset. Those that share an offset keep their order."""
    pieces, done = [], 0
    for offset, addition in sorted(additions, key=lambda addition: addition[0]):
        pieces += [text[done:offset], addition]
        done = offset
    return "".join([*pieces, text[done:]])
