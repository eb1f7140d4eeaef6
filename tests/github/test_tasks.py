import pytest

from bot.errors import FactbotError
from bot.github.api.client import GitHubError
from tests.support.model_server import claim, down
from tests.support.task_replies import LIBRARY

PATH = "generated/issue-1-halve-a-number.c"
PROGRAM = """\
#include <stdio.h>

int main(void) {
    int n;
    if (scanf("%d", &n) != 1)
        return 1;
    int half = n / 2;
    if (half < 0)
        half = -half;
    printf("%d\\n", half);
    return 0;
}
"""
REVISED = PROGRAM.replace("!= 1)", "!= 1 || n < 0)")
FOLLOW_UP = "/factbot generate also reject negative numbers"


@pytest.fixture
def issue(repo, model):
    model.script("program", {"code": PROGRAM})
    model.propose(claim("half >= 0", above="printf(", sentence="half is never negative."))
    return repo.open_issue("Halve a number", "Write a program that reads an integer and prints half of it.")


@pytest.fixture
def handle(bot, model):
    return lambda event: bot.handle(event, access=model.access())


@pytest.fixture
def pull(repo, model, issue, handle):
    handle(issue.label())
    model.script("program", {"code": REVISED})
    return repo.pulls[0]


def authors(pull):
    return pull.repo.git.text("log", "--format=%cn", f"main..{pull.head}").split()


def test_a_labelled_issue_gets_one_pull_request(hub, repo, issue, handle):
    event = issue.label()
    handle(event)
    handle(event)
    (pull,), (status,) = repo.pulls, issue.comments
    assert "Closes #1" in pull.body
    assert b"check: half >= 0" in pull.read(PATH)
    assert "is writing a program" in hub.seen("POST", "/issues/1/comments")[0].json["body"]
    assert status["body"].startswith("Opened #2")


def test_a_task_has_plain_line_endings_and_follows_the_repositorys_build(repo, model, issue, handle):
    repo.push({".github/factbot.toml": 'standard = "gnu89"\n'})
    handle(repo.open_issue("Halve it", "Read an integer.\r\nPrint half of it.\r\n").label())
    assert "Read an integer.\nPrint half of it.\n</task>" in model.calls("program")[0].prompt
    assert b"/*FACT" in repo.pulls[0].read("generated/issue-2-halve-it.c")


def test_a_follow_up_keeps_a_persons_commits(repo, model, issue, pull, handle):
    pull.push({"NOTES": "Mine\n"})
    handle(pull.comment(FOLLOW_UP))
    assert (len(repo.pulls), authors(pull)) == (1, ["factbot", "dev", "factbot"])
    assert b"n < 0" in pull.read(PATH)
    assert "reject negative numbers" in model.calls("program")[-1].prompt
    assert pull.comments[-1]["body"].startswith("Updated #2")


def test_a_revision_that_drops_a_persons_line_is_only_offered(model, issue, pull, handle):
    pull.push({PATH: b"/* Licensed to the widget team. */\n" + pull.read(PATH)})
    handle(issue.comment(FOLLOW_UP))
    assert "widget team" in model.calls("program")[-1].prompt
    assert authors(pull) == ["dev", "factbot"]
    assert "+    if (scanf" in issue.comments[-1]["body"]


@pytest.mark.parametrize(("path", "history"), [("NOTES", ["factbot", "dev", "factbot"]), (PATH, ["dev", "factbot"])])
def test_a_push_while_the_model_works_is_not_lost(model, issue, pull, handle, path, history):
    model.script("program", lambda _: pull.push({path: "int mine;\n"}) and {"code": REVISED})
    handle(issue.comment(FOLLOW_UP))
    assert (pull.read(path), authors(pull)) == (b"int mine;\n", history)


def test_a_job_that_stopped_after_its_push_goes_on(hub, repo, issue, handle):
    hub.fail("POST", "/pulls$", 503, times=99)
    with pytest.raises(GitHubError):
        handle(event := issue.comment("/factbot generate"))
    hub.recover()
    handle(event)
    (pull,) = repo.pulls
    assert (authors(pull), len(issue.comments)) == (["factbot"], 2)


def test_a_failure_is_explained_on_the_issue(repo, model, issue, handle):
    model.fail_with(down)
    with pytest.raises(FactbotError):
        handle(issue.label())
    assert "could not do this" in issue.comments[0]["body"]
    assert not repo.pulls


def test_without_a_model_the_issue_says_how_to_get_one(bot, issue):
    bot.handle(issue.label())
    assert "OPENAI" in issue.comments[0]["body"]


def test_a_stranger_starts_no_task(model, issue, handle):
    handle(issue.label(sender="stranger"))
    assert "write access" in issue.comments[0]["body"]
    assert not model.requests


def test_a_branch_of_someone_elses_is_left_alone(repo, model, issue, handle):
    repo.push({"x": "y"}, branch="factbot/issue-1")
    handle(issue.label())
    assert "Rename or delete it" in issue.comments[0]["body"]
    assert not model.requests


def test_a_library_is_one_commit_and_a_follow_up_sends_only_what_changes(repo, model, issue, handle):
    model.script("program", LIBRARY, {**LIBRARY, "code": LIBRARY["code"].replace("< 0", "<= 0"), "files": []})
    handle(issue.label())
    (pull,) = repo.pulls
    handle(pull.comment("/factbot generate compare with <="))
    assert "generated/test_level.c" in pull.body and "#pragma once" in model.calls("program")[-1].prompt
    assert b"<= 0" in pull.read("generated/level.c") and pull.read("generated/level.h").startswith(b"#pragma once")
    assert authors(pull) == ["factbot", "factbot"]


def test_an_addition_keeps_the_bytes_of_the_lines_that_it_leaves(repo, model, handle):
    old = b"/* caf\xe9 */\r\nint one(void) { return 1; }\r\n"
    repo.push({"src/numbers.c": old})
    edit = {"path": "src/numbers.c", "old": "int one(void) { return 1; }"}
    edit["new"] = edit["old"] + "\nint two(void) { return 2; }"
    model.script("program", {"kind": "addition", "code": "", "edits": [edit]})
    handle(repo.open_issue("Add two", "Add `two` to numbers.c.").label())
    assert repo.pulls[0].read("src/numbers.c") == old + b"int two(void) { return 2; }\r\n"
