"""What people do on GitHub, through the real webhook, server, worker and checkers. GitHub is an Enterprise Server."""

import itertools
import json

import pytest

from bot.service.usage import Ledger, Usage
from tests.service.deployment import BUGGY, CHECKOUT, SOUND, Deployment, assert_reviewed_once
from tests.service.processes import wait_for
from tests.support.fake_github import FakeGitHub, Reply
from tests.support.model_server import KEY, ModelServer, claim

DAILY_TOKENS = 500_000
_installations = itertools.count(1)


@pytest.fixture(scope="module")
def model():
    with ModelServer() as model:
        model.propose(claim("digit >= 0", above="return digit;", sentence="The digit is never negative."))
        yield model


@pytest.fixture(scope="module")
def running(tmp_path_factory, model):
    folder = tmp_path_factory.mktemp("flows")
    settings = model.env | {"FACTBOT_DAILY_TOKENS": str(DAILY_TOKENS)}
    with FakeGitHub(folder, enterprise=True) as hub, Deployment(folder, hub, **settings) as app:
        app.serve()
        yield app


@pytest.fixture
def app(running):
    yield running
    running.open_gates()
    running.hub.recover()


@pytest.fixture
def repo(app):
    number = next(_installations)
    return app.hub.add_repository(f"acme/widgets-{number}", installation=number)


def test_a_pull_request_gets_one_review_however_often_it_is_delivered_or_rerun(app, repo):
    pull = repo.open_pull({"a.c": BUGGY})
    opened = app.send(app.send(pull.event()))
    assert app.reaches(opened) == "done"
    assert app.handle(opened) == "done"
    assert app.handle(pull.event("reopened")) == "dropped"

    assert_reviewed_once(pull)
    (check,) = repo.check_runs
    assert (check["conclusion"], check["output"]["annotations_count"]) == ("failure", 1)
    assert any("//FACT" in thread["body"] for thread in pull.threads)
    assert "digit >= 0" in pull.reviews[0]["body"]
    threads = len(pull.threads)

    assert app.handle(repo.rerun(check)) == "done"
    assert [run["conclusion"] for run in repo.check_runs] == ["failure", "failure"]
    assert (len(pull.reviews), len(pull.threads)) == (1, threads)


def test_a_draft_waits_and_a_change_without_c_gets_no_comment(app, repo):
    pull = repo.open_pull({"notes.txt": "Hello\n"}, draft=True)
    assert app.hub.deliver(pull.event()) == 200
    pull.draft = False
    assert app.handle(pull.event("ready_for_review")) == "done"
    assert [run["conclusion"] for run in repo.check_runs] == ["success"]
    assert (pull.reviews, pull.comments) == ([], [])


def test_a_merge_group_gets_its_check(app, repo):
    app.hub.permissions["merge_queues"] = "read"
    event = repo.open_pull({"notes.txt": "Hello\n"}).enqueue()
    assert app.handle(event) == "done"
    (run,) = repo.check_runs
    assert (run["head_sha"], run["conclusion"]) == (event.payload["merge_group"]["head_sha"], "success")


def test_checks_appear_while_the_worker_is_busy_and_newer_pushes_cancel_older_jobs(app, repo):
    pull = repo.open_pull({"a.c": BUGGY})
    busy = app.gate(*CHECKOUT)
    first = app.send(pull.event())
    busy.wait()

    other = repo.open_pull({"notes.txt": "1\n"})
    waiting = app.send(other.event())
    assert app.reaches(waiting, "queued") == "queued"
    assert [run["status"] for run in repo.check_runs] == ["in_progress", "queued"]
    replacement = app.send(other.push({"notes.txt": "2\n"}))
    assert app.reaches(waiting) == "superseded"
    assert app.reaches(replacement, "queued") == "queued"
    assert [run["status"] for run in repo.check_runs] == ["in_progress", "completed", "queued"]

    second = app.send(pull.force_push({"a.c": SOUND}))
    assert app.reaches(first) == "superseded"
    busy.open()
    assert [app.reaches(second), app.reaches(replacement)] == ["done", "done"]
    assert_reviewed_once(pull)
    assert [run["conclusion"] for run in repo.check_runs] == ["cancelled", "cancelled", "success", "success"]


def test_a_late_delivery_does_not_cancel_the_newer_job(app, repo):
    pull = repo.open_pull({"a.c": BUGGY})
    late, newer = pull.event(), pull.push({"a.c": SOUND})
    busy = app.gate(*CHECKOUT)
    app.send(newer)
    busy.wait()
    assert app.reaches(app.send(late), "queued") == "queued"
    busy.open()
    assert [app.reaches(newer), app.reaches(late)] == ["done", "done"]
    assert_reviewed_once(pull)
    assert len(repo.check_runs) == 1


def test_a_push_back_to_an_earlier_commit_is_reviewed(app, repo):
    pull = repo.open_pull({"a.c": SOUND})
    a, busy = pull.head, app.gate(*CHECKOUT, times=2)
    to_a = app.send(pull.event())
    busy.wait()
    to_b = app.send(pull.push({"a.c": BUGGY}))
    app.reaches(to_b, "queued")
    repo.git.run("update-ref", f"refs/heads/{pull.branch}", a)
    repo.update_pull_refs()
    back_to_a = app.send(pull.event("synchronize"))
    app.reaches(back_to_a, "queued")
    busy.open()
    assert [app.reaches(event) for event in (to_a, to_b, back_to_a)] == ["superseded", "superseded", "done"]
    assert pull.head == a
    assert_reviewed_once(pull)


