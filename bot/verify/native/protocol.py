"""The bytes exchanged with runtime/server.h."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum

from bot.verify.native.runs import Input
from bot.verify.results import DefectKind

RUN_INPUTS, SEARCH = 0, 1
# Symbols that are defined nowhere get addresses in this range, which is never mapped.
MISSING_ADDRESSES = range(0x10000, 0x1F0000)
FAULTS: tuple[DefectKind | None, ...] = (
    None,
    "out-of-bounds",
    "null-pointer",
    "use-after-free",
    "double-free",
    "invalid-free",
    "signed-overflow",
    "division-by-zero",
    "bad-shift",
)


class Stop(IntEnum):
    NOT_STOPPED = 0
    TIME = 1
    OUTPUT = 2
    MEMORY = 3
    SIGNALLED = 4
    STACK = 5
    MISSING = 6
    FILE_ACCESS = 7
    OTHER_UNDEFINED = 8


@dataclass(frozen=True)
class Record:
    """One run, as the runtime saw it."""

    fault: DefectKind | None
    stop: Stop
    detail: int  # the exit status, the signal, or the address of what is missing
    frames: tuple[int, ...]
    message: str
    reached: dict[int, int]
    failed: tuple[int, ...]
    trips: dict[int, int]
    stdout: bytes
    observed: tuple[tuple[int, bytes], ...]


def encode(*values: int | bytes) -> bytes:
    return b"".join(
        struct.pack("=Q", value % 2**64) if isinstance(value, int) else encode(len(value)) + value for value in values
    )


def encode_list(values: Iterable[int | bytes]) -> bytes:
    listed = list(values)
    return encode(len(listed), *listed)


def encode_input(input: Input) -> bytes:
    arguments = b"".join(argument.partition(b"\0")[0] + b"\0" for argument in input.argv)
    return encode(input.stdin, arguments, input.failed_allocation or 0)


class Reader:
    """Raises EOFError where the answer was cut off."""

    def __init__(self, data: bytes) -> None:
        self._rest = memoryview(data)

    def _take(self, size: int) -> bytes:
        if size > len(self._rest):
            raise EOFError
        taken, self._rest = self._rest[:size], self._rest[size:]
        return bytes(taken)

    def number(self) -> int:
        return int(struct.unpack("=Q", self._take(8))[0])

    def blob(self) -> bytes:
        return self._take(self.number())

    def array(self, code: str) -> list[int]:
        return [value for (value,) in struct.iter_unpack(f"={code}", self.blob())]

    def inputs(self) -> Iterator[Input]:
        while self._rest:
            yield Input(self.blob(), tuple(self.blob().split(b"\0")[:-1]), self.number() or None)

    def record(self) -> Record:
        """The program shares memory with these fields, so a wild write may leave nonsense: a ValueError."""
        fault, stop, detail = self.number(), Stop(self.number()), self.number()
        frames = tuple(filter(None, self.array("Q")))
        message = self.blob().decode(errors="replace")
        reached = {claim: mark - 1 for claim, mark in enumerate(self.array("I")) if mark}
        failed = tuple(self.array("I"))
        trips = {loop: count for loop, count in enumerate(self.array("Q")) if count}
        stdout, observed = self.blob(), tuple(_observations(self.blob()))
        if fault >= len(FAULTS) or not reached.keys() >= set(failed):
            raise ValueError
        return Record(FAULTS[fault], stop, detail, frames, message, reached, failed, trips, stdout, observed)


def _observations(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at + 8 <= len(data):
        probe, size = struct.unpack_from("=iI", data, at)
        yield probe, data[at + 8 : at + 8 + size]
        at += 8 + size
