"""The process that does one job. Its order comes on stdin; what it has spent, and its ending, go to stdout.

A process of its own lets a job crash, hang or fill its memory without harm to the worker, measures its CPU
exactly, and keeps whatever is cached in memory from reaching the next repository.
"""

import json
import logging
import os
import select
import signal
import sys
import threading
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path

from bot.errors import Cancelled, FactbotError
from bot.github.api.auth import App
from bot.github.api.client import GitHubError
from bot.github.context import Context
from bot.github.events import Job
from bot.github.handlers.dispatch import handle
from bot.service import logs
from bot.service.credentials import CredentialStore
from bot.service.job_process import CANCEL, Ending, Order
from bot.settings import Settings
from bot.verify.request import Options

_REPORT_SECONDS = 1.0
_LEAST_BUDGET = 5.0


class _Reporter:
    def __init__(self) -> None:
        self._channel = os.fdopen(os.dup(sys.stdout.fileno()), "w")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a stray print must not be taken for a report
        self._lock = threading.Lock()
        self._tokens = 0

    def report(self, tokens: int = 0, ending: Ending | None = None) -> None:
        with self._lock:
            self._tokens += tokens
            usage = {"tokens": self._tokens, "cpu_seconds": sum(os.times()[:4])}
            print(json.dumps({"usage": usage, "ending": ending and asdict(ending)}), file=self._channel, flush=True)

    def keep_reporting(self) -> None:
        while not threading.Event().wait(_REPORT_SECONDS):
            self.report()


def main() -> None:
    reporter, cancel = _Reporter(), threading.Event()
    fields = json.loads(sys.stdin.readline())
    order = Order(**fields | {"job": Job.from_json(fields["job"])})
    logs.configure(order.delivery)
    threading.Thread(target=_obey_worker, args=(order.lease_seconds, cancel), daemon=True).start()
    threading.Thread(target=reporter.keep_reporting, daemon=True).start()
    reporter.report(ending=_carry_out(order, cancel, reporter))
    # The worker kills this process now. An orderly exit would race with that, and could leave plain text in the log.
    os._exit(0)


def _obey_worker(lease_seconds: float, cancel: threading.Event) -> None:
    while select.select([sys.stdin], [], [], lease_seconds)[0] and (words := os.read(sys.stdin.fileno(), 1024)):
        if CANCEL.encode() in words:
            cancel.set()
    # The worker is dead, frozen or cut off. Another will take the job over, so nothing more may be posted here.
    os.killpg(0, signal.SIGKILL)


def _carry_out(order: Order, cancel: threading.Event, reporter: _Reporter) -> Ending:
    settings = Settings.from_environment()
    credentials = CredentialStore(settings.home).current()
    app = App(credentials.app_id, credentials.private_key, settings.github_api_url)
    cache = settings.cache(str(order.job.repository_id))
    options = Options(cache=cache, cancel=cancel, require_sandbox=True)
    access = settings.model_access(cache, reporter.report)
    affordable = max(order.cpu_seconds_left // options.jobs, _LEAST_BUDGET)
    with closing(app.client_for(order.job, cancel)) as github:
        context = Context(
            github=github,
            options=options,
            access=access and replace(access, token_limit=min(access.token_limit, order.tokens_left)),
            limits=replace(settings.limits, total_budget=min(settings.limits.total_budget, affordable)),
            workspace=Path(order.workspace),
            refusal=order.refusal,
        )
        try:
            return Ending("done", handle(order.job, context).state)
        except Cancelled:
            return Ending("cancelled")
        except Exception as error:
            if isinstance(error, GitHubError) and error.is_transient:
                return Ending("later", str(error), error.retry_after)
            logs.log(f"the job failed: {error}", logging.ERROR, trace=not isinstance(error, FactbotError))
            return Ending("failed", str(error) if isinstance(error, FactbotError) else type(error).__name__)


if __name__ == "__main__":
    main()
