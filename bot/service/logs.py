"""One JSON object a line on stderr, each naming the delivery that it is about."""

import json
import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

from bot.github.api.client import redact

_SECRET_VARIABLES = ("OPENAI_API_KEY", "FACTBOT_WEBHOOK_SECRET")
_SHORTEST_SECRET = 8  # a local model server's "key" may be an ordinary word

_delivery: ContextVar[str | None] = ContextVar("delivery", default=None)
_logger = logging.getLogger("factbot")


def log(message: str, level: int = logging.INFO, *, trace: bool = False, **fields: object) -> None:
    _logger.log(level, message, exc_info=trace, extra={"fields": fields})


@contextmanager
def about(delivery: str | None) -> Iterator[None]:
    token = _delivery.set(delivery)
    try:
        yield
    finally:
        _delivery.reset(token)


def configure(delivery: str | None = None) -> None:
    """`delivery` is for a process that handles only that one, in any thread."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter(delivery))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    threading.excepthook = lambda failure: _logger.error("a thread failed", exc_info=failure.exc_value)
    sys.excepthook = lambda _kind, error, _trace: _logger.error("the process failed", exc_info=error)
    sys.unraisablehook = lambda failure: _logger.warning("a clean-up failed", exc_info=failure.exc_value)
    _logger.setLevel(logging.INFO)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever two requests overlap
    logging.getLogger("dbos").addHandler(logging.NullHandler())  # or it installs a plain-text one


class JsonFormatter(logging.Formatter):
    def __init__(self, delivery: str | None = None) -> None:
        super().__init__()
        self._delivery = delivery
        secrets = (os.environ.get(name, "").strip() for name in _SECRET_VARIABLES)
        self._secrets = [secret for secret in secrets if len(secret) >= _SHORTEST_SECRET]

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            "delivery": _delivery.get() or self._delivery,
            "pid": record.process,
            **getattr(record, "fields", {"logger": record.name}),
            "trace": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({name: self._clean(value) for name, value in entry.items() if value is not None})

    def _clean(self, value: object) -> object:
        if isinstance(value, int | float):
            return value
        text = str(value)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return redact(text)
