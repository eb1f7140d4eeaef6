"""A git repository, read through plumbing alone: none of its hooks, filters or attributes ever runs."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from git import Git

from bot.errors import FactbotError

LINK_MODE = "120000"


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


@contextmanager
def scratch(workspace: Path | None) -> Iterator[Path]:
    if workspace:
        workspace.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="factbot-", dir=workspace) as folder:
        yield Path(folder).resolve()
