"""Values as a person would write them in C."""

import math
import re
import struct
from collections.abc import Sequence
from itertools import groupby

from bot.scenarios.api.operations import Flag, Role, Slot

_ESCAPES = {7: "\\a", 8: "\\b", 9: "\\t", 10: "\\n", 13: "\\r", 34: '\\"', 92: "\\\\"}
_LIMITS = {
    (1 << 31) - 1: "INT32_MAX",
    -(1 << 31): "INT32_MIN",
    (1 << 32) - 1: "UINT32_MAX",
    (1 << 63) - 1: "INT64_MAX",
    -(1 << 63): "INT64_MIN",
    (1 << 64) - 1: "UINT64_MAX",
}
LONG_RUN = 40


def string(data: bytes) -> str:
    def character(at: int, byte: int) -> str:
        if byte in _ESCAPES or 32 <= byte < 127:
            return "\\?" if data[at - 1 : at + 1] == b"??" else _ESCAPES.get(byte, chr(byte))
        following = data[at + 1 : at + 2]
        if byte < 8 and not following.isdigit():
            return f"\\{byte}"
        return f"\\{byte:03o}" if re.match(rb"[0-9a-fA-F]", following) else f"\\x{byte:02x}"

    return '"' + "".join(character(at, byte) for at, byte in enumerate(data)) + '"'


def longest_run(data: bytes) -> tuple[int, int]:
    """Where the most equal bytes in a row start, and how many they are."""
    runs, at = [(0, 0)], 0
    for _, same in groupby(data):
        runs.append((at, length := len(list(same))))
        at += length
    return max(runs, key=lambda run: run[1])


def integer(value: int, size: int, is_signed: bool) -> str:
    value &= (1 << 8 * size) - 1
    value -= (1 << 8 * size) if is_signed and value >> (8 * size - 1) else 0
    return _LIMITS.get(value) or f"{value}{'u' * (not is_signed and value >= 1 << 31)}"


def character(value: int) -> str:
    return "'\\''" if value == 39 else "'\"'" if value == 34 else f"'{string(bytes([value]))[1:-1]}'"


def real(value: float) -> str:
    if math.isfinite(value):
        return repr(value)
    return "(0.0 / 0.0)" if math.isnan(value) else f"({math.copysign(1, value)} / 0.0)"


def number(slot: Slot, value: int) -> str:
    if slot.role == Role.REAL:
        return real(struct.unpack("d", struct.pack("q", value))[0])
    if Flag.CHARACTER in slot.flags and (32 <= value < 127 or value in (9, 10, 13)):
        return character(value)
    return slot.names.get(value) or integer(value, slot.size, Flag.SIGNED in slot.flags)


def elements(slot: Slot, data: bytes) -> Sequence[str]:
    chunks = [data[at : at + slot.size] for at in range(0, len(data) - slot.size + 1, slot.size)]
    if Flag.FLOATING in slot.flags:
        return [real(struct.unpack("f" if slot.size == 4 else "d", chunk)[0]) for chunk in chunks]
    return [integer(int.from_bytes(chunk, "little"), slot.size, Flag.SIGNED in slot.flags) for chunk in chunks]


def ordinal(count: int) -> str:
    small = ("first", "second", "third", "fourth", "fifth")
    ending = "th" if count % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(count % 10, "th")
    return small[count - 1] if count <= len(small) else f"{count}{ending}"
