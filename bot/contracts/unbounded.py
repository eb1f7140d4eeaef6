"""Proves goals for all runs of one call, with loop invariants that are learned over the integers."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from bot.contracts.symbolic.instances import substituted
from bot.verify.checkers.process import Lost
from bot.verify.checkers.smt import Z3
from bot.verify.formula.terms import Term, cone
from bot.verify.solver.invariants.horn import Clauses
from bot.verify.solver.invariants.houdini import Findings
from bot.verify.solver.invariants.search import Effort, Search
from bot.verify.solver.queries import Prover
from bot.verify.symbolic.trace import Check, Round

_LEAST_MEMORY_MB = 512
_HINT = -1  # the key of checks that only suggest invariants
_STEPS_PER_SEARCH = 4  # each may take this part of the search's time


async def deduced(
    prover: Prover,
    goals: Collection[Hashable],
    claims: Mapping[Hashable, int],
    assumed: Collection[Hashable],
    seconds: float,
    effort: Effort,
) -> set[Hashable]:
    """The trace is an abstract one. `solver.invariants.houdini` says why what it proves holds of every run.

    `claims` gives some of the goals their numbers in the program, under which they suggest invariants.
    """
    session, keys = prover.session, {goal: claims.get(goal, goal) for goal in goals}
    solver = next((each for each in session.checkers if isinstance(each, Z3)), None)
    stop, memory = session.stop.sooner(seconds), session.options.memory_mb // session.options.jobs
    steps = [replace(s, key=claims[s.key]) if isinstance(s, Check) and s.key in claims else s for s in prover.steps]
    steps += [Check(_HINT, check.guard, holds) for check, holds in _mirrored(prover, claims)]

    def search_for_invariants(solver: Z3) -> set[Hashable]:
        search, findings = Search(Clauses(Prover(session, prover.trace, steps), keys.values(), assumed, ())), Findings()
        for each in search.passes(findings, keys.values, {*claims.values(), _HINT}, effort):
            if not stop.is_set():
                with suppress(Lost), solver.dialogue(stop.left, max(_LEAST_MEMORY_MB, memory), stop) as dialogue:
                    search.run(each, dialogue, seconds / _STEPS_PER_SEARCH)
        return {goal for goal, key in keys.items() if search.is_proved(key, findings)}

    return (await session.cores.run(0, stop, lambda: search_for_invariants(solver)) if solver else None) or set()


def _mirrored(prover: Prover, claims: Collection[Hashable]) -> Iterator[tuple[Check, Term]]:
    """A loop that runs until two variables meet may keep of the one what is claimed of the other."""
    tests = {test for step in prover.steps if isinstance(step, Round) for test in step.tests}
    pairs = [test.args for test in tests if test.op in ("slt", "ult") and all(each.op == "var" for each in test.args)]
    for check in (prover.check_at(at) for key in claims for at in prover.checks.get(key, ())):
        terms = cone([check.holds])
        for low, high in sorted(pairs, key=lambda pair: pair[0].id):
            if low in terms:
                yield check, substituted(prover.f, terms, {low: high})
