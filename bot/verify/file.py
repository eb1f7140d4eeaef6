"""Verifies one file: each entry is judged, and what is left is tried with shrunken constants or a smaller k."""

import asyncio
import re
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from bot.c import ir
from bot.c.load import load
from bot.c.project import read_text
from bot.errors import FactbotError
from bot.verify.case import Case
from bot.verify.entries import entries_for
from bot.verify.evidence import Evidence
from bot.verify.judge import judge
from bot.verify.library import library
from bot.verify.reduction import shrunken
from bot.verify.request import Request
from bot.verify.results import FileResult, Verdict
from bot.verify.schedule import Stop
from bot.verify.symbolic.code import Code
from bot.verify.verdicts import combined, defect_search, defects_in, rejected, undecided, verdict_in
from bot.verify.workbench import Workbench

_FALL_BACK_AFTER = 0.3  # of the budget
_SMALL_K = 2
_LEAST_PER_ENTRY = 3.0  # seconds


class FileWork:
    def __init__(
        self, bench: Workbench, request: Request, program: ir.Program, folder: Path, only: set[int] | None = None
    ) -> None:
        self.bench, self.request, self.program, self.folder = bench, request, program, folder
        self.code = Code(program, library(program.pointer_size * 8))
        by_key = {insertion.key: insertion for insertion in request.insertions}
        self.insertions = {
            index: by_key[claim.key] for index, claim in enumerate(program.claims) if claim.key in by_key
        }
        self.claims = [
            index
            for index, claim in enumerate(program.claims)
            if claim.at.path == program.path
            and program.functions[claim.function].body is not None
            and (not claim.key or index in self.insertions)
            and (only is None or index in only)
        ]
        functions = [
            each for each in program.functions.values() if each.at.path == program.path and each.body is not None
        ]
        changed = request.changed_lines or ()
        with_claims = {program.claims[index].function for index in self.claims}
        self.weights = {
            each.name: 1
            + 2 * (each.name in with_claims)
            + 6 * any(each.at.line <= line <= each.end_line for line in changed)
            for each in functions
        }
        functions.sort(key=lambda each: (-self.weights[each.name], each.at.line))
        self.entries = entries_for(program, [each.name for each in functions])
        self.cases: dict[str, Case] = {}
        self._reading_base: asyncio.Future[Code | None] | None = None
        self.weaker: dict[int, Verdict] = {}

    async def run(self) -> None:
        if self.program.hazards:
            return
        entries = [
            entry
            for entry in dict.fromkeys(e for each in self.entries.values() for e in each)
            if (f := self.program.functions.get(entry)) and f.body is not None
            if not self.bench.falling_back
            or any(entry in self.entries.get(self.program.claims[i].function, ()) for i in self.claims)
        ]
        queue = entries[::-1]
        weights = {
            entry: max(self.weights[name] for name, each in self.entries.items() if entry in each) for entry in entries
        }

        async def work() -> None:
            while queue and not self.bench.stop.is_set():
                share = (
                    self.bench.stop.left
                    * self.bench.options.jobs
                    * weights[queue[-1]]
                    / sum(map(weights.__getitem__, queue))
                )
                await judge(self._open(queue.pop(), max(share, _LEAST_PER_ENTRY)))

        await asyncio.gather(*(work() for _ in range(self.bench.options.jobs)))

    def _open(self, entry: str, seconds: float) -> Case:
        bench = self.bench
        if entry != "main":
            bench = replace(
                bench,
                stop=bench.stop.sooner(seconds),
                options=replace(bench.options, budget=min(seconds, bench.options.budget)),
            )
        claims = [index for index in self.claims if entry in self.entries.get(self.program.claims[index].function, ())]
        evidence = Evidence(bench, self.request, self.program, Path(tempfile.mkdtemp(dir=self.folder)))
        self.cases[entry] = Case(bench, self.code, entry, claims, self.insertions, evidence)
        self.cases[entry].base = self._base if self.request.base else None
        return self.cases[entry]

    async def _base(self) -> Code | None:
        base = self.request.base
        assert base is not None

        def read() -> Code | None:
            try:
                wanted = {
                    self.program.functions[entry].c_name
                    for each in self.entries.values()
                    for entry in each
                    if entry in self.program.functions
                }
                lines = frozenset(
                    number
                    for number, line in enumerate(read_text(base).split("\n"), 1)
                    if not wanted.isdisjoint(re.findall(r"\b(\w+)\s*\(", line))
                )
                program = load(base, focus_lines=lines, seconds=max(self.bench.stop.left, 1))
            except FactbotError:
                return None
            return Code(program, library(program.pointer_size * 8))

        self._reading_base = self._reading_base or asyncio.ensure_future(asyncio.to_thread(read))
        return await self._reading_base

    def verdict(self, index: int) -> Verdict:
        blank = undecided(self.program, index)
        if self.program.hazards:
            return replace(blank, reason=f"factbot cannot follow {self.program.hazards[0]}", out_of_time=False)
        entries = self.entries.get(self.program.claims[index].function)
        if entries == []:
            return replace(blank, status="unreached", reason=None, out_of_time=False)
        if any(
            entry not in self.program.functions or self.program.functions[entry].body is None for entry in entries or ()
        ):
            return replace(blank, reason="some of its callers were not read", out_of_time=False)
        verdict = combined(
            [verdict_in(self.cases[entry], index) if entry in self.cases else blank for entry in entries or [""]]
        )
        return self.weaker.get(index, verdict) if _could_shrink(verdict) else verdict

    async def fall_back(self, working: "asyncio.Task[None]") -> None:
        """Weaker proofs for what is slow. Each stands only until the full one arrives."""
        await asyncio.wait([working], timeout=self.bench.options.budget * _FALL_BACK_AFTER)
        text, k = read_text(self.request.source), self.bench.options.k
        constants = self.program.constants
        # Each with the claims that it can help: those that were reached, those that were not, or both. At k the
        # formulas are as they were, so that size helps only to get to a claim at all.
        shrinkings = [
            (dict(self.request.reduced), (True, False)),
            (shrunken(text, constants, 3), (True, False)),
            (shrunken(text, constants, 3, arrays_only=True), (False,)),
            (shrunken(text, constants, k), (False,)),
            (shrunken(text, constants, 2), (True, False)),
        ]
        choices = [
            (each, k, helps)
            for number, (each, helps) in enumerate(shrinkings)
            if each and all(each != other for other, _ in shrinkings[:number])
        ]
        choices += [({}, _SMALL_K, (True,))] * (k > _SMALL_K)
        for number, (constants, bound, helps) in enumerate(choices):
            left = {index for index in self._unproved() if self._was_reached(index) in helps}
            if left and self.bench.stop.left > 1:
                stop = self.bench.stop.sooner(self.bench.stop.left / min(2, len(choices) - number))
                working.add_done_callback(partial(self._stop_if_all_proved, stop))
                await self._try_smaller(constants, bound, left, stop)

    def _stop_if_all_proved(self, stop: Stop, _: object) -> None:
        if not self._unproved():
            stop.set()

    def _unproved(self) -> set[int]:
        speculative = {index for index, insertion in self.insertions.items() if insertion.speculative}
        return {index for index in set(self.claims) - speculative if _could_shrink(self.verdict(index))}

    def _was_reached(self, claim: int) -> bool:
        records = (case.records[claim] for case in self.cases.values() if claim in case.records)
        return any(not (record.never_arrives or record.needs_depth) for record in records)

    async def _try_smaller(self, constants: Mapping[str, int], k: int, claims: set[int], stop: Stop) -> None:
        bench = replace(self.bench, stop=stop, options=replace(self.bench.options, k=k), falling_back=True)
        request, program = self.request, self.program
        if constants:
            bench.say("trying smaller constants")
            insertions = (*request.insertions, *request.invariants)
            try:
                program = await asyncio.to_thread(
                    load, request.source, insertions, focus_lines=focus(request), overrides=constants, seconds=stop.left
                )
            except FactbotError:
                return
        if [(each.at, each.key) for each in program.claims] == [(each.at, each.key) for each in self.program.claims]:
            smaller = FileWork(bench, request, program, self.folder, claims)
            await smaller.run()
            for index in claims:
                if (verdict := smaller.verdict(index)).status == "verified":
                    self.weaker[index] = replace(verdict, k=verdict.k or k, reduced=dict(constants))

    def result(self) -> FileResult:
        verdicts = [self.verdict(index) for index in self.claims]
        for insertion in self.request.insertions:
            reason = self.program.rejected.get(insertion.key)
            if reason or all(verdict.key != insertion.key for verdict in verdicts):
                verdicts.append(rejected(insertion, reason or "it is not in code that was compiled"))
        verdicts.sort(key=lambda verdict: (verdict.line, verdict.origin == "assert", verdict.column))
        cases, functions = list(self.cases.values()), self.program.functions
        skipped = [name for name, entries in self.entries.items() if any(entry not in self.cases for entry in entries)]
        return FileResult(
            self.program.path,
            assertions=tuple(replace(verdict, id=f"A{number}") for number, verdict in enumerate(verdicts, 1)),
            defects=defects_in(cases),
            defect_search=defect_search(cases, not skipped),
            functions=tuple(functions[name].c_name for name in self.entries if name not in skipped),
            skipped=tuple(functions[name].c_name for name in skipped),
            notes=tuple(note for case in cases if case.from_main for note in case.evidence.notes()),
        )


def _could_shrink(verdict: Verdict) -> bool:
    return verdict.out_of_time or (verdict.status == "unreached" and verdict.k is not None)


def focus(request: Request) -> frozenset[int] | None:
    if request.changed_lines is None:
        return None
    return request.changed_lines | {insertion.line for insertion in request.insertions}


async def verify_program(bench: Workbench, request: Request, program: ir.Program) -> FileResult:
    with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
        work = FileWork(bench, request, program, Path(folder))
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(work.fall_back(tasks.create_task(work.run())))
        return work.result()
