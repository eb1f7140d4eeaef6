"""A git repository, read through plumbing alone: none of its hooks, filters or attributes ever runs."""

import base64
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from git import Git

from bot.errors import FactbotError
from bot.github.client import GitHub, GitHubError

LINK_MODE = "120000"
STALL_SECONDS = 120


class GitError(FactbotError):
    pass


@dataclass(frozen=True)
class Entry:
    mode: str
    sha: str
    size: int

    @property
    def is_file(self) -> bool:
        """As opposed to a symbolic link or a submodule."""
        return self.mode.startswith("100")


class Repository:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._git = Git(folder)
        self._trees: dict[str, dict[str, Entry]] = {}

    def close(self) -> None:
        self._git.clear_cache()

    def run(self, *arguments: str, env: Mapping[str, str] | None = None) -> bytes:
        status, output, errors = self._git.execute(
            ["git", *arguments],
            env=env,
            with_extended_output=True,
            with_exceptions=False,
            stdout_as_string=False,
            strip_newline_in_stdout=False,
        )
        if status:
            raise GitError(f"git {arguments[0]} failed: {errors.strip()}")
        return bytes(output)

    def text(self, *arguments: str, env: Mapping[str, str] | None = None) -> str:
        return os.fsdecode(self.run(*arguments, env=env)).removesuffix("\n")

    def resolve(self, revision: str) -> str | None:
        try:
            return self.text("rev-parse", "--verify", "--quiet", "--end-of-options", f"{revision}^{{commit}}")
        except GitError:
            return None

    def tree(self, commit: str | None) -> dict[str, Entry]:
        """Every path of a commit. No commit has none."""
        if commit is None:
            return {}
        if commit not in self._trees:
            self._trees[commit] = {}
            for record in self.text("ls-tree", "-r", "-z", "--long", "--full-tree", commit).split("\0")[:-1]:
                details, path = record.split("\t", 1)
                mode, _, sha, size = details.split()
                self._trees[commit][path] = Entry(mode, sha, int(size) if size.isdecimal() else 0)
        return self._trees[commit]

    def blob(self, entry: Entry) -> bytes:
        return bytes(self._git.get_object_data(entry.sha)[3])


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
def scratch(workspace: Path | None) -> Iterator[Path]:
    if workspace:
        workspace.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="factbot-", dir=workspace) as folder:
        yield Path(folder).resolve()


@contextmanager
def cloned(url: str, github: GitHub, workspace: Path | None) -> Iterator[Clone]:
    with scratch(workspace) as folder, closing(Clone(folder, url, github)) as clone:
        yield clone
