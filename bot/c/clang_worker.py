"""Starting libclang in the sandbox."""

import compileall
import json
import sys
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict

from bot import sandbox
from bot.c.project import gcc
from bot.c.syntax.unsupported import Mark
from bot.errors import FactbotError

_PACKAGE = Path(sandbox.__file__).parent
# Without `site`, and with our package found by its place, it starts in a third of the time.
_START = """import sys
sys.path.append(sys.argv[2])
bot = sys.modules["bot"] = type(sys)("bot")
bot.__path__ = [sys.argv[1]]
__import__(sys.argv[3])"""


class Job(TypedDict):
    path: str
    text: str
    flags: Sequence[str]
    skipped: Sequence[str]  # functions to leave without a body
    marks: NotRequired[Sequence[Mark]]


def run(task: Literal["program", "library", "outline"], units: Sequence[Job], clock: gcc.Clock) -> Any:
    return run_module("bot.c.lowering.__main__", {"task": task, "units": units}, clock, about=units[0]["path"])


def run_module(module: str, job: object, clock: gcc.Clock, *, about: str) -> Any:
    """Imports a module that uses libclang. It reads `job` and writes its result, both as JSON. `about` is a path."""
    clang = find_spec("clang")
    if clang is None or not clang.submodule_search_locations:
        raise FactbotError("libclang is missing: pip install libclang")
    _compile_once()
    folder = Path(clang.submodule_search_locations[0])
    finished = clock.check(
        sandbox.run(
            [sys.executable, "-I", "-S", "-B", "-c", _START, _PACKAGE, folder.parent, module],
            cwd=Path("/"),
            read=[*sandbox.python_paths(), folder.parent],
            stdin=json.dumps(job).encode(),
            seconds=clock.left,
            output_bytes=8 * gcc.MAX_OUTPUT_BYTES,
        )
    )
    if not finished.ok:
        said = finished.stderr.decode(errors="replace").strip().splitlines()
        reason = said[-1][:300] if said else f"it ended with status {finished.returncode}"
        raise FactbotError(f"libclang could not read {about}: {reason}")
    return json.loads(finished.stdout)


@cache
def _compile_once() -> None:
    """Only the sandbox imports these modules, and it cannot save their bytecode."""
    compileall.compile_dir(Path(__file__).with_name("lowering"), quiet=2)
