"""Both versions of the files of a change, preprocessed. A header may have hundreds of users, of which few are read."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Literal

from bot.c.load import OutOfTime, Prepared, preprocess
from bot.c.preprocess.staging import Missing
from bot.c.reading import Reading
from bot.c.source import Source
from bot.c.syntax.tokens import token_stream
from bot.errors import Cancelled, FactbotError
from bot.review import budget
from bot.review.definitions import Compiled
from bot.review.selection import Selection, touched_c
from bot.review.versions import Versions
from bot.verify.request import Options

State = Literal["read", "untouched", "not-reached", "unreadable", "base-unreadable"]


@dataclass(frozen=True)
class Pair:
    """A version is None if there is none, or it was not read. Nothing that changed reaches an `untouched` file."""

    path: str
    state: State
    head: Compiled | None = None
    base: Compiled | None = None
    reading: Reading = field(default_factory=Reading)
    digests: tuple[str, ...] = ()
    missing_header: str = ""  # that makes it unreadable


def read_pairs(versions: Versions, selection: Selection, options: Options) -> list[Pair]:
    """The edited files, and then those that they affect."""
    started = time.monotonic()
    total = options.budget if options.total_budget is None else options.total_budget
    inert = {path for path in touched_c(versions.diff) if _has_the_same_code(versions, path)}
    users = _users(versions, selection, inert)
    urgent = {*selection.edited, *filter(versions.has_facts_or_waivers, selection.affected)}

    def read(path: str) -> Pair:
        if options.cancel and options.cancel.is_set():
            raise Cancelled
        if path not in users and not versions.has_facts_or_waivers(path) and (path in inert or path not in urgent):
            return Pair(path, "untouched")
        allowed = (budget.READING if path in urgent else budget.READING_USERS).seconds(options.budget, total)
        if time.monotonic() - started > allowed or (path not in urgent and users.index(path) >= budget.MOST_USERS):
            return Pair(path, "not-reached")
        if options.progress:
            options.progress(path, "comparing")
        return _read(versions, path, min(max(options.budget, budget.LEAST_FOR_RUNS), total))

    with ThreadPoolExecutor(options.jobs) as pool:
        return list(pool.map(read, dict.fromkeys((*selection.edited, *users, *selection.affected))))


def _has_the_same_code(versions: Versions, path: str) -> bool:
    diff = versions.diff
    is_in_place = diff.old_path(path) == path and diff.has_file(path) and diff.document(path) is not None
    return is_in_place and token_stream(versions.base_text(path)) == token_stream(versions.text(path))


def _users(versions: Versions, selection: Selection, inert: set[str]) -> list[str]:
    """The affected files that the change may reach. Those that name the most of what was edited come first."""
    edited = [path for path in touched_c(versions.diff) if path not in inert]
    paths = selection.affected if edited else ()
    lines = (set(versions.base_text(path).split("\n")) ^ set(versions.text(path).split("\n")) for path in edited)
    names = (
        {name for each in lines for line in each for name in re.findall(r"[A-Za-z_]\w{3,}", line)} if paths else set()
    )
    named = {path: names.intersection(re.findall(r"\w+", versions.text(path))) for path in paths}
    rarity = {name: 1 / sum(name in each for each in named.values()) for name in set().union(*named.values())}
    return sorted(paths, key=lambda path: (versions.is_test(path), -sum(rarity[name] for name in sorted(named[path]))))


def _read(versions: Versions, path: str, seconds: float) -> Pair:
    def prepared(source: Source) -> Prepared:
        return preprocess(source, focus_lines=(), seconds=seconds)

    try:
        head = prepared(versions.head(path))
    except OutOfTime:
        return Pair(path, "not-reached")
    except FactbotError as error:  # verifying the file will report it
        return Pair(path, "unreadable", missing_header=error.header if isinstance(error, Missing) else "")
    pair = Pair(path, "read", Compiled(head.units[0]), reading=head.reading, digests=(head.digest,))
    if (source := versions.base(path)) is None:
        return pair
    try:
        base = prepared(source)
    except FactbotError as error:
        return replace(pair, state="not-reached" if isinstance(error, OutOfTime) else "base-unreadable")
    return replace(pair, base=Compiled(base.units[0], path), digests=(head.digest, base.digest))
