"""A proved claim as a comment states it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from bot.c.ir import Origin
from bot.verify.results import Condition, Verdict

# Where a check holds: at its comment, at each return of a function, of each object of a type between calls, or after
# the calls that the fact lists.
Form = Literal["point", "contract", "invariant", "scenario"]


@dataclass(frozen=True)
class Fact:
    sentence: str
    predicate: str  # empty in a committed fact that has no `check:` line
    line: int  # a new fact goes just above this line; a committed one starts on it
    k: int | None = None  # None is all runs
    reduced: Mapping[str, int] = field(default_factory=dict)
    given: tuple[Condition, ...] = ()  # a comment keeps neither their lines nor their paths
    helpers: str = ""  # C functions that the predicate calls
    function: str = ""
    origin: Origin = "proposed"
    end_line: int = 0  # the last line of a committed fact's comment
    about_task: bool = False  # it backs one of the task's properties
    invariants: tuple[tuple[str, str], ...] = ()  # (function, predicate): loop invariants that its proof needs
    form: Form = "point"
    variables: str = ""  # of an invariant or a scenario: the C parameters that it is about, as in `ring *r`
    steps: str = ""  # of a scenario: C statements
    type_invariants: tuple[tuple[str, str], ...] = ()  # (variable, predicate): those that its proof needs
    mutants: int = 0  # of a new fact: how many altered versions of the code break it and no better fact

    @classmethod
    def of(cls, verdict: Verdict, sentence: str, helpers: str = "", about_task: bool = False) -> "Fact":
        if not verdict.is_fact:
            raise ValueError(f"a claim that is {verdict.status} is not a fact")
        return cls(
            sentence=sentence,
            predicate=verdict.predicate,
            line=verdict.line,
            k=verdict.k,
            reduced=verdict.reduced,
            given=verdict.given,
            helpers=helpers,
            function=verdict.function,
            origin=verdict.origin,
            about_task=about_task,
        )

    @property
    def key(self) -> str:
        """The `Insertion.key`, and so the `Verdict.key`, of a committed fact."""
        return f"fact:{self.line}"

    @property
    def tag(self) -> str:
        """What stands between the brackets: `k=5, cond, MAX_N=5`."""
        parts = [f"k={'all' if self.k is None else self.k}"]
        if self.given:
            parts.append("cond")
        parts += [f"{name}={value}" for name, value in sorted(self.reduced.items())]
        return ", ".join(parts)


@dataclass(frozen=True)
class Malformed:
    """A comment that sets out to be a fact or a waiver, and cannot be read as one."""

    line: int
    end_line: int
    problem: str
    waiver: bool = False  # a bad waiver only fails to waive; a bad fact fails the check


@dataclass(frozen=True)
class Waiver:
    """`// factbot: waive REASON`, on the line of a finding or just above it."""

    line: int
    reason: str
    covers: range  # the lines whose findings it waives


@dataclass(frozen=True)
class Committed:
    """What a file's comments say to factbot."""

    facts: tuple[Fact, ...] = ()
    malformed: tuple[Malformed, ...] = ()
    waivers: tuple[Waiver, ...] = ()

    def waiver_for(self, line: int) -> Waiver | None:
        return next((waiver for waiver in self.waivers if line in waiver.covers), None)


@dataclass(frozen=True)
class Suggestion:
    """Replaces the lines from `line` to `end_line`, both included. Only comments differ."""

    line: int
    end_line: int
    lines: tuple[str, ...]  # without line endings; none deletes
    facts: tuple[Fact, ...] = ()  # that it adds or updates
