"""The App's review, from the event to the check run, with real proofs."""

import threading

import pytest

from bot import sandbox
from bot.errors import Cancelled
from bot.github.api.client import GitHubError
from bot.github.handlers import dispatch
from bot.settings import Limits
from tests.github.programs import BROKEN_CLAMP, BUG_LINE, BUGGY, CALLER, CLAMP, FIXED
from tests.support.fake_github import Reply
from tests.support.model_server import out_of_credit

SETTINGS = ".github/factbot.toml"


def conclusions(repo):
    return [run["conclusion"] for run in repo.check_runs]


def summary(pull):
    return pull.reviews[0]["body"]


@pytest.fixture
def pull(repo):
    return repo.open_pull({"half.c": BUGGY})


@pytest.mark.parametrize("hub", ["github.com", "enterprise"], indirect=True)
def test_a_bug_fails_the_check_until_it_is_fixed(repo, bot, pull):
    event = pull.event()
    with bot.client(event) as github:
        assert dispatch.announce(bot.job(event), github)
    assert [run["status"] for run in repo.check_runs] == ["queued"]
    assert bot.handle(event).report.exit_status == 1
    bug = pull.threads[0]
    assert bug["line"] == BUG_LINE
    assert "saw it fail" in bug["body"]
    assert [note["start_line"] for note in repo.check_runs[0]["annotations"]] == [BUG_LINE]

    bot.handle(pull.push({"half.c": FIXED}))
    assert conclusions(repo) == ["failure", "success"]
    assert list(pull.resolved) == [bug["id"]]
    assert "1 bug" not in summary(pull)
    assert not any(bot.workspace.iterdir())


def test_a_second_delivery_does_nothing_and_a_rerun_posts_nothing(repo, bot, pull):
    event = pull.event()
    assert [bot.handle(event).state for _ in range(2)] == ["reviewed", "nothing to do"]
    bot.handle(repo.rerun(repo.check_runs[0]))
    bot.handle(repo.rerun(repo.check_runs[0], suite=True))
    assert (conclusions(repo), len(pull.reviews)) == (["failure"] * 3, 1)


def test_deliveries_out_of_order_review_the_newest_commit_once(repo, bot, pull):
    older, newer = pull.event(), pull.push({"half.c": FIXED})
    for event in (older, newer, older):
        bot.handle(event)
    assert (conclusions(repo), [review["commit_id"] for review in pull.reviews]) == (["success"], [pull.head])


def test_a_force_push_in_mid_job(hub, repo, bot, pull):
    hub.on("GET", "/compare/", lambda _: pull.force_push({"half.c": FIXED}), after=True)
    bot.handle(pull.event())
    assert conclusions(repo) == ["cancelled", "success"]
    assert [review["commit_id"] for review in pull.reviews] == [pull.head]


@pytest.mark.parametrize(
    ("method", "path"),
    [("POST", "/check-runs"), ("POST", "git-upload-pack"), ("POST", "/reviews"), ("PATCH", "/check-")],
)
def test_a_job_that_loses_github_after_any_write_can_be_run_again(hub, repo, bot, pull, method, path):
    def go_down(_):
        hub.on(".*", "", lambda _: Reply(0), times=999)
        return Reply(0)

    hub.on(method, path, go_down, after=True)
    with pytest.raises(GitHubError) as raised:
        bot.handle(event := pull.event())
    assert raised.value.is_transient
    hub.recover()
    bot.handle(event)
    assert (conclusions(repo), len(pull.reviews), len(repo.check_runs[0]["annotations"])) == (["failure"], 1, 1)


def test_an_expired_token_and_a_rate_limit_in_mid_job(hub, repo, bot, pull):
    hub.on("GET", "/reviews", lambda _: hub.expire_tokens())
    hub.rate_limit("POST", "/reviews", seconds=0)
    bot.handle(pull.event())
    assert (conclusions(repo), len(pull.reviews)) == (["failure"], 1)


