from contextlib import closing

import pytest

from bot.errors import FactbotError
from bot.github.api.client import GitHub
from bot.github.publish import code_scanning
from bot.outcome import Outcome
from bot.report.report import Report
from tests.github.programs import BUGGY
from tests.github.test_posting import CODE, findings
from tests.support.actions_runner import ACTION
from tests.support.actions_workflows import Workflows
from tests.support.fake_github import Reply


@pytest.fixture
def upload(hub, repo):
    pull = repo.open_pull({"a.c": CODE})

    def upload(*, is_checked=True, is_there=True, permission="write", **found):
        report = Report.of(Outcome((findings(pull, **found),) if is_there else ()))
        token = hub.actions_token(repo, security_events=permission)
        with closing(GitHub(hub.api_url, lambda _: token)) as github:
            return code_scanning.upload(github, repo.name, "refs/heads/main", pull.head, report, lambda _: is_checked)

    return upload


def test_a_push_without_c_closes_no_alert_and_a_waiver_does(repo, runner):
    workflows = Workflows(runner, [(ACTION / "workflows/factbot-code-scanning.yml").read_text()])
    repo.push({"half.c": BUGGY})
    assert workflows.fire(repo.push({"README": "More\n"})) == {"factbot code scanning": "success"}, workflows.runs
    assert repo.alerts == [("half.c", "assertion")]
    workflows.fire(repo.push({"half.c": BUGGY.replace("== n);", "== n); // factbot: waive known")}))
    assert (len(repo.analyses), repo.alerts) == (2, [])


@pytest.mark.parametrize(
    "later",
    [
        {"bugs": [5]},
        {"unknown": [5]},
        {"skipped": ("f",), "functions": ("g",)},
        {"error": "a.c:1: error"},
        {"is_there": False},
    ],
    ids=str,
)
def test_an_alert_stays_open_until_its_place_is_looked_at(repo, upload, later):
    upload(bugs=[5])
    assert (upload(**later), upload(**later), repo.alerts) == (1, 1, [("a.c", "assertion")])
    assert (upload(), repo.alerts) == (0, [])


@pytest.mark.parametrize("later", [{"waived": [5], "unknown": [6]}, {"is_there": False, "is_checked": False}], ids=str)
def test_an_alert_that_is_waived_or_whose_file_is_gone_closes(upload, later):
    upload(bugs=[5])
    assert upload(**later) == 0


def test_an_upload_that_fails_is_an_error(hub, upload):
    with pytest.raises(FactbotError, match="security-events: write"):
        upload(permission="read")
    hub.on("GET", "/sarifs/", lambda _: Reply(200, {"processing_status": "failed", "errors": ["too many rules"]}))
    with pytest.raises(FactbotError, match="too many rules"):
        upload(bugs=[5])
