"""Proofs for all runs from learned invariants and summaries, with words read as integers."""

import asyncio
import math
import shlex
import threading
from collections.abc import Callable, Collection, Hashable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from bot.verify.checkers.process import Lost
from bot.verify.checkers.smt import Z3
from bot.verify.solver.invariants.horn import Clauses
from bot.verify.solver.invariants.houdini import Findings
from bot.verify.solver.invariants.search import Effort, Pass, Search
from bot.verify.solver.queries import Prover
from bot.verify.strategies.claim_state import Proof
from bot.verify.strategies.confirming import hidden_defects
from bot.verify.strategies.task import ProofTask
from bot.verify.support import budget, stats
from bot.verify.support.scheduler import Stop
from bot.verify.symbolic.remarks import EVERYWHERE, OVERLAP
from bot.verify.symbolic.trace import Plan, Round, Trace

T = TypeVar("T")
_EFFORT = 100_000  # steps
_LEAST_MEMORY_MB = 512


class _When(threading.Event):
    def __init__(self, condition: Callable[[], bool]) -> None:
        super().__init__()
        self._condition = condition

    def is_set(self) -> bool:
        return self._condition()


class Deduction:
    """Solves an abstract trace as Horn clauses; `Houdini` says why what it proves holds of every run.

    In that trace no loop is unrolled, not even a predicate's, and each recursive function is run once. Each fact must
    stand alone, so only the author's own assertions are leaned on, and only they suggest invariants for other claims.
    """

    def __init__(self, task: ProofTask, trace: Trace, solver: Z3) -> None:
        self.task, self.solver = task, solver
        self.stop = task.session.stop.sooner(task.session.stop.left)
        self.prover = Prover(replace(task.session, stop=self.stop), trace)
        self.others_are_done = asyncio.Event()
        self._turn = asyncio.Lock()  # its terms are made in a worker thread, by one search at a time

    @classmethod
    async def of(cls, task: ProofTask, function: str | None = None) -> "Deduction | None":
        """From the task's entry, or from any state of another function.

        None without an integer solver, or if there is no loop, recursion or long string to learn about.
        """
        solver = next((each for each in task.session.checkers if isinstance(each, Z3)), None)
        plan = Plan(None, known=task.known(), effort=_EFFORT, abstract=True)
        share = budget.TRACE_ONE_FUNCTION if function else budget.TRACE_FOR_INDUCTION
        trace = await task.trace(plan, task.open_claims(), share, function) if solver else None
        if solver and trace and (trace.remarks(EVERYWHERE) or any(isinstance(step, Round) for step in trace.steps)):
            return cls(task, trace, solver)
        return None

    async def prove_from_any_state(self, claims: list[int]) -> None:
        """Unless the trace took two pointers to be separate, which callers need not keep them."""
        if not self.prover.remarked(OVERLAP):
            await self._solve(claims, (), None, Effort.PROPERTIES)

    async def prove(self) -> None:
        """A short try settles small programs. A long one waits, or it would take the cores from the bounded proof."""
        task, prover = self.task, self.prover
        is_blind = hidden_defects(prover) is not None
        sites = prover.sites if not (is_blind or task.defects or task.defects_ruled_out) else None
        # What opens a function is often needed, and proofs that need it are made by `widen`.
        most = Effort.PROPERTIES if task.preconditions else Effort.REPAIR
        claims, first_try = task.open_claims(), self.stop.sooner(task.session.seconds(budget.FIRST_LEARNING))
        async with self._turn:
            await self._solve(claims, (), sites, most, first_try)
        if first_try.is_set() and any(map(self._is_wanted, claims)):
            with suppress(TimeoutError):
                await asyncio.wait_for(self.others_are_done.wait(), task.session.seconds(budget.LEARNING_PAUSE))
            async with self._turn:
                await self._solve(claims, (), sites, most)

    async def widen(self) -> None:
        """Tries for all runs what was proved up to k, under the same conditions."""
        groups: dict[tuple[Hashable, ...], list[int]] = {}
        for claim, record in self.task.records.items():
            if record.proof and record.proof.k is not None and (record.proof.given or self.task.preconditions):
                groups.setdefault(record.proof.given, []).append(claim)
        for given, claims in groups.items():
            async with self._turn:
                await self._solve(claims, given, None, Effort.REPAIR)

    def _is_wanted(self, key: Hashable) -> bool:
        task = self.task
        if not isinstance(key, int):
            return not (task.defects or (task.defects_ruled_out and task.defects_ruled_out.k is None))
        record = task.records.get(key)
        is_proved = record and record.proof and record.proof.k is None and not record.proof.given
        return not (is_proved or task.has_failed(key) or key in task.closed)

    async def _solve(
        self,
        claims: list[int],
        given: tuple[Hashable, ...],
        sites: Collection[Hashable] | None,
        most: Effort,
        until: Stop | None = None,
    ) -> None:
        task, session = self.task, self.task.session
        claims = [claim for claim in claims if claim in self.prover.checks]
        stop, goals = (until or self.stop).sooner(session.seconds(budget.LEARN_INVARIANTS)), [*claims, *(sites or ())]
        assumed = {*given, *self.prover.trace.plan.known}
        search = await self._work(stop, lambda: Search(Clauses(self.prover, goals, assumed, task.asserts)))
        if search is None:
            return

        def report(keys: Collection[Hashable], findings: Findings) -> None:
            for claim in claims:
                if claim in keys and search.is_proved(claim, findings):
                    self._record(claim, given)
            if sites is not None and not task.defects and all(search.is_proved(each, findings) for each in sites):
                task.defects_ruled_out = Proof(self.prover, None)

        async def pursue(keys: Collection[Hashable], hints: Collection[int], findings: Findings) -> None:
            report(keys, findings)
            patience, left = stop, None
            for each in search.passes(findings, lambda: list(filter(self._is_wanted, keys)), hints, most):
                if left != (left := sum(isinstance(key, int) for key in each.keys)):
                    patience = stop.sooner(
                        session.seconds(budget.WITHOUT_PROGRESS if left else budget.RULE_OUT_DEFECTS)
                    )
                if patience.is_set():
                    return
                await self._work(patience, partial(self._run, search, each, patience))
                report(keys, findings)

        hints, findings = task.asserts | {key for key in given if isinstance(key, int)}, Findings()
        await pursue(goals, hints, findings)
        for claim in sorted(set(claims) - task.asserts, key=task.is_speculative):
            if not stop.is_set():
                await pursue([claim], hints | {claim}, findings.copy())

    async def _work(self, stop: Stop, job: Callable[[], T]) -> T | None:
        with stats.asking(["(invariants)"]):
            return await self.task.session.cores.run(0, stop, job)

    def _run(self, search: Search, each: Pass, stop: Stop) -> None:
        session = self.task.session
        seconds = min(session.seconds(budget.ONE_INDUCTIVE_STEP), session.options.timeout or math.inf)
        memory = max(_LEAST_MEMORY_MB, session.options.memory_mb // session.options.jobs)
        claims = [key for key in each.keys if isinstance(key, int)]
        cancel = _When(lambda: self.stop.is_set() or (bool(claims) and not any(map(self._is_wanted, claims))))
        with self.solver.dialogue(stop.left, memory, cancel) as dialogue:
            with suppress(Lost):  # what was proved up to then stands
                search.run(each, dialogue, seconds)
            stats.count_query(self.prover.f.size, stop.is_set())
            if session.keeper.enabled:
                about = [*stats.current(), f"checker: {self.solver.name}", f"guesses: {each.effort.name.lower()}"]
                files = {"query.smt2": "\n".join(dialogue.asked), "output.txt": "\n".join(dialogue.said)}
                session.keeper.keep("invariants", files, about, shlex.join(self.solver.on_file("query.smt2")))

    def _record(self, claim: int, given: tuple[Hashable, ...]) -> None:
        record = self.task.records[claim]
        old = record.proof
        if old is None or (old.given and not given) or (old.k is not None and old.given == given):
            record.proof = Proof(self.prover, None, given)
