"""How far a file was read: what had to be assumed of its build, and which of its code was left out."""

import posixpath
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

AssumptionKind = Literal["generated-header", "chosen-header", "missing-header", "macro", "build-flags"]


@dataclass(frozen=True)
class Assumption:
    """Something about the build that nobody told us."""

    kind: AssumptionKind
    subject: str  # a header as it is included, a macro as `NAME=VALUE`, or a build file
    condition: str  # one clause that names no line, and so can be stored with a fact: "config.h is demo/config.h"
    setting: str = ""  # the line of factbot.toml that settles it, if one can: 'include = ["demo"]'
    advice: str = ""  # a sentence on what else settles it, where no setting alone can
    # The C names of the functions whose meaning rests on it, through what they call too. None is all of them.
    functions: frozenset[str] | None = None


@dataclass(frozen=True)
class Unread:
    """A function of the file that does not compile here. Its claims are not in the program."""

    function: str
    line: int
    end_line: int
    reason: str  # a clause: "it needs wk_open, which may be in the missing header widgetkit.h"


@dataclass(frozen=True)
class Reading:
    assumptions: tuple[Assumption, ...] = ()
    unread: tuple[Unread, ...] = ()
    # The first and last line of each stretch of the file's code that the preprocessor leaves out.
    uncompiled: tuple[tuple[int, int], ...] = ()
    generated: tuple[tuple[str, str], ...] = ()  # headers that are not in the checkout: each one's name and text

    def assumed_by(self, functions: Iterable[str]) -> tuple[Assumption, ...]:
        """The conditions of a fact. Give the C names of its function and of the entries that it was proved from."""
        names = set(functions)
        return tuple(each for each in self.assumptions if each.functions is None or each.functions & names)

    def uncompiled_among(self, lines: Iterable[int]) -> list[int]:
        return sorted(line for line in lines if any(first <= line <= last for first, last in self.uncompiled))

    def shell_setup(self, folder: str) -> str:
        """Shell commands, each followed by `&&`, that write the generated headers. gcc then needs `-I folder`.

        `folder` is shell text that names an existing folder, such as `$d`.
        """
        parents = sorted({posixpath.dirname(name) for name, _ in self.generated} - {""})
        steps = [f"mkdir -p {folder}/{shlex.quote(parent)}" for parent in parents]
        for name, text in self.generated:
            lines = " ".join(map(shlex.quote, text.splitlines()))
            steps.append(f"printf '%s\\n' {lines} > {folder}/{shlex.quote(name)}")
        return "".join(f"{step} && " for step in steps)
