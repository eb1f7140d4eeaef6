"""From code, or from a task, to proved facts."""

from collections.abc import Sequence

from bot.c.source import Source
from bot.cospec.usage import ModelAccess
from bot.outcome import Outcome
from bot.verify.request import Options, Request


def verify(requests: Sequence[Request], options: Options) -> Outcome:
    """Decides each file's asserts and committed facts, and looks for defects. Never uses a model."""
    raise NotImplementedError


def annotate(
    requests: Sequence[Request],
    options: Options,
    access: ModelAccess | None = None,
    *,
    description: str = "",
    offer_fixes: bool = False,
) -> Outcome:
    """Verifies, and also proposes and proves new facts."""
    raise NotImplementedError


def generate(
    task: str,
    options: Options,
    access: ModelAccess | None,
    *,
    path: str = "program.c",
    previous: str | None = None,
    follow_up: str = "",
) -> Outcome:
    """Writes a program for a task, with its facts."""
    raise NotImplementedError


def prove(
    source: Source, claim: str, options: Options, access: ModelAccess | None, *, at: str | int | None = None
) -> Outcome:
    """Decides one claim, in words or in C."""
    raise NotImplementedError
