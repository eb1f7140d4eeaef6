import os
import time
from contextlib import closing
from dataclasses import replace

import pytest
from sqlalchemy import URL

from bot.github.api.auth import App
from bot.github.events import Job
from bot.service import pruning, redelivery
from bot.service.database import Database
from bot.service.store import JobStore
from tests.support.fake_github.events import Delivery, Event, timestamp

DAY = 86400


@pytest.fixture
def store(factbot_home):
    return JobStore(Database(URL.create("sqlite", database=str(factbot_home / "jobs.sqlite"))))


def attempt(hub, guid, status, event="pull_request", age=0):
    hub.deliveries.append(Delivery(hub.next_id(), Event(event, {}, guid), status, False, timestamp(time.time() - age)))


def request_missed(hub, store, done_until=0):
    guids = {delivery.id: delivery.event.guid for delivery in hub.deliveries}
    hub.requests.clear()
    with closing(App(hub.app_id, hub.private_key, hub.api_url).client()) as github:
        done_until = redelivery.request_missed(github, store, done_until)
    return [guids[int(request.path.split("/")[-2])] for request in hub.seen("POST", "/attempts")], done_until


def test_only_deliveries_that_were_missed_and_matter_are_asked_for(hub, store):
    hub.largest_page = 3
    attempt(hub, "expired", 0, age=4 * DAY)
    attempt(hub, "no-answer", 0, age=2 * DAY)
    for guid, statuses in {"twice": (503, 401), "arrived-later": (503, 202), "fine": (202,), "bad": (400,)}.items():
        for status in statuses:
            attempt(hub, guid, status)
    attempt(hub, "unused", 0, event="star")
    attempt(hub, "stored-but-slow", 0)
    store.add("stored-but-slow", Job("review", "acme/widgets", 5, 1, 7))
    assert request_missed(hub, store)[0] == ["no-answer", "twice"]


def test_what_was_looked_through_is_not_read_again(hub, store):
    attempt(hub, "earlier", 0, age=2 * 3600)
    attempt(hub, "listed-late", 0, age=3600 + 60)
    asked, done_until = request_missed(hub, store, done_until=time.time() - 3600)
    assert asked == ["listed-late"]
    assert done_until == pytest.approx(time.time(), abs=60)


def test_a_long_backlog_is_asked_for_in_parts(hub, store, monkeypatch):
    monkeypatch.setattr(redelivery, "MOST_AT_ONCE", 2)
    for guid in "abc":
        attempt(hub, guid, 0, age=DAY)
    assert request_missed(hub, store) == (["a", "b"], 0)
    hub.deliveries[:2] = [replace(delivery, status_code=202) for delivery in hub.deliveries[:2]]
    assert request_missed(hub, store)[0] == ["c"]


def test_one_delivery_that_github_refuses_does_not_stop_the_rest(hub, store):
    attempt(hub, "a", 0), attempt(hub, "b", 0)
    hub.fail("POST", "/attempts", 422)
    assert request_missed(hub, store)[0] == ["a", "b"]


def make(path, age):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    for aged in (path, path.parent):
        os.utime(aged, (time.time() - age,) * 2)
    return path


def test_cached_files_go_once_unused(tmp_path):
    stale, fresh, read = (make(tmp_path / name, age) for name, age in (("1/a", 200), ("2/b", 0), ("2/c", 200)))
    os.utime(read, (time.time(), time.time() - 200))
    pruning.remove_unused(tmp_path, older_than=100)
    assert [path.exists() for path in (stale.parent, fresh, read)] == [False, True, True]


def test_the_checkouts_of_dead_workers_go_and_links_are_not_followed(tmp_path):
    work, outside = tmp_path / "work", make(tmp_path / "outside/file", 0)
    (work / "dead").mkdir(parents=True)
    (work / "dead/link").symlink_to(outside.parent)
    for name, age in (("dead", 200), ("alive", 200), ("starting", 0)):
        make(work / name / "checkout", age)
    pruning.remove_dead_workspaces(work, {"alive"})
    assert sorted(path.name for path in work.iterdir()) == ["alive", "starting"]
    assert outside.exists()
