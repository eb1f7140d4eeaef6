"""What /healthz and /metrics say. Both read the database, so one server reports on all workers."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram
from prometheus_client.core import GaugeMetricFamily

from bot.errors import FactbotError
from bot.service.credentials import Credentials
from bot.service.database import Database, Unavailable
from bot.service.roster import Roster
from bot.service.store import JobStore
from bot.service.usage import Ledger


def problems(database: Database, credentials: Credentials, *, needs_worker: bool) -> list[str]:
    """Why a delivery would not be stored, or would not be worked on."""
    found = [f"{variable} is not set" for variable in credentials.missing]
    try:
        if not Roster(database).alive() and needs_worker:
            found.append("no worker is running")
    except Unavailable:
        found.append("the job database is unavailable")  # the cause names hosts and paths, and this page is public
    except FactbotError as error:
        found.append(str(error))
    return found


class Metrics:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.registry = CollectorRegistry()
        self.deliveries = Counter("factbot_deliveries", "Webhook deliveries", ["result"], registry=self.registry)
        self.webhook_seconds = Histogram("factbot_webhook_seconds", "Time to answer one", registry=self.registry)
        self.registry.register(self)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            gauges = list(self._stored_gauges())
        except FactbotError:
            gauges = []
        yield GaugeMetricFamily("factbot_database_up", "Whether the job database answers", bool(gauges))
        yield from gauges

    def _stored_gauges(self) -> Iterator[GaugeMetricFamily]:
        store = JobStore(self._database)
        jobs = GaugeMetricFamily("factbot_jobs", "Jobs on record", labels=["state"])
        for state, count in store.counts().items():
            jobs.add_metric([state], count)
        yield jobs
        yield GaugeMetricFamily("factbot_longest_wait_seconds", "Age of the oldest waiting job", store.longest_wait())
        yield GaugeMetricFamily("factbot_workers", "Workers that are alive", len(Roster(self._database).alive()))
        spent = Ledger(self._database).today().values()
        tokens, cpu_seconds = sum(usage.tokens for usage in spent), sum(usage.cpu_seconds for usage in spent)
        yield GaugeMetricFamily("factbot_tokens_today", "Model tokens since midnight UTC", tokens)
        yield GaugeMetricFamily("factbot_cpu_seconds_today", "CPU time of jobs since midnight UTC", cpu_seconds)
