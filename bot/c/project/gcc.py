"""Running gcc on a user's code, and passing on what it says."""

import os
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from bot import sandbox
from bot.errors import FactbotError, InputError

MAX_OUTPUT_BYTES = 32 * 1024 * 1024
MAX_INCLUDE_DEPTH = 200  # gcc's own
OUR_HEADERS = Path(__file__).parent.with_name("include")
_SHOWN_ERRORS = 10
_ERROR = re.compile(r"^(.+?):(?:(\d+):)?(?:\d+:)? (?:fatal )?error: (.*)(?:\n +\d* +\|.*)*", re.MULTILINE)
# gcc 14 refuses what earlier versions only warned about.
_LENIENT = ("implicit-int", "implicit-function-declaration", "int-conversion", "incompatible-pointer-types")


class OutOfTime(InputError):
    """Reading the file took all the time that there was."""


@dataclass(frozen=True)
class Error:
    path: str
    line: int
    message: str
    shown: str  # as gcc wrote it, with the line that it quotes


class Clock:
    def __init__(self, path: str, seconds: float) -> None:
        self._path, self._seconds = path, seconds
        self._deadline = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return self._deadline - time.monotonic()

    @contextmanager
    def paused(self) -> Iterator[None]:
        left = self.left
        try:
            yield
        finally:
            self._deadline = time.monotonic() + left

    def check(self, finished: sandbox.Finished) -> sandbox.Finished:
        if finished.ended == "time":
            raise OutOfTime(f"{self._path} could not be read in {self._seconds:g} s")
        if finished.ended in ("output", "memory") or b"out of memory" in finished.stderr[-400:]:
            limit = f"{MAX_OUTPUT_BYTES:,} bytes" if finished.ended == "output" else "what fits in memory"
            raise InputError(f"{self._path} is too large once its macros are expanded: the limit is {limit}")
        return finished


def run(
    arguments: Sequence[str], clock: Clock, *, cwd: Path, read: Sequence[Path | str] = (), stdin: bytes = b""
) -> sandbox.Finished:
    command = ["gcc", "-fdiagnostics-color=never", *(f"-Wno-error={name}" for name in _LENIENT), *arguments]
    environment = {"SOURCE_DATE_EPOCH": "0"}  # so that __DATE__ and __TIME__ do not defeat the cache
    return clock.check(
        sandbox.run(
            command, cwd=cwd, read=read, stdin=stdin, env=environment, seconds=clock.left, output_bytes=MAX_OUTPUT_BYTES
        )
    )


def errors_in(finished: sandbox.Finished) -> list[Error]:
    if finished.ok:
        return []
    said = finished.stderr.decode("utf-8", "replace")
    found = [Error(os.path.normpath(m[1]), int(m[2] or 0), m[3], m[0]) for m in _ERROR.finditer(said)]
    if not found:
        raise FactbotError(f"gcc failed without naming an error: {said.strip()[-300:] or finished.ended}")
    return found


def describe(errors: Sequence[Error]) -> str:
    lines = [line[:300] for error in errors[:_SHOWN_ERRORS] for line in error.shown.splitlines()]
    more = len(errors) - _SHOWN_ERRORS
    return "\n".join([*lines, f"and {more} more errors"] if more > 0 else lines)


@dataclass(frozen=True)
class Installation:
    version: str
    folders: tuple[str, ...]  # of the system's headers

    def has(self, header: str) -> bool:
        return any(os.path.isfile(os.path.join(folder, header)) for folder in self.folders)

    def folder_with(self, header: str) -> str | None:
        """The one subfolder of the system's that has it."""
        found = [folder for folder in _subfolders(self.folders) if os.path.isfile(os.path.join(folder, header))]
        return found[0] if len(found) == 1 else None


@cache
def _subfolders(folders: tuple[str, ...]) -> list[str]:
    """Those that are named for a library and its version."""
    entries = (entry for folder in folders for entry in os.scandir(folder))
    return [entry.path for entry in entries if entry.is_dir() and entry.name[-1].isdigit()]


def for_32_bits() -> list[str]:
    """x86's headers serve both sizes, but with -m32 gcc looks for them under another name."""
    return [f"-idirafter{path}" for path in (*installation().folders, OUR_HEADERS)]


@cache
def installation() -> Installation:
    try:
        said = sandbox.run(["gcc", "-E", "-v", "-xc", "-"], cwd=Path("/"), seconds=120).stderr.decode(errors="replace")
    except FactbotError as error:
        raise FactbotError(f"factbot needs gcc to read C files: {error}") from error
    version = re.search(r"^.* version .*", said, re.MULTILINE)
    folders = re.search(r"<\.\.\.> search starts here:\n(.*)\nEnd of search list", said, re.DOTALL)
    if not version or not folders:
        raise FactbotError(f"gcc does not work: {said.strip()[-300:]}")
    return Installation(version[0], tuple(os.path.normpath(line.strip()) for line in folders[1].splitlines()))
