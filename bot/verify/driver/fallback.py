"""Weaker proofs for what is slow: shrunken constants, or a smaller k. Each stands only until the full one arrives."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace

from bot.c.load import load
from bot.c.project import read_text
from bot.errors import FactbotError
from bot.verify.driver.constant_reduction import shrunken
from bot.verify.driver.per_file import FileWork, could_shrink
from bot.verify.support import budget
from bot.verify.support.scheduler import Stop

_SMALL_K = 2

Choice = tuple[dict[str, int], int, tuple[bool, ...]]  # constants, k, and whether it helps claims that were reached


async def fall_back(work: FileWork, working: "asyncio.Task[None]") -> None:
    session = work.session
    wait = budget.BEFORE_FALLBACK_WITH_MAIN if "main" in work.program.functions else budget.BEFORE_FALLBACK_WITHOUT
    await asyncio.wait([working], timeout=session.seconds(wait))
    choices = _choices(work, working.done()) if _unproved(work) else []
    for number, (constants, k, helps) in enumerate(choices):
        left = {claim for claim in _unproved(work) if _was_reached(work, claim) in helps}
        if left and (seconds := budget.for_fallback(session.stop.left, len(choices) - number)):
            stop = session.stop.sooner(seconds)
            working.add_done_callback(lambda _, stop=stop: None if _unproved(work) else stop.set())  # type: ignore[misc]
            await _try_smaller(work, constants, k, left, stop)


def _choices(work: FileWork, has_time: bool) -> list[Choice]:
    text, k, constants = read_text(work.request.source), work.session.options.k, work.program.constants
    shrinkings: list[tuple[dict[str, int], tuple[bool, ...]]] = [
        (dict(work.request.reduced), (True, False)),
        (shrunken(text, constants, k) if has_time else {}, (False,)),
        (shrunken(text, constants, 3), (True, False)),
        # These two leave the formulas much as they were, so they help only to get to a claim at all.
        (shrunken(text, constants, 3, arrays_only=True), (False,)),
        (shrunken(text, constants, k), (False,)),
        (shrunken(text, constants, 2), (True, False)),
    ]
    choices: list[Choice] = [
        (each, k, helps)
        for number, (each, helps) in enumerate(shrinkings)
        if each and all(each != other for other, _ in shrinkings[:number])
    ]
    return [*choices, ({}, _SMALL_K, (True,))] if k > _SMALL_K else choices


def _unproved(work: FileWork) -> set[int]:
    stated = (claim for claim in work.priorities.claims if not work.priorities.is_speculative(claim))
    return {claim for claim in stated if could_shrink(work.verdict(claim))}


def _was_reached(work: FileWork, claim: int) -> bool:
    records = (task.records[claim] for task in work.tasks.values() if claim in task.records)
    return any(not (record.never_arrives or record.needs_depth) for record in records)


async def _try_smaller(work: FileWork, constants: Mapping[str, int], k: int, claims: set[int], stop: Stop) -> None:
    request, program = replace(work.request, base=None), work.program
    session = replace(work.session, stop=stop, options=replace(work.session.options, k=k), falling_back=True)
    if constants:
        session.say("trying smaller constants")
        insertions = (*request.insertions, *request.invariants)
        try:
            program = await asyncio.to_thread(
                load, request.source, insertions, focus_lines=request.focus, overrides=constants, seconds=stop.left
            )
        except FactbotError:
            return
    if [(each.at, each.key) for each in program.claims] == [(each.at, each.key) for each in work.program.claims]:
        smaller = FileWork(session, request, program, work.folder, claims)
        await smaller.run()
        for claim in claims.intersection(smaller.priorities.claims):
            verdict = smaller.verdict(claim)
            if verdict.is_fact and all(each.kind in ("configuration", "header") for each in verdict.given):
                work.weaker[claim] = replace(verdict, k=verdict.k or k, reduced=dict(constants))
