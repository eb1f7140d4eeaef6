"""Which workers are alive, and which of them does each chore that must be done only once."""

from bot.service.database import Database


class Roster:
    def __init__(self, database: Database) -> None:
        self._run = database.run

    def beat(self, worker: str, lasts: float) -> None:
        self._run(
            """INSERT INTO factbot_workers VALUES (:worker, NOW + :lasts)
            ON CONFLICT (name) DO UPDATE SET alive_until = excluded.alive_until""",
            worker=worker,
            lasts=lasts,
        )

    def leave(self, worker: str) -> None:
        self._run("DELETE FROM factbot_workers WHERE name = :worker OR alive_until < NOW", worker=worker)

    def alive(self) -> set[str]:
        return {row.name for row in self._run("SELECT name FROM factbot_workers WHERE alive_until > NOW")}

    def take_chore(self, name: str, every: float) -> float | None:
        """None if a worker has begun it in the last `every` seconds. Otherwise the time up to which it is done."""
        rows = self._run(
            """INSERT INTO factbot_chores VALUES (:name, NOW, 0)
            ON CONFLICT (name) DO UPDATE SET started_at = excluded.started_at
            WHERE factbot_chores.started_at <= excluded.started_at - :every
            RETURNING done_until""",
            name=name,
            every=every,
        )
        return float(rows[0].done_until) if rows else None

    def finish_chore(self, name: str, done_until: float) -> None:
        self._run("UPDATE factbot_chores SET done_until = :until WHERE name = :name", name=name, until=done_until)
