"""The slash commands, as people type them."""

import re
from dataclasses import dataclass

_COMMAND = re.compile(r" {0,3}/factbot(?:\s+(\S+)(.*))?\s*", re.IGNORECASE)
_FENCE = re.compile(r"\s*(`{3,}|~{3,})")


@dataclass(frozen=True)
class Command:
    name: str  # as typed, in lower case: it may be no command of ours
    argument: str = ""  # the rest of its line, and the lines below


def parse_command(comment: str) -> Command | None:
    """The first line that starts with `/factbot`. One that is quoted, or in a code block, asks for nothing."""
    lines = comment.replace("\r\n", "\n").split("\n")
    fence = ""
    for index, line in enumerate(lines):
        if mark := _FENCE.match(line):
            fence = "" if fence and mark[1].startswith(fence) else fence or mark[1]
        elif not fence and (match := _COMMAND.fullmatch(line)):
            argument = "\n".join([match[2] or "", *lines[index + 1 :]])
            return Command((match[1] or "help").lower(), argument.strip())
    return None
