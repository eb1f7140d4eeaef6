"""Webhook payloads, and the log of their deliveries."""

import hashlib
import hmac
import json
import uuid
from dataclasses import dataclass, field
from datetime import UTC, datetime

import requests


def timestamp(seconds=None):
    moment = datetime.now(UTC) if seconds is None else datetime.fromtimestamp(seconds, UTC)
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


@dataclass(frozen=True)
class Event:
    name: str
    payload: dict
    guid: str = field(default_factory=lambda: str(uuid.uuid4()))

    @property
    def body(self):
        return json.dumps(self.payload).encode()

    def headers(self, secret):
        return {
            "Content-Type": "application/json",
            "X-GitHub-Event": self.name,
            "X-GitHub-Delivery": self.guid,
            "X-Hub-Signature-256": "sha256=" + hmac.new(secret.encode(), self.body, hashlib.sha256).hexdigest(),
        }

    def post(self, url, secret):
        """The status of the answer, or 0 when nobody is there."""
        try:
            return requests.post(url, self.body, headers=self.headers(secret), timeout=10).status_code if url else 0
        except requests.RequestException:
            return 0


@dataclass(frozen=True)
class Delivery:
    id: int
    event: Event
    status_code: int
    redelivery: bool
    delivered_at: str

    def json(self):
        payload = self.event.payload
        failure = f"Invalid HTTP Response: {self.status_code}" if self.status_code else "failed to connect to host"
        return {
            "id": self.id,
            "guid": self.event.guid,
            "delivered_at": self.delivered_at,
            "redelivery": self.redelivery,
            "status": "OK" if 200 <= self.status_code < 400 else failure,
            "status_code": self.status_code,
            "event": self.event.name,
            "action": payload.get("action"),
            "installation_id": payload.get("installation", {}).get("id"),
            "repository_id": payload.get("repository", {}).get("id"),
            "request": {"headers": {"X-GitHub-Event": self.event.name}, "payload": payload},
        }
