"""Results that pass from a fork's workflow, which has no secrets, to the workflow that posts them.

The fork can put anything in the file. So it holds no Markdown and no code to suggest: the text of each file is taken
from git again, and the review is written afresh from verdicts that fit it. Every other field of the evidence passes
as it is, whatever its name, so that the review says what the check saw.
"""

import json
from collections.abc import Mapping, Set
from dataclasses import replace
from enum import Enum
from pathlib import Path, PurePath
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from bot.c.syntax.tokens import token_stream
from bot.errors import InputError
from bot.facts import reading
from bot.facts.changes import compare
from bot.facts.fact import Committed, Waiver
from bot.outcome import FileOutcome, Outcome, Place, RunFinding
from bot.report.report import Report
from bot.review.analysis import Evidence
from bot.review.git.diff import Diff
from bot.review.selection import C_SUFFIXES

FILE_NAME = "review.json"
MAX_BYTES = 16 * 1024 * 1024
MAX_REMARKS = 30
PROVENANCE = (
    "These results come from the fork's own workflow run, which its author controls. "
    "A fact that you accept is proved again after the merge."
)


class Artifact(BaseModel):
    model_config = ConfigDict(arbitrary_types_allowed=True, extra="forbid", frozen=True)

    version: Literal[1] = 1
    number: int
    head: str
    files: tuple[FileOutcome, ...]
    base_files: tuple[FileOutcome, ...]
    remarks: tuple[str, ...]
    rest: Evidence = Evidence(Outcome(), Outcome())  # without its files and remarks
    base_branch: str | None = None
    exit_status: int | None = None  # of the check

    def evidence(self, diff: Diff) -> Evidence:
        files = tuple(_restored(file, diff, old=False) for file in self.files)
        base = tuple(_restored(file, diff, old=True) for file in self.base_files)
        outcome = _bare(self.rest.outcome)
        if any(change.path not in diff.after and change.path not in diff.before for change in outcome.changes):
            raise InputError("the artifact names a file that is not in the pull request")
        findings = tuple(_restored_run(finding, diff) for finding in outcome.run_findings)
        return replace(
            self.rest,
            outcome=replace(outcome, files=files, run_findings=findings),
            base=replace(_bare(self.rest.base), files=base),
            remarks=(PROVENANCE, *self.remarks[:MAX_REMARKS]),
        )


def write(
    path: Path,
    number: int,
    head: str,
    evidence: Evidence,
    *,
    base_branch: str | None = None,
    exit_status: int | None = None,
) -> None:
    files, base_files = (tuple(map(_stripped, each.files)) for each in (evidence.outcome, evidence.base))
    artifact = Artifact(
        number=number,
        head=head,
        files=files,
        base_files=base_files,
        remarks=evidence.remarks,
        rest=replace(evidence, outcome=_bare(evidence.outcome), base=_bare(evidence.base), remarks=()),
        base_branch=base_branch,
        exit_status=exit_status,
    )
    path.write_text(json.dumps(artifact.model_dump(), default=_as_json))


def read(path: Path) -> Artifact:
    if path.is_symlink() or not path.is_file() or path.stat().st_size > MAX_BYTES:
        raise InputError(f"the artifact is not a regular file of at most {MAX_BYTES:,} bytes")
    try:
        return Artifact.model_validate(json.loads(path.read_bytes()))
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"the artifact is malformed at {'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    except (ValueError, RecursionError):
        raise InputError("the artifact is not JSON") from None


def ensure_only_comments(report: Report, diff: Diff) -> None:
    """The last guard: whichever field a suggestion came from, accepting it must leave the code as it is."""
    for note in report.notes:
        if (suggestion := note.suggestion) and (document := diff.document(note.path)):
            lines = document.text.split("\n")
            lines[suggestion.line - 1 : suggestion.end_line] = suggestion.lines
            if token_stream("\n".join(lines)) != token_stream(document.text):
                raise InputError("the artifact would suggest a change to the code")


def _as_json(value: object) -> object:
    """What pydantic leaves as it is. Its own JSON would refuse a file name that is not UTF-8."""
    match value:
        case Mapping():
            return dict(value)
        case Set():
            return list(value)
        case Enum():
            return value.value
        case PurePath():
            return str(value)
    raise TypeError(f"an artifact cannot hold a {type(value).__name__}")


def _bare(outcome: Outcome) -> Outcome:
    findings = tuple(replace(finding, source="", waiver=None) for finding in outcome.run_findings)
    return replace(outcome, files=(), generated=None, answer=None, run_findings=findings)


def _stripped(file: FileOutcome) -> FileOutcome:
    findings = tuple(replace(finding, waiver=None, fix=None) for finding in file.findings)
    return replace(file, text="", findings=findings, committed=Committed(), changes=())


def _restored_run(finding: RunFinding, diff: Diff) -> RunFinding:
    """It may have shown in a file that git does not hold, such as a submodule's."""
    source, waiver = _read_at(finding.at, diff)
    if finding.cause and not waiver:
        _, waiver = _read_at(finding.cause, diff)
    return replace(finding, source=source, waiver=waiver)


def _read_at(place: Place, diff: Diff) -> tuple[str, Waiver | None]:
    document = diff.document(place.path)
    if document is None or not 0 < place.line <= len(document.lines):
        return "", None
    return document.lines[place.line - 1], reading.read(document.text).waiver_for(place.line)


def _restored(file: FileOutcome, diff: Diff, *, old: bool) -> FileOutcome:
    old_path = diff.old_path(file.path)
    if not (file.path.endswith(C_SUFFIXES) and diff.has_file(file.path)) or (old and old_path is None):
        raise InputError("the artifact names a file that is not a C file of the pull request")
    before = diff.document(old_path, old=True) if old_path else None
    document = before if old else diff.document(file.path)
    if document is None or file.result.error is not None:
        return FileOutcome(replace(file.result, error=file.result.error or "the file cannot be read"))
    lines, committed = range(1, len(document.lines) + 1), reading.read(document.text)
    facts = {fact.line: fact for fact in committed.facts}
    causes = [finding.cause for finding in file.findings]
    elsewhere = [cause for cause in causes if getattr(cause, "path", "") not in ("", file.path)]
    places = [*(cause.line for cause in causes if cause not in elsewhere), *(fact.line for fact in file.facts)]
    if any(line not in lines for line in places) or any(each.fact.line not in facts for each in file.standings):
        raise InputError("the artifact names a line that does not fit the pull request")
    findings = (
        replace(each, fix=None, waiver=None if each.cause in elsewhere else committed.waiver_for(each.cause.line))
        for each in file.findings
    )
    return replace(
        file,
        text=document.text,
        findings=tuple(findings),
        committed=committed,
        standings=tuple(replace(standing, fact=facts[standing.fact.line]) for standing in file.standings),
        changes=() if old else compare(before.text if before else "", document.text),
    )
