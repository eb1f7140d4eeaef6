"""From the paths on a command line to the files of projects, and back to the names that the user gave."""

import os
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from bot import config
from bot.c import project
from bot.config import Config
from bot.errors import InputError
from bot.outcome import FileOutcome
from bot.report import words
from bot.verify.request import Options
from bot.verify.results import Counterexample, FileResult

T = TypeVar("T")


@dataclass
class Project:
    root: Path
    config: Config
    names: dict[str, str] = field(default_factory=dict)  # as the user gave them, by their paths from the root

    def name_of(self, path: str) -> str:
        return self.names.get(path) or (path if os.path.isabs(path) else os.path.relpath(self.root / path))

    def naming(self, options: Options) -> Options:
        """Progress that calls files as the user does."""
        tell = options.progress
        return replace(options, progress=tell and (lambda path, doing: tell(path and self.name_of(path), doing)))

    def as_given(self, value: T) -> T:
        """Any part of an outcome, with paths and commands that work from where the user is."""
        if isinstance(value, tuple):
            return tuple(map(self.as_given, value))  # type: ignore[return-value]
        if not hasattr(value, "__dataclass_fields__"):
            return value
        moved = {name: self.as_given(part) for name, part in vars(value).items()}
        if moved.get("path"):
            moved["path"] = self.name_of(moved["path"])
        if isinstance(value, Counterexample) and value.command and self.root != Path.cwd():
            folder = os.path.relpath(self.root)
            # A bare name would be looked up in CDPATH, or be taken for an option.
            folder = folder if folder.startswith("..") else f"./{folder}"
            moved["command"] = f"(cd {shlex.quote(folder)} && {value.command})"
        return replace(value, **moved)  # type: ignore[type-var]


class Targets:
    """The files to check, by project. A path that leads nowhere is kept with its reason."""

    def __init__(self, paths: Iterable[str], force_exclude: bool = False) -> None:
        self.refused: list[FileOutcome] = []
        self.order: list[str] = []
        self._projects: dict[Path, Project] = {}
        self._skipped: dict[str, set[Path]] = {}
        self._force_exclude = force_exclude
        for given in dict.fromkeys(paths):
            try:
                self._add(given)
            except InputError as error:
                self.order.append(given)
                self.refused.append(FileOutcome(FileResult(given, str(error))))

    @property
    def projects(self) -> list[Project]:
        return [found for found in self._projects.values() if found.names]

    @property
    def remarks(self) -> list[str]:
        checked = {found.root / path for found in self.projects for path in found.names}
        left = {reason: len(paths - checked) for reason, paths in self._skipped.items()}
        return [f"Left alone: {words.count(number, f'{reason} file')}." for reason, number in left.items() if number]

    def _add(self, given: str) -> None:
        try:
            real = Path(os.path.realpath(given or "\0", strict=True))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {given}: {getattr(error, 'strerror', 'the path is empty')}") from None
        if not (real.is_dir() or real.is_file()):
            raise InputError(f"{given} is neither a regular file nor a folder")
        root = project.find_root(real)
        if root not in self._projects:
            self._projects[root] = Project(root, config.load(root))
        found, relative = self._projects[root], real.relative_to(root).as_posix()
        names = self._files_under(given, real, root) if real.is_dir() else {relative: given}
        skipped = {path: reason for path in names if (reason := found.config.skips(path))}
        # To name a file, or a folder that would be skipped whole, is to ask for it.
        if len(skipped) == len(names) and real != root and not self._force_exclude:
            skipped = {}
        for path, name in names.items():
            if path in skipped:
                self._skipped.setdefault(skipped[path], set()).add(root / path)
            elif path not in found.names:
                found.names[path] = name
                self.order.append(name)

    @staticmethod
    def _files_under(given: str, folder: Path, root: Path) -> dict[str, str]:
        under = "" if folder == root else folder.relative_to(root).as_posix()
        paths = project.c_files(root, under)
        if not paths:
            raise InputError(f"there are no C files in {given}")
        prefix = "" if given in (".", "./") else given
        return {path: os.path.join(prefix, os.path.relpath(root / path, folder)) for path in paths}
