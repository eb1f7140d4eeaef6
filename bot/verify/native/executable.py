"""A built program: runs it on given inputs, and searches for inputs worth running."""

import dataclasses
import itertools
import re
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bot import sandbox
from bot.c import ir
from bot.c.ir.walk import walk
from bot.errors import Cancelled, FactbotError
from bot.verify.native import protocol, toolchain
from bot.verify.native.coverage import LineTable
from bot.verify.native.protocol import Fill, Reader, Record, Stop
from bot.verify.native.runs import OUT_OF_TIME, CannotRun, Fault, Fuzzed, Input, Line, Run
from bot.verify.results import DefectKind

RUN_SECONDS = 5.0
_MEMORY_MB = 1536
_SLACK_SECONDS = 1.0  # for the runtime to answer after its own deadline
_REPLAY_SHARE = 0.15  # of a search's time
_LEAST_REPLAY_SECONDS = 0.5
# The runtime handles signals and reports itself, and goes on after an error in an inserted predicate.
_OPTIONS = (
    f"{toolchain.ASAN_OPTIONS}:symbolize=0:handle_segv=0:handle_sigbus=0:handle_sigfpe=0:use_sigaltstack=0"
    ":halt_on_error=0:suppress_equal_pcs=0:print_legend=0:malloc_context_size=0:detect_odr_violation=0"
)
_STOPS = {
    Stop.TIME: OUT_OF_TIME,
    Stop.OUTPUT: "it printed too much output",
    Stop.MEMORY: "it used too much memory",
    Stop.STACK: "it ran out of stack",
    Stop.FILE_ACCESS: "it opens a file outside the project or for writing, which the sandbox does not allow",
}
_HANG = "this loop goes on for millions of steps and comes no nearer to an end"
_LOST_FILE = "the file opened here is never closed"
_LINE_MARKER = re.compile(r'^# \d+ "(.*)"(.*)$', re.MULTILINE)
_SHORT_STRING = re.compile(r'"((?:\\.|[^"\\\n])*)"')
_PAGE, _REGISTER_BANK, _SHADOW_OFFSET = 1 << 12, 1 << 16, 0x7FFF8000
_LISTING_SECONDS = 60.0


@dataclass(frozen=True)
class Traits:
    takes_arguments: bool
    needs_fresh_process: bool
    reads_clock: bool
    missing: Mapping[int, str]  # by address: why a run that touches it cannot go on
    finds_leaks: bool = False
    opens_files: bool = False


