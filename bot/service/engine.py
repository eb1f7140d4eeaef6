"""DBOS, which hands each turn of a job to exactly one worker. No other module knows of it."""

import logging
from collections.abc import Callable, Collection
from datetime import UTC, datetime, timedelta

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer, SetEnqueueOptions, SetWorkflowID

from bot.service import logs
from bot.service.settings import ServiceSettings
from bot.service.store import Record

# The default is a hash of the source, and an upgrade would then strand the jobs in flight.
_APPLICATION_VERSION = "1"
_QUICK, _SLOW = "factbot-quick", "factbot-slow"
_QUICK_AT_ONCE = 8
_POLL_SECONDS = 0.25
_BATCH = 500

TakeTurn = Callable[[str, int], None]  # a delivery, and the number of the turn


class Engine:
    def __init__(self, settings: ServiceSettings, worker: str, take_turn: TakeTurn) -> None:
        config: DBOSConfig = {
            "name": "factbot",
            "system_database_url": settings.database_url.render_as_string(hide_password=False),
            "sys_db_pool_size": 5,
            "application_version": _APPLICATION_VERSION,
            "executor_id": worker,
            "serializer": DBOSPortableJSONSerializer(),
            "log_level": "WARNING",
        }
        DBOS(config=config)

        @DBOS.step(name="take_turn")
        def step(delivery: str, turn: int) -> None:
            with logs.about(delivery):
                try:
                    take_turn(delivery, turn)
                except Exception as error:
                    logs.log(f"a step failed: {error}", logging.ERROR, trace=True)
                    raise RuntimeError("see the log") from None  # DBOS stores the text, which may hold a secret

        @DBOS.workflow(name="turn")
        def workflow(delivery: str, turn: int) -> None:
            step(delivery, turn)

        self._workflow = workflow
        DBOS.launch()
        # A free worker draws among the installations that are waiting, not among their jobs.
        self._quick = DBOS.register_queue(
            _QUICK, worker_concurrency=_QUICK_AT_ONCE, partition_concurrency=1, polling_interval_sec=_POLL_SECONDS
        )
        self._slow = DBOS.register_queue(
            _SLOW,
            worker_concurrency=1,  # one job uses all cores
            partition_concurrency=settings.jobs_per_installation,
            polling_interval_sec=_POLL_SECONDS,
        )

    def enqueue(self, record: Record) -> None:
        """Enqueues a turn once, however often it is called."""
        queue = self._slow if record.state == "queued" else self._quick
        with SetWorkflowID(record.turn_id), SetEnqueueOptions(queue_partition_key=record.installation):
            queue.enqueue(self._workflow, record.delivery, record.turn)

    def take_over(self, alive: Callable[[], Collection[str]]) -> None:
        """Puts the turns of dead workers back in their queues."""
        held = DBOS.list_workflows(status="PENDING", load_input=False, load_output=False)
        # In this order, since a worker is on the roster before it holds anything.
        if dead := sorted({turn.executor_id for turn in held if turn.executor_id} - set(alive())):
            logs.log("taking over from dead workers", logging.WARNING, workers=" ".join(dead))
            DBOS.recover_workflows(dead)

    def hand_back_broken(self, recover: TakeTurn) -> None:
        broken = DBOS.list_workflows(status=["ERROR", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"], load_output=False)
        for turn in broken:
            assert turn.input
            delivery, number = turn.input["args"]
            with logs.about(delivery):
                recover(delivery, number)
            DBOS.delete_workflow(turn.workflow_id)

    def forget_finished(self, older_than: float) -> None:
        before = (datetime.now(UTC) - timedelta(seconds=older_than)).isoformat()
        while old := DBOS.list_workflows(
            status="SUCCESS", end_time=before, limit=_BATCH, load_input=False, load_output=False
        ):
            DBOS.delete_workflows([turn.workflow_id for turn in old])
