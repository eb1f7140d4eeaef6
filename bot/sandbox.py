"""The only place that starts a process on a user's code. docs/sandbox.md says what it promises."""

import contextlib
import hashlib
import os
import selectors
import signal
import stat
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, cast

from bot.errors import FactbotError
from bot.sandbox_paths import python_libraries, python_paths, read_rules, tool_paths

__all__ = ["Finished", "Status", "built_once", "child_cpu_seconds", "python_paths", "run", "status", "tool_paths"]

Ended = Literal["exit", "signal", "time", "memory", "output", "cancelled"]

_LAUNCHER_SOURCE = Path(__file__).with_name("sandbox_launcher.c")
_POLL_SECONDS = 0.02
_GRACE_SECONDS = 5.0  # for a launcher that does not answer
_LONGEST_SECONDS = 1e6

_cpu_lock = threading.Lock()
_cpu_seconds = 0.0
_build_locks: dict[str, threading.Lock] = {}
_was_confined = threading.Event()


@dataclass(frozen=True)
class Finished:
    returncode: int  # minus the signal's number when one ended it
    stdout: bytes
    stderr: bytes
    ended: Ended
    seconds: float
    cpu_seconds: float
    peak_mb: float

    @property
    def ok(self) -> bool:
        return self.ended == "exit" and self.returncode == 0


@dataclass(frozen=True)
class Status:
    available: bool  # whether a stranger's code may be run
    description: str  # which sandbox applies, or why none does


def run(
    argv: Sequence[str | Path],
    *,
    cwd: Path,
    read: Iterable[Path | str] = (),
    write: Iterable[Path | str] = (),
    checkout: Path | None = None,
    stdin: bytes = b"",
    env: Mapping[str, str] | None = None,
    seconds: float,
    memory_mb: int = 2048,
    output_bytes: int = 64 << 20,
    cancel: threading.Event | None = None,
    sanitized: bool = False,
    build_tools: bool = False,
) -> Finished:
    """Runs a command that sees only the system's tools, itself, `read`, `write` and the checkout without `.git`.

    `cwd` grants nothing. The first of `write` is its TMPDIR. `env` is added to a scrubbed environment.
    `sanitized` is for programs built with AddressSanitizer. `build_tools` is for make and its kind, which give
    up when they cannot set a mode or a process group: such calls still do nothing, but report success.
    A command that cannot start is a FactbotError.
    """
    started = time.monotonic()
    seconds = min(max(seconds, 0.0), _LONGEST_SECONDS)
    command = [os.fspath(word) for word in argv]
    writable = [os.path.realpath(path) for path in write]
    environment = {"PATH": os.environ.get("PATH", os.defpath), "LC_ALL": "C", "CCACHE_DISABLE": "1"}
    environment |= {"TMPDIR": writable[0]} if writable else {}
    if libraries := python_libraries():
        environment["LD_LIBRARY_PATH"] = ":".join(libraries)
    launcher = _launcher()
    report, report_end = os.pipe()
    with open(report, "rb") as reports:
        try:
            prefix: list[str] = []
            if isinstance(launcher, Path):
                program = tool_paths(cwd / command[0] if "/" in command[0] else command[0])
                limits = (report_end, os.getpid(), round(seconds * 1000), memory_mb, sanitized + 2 * build_tools)
                rules = read_rules((*program, *read), checkout)
                rules += [f"w{path}" for path in (os.devnull, *writable)]
                prefix = [str(launcher), *map(str, limits), *rules, "--"]
            process = subprocess.Popen(
                prefix + command,
                cwd=cwd,
                env=environment | dict(env or {}),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                pass_fds=[report_end] if prefix else [],
                start_new_session=True,
            )
        except OSError as error:
            raise FactbotError(f"cannot start {command[0]}: {error.strerror}") from error
        finally:
            os.close(report_end)

        def stop() -> None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGTERM if prefix else signal.SIGKILL)

        with process:
            try:
                stdout, stderr, cut = _exchange(process, stdin, started + seconds, output_bytes, cancel, stop)
            except BaseException:
                stop()
                raise
        words = reports.read().decode().split()

    if not words:
        if prefix and cut is None:
            raise FactbotError(f"the sandbox ended unexpectedly ({process.returncode}) while running {command[0]}")
        words = ["exit", str(process.returncode), "0", "0"]
    if words[0] == "failed":
        step = "" if words[1] == "exec" else f" in the sandbox ({words[1]})"
        raise FactbotError(f"cannot start {command[0]}{step}: {os.strerror(int(words[2]))}")
    returncode, cpu_seconds, peak_mb = int(words[1]), int(words[2]) / 1e6, int(words[3]) / 1024
    ended = cut or cast(Ended, words[0])
    if ended == "exit" and returncode < 0:
        ended = "output" if returncode == -signal.SIGXFSZ else "signal"
    _count(cpu_seconds)
    return Finished(returncode, stdout, stderr, ended, time.monotonic() - started, cpu_seconds, peak_mb)


