import threading
import time

import pytest

from bot.errors import Cancelled
from bot.github.api.client import GitHubError, redact
from bot.github.api.clone import cloned
from tests.support.fake_github import Reply


@pytest.fixture
def pull(repo):
    return repo.open_pull({"a.c": "int a;\n"})


@pytest.fixture
def github(bot, pull):
    with bot.client(pull.event()) as client:
        yield client


def test_a_token_is_narrowed_to_its_job(hub, repo, github):
    hub.add_repository("acme/secrets")
    with pytest.raises(GitHubError, match="404"):
        github.get("/repos/acme/secrets")
    (token,) = hub.tokens.values()
    assert token.repository_ids == [repo.id]
    assert "issues" not in token.permissions


def test_tokens_are_replaced_before_they_expire_and_when_they_are_refused(hub, github):
    hub.token_seconds = 60
    github.get("/repos/acme/widgets")
    hub.token_seconds = 3600
    github.get("/repos/acme/widgets")
    github.get("/repos/acme/widgets")
    assert len(hub.tokens) == 2
    hub.expire_tokens()
    assert github.get("/repos/acme/widgets")["name"] == "widgets"


def test_git_gets_a_fresh_token_and_leaves_none_on_disk(hub, repo, github, tmp_path):
    github.token(False)
    hub.expire_tokens()
    with cloned(repo.json()["clone_url"], github, tmp_path / "work") as clone:
        assert clone.fetch_branch("main") == repo.git.tip("main")
        stored = b"".join(path.read_bytes() for path in clone.folder.rglob("*") if path.is_file())
    assert b"ghs_" not in stored
    assert b"Authorization" not in stored
    assert not any((tmp_path / "work").iterdir())


@pytest.mark.parametrize("hub", ["github.com", "enterprise"], indirect=True)
def test_every_page_is_read(hub, pull, github):
    hub.largest_page = 2
    for number in range(5):
        pull.add_comment(str(number), "dev")
    assert [each["body"] for each in github.pages("/repos/acme/widgets/issues/1/comments")] == list("01234")


@pytest.mark.parametrize("status", [403, 429])
def test_a_short_rate_limit_is_waited_out(hub, pull, github, status):
    hub.rate_limit("POST", "/comments", seconds=0, status=status)
    github.send("POST", "/repos/acme/widgets/issues/1/comments", {"body": "Hello"})
    assert len(pull.comments) == 1


def test_a_long_rate_limit_is_left_to_the_caller(hub, github):
    hub.fail("GET", "/widgets", 403, x_ratelimit_remaining=0, x_ratelimit_reset=int(time.time()) + 1800)
    with pytest.raises(GitHubError) as raised:
        github.get("/repos/acme/widgets")
    assert raised.value.is_transient
    assert 1000 < raised.value.retry_after <= 1800


def test_cancelling_ends_a_wait(hub, bot, pull):
    cancel = threading.Event()
    cancel.set()
    hub.rate_limit("GET", "/widgets", seconds=80)
    with bot.client(pull.event(), cancel) as github, pytest.raises(Cancelled):
        github.get("/repos/acme/widgets")


def test_reads_are_repeated_and_writes_are_not(hub, pull, github):
    hub.on("GET", "/widgets", lambda _: Reply(0), times=2)
    assert github.get("/repos/acme/widgets")["name"] == "widgets"
    hub.fail("POST", "/comments", stored=True)
    with pytest.raises(GitHubError, match="502"):
        github.send("POST", "/repos/acme/widgets/issues/1/comments", {"body": "Hello"})
    assert len(pull.comments) == 1


def test_redaction_covers_long_tokens(github):
    assert redact(f"bad token {github.token(False)} here") == "bad token *** here"


def test_the_fake_notices_a_request_that_breaks_the_schema(hub, github):
    with pytest.raises(GitHubError):
        github.send("POST", "/repos/acme/widgets/pulls/1/reviews", {"event": "PRAISE", "body": "x"})
    assert "PRAISE" in hub.breaches.pop()


def test_the_fake_refuses_an_anchor_outside_a_hunk(github, pull):
    review = {"event": "COMMENT", "body": "x", "comments": [{"path": "a.c", "line": 2, "side": "RIGHT", "body": "x"}]}
    with pytest.raises(GitHubError, match="Line could not be resolved"):
        github.send("POST", "/repos/acme/widgets/pulls/1/reviews", review)
    assert not pull.reviews
