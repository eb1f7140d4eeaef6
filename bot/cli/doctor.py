"""`doctor`: tries each tool, and says what to get when one is missing."""

import importlib.metadata
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

import click

from bot import __version__, sandbox
from bot.c.source import Source
from bot.cli import output
from bot.cospec.usage import HOW_TO_CONFIGURE, Message
from bot.errors import FactbotError
from bot.report.escaping import one_line
from bot.settings import Settings
from bot.verify.checkers import portfolio
from bot.verify.checkers.adapter import Checker
from bot.verify.request import Options, Request

SECONDS = 60
# No test run would find the first of these failures: it takes a checker.
KNOWN_PROGRAM = """\
#include <assert.h>
#include <stdio.h>
int main(void) {
    unsigned n;
    int cells[100];
    if (scanf("%u", &n) != 1) return 0;
    assert(n * 2654435761u + 12345u != 3141592653u);
    for (int i = 0; i < 100; i++) cells[i] = i;
    assert(cells[99] == 0);
    assert(n % 8 < 8);
    return 0;
}
"""
KNOWN_STATUSES = ["falsified", "falsified", "verified"]

State = Literal["ok", "off", "warning", "error"]
Finding = tuple[State, str]
_COLOURS = {"ok": "green", "off": None, "warning": "yellow", "error": "red"}


@dataclass(frozen=True)
class Check:
    name: str
    state: State
    detail: str


def examine(*, as_json: bool, ask_model: bool) -> int:
    checks = []
    for check in _checks(Settings.from_environment(), ask_model):
        checks.append(check)
        if not as_json:
            state = click.style(f"{check.state:<8}", fg=_COLOURS[check.state])
            output.show(f"{state} {check.name:<14} {one_line(check.detail)}")
    status = FactbotError.exit_status if any(check.state == "error" for check in checks) else 0
    if as_json:
        output.show_json(
            {"schema": 1, "checks": list(map(asdict, checks)), "exit_status": status, "version": __version__}
        )
    else:
        output.show(f"\nfactbot {__version__} {'cannot work until the errors are fixed' if status else 'is ready'}.")
    return status


def _checks(settings: Settings, ask_model: bool) -> Iterator[Check]:
    checkers = portfolio.available()
    needed: list[tuple[str, Callable[[], Finding]]] = [("gcc", _gcc), ("libclang", _libclang)]
    needed += [(checker.name, partial(_checker, checker)) for checker in checkers]
    can_verify = bool(checkers)
    for name, probe in needed:
        yield (check := _tried(name, probe))
        can_verify &= check.state == "ok"
    if not checkers:
        yield Check("checkers", "error", f"no model checker was found. {portfolio.HOW_TO_GET}")
    yield _tried("sanitizers", _sanitizers)
    yield _tried("sandbox", _sandbox)
    if can_verify:
        yield _tried("all together", _known_program)
    yield _tried("git", _git)
    yield _tried("cache", partial(_home, settings.home))
    yield _tried("model", partial(_model, settings, ask_model))


def _tried(name: str, probe: Callable[[], Finding]) -> Check:
    try:
        return Check(name, *probe())
    except Exception as error:
        return Check(name, "error", output.explain(error)[0])


def _printed(*command: str, stdin: str = "") -> tuple[bool, str]:
    """For our own text only: a user's code goes through the sandbox."""
    try:
        done = subprocess.run(command, input=stdin, capture_output=True, text=True, errors="replace", timeout=SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return False, ""
    return done.returncode == 0, (done.stdout + done.stderr).strip()


def _gcc() -> Finding:
    is_there, version = _printed("gcc", "-dumpfullversion")
    if not is_there:
        return "error", "GNU gcc was not found on PATH. Get it with `apt-get install gcc libc6-dev`."
    if not _printed("gcc", "-fsyntax-only", "-x", "c", "-", stdin="#include <stdio.h>\n")[0]:
        return "error", f"{version} has no C library headers. Get them with `apt-get install libc6-dev`."
    return "ok", version


def _libclang() -> Finding:
    try:
        from clang import cindex

        cindex.Index.create()
        return "ok", importlib.metadata.version("libclang")
    except Exception as error:
        return "error", f"it does not load ({str(error)[:200]}). Get it with `pip install libclang`."


def _checker(checker: Checker) -> Finding:
    if problem := portfolio.self_test(checker):
        return "error", f"{checker.path} cannot be believed: {problem}. Replace it, or take it off PATH."
    return "ok", f"{checker.version}; refutes a false claim, and proves a true one"


def _sanitizers() -> Finding:
    overrun = "int main(int n, char **v) { volatile char *p = __builtin_malloc(1); return p[n]; }"
    with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
        program = f"{folder}/overrun"
        if not _printed("gcc", "-fsanitize=address,undefined", "-x", "c", "-", "-o", program, stdin=overrun)[0]:
            return "warning", "gcc cannot link them, so no failure can be confirmed. Install its libasan and libubsan."
        if "heap-buffer-overflow" not in _printed(program)[1]:
            return "warning", "AddressSanitizer does not work on this machine, so no failure can be confirmed."
    return "ok", "AddressSanitizer and UBSan"


def _sandbox() -> Finding:
    status = sandbox.status()
    if status.available:
        return "ok", status.description
    return "warning", f"{status.description}. Your own files are run unconfined; the App and the Action run no code."


def _known_program() -> Finding:
    from bot.verify import engine

    with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
        Path(folder, "known.c").write_text(KNOWN_PROGRAM)
        result = engine.verify(Request(Source(Path(folder), "known.c")), Options(budget=SECONDS))
    if result.error:
        return "error", result.error
    if (statuses := [verdict.status for verdict in result.assertions]) != KNOWN_STATUSES:
        return "error", f"a known program got the verdicts {statuses}, and should have got {KNOWN_STATUSES}"
    for verdict in result.assertions:
        if verdict.counterexample and not verdict.counterexample.confirmed:
            return "warning", f"failures are found, but cannot be replayed: {verdict.counterexample.note}"
    return "ok", "in a known program, two false assertions were broken and replayed, and a true one was proved"


def _git() -> Finding:
    if shutil.which("git"):
        return "ok", _printed("git", "--version")[1].removeprefix("git version ")
    return "warning", "not found; `review`, the Action and the App need it. Get it with `apt-get install git`."


def _home(home: Path) -> Finding:
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=home).close()
    except OSError as error:
        return "warning", f"cannot write to {home} ({error.strerror}), so nothing is kept. Set FACTBOT_HOME."
    return "ok", str(home)


def _model(settings: Settings, ask: bool) -> Finding:
    access = settings.model_access(None)
    if access is None:
        return "off", f"none, and only `generate` and claims in words need one: {HOW_TO_CONFIGURE}"
    where = f"{access.name} at {urlsplit(access.base_url).netloc.rpartition('@')[2] if access.base_url else 'OpenAI'}"
    if not ask:
        return "ok", f"{where}; not contacted (--ask-model does)"
    from bot.cospec.endpoint import Endpoint

    schema = {"title": "empty", "type": "object", "properties": {}, "required": [], "additionalProperties": False}
    with closing(Endpoint(access)) as endpoint:
        endpoint.complete([Message("user", "Reply with an empty JSON object.")], schema, cap=200)
    return "ok", f"{where} answers"
