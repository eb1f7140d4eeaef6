"""Notes where the time goes. What is being done is ambient, so that it follows work into tasks and threads."""

import threading
import time
from collections.abc import Awaitable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from bot.verify.results import Spent, Stats

T = TypeVar("T")


@dataclass(frozen=True)
class _Activity:
    timings: "Timings | None" = None
    phase: str = ""  # the aim: "proof for all runs"
    work: str = "compiling and running"  # the means; a job that takes a core and is no query is this
    function: str = ""
    subjects: tuple[str, ...] = ()  # the claims that a query is about


_activity: ContextVar[_Activity] = ContextVar("activity", default=_Activity())  # noqa: B039 - it is frozen


class Timings:
    """The sums for one file."""

    def __init__(self) -> None:
        self._tables: tuple[dict[str, Spent], ...] = ({}, {}, {})
        self._lock = threading.Lock()

    def add(self, activity: _Activity, more: Spent) -> None:
        phase = ": ".join(filter(None, (activity.phase, activity.work)))
        rows = ((phase,), (activity.function,) if activity.function else (), activity.subjects)
        with self._lock:
            for table, names in zip(self._tables, rows, strict=True):
                for name in names:
                    old = table.get(name, Spent(name))
                    table[name] = Spent(
                        name,
                        old.seconds + more.seconds / len(names),
                        old.queries + more.queries,
                        old.timeouts + more.timeouts,
                        max(old.largest_query, more.largest_query),
                    )

    def summary(self) -> Stats:
        with self._lock:
            tables = [sorted(table.values(), key=lambda row: -row.seconds) for table in self._tables]
        return Stats(*(tuple(replace(row, seconds=round(row.seconds, 3)) for row in rows) for rows in tables))


@contextmanager
def _changed(**changes: Any) -> Iterator[None]:
    token = _activity.set(replace(_activity.get(), **changes))
    try:
        yield
    finally:
        _activity.reset(token)


@contextmanager
def collecting() -> Iterator[Timings]:
    timings = Timings()
    with _changed(timings=timings):
        yield timings


@contextmanager
def phase(name: str) -> Iterator[None]:
    with _changed(phase=name):
        yield


async def in_phase(name: str, work: Awaitable[T]) -> T:
    with phase(name):
        return await work


@contextmanager
def function(name: str) -> Iterator[None]:
    with _changed(function=name):
        yield


@contextmanager
def asking(subjects: Iterable[str]) -> Iterator[None]:
    """Time within it is a checker's, and is shared evenly among the subjects."""
    with _changed(work="checker", subjects=tuple(dict.fromkeys(subjects))):
        yield


@contextmanager
def timed(work: str = "") -> Iterator[None]:
    started = time.monotonic()
    try:
        yield
    finally:
        spend(time.monotonic() - started, work)


def spend(seconds: float, work: str = "") -> None:
    _add(Spent("", seconds), work)


def count_query(terms: int, timed_out: bool) -> None:
    _add(Spent("", 0.0, 1, int(timed_out), terms))


def _add(spent: Spent, work: str = "") -> None:
    activity = _activity.get()
    if activity.timings:
        activity.timings.add(replace(activity, work=work or activity.work), spent)


def current() -> list[str]:
    """What is being done, a line for each part."""
    activity = _activity.get()
    parts = [("phase", activity.phase), ("from", activity.function), *(("about", each) for each in activity.subjects)]
    return [f"{label}: {text}" for label, text in parts if text]
