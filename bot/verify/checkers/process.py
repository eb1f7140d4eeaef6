"""Solvers that keep running in the sandbox between queries, and are talked to through a pair of named pipes."""

import atexit
import os
import selectors
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from bot import sandbox
from bot.errors import FactbotError

END = '(echo "end")'
_ENDED = (b'"end"\n', b"end\n")  # solvers differ on the quotes
_IDLE_SECONDS = 5.0  # then it gives its memory back
_LIFE_SECONDS = 24 * 3600.0  # each exchange has its own, shorter limit
_POLL_SECONDS = 0.05
_MOST_OUTPUT = 256 << 20


class Lost(Exception):
    """The solver has been stopped, or has died."""

    def __init__(self, why: Literal["time", "memory", "crash"], output: bytes = b"") -> None:
        super().__init__(why)
        self.why, self.output = why, output


class _Retirement(threading.Event):
    """Set by hand, or by lying idle for too long."""

    def __init__(self) -> None:
        super().__init__()
        self.idle_since: float | None = None
        self.lock = threading.RLock()

    def is_set(self) -> bool:
        with self.lock:
            if self.idle_since is not None and time.monotonic() > self.idle_since + _IDLE_SECONDS:
                self.set()
            return super().is_set()


class SolverProcess:
    def __init__(self, command: Sequence[str], read: Sequence[Path | str], memory_mb: int) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="factbot-")
        scratch = Path(self._folder.name)
        for name in ("in", "out"):
            os.mkfifo(scratch / name, 0o600)
        # Opened for both, so that neither side waits for the other to open its end.
        self._in, self._out = (
            open(os.open(scratch / name, os.O_RDWR | os.O_NONBLOCK), "r+b", buffering=0)  # noqa: SIM115
            for name in ("in", "out")
        )
        self._retired = _Retirement()
        self._lost = Lost("crash")
        self._thread = threading.Thread(target=self._run, args=(command, read, memory_mb), daemon=True)
        self._thread.start()

    def _run(self, command: Sequence[str], read: Sequence[Path | str], memory_mb: int) -> None:
        scratch = Path(self._folder.name)
        try:
            done = sandbox.run(["/bin/sh", "-c", 'exec "$@" <in >out', "sh", *command], cwd=scratch, write=[scratch],
                               read=read, seconds=_LIFE_SECONDS, memory_mb=memory_mb, cancel=self._retired)  # fmt: skip
            self._lost = Lost("memory" if done.ended == "memory" else "crash", done.stderr)
        except FactbotError as error:
            self._lost = Lost("crash", str(error).encode())
        finally:
            self._retired.set()
            self._folder.cleanup()

    def exchange(self, commands: str, deadline: float, cancel: threading.Event | None = None) -> str:
        """All that the solver says to some commands. If that takes past the deadline, it is stopped. Raises Lost."""
        unsent, said = memoryview(f"{commands}\n{END}\n".encode()), bytearray()
        with selectors.PollSelector() as selector:
            selector.register(self._out, selectors.EVENT_READ)
            selector.register(self._in, selectors.EVENT_WRITE)
            while not said.endswith(_ENDED):
                if self._retired.is_set():
                    raise self._lost
                if time.monotonic() > deadline or (cancel and cancel.is_set()) or len(said) > _MOST_OUTPUT:
                    self._retired.set()
                    raise Lost("time", bytes(said))
                for key, _ in selector.select(_POLL_SECONDS):
                    if key.fileobj is self._out:
                        said += self._out.read(1 << 16) or b""
                    elif not (unsent := unsent[self._in.write(unsent[: 1 << 16]) or 0 :]):
                        selector.unregister(self._in)
        return said.decode(errors="replace").rstrip('"\n').removesuffix("end").removesuffix('"')

    def rest(self) -> None:
        self._retired.idle_since = time.monotonic()

    def wake(self) -> bool:
        """Whether it is still there."""
        with self._retired.lock:
            is_there = not self._retired.is_set()
            self._retired.idle_since = None
        return is_there

    def close(self) -> None:
        self._retired.set()
        self._thread.join()
        self._in.close()
        self._out.close()


_idle: dict[tuple[object, ...], list[SolverProcess]] = {}


@contextmanager
def borrowed(command: Sequence[str], read: Sequence[Path | str], memory_mb: int) -> Iterator[SolverProcess]:
    """A running solver for the caller alone. It still holds what its last user told it."""
    waiting, process = _idle.setdefault((*command, memory_mb), []), None
    with suppress(IndexError):
        while not (candidate := waiting.pop()).wake():
            candidate.close()
        process = candidate
    process = process or SolverProcess(command, read, memory_mb)
    try:
        yield process
    except BaseException:
        process.close()
        raise
    process.rest()
    waiting.append(process)


@atexit.register
def retire_idle() -> None:
    """Their CPU time is counted only once they have ended."""
    for waiting in list(_idle.values()):
        with suppress(IndexError):
            while True:
                waiting.pop().close()
