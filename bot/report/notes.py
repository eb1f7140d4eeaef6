"""What there is to say about particular lines: one type for comments, annotations, SARIF and the terminal."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from bot.config import Failure
from bot.facts import writing
from bot.facts.changes import Change
from bot.facts.fact import Fact, Malformed, Suggestion, Waiver
from bot.facts.standing import Standing
from bot.outcome import FileOutcome, Finding, Outcome
from bot.report import words
from bot.report.escaping import one_line, ticked
from bot.verify.results import Counterexample, Defect

MAX_TITLE = 200

Kind = Literal["failure", "defect", "broken-fact", "weakened", "bad-waiver", "fix", "fact"]
Level = Literal["error", "warning", "notice"]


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
        return not self.is_excused and self.kind != "weakened"

    @property
    def level(self) -> Level:
        return "error" if self.fails else "warning" if self.is_problem and not self.is_excused else "notice"

    @property
    def message(self) -> str:
        """All of it as plain text, on several lines."""
        lines = [words.sentence(f"{self.title}: {self.detail}" if self.detail else self.title)]
        if self.example:
            lines += [f"{label}: {value}" for label, value in words.inputs(self.example)]
        if self.kind == "fact":
            lines += [f"[{fact.tag}] {fact.sentence}" for fact in self.facts]
        if self.inherited:
            lines.append("The base branch has this too.")
        if self.waiver:
            lines.append(f"Waived: {self.waiver.reason}")
        return "\n".join(one_line(line) for line in lines if line)


def notes_of(outcome: Outcome, fail_on: Collection[str], base: Outcome | None = None) -> tuple[Note, ...]:
    """Most pressing first. Of the facts, each file's best comes before any file's second best."""
    known = {(note.fingerprint, note.counts_as) for note in _problems(base or Outcome()) if not note.waiver}
    notes = []
    for note in _problems(outcome):
        # A fact that the change adds, widens or weakens is the author's own, whatever the base said.
        inherited = (note.fingerprint, note.counts_as) in known and not _is_authors(note, outcome)
        note = replace(note, inherited=inherited)
        notes.append(replace(note, fails=note.counts_as in fail_on and not note.is_excused))
    notes.sort(key=lambda note: ("error", "warning", "notice").index(note.level))
    offers = [(rank, note) for file in outcome.files for rank, note in enumerate(_Writer(file).offers())]
    offers.sort(key=lambda offer: (all(fact.origin == "assert" for fact in offer[1].facts), offer[0]))
    return _with_overlaps([*notes, *(note for _, note in offers)])


def _is_authors(note: Note, outcome: Outcome) -> bool:
    changes = (change for file in outcome.files if file.path == note.path for change in file.changes)
    return any(change.head in note.facts and change.must_be_proved for change in changes)


def _problems(outcome: Outcome) -> list[Note]:
    """A defect that several files lead to is told once, by the file that holds it if that is one of them."""
    found = [(file.path, note) for file in outcome.files for note in _Writer(file).problems()]
    told = {(note.path, note.line, note.counts_as, note.rule) for path, note in found if note.path == path}
    notes = []
    for path, note in found:
        place = (note.path, note.line, note.counts_as, note.rule)
        if note.path == path or place not in told:
            told.add(place)
            notes.append(note)
    return notes


def _with_overlaps(notes: list[Note]) -> tuple[Note, ...]:
    taken: set[tuple[str, int]] = set()
    for index, note in sorted(enumerate(notes), key=lambda entry: entry[1].kind != "fix"):
        if note.suggestion and note.wants_comment:
            lines = {(note.path, line) for line in range(note.line, note.end_line + 1)}
            if lines & taken:
                notes[index] = replace(note, overlaps=True)
            else:
                taken |= lines
    return tuple(notes)


class _Writer:
    """Makes one file's notes, and keeps the fingerprints of lookalikes apart."""

    def __init__(self, file: FileOutcome) -> None:
        self._file = file
        self._lines = file.text.split("\n")
        self._seen: Counter[str] = Counter()

    def problems(self) -> Iterator[Note]:
        file = self._file
        for finding in file.findings:
            bug = self._bug(finding)
            yield bug
            if finding.fix and not finding.waiver:
                fix = finding.fix
                note = self._note("fix", "fix", fix.line, f"A fix for line {bug.line}", bug.fingerprint)
                suggestion = Suggestion(fix.line, fix.end_line, fix.lines)
                yield replace(note, end_line=fix.end_line, detail=fix.explanation, suggestion=suggestion)
        failing = file.failing_standings
        yield from (self._broken(standing, standing in failing) for standing in file.standings if not standing.holds)
        yield from map(self._malformed, file.committed.malformed)
        yield from (self._weakened(change) for change in file.changes if change.kind in ("weakened", "deleted"))

    def offers(self) -> Iterator[Note]:
        file = self._file
        in_order = sorted(file.facts, key=lambda fact: fact.line)
        prints = {id(fact): self._fingerprint(file.path, "fact", fact.function, fact.predicate) for fact in in_order}
        for suggestion in writing.suggest(file.text, file.facts, file.standard) if file.facts else ():
            facts = suggestion.facts
            yield Note(
                "fact",
                "fact",
                file.path,
                suggestion.line,
                suggestion.end_line,
                title="A proved fact" if len(facts) == 1 else f"{len(facts)} proved facts",
                fingerprints=tuple(prints[id(fact)] for fact in facts),
                function=facts[0].function,
                facts=facts,
                suggestion=suggestion,
            )

    def _bug(self, finding: Finding) -> Note:
        file, cause, example = self._file, finding.cause, finding.counterexample
        fails = "fails" if example.confirmed else "may fail"
        if isinstance(cause, Defect):
            name = words.DEFECTS[cause.kind]
            title = f"{name if example.confirmed else 'Possible ' + name.lower()} in `{cause.function}`"
            path = cause.path or file.path
            said = self._source(cause.line) if path == file.path else ""
            note = self._note("defect", cause.kind, cause.line, title, cause.function, said, path=path)
            note = replace(note, detail=cause.message)
        elif cause.origin == "proposed":
            title = f"`{cause.function}` {'breaks' if example.confirmed else 'may break'} a stated property"
            note = self._note("failure", "stated-property", cause.line, title, cause.function, cause.predicate)
            stated = f'the promise is "{finding.stated_property}", but ' if finding.stated_property else ""
            note = replace(note, detail=f"{stated}here {ticked(cause.predicate)} is false")
        else:
            title = f"Assertion {ticked(one_line(cause.predicate, 120))} {fails} in `{cause.function}`"
            note = self._note("failure", "assertion", cause.line, title, cause.function, cause.predicate)
            note = replace(note, suggestion=writing.note_failure(file.text, cause, file.standard))
        counts_as: Failure = "defect" if isinstance(cause, Defect) else "assertion"
        return replace(
            note,
            column=cause.column if cause.column > 1 else note.column,
            function=cause.function,
            example=example,
            counts_as=counts_as if example.confirmed else None,
            waiver=finding.waiver,
        )

    def _broken(self, standing: Standing, failing: bool) -> Note:
        file, fact, verdict = self._file, standing.fact, standing.verdict
        waiver = file.committed.waiver_for(fact.line)
        is_wrong = failing or standing.fails(new=False)
        title = "A committed fact " + ("does not hold" if standing.fails(new=False) else "was not proved as tagged")
        function = verdict.function if verdict else fact.function
        note = self._note("broken-fact", "broken-fact", fact.line, title, function, fact.predicate or fact.sentence)
        return replace(
            note,
            end_line=max(fact.line, fact.end_line),
            detail=f"it {standing.message}",
            function=function,
            example=verdict.counterexample if verdict else None,
            facts=(fact,),
            suggestion=writing.mend(file.text, standing, file.standard),
            counts_as="fact" if is_wrong else "timeout",
            waiver=waiver,
        )

    def _malformed(self, comment: Malformed) -> Note:
        kind: Kind = "bad-waiver" if comment.waiver else "broken-fact"
        title = "This waiver waives nothing" if comment.waiver else "A FACT comment cannot be read"
        note = self._note(kind, kind, comment.line, title, self._source(comment.line))
        counts_as: Failure | None = None if comment.waiver else "fact"
        return replace(note, end_line=comment.end_line, detail=comment.problem, counts_as=counts_as)

    def _weakened(self, change: Change) -> Note:
        fact = change.base
        assert fact is not None
        line = change.head.line if change.head else min(fact.line, max(len(self._lines) - 1, 1))
        note = self._note("weakened", "weakened", line, f"A fact was {change.kind}", fact.function, fact.predicate)
        waiver = self._file.committed.waiver_for(line) if change.head else None
        said = f'it said "{fact.sentence}"'
        detail = f"{said} ({change.detail})" if change.detail else said
        return replace(note, detail=detail, source="", facts=(fact,), counts_as="weakened", waiver=waiver)

    def _note(self, kind: Kind, rule: str, line: int, title: str, *identity: str, path: str = "") -> Note:
        path = path or self._file.path
        source = self._source(line) if path == self._file.path else ""
        column = len(source) - len(source.lstrip()) + 1
        prints = (self._fingerprint(path, rule, *identity),)
        return Note(kind, rule, path, line, line, one_line(title, MAX_TITLE), prints, column=column, source=source)

    def _source(self, line: int) -> str:
        return self._lines[line - 1] if 0 < line <= len(self._lines) else ""

    def _fingerprint(self, path: str, *parts: str) -> str:
        identity = "\0".join([path, *("".join(part.split()) for part in parts)])
        self._seen[identity] += 1
        return hashlib.sha256(f"{identity}\0{self._seen[identity]}".encode(errors="replace")).hexdigest()[:24]
