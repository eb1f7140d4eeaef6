import subprocess

import pytest

from bot.errors import InputError
from bot.review.context import AnalysisContext
from bot.review.local import review_branch
from bot.verify.request import Options
from tests.github.programs import BUG_LINE, BUGGY


@pytest.fixture
def review(proofs):
    return lambda folder, base=None: review_branch(folder, base, AnalysisContext(options=Options(cache=proofs)))


def test_it_is_exactly_what_the_app_sends(hub, repo, bot, project, review):
    pull = repo.open_pull({"half.c": BUGGY})
    bot.handle(pull.event())
    project.git("clone", "--quiet", "--branch", pull.branch, str(repo.git.folder), ".")
    project.git("config", "diff.context", "0")
    assert [review(project.root).payload] == [request.json for request in hub.seen("POST", "/reviews")]


def test_the_command_needs_no_github_and_leaves_the_checkout_alone(project):
    project.commit({"README": "Widgets\n"})
    project.commit({"src/half.c": BUGGY}, branch="topic")
    project.write("src/half.c", "unfinished")
    ran = project.run("review", "--json", cwd="src")
    first = ran.json["review"]["comments"][0]
    assert (ran.status, first["path"], first["line"]) == (1, "src/half.c", BUG_LINE)
    assert "not committed" in ran.json["review"]["body"]
    assert project.git("status", "--porcelain") == "M src/half.c"


def test_mistakes_are_named(project, review):
    with pytest.raises(InputError, match="not in a git checkout"):
        review(project.root)
    project.commit({"a": "1"})
    project.commit({"a": "2"}, branch="topic")
    with pytest.raises(InputError, match="no branch or commit --all"):
        review(project.root, "--all")


@pytest.mark.parametrize("branches", ["--single-branch", "--no-single-branch"])
def test_a_shallow_clone_is_told_a_command_that_works(project, review, tmp_path, branches):
    project.commit({"a": "1"})
    project.commit({"a": "2"}, branch="topic")
    shallow = tmp_path / "shallow"
    project.git("clone", "--quiet", "--depth=1", branches, project.root.as_uri(), str(shallow))
    with pytest.raises(InputError, match="shallow") as refusal:
        review(shallow, "main")
    subprocess.run(str(refusal.value).split("`")[1], shell=True, cwd=shallow, check=True)
    assert review(shallow, "main").is_empty
