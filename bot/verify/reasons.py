"""Why something was not decided. Code branches on a reason's `cause`; its words are only for people."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Cause = Literal[
    # Resources
    "time",
    "memory",
    "too-large",
    "too-deep",
    "too-hard",
    "checker-failed",
    # What factbot does not know exactly
    "unsupported",
    "unseen-caller",
    "unread-callers",
    "unseen-code",
    "unfinished-loop",
    "inexact",
    "disagreement",
    # Counterexamples that prove nothing
    "not-replayed",
    "passes-replay",
    "test-too-large",
    "test-did-not-run",
    "invented-state",
    "invented-arguments",
    "private",
    "earlier-failure",
    "short-runs",
    # Proofs that are worth nothing
    "no-witness",
    "vacuous",
    "many-conditions",
    "unplaced-condition",
    # Searches for defects
    "defect-found",
    "not-confirmed",
    "left-out",
    # Code that was not looked at
    "not-compiled",
    "unreadable",
    "rejected",
]

_WORDS: Mapping[Cause, str] = {
    "time": "the time ran out",
    "memory": "the checker ran out of memory",
    "too-large": "the code on the way here is too large to follow",
    "too-deep": "it is only reached after more rounds of a loop than could be checked",
    "too-hard": "no checker decided it in the time that one query gets",
    "checker-failed": "no checker gave an answer that could be trusted",
    "unsupported": "factbot cannot follow {detail}",
    "unseen-caller": "code that factbot cannot see may call this function",
    "unread-callers": "some of its callers were not read",
    "unseen-code": "factbot cannot see the defects of {detail}",
    "unfinished-loop": "it depends on a loop that could not be followed to its end",
    "inexact": "it depends on {detail}, which factbot does not know exactly",
    "disagreement": "factbot misreads this code, as the compiled program shows: {detail}",
    "not-replayed": "the checker found a counterexample",
    "passes-replay": "the checker found a counterexample, but the compiled program passes on that input",
    "test-too-large": "the checker's counterexample cannot be written as a small test",
    "test-did-not-run": "the checker found a counterexample, but its test did not run: {detail}",
    "invented-state": "the only failure found takes made-up contents of {detail}, which real code may never produce",
    "invented-arguments": "some arguments would cause one, though perhaps none that a real caller passes",
    "private": "it fails on made-up arguments, but no caller of this private function was shown to pass them",
    "earlier-failure": "it fails on an input that first breaks the assertion on line {line}",
    "short-runs": "it did not hold up on the shortest runs",
    "no-witness": "no real run was found that gets here",
    "vacuous": "every run that gets here has already gone wrong",
    "many-conditions": "it would hold only under too many conditions",
    "unplaced-condition": "a precondition that it lists could not be placed at the start of its function",
    "defect-found": "a defect was found",
    "not-confirmed": "the checker found one at {detail} that no real run has shown",
    "left-out": "{detail} could not be checked",
    "not-compiled": "it is not in code that was compiled",
    "unreadable": "{detail}",
    "rejected": "{detail}",
}


@dataclass(frozen=True)
class Reason:
    cause: Cause
    detail: str = ""  # the construct, header or message concerned; it may hold a user's own names
    line: int = 0  # of the file under review, for a cause that points at one
    setting: str = ""  # of factbot.toml, if one would settle it

    def __str__(self) -> str:
        """A clause that can follow "undecided:", "not checked:" or "not ruled out:"."""
        return _WORDS[self.cause].format(detail=self.detail, line=self.line)

    @property
    def more_time_may_help(self) -> bool:
        """Only then is a larger budget worth advising."""
        return self.cause == "time"

    @property
    def is_about_size(self) -> bool:
        """Whether a smaller program, or a smaller k, might be decided."""
        return self.cause in ("time", "memory", "too-large", "too-deep", "too-hard")


OUT_OF_TIME = Reason("time")
