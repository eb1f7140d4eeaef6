"""The App as an operator runs it, against the fake GitHub."""

import threading
from pathlib import Path

from bot.service.database import Database
from bot.service.settings import ServiceSettings
from bot.service.store import JobStore
from tests.service.processes import PATIENCE, Process, wait_for

FINISHED = ("done", "dropped", "superseded", "failed")
CHECKOUT = ("GET", r"\.git/info/refs")

SOUND = """\
#include <assert.h>
#include <stdio.h>

int main(void) {
    int n = 0;
    if (scanf("%d", &n) != 1) return 1;
    int digit = n < 0 ? 0 : n > 9 ? 9 : n;
    assert(digit != -1);
    assert(digit <= 9);
    return digit;
}
"""
BUGGY = SOUND.replace("n > 9", "n > 10")


class Deployment:
    def __init__(self, folder, hub, **env):
        self.hub, self.home = hub, Path(folder, "home")
        self.env = hub.env | {"FACTBOT_HOME": str(self.home)} | env
        self.processes = []
        self._folder = folder
        self._gates = []
        self._database = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.open_gates()
        for process in self.processes:
            process.popen.terminate()
        for process in self.processes:
            process.stop()
            print(process.output)
        if self._database:
            self._database.close()

    def serve(self, *flags, **env):
        server = self.start("serve", "--port", "0", *flags, **env)
        self.hub.webhook_url = f"{server.url}/webhook"
        return server

    def start(self, *arguments, **env):
        self.processes.append(Process(arguments, self.env | env, self._folder / f"{len(self.processes)}.log"))
        return self.processes[-1]

    @property
    def database(self):
        self._database = self._database or Database(ServiceSettings.from_environment(self.env).database_url)
        return self._database

    def record(self, event):
        return JobStore(self.database).get(event.guid)

    def send(self, event):
        assert self.hub.deliver(event) == 202
        return event

    def reaches(self, event, *states):
        def state():
            record = self.record(event)
            return record and record.state in (*states, *FINISHED) and record.state

        return wait_for(state, f"the job to be {states or 'finished'}")

    def handle(self, event):
        """Delivers it, and returns the state that its job ends in."""
        return self.reaches(self.send(event))

    def gate(self, method, pattern, **how):
        """Holds up the next such request to GitHub."""
        self._gates.append(Gate())
        self.hub.on(method, pattern, self._gates[-1].hold, **how)
        return self._gates[-1]

    def open_gates(self):
        for gate in self._gates:
            gate.open()


class Gate:
    def __init__(self):
        self._reached, self._opened = threading.Event(), threading.Event()

    def hold(self, _request):
        self._reached.set()
        self._opened.wait(PATIENCE)

    def wait(self):
        assert self._reached.wait(PATIENCE), "the request never came"

    def open(self):
        self._opened.set()


def assert_reviewed_once(pull):
    assert [review["commit_id"] for review in pull.reviews] == [pull.head]
    assert pull.repo.running_checks == []
    assert [run for run in pull.repo.check_runs if run["head_sha"] == pull.head][-1]["conclusion"] != "cancelled"
