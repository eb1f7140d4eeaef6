"""Shows that a result depends on uninitialised memory, by running one input with that memory filled in several ways.

A difference counts only if the first fill, run again, gives its own result again: then the fill alone caused it.
"""

import platform
import threading
from collections.abc import Iterable
from dataclasses import replace

from bot.verify.native.executable import RUN_SECONDS, Executable
from bot.verify.native.protocol import Fill
from bot.verify.native.runs import Fault, Input, Run

FILL_BYTES = (0, 0x41, 0xFE)  # as numbers: zero, large and negative
CAN_FILL = platform.machine() == "x86_64"  # the stack is filled by a few lines of assembly

_FILLS = (*(Fill(byte, is_baseline=byte == FILL_BYTES[0]) for byte in FILL_BYTES), Fill(FILL_BYTES[0], False))


class FillComparison:
    """Runs like an Executable, from one that was built with `filled`. Its only fault is an uninitialised read."""

    def __init__(self, executable: Executable) -> None:
        self._executable = executable

    def run_many(
        self,
        inputs: Iterable[Input],
        *,
        seconds: float = RUN_SECONDS,
        total_seconds: float | None = None,
        cancel: threading.Event | None = None,
    ) -> list[Run]:
        inputs = list(inputs)
        runs = self._executable.run_many(
            [input for input in inputs for _ in _FILLS],
            seconds=seconds,
            total_seconds=total_seconds,
            cancel=cancel,
            fills=_FILLS * len(inputs),
        )
        return [_compared(*runs[at : at + len(_FILLS)]) for at in range(0, len(runs), len(_FILLS))]


def _compared(first: Run, *others: Run) -> Run:
    *filled, again = others
    plain = replace(first, fault=None, leak=None, hang=None)
    if first.exit_status is None or _result(again) != _result(first) or again.diverged_at:
        return plain
    for other in filled:
        if other.exit_status is not None and _result(other) != _result(first) and other.diverged_at:
            what = "what it prints" if other.stdout != first.stdout else "its exit status"
            message = f"{what} depends on a value that was never set"
            return replace(plain, fault=Fault("uninitialised-read", *other.diverged_at, message))
    return plain


def _result(run: Run) -> tuple[bytes, int | None]:
    return run.stdout, run.exit_status
