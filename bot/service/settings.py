"""The operator's settings that only the App has."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from bot.errors import InputError
from bot.settings import Settings

REDELIVERY_DAYS = 3  # how long GitHub keeps a delivery


@dataclass(frozen=True)
class ServiceSettings:
    common: Settings
    database_url: URL  # prints without its password
    daily_tokens: int  # for one installation
    daily_cpu_seconds: float
    jobs_per_installation: int  # at a time, over all workers
    job_seconds: float
    takeover_seconds: float  # of silence, after which a worker counts as dead
    redelivery_seconds: float
    keep_days: float

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        """Raises InputError, which names the variable."""

        def number(name: str, default: float, least: float) -> float:
            try:
                if least <= (value := float(environment.get(name, "").strip() or default)) < math.inf:
                    return value
            except ValueError:
                pass
            raise InputError(f"{name} must be a number, {least} or more")

        common = Settings.from_environment(environment)
        return cls(
            common=common,
            database_url=_database_url(environment.get("FACTBOT_DATABASE_URL", "").strip(), common.home),
            daily_tokens=int(number("FACTBOT_DAILY_TOKENS", 5_000_000, least=0)),
            daily_cpu_seconds=number("FACTBOT_DAILY_CPU_SECONDS", 8 * 3600, least=0),
            jobs_per_installation=int(number("FACTBOT_JOBS_PER_INSTALLATION", 4, least=1)),
            job_seconds=number("FACTBOT_JOB_SECONDS", 2 * common.limits.total_budget + 600, least=1),
            takeover_seconds=number("FACTBOT_TAKEOVER_SECONDS", 20, least=2),
            redelivery_seconds=number("FACTBOT_REDELIVERY_SECONDS", 300, least=1),
            # A job is remembered for as long as its delivery can come again.
            keep_days=number("FACTBOT_KEEP_DAYS", 14, least=REDELIVERY_DAYS),
        )

    @property
    def work_folder(self) -> Path:
        """Holds a folder for each worker, with the checkouts and temporary files of its job."""
        return self.common.home / "work"


def _database_url(text: str, home: Path) -> URL:
    if not text:
        return URL.create("sqlite", database=str(home / "jobs.sqlite"))
    try:
        url = make_url(text)
        if url.get_backend_name() in ("postgres", "postgresql") and url.database:
            return url.set(drivername="postgresql+psycopg")
        if url.drivername == "sqlite" and url.database and url.database != ":memory:":
            return url.set(database=os.path.abspath(url.database))
    except (ArgumentError, ValueError):
        pass
    raise InputError("FACTBOT_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/NAME or sqlite:///PATH")
