from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from sqlalchemy import create_engine

from bot.errors import FactbotError
from bot.github.events import Job
from bot.service import schema
from bot.service.database import Database
from bot.service.roster import Roster
from bot.service.store import JobStore
from bot.service.usage import Ledger, Usage

REVIEW = Job("review", "acme/widgets", 5, 1, 7, head_sha="a" * 40)
COMMAND = Job("command", "acme/widgets", 5, 1, 7, command="help")


@pytest.fixture
def store(database):
    return JobStore(database)


def queue(store, delivery, job=REVIEW):
    store.add(delivery, job)
    store.advance(store.get(delivery), "queued")
    return store.get(delivery)


def due(store):
    return [record.delivery for record in store.due()]


def test_only_a_failed_delivery_is_taken_again(store):
    assert store.add("d", REVIEW)
    for state in ("queued", "running", "done"):
        store.advance(store.get("d"), state)
        assert not store.add("d", REVIEW)
    store.advance(replace(store.get("d"), crashes=2), "failed")
    failed = store.get("d")
    assert store.add("d", REVIEW)
    again = store.get("d")
    assert (again.state, again.crashes, due(store)) == ("received", 0, ["d"])
    assert again.turn > failed.turn


def test_a_worker_that_was_given_up_on_changes_nothing(store):
    lost = store.claim(queue(store, "d"))
    store.advance(lost, "queued")
    current = store.claim(store.get("d"))
    assert not store.advance(lost, "failed")
    assert store.get("d") == current


def test_a_turn_is_due_once_and_not_before_its_time(store):
    store.add("d", REVIEW)
    store.mark_dispatched(store.get("d"))
    assert due(store) == []
    store.advance(store.get("d"), "received", delay=1000)
    assert due(store) == []
    store.advance(store.get("d"), "received")
    assert due(store) == ["d"]


def test_a_lane_runs_one_job_at_a_time_in_order_of_arrival(store):
    first, second = queue(store, "1"), queue(store, "2", COMMAND)
    queue(store, "3", replace(REVIEW, number=8))
    assert due(store) == ["1", "3"]
    running = store.claim(first)
    assert store.claim(second) is None
    store.advance(running, "closing")
    assert due(store) == ["1", "3"]
    store.advance(store.get("1"), "failed")
    assert due(store) == ["2", "3"]


def test_one_installation_s_flood_does_not_delay_the_next(store):
    with ThreadPoolExecutor(20) as pool:
        assert sum(pool.map(lambda number: store.add(str(number % 40), REVIEW), range(80))) == 40
    store.add("other", replace(REVIEW, installation=2))
    assert store.counts()["received"] == 41
    assert "other" in due(store)[:2]


def test_a_newer_head_supersedes_only_the_reviews_of_its_pull_request(store):
    store.claim(queue(store, "running"))
    queue(store, "waiting")
    queue(store, "command", COMMAND)
    queue(store, "elsewhere", replace(REVIEW, number=8))
    assert store.supersede(REVIEW) == []
    assert sorted(store.supersede(replace(REVIEW, head_sha="b" * 40))) == ["running", "waiting"]
    records = [store.get(name) for name in ("running", "waiting")]
    assert [(record.state, record.superseded) for record in records] == [("running", True), ("closing", True)]


def test_any_text_survives_the_database(store):
    job = replace(COMMAND, argument="NOW :x \0 \ud800 'é'", installation=10**30)
    store.advance(replace(queue(store, "d", job), detail="a\0b\ud800"), "failed")
    assert (store.get("d").job, store.get("d").detail) == (job, "ab?")


def test_only_old_finished_jobs_are_forgotten(store):
    store.advance(queue(store, "old"), "done", delay=-200)
    store.advance(queue(store, "recent"), "done")
    store.advance(queue(store, "waiting"), "queued", delay=-200)
    assert store.forget_finished(older_than=100) == 1
    assert [bool(store.get(name)) for name in ("old", "recent", "waiting")] == [False, True, True]


def test_spending_adds_up_by_installation_and_day(database):
    ledger = Ledger(database)
    database.run("INSERT INTO factbot_usage VALUES ('2020-01-01', '1', 999, 999)")
    for installation in ("1", "1", "2"):
        ledger.charge(installation, Usage(2**31, 1.5))
    assert ledger.today() == {"1": Usage(2**32, 3.0), "2": Usage(2**31, 1.5)}
    ledger.forget(older_than=3 * 86400)
    assert len(database.run("SELECT * FROM factbot_usage")) == 2


def test_one_worker_takes_a_chore_and_the_next_goes_on_from_there(database):
    roster = Roster(database)
    assert [roster.take_chore("sweep", every=1000), roster.take_chore("sweep", every=1000)] == [0, None]
    roster.finish_chore("sweep", 123.5)
    assert roster.take_chore("sweep", every=0) == 123.5


def test_processes_that_start_together_store_a_delivery_once(database_url):
    def start(_):
        with closing(Database(database_url)) as database:
            return JobStore(database).add("d", REVIEW)

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(start, range(6))) == 1


def test_a_database_of_the_first_format_is_opened_and_upgraded(database_url, tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    engine = create_engine(database_url)
    with engine.begin() as connection:
        for statement in Path(__file__).with_name("format_1.sql").read_text().split(";\n")[:-1]:
            connection.exec_driver_sql(statement)
    engine.dispose()
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, ("ALTER TABLE factbot_jobs ADD later TEXT",)))
    with closing(Database(database_url)) as database:
        assert [(record.delivery, record.job) for record in JobStore(database).due()] == [("d", REVIEW)]
        assert database.run("SELECT later FROM factbot_jobs") == [(None,)]


def test_a_database_from_a_newer_release_is_refused(database, database_url):
    database.run("INSERT INTO factbot_schema VALUES (99)")
    with closing(Database(database_url)) as older, pytest.raises(FactbotError, match="format 99, from a newer"):
        older.open()
