"""The model's replies on disk, so that the same question is paid for once."""

import hashlib
import json
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bot.cospec.usage import Message, ModelAccess

_REPLY_CAP = ()  # kept as the answer to the one conversation that is never held


class ReplyCache:
    """A cache that cannot be read or written only costs another call."""

    def __init__(self, access: ModelAccess) -> None:
        self._folder = access.cache
        self._settings = [access.name, access.base_url, access.reasoning_effort]

    def get(self, messages: Sequence[Message]) -> str | None:
        with suppress(OSError, ValueError):
            if self._folder:
                return (self._folder / self._name(messages)).read_bytes().decode()
        return None

    def put(self, messages: Sequence[Message], reply: str) -> None:
        with suppress(OSError):
            if self._folder:
                self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                with tempfile.NamedTemporaryFile(dir=self._folder, suffix=".part", delete=False) as partial:
                    partial.write(reply.encode(errors="replace"))
                Path(partial.name).replace(self._folder / self._name(messages))

    def forget(self, messages: Sequence[Message]) -> None:
        with suppress(OSError):
            if self._folder:
                (self._folder / self._name(messages)).unlink()

    def reply_cap(self) -> int | None:
        """The longest reply that this model was found to allow."""
        kept = self.get(_REPLY_CAP) or ""
        return int(kept) if kept.isascii() and kept.isdecimal() and len(kept) < 9 else None

    def keep_reply_cap(self, tokens: int) -> None:
        self.put(_REPLY_CAP, str(tokens))

    def _name(self, messages: Sequence[Message]) -> str:
        asked = json.dumps([self._settings, [[message.role, message.content] for message in messages]])
        return hashlib.sha256(asked.encode()).hexdigest() + ".reply"
