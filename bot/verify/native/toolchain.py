"""gcc and binutils, in the sandbox, and what the replay and a user's own reproduction must agree on."""

import os
import re
import subprocess
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from bot import sandbox
from bot.c import ir
from bot.errors import Cancelled, FactbotError
from bot.verify.native.runs import DOES_NOT_BUILD, CannotRun, Line

SANITIZERS = "address,bounds-strict,null,signed-integer-overflow,shift,integer-divide-by-zero"
ASAN_OPTIONS = "detect_leaks=0:allocator_may_return_null=1:max_allocation_size_mb=1024"
STACK_AFTER_RETURN = "detect_stack_use_after_return=1"
TEST_PATH = "<test>"

_RUNTIME = Path(__file__).with_name("runtime")
_PLACE = re.compile(r"(.*):(\d+)(?: \(discriminator \d+\))?")
_COMPLAINT = re.compile(r"^.*(?:error|undefined|multiple definition|cannot find).*$", re.MULTILINE)


@dataclass(frozen=True)
class Tools:
    folder: Path
    deadline: float
    cancel: threading.Event | None = None

    def attempt(self, *argv: str | Path) -> sandbox.Finished:
        try:
            finished = sandbox.run(
                argv,
                cwd=self.folder,
                write=[self.folder],
                seconds=self.deadline - time.monotonic(),
                output_bytes=8 << 20,
                cancel=self.cancel,
            )
        except FactbotError as error:
            raise CannotRun(str(error)) from error
        if finished.ended == "cancelled":
            raise Cancelled
        if finished.ended in ("time", "memory", "output"):
            raise CannotRun(f"building it went over the limit on {finished.ended}")
        return finished

    def run(self, *argv: str | Path) -> str:
        finished = self.attempt(*argv)
        if not finished.ok:
            raise CannotRun(f"{DOES_NOT_BUILD}: {complaint(finished)}")
        return finished.stdout.decode(errors="replace")

    def place(self, printed: str) -> Line | None:
        """A place as binutils print it, if it is in the project."""
        place = _PLACE.fullmatch(printed)
        path = os.path.normpath(place[1].removeprefix(f"{self.folder}/")) if place else ""
        return (path, int(place[2])) if place and int(place[2]) and not os.path.isabs(path) else None

    def symbols(self, objects: Sequence[str | Path]) -> tuple[set[str], set[str]]:
        """The global symbols that these objects define, and those that they only use."""
        listing = self.run("nm", "--extern-only", "--portability", *objects)
        rows = [row for row in map(str.split, listing.splitlines()) if len(row) >= 2]
        defined = {row[0] for row in rows if row[1] not in "Uwv"}
        return defined, {row[0] for row in rows} - defined


def complaint(finished: sandbox.Finished) -> str:
    text = finished.stderr.decode(errors="replace")
    found = _COMPLAINT.search(text)
    return (found[0] if found else text).strip()[:300]


def language_flags(program: ir.Program, unit: ir.Unit, patterned: bool = True) -> list[str]:
    flags = [*unit.flags, *(["-fwrapv"] if program.wraps else [])]
    # Uninitialised variables may hold anything. A fixed pattern makes a run that depends on one repeatable.
    flags += ["-ftrivial-auto-var-init=pattern"] if patterned and _gcc_version()[0] >= 12 else []
    return list(dict.fromkeys(flags))


def runtime_object() -> Path:
    def make(target: Path) -> None:
        flags = ["-c", "-O1", "-std=gnu11", "-fno-omit-frame-pointer", "-fno-pie", "-U_FORTIFY_SOURCE"]
        made = subprocess.run(["gcc", *flags, "-o", target, _RUNTIME / "runtime.c"], capture_output=True, text=True)
        if made.returncode:
            raise CannotRun(f"running programs takes gcc with glibc and its sanitizers: {made.stderr.strip()[:300]}")

    return sandbox.built_once("runtime.o", sorted(_RUNTIME.glob("*.[ch]")), make, variant=str(_gcc_version()))


@cache
def _gcc_version() -> tuple[int, ...]:
    try:
        printed = subprocess.run(["gcc", "-dumpfullversion"], capture_output=True, text=True).stdout
    except OSError as error:
        raise CannotRun("gcc is not installed") from error
    return tuple(map(int, re.findall(r"\d+", printed))) or (0,)
