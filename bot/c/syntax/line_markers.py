"""Where each offset of preprocessed text came from, by its line markers."""

import re
from bisect import bisect_right
from functools import lru_cache
from itertools import accumulate

from bot.c.ir import Location

# A marker that we write for an inserted claim or helper carries the insertion's number in a comment.
MARKER = re.compile(r'^# (\d+) "((?:[^"\\\n]|\\.)*)"( 3)?(?: /\*(\d+)\*/)?$', re.MULTILINE)


def marker(path: str, line: int, *, system: bool = False, insertion: int | None = None) -> str:
    tail = " 3" if system else "" if insertion is None else f" /*{insertion}*/"
    return f'# {line} "{quote(path)}"{tail}\n'


def quote(path: str) -> str:
    data = path.encode("utf-8", "surrogateescape")
    return "".join(chr(byte) if 32 <= byte < 127 and byte not in b'"\\?' else f"\\{byte:03o}" for byte in data)


@lru_cache(maxsize=4096)
def unquote(quoted: str) -> str:
    """`quoted` holds bytes as Latin-1."""
    plain = re.sub(r"\\([0-7]{3})|\\(.)", lambda m: chr(int(m[1], 8)) if m[1] else m[2].replace("n", "\n"), quoted)
    return plain.encode("latin-1").decode("utf-8", "surrogateescape")


def breaks_in(text: str) -> str:
    """Its line feeds and markers: what must stay of text that is taken out, for no line to move."""
    return "".join(re.findall(r"\n(?:#.*(?=\n))?", text))


def line_starts(text: str) -> list[int]:
    return list(accumulate([len(line) + 1 for line in text.split("\n")[:-1]], initial=0))


class Lines:
    def __init__(self, text: str) -> None:
        self._markers = list(MARKER.finditer(text))
        self._marker_starts = [found.start() for found in self._markers]
        self._line_starts = line_starts(text)

    def _marker_at(self, offset: int) -> re.Match[str]:
        return self._markers[max(bisect_right(self._marker_starts, offset) - 1, 0)]

    def locate(self, offset: int) -> Location:
        """Only the first token of a line keeps its true column."""
        found = self._marker_at(offset)
        if found[4] is not None:
            return Location(unquote(found[2]), int(found[1]))
        row = bisect_right(self._line_starts, offset)
        line = int(found[1]) + row - bisect_right(self._line_starts, found.end() + 1)
        return Location(unquote(found[2]), max(line, 1), offset - self._line_starts[row - 1] + 1)

    def is_system(self, offset: int) -> bool:
        return self._marker_at(offset)[3] is not None

    def insertion_at(self, offset: int) -> int | None:
        number = self._marker_at(offset)[4]
        return None if number is None else int(number)
