"""From a change to its report: the settings of the base branch, the files to check, and one budget for them all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bot import sandbox
from bot.config import CONFIG_PATH, Config, ConfigError, parse
from bot.facts.changes import compare
from bot.outcome import FileOutcome, Outcome
from bot.report import words
from bot.report.report import Report
from bot.review.context import AnalysisContext
from bot.review.git.diff import Diff
from bot.review.git.export import exported
from bot.review.git.repository import Repository
from bot.review.placement import Review, compose
from bot.review.selection import C_SUFFIXES, Selection, select, touched_c
from bot.review.verification import Verification
from bot.verify.request import Options
from bot.verify.results import FileResult

NO_SANDBOX = (
    "This machine has no sandbox, so none of the code was run. "
    "Failures could not be confirmed, and do not fail the check. `factbot doctor` says why."
)


@dataclass(frozen=True)
class Change:
    diff: Diff
    settings_commit: str  # the tip of the base branch: a change cannot choose how it is judged
    description: str = ""

    def config(self, context: AnalysisContext) -> Config:
        """Raises ConfigError."""
        return settings(self.diff.repository, self.settings_commit, context)


@dataclass(frozen=True)
class Evidence:
    outcome: Outcome
    base: Outcome  # of the files that have failures, before the change, under today's paths
    remarks: tuple[str, ...] = ()


def settings(repository: Repository, commit: str, context: AnalysisContext) -> Config:
    asked = replace(_written_settings(repository, commit), **context.overrides)
    include, define = context.build.includes + asked.include, asked.define + context.build.defines
    return replace(asked.within(context.limits), include=include, define=define)


def limited(options: Options, config: Config) -> Options:
    return replace(options, k=config.k, budget=config.budget, total_budget=config.total_budget)


def review_change(change: Change, context: AnalysisContext, *, propose: bool = True) -> Review:
    return judge(change, gather(change, context, propose=propose), context)


def gather(change: Change, context: AnalysisContext, *, propose: bool = True) -> Evidence:
    """Does the proving. Without `propose`, only the assertions and facts in the code are claims."""
    diff = change.diff
    try:
        config = change.config(context)
    except ConfigError:
        # `judge` reports it. The defaults might send files to the model that were meant to stay out.
        return Evidence(Outcome(), Outcome())
    if not touched_c(diff):
        return Evidence(Outcome(), Outcome())
    with exported(diff, context.workspace, context.worktree) as folders:
        selection = select(diff, folders, config)
        verification = Verification(
            diff, change.description, folders, config, context, limited(context.options, config)
        )
        outcome, base = verification.run(selection, propose)
    outcome, unbuildable = _without_unbuildable(outcome, base, selection)
    skipped = selection.skipped | ({"do not compile on their own": unbuildable} if unbuildable else {})
    remarks = [f"Left alone ({reason}): {_listed(paths)}." for reason, paths in skipped.items()]
    if outcome.files and context.options.require_sandbox and not sandbox.status().available:
        remarks.insert(0, NO_SANDBOX)
    return Evidence(outcome, base, tuple(remarks))


def judge(change: Change, evidence: Evidence, context: AnalysisContext) -> Review:
    diff, problems, remarks = change.diff, list[str](), list(evidence.remarks)
    try:
        config = change.config(context)
        written = _written_settings(diff.repository, change.settings_commit)
        remarks += replace(written, **context.overrides).excesses(context.limits)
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
    files, moved = [], {old for new, old in diff.renames.items() if new.endswith(C_SUFFIXES)}
    for path in diff.removed:
        if path.endswith(C_SUFFIXES) and path not in moved and not config.skips(path):
            document = diff.document(path, old=True)
            if document and (changes := compare(document.text, "")):
                files.append(FileOutcome(FileResult(path, notes=("This change deletes the file.",)), changes=changes))
    return tuple(files)


def _listed(paths: Sequence[str], most: int = 5) -> str:
    shown = ", ".join(f"`{path}`" for path in paths[:most])
    return f"{shown} and {words.count(len(paths) - most, 'more file')}" if paths[most:] else shown
