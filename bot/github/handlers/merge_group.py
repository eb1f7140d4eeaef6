"""The commit that a merge queue is about to merge. It gets a check, and no review: its pull requests had theirs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from bot.errors import Cancelled
from bot.github.api.client import GitHub, GitHubError
from bot.github.api.clone import cloned
from bot.github.api.pulls import merge_base
from bot.github.context import Context
from bot.github.events import Job
from bot.github.publish.check_runs import Check
from bot.github.publish.conversation import failure_notice
from bot.report import markdown
from bot.report.report import Report
from bot.review.analysis import Change, review_change
from bot.review.git.diff import Diff


def check_run(job: Job, github: GitHub) -> Check:
    return Check(github, job.repository, 0, job.head_sha, queued_for=job.base_branch)


def announce(job: Job, github: GitHub) -> bool:
    """False when the commit has its result already."""
    run = check_run(job, github)
    if run.is_decided and not job.rerun:
        return False
    run.queue()
    return True


def check(job: Job, context: Context) -> Report | None:
    """The check is left running only when the job will be tried again or abandoned."""
    if not announce(job, context.github):
        return None
    run = check_run(job, context.github)
    if context.refusal:
        run.end("failure", "Not checked", markdown.notice(context.refusal))
        return None
    try:
        run.start()
        with fetched(job, context) as change:
            review = review_change(change, replace(context, on_report=run.watcher()), propose=False)
    except Exception as error:
        if not (isinstance(error, Cancelled) or (isinstance(error, GitHubError) and error.is_transient)):
            run.end("failure", "Could not finish", failure_notice(error))
        raise
    run.report(review.without(review.comments))
    return review.report


@contextmanager
def fetched(job: Job, context: Context) -> Iterator[Change]:
    """Compared with the branch, not with the group ahead: that one's bugs and settings are not merged yet."""
    github = context.github
    with cloned(github.get(f"/repos/{job.repository}")["clone_url"], github, context.workspace) as clone:
        tip = clone.fetch_branch(job.base_branch)
        base = merge_base(github, job.repository, tip, job.head_sha)
        clone.fetch(base, job.head_sha)
        yield Change(Diff(clone, base, job.head_sha), tip)
