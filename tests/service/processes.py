"""Real `factbot serve`, `factbot worker` and Postgres processes, all on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import requests

from tests.support.project import FACTBOT

PATIENCE = 120


def wait_for(condition, what="the condition", seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.05)
    return found


@contextmanager
def closed_port():
    """Ours, and refuses connections."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def command_line(pid):
    """Empty once the process has ended."""
    with suppress(OSError):
        return Path(f"/proc/{pid}/cmdline").read_bytes().decode(errors="replace").replace("\0", " ")
    return ""


def descendants(pid):
    found = []
    with suppress(OSError):
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError):
                found += map(int, (thread / "children").read_text().split())
    return found + [grandchild for child in found for grandchild in descendants(child)]


class Process:
    def __init__(self, arguments, env, log):
        assert env["GITHUB_API_URL"].startswith("http://127.0.0.1:")
        self._log = log
        with log.open("wb") as output:
            self.popen = subprocess.Popen([*FACTBOT, *arguments], env=os.environ | env, stderr=output, stdout=output)

    @property
    def output(self):
        """Without the line that is being written just now."""
        whole, newline, _ = self._log.read_bytes().rpartition(b"\n")
        return (whole + newline).decode()

    def logged(self, message, **fields):
        entries = [json.loads(line) for line in self.output.splitlines() if line.startswith("{")]
        return [entry for entry in entries if message in entry["message"] and fields.items() <= entry.items()]

    def wait_for_log(self, message, **fields):
        def seen():
            assert self.popen.poll() is None, self.output
            return self.logged(message, **fields)

        return wait_for(seen, f"the log to say {message!r}")[0]

    @property
    def url(self):
        return f"http://127.0.0.1:{self.wait_for_log('listening')['port']}"

    def get(self, path):
        return requests.get(self.url + path, timeout=30)

    def children(self, word):
        return [pid for pid in descendants(self.popen.pid) if word in command_line(pid)]

    def stop(self, how=signal.SIGTERM):
        self.popen.send_signal(how)
        try:
            return self.popen.wait(30)
        finally:
            self.popen.kill()


class Postgres:
    def __init__(self):
        installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        initdb = installed[-1] if installed else shutil.which("initdb")
        assert initdb, "Postgres is missing: run scripts/setup"
        self._programs = Path(initdb).parent
        self._folder = tempfile.mkdtemp(prefix="factbot-postgres-")
        self._as = {"cwd": self._folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:  # Postgres refuses to run as root
            shutil.chown(self._folder, "nobody")
            self._as |= {"user": "nobody", "extra_groups": []}
        subprocess.run(
            [initdb, "--no-sync", "-A", "trust", "-U", "factbot", "-E", "UTF8", "data"], check=True, **self._as
        )
        with closed_port() as port:
            self._server_url = f"postgresql://factbot:hidden-password@127.0.0.1:{port}"
        self._options = ["-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", "", "-F"]
        self._process = None

    def start(self):
        self._process = subprocess.Popen(
            [self._programs / "postgres", *self._options], stderr=subprocess.DEVNULL, **self._as
        )
        wait_for(self._answers, "Postgres")

    def stop(self):
        self._process.send_signal(signal.SIGINT)
        self._process.wait(PATIENCE)

    @contextmanager
    def down(self):
        self.stop()
        try:
            yield
        finally:
            self.start()

    def remove(self):
        self.stop()
        shutil.rmtree(self._folder)

    def new_database(self):
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(f"{self._server_url}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{self._server_url}/{name}"

    def _answers(self):
        assert self._process.poll() is None, "Postgres did not start"
        with suppress(psycopg.OperationalError), psycopg.connect(f"{self._server_url}/postgres"):
            return True
        return False
