"""`factbot action`: the event of a workflow run."""

import json
import traceback
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from bot.config import ConfigError, parse
from bot.errors import FactbotError, InputError
from bot.github.api.client import GitHub, GitHubError
from bot.github.api.clone import cloned
from bot.github.api.pulls import Pull, Superseded, fetched, merge_base, read_pull
from bot.github.context import Context
from bot.github.events import REPOSITORY, SHA, Job, field, parse_event
from bot.github.handlers.dispatch import handle
from bot.github.publish.conversation import failure_notice
from bot.github.publish.reviews import post
from bot.github.workflow import artifact
from bot.github.workflow.runner import Runner
from bot.review.analysis import Change, gather, judge, review_change
from bot.review.context import AnalysisContext
from bot.review.git.diff import Diff
from bot.review.placement import Review

INPUTS = ("k", "budget", "total_budget", "max_comments")
READ_ONLY = "The token cannot write to the pull request, so the review is in the job summary."
_WHOLE_REPOSITORY = ("workflow_dispatch", "schedule")


def run(environment: Mapping[str, str], means: AnalysisContext) -> int:
    """Gives the exit status. Nothing is raised, since the text of an error could forge a workflow command."""
    runner = Runner(environment)
    try:
        status = _run(runner, environment, means)
    except Exception as error:
        status = error.exit_status if isinstance(error, FactbotError) else FactbotError.exit_status
        runner.annotate("error", str(error) if isinstance(error, FactbotError) else traceback.format_exc()[-3000:])
        runner.summarise(failure_notice(error))
    runner.output("exit-status", status)
    return status


def _run(runner: Runner, environment: Mapping[str, str], means: AnalysisContext) -> int:
    name, payload = runner.setting("GITHUB_EVENT_NAME"), _payload(Path(runner.setting("GITHUB_EVENT_PATH")))
    token = runner.setting("GITHUB_TOKEN")
    options = replace(means.options, require_sandbox=True, progress=lambda path, doing: runner.log(f"{path}: {doing}"))
    means = replace(
        means,
        options=options,
        workspace=Path(runner.setting("RUNNER_TEMP")),
        worktree=Path(folder) if (folder := environment.get("GITHUB_WORKSPACE")) else None,
        overrides={**_inputs(environment), **means.overrides},
    )
    with closing(GitHub(runner.setting("GITHUB_API_URL"), lambda _: token)) as github:
        context = Context(github, check_runs=False, runs_forks=name == "pull_request", **vars(means))
        if name == "workflow_run":
            return _post_artifact(payload, context, runner)
        if name in ("push", "merge_group", *_WHOLE_REPOSITORY):
            return _check_commit(name, payload, context, runner)
        job = parse_event("pull_request" if name == "pull_request_target" else name, payload)
        if job is None:
            runner.log(f"this {name} event asks for nothing")
            return 0
        return _review(job, context, runner) if job.kind == "review" else _answer(job, context, runner)


def _payload(path: Path) -> object:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the event in {path}: {error}") from None


def _inputs(environment: Mapping[str, str]) -> dict[str, Any]:
    """They are held to the rules of the settings that they replace."""
    values = {}
    for name in INPUTS:
        if typed := environment.get(f"INPUT_{name.upper()}", "").strip():
            literal = typed if typed.replace(".", "", 1).isdecimal() else json.dumps(typed)
            try:
                values[name] = getattr(parse(f"{name} = {literal}".encode()), name)
            except ConfigError as error:
                raise InputError(f"the input {name.replace('_', '-')} is wrong: {error.problem}") from None
    return values


def _review(job: Job, context: Context, runner: Runner) -> int:
    """This job is the check of the event's commit, so that is the one to check, even if the branch has moved on."""
    pull = replace(read_pull(context.github, job.repository, job.number), head=job.head_sha)
    if pull.is_fork and not context.runs_forks:
        raise InputError("factbot does not run a fork's code in a workflow that holds secrets. Use `pull_request`.")
    with fetched(pull, context) as change:
        evidence = gather(change, context)
        review = judge(change, evidence, context)
        runner.publish(review.report, pull.head)
        if pull.is_fork:
            artifact.write(path := runner.folder / artifact.FILE_NAME, pull.number, pull.head, evidence)
            runner.output("artifact", path)
        else:
            _post(pull, review, change, context, runner, must=False)
    return review.report.exit_status


def _post(pull: Pull, review: Review, change: Change, context: Context, runner: Runner, *, must: bool) -> None:
    try:
        post(context.github, pull, review, change.diff)
    except Superseded:
        runner.log("the pull request has moved on, so this review is not posted")
    except GitHubError as error:
        if must or not error.is_forbidden:
            raise
        runner.log(READ_ONLY)


def _post_artifact(payload: object, context: Context, runner: Runner) -> int:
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
    if pull.head != received.head:
        runner.log("the pull request has moved on, so this review is not posted")
        return 0
    with fetched(pull, context) as change:
        review = judge(change, received.evidence(change.diff), context)
        runner.publish(review.report, pull.head, annotations=False)
        _post(pull, review, change, context, runner, must=True)
    return 0


def _check_commit(name: str, payload: Any, context: Context, runner: Runner) -> int:
    """Proves again what a push could have broken. It asks no model and posts nothing."""
    if name == "push" and payload.get("deleted"):
        return 0
    github, repository = context.github, runner.setting("GITHUB_REPOSITORY")
    head = field(payload, "after", str, SHA) if name == "push" else runner.setting("GITHUB_SHA")
    details = github.get(f"/repos/{repository}")
    with cloned(details["clone_url"], github, context.workspace) as clone:
        default = clone.fetch_branch(details["default_branch"])
        clone.fetch(head)
        head = clone.resolve(head) or head  # a pushed tag may be an object of its own
        base = None if name in _WHOLE_REPOSITORY else _earlier_commit(name, payload, github, repository, default, head)
        if base:
            clone.fetch(base)
        review = review_change(Change(Diff(clone, base, head), default), context, propose=False)
    runner.publish(review.report, head)
    return review.report.exit_status


def _earlier_commit(name: str, payload: Any, github: GitHub, repository: str, default: str, head: str) -> str | None:
    """A branch is compared with the default branch, so that a second push cannot turn its bug into an old one."""
    if name == "merge_group":
        earlier = field(payload, "merge_group.base_sha", str, SHA)
    elif payload.get("ref") == f"refs/heads/{field(payload, 'repository.default_branch', str)}":
        earlier = field(payload, "before", str, SHA)
    else:
        earlier = default
    try:
        return merge_base(github, repository, earlier, head) if earlier.strip("0") else None
    except GitHubError as error:
        if error.status != 404:
            raise
        return None


def _answer(job: Job, context: Context, runner: Runner) -> int:
    """What a command finds is in its answer. The job fails only when factbot does."""
    handled = handle(job, context)
    runner.log(handled.state)
    if handled.report:
        runner.publish(handled.report, annotations=False)
    return FactbotError.exit_status if handled.report and handled.report.problems else 0
