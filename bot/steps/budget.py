"""What is left of the time for checking. Waiting for the model costs none of it."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from bot.verify.request import Options

KEPT_FOR_PROOFS = 0.5  # of the budget for the whole run


class Budget:
    def __init__(self, options: Options) -> None:
        self.options = options
        self._by_file: dict[str, float] = {}
        self._total = 0.0
        self._kept = 0.0

    def left(self, path: str) -> float:
        own, total = self.options.budget - self._by_file.get(path, 0.0), self.options.total_budget
        return max(0.0, own if total is None else min(own, total - self._total - self._kept))

    def narrowed(self, paths: Sequence[str], share: float = 1.0) -> Options:
        """Options that spend at most this share of what the files have left."""
        total = self.options.total_budget
        return replace(
            self.options,
            budget=share * min(map(self.left, paths), default=0.0),
            total_budget=None if total is None else share * max(0.0, total - self._total),
        )

    def charge(self, path: str, seconds: float) -> None:
        self._by_file[path] = self._by_file.get(path, 0.0) + seconds

    def renew(self, path: str) -> None:
        """An edited file is a new file. The budget for the whole run still counts."""
        self._by_file.pop(path, None)

    @contextmanager
    def running(self, path: str | None = None, at_least: float = 0.0) -> Iterator[None]:
        """Charges the time to the whole run, and to the file if one is named, which pays `at_least`."""
        started = time.monotonic()
        try:
            yield
        finally:
            seconds = time.monotonic() - started
            self._total += seconds
            if path is not None:
                self.charge(path, max(seconds, at_least))

    @contextmanager
    def keeping_for_proofs(self) -> Iterator[None]:
        """Reading a file takes a moment however small its share, and many files must not use up the run that way."""
        self._kept = KEPT_FOR_PROOFS * (self.options.total_budget or 0.0)
        try:
            yield
        finally:
            self._kept = 0.0

    def tell(self, path: str, activity: str) -> None:
        if self.options.progress:
            self.options.progress(path, activity)
