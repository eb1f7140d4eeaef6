"""What there is to say about particular lines: one type for comments, annotations, SARIF and the terminal."""

import hashlib
from collections import Counter
from dataclasses import dataclass
from typing import Literal

from bot.config import Failure
from bot.facts.fact import Fact, Suggestion, Waiver
from bot.outcome import Finding, Place, RunFinding
from bot.report import words
from bot.report.escaping import one_line
from bot.verify.results import Counterexample

MAX_TITLE = 200

Kind = Literal["failure", "defect", "broken-fact", "weakened", "bad-waiver", "fix", "fact", "test", "unchecked"]
Level = Literal["error", "warning", "notice"]
BUGS: tuple[Failure, ...] = ("assertion", "defect", "leak", "hang", "test")

DEFECT_TITLES: dict[str, str] = {**{str(kind): name for kind, name in words.DEFECTS.items()}, "crash": "Crash"}
_NAMES = {
    **{rule: name.lower() for rule, name in DEFECT_TITLES.items()},
    "assertion": "a failing assertion",
    "stated-property": "a broken property",
    "broken-fact": "a broken fact",
    "test": "a failing test",
}
COUNTS_AS: dict[str, Failure] = {
    "leak": "leak",
    "hang": "hang",
    "test": "test",
    "assertion": "assertion",
    "stated-property": "assertion",
}


@dataclass(frozen=True)
class Note:
    kind: Kind
    rule: str  # finer than the kind: which defect, for one
    path: str
    line: int  # with `end_line`, what the suggestion replaces
    end_line: int
    title: str
    fingerprints: tuple[str, ...]  # one for each thing that it says; they outlast moved lines
    detail: str = ""  # follows the title and a colon
    column: int = 1
    function: str = ""
    source: str = ""  # the line itself
    example: Counterexample | None = None
    facts: tuple[Fact, ...] = ()  # that it offers, or is about
    suggestion: Suggestion | None = None
    overlaps: bool = False  # another note's suggestion has these lines, and only one can be applied
    counts_as: Failure | None = None  # what `fail_on` calls it; None never fails
    fails: bool = False
    inherited: bool = False  # the base branch has it too
    waiver: Waiver | None = None
    cause: Place | None = None  # the changed line that brings it about, where its comment goes
    is_mild: bool = False  # it was reproduced, but takes an unusual argument, or may be meant
    is_documented: bool = False  # the author has already said that callers must not do that

    @property
    def is_bug(self) -> bool:
        """Reproduced, and of a kind that can fail a check."""
        return self.counts_as in (*BUGS, "fact") and self.example is not None

    @property
    def blamed(self) -> tuple[str, str]:
        """The path and name of the function to mend."""
        return (self.cause.path, self.cause.function) if self.cause else (self.path, self.function)

    @property
    def what(self) -> str:
        """Its kind in a few words, none of them the user's."""
        return _NAMES.get(self.rule, "a fault")

    @property
    def fingerprint(self) -> str:
        return self.fingerprints[0]

    @property
    def is_problem(self) -> bool:
        return self.kind not in ("fix", "fact")

    @property
    def is_excused(self) -> bool:
        return self.inherited or self.waiver is not None

    @property
    def wants_comment(self) -> bool:
        return not self.is_excused and self.kind not in ("weakened", "unchecked")

    @property
    def level(self) -> Level:
        return "error" if self.fails else "warning" if self.is_problem and not self.is_excused else "notice"

    @property
    def message(self) -> str:
        """All of it as plain text, on several lines."""
        lines = [words.sentence(f"{self.title}: {self.detail}" if self.detail else self.title)]
        if self.example and self.kind != "test":
            lines += [f"{label}: {value}" for label, value in words.inputs(self.example)]
        if self.cause and (self.cause.path, self.cause.line) != (self.path, self.line):
            lines.append(f"It comes from the change at {self.cause.path}:{self.cause.line}.")
        if self.kind == "fact":
            lines += [f"[{fact.tag}] {fact.sentence}" for fact in self.facts]
        if self.inherited:
            lines.append("The base branch has this too.")
        if self.waiver:
            lines.append(f"Waived: {self.waiver.reason}")
        return "\n".join(one_line(line) for line in lines if line)


class Fingerprints:
    """Keeps those of lookalikes apart."""

    def __init__(self) -> None:
        self._seen: Counter[str] = Counter()

    def of(self, path: str, *parts: str) -> str:
        identity = "\0".join([path, *("".join(part.split()) for part in parts)])
        self._seen[identity] += 1
        return hashlib.sha256(f"{identity}\0{self._seen[identity]}".encode(errors="replace")).hexdigest()[:24]


def broken_promise(finding: Finding | RunFinding, failure: str) -> str:
    """Only the author's own words stand in quotation marks."""
    if finding.quote:
        reading = "the check is the model's reading of those words"
        return f'{finding.quoted_from} says "{finding.quote}", but {failure} ({reading})'
    if isinstance(finding, Finding) and finding.stated_property:
        drawn = words.sentence(f"the model drew this property from the task: {finding.stated_property}")
        return f"{drawn} {words.opening(failure)}"
    return failure


def with_needs(detail: str, example: Counterexample) -> str:
    return f"{words.sentence(detail)} It happens only when {example.needs}".lstrip() if example.needs else detail
