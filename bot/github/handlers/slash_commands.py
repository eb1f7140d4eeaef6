"""The answer to each slash command. A mistake in one raises InputError, whose text is the answer."""

import re
from dataclasses import replace

from bot import pipeline
from bot.c.source import Source
from bot.errors import InputError
from bot.github.api.client import GitHubError, Json
from bot.github.api.pulls import Pull, Superseded, fetched, read_pull
from bot.github.context import Context
from bot.github.events import Job
from bot.github.handlers.pull_request import review_pull
from bot.report import escaping, markdown
from bot.report.report import Report
from bot.review.analysis import Change, limited, review_change
from bot.review.git.export import exported
from bot.review.markers import read_marker
from bot.review.placement import keeps_bytes, keys_of, whole_summary
from bot.review.selection import C_SUFFIXES

Reply = tuple[str, Report | None]
_PLACE = re.compile(
    r"`?(?P<path>[^\s`]+?\.[ch]|[^`\n]+?\.[ch](?=[:`]))(?::(?P<at>\w+))?`?:?\s+(?P<claim>.+)", re.DOTALL
)
FORK_REFUSAL = (
    "This workflow holds secrets, so it does not run code from a fork. "
    "Each push is reviewed without them, and `factbot review` works on a local checkout."
)


def obey(job: Job, context: Context) -> Reply:
    if job.command == "help":
        return markdown.help_text(), None
    if job.command not in _COMMANDS:
        return f"There is no command {escaping.code(job.command)}. {markdown.help_text()}", None
    pull = _pull(job, context)
    obstacle = context.refusal or (FORK_REFUSAL if pull.is_fork and not context.runs_forks else "")
    if obstacle and job.command == "explain":
        return markdown.explain(), None
    if obstacle:
        raise InputError(obstacle)
    return _COMMANDS[job.command](job, pull, context)


def _pull(job: Job, context: Context) -> Pull:
    try:
        pull = read_pull(context.github, job.repository, job.number)
    except GitHubError as error:
        if error.status != 404:
            raise
        raise InputError(f"`/factbot {job.command}` is for pull requests. Here, try `/factbot generate`.") from None
    if not pull.is_open:
        raise InputError("This pull request is closed.")
    return pull


def _review(job: Job, pull: Pull, context: Context) -> Reply:
    try:
        posted = review_pull(pull, _with_bound(job, context), asked=True)
    except Superseded:
        raise InputError("The pull request changed meanwhile. Its new commit gets a review of its own.") from None
    report = posted.review.report
    link = f" See the [summary]({posted.url})." if posted.url else ""
    return f"Reviewed {pull.head[:7]}: {report.headline}.{link}", report


def _verify(job: Job, pull: Pull, context: Context) -> Reply:
    """Leaves the check alone: a smaller k must not turn it green."""
    context = _with_bound(job, context)
    with fetched(pull, context) as change:
        report = review_change(change, context, propose=False).report
    return whole_summary(report, pull.head), report


def _with_bound(job: Job, context: Context) -> Context:
    typed = job.argument.partition("\n")[0].strip()
    if not typed.lower().startswith("k") and job.command == "review":
        return context  # words of courtesy
    if not typed:
        return context
    bound = re.fullmatch(r"k\s*=\s*([1-9][0-9]{0,8})", typed, re.IGNORECASE)
    if bound is None:
        raise InputError(f"`/factbot {job.command}` takes only a bound of 1 or more, as in `k=10`.")
    return replace(context, overrides={**context.overrides, "k": int(bound[1])})


def _prove(job: Job, pull: Pull, context: Context) -> Reply:
    if not job.argument:
        raise InputError("Say what to prove, in words or in C: `/factbot prove the result is never negative`.")
    thread = _thread(job, context)
    with fetched(pull, context) as change:
        path, at, claim = _commented_place(thread, job.argument) if thread else _named_place(change, job.argument)
        if not (path.endswith(C_SUFFIXES) and change.diff.has_file(path)):
            raise InputError(f"`{path}` is not a C file of this pull request.")
        config = change.config(context)
        with exported(change.diff, context.workspace, context.worktree) as folders:
            source, options = Source(folders.head, path, config.build), limited(context.options, config)
            outcome = pipeline.prove(source, _unquoted(claim), options, context.access, at=at)
        report = Report.of(outcome)
        # A suggestion in a reply replaces the thread's own lines.
        fits = thread and not thread.get("start_line") and all(keeps_bytes(note, change.diff) for note in report.notes)
    return markdown.answer(outcome, thread["line"] if thread and fits else None), report


def _commented_place(thread: Json, claim: str) -> tuple[str, str | int | None, str]:
    if thread.get("subject_type") == "file":
        return thread["path"], None, claim
    if thread.get("line") is None or thread.get("side") == "LEFT":
        raise InputError("This thread's line is no longer in the code. Comment on a current line.")
    return thread["path"], thread["line"], claim


def _named_place(change: Change, argument: str) -> tuple[str, str | int | None, str]:
    """`FILE`, `FILE:LINE` or `FILE:FUNCTION` may open the claim. Without it, the change must have one C file."""
    named = _PLACE.fullmatch(argument)
    if named and (change.diff.has_file(named["path"]) or "/" in named["path"] or named["at"]):
        at = named["at"]
        return named["path"], int(at) if at and at.isdecimal() else at, named["claim"]
    files = [path for path in change.diff.changed if path.endswith(C_SUFFIXES)]
    files = [path for path in files if path.endswith(".c")] or files
    if len(files) != 1:
        raise InputError("Name the file, as in `/factbot prove src/sort.c:main CLAIM`, or comment on one of its lines.")
    return files[0], None, argument


def _unquoted(claim: str) -> str:
    quoted = re.fullmatch(r"```c?\n(.*)\n```|`([^`]*)`", claim.strip(), re.DOTALL)
    return (quoted[1] or quoted[2] or "") if quoted else claim


def _explain(job: Job, pull: Pull, context: Context) -> Reply:
    """The findings are worked out again, which the caches make cheap."""
    thread = _thread(job, context)
    about = read_marker(thread["body"], "comment") if thread and context.github.wrote(thread) else None
    with fetched(pull, context) as change:
        report = review_change(change, context).report
    if about is None:
        return markdown.explain(report), report
    note = next((note for note in report.notes if about["keys"].split(",")[0] in keys_of(note)), None)
    if note is None:
        return f"factbot no longer says this of {pull.head[:7]}.\n\n{markdown.explain()}", report
    return markdown.explain(report, note), report


def _thread(job: Job, context: Context) -> Json | None:
    return (
        dict(context.github.get(f"/repos/{job.repository}/pulls/comments/{job.thread_id}")) if job.thread_id else None
    )


_COMMANDS = {"review": _review, "verify": _verify, "prove": _prove, "explain": _explain}
