"""Results to stdout, all else to stderr. A reader that has left changes neither the work nor the exit status."""

import json
import os
import sys
from contextlib import suppress
from typing import TYPE_CHECKING

import click

from bot.errors import FactbotError
from bot.report.escaping import for_terminal

if TYPE_CHECKING:
    from bot.report.report import Report


def show(result: str | bytes) -> None:
    """Bytes go out as they are. Text gets a line feed, and keeps its colours only on a terminal."""
    try:
        click.echo(result, nl=isinstance(result, str), color=_colour())
    except OSError as error:
        # Python flushes once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise FactbotError(f"cannot write the result: {error.strerror}") from None


def show_json(document: object) -> None:
    show(json.dumps(document, indent=2))


def show_code(content: bytes) -> None:
    """Exact in a file or a pipe, and harmless on a terminal."""
    if is_terminal():
        show(for_terminal(content.decode(errors="replace").replace("\r\n", "\n")).removesuffix("\n"))
    else:
        show(content)


def tell(message: str) -> None:
    tell_styled(for_terminal(message))


def tell_styled(message: str) -> None:
    try:
        click.echo(message, err=True, color=_colour())
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def is_terminal() -> bool:
    return sys.stdout is not None and sys.stdout.isatty()


def explain(error: Exception) -> tuple[str, int]:
    """What to tell the user, and the exit status."""
    if isinstance(error, FactbotError):
        return str(error), error.exit_status
    detail = f"{type(error).__name__}: {error}"[:300]
    return f"internal error ({detail}). Set FACTBOT_DEBUG=1 to see where.", FactbotError.exit_status


def as_json(report: "Report", **more: object) -> None:
    from bot.report.json_report import to_json

    show_json(to_json(report) | more)


def failure_as_json(message: str, status: int) -> None:
    from bot.outcome import Outcome
    from bot.report.report import Report

    as_json(Report.of(Outcome(), problems=[message]), exit_status=status)


def _colour() -> bool | None:
    if os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return False
    return True if os.environ.get("FORCE_COLOR") else None
