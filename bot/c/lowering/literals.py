"""The bytes of string literals."""

import re

from bot.c.lowering.types import Refusal

_PIECE = re.compile(r'^#.*$|"((?:[^"\\\n]|\\.)*)"', re.MULTILINE)
_UNIT = re.compile(r"\\([0-7]{1,3})|\\x([0-9a-fA-F]+)|\\u([0-9a-fA-F]{4})|\\U([0-9a-fA-F]{8})|\\(.)|([^\\]+)")
_ESCAPES = {"a": "\a", "b": "\b", "e": "\x1b", "E": "\x1b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}
_ENCODINGS = {1: "utf-8", 2: "utf-16-le", 4: "utf-32-le"}


def string_data(source: str, width: int) -> bytes:
    """Joins adjacent literals whose elements are `width` bytes each, and adds the terminator."""
    if re.match(r'\w*R"', source):
        raise Refusal("raw string literals")
    data = bytearray()
    for piece in _PIECE.findall(source):
        for octal, hexadecimal, short_name, long_name, escaped, plain in _UNIT.findall(piece):
            if octal or hexadecimal:
                number = int(octal, 8) if octal else int(hexadecimal, 16)
                data += (number % (1 << 8 * width)).to_bytes(width, "little")
            else:
                name = short_name or long_name
                characters = chr(int(name, 16)) if name else plain or _ESCAPES.get(escaped, escaped)
                data += characters.encode(_ENCODINGS[width])
    return bytes(data) + bytes(width)
