"""The worker that `serve` starts. It stops when its stdin closes, so it cannot outlive even a killed server."""

import logging
import os
import sys
import threading

from bot.errors import FactbotError
from bot.service import logs
from bot.service.commands import work


def _set_when_stdin_closes(stopping: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    stopping.set()


if __name__ == "__main__":
    stopping = threading.Event()
    threading.Thread(target=_set_when_stdin_closes, args=(stopping,), daemon=True).start()
    try:
        work(stopping)
    except FactbotError as error:
        logs.log(str(error), logging.ERROR)
        sys.exit(error.exit_status)
