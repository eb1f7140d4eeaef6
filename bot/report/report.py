"""An outcome, judged by a repository's settings."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Self

from bot.config import DEFAULT_FAIL_ON
from bot.outcome import FileOutcome, Outcome
from bot.report import words
from bot.report.notes import Note, notes_of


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


@dataclass(frozen=True)
class Report:
    outcome: Outcome
    notes: tuple[Note, ...]
    problems: tuple[str, ...] = ()  # what kept factbot from doing its job, the model's failures included
    remarks: tuple[str, ...] = ()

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
        return cls(outcome, notes_of(outcome, fail_on, base), (*outcome.model_problems, *problems), tuple(remarks))

    @property
    def exit_status(self) -> int:
        files = tuple(FileOutcome(file.result) for file in self.outcome.files)
        apart_from_notes = replace(self.outcome, files=files, model_problems=self.problems, run_findings=()).exit_status
        return 1 if any(note.fails for note in self.notes) else apart_from_notes

    @property
    def is_neutral(self) -> bool:
        """Nothing is wrong, but nothing that changed could be checked either."""
        outcome = self.outcome
        looked_at = any(change.status not in ("unknown", "removed") for change in outcome.changes)
        looked_at = looked_at or any(file.result.functions for file in outcome.files)
        return not self.exit_status and bool(outcome.unchecked) and not looked_at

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
            bugs=sum(note.counts_as in ("assertion", "defect") for note in open_ones),
            possible_bugs=sum(note.kind in ("failure", "defect") and not note.counts_as for note in open_ones),
            broken_facts=sum(note.counts_as == "fact" for note in open_ones),
            unproved_facts=sum(note.counts_as == "timeout" for note in open_ones),
            waived=sum(note.waiver is not None for note in problems),
            inherited=sum(note.inherited and note.waiver is None for note in problems),
        )

    @property
    def headline(self) -> str:
        """The worst news first. It holds no untrusted text."""
        counts, outcome = self.counts, self.outcome
        examples = outcome.generated.examples if outcome.generated else ()
        started = [file.result for file in outcome.files if file.result.functions]
        news = [
            (counts.bugs, "bug", ""),
            (counts.broken_facts, "broken fact", ""),
            (sum(example.state == "failed" for example in examples), "example", " failed"),
            (counts.possible_bugs, "possible bug", ""),
            (counts.unchecked_files, "file", " not checked"),
            (counts.unreached_files, "file", " not reached"),
            (sum(len(result.skipped) for result in started), "function", " not reached"),
            (sum(note.kind == "weakened" for note in self.notes), "fact", " weakened or deleted"),
            (counts.unproved_facts, "fact", " not proved again"),
            (counts.facts, "fact", " proved" + (f" ({counts.conditional} conditional)" if counts.conditional else "")),
            (counts.unknown, "claim", " undecided"),
            (counts.inherited, "older finding", ""),
            (counts.waived, "finding", " waived"),
        ]
        said = ", ".join(words.count(number, noun) + rest for number, noun, rest in news if number)
        if self.problems:
            return f"Incomplete: {said}" if said else "Could not finish"
        return said or ("No bugs found, and nothing proved" if outcome.files else "No C files to check")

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
        for file in self.outcome.files:
            if file.result.error is not None:
                paths.setdefault(file.result.error, []).append(file.path)
        return paths
