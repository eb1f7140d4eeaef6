"""What comes of comparing two versions of a function."""

from dataclasses import dataclass

from bot.verify.results import Condition

Arguments = tuple[int | float | bytes | None, ...]  # bytes are what a pointer points to; None is left open


@dataclass(frozen=True)
class Same:
    """On every input on which the base has no defect, the change has none, and does all that the base does."""

    unseen: frozenset[str] = frozenset()  # functions that were not read, and are taken to behave as before
    through_pointers: bool = False  # so are those that it calls through pointers
    given: tuple[Condition, ...] = ()  # those two in words, and what was assumed of the build


@dataclass(frozen=True)
class NotShown:
    """No proof. The `witness` may show a difference, but only a run of both versions can tell."""

    why: str
    witness: Arguments | None = None


class GiveUp(Exception):
    """This attempt at a proof cannot succeed. The argument says why, in words."""


class OutOfTime(Exception):
    pass