@cache
def status() -> Status:
    launcher = _launcher()
    if isinstance(launcher, str):
        return Status(False, f"none: {launcher}; only time and output are limited")
    abi, seccomp = map(int, subprocess.run([launcher], capture_output=True, check=True).stdout.split())
    if abi and seccomp:
        return Status(True, f"Landlock (ABI {abi}) and seccomp")
    missing = "seccomp" if abi else "Landlock (it needs Linux 5.13, with landlock among the security modules)"
    return Status(False, f"none: this kernel does not offer {missing}; time, memory and output are still limited")


def child_cpu_seconds() -> float:
    """Used by everything that `run` has finished in this process."""
    return _cpu_seconds


def built_once(name: str, sources: Iterable[Path], make: Callable[[Path], None], variant: str = "") -> Path:
    """A file made from our own sources, kept between runs. `make` writes it to the path that it is given."""
    digest = hashlib.sha256(variant.encode() + b"".join(source.read_bytes() for source in sources)).hexdigest()
    target = tools_folder() / f"{digest[:16]}-{name}"
    with _build_locks.setdefault(name, threading.Lock()):
        if not target.exists():
            with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
                make(Path(scratch, name))
                os.replace(Path(scratch, name), target)
    return target


def _count(cpu_seconds: float) -> None:
    global _cpu_seconds
    with _cpu_lock:
        _cpu_seconds += cpu_seconds


def _exchange(
    process: "subprocess.Popen[bytes]",
    stdin: bytes,
    deadline: float,
    output_bytes: int,
    cancel: threading.Event | None,
    stop: Callable[[], None],
) -> tuple[bytes, bytes, Ended | None]:
    """Feeds and drains the process until it is gone. The last result is why we stopped it, if we did."""
    assert process.stdin and process.stdout and process.stderr
    received = {process.stdout.fileno(): bytearray(), process.stderr.fileno(): bytearray()}
    unsent, room = memoryview(stdin), output_bytes
    cut: Ended | None = None
    os.set_blocking(process.stdin.fileno(), False)
    with selectors.PollSelector() as selector:
        selector.register(process.stdin, selectors.EVENT_WRITE)
        for descriptor in received:
            selector.register(descriptor, selectors.EVENT_READ)
        while selector.get_map() or not _has_ended(process):
            for key, _ in selector.select(_POLL_SECONDS) if selector.get_map() else ():
                if key.fd in received:
                    chunk = os.read(key.fd, 1 << 16)
                    received[key.fd] += chunk[: max(room, 0)]
                    room -= len(chunk)
                    if not chunk:
                        selector.unregister(key.fd)
                    continue
                try:
                    unsent = unsent[os.write(key.fd, unsent[: 1 << 16]) :]
                except BrokenPipeError:
                    unsent = unsent[:0]
                if not unsent:
                    selector.unregister(key.fd)
                    process.stdin.close()
            now = time.monotonic()
            if cut is None:
                cancelled = cancel is not None and cancel.is_set()
                cut = "output" if room < 0 else "cancelled" if cancelled else "time" if now > deadline else None
                if cut is not None:
                    stop()
                    deadline = now
            elif now > deadline + _GRACE_SECONDS:
                process.kill()
                break
    stdout, stderr = map(bytes, received.values())
    return stdout, stderr, cut


def _has_ended(process: "subprocess.Popen[bytes]") -> bool:
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(_POLL_SECONDS)
    return process.returncode is not None


def _launcher() -> Path | str:
    """The launcher, or why there is none."""
    if sys.platform != "linux":
        return "Landlock exists only on Linux"
    built = _build_launcher()
    if isinstance(built, Path) and not built.exists():  # temporary folders get cleaned under a long-lived service
        _build_launcher.cache_clear()
        built = _build_launcher()
    if isinstance(built, str) and _was_confined.is_set():
        raise FactbotError(f"the sandbox is no longer available: {built}")
    if isinstance(built, Path):
        _was_confined.set()
    return built


@cache
def _build_launcher() -> Path | str:
    def make(target: Path) -> None:
        subprocess.run(["gcc", "-O1", "-o", target, _LAUNCHER_SOURCE], capture_output=True, text=True, check=True)

    try:
        launcher = built_once("launcher", [_LAUNCHER_SOURCE], make)
        subprocess.run([launcher], capture_output=True, text=True, check=True)
    except OSError as error:
        return f"its launcher cannot be built or started ({error})"
    except subprocess.CalledProcessError as error:
        return f"its launcher does not build here ({error.stderr.strip()[:200]})"
    return launcher


def tools_folder() -> Path:
    """For what is built once from our own sources, and holds nothing of any user."""
    folder = Path(tempfile.gettempdir(), f"factbot-tools-{os.getuid()}")
    with contextlib.suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    about = folder.lstat()
    if stat.S_ISDIR(about.st_mode) and about.st_uid == os.getuid() and not about.st_mode & 0o077:
        return folder
    return Path(_private_folder().name)  # somebody else could plant a program there


@cache
def _private_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="factbot-tools-")