def test_a_cancelled_job_posts_nothing(hub, repo, bot, pull):
    cancel = threading.Event()
    hub.on("GET", "/compare/", lambda _: cancel.set())
    with pytest.raises(Cancelled):
        bot.handle(pull.event(), cancel)
    assert (conclusions(repo), pull.reviews) == (["cancelled"], [])


def test_an_abandoned_job_leaves_no_check_running(repo, bot, pull):
    job = bot.job(event := pull.event())
    with bot.client(event) as github:
        dispatch.announce(job, github)
        dispatch.abandon(job, github, "It crashed twice.")
    assert conclusions(repo) == ["failure"]
    assert "crashed twice" in repo.check_runs[0]["output"]["summary"]


def test_a_failure_of_ours_fails_the_check(hub, repo, bot, pull):
    hub.fail("GET", "/compare/", 404, message="No common ancestor")
    with pytest.raises(GitHubError):
        bot.handle(pull.event())
    assert conclusions(repo) == ["failure"]
    assert "No common ancestor" in repo.check_runs[0]["output"]["summary"]


def test_a_spent_allowance_is_no_pass(repo, bot, pull):
    bot.handle(pull.event(), refusal="The daily allowance is used up.")
    assert (conclusions(repo), pull.reviews) == (["failure"], [])


def test_a_draft_waits_and_a_change_without_c_gets_no_comment(repo, bot):
    pull = repo.open_pull({"README": "New\n", "vendor/x.c": BUGGY})
    event = pull.event()
    pull.draft = True
    bot.handle(event)
    assert not repo.check_runs
    pull.draft = False
    bot.handle(pull.event("ready_for_review"))
    assert (conclusions(repo), pull.reviews, pull.comments) == (["success"], [], [])
    assert "vendor/x.c" in repo.check_runs[0]["output"]["summary"]


@pytest.mark.parametrize("one_file", [True, False], ids=["same file", "another file"])
def test_a_committed_fact_is_broken_from_another_function(repo, bot, one_file):
    def files(clamp):
        return {"main.c": CALLER + "\n" * 8 + clamp} if one_file else {"main.c": CALLER, "clamp.c": clamp}

    repo.push(files(CLAMP))
    pull = repo.open_pull(files(BROKEN_CLAMP))
    bot.handle(pull.event())
    (annotation,) = repo.check_runs[0]["annotations"]
    assert (annotation["path"], annotation["start_line"]) == ("main.c", 10)
    assert "10" in annotation["message"]
    (comment,) = (thread for thread in pull.threads if "does not hold" in thread["body"])
    assert (comment["path"], comment["line"]) == (("main.c", 24) if one_file else ("clamp.c", 2))
    assert "It shows at `main.c:10`" in comment["body"]
    assert "saw it fail on this input" in comment["body"]
    bot.handle(pull.push(files(CLAMP.replace("n > 9", "n >= 10"))))
    assert conclusions(repo) == ["failure", "success"]


def test_a_fact_is_broken_from_a_header(repo, bot):
    repo.push({"main.c": '#include "most.h"\n' + CALLER + CLAMP.replace("9", "MOST"), "most.h": "#define MOST 9\n"})
    pull = repo.open_pull({"most.h": "#define MOST 10\n"})
    assert bot.handle(pull.event()).report.counts.broken_facts == 1
    assert conclusions(repo) == ["failure"]


def test_a_bug_of_the_base_branch_is_shown_and_passes_even_after_a_rename(repo, bot):
    repo.push({"old.c": BUGGY})
    pull = repo.open_pull({"old.c": None, "half.c": BUGGY.replace("return 1", "return 2")})
    bot.handle(pull.event())
    assert conclusions(repo) == ["success"]
    assert "Already on the base branch" in summary(pull)


def test_a_changed_function_of_a_header_brings_in_only_the_code_that_uses_it(repo, bot):
    header = "static inline int most(void) { return 9; }\nstatic inline int least(void) { return 0; }\n"
    user = '#include <assert.h>\n#include "range.h"\nint f(int n) { int m = %s(); assert(m < 10); return n & m; }\n'
    repo.push({"range.h": header, "high.c": user % "most", "low.c": user % "least"})
    report = bot.handle(repo.open_pull({"range.h": header.replace("9", "10")}).event()).report
    assert [(file.path, file.result.functions) for file in report.outcome.files[1:]] == [("high.c", ("f",))]
    assert [(note.path, note.fails) for note in report.notes if note.is_problem] == [("high.c", True)]


