"""Doing what a job asks. Each function can be interrupted at any point and called again."""

from dataclasses import dataclass

from bot.errors import Cancelled, InputError
from bot.github.api.client import GitHub, GitHubError
from bot.github.api.pulls import Pull, Superseded, open_pulls, read_pull
from bot.github.context import Context
from bot.github.events import Job
from bot.github.handlers import issue_task, merge_group, slash_commands
from bot.github.handlers.pull_request import REPLACED, review_pull
from bot.github.publish.check_runs import Check
from bot.github.publish.conversation import Answer, failure_notice, is_allowed
from bot.report import markdown
from bot.report.report import Report

MOST_RESTARTS = 2


@dataclass(frozen=True)
class Handled:
    state: str  # a word or two, for the log
    report: Report | None = None  # with the tokens and seconds that it cost


def announce(job: Job, github: GitHub) -> bool:
    """The quick first step, which shows a review as queued and acknowledges a task. False drops the job."""
    if job.kind == "merge_group":
        return merge_group.announce(job, github)
    if job.kind != "review":
        if not is_allowed(job, github):
            return False
        if job.kind == "task" and (answer := Answer(job, github)).state != "done":
            issue_task.acknowledge(answer)
        return True
    pull = _pull_to_review(job, github)
    if pull and pull.head == job.head_sha:
        _check(pull, github).queue()
    return pull is not None


def handle(job: Job, context: Context) -> Handled:
    """Raises Cancelled, or a transient GitHubError for the caller to retry. Other failures are told, then raised."""
    if job.kind == "merge_group":
        report = merge_group.check(job, context)
        return Handled("checked" if report else "not checked", report)
    return _review(job, context) if job.kind == "review" else _answer(job, context)


def abandon(job: Job, github: GitHub, reason: str, cancelled: bool = False) -> None:
    """Leaves nothing waiting on a job that will not be run again."""
    notice = markdown.notice("factbot stopped", reason)
    verdict = ("cancelled", "Cancelled") if cancelled else ("failure", "Could not finish")
    if job.kind == "merge_group":
        merge_group.check_run(job, github).end(*verdict, notice)
        return
    commits = {job.head_sha} - {""}
    if job.kind != "review" and (answer := Answer(job, github)).state in ("", "working"):
        answer.set(notice, "failed")
    number = job.number
    if (job.kind == "review" or job.command == "review") and (pull := _find_pull(job, github)):
        number = pull.number
        commits |= set() if cancelled else {pull.head}
    for commit in commits:
        Check(github, job.repository, number, commit).end(*verdict, notice)


def _review(job: Job, context: Context) -> Handled:
    github = context.github
    for _ in range(MOST_RESTARTS + 1):
        pull = _pull_to_review(job, github)
        if pull is None or pull.head != job.head_sha:
            Check(github, job.repository, pull.number if pull else job.number, job.head_sha).end("cancelled", *REPLACED)
        if pull is None:
            return Handled("nothing to do")
        if context.refusal:
            _check(pull, github).queue()
            _check(pull, github).end("failure", "Not checked", markdown.notice(context.refusal))
            return Handled("refused")
        try:
            return Handled("reviewed", review_pull(pull, context).review.report)
        except Superseded:
            continue  # the event of the newer push may never come
    return Handled("superseded")


def _answer(job: Job, context: Context) -> Handled:
    if not is_allowed(job, context.github):
        return Handled("not allowed")
    answer = Answer(job, context.github)
    if answer.state == "done":
        return Handled("answered before")
    try:
        body, report = (
            issue_task.carry_out(job, context, answer) if job.kind == "task" else slash_commands.obey(job, context)
        )
    except InputError as error:
        answer.set(failure_notice(error), "failed")
        return Handled("refused")
    except Exception as error:
        if not (isinstance(error, Cancelled) or (isinstance(error, GitHubError) and error.is_transient)):
            answer.set(failure_notice(error), "failed")
        raise
    answer.set(body, "done")
    return Handled("answered", report)


def _pull_to_review(job: Job, github: GitHub) -> Pull | None:
    pull = _find_pull(job, github)
    if pull is None or not pull.is_open or (pull.is_draft and not job.rerun):
        return None
    return pull if job.rerun or not _check(pull, github).is_decided else None


def _find_pull(job: Job, github: GitHub) -> Pull | None:
    if not job.number:
        return next((pull for pull in open_pulls(github, job.repository) if pull.head == job.head_sha), None)
    try:
        return read_pull(github, job.repository, job.number)
    except GitHubError as error:
        if error.status != 404:
            raise
        return None


def _check(pull: Pull, github: GitHub) -> Check:
    return Check(github, pull.repository, pull.number, pull.head)
