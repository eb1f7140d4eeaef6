"""Compares the changed functions of one file, from its two versions on disk."""

import asyncio
import re
import time
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace

from bot.c import ir
from bot.c.load import load
from bot.c.project import read_text
from bot.c.source import Source
from bot.c.syntax.written import written
from bot.errors import InputError
from bot.verify.checkers import portfolio
from bot.verify.checkers.adapter import Answer
from bot.verify.equivalence import prove
from bot.verify.equivalence.outcomes import NotShown, Same
from bot.verify.formula.question import Question
from bot.verify.request import Options
from bot.verify.results import Condition
from bot.verify.solver.session import Session
from bot.verify.support.cache import Cache
from bot.verify.support.scheduler import Cores, Stop

_MOST_NAMED = 4
# Shares of the budget. Reading is not given up halfway, nor left without the moment that most proofs take.
_READING, _AFTER_READING = 1.5, 0.3


def compare(
    base: Source, head: Source, names: Sequence[str], changed: Collection[str], options: Options
) -> Mapping[str, Same | NotShown]:
    """`changed` names every function that the change touches, in any file."""
    started, texts = time.monotonic(), (read_text(base), read_text(head))

    def read(source: Source, text: str) -> ir.Program:
        return load(source, focus_lines=_lines_defining(text, names), seconds=options.budget * _READING)

    try:
        with ThreadPoolExecutor(min(options.jobs, 2)) as pool:
            readings = [
                pool.submit(copy_context().run, read, source, text)
                for source, text in zip((base, head), texts, strict=True)
            ]
        old, new = (reading.result() for reading in readings)
    except InputError as error:
        return dict.fromkeys(names, NotShown(str(error)))
    stop = Stop(options.cancel, max(started + options.budget, time.monotonic() + options.budget * _AFTER_READING))
    checkers = portfolio.trusted(portfolio.available())
    session = Session(head.path, options, checkers, Cores(options.jobs), Cache(None), stop)

    def ask(query: Question, seconds: float) -> Answer:
        return asyncio.run(session.ask(query, seconds))

    whole = [name for name in names if _left_out(old, texts[0], name) == _left_out(new, texts[1], name)]
    results = prove.compare(old, new, whole, {*changed, *names}, ask, stop)
    for name in names:
        result = results.setdefault(name, NotShown("some of its changed lines are not compiled in this configuration"))
        if isinstance(result, Same):
            results[name] = replace(result, given=_conditions(new, old, name, result))
    return results


def _lines_defining(text: str, names: Collection[str]) -> frozenset[int]:
    """Of a function that a header or a macro defines, the lines that use it stand in."""
    defined = {name: item for name, item in written(text).functions() if name in names}
    others = [re.compile(rf"\b{re.escape(name)}\b") for name in names if name not in defined]
    lines = {number for number, line in enumerate(text.split("\n"), 1) if any(each.search(line) for each in others)}
    return frozenset(lines | {text.count("\n", 0, item.body) + 1 for item in defined.values()})


def _function(program: ir.Program, name: str) -> ir.Function | None:
    return program.functions.get(f"{program.path}::{name}") or program.functions.get(name)


def _left_out(program: ir.Program, text: str, name: str) -> list[str]:
    """The code of a function that another configuration would compile."""
    function, lines = _function(program, name), text.split("\n")
    inside = range(function.at.line, function.end_line + 1) if function and function.at.path == program.path else ()
    return " ".join(lines[line - 1] for line in program.reading.uncompiled_among(inside)).split()


def _conditions(new: ir.Program, old: ir.Program, name: str, same: Same) -> tuple[Condition, ...]:
    function = _function(new, name)
    line, unseen = function.at.line if function else 0, [f"`{each}`" for each in sorted(same.unseen)]
    if len(unseen) > _MOST_NAMED:
        unseen[_MOST_NAMED - 1 :] = [f"{len(unseen) - _MOST_NAMED + 1} more functions that were not read"]
    unseen += ["what is called through pointers"] if same.through_pointers else []
    callees = " and ".join(filter(None, [", ".join(unseen[:-1]), *unseen[-1:]]))
    given = [Condition("callee", name, line, f"nothing changes in {callees}")] if unseen else []
    for each in (*new.reading.assumed_by([name]), *old.reading.assumed_by([name])):
        kind = "header" if each.kind == "missing-header" else "configuration"
        given.append(Condition(kind, name, line, each.condition, setting=each.setting))  # type: ignore[arg-type]
    return tuple(dict.fromkeys(given))
