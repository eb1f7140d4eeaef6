"""The job database, SQLite or Postgres. It may be down at any time, also when we start."""

import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Row, create_engine, event, text
from sqlalchemy.exc import SQLAlchemyError

from bot.errors import FactbotError
from bot.service.schema import migrate

PATIENCE_SECONDS = 4  # GitHub gives a webhook ten

Rows = list[Row[Any]]


class Unavailable(FactbotError):
    """The database cannot be used just now."""


@dataclass
class _Statement:
    sql: str
    parameters: dict[str, object]
    result: Rows | Unavailable | None = None  # None until its transaction has ended

    def execute(self, connection: Connection) -> Rows:
        cursor = connection.execute(text(self.sql), self.parameters)
        return list(cursor) if cursor.returns_rows else []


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
        self._queued: list[_Statement] = []
        self._is_committing = False
        self._committed = threading.Condition()

    def run(self, statement: str, **parameters: object) -> Rows:
        """Runs and commits one statement, in which `NOW` is the time. Returns its rows, if it has any."""
        self.open()
        mine = _Statement(statement.replace("NOW", self._now), parameters)
        if self._file:
            self._commit_with_others(mine)
        else:
            self._commit([mine])
        if isinstance(mine.result, Unavailable):
            raise mine.result
        assert mine.result is not None
        return mine.result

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

    def _commit_with_others(self, mine: _Statement) -> None:
        """SQLite has one writer, and a commit waits for the disk. Whoever is next commits for all who have queued."""
        with self._committed:
            self._queued.append(mine)
            self._committed.wait_for(lambda: mine.result is not None or not self._is_committing)
            if mine.result is not None:
                return
            batch, self._queued, self._is_committing = self._queued, [], True
        try:
            self._commit(batch)
        finally:
            with self._committed:
                self._is_committing = False
                self._committed.notify_all()

    def _commit(self, batch: list[_Statement]) -> None:
        results: list[Rows | Unavailable] = [Unavailable("the job database did not commit")] * len(batch)
        try:
            with self._transaction() as connection:
                rows = [statement.execute(connection) for statement in batch]
            results = [*rows]
        except Unavailable as error:
            results = [error] * len(batch)
        finally:
            for statement, result in zip(batch, results, strict=True):
                statement.result = result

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
    engine = create_engine(url, connect_args={"timeout": PATIENCE_SECONDS})

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        _use_write_ahead_log(connection)
        connection.execute("PRAGMA synchronous = FULL")  # a 202 must survive a power cut

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """When two processes open a new file at once, SQLite refuses one of them here without waiting."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
        time.sleep(0.01)


def _postgres_engine(url: URL) -> Engine:
    waits = {"connect_timeout": PATIENCE_SECONDS, "tcp_user_timeout": PATIENCE_SECONDS * 1000}
    return create_engine(url, pool_pre_ping=True, pool_timeout=PATIENCE_SECONDS, connect_args=waits)
