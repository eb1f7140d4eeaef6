"""Progress on stderr: a live display on a terminal, and a line now and then anywhere else."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bot.cli import output
from bot.report.escaping import one_line

QUIET_SECONDS = 0.7  # work that ends sooner shows nothing
FIRST_LINE_SECONDS = 2.0
LINE_SECONDS = 10.0


class _Watcher(threading.Thread):
    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.finished = threading.Event()
        self._doing = "starting"
        self._since = time.monotonic()

    def note(self, path: str, doing: str) -> None:
        self._doing = one_line(f"{path}: {doing}" if path else doing, 200)

    def run(self) -> None:
        if sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            self._animate()
            return
        pause = FIRST_LINE_SECONDS
        while not self.finished.wait(pause):
            output.tell(self._state())
            pause = LINE_SECONDS

    def _animate(self) -> None:
        if self.finished.wait(QUIET_SECONDS):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        spinner = Spinner("dots", style="cyan")
        console = Console(stderr=True)
        with Live(spinner, console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
            while not self.finished.wait(0.12):
                spinner.update(text=Text(self._state()[: max(console.width - 3, 1)]))
                live.refresh()

    def _state(self) -> str:
        return f"[{time.monotonic() - self._since:.0f} s] {self._doing}"


@contextmanager
def shown(is_wanted: bool) -> Iterator[Callable[[str, str], None]]:
    """Gives a function to call with a file's path and what is happening to it."""
    watcher = _Watcher()
    if is_wanted:
        watcher.start()
    try:
        yield watcher.note
    finally:
        watcher.finished.set()
        if is_wanted:
            watcher.join()
