"""The App's check of a merge group, and of a pull request whose base changes."""

import pytest

from bot.github.events import EVENTS, PERMISSIONS, Job
from bot.github.handlers import dispatch
from tests.github.programs import BUGGY


def head_of(event):
    return event.payload["merge_group"]["head_sha"]


def test_a_group_is_checked_against_the_branch_and_not_the_group_ahead(hub, repo, bot):
    ahead = repo.open_pull({"half.c": BUGGY}).enqueue()
    event = repo.open_pull({"notes.txt": "Hello\n"}).enqueue(behind=head_of(ahead))
    titles = []
    hub.on("PATCH", "/check-runs", lambda request: titles.append(request.json.get("output", {}).get("title")), times=9)
    assert bot.handle(event).state == "checked"
    (run,) = repo.check_runs
    assert (run["name"], run["head_sha"], run["conclusion"]) == ("factbot", head_of(event), "failure")
    assert "2 * half == n" in run["output"]["summary"]
    assert any(title.startswith("So far: 1 bug") for title in filter(None, titles))
    assert not hub.seen("POST", "/reviews")


def test_a_group_is_checked_once_unless_a_person_asks(repo, bot):
    repo.push({"a.txt": ""}, "release/1")
    event = repo.open_pull({"notes.txt": "Hello\n"}, base="release/1").enqueue()
    bot.handle(event)
    bot.handle(event)
    assert [run["conclusion"] for run in repo.check_runs] == ["success"]
    branch = event.payload["merge_group"]["head_ref"].removeprefix("refs/heads/")
    suite = {"head_sha": head_of(event), "head_branch": branch}
    for again in (
        repo.rerun(repo.check_runs[0]),
        repo.event("check_suite", "dev", action="rerequested", check_suite=suite),
    ):
        assert bot.job(again).base_branch == "release/1"
        bot.handle(again)
    assert [run["conclusion"] for run in repo.check_runs] == ["success"] * 3


@pytest.mark.parametrize("how", ["abandoned", "refused"])
def test_the_queue_is_never_left_waiting(repo, bot, how):
    event = repo.open_pull({"notes.txt": "Hello\n"}).enqueue()
    with bot.client(event) as github:
        assert dispatch.announce(bot.job(event), github)
        assert len(repo.running_checks) == 1
        if how == "abandoned":
            dispatch.abandon(bot.job(event), github, "Its worker died.")
        else:
            bot.handle(event, refusal="The cap is reached.")
    assert [run["conclusion"] for run in repo.check_runs] == ["failure"]


def test_the_manifest_asks_for_the_queue_and_tokens_do_not(hub, repo, bot):
    assert ("merge_group" in EVENTS, PERMISSIONS["merge_queues"]) == (True, "read")
    assert "merge_queues" not in hub.permissions  # as in an App that was made before
    bot.handle(repo.open_pull({"notes.txt": "Hello\n"}).event())
    assert repo.check_runs[0]["conclusion"] == "success"


def test_a_job_that_was_stored_without_a_base_branch_still_loads(repo, bot):
    job = bot.job(repo.open_pull({"notes.txt": ""}).event())
    assert Job.from_json({name: value for name, value in job.to_json().items() if name != "base_branch"}) == job


def test_a_base_that_changed_in_a_draft_is_checked_once_it_is_ready(repo, bot):
    repo.push({"half.c": BUGGY}, "stack")
    pull = repo.open_pull({"notes.txt": "Hello\n"}, base="stack")
    bot.handle(pull.event())
    pull.draft = True
    assert bot.job(pull.retarget("main")) is None
    pull.draft = False
    bot.handle(pull.event("ready_for_review"))
    assert [run["conclusion"] for run in repo.check_runs] == ["success", "failure"]
