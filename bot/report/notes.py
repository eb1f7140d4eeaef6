"""From an outcome to its notes."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from bot.config import Failure
from bot.facts import writing
from bot.facts.changes import Change
from bot.facts.fact import Malformed, Suggestion
from bot.facts.standing import Standing
from bot.outcome import MILD_KINDS, FileOutcome, Finding, FunctionChange, Outcome, Place, Unchecked
from bot.report import words
from bot.report.escaping import one_line, ticked
from bot.report.note import COUNTS_AS, MAX_TITLE, Fingerprints, Kind, Note, broken_promise, with_needs
from bot.report.run_notes import RunNotes
from bot.verify.results import Counterexample, Defect

__all__ = ["Note", "notes_of"]


def notes_of(outcome: Outcome, fail_on: Collection[str], base: Outcome | None = None) -> tuple[Note, ...]:
    """Most pressing first. Of the facts, each file's best comes before any file's second best."""
    known = {(note.fingerprint, note.counts_as) for note in _problems(base or Outcome()) if not note.waiver}
    proved = []
    for note in _problems(outcome):
        # A fact that the change adds, widens or weakens is the author's own, whatever the base said.
        inherited = (note.fingerprint, note.counts_as) in known and not _is_authors(note, outcome)
        proved.append(replace(note, inherited=inherited, cause=None if inherited else _cause(note, outcome.changes)))
    notes = _merged(proved, RunNotes().notes(outcome.run_findings))
    if base is None:
        notes = [
            replace(note, counts_as=None, is_mild=True) if note.counts_as in MILD_KINDS else note for note in notes
        ]
    notes += map(_unchecked, outcome.unchecked)
    notes = [replace(note, fails=note.counts_as in fail_on and not note.is_excused) for note in notes]
    notes.sort(key=lambda note: ("error", "warning", "notice").index(note.level))
    offers = [(rank, note) for file in outcome.files for rank, note in enumerate(_Writer(file).offers())]
    offers.sort(key=lambda offer: (all(fact.origin == "assert" for fact in offer[1].facts), offer[0]))
    return _with_overlaps([*notes, *(note for _, note in offers)])


def _merged(proved: Sequence[Note], seen: Iterable[Note]) -> list[Note]:
    """A fault that both a run and a checker found is told once.

    A run shows best how callers get there and whose fault it is, and a checker's note may hold a suggestion.
    """
    notes = list(proved)
    places = {(note.path, note.line, note.rule): index for index, note in enumerate(notes)}
    for note in seen:
        index = places.get((note.path, note.line, note.rule))
        if index is None:
            notes.append(note)
        elif notes[index].is_bug and (note.kind == "broken-fact" or (note.kind == "failure" and note.is_mild)):
            # The checker knows which assertions are preconditions, which a run can only guess.
            notes[index] = replace(notes[index], cause=note.cause)
        elif note.is_bug and not note.inherited and notes[index].example and not notes[index].inherited:
            twin = notes[index]
            notes[index] = replace(note, fingerprints=twin.fingerprints, column=twin.column, suggestion=twin.suggestion)
        elif note.is_bug or not notes[index].is_bug or (notes[index].example or Counterexample()).test:
            notes[index] = replace(note, fingerprints=notes[index].fingerprints)
    return notes


def _cause(note: Note, changes: Sequence[FunctionChange]) -> Place | None:
    """The nearest changed line on the way to a fault: in its own function, or else in a caller or a callee."""
    if note.example is None:
        return None
    own = [each for each in changes if (each.path, each.function) == (note.path, note.function)]
    near = sorted((each for each in changes if note.function in each.related), key=lambda each: each.path != note.path)
    change = next((each for each in (*own, *near) if each.status not in ("same", "removed")), None)
    if change is None or not change.changed_lines:
        return None
    if change.origin:
        return replace(change.origin, function=change.function)
    above = [line for line in change.changed_lines if change in own and line <= note.line]
    return Place(change.path, max(above, default=change.changed_lines[0]), change.function)


def _unchecked(code: Unchecked) -> Note:
    first, last = min(code.lines, default=1), max(code.lines, default=1)
    prints = (Fingerprints().of(code.path, "unchecked", code.reason),)
    title = "Changed code was not checked"
    return Note("unchecked", "unchecked", code.path, first, last, title, prints, code.reason, counts_as="unchecked")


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
    """Makes one file's notes."""

    def __init__(self, file: FileOutcome) -> None:
        self._file = file
        self._lines = file.text.split("\n")
        self._fingerprint = Fingerprints().of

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
            note = replace(note, detail=broken_promise(finding, f"here {ticked(cause.predicate)} is false"))
        else:
            title = f"Assertion {ticked(one_line(cause.predicate, 120))} {fails} in `{cause.function}`"
            note = self._note("failure", "assertion", cause.line, title, cause.function, cause.predicate)
            note = replace(note, suggestion=writing.note_failure(file.text, cause, file.standard))
        counts_as = COUNTS_AS.get(cause.kind, "defect") if isinstance(cause, Defect) else "assertion"
        return replace(
            note,
            column=cause.column if cause.column > 1 else note.column,
            function=cause.function,
            example=example,
            detail=with_needs(note.detail, example),
            counts_as=counts_as if example.confirmed and not example.needs else None,
            is_mild=bool(example.confirmed and example.needs),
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
