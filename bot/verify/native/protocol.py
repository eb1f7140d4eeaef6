"""The bytes exchanged with runtime/server.h."""

import struct
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from bot.verify.native.runs import Input
from bot.verify.results import DefectKind

RUN_INPUTS, SEARCH = 0, 1
MAX_FILES = 4  # that are generated for one run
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
    "overlap",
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
class Fill:
    """What uninitialised memory holds in one run. Each run is compared with the last baseline before it."""

    byte: int
    is_baseline: bool


class Oracles(NamedTuple):
    """Places are addresses in the program's code, or 0."""

    leak: int = 0
    leaked_bytes: int = 0
    open_files: int = 0
    hang: int = 0
    suspected: int = 0
    divergence: int = 0
    starved: int = 0


_NOTHING_SEEN = Oracles()


@dataclass(frozen=True)
class Record:
    """One run, as the runtime saw it."""

    fault: DefectKind | None
    stop: Stop
    detail: int  # the exit status, the signal, or the address of what is missing or could not be used
    frames: tuple[int, ...]
    message: str
    reached: dict[int, int]
    failed: tuple[int, ...]
    trips: dict[int, int]
    stdout: bytes
    observed: tuple[tuple[int, bytes], ...]
    oracles: Oracles = _NOTHING_SEEN
    blocks: tuple[int, ...] = ()  # that were executed

    @property
    def places(self) -> list[int]:
        oracles = self.oracles
        return [*self.frames, *filter(None, (oracles.leak, oracles.hang, oracles.divergence))]


def encode(*values: int | bytes) -> bytes:
    return b"".join(
        struct.pack("=Q", value % 2**64) if isinstance(value, int) else encode(len(value)) + value for value in values
    )


def encode_list(values: Iterable[int | bytes]) -> bytes:
    listed = list(values)
    return encode(len(listed), *listed)


def encode_input(input: Input, fill: Fill | None = None) -> bytes:
    arguments = b"".join(argument.partition(b"\0")[0] + b"\0" for argument in input.argv)
    files = b"".join(path + b"\0" + struct.pack("=I", len(content)) + content for path, content in input.files)
    filling = (1 if fill.is_baseline else 2, fill.byte) if fill else (0, 0)
    return encode(input.stdin, arguments, input.failed_allocation or 0, files, *filling)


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
            stdin, argv = self.blob(), tuple(self.blob().split(b"\0")[:-1])
            yield Input(stdin, argv, self.number() or None, tuple(_files(self.blob())))

    def record(self) -> Record:
        """The program shares memory with these fields, so a wild write may leave nonsense: a ValueError."""
        fault, stop, detail = self.number(), Stop(self.number()), self.number()
        frames = tuple(filter(None, self.array("Q")))
        message = self.blob().decode(errors="replace")
        reached = {claim: mark - 1 for claim, mark in enumerate(self.array("I")) if mark}
        failed = tuple(self.array("I"))
        trips = {loop: count for loop, count in enumerate(self.array("Q")) if count}
        stdout, observed = self.blob(), tuple(_observations(self.blob()))
        oracles, blocks = Oracles(*self.array("Q")), tuple(self.array("Q"))
        if fault >= len(FAULTS) or not reached.keys() >= set(failed):
            raise ValueError
        return Record(
            FAULTS[fault], stop, detail, frames, message, reached, failed, trips, stdout, observed, oracles, blocks
        )


def _files(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    while data:
        path, _, rest = data.partition(b"\0")
        end = 4 + int.from_bytes(rest[:4], sys.byteorder)
        yield path, rest[4:end]
        data = rest[end:]


def _observations(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at + 8 <= len(data):
        probe, size = struct.unpack_from("=iI", data, at)
        yield probe, data[at + 8 : at + 8 + size]
        at += 8 + size
