"""Waiting on the model without being deaf to Ctrl-C or to a cancelled job."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from bot.errors import Cancelled

POLL_SECONDS = 0.1

T = TypeVar("T")


def start(work: Callable[[], T]) -> Future[T]:
    """On a daemon thread: a pool's threads would keep the process alive until a slow server answered."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def finish(future: Future[T], cancel: threading.Event | None) -> T:
    while not wait([future], POLL_SECONDS).done:
        if cancel is not None and cancel.is_set():
            raise Cancelled
    return future.result()
