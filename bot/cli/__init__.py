"""The `factbot` command. A command imports what it needs when it runs, so that `--help` is quick."""

import io
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

import click

from bot.cli import output
from bot.cli.commands import factbot
from bot.errors import Cancelled, FactbotError

INTERRUPTED = 128 + signal.SIGINT


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    sys.exit(_run(sys.argv[1:]))


def _run(arguments: list[str]) -> int:
    try:
        return factbot.main(arguments, "factbot", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        message, status = error.format_message(), 2
    except (KeyboardInterrupt, click.Abort, Cancelled):
        output.tell("factbot: interrupted")
        message, status = "interrupted", INTERRUPTED
    except Exception as error:
        if os.environ.get("FACTBOT_DEBUG"):
            raise
        message, status = output.explain(error)
        output.tell(f"factbot: {message}")
    if "--json" in arguments:
        with suppress(FactbotError):
            output.failure_as_json(message, status)
    return status
