"""The values that the variables at each site take when the program runs on generated inputs."""

import re
import struct
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bot.c.ir import Program, Record, Type
from bot.c.load import load
from bot.c.outline import Name
from bot.cospec.mining.analysis.sites import Site
from bot.errors import InputError
from bot.facts.evaluation import Number, Values
from bot.verify.native import CannotRun, build
from bot.verify.request import Options, Request

RUNS_TRIED, RUNS_KEPT = 60_000, 250
SHARE_OF_SEARCH = 0.7  # the rest of the time is for running those again, to record them
MAX_SNAPSHOTS = 400  # of one site
MAX_VARIABLES = 31  # of one site
BYTES_PER_RUN = 160 * 1024  # for all arrays together, within what a run can report
SMALL = 96  # bytes

# Says whether a visit is worth recording because a value is a new extreme. A counter makes one on every visit, so
# only its first few count, and those next to a constant of the file.
_PRELUDE = """\
void __fb_observe(int, const void *, unsigned long);
int factbot_extreme(int slot, long long value) {
    static long long low[%(slots)d], high[%(slots)d];
    static unsigned seen[%(slots)d];
    if (seen[slot] && low[slot] <= value && value <= high[slot]) return 0;
    if (!seen[slot] || value < low[slot]) low[slot] = value;
    if (!seen[slot] || value > high[slot]) high[slot] = value;
    switch (value) { %(cases)s return 1; }
    return seen[slot]++ < 6;
}
"""
_DECLARATIONS = (
    "extern int factbot_extreme(int, long long); extern void factbot_observe(int, const void *, unsigned long);"
)


def observe(
    request: Request, options: Options, text: str, sites: Sequence[Site], marks: Iterable[Number], seconds: float
) -> dict[int, list[Values]]:
    """Snapshots by line. None are taken of a program that cannot be built or run in the time."""
    deadline = time.monotonic() + seconds

    def left() -> float:
        return max(deadline - time.monotonic(), 0.1)

    probed = list({site.line: site for site in sites}.values())
    source = replace(request.source, overlay={**request.source.overlay, request.source.path: _probed(text, probed)})
    with TemporaryDirectory(prefix="factbot-") as folder:
        try:
            program = _with_prelude(load(source, seconds=seconds), len(probed), marks)
            executable = build(
                program,
                Path(folder),
                seconds=left(),
                cancel=options.cancel,
                root=source.root,
                require_sandbox=options.require_sandbox,
            )
            seeds = [seed.encode("latin-1", "replace") for seed in request.seeds]
            executable.fuzz(seconds=SHARE_OF_SEARCH * left(), executions=RUNS_TRIED, seeds=seeds, cancel=options.cancel)
            fuzzed = executable.fuzz(seconds=left(), executions=0, cancel=options.cancel, samples=RUNS_KEPT)
        except (CannotRun, InputError):
            return {}
    return _snapshots([run.observed for run in fuzzed.runs], probed, program.records)


