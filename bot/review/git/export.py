"""Both sides of a change as plain folders: exact bytes, no `.git`, and no link that leads out."""

import os
import shutil
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from bot.c.syntax.encoding import MAX_FILE_BYTES
from bot.errors import InputError
from bot.review.git.diff import Diff
from bot.review.git.repository import LINK_MODE, Entry, Repository, scratch
from bot.review.git.submodules import Room, Submodules

MAX_FILES = 200_000
MAX_BYTES = 4 * 1024**3
MAX_DATABASE_BYTES = 256 * 1024**2
_DATABASE = "compile_commands.json"
_BUILD_PRODUCTS = (".h", ".inc", ".def", _DATABASE)


@dataclass(frozen=True)
class Folders:
    base: Path
    head: Path
    left_out: tuple[str, ...] = ()  # whole sentences, about submodules that could not be had


@contextmanager
def exported(diff: Diff, workspace: Path | None, worktree: Path | None = None) -> Iterator[Folders]:
    """`worktree` is a checkout that lends what git does not hold: generated headers, and those of submodules."""
    submodules = Submodules(diff.repository, Room(MAX_FILES, MAX_BYTES), worktree)
    after = submodules.expanded(diff.after)
    left_out = submodules.left_out  # one that only the base has is not worth a word
    before = submodules.expanded(diff.before)
    with scratch(workspace) as folder:
        folders = Folders(folder / "base", folder / "head", left_out)
        sides = ((after, folders.head), (before, folders.base))
        written: dict[tuple[str, str], Path] = {}
        for tree, root in sides:
            root.mkdir()
            _write_files(diff.repository, tree, root, written)
        if worktree:
            _borrow(worktree, after.keys() | before.keys(), folders)
        for tree, root in sides:
            _write_links(diff.repository, tree, root)
        yield folders


def _write_files(
    repository: Repository, tree: dict[str, Entry], root: Path, written: dict[tuple[str, str], Path]
) -> None:
    files = {path: entry for path, entry in tree.items() if entry.is_file and _is_safe(path)}
    wanted = {path for path, entry in files.items() if entry.size <= _largest(path)}
    if len(files) > MAX_FILES or sum(files[path].size for path in wanted) > MAX_BYTES:
        raise InputError(f"the repository is too large: the limits are {MAX_FILES:,} files and {MAX_BYTES:,} bytes")
    for path, entry in files.items():
        target = root / path
        with suppress(FileExistsError, NotADirectoryError):  # names that differ only in case, on some systems
            target.parent.mkdir(parents=True, exist_ok=True)
            if twin := written.get((path, entry.sha)):
                os.link(twin, target)
                continue
            with target.open("xb") as stream:
                # A file that is too large keeps only its size, which is all that its refusal needs.
                stream.write(repository.blob(entry) if path in wanted else b"")
                stream.truncate(entry.size)
            written[path, entry.sha] = target


def _write_links(repository: Repository, tree: dict[str, Entry], root: Path) -> None:
    """Last, so that nothing is written through one. Where one leads is known only when all are there."""
    links = []
    for path, entry in tree.items():
        link = root / path
        if entry.mode == LINK_MODE and entry.size < 4096 and _is_safe(path) and _is_inside(link.parent, root):
            with suppress(OSError, ValueError):
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(os.fsdecode(repository.blob(entry)))
                links.append(Path(os.path.realpath(link.parent), link.name))
    for link in [link for link in links if not _is_inside(link, root)]:
        link.unlink()


def _borrow(worktree: Path, tracked: Container[str], folders: Folders) -> None:
    for folder, subfolders, names in os.walk(worktree):
        subfolders[:] = [name for name in subfolders if not name.startswith(".") and name != "node_modules"]
        for source in (Path(folder, name) for name in names if name.endswith(_BUILD_PRODUCTS)):
            path = source.relative_to(worktree).as_posix()
            if path in tracked or not _is_inside(source, worktree) or not source.is_file():
                continue
            for root in (folders.base, folders.head):
                with suppress(OSError):
                    (root / path).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(source, root / path)


def _largest(path: str) -> int:
    return MAX_DATABASE_BYTES if path.endswith(_DATABASE) else MAX_FILE_BYTES


def _is_safe(path: str) -> bool:
    """git itself would refuse to check out the others, but a tree can be made by hand."""
    parts = path.lower().split("/")
    fits = len(os.fsencode(path)) < 2048 and all(len(os.fsencode(part)) <= 255 for part in parts)
    return fits and not {"", ".", "..", ".git"} & set(parts)


def _is_inside(path: Path, root: Path) -> bool:
    return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(root))
