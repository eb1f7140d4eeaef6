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
from bot.github.api.pulls import merge_base
from bot.github.context import Context
from bot.github.events import SHA, Job, field, parse_event, pull_job
from bot.github.handlers import merge_group
from bot.github.handlers.dispatch import handle
from bot.github.publish import code_scanning
from bot.github.publish.conversation import failure_notice
from bot.github.workflow import pull_request
from bot.github.workflow.runner import Runner
from bot.report import words
from bot.report.report import Report
from bot.review.analysis import Change, review_change
from bot.review.context import AnalysisContext
from bot.review.git.diff import Diff

INPUTS = ("k", "budget", "total_budget", "max_comments")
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
        scans = _switch(environment, "code-scanning")
        if name in ("push", *_WHOLE_REPOSITORY):
            return _check_commit(name, payload, context, runner, scans=scans)
        if scans:
            raise InputError("the input code-scanning is for the events push, schedule and workflow_dispatch")
        if name == "workflow_run":
            return pull_request.post_artifact(payload, context, runner)
        # Whatever started it, this job's result replaces the last one, so it must not pass without checking.
        if name in ("pull_request", "pull_request_target") and field(payload, "action", str) != "closed":
            return pull_request.check(pull_job(payload), payload, context, runner)
        job = parse_event(name, payload)
        if job is None:
            runner.log(f"this {name} event asks for nothing")
            return 0
        if job.kind == "review":
            return pull_request.check(job, payload, context, runner)
        return _check_group(job, context, runner) if job.kind == "merge_group" else _answer(job, context, runner)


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


def _switch(environment: Mapping[str, str], name: str) -> bool:
    typed = environment.get(f"INPUT_{name.upper().replace('-', '_')}", "").strip().lower()
    if typed not in ("", "true", "false"):
        raise InputError(f"the input {name} is wrong: it must be true or false")
    return typed == "true"


def _check_group(job: Job, context: Context, runner: Runner) -> int:
    with merge_group.fetched(job, context) as change:
        report = review_change(change, context, propose=False).report
    runner.publish(report, job.head_sha)
    return report.exit_status


def _check_commit(name: str, payload: Any, context: Context, runner: Runner, *, scans: bool) -> int:
    """Proves again what a push could have broken, or for code scanning everything. It asks no model."""
    if name == "push" and payload.get("deleted"):
        return 0
    github, repository = context.github, runner.setting("GITHUB_REPOSITORY")
    head = field(payload, "after", str, SHA) if name == "push" else runner.setting("GITHUB_SHA")
    details = github.get(f"/repos/{repository}")
    with cloned(details["clone_url"], github, context.workspace) as clone:
        default = clone.fetch_branch(details["default_branch"])
        clone.fetch(head)
        head = clone.resolve(head) or head  # a pushed tag may be an object of its own
        is_whole = scans or name in _WHOLE_REPOSITORY
        base = None if is_whole else _earlier_commit(payload, github, repository, default, head)
        if base:
            clone.fetch(base)
        change = Change(Diff(clone, base, head), default)
        report = review_change(change, context, propose=False).report
        runner.publish(report, head, annotations=not scans)
        return _update_alerts(change, report, context, runner) if scans else report.exit_status


def _update_alerts(change: Change, report: Report, context: Context, runner: Runner) -> int:
    """What a scan finds is in its alerts. The job fails only when factbot does."""
    config, diff = change.config(context), change.diff
    repository, ref = runner.setting("GITHUB_REPOSITORY"), runner.setting("GITHUB_REF")

    def is_checked(path: str) -> bool:
        return diff.has_file(path) and not config.skips(path)

    alerts = code_scanning.upload(context.github, repository, ref, diff.head, report, is_checked)
    runner.log(f"code scanning has {words.count(alerts, 'open alert')}")
    has_failed = report.problems or any(file.result.error_is_ours for file in report.outcome.files)
    return FactbotError.exit_status if has_failed else 0


def _earlier_commit(payload: Any, github: GitHub, repository: str, default: str, head: str) -> str | None:
    """A branch is compared with the default branch, so that a second push cannot turn its bug into an old one."""
    if payload.get("ref") == f"refs/heads/{field(payload, 'repository.default_branch', str)}":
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
