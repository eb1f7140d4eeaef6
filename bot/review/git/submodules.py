"""A commit's tree with the files of its submodules put in, as far as they can be had."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from bot.review.git.repository import Entry, GitError, Repository, SubmoduleUnavailable

MOST_FETCHES = 64
MOST_SECONDS = 300  # after which no further fetch is started
MOST_NAMED = 10

Tree = dict[str, Entry]


@dataclass(frozen=True)
class Room:
    files: int
    bytes: int

    def less(self, tree: Mapping[str, Entry]) -> "Room":
        return Room(self.files - len(tree), self.bytes - sum(entry.size for entry in tree.values()))


class Submodules:
    def __init__(self, repository: Repository, limits: Room, worktree: Path | None = None) -> None:
        self._repository, self._limits, self._worktree = repository, limits, worktree
        self._deadline = time.monotonic() + MOST_SECONDS
        self._fetched: dict[tuple[str, str, str], str | SubmoduleUnavailable] = {}
        self._missing: dict[str, str] = {}  # the reason, by the path

    @property
    def left_out(self) -> tuple[str, ...]:
        """Whole sentences."""
        said = [f"The submodule `{path}` was left out: {reason}." for path, reason in self._missing.items()]
        rest = [f"So were {len(said) - MOST_NAMED} more."] if said[MOST_NAMED:] else []
        return (*said[:MOST_NAMED], *rest)

    def expanded(self, tree: Tree) -> Tree:
        whole, pending = dict(tree), [("", "", tree)]
        for prefix, name, part in pending:
            commits = {path: entry.sha for path, entry in part.items() if entry.is_submodule}
            addresses = self._addresses(part) if commits else {}
            for path, commit in commits.items():
                try:
                    inner_name, inner = self._open(addresses.get(path), commit, name, self._limits.less(whole))
                except SubmoduleUnavailable as error:
                    if not self._is_lent(prefix + path):
                        self._missing.setdefault(prefix + path, str(error))
                    continue
                whole |= {f"{prefix}{path}/{inner_path}": entry for inner_path, entry in inner.items()}
                pending.append((f"{prefix}{path}/", inner_name, inner))
        return whole

    def _open(self, address: str | None, commit: str, parent: str, room: Room) -> tuple[str, Tree]:
        if address is None:
            raise SubmoduleUnavailable("`.gitmodules` gives no address for it")
        if (key := (address, commit, parent)) not in self._fetched:
            if len(self._fetched) >= MOST_FETCHES or time.monotonic() > self._deadline:
                raise SubmoduleUnavailable("there are too many to fetch")
            try:
                self._fetched[key] = self._repository.fetch_submodule(address, commit, room.bytes, parent)
            except SubmoduleUnavailable as error:
                self._fetched[key] = error
        if isinstance(name := self._fetched[key], SubmoduleUnavailable):
            raise name
        if self._repository.resolve(commit) is None:
            raise SubmoduleUnavailable(f"{commit[:7]} is not a commit")
        tree = self._repository.tree(commit)
        if (left := room.less(tree)).files < 0 or left.bytes < 0:
            raise SubmoduleUnavailable("it is too large")
        return name, tree

    def _addresses(self, tree: Tree) -> dict[str, str]:
        """By the path."""
        entry = tree.get(".gitmodules")
        if entry is None or not entry.is_file:
            return {}
        try:
            listing = self._repository.text("config", "--no-includes", "--blob", entry.sha, "-z", "--list")
        except GitError:
            return {}
        settings = dict(record.partition("\n")[::2] for record in listing.split("\0"))
        paths = {key.removesuffix(".path"): path for key, path in settings.items() if key.endswith(".path")}
        return {path.rstrip("/"): url for name, path in paths.items() if (url := settings.get(f"{name}.url"))}

    def _is_lent(self, path: str) -> bool:
        try:
            return self._worktree is not None and any((self._worktree / path).iterdir())
        except OSError:
            return False
