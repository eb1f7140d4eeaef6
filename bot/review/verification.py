"""Shares one budget among the edited files, the files that they affect, and the base branch's version of what fails."""

import re
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from bot import pipeline
from bot.c.project.includes import read_file
from bot.config import Config
from bot.facts import reading
from bot.facts.changes import compare
from bot.outcome import FileOutcome, FunctionChange, Outcome
from bot.review import budget
from bot.review.budget import AFFECTED_SHARE, BASE_SHARE
from bot.review.changed_functions import Comparison
from bot.review.consulting import Consultation
from bot.review.context import AnalysisContext
from bot.review.runs.observed import Observed
from bot.review.runs.project_tests import READS_INPUT
from bot.review.selection import Selection
from bot.review.versions import MAIN, Versions
from bot.verify.replay import base_version
from bot.verify.request import Options, Request
from bot.verify.results import WHOLE_FILE, Defect, FileResult

_ASSERTS = re.compile(r"\b\w*assert\w*\s*\(", re.IGNORECASE)


@dataclass
class Verification:
    """The proofs of a review. They look only where the runs have left something to learn."""

    versions: Versions
    consultation: Consultation
    config: Config
    context: AnalysisContext
    options: Options
    comparison: Comparison
    observed: Observed
    spent: float = 0.0  # of the whole budget

    def run(
        self, selection: Selection, propose: bool, tell: Callable[[Outcome, Outcome], None]
    ) -> tuple[Outcome, Outcome]:
        """The outcome of the change, and what the base branch has of its failures. `tell` gets both as they grow."""
        propose = propose and bool(self.config.max_facts or self.context.access)
        for_base = BASE_SHARE if self.versions.diff.base else 0.0
        paths = (*selection.edited, *selection.affected)
        lines = {path: self._focus(path, selection) for path in paths}
        files = {path: file for path in paths if (file := self._without_proofs(path, lines[path], selection))}
        groups: dict[tuple[bool, bool, float], list[Request]] = {}
        for path in (path for path in paths if path not in files):
            is_edited = path in selection.edited
            proposes = propose and is_edited and not self.versions.is_test(path)
            group = (is_edited, proposes, self._share(path, is_edited, proposes))
            groups.setdefault(group, []).append(self._request(path, lines[path]))
        outcome, base = Outcome(), Outcome()
        for group in sorted(groups, reverse=True):
            is_edited, proposes, share = group
            reserve = for_base + (AFFECTED_SHARE if is_edited and selection.affected else 0.0)
            checked = self._check(groups[group], reserve, proposes, share, is_edited or share == 1)
            outcome = checked if checked.model else outcome
            files |= {file.path: self._with_new_facts(file) for file in checked.files}
            base = Outcome(base.files + self._on_base([files[file.path] for file in checked.files], share).files)
            if any(file.findings or file.failing_standings for file in checked.files):
                tell(Outcome(tuple(files.values())), base)
        return replace(outcome, files=tuple(files[path] for path in paths)), base

    def _focus(self, path: str, selection: Selection) -> frozenset[int] | None:
        """The lines whose functions are worth proving things about. None is all of them."""
        is_edited = path in selection.edited
        written = self.versions.diff.patch(path).changed_lines if is_edited else selection.reached_lines.get(path)
        lines = self.comparison.focus.get(path)
        if lines is None or (written is None and is_edited):
            return written
        if self.versions.has_facts_or_waivers(path):
            return None if written is None else written | lines
        own = (each for each in self.observed.changes if each.path == path)
        return lines.difference(*(each.changed_lines for each in own if self._is_settled(each)))

    def _is_settled(self, change: FunctionChange) -> bool:
        """What is proved of a function with a bug would not outlast the fix. One that is the same brings no bug."""
        if (change.path, change.function) in self.observed.broken:
            return True
        rows = self.versions.text(change.path).split("\n")
        written = "".join(row for line in change.changed_lines for row in rows[line - 1 : line])
        return change.status == "same" and not self.context.access and not self._has_claims(written)

    def _without_proofs(self, path: str, lines: Collection[int] | None, selection: Selection) -> FileOutcome | None:
        """The outcome of a file in which proofs have nothing to add."""
        versions, is_edited = self.versions, path in selection.edited
        if versions.diff.base is None or versions.has_facts_or_waivers(path):
            return None
        text = versions.text(path)
        if path in self.comparison.unread and not is_edited:
            return FileOutcome(FileResult(path, skipped=(WHOLE_FILE,)), text)
        if path not in self.comparison.focus:
            return None
        if versions.is_test(path):
            was_run = any(test.path == path and test.state != "not run" for test in self.observed.tests)
            is_settled = not is_edited or not MAIN.search(text) or (was_run and not READS_INPUT.search(text))
        else:
            has_changes = any(each.change.path == path for each in self.comparison.functions)
            is_settled = lines == frozenset() or not (is_edited or has_changes or self._has_claims(text))
        assumptions = self.comparison.assumptions.get(path, ())
        if not lines and all(each.kind != "missing-header" for each in assumptions):
            assumptions = ()  # nothing rests on them. A missing header may be one that the change removed
        return FileOutcome(FileResult(path, assumptions=assumptions), text) if is_settled else None

    def _has_claims(self, text: str) -> bool:
        return bool(_ASSERTS.search(text) or MAIN.search(text)) or any(map(text.count, self.config.assert_macros))

    def _share(self, path: str, is_edited: bool, proposes: bool) -> float:
        """Of a file's budget."""
        versions = self.versions
        if versions.diff.base is None or versions.has_facts_or_waivers(path) or (proposes and self.context.access):
            return 1.0
        if not is_edited or versions.is_test(path):
            return budget.FOR_CALLERS
        text, edited = versions.text(path), versions.diff.patch(path).changed_lines
        if MAIN.search(text) and any(each.in_program for each in self.comparison.functions if each.unit == path):
            return 1.0
        written = (line for number, line in enumerate(text.split("\n"), 1) if edited is None or number in edited)
        if any(map(self._has_claims, written)):
            return budget.FOR_NEW_ASSERTIONS
        own = (each for each in self.observed.changes if each.path == path and each.status in ("unknown", "new"))
        return budget.FOR_CODE_NOT_RUN if any(not each.runs for each in own) else budget.FOR_GUESSES

    def _on_base(self, files: Sequence[FileOutcome], share: float) -> Outcome:
        """Replays each failure first, and verifies the base only where that leaves a doubt, with the same share."""
        started, precedents, suspects = time.monotonic(), list[FileOutcome](), dict[str, Request]()
        for file in files:
            found = self._replay(file, started + self.config.total_budget * BASE_SHARE - time.monotonic())
            if old := tuple(replace(each, waiver=None) for each in file.findings if each.cause in found.alike):
                precedents.append(FileOutcome(file.result, file.text, findings=old))
            # Some invented argument breaks most functions, so one that the base handled is the change's own.
            known = found.alike + [
                each for each in found.handled if isinstance(each, Defect) and each.counterexample.test
            ]
            known += [each.cause for each in file.findings if each.counterexample.needs]  # those are only warnings
            doubtful = replace(file, findings=tuple(each for each in file.findings if each.cause not in known))
            if request := self._base_request(doubtful):
                suspects[file.path] = request
        self.spent += time.monotonic() - started
        verified = zip(suspects, self._check(list(suspects.values()), 0.0, share=share).files, strict=True)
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

    def _check(
        self, requests: Sequence[Request], reserve: float, propose: bool = False, share: float = 1, urgent: bool = True
    ) -> Outcome:
        """Leaves `reserve` of the whole budget for later, and gives each file `share` of a file's budget.

        Unless they are `urgent`, all the files together get little more than one of them.
        """
        if not requests:
            return Outcome()
        total, each = self.config.total_budget, self.options.budget
        seconds = max(total * (1 - reserve) - self.spent, total * (budget.LEAST_SHARE if reserve else BASE_SHARE))
        each = max(each * share, min(each, budget.LEAST_FOR_PROOFS))
        seconds = seconds if urgent else min(seconds, each * budget.CALLERS_TOGETHER)
        options = replace(self.options, total_budget=seconds, budget=each)
        started = time.monotonic()
        outcome = (self.consultation.annotate if propose else pipeline.verify)(requests, options)
        self.spent += min(time.monotonic() - started, seconds)  # the rest was the model's time
        return outcome

    def _request(self, path: str, changed_lines: frozenset[int] | None) -> Request:
        return Request(self.versions.head(path), changed_lines=changed_lines, base=self.versions.base(path))

    def _with_new_facts(self, file: FileOutcome) -> FileOutcome:
        """A new file has no base version, and each of its facts must be proved as tagged."""
        diff = self.versions.diff
        is_new = diff.base is not None and diff.old_path(file.path) is None
        return replace(file, changes=compare("", file.text)) if is_new else file

    def _base_request(self, file: FileOutcome) -> Request | None:
        """Asks whether the base branch has the same failures, with the inputs that show them now."""
        source = self.versions.base(file.path)
        document = self.versions.diff.document(source.path, old=True) if source else None
        if source is None or document is None:
            return None
        if file.result.error is not None:
            return Request(source, changed_lines=frozenset())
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
