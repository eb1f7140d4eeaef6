"""Running the fuzzer in the sandbox. runtime/loading.h reads the job in the order in which it is written here."""

import json
import struct
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from bot import sandbox
from bot.errors import Cancelled
from bot.scenarios.api.operations import Api, Operation, Role, Slot
from bot.scenarios.fuzzing.building import fuzzer_program
from bot.scenarios.fuzzing.instrumenting import Marks
from bot.scenarios.fuzzing.reports import Report, Totals, report_from
from bot.scenarios.request import Hint
from bot.verify.native.runs import CannotRun
from bot.verify.native.toolchain import Tools

# The search is budgeted in work, so that it repeats. One core does about this much of it in a second.
WORK_PER_SECOND = 60_000_000
MAX_FOLLOWERS = 24
_GRACE_SECONDS = 4.0  # for the shrinking that is under way when the time is up
_T = TypeVar("_T")


@dataclass(frozen=True)
class Dictionary:
    seeds: Sequence[bytes] = ()  # whole inputs
    words: Sequence[bytes] = ()  # the likeliest first
    numbers: Sequence[int] = ()


@dataclass(frozen=True)
class Job:
    api: Api
    marks: Marks
    functions: Sequence[str]  # of the targets
    callers: Sequence[str]
    dictionary: Dictionary
    has_base: bool
    seed: int
    effort: float  # in seconds of one core
    patience: float  # the least of them after which finding nothing new ends the search
    seconds: float  # on the clock
    only_corpus: bool = False
    only_claims: bool = False
    hints: Mapping[str, Sequence[Hint]] = field(default_factory=dict)
    broken: Collection[int] = ()  # claims that need not be evaluated again
    ignored: Collection[int] = ()  # the signatures of reports that are known


@dataclass(frozen=True)
class Outcome:
    reports: list[Report]
    totals: Totals | None  # None when the library brought the fuzzer down
    cpu_seconds: float


def fuzz(job: Job, tools: Tools, folder: Path) -> Outcome:
    """`head.so` and perhaps `base.so` are in the folder. The corpus is kept there from one call to the next."""
    (folder / "job").write_text(" ".join(map(str, _words(job))))
    finished = sandbox.run(
        [fuzzer_program()],
        cwd=folder,
        write=[folder],
        seconds=job.seconds + _GRACE_SECONDS,
        memory_mb=1536,
        cancel=tools.cancel,
        sanitized=True,
    )
    if finished.ended == "cancelled":
        raise Cancelled
    if finished.ended == "exit" and finished.returncode == 2:
        raise CannotRun(f"it cannot be loaded: {finished.stderr.decode(errors='replace').strip()[:200]}")
    reports, totals = [], None
    for line in finished.stdout.split(b"\n")[:-1]:
        try:
            read = json.loads(line)
            if "steps" in read:
                reports.append(report_from(read))
            else:
                totals = Totals(**read)
        except (ValueError, TypeError, KeyError, IndexError):  # the library can write here too
            continue
    return Outcome(reports, totals, finished.cpu_seconds)


def _listed(items: Collection[_T], write: Callable[[_T], Iterator[object] | Sequence[object]]) -> Iterator[object]:
    yield len(items)
    for item in items:
        yield from write(item)


def _bytes(data: bytes) -> tuple[object, ...]:
    return len(data), data.hex()


def _number(value: int) -> tuple[int]:
    return ((value + (1 << 63)) % (1 << 64) - (1 << 63),)


def _words(job: Job) -> Iterator[object]:
    api, dictionary = job.api, job.dictionary
    yield from (
        job.seed,
        int(job.effort * WORK_PER_SECOND),
        int(job.patience * WORK_PER_SECOND),
        int(job.seconds * 1000),
    )
    yield from (int(job.has_base), int(job.only_corpus), int(job.only_claims))
    yield from _listed(api.operations, lambda each: _operation(each, api))
    yield len(api.types)
    for each in api.types:
        yield from (each.destructor, int(each.is_text))
        yield from _listed(each.fields, lambda member: (int(member.kind), member.type.size))
    yield from _listed(list(enumerate(job.marks.claims)), lambda each: (int(each[1].kind), int(each[0] in job.broken)))
    yield from _listed(job.callers, lambda name: _bytes(name.encode()))
    yield from _listed(job.functions, lambda name: _bytes(name.encode()))
    yield from _listed(
        job.marks.probes, lambda each: (each.target, int(not each.lines), int(each.is_test), int(each.in_base))
    )
    yield from _listed(dictionary.seeds, _bytes)
    yield from _listed(dictionary.words, _bytes)
    yield from _listed(dictionary.numbers, _number)
    hints = [(n, hint) for n, each in enumerate(api.operations) for hint in job.hints.get(each.function, ())]
    yield from _listed(hints, lambda each: _hint(each[0], api.operations[each[0]], each[1]))
    yield from _listed(job.ignored, _number)


def _operation(operation: Operation, api: Api) -> Iterator[object]:
    yield from (
        len(operation.parameters),
        operation.weight,
        len(operation.template),
        int(operation.is_new),
        int(operation.is_entry),
    )
    for slot in operation.slots:
        yield from _slot(slot)
    numbers = {each.function: n for n, each in enumerate(api.operations) if each.function}
    followers = [numbers[name] for name in api.followers.get(operation.function, ()) if name in numbers]
    # Statements are not among the project's calls, yet a stream is no use without them.
    feeders = [
        n
        for n, each in enumerate(api.operations)
        if not each.function and each.weight and each.taken & (operation.made | operation.taken)
    ]
    followers = followers[:: len(followers) // MAX_FOLLOWERS + 1]
    yield from _listed(followers + feeders * (len(followers) // 2 + 1), _number)


def _slot(slot: Slot) -> Iterator[object]:
    yield from (int(slot.role), int(slot.flags), slot.size, slot.fixed, slot.partner, slot.makes)
    yield sum(1 << each for each in slot.accepts)
    yield from _listed(slot.values, _number)
    yield from _listed(slot.texts, _bytes)


def _hint(number: int, operation: Operation, hint: Hint) -> Iterator[object]:
    yield number
    for place, slot in enumerate(operation.parameters):
        given = hint[place] if place < len(hint) else None
        if slot.role == Role.BUFFER and isinstance(given, bytes):
            yield from (1, 0, *_bytes(given[:4096]))
        elif slot.role == Role.REAL and isinstance(given, int | float):
            yield from (1, *struct.unpack("q", struct.pack("d", given)), 0)
        elif slot.role == Role.INTEGER and isinstance(given, int):
            yield from (1, *_number(given), 0)
        else:
            yield from (0, 0, 0)
