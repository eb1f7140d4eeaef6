"""A worker: takes turns from the job engine, shows that it is alive, and does its share of the chores."""

import logging
import secrets
import socket
import threading
from collections.abc import Callable
from contextlib import closing, suppress

from bot import sandbox
from bot.errors import FactbotError
from bot.github.api.auth import App
from bot.service import logs, pruning, redelivery
from bot.service.credentials import CredentialStore
from bot.service.database import Database, Unavailable
from bot.service.engine import Engine
from bot.service.roster import Roster
from bot.service.settings import ServiceSettings
from bot.service.steps import Steps
from bot.service.store import JobStore
from bot.service.usage import Ledger

_DISPATCH_SECONDS = 0.2
_PRUNE_SECONDS = 3600
_RETRY_SECONDS = 2
_HAND_BACK_SECONDS = 5


class Worker:
    def __init__(self, settings: ServiceSettings, stopping: threading.Event) -> None:
        self.name = f"{socket.gethostname()}-{secrets.token_hex(4)}"
        self._settings = settings
        self._stopping = stopping
        self._database = Database(settings.database_url)
        self._store = JobStore(self._database)
        self._roster = Roster(self._database)

    def run(self) -> None:
        """Until `stopping` is set. The job in hand then goes back in its queue."""
        settings = self._settings
        app = self._wait_until_ready()
        if app is None:
            return
        workspace = settings.work_folder / self.name
        steps = Steps(settings, self._database, app, workspace, self._stopping)
        self._beat()
        heart = self._repeat(self._beat, settings.takeover_seconds / 10)
        engine = Engine(settings, self.name, steps.take_turn)
        self._repeat(lambda: self._dispatch(engine), _DISPATCH_SECONDS)
        self._repeat(lambda: self._rescue(engine, steps), settings.takeover_seconds / 10)
        self._repeat(lambda: self._redeliver(app), min(settings.redelivery_seconds, 10))
        self._repeat(lambda: self._prune(engine), _PRUNE_SECONDS)
        confinement = sandbox.status()
        level = logging.INFO if confinement.available else logging.WARNING
        logs.log("worker started", level, worker=self.name, sandbox=confinement.description)

        self._stopping.wait()
        steps.wait_until_idle(_HAND_BACK_SECONDS)
        heart.join(_HAND_BACK_SECONDS)
        with suppress(Unavailable):
            self._roster.leave(self.name)
        pruning.remove(workspace)
        logs.log("worker stopped", worker=self.name)

    def _wait_until_ready(self) -> App | None:
        store, said = CredentialStore(self._settings.common.home), ""
        while not self._stopping.is_set():
            try:
                self._database.open()
                if (credentials := store.current()).can_sign_in:
                    return App(credentials.app_id, credentials.private_key, self._settings.common.github_api_url)
                lack = "the App has no id and key yet"
            except Unavailable as error:
                lack = str(error)
            if lack != said:
                logs.log(f"the worker is waiting: {lack}", logging.WARNING)
            said = lack
            self._stopping.wait(_RETRY_SECONDS)
        return None

    def _repeat(self, chore: Callable[[], None], every: float) -> threading.Thread:
        def loop() -> None:
            said = ""
            while not self._stopping.is_set():
                try:
                    chore()
                    said = ""
                except Exception as error:  # nothing may end a chore for good
                    if str(error) != said:
                        logs.log(str(error), logging.ERROR, trace=not isinstance(error, FactbotError))
                    said = str(error)
                self._stopping.wait(every)

        thread = threading.Thread(target=loop, daemon=True)
        thread.start()
        return thread

    def _beat(self) -> None:
        self._roster.beat(self.name, self._settings.takeover_seconds)

    def _dispatch(self, engine: Engine) -> None:
        for record in self._store.due():
            engine.enqueue(record)
            self._store.mark_dispatched(record)

    def _rescue(self, engine: Engine, steps: Steps) -> None:
        engine.take_over(lambda: self._roster.alive() | {self.name})
        engine.hand_back_broken(steps.recover)

    def _redeliver(self, app: App) -> None:
        done_until = self._roster.take_chore("redelivery", self._settings.redelivery_seconds)
        if done_until is not None:
            with closing(app.client()) as github:
                self._roster.finish_chore("redelivery", redelivery.request_missed(github, self._store, done_until))

    def _prune(self, engine: Engine) -> None:
        age = self._settings.keep_days * 86400
        pruning.remove_dead_workspaces(self._settings.work_folder, self._roster.alive() | {self.name})
        pruning.remove_unused(self._settings.common.cache().parent, age)
        if self._roster.take_chore("pruning", _PRUNE_SECONDS / 2) is not None:
            engine.forget_finished(age)
            Ledger(self._database).forget(age)
            if count := self._store.forget_finished(age):
                logs.log("old jobs are pruned", count=count)
