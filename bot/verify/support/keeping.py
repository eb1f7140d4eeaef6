"""Keeps queries and generated tests for a person to look into, each with a script that runs it again."""

import itertools
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

from bot.errors import InputError


class Keeper:
    """Gives each item of one source file a numbered folder. It never overwrites what an earlier run kept."""

    def __init__(self, folder: Path | None = None, path: str = "") -> None:
        self._folder = folder and folder / re.sub(r"[^\w.-]|^\.", "_", path)
        self._numbers = itertools.count(1)

    @property
    def enabled(self) -> bool:
        return self._folder is not None

    def keep(
        self, kind: str, files: Mapping[str, str | bytes], about: Sequence[str], command: str, cwd: Path | None = None
    ) -> None:
        """`command` runs in `cwd`, or else beside the files."""
        if self._folder is None:
            return
        place = shlex.quote(str(cwd.resolve())) if cwd else '"$(dirname "$0")"'
        script = {"run.sh": f"#!/bin/sh\ncd {place} || exit\n{command}\n"} if command else {}
        try:
            item = self._new_folder(self._folder, kind)
            for name, content in {**files, **script, "about.txt": "".join(f"{line}\n" for line in about)}.items():
                data = content if isinstance(content, bytes) else content.encode(errors="surrogateescape")
                (item / name).write_bytes(data)
                if data.startswith(b"#!"):
                    (item / name).chmod(0o755)
        except OSError as error:
            raise InputError(f"cannot keep files in {self._folder.parent}: {error.strerror}") from None

    def _new_folder(self, parent: Path, kind: str) -> Path:
        parent.mkdir(parents=True, exist_ok=True)
        while True:
            item = parent / f"{kind}-{next(self._numbers):04}"
            try:
                item.mkdir()
            except FileExistsError:
                continue
            return item
