import pytest

from tests.github.programs import BUG_LINE, BUGGY
from tests.support.model_server import claim, claims


@pytest.fixture
def pull(repo):
    return repo.open_pull({"half.c": BUGGY})


def said(conversation):
    return [comment["body"] for comment in conversation if comment["user"]["type"] == "Bot"]


def test_a_command_is_answered_once(hub, bot, pull):
    event = pull.comment("/factbot help", "stranger")
    hub.fail("POST", "/comments", 502, stored=True)
    bot.handle(event)
    bot.handle(event)
    (answer,) = said(pull.comments)
    assert "/factbot verify k=10" in answer


@pytest.mark.parametrize("role", ["read", "triage", None])
def test_only_writers_can_spend(hub, repo, bot, pull, role):
    repo.roles["guest"] = role
    for command in ("review", "prove n > 0"):
        assert bot.handle(pull.comment(f"/factbot {command}", "guest")).state == "not allowed"
    (answer,) = said(pull.comments)
    assert "write access" in answer
    assert not hub.seen("POST", "git-upload-pack")


def test_review_works_on_a_draft(repo, bot):
    repo.roles["keeper"] = "maintain"
    pull = repo.open_pull({"half.c": BUGGY}, draft=True)
    bot.handle(pull.comment("/factbot review please", "keeper"))
    assert pull.reviews[0]["html_url"] in said(pull.comments)[0]
    assert [run["conclusion"] for run in repo.check_runs] == ["failure"]


def test_verify_uses_its_bound_and_leaves_the_check_alone(repo, bot):
    looping = BUGGY.replace("int half = n / 2;", "int half = 0;\n    for (int i = 1; i < n; i += 2) half++;")
    pull = repo.open_pull({"half.c": looping.replace("2 * half == n", "half * half <= n * half")})
    report = bot.handle(pull.comment("/factbot verify k=7")).report
    bounds = [verdict.k for verdict in report.outcome.files[0].result.assertions if verdict.is_fact]
    assert len(bounds) == 2
    assert all(k is None or k >= 7 for k in bounds)
    assert "2 facts proved" in said(pull.comments)[0]
    assert (repo.check_runs, pull.reviews) == ([], [])


def test_prove_in_a_thread_is_about_its_line(bot, pull):
    bot.handle(pull.comment_on("half.c", 9, "/factbot prove `half <= n`"))
    bot.handle(pull.reply(pull.threads[0], "/factbot prove half < n"))
    proved, refuted = said(pull.replies(pull.threads[0]))
    assert "half.c:9" in proved
    assert "```suggestion" in proved
    assert "saw it fail" in refuted
    assert not pull.comments


def test_prove_in_words(bot, pull, model):
    model.script("translation", claims(claim("half <= n", above="assert(half <= 50)")))
    handled = bot.handle(pull.comment("/factbot prove half is at most n"), access=model.access())
    assert handled.report.outcome.answer.is_proved
    assert "`half <= n`" in said(pull.comments)[0]


def test_prove_at_a_named_place(repo, bot):
    pull = repo.open_pull({"half.c": BUGGY, "other.c": "int other;\n"})
    bot.handle(pull.comment("/factbot prove half <= n"))
    assert "Name the file" in said(pull.comments)[0]
    assert bot.handle(pull.comment("/factbot prove half.c:9 half <= n")).report.outcome.answer.is_proved


def test_explain_speaks_of_the_comment_above(bot, pull):
    bot.handle(pull.event())
    (bug,) = [thread for thread in pull.threads if thread["line"] == BUG_LINE]
    bot.handle(pull.reply(bug, "/factbot explain"))
    (answer,) = said(pull.replies(bug))
    assert "2 * half == n" in answer
    assert "waive" in answer


@pytest.mark.parametrize(
    ("command", "answer"),
    [
        ("dance @everyone", "There is no command `dance`"),
        ("verify k=0", "a bound of 1 or more"),
        ("prove", "Say what to prove"),
        ("prove ../../x.c:1 n > 0", "is not a C file of this pull request"),
        ("generate", "is for issues"),
    ],
)
def test_a_mistake_is_explained(bot, pull, command, answer):
    bot.handle(pull.comment(f"/factbot {command}"))
    assert answer in said(pull.comments)[0]


def test_a_command_for_pull_requests_on_an_issue(repo, bot):
    issue = repo.open_issue("Sort", "Sort numbers")
    bot.handle(issue.comment("/factbot verify"))
    assert "is for pull requests" in said(issue.comments)[0]
