"""Machines that are not like ours: private authorities, proxies, git settings, and a Python that was moved."""

import os
import select
import socket
import ssl
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path
from socketserver import StreamRequestHandler, ThreadingTCPServer

import pytest

from bot.errors import InputError
from bot.github.api.client import GitHub, GitHubError
from bot.github.api.clone import cloned
from bot.github.handlers.task_branch import TaskBranch
from bot.service.setup_page import SetupPage
from tests.github.programs import BUGGY
from tests.support.fake_github import FakeGitHub

_VARIABLES = ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "GIT_SSL_CAINFO", "GIT_SSL_NO_VERIFY")


def certificate(folder, name):
    files = ["-keyout", folder / f"{name}.key", "-out", folder / f"{name}.pem"]
    subject = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
    subprocess.run(["openssl", "req", "-x509", *key, *subject, *files], check=True, capture_output=True)
    return folder / f"{name}.pem"


@pytest.fixture
def private(tmp_path, monkeypatch):
    """A repository on a GitHub whose certificate nobody trusts yet."""
    for name in [name for name in os.environ if name in _VARIABLES or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate(tmp_path, "ours"), tmp_path / "ours.key")
    with FakeGitHub(tmp_path, tls=tls) as hub:
        yield hub.add_repository()


def client(repo):
    token = repo.hub.actions_token(repo)
    return closing(GitHub(repo.hub.api_url, lambda _: token))


def ask(repo):
    with client(repo) as github:
        assert github.get(f"/repos/{repo.name}")["name"] == "widgets"


def fetch(repo):
    with client(repo) as github, cloned(repo.json()["clone_url"], github, None) as clone:
        assert clone.fetch_branch("main") == repo.git.tip("main")


@pytest.mark.parametrize("reach", [ask, fetch])
def test_a_private_authority_is_named_and_can_be_trusted(private, reach, tmp_path, monkeypatch):
    with pytest.raises(GitHubError, match=r"certificate was not trusted: .*SSL_CERT_FILE") as raised:
        reach(private)
    assert not raised.value.is_transient
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ours.pem"))
    reach(private)
    # Whichever of the two variables names it, it is trusted.
    other, own = certificate(tmp_path, "other"), "GIT_SSL_CAINFO" if reach is fetch else "REQUESTS_CA_BUNDLE"
    for first, second in (("SSL_CERT_FILE", own), (own, "SSL_CERT_FILE")):
        monkeypatch.setenv(first, str(tmp_path / "ours.pem"))
        monkeypatch.setenv(second, str(other))
        reach(private)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "missing.pem"))
    with pytest.raises(InputError, match="not a readable file"):
        reach(private)


