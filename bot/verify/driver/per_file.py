"""Shares a file's time among its entries, and sums up what they found."""

import asyncio
import re
import tempfile
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from pathlib import Path

from bot.c import ir
from bot.c.load import load
from bot.c.project import read_text
from bot.errors import FactbotError
from bot.verify.driver.per_entry import judge
from bot.verify.driver.priorities import Priorities
from bot.verify.driver.verdicts import because, combined, defect_search, defects_in, rejected, undecided, verdict_in
from bot.verify.libc import library
from bot.verify.reasons import Reason
from bot.verify.replay.observations import Observations
from bot.verify.request import Request
from bot.verify.results import FileResult, Verdict
from bot.verify.solver.session import Session
from bot.verify.strategies.claim_state import Proof
from bot.verify.strategies.modular import proofs_from_any_state
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget
from bot.verify.support.scheduler import Stop
from bot.verify.symbolic.call_graph import Code


class FileWork:
    def __init__(
        self, session: Session, request: Request, program: ir.Program, folder: Path, only: set[int] | None = None
    ) -> None:
        self.session, self.request, self.program, self.folder = session, request, program, folder
        self.code = Code(program, library(program.pointer_size * 8))
        self.priorities = Priorities(request, self.code, only)
        self.tasks: dict[str, ProofTask] = {}
        self.weaker: dict[int, Verdict] = {}
        self._alone: dict[int, Proof] = {}  # these hold whoever calls, and need only a run that gets there
        self._closed: set[int] = set()
        self._cut_short: dict[str, float] = {}  # entries, with the seconds that were too few
        self._reading_base: asyncio.Future[Code | None] | None = None

    async def run(self) -> None:
        session, weights = self.session, self.priorities.weighted_entries()
        if self.program.hazards:
            return
        if session.falling_back:
            weights = {entry: weight for entry, weight in weights.items() if self.priorities.claims_of(entry)}
        elif "main" not in weights:
            stop = session.stop.sooner(session.seconds(budget.INNER_FUNCTIONS))
            await self._share(self.priorities.inner_functions(), stop, self._prove_alone)
        await self._share(weights, session.stop, self._judge)
        await self._share({entry: weights[entry] for entry in self._cut_short}, session.stop, self._judge)

    async def _share(
        self, weights: Mapping[str, int], stop: Stop, job: Callable[[str, float], Awaitable[None]]
    ) -> None:
        """Runs the job on each function in turn, with its share of the time that is left."""
        queue, jobs = list(weights)[::-1], self.session.options.jobs

        async def work() -> None:
            while queue and not stop.is_set():
                seconds = budget.for_entry(stop.left, jobs, weights[queue[-1]], sum(map(weights.__getitem__, queue)))
                await job(queue.pop(), seconds)

        await asyncio.gather(*(work() for _ in range(jobs)))

    async def _prove_alone(self, function: str, seconds: float) -> None:
        claims = [claim for claim in self.priorities.claims if self.program.claims[claim].function == function]
        self._alone |= await proofs_from_any_state(self._task(function, claims, seconds, set()))

    async def _judge(self, entry: str, seconds: float) -> None:
        if entry not in self.tasks:
            task = self.tasks[entry] = self._task(entry, self.priorities.claims_of(entry), seconds, self._closed)
            task.base = self._base if self.request.base else None
            for claim in self._alone.keys() & task.records.keys():
                task.records[claim].proof = self._alone[claim]
        elif budget.is_worth_repeating(seconds, self._cut_short[entry]):
            task = self.tasks[entry]
            task.session = task.observations.session = self._narrowed(entry, seconds)
        else:
            return
        await judge(task)
        if task.session.stop.is_set():
            self._cut_short[entry] = seconds
        for claim, record in task.records.items():
            is_lost = task.is_speculative(claim) and not record.is_fact and record.why
            if is_lost or (claim in self._alone and record.is_fact):
                self._closed.add(claim)

    def _narrowed(self, entry: str, seconds: float) -> Session:
        session = self.session
        options = replace(session.options, budget=min(seconds, session.options.budget))
        return session if entry == "main" else replace(session, stop=session.stop.sooner(seconds), options=options)

    def _task(self, entry: str, claims: list[int], seconds: float, closed: set[int]) -> ProofTask:
        session = self._narrowed(entry, seconds)
        observations = Observations(session, self.request, self.program, Path(tempfile.mkdtemp(dir=self.folder)))
        return ProofTask(session, self.code, entry, claims, self.priorities.insertions, observations, closed)

    async def _base(self) -> Code | None:
        base = self.request.base
        assert base is not None

        def read() -> Code | None:
            try:
                wanted = {
                    self.program.functions[entry].c_name
                    for each in self.priorities.entries.values()
                    for entry in each
                    if entry in self.program.functions
                }
                lines = frozenset(
                    number
                    for number, line in enumerate(read_text(base).split("\n"), 1)
                    if not wanted.isdisjoint(re.findall(r"\b(\w+)\s*\(", line))
                )
                program = load(base, focus_lines=lines, seconds=max(self.session.stop.left, 1))
            except FactbotError:
                return None
            return Code(program, library(program.pointer_size * 8))

        self._reading_base = self._reading_base or asyncio.ensure_future(asyncio.to_thread(read))
        return await self._reading_base

    def verdict(self, index: int) -> Verdict:
        blank, entries = undecided(self.program, index), self.priorities.entries_of(index)
        if self.program.hazards:
            return because(blank, Reason("unsupported", self.program.hazards[0]))
        if not entries:
            return because(replace(blank, status="unreached"), None)
        unread = because(blank, Reason("unread-callers"))
        verdicts = [
            verdict_in(self.tasks[entry], index)
            if entry in self.tasks
            else blank
            if self.priorities.is_loaded(entry)
            else unread
            for entry in entries
        ]
        if index in self._alone:
            verdicts = [each for each in verdicts if each.is_fact or each.status == "falsified"] or verdicts
        verdict = combined(verdicts)
        return self.weaker.get(index, verdict) if could_shrink(verdict) else verdict

    def result(self) -> FileResult:
        verdicts = [self.verdict(index) for index in self.priorities.claims]
        for insertion in self.request.insertions:
            reason = self.program.rejected.get(insertion.key)
            if reason or all(verdict.key != insertion.key for verdict in verdicts):
                verdicts.append(rejected(insertion, reason or ""))
        verdicts.sort(key=lambda verdict: (verdict.line, verdict.origin == "assert", verdict.column))
        tasks, functions = list(self.tasks.values()), self.program.functions
        skipped = [
            name
            for name, entries in self.priorities.entries.items()
            if any(entry not in self.tasks for entry in entries)
        ]
        return FileResult(
            self.program.path,
            assertions=tuple(replace(verdict, id=f"A{number}") for number, verdict in enumerate(verdicts, 1)),
            defects=defects_in(tasks),
            defect_search=defect_search(tasks, not skipped),
            functions=tuple(functions[name].c_name for name in self.priorities.entries if name not in skipped),
            skipped=tuple(functions[name].c_name for name in skipped),
            notes=tuple(note for task in tasks if task.from_main for note in task.observations.notes()),
        )


def could_shrink(verdict: Verdict) -> bool:
    return verdict.out_of_time or (verdict.status == "unreached" and verdict.k is not None)
