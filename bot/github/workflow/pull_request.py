"""A pull request in a workflow: the job that is its check, and the second job that posts a fork's review."""

from dataclasses import replace
from pathlib import Path

from bot.errors import FactbotError, InputError
from bot.github.api.client import GitHubError
from bot.github.api.pulls import Pull, Superseded, fetched, read_pull
from bot.github.context import Context
from bot.github.events import REPOSITORY, Job, field
from bot.github.publish.reviews import DraftInTheWay, post
from bot.github.workflow import artifact
from bot.github.workflow.runner import Runner
from bot.review.analysis import Change, gather, judge
from bot.review.placement import Review

MOST_BASES = 3
DEPENDABOT = "dependabot[bot]"
READ_ONLY = "The token cannot write to the pull request, so the review is in the job summary."
MOVED_ON = "the pull request has moved on, so this review is not posted"
NO_SECRETS = "No model was asked, since GitHub gives this run none of the repository's secrets."
DRAFT = "This is a draft, so no model was asked and no review is posted yet."
OTHER_RESULT = (
    "The check of this commit {}, which does not fit these results. The settings may have changed since. Run it again."
)


def check(job: Job, payload: object, context: Context, runner: Runner) -> int:
    """This job is the check of the event's commit, so that is the one to check, even if the branch has moved on."""
    pull = _read(job, context)
    if pull.is_fork and not context.runs_forks:
        raise InputError("factbot does not run a fork's code in a workflow that holds secrets. Use `pull_request`.")
    remarks = [DRAFT] if pull.is_draft else []
    lacks_key = context.access is not None and not context.access.api_key  # elsewhere, a server that needs none
    if lacks_key and (pull.is_fork or field(payload, "sender.login", str) == DEPENDABOT):
        remarks = remarks or [NO_SECRETS]
    if remarks:
        context = replace(context, access=None)
    for _ in range(MOST_BASES):
        with fetched(pull, context) as change:
            evidence = gather(change, context)
            if (now := _read(job, context)).base_branch != pull.base_branch:
                pull = now  # the workflow may not listen for that event
                continue
            evidence = replace(evidence, remarks=(*evidence.remarks, *remarks))
            review = judge(change, evidence, context)
            status = review.report.exit_status
            runner.publish(review.report, pull.head)
            if pull.is_fork and not pull.is_draft:
                path = runner.folder / artifact.FILE_NAME
                artifact.write(path, pull.number, pull.head, evidence, base_branch=pull.base_branch, exit_status=status)
                runner.output("artifact", path)
            elif not pull.is_draft:
                _post(pull, review, change, context, runner, must=False)
            return status
    raise FactbotError("the pull request's base keeps changing. Run this job again.")


def post_artifact(payload: object, context: Context, runner: Runner) -> int:
    """The second stage for a fork. It reads the fork's files as text, and compiles and runs nothing."""
    path = Path(runner.setting("RUNNER_TEMP"), "factbot-received", artifact.FILE_NAME)
    if field(payload, "workflow_run.event", str) != "pull_request" or not (path.exists() or path.is_symlink()):
        runner.log("that run left no review to post")
        return 0
    received = artifact.read(path)
    pull = read_pull(context.github, field(payload, "repository.full_name", str, REPOSITORY), received.number)
    origin = (
        field(payload, "workflow_run.head_repository.full_name", str),
        field(payload, "workflow_run.head_branch", str),
    )
    if (pull.head_repository, pull.branch) != origin or received.head != field(payload, "workflow_run.head_sha", str):
        raise InputError("the artifact is for another pull request or commit than the run that made it")
    if pull.head != received.head or received.base_branch not in (None, pull.base_branch):
        runner.log(MOVED_ON)
        return 0
    with fetched(pull, context) as change:
        review = judge(change, received.evidence(change.diff), context)
        artifact.ensure_only_comments(review.report, change.diff)
        if received.exit_status is not None and bool(received.exit_status) != bool(review.report.exit_status):
            problem = OTHER_RESULT.format("failed" if received.exit_status else "passed")
            review = replace(review, report=replace(review.report, problems=(*review.report.problems, problem)))
        runner.publish(review.report, pull.head, annotations=False)
        _post(pull, review, change, context, runner, must=True)
    return 0


def _read(job: Job, context: Context) -> Pull:
    return replace(read_pull(context.github, job.repository, job.number), head=job.head_sha)


def _post(pull: Pull, review: Review, change: Change, context: Context, runner: Runner, *, must: bool) -> None:
    """Unless it `must` be posted, a review that cannot be is in the job summary, and leaves the result as it is."""
    try:
        post(context.github, pull, review, change.diff)
    except Superseded:
        runner.log(MOVED_ON)
    except DraftInTheWay as error:
        if must:
            raise
        runner.annotate("warning", f"{error} Meanwhile the review is in the job summary.")
    except GitHubError as error:
        if must or not error.is_forbidden:
            raise
        runner.log(READ_ONLY)
