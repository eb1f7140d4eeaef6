"""Changes to a text by whole lines, and where its other lines end up."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher


@dataclass(frozen=True, order=True)
class Edit:
    line: int
    end_line: int  # included
    lines: tuple[str, ...]


def edited(text: str, edits: Iterable[Edit]) -> str:
    """Raises ValueError when two different edits overlap."""
    lines = text.split("\n")
    limit = len(lines)
    for edit in sorted(set(edits), reverse=True):
        if edit.end_line > limit:
            raise ValueError(f"two edits both change line {edit.end_line}")
        lines[edit.line - 1 : edit.end_line] = edit.lines
        limit = edit.line - 1
    return "\n".join(lines)


def difference(old: str, new: str) -> Edit:
    """The one smallest edit from one text to the other that replaces at least a line, as a suggestion must."""
    before, after = old.split("\n"), new.split("\n")
    head = tail = 0
    while head < min(len(before), len(after)) - 1 and before[head] == after[head]:
        head += 1
    while tail < min(len(before) - 1, len(after)) - head and before[-1 - tail] == after[-1 - tail]:
        tail += 1
    return Edit(head + 1, len(before) - tail, tuple(after[head : len(after) - tail]))


def line_map(old: str, new: str) -> Callable[[int], int]:
    """Where each line went. One that was rewritten goes to the most similar of those that replaced it."""
    edit = difference(old, new)
    before = [line.strip() for line in old.split("\n")[edit.line - 1 : edit.end_line]]
    after = [line.strip() for line in edit.lines]
    inside: dict[int, int] = {}
    for kind, start, stop, new_start, new_stop in SequenceMatcher(None, before, after, autojunk=False).get_opcodes():
        for index in range(start, stop):
            if kind == "equal":
                inside[index] = new_start + index - start
            else:
                likeness = {
                    at: SequenceMatcher(None, before[index], after[at]).ratio() for at in range(new_start, new_stop)
                }
                inside[index] = max(likeness, key=likeness.__getitem__, default=new_start)

    def move(line: int) -> int:
        if line < edit.line:
            return line
        return line + len(after) - len(before) if line > edit.end_line else edit.line + inside[line - edit.line]

    return move
