"""The operator's settings, which come from the environment. Those of the App alone are in `bot.service`."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from bot.cospec.usage import CALL_SECONDS, DEFAULT_TOKEN_LIMIT, ModelAccess
from bot.errors import InputError

DEFAULT_MODEL = "gpt-5.1"
DEFAULT_API_URL = "https://api.github.com"
MOST_COMMENTS = 30  # above this GitHub starts to answer a review with rate limits and 502s


@dataclass(frozen=True)
class Limits:
    """The most that a repository's settings, or a command in a comment, can ask for."""

    k: int = 50
    budget: float = 600.0
    total_budget: float = 1800.0
    max_comments: int = MOST_COMMENTS


@dataclass(frozen=True)
class Settings:
    home: Path  # caches and the embedded database
    api_key: str | None = field(default=None, repr=False)
    base_url: str | None = field(default=None, repr=False)  # it may hold a password
    model: str = DEFAULT_MODEL
    reasoning_effort: str | None = None
    max_tokens: int = DEFAULT_TOKEN_LIMIT
    github_api_url: str = DEFAULT_API_URL
    limits: Limits = Limits()
    call_seconds: float = CALL_SECONDS  # to wait for one reply of the model

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        """Raises InputError, which names the variable. An empty variable is unset, as a missing Actions secret is."""
        values = {name: value.strip() for name, value in environment.items() if value.strip()}
        return cls(
            home=_home(values),
            api_key=values.get("OPENAI_API_KEY"),
            base_url=_url(values, "OPENAI_BASE_URL"),
            model=values.get("FACTBOT_MODEL", DEFAULT_MODEL),
            reasoning_effort=values.get("FACTBOT_REASONING_EFFORT"),
            max_tokens=_count(values, "FACTBOT_MAX_TOKENS", DEFAULT_TOKEN_LIMIT),
            github_api_url=_url(values, "GITHUB_API_URL") or DEFAULT_API_URL,
            limits=Limits(
                k=_count(values, "FACTBOT_MAX_K", Limits.k),
                budget=_seconds(values, "FACTBOT_MAX_BUDGET", Limits.budget),
                total_budget=_seconds(values, "FACTBOT_MAX_TOTAL_BUDGET", Limits.total_budget),
                max_comments=min(_count(values, "FACTBOT_MAX_COMMENTS", MOST_COMMENTS, least=0), MOST_COMMENTS),
            ),
            call_seconds=_seconds(values, "FACTBOT_MODEL_TIMEOUT", CALL_SECONDS),
        )

    @property
    def has_model(self) -> bool:
        return bool(self.api_key or self.base_url)

    def cache(self, owner: str = "local") -> Path:
        """The folder for one repository's proofs and model replies. `owner` must be safe as a file name."""
        return self.home / "cache" / owner

    def model_access(self, cache: Path | None, on_tokens: Callable[[int], None] | None = None) -> ModelAccess | None:
        """None when no model is configured. Replies are kept inside `cache`."""
        if not self.has_model:
            return None
        return ModelAccess(
            name=self.model,
            api_key=self.api_key,
            base_url=self.base_url,
            reasoning_effort=self.reasoning_effort,
            cache=cache / "replies" if cache else None,
            token_limit=self.max_tokens,
            on_tokens=on_tokens,
            call_seconds=self.call_seconds,
        )


def _home(values: Mapping[str, str]) -> Path:
    caches = values.get("XDG_CACHE_HOME", "~/.cache")
    return Path(os.path.abspath(os.path.expanduser(values.get("FACTBOT_HOME", f"{caches}/factbot"))))


def _url(values: Mapping[str, str], name: str) -> str | None:
    if name not in values:
        return None
    try:
        parts = urlsplit(values[name])
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return values[name].rstrip("/")
    except ValueError:
        pass
    # The value is left out: it may be a key that was pasted into the wrong variable.
    raise InputError(f"{name} must be a URL that starts with http:// or https://")


def _count(values: Mapping[str, str], name: str, default: int, least: int = 1) -> int:
    try:
        if (count := int(values.get(name, default))) >= least:
            return count
    except ValueError:
        pass
    raise InputError(f"{name} must be a whole number, {least} or more")


def _seconds(values: Mapping[str, str], name: str, default: float) -> float:
    try:
        if 0 < (seconds := float(values.get(name, default))) < math.inf:
            return seconds
    except ValueError:
        pass
    raise InputError(f"{name} must be a number of seconds above 0")
