"""What a file's result does not cover, and why: nothing that was left out may pass for checked."""

from collections.abc import Collection, Iterator

from bot.c import ir
from bot.verify.driver.priorities import Priorities
from bot.verify.reasons import Reason
from bot.verify.results import Unchecked


def unchecked(priorities: Priorities, changed_lines: Collection[int] | None) -> tuple[Unchecked, ...]:
    """In a review, only what the change touches. Otherwise code that is compiled out is news only if all is."""
    program = priorities.program
    found = [
        Unchecked(each.function, each.line, each.end_line, Reason("unreadable", each.reason))
        for each in program.reading.unread
        if changed_lines is None or any(each.line <= line <= each.end_line for line in changed_lines)
    ]
    is_emptied = changed_lines is None and not (priorities.entries or found or program.path.endswith(".h"))
    for first, last in program.reading.uncompiled:
        if is_emptied:
            found.append(Unchecked("", first, last, Reason("not-compiled")))
        elif lines := [line for line in changed_lines or () if first <= line <= last]:
            found.append(Unchecked("", min(lines), max(lines), Reason("not-compiled")))
    return tuple(sorted([*found, *_without_entry(priorities)], key=lambda each: each.line))


def why_unread(program: ir.Program, line: int) -> Reason | None:
    around = (each for each in program.reading.unread if each.line <= line <= each.end_line)
    return next((Reason("unreadable", each.reason) for each in around), None)


def _without_entry(priorities: Priorities) -> Iterator[Unchecked]:
    program = priorities.program
    for name, entries in priorities.entries.items():
        function = program.functions[name]
        if program.hazards:
            why = Reason("unsupported", program.hazards[0])
        elif entries and not any(map(priorities.is_loaded, entries)):
            why = Reason("unread-callers")
        else:
            continue
        yield Unchecked(function.c_name, function.at.line, function.end_line, why)
