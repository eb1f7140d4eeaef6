"""Following a recipe in the sandbox, on the project's files as they are written, under the stock sanitizers.

It differs from the printed command only to save time: all checks are compiled in, so that objects can be kept.
"""

import hashlib
import posixpath
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

from bot import sandbox
from bot.c.project.includes import leaves_project
from bot.errors import Cancelled
from bot.scenarios.fuzzing.building import SANITIZERS, language_flags
from bot.scenarios.library.version import Program, Version
from bot.scenarios.replay import facts
from bot.scenarios.replay.recipe import FILLS, HANG_SECONDS, Recipe, options_for
from bot.verify.native.runs import DOES_NOT_BUILD, CannotRun
from bot.verify.native.toolchain import Tools, complaint

_RUN_SECONDS = 20
_CHECKS = ("-w", "-no-pie", "-fcommon", "-pipe", f"-fsanitize={SANITIZERS}")


@dataclass(frozen=True)
class Checkout:
    """A version, with the folder that gcc runs in."""

    version: Version
    program: Program
    root: Path

    @classmethod
    def of(cls, version: Version, program: Program, scratch: Path) -> "Checkout":
        if not version.source.overlay:
            return cls(version, program, version.source.root)
        root = Path(tempfile.mkdtemp(dir=scratch))
        for path in {path for unit in program.units for path in (unit.path, *unit.translation.headers)}:
            if version.has(path) and not leaves_project(path):
                (root / path).parent.mkdir(parents=True, exist_ok=True)
                (root / path).write_text(version.text(path))
        return cls(version, program, root)

    def digest(self, path: str) -> str:
        unit = next(unit for unit in self.program.units if unit.path == path)
        return "\0".join(self.version.text(each) for each in (path, *unit.translation.headers))

    def has(self, path: str) -> bool:
        return any(unit.path == path for unit in self.program.units)


class Replayer:
    def __init__(self, pool: Executor, has_spare_core: bool) -> None:
        self._pool, self._has_spare_core, self._lock = pool, has_spare_core, threading.Lock()
        self._objects: dict[str, Future[Path]] = {}

    @contextmanager
    def getting_ready(self, tools: Tools, recipe: Recipe, checkouts: Sequence[Checkout]) -> Iterator[None]:
        """Meanwhile a core that the fuzzer leaves idle compiles these files, one at a time."""
        is_over = threading.Event()

        def compile_each() -> None:
            for path, checkout in product(recipe.files, checkouts):
                if not is_over.is_set():
                    wait(self._started(tools, replace(recipe, files=(path,)), checkout, "pattern")[2])

        if self._has_spare_core:
            self._pool.submit(compile_each)
        try:
            yield
        finally:
            is_over.set()

    def prepare(
        self, tools: Tools, recipe: Recipe, checkout: Checkout, fill: str = "pattern"
    ) -> "Future[sandbox.Finished]":
        """Starts the compilers and then the run. Its result raises CannotRun if it does not build."""
        folder, flags, objects = self._started(tools, recipe, checkout, fill)

        def run() -> sandbox.Finished:
            files = [str(folder / "test.c"), *(str(each.result()) for each in objects)]
            _gcc(tools, recipe, checkout, [*flags, *files, *recipe.link_flags, "-lm"], folder / "test")
            return _run(tools, recipe, folder, fill)

        # The pool starts its work in order, so that nothing waits for what has no thread yet.
        return self._pool.submit(run)

    def _started(
        self, tools: Tools, recipe: Recipe, checkout: Checkout, fill: str
    ) -> tuple[Path, list[str], list["Future[Path]"]]:
        folder = Path(tempfile.mkdtemp(dir=tools.folder))
        own = [*(["-I", str(folder)] if recipe.headers else []), *recipe.flags]
        for name, text in {**recipe.headers, "test.c": recipe.test}.items():
            (folder / name).write_text(f"{text}\n")
        sources = {path: path if path[0] not in "-@" else f"./{path}" for path in recipe.files if checkout.has(path)}
        digests = {path: checkout.digest(path) for path in sources}
        if recipe.fact and checkout.version.has(path := recipe.fact.path):
            copy = folder / facts.FOLDER / path
            copy.parent.mkdir(parents=True)
            copy.write_text(recipe.fact.applied_to(checkout.version.text(path)))
            own += ["-iquote", str(folder / facts.FOLDER), "-iquote", posixpath.dirname(path) or "."]
            sources |= {path: str(copy)} if path in sources else {}
            digests |= {path: digests[path] + copy.read_text()} if path in sources else {}
        pattern = [flag.replace("=pattern", f"={fill}") for flag in language_flags()]
        flags = [*_CHECKS, *pattern, *own, "-iquote", ".", *recipe.compilation.flags_in(folder)]
        key = repr((fill, recipe.flags, recipe.headers, recipe.compilation.flags, recipe.compilation.reading.generated))

        def compiled(path: str) -> "Future[Path]":
            name = hashlib.sha256(f"{key}{path}{digests[path]}".encode(errors="replace")).hexdigest()[:20]
            with self._lock:
                if name not in self._objects:
                    command = [*flags, "-c", sources[path]]
                    self._objects[name] = self._pool.submit(
                        _gcc, tools, recipe, checkout, command, tools.folder / f"{name}.o"
                    )
                return self._objects[name]

        return folder, flags, list(map(compiled, sources))


def _gcc(tools: Tools, recipe: Recipe, checkout: Checkout, arguments: Sequence[str], output: Path) -> Path:
    finished = sandbox.run(
        ["gcc", *arguments, "-o", output],
        cwd=checkout.root,
        checkout=checkout.root,
        read=recipe.compilation.outside,
        write=[tools.folder],
        seconds=tools.deadline - time.monotonic(),
        cancel=tools.cancel,
    )
    if finished.ended == "cancelled":
        raise Cancelled
    if not finished.ok:
        raise CannotRun(f"{DOES_NOT_BUILD}: {complaint(finished) or 'the time ran out'}")
    return output


def _run(tools: Tools, recipe: Recipe, folder: Path, fill: str) -> sandbox.Finished:
    (folder / "test").chmod(0o700)  # which the linker may not do in the sandbox
    finished = sandbox.run(
        ["sh", "-c", f"ulimit -t {HANG_SECONDS} && exec ./test >/dev/null"] if recipe.may_hang else ["./test"],
        cwd=folder,
        read=[folder],
        write=[folder],
        env={"ASAN_OPTIONS": f"{options_for(FILLS[fill])}:symbolize=0", "UBSAN_OPTIONS": "symbolize=0"},
        seconds=_RUN_SECONDS,
        output_bytes=1 << 20,
        cancel=tools.cancel,
        sanitized=True,
    )
    if finished.ended == "cancelled":
        raise Cancelled
    return finished
