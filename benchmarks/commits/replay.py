"""Makes a pull request of a commit, in a scratch clone, and has the real command review it."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from bot.review.versions import looks_like_test

KINDS = ("fix", "changes", "refactor", "good")
_FOUND = re.compile(r"^\[[\d.]+ s\] found: ")


class BadInput(Exception):
    pass


@dataclass(frozen=True)
class Case:
    kind: str
    commit: str


@dataclass(frozen=True)
class Record:
    project: str
    kind: str
    commit: str
    subject: str
    seconds: float
    first_bug_seconds: float | None
    peak_mb: float  # of the largest process
    report: dict[str, Any]


def read_list(path: Path) -> list[Case]:
    try:
        rows = [line.partition("#")[0].split() for line in path.read_text().splitlines()]
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from None
    for number, row in enumerate(rows, 1):
        if row and (len(row) < 2 or row[0] not in KINDS):
            raise BadInput(f"{path}:{number}: write one of {', '.join(KINDS)}, and then a commit")
    return [Case(*row[:2]) for row in rows if row]


def replay_all(
    checkout: Path, cases: Sequence[Case], out: Path, flags: Sequence[str], deadline: float
) -> Iterator[Record]:
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder)
        _git(clone, "clone", "--quiet", "--shared", "--no-checkout", str(checkout.resolve()), ".")
        for case in cases:
            commit = _git(checkout, "rev-parse", "--verify", "--end-of-options", f"{case.commit}^{{commit}}")
            name = f"{case.kind}-{commit[:10]}"
            if time.monotonic() > deadline or (out / f"{name}.json").exists():
                continue
            base = _undo(clone, commit) if case.kind == "fix" else _redo(clone, commit)
            subject = _git(clone, "log", "-1", "--format=%s", commit)
            record = Record(out.name, case.kind, commit[:10], subject, *_review(clone, base, flags))
            (out / f"{name}.md").write_text(_page(record), errors="replace")
            (out / f"{name}.json").write_text(json.dumps(asdict(record), indent=1))
            yield record


def _redo(clone: Path, commit: str) -> str:
    _git(clone, "checkout", "--quiet", "--force", "--detach", commit)
    return f"{commit}^"


def _undo(clone: Path, commit: str) -> str:
    """Neither version has the tests that came with the fix, or its message: they would give the bug away."""
    _git(clone, "checkout", "--quiet", "--force", "--detach", commit)
    changed = _git(clone, "diff", "--name-only", "--no-renames", "-z", f"{commit}^", commit).split("\0")
    if tests := [path for path in changed if path and looks_like_test(path)]:
        _git(clone, "--literal-pathspecs", "restore", "--staged", f"--source={commit}^", "--", *tests)
    base = _git(clone, "commit-tree", "-m", "Before", _git(clone, "write-tree"))
    head = _git(clone, "commit-tree", "-m", "Update", "-p", base, f"{commit}^^{{tree}}")
    _git(clone, "checkout", "--quiet", "--force", "--detach", head)
    _git(clone, "clean", "--quiet", "--force", "-d", "-x")
    return base


def _review(clone: Path, base: str, flags: Sequence[str]) -> tuple[float, float | None, float, dict[str, Any]]:
    command = [sys.executable, "-P", "-m", "bot", "review", "--base", base, "--json", "--no-llm", "--no-cache", *flags]
    started, first_bug = time.monotonic(), None
    with tempfile.TemporaryFile() as output:
        with subprocess.Popen(command, cwd=clone, stdout=output, stderr=subprocess.PIPE, errors="replace") as process:
            for line in process.stderr or ():
                if first_bug is None and _FOUND.match(line):
                    first_bug = time.monotonic() - started
            usage = os.wait4(process.pid, 0)[2]
        seconds = time.monotonic() - started
        output.seek(0)
        try:
            report = json.load(output)
        except ValueError:
            report = {"exit_status": 3, "headline": "factbot ended without a report"}
    return seconds, first_bug, usage.ru_maxrss / 1024, report


def _page(record: Record) -> str:
    review = record.report.get("review", {"body": record.report["headline"], "comments": []})
    comments = (f"#### {each['path']}:{each['line']}\n\n{each['body']}" for each in review["comments"])
    undone = ", undone" * (record.kind == "fix")
    return "\n\n---\n\n".join((f"# {record.commit}{undone}: {record.subject}", review["body"], *comments)) + "\n"


def _git(folder: Path, *arguments: str) -> str:
    identity = ("-c", "user.name=benchmark", "-c", "user.email=benchmark@example.invalid", "-c", "commit.gpgsign=false")
    done = subprocess.run(["git", "-C", folder, *identity, *arguments], capture_output=True, errors="replace")
    if done.returncode:
        raise BadInput(f"git {' '.join(arguments)}: {done.stderr.strip()}")
    return done.stdout.strip()
