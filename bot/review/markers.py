"""The hidden last line of each thing we post. It is our only memory, so a job needs no database to resume."""

import re
from urllib.parse import parse_qsl, urlencode

_MARKER = re.compile(r"<!-- factbot:([a-z]+) (\S*) -->\s*\Z")


def marked(body: str, kind: str, /, **fields: object) -> str:
    return f"{body}\n\n<!-- factbot:{kind} {urlencode(fields, safe=',', errors='replace')} -->"


def read_marker(body: str | None, *kinds: str) -> dict[str, str] | None:
    """The fields, if the body ends in a marker of one of these kinds. Trust it only in what we wrote."""
    match = _MARKER.search(body or "")
    return dict(parse_qsl(match[2], keep_blank_values=True)) if match and match[1] in kinds else None
