"""The job database, SQLite or Postgres. It may be down at any time, also when we start."""

import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Row, create_engine, event, text
from sqlalchemy.exc import SQLAlchemyError

from bot.errors import FactbotError
from bot.service.schema import migrate

PATIENCE_SECONDS = 4  # GitHub gives a webhook ten


class Unavailable(FactbotError):
    """The database cannot be used just now."""


class Database:
    def __init__(self, url: URL) -> None:
        self.url = url
        self._file = Path(url.database or "") if url.drivername == "sqlite" else None
        self._engine = _sqlite_engine(url) if self._file else _postgres_engine(url)
        # The database's clock, since those of the workers may disagree.
        self._now = (
            "((julianday('now') - 2440587.5) * 86400)"
            if self._file
            else "CAST(extract(epoch FROM clock_timestamp()) AS DOUBLE PRECISION)"
        )
        self._opening = threading.Lock()
        self._is_open = False
        self._inode = 0

    def run(self, statement: str, **parameters: object) -> list[Row[Any]]:
        """Runs and commits one statement, in which `NOW` is the time. Returns its rows, if it has any."""
        self.open()
        with self._transaction() as connection:
            result = connection.execute(text(statement.replace("NOW", self._now)), parameters)
            return list(result) if result.returns_rows else []

    def open(self) -> None:
        """Creates or upgrades our tables, once. Raises FactbotError if they come from a newer release."""
        if self._is_open:
            return
        with self._opening:
            if not self._is_open:
                with self._transaction() as connection:
                    migrate(connection)
                self._is_open = True

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        try:
            if self._file:
                self._check_file(self._file)
            with self._engine.begin() as connection:
                yield connection
        except (SQLAlchemyError, sqlite3.Error, OSError) as error:
            cause = str(getattr(error, "orig", None) or error).partition("\n")[0]
            raise Unavailable(f"the job database is unavailable: {cause}") from error

    def _check_file(self, file: Path) -> None:
        """SQLite goes on writing to a file that has been deleted, and the jobs would be lost with it."""
        if not self._inode:
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not file.exists():  # closing a descriptor of an open database would drop SQLite's locks on it
                os.close(os.open(file, os.O_CREAT | os.O_WRONLY, 0o600))
            self._inode = file.stat().st_ino
        elif file.stat().st_ino != self._inode:
            raise OSError(f"{file} was replaced while in use; restart factbot")


def _sqlite_engine(url: URL) -> Engine:
    # One connection: our threads then queue for it, rather than sleep and retry on SQLite's lock.
    engine = create_engine(
        url, pool_size=1, max_overflow=0, pool_timeout=PATIENCE_SECONDS, connect_args={"timeout": PATIENCE_SECONDS}
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")  # a 202 must survive a power cut

    return engine


def _postgres_engine(url: URL) -> Engine:
    waits = {"connect_timeout": PATIENCE_SECONDS, "tcp_user_timeout": PATIENCE_SECONDS * 1000}
    return create_engine(url, pool_pre_ping=True, pool_timeout=PATIENCE_SECONDS, connect_args=waits)
