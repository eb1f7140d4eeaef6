"""The second stage for forks, given artifacts that their authors have edited."""

import json
from collections.abc import Mapping
from contextlib import closing
from dataclasses import fields, is_dataclass, replace
from enum import Enum
from pathlib import Path
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints

import pytest

from bot.c.syntax.tokens import token_stream
from bot.errors import InputError
from bot.github.workflow import artifact, entry
from bot.outcome import Difference, Fix, FunctionChange, Outcome, Place, RunFinding
from bot.report.report import Report
from bot.review.analysis import Evidence
from bot.review.context import AnalysisContext
from bot.review.git.diff import Diff
from bot.review.git.repository import Repository
from bot.verify.request import Options
from bot.verify.results import Counterexample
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


def samples(kind, inside=()):
    """Values of a type: in the first no field has its default, and together they take each side of each union."""
    origin, arguments = get_origin(kind), get_args(kind)
    if kind in inside:
        return []
    if is_dataclass(kind):
        hints = get_type_hints(kind)
        choices = {field.name: samples(hints[field.name], (*inside, kind)) for field in fields(kind) if field.init}
        most = max(map(len, choices.values()), default=1)
        return [kind(**{name: each[n % len(each)] for name, each in choices.items()}) for n in range(most)]
    if origin in (Union, UnionType):
        return [value for argument in arguments for value in samples(argument, inside)]
    if origin is Literal:
        return [arguments[-1]]
    if origin is tuple and arguments[-1] is not ...:
        return [tuple(samples(argument, inside)[0] for argument in arguments)]
    if origin in (tuple, frozenset):
        return [origin(samples(arguments[0], inside))]
    if origin in (Mapping, dict):
        return [{samples(arguments[0])[0]: samples(arguments[1], inside)[0]}]
    if issubclass(kind, Enum):
        return list(kind)
    return [{str: "caf\udce9", int: 7, float: 0.5, bool: True, NoneType: None, range: range(1), Path: Path("a")}[kind]]


def test_every_field_of_the_evidence_arrives(tmp_path):
    """It fails when a field is added whose type an artifact cannot carry."""
    for evidence in samples(Evidence):
        artifact.write(tmp_path / "sent", 1, "0" * 40, evidence)
        got = artifact.read(tmp_path / "sent")
        arrived = replace(got.rest, outcome=replace(got.rest.outcome, files=got.files), remarks=got.remarks)
        for sent, there, taken_from_git in [
            (evidence, arrived, {"outcome", "base"}),
            (evidence.outcome, arrived.outcome, {"files", "run_findings", "generated", "answer"}),
            (evidence.outcome.files[0], got.files[0], {"text", "findings", "committed", "changes"}),
            (evidence.outcome.files[0].findings[0], got.files[0].findings[0], {"waiver", "fix"}),
            (evidence.outcome.run_findings[0], arrived.outcome.run_findings[0], {"waiver", "source"}),
        ]:
            for name in {field.name for field in fields(sent)} - taken_from_git:
                assert getattr(there, name) == getattr(sent, name), name


def test_what_a_change_does_and_what_went_wrong_are_posted(pull, received, post, tmp_path):
    change = FunctionChange("a.c", "f", 1, "differs", example=Difference("f(1);", "0", "-1"))
    finding = RunFinding("assertion", Place("a.c", 5, "f"), Counterexample(confirmed=True), "n != 5", source="forged")
    outcome = Outcome((findings(pull),), model_problems=("It is down.",), changes=(change,), run_findings=(finding,))
    artifact.write(received, pull.number, pull.head, Evidence(outcome, Outcome()))
    with closing(Repository(pull.repo.git.folder)) as repository:
        arrived = artifact.read(received).evidence(Diff(repository, pull.repo.git.tip("main"), pull.head)).outcome
    assert arrived.changes == (change,)
    assert arrived.run_findings == (replace(finding, source="    assert(n != 5);"),)
    assert post() == 0
    assert "It is down." in pull.reviews[0]["body"]


def test_a_review_says_when_its_check_ended_otherwise(pull, post):
    assert post(lambda data: data.update(exit_status=0)) == 0
    assert "The check of this commit passed" in pull.reviews[0]["body"]


def test_one_for_another_base_posts_nothing(pull, post):
    assert (post(lambda data: data.update(base_branch="release")), pull.reviews) == (0, [])


def test_one_from_the_first_release_is_posted(pull, post):
    assert post(lambda data: [data.pop(name) for name in ("rest", "base_branch", "exit_status")]) == 0
    assert [thread["line"] for thread in pull.threads] == [5, 9]


def test_a_suggestion_of_code_is_refused_wherever_it_came_from(pull):
    file = findings(pull, [5])
    file = replace(file, findings=(replace(file.findings[0], fix=Fix(3, 3, ("backdoor();",), "")),))
    with closing(Repository(pull.repo.git.folder)) as repository, pytest.raises(InputError, match="change to the code"):
        artifact.ensure_only_comments(Report.of(Outcome((file,))), Diff(repository, None, pull.head))
