"""One version's test programs, built with the stock sanitizers and run in the sandbox."""

import json
import re
import shlex
import shutil
import struct
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bot import sandbox
from bot.c.compilation import Compilation
from bot.c.project.flags import as_operand
from bot.errors import Cancelled
from bot.verify.native import CannotRun, toolchain
from bot.verify.support.scheduler import Stop

MAX_COPY_BYTES = 64 << 20  # a larger project is not copied, and so its tests cannot write beside themselves
COMMAND_SECONDS = 30  # of CPU, after which a printed command gives up on a test
_FLAGS = ("-g", "-w", "-UNDEBUG", "-fcommon", f"-fsanitize={toolchain.SANITIZERS}")
_LINK_FLAGS = ("-no-pie", "-lm", "-ldl", "-pthread")
_TRACER = Path(__file__).with_name("entered.c")


@dataclass(frozen=True)
class Ending:
    passed: bool
    timed_out: bool
    output: str
    cpu_seconds: float
    entered: frozenset[str]  # the functions that it ran


def _environment(strict: bool) -> dict[str, str]:
    return {"ASAN_OPTIONS": toolchain.ASAN_OPTIONS, "UBSAN_OPTIONS": f"halt_on_error={strict:d}"}


def command(built: Compilation, strict: bool) -> str:
    """For the project's root. It needs only gcc."""
    before, flags = built.for_shell("$d")
    files = shlex.join(map(as_operand, built.files))
    gcc = " ".join(filter(None, ("gcc", flags, *_FLAGS, files, *_LINK_FLAGS, "-o $d/test")))
    settings = " ".join(f"{name}={value}" for name, value in _environment(strict).items())
    return f"d=$(mktemp -d) && {before}{gcc} && (ulimit -t {COMMAND_SECONDS}; {settings} $d/test </dev/null)"


class Sanitized:
    """Its methods raise CannotRun and Cancelled. Tests share the objects of the library that they link with."""

    def __init__(self, root: Path, workspace: Path, stop: Stop) -> None:
        self.root, self._stop = root, stop
        self._folder = Path(tempfile.mkdtemp(dir=workspace))
        self._log = self._folder / "scratch/entered"
        self._objects: dict[tuple[str, tuple[str, ...]], Path] = {}
        for name in ("build", "scratch"):
            (self._folder / name).mkdir()

    def borrow(self, other: "Sanitized", but: str) -> None:
        """Takes over the objects of a tree that differs from this one only in the file `but`."""
        for (path, flags), built in other._objects.items():
            if but not in built.with_suffix(".d").read_text(errors="replace"):
                self._objects[path, flags] = Path(shutil.copy(built, self._folder / "build" / f"kept-{built.name}"))

    def build(self, compilation: Compilation) -> Path:
        if compilation.incomplete:
            raise CannotRun("it needs a header that is not here")
        folder = Path(tempfile.mkdtemp(dir=self._folder / "build"))
        flags = [*compilation.flags_in(folder), *_FLAGS, "-fno-pie", "-finstrument-functions"]
        objects = [self._object(path, compilation, flags) for path in compilation.files]
        self._tool("gcc", _FLAGS[-1], *objects, self._tracer, *_LINK_FLAGS, "-o", folder / "test")
        (folder / "test").chmod(0o700)
        return folder / "test"

    def run(self, program: Path, seconds: float, strict: bool = True) -> Ending:
        """Unless it is `strict`, undefined arithmetic does not end the test."""
        self._log.unlink(missing_ok=True)
        self._log.touch()
        copy = self._writable_copy
        finished = sandbox.run(
            [program],
            cwd=copy or self.root,
            checkout=None if copy else self.root,
            write=[self._log.parent],
            env=_environment(strict),
            seconds=seconds,
            output_bytes=8 << 20,
            cancel=self._stop.parent,
            sanitized=True,
        )
        if finished.ended == "cancelled":
            raise Cancelled
        if finished.ended in ("memory", "output"):
            raise CannotRun(f"it went over the limit on {finished.ended}")
        output = (finished.stdout[-1 << 16 :] + b"\n" + finished.stderr[-1 << 16 :]).decode(errors="replace")
        return Ending(finished.ok, finished.ended == "time", output, finished.cpu_seconds, self._entered(program))

    def _entered(self, program: Path) -> frozenset[str]:
        if self._log.is_symlink() or not self._log.is_file():  # the test could write here
            return frozenset()
        with self._log.open("rb") as log:
            data = log.read(1 << 20)
        addresses = {address for (address,) in struct.iter_unpack("Q", data[: len(data) // 8 * 8])}
        symbols = re.findall(r"(?m)^([0-9a-f]+) [TtW] ([\w$]+)", self._tool("nm", program, seconds=10))
        return frozenset(name for address, name in symbols if int(address, 16) in addresses)

    def _object(self, path: str, compilation: Compilation, flags: Sequence[str]) -> Path:
        key = (path, (*compilation.flags, repr(compilation.reading.generated)))
        if key not in self._objects:
            target = self._folder / "build" / f"{len(self._objects)}.o"
            self._tool("gcc", *flags, "-MMD", "-c", "-xc", as_operand(path), "-o", target, read=compilation.outside)
            self._objects[key] = target
        return self._objects[key]

    @cached_property
    def _tracer(self) -> Path:
        source, target = Path(shutil.copy(_TRACER, self._folder / "build")), self._folder / "build/entered.o"
        self._tool(
            "gcc", "-O1", f"-DENTERED={json.dumps(str(self._log), ensure_ascii=False)}", "-c", source, "-o", target
        )
        return target

    @cached_property
    def _writable_copy(self) -> Path | None:
        if sum(path.lstat().st_size for path in self.root.rglob("*")) > MAX_COPY_BYTES:
            return None
        return Path(shutil.copytree(self.root, self._log.with_name("project"), symlinks=True))

    def _tool(self, *argv: str | Path, read: Sequence[str] = (), seconds: float | None = None) -> str:
        finished = sandbox.run(
            argv,
            cwd=self.root,
            checkout=self.root,
            read=read,
            write=[self._folder / "build"],
            seconds=self._stop.left if seconds is None else seconds,
            cancel=self._stop.parent,
        )
        if finished.ended == "cancelled":
            raise Cancelled
        if finished.ended == "time":
            raise CannotRun("the budget ran out")
        if not finished.ok:
            raise CannotRun(
                "it does not link here" if b"ld returned" in finished.stderr else "it does not compile here"
            )
        return finished.stdout.decode(errors="replace")
