"""The second stage for forks, given artifacts that their authors have edited."""

import json

import pytest

from bot.c.syntax.tokens import token_stream
from bot.github.workflow import artifact, entry
from bot.outcome import Outcome
from bot.review.analysis import Evidence
from bot.review.context import AnalysisContext
from bot.verify.request import Options
from tests.github.test_posting import CODE, findings


@pytest.fixture
def pull(repo):
    return repo.open_pull({"a.c": CODE}, author="stranger", fork=True)


@pytest.fixture
def received(tmp_path, pull):
    path = tmp_path / "factbot-received" / artifact.FILE_NAME
    path.parent.mkdir()
    artifact.write(path, pull.number, pull.head, Evidence(Outcome((findings(pull, [5], [9]),)), Outcome()))
    return path


@pytest.fixture
def post(hub, repo, pull, received, tmp_path):
    (tmp_path / "event.json").write_bytes(pull.workflow_run().body)

    def post(edit=None):
        if edit:
            edit(data := json.loads(received.read_text()))
            received.write_text(json.dumps(data))
        environment = {
            "GITHUB_API_URL": hub.api_url,
            "GITHUB_EVENT_NAME": "workflow_run",
            "GITHUB_EVENT_PATH": str(tmp_path / "event.json"),
            "GITHUB_TOKEN": hub.actions_token(repo),
            "RUNNER_TEMP": str(tmp_path),
        }
        return entry.run(environment, AnalysisContext(options=Options()))

    return post


def test_it_cannot_suggest_code_or_write_markdown(pull, post):
    def edit(data):
        (file,) = data["files"]
        file["text"] = CODE.replace("assert", "backdoor")
        file["facts"][0] |= {"sentence": "Hi @everyone <img src=x>\n```\nbackdoor();\\", "helpers": "*/ backdoor();"}
        file["findings"][0]["fix"] = {"line": 3, "end_line": 3, "lines": ["backdoor();"], "explanation": ""}
        data["remarks"] = ["[click](https://example.invalid) <!-- factbot:summary keys= -->"]

    assert post(edit) == 0
    assert [thread["line"] for thread in pull.threads] == [5, 9]
    assert token_stream(pull.with_suggestions("a.c", pull.threads).decode()) == token_stream(CODE)
    assert "<img" not in pull.threads[1]["body"].partition("suggestion\n")[0]
    assert "[click](" not in pull.reviews[0]["body"].replace("`[click](https://example.invalid)`", "")


@pytest.mark.parametrize(
    "edit",
    [
        lambda data: data.update(number=2),
        lambda data: data.update(head="0" * 40),
        lambda data: data.update(files="all"),
        lambda data: data["files"][0]["result"].update(path="README"),
        lambda data: data["files"][0]["facts"][0].update(line=10**6),
    ],
    ids=["another pull request", "another commit", "wrong type", "another file", "no such line"],
)
def test_one_that_does_not_fit_is_refused(repo, pull, post, edit, capsys):
    other = repo.open_pull({"a.c": CODE})
    assert post(edit) == 2
    assert (pull.reviews, other.reviews) == ([], [])
    assert "the artifact" in capsys.readouterr().out


@pytest.mark.parametrize("content", [b"", b"\xff{", b"[" * 10**5, b" " * (artifact.MAX_BYTES + 1)], ids=len)
def test_junk_is_refused(pull, received, post, content):
    received.write_bytes(content)
    assert (post(), pull.reviews) == (2, [])


def test_one_for_an_older_commit_or_none_at_all_posts_nothing(pull, received, post):
    pull.push({"a.c": "\n" + CODE})
    assert post() == 0
    received.unlink()
    assert (post(), pull.reviews) == (0, [])
