import json
import logging
import stat
import subprocess
import sys

import pytest

from bot.errors import InputError
from bot.service.credentials import Credentials, CredentialStore
from bot.service.logs import JsonFormatter, about
from bot.service.settings import ServiceSettings


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("FACTBOT_DAILY_TOKENS", "many"),
        ("FACTBOT_DAILY_CPU_SECONDS", "-1"),
        ("FACTBOT_JOB_SECONDS", "nan"),
        ("FACTBOT_JOBS_PER_INSTALLATION", "0"),
        ("FACTBOT_KEEP_DAYS", "1"),
        ("FACTBOT_DATABASE_URL", "mysql://me:hidden@db/jobs"),
        ("FACTBOT_DATABASE_URL", "postgresql://me:hidden@db:port/jobs"),
        ("FACTBOT_DATABASE_URL", "sqlite:///:memory:"),
        ("FACTBOT_DATABASE_URL", "hidden"),
    ],
)
def test_a_bad_setting_is_named_and_not_quoted(name, value):
    with pytest.raises(InputError, match=name) as raised:
        ServiceSettings.from_environment({name: value})
    assert "hidden" not in str(raised.value)


def test_both_spellings_of_postgres_are_taken():
    for scheme in ("postgres", "postgresql"):
        settings = ServiceSettings.from_environment({"FACTBOT_DATABASE_URL": f"{scheme}://me:hidden@db/jobs"})
        assert str(settings.database_url) == "postgresql+psycopg://me:***@db/jobs"
        assert "hidden" not in repr(settings)


def test_the_key_may_be_text_one_line_or_a_path(hub, tmp_path):
    (tmp_path / "key.pem").write_text("\ufeff" + hub.private_key, newline="\r\n")
    for given in (hub.private_key, hub.private_key.replace("\n", "\\n"), str(tmp_path / "key.pem")):
        store = CredentialStore(tmp_path, {"FACTBOT_PRIVATE_KEY": given})
        assert store.current().private_key.strip() == hub.private_key.strip()


@pytest.mark.parametrize("key", ["-----BEGIN RSA PRIVATE KEY-----\nhidden", "hidden", "hidden" * 400, "/dev/null"])
def test_an_unusable_key_is_refused_and_not_quoted(tmp_path, key):
    with pytest.raises(InputError, match="FACTBOT_PRIVATE_KEY") as raised:
        CredentialStore(tmp_path, {"FACTBOT_PRIVATE_KEY": key})
    assert "hidden" not in str(raised.value)


def test_stored_credentials_are_private_reach_other_processes_and_yield_to_the_environment(hub, factbot_home):
    server, worker = CredentialStore(factbot_home, {}), CredentialStore(factbot_home, {})
    saved = Credentials("1", hub.private_key, "stored")
    server.save(saved)
    assert worker.current() == saved
    assert [stat.S_IMODE(path.stat().st_mode) for path in factbot_home.iterdir()] == [0o600]
    assert CredentialStore(factbot_home, {"FACTBOT_WEBHOOK_SECRET": "new"}).current().webhook_secret == "new"


def test_a_damaged_credentials_file_is_named(factbot_home):
    (factbot_home / "app.json").write_text("[]")
    with pytest.raises(InputError, match=r"app\.json is damaged"):
        CredentialStore(factbot_home, {})


def test_a_log_line_is_one_json_object_without_secrets(monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "sk-hidden-key")
    error = ValueError("refused ghs_42_hidden.hidden-x")
    record = logging.LogRecord("git", logging.ERROR, "", 0, "a\nb %s", ("sk-hidden-key",), (ValueError, error, None))
    with about("d-1"):
        line = JsonFormatter().format(record)
    assert "\n" not in line
    assert "hidden" not in line
    assert json.loads(line).items() >= {"level": "error", "message": "a\nb ***", "delivery": "d-1"}.items()


@pytest.mark.parametrize(
    "failure",
    ["fail()", "threading.Thread(target=fail).start()", "type('Doomed', (), {'__del__': fail})()"],
    ids=["process", "thread", "finalizer"],
)
def test_what_python_itself_reports_is_json_without_secrets_too(failure):
    start = "import threading\nfrom bot.service import logs\nlogs.configure()\n"
    start += "def fail(*_): raise ValueError('refused ghs_hidden')\n"
    said = subprocess.run([sys.executable, "-c", start + failure], capture_output=True, text=True).stderr
    assert json.loads(said)["trace"].endswith("ValueError: refused ***")
