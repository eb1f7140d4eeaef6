"""Removes the files that nothing will read again."""

import os
import shutil
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

_KEPT_BETWEEN_JOBS = "factbot-tools-"  # built from our own sources alone: see sandbox.built_once
_NEWCOMER_SECONDS = 60


def clear_workspace(workspace: Path) -> None:
    """A job that was killed could not tidy up after itself."""
    with suppress(FileNotFoundError):
        for entry in workspace.iterdir():
            if not entry.name.startswith(_KEPT_BETWEEN_JOBS):
                remove(entry)


def remove_dead_workspaces(work_folder: Path, alive: Collection[str]) -> None:
    with suppress(FileNotFoundError):
        for workspace in work_folder.iterdir():
            if workspace.name not in alive and time.time() - workspace.lstat().st_mtime > _NEWCOMER_SECONDS:
                remove(workspace)


def remove_unused(cache: Path, older_than: float) -> None:
    """Files that have been neither written nor read for that many seconds, and the folders left empty."""
    cutoff = time.time() - older_than
    for folder, _, files in os.walk(cache, topdown=False):
        with suppress(OSError):  # a job, or another worker, may be here too
            is_idle = os.stat(folder).st_mtime < cutoff
            for path in (Path(folder, name) for name in files):
                about = path.lstat()
                if max(about.st_mtime, about.st_atime) < cutoff:
                    path.unlink()
            if is_idle:
                os.rmdir(folder)


def remove(path: Path) -> None:
    if path.is_symlink() or not path.is_dir():
        path.unlink(missing_ok=True)
    else:
        shutil.rmtree(path, ignore_errors=True)
