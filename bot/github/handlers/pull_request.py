"""One commit of a pull request, from its check run to its review."""

from dataclasses import replace

from bot.errors import Cancelled
from bot.github.api.client import GitHubError
from bot.github.api.pulls import Pull, Superseded, ensure_current, fetched
from bot.github.context import Context
from bot.github.publish.check_runs import Check
from bot.github.publish.conversation import failure_notice
from bot.github.publish.reviews import Posted, post
from bot.review.analysis import review_change

REPLACED = ("Replaced by a newer commit", "The pull request changed, or was closed, while this commit was checked.")
STOPPED = ("Cancelled", "This run was stopped, most likely for a newer commit. Re-run it if you need its result.")


def review_pull(pull: Pull, context: Context, *, asked: bool = False) -> Posted:
    """Raises Superseded. The check is left running only by a failure that another try may get past."""
    check = Check(context.github, pull.repository, pull.number, pull.head)
    try:
        if context.check_runs:
            check.start()
            context = replace(context, on_report=check.watcher())
        posted = _review(pull, context, asked)
    except Exception as error:
        if context.check_runs and not (isinstance(error, GitHubError) and error.is_transient):
            if isinstance(error, Superseded | Cancelled):
                check.end("cancelled", *(REPLACED if isinstance(error, Superseded) else STOPPED))
            else:
                check.end("failure", "Could not finish", failure_notice(error))
        raise
    if context.check_runs:
        check.report(posted.review)
    return posted


def _review(pull: Pull, context: Context, asked: bool) -> Posted:
    try:
        with fetched(pull, context) as change:
            review = review_change(change, context)
            context.github.pause(0)  # a job that was cancelled meanwhile posts nothing
            return post(context.github, pull, review, change.diff, asked=asked)
    except GitHubError as error:
        if error.retry_after is None:
            ensure_current(context.github, pull)  # a force-push can take the commit away
        raise
