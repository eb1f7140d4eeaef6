"""What a project's build would do: the headers that it makes, and the flags that it gives each file.

The build's files are read by our own interpreters, in the sandbox, since their loops and patterns are a stranger's.
Only where that is not enough does `configure` run the build's own first step.
"""

import hashlib
import json
import os
import posixpath
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path, PurePosixPath

from bot import sandbox
from bot.c.project import gcc, tree
from bot.c.project.builds import configure
from bot.c.project.builds.description import Description
from bot.c.project.builds.make import Makefile, in_folder
from bot.c.project.builds.templates import TEMPLATE
from bot.c.project.builds.workspace import digest_of
from bot.c.source import Source
from bot.c.syntax import encoding
from bot.errors import InputError

_ORIGINS = ("CMakeLists.txt", "meson.build", "configure.ac", "configure.in")  # by how well we read each
_MAKEFILES = ("GNUmakefile", "Makefile", "makefile")
_NO_PART_OF_A_BUILD = (".c", ".h", ".o", ".a", ".md", ".rst", ".html")  # any other may be a script, or its data
# Without `site`, and without the packages above ours, which import far more than it needs.
_START = """import sys
for name in ("bot", "bot.c.project", "bot.c.project.builds"):
    sys.modules[name] = type(sys)(name)
    sys.modules[name].__path__ = [sys.argv[1] + name[3:].replace(".", "/")]
import bot.c.project.builds.__main__"""
_READING_SECONDS = 30
_KEPT = 16

_lock = threading.RLock()
_kept: dict[str, Description] = {}


def describe(source: Source) -> Description:
    """Empty for a project with no build that we know."""
    folders = _folders_around(source)
    origin = _first(source, folders, _ORIGINS)
    top = posixpath.dirname(origin) if origin else folders[0]
    templates = [path for path in _templates(tree.listing(source.root)) if _belongs(path, top)]
    found = Description()
    if origin or templates:
        origin = origin or templates[0]
        found = _once(source, ("read", origin, *templates), lambda: _read(source, origin, templates))
    if posixpath.basename(found.origin) not in _ORIGINS and (makefile := _first(source, folders[::-1], _MAKEFILES)):
        return Description(makefile, found.headers, flags=_makefile_flags(source, makefile))
    return found


def configured(source: Source) -> Description | None:
    """By the build's own configure step. None when that is switched off, cannot run here, or fails."""
    if not source.build.configure or not sandbox.status().available:
        return None
    origins = (_first(source, _folders_around(source), (name,)) for name in configure.ORIGINS)
    results = (_configure(source, origin) for origin in origins if origin and configure.can_run(origin))
    return next((found for found in results if found.headers or found.commands), None)


def _configure(source: Source, origin: str) -> Description:
    top, paths = posixpath.dirname(origin), tree.listing(source.root).paths
    inputs = [path for path in paths if _belongs(path, top) and not path.endswith(_NO_PART_OF_A_BUILD)]

    def run() -> Description:
        found = configure.run(source.root, origin, source.build.bits)
        found.read = {path: _digest(source.root, path) for path in (*inputs, *describe(source).read)}
        return found

    return _once(source, ("configure", origin, *inputs), run)


def texts(source: Source) -> list[str]:
    """Of the files that describe the build."""
    description = describe(source)
    paths = dict.fromkeys((description.origin, *description.read))
    return [_text(source, path) for path in paths if path and not path.endswith((".c", ".h"))]


def _folders_around(source: Source) -> list[str]:
    """Outermost first. A vendored project has a build of its own."""
    folders = ["" if str(folder) == "." else str(folder) for folder in PurePosixPath(source.path).parents][::-1]
    return [folder for folder in folders if tree.is_vendored(f"{folder}/") == tree.is_vendored(source.path)]


def _first(source: Source, folders: list[str], names: tuple[str, ...]) -> str | None:
    paths = (posixpath.join(folder, name) for folder in folders for name in names)
    return next((path for path in paths if os.path.isfile(source.root / path)), None)


def _belongs(path: str, top: str) -> bool:
    return path.startswith(f"{top}/" if top else "") and not tree.is_vendored(path[len(top) :])


@lru_cache(maxsize=8)
def _templates(listing: tree.Listing) -> list[str]:
    return [path for path in listing.paths if ".h" in path and TEMPLATE.fullmatch(path)]


def _text(source: Source, path: str) -> str:
    try:
        return tree.read_text(source, path)
    except InputError:
        return ""


def _makefile_flags(source: Source, path: str) -> list[str]:
    makefile = Makefile({})
    makefile.read(_text(source, path))
    return in_folder(makefile.words("CPPFLAGS", "CFLAGS"), posixpath.dirname(path))


def _read(source: Source, origin: str, templates: list[str]) -> Description:
    root, folders = os.path.realpath(source.root), gcc.installation().folders
    flags = ["-m32", *gcc.for_32_bits()] if source.build.bits == 32 else []
    job = {"root": root, "origin": origin, "templates": templates, "folders": folders, "flags": flags}
    with tempfile.TemporaryDirectory(prefix="factbot-") as scratch:
        finished = sandbox.run(
            [sys.executable, "-I", "-S", "-B", "-c", _START, Path(sandbox.__file__).parent],
            cwd=Path(scratch),
            read=[*sandbox.python_paths(), *sandbox.tool_paths("gcc")],
            write=[scratch],
            checkout=source.root,
            stdin=json.dumps(job).encode(),
            seconds=_READING_SECONDS,
        )
    if not finished.ok:  # the files are then read as those of a project with no build
        return Description(origin, read={origin: _digest(source.root, origin)})
    found = Description.loads(finished.stdout)
    for flags in (found.flags, *found.commands.values()):
        flags[:] = [configure.portable(flag, root) for flag in flags]
    return found


def _once(source: Source, task: tuple[str, ...], make: Callable[[], Description]) -> Description:
    """A result stands for as long as the files that it was made from do, in any checkout."""
    machine = (gcc.installation().version, [os.stat(folder).st_mtime_ns for folder in gcc.installation().folders])
    inputs = (task, _digest(source.root, task[1]), source.build.bits, source.build.cache, machine, _own_digest())
    key = hashlib.sha256(repr(inputs).encode()).hexdigest()
    saved = source.build.cache and source.build.cache / "builds" / f"{key}.json"
    with _lock:
        known = [each for name, each in _kept.items() if name.startswith(key)]
        with suppress(OSError, ValueError, TypeError):
            known += [Description.loads(saved.read_bytes())] if saved and not known else []
        found = next((each for each in known if _is_current(each, source.root)), None)
        if found is None:
            found = make()
            with suppress(OSError, InputError):
                if saved:
                    saved.parent.mkdir(parents=True, exist_ok=True)
                    encoding.write_atomically(saved, found.dumps().encode())
        if len(_kept) > _KEPT:
            _kept.clear()
        _kept[f"{key}{hash(tuple(found.read.values()))}"] = found
        return found


def _is_current(description: Description, root: Path) -> bool:
    return all(_digest(root, path) == digest for path, digest in description.read.items())


def _digest(root: Path, path: str) -> str:
    try:
        status = os.stat(f"{root}/{path}")
    except (OSError, ValueError):
        return ""
    return _digest_at(root, path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4096)
def _digest_at(root: Path, path: str, _changed: int, _size: int) -> str:
    return "" if tree.escapes(root, path) else digest_of(root / path)


@cache
def _own_digest() -> str:
    return "".join(map(digest_of, sorted(Path(__file__).parent.glob("*.py"))))
