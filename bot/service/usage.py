"""What each installation has spent today, by UTC."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # a job's process needs only Usage, and starts sooner without SQLAlchemy
    from bot.service.database import Database


@dataclass(frozen=True)
class Usage:
    tokens: int = 0
    cpu_seconds: float = 0.0

    def __sub__(self, other: "Usage") -> "Usage":
        return Usage(self.tokens - other.tokens, self.cpu_seconds - other.cpu_seconds)


class Ledger:
    def __init__(self, database: "Database") -> None:
        self._run = database.run

    def charge(self, installation: str, usage: Usage) -> None:
        self._run(
            """INSERT INTO factbot_usage VALUES (:day, :installation, :tokens, :cpu_seconds)
            ON CONFLICT (day, installation) DO UPDATE SET
                tokens = factbot_usage.tokens + excluded.tokens,
                cpu_seconds = factbot_usage.cpu_seconds + excluded.cpu_seconds""",
            day=_day(),
            installation=installation,
            tokens=usage.tokens,
            cpu_seconds=usage.cpu_seconds,
        )

    def today(self) -> dict[str, Usage]:
        """By installation."""
        rows = self._run("SELECT * FROM factbot_usage WHERE day = :day", day=_day())
        return {row.installation: Usage(row.tokens, row.cpu_seconds) for row in rows}

    def forget(self, older_than: float) -> None:
        self._run("DELETE FROM factbot_usage WHERE day < :day", day=_day(seconds_ago=older_than))


def _day(seconds_ago: float = 0) -> str:
    return (datetime.now(UTC) - timedelta(seconds=seconds_ago)).date().isoformat()
