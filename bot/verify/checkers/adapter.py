"""What all checkers have in common."""

import functools
import os
import re
import tempfile
import threading
from abc import abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bot import sandbox


@dataclass(frozen=True)
class Answer:
    verdict: Literal["holds", "fails", "time", "memory", "crash"]
    values: dict[str, int] = field(default_factory=dict)  # the query's variables, as unsigned numbers
    goals: dict[int, "Answer"] = field(default_factory=dict)  # of several, those that it settled one way or the other


class Checker:
    name = ""
    settles_each_goal = False  # whether one run on several goals proves some and refutes the others

    def __init__(self, path: str) -> None:
        self.path = path

    @abstractmethod
    def command(self, query: Path) -> list[str]: ...

    @abstractmethod
    def read(self, done: sandbox.Finished) -> Answer: ...

    def prepare(self, scratch: Path) -> tuple[dict[str, str], list[Path | str]]:
        """Further environment, and further paths to read."""
        return {}, []

    @property
    def identity(self) -> tuple[str, str, float]:
        """Changes when the checker is replaced, and is known without starting it."""
        return self.name, os.path.realpath(self.path), os.stat(self.path).st_mtime

    @functools.cached_property
    def version(self) -> str:
        with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
            done = sandbox.run([self.path, "--version"], cwd=Path(folder), seconds=20)
        found = re.search(rb"\d+\.\d+(\.\d+)?", done.stdout + done.stderr)
        return found[0].decode() if found and done.ok else "unknown"

    def check(self, text: str, seconds: float, memory_mb: int = 2048, cancel: threading.Event | None = None) -> Answer:
        with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
            scratch = Path(folder)
            query = scratch / "query.c"
            query.write_text(text)
            env, read = self.prepare(scratch)
            done = sandbox.run(self.command(query), cwd=scratch, write=[scratch], read=read, env=env, seconds=seconds,
                               memory_mb=memory_mb, output_bytes=256 << 20, cancel=cancel)  # fmt: skip
        if done.ended == "exit":
            return self.read(done)
        return Answer(
            "time" if done.ended in ("time", "cancelled") else "memory" if done.ended == "memory" else "crash"
        )
