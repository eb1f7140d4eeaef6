"""Shares a file's time among its entries, and sums up what they found."""

import asyncio
import math
import tempfile
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from pathlib import Path

from bot.c import ir
from bot.verify.driver.coverage import unchecked, why_unread
from bot.verify.driver.per_entry import judge
from bot.verify.driver.priorities import Priorities
from bot.verify.driver.verdicts import because, combined, defect_search, defects_in, rejected, undecided, verdict_in
from bot.verify.libc import library
from bot.verify.reasons import OUT_OF_TIME, Reason
from bot.verify.replay import base_version
from bot.verify.replay.observations import Observations
from bot.verify.request import Request
from bot.verify.results import FileResult, Verdict
from bot.verify.solver.session import Session
from bot.verify.strategies.claim_state import Proof
from bot.verify.strategies.modular import proofs_from_any_state
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget, stats
from bot.verify.support.scheduler import Stop
from bot.verify.symbolic.call_graph import Code


class FileWork:
    """One ProofTask for each entry of a file. A claim is a fact only if it is one from every entry that leads to it."""

    def __init__(
        self, session: Session, request: Request, program: ir.Program, folder: Path, only: set[int] | None = None
    ) -> None:
        self.session, self.request, self.program, self.folder = session, request, program, folder
        self.code = Code(program, library(program.pointer_size * 8))
        self.priorities = Priorities(request, self.code, only)
        self.tasks: dict[str, ProofTask] = {}
        self.weaker: dict[int, Verdict] = {}
        self._alone: dict[int, Proof] = {}  # these hold whoever calls, and need only a run that gets there
        self._through_callers: dict[int, Verdict] = {}  # failures in private functions, from a public one
        self._closed: set[int] = set()
        self._open: set[str] = set()
        self._open_seconds = math.inf  # the most that each of those entries gets
        self._cut_short: dict[str, float] = {}  # entries, with the seconds that were too few
        self._reading_base: asyncio.Future[Code | None] | None = None
        if request.changed_lines is not None and "main" not in program.functions and not session.falling_back:
            self._limit_open_search()

    async def run(self) -> None:
        session, weights = self.session, self.priorities.weighted_entries()
        if self.program.hazards:
            return
        if session.falling_back:
            weights = {entry: weight for entry, weight in weights.items() if self.priorities.claims_of(entry)}
        elif "main" not in weights:
            inner = session.stop.sooner(session.seconds(budget.INNER_FUNCTIONS))
            await self._share(self.priorities.inner_functions(), inner, self._prove_alone)
        await self._share(weights, session.stop, self._judge)
        await self._share({entry: weights[entry] for entry in self._cut_short}, session.stop, self._judge)
        if not session.falling_back:
            await self._ask_public_callers()

    def _limit_open_search(self) -> None:
        """In a review of a library, cuts the time for the entries that lead to no claim that somebody waits for."""
        session, priorities = self.session, self.priorities
        seconds = budget.for_open_search(session.options.budget, len(priorities.changed))
        entries = priorities.weighted_entries()
        self._open = {entry for entry in entries if not priorities.has_awaited_claims(entry)}
        if self._open == entries.keys():
            options = replace(session.options, budget=seconds)
            self.session = replace(session, stop=session.stop.sooner(seconds), options=options)
        elif self._open:
            self._open_seconds = budget.for_entry(seconds, session.options.jobs, 1, len(self._open))

    async def _ask_public_callers(self) -> None:
        """A private function's assertion that some argument breaks is a bug if a public function passes one."""
        claims: dict[str, list[int]] = {}
        for claim in self.priorities.claims:
            if self.verdict(claim).why == Reason("private"):
                for entry in self.priorities.public_callers(claim):
                    claims.setdefault(entry, []).append(claim)

        async def ask(entry: str, seconds: float) -> None:
            task = self._task(entry, claims[entry], seconds, set(self._through_callers))
            await judge(task)
            verdicts = {claim: verdict_in(task, claim) for claim in claims[entry]}
            self._through_callers |= {claim: each for claim, each in verdicts.items() if each.is_confirmed_failure}

        await self._share(dict.fromkeys(claims, 1), self.session.stop, ask)

    async def _share(
        self, weights: Mapping[str, int], stop: Stop, job: Callable[[str, float], Awaitable[None]]
    ) -> None:
        """Runs the job on each function in turn, with its share of the time that is left."""
        queue, jobs = list(weights)[::-1], self.session.options.jobs

        async def work() -> None:
            while queue and not stop.is_set():
                seconds = budget.for_entry(stop.left, jobs, weights[queue[-1]], sum(map(weights.__getitem__, queue)))
                name = queue.pop()
                with stats.function(self.program.functions[name].c_name):
                    await job(name, seconds)

        await asyncio.gather(*(work() for _ in range(jobs)))

    async def _prove_alone(self, function: str, seconds: float) -> None:
        claims = [claim for claim in self.priorities.claims if self.program.claims[claim].function == function]
        with stats.phase("proof from any state"):
            self._alone |= await proofs_from_any_state(self._task(function, claims, seconds, set()))

    async def _judge(self, entry: str, seconds: float) -> None:
        if entry in self._open:
            seconds = min(seconds, self._open_seconds)
        if entry not in self.tasks:
            task = self.tasks[entry] = self._task(entry, self.priorities.claims_of(entry), seconds, self._closed)
            for claim in self._alone.keys() & task.records.keys():
                task.records[claim].proof = self._alone[claim]
        elif budget.is_worth_repeating(seconds, self._cut_short[entry]):
            task = self.tasks[entry]
            task.session = task.observations.session = self._narrowed(entry, seconds)
            task.defects_why = None
            for claim in task.too_much():
                task.records[claim].why = None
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
        task = ProofTask(session, self.code, entry, claims, self.priorities.insertions, observations, closed)
        task.base = self._base if self.request.base else None
        task.is_private = entry in self.priorities.private
        return task

    async def _base(self) -> Code | None:
        base, functions = self.request.base, self.program.functions
        assert base is not None

        def read() -> Code | None:
            entries = {entry for each in self.priorities.entries.values() for entry in each if entry in functions}
            seconds = self.session.seconds(budget.READ_THE_BASE)
            with stats.phase("reading the base"), stats.timed("parsing"):
                program = base_version.read(base, {functions[entry].c_name for entry in entries}, seconds)
            return Code(program, library(program.pointer_size * 8)) if program else None

        self._reading_base = self._reading_base or asyncio.ensure_future(asyncio.to_thread(read))
        return await self._reading_base

    def verdict(self, index: int) -> Verdict:
        blank, entries = undecided(self.program, index), self.priorities.entries_of(index)
        if self.program.hazards:
            return because(blank, Reason("unsupported", self.program.hazards[0]))
        if why := self._unusable_precondition(index):
            return because(replace(blank, rejected=why.cause == "rejected"), why)
        if index in self._through_callers:
            return self._through_callers[index]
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
        misread = any(each.why and each.why.cause == "disagreement" for each in verdicts)
        if index in self._alone and not misread:
            verdicts = [each for each in verdicts if each.is_fact or each.status == "falsified"] or verdicts
        verdict = combined(verdicts)
        return self.weaker.get(index, verdict) if could_shrink(verdict) else verdict

    def _unusable_precondition(self, index: int) -> Reason | None:
        """Without one that it lists, a fact would be judged on runs that it says nothing of."""
        insertions = self.priorities.insertions
        listed = (insertions[index].assumes or ()) if index in insertions else ()
        placed = {each.key for each in insertions.values()}.intersection(listed)
        absent = [each for each in self.request.insertions if each.key in listed and each.key not in placed]
        # An `#if` may leave several definitions of a function, each with its own copy of a precondition.
        has_copy = {(each.predicate, each.helpers) for each in insertions.values() if each.key in placed}
        for each in (each for each in absent if (each.predicate, each.helpers) not in has_copy):
            if problem := self.program.rejected.get(each.key):
                return Reason("rejected", f"in its `given:` line, {problem}")
            return Reason("unplaced-condition")
        return None

    def _all_verdicts(self) -> tuple[Verdict, ...]:
        verdicts = [self.verdict(index) for index in self.priorities.claims]
        for insertion in self.request.insertions:
            reason = self.program.rejected.get(insertion.key)
            if reason or all(verdict.key != insertion.key for verdict in verdicts):
                verdict, unread = rejected(insertion, reason or ""), why_unread(self.program, insertion.line)
                # A fact is not wrong because we could not read its function.
                is_spared = unread and insertion.origin == "fact"
                verdicts.append(because(replace(verdict, rejected=False), unread) if is_spared else verdict)
        verdicts.sort(key=lambda verdict: (verdict.line, verdict.origin == "assert", verdict.column))
        return tuple(replace(verdict, id=f"A{number}") for number, verdict in enumerate(verdicts, 1))

    def result(self) -> FileResult:
        priorities, functions, tasks = self.priorities, self.program.functions, list(self.tasks.values())
        left_out = unchecked(priorities, self.request.changed_lines)
        names = [name for name in priorities.entries if all(functions[name].c_name != e.function for e in left_out)]
        missed = {name: [each for each in priorities.entries[name] if each not in self.tasks] for name in names}
        skipped = [name for name in names if any(map(priorities.is_loaded, missed[name]))]
        gaps = [
            Reason("left-out", f"`{each.function}`" if each.function else "some changed lines") for each in left_out
        ]
        gaps += [OUT_OF_TIME if skipped else Reason("unread-callers")] * any(missed.values())
        return FileResult(
            self.program.path,
            assertions=self._all_verdicts(),
            defects=defects_in(tasks),
            defect_search=defect_search(tasks, not gaps, gaps[0] if gaps else None),
            functions=tuple(functions[name].c_name for name in names if name not in skipped),
            skipped=tuple(functions[name].c_name for name in skipped),
            notes=tuple(note for task in tasks if task.from_main for note in task.observations.notes()),
            unchecked=left_out,
            assumptions=self.program.reading.assumptions,
        )


def could_shrink(verdict: Verdict) -> bool:
    return verdict.out_of_time or (verdict.status == "unreached" and verdict.k is not None)
