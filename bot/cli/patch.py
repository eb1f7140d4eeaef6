"""A diff that `git apply` takes, whatever the file's encoding and line endings."""

import difflib
import io
import os

_NO_FINAL_NEWLINE = b"\n\\ No newline at end of file\n"


def unified(path: str, before: bytes, after: bytes) -> bytes:
    old, new = io.BytesIO(before).readlines(), io.BytesIO(after).readlines()
    lines = difflib.diff_bytes(difflib.unified_diff, old, new, _name(f"a/{path}"), _name(f"b/{path}"))
    return b"".join(line if line.endswith(b"\n") else line + _NO_FINAL_NEWLINE for line in lines)


def _name(path: str) -> bytes:
    name = os.fsencode(path)
    if path.isprintable() and not set(path) & set('"\\'):
        return name + b"\t" if " " in path else name
    return b'"' + b"".join(bytes([c]) if 32 <= c < 127 and c not in b'"\\' else b"\\%03o" % c for c in name) + b'"'
