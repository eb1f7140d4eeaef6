"""Preprocessing a copy of the files that a unit needs. gcc never sees the project itself.

The copy is decoded, holds no link, and carries our changes: assertions switched on, insertions, new constants.
"""

import os
import posixpath
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bot import sandbox
from bot.c.preprocess import missing
from bot.c.project import gcc, includes
from bot.c.project.flags import Flags, as_operand
from bot.c.project.includes import MADE, MISSING, File
from bot.c.source import Source
from bot.c.syntax.line_markers import quote, unquote
from bot.c.syntax.macros import REST_OF_LINE, claim_call
from bot.c.syntax.normalize import GCC_MARKER
from bot.c.syntax.tokens import LITERAL
from bot.errors import InputError

_OUR_ASSERT = "/factbot/assert.h"  # the name that it goes by, wherever the copy is
_GAP = r"(?:[ \t\f\v]|\\[ \t]*\n|/\*(?s:.*?)\*/)*+"
_LINE_CONTROL = rf"(?:\#|%:|\?\?=){_GAP}(?:l(?:\\\n)*i(?:\\\n)*n(?:\\\n)*e\b|\d)"
_LINE_DIRECTIVE = re.compile(
    rf"(^{_GAP}{_LINE_CONTROL}{REST_OF_LINE})|{LITERAL}|//.*|/\*(?s:.*?)\*/|\\\n[ \t]*.", re.MULTILINE
)
_NOT_FOUND = re.compile(r"(.+): (No such file or directory|Permission denied)")
# Fortified and table-driven versions of library calls would hide the functions that we have models of.
_PLAIN_LIBRARY = ("-D__NO_CTYPE", "-U_FORTIFY_SOURCE")


class Missing(InputError):
    def __init__(self, header: str, message: str) -> None:
        super().__init__(message)
        self.header = header


@dataclass(frozen=True)
class Mirror:
    source: Source
    flags: Flags
    folder: Path
    clock: gcc.Clock

    def write(self, path: str, file: File) -> None:
        target = self.folder / "project" / path
        content = f'#error "{quote(file.problem)}"\n' if file.problem else file.text
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content.encode(file.encoding, "replace"))
        except (FileExistsError, NotADirectoryError, IsADirectoryError):
            raise InputError(f"{path} cannot be both a file and a folder") from None
        os.utime(target, (0, 0))  # `#pragma once` knows a linked header's copies by their time and content

    def switch_on_assert(self, nonce: str) -> None:
        claim = claim_call(nonce, "condition", "condition")
        lines = (
            f'#line 1 "{_OUR_ASSERT}"',
            "#include_next <assert.h>",
            "#undef assert",
            f"#define assert(condition) {claim}",
        )
        (self.folder / "system/assert.h").write_text("\n".join(lines) + "\n")

    def run(self, *options: str) -> tuple[sandbox.Finished, list[gcc.Error]]:
        outside = [folder for _, folder in self.flags.folders if folder.startswith("/")]
        system = ["-isystem", str(self.folder / "system")]
        system += [*(gcc.for_32_bits() if "-m32" in self.flags.machine else ()), "-iquote", MADE, "-I", MADE]
        flags = (*self.flags.for_compiler(), *self.flags.for_preprocessor(), "-idirafter", MISSING, *_PLAIN_LIBRARY)
        finished = gcc.run(
            ["-w", *options, *system, *flags, "-xc", as_operand(self.source.path)],
            self.clock,
            cwd=self.folder / "project",
            read=[self.folder, gcc.OUR_HEADERS, *outside],
        )
        errors = gcc.errors_in(finished)
        read = {unquote(found[1]) for found in set(GCC_MARKER.findall(finished.stdout.decode("latin-1")))}
        allowed = [*gcc.installation().folders, *outside, str(self.folder / "system"), str(gcc.OUR_HEADERS), "/factbot"]
        for path in read | {error.path for error in errors}:
            if includes.leaves_project(path) and not _is_inside(posixpath.normpath(path), allowed):
                raise InputError(f"{self.source.path} includes {path}, which is outside the project")
        return finished, errors

    def failure(self, errors: Sequence[gcc.Error]) -> InputError:
        for error in errors:
            if found := _NOT_FOUND.fullmatch(error.message):
                where = f"{error.path}:{error.line}" if error.line else self.source.path
                return Missing(found[1], f"{where}: {self._advice(found[1], error.path)}")
            if "#include nested depth" in error.message:
                return InputError(
                    f"{error.path}: includes are nested more than {gcc.MAX_INCLUDE_DEPTH} deep: the limit"
                )
        return InputError(gcc.describe(errors).replace(f"{self.folder}/system", "/factbot"))

    def _advice(self, header: str, includer: str) -> str:
        if includes.leaves_project(posixpath.join(posixpath.dirname(includer), header)):
            return f"it includes {header}, which is outside the project"
        if "." not in header or header.endswith((".hpp", ".hh")):
            return f"it includes {header}, so it looks like C++, which factbot does not read"
        return f"the header {header} was not found. {missing.advice(self.source, header)}"


def _is_inside(path: str, folders: Sequence[str]) -> bool:
    return any(path.startswith(f"{folder.rstrip('/')}/") for folder in folders)


@contextmanager
def mirror(source: Source, flags: Flags, files: Mapping[str, File], clock: gcc.Clock) -> Iterator[Mirror]:
    with tempfile.TemporaryDirectory(prefix="factbot-") as scratch:
        copy = Mirror(source, flags, Path(scratch), clock)
        (copy.folder / "system").mkdir()
        for path, file in files.items():
            copy.write(path, file)
        (copy.folder / "project" / MADE).mkdir(parents=True, exist_ok=True)
        for _, folder in flags.folders:  # `#include "../x.h"` can pass through one that holds nothing we need
            if not includes.leaves_project(folder) and os.path.isdir(source.root / folder):
                (copy.folder / "project" / folder).mkdir(parents=True, exist_ok=True)
        yield copy


def without_line_directives(text: str) -> str:
    """We report lines of the file as it is saved, whatever it says of itself."""
    if not re.search(_LINE_CONTROL, text):
        return text
    return _LINE_DIRECTIVE.sub(lambda found: "\n" * found[0].count("\n") if found[1] else found[0], text)
