"""Running a project's own configure step, on a scratch copy, in the sandbox. Nothing is built."""

import json
import os
import shlex
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from bot import sandbox
from bot.c.project import tree
from bot.c.project.builds.description import HEADER_SUFFIXES, Description
from bot.c.syntax.encoding import MAX_FILE_BYTES

ORIGINS = {"CMakeLists.txt": "cmake", "meson.build": "meson", "configure": "sh"}
MAX_SECONDS = 120
MAX_COPIED_BYTES = 1 << 30
# The sandbox lets no file's mode change, so a test program becomes one that can run by taking the place of one.
_COMPILER = """#!/bin/sh
gcc {flags} "$@" || exit
out=a.out
while [ $# -gt 0 ]; do case $1 in -c|-E|-S) exit 0;; -o) out=$2;; esac; shift; done
[ -f "$out" ] || exit 0
cp "$0" "$out.run" && cat "$out" > "$out.run" && mv "$out.run" "$out"
"""


def can_run(origin: str) -> bool:
    return shutil.which(ORIGINS[os.path.basename(origin)]) is not None


def portable(flag: str, root: str) -> str:
    """So that it holds in any checkout."""
    return flag.replace(f"{root}/", "./").replace(root, ".")


def run(root: Path, origin: str, bits: int) -> Description:
    """What it made, even if it went on to fail, as it does when a library is missing."""
    tool = ORIGINS[os.path.basename(origin)]
    with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
        scratch = Path(os.path.realpath(folder))
        copy, build, compiler = scratch / "source", scratch / "build", scratch / "cc"
        if not _copy(root, copy):
            return Description(origin)
        build.mkdir()
        compiler.write_text(_COMPILER.format(flags="-m32" if bits == 32 else ""))
        compiler.chmod(0o700)
        top = (copy / origin).parent
        arguments: dict[str, list[str | Path]] = {
            "cmake": ["-S", top, "-B", build, "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", "-Wno-dev"],
            "meson": ["setup", "--wrap-mode=nodownload", build, top],
            "sh": [copy / origin],
        }
        prefix = Path(os.path.realpath(shutil.which(tool) or tool)).parent.parent
        sandbox.run(
            [tool, *arguments[tool]],
            cwd=build,
            read=[
                *prefix.glob("share/cmake*"),
                *(path for name in ("gcc", "ninja") for path in sandbox.tool_paths(name)),
            ],
            write=[scratch],
            env={"CC": str(compiler), "HOME": str(scratch)},
            seconds=MAX_SECONDS,
            build_tools=True,
        )
        made = [path for path in _headers(copy) if not os.path.lexists(root / path)]
        texts = {path: _text(copy, path) for path in made} | {path: _text(build, path) for path in _headers(build)}
        headers = {path: text.replace(str(scratch), "") for path, text in texts.items() if text is not None}
        return Description(origin, headers, _commands(_text(build, "compile_commands.json") or "[]", str(copy)))


def _copy(root: Path, copy: Path) -> bool:
    """False for a project that is too large."""
    paths = [path for path in tree.listing(root).paths if (root / path).is_file() and not tree.escapes(root, path)]
    if sum((root / path).stat().st_size for path in paths) > MAX_COPIED_BYTES:
        return False
    for path in paths:
        with suppress(OSError):
            (copy / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(root / path, copy / path)
    return True


def _headers(folder: Path) -> list[str]:
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    found = sorted(path.relative_to(folder).as_posix() for path in paths if path.name.endswith(HEADER_SUFFIXES))
    return [path for path in found if "CMakeFiles/" not in path and path != "confdefs.h"]


def _text(folder: Path, path: str) -> str | None:
    """The step was a stranger's code, and may have left a link to anywhere, or a pipe."""
    full = folder / path
    if os.path.realpath(full) != str(full) or not full.is_file() or full.stat().st_size > MAX_FILE_BYTES:
        return None
    return full.read_text(errors="replace")


def _commands(database: str, copy: str) -> dict[str, list[str]]:
    commands: dict[str, list[str]] = {}
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        for entry in json.loads(database):
            path = os.path.relpath(os.path.join(entry["directory"], entry["file"]), copy)
            words = [
                f"-I{os.path.normpath(os.path.join(entry['directory'], word[2:]))}" if word[:2] == "-I" else word
                for word in shlex.split(entry["command"])[1:]
            ]
            if path.endswith(".c") and not path.startswith(".."):
                commands.setdefault(path, [portable(word, copy) for word in words])
    return commands
