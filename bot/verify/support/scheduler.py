"""Shares the cores among all files and queries, and keeps each file within its budget."""

import asyncio
import contextvars
import heapq
import itertools
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from bot.verify.support import stats

T = TypeVar("T")
AT_ONCE = -math.inf  # the cost of a short job that may borrow a core, since a long query cannot be interrupted


class Stop(threading.Event):
    """Set by hand, by its parent, or by the clock."""

    def __init__(self, parent: threading.Event | None, deadline: float) -> None:
        super().__init__()
        self.parent, self.deadline = parent, deadline

    def is_set(self) -> bool:
        return super().is_set() or time.monotonic() > self.deadline or bool(self.parent and self.parent.is_set())

    @property
    def left(self) -> float:
        return 0.0 if self.is_set() else self.deadline - time.monotonic()

    def sooner(self, seconds: float) -> "Stop":
        return Stop(self, min(self.deadline, time.monotonic() + seconds))


class Cores:
    """Lets `count` jobs run at once. Of those that wait, the one that could have finished soonest goes first."""

    def __init__(self, count: int) -> None:
        self.free = count
        self._waiting: list[tuple[float, int]] = []
        self._tickets = itertools.count()
        self._changed = threading.Condition()

    @contextmanager
    def one(self, cost: float, stop: threading.Event) -> Iterator[bool]:
        ticket, least = (time.monotonic() + cost, next(self._tickets)), 0 if cost == AT_ONCE else 1
        with self._changed:
            heapq.heappush(self._waiting, ticket)
            while not (granted := self.free >= least and self._waiting[0] == ticket) and not stop.is_set():
                self._changed.wait(0.1)
            self._waiting.remove(ticket)
            heapq.heapify(self._waiting)
            self.free -= granted
            self._changed.notify_all()
        try:
            yield granted
        finally:
            with self._changed:
                self.free += granted
                self._changed.notify_all()

    async def run(self, cost: float, stop: threading.Event, job: Callable[[], T]) -> T | None:
        """None if stopped before its turn came. Only the job leaves the caller's thread, so terms need no locks."""
        loop, context = asyncio.get_running_loop(), contextvars.copy_context()
        done: asyncio.Future[T | None] = loop.create_future()

        def timed() -> T:
            with stats.timed():
                return job()

        def work() -> None:
            try:
                with self.one(cost, stop) as granted:
                    result = context.run(timed) if granted and not stop.is_set() else None
                loop.call_soon_threadsafe(done.set_result, result)
            except BaseException as error:
                loop.call_soon_threadsafe(done.set_exception, error)

        worker = threading.Thread(target=work, daemon=True)
        worker.start()
        return await asyncio.shield(done)
