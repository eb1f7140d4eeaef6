"""What runs showed, kept for the next time that the same code is looked at."""

import functools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import bot
from bot.c.source import Source
from bot.review.runs.observed import Observed, with_sources
from bot.verify.request import Options
from bot.verify.support.cache import Cache, digest, files_digest


def remembered(
    inputs: Callable[[], object], project: Source, options: Options, run: Callable[[], Observed]
) -> Observed:
    """`inputs` gives all that the runs rest on, apart from factbot's own code and the budget."""
    if options.cache is None or options.keep or options.stats:
        return run()
    from pydantic import ConfigDict, TypeAdapter

    cache, codec = (
        Cache(options.cache, _own_digest()),
        TypeAdapter(tuple[Observed], config=ConfigDict(arbitrary_types_allowed=True)),
    )
    key = digest(inputs(), options.budget)
    with suppress(ValueError):
        if text := cache.get(key):
            (kept,) = codec.validate_json(text)
            return replace(kept, findings=with_sources(kept.findings, project))
    observed = run()
    if observed.problems:
        return observed
    with suppress(ValueError):  # a name that is not UTF-8
        unwaived = tuple(replace(finding, waiver=None) for finding in observed.findings)
        cache.put(key, codec.dump_json((replace(observed, findings=unwaived),)).decode())
    return observed


@functools.cache
def _own_digest() -> str:
    """Of the code that runs rest on, beside the verifier's own."""
    package = Path(bot.__file__).parent
    paths = (path for part in ("scenarios", "review", "facts") for path in (package / part).rglob("*"))
    return files_digest(path for path in paths if path.suffix in (".py", ".c", ".h"))