class Executable:
    """Safe to use from several threads. Its methods raise Cancelled, and CannotRun if it does not start."""

    def __init__(self, program: ir.Program, folder: Path, traits: Traits, root: Path | None) -> None:
        self.program = program
        self._folder = folder
        self._traits = traits
        self._root = root
        self._places: dict[int, tuple[str, int] | None] = {}
        self._found: dict[Input, Run] = {}
        self._table: LineTable | None = None
        self._searching = threading.Lock()

    def run(self, input: Input, *, seconds: float = RUN_SECONDS, cancel: threading.Event | None = None) -> Run:
        return self.run_many([input], seconds=seconds, cancel=cancel)[0]

    def run_many(
        self,
        inputs: Iterable[Input],
        *,
        seconds: float = RUN_SECONDS,
        total_seconds: float | None = None,
        cancel: threading.Event | None = None,
        lines: bool = False,
        fills: Sequence[Fill] = (),
    ) -> list[Run]:
        """One run for each input, in order, each in a fresh process. Those that time did not reach are `stopped`.

        With `lines`, each tells which lines it executed. `fills` has one for each input, in a build that is `filled`.
        """
        inputs = list(inputs)
        encoded = list(itertools.starmap(protocol.encode_input, itertools.zip_longest(inputs, fills)))
        total = (seconds + _SLACK_SECONDS) * len(inputs) if total_seconds is None else total_seconds
        deadline = time.monotonic() + total
        records: list[Record | str] = []
        while (rest := inputs[len(records) :]) and (left := deadline - time.monotonic()) > 0:
            request = protocol.encode(round(seconds * 1000), lines, len(rest)) + b"".join(encoded[len(records) :])
            finished = self._ask(protocol.RUN_INPUTS, request, left, cancel)
            answer = Reader(finished.stdout)
            try:
                for _ in rest:
                    records.append(answer.record())
            except ValueError:
                records.append("it overwrote the record of its run")
            except EOFError:
                if finished.ended != "output":
                    records.append(_why_unanswered(finished))
        records += [_STOPS[Stop.TIME]] * (len(inputs) - len(records))
        self._locate([pc for record in records if isinstance(record, Record) for pc in record.places], cancel)
        if lines:
            self._line_table(cancel)
        return [self._to_run(input, record) for input, record in zip(inputs, records, strict=True)]

    def code_lines(self, cancel: threading.Event | None = None) -> frozenset[Line]:
        """The lines that a run could execute."""
        return self._line_table(cancel).all()

    def corpus(
        self,
        *,
        seconds: float,
        seeds: Sequence[bytes | Input] = (),
        size: int = 200,
        cancel: threading.Event | None = None,
    ) -> list[Input]:
        """Inputs that each take the program a different way, the shortest first. It searches as `fuzz` does."""
        runs = self.fuzz(seconds=seconds, seeds=seeds, cancel=cancel, samples=size).runs
        return sorted((run.input for run in runs), key=lambda input: len(protocol.encode_input(input)))

    def fuzz(
        self,
        *,
        seconds: float,
        executions: int | None = None,
        seeds: Sequence[bytes | Input] = (),
        cancel: threading.Event | None = None,
        samples: int = 0,
    ) -> Fuzzed:
        """Searches from where the last call left off, and returns the best runs of all calls so far.

        They are: for each claim, the run with the fewest loop trips that reaches it before any assertion fails, and a
        run that fails it; one for each defect and each way of being stopped; the seeds; and up to `samples` others.
        """
        given = [seed if isinstance(seed, Input) else Input(seed) for seed in seeds]
        with self._searching:
            state = self._folder / "search"
            state.touch()
            request = protocol.encode(bytes(state), 2**62 if executions is None else executions, samples)
            request += protocol.encode_list(dict.fromkeys(self.program.constants.values()))
            request += protocol.encode_list(_words(self.program))
            request += protocol.encode_list(seed.stdin for seed in given)
            finished = self._ask(protocol.SEARCH, request, seconds * (1 - _REPLAY_SHARE), cancel, state)
            if not finished.ok:  # what it found is in the file, and a search of no length hands that over
                finished = self._ask(protocol.SEARCH, request, 0, cancel, state)
            answer = Reader(finished.stdout)
            try:
                done, settled = answer.number(), bool(answer.number())
                wanted = list(dict.fromkeys([*answer.inputs(), *given]))
            except EOFError:
                done, settled, wanted = 0, False, given
            new = [input for input in wanted if input not in self._found]
            # On a busy machine it is better to be late than to lose what was found.
            left = max(seconds, _LEAST_REPLAY_SECONDS)
            each = min(RUN_SECONDS, left / 2)
            runs = dict(zip(new, self.run_many(new, seconds=each, total_seconds=left, cancel=cancel), strict=True))
            self._found |= {input: run for input, run in runs.items() if run.hang or run.stopped != _STOPS[Stop.TIME]}
            return Fuzzed(tuple((runs | self._found).values()), done, settled)

    def _ask(
        self, command: int, request: bytes, seconds: float, cancel: threading.Event | None, state: Path | None = None
    ) -> sandbox.Finished:
        inserted = bytes(claim.origin != "assert" for claim in self.program.claims)
        traits = self._traits
        header = protocol.encode(command, max(round(seconds * 1000), 0), inserted, len(self.program.loops))
        header += protocol.encode(traits.takes_arguments, traits.needs_fresh_process, traits.reads_clock)
        scratch = Path(tempfile.mkdtemp(dir=self._folder)) if traits.opens_files else None  # one for each thread
        generated = [scratch / str(number) for number in range(protocol.MAX_FILES)] if scratch else []
        for file in generated:
            file.touch()
        header += protocol.encode(traits.finds_leaks, bytes(scratch or b""))
        options = "quarantine_size_mb=8" if command == protocol.SEARCH else toolchain.STACK_AFTER_RETURN
        try:
            finished = sandbox.run(
                [self._folder / "program"],
                cwd=self._root or self._folder,
                checkout=self._root,
                write=[state, *generated] if state else generated,
                stdin=header + request,
                env={"ASAN_OPTIONS": f"{_OPTIONS}:{options}"},
                seconds=max(seconds, 0) + _SLACK_SECONDS,
                memory_mb=_MEMORY_MB,
                cancel=cancel,
                sanitized=True,
            )
        except FactbotError as error:
            raise CannotRun(str(error)) from error
        finally:
            if scratch:
                shutil.rmtree(scratch)
        if finished.ended == "cancelled":
            raise Cancelled
        if finished.stderr and not finished.stdout:  # only the loader and the sanitizer's start-up can write there
            raise CannotRun(f"it does not start: {toolchain.complaint(finished)}")
        return finished

    def _locate(self, addresses: list[int], cancel: threading.Event | None) -> None:
        new = [address for address in dict.fromkeys(addresses) if address not in self._places]
        if not new:
            return
        tools = toolchain.Tools(self._folder, time.monotonic() + RUN_SECONDS, cancel)
        lines = tools.run("addr2line", "-e", "program", *map(hex, new)).splitlines()
        self._places |= zip(new, map(tools.place, lines), strict=False)

    def _line_table(self, cancel: threading.Event | None) -> LineTable:
        if self._table is None:
            self._table = LineTable(toolchain.Tools(self._folder, time.monotonic() + _LISTING_SECONDS, cancel))
        return self._table

    def _finding(self, kind: DefectKind, address: int, message: str, open_files: int = 0) -> Fault | None:
        place = self._places.get(address)
        return Fault(kind, *place, message, open_files) if place and place[0] != toolchain.TEST_PATH else None

    def _to_run(self, input: Input, record: Record | str) -> Run:
        if isinstance(record, str):
            return Run(input, {}, (), None, {}, stopped=record)
        run = Run(input, record.reached, record.failed, None, record.trips, record.stdout, observed=record.observed)
        oracles = record.oracles
        run = dataclasses.replace(
            run,
            lines=self._table.executed(record.blocks) if self._table else frozenset(),
            may_read_unset=bool(oracles.suspected),
            diverged_at=self._places.get(oracles.divergence),
            starved=bool(oracles.starved),
        )
        if record.fault and _is_device_register(self.program, record.detail):
            return dataclasses.replace(run, stopped="it uses a device register, which only its own hardware has")
        if record.fault:
            place = next(filter(None, map(self._places.get, record.frames)), None)
            if place is None or place[0] == toolchain.TEST_PATH:
                return dataclasses.replace(run, stopped=f"outside the project's code: {record.message}")
            return dataclasses.replace(run, fault=Fault(record.fault, *place, record.message))
        if record.stop:
            endless = record.stop in (Stop.TIME, Stop.OUTPUT)
            hang = self._finding("hang", oracles.hang, _HANG) if endless else None
            return dataclasses.replace(run, stopped=self._why_stopped(record), hang=hang)
        lost = _LOST_FILE if oracles.open_files else _lost_memory(oracles.leaked_bytes)
        leak = self._finding("leak", oracles.leak, lost, oracles.open_files)
        return dataclasses.replace(run, exit_status=record.detail, leak=leak)

    def _why_stopped(self, record: Record) -> str:
        if record.stop == Stop.SIGNALLED:
            names = {int(known): known.name for known in signal.Signals}
            return f"it was ended by signal {names.get(record.detail, record.detail)}"
        if record.stop == Stop.MISSING:
            before = [address for address in self._traits.missing if address <= record.detail]
            return self._traits.missing[max(before)] if before else "it was ended by signal SIGSEGV"
        if record.stop == Stop.OTHER_UNDEFINED:
            return f"it has undefined behaviour of another kind: {record.message}"
        return _STOPS[record.stop]


