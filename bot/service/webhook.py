"""Checks a delivery and stores its job. Nothing here talks to GitHub."""

import hmac
import json
import logging
import re
from dataclasses import dataclass
from urllib.parse import parse_qs

from flask import Request
from werkzeug.exceptions import RequestEntityTooLarge

from bot.errors import FactbotError, InputError
from bot.github.events import Job, parse_event
from bot.service import logs
from bot.service.store import JobStore

MAX_BODY_BYTES = 25 * 1024 * 1024  # GitHub sends nothing larger

_DELIVERY_ID = re.compile(r"[\w.-]{1,100}", re.ASCII)


@dataclass(frozen=True)
class Answer:
    status: int
    result: str  # one of a few words, fit to be a metric's label
    message: str


def receive(request: Request, secret: str, store: JobStore) -> Answer:
    header = request.headers.get("X-GitHub-Delivery", "")
    delivery = header if _DELIVERY_ID.fullmatch(header) else None
    with logs.about(delivery):
        answer = _answer(request, delivery, secret, store)
        level = logging.INFO if answer.status < 400 else logging.WARNING if answer.status < 500 else logging.ERROR
        event = request.headers.get("X-GitHub-Event", "")[:50]
        logs.log(f"delivery {answer.result}", level, event=event, status=answer.status, detail=answer.message)
    return answer


def _answer(request: Request, delivery: str | None, secret: str, store: JobStore) -> Answer:
    if not secret:
        return Answer(503, "unconfigured", "this App has no webhook secret, so it accepts nothing")
    try:
        body = request.get_data()
    except RequestEntityTooLarge:
        return Answer(413, "oversized", f"the body is over {MAX_BODY_BYTES} bytes")
    expected = "sha256=" + hmac.new(secret.encode(), body, "sha256").hexdigest()
    if not hmac.compare_digest(request.headers.get("X-Hub-Signature-256", "").encode(), expected.encode()):
        return Answer(401, "unsigned", "X-Hub-Signature-256 is missing or wrong")
    try:
        job = _job(request, body)
    except InputError as error:
        return Answer(400, "malformed", str(error))
    if job is None:
        return Answer(200, "ignored", "this event asks nothing of factbot")
    if delivery is None:
        return Answer(400, "malformed", "X-GitHub-Delivery is missing or malformed")
    try:
        is_new = store.add(delivery, job)
    except FactbotError as error:
        logs.log(str(error), logging.ERROR)
        return Answer(503, "refused", "the job database is unavailable, so nothing was stored")
    return Answer(202, "stored", f"a {job.kind} job") if is_new else Answer(202, "repeated", "stored before")


def _job(request: Request, body: bytes) -> Job | None:
    event = request.headers.get("X-GitHub-Event")
    if not event:
        raise InputError("X-GitHub-Event is missing")
    try:
        is_form = request.mimetype == "application/x-www-form-urlencoded" and not body.startswith(b"{")
        payload = json.loads(parse_qs(body.decode())["payload"][0] if is_form else body)
    except (ValueError, KeyError, RecursionError):
        raise InputError("the body is neither JSON nor a form with JSON in `payload`") from None
    if not isinstance(payload, dict):
        raise InputError("the body is not a JSON object")
    job = parse_event(event, payload)
    if job and job.installation is None:
        raise InputError("the event has no `installation`: it must come from the App, not a repository's webhook")
    return job
