"""The shape of C, found without a parser: its file-level items, and where statements start.

It reads code whose comments, literals and directives are blank: `code_only` makes that of preprocessed text, and
`written.py` of a file as it is saved.
"""

import re
from collections.abc import Mapping, Set
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import NamedTuple

from bot.c.syntax.identifiers import identifiers
from bot.c.syntax.tokens import LITERAL

HOLLOW = " __builtin_trap(); /*"  # opens a body that no run gets to, whose code follows as a comment

_SYSTEM = r'^\# \d+ ".*" 3\n(?:(?!\# \d).*\n)*+'
_NOT_CODE = re.compile(rf"(?=[#\"'])(?:{_SYSTEM}|^\#.*|{LITERAL})", re.MULTILINE)
_TOKEN = re.compile(r"[\w$\\]+|\S")
_GROUP = r"\((?:[^()]|\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))*\)"
_DECORATION = re.compile(
    rf"\b(?:__attribute(?:__)?|_*asm_*|_*typeof_*|_Alignas|_Static_assert|_Atomic|__declspec)\s*{_GROUP}|\[\[.*?\]\]"
)
_FUNCTION_NAME = re.compile(r"([\w$\\]+)\s*\)?\s*\((?!\s*\*|\s*\w+\s*\)\s*\()")
_OLD_STYLE_HEAD = re.compile(r"\(\s*\w+\s*(?:,\s*\w+\s*)*\)[\s)]*(?:\([^()]*\)\s*)?[A-Za-z_]")
_POINTER_DECLARATOR = re.compile(r"\(\s*\*[\w\s*]*?(\w+)\s*\)")
_TAGGED = re.compile(r"\b(?:struct|union|enum)\s+(\w+)\s*\{")
_ENUMERATORS = re.compile(r"\benum\b[^{};()]*\{([^{}]*)")
# As written, a macro may stand for an attribute: `struct ALIGNED(8) {`, and `void f(void) NOTHROW {`.
_OPENS_TYPE = re.compile(r"\btypedef\b|\b(?:struct|union|enum)\s+\w+\s*\([^()]*\)$")
_TRAILING_MACROS = re.compile(r"(?<=\))(?:\s+[A-Z_][A-Z\d_]*+)+$")
_PROTOTYPE = re.compile(r"((?:\w++[\s*]++)+)(\w++)\s*\((?!\s*\*)[^(){}\[\]]*\)\s*;")
_BOUNDARY, _BRACE = re.compile(r"[{};]"), re.compile(r"[{}]")
_KEPT_ITEMS, _LONGEST_KEPT = 16384, 20_000
_BRACKET = re.compile(r"[][(){}]")
_STEPS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


def code_only(text: str) -> str:
    """Blanks out system headers, directives and literals. Offsets stay as they were."""
    return _NOT_CODE.sub(lambda found: " " * len(found[0]), text)


def nesting(code: str) -> int:
    return max(accumulate(map(_STEPS.__getitem__, _BRACKET.findall(code))), default=0)


def closer_of(code: str, start: int) -> int:
    """The offset of the bracket that closes the first one from `start` on, or the end of the code."""
    depth = 0
    for bracket in _BRACKET.finditer(code, start):
        depth += _STEPS[bracket[0]]
        if depth <= 0:
            return bracket.start()
    return len(code)


@dataclass(frozen=True)
class Item:
    """A function definition or a declaration, at file scope."""

    start: int
    code: str
    body: int | None = None  # the offset of a function's `{`

    @property
    def end(self) -> int:
        return self.start + len(self.code)

    @property
    def head(self) -> str:
        """What stands before a body, or a declaration without its braces and brackets."""
        return self._declared.head

    @property
    def names(self) -> Mapping[str, bool]:
        """The functions and variables that it declares, and whether it defines each."""
        return self._declared.names

    @cached_property
    def introduces(self) -> Set[str]:
        """Its `names`, and the types, tags and enumerators that it defines."""
        if self.body is not None or not (self.says("typedef") or "{" in self.code):
            return self.names.keys()
        return _introduced(self.code, self.head)

    def says(self, keyword: str) -> bool:
        return keyword in self._declared.keywords

    @cached_property
    def mentions(self) -> Set[str]:
        return _mentions(self.code) if len(self.code) <= _LONGEST_KEPT else identifiers(self.code)

    @cached_property
    def _declared(self) -> "_Declared":
        code = self.code if self.body is None else self.code[: self.body - self.start]
        return (_declared if len(code) <= _LONGEST_KEPT else _declared.__wrapped__)(code, self.body is not None)


class _Declared(NamedTuple):
    head: str
    keywords: Set[str]
    names: Mapping[str, bool]


# The versions of a file, and the files that share a header, have nearly all their items in common.
_mentions = lru_cache(maxsize=_KEPT_ITEMS)(identifiers)


@lru_cache(maxsize=_KEPT_ITEMS)
def _declared(code: str, is_function: bool) -> _Declared:
    if (plain := _PROTOTYPE.fullmatch(code)) and "typedef" not in code and not _DECORATION.search(code):  # most are
        return _Declared(code, {word.strip("_") for word in plain[1].replace("*", " ").split()}, {plain[2]: False})
    head, changes = _DECORATION.sub(" ", code), 1
    head = re.sub(r"\b(struct|union|enum)(\s*)\{", r"\1 _\2{", head)  # or the name that follows would pass for a tag
    while changes:
        head, changes = re.subn(r"\{[^{}]*\}|\[[^\[\]]*\]", " ", head)
    keywords = {word.strip("_") for word in re.findall(r"\w+", head.partition("(")[0])}
    if is_function:
        return _Declared(head, keywords, dict.fromkeys(_function_name(head), True))
    return _Declared(head, keywords, {} if "typedef" in keywords else _declarators(head, "extern" in keywords))


