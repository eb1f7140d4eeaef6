"""Fetching from GitHub and pushing to it, with a token that no file or argument ever holds."""

import base64
import posixpath
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from bot.github.api import git_environment
from bot.github.api.client import GitHub, GitHubError, UntrustedServer
from bot.github.events import REPOSITORY
from bot.review.git.repository import GitError, Repository, SubmoduleUnavailable, scratch

STALL_SECONDS = git_environment.STALL_SECONDS

_REFUSED = ("error: 403", "rejected]", "couldn't find remote ref")
_UNTRUSTED = re.compile(r"certificate (problem|verif|subject name)|no alternative certificate", re.IGNORECASE)
_OUTAGE = re.compile(r"(error:|HTTP) (5\d\d|429)|connect|resolve (host|proxy)|timed out|too slow|early EOF|Empty reply")
# With a scheme, or as scp writes it.
_ADDRESS = re.compile(r"(?:(?:https?|ssh|git)://(?:[^@/]+@)?([^:/]+)(?::\d+)?/|(?:[^@/]+@)?([^:/]+):/?)(.+)")


class Clone(Repository):
    """A temporary, shallow copy of a repository on GitHub."""

    def __init__(self, folder: Path, url: str, github: GitHub) -> None:
        super().__init__(folder, git_environment.isolated(folder))
        self._url = url
        self._github = github
        self._settings = git_environment.network_settings()
        self.run("init", "--quiet", "--bare", "--template=", "--object-format=sha1")

    def fetch(self, *revisions: str, depth: int = 1) -> None:
        self._transfer("fetch", "--quiet", "--no-tags", f"--depth={depth}", "--", self._url, *dict.fromkeys(revisions))

    def fetch_branch(self, branch: str, depth: int = 1) -> str:
        self.fetch(f"+refs/heads/{branch}:refs/fetched", depth=depth)
        return self.text("rev-parse", "refs/fetched")

    def fetch_submodule(self, address: str, commit: str, most_bytes: int, parent: str = "") -> str:
        """The address is untrusted, so only a repository's name is taken from it, and only for our own host."""
        name = self._name_at(address, parent)
        url = f"{self._url.rsplit('/', 2)[0]}/{name}.git"
        if self._size(name) > most_bytes:
            raise SubmoduleUnavailable("it is too large")
        # An organisation may refuse a token where it lets anyone read.
        for token in (self._github.token(False), None):
            try:
                self.run("fetch", "--quiet", "--no-tags", "--depth=1", "--", url, commit, env=self._access(url, token))
            except GitError as error:
                said = str(error).replace(url, "")
                if _OUTAGE.search(said) or _UNTRUSTED.search(said):
                    raise _explain(error) from None
                if "not our ref" in said:
                    raise SubmoduleUnavailable(f"its repository has no commit {commit[:7]}") from None
            else:
                return name
        raise SubmoduleUnavailable("it is private or gone, and factbot's token cannot read it")

    def tip(self, branch: str) -> str | None:
        """Where the branch is on GitHub now, if it exists."""
        listing = self._transfer("ls-remote", "--", self._url, f"refs/heads/{branch}")
        tips = {name: sha for sha, name in map(str.split, listing.splitlines())}
        return tips.get(f"refs/heads/{branch}")

    def push(self, commit: str, branch: str) -> None:
        """Never forced."""
        self._transfer("push", "--quiet", "--no-verify", "--", self._url, f"{commit}:refs/heads/{branch}")

    def _name_at(self, address: str, parent: str) -> str:
        own = urlsplit(self._url)
        if address.startswith(("./", "../")):
            path = posixpath.normpath(f"{parent or '/'.join(own.path.split('/')[-2:])}/{address}")
        elif (parts := _ADDRESS.fullmatch(address)) and (parts[1] or parts[2]).lower() == own.hostname:
            path = parts[3]
        else:
            raise SubmoduleUnavailable("it is on another host")
        name = path.rstrip("/").removesuffix(".git")
        if name.startswith(".") or not REPOSITORY.fullmatch(name):
            raise SubmoduleUnavailable("its address names no repository")
        return name

    def _size(self, name: str) -> int:
        """With its history, so more than we fetch. 0 when GitHub does not say."""
        try:
            return 1024 * int(self._github.get(f"/repos/{name}").get("size", 0))
        except GitHubError as error:
            if error.is_transient:
                raise
            return 0

    def _transfer(self, *arguments: str) -> str:
        try:
            return self.text(*arguments, env=self._access(self._url, self._github.token(False)))
        except GitError as error:
            if _UNTRUSTED.search(str(error)):
                raise _explain(error) from None
        try:  # most often the token had expired
            return self.text(*arguments, env=self._access(self._url, self._github.token(True)))
        except GitError as error:
            raise _explain(error) from None

    def _access(self, url: str, token: str | None) -> dict[str, str]:
        basic = base64.b64encode(f"x-access-token:{token}".encode()).decode()
        header = {f"http.{url}.extraHeader": f"Authorization: Basic {basic}"} if token else {}
        return git_environment.for_transfer(self._settings | header)


def _explain(error: GitError) -> GitHubError:
    if _UNTRUSTED.search(str(error)):
        return UntrustedServer(str(error).rpartition("': ")[2])
    return GitHubError(str(error), status=422 if any(sign in str(error) for sign in _REFUSED) else 0)


@contextmanager
def cloned(url: str, github: GitHub, workspace: Path | None) -> Iterator[Clone]:
    with scratch(workspace) as folder, closing(Clone(folder, url, github)) as clone:
        yield clone
