"""A pull request as GitHub has it now, and its commits."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from bot.github.api.client import GitHub, Json
from bot.github.api.clone import cloned
from bot.github.context import Context
from bot.review.analysis import Change
from bot.review.git.diff import Diff


@dataclass(frozen=True)
class Pull:
    repository: str
    number: int
    description: str
    is_open: bool
    is_draft: bool
    head: str
    branch: str
    head_repository: str  # empty once a fork is deleted
    base: str
    base_branch: str
    clone_url: str

    @classmethod
    def of(cls, repository: str, data: Json) -> "Pull":
        return cls(
            repository=repository,
            number=data["number"],
            description=f"{data['title']}\n\n{data['body'] or ''}".strip(),
            is_open=data["state"] == "open",
            is_draft=data.get("draft", False),
            head=data["head"]["sha"],
            branch=data["head"]["ref"],
            head_repository=(data["head"]["repo"] or {}).get("full_name", ""),
            base=data["base"]["sha"],
            base_branch=data["base"]["ref"],
            clone_url=data["base"]["repo"]["clone_url"],
        )

    @property
    def is_fork(self) -> bool:
        return self.head_repository.lower() != self.repository.lower()

    @property
    def url(self) -> str:
        return f"/repos/{self.repository}/pulls/{self.number}"


class Superseded(Exception):
    """The pull request has moved on, or was closed, since the work began."""


def read_pull(github: GitHub, repository: str, number: int) -> Pull:
    return Pull.of(repository, github.get(f"/repos/{repository}/pulls/{number}"))


def open_pulls(github: GitHub, repository: str, **filters: str) -> Iterator[Pull]:
    return (Pull.of(repository, data) for data in github.pages(f"/repos/{repository}/pulls", state="open", **filters))


def ensure_current(github: GitHub, pull: Pull) -> None:
    now = read_pull(github, pull.repository, pull.number)
    if (now.head, now.base_branch, now.is_open) != (pull.head, pull.base_branch, True):
        raise Superseded


def merge_base(github: GitHub, repository: str, base: str, head: str) -> str:
    """Asked of GitHub, so that three commits can be fetched in place of their whole history."""
    return str(github.get(f"/repos/{repository}/compare/{base}...{head}", per_page=1)["merge_base_commit"]["sha"])


@contextmanager
def fetched(pull: Pull, context: Context) -> Iterator[Change]:
    base = merge_base(context.github, pull.repository, pull.base, pull.head)
    with cloned(pull.clone_url, context.github, context.workspace) as clone:
        clone.fetch(base, pull.head)
        yield Change(Diff(clone, base, pull.head), clone.fetch_branch(pull.base_branch), pull.description)