@lru_cache(maxsize=_KEPT_ITEMS // 16)
def _introduced(code: str, head: str) -> Set[str]:
    code = _DECORATION.sub(" ", code)
    listed = (part for found in _ENUMERATORS.findall(code) for part in re.sub(_GROUP, "", found).split(","))
    enumerators = (found[1] for part in listed if (found := re.match(r"\s*(\w+)", part)))
    return {*_declarators(head, False), *_TAGGED.findall(code), *enumerators}


def _function_name(head: str) -> list[str]:
    """As written, macros with arguments may stand on either side of it. They are told by their capitals."""
    names, at = [], 0
    while found := _FUNCTION_NAME.search(head, at):
        names.append(found[1])
        at = closer_of(head, found.end() - 1)
    return names[:1] if ";" in head else ([name for name in names if not name.isupper()] or names)[-1:]


def _declarators(head: str, is_extern: bool) -> dict[str, bool]:
    flat = re.sub(rf"{_POINTER_DECLARATOR.pattern}\s*(?:{_GROUP})?", r" \1 ", head)
    flat = re.sub(r"\(\s*(\w+)\s*\)(?=\s*\()", r" \1", flat)
    flat = re.sub(r"\b(?:struct|union|enum)\b\s*\w*", " ", re.sub(_GROUP, "()", flat))
    names = {}
    for declarator in flat.rstrip(";").split(","):
        declared, has_value, _ = declarator.partition("=")
        if found := re.search(r"(?<![\w$])([\w$]+)\s*(\(\))?\s*$", declared):
            names[found[1]] = not found[2] and (bool(has_value) or not is_extern)
    return names


def items(code: str) -> list[Item]:
    found: list[Item] = []
    start = at = 0
    while mark := _BOUNDARY.search(code, at):
        at, body = mark.end(), None
        if mark[0] == "{":
            at = _past_braces(code, at)
            if not code[start : mark.start()].strip():
                start = _take_back_parameters(found, start)
            elif not _opens_function(code[start : mark.start()]):
                continue
            body = mark.start()
        if mark[0] != "}":  # a stray one closes `extern "C" {`
            written = code[start:at].lstrip()
            found.append(Item(at - len(written), written, body))
        start = at
    return found


def _past_braces(code: str, start: int) -> int:
    """Counts braces alone, so that a stray bracket of another kind spoils nothing."""
    depth = 1
    for brace in _BRACE.finditer(code, start):
        depth += 1 if brace[0] == "{" else -1
        if not depth:
            return brace.end()
    return len(code.rstrip())


def _opens_function(head: str) -> bool:
    head = _TRAILING_MACROS.sub("", _DECORATION.sub(" ", head).rstrip())
    return head.endswith((")", "]")) and "=" not in re.sub(_GROUP, "", head) and not _OPENS_TYPE.search(head)


def _take_back_parameters(found: list[Item], start: int) -> int:
    """An old-style definition looks like declarations until its `{` comes."""
    for back in range(1, min(len(found), 128) + 1):
        if found[-back].body is None and _OLD_STYLE_HEAD.search(found[-back].head):
            start = found[-back].start
            del found[-back:]
            break
    return start


def statement_starts(function: Item) -> dict[int, bool | None]:
    """For the offset of each token of a body: True if a statement can go before it, None if none can.

    False where it starts the whole body of an `if`, `else` or loop, so that a second statement needs care.
    """
    assert function.body is not None
    found = list(_TOKEN.finditer(function.code, function.body - function.start))
    reader = _StatementReader([token[0] for token in found])
    reader.block()
    return {function.start + token.start(): reader.starts.get(index) for index, token in enumerate(found)}


class _StatementReader:
    def __init__(self, words: list[str]) -> None:
        self.words = [*words, "}", "}"]
        self.at = 0
        self.starts: dict[int, bool] = {}

    @property
    def word(self) -> str:
        return self.words[min(self.at, len(self.words) - 1)]

    def block(self) -> None:
        self.at += 1
        while self.word != "}":
            self._statement()
        self.starts[self.at] = True
        self.at += 1

    def _statement(self) -> None:
        unfinished: list[str] = []
        braced = True
        while True:
            self.starts[self.at] = braced
            word = self.word
            if word in ("if", "while", "for", "switch", "do"):
                self.at += 1
                if word != "do":
                    self._skip_to("")
                unfinished.append(word)
                braced = False
            elif word == "case" or (word.isidentifier() and self.words[self.at + 1] == ":"):
                self._skip_to(":")
            else:
                self.block() if word == "{" else self._skip_to(";")
                if not self._finish(unfinished):
                    return
                braced = False

    def _finish(self, unfinished: list[str]) -> bool:
        """Closes the statements that have just ended. True when an `else` goes on."""
        while unfinished:
            keyword = unfinished.pop()
            if keyword == "do":
                self._skip_to(";")
            elif keyword == "if" and self.word == "else":
                self.at += 1
                return True
        return False

    def _skip_to(self, last: str) -> None:
        """Past the next `last` outside brackets; with none, past one bracketed group. Stops at the block's end."""
        depth = questions = 0
        while self.at < len(self.words) - 2 and (depth > 0 or self.word != "}"):
            word = self.word
            self.at += 1
            depth += _STEPS.get(word, 0)
            if depth <= 0:
                if not last or (word == last and (last == ";" or not questions)):
                    return
                questions += (word == "?") - (word == ":")
