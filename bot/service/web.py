"""The Flask app."""

from flask import Flask, Response, request
from flask.typing import ResponseReturnValue
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from bot import __version__
from bot.service import logs, monitoring, webhook
from bot.service.credentials import CredentialStore
from bot.service.database import Database
from bot.service.settings import ServiceSettings
from bot.service.store import JobStore


def app_from_environment() -> Flask:
    logs.configure()
    settings = ServiceSettings.from_environment()
    return create_app(Database(settings.database_url), CredentialStore(settings.common.home))


def create_app(database: Database, credentials: CredentialStore) -> Flask:
    """Needs neither the database nor GitHub to be up."""
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = webhook.MAX_BODY_BYTES
    store = JobStore(database)
    metrics = monitoring.Metrics(database)

    @app.post("/webhook")
    def receive() -> ResponseReturnValue:
        with metrics.webhook_seconds.time():
            answer = webhook.receive(request, credentials.current().webhook_secret, store)
        metrics.deliveries.labels(answer.result).inc()
        return {"result": answer.result, "message": answer.message}, answer.status

    @app.get("/healthz")
    def health() -> ResponseReturnValue:
        needs_worker = request.args.get("only") != "webhook"
        problems = monitoring.problems(database, credentials.current(), needs_worker=needs_worker)
        return {"ok": not problems, "problems": problems, "version": __version__}, 503 if problems else 200

    @app.get("/metrics")
    def report() -> Response:
        return Response(generate_latest(metrics.registry), content_type=CONTENT_TYPE_LATEST)

    return app
