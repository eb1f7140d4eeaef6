"""Runs only the proofs from learned invariants. No run of the program and no bounded search can overrule them."""

import asyncio
import time
from pathlib import Path

from bot.c.load import load
from bot.verify.checkers import portfolio
from bot.verify.libc import library
from bot.verify.replay.observations import Observations
from bot.verify.request import Options, Request
from bot.verify.solver.session import Session
from bot.verify.strategies.deduction import Deduction
from bot.verify.strategies.task import ProofTask
from bot.verify.support.cache import Cache
from bot.verify.support.scheduler import Cores, Stop
from bot.verify.symbolic.call_graph import Code


def learned(request: Request, folder: Path, options: Options) -> tuple[set[int], bool]:
    """The lines of the claims that are proved for all runs from `main`, and whether defects are ruled out."""
    program = load(request.source, request.insertions)
    code = Code(program, library(program.pointer_size * 8))
    stop = Stop(None, time.monotonic() + options.budget)
    session = Session(program.path, options, portfolio.available(), Cores(1), Cache(None), stop)
    by_key = {insertion.key: insertion for insertion in request.insertions}
    insertions = {index: by_key[claim.key] for index, claim in enumerate(program.claims) if claim.key}
    observations = Observations(session, request, program, folder)
    task = ProofTask(session, code, "main", list(range(len(program.claims))), insertions, observations, set())

    async def prove() -> None:
        if deduction := await Deduction.of(task):
            await deduction.prove()

    asyncio.run(prove())
    proved = {program.claims[claim].at.line for claim, record in task.records.items() if record.proof}
    return proved, task.defects_ruled_out is not None
