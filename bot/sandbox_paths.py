"""Which files the sandbox may read. Landlock can only allow, so a folder is split around what it must hide."""

import os
import re
import shutil
import site
import sys
import sysconfig
import time
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path

_TOOL_FOLDERS = ("bin", "include", "lib", "lib32", "lib64", "libexec")
_SYSTEM_FILES = ("/etc/ld.so.cache", "/dev/zero", "/dev/urandom", "/sys/devices/system/cpu/online")
_NEVER_FOR_A_TOOL = ("/etc", "/proc", "/sys", "/dev", "/run", "/var/run")
_WRAPPER_BYTES = 8192
_ABSOLUTE_PATH = re.compile(r"(?<![\w})/.])/[\w.+@/-]+")
_WALK_LASTS_SECONDS = 30


class NamesOnly(str):
    """A folder that may be listed, while its files stay unreadable."""


def read_rules(read: Sequence[Path | str], checkout: Path | None) -> list[str]:
    """The launcher's rules for the system, `read` and the checkout, less the secrets that lie inside them."""
    listed = [f"l{path}" for path in read if isinstance(path, NamesOnly)]
    read = [path for path in read if not isinstance(path, NamesOnly)]
    extra = filter(None, os.environ.get("FACTBOT_SANDBOX_READ", "").split(":"))
    wanted = [*_system(), *map(os.path.realpath, extra), *map(os.path.realpath, read)]
    hidden = _secrets()
    if checkout is not None:
        root = os.path.realpath(checkout)
        wanted.append(root)
        hidden += [os.path.join(folder, ".git") for folder in (Path(root), *Path(root).parents)]
        hidden += _nested_git(root, int(time.monotonic() / _WALK_LASTS_SECONDS))
    hidden = [path for path in hidden if os.path.lexists(path)]
    return listed + [f"r{part}" for path in dict.fromkeys(wanted) for part in _around(path, hidden)]


def python_paths() -> tuple[Path | str, ...]:
    """What `sys.executable -I -m bot....` must read."""
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), os.path.join(sys.base_prefix, "lib"), os.path.join(sys.prefix, "pyvenv.cfg")]
    folders += [entry for entry in sys.path if os.path.basename(entry) in ("site-packages", "dist-packages")]
    folders += python_libraries()
    package = Path(__file__).resolve().parent
    return (*map(Path, dict.fromkeys(folders)), Path(sys.executable).resolve(), package, NamesOnly(package.parent))


def python_libraries() -> list[str]:
    """A Python that was moved after it was built, as in a CI container, finds libpython only by LD_LIBRARY_PATH."""
    folders = os.environ.get("LD_LIBRARY_PATH", "").split(":")
    return [folder for folder in folders if os.path.isabs(folder) and any(Path(folder).glob("libpython*"))]


def tool_paths(tool: Path | str) -> tuple[Path, ...]:
    """What a command must read: itself, the libraries installed beside it, and what it names if it is a wrapper."""
    found = shutil.which(tool)
    if found is None:
        return ()
    return _tool_paths(os.path.realpath(found), os.stat(found).st_mtime_ns)


@lru_cache(maxsize=64)
def _tool_paths(tool: str, _modified: int) -> tuple[Path, ...]:
    found: dict[Path, None] = {}
    pending = [Path(tool)]
    while pending:
        path = pending.pop().resolve()
        if path in found or not os.path.exists(path):
            continue
        if path.is_dir():
            if not _too_wide(path):
                found[path] = None
        elif os.access(path, os.X_OK):
            found[path] = None
            if path.parent.name == "bin" and not _too_wide(path.parent.parent):
                pending += [path.parent.parent / name for name in _TOOL_FOLDERS]
            pending += _named_by_wrapper(path)
    return tuple(found)


def _named_by_wrapper(path: Path) -> list[Path]:
    try:
        with path.open("rb") as file:
            text = file.read(_WRAPPER_BYTES + 1)
    except OSError:
        return []
    if not text.startswith(b"#!") or len(text) > _WRAPPER_BYTES:
        return []
    return [Path(name) for name in _ABSOLUTE_PATH.findall(os.fsdecode(text))]


def _too_wide(folder: Path) -> bool:
    home = Path(os.path.realpath(os.path.expanduser("~")))
    return (
        len(folder.parts) <= 2
        or home.is_relative_to(folder)
        or folder.parent in (Path("/home"), Path("/var"))
        or (folder.parent == home and folder.name.startswith("."))
        or any(folder.is_relative_to(never) for never in _NEVER_FOR_A_TOOL)
    )


@cache
def _system() -> tuple[str, ...]:
    folders = [f"{prefix}/{name}" for prefix in ("", "/usr", "/usr/local") for name in _TOOL_FOLDERS]
    return tuple(os.path.realpath(path) for path in (*folders, *_SYSTEM_FILES) if os.path.exists(path))


def _secrets() -> list[str]:
    named = [os.environ.get("FACTBOT_HOME", ""), os.environ.get("FACTBOT_PRIVATE_KEY", ""), os.path.expanduser("~")]
    return [os.path.realpath(path) for path in named if os.path.exists(path)]


@lru_cache(maxsize=16)
def _nested_git(root: str, _period: int) -> tuple[str, ...]:
    """Those of submodules and of repositories checked out inside this one."""
    found = []
    for folder, folders, files in os.walk(root):
        if ".git" in folders or ".git" in files:
            found.append(os.path.join(folder, ".git"))
            folders[:] = [name for name in folders if name != ".git"]
    return tuple(found)


def _around(path: str, hidden: list[str]) -> Iterator[str]:
    inside = [secret for secret in hidden if secret.startswith(path.rstrip("/") + "/")]
    if not inside:
        yield path
        return
    try:
        entries = list(os.scandir(path))
    except OSError:
        return
    for entry in entries:
        # A link is judged by where it leads, when it is followed.
        if entry.path not in inside and not entry.is_symlink():
            yield from _around(entry.path, inside)
