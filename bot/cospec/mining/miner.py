"""From a file to the claims that are worth trying on it."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bot.c.outline import FunctionOutline, Outline, outline
from bot.c.project import read_text
from bot.c.project.flags import flags_for
from bot.c.source import Insertion
from bot.cospec.mining.analysis.abstract_types import AbstractTypes
from bot.cospec.mining.analysis.sites import Site, Sites
from bot.cospec.mining.candidates.templates import Guess, Templates
from bot.cospec.mining.dynamic.observations import Observations
from bot.cospec.mining.dynamic.probes import observe
from bot.errors import Cancelled, InputError
from bot.facts.declarations import Flags, constants_of
from bot.facts.evaluation import Values
from bot.facts.expression import Expr
from bot.facts.layout import Layout, layout_of
from bot.facts.ranking import is_obvious, restates_a_loop
from bot.facts.wording import describe
from bot.verify.request import Options, Request

MAX_CANDIDATES = 150
MAX_PER_FUNCTION = 12
MAX_REPEATS = 3  # of one claim in a file
MORE_WITHOUT_RUNS = 3  # times as many, since none has been sifted yet
MAX_FUNCTIONS = 60
SHARE_OF_BUDGET = 0.15
MIN_SECONDS_TO_RUN = 1.0


@dataclass(frozen=True)
class Candidate:
    insertion: Insertion
    sentence: str
    needs_all_runs: bool = False  # no run has borne it out, and up to k it may hold only because k is small


def mine(request: Request, options: Options) -> list[Candidate]:
    """The most promising first. A file that does not compile has none; verifying it says why."""
    deadline = time.monotonic() + SHARE_OF_BUDGET * options.budget
    try:
        text, shape = read_text(request.source), outline(request.source, focus_lines=request.changed_lines)
        layout = layout_of(text)
        finder = Sites(shape, layout)
        sites = [site for function in _wanted(shape, request.changed_lines) for site in finder.of(function)]
        seconds = 0.85 * (deadline - time.monotonic())
        runnable = _has_main(shape) and seconds >= MIN_SECONDS_TO_RUN
        flags = tuple(flags_for(request.source).for_compiler())
        marks = {**constants_of(layout, flags), **shape.constants}.values()
        snapshots = observe(request, options, text, sites, marks, seconds) if sites and runnable else {}
    except InputError:
        return []
    guesses = _guesses(shape, layout, finder, sites, snapshots, options, flags)
    times = 1 if _has_main(shape) else MORE_WITHOUT_RUNS
    return [
        Candidate(
            Insertion(f"mined:{number}", site.line, str(guess.claim), speculative=True),
            describe(str(guess.claim), site.lead),
            not _has_main(shape) and not any(part.op == "index" for part in guess.claim.walk()),
        )
        for number, (site, guess) in enumerate(_best(guesses, layout, times, flags))
    ]


def _has_main(shape: Outline) -> bool:
    return any(function.name == "main" for function in shape.functions)


def _wanted(shape: Outline, changed: frozenset[int] | None) -> list[FunctionOutline]:
    return [
        function
        for function in shape.functions
        if changed is None or not changed.isdisjoint(range(function.line, function.end_line + 1))
    ][:MAX_FUNCTIONS]


def _guesses(
    shape: Outline,
    layout: Layout,
    finder: Sites,
    sites: Sequence[Site],
    snapshots: Mapping[int, Sequence[Values]],
    options: Options,
    flags: Flags,
) -> list[tuple[Site, Guess]]:
    constants = {**constants_of(layout, flags), **shape.constants}
    abstract_types = AbstractTypes(shape, layout, constants)
    own = {site.function.name for site in sites}
    near = own | {called for site in sites for called in site.function.calls}
    near |= {function.name for function in shape.functions if own.intersection(function.calls)}
    for function in layout.functions:
        if function.name in near or len(layout.functions) <= MAX_FUNCTIONS:
            abstract_types.learn(function)
    guesses = []
    for site in sites:
        if options.cancel and options.cancel.is_set():
            raise Cancelled
        observations = Observations(snapshots.get(site.line, ()), constants)
        templates = Templates(site, finder.usages(site.function), abstract_types, observations, _has_main(shape))
        guesses += [(site, guess) for guess in templates.guesses()]
    return guesses


def _best(guesses: Sequence[tuple[Site, Guess]], layout: Layout, times: int, flags: Flags) -> list[tuple[Site, Guess]]:
    chosen: dict[tuple[str, Expr], tuple[Site, Guess]] = {}
    by_function: Counter[str] = Counter()
    repeats: Counter[Expr] = Counter()
    for site, guess in sorted(guesses, key=lambda pair: -pair[1].promise):
        function, claim = site.function.name, guess.claim
        is_room = by_function[function] < times * MAX_PER_FUNCTION and repeats[claim] < times * MAX_REPEATS
        is_new = is_room and (function, claim) not in chosen and not restates_a_loop(claim, site.place, layout)
        if is_new and not is_obvious(claim, site.place, layout, flags):
            chosen[function, claim] = site, guess
            by_function[function] += 1
            repeats[claim] += 1
            if len(chosen) == times * MAX_CANDIDATES:
                break
    return list(chosen.values())
