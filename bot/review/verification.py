"""Shares one budget among the edited files, the files that they affect, and the base branch's version of what fails."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bot import pipeline
from bot.c.project.includes import read_file
from bot.c.source import Source
from bot.config import Config
from bot.facts import reading
from bot.facts.changes import compare
from bot.outcome import FileOutcome, Outcome
from bot.review.context import AnalysisContext
from bot.review.git.diff import Diff
from bot.review.git.export import Folders
from bot.review.selection import Selection
from bot.verify.replay import base_version
from bot.verify.request import Options, Request
from bot.verify.results import Defect

# Of the whole budget, what must be left after the edited files, and after those they affect.
AFFECTED_SHARE = 0.25
BASE_SHARE = 0.15
CALLER_SHARE = 0.25  # of a file's budget, for one that has no facts and only uses what changed
_LEAST_SHARE = 0.02
_LEAST_SECONDS = 10


@dataclass
class Verification:
    diff: Diff
    description: str
    folders: Folders
    config: Config
    context: AnalysisContext
    options: Options
    _spent: float = 0.0

    def run(self, selection: Selection, propose: bool) -> tuple[Outcome, Outcome]:
        """The outcome of the change, and what the base branch has of its failures."""
        for_base = BASE_SHARE if self.diff.base else 0.0
        requests = [self._request(path, self.diff.patch(path).changed_lines) for path in selection.edited]
        outcome = self._check(requests, for_base + (AFFECTED_SHARE if selection.affected else 0.0), propose)
        requests = [self._request(path, selection.reached_lines.get(path)) for path in selection.affected]
        whole = self._check([each for each in requests if each.changed_lines is None], for_base)
        callers = self._check(
            [each for each in requests if each.changed_lines is not None], for_base, share=CALLER_SHARE
        )
        files = tuple(map(self._with_new_facts, outcome.files + whole.files + callers.files))
        return replace(outcome, files=files), self._on_base(files, selection)

    def _on_base(self, files: Sequence[FileOutcome], selection: Selection) -> Outcome:
        """Replays each failure first, and verifies the base only where that leaves a doubt."""
        started, precedents, suspects = time.monotonic(), list[FileOutcome](), dict[str, Request]()
        for file in files:
            found = self._replay(file, started + self.config.total_budget * BASE_SHARE - time.monotonic())
            if old := tuple(replace(each, waiver=None) for each in file.findings if each.cause in found.alike):
                precedents.append(FileOutcome(file.result, file.text, findings=old))
            # Some invented argument breaks most functions, so one that the base handled is the change's own.
            known = found.alike + [
                each for each in found.handled if isinstance(each, Defect) and each.counterexample.test
            ]
            doubtful = replace(file, findings=tuple(each for each in file.findings if each.cause not in known))
            if request := self._base_request(doubtful, selection):
                suspects[file.path] = request
        self._spent += time.monotonic() - started
        verified = zip(suspects, self._check(list(suspects.values()), 0.0).files, strict=True)
        return Outcome((*precedents, *(_as_precedent(file, path) for path, file in verified)))

    def _replay(self, file: FileOutcome, seconds: float) -> base_version.Precedents:
        request, causes = self._request(file.path, None), [finding.cause for finding in file.findings]
        paths = {cause.path for cause in causes if isinstance(cause, Defect) and cause.path}
        base = request.base
        # What the base waived is no precedent, and only verifying it tells which findings those are.
        if not (base and causes) or any(
            reading.read(read_file(base, path).text).waivers for path in {base.path, *paths}
        ):
            return base_version.Precedents()
        return base_version.replay(
            causes, request.source, base, replace(self.options, budget=min(seconds, self.options.budget))
        )

    def _check(self, requests: Sequence[Request], reserve: float, propose: bool = False, share: float = 1.0) -> Outcome:
        """Leaves `reserve` of the whole budget for later, and gives each file `share` of a file's budget."""
        if not requests:
            return Outcome()
        total, each = self.config.total_budget, self.options.budget
        seconds = max(total * (1 - reserve) - self._spent, total * (_LEAST_SHARE if reserve else BASE_SHARE))
        options = replace(self.options, total_budget=seconds, budget=max(each * share, min(each, _LEAST_SECONDS)))
        started = time.monotonic()
        if propose:
            access = self.context.access
            outcome = pipeline.annotate(requests, options, access, description=self.description, offer_fixes=True)
        else:
            outcome = pipeline.verify(requests, options)
        self._spent += min(time.monotonic() - started, seconds)  # the rest was the model's time
        return outcome

    def _source(self, root: Path, path: str) -> Source:
        return Source(root, path, self.config.build)

    def _request(self, path: str, changed_lines: frozenset[int] | None) -> Request:
        old = self.diff.old_path(path)
        base = self._source(self.folders.base, old) if old else None
        return Request(self._source(self.folders.head, path), changed_lines=changed_lines, base=base)

    def _with_new_facts(self, file: FileOutcome) -> FileOutcome:
        """A new file has no base version, and each of its facts must be proved as tagged."""
        is_new = self.diff.base is not None and self.diff.old_path(file.path) is None
        return replace(file, changes=compare("", file.text)) if is_new else file

    def _base_request(self, file: FileOutcome, selection: Selection) -> Request | None:
        """Asks whether the base branch has the same failures, with the inputs that show them now."""
        old = self.diff.old_path(file.path)
        document = self.diff.document(old, old=True) if old else None
        if old is None or document is None:
            return None
        source = self._source(self.folders.base, old)
        if file.result.error is not None:
            return Request(source, changed_lines=frozenset()) if file.path in selection.affected else None
        broken = [standing for standing in file.standings if standing.fails(new=False)]
        numbers = {finding.cause.line for finding in file.findings} | {standing.fact.line for standing in broken}
        if not numbers and not file.committed.malformed:
            return None
        lines = {line.strip() for number, line in enumerate(file.text.split("\n"), 1) if number in numbers}
        same = frozenset(number for number, line in enumerate(document.lines, 1) if line.strip() in lines)
        examples = [finding.counterexample for finding in file.findings]
        examples += [each.verdict.counterexample for each in broken if each.verdict and each.verdict.counterexample]
        return Request(source, changed_lines=same or None, seeds=tuple(example.stdin for example in examples))


def _as_precedent(file: FileOutcome, path: str) -> FileOutcome:
    """A fact that went undecided on the base branch too is still worth its warning."""
    wrong = tuple(standing for standing in file.standings if standing.fails(new=False))
    return replace(file, result=replace(file.result, path=path), standings=wrong)
