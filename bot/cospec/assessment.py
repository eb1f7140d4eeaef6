"""Asks whether a change does what its description says, and whether a comment rules an alarm's argument out.

The answers are opinions. They can soften an alarm and never raise one, and each quotation is looked up.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bot.cospec import quoting, replies
from bot.cospec.claims import MAX_DESCRIPTION
from bot.cospec.model import Model
from bot.cospec.quoting import Quotation

MOST_DIFFERENCES = 12
MOST_ALARMS = 8
LONGEST_REASON = 400
LONGEST_ARGUMENT = 120
LEAST_WORDS = 2  # that can speak of a whole change, as "pure refactoring" does


@dataclass(frozen=True)
class ShownDifference:
    function: str
    run: str


@dataclass(frozen=True)
class ShownAlarm:
    run: str
    comments: Mapping[str, str]  # by function
    is_models: bool = False


@dataclass(frozen=True)
class Reading:
    intended: bool
    reason: str
    quote: str


@dataclass(frozen=True)
class RuledOut:
    argument: str
    by: Quotation


@dataclass(frozen=True)
class Assessment:
    """Differences and alarms go by their places in the question, from 0."""

    promised_same: str = ""
    readings: Mapping[int, Reading] = field(default_factory=dict)
    ruled_out: Mapping[int, RuledOut] = field(default_factory=dict)
    misuses: frozenset[int] = frozenset()  # the model's own scenarios, that it now finds at fault


def assess(
    model: Model, description: str, diff: str, differences: Sequence[ShownDifference], alarms: Sequence[ShownAlarm]
) -> Assessment:
    """The model's failures are recorded on it, not raised."""
    differences, alarms = differences[:MOST_DIFFERENCES], alarms[:MOST_ALARMS]
    with model.tolerated():
        reply = model.ask(
            replies.Assessment,
            description=description[:MAX_DESCRIPTION],
            diff=diff,
            differences=differences,
            alarms=alarms,
        )
        excuses = {each.alarm - 1: each for each in reply.alarms if 1 <= each.alarm <= len(alarms)}
        return Assessment(
            quoting.found_in(reply.promises_no_change, description, LEAST_WORDS),
            {
                each.difference - 1: _reading(each, description)
                for each in reply.differences
                if 1 <= each.difference <= len(differences)
            },
            {
                number: RuledOut(_line(each.argument, LONGEST_ARGUMENT), quotation)
                for number, each in excuses.items()
                if each.argument.strip() and (quotation := quoting.quoted(each.quote, "", alarms[number].comments))
            },
            frozenset(number for number, each in excuses.items() if each.misuse and alarms[number].is_models),
        )
    return Assessment()


def _reading(entry: replies.Reading, description: str) -> Reading:
    quote = quoting.found_in(entry.quote, description, LEAST_WORDS) if entry.intended else ""
    return Reading(entry.intended, _line(entry.explanation, LONGEST_REASON), quote)


def _line(text: str, longest: int) -> str:
    line = " ".join(text.split())
    return line if len(line) <= longest else f"{line[:longest]}..."
