"""The files that the reading of a build looks at, and what it makes of them. This runs in the sandbox."""

import glob
import hashlib
import os
from pathlib import Path

from bot.c.project.builds.description import HEADER_SUFFIXES, Description
from bot.c.project.builds.machine import Machine

MAX_STEPS = 300_000


class TooLong(Exception):
    """The build's script does not seem to end. What was found so far is kept."""


def digest_of(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""
    except (OSError, ValueError):
        return ""


class Workspace:
    def __init__(self, root: str, origin: str, machine: Machine) -> None:
        self.root, self.machine = root, machine
        self.folder = os.path.dirname(os.path.join(root, origin))
        self.description = Description(origin)
        self.used_templates: set[str] = set()
        self._made: dict[str, str] = {}
        self._steps = 0

    def step(self) -> None:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise TooLong

    def relative(self, path: str) -> str | None:
        """None outside the project."""
        inside = os.path.relpath(path, self.root)
        return None if inside.split("/")[0] == ".." else inside

    def read(self, path: str) -> str | None:
        if (made := self._made.get(os.path.normpath(path))) is not None:
            return made
        if (inside := self.relative(path)) is None:
            return None
        self.description.read[inside] = digest_of(Path(path))
        return Path(path).read_text(errors="replace") if self.description.read[inside] else None

    def exists(self, path: str) -> bool:
        return os.path.normpath(path) in self._made or os.path.exists(path)

    def glob(self, pattern: str) -> list[str]:
        return sorted(glob.glob(pattern, recursive=True)) if self.relative(pattern) else []

    def make(self, path: str, text: str) -> None:
        """Nothing is written."""
        path = os.path.normpath(path)
        self._made[path] = text
        if path.endswith(HEADER_SUFFIXES):
            self.description.headers[self.relative(path) or path.lstrip("/")] = text

    def builds(self, path: str, flags: list[str]) -> None:
        if path.endswith(".c") and (inside := self.relative(path)):
            self.description.commands.setdefault(inside, flags)
