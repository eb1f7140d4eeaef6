"""From the blocks that a run executed to lines of source."""

import bisect
import re
from collections.abc import Iterable

from bot.verify.native.runs import Line
from bot.verify.native.toolchain import Tools

_HOOK = "<__sanitizer_cov_trace_pc>"
_LISTING = f"objdump -dl --no-show-raw-insn -j fb_text program | grep -E '^[^ ]|{_HOOK}'"
_FUNCTION = re.compile(r"[0-9a-f]+ <.*>:")


class LineTable:
    """A block runs from one call of the coverage hook to the next. A run that ends inside one counts all of it."""

    def __init__(self, tools: Tools) -> None:
        self._starts: list[int] = []
        self._lines: list[set[Line]] = []
        block: set[Line] = set()  # at first, and at the start of each function, one that never runs
        pending: Line | None = None  # a line that starts just before a hook belongs to the block after it
        for row in tools.run("sh", "-c", _LISTING).splitlines():
            if row.endswith(_HOOK):
                block = {pending} if pending else set()
                self._starts.append(int(row.partition(":")[0], 16))
                self._lines.append(block)
                continue
            block.update([pending] if pending else [])
            block, pending = (set(), None) if _FUNCTION.fullmatch(row) else (block, tools.place(row))

    def all(self) -> frozenset[Line]:
        return frozenset[Line]().union(*self._lines)

    def executed(self, return_addresses: Iterable[int]) -> frozenset[Line]:
        blocks = (bisect.bisect_left(self._starts, address) - 1 for address in return_addresses)
        return frozenset[Line]().union(*(self._lines[block] for block in blocks if block >= 0))
