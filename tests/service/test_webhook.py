import hmac
import json
import shutil
from urllib.parse import urlencode

import pytest
from sqlalchemy import URL, make_url

from bot.service.credentials import CredentialStore
from bot.service.database import Database
from bot.service.roster import Roster
from bot.service.store import JobStore
from bot.service.usage import Ledger, Usage
from bot.service.web import create_app
from bot.service.webhook import MAX_BODY_BYTES
from tests.service.processes import closed_port

SECRET = "a secret, with ünïcode"
OPENED = {
    "action": "opened",
    "pull_request": {"number": 7, "head": {"sha": "a" * 40}},
    "repository": {"id": 5, "full_name": "acme/widgets"},
    "installation": {"id": 1},
}


class Site:
    def __init__(self, home, url=None, **env):
        self.database = Database(url or URL.create("sqlite", database=str(home / "jobs.sqlite")))
        self.store = JobStore(self.database)
        credentials = CredentialStore(home, {"FACTBOT_WEBHOOK_SECRET": SECRET} | env)
        self.client = create_app(self.database, credentials).test_client()

    def post(self, body=OPENED, secret=SECRET, **changes):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        headers = {
            "Content_Type": "application/json",
            "X_GitHub_Event": "pull_request",
            "X_GitHub_Delivery": "d-1",
            "X_Hub_Signature_256": "sha256=" + hmac.new(secret.encode(), body, "sha256").hexdigest(),
        } | changes
        sent = {name.replace("_", "-"): value for name, value in headers.items() if value is not None}
        return self.client.post("/webhook", data=body, headers=sent)

    @property
    def jobs(self):
        return sum(self.store.counts().values())


@pytest.fixture
def site(factbot_home):
    return Site(factbot_home)


def test_a_delivery_is_stored_once(site):
    answers = [site.post(), site.post()]
    assert [(answer.status_code, answer.json["result"]) for answer in answers] == [(202, "stored"), (202, "repeated")]
    job = site.store.get("d-1").job
    assert (site.jobs, job.repository, job.number, job.head_sha) == (1, "acme/widgets", 7, "a" * 40)


def test_a_form_is_read_like_json(site):
    form = urlencode({"payload": json.dumps(OPENED)}).encode()
    assert site.post(form, Content_Type="application/x-www-form-urlencoded").status_code == 202
    assert site.store.get("d-1").job.number == 7


@pytest.mark.parametrize("signature", [None, "", "sha256=", "sha256=" + "0" * 64, "sha1=abc", "sha256=é"])
def test_a_wrong_or_missing_signature_is_401(site, signature):
    assert site.post(X_Hub_Signature_256=signature).status_code == 401
    assert site.jobs == 0


def test_the_signature_is_checked_before_the_body_is_read(site):
    assert site.post(b"{", secret="another").status_code == 401


@pytest.mark.parametrize(
    ("body", "headers", "cause"),
    [
        (b"", {}, "JSON"),
        (b'{"action": ', {}, "JSON"),
        (b"\xff\xfe{", {}, "JSON"),
        pytest.param(b"[" * 100_000, {}, "JSON", id="deep"),
        (b"[]", {}, "object"),
        (b"other=1", {"Content_Type": "application/x-www-form-urlencoded"}, "payload"),
        (OPENED | {"pull_request": {"number": "7"}}, {}, "pull_request.number"),
        (OPENED | {"repository": {"id": 5, "full_name": "acme/.."}}, {}, "repository.full_name"),
        (OPENED | {"installation": None}, {}, "installation"),
        (OPENED, {"X_GitHub_Event": None}, "X-GitHub-Event"),
        (OPENED, {"X_GitHub_Delivery": None}, "X-GitHub-Delivery"),
        (OPENED, {"X_GitHub_Delivery": "x" * 101}, "X-GitHub-Delivery"),
    ],
)
def test_a_malformed_delivery_is_400_and_names_the_cause(site, body, headers, cause):
    answer = site.post(body, **headers)
    assert answer.status_code == 400
    assert cause in answer.json["message"]
    assert site.jobs == 0


def test_an_oversized_body_is_413_and_the_largest_is_taken(site):
    largest = json.dumps(OPENED).encode().ljust(MAX_BODY_BYTES)
    assert site.post(largest + b" ").status_code == 413
    assert site.post(largest).status_code == 202


@pytest.mark.parametrize(("event", "action"), [("ping", None), ("invented", "opened"), ("pull_request", "assigned")])
def test_other_events_are_ignored(site, event, action):
    answer = site.post(OPENED | {"action": action}, X_GitHub_Event=event)
    assert (answer.status_code, answer.json["result"], site.jobs) == (200, "ignored", 0)


@pytest.mark.parametrize("secret", ["", " "])
def test_with_no_secret_nothing_is_accepted(factbot_home, secret):
    site = Site(factbot_home, FACTBOT_WEBHOOK_SECRET=secret)
    assert [site.post(secret=secret).status_code, site.post(X_Hub_Signature_256=None).status_code] == [503, 503]
    assert site.jobs == 0
    assert "FACTBOT_WEBHOOK_SECRET is not set" in site.client.get("/healthz").json["problems"]


def test_an_unreachable_database_is_503_and_is_not_named_in_public(factbot_home):
    with closed_port() as port:
        site = Site(factbot_home, make_url(f"postgresql+psycopg://me:hidden@127.0.0.1:{port}/jobs"))
        answers = [site.post(), site.client.get("/healthz")]
        assert "factbot_database_up 0.0" in site.client.get("/metrics").text
    assert [answer.status_code for answer in answers] == [503, 503]
    assert all("database is unavailable" in answer.text and str(port) not in answer.text for answer in answers)


def test_a_deleted_or_damaged_sqlite_file_is_503(site, factbot_home):
    assert site.post().status_code == 202
    shutil.rmtree(factbot_home)
    assert site.post(X_GitHub_Delivery="d-2").status_code == 503
    factbot_home.mkdir()
    (factbot_home / "jobs.sqlite").write_text("not a database" * 100)
    assert site.post(X_GitHub_Delivery="d-2").status_code == 503
    assert Site(factbot_home).post().status_code == 503


def test_health_needs_a_live_worker_unless_only_the_webhook_is_asked_about(factbot_home, hub):
    site = Site(factbot_home, **hub.env)
    Roster(site.database).beat("dead", lasts=-1)
    answer = site.client.get("/healthz")
    assert (answer.status_code, answer.json["problems"]) == (503, ["no worker is running"])
    assert site.client.get("/healthz?only=webhook").status_code == 200
    Roster(site.database).beat("alive", lasts=100)
    assert site.client.get("/healthz").status_code == 200


def test_metrics_count_deliveries_jobs_and_spending(site):
    site.post(), site.post(secret="another")
    Ledger(site.database).charge("1", Usage(tokens=120, cpu_seconds=2.5))
    lines = set(site.client.get("/metrics").text.splitlines())
    assert {
        'factbot_deliveries_total{result="stored"} 1.0',
        'factbot_deliveries_total{result="unsigned"} 1.0',
        "factbot_webhook_seconds_count 2.0",
        'factbot_jobs{state="received"} 1.0',
        "factbot_database_up 1.0",
        "factbot_workers 0.0",
        "factbot_tokens_today 120.0",
        "factbot_cpu_seconds_today 2.5",
    } <= lines
