"""Which model to ask, what it may cost, and what it did cost."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bot.errors import FactbotError

DEFAULT_TOKEN_LIMIT = 400_000
CALL_SECONDS = 300.0
HOW_TO_CONFIGURE = "set OPENAI_API_KEY, or OPENAI_BASE_URL and FACTBOT_MODEL for a local server"


@dataclass(frozen=True)
class ModelAccess:
    name: str
    api_key: str | None = field(default=None, repr=False)  # a local server needs none
    base_url: str | None = None
    reasoning_effort: str | None = None
    cache: Path | None = None  # a folder; replies never cross from one to another
    token_limit: int = DEFAULT_TOKEN_LIMIT  # for one run, prompts and replies together
    # Told the tokens of each call as it ends, so that a run that fails or is cancelled is still charged.
    on_tokens: Callable[[int], None] | None = None
    call_seconds: float = CALL_SECONDS  # to wait for one reply


@dataclass(frozen=True)
class StageUsage:
    stage: str
    calls: int = 0  # that went to the server
    cached: int = 0  # that the cache answered
    prompt_tokens: int = 0
    reply_tokens: int = 0
    seconds: float = 0.0

    @property
    def tokens(self) -> int:
        return self.prompt_tokens + self.reply_tokens


@dataclass(frozen=True)
class Message:
    role: Literal["system", "user", "assistant"]
    content: str


class ModelError(FactbotError):
    """The model gave nothing usable. The message is a whole sentence, and safe to publish."""


class Unavailable(ModelError):
    """No later call in this run would fare better."""


def estimate_tokens(text: str) -> int:
    """On the high side: code takes about one token for every three or four bytes."""
    return len(text.encode(errors="replace")) // 3 + 1
