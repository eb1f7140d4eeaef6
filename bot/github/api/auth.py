"""The App's identity, and installation tokens that are good for one job in one repository."""

import threading
import time
from collections.abc import Mapping
from contextlib import closing
from datetime import datetime

from github import Auth

from bot.github.api.client import GitHub
from bot.github.events import PERMISSIONS, Job

REFRESH_MARGIN_SECONDS = 300

# GitHub asks for `contents: write` to resolve a review thread, so a review needs it too.
_UNNEEDED = {"review": ("issues",), "task": ("checks",), "merge_group": ("issues", "pull_requests")}
# It only lets the event arrive. An installation that has not granted it would refuse a token that asks for it.
_NEVER_NEEDED = "merge_queues"


class App:
    def __init__(self, app_id: int | str, private_key: str, api_url: str) -> None:
        self._auth = Auth.AppAuth(app_id, private_key)
        self._api_url = api_url

    def client(self) -> GitHub:
        """Speaks as the App itself, for the paths under /app."""
        return GitHub(self._api_url, lambda _: self._auth.token)

    def client_for(self, job: Job, cancel: threading.Event | None = None) -> GitHub:
        unneeded = (_NEVER_NEEDED, *_UNNEEDED.get(job.kind, ()))
        permissions = {name: level for name, level in PERMISSIONS.items() if name not in unneeded}
        return GitHub(self._api_url, _InstallationToken(self, job, permissions), cancel)


class _InstallationToken:
    def __init__(self, app: App, job: Job, permissions: Mapping[str, str]) -> None:
        self._app = app
        self._path = f"/app/installations/{job.installation}/access_tokens"
        self._scope = {"repository_ids": [job.repository_id], "permissions": permissions}
        self._token = ""
        self._expires = 0.0

    def __call__(self, refused: bool) -> str:
        if refused or time.time() > self._expires - REFRESH_MARGIN_SECONDS:
            with closing(self._app.client()) as github:
                granted = github.send("POST", self._path, self._scope, repeatable=True)
            self._token = granted["token"]
            self._expires = datetime.fromisoformat(granted["expires_at"]).timestamp()
        return self._token
