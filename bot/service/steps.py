"""What a worker does with a job in each of its states. Any step may be cut short at any point, and run again."""

import logging
import threading
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from bot.github.api.auth import App
from bot.github.api.client import GitHub, GitHubError, redact
from bot.github.api.pulls import read_pull
from bot.github.handlers.dispatch import abandon, announce
from bot.service import logs, pruning
from bot.service.database import Database, Unavailable
from bot.service.job_process import Ending, JobProcess, Order
from bot.service.settings import ServiceSettings
from bot.service.store import JobStore, Record, State
from bot.service.usage import Ledger, Usage

MOST_CRASHES = 3
LONGEST_PAUSE_SECONDS = 300
MOST_WAITS = 300  # about a day of GitHub being down
MOST_WAITS_OF_A_RUN = 12  # fewer, since each try may repeat proofs
FEWEST_TOKENS = 10_000  # with less, not one question can be put to the model
SUPERSEDED = "A newer push replaced this commit."

_POLL_SECONDS = 0.5
_LAG_SECONDS = 2
_CANCEL_GRACE_SECONDS = 10


class Steps:
    def __init__(
        self, settings: ServiceSettings, database: Database, app: App, workspace: Path, stopping: threading.Event
    ) -> None:
        self._settings = settings
        self._store = JobStore(database)
        self._ledger = Ledger(database)
        self._app = app
        self._workspace = workspace
        self._stopping = stopping
        self._slot = threading.Lock()

    def take_turn(self, delivery: str, turn: int) -> None:
        record = self._store.get(delivery)
        if record is None or record.turn != turn:
            return
        try:
            match record.state:
                case "received":
                    self._admit(record)
                case "queued":
                    with self._slot:
                        self._run(record)
                case "running":
                    self._settle(record, Ending("crashed", "its worker stopped answering"))
                case "closing":
                    self._close(record)
        except GitHubError as error:
            if error.is_transient and record.waits < MOST_WAITS:
                self._wait(record, record.state, str(error), error.retry_after)
            else:
                self._move(record, "failed", str(error))

    def recover(self, delivery: str, turn: int) -> None:
        """For a turn that ended in an error of ours, or lost the database."""
        record = self._store.get(delivery)
        if record is None or record.turn != turn:
            return
        if record.state in ("queued", "running"):
            self._settle(record, Ending("crashed", "the worker met an internal error"))
        else:
            again = replace(record, crashes=record.crashes + 1)
            self._move(again, record.state if record.crashes < 2 * MOST_CRASHES else "failed", record.detail)

    def wait_until_idle(self, seconds: float) -> None:
        if self._slot.acquire(timeout=seconds):
            self._slot.release()

    def _admit(self, record: Record) -> None:
        """Quick, and on a queue of its own, so that the check run appears however many jobs are waiting."""
        job = record.job
        with closing(self._app.client_for(job)) as github:
            if job.kind == "review" and job.number:
                # Deliveries come in any order, so only GitHub can say which push is the newest.
                head = read_pull(github, job.repository, job.number).head
                if head != job.head_sha:
                    self._catch_up(record, head, github)
                    return
                if older := self._store.supersede(job):
                    logs.log("older jobs are superseded", deliveries=" ".join(older))
            is_wanted = announce(job, github)
        self._move(replace(record, waits=0), "queued" if is_wanted else "dropped")

    def _catch_up(self, record: Record, head: str, github: GitHub) -> None:
        """Turns a late delivery into a job for the present head, whose own delivery may never come."""
        if record.waits == 0:
            self._wait(record, "received", "its API may lag behind its webhooks", _LAG_SECONDS)
            return
        abandon(record.job, github, SUPERSEDED, cancelled=True)  # an interrupted turn may have announced it
        self._move(replace(record, job=replace(record.job, head_sha=head)), "received", f"the head is now {head}")

    def _run(self, queued: Record) -> None:
        record = None if self._stopping.is_set() else self._store.claim(queued)
        if record is None:
            self._store.advance(queued, "queued")
            return
        if record.superseded:
            self._settle(record, Ending("cancelled"))
            return
        job = record.job
        logs.log("job running", kind=job.kind, repository=job.repository, number=job.number)
        self._workspace.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            ending = self._watch(record, JobProcess(self._order(record)))
        finally:
            pruning.clear_workspace(self._workspace)
        self._settle(record, ending)

    def _order(self, record: Record) -> Order:
        caps = Usage(self._settings.daily_tokens, self._settings.daily_cpu_seconds)
        left = caps - self._ledger.today().get(record.installation, Usage())
        lacks_tokens = self._settings.common.has_model and left.tokens < FEWEST_TOKENS
        used_up = "CPU time" if left.cpu_seconds <= 0 else "model tokens" if lacks_tokens else ""
        refusal = used_up and f"This installation has reached its daily cap on {used_up}, which resets at 00:00 UTC."
        return Order(
            delivery=record.delivery,
            job=record.job,
            workspace=str(self._workspace),
            tokens_left=left.tokens,
            cpu_seconds_left=left.cpu_seconds,
            refusal=refusal,
            lease_seconds=0.8 * self._settings.takeover_seconds,
        )

    def _watch(self, record: Record, process: JobProcess) -> Ending:
        started = time.monotonic()
        cancelled_at: float | None = None
        charged = Usage()
        try:
            while (ending := process.wait(_POLL_SECONDS)) is None:
                now = time.monotonic()
                if self._stopping.is_set():
                    return Ending("interrupted")
                if now - started > self._settings.job_seconds:
                    return Ending("overran", f"it took longer than {self._settings.job_seconds:g} seconds")
                if cancelled_at and now - cancelled_at > _CANCEL_GRACE_SECONDS:
                    return Ending("cancelled")
                try:
                    charged = self._charge(record, process.usage, charged)
                    latest = self._store.get(record.delivery)
                except Unavailable:
                    continue
                if latest is None or latest.turn != record.turn:
                    return Ending("interrupted")
                process.renew_lease(cancel=latest.superseded)
                if latest.superseded and not cancelled_at:
                    cancelled_at = now
            return ending
        finally:
            process.kill()
            seconds = round(time.monotonic() - started, 1)
            cpu_seconds = round(process.usage.cpu_seconds, 1)
            logs.log("job cost", seconds=seconds, cpu_seconds=cpu_seconds, tokens=process.usage.tokens)
            with suppress(Unavailable):
                self._charge(record, process.usage, charged)

    def _charge(self, record: Record, total: Usage, charged: Usage) -> Usage:
        """Charged as it goes, so that a job whose worker is killed has still paid."""
        if total != charged:
            self._ledger.charge(record.installation, total - charged)
        return total

    def _settle(self, record: Record, ending: Ending) -> None:
        match ending.kind:
            case "done":
                self._move(record, "done", ending.detail)
            case "interrupted":
                self._move(record, "queued", "its worker had to stop")
            case "later" if record.waits < MOST_WAITS_OF_A_RUN:
                self._wait(record, "queued", ending.detail, ending.retry_after)
            case "crashed" if record.crashes + 1 < MOST_CRASHES:
                self._move(replace(record, crashes=record.crashes + 1), "queued", ending.detail)
            case _:
                self._move(replace(record, waits=0), "closing", ending.detail)

    def _close(self, record: Record) -> None:
        reason = SUPERSEDED if record.superseded else f"factbot gave up on this job: {record.detail}."
        with closing(self._app.client_for(record.job)) as github:
            abandon(record.job, github, reason, cancelled=record.superseded)
        self._move(record, "superseded" if record.superseded else "failed", reason)

    def _wait(self, record: Record, state: State, why: str, asked: float | None) -> None:
        seconds = asked or min(2**record.waits, LONGEST_PAUSE_SECONDS)
        if self._store.advance(replace(record, waits=record.waits + 1), state, seconds):
            logs.log("job waits for GitHub", logging.WARNING, seconds=round(seconds), detail=why)

    def _move(self, record: Record, state: State, detail: str = "") -> None:
        if self._store.advance(replace(record, detail=redact(detail)), state):
            logs.log(f"job {state}", logging.ERROR if state == "failed" else logging.INFO, detail=detail or None)
