"""The shape of preprocessed code, found without a parser: its top-level items, and where statements start."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from bot.c.mentions import identifiers
from bot.c.tokens import LITERAL

_SYSTEM = r'^\# \d+ ".*" 3\n(?:(?!\# \d).*\n)*+'
_NOT_CODE = re.compile(rf"{_SYSTEM}|^\#.*|{LITERAL}", re.MULTILINE)
_TOKEN = re.compile(r"[\w$\\]+|\S")
_GROUP = r"\((?:[^()]|\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))*\)"
_DECORATION = re.compile(
    rf"\b(?:__attribute(?:__)?|_*asm_*|_*typeof_*|_Alignas|_Static_assert|_Atomic)\s*{_GROUP}|\[\[.*?\]\]"
)
_FUNCTION_NAME = re.compile(r"([\w$\\]+)\s*\)?\s*\((?!\s*\*|\s*\w+\s*\)\s*\()")
_OLD_STYLE_HEAD = re.compile(r"\(\s*\w+\s*(?:,\s*\w+\s*)*\)[\s)]*(?:\([^()]*\)\s*)?[A-Za-z_]")
_POINTER_DECLARATOR = re.compile(r"\(\s*\*[\w\s*]*?(\w+)\s*\)")
_STEPS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


def code_only(text: str) -> str:
    """Blanks out system headers, directives and literals. Offsets stay as they were."""
    return _NOT_CODE.sub(lambda found: " " * len(found[0]), text)


def nesting(code: str) -> int:
    return max(accumulate(map(_STEPS.__getitem__, re.findall(r"[][(){}]", code))), default=0)


@dataclass(frozen=True)
class Item:
    """A function definition or a declaration, at file scope."""

    start: int
    code: str
    body: int | None = None  # the offset of a function's `{`

    @property
    def end(self) -> int:
        return self.start + len(self.code)

    @cached_property
    def head(self) -> str:
        """What stands before a body, or a declaration without its braces and brackets."""
        head = self.code if self.body is None else self.code[: self.body - self.start]
        head, changes = _DECORATION.sub(" ", head), 1
        while changes:
            head, changes = re.subn(r"\{[^{}]*\}|\[[^\[\]]*\]", " ", head)
        return head

    def says(self, keyword: str) -> bool:
        return keyword in self._keywords

    @cached_property
    def _keywords(self) -> set[str]:
        return {word.strip("_") for word in re.findall(r"\w+", self.head.partition("(")[0])}

    @cached_property
    def mentions(self) -> set[str]:
        return identifiers(self.code)

    @cached_property
    def names(self) -> dict[str, bool]:
        """The functions and variables that it declares, and whether it defines each."""
        if self.body is not None:
            return {found[1]: True} if (found := _FUNCTION_NAME.search(self.head)) else {}
        if self.says("typedef"):
            return {}
        flat = re.sub(rf"{_POINTER_DECLARATOR.pattern}\s*(?:{_GROUP})?", r" \1 ", self.head)
        flat = re.sub(r"\(\s*(\w+)\s*\)(?=\s*\()", r" \1", flat)
        flat = re.sub(r"\b(?:struct|union|enum)\b\s*\w*", " ", re.sub(_GROUP, "()", flat))
        names = {}
        for declarator in flat.rstrip(";").split(","):
            declared, has_value, _ = declarator.partition("=")
            if found := re.search(r"([\w$]+)\s*(\(\))?\s*$", declared):
                names[found[1]] = not found[2] and (bool(has_value) or not self.says("extern"))
        return names


def items(code: str) -> list[Item]:
    found: list[Item] = []
    start, depth, body = 0, 0, None
    for mark in re.finditer(r"[{};]", code):
        if mark[0] == "{":
            if depth == 0:
                if not code[start : mark.start()].strip():
                    start = _take_back_parameters(found, start)
                    body = mark.start()
                elif _opens_function(code[start : mark.start()]):
                    body = mark.start()
            depth += 1
            continue
        depth -= mark[0] == "}"
        if depth == 0 and (mark[0] == ";" or body is not None):
            written = code[start : mark.end()].lstrip()
            found.append(Item(mark.end() - len(written), written, body))
            start, body = mark.end(), None
    return found


def _opens_function(head: str) -> bool:
    head = _DECORATION.sub(" ", head).rstrip()
    return head.endswith((")", "]")) and "=" not in re.sub(_GROUP, "", head)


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