def _is_device_register(program: ir.Program, address: int) -> bool:
    """Whether an address that could not be used lies just above one that the program writes out as a number."""
    bodies = tuple(function.body or () for function in program.functions.values())
    values = tuple(variable.initializer or () for variable in program.globals.values())
    constants = (node for node in walk((bodies, values)) if isinstance(node, ir.Constant))
    pointers = [each for each in constants if each.type.kind == "pointer" and each.value]
    if address < _PAGE:  # where small controllers have theirs; so does a null pointer, so only the very address counts
        return any(each.value == address and each.type.target and each.type.target.volatile for each in pointers)
    bases = {int(each.value) for each in pointers if each.value >= _PAGE}
    meant = (address, (address - _SHADOW_OFFSET) * 8 + 7)  # the sanitizer's own check may be what failed
    return any(0 <= each - base < _REGISTER_BANK for base in bases for each in meant)


def _lost_memory(size: int) -> str:
    return f"the {size}-byte block allocated here is never freed"


def _why_unanswered(finished: sandbox.Finished) -> str:
    if finished.ended == "memory":
        return _STOPS[Stop.MEMORY]
    return _STOPS[Stop.TIME] if finished.ok or finished.ended == "time" else "it crashed before its main function"


def _words(program: ir.Program) -> list[bytes]:
    """The short string literals of the program's own code: commands and keywords, often."""
    words: dict[str, None] = {}
    for unit in program.units:
        pieces = _LINE_MARKER.split(unit.text)
        for flags, code in zip(["", *pieces[2::3]], pieces[::3], strict=True):
            if "3" not in flags:
                words |= dict.fromkeys(_SHORT_STRING.findall(code))
    return [word.encode(errors="replace") for word in words if 0 < len(word) <= 24 and not set(word) & set("%\\")]
