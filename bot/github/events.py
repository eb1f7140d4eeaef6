"""A webhook or Actions event, reduced to the job that it asks for. The webhook calls this, so it imports little."""

import re
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, TypeVar

from bot.errors import InputError
from bot.github.commands import parse_command

TASK_LABEL = "factbot"
REPOSITORY = re.compile(r"[\w.-]+/(?!\.+$)[\w.-]+", re.ASCII)
SHA = re.compile(r"[0-9a-f]{40}|[0-9a-f]{64}")
_LOGIN = re.compile(r"\w[\w.-]*(\[bot\])?", re.ASCII)
_REVIEWED_ACTIONS = ("opened", "synchronize", "reopened", "ready_for_review")

_QUEUE_BRANCH = re.compile(r"gh-readonly-queue/(.+)/pr-\d+-[0-9a-f]+")
GROUP_ID = "merge-group:"  # with the base branch, the external id of a merge group's check run

T = TypeVar("T")
Kind = Literal["review", "command", "task", "merge_group"]


@dataclass(frozen=True)
class Job:
    kind: Kind
    repository: str  # owner/name
    repository_id: int
    installation: int | None  # None in the Action
    number: int  # of the pull request or issue; 0 when only `head_sha` is known
    head_sha: str = ""  # when the event happened; the job reviews whatever the head is when it runs
    rerun: bool = False  # a person asked to run the check again
    sender: str = ""
    command: str = ""
    argument: str = ""
    comment_id: int = 0  # that holds the command
    thread_id: int = 0  # the first comment of the review thread that the command is in
    base_branch: str = ""  # that a merge group is queued for

    @property
    def lane(self) -> str:
        """Jobs of one lane write to the same conversation, so they must not run at the same time."""
        return f"{self.repository_id}/{self.number or self.head_sha}"

    def supersedes(self, older: "Job") -> bool:
        """Safe whatever the order of deliveries, since a review is always of the newest head."""
        return self.kind == older.kind == "review" and self.lane == older.lane and self.head_sha != older.head_sha

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Job":
        return cls(**data)


def parse_event(name: str, payload: object) -> Job | None:
    """None when the event asks for nothing. Raises InputError when a field that we use is missing or malformed."""
    parser = _PARSERS.get(name)
    if parser is None:
        return None
    return parser(payload, field(payload, "action", str))


def pull_job(payload: object) -> Job:
    """The review of a `pull_request` event's commit, whether or not the event asks for one."""
    job = _job(payload, "review", field(payload, "pull_request.number", int))
    return replace(job, head_sha=field(payload, "pull_request.head.sha", str, SHA))


def field(payload: object, path: str, kind: type[T], pattern: re.Pattern[str] | None = None) -> T:
    value = _lookup(payload, path)
    if type(value) is not kind or (pattern and not pattern.fullmatch(str(value))):
        raise InputError(f"the event's `{path}` is missing or malformed")
    return value


def _lookup(payload: object, path: str) -> object:
    for key in path.split("."):
        payload = payload.get(key) if isinstance(payload, dict) else None
    return payload


def _job(payload: object, kind: Kind, number: int) -> Job:
    return Job(
        kind=kind,
        repository=field(payload, "repository.full_name", str, REPOSITORY),
        repository_id=field(payload, "repository.id", int),
        installation=field(payload, "installation.id", int) if _lookup(payload, "installation") else None,
        number=number,
    )


def _is_from_bot(payload: object) -> bool:
    return _lookup(payload, "sender.type") == "Bot"


def _pull_request(payload: object, action: str) -> Job | None:
    retargeted = action == "edited" and _lookup(payload, "changes.base") is not None
    if not (action in _REVIEWED_ACTIONS or retargeted) or _lookup(payload, "pull_request.draft") is True:
        return None
    # A draft's base may have changed since its commit was checked.
    return replace(pull_job(payload), rerun=retargeted or action == "ready_for_review")


def _merge_group(payload: object, action: str) -> Job | None:
    if action != "checks_requested":
        return None
    branch = field(payload, "merge_group.base_ref", str).removeprefix("refs/heads/")
    return _group_job(payload, "merge_group", branch)


def _group_job(payload: object, subject: str, base_branch: str) -> Job:
    head, rerun = field(payload, f"{subject}.head_sha", str, SHA), subject != "merge_group"
    return replace(_job(payload, "merge_group", 0), head_sha=head, base_branch=base_branch, rerun=rerun)


def _issues(payload: object, action: str) -> Job | None:
    # An issue that is opened with the label gets a `labeled` event too.
    if action != "labeled" or _lookup(payload, "label.name") != TASK_LABEL or _is_from_bot(payload):
        return None
    job = _job(payload, "task", field(payload, "issue.number", int))
    return replace(job, sender=field(payload, "sender.login", str, _LOGIN), command="generate")


def _comment(payload: object, action: str, subject: str) -> Job | None:
    if action != "created" or _is_from_bot(payload):
        return None
    command = parse_command(field(payload, "comment.body", str))
    if command is None:
        return None
    return replace(
        _job(payload, "task" if command.name == "generate" else "command", field(payload, f"{subject}.number", int)),
        sender=field(payload, "sender.login", str, _LOGIN),
        command=command.name,
        argument=command.argument,
        comment_id=field(payload, "comment.id", int),
    )


def _issue_comment(payload: object, action: str) -> Job | None:
    return _comment(payload, action, "issue")


def _review_comment(payload: object, action: str) -> Job | None:
    job = _comment(payload, action, "pull_request")
    if job is None:
        return None
    is_reply = _lookup(payload, "comment.in_reply_to_id") is not None
    return replace(job, thread_id=field(payload, "comment.in_reply_to_id", int) if is_reply else job.comment_id)


def _check_run(payload: object, action: str) -> Job | None:
    if action != "rerequested":
        return None
    # `pull_requests` is empty for a fork, so our check runs carry the number themselves.
    number = _lookup(payload, "check_run.external_id")
    if isinstance(number, str) and number.startswith(GROUP_ID):
        return _group_job(payload, "check_run", number.removeprefix(GROUP_ID))
    known = isinstance(number, str) and re.fullmatch(r"[0-9]{1,10}", number)
    job = _job(payload, "review", int(str(number)) if known else 0)
    return replace(job, head_sha=field(payload, "check_run.head_sha", str, SHA), rerun=True)


def _check_suite(payload: object, action: str) -> Job | None:
    if action != "rerequested":
        return None
    if queue := _QUEUE_BRANCH.fullmatch(str(_lookup(payload, "check_suite.head_branch"))):
        return _group_job(payload, "check_suite", queue[1])
    pulls = _lookup(payload, "check_suite.pull_requests")
    number = field(pulls[0], "number", int) if isinstance(pulls, list) and len(pulls) == 1 else 0
    job = _job(payload, "review", number)
    return replace(job, head_sha=field(payload, "check_suite.head_sha", str, SHA), rerun=True)


_PARSERS = {
    "pull_request": _pull_request,
    "issues": _issues,
    "issue_comment": _issue_comment,
    "pull_request_review_comment": _review_comment,
    "check_run": _check_run,
    "check_suite": _check_suite,
    "merge_group": _merge_group,
}
# What the App's manifest asks for.
EVENTS = tuple(_PARSERS)
PERMISSIONS = {
    "checks": "write",
    "contents": "write",
    "issues": "write",
    "merge_queues": "read",
    "metadata": "read",
    "pull_requests": "write",
}