def test_github_s_faults_together_still_end_in_one_review(app, repo):
    hub, pull = app.hub, repo.open_pull({"a.c": BUGGY})
    pull.unanchorable.add(("a.c", 9))
    hub.on(*CHECKOUT, lambda _: hub.expire_tokens(), after=True)
    hub.rate_limit("GET", r"/pulls/\d+/comments", seconds=1)
    hub.on(
        "POST",
        "/reviews$",
        lambda _: Reply(502, {"message": "Bad gateway"}) if pull.reviews[-1]["state"] != "PENDING" else None,
        after=True,
        times=9,
    )
    assert app.handle(pull.event()) == "done"
    assert_reviewed_once(pull)
    assert pull.threads
    assert all(thread["line"] != 9 for thread in pull.threads)


def test_a_long_rate_limit_frees_the_worker_until_it_is_over(app, repo):
    pull = repo.open_pull({"notes.txt": "1\n"})
    app.hub.rate_limit("PATCH", f"{repo.name}/check-runs/", seconds=3000)
    limited = app.send(pull.event())
    wait_for(lambda: app.processes[0].logged("job waits for GitHub", delivery=limited.guid, seconds=3000))
    assert app.handle(repo.open_issue("Hi", "").comment("/factbot help")) == "done"
    assert app.record(limited).state == "queued"
    app.database.run("UPDATE factbot_jobs SET due_at = NOW WHERE delivery = :delivery", delivery=limited.guid)
    assert app.reaches(limited) == "done"
    assert [run["conclusion"] for run in repo.check_runs] == ["success"]


def test_commands_are_answered_in_their_thread_and_only_for_writers(app, repo):
    pull = repo.open_pull({"a.c": SOUND})
    assert app.hub.deliver(pull.comment("/factbot review", sender="other[bot]")) == 200
    assert app.handle(pull.comment("/factbot review", sender="stranger")) == "dropped"
    assert "write access" in pull.comments[-1]["body"]
    assert not Ledger(app.database).today().get(str(repo.installation))

    assert app.handle(pull.comment("/factbot verify k=10")) == "done"
    assert "digit <= 9" in pull.comments[-1]["body"]

    assert app.handle(pull.comment_on("a.c", 10, "/factbot prove `digit < 10`")) == "done"
    (reply,) = pull.replies(pull.threads[0])
    assert "check: digit < 10" in reply["body"]


def test_a_labelled_issue_becomes_a_pull_request_that_a_follow_up_updates(app, repo, model):
    model.script("program", {"code": SOUND}, {"code": SOUND.replace("return 1;", "return 2;")})
    issue = repo.open_issue("Clamp a number", "Read an integer and exit with the nearest digit.")
    labelled, follow_up = app.send(issue.label()), app.send(issue.comment("/factbot generate exit with 2 on bad input"))
    assert [app.reaches(labelled), app.reaches(follow_up)] == ["done", "done"]
    (pull,) = repo.pulls
    assert f"Closes #{issue.number}" in pull.body
    (path,) = [name for name in repo.git.text("ls-tree", "-r", "--name-only", pull.head).split() if name.endswith(".c")]
    assert b"return 2;" in pull.read(path)
    assert b"//FACT" in pull.read(path)


@pytest.mark.parametrize(("spent", "cap"), [(Usage(tokens=DAILY_TOKENS), "model tokens"), (Usage(0, 1e6), "CPU time")])
def test_past_its_daily_cap_an_installation_is_told_so_and_spends_nothing(app, repo, model, spent, cap):
    Ledger(app.database).charge(str(repo.installation), spent)
    asked = len(model.requests)
    assert app.handle(repo.open_pull({"a.c": SOUND}, author="stranger", fork=True).event()) == "done"
    (check,) = repo.check_runs
    assert check["conclusion"] == "failure"
    assert f"daily cap on {cap}" in check["output"]["summary"]
    assert len(model.requests) == asked
    assert not app.hub.seen("GET", f"{repo.name}.git")


def test_repositories_share_no_token_or_cache_and_no_secret_is_left_behind(app, repo, model):
    sibling = app.hub.add_repository(f"{repo.name}-sibling", installation=repo.installation)
    events = []
    for each in (repo, sibling):
        asked = len(model.requests)
        events.append(each.open_pull({"a.c": SOUND}).event())
        assert app.handle(events[-1]) == "done"
        assert len(model.requests) > asked
        assert any((app.home / "cache" / str(each.id)).iterdir())

    assert all(len(token.repository_ids) == 1 for token in app.hub.tokens.values())
    spent = Ledger(app.database).today()[str(repo.installation)]
    costs = [cost for event in events for cost in app.processes[0].logged("job cost", delivery=event.guid)]
    assert spent.tokens == sum(cost["tokens"] for cost in costs) > 0
    assert spent.cpu_seconds > 0

    log = app.processes[0].output
    assert [line for line in log.splitlines() if not (line.startswith("{") and json.loads(line))] == []
    assert not list(app.home.glob("work/**/a.c"))
    left = log.encode() + b"".join(
        path.read_bytes() for path in app.home.rglob("*") if path.is_file() and "jobs.sqlite" not in path.name
    )
    left += repr(app.database.run("SELECT * FROM factbot_jobs")).encode()
    assert not any(secret.encode() in left for secret in (*app.hub.tokens, KEY, app.hub.webhook_secret, "PRIVATE KEY"))
