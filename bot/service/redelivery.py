"""Asks GitHub to send again the deliveries that we missed. It never does so by itself."""

import time
from collections.abc import Iterable
from datetime import datetime
from itertools import takewhile

from bot.github.api.client import GitHub, GitHubError, Json
from bot.github.events import EVENTS
from bot.service import logs
from bot.service.settings import REDELIVERY_DAYS
from bot.service.store import JobStore

MOST_AT_ONCE = 60  # GitHub allows 80 writes a minute
OVERLAP_SECONDS = 600  # a delivery is listed some time after it was sent, and clocks differ

_WOULD_FAIL_AGAIN = (400, 413)


def request_missed(github: GitHub, store: JobStore, done_until: float) -> float:
    """Returns the time up to which nothing is missing. A redelivery that fails is listed anew, and so tried again."""
    started = time.time()
    since = max(done_until - OVERLAP_SECONDS, started - REDELIVERY_DAYS * 86400)
    attempts = takewhile(lambda attempt: _sent_at(attempt) >= since, github.pages("/app/hook/deliveries"))
    missed = [attempt for attempt in _never_accepted(attempts) if store.get(attempt["guid"]) is None]
    for attempt in missed[:MOST_AT_ONCE]:
        with logs.about(attempt["guid"]):
            try:
                github.send("POST", f"/app/hook/deliveries/{attempt['id']}/attempts")
                logs.log("asked for a missed delivery", event=attempt["event"])
            except GitHubError as error:
                if error.is_transient:
                    raise
                logs.log("a missed delivery cannot be had again", detail=error)
    return started if len(missed) <= MOST_AT_ONCE else done_until


def _never_accepted(newest_first: Iterable[Json]) -> list[Json]:
    """The latest attempt at each such delivery, oldest first."""
    latest: dict[str, Json] = {}
    settled = set()
    for attempt in newest_first:
        latest.setdefault(attempt["guid"], attempt)
        if 200 <= attempt["status_code"] < 300 or attempt["status_code"] in _WOULD_FAIL_AGAIN:
            settled.add(attempt["guid"])
    return [attempt for guid, attempt in reversed(latest.items()) if guid not in settled and attempt["event"] in EVENTS]


def _sent_at(attempt: Json) -> float:
    return datetime.fromisoformat(attempt["delivered_at"]).timestamp()
