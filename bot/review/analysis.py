"""From a change to its report: the settings of the base branch, the files to check, and one budget for them all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from bot import sandbox
from bot.config import CONFIG_PATH, Config, ConfigError, parse
from bot.facts.changes import compare
from bot.outcome import FileOutcome, Outcome
from bot.report import words
from bot.report.report import Report
from bot.review import changed_functions
from bot.review.budget import Clock
from bot.review.changed_functions import Comparison
from bot.review.consulting import Consultation
from bot.review.context import AnalysisContext
from bot.review.git.diff import Diff
from bot.review.git.export import exported
from bot.review.git.repository import Repository
from bot.review.offers import best_facts
from bot.review.placement import Review, compose
from bot.review.runs.libraries import explore_files
from bot.review.runs.observed import Observed
from bot.review.runs.stages import run_all
from bot.review.selection import C_SUFFIXES, select, touched_c
from bot.review.statuses import with_bugs_outweighing
from bot.review.unchecked import account_for
from bot.review.verification import Verification
from bot.review.versions import Versions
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
    """Runs first, and then proves. Without `propose`, only the assertions and facts in the code are claims."""
    diff = change.diff
    try:
        config = change.config(context)
    except ConfigError:
        # `judge` reports it. The defaults might send files to the model that were meant to stay out.
        return Evidence(Outcome(), Outcome())
    if not touched_c(diff):
        return Evidence(Outcome(), Outcome())
    clock = Clock(limited(context.options, config))
    with exported(diff, context.workspace, context.worktree) as folders:
        versions = Versions(diff, folders, replace(config.build, cache=context.options.cache), config)
        selection = select(diff, folders, config)
        comparison = Comparison()
        if diff.base is not None:
            comparison = changed_functions.compare(versions, selection, clock.options)
            observed = run_all(versions, selection, comparison, config, clock, partial(_tell, context, config))
        else:
            libraries = [versions.head(path) for path in selection.edited if not versions.is_test(path)]
            observed = explore_files(libraries, clock.for_libraries(len(libraries)))
        access = context.access if propose else None
        with Consultation(versions, comparison, observed, change.description, access, config, clock) as consultation:
            verification = Verification(
                versions, consultation, config, context, clock.options, comparison, observed, clock.spent
            )
            outcome, base = verification.run(selection, propose, partial(_tell, context, config, observed))
            outcome = with_bugs_outweighing(consultation.concluded(_with(outcome, observed)), base)
        outcome, fragments = account_for(outcome, base, selection, comparison, versions)
    skipped = selection.skipped | ({"do not compile on their own": fragments} if fragments else {})
    remarks = [f"Left alone ({reason}): {_listed(paths)}." for reason, paths in skipped.items()]
    if outcome.files and not _can_run(context):
        remarks.insert(0, NO_SANDBOX)
    if unread := [path for path in comparison.unread if path not in selection.edited]:
        remarks.append(f"Not read, though they include a changed header: {_listed(unread, 3)}.")
    if outcome.changes or outcome.unchecked or outcome.failed_files:
        remarks += folders.left_out
    return Evidence(outcome, base, (*remarks, *observed.remarks))


def _can_run(context: AnalysisContext) -> bool:
    return not context.options.require_sandbox or sandbox.status().available


def _with(outcome: Outcome, observed: Observed) -> Outcome:
    return replace(
        outcome,
        changes=observed.changes,
        run_findings=observed.findings,
        tests=observed.tests,
        scenarios=observed.scenarios,
        problems=observed.problems,
    )


def _tell(
    context: AnalysisContext,
    config: Config,
    observed: Observed,
    proved: Outcome | None = None,
    base: Outcome | None = None,
) -> None:
    if context.on_report:
        known = tuple(change for change in observed.changes if change.status != "unknown")
        outcome = _with(proved or Outcome(), replace(observed, changes=known))
        context.on_report(Report.of(outcome, config.fail_on, base or Outcome()))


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
    outcome, base = best_facts(outcome, diff, config.max_facts), None if diff.base is None else evidence.base
    return compose(Report.of(outcome, config.fail_on, base, problems, remarks), diff, config.max_comments)


def _written_settings(repository: Repository, commit: str) -> Config:
    entry = repository.tree(commit).get(CONFIG_PATH)
    if entry is not None and not entry.is_file:
        raise ConfigError(1, "it must be a regular file, not a link")
    return parse(repository.blob(entry)) if entry else Config()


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
