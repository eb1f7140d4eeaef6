"""How many of a project's files are read with their functions in view, and how quickly. Nothing is proved."""

import multiprocessing
import os
import random
import re
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bot import sandbox
from bot.c import ir, project
from bot.c.load import load
from bot.c.project import builds
from bot.c.source import Build, Source, Target
from bot.c.syntax.written import written
from bot.errors import InputError

QUICK_SECONDS = 3
# Files for other systems and other compilers, by their paths.
FOREIGN = (
    r"(?i)(?<![a-z])(win(32|dows|sock)?|iocp|wepoll|msvc|mingw|darwin|fsevents|kqueue|\w*bsd|dragonfly|aix|sunos|os390|ibmi"
    r"|haiku|hpux|hurd|qnx|cygwin|devpoll|evport|iar|rvds|ccs|ccrh|bcc|codewarrior|mplab|mikroc|paradigm|renesas"
    r"|softune|tasking|wizc|owatcom|sdcc)(?![a-z])"
)


@dataclass(frozen=True)
class Row:
    path: str
    functions: int = 0  # that are compiled, or were left out for a missing header
    read: int = 0
    seconds: float = 0
    cpu_seconds: float = 0
    remark: str = ""
    crashed: bool = False

    @property
    def in_view(self) -> bool:
        """At least half of its functions, and one."""
        return self.read > 0 and 2 * self.read >= self.functions


def sample(root: Path, under: str, suffix: str, count: int, seed: int, exclude: str) -> list[str]:
    """Of the project's own files that define a function."""
    paths = [path for path in project.c_files(root, under) if path.endswith(suffix) and not project.is_vendored(path)]
    paths = [path for path in paths if not re.search(exclude, path)]
    random.Random(seed).shuffle(paths)
    with_code = (path for path in paths if any(written(project.read_text(Source(root, path))).functions()))
    return [path for path, _ in zip(with_code, range(count), strict=False)]


def measure(root: Path, paths: Sequence[str], one_function: bool, cache: Path | None = None) -> Iterator[Row]:
    """Each file in a process of its own, so that only the project's configuration is kept from one to the next."""
    with tempfile.TemporaryDirectory() as folder:
        for path in paths:
            source = Source(root, path, Build(cache=cache or Path(folder)))
            builds.describe(source)
            with multiprocessing.get_context("fork").Pool(1) as pool:
                yield pool.apply(_read, (source, one_function))


def _read(source: Source, one_function: bool) -> Row:
    file, lines = written(project.read_text(source)), None
    if one_function and (functions := [item for _, item in file.functions()]):
        lines = frozenset(file.lines_of(random.Random(source.path).choice(functions)))
        source = Source(source.root, source.path, source.build, target=Target(source.root, source.path, lines))
    started, used = time.monotonic(), _cpu_seconds()
    try:
        program = load(source, focus_lines=lines)
    except Exception as error:
        said = str(error) if isinstance(error, InputError) else repr(error)
        spent = time.monotonic() - started, _cpu_seconds() - used
        return Row(source.path, 0, 0, *spent, said.splitlines()[0][:200], not isinstance(error, InputError))
    spent = time.monotonic() - started, _cpu_seconds() - used
    own = [each for each in program.functions.values() if each.at.path == source.path and each.body is not None]
    read = sum(not _is_refused(each) and (not lines or each.end_line in lines) for each in own)
    unread = [each for each in program.reading.unread if not lines or each.end_line in lines]
    remark = unread[0].reason if unread else ", ".join(each.subject for each in program.reading.assumptions)
    return Row(source.path, 1 if lines else len(own) + len(unread), read, *spent, remark[:200])


def _is_refused(function: ir.Function) -> bool:
    first = function.body[0] if function.body and len(function.body) == 1 else None
    return isinstance(first, ir.Evaluate) and isinstance(first.value, ir.Unsupported)


def _cpu_seconds() -> float:
    return sum(os.times()[:2]) + sandbox.child_cpu_seconds()
