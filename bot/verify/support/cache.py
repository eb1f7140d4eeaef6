"""Results kept under a hash of all that they rest on. An entry that is damaged in any way is a miss."""

import functools
import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import bot


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()


def files_digest(paths: Iterable[Path]) -> str:
    return digest(*(hashlib.sha256(path.read_bytes()).digest() for path in sorted(paths)))


@functools.cache
def engine_digest() -> str:
    """Of our own code and library models: a new release proves everything again."""
    package = Path(bot.__file__).parent
    parts = (path for part in ("c", "verify") for path in (package / part).rglob("*"))
    files = (*parts, *package.glob("sandbox*"), package / "errors.py")
    return files_digest(path for path in files if path.is_file() and "__pycache__" not in path.parts)


class Cache:
    def __init__(self, folder: Path | None, *salt: object) -> None:
        self._folder = folder
        self._salt = digest(engine_digest(), *salt) if folder else ""

    @property
    def enabled(self) -> bool:
        return self._folder is not None

    def _path(self, key: str) -> Path:
        assert self._folder is not None
        name = digest(self._salt, key)
        return self._folder / "results" / name[:2] / name[2:]

    def get(self, key: str) -> str | None:
        with suppress(OSError, UnicodeError):
            if self._folder:
                path = self._path(key)
                seal, _, value = path.read_text("utf-8").partition("\n")
                if seal == digest(path.name, value):
                    os.utime(path)  # so that pruning by age spares what is in use
                    return value
        return None

    def put(self, key: str, value: str) -> None:
        with suppress(OSError):  # a cache that cannot be written only costs time
            if self._folder:
                path = self._path(key)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(f"{digest(path.name, value)}\n{value}", "utf-8")
