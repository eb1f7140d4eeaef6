"""The flags that a Makefile or a Makefile.am gives every file. Rules, and conditionals of make's own, are not read."""

import os
import re
import shlex
from collections.abc import Callable, Mapping

_ASSIGNMENT = re.compile(r" *(?:override +|export +)?(\w+)\s*(\+|\?|::?)?=\s*(.*)")
_REFERENCE = re.compile(r"\$[({](\w+)[)}]|@(\w+)@")
_OPENING = re.compile(r"\s*(if|ifeq|ifneq|ifdef|ifndef|define)\b\s*(!?)(.*)")
_LONGEST_VALUE = 100_000
_DEEPEST = 8


class Makefile:
    def __init__(self, variables: Mapping[str, str], conditionals: Mapping[str, bool] | None = None) -> None:
        self.variables = dict(variables)
        self._conditionals = conditionals or {}  # automake's
        self._expanded: dict[str, str] = {}

    def read(self, text: str, included: Callable[[str], str | None] = lambda _: None, depth: int = 0) -> None:
        taken: list[bool | None] = []  # None where we cannot tell
        for line in re.sub(r"\\\r?\n", " ", text).splitlines():
            line = re.sub(r"(?<!\\)#.*", "", line)
            if opening := _OPENING.match(line):
                holds = self._conditionals.get(opening[3].strip(), False) != bool(opening[2])
                taken.append(holds if opening[1] == "if" else None)
            elif taken and re.match(r"\s*else\b", line):
                taken[-1] = None if taken[-1] is None else not taken[-1]
            elif taken and re.match(r"\s*end[ie]f\b", line):
                taken.pop()
            elif all(taken) and (found := _ASSIGNMENT.fullmatch(line)):
                self._assign(*found.groups())
            elif all(taken) and line.startswith("include ") and depth < _DEEPEST:
                self.read(included(self._expand(line[8:].strip())) or "", included, depth + 1)

    def _assign(self, name: str, how: str | None, value: str) -> None:
        if how == "?" and name in self.variables:
            return
        old = self.variables.get(name, "")
        value = re.sub(rf"\$[({{]{name}[)}}]|@{name}@", lambda _: old, value, count=1)
        self.variables[name] = (f"{old} {value}" if how == "+" else value)[:_LONGEST_VALUE]
        self._expanded.clear()

    def words(self, *names: str) -> list[str]:
        """A call of one of make's functions, such as `$(shell ...)`, gives nothing."""
        text, changes = " ".join(map(self._value, names)), 1
        while changes:
            text, changes = re.subn(r"\$\([^()]*\)|`[^`]*`", " ", text)
        try:
            return shlex.split(text)
        except ValueError:
            return []

    def _value(self, name: str, depth: int = 0) -> str:
        if name not in self._expanded:
            self._expanded[name] = ""  # should it refer to itself
            self._expanded[name] = self._expand(self.variables.get(name, ""), depth) if depth < _DEEPEST else ""
        return self._expanded[name]

    def _expand(self, text: str, depth: int = 0) -> str:
        pieces, done, length = [], 0, 0
        for found in _REFERENCE.finditer(text):
            pieces += [text[done : found.start()], self._value(found[1] or found[2], depth + 1)]
            done, length = found.end(), length + len(pieces[-1])
            if length > _LONGEST_VALUE:
                return ""
        return "".join([*pieces, text[done:]])


def in_folder(flags: list[str], folder: str) -> list[str]:
    """With the include folders named from where `folder` is."""
    joined = "\0".join(flags).replace("-I\0", "-I").split("\0")
    return [
        f"-I{os.path.normpath(os.path.join(folder, flag[2:]))}" if flag[:2] == "-I" else flag for flag in joined if flag
    ]
