"""Pieces of a one-line POSIX shell command, in which any bytes stay data. `$d` is its temporary folder."""

import re
import shlex

_PRINTF_ESCAPES = {ord("\n"): "\\n", ord("\\"): "\\\\", ord("%"): "%%"}


def word(path: str) -> str:
    return shlex.quote(f"./{path}" if path.startswith(("-", "@")) else path)


def c_string(text: str) -> str:
    return '"' + re.sub(r'["\\?]', r"\\\g<0>", text).replace("\n", "\\n") + '"'


def lines(*text: str) -> str:
    return shlex.join(["printf", "%s\\n", *text])


def write(name: str, *text: str) -> str:
    return f"{lines(*text)} >$d/{name}"


def printf(data: bytes) -> str:
    escaped = "".join(_PRINTF_ESCAPES.get(byte, chr(byte) if 32 <= byte < 127 else f"\\{byte:03o}") for byte in data)
    return f"printf {'-- ' * escaped.startswith('-')}{shlex.quote(escaped)}"


def argument(data: bytes) -> str:
    if all(32 <= byte < 127 for byte in data):
        return shlex.quote(data.decode())
    text = data.rstrip(b"\n")  # command substitution drops newlines at the end
    return f'"$({printf(text)})"' + (shlex.quote("\n" * (len(data) - len(text))) if text != data else "")
