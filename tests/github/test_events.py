import json
import subprocess
import sys

import pytest

from bot.errors import InputError
from bot.github.commands import Command, parse_command
from bot.github.events import EVENTS, Job, parse_event
from tests.support.fake_github.contract import SCHEMAS


def job_of(event):
    return parse_event(event.name, event.payload)


@pytest.fixture
def pull(repo):
    return repo.open_pull({"a.c": "int a;\n"})


def test_every_published_example_is_understood():
    hooks = json.loads((SCHEMAS / "webhooks-examples/api.github.com/index.json").read_bytes())
    jobs = {(h["name"], e.get("action")): parse_event(h["name"], e) for h in hooks for e in h["examples"]}
    asking = {key for key, job in jobs.items() if job}
    assert {("pull_request", "opened"), ("pull_request", "synchronize"), ("check_run", "rerequested")} <= asking
    assert {name for name, _ in asking} <= set(EVENTS)
    assert ("pull_request", "closed") not in asking


def test_a_job_survives_json(pull):
    job = job_of(pull.comment_on("a.c", 1, "/factbot prove a == 0"))
    assert Job.from_json(json.loads(json.dumps(job.to_json()))) == job
    assert (job.command, job.argument, job.thread_id) == ("prove", "a == 0", job.comment_id)


def test_a_reply_belongs_to_the_first_comment_of_its_thread(pull):
    pull.comment_on("a.c", 1, "Why?")
    assert job_of(pull.reply(pull.threads[0], "/factbot explain")).thread_id == pull.threads[0]["id"]


def test_drafts_bots_and_other_labels_ask_for_nothing(repo, pull):
    issue = repo.open_issue("Sort", "Sort numbers")
    draft = repo.open_pull({"b.c": ""}, draft=True)
    events = [draft.event(), pull.comment("/factbot review", "other[bot]"), pull.comment("Nice"), issue.label("bug")]
    assert [job_of(event) for event in events] == [None] * 4


def test_only_a_review_of_another_commit_supersedes(pull):
    first, second = job_of(pull.event()), job_of(pull.push({"a.c": "int b;\n"}))
    assert second.supersedes(first)
    assert not first.supersedes(first)
    assert not second.supersedes(job_of(pull.comment("/factbot verify")))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("pull_request.head.sha", "--upload-pack=x"),
        ("pull_request.number", "1"),
        ("pull_request.number", True),
        ("repository.full_name", "acme/.."),
        ("repository.full_name", "acme/widgets/pulls"),
        ("installation.id", None),
    ],
)
def test_a_malformed_field_is_named(pull, path, value):
    payload = holder = pull.event().payload
    *parents, last = path.split(".")
    for key in parents:
        holder = holder[key]
    holder[last] = value
    with pytest.raises(InputError, match=path):
        parse_event("pull_request", payload)


@pytest.mark.parametrize(
    ("comment", "command"),
    [
        ("/factbot", Command("help")),
        ("Thanks!\r\n/Factbot Verify k=10\r\n", Command("verify", "k=10")),
        ("/factbot generate also\nreject negatives", Command("generate", "also\nreject negatives")),
        ("> /factbot review", None),
        ("```\n/factbot review\n```", None),
        ("````\n```\n/factbot review\n````\n/factbot help", Command("help")),
        ("Try /factbot review", None),
        ("/factbots review", None),
    ],
)
def test_commands(comment, command):
    assert parse_command(comment) == command


def test_parsing_imports_nothing_heavy():
    script = "import sys, bot.github.events; print({'github', 'git', 'pydantic', 'bot.pipeline'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
