"""Killed processes, and a database or a GitHub that is down."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

from tests.service.deployment import BUGGY, CHECKOUT, assert_reviewed_once
from tests.service.processes import closed_port, command_line, descendants, wait_for
from tests.support.project import FACTBOT

QUICK_TAKEOVER = {"FACTBOT_TAKEOVER_SECONDS": "4"}
NO_C = {"notes.txt": "Hello\n"}
# To decide this, a checker must factor the product of two 32-bit primes.
HARD = """\
#include <assert.h>
#include <stdio.h>

int main(void) {
    unsigned a = 0, b = 0;
    if (scanf("%u %u", &a, &b) != 2) return 1;
    assert((unsigned long long)a * b != 3267000013ULL * 2860486313ULL);
    return 0;
}
"""


def worker_of(event, workers):
    return wait_for(lambda: next((each for each in workers if each.logged("job running", delivery=event.guid)), None))


def is_healthy(app):
    """As the image's health check sees a container with no server."""
    with closed_port() as port:
        command = [sys.executable, "-m", "bot.service.probe", str(port)]
        return subprocess.run(command, env=os.environ | app.env).returncode == 0


def wait_until_gone(pids):
    wait_for(lambda: not any(map(command_line, pids)), "the processes to end")


def test_on_postgres_the_survivor_finishes_the_job_of_a_worker_killed_mid_proof(app, hub, postgres):
    app.env |= QUICK_TAKEOVER | {"FACTBOT_DATABASE_URL": postgres.new_database()}
    workers = [app.start("worker"), app.start("worker")]
    server = app.serve("--no-worker")
    repo = hub.add_repository(files={".github/factbot.toml": "budget = 6\n"})
    pull = repo.open_pull({"a.c": HARD})
    event = app.send(pull.event())

    victim = worker_of(event, workers)
    wait_for(lambda: victim.children("bmc"), "a checker to start")
    children = descendants(victim.popen.pid)
    victim.stop(signal.SIGKILL)
    wait_until_gone(children)

    assert app.reaches(event) == "done"
    assert_reviewed_once(pull)
    (survivor,) = set(workers) - {victim}
    survivor.wait_for_log("job done", delivery=event.guid)  # the line follows the change of state
    assert "factbot_workers 1.0" in server.get("/metrics").text
    assert not any("hidden-password" in process.output for process in app.processes)


def test_a_worker_killed_mid_post_is_replaced_and_the_review_is_not_repeated(app, hub):
    server = app.serve(**QUICK_TAKEOVER)
    pull = hub.add_repository().open_pull({"a.c": BUGGY})
    stored = app.gate("POST", "/reviews$", after=True)
    event = app.send(pull.event())
    stored.wait()
    threads, job = len(pull.threads), server.children("job_main")
    os.kill(server.wait_for_log("worker started")["pid"], signal.SIGKILL)
    wait_until_gone(job)
    stored.open()

    assert app.reaches(event) == "done"
    assert_reviewed_once(pull)
    assert len(pull.threads) == threads > 0
    assert len(pull.repo.check_runs) == 1


def test_installations_take_turns_and_a_frozen_worker_loses_its_job(app, hub):
    app.env |= QUICK_TAKEOVER | {"FACTBOT_JOBS_PER_INSTALLATION": "1"}
    workers = [app.start("worker"), app.start("worker")]
    app.serve("--no-worker")
    greedy, modest = hub.add_repository("a/greedy", installation=1), hub.add_repository("b/modest", installation=2)
    busy = app.gate(*CHECKOUT)
    first = app.send(greedy.open_pull(NO_C).event())
    busy.wait()
    second = app.send(greedy.open_pull(NO_C).event())
    app.reaches(second, "queued")
    assert app.handle(modest.open_pull(NO_C).event()) == "done"
    assert app.record(second).state == "queued"

    frozen = worker_of(first, workers)
    job = frozen.children("job_main")
    frozen.popen.send_signal(signal.SIGSTOP)
    try:
        wait_until_gone(job)
        assert [app.reaches(first), app.reaches(second)] == ["done", "done"]
    finally:
        frozen.popen.send_signal(signal.SIGCONT)
    frozen.wait_for_log("job cost", delivery=first.guid)
    assert frozen.stop() == 0
    assert app.record(first).state == "done"
    assert [run["conclusion"] for run in greedy.check_runs] == ["success", "success"]


