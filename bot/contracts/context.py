"""What the proofs about one library share: its compiled claims, the calls that were traced, and the clock."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from typing import TypeVar

from bot.c import ir
from bot.c.source import Insertion, Source
from bot.contracts import harness
from bot.contracts.claims import Claim
from bot.contracts.harness import Harness
from bot.contracts.library import Library
from bot.contracts.obligations import Obligations
from bot.contracts.searches import search_contracts
from bot.contracts.symbolic.calls import Call, Key
from bot.verify.solver.session import Session

T = TypeVar("T")
R = TypeVar("R")

_QUERY_SHARE = 0.05  # of the budget
_LEAST_JOB_SECONDS = 3.0  # better that some jobs finish than that all are cut short
_LEAST_QUERY_SECONDS = 1.0
READING_GRACE = 5.0  # seconds past the deadline, so that running out of time is not taken for an error of the file


class ProofContext:
    def __init__(
        self, session: Session, library: Library, claims: Sequence[Claim], points: Sequence[Insertion] = ()
    ) -> None:
        """Raises InputError. The claims are contracts, scenarios and single clauses of invariants."""
        self.session, self.library = session, library
        self.clauses = [claim for claim in claims if claim.form == "invariant"]
        whole = any(claim.form != "contract" for claim in claims)
        seconds = session.stop.left + READING_GRACE
        self._searches = search_contracts(library)
        self._stand_ins: dict[str, asyncio.Future[bool]] = {}
        claims = [*claims, *(each for own in self._searches.values() for each in own)]
        self.harness = harness.build(library, library.source, claims, seconds, whole=whole, points=points)
        self._others: dict[str, Harness] = {}
        self._traced: dict[object, list[tuple[frozenset[Claim], Obligations | None]]] = {}

    @property
    def k(self) -> int:
        return self.session.options.k

    def harness_of(self, source: Source) -> Harness:
        """Another file of the library, with the clauses. Raises InputError."""
        if source.path not in self._others:
            seconds = self.session.stop.left + READING_GRACE
            self._others[source.path] = harness.build(self.library, source, self.clauses, seconds, whole=True)
        return self._others[source.path]

    def until(self, share: float) -> "ProofContext":
        """The same, for work that may take this share of the time that is left."""
        sooner = copy(self)
        sooner.session = replace(self.session, stop=self.session.stop.sooner(share * self.session.stop.left))
        return sooner

    async def obligations(self, compiled: Harness, call: Call, k: int | None) -> Obligations | None:
        """A trace with more clauses serves for fewer."""
        layout, session = call.layout, self.session
        modelled = layout and (layout.struct.type_name, layout.buffers)
        name = call.function and call.function.name
        key = (id(compiled), name, modelled, call.claims, call.is_zeroed, k, tuple(call.lemmas))
        for clauses, found in self._traced.get(key, ()):
            if clauses.issuperset(call.clauses):
                return found and found.within(session)
        found = await self.trace(compiled, call, k)
        if found and k is not None and found.prover.cuts:
            found.summarised = await self.obligations(compiled, call, None)
        if not session.stop.is_set():
            self._traced.setdefault(key, []).append((frozenset(call.clauses), found))
        return found

    async def trace(self, compiled: Harness, call: Call, k: int | None) -> Obligations | None:
        options = self.session.options
        seconds = options.timeout or max(_LEAST_QUERY_SECONDS, _QUERY_SHARE * options.budget)
        is_own = call.function is not None and compiled.source is self.harness.source
        called = (
            compiled.code.reachable([call.function.name]) - {call.function.name} if call.function and is_own else ()
        )
        for name, contract in self._searches.items():
            if (
                (search := compiled.function(name))
                and search.name in called
                and await self._is_proved(search, contract)
            ):
                lemmas = {**call.lemmas, search.name: (*call.lemmas.get(search.name, ()), *contract)}
                call = replace(call, lemmas=lemmas, stand_ins=call.stand_ins | {search.name})
        return None if self.session.stop.is_set() else await Obligations.of(self.session, compiled, call, k, seconds)

    async def _is_proved(self, function: ir.Function, contract: tuple[Claim, ...]) -> bool:
        """For all runs, from any state."""

        async def prove() -> bool:
            goals = [Key("holds", claim.key) for claim in contract]
            if any(claim.key not in self.harness.holders for claim in contract):
                return False
            found = await self.trace(self.harness, Call(function, claims=contract), None)
            held = await found.proved(goals, frozenset()) if found else ()
            return bool(found and len(held) == len(goals) and not any(map(found.may_overlap, goals)))

        if function is not self.harness.function(function.c_name):  # a mutant
            return False
        if function.name not in self._stand_ins:
            self._stand_ins[function.name] = asyncio.ensure_future(prove())
        return await self._stand_ins[function.name]

    async def each(self, items: Iterable[T], job: Callable[["ProofContext", T], Awaitable[R]]) -> list[R]:
        """In order, on all cores. No job gets more than a few times its even share of the time."""
        waiting, turns, jobs = list(items), asyncio.Semaphore(self.session.options.jobs), self.session.options.jobs

        async def one(number: int) -> R:
            async with turns:
                share = max(3 * jobs / (len(waiting) - number), _LEAST_JOB_SECONDS / (self.session.stop.left + 1e-9))
                return await job(self.until(min(1.0, share)), waiting[number])

        return await asyncio.gather(*map(one, range(len(waiting))))
