"""The shipped workflows, those of the first release and the smallest in the docs, from event to required check."""

import re
import shutil
from pathlib import Path

import pytest

from bot.cli import starting
from tests.github.programs import BUGGY, FIXED
from tests.support.actions_runner import ACTION, ActionsRunner
from tests.support.actions_workflows import Workflows
from tests.support.model_server import KEY, NAME, claim

RELEASED = Path(__file__).with_name("released")


def texts(folder):
    return [path.read_text() for path in sorted(folder.glob("*.yml"))]


@pytest.fixture
def shipped(runner):
    return Workflows(runner, texts(ACTION / "workflows"))


@pytest.fixture
def smallest(runner):
    return Workflows(
        runner, re.findall(r"```yaml\n(on:.*?)```", (ACTION.parent / "docs/action.md").read_text(), re.S)[:1]
    )


def test_a_merge_group_is_checked(repo, shipped):
    ahead = repo.open_pull({"half.c": BUGGY}).enqueue().payload["merge_group"]["head_sha"]
    assert shipped.fire(repo.open_pull({"notes.txt": ""}).enqueue(behind=ahead)) == {"factbot": "failure"}
    assert shipped.runs[0].outputs["bugs"] == "1"


def test_nothing_but_a_fix_turns_a_red_check_green(repo, shipped):
    pull = repo.open_pull({"half.c": BUGGY})
    assert shipped.fire(pull.event()) == {"factbot": "failure"}
    for event in (pull.comment_on("half.c", 3, "Nice"), pull.event("edited", changes={"title": {"from": "Old"}})):
        shipped.fire(event)
        assert not shipped.passes(pull.head)
    assert len(pull.reviews) == 1
    assert shipped.fire(pull.comment("/factbot help")) == {"factbot command": "success"}
    assert [comment["user"]["type"] for comment in pull.comments] == ["User", "Bot"]


def test_a_draft_is_checked_and_gets_no_review(repo, runner, model):
    pull = repo.open_pull({"half.c": BUGGY}, draft=True)
    run = runner.run(pull.event(), openai_api_key=KEY, openai_base_url=model.url, model=NAME)
    assert (run.status, pull.reviews, model.calls("claims")) == (1, [], []), run.log
    assert "This is a draft" in run.summary


def test_a_new_base_gets_a_new_result(repo, smallest):
    repo.push({"half.c": BUGGY}, "stack")
    pull = repo.open_pull({"notes.txt": "Hello\n"}, base="stack")
    assert smallest.fire(pull.event()) == {"factbot": "success"}
    assert smallest.fire(pull.retarget("main")) == {"factbot": "failure"}


def test_a_base_that_changes_during_the_run_is_the_one_that_counts(hub, repo, runner):
    repo.push({"half.c": BUGGY}, "stack")
    pull = repo.open_pull({"notes.txt": "Hello\n"}, base="stack")
    hub.on("GET", "/compare/", lambda _: pull.retarget("main"), after=True)
    assert runner.run(pull.event()).status == 1


def test_a_red_run_keeps_the_replies_that_it_paid_for(repo, model, restored_home, tmp_path):
    shutil.copytree(restored_home, tmp_path / "own-cache", symlinks=True, ignore=shutil.ignore_patterns("replies"))
    runner, pull = ActionsRunner(tmp_path, repo, tmp_path / "own-cache"), repo.open_pull({"half.c": BUGGY})
    model.propose(claim("half <= n", above="return 0;", sentence="half is at most n."))
    for _ in range(2):
        assert runner.run(pull.event(), openai_api_key=KEY, openai_base_url=model.url, model=NAME).status == 1
        assert len(model.calls("claims")) == 1


@pytest.mark.parametrize("origin", [{"author": "stranger", "fork": True}, {"author": "dependabot[bot]"}], ids=str)
def test_without_secrets_a_models_address_means_no_model(repo, runner, model, origin):
    address = f"openai-base-url: {model.url}\n          openai-api-key:"
    edited = [text.replace("openai-api-key:", address) for text in texts(ACTION / "workflows")]
    workflows, pull = Workflows(runner, edited, {"OPENAI_API_KEY": KEY}), repo.open_pull({"half.c": FIXED}, **origin)
    assert workflows.fire(pull.event()) == {"factbot": "success"}, workflows.runs[0].log
    workflows.fire(pull.workflow_run())
    assert "No model was asked" in pull.reviews[0]["body"]
    assert not model.calls("claims")


def test_the_workflows_of_the_first_release_still_work(repo, runner):
    released = Workflows(runner, texts(RELEASED))
    pull = repo.open_pull({"half.c": BUGGY}, author="stranger", fork=True)
    assert released.fire(pull.event())["factbot"] == "failure"
    assert released.fire(pull.workflow_run()) == {"post the review": "success"}
    assert "1 bug" in pull.reviews[0]["body"]
    assert released.fire(pull.comment("/factbot help"))["factbot command"] == "success"
    assert released.fire(repo.push({"half.c": BUGGY}))["factbot"] == "failure"


def test_init_never_has_commands_answered_twice(project, capsys):
    project.commit({".github/workflows/factbot.yml": (RELEASED / "factbot.yml").read_text()})
    folder = project.root / ".github/workflows"
    starting.init(project.root, None)
    assert {path.name for path in folder.iterdir()} == {"factbot.yml", "factbot-forks.yml"}
    assert "delete it and run `factbot init` again" in capsys.readouterr().out
    (folder / "factbot.yml").unlink()
    starting.init(project.root, None, code_scanning=True)
    assert texts(folder) == texts(ACTION / "workflows")
