"""The entry points: deciding stated claims about a library, and finding facts about one."""

import asyncio
import sys
import threading
import time
from collections.abc import Collection, Sequence
from dataclasses import replace

from bot.c.project import read_text
from bot.c.source import Insertion, Source
from bot.contracts import harness, running
from bot.contracts.claims import Claim
from bot.contracts.context import READING_GRACE, ProofContext
from bot.contracts.deciding import Decider, Decision, undecided, why_rejected
from bot.contracts.library import Library
from bot.contracts.mining import mutants
from bot.contracts.mining.miner import Miner
from bot.errors import Cancelled, FactbotError
from bot.facts.fact import Fact
from bot.facts.layout import layout_of
from bot.verify.checkers import portfolio
from bot.verify.reasons import OUT_OF_TIME
from bot.verify.request import Options
from bot.verify.solver.session import Session
from bot.verify.support.cache import Cache
from bot.verify.support.keeping import Keeper
from bot.verify.support.scheduler import Cores, Stop

_RECURSION = 10_000  # symbolic execution recurses as deeply as the program and its memory do
_STACK = 256 << 20


def decide(source: Source, claims: Sequence[Claim], options: Options) -> dict[str, Decision]:
    """By Claim.key, within `options.budget`. Raises InputError if the file cannot be read, and Cancelled."""
    k = max([options.k, *(claim.k for claim in claims if claim.k is not None)])
    session = _session(source, replace(options, k=k))
    session.say("proving contracts and invariants")
    library = _library(source, claims, options.budget + READING_GRACE)
    decisions = asyncio.run(Decider(session, library, claims).decide())
    _stop_if_cancelled(options)
    return decisions


def mine(source: Source, lines: Collection[int] | None, committed: Sequence[Fact], options: Options) -> list[Fact]:
    """New facts about the public functions on those lines, best first. Raises InputError and Cancelled."""
    session = _session(source, options)
    session.say("looking for contracts and invariants")
    library = Library(source, lines, options.budget + READING_GRACE)
    functions = [
        each for each in library.public if lines is None or any(each.line <= line <= each.end_line for line in lines)
    ]
    if "main" in library.functions:
        return []
    facts = asyncio.run(Miner(session, library, functions, committed).facts())
    _stop_if_cancelled(options)
    return facts


def idle(source: Source, points: Sequence[Insertion], options: Options) -> set[str]:
    """The keys of the claims within functions that would catch no mutant. Raises InputError and Cancelled."""
    context = ProofContext(_session(source, options), _library(source, (), options.budget + READING_GRACE), (), points)
    keys = asyncio.run(mutants.idle(context, points))
    _stop_if_cancelled(options)
    return keys


def out_of_time(text: str, claims: Sequence[Claim]) -> dict[str, Decision]:
    """For when the file could not even be read in time."""
    layout = layout_of(text)
    lines = {function.name: layout.code[function.first].line for function in layout.functions}
    return {each.key: undecided(each, each.line or lines.get(each.function, 1), OUT_OF_TIME) for each in claims}


def rejections(source: Source, claims: Sequence[Claim], seconds: float = 60) -> dict[str, str]:
    """By Claim.key: gcc's error, or why else a claim cannot be evaluated. Raises InputError."""
    library = _library(source, claims, seconds)
    compiled = harness.build(library, source, [part for claim in claims for part in claim.parts], seconds, whole=False)
    return {claim.key: why for claim in claims if (why := why_rejected(claim, library, compiled))}


def holds_in(source: Source, claim: Claim, options: Options) -> bool:
    """Whether scenarios on this version of the file get to the claim, and none breaks it. That is no proof."""
    library = _library(source, [claim], options.budget + READING_GRACE)
    runs = running.run(ProofContext(_session(source, options), library, claim.parts), claim.parts, options.budget)
    return all((seen := runs.get(part.key)) and seen.reached and not seen.is_broken for part in claim.parts)


def _library(source: Source, claims: Sequence[Claim], seconds: float) -> Library:
    named, layout = {claim.function for claim in claims}, layout_of(read_text(source))
    return Library(source, [layout.code[each.opening].line for each in layout.functions if each.name in named], seconds)


def _session(source: Source, options: Options) -> Session:
    checkers = portfolio.available()
    if not checkers:
        raise FactbotError(f"no model checker was found. {portfolio.HOW_TO_GET}")
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION))
    threading.stack_size(_STACK)
    stop = Stop(options.cancel, time.monotonic() + options.budget)
    cache = Cache(options.cache, [checker.identity for checker in checkers])
    keeper = Keeper(options.keep, source.path)
    return Session(source.path, options, portfolio.trusted(checkers), Cores(options.jobs), cache, stop, keeper=keeper)


def _stop_if_cancelled(options: Options) -> None:
    if options.cancel and options.cancel.is_set():
        raise Cancelled
