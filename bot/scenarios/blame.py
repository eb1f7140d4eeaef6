"""Where a fault shows, and which changed line is its cause.

A changed line on the fault's own stack is taken first. Otherwise it is spectrum-based fault localisation: of the
changed statements that the shrunk scenario ran, the one that clean runs pass least, and of equals the last to run.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

from bot.scenarios.fuzzing import glue
from bot.scenarios.fuzzing.instrumenting import Probe
from bot.scenarios.fuzzing.reports import Change, Report, Totals, Where
from bot.scenarios.request import Target
from bot.scenarios.results import Place
from bot.scenarios.subject import Side, Subject
from bot.verify.native.toolchain import Tools


def places_of(tools: Tools, library: Path, addresses: Iterable[int]) -> dict[int, Place]:
    """Of those that lie in the project's code."""
    wanted = sorted(set(addresses))
    printed = tools.run("addr2line", "-f", "-e", library, *map(hex, wanted)).splitlines() if wanted else []
    found = zip(wanted, printed[::2], map(tools.place, printed[1::2]), strict=False)
    return {address: Place(*line, function) for address, function, line in found if line and line[0] != glue.PATH}


def start_of(side: Side, target: Target) -> Place:
    for unit in side.program.units:
        if (item := unit.function(target.function)) and unit.file_of(item) == target.path:
            return Place(target.path, unit.translation.clean.lines.locate(item.body or 0).line, target.function)
    return Place(target.path, 1, target.function)


def fault_of(subject: Subject, report: Report, stack: Sequence[Place]) -> Place | None:
    if report.kind in ("fact", "assertion") and report.where != Where.BY_ABORT:
        claim = subject.marks.claims[report.claim]
        return Place(
            claim.path, claim.line, stack[0].function if stack else _function_at(subject, claim.path, claim.line)
        )
    changed = {target.function for target in subject.targets}
    if report.kind in ("leak", "hang"):  # the innermost frame is an allocator's wrapper, or wherever the steps ran out
        return next((place for place in stack if place.function in changed), stack[0] if stack else None)
    return stack[0] if stack else None


def _function_at(subject: Subject, path: str, line: int) -> str:
    units = (unit.translation for unit in subject.head.program.units if unit.path == path)
    return next((name for each in units for item, _ in each.items_on([line]) for name in item.names), "")


def cause_of(subject: Subject, report: Report, stack: Sequence[Place], totals: Totals | None) -> Place | None:
    """In the head. None when no changed code ran."""
    if report.change != Change.FIXED and report.kind not in ("leak", "hang"):
        for place in stack:
            if any(
                place.line in each.lines and (each.path, each.function) == (place.path, place.function)
                for each in subject.targets
            ):
                return place
    probes = subject.marks.probes

    def innocence(passed: tuple[int, int]) -> tuple[bool, float, bool, int]:
        number, when = passed
        runs, clean_runs = totals.probes[number] if totals else (0, 0)
        return not probes[number].lines, round((clean_runs + 1) / (runs + 2), 2), probes[number].in_base, -when

    passed = [*report.head_probes, *report.base_probes]
    if not passed:
        return None
    probe = probes[min(passed, key=innocence)[0]]
    target = subject.targets[probe.target]
    own = next((place for place in stack if place.function == target.function and report.change != Change.FIXED), None)
    if line := _head_line(subject, probe, target):
        return Place(target.path, line, target.function)
    return own or start_of(subject.head, target)


def _head_line(subject: Subject, probe: Probe, target: Target) -> int | None:
    if probe.lines and not probe.in_base:
        return probe.lines[0]
    if probe.lines and subject.base and target.lines:
        shift = start_of(subject.head, target).line - start_of(subject.base, target).line
        return min(target.lines, key=lambda line: (abs(line - probe.lines[0] - shift), line))
    return min(target.lines, default=None)
