"""`factbot serve` and `factbot worker`. Both go on until SIGTERM or SIGINT."""

import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from waitress.server import MultiSocketServer, create_server

from bot.errors import FactbotError
from bot.service import logs
from bot.service.credentials import CredentialStore
from bot.service.database import Database, Unavailable
from bot.service.settings import ServiceSettings
from bot.service.setup_page import SetupPage
from bot.service.web import create_app
from bot.service.webhook import MAX_BODY_BYTES

_THREADS = 24  # deliveries that are in hand together share one write to the disk
_RESTART_SECONDS = 3
_STOP_SECONDS = 15


def serve(host: str, port: int, with_worker: bool = True) -> None:
    logs.configure()
    settings = ServiceSettings.from_environment()
    credentials = CredentialStore(settings.common.home)
    database = Database(settings.database_url)
    try:
        database.open()
    except Unavailable as error:
        logs.log(str(error), logging.ERROR)
    if with_worker:
        _require_checker()
    app = create_app(database, credentials)
    setup = _setup_page(settings, credentials)
    if setup:
        app.register_blueprint(setup.blueprint)
    elif missing := credentials.current().missing:
        logs.log(f"not set: {', '.join(missing)}", logging.ERROR)
    try:
        # Past its own limit waitress hangs up, and the sender may never see the 413.
        server = create_server(
            app, host=host, port=port, threads=_THREADS, ident="factbot", max_request_body_size=2 * MAX_BODY_BYTES
        )
    except (OSError, ValueError) as error:
        raise FactbotError(f"cannot listen on {host}:{port}: {getattr(error, 'strerror', error)}") from None
    bound = server.effective_listen[0][1] if isinstance(server, MultiSocketServer) else server.getsockname()[1]
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with _embedded_worker() if with_worker else nullcontext():
        logs.log("listening", host=host, port=int(bound), database=settings.database_url.set(query={}))
        if setup:
            shown = "localhost" if host in ("0.0.0.0", "::", "*") else f"[{host}]" if ":" in host else host
            link = f"http://{shown}:{bound}/setup?token={setup.token}"
            print(f"\nThis server has no GitHub App yet. To create one, open\n\n    {link}\n", file=sys.stderr)
        server.run()


def work(stopping: threading.Event | None = None) -> None:
    logs.configure()
    settings = ServiceSettings.from_environment()
    stop = stopping or threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    _require_checker()
    from bot.service.worker import Worker  # here, since the server does without DBOS and the proof engine

    Worker(settings, stop).run()
    # A step that is still waiting for GitHub would hold up an orderly exit. Another worker will do it again.
    os._exit(0)


def _require_checker() -> None:
    from bot.verify.checkers import portfolio

    if not portfolio.available():
        raise FactbotError(f"no model checker was found. {portfolio.HOW_TO_GET}")


def _setup_page(settings: ServiceSettings, credentials: CredentialStore) -> SetupPage | None:
    if not credentials.current().is_empty:
        return None
    try:
        settings.common.home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise FactbotError(f"cannot create FACTBOT_HOME ({settings.common.home}): {error.strerror}") from None
    return SetupPage(credentials, settings.common.github_api_url)


@contextmanager
def _embedded_worker() -> Iterator[None]:
    """In a process of its own, so that its work never delays the webhook."""
    watched, held = os.pipe()
    ending = threading.Event()

    def keep_running() -> None:
        while not ending.is_set():
            command = [sys.executable, "-m", "bot.service.embedded"]
            status = subprocess.run(command, stdin=watched, start_new_session=True).returncode
            if not ending.is_set():
                logs.log("the worker ended, and will be started again", logging.ERROR, status=status)
                ending.wait(_RESTART_SECONDS)

    keeper = threading.Thread(target=keep_running, daemon=True)
    keeper.start()
    try:
        yield
    finally:
        ending.set()
        os.close(held)
        keeper.join(_STOP_SECONDS)
