"""The figures of some replayed commits."""

import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.commits.replay import Record


def read(folders: Iterable[Path]) -> list[Record]:
    return [Record(**json.loads(path.read_text())) for folder in folders for path in sorted(folder.glob("*.json"))]


def line(record: Record) -> str:
    status, headline = record.report["exit_status"], record.report["headline"]
    return f"{record.project} {record.kind} {record.commit}: exit {status}, {record.seconds:.0f} s: {headline}"


def table(records: Sequence[Record]) -> str:
    fixes, good = ([each for each in records if (each.kind == "fix") == wanted] for wanted in (True, False))
    single = [each.seconds for each in records if len(_changes(each)) == 1]
    rows = {
        "Fixes undone: the bug is reproduced, or shown as a difference": _share(fixes, _is_noticed),
        "Fixes undone: the check fails": _share(fixes, _has_bug),
        "Good commits that fail the check": _share(good, _is_red),
        "Good commits of which nothing could be checked": _share(good, lambda each: each.report.get("neutral", False)),
        "Commits that change behaviour, and get an example": _share(_of(records, "changes"), _differs),
        "Refactorings that are proved the same": _share(_of(records, "refactor"), _is_same),
        "A review of one changed function, median": _median(single),
        "Any review, median": _median([each.seconds for each in records]),
        "Time to a bug, median": _median([each.first_bug_seconds for each in fixes if each.first_bug_seconds]),
        "Scenarios a second on one core, median": _median([rate for each in records if (rate := _rate(each))], ""),
        "Largest process": f"{max((each.peak_mb for each in records), default=0):,.0f} MB",
    }
    to_read = [each for each in good if _is_red(each)] + [each for each in fixes if not _is_noticed(each)]
    lines = ["| What | Result |", "|---|---|", *(f"| {what} | {result} |" for what, result in rows.items())]
    return "\n".join([*lines, *(["", "Alarms and misses, to be read:", *map(line, to_read)] if to_read else [])])


def _of(records: Sequence[Record], kind: str) -> list[Record]:
    return [each for each in records if each.kind == kind]


def _changes(record: Record) -> list[dict[str, Any]]:
    return list(record.report.get("changes", ()))


def _is_red(record: Record) -> bool:
    return bool(record.report["exit_status"])


def _has_bug(record: Record) -> bool:
    return any(finding["fails"] for finding in record.report.get("findings", ()))


def _differs(record: Record) -> bool:
    return any(change["status"] == "differs" for change in _changes(record))


def _is_noticed(record: Record) -> bool:
    """A warning reproduces the bug too. Whether it is the very bug that was fixed, only a reader can tell."""
    findings = record.report.get("findings", ())
    return _differs(record) or any(finding["command"] and not finding["inherited"] for finding in findings)


def _is_same(record: Record) -> bool:
    return {change["status"] for change in _changes(record)} - {"new", "removed"} == {"same"}


def _rate(record: Record) -> float:
    effort = record.report.get("scenarios") or {"seconds": 0}
    return effort["runs"] / effort["seconds"] if effort["seconds"] > 0.2 else 0.0  # shorter searches time nothing


def _share(records: Sequence[Record], counts: Callable[[Record], bool]) -> str:
    number = sum(map(counts, records))
    return f"{number} of {len(records)} ({number / len(records):.0%})" if records else "none tried"


def _median(values: Sequence[float], unit: str = " s") -> str:
    return f"{median(values):,.{1 if unit else 0}f}{unit}, of {len(values)}" if values else "none tried"
