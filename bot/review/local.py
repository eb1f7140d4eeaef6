"""The review that the current branch would get, with no GitHub."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from bot.errors import InputError
from bot.review.analysis import Change, gather, judge
from bot.review.context import AnalysisContext
from bot.review.git.diff import Diff
from bot.review.git.repository import GitError, Repository
from bot.review.placement import Review

USUAL_BASES = ("origin/HEAD", "origin/main", "origin/master", "main", "master")
# A shallow clone usually follows one branch, so --unshallow alone would not bring the base.
DEEPEN = "git fetch --unshallow origin '+refs/heads/*:refs/remotes/origin/*'"
UNCOMMITTED = "Changes that are not committed were left out."


def review_branch(folder: Path, base: str | None, context: AnalysisContext) -> Review:
    """Reviews HEAD as a pull request into `base`, described by its commit messages."""
    try:
        root = Path(Repository(folder).text("rev-parse", "--show-toplevel"))
    except GitError:
        raise InputError(f"{folder} is not in a git checkout. `factbot annotate` works on plain files.") from None
    with closing(Repository(root)) as repository:
        head, tip = repository.resolve("HEAD"), _base_tip(repository, base)
        if head is None:
            raise InputError("this branch has no commits yet")
        fork_point = _merge_base(repository, tip, head, base or "the base branch")
        description = repository.text("log", "--no-show-signature", "--reverse", "--format=%B", f"{fork_point}..{head}")
        change = Change(Diff(repository, fork_point, head), tip, description.strip())
        evidence = gather(change, replace(context, worktree=root))
        if repository.run("--no-optional-locks", "status", "--porcelain", "--", "*.c", "*.h"):
            evidence = replace(evidence, remarks=(*evidence.remarks, UNCOMMITTED))
        return judge(change, evidence, context)


def _base_tip(repository: Repository, base: str | None) -> str:
    for name in (base, f"origin/{base}") if base else USUAL_BASES:
        if tip := repository.resolve(name):
            return tip
    missing = f"there is no branch or commit {base}" if base else "there is no main or master: give --base REF"
    raise InputError(missing + _shallow_hint(repository))


def _merge_base(repository: Repository, tip: str, head: str, name: str) -> str:
    try:
        return repository.text("merge-base", tip, head)
    except GitError:
        raise InputError(f"this branch has no commit in common with {name}{_shallow_hint(repository)}") from None


def _shallow_hint(repository: Repository) -> str:
    is_shallow = repository.text("rev-parse", "--is-shallow-repository") == "true"
    return f". This clone is shallow: run `{DEEPEN}`." if is_shallow else ""
