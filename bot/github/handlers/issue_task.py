"""From an issue that describes a task to a pull request with the code for it, and its facts."""

import difflib
import posixpath
import re
from collections.abc import Mapping

from bot import pipeline
from bot.c.project import tree
from bot.errors import FactbotError, InputError
from bot.github.api.client import GitHub, GitHubError, Json
from bot.github.api.clone import cloned
from bot.github.api.pulls import read_pull
from bot.github.context import Context
from bot.github.events import Job
from bot.github.handlers.task_branch import BRANCH, TaskBranch
from bot.github.publish.conversation import Answer
from bot.outcome import Outcome
from bot.report import escaping, markdown
from bot.report.report import Report
from bot.review.analysis import limited, settings
from bot.review.git.diff import Diff
from bot.review.git.export import exported

ACKNOWLEDGEMENT = "factbot is writing a program for this task, and proving what it can. The result will appear here."
CANNOT_OPEN = (
    "The program is on the branch `{branch}`, but GitHub would not let factbot open a pull request. For the Action, "
    'turn on "Allow GitHub Actions to create and approve pull requests" under Settings > Actions > General.'
)


def acknowledge(answer: Answer) -> None:
    answer.set(markdown.notice(ACKNOWLEDGEMENT), "working")


def carry_out(job: Job, context: Context, answer: Answer) -> tuple[str, Report | None]:
    github = context.github
    if context.refusal:
        raise InputError(context.refusal)
    issue = _issue(job, github)
    acknowledge(answer)
    repository = github.get(f"/repos/{job.repository}")
    with cloned(repository["clone_url"], github, context.workspace) as clone:
        base = clone.fetch_branch(repository["default_branch"])
        config = settings(clone, base, context)
        branch = TaskBranch(clone, issue["number"], base, str(job.comment_id or "label"))
        path = branch.find_program(config.generate_into) or _new_path(config.generate_into, issue)
        previous, own = branch.read(path), branch.own_files()
        is_revision = bool(previous) or branch.has_work
        # Before there is anything to revise, what the command adds is part of the task.
        parts = [issue["title"], issue.get("body"), *branch.wishes, None if is_revision else job.argument]
        with exported(Diff(clone, None, branch.start), context.workspace) as folders:
            for each in (path, *own):  # those are the model's to write again, and the rest is only edited
                if not tree.escapes(folders.head, each):
                    (folders.head / each).unlink(missing_ok=True)
            outcome = pipeline.generate(
                "\n\n".join(filter(None, parts)),
                limited(context.options, config),
                context.access,
                path=path,
                previous=previous,
                follow_up=job.argument if is_revision else "",
                build=config.build,
                repository=folders.head,
                hidden=lambda each: bool(config.skips(each)),
                earlier_files={each: text for each, text in own.items() if each != path},
            )
        assert outcome.generated is not None
        files, report = dict(outcome.generated.files), Report.of(outcome)
        if any(branch.lost_lines(each, text) for each, text in files.items()):
            return _offer({each: (branch.read(each) or "", text) for each, text in files.items()}), report
        github.pause(0)  # a job that was cancelled meanwhile pushes nothing
        subject = (
            f"{'Revise' if is_revision else 'Add'} the {'program' if path in files else 'code'} for #{issue['number']}"
        )
        branch.publish_files(files, subject, job.argument)
    number = _publish_pull(job, github, issue, branch.name, repository["default_branch"], outcome)
    return f"{'Updated' if is_revision else 'Opened'} #{number}: {report.headline}.", report


def _issue(job: Job, github: GitHub) -> Json:
    """A follow-up may also be written on the pull request that factbot opened."""
    issue: Json = github.get(f"/repos/{job.repository}/issues/{job.number}")
    if "pull_request" in issue:
        pull = read_pull(github, job.repository, job.number)
        ours = BRANCH.fullmatch(pull.branch)
        if ours is None or pull.is_fork or not github.wrote(issue):
            raise InputError("`/factbot generate` is for issues, and for the pull requests that it opened.")
        issue = github.get(f"/repos/{job.repository}/issues/{ours[1]}")
    if issue["state"] != "open":
        raise InputError("The issue is closed. Reopen it, or open another.")
    return issue


def _new_path(folder: str, issue: Json) -> str:
    words = re.findall(r"[a-z0-9]{1,20}", issue["title"].lower())[:5]
    return posixpath.normpath(f"{folder}/{'-'.join(['issue', str(issue['number']), *words])}.c")


def _offer(versions: Mapping[str, tuple[str, str]]) -> str:
    patch = (
        line
        for path, (old, new) in versions.items()
        for line in difflib.unified_diff(old.splitlines(True), new.splitlines(True), f"a/{path}", f"b/{path}")
    )
    detail = "The revision would change lines that a person wrote, so it is yours to apply or leave."
    return f"{markdown.notice('Nothing was pushed', detail)}\n\n{escaping.fenced(''.join(patch), 'diff')}"


def _publish_pull(job: Job, github: GitHub, issue: Json, branch: str, base: str, outcome: Outcome) -> int:
    path, body = f"/repos/{job.repository}/pulls", markdown.pull_request(outcome, issue["number"])

    def existing() -> Json | None:
        return next(github.pages(path, state="open", head=f"{job.repository.partition('/')[0]}:{branch}"), None)

    if pull := existing():
        if github.wrote(pull):
            github.send("PATCH", f"{path}/{pull['number']}", {"body": body}, repeatable=True)
        return int(pull["number"])
    fields = {"title": escaping.one_line(issue["title"], 250), "head": branch, "base": base, "body": body}
    try:
        return int(github.create(path, fields, existing)["number"])
    except GitHubError as error:
        if error.is_forbidden:
            raise FactbotError(CANNOT_OPEN.format(branch=branch)) from None
        raise
