"""Asks for scenarios that tell the two versions of a library apart. They are untrusted C, for the sandbox alone."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bot.c.project.includes import read_file
from bot.c.source import Source
from bot.c.syntax.written import without_comments
from bot.cospec import replies
from bot.cospec.claims import MAX_DESCRIPTION
from bot.cospec.drafts import STANDARD_INCLUDE, cleaned, directives
from bot.cospec.excerpt import Excerpt
from bot.cospec.listing import CUT
from bot.cospec.model import Model
from bot.facts.layout import layout_of

MOST_SCENARIOS = 4
LONGEST_SCENARIO = 4_000  # characters
API_CHARACTERS = 16_000
STANDARD_HEADERS = ("assert.h", "errno.h", "limits.h", "math.h", "stdint.h", "stdio.h", "stdlib.h", "string.h")
PRELUDE = "".join(f"#include <{name}>\n" for name in STANDARD_HEADERS)


@dataclass(frozen=True)
class Scenario:
    code: str
    purpose: str = ""  # the model's words
    quote: str = ""  # what it says that the author promised; not yet looked up


@dataclass(frozen=True)
class Library:
    """What a scenario can work with."""

    source: Source
    includes: tuple[str, ...]  # the project's files that stand before each scenario
    entries: tuple[str, ...]
    excerpts: tuple[Excerpt, ...]
    functions: tuple[str, ...]  # a line for each that changed: what the runs know of it so far


def write(
    model: Model, library: Library, description: str, compile_error: Callable[[str], str | None]
) -> list[Scenario]:
    """Those that compile. The others go back once. The model's failures are recorded on it, not raised."""
    usable: list[Scenario] = []

    def keep(entries: Sequence[replies.Scenario]) -> list[tuple[str, str]]:
        errors = []
        for number, entry in enumerate(entries[: MOST_SCENARIOS - len(usable)], 1):
            code = cleaned(replies.without_fence(entry.code)).strip()
            if error := _objection(code) or compile_error(PRELUDE + code):
                errors.append((f"Scenario {number}", error))
            elif all(code != each.code for each in usable):
                usable.append(Scenario(code, " ".join(entry.purpose.split()), entry.quote))
        return errors

    with model.tolerated():
        conversation = model.converse(replies.Scenarios)
        reply = conversation.open(
            api=_api(library),
            excerpts=library.excerpts,
            description=description[:MAX_DESCRIPTION],
            functions=library.functions,
            entries=library.entries,
            includes=(*library.includes, *STANDARD_HEADERS),
            limit=MOST_SCENARIOS,
        )
        if errors := keep(reply.scenarios):
            keep(conversation.say("scenarios_rejected", errors=errors).scenarios)
    return usable


def _objection(code: str) -> str | None:
    if len(code) > LONGEST_SCENARIO:
        return "it is too long for anyone to read"
    if not all(re.match(STANDARD_INCLUDE, directive) for directive in directives(code).values()):
        return "it may have no preprocessor lines"
    names = [function.name for function in layout_of(code).functions]
    if "main" in names or sum(name.startswith("scenario") for name in names) != 1:
        return "it must define exactly one function whose name starts with `scenario_`, and no `main`"
    return None


def _api(library: Library) -> list[tuple[str, str]]:
    """The headers that declare an entry come first. Comments are left to the excerpts, which have those that matter."""
    texts = {path: read_file(library.source, path).text for path in library.includes if path.endswith(".h")}
    shown, room = list[tuple[str, str]](), API_CHARACTERS
    for path in sorted(texts, key=lambda path: not any(name in texts[path] for name in library.entries)):
        text = "\n".join(" ".join(line.split()) for line in without_comments(texts[path]).split("\n") if line.strip())
        if len(text) <= room or not shown:
            shown.append((path, text if len(text) <= room else f"{text[:room]}\n{CUT}"))
            room -= len(text)
    return shown
