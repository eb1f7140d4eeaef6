"""The real steps of action.yml, against the fake GitHub."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bot.c.syntax.tokens import token_stream
from bot.github.workflow.runner import command, log_line
from tests.github.programs import BROKEN_CLAMP, BUG_LINE, BUGGY, CALLER, CLAMP, FIXED
from tests.github.test_tasks import PROGRAM
from tests.support.actions_runner import ACTION
from tests.support.fake_github import Event
from tests.support.model_server import KEY, NAME, claim


def with_model(model):
    return {"openai_api_key": KEY, "openai_base_url": model.url, "model": NAME}


def read_only(repo):
    return repo.hub.actions_token(repo, contents="read", pull_requests="read")


def test_a_pull_request_gets_one_review_whose_suggestions_are_proved_again(hub, repo, runner, model, project):
    hub.largest_page = 1
    program = BUGGY.replace("    return 0;", '    printf("%d\\n", half);\n    assert(n != 99);\n    return 0;')
    model.propose(claim("half <= n", above="printf(", sentence="half is at most n."))
    pull = repo.open_pull({"half.c": program}, title="Halve even numbers")
    run = runner.run(pull.event(), **with_model(model))
    assert (run.status, run.outputs["bugs"], run.outputs["exit-status"]) == (1, "1", "1"), run.log
    assert "Halve even numbers" in model.calls("claims")[0].prompt
    assert run.commands[0].startswith(f"::error file=half.c,line={BUG_LINE},")
    assert "1 bug" in run.summary
    assert json.loads(Path(run.outputs["json"]).read_text())["files"][0]["path"] == "half.c"
    assert json.loads(Path(run.outputs["sarif"]).read_text())["version"] == "2.1.0"
    assert not any(secret in run.log for secret in (KEY, *hub.tokens))

    assert pull.threads[0]["line"] == BUG_LINE
    said = "".join(thread["body"] for thread in pull.threads)
    assert "check: half <= n" in said
    assert "given: 2 * half == n" in said
    suggestions = [thread for thread in pull.threads if "```suggestion" in thread["body"]]
    assert len(suggestions) >= 3
    for accepted in [*([each] for each in suggestions), suggestions]:
        text = project.write("half.c", pull.with_suggestions("half.c", accepted)).read_text()
        assert token_stream(text) == token_stream(program)
        verdicts = project.run("verify", "--json", "half.c").json["files"][0]["assertions"]
        facts = [
            verdict["status"] in ("verified", "conditional") for verdict in verdicts if verdict["origin"] == "fact"
        ]
        assert facts == [True] * text.count("//FACT")

    posted = len(pull.review_comments)
    assert runner.run(pull.event("reopened"), **with_model(model)).status == 1
    assert (len(pull.reviews), len(pull.review_comments)) == (1, posted)


def test_a_read_only_token_still_gives_a_summary_and_annotations(repo, runner):
    pull = repo.open_pull({"half.c": FIXED})
    run = runner.run(pull.event(), read_only(repo))
    assert (run.status, pull.reviews) == (0, []), run.log
    assert "facts proved" in run.summary
    assert run.commands[0].startswith("::notice file=half.c")


def test_a_fork_is_checked_without_secrets_and_posted_by_the_second_stage(hub, repo, runner):
    pull = repo.open_pull({"half.c": BUGGY}, author="stranger", fork=True)
    assert runner.run(pull.event(), read_only(repo)).status == 1
    assert not hub.seen("POST", "/reviews")
    second = runner.run(pull.workflow_run(), hub.actions_token(repo, contents="read", pull_requests="write"))
    assert second.status == 0, second.log
    assert "fork's own workflow run" in pull.reviews[0]["body"]
    assert pull.threads[0]["line"] == BUG_LINE
    assert "```suggestion" in pull.threads[1]["body"]


def test_a_forks_code_is_not_run_beside_secrets(hub, repo, runner):
    pull = repo.open_pull({"half.c": BUGGY}, author="stranger", fork=True)
    assert runner.run(pull.comment("/factbot verify")).status == 0
    assert "does not run code from a fork" in pull.comments[-1]["body"]
    assert runner.run(Event("pull_request_target", pull.event().payload)).status == 2
    assert not hub.seen("POST", "git-upload-pack")


def test_a_task_issue(repo, runner, model):
    model.script("program", {"code": PROGRAM})
    issue = repo.open_issue("Halve a number", "Write a program that reads an integer and prints half of it.")
    repo.actions_may_open_pulls = False
    assert runner.run(issue.label(), **with_model(model)).status == 3
    assert "Allow GitHub Actions to create" in issue.comments[0]["body"]
    repo.actions_may_open_pulls = True
    assert runner.run(issue.label(), **with_model(model)).status == 0
    assert "Closes #1" in repo.pulls[0].body


def test_a_push_proves_committed_facts_again(repo, runner):
    repo.push({"main.c": CALLER, "clamp.c": CLAMP})
    run = runner.run(repo.push({"clamp.c": BROKEN_CLAMP}), read_only(repo))
    assert (run.status, run.outputs["broken-facts"]) == (1, "1"), run.log


def test_a_run_by_hand_checks_every_file(repo, runner):
    repo.push({"main.c": CALLER, "clamp.c": BROKEN_CLAMP})
    run = runner.run(Event("workflow_dispatch", {}), read_only(repo))
    assert (run.status, run.outputs["broken-facts"]) == (1, "1"), run.log


def test_a_failure_of_factbots_own_fails_the_job(hub, repo, runner):
    pull = repo.open_pull({"half.c": FIXED})
    run = runner.run(pull.event(), "ghs_wrong")
    assert (run.status, run.outputs["exit-status"]) == (3, "3")
    assert "Bad credentials" in run.commands[0]
    assert "the input k is wrong" in runner.run(pull.event(), k="many").commands[0]


def test_file_names_and_messages_forge_no_command(repo, runner):
    name = "x\n::warning::forged ##[error]a,b:%0A.c"
    pull = repo.open_pull({name: "#error ##[warning]forged\n::warning::forged\n"})
    run = runner.run(pull.event())
    (only,) = run.commands
    assert only.startswith("::error ")
    assert "##[" not in run.log


def test_escaping():
    said = command("error", "50%\r\n::stop-commands::x", file="a,b:c\n.c", title="::x")
    assert said == "::error file=a%2Cb%3Ac%0A.c,title=%3A%3Ax::50%25\\r%0A::stop-commands::x"
    assert log_line("\n::error::x ##[group]") == "factbot: ::error::x ## [group]"


@pytest.mark.parametrize(
    ("linter", "arguments"), [("actionlint", []), ("zizmor", ["--offline", "--no-progress", ACTION / "action.yml"])]
)
def test_linters(linter, arguments):
    program = shutil.which(linter, path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    assert program, f"{linter} is missing: run scripts/setup"
    workflows = sorted(ACTION.glob("workflows/*.yml"))
    done = subprocess.run([program, *arguments, *workflows], capture_output=True, text=True)
    assert (len(workflows), done.returncode) == (4, 0), done.stdout + done.stderr