def test_with_postgres_down_the_answer_is_503_and_the_delivery_is_fetched_again(app, hub, postgres):
    app.env |= QUICK_TAKEOVER | {"FACTBOT_DATABASE_URL": postgres.new_database(), "FACTBOT_REDELIVERY_SECONDS": "1"}
    repo = hub.add_repository()
    at_start, under_way, later = (repo.open_pull(NO_C).event() for _ in range(3))
    with postgres.down():
        server = app.serve()
        assert hub.deliver(at_start) == 503
        assert server.get("/healthz").status_code == 503
    assert app.reaches(at_start) == "done"
    assert server.get("/healthz").status_code == 200

    busy = app.gate(*CHECKOUT)
    app.send(under_way)
    busy.wait()
    with postgres.down():
        assert hub.deliver(later) == 503
        server.wait_for_log("a step failed", delivery=under_way.guid)
    assert [app.reaches(under_way), app.reaches(later)] == ["done", "done"]
    assert [run["conclusion"] for run in repo.check_runs] == ["success"] * 3


def test_a_job_stored_while_github_is_down_survives_a_kill_and_a_stop(app, hub):
    repo = hub.add_repository()
    with closed_port() as port:
        server = app.serve(GITHUB_API_URL=f"http://127.0.0.1:{port}")
        event = app.send(repo.open_pull(NO_C).event())
        server.wait_for_log("job waits for GitHub", delivery=event.guid)
        assert server.get("/healthz").status_code == 200
        children = descendants(server.popen.pid)
        server.stop(signal.SIGKILL)
        wait_until_gone(children)

    busy = app.gate(*CHECKOUT)
    worker = app.start("worker")
    busy.wait()
    assert is_healthy(app)
    assert worker.stop() == 0
    assert not is_healthy(app)
    assert (app.record(event).state, app.record(event).crashes) == ("queued", 0)

    app.start("worker")
    assert app.reaches(event) == "done"
    assert [run["conclusion"] for run in repo.check_runs] == ["success"]


def test_a_job_that_keeps_crashing_fails_its_check_and_can_be_delivered_again(app, hub):
    server, repo = app.serve(), hub.add_repository()

    def kill_the_job(_request):
        for pid in server.children("job_main"):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    hub.on(*CHECKOUT, kill_the_job, times=3)
    event = repo.open_pull(NO_C).event()
    assert app.handle(event) == "failed"
    (check,) = repo.check_runs
    assert check["conclusion"] == "failure"
    assert "ended unexpectedly" in check["output"]["summary"]

    assert app.handle(event) == "done"
    assert [run["conclusion"] for run in repo.check_runs] == ["failure", "success"]


def test_a_job_that_hangs_is_stopped_and_fails_its_check(app, hub):
    app.serve(FACTBOT_JOB_SECONDS="3")
    repo = hub.add_repository()
    app.gate(*CHECKOUT)
    assert app.handle(repo.open_pull(NO_C).event()) == "failed"
    (check,) = repo.check_runs
    assert check["conclusion"] == "failure"
    assert "longer than 3 seconds" in check["output"]["summary"]


def test_a_port_in_use_and_a_bad_key_are_named(app, hub):
    def serve(port, **env):
        command = [*FACTBOT, "serve", "--no-worker", "--port", str(port)]
        return subprocess.run(command, env=os.environ | app.env | env, capture_output=True, text=True, timeout=100)

    taken, keyless = serve(hub.url.rpartition(":")[2]), serve(0, FACTBOT_PRIVATE_KEY="no-such.pem")
    assert (taken.returncode, keyless.returncode) == (3, 2)
    assert "already in use" in taken.stderr
    assert "FACTBOT_PRIVATE_KEY" in keyless.stderr
    assert "Traceback" not in taken.stderr + keyless.stderr
