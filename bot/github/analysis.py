"""From a change to its report: the settings of the base branch, the files to check, and one budget for them all."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bot import pipeline, sandbox
from bot.c.source import Source
from bot.config import CONFIG_PATH, Config, ConfigError, parse
from bot.facts.changes import compare
from bot.github.context import Means
from bot.github.diff import Diff
from bot.github.export import Folders, exported
from bot.github.repository import Repository
from bot.github.review import Review, compose
from bot.github.selection import C_SUFFIXES, Selection, select, touched_c
from bot.outcome import FileOutcome, Outcome
from bot.report import words
from bot.report.report import Report
from bot.verify.request import Options, Request
from bot.verify.results import FileResult

# Of the whole budget, what must be left after the edited files, and after those they affect.
AFFECTED_SHARE = 0.25
BASE_SHARE = 0.15
NO_SANDBOX = (
    "This machine has no sandbox, so none of the code was run. "
    "Failures could not be confirmed, and do not fail the check. `factbot doctor` says why."
)


@dataclass(frozen=True)
class Change:
    diff: Diff
    settings_commit: str  # the tip of the base branch: a change cannot choose how it is judged
    description: str = ""

    def config(self, means: Means) -> Config:
        """Raises ConfigError."""
        return settings(self.diff.repository, self.settings_commit, means)


@dataclass(frozen=True)
class Evidence:
    outcome: Outcome
    base: Outcome  # of the files that have failures, before the change, under today's paths
    remarks: tuple[str, ...] = ()


def settings(repository: Repository, commit: str, means: Means) -> Config:
    asked = replace(_written_settings(repository, commit), **means.overrides)
    include, define = means.build.includes + asked.include, asked.define + means.build.defines
    return replace(asked.within(means.limits), include=include, define=define)


def limited(options: Options, config: Config) -> Options:
    return replace(options, k=config.k, budget=config.budget, total_budget=config.total_budget)


def review_change(change: Change, means: Means, *, propose: bool = True) -> Review:
    return judge(change, gather(change, means, propose=propose), means)


def gather(change: Change, means: Means, *, propose: bool = True) -> Evidence:
    """Does the proving. Without `propose`, only the assertions and facts in the code are claims."""
    diff = change.diff
    try:
        config = change.config(means)
    except ConfigError:
        # `judge` reports it. The defaults might send files to the model that were meant to stay out.
        return Evidence(Outcome(), Outcome())
    if not touched_c(diff):
        return Evidence(Outcome(), Outcome())
    with exported(diff, means.workspace, means.worktree) as folders:
        selection = select(diff, folders, config)
        outcome, base = _Prover(change, folders, config, means).run(selection, propose)
    outcome, unbuildable = _without_unbuildable(outcome, base, selection)
    skipped = selection.skipped | ({"do not compile on their own": unbuildable} if unbuildable else {})
    remarks = [f"Left alone ({reason}): {_listed(paths)}." for reason, paths in skipped.items()]
    if outcome.files and means.options.require_sandbox and not sandbox.status().available:
        remarks.insert(0, NO_SANDBOX)
    return Evidence(outcome, base, tuple(remarks))


def judge(change: Change, evidence: Evidence, means: Means) -> Review:
    diff, problems, remarks = change.diff, list[str](), list(evidence.remarks)
    try:
        config = change.config(means)
        written = _written_settings(diff.repository, change.settings_commit)
        remarks += replace(written, **means.overrides).excesses(means.limits)
    except ConfigError as error:
        config = Config()
        mistake = f"The settings of the base branch have a mistake, so nothing was checked. {error}"
        (problems if touched_c(diff) else remarks).append(mistake)
    if CONFIG_PATH in diff.changed and diff.head != change.settings_commit:
        try:
            _written_settings(diff.repository, diff.head)
            remarks.append(f"The changes to `{CONFIG_PATH}` take effect once they are merged.")
        except ConfigError as error:
            problems.append(f"The new settings have a mistake. {error}")
    outcome = replace(evidence.outcome, files=evidence.outcome.files + _deleted_facts(diff, config))
    return compose(Report.of(outcome, config.fail_on, evidence.base, problems, remarks), diff, config.max_comments)


class _Prover:
    def __init__(self, change: Change, folders: Folders, config: Config, means: Means) -> None:
        self._change, self._diff, self._folders, self._config, self._means = change, change.diff, folders, config, means
        self._spent = 0.0

    def run(self, selection: Selection, propose: bool) -> tuple[Outcome, Outcome]:
        for_base = BASE_SHARE if self._diff.base else 0.0
        requests = [self._request(path, self._diff.patch(path).changed_lines) for path in selection.edited]
        outcome = self._check(requests, for_base + (AFFECTED_SHARE if selection.affected else 0.0), propose)
        affected = self._check([self._request(path, None) for path in selection.affected], for_base)
        outcome = replace(outcome, files=tuple(map(self._with_new_facts, outcome.files + affected.files)))
        suspects = {
            file.path: request for file in outcome.files if (request := self._base_request(file, selection)) is not None
        }
        before = zip(suspects, self._check(list(suspects.values()), 0.0).files, strict=True)
        return outcome, Outcome(tuple(_as_precedent(file, path) for path, file in before))

    def _check(self, requests: Sequence[Request], reserve: float, propose: bool = False) -> Outcome:
        if not requests:
            return Outcome()
        total = self._config.total_budget
        seconds = max(total * (1 - reserve) - self._spent, total * BASE_SHARE)
        options = replace(limited(self._means.options, self._config), total_budget=seconds)
        started = time.monotonic()
        if propose:
            access, description = self._means.access, self._change.description
            outcome = pipeline.annotate(requests, options, access, description=description, offer_fixes=True)
        else:
            outcome = pipeline.verify(requests, options)
        self._spent += min(time.monotonic() - started, seconds)  # the rest was the model's time
        return outcome

    def _source(self, root: Path, path: str) -> Source:
        return Source(root, path, self._config.build)

    def _request(self, path: str, changed_lines: frozenset[int] | None) -> Request:
        old = self._diff.old_path(path)
        base = self._source(self._folders.base, old) if old else None
        return Request(self._source(self._folders.head, path), changed_lines=changed_lines, base=base)

    def _with_new_facts(self, file: FileOutcome) -> FileOutcome:
        """A new file has no base version, and each of its facts must be proved as tagged."""
        is_new = self._diff.base is not None and self._diff.old_path(file.path) is None
        return replace(file, changes=compare("", file.text)) if is_new else file

    def _base_request(self, file: FileOutcome, selection: Selection) -> Request | None:
        """Asks whether the base branch has the same failures, with the inputs that show them now."""
        old = self._diff.old_path(file.path)
        document = self._diff.document(old, old=True) if old else None
        if old is None or document is None:
            return None
        source = self._source(self._folders.base, old)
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


def _written_settings(repository: Repository, commit: str) -> Config:
    entry = repository.tree(commit).get(CONFIG_PATH)
    if entry is not None and not entry.is_file:
        raise ConfigError(1, "it must be a regular file, not a link")
    return parse(repository.blob(entry)) if entry else Config()


def _without_unbuildable(outcome: Outcome, base: Outcome, selection: Selection) -> tuple[Outcome, list[str]]:
    """Not the author's fault: an untouched file that never compiled, or a header that needs its includer's context."""
    never = {file.path for file in base.files if file.result.error is not None}.intersection(selection.affected)
    compiled = [file.text for file in outcome.files if file.result.error is None]

    def is_excused(result: FileResult) -> bool:
        name = result.path.rpartition("/")[2]
        is_included = name.endswith(".h") and any(f'{name}"' in text or f"{name}>" in text for text in compiled)
        return result.error is not None and not result.error_is_ours and (result.path in never or is_included)

    excused = [file.path for file in outcome.files if is_excused(file.result)]
    return replace(outcome, files=tuple(file for file in outcome.files if file.path not in excused)), excused


def _deleted_facts(diff: Diff, config: Config) -> tuple[FileOutcome, ...]:
    files = []
    for path in diff.removed:
        if path.endswith(C_SUFFIXES) and path not in diff.renames.values() and not config.skips(path):
            document = diff.document(path, old=True)
            if document and (changes := compare(document.text, "")):
                files.append(FileOutcome(FileResult(path, notes=("This change deletes the file.",)), changes=changes))
    return tuple(files)


def _listed(paths: Sequence[str], most: int = 5) -> str:
    shown = ", ".join(f"`{path}`" for path in paths[:most])
    return f"{shown} and {words.count(len(paths) - most, 'more file')}" if paths[most:] else shown
