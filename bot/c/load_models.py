"""Reading our own C, the models of the C library, once for each version of it."""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from bot.c import clang_worker, ir
from bot.c.ir.codec import program_from
from bot.c.preprocess.staging import mirror
from bot.c.project import gcc, includes
from bot.c.project.flags import flags_for
from bot.c.source import Build, Source
from bot.c.syntax import encoding, structure
from bot.c.syntax.normalize import regularize, splice
from bot.errors import FactbotError, InputError

PATH = "<libc>"
_RENAMED = "__fb_defined"
_SECONDS = 300


def load_library(paths: Iterable[Path], bits: int = 64, cache: Path | None = None) -> ir.Program:
    """Names that start with `__fb_` are kept. Each function is decoded when it is first looked up."""
    files = sorted(paths)
    stored = cache / f"library-{_digest(files, bits)}.json" if cache else None
    if stored:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            return program_from(json.loads(stored.read_bytes()), PATH, bits // 8)
    result = _lower(files, bits)
    if stored:
        with contextlib.suppress(OSError, InputError):  # without a cache we are only slower
            stored.parent.mkdir(parents=True, exist_ok=True)
            encoding.write_atomically(stored, json.dumps(result).encode())
    return program_from(result, PATH, bits // 8)


def _digest(files: Sequence[Path], bits: int) -> str:
    headers = sorted({header for file in files for header in file.parent.glob("*.h")})
    digest = hashlib.sha256(f"{bits} {os.uname().machine}".encode())
    for file in (*files, *headers, *sorted(Path(__file__).parent.rglob("*.py"))):
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest()[:32]


def _lower(files: Sequence[Path], bits: int) -> Any:
    clock = gcc.Clock("the models of the C library", _SECONDS)
    jobs = []
    for file in files:
        source = Source(file.parent, file.name, Build(bits=32 if bits == 32 else 64))
        flags = flags_for(source)
        with mirror(source, flags, includes.gather(source, flags), clock) as copy:
            finished, errors = copy.run("-E")
        if errors:
            raise FactbotError(f"the models of the C library do not compile: {gcc.describe(errors)}")
        code = _with_builtins_renamed(regularize(finished.stdout.decode("latin-1"), PATH).text)
        compiler_flags = (*flags.for_compiler(), "-fno-builtin")
        jobs.append(clang_worker.Job(path=f"{PATH}/{file.name}", text=code, flags=compiler_flags, skipped=()))
    return json.loads(
        json.dumps(clang_worker.run("library", jobs, clock)).replace(f"{_RENAMED}__builtin_", "__builtin_")
    )


def _with_builtins_renamed(code: str) -> str:
    """clang does not let a builtin be defined."""
    functions = (item for item in structure.items(structure.code_only(code)) if item.body)
    names = ((item, name) for item in functions for name in item.names if name.startswith("__builtin_"))
    return splice(code, [(item.start + item.code.index(name), _RENAMED) for item, name in names])
