"""An outcome, judged by a repository's settings."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from bot.config import DEFAULT_FAIL_ON
from bot.outcome import FileOutcome, Outcome, Property
from bot.report import changes, words
from bot.report.note import BUGS, Note
from bot.report.notes import notes_of
from bot.verify.results import Verdict

_OPEN = ("unknown", "precondition", "unreached")


@dataclass(frozen=True)
class Counts:
    files: int
    unchecked_files: int  # because of an error
    unreached_files: int  # because the budget ran out first
    claims: int
    facts: int  # claims that were proved, with conditions or without
    conditional: int
    unknown: int
    suggested: int  # new facts that are worth a comment
    bugs: int  # reproduced, and neither waived nor inherited
    possible_bugs: int
    broken_facts: int
    unproved_facts: int  # older ones, which were neither proved again nor shown wrong
    waived: int
    inherited: int
    warnings: int = 0  # reproduced faults that take an unusual argument, or may be meant


@dataclass(frozen=True)
class Report:
    outcome: Outcome
    notes: tuple[Note, ...]
    problems: tuple[str, ...] = ()  # what kept factbot from doing its job, the model's failures included
    remarks: tuple[str, ...] = ()
    is_review: bool = False  # of a change, which has a base

    @classmethod
    def of(
        cls,
        outcome: Outcome,
        fail_on: Collection[str] = DEFAULT_FAIL_ON,
        base: Outcome | None = None,
        problems: Iterable[str] = (),
        remarks: Iterable[str] = (),
    ) -> Self:
        """`base` is the outcome before the change, under the same paths: what it has too is shown, and never fails."""
        notes = notes_of(outcome, fail_on, base)
        problems = (*outcome.model_problems, *outcome.problems, *problems)
        return cls(outcome, notes, problems, tuple(remarks), is_review=base is not None)

    @property
    def exit_status(self) -> int:
        files = tuple(FileOutcome(file.result) for file in self.outcome.files)
        apart_from_notes = replace(self.outcome, files=files, model_problems=self.problems, run_findings=()).exit_status
        return 1 if any(note.fails for note in self.notes) else apart_from_notes

    @property
    def is_neutral(self) -> bool:
        """Nothing is wrong, but nothing that changed could be checked either."""
        return not self.exit_status and self._nothing_was_checked

    @property
    def _nothing_was_checked(self) -> bool:
        outcome = self.outcome
        was_run = any(change.runs or change.status in ("same", "differs") for change in outcome.changes)
        was_run = was_run or any(test.state == "passes" for test in outcome.tests)
        changed = {change.function for change in outcome.changes}
        was_read = any(changed.intersection(file.result.functions) for file in outcome.files)
        has_news = any(note.example for note in self.notes) or any(
            file.standings for file in outcome.files if file.result.functions
        )
        return bool(outcome.unchecked) and not (was_run or was_read or has_news)

    @cached_property
    def rows(self) -> list[changes.Row]:
        """One for each changed function."""
        return changes.rows(self.outcome, self.notes)

    def defect_search(self, file: FileOutcome) -> str:
        found = any(note.kind == "defect" and file.path in (note.path, note.blamed[0]) for note in self.notes)
        return words.defect_search(file, found)

    @property
    def counts(self) -> Counts:
        claims = [verdict for file in self.outcome.files for verdict in file.result.assertions]
        problems = [note for note in self.notes if note.is_problem]
        open_ones = [note for note in problems if not note.is_excused]
        return Counts(
            files=len(self.outcome.files),
            unchecked_files=sum(file.result.error is not None for file in self.outcome.files),
            unreached_files=sum(bool(file.result.skipped) and not file.result.functions for file in self.outcome.files),
            claims=len(claims),
            facts=sum(claim.is_fact for claim in claims),
            conditional=sum(claim.status == "conditional" for claim in claims),
            unknown=sum(claim.status == "unknown" for claim in claims),
            suggested=sum(len(note.facts) for note in self.notes if note.kind == "fact"),
            bugs=sum(note.counts_as in BUGS for note in open_ones),
            possible_bugs=sum(
                note.kind in ("failure", "defect") and not (note.counts_as or note.is_mild) for note in open_ones
            ),
            broken_facts=sum(note.counts_as == "fact" for note in open_ones),
            unproved_facts=sum(note.counts_as == "timeout" for note in open_ones),
            waived=sum(note.waiver is not None for note in problems),
            inherited=sum(note.inherited and note.waiver is None for note in problems),
            warnings=sum(note.is_mild for note in open_ones),
        )

    @property
    def headline(self) -> str:
        """The worst news first. Of untrusted text it holds only the names of functions."""
        said = words.opening(self._what_the_change_does() if self.is_review else self._tally())
        if self.problems:
            return f"Incomplete: {said}" if said else "Could not finish"
        if said or not self.outcome.files:
            return said or "No C files to check"
        if self.is_review:
            return "No function's code has changed" + (", apart from tests" if self.outcome.tests else "")
        return "No bugs found, and nothing proved"

    def _tally(self) -> str:
        counts, outcome = self.counts, self.outcome
        examples = outcome.generated.examples if outcome.generated else ()
        started = [file.result for file in outcome.files if file.result.functions]
        return _counted(
            (counts.bugs, "bug", ""),
            (counts.broken_facts, "broken fact", ""),
            (sum(example.state == "failed" for example in examples), "example", " failed"),
            (sum(test.state == "broken" for test in outcome.tests), "test", " failed"),
            (counts.possible_bugs, "possible bug", ""),
            (counts.warnings, "warning", ""),
            (counts.unchecked_files + sum(map(_is_compiled_out, outcome.files)), "file", " not checked"),
            (
                sum(bool(each.function) for file in outcome.files for each in file.result.unchecked),
                "function",
                " not checked",
            ),
            (counts.unreached_files, "file", " not reached"),
            (sum(len(result.skipped) for result in started), "function", " not reached"),
            (sum(note.kind == "weakened" for note in self.notes), "fact", " weakened or deleted"),
            (counts.unproved_facts, "fact", " not proved again"),
            (counts.facts, "fact", " proved" + (f" ({counts.conditional} conditional)" if counts.conditional else "")),
            (counts.unknown, "claim", " undecided"),
            (counts.inherited, "older finding", ""),
            (counts.waived, "finding", " waived"),
        )

    def _what_the_change_does(self) -> str:
        """What broke, or else what changed, and then what is not known."""
        counts, outcome = self.counts, self.outcome
        faults = [note for note in self.notes if note.counts_as in BUGS and not note.is_excused]
        bugs, tests = ([note for note in faults if (note.kind == "test") == wanted] for wanted in (False, True))
        broken = _counted(
            (len(bugs), "bug", _naming(" in ", bugs)),
            (
                len(tests) and sum(test.state == "broken" for test in outcome.tests),
                "test",
                " broken" + _naming(" by ", tests),
            ),
            (counts.broken_facts, "broken fact", ""),
            (len(outcome.failed_files), "file", " not checked"),
        )
        doubts = _counted(
            (counts.possible_bugs, "possible bug", ""),
            (counts.warnings, "warning", _naming(" in ", (note for note in self.notes if note.is_mild))),
            (sum(note.kind == "weakened" for note in self.notes), "fact", " weakened or deleted"),
            (counts.unproved_facts, "fact", " not proved again"),
        )
        if self._nothing_was_checked:
            return "; ".join(filter(None, (broken, "nothing that changed could be checked", doubts)))
        unknown = [row.change.function for row in self.rows if row.state == "unknown"]
        rest = _counted(
            (len({each.path for each in outcome.unchecked}), "file", " not fully checked"),
            (0 if broken else self._own_facts, "fact", " proved"),
        )
        not_compared = f"{changes.functions(unknown)} could not be compared" if unknown and not broken else ""
        return "; ".join(filter(None, (broken, doubts, *changes.what_changed(self.rows), not_compared, rest)))

    def claims_of(self, file: FileOutcome) -> list[Verdict]:
        """Those worth showing. In a review, an open assertion that the change did not write is no news."""
        changed = {line for change in self.outcome.changes if change.path == file.path for line in change.changed_lines}
        return [
            claim
            for claim in file.result.assertions
            if not self.is_review or claim.origin != "assert" or claim.line in changed or claim.status not in _OPEN
        ]

    @property
    def properties(self) -> list[tuple[str, Property]]:
        """Each with the path of its facts."""
        return [(file.path, stated) for file in self.outcome.files for stated in file.properties]

    @property
    def _own_facts(self) -> int:
        """The committed facts, and the claims of the files that changed."""
        changed = {change.path for change in self.outcome.changes}
        claims = ((file.path, claim) for file in self.outcome.files for claim in file.result.assertions)
        return sum(claim.is_fact and (path in changed or claim.origin != "assert") for path, claim in claims)

    @property
    def assumptions(self) -> list[str]:
        """About the build: whole sentences, each with what would settle it."""
        ran = {change.path for change in self.outcome.changes if change.runs or change.status == "same"}
        used = (file for file in self.outcome.files if file.result.functions or file.path in ran)
        made = (each for file in used for each in file.result.assumptions)
        return list(dict.fromkeys(map(words.assumption, made)))

    @property
    def claims_in_brief(self) -> str:
        """A sentence on the assertions and committed facts that held, if any were looked at."""
        files = self.outcome.files
        asserts = [each for file in files for each in self.claims_of(file) if each.origin == "assert"]
        said = _counted(
            (sum(standing.holds for file in files for standing in file.standings), "committed fact", " proved again"),
            (sum(each.is_fact for each in asserts), "assertion", " proved"),
            (sum(each.status == "unknown" for each in asserts), "assertion", " undecided"),
        )
        return words.sentence(said)

    @property
    def k_meaning(self) -> str:
        results = [file.result for file in self.outcome.files]
        bounds = [verdict.k for result in results for verdict in result.assertions if verdict.is_fact]
        bounds += [search.k for result in results if (search := result.defect_search).ruled_out and search.k]
        return words.k_meaning(bounds)

    @property
    def errors(self) -> dict[str, list[str]]:
        """Why files were not checked, each reason with its files."""
        paths: dict[str, list[str]] = {}
        for file in self.outcome.failed_files:
            paths.setdefault(file.result.error or "", []).append(file.path)
        return paths


def _is_compiled_out(file: FileOutcome) -> bool:
    result = file.result
    return not (result.functions or result.skipped) and any(not each.function for each in result.unchecked)


def _naming(preposition: str, bugs: Iterable[Note]) -> str:
    named = changes.functions(name for note in bugs if (name := note.blamed[1]))
    return preposition + named if named.startswith("`") else ""


def _counted(*news: tuple[int, str, str]) -> str:
    return ", ".join(words.count(number, noun) + rest for number, noun, rest in news if number)