def _probed(text: str, sites: Sequence[Site]) -> str:
    """The file with a probe at the start of each site's line, so that no line moves."""
    lines = text.split("\n")
    share = BYTES_PER_RUN // len(sites)
    for number, site in enumerate(sites):
        first = number * (MAX_VARIABLES + 1)
        variables = list(enumerate(site.variables[:MAX_VARIABLES], first + 1))
        large = [variable for _, variable in variables if _size(variable, site) > SMALL]
        limit = max(SMALL, share // max(len(large), 1))
        visits = max(1, share // max(sum(min(_size(variable, site), limit) for variable in large), 1))
        integers = [t.expr for t in site.terms if t.type.kind == "int" and re.fullmatch(r"[\w.]+", str(t.expr))]
        extremes = "".join(f" | factbot_extreme({slot}, {expr})" for slot, expr in enumerate(integers, first))
        # The search keeps an input that gives a comparison a new outcome, so these make it seek varied values.
        watched = [term.expr for term in site.subjects if term.expr in integers]
        lures = "".join(f"if ({expr} == {value}) factbot_lure = 1; " for expr in watched for value in (1, 5))
        calls = "".join(
            (f"if (factbot_visits <= {visits}) " if v in large else "")
            + f"factbot_observe({slot}, (const void *){'&' * (v.type.kind not in ('pointer', 'array'))}{v.name}, "
            + f"{min(_size(v, site), limit)}); "
            for slot, v in variables
        )
        lines[site.line - 1] = (
            f"{{ {_DECLARATIONS} static unsigned factbot_visits, factbot_lure; factbot_visits++; {lures}"
            f"if (!(factbot_visits & (factbot_visits - 1)){extremes}) "
            f"{{ factbot_observe({first}, &factbot_visits, 1); {calls}}} }} {lines[site.line - 1]}"
        )
    return "\n".join(lines)


def _size(variable: Name, site: Site) -> int:
    """How many bytes to record; the runtime stops at the end of the object."""
    type = variable.type
    is_array = any(array.text == variable.name for term in site.terms for _, array in term.indexed)
    if type.kind == "pointer" and type.target:
        return type.target.size * (128 if is_array else 1)
    return min(type.size, 128 * type.target.size) if type.kind == "array" and type.target else type.size


def _with_prelude(program: Program, sites: int, marks: Iterable[Number]) -> Program:
    near = {int(mark) + step for mark in marks for step in (-1, 0, 1) if abs(mark) < 2**31} | {0}
    cases = " ".join(f"case {value}:" for value in sorted(near, key=abs)[:200])
    prelude = _PRELUDE % {"slots": sites * (MAX_VARIABLES + 1), "cases": cases}
    unit = program.units[0]
    text = unit.text.replace("factbot_observe", "__fb_observe") + "\n" + prelude
    return replace(program, units=(replace(unit, text=text), *program.units[1:]))


def _snapshots(
    runs: Iterable[Sequence[tuple[int, bytes]]], sites: Sequence[Site], records: Mapping[str, Record]
) -> dict[int, list[Values]]:
    visits: dict[int, list[list[tuple[int, bytes]]]] = {}
    for run in runs:
        visit: list[tuple[int, bytes]] = []
        for probe, data in run:
            number, slot = divmod(probe, MAX_VARIABLES + 1)
            if slot:
                visit.append((slot - 1, data))
            elif 0 <= number < len(sites):  # the program may have called the runtime itself
                visits.setdefault(number, []).append(visit := [])
    found: dict[int, list[Values]] = {}
    for number, seen in visits.items():
        variables = sites[number].variables
        distinct = dict.fromkeys(map(tuple, seen))
        found[sites[number].line] = _spread(
            [
                {
                    variables[slot].name: value
                    for slot, data in visit
                    if slot < len(variables) and (value := _variable(variables[slot].type, data, records)) is not None
                }
                for visit in distinct
            ]
        )
    return found


def _spread(snapshots: list[dict[str, Any]]) -> list[Values]:
    """An even sample, and those in which a scalar is at its lowest or its highest."""
    chosen = set(range(0, len(snapshots), len(snapshots) // MAX_SNAPSHOTS + 1))
    for name in {name for snapshot in snapshots for name, value in snapshot.items() if isinstance(value, int)}:
        values = [(snapshot[name], at) for at, snapshot in enumerate(snapshots) if name in snapshot]
        chosen |= {min(values)[1], max(values)[1]}
    return [snapshots[at] for at in sorted(chosen)]


def _variable(type: Type, data: bytes, records: Mapping[str, Record]) -> Any:
    try:
        return _View(type, data, 0, records) if type.kind == "pointer" else _value(type, data, 0, records)
    except LookupError:
        return None


def _value(type: Type, data: bytes, offset: int, records: Mapping[str, Record]) -> Any:
    if type.kind in ("array", "record"):
        return _View(type, data, offset, records)
    raw = data[offset : offset + type.size]
    if len(raw) == type.size and type.kind in ("int", "bool"):
        return int.from_bytes(raw, "little", signed=type.signed)
    if len(raw) == type.size and type.kind == "float" and type.size in (4, 8):
        return struct.unpack("<f" if type.size == 4 else "<d", raw)[0]
    raise LookupError("not recorded")


@dataclass(frozen=True, slots=True)
class _View:
    """An array, a struct, or what a pointer points to. It is decoded as it is read."""

    type: Type
    data: bytes
    offset: int
    records: Mapping[str, Record]

    def __getitem__(self, key: int | str) -> Any:
        target = self.type.target
        if isinstance(key, str):
            for field in self.records[self.type.record].fields:
                if field.name == key:
                    return _value(field.type, self.data, self.offset + field.offset, self.records)
        elif target and key >= 0 and (self.type.kind == "pointer" or key * target.size < self.type.size):
            return _value(target, self.data, self.offset + key * target.size, self.records)
        raise LookupError("not recorded")