def test_removing_a_waiver_makes_its_finding_fail(repo, bot):
    repo.push(
        {"half.c": BUGGY.replace("    assert(2 *", "    // factbot: waive odd input never comes\n    assert(2 *")}
    )
    bot.handle(repo.open_pull({"half.c": BUGGY}).event())
    assert conclusions(repo) == ["failure"]


@pytest.mark.parametrize("renamed", [{}, {"main.txt": CALLER}])
def test_deleting_a_file_lists_its_facts(repo, bot, renamed):
    repo.push({"main.c": CALLER})
    pull = repo.open_pull({"main.c": None, **renamed})
    bot.handle(pull.event())
    assert conclusions(repo) == ["success"]
    assert "digit is a single digit" in summary(pull)


def test_a_file_that_does_not_compile_spares_the_others(repo, bot):
    pull = repo.open_pull({"half.c": FIXED, "bad.c": "int f( {\n"})
    handled = bot.handle(pull.event())
    assert (handled.report.exit_status, conclusions(repo)) == (2, ["failure"])
    assert "bad.c:1" in summary(pull)
    assert handled.report.counts.facts >= 2


def test_a_model_that_fails_is_named_and_the_assertions_are_still_checked(repo, bot, model):
    model.fail_with(out_of_credit)
    pull = repo.open_pull({"half.c": FIXED})
    handled = bot.handle(pull.event(), access=model.access())
    assert (handled.report.exit_status, conclusions(repo)) == (3, ["failure"])
    assert "credit" in summary(pull)
    assert handled.report.counts.facts >= 2


def test_a_new_fact_that_the_budget_does_not_reach_fails_and_an_older_one_warns(repo, bot):
    unseen = "int unseen;\n"  # keeps the shared cache from answering
    repo.push({SETTINGS: "total_budget = 0.001\n", "main.c": CALLER + unseen, "clamp.c": CLAMP})
    older = repo.open_pull({"clamp.c": BROKEN_CLAMP})
    bot.handle(older.event())
    bot.handle(repo.open_pull({"new.c": CALLER + CLAMP + unseen}).event())
    assert conclusions(repo) == ["neutral", "failure"]
    assert "Nothing that changed could be checked" in summary(older)
    assert {note["annotation_level"] for note in repo.check_runs[0]["annotations"]} == {"warning"}


def test_without_a_sandbox_nothing_is_run_and_the_review_says_so(bot, pull, monkeypatch):
    monkeypatch.setattr(sandbox, "status", lambda: sandbox.Status(False, "none: an old kernel"))
    bot.proofs = None
    counts = bot.handle(pull.event()).report.counts
    assert (counts.bugs, counts.possible_bugs) == (0, 1)
    assert "no sandbox, so none of the code was run" in summary(pull)


def test_settings_come_from_the_base_branch(repo, bot):
    pull = repo.open_pull({"half.c": BUGGY, SETTINGS: 'exclude = ["*.c"]\n'})
    repo.push({SETTINGS: "max_comments = 0\nfail_on = []\nk = 40\n"})
    bot.handle(pull.event(), limits=Limits(k=5))
    assert (conclusions(repo), pull.threads) == (["success"], [])
    assert "1 bug" in summary(pull)
    assert "above the operator's limit" in summary(pull)


def test_a_mistake_in_the_settings_is_reported_with_its_line(repo, bot):
    mistake = {SETTINGS: "k = 5\nbugdet = 9\n"}
    proposed = repo.open_pull(mistake)
    bot.handle(proposed.event())
    repo.push(mistake)
    later = repo.open_pull({"half.c": FIXED})
    bot.handle(later.event())
    bot.handle(repo.open_pull({SETTINGS: "budget = 9\n"}).event())
    assert conclusions(repo) == ["failure", "failure", "success"]
    assert all("factbot.toml:2" in summary(pull) for pull in (proposed, later))
