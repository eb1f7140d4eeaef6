"""One parsed translation unit: its text, its places and what it declares."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from bot.c import ir
from bot.c.lowering import atomics, libclang
from bot.c.lowering.libclang import Kind, Node
from bot.c.lowering.types import CHAR, UNREADABLE, Types
from bot.c.syntax.identifiers import identifiers
from bot.c.syntax.line_markers import MARKER, Lines
from bot.c.syntax.structure import HOLLOW

if TYPE_CHECKING:
    from bot.c.lowering.linker import Linker

# gcc has preprocessed the text, so glibc used what only gcc has. Older C is an error to clang by default.
_FLAGS = (
    *("-xc", "-undef", "-w", "-Wno-everything", "-ferror-limit=0", "-fbracket-depth=2048", "-fno-spell-checking"),
    *("-D_Float32=float", "-D_Float64=double", "-D_Float32x=double", "-D_Float64x=long double"),
    *("-D_Float128=long double", "-D__malloc__(...)=", "-fno-trigraphs"),
)
_EFFECTS = re.compile(r"\+\+|--|(?<![=!<>])=(?!=)|<<=|>>=|[\w)\]]\s*\(")
_DESIGNATOR = re.compile(r"[{,]\s*(?:\.\w+|\[\w+\])+\s*=|sizeof")
_KEYWORD_SIZES = {"char": 1, "_Bool": 1, "short": 2, "float": 4, "double": 8, "int": 4, "unsigned": 4, "signed": 4}


class Unit:
    def __init__(
        self,
        linker: Linker,
        path: str,
        text: str,
        flags: list[str],
        skipped: list[str],
        marks: Sequence[list[str]] = (),
    ) -> None:
        self.linker = linker
        self.path = path
        self.text = text
        self._skipped = frozenset(skipped)
        self.marks = marks  # see bot.c.hazards.Mark
        self.lines = Lines(text)
        self._locations: dict[int, ir.Location] = {}
        self.char = replace(CHAR, signed="-funsigned-char" not in flags)
        self.types = Types(4 if "-m32" in flags else 8, linker.records, self.lines.locate)
        root, self.errors = libclang.parse(atomics.readable(text), [*flags, *_FLAGS, *atomics.flags_for(text)])
        self.errors.sort(key=lambda error: error[0])
        self.top = root.children
        self.definitions: dict[str, Node] = {}  # of functions
        self.variables: dict[str, list[Node]] = {}
        for node in self.top:
            if node.kind == Kind.FUNCTION and libclang.is_definition(node.cursor):
                self.definitions[node.name] = node
            elif node.kind == Kind.VARIABLE:
                self.variables.setdefault(node.name, []).append(node)

    @cached_property
    def functions(self) -> dict[str, Node]:
        """Declared or defined."""
        return {node.name: node for node in self.top if node.kind == Kind.FUNCTION}

    def at(self, node: Node) -> ir.Location:
        offset = node.span[0]
        if offset not in self._locations:
            self._locations[offset] = self.lines.locate(offset)
        return self._locations[offset]

    def source(self, node: Node) -> str:
        return self.text[node.span[0] : node.span[1]]

    def is_system(self, node: Node) -> bool:
        return self.lines.is_system(node.position)

    def is_skipped(self, function: Node) -> bool:
        return function.name in self._skipped or self.text.startswith(HOLLOW, function.children[-1].span[0] + 1)

    def is_inserted(self, node: Node) -> bool:
        return self.lines.insertion_at(node.span[0]) is not None

    def key(self, declaration: Node) -> str:
        internal = libclang.linkage(declaration.cursor) == libclang.INTERNAL_LINKAGE
        return f"{self.path}::{declaration.name}" if internal else declaration.name

    def may_have_effects(self, node: Node) -> bool:
        return bool(_EFFECTS.search(_DESIGNATOR.sub(",", self.source(node))))

    def problem_in(self, node: Node) -> str | None:
        """Why clang's reading of a declaration cannot be trusted, if it cannot."""
        if message := self._error_in(node):
            return f"code that clang rejects ({message})"
        if self._rejected_names and (names := self._rejected_names & identifiers(self.source(node))):
            return f"{min(names)}, whose declaration clang rejects"
        return UNREADABLE if libclang.is_invalid(node.cursor) else None

    def _error_in(self, node: Node) -> str | None:
        first = bisect_left(self.errors, node.span[0], key=lambda error: error[0])
        return self.errors[first][1] if first < len(self.errors) and self.errors[first][0] <= node.span[1] else None

    @cached_property
    def _rejected_names(self) -> set[str]:
        names: set[str] = set()
        for node in self.top if self.errors else ():
            if node.kind == Kind.FUNCTION and not libclang.is_invalid(node.cursor):
                continue
            if libclang.is_invalid(node.cursor) or self._error_in(node):
                names.add(node.name)
                names.update(child.name for child in node.children if child.kind == Kind.ENUM_CONSTANT)
        return names

    def for_header(self, loop: Node) -> list[Node | None]:
        """libclang leaves out the empty parts without saying which they were. The semicolons do."""
        header: list[Node | None] = [None, None, None]
        position, end = 0, loop.span[0]
        for child in loop.children[:-1]:
            position += MARKER.sub("", self.text[end : child.span[0]]).count(";")
            header[position] = child
            position += child.kind == Kind.DECLARATION  # which includes its semicolon
            end = child.span[1]
        return header

    def size_of_named(self, written: str, node: Node) -> int | None:
        """The size of the element type in `sizeof(written[n])`."""
        if "*" in written:
            return self.types.size_t.size
        if named := [child for child in node.children if child.kind == Kind.TYPE_NAME]:
            return self.types.of(named[0].type).size
        words = written.split()
        if "long" in words:
            return None if "double" in words else 8 if words.count("long") > 1 else self.types.size_t.size
        if not set(words) <= {*_KEYWORD_SIZES, "const", "volatile"}:
            return None
        return next((size for word, size in _KEYWORD_SIZES.items() if word in words), None)
