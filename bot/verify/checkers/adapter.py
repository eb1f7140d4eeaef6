"""What all checkers have in common."""

import functools
import os
import re
import tempfile
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from bot import sandbox
from bot.verify.formula.question import Language


@dataclass(frozen=True)
class Answer:
    verdict: Literal["holds", "fails", "time", "memory", "crash"]
    values: dict[str, int] = field(default_factory=dict)  # the query's variables, modulo their size
    goals: dict[int, "Answer"] = field(default_factory=dict)  # those that it settled, even if it then ran out of time
    # To ask again by hand: run the command in a folder with these files.
    command: tuple[str, ...] = field(default=(), compare=False)
    output: bytes = field(default=b"", compare=False)
    files: Mapping[str, str] = field(default_factory=dict, compare=False)


class Checker:
    """Says of each goal in a query whether it can fail. By default it is a program, started for each query."""

    name = ""
    language: Language = "c"
    settles_each_goal = False  # whether one run on several goals proves some and refutes the others

    def __init__(self, path: str) -> None:
        self.path = path

    def command(self, query: Path) -> list[str]:
        raise NotImplementedError

    def read(self, done: sandbox.Finished) -> Answer:
        raise NotImplementedError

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
        """`text` is a question in this checker's language."""
        return self.run(text, seconds, memory_mb, cancel)

    def run(self, text: str, seconds: float, memory_mb: int, cancel: threading.Event | None) -> Answer:
        with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
            scratch = Path(folder)
            query = scratch / "query.c"
            query.write_text(text)
            env, read = self.prepare(scratch)
            command = self.command(query)
            files = {each.name: each.read_text() for each in scratch.iterdir()}
            done = sandbox.run(command, cwd=scratch, write=[scratch], read=read, env=env, seconds=seconds,
                               memory_mb=memory_mb, output_bytes=256 << 20, cancel=cancel)  # fmt: skip
        if done.ended == "exit":
            answer = self.read(done)
        else:
            is_late = done.ended in ("time", "cancelled")
            answer = Answer("time" if is_late else "memory" if done.ended == "memory" else "crash")
        words = tuple(word.replace(folder, ".") for word in command)
        return replace(answer, command=words, output=done.stdout + done.stderr, files=files)
