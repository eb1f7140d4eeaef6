"""Verifies files: from the cache if they have not changed, and otherwise within their budgets."""

import asyncio
import contextvars
import gc
import os
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from bot import sandbox
from bot.c import ir
from bot.c.load import load_prepared, preprocess
from bot.c.project import read_text
from bot.c.project.gcc import OutOfTime
from bot.errors import Cancelled, FactbotError, InputError
from bot.verify.checkers import portfolio
from bot.verify.driver.fallback import fall_back
from bot.verify.driver.per_file import FileWork
from bot.verify.request import Options, Request
from bot.verify.results import WHOLE_FILE, FileResult
from bot.verify.solver.session import Session
from bot.verify.support import budget, result_cache, stats
from bot.verify.support.cache import Cache, digest
from bot.verify.support.keeping import Keeper
from bot.verify.support.scheduler import Cores, Stop

_RECURSION = 10_000  # symbolic execution recurses as deeply as the program and its memory do
_ALLOCATIONS_PER_COLLECTION = 100_000  # terms live as long as their trace, so frequent collection only costs time
_STACK = 256 << 20


def verify(request: Request, options: Options) -> FileResult:
    return verify_all([request], options)[0]


def verify_all(requests: Sequence[Request], options: Options) -> list[FileResult]:
    """A bad file comes back with its `error`. Raises FactbotError without a checker, and Cancelled."""
    checkers = portfolio.available()
    if requests and not checkers:
        raise FactbotError(f"no model checker was found. {portfolio.HOW_TO_GET}")
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION))
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    threading.stack_size(_STACK)
    everything = Stop(options.cancel, time.monotonic() + (options.total_budget or float("inf")))
    cache = None if options.stats or options.keep else options.cache  # work that is not done cannot be looked into
    session = Session(
        "",
        options,
        checkers,
        Cores(options.jobs),
        Cache(cache, [checker.identity for checker in checkers]),
        everything,
    )

    def one(number: int) -> FileResult:
        seconds = budget.for_file(options.budget, everything.left, len(requests) - number, options.jobs)
        own = replace(options, budget=seconds)
        stop = everything.sooner(seconds - budget.WIND_DOWN.seconds(seconds, seconds))
        request, path = requests[number], requests[number].source.path
        with stats.collecting() as timings:
            keeper = Keeper(options.keep, path)
            result = _verify_file(replace(session, path=path, options=own, stop=stop, keeper=keeper), request)
        return replace(result, stats=timings.summary()) if options.stats else result

    with ThreadPoolExecutor(budget.files_at_once(options.jobs)) as pool:
        futures = [pool.submit(contextvars.copy_context().run, one, number) for number in range(len(requests))]
        try:
            results = [future.result() for future in futures]
        finally:
            everything.set()
    if options.cancel and options.cancel.is_set():
        raise Cancelled
    return results


def _verify_file(session: Session, request: Request) -> FileResult:
    started, path = time.monotonic(), request.source.path
    if session.stop.is_set():
        return FileResult(path, skipped=(WHOLE_FILE,), notes=("The budget ran out before this file was reached.",))
    try:
        result = _from_cache_or_afresh(session, request)
    except OutOfTime:
        result = FileResult(path, skipped=(WHOLE_FILE,), notes=("The budget ran out while this file was being read.",))
    except InputError as error:
        result = FileResult(path, str(error))
    except Cancelled:
        result = FileResult(path, "cancelled", error_is_ours=True)
    except Exception as error:
        if os.environ.get("FACTBOT_DEBUG"):
            raise
        while isinstance(error, ExceptionGroup):
            error = error.exceptions[0]
        message = str(error) if isinstance(error, FactbotError) else f"factbot failed on this file: {error!r}"
        result = FileResult(path, message, error_is_ours=not isinstance(error, InputError))
    return replace(result, seconds=time.monotonic() - started)


def _from_cache_or_afresh(session: Session, request: Request) -> FileResult:
    options, cache = session.options, session.cache
    insertions = (*request.insertions, *request.invariants)
    session.say("reading")
    with stats.phase("reading"), stats.timed("preprocessing"):
        seconds = session.stop.left + budget.READING_GRACE
        prepared = preprocess(request.source, insertions, focus_lines=request.focus, seconds=seconds)
    can_run = not options.require_sandbox or sandbox.status().available
    settings = (
        options.k,
        options.budget,
        options.timeout,
        options.largest_k,
        request.seeds,
        request.reduced,
        can_run,
        _base_text(request),
    )
    key = digest(prepared.digest, insertions, sorted(request.changed_lines or ()), settings)
    if text := cache.get(key):
        return result_cache.loads(text)
    with stats.phase("reading"), stats.timed("parsing"), ThreadPoolExecutor(1) as pool:
        reading = pool.submit(
            contextvars.copy_context().run, load_prepared, prepared, seconds=session.stop.left + budget.READING_GRACE
        )
        session = replace(session, checkers=portfolio.trusted(session.checkers))
        program = reading.result()
    layout = result_cache.Layout(program, read_text(request.source))
    code_key = digest(
        layout.digest,
        [replace(each, line=0, key="") for each in insertions],
        layout.within(request.changed_lines),
        settings,
    )
    result = layout.recall(cache.get(code_key))
    if result is None:
        started = time.thread_time()
        result = asyncio.run(_verify_program(session, request, program))
        stats.spend(time.thread_time() - started, "writing queries and reading answers")
    if not (options.cancel and options.cancel.is_set()):
        cache.put(key, result_cache.dumps(result))
        cache.put(code_key, layout.keep(result))
    return result


async def _verify_program(session: Session, request: Request, program: ir.Program) -> FileResult:
    with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
        work = FileWork(session, request, program, Path(folder))
        async with asyncio.TaskGroup() as group:
            group.create_task(fall_back(work, group.create_task(work.run())))
        return work.result()


def _base_text(request: Request) -> str | None:
    """Which defects are alarms depends on what the base handled."""
    try:
        return read_text(request.base) if request.base else None
    except InputError:
        return None