def test_the_set_up_page_trusts_it_too(private, tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ours.pem"))
    private.hub.manifests["code"] = {}
    credentials, _ = SetupPage(None, private.hub.api_url)._convert("code")
    assert credentials.app_id == str(private.hub.app_id)


class _Tunnel(StreamRequestHandler):
    """A proxy that leads only to the fake."""

    def handle(self):
        self.server.asked.append(self.rfile.readline().decode())
        while self.rfile.readline().strip():
            pass
        with socket.create_connection(self.server.target) as target:
            self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
            peers = {self.connection: target, target: self.connection}
            while data := (ready := select.select(list(peers), [], [])[0][0]).recv(1 << 16):
                peers[ready].sendall(data)


@pytest.mark.parametrize("reach", [ask, fetch])
def test_a_proxy_is_used_unless_the_host_is_exempt(private, reach, tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ours.pem"))
    monkeypatch.setattr("bot.github.api.client.RETRY_PAUSES", ())
    with ThreadingTCPServer(("127.0.0.1", 0), _Tunnel) as proxy:
        proxy.daemon_threads, proxy.asked = True, []
        proxy.target = ("127.0.0.1", int(private.hub.url.rpartition(":")[2]))
        threading.Thread(target=proxy.serve_forever, args=(0.02,), daemon=True).start()
        monkeypatch.setenv("HTTPS_PROXY", f"http://me:hunter2@127.0.0.1:{proxy.server_address[1]}")
        reach(private)
        proxy.shutdown()
    assert proxy.asked[0].startswith("CONNECT 127.0.0.1:")
    with pytest.raises(GitHubError, match=r"ProxyError: Connection refused|onnect to") as raised:
        reach(private)
    assert "hunter2" not in str(raised.value)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    reach(private)


def test_the_users_git_settings_break_nothing_and_their_authority_counts(private, tmp_path, monkeypatch):
    (tmp_path / "gitconfig").write_text(
        f'[safe]\nbareRepository = explicit\n[url "{tmp_path}/nowhere/"]\ninsteadOf = {private.hub.url}/\n'
        "[push]\ngpgSign = true\n[blame]\nignoreRevsFile = missing\n[protocol]\nallow = never\n"
        f"[http]\nextraHeader = Authorization: Basic eDp5\nsslCAInfo = {tmp_path}/ours.pem\n"
    )
    variables = {"GIT_CONFIG_GLOBAL": tmp_path / "gitconfig", "GIT_DEFAULT_HASH": "sha256", "GIT_NAMESPACE": "x"}
    variables |= dict.fromkeys(("GIT_DIR", "GIT_INDEX_FILE", "GIT_OBJECT_DIRECTORY"), tmp_path / "theirs")
    for name, value in variables.items():
        monkeypatch.setenv(name, str(value))
    with client(private) as github, cloned(private.json()["clone_url"], github, None) as clone:
        branch = TaskBranch(clone, 1, clone.fetch_branch("main"), "label")
        assert branch.read("README") == "Widgets\n"
        branch.publish("a.c", "int a;\n", "Add a", "")
    assert private.git.read("factbot/issue-1", "a.c") == b"int a;\n"
    assert not (tmp_path / "theirs").exists()


def test_the_action_starts_a_python_that_cannot_find_its_library(repo, runner, tmp_path, monkeypatch):
    """It stands in for setup-python's in a container: it needs a library in ../lib that it has no path to."""
    moved, real = tmp_path / "moved", Path(sys.executable).resolve()
    for folder in ("python/bin", "python/lib", "venv/bin"):
        (moved / folder).mkdir(parents=True)
    library = ["-shared", "-fPIC", "-o", moved / "python/lib/libpython-moved.so"]
    start = f'#include <unistd.h>\nint start(char **argv) {{ return execv("{real}", argv); }}'
    program = ["-o", moved / "python/bin/python", f"-L{moved}/python/lib", "-lpython-moved"]
    main = "int start(char **);\nint main(int argc, char **argv) { return start(argv); }"
    for text, flags in ((start, library), (main, program)):
        subprocess.run(["gcc", "-xc", "-", *flags], input=text, text=True, check=True)
    runner.python, runner.venv = moved / "python/bin/python", moved / "venv"
    for name in ("lib", "pyvenv.cfg"):
        (runner.venv / name).symlink_to(Path(sys.prefix, name))
    (runner.venv / "bin/python").symlink_to(runner.python)
    (runner.venv / "bin/factbot").write_text(f'#!/bin/sh\nexec "{runner.venv}/bin/python" -m bot "$@"\n')
    (runner.venv / "bin/factbot").chmod(0o755)
    monkeypatch.setenv("FACTBOT_SANDBOX_READ", f"{real}:{Path(sys.prefix, 'pyvenv.cfg')}")
    assert b"libpython-moved.so" in subprocess.run([runner.python, "-V"], capture_output=True).stderr
    run = runner.run(repo.open_pull({"half.c": f"{BUGGY}// Nothing of this is cached.\n"}).event())
    assert (run.status, run.outputs["bugs"]) == (1, "1"), run.log
