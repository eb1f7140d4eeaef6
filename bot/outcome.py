"""The one report of a run, which `bot.report` renders and `bot.github` posts."""

from dataclasses import dataclass, field
from typing import Literal

from bot.cospec.usage import StageUsage
from bot.facts.changes import Change
from bot.facts.fact import Committed, Fact, Waiver
from bot.facts.standing import Standing
from bot.verify.results import Condition, Counterexample, Defect, FileResult, Verdict

ChangeStatus = Literal["same", "differs", "tested", "new", "removed", "unknown"]
MILD_KINDS = ("leak", "hang")  # of defect. They are no undefined behaviour, and may be meant


@dataclass(frozen=True)
class Fix:
    """Replaces the lines from `line` to `end_line`, both included. The fixed file was verified again."""

    line: int
    end_line: int
    lines: tuple[str, ...]  # without line endings; none deletes
    explanation: str  # the model's words


@dataclass(frozen=True)
class Finding:
    """A bug to tell the author about. A falsified proposal that is no finding was only a wrong guess."""

    cause: Verdict | Defect
    stated_property: str = ""  # for a proposal: what the description promises, and the input breaks
    waiver: Waiver | None = None
    fix: Fix | None = None
    quote: str = ""  # the author's own words that promise it
    quoted_from: str = ""  # "the description", or "the comment on `f`"

    @property
    def counterexample(self) -> Counterexample:
        return self.cause.counterexample or Counterexample()

    @property
    def fails(self) -> bool:
        """A leak or a hang is held only against a change, which a `Report` knows of."""
        is_mild = self.counterexample.needs or (isinstance(self.cause, Defect) and self.cause.kind in MILD_KINDS)
        return self.counterexample.confirmed and self.waiver is None and not is_mild


@dataclass(frozen=True)
class Property:
    """Something that should be true, in the model's words, and how far it was checked."""

    id: str  # P1, P2, ...
    text: str
    claims: tuple[Verdict, ...] = ()
    facts: tuple[Fact, ...] = ()  # those of its claims that were proved


@dataclass(frozen=True)
class Retraction:
    """A claim of the model's that was given up, or replaced by another."""

    kind: Literal["dropped", "weakened"]
    function: str
    predicate: str
    reason: str
    replacement: str = ""


@dataclass(frozen=True)
class Example:
    """An input and its output, quoted from a task, and what the program made of it."""

    stdin: str
    expected: str
    state: Literal["passed", "failed", "not-run"]
    actual: str = ""
    note: str = ""  # why it was not run, or what cut it short


@dataclass(frozen=True)
class FileOutcome:
    # Asserts, committed facts, the model's proposals, and those mined guesses that are in `facts`.
    result: FileResult
    text: str = ""  # that every line number refers to; empty if the file could not be read
    standard: str | None = None  # decides which kind of comment the file gets
    findings: tuple[Finding, ...] = ()  # in the order of the file; a broken committed fact is in `standings`
    facts: tuple[Fact, ...] = ()  # new and worth reading, best first
    committed: Committed = field(default_factory=Committed)
    standings: tuple[Standing, ...] = ()  # one for each committed fact
    changes: tuple[Change, ...] = ()  # to the committed facts, when there is a base version
    properties: tuple[Property, ...] = ()
    retractions: tuple[Retraction, ...] = ()

    @property
    def path(self) -> str:
        return self.result.path

    @property
    def failing_standings(self) -> tuple[Standing, ...]:
        """Committed facts that fail the check. One that merely timed out does so only if it is new or wider."""
        new = {change.head.line for change in self.changes if change.head and change.must_be_proved}
        return tuple(
            standing
            for standing in self.standings
            if standing.fails(standing.fact.line in new) and not self.committed.waiver_for(standing.fact.line)
        )

    @property
    def fails(self) -> bool:
        return (
            any(finding.fails for finding in self.findings)
            or bool(self.failing_standings)
            or any(not comment.waiver for comment in self.committed.malformed)
        )


@dataclass(frozen=True)
class Generated:
    """A program written from a task. The outcome's one file describes it, line for line."""

    program: str  # with its FACT comments
    examples: tuple[Example, ...] = ()
    repairs: tuple[str, ...] = ()  # each bug that was found and fixed, in the model's words
    files: tuple[tuple[str, str], ...] = ()  # path and text of each that was written or edited; `program` is the first


@dataclass(frozen=True)
class Answer:
    """What came of one claim that a person asked about."""

    question: str
    verdicts: tuple[Verdict, ...]  # one for each place where it was checked, such as each `return`
    helpers: str = ""  # C functions that the predicates call

    @property
    def is_proved(self) -> bool:
        reached = [verdict for verdict in self.verdicts if verdict.status != "unreached"]
        return bool(reached) and all(verdict.is_fact for verdict in reached)

    @property
    def is_refuted(self) -> bool:
        return any(verdict.is_confirmed_failure for verdict in self.verdicts)


@dataclass(frozen=True)
class Place:
    path: str
    line: int
    function: str = ""


@dataclass(frozen=True)
class Opinion:
    """Whether the model takes a difference to be what the description asks for. It never fails the check."""

    intended: bool
    reason: str = ""  # the model's words
    quote: str = ""  # the description's own words that ask for it


