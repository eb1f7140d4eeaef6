"""Sends deliveries to a `factbot serve` of its own, on SQLite, then kills it and counts the jobs that are on disk.

    python benchmarks/webhook.py [--deliveries 500] [--at-once 20]

Everything stays on loopback. GitHub is a closed port, so the worker keeps trying each job meanwhile.
"""

import argparse
import hmac
import json
import math
import os
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

SECRET = "benchmark secret"
TARGET_P99_MS = 100

Delivery = tuple[bytes, dict[str, str]]


def delivery(number: int) -> Delivery:
    padding = {f"field_{index}": "x" * 48 for index in range(380)}  # a real pull_request event has about 25 KB
    payload = {
        "action": "opened",
        "pull_request": {"number": number, "head": {"sha": f"{number:040x}"}, **padding},
        "repository": {"id": number % 10, "full_name": f"acme/widgets-{number % 10}"},
        "installation": {"id": number % 10},
    }
    body = json.dumps(payload).encode()
    return body, {
        "Content-Type": "application/json",
        "X-GitHub-Event": "pull_request",
        "X-GitHub-Delivery": f"delivery-{number}",
        "X-Hub-Signature-256": "sha256=" + hmac.new(SECRET.encode(), body, "sha256").hexdigest(),
    }


def send(port: int, message: Delivery) -> tuple[int, float]:
    """The status, and the milliseconds from connecting to the end of the answer."""
    started = time.perf_counter()
    with closing(HTTPConnection("127.0.0.1", port, timeout=10)) as connection:
        connection.request("POST", "/webhook", *message)
        response = connection.getresponse()
        response.read()
    return response.status, (time.perf_counter() - started) * 1000


def start_server(home: Path, github_port: int) -> "subprocess.Popen[bytes]":
    key = rsa.generate_private_key(65537, 2048).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    environment = os.environ | {
        "FACTBOT_HOME": str(home),
        "FACTBOT_DATABASE_URL": "",
        "FACTBOT_APP_ID": "1",
        "FACTBOT_PRIVATE_KEY": key.decode(),
        "FACTBOT_WEBHOOK_SECRET": SECRET,
        "GITHUB_API_URL": f"http://127.0.0.1:{github_port}",
    }
    with (home / "log").open("wb") as log:
        command = [sys.executable, "-m", "bot", "serve", "--host", "127.0.0.1", "--port", "0"]
        return subprocess.Popen(command, env=environment, stderr=log)


def wait_for_log(home: Path, message: str) -> dict[str, int]:
    for _ in range(600):
        for line in (home / "log").read_text().splitlines():
            with suppress(ValueError):
                if (entry := json.loads(line))["message"] == message:
                    return dict(entry)
        time.sleep(0.1)
    sys.exit(f"the server never said {message!r}:\n{(home / 'log').read_text()[-2000:]}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--deliveries", type=int, default=500)
    parser.add_argument("--at-once", type=int, default=20)
    arguments = parser.parse_args()
    messages = [delivery(number + 1) for number in range(arguments.deliveries)]

    with tempfile.TemporaryDirectory() as folder, socket.socket() as github:
        github.bind(("127.0.0.1", 0))
        home = Path(folder)
        server = start_server(home, github.getsockname()[1])
        try:
            port = wait_for_log(home, "listening")["port"]
            wait_for_log(home, "worker started")
            started = time.perf_counter()
            with ThreadPoolExecutor(arguments.at_once) as pool:
                answers = list(pool.map(lambda message: send(port, message), messages))
            seconds = time.perf_counter() - started
        finally:
            server.kill()
            server.wait()
        wait_for_log(home, "worker stopped")
        with closing(sqlite3.connect(home / "jobs.sqlite")) as database:
            stored = database.execute("SELECT count(*) FROM factbot_jobs").fetchone()[0]

    times = sorted(milliseconds for _, milliseconds in answers)
    p50, p99 = (times[math.ceil(share * len(times)) - 1] for share in (0.5, 0.99))
    accepted = sum(status == 202 for status, _ in answers)
    print(f"{len(messages)} deliveries, {arguments.at_once} at a time, {len(messages) / seconds:.0f} a second")
    print(f"accepted {accepted}, stored {stored}, lost {len(messages) - stored}")
    print(f"p50 {p50:.1f} ms, p99 {p99:.1f} ms (target: under {TARGET_P99_MS}), slowest {times[-1]:.1f} ms")
    return 0 if accepted == stored == len(messages) and p99 < TARGET_P99_MS else 1


if __name__ == "__main__":
    sys.exit(main())
