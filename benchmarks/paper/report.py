"""The table and the plot."""

import math
from collections.abc import Callable, Mapping, Sequence

from benchmarks.paper.records import Judged, Record

_COUNTS: dict[str, Callable[[Judged], bool]] = {
    "Assertions": lambda each: True,
    "Facts": lambda each: each.is_fact,
    "All runs": lambda each: each.all_runs,
    "Reduced": lambda each: each.is_fact and each.reduced,
    "Conditional": lambda each: each.is_fact and each.status == "conditional",
    "Unreachable proofs": lambda each: each.unreachable,
    "Alarms": lambda each: each.status == "alarm",
    "False alarms": lambda each: each.false_alarm,
}
_COLOURS = ("#0969da", "#bc4c00", "#1a7f37", "#8250df")
_LEFT, _RIGHT, _TOP, _BOTTOM = 60, 620, 20, 320


def table(records: Mapping[str, Record]) -> str:
    def row(name: str, parts: Sequence[Record]) -> list[str]:
        counts = (sum(counted(each) for part in parts for each in part.assertions) for counted in _COUNTS.values())
        name += "" if all(part.finished for part in parts) else " (unfinished)"
        return [name, f"{sum(p.seconds for p in parts):.1f}", f"{max(p.peak_mb for p in parts):.0f}", *map(str, counts)]

    rows = [["Task", "Seconds", "Peak MB", *_COUNTS], ["---", *["---:"] * (len(_COUNTS) + 2)]]
    rows += [*(row(name, [record]) for name, record in records.items()), row("All", list(records.values()))]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in rows)


def plot(series: Mapping[str, Mapping[str, Record]]) -> str:
    """Facts against time as SVG, with each side's tasks one after another, quickest first."""
    curves = {name: _moments(records) for name, records in series.items()}
    decades = max(1, math.ceil(math.log10(max(1, *(moments[-1] for moments in curves.values())))))
    step = 10 if max(map(len, curves.values())) <= 100 else 100
    most = step * math.ceil(max(map(len, curves.values())) / step)

    def x(seconds: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * math.log10(max(seconds, 1)) / decades, 1)

    def y(facts: int) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * facts / most, 1)

    parts = ['<rect width="650" height="370" fill="white"/>']
    for seconds in (10**decade for decade in range(decades + 1)):
        parts.append(f'<path d="M{x(seconds)} {_TOP}V{_BOTTOM}" stroke="#ddd"/>')
        parts.append(f'<text x="{x(seconds)}" y="{_BOTTOM + 18}" text-anchor="middle">{seconds:,}</text>')
    for facts in range(0, most + 1, step):
        parts.append(f'<path d="M{_LEFT} {y(facts)}H{_RIGHT}" stroke="#ddd"/>')
        parts.append(f'<text x="{_LEFT - 8}" y="{y(facts) + 4}" text-anchor="end">{facts}</text>')
    parts.append(f'<text x="{(_LEFT + _RIGHT) / 2}" y="{_BOTTOM + 40}" text-anchor="middle">seconds</text>')
    parts.append(
        f'<text transform="translate(18 {(_TOP + _BOTTOM) / 2}) rotate(-90)" text-anchor="middle">facts</text>'
    )
    for number, (name, moments) in enumerate(curves.items()):
        steps = "".join(f"H{x(moment)}V{y(facts)}" for facts, moment in enumerate(moments[:-1], 1))
        colour, line = _COLOURS[number], f"M{_LEFT} {_BOTTOM}{steps}H{x(moments[-1])}"
        parts.append(f'<path d="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts.append(f'<text x="{_LEFT + 10}" y="{_TOP + 18 * (number + 1)}" fill="{colour}">{name}</text>')
    opening = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 650 370" font-family="sans-serif" font-size="13">'
    return "\n".join([opening, *parts, "</svg>\n"])


def _moments(records: Mapping[str, Record]) -> list[float]:
    """When each fact was known, and last when the work ended."""
    moments, start = [], 0.0
    for record in sorted(records.values(), key=lambda each: each.seconds):
        moments += [start + each.seconds for each in record.assertions if each.is_fact]
        start += record.seconds
    return [*moments, start]