@dataclass(frozen=True)
class Difference:
    """One run that was replayed on both versions of the code, and gave different results."""

    test: str  # a few lines of C, or a program's input
    before: str
    after: str
    command: str | None = None  # run in the project's root, it prints the result
    subject: str = ""  # what gave the result, such as `first_repeat((int[]){4, 4}, 2)`
    fixed: bool = False  # `before` names a defect of the base, which is gone
    language: Literal["c", "sh", "text"] = "c"
    claim: str = ""  # the model's sentence, when `subject` is a claim of its own, and was "true" or "false"
    opinion: Opinion | None = None


@dataclass(frozen=True)
class FunctionChange:
    """What a change does to one function. docs/reviews.md says what each status promises."""

    path: str
    function: str
    line: int  # of its name; in the base version if it was removed
    status: ChangeStatus
    k: int | None = None  # with `given`, the scope of `same`; None is all runs
    given: tuple[Condition, ...] = ()
    runs: int = 0  # that executed its changed lines
    reason: str | None = None  # why it is `unknown`, and what to do about it
    example: Difference | None = None
    changed_lines: tuple[int, ...] = ()
    unreached_lines: tuple[int, ...] = ()  # changed lines that no run executed
    related: tuple[str, ...] = ()  # the functions that lead to it, and those that it leads to
    origin: Place | None = None  # when its own lines are as they were: the edited macro, type or table that it uses
    further: tuple[Difference, ...] = ()  # more examples, from the model's claims and scenarios

    @property
    def examples(self) -> tuple[Difference, ...]:
        return (self.example, *self.further) if self.example else self.further


@dataclass(frozen=True)
class RunFinding:
    """A fault that showed in a run: of a scenario, of a program, or of one of the project's own tests."""

    rule: str  # a kind of defect, or "assertion", "fact", "promise", "crash" or "test"
    at: Place  # where it showed
    example: Counterexample
    message: str = ""  # what the sanitizer or the test said; for an assertion or a fact, its predicate
    # A warning is a fault that takes an argument which callers may never give. The base has an older one too.
    alarm: Literal["fails", "warning", "older"] = "fails"
    cause: Place | None = None  # the changed line that brings it about
    source: str = ""  # the text of the line at `at`
    waiver: Waiver | None = None
    quote: str = ""  # the author's own words: what they promise or, for a warning, rule out
    quoted_from: str = ""  # "the description", or "the comment on `f`"

    @property
    def fails(self) -> bool:
        return self.alarm == "fails" and self.example.confirmed and self.waiver is None


@dataclass(frozen=True)
class ProjectTest:
    """One of the project's own test programs or examples, run on both versions."""

    path: str
    state: Literal["passes", "broken", "fails on both", "not run"]
    reason: str = ""  # why it was not run; for a generated test that is broken, its output


@dataclass(frozen=True)
class Effort:
    """Of the search for scenarios."""

    runs: int = 0
    seconds: float = 0.0  # of CPU


@dataclass(frozen=True)
class Unchecked:
    """Changed code that was not looked at, through no fault of the change."""

    path: str
    reason: str  # whole sentences: the cause, and what would settle it
    lines: tuple[int, ...] = ()  # none is the whole file
    output: str = ""  # the compiler's


@dataclass(frozen=True)
class Outcome:
    files: tuple[FileOutcome, ...] = ()
    model: str | None = None  # its name, when one was to be used
    model_problems: tuple[str, ...] = ()  # whole sentences: it was down, out of credit, refused, was cut off
    usage: tuple[StageUsage, ...] = ()
    generated: Generated | None = None
    answer: Answer | None = None
    changes: tuple[FunctionChange, ...] = ()  # of a review, in the order of the files
    run_findings: tuple[RunFinding, ...] = ()
    tests: tuple[ProjectTest, ...] = ()
    unchecked: tuple[Unchecked, ...] = ()
    scenarios: Effort = Effort()
    problems: tuple[str, ...] = ()  # whole sentences: a step that failed, through a fault of factbot's own
    promised_same: str = ""  # the description's own words, where it promises no change of behaviour

    @property
    def tokens(self) -> int:
        """Paid for in this run: cached replies count for nothing."""
        return sum(stage.tokens for stage in self.usage)

    @property
    def failed_files(self) -> list[FileOutcome]:
        """Those with an error, unless it is no fault of the change under review."""
        excused = {each.path for each in self.unchecked if not each.lines}
        return [file for file in self.files if file.result.error is not None and file.path not in excused]

    @property
    def exit_status(self) -> int:
        """1 something is wrong with the code, 3 factbot could not do its job, 2 bad input, 0 otherwise."""
        examples = self.generated.examples if self.generated else ()
        if any(file.fails for file in self.files) or any(example.state == "failed" for example in examples):
            return 1
        if self.generated and any(test.state == "broken" for test in self.tests):
            return 1
        if any(finding.fails for finding in self.run_findings) or (self.answer and self.answer.is_refuted):
            return 1
        errors = [file.result for file in self.failed_files]
        if self.model_problems or self.problems or any(result.error_is_ours for result in errors):
            return 3
        if errors:
            return 2
        return 3 if self.answer and not self.answer.is_proved else 0
