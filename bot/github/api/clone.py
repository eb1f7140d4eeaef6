"""Fetching from GitHub and pushing to it, with a token that no file or argument ever holds."""

import base64
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from bot.github.api.client import GitHub, GitHubError
from bot.review.git.repository import GitError, Repository, scratch

STALL_SECONDS = 120


class Clone(Repository):
    """A temporary, shallow copy of a repository on GitHub."""

    def __init__(self, folder: Path, url: str, github: GitHub) -> None:
        super().__init__(folder)
        self._url = url
        self._github = github
        self.run("init", "--quiet", "--bare", "--template=")

    def fetch(self, *revisions: str, depth: int = 1) -> None:
        self._transfer("fetch", "--quiet", "--no-tags", f"--depth={depth}", "--", self._url, *dict.fromkeys(revisions))

    def fetch_branch(self, branch: str, depth: int = 1) -> str:
        self.fetch(f"+refs/heads/{branch}:refs/fetched", depth=depth)
        return self.text("rev-parse", "refs/fetched")

    def tip(self, branch: str) -> str | None:
        """Where the branch is on GitHub now, if it exists."""
        listing = self._transfer("ls-remote", "--", self._url, f"refs/heads/{branch}")
        tips = {name: sha for sha, name in map(str.split, listing.splitlines())}
        return tips.get(f"refs/heads/{branch}")

    def push(self, commit: str, branch: str) -> None:
        """Never forced."""
        self._transfer("push", "--quiet", "--no-verify", "--", self._url, f"{commit}:refs/heads/{branch}")

    def _transfer(self, *arguments: str) -> str:
        try:
            return self.text(*arguments, env=self._credentials(refresh=False))
        except GitError:
            pass  # most often a token that expired
        try:
            return self.text(*arguments, env=self._credentials(refresh=True))
        except GitError as error:
            is_refusal = any(sign in str(error) for sign in ("error: 403", "rejected]", "couldn't find remote ref"))
            raise GitHubError(str(error), status=422 if is_refusal else 0) from None

    def _credentials(self, refresh: bool) -> dict[str, str]:
        """In the environment, since arguments are public and a configuration file outlives a crash."""
        basic = base64.b64encode(f"x-access-token:{self._github.token(refresh)}".encode()).decode()
        settings = {
            f"http.{self._url}.extraHeader": f"Authorization: Basic {basic}",
            "http.lowSpeedLimit": "1",
            "http.lowSpeedTime": str(STALL_SECONDS),
            "credential.helper": "",
            "core.hooksPath": os.devnull,
            "maintenance.auto": "false",
        }
        environment = {"GIT_TERMINAL_PROMPT": "0", "GIT_ASKPASS": "", "GIT_CONFIG_COUNT": str(len(settings))}
        for index, (key, value) in enumerate(settings.items()):
            environment |= {f"GIT_CONFIG_KEY_{index}": key, f"GIT_CONFIG_VALUE_{index}": value}
        return environment


@contextmanager
def cloned(url: str, github: GitHub, workspace: Path | None) -> Iterator[Clone]:
    with scratch(workspace) as folder, closing(Clone(folder, url, github)) as clone:
        yield clone
