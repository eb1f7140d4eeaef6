"""Our own tables, which lie beside those of DBOS. Later releases open them, so a released migration never changes."""

from sqlalchemy import Connection, text

from bot.errors import FactbotError

_LOCK = 0x66616374  # any number that all our processes agree on

# Times are seconds since 1970, by the database's clock.
MIGRATIONS = (
    (
        """CREATE TABLE factbot_jobs (
            delivery TEXT PRIMARY KEY,
            installation TEXT NOT NULL,
            lane TEXT NOT NULL,
            job TEXT NOT NULL,
            state TEXT NOT NULL,
            turn INTEGER NOT NULL DEFAULT 1,
            dispatched_turn INTEGER NOT NULL DEFAULT 0,
            waits INTEGER NOT NULL DEFAULT 0,
            crashes INTEGER NOT NULL DEFAULT 0,
            superseded INTEGER NOT NULL DEFAULT 0,
            detail TEXT NOT NULL DEFAULT '',
            received_at DOUBLE PRECISION NOT NULL,
            due_at DOUBLE PRECISION NOT NULL
        )""",
        "CREATE INDEX factbot_jobs_by_state ON factbot_jobs (state, lane)",
        "CREATE UNIQUE INDEX factbot_jobs_one_running_in_a_lane ON factbot_jobs (lane) WHERE state = 'running'",
        "CREATE TABLE factbot_workers (name TEXT PRIMARY KEY, alive_until DOUBLE PRECISION NOT NULL)",
        """CREATE TABLE factbot_usage (
            day TEXT NOT NULL,
            installation TEXT NOT NULL,
            tokens BIGINT NOT NULL,
            cpu_seconds DOUBLE PRECISION NOT NULL,
            PRIMARY KEY (day, installation)
        )""",
        """CREATE TABLE factbot_chores (
            name TEXT PRIMARY KEY,
            started_at DOUBLE PRECISION NOT NULL,
            done_until DOUBLE PRECISION NOT NULL
        )""",
    ),
)


def migrate(connection: Connection) -> None:
    """Safe for any number of processes at once."""
    if connection.dialect.name == "sqlite":
        connection.execute(text("BEGIN IMMEDIATE"))
    else:
        connection.execute(text("SELECT pg_advisory_xact_lock(:lock)"), {"lock": _LOCK})
    connection.execute(text("CREATE TABLE IF NOT EXISTS factbot_schema (version INTEGER PRIMARY KEY)"))
    version = connection.scalar(text("SELECT max(version) FROM factbot_schema")) or 0
    if version > len(MIGRATIONS):
        raise FactbotError(
            f"the job database has format {version}, from a newer factbot; this one reads up to {len(MIGRATIONS)}"
        )
    for number, statements in enumerate(MIGRATIONS[version:], start=version + 1):
        for statement in statements:
            connection.execute(text(statement))
        connection.execute(text("INSERT INTO factbot_schema VALUES (:number)"), {"number": number})
