"""Results that pass from a fork's workflow, which has no secrets, to the workflow that posts them.

The fork can put anything in the file. So it holds no Markdown and no code to suggest: the text of each file is taken
from git again, and the review is written afresh from verdicts that fit it.
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from bot.errors import InputError
from bot.facts import reading
from bot.facts.changes import compare
from bot.facts.fact import Committed
from bot.outcome import FileOutcome, Finding, Outcome
from bot.review.analysis import Evidence
from bot.review.git.diff import Diff
from bot.review.selection import C_SUFFIXES

FILE_NAME = "review.json"
MAX_BYTES = 16 * 1024 * 1024
MAX_REMARKS = 10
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

    def evidence(self, diff: Diff) -> Evidence:
        files = tuple(_restored(file, diff, old=False) for file in self.files)
        base = tuple(_restored(file, diff, old=True) for file in self.base_files)
        return Evidence(Outcome(files), Outcome(base), (PROVENANCE, *self.remarks[:MAX_REMARKS]))


def write(path: Path, number: int, head: str, evidence: Evidence) -> None:
    files, base_files = (tuple(map(_stripped, each.files)) for each in (evidence.outcome, evidence.base))
    artifact = Artifact(number=number, head=head, files=files, base_files=base_files, remarks=evidence.remarks)
    path.write_text(json.dumps(artifact.model_dump(), default=dict))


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


def _stripped(file: FileOutcome) -> FileOutcome:
    findings = tuple(Finding(finding.cause) for finding in file.findings)
    return FileOutcome(file.result, "", file.standard, findings, file.facts, Committed(), file.standings)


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
    return FileOutcome(
        result=file.result,
        text=document.text,
        standard=file.standard,
        findings=tuple(Finding(c, waiver=None if c in elsewhere else committed.waiver_for(c.line)) for c in causes),
        facts=file.facts,
        committed=committed,
        standings=tuple(replace(standing, fact=facts[standing.fact.line]) for standing in file.standings),
        changes=() if old else compare(before.text if before else "", document.text),
    )
