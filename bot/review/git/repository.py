"""A git repository, read through plumbing alone: none of its hooks, filters or attributes ever runs."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from git import Git

from bot.errors import FactbotError

LINK_MODE = "120000"
SUBMODULE_MODE = "160000"


class GitError(FactbotError):
    pass


class SubmoduleUnavailable(Exception):
    """Its text says why, as a clause."""


@dataclass(frozen=True)
class Entry:
    mode: str
    sha: str
    size: int

    @property
    def is_file(self) -> bool:
        """As opposed to a symbolic link or a submodule."""
        return self.mode.startswith("100")

    @property
    def is_submodule(self) -> bool:
        return self.mode == SUBMODULE_MODE


class _Git(Git):
    """GitPython hands git our whole environment, and can only add to it."""

    def __init__(self, folder: Path, environment: Mapping[str, str | None]) -> None:
        super().__init__(folder)
        self._unset = [name for name, value in environment.items() if value is None]
        self.update_environment(**environment)

    def execute(self, command: Any, *arguments: Any, **options: Any) -> Any:
        unset = [f"-u{name}" for name in self._unset if name not in (options.get("env") or {})]
        return super().execute(["env", *unset, *command] if unset else command, *arguments, **options)


class Repository:
    def __init__(self, folder: Path, environment: Mapping[str, str | None] | None = None) -> None:
        """`environment` changes the one that git gets, and None in it unsets a variable."""
        self.folder = folder
        self._git = _Git(folder, environment or {})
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

    def fetch_submodule(self, address: str, commit: str, most_bytes: int, parent: str = "") -> str:
        """Makes the commit readable here, and names its repository: the `parent` of that one's own submodules."""
        raise SubmoduleUnavailable("it is not checked out. Run `git submodule update --init --recursive`")


@contextmanager
def scratch(workspace: Path | None) -> Iterator[Path]:
    if workspace:
        workspace.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="factbot-", dir=workspace) as folder:
        yield Path(folder).resolve()
