"""The record of each job, from its delivery to its end.

    received -> queued -> running -> done
       |          |          |
       |          +----------+-----> closing -> superseded or failed
       +-> dropped or failed

Each step of a job is one *turn*. A change applies only in the turn it was decided in and starts the next one,
so a worker that was given up for dead, or a step that runs twice, changes nothing.
"""

import json
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from sqlalchemy import Row

from bot.github.events import Job
from bot.service.database import Database

State = Literal["received", "queued", "running", "closing", "done", "dropped", "superseded", "failed"]
STATES: tuple[State, ...] = get_args(State)

_UNFINISHED = "('received', 'queued', 'running', 'closing')"
_DISPATCH_BATCH = 5  # on SQLite a longer run of writes would keep the webhook waiting


@dataclass(frozen=True)
class Record:
    delivery: str
    job: Job
    state: State
    turn: int
    waits: int  # for GitHub, in this state
    crashes: int
    superseded: bool
    detail: str  # how it ended, or what its check run is to be closed with
    received_at: float

    @property
    def installation(self) -> str:
        return str(self.job.installation)

    @property
    def turn_id(self) -> str:
        """Never used twice, also when a job is pruned and its delivery then comes again."""
        return f"{self.delivery}/{self.received_at:.3f}/{self.turn}"


class JobStore:
    def __init__(self, database: Database) -> None:
        self._run = database.run

    def add(self, delivery: str, job: Job) -> bool:
        """False for a delivery that we have already. One whose job failed starts again."""
        return bool(
            self._run(
                """INSERT INTO factbot_jobs (delivery, installation, lane, job, state, received_at, due_at)
                VALUES (:delivery, :installation, :lane, :job, 'received', NOW, NOW)
                ON CONFLICT (delivery) DO UPDATE SET
                    state = 'received', turn = factbot_jobs.turn + 1, waits = 0, crashes = 0, superseded = 0,
                    job = :rerun, detail = '', received_at = excluded.received_at, due_at = excluded.due_at
                WHERE factbot_jobs.state = 'failed'
                RETURNING 1""",
                delivery=delivery,
                installation=str(job.installation),
                lane=job.lane,
                job=json.dumps(job.to_json()),
                rerun=json.dumps(replace(job, rerun=True).to_json()),  # or its failed check would pass for a result
            )
        )

    def get(self, delivery: str) -> Record | None:
        rows = self._run("SELECT * FROM factbot_jobs WHERE delivery = :delivery", delivery=delivery)
        return _record(rows[0]) if rows else None

    def due(self) -> list[Record]:
        """The turns that the job engine should be given now. Jobs of a lane run one by one, in order of arrival."""
        rows = self._run(
            f"""SELECT * FROM factbot_jobs AS this
            WHERE state IN {_UNFINISHED} AND dispatched_turn < turn AND due_at <= NOW
                AND (state != 'queued' OR NOT EXISTS (
                    SELECT 1 FROM factbot_jobs AS other
                    WHERE other.state IN {_UNFINISHED} AND other.lane = this.lane AND (
                        other.state IN ('running', 'closing')
                        OR (other.received_at, other.delivery) < (this.received_at, this.delivery))))
            ORDER BY row_number() OVER (PARTITION BY installation ORDER BY received_at), received_at
            LIMIT {_DISPATCH_BATCH}"""
        )
        return [_record(row) for row in rows]

    def mark_dispatched(self, record: Record) -> None:
        self._run(
            "UPDATE factbot_jobs SET dispatched_turn = turn WHERE delivery = :delivery AND turn = :turn",
            delivery=record.delivery,
            turn=record.turn,
        )

    def claim(self, record: Record) -> Record | None:
        """Starts a queued job, unless its turn is over or its lane is taken."""
        rows = self._run(
            """UPDATE factbot_jobs SET state = 'running'
            WHERE delivery = :delivery AND turn = :turn AND state = 'queued'
                AND NOT EXISTS (SELECT 1 FROM factbot_jobs WHERE state = 'running' AND lane = :lane)
            RETURNING *""",
            delivery=record.delivery,
            turn=record.turn,
            lane=record.job.lane,
        )
        return _record(rows[0]) if rows else None

    def advance(self, record: Record, state: State, delay: float = 0) -> bool:
        """Ends the record's turn, and stores its job, counts and detail. False if the job had moved on already."""
        return bool(
            self._run(
                """UPDATE factbot_jobs SET state = :state, turn = turn + 1, due_at = NOW + :delay,
                    job = :job, waits = :waits, crashes = :crashes, detail = :detail
                WHERE delivery = :delivery AND turn = :turn AND state = :before
                RETURNING 1""",
                delivery=record.delivery,
                turn=record.turn,
                before=record.state,
                state=state,
                delay=delay,
                job=json.dumps(record.job.to_json()),
                waits=record.waits,
                crashes=record.crashes,
                detail=record.detail.replace("\0", "").encode(errors="replace").decode(),
            )
        )

    def supersede(self, newer: Job) -> list[str]:
        """Stops the jobs that `newer` makes pointless, and returns their deliveries. A running one stops itself."""
        rows = self._run(
            "SELECT * FROM factbot_jobs WHERE state IN ('queued', 'running', 'closing') AND lane = :lane",
            lane=newer.lane,
        )
        older = [record for record in map(_record, rows) if newer.supersedes(record.job)]
        for record in older:
            self._run("UPDATE factbot_jobs SET superseded = 1 WHERE delivery = :delivery", delivery=record.delivery)
            if record.state == "queued":
                self.advance(replace(record, waits=0), "closing")
        return [record.delivery for record in older]

    def counts(self) -> dict[State, int]:
        rows = self._run("SELECT state, count(*) AS jobs FROM factbot_jobs GROUP BY state")
        return dict.fromkeys(STATES, 0) | {row.state: row.jobs for row in rows}

    def longest_wait(self) -> float:
        """Seconds since the delivery of the oldest job that has not started."""
        rows = self._run("SELECT NOW - min(received_at) FROM factbot_jobs WHERE state IN ('received', 'queued')")
        return float(rows[0][0] or 0)

    def forget_finished(self, older_than: float) -> int:
        statement = f"DELETE FROM factbot_jobs WHERE state NOT IN {_UNFINISHED} AND due_at < NOW - :age RETURNING 1"
        return len(self._run(statement, age=older_than))


def _record(row: Row[Any]) -> Record:
    return Record(
        delivery=row.delivery,
        job=Job.from_json(json.loads(row.job)),
        state=row.state,
        turn=row.turn,
        waits=row.waits,
        crashes=row.crashes,
        superseded=bool(row.superseded),
        detail=row.detail,
        received_at=row.received_at,
    )
