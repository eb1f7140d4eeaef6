"""One exchange with an OpenAI-compatible server, whichever dialect it speaks."""

import json
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import openai

from bot import network
from bot.cospec import reply_cap
from bot.cospec.cache import ReplyCache
from bot.cospec.usage import Message, ModelAccess, ModelError, Unavailable, estimate_tokens

OPENAI_URL = "https://api.openai.com/v1"
CONNECT_SECONDS = 10.0
MAX_QUOTED = 300
RETRY_PAUSES = (0.5, 2.0)  # seconds, unless the server names its own
MAX_PAUSE = 60.0
_COUNTED = ("prompt", "completion", "total")
_DOWN = "The model is down: its server could not be reached (OPENAI_BASE_URL)."
# For an error that comes with status 200 and has no numeric code.
_STATUS_OF_KIND = {
    "rate_limit": 429,
    "quota": 429,
    "authentication": 401,
    "api_key": 401,
    "not_found": 404,
    "server_error": 500,
    "api_error": 500,
    "overloaded": 503,
    "timeout": 504,
}


class _Refused(Exception):
    """An error from the server, whatever status it came with."""

    def __init__(self, status: int, error: object, headers: Mapping[str, str]) -> None:
        details = error if isinstance(error, dict) else {}
        self.status, self.said = status, str(error).lower()
        self.message = details.get("message", error)
        self.is_out_of_credit = status == 402 or "insufficient_quota" in (details.get("type"), details.get("code"))
        self.pause: float | None = None
        with suppress(KeyError, ValueError):
            self.pause = float(headers["retry-after"])
        with suppress(KeyError, ValueError):
            self.pause = float(headers["retry-after-ms"]) / 1000

    @property
    def may_pass(self) -> bool:
        return (self.status in (408, 409, 429) or self.status >= 500) and not self.is_out_of_credit


@dataclass(frozen=True)
class Completion:
    text: str
    prompt_tokens: int
    reply_tokens: int
    refusal: str | None = None
    cut_off: bool = False


class Endpoint:
    def __init__(self, access: ModelAccess) -> None:
        self._access = access
        self._structured = True
        # OpenAI's reasoning models refuse the older name, and some local servers silently ignore the newer.
        self._cap_name = "max_tokens" if access.base_url else "max_completion_tokens"
        self._cache = ReplyCache(access)
        self._cap = self._cache.reply_cap()
        # Given None, the SDK would use an OPENAI_BASE_URL that is empty. It would put its path after a query.
        url = urlsplit(access.base_url or OPENAI_URL)
        self._client = openai.OpenAI(
            api_key=access.api_key or "none",
            base_url=url._replace(query="", fragment="").geturl(),
            default_query=dict(parse_qsl(url.query, keep_blank_values=True)),
            timeout=openai.Timeout(access.call_seconds, connect=CONNECT_SECONDS),
            max_retries=0,  # it would ask a slow model again, and never sees an error that comes with status 200
        )

    def close(self) -> None:
        self._client.close()

    def complete(self, messages: Sequence[Message], schema: Mapping[str, Any], cap: int) -> Completion:
        """Each thing that a server does not take is given up, and stays so for later calls."""
        structured, cap_name, renamed, lowered = self._structured, self._cap_name, False, None
        cap = min(cap, self._cap or cap)
        while True:
            try:
                body = self._post_patiently(messages, schema if structured else None, {cap_name: cap})
            except _Refused as error:
                about_format = "response_format" in error.said or "schema" in error.said
                is_bad_request = error.status in (400, 422)
                if is_bad_request and not renamed and cap_name in error.said and _says_unsupported(error.said):
                    cap_name = "max_completion_tokens" if cap_name == "max_tokens" else "max_tokens"
                    renamed = True
                elif not about_format and reply_cap.is_about_length(error.status, error.said):
                    if (lowered := reply_cap.lowered(cap, _estimate(messages), error.said)) is None:
                        raise self._explain(error) from None
                    cap = lowered.cap
                elif structured and (is_bad_request or (about_format and error.status >= 500)):
                    structured = False
                else:
                    raise self._explain(error) from None
            else:
                self._structured, self._cap_name = structured, cap_name
                if lowered:
                    self._cap = cap
                    if lowered.is_the_models:
                        self._cache.keep_reply_cap(cap)
                return self._read(body, messages)

    def _post_patiently(
        self, messages: Sequence[Message], schema: Mapping[str, Any] | None, cap: dict[str, Any]
    ) -> str:
        pauses = list(RETRY_PAUSES)
        while True:
            try:
                return self._post(messages, schema, cap)
            except _Refused as error:
                if not (pauses and error.may_pass):
                    raise
                pause = pauses.pop(0)
                time.sleep(error.pause if error.pause is not None and 0 <= error.pause <= MAX_PAUSE else pause)
            except openai.APIConnectionError as error:
                if reason := network.certificate_problem(error):
                    raise Unavailable(f"The model's server was not trusted: {reason}. {network.TRUST_ADVICE}") from None
                if isinstance(error, openai.APITimeoutError) and "Connect" not in type(error.__cause__).__name__:
                    raise Unavailable(
                        f"The model's server did not answer in {self._access.call_seconds:g} seconds. "
                        "FACTBOT_MODEL_TIMEOUT allows it more."
                    ) from None
                if not pauses:
                    raise Unavailable(_DOWN) from None
                time.sleep(pauses.pop(0))

    def _post(self, messages: Sequence[Message], schema: Mapping[str, Any] | None, extra: dict[str, Any]) -> str:
        if schema is not None:
            described = {"name": schema["title"], "strict": True, "schema": schema}
            extra["response_format"] = {"type": "json_schema", "json_schema": described}
        if self._access.reasoning_effort:
            extra["reasoning_effort"] = self._access.reasoning_effort
        extra["messages"] = [{"role": message.role, "content": message.content} for message in messages]
        try:
            # The SDK does not validate what it parses, and a proxy may send anything with status 200.
            response = self._client.chat.completions.with_raw_response.create(model=self._access.name, **extra)
        except openai.APIStatusError as error:
            raise _Refused(error.status_code, error.body, error.response.headers) from None
        body: str = response.text
        if inner := _error_in(body):
            raise _Refused(_status_of(inner), inner, response.headers)
        return body

    def _read(self, body: str, messages: Sequence[Message]) -> Completion:
        try:
            data = json.loads(body)
            choice, usage = data["choices"][0], data.get("usage") or {}
            content, refusal = choice["message"].get("content") or "", choice["message"].get("refusal")
            if not isinstance(content, str):
                refusal = refusal or "".join(part.get("refusal", "") for part in content)
                content = "".join(part.get("text", "") for part in content)
            if choice.get("finish_reason") == "content_filter":
                refusal = refusal or "stopped by the provider's content filter"
            prompt, reply, total = (max(int(usage.get(f"{part}_tokens") or 0), 0) for part in _COUNTED)
            prompt = prompt or _estimate(messages)
            return Completion(
                text=content,
                prompt_tokens=prompt,
                reply_tokens=max(reply or estimate_tokens(content), total - prompt),  # some count thinking only there
                refusal=self._quote(refusal) if refusal else None,
                cut_off=choice.get("finish_reason") == "length",
            )
        except (ValueError, LookupError, TypeError, AttributeError):
            raise Unavailable("The model's server sent no chat completion. Is OPENAI_BASE_URL right?") from None

    def _explain(self, error: _Refused) -> ModelError:
        status = error.status
        if error.is_out_of_credit:
            return Unavailable("The model's account is out of credit.")
        if status in (401, 403):  # not quoted: servers repeat part of the key, and a review is public
            return Unavailable(f"The model's server refused the key in OPENAI_API_KEY (HTTP {status}).")
        if status == 404:
            return Unavailable(
                f"The server has no model named {self._access.name} (HTTP 404). See FACTBOT_MODEL and OPENAI_BASE_URL."
            )
        if status == 429:
            return Unavailable("The model is rate limited (HTTP 429), and still was after retries.")
        if status >= 500:
            return Unavailable(f"The model is down: its server answered HTTP {status}.")
        return ModelError(f"The model's server rejected the request (HTTP {status}): {self._quote(error.message)}")

    def _quote(self, said: object) -> str:
        text = " ".join(str(said).split()).encode(errors="replace").decode()
        if self._access.api_key:
            text = text.replace(self._access.api_key, "[key]")
        return text[:MAX_QUOTED]


def _says_unsupported(said: str) -> bool:
    return any(word in said for word in ("unsupported", "not supported", "unrecognized", "unknown", "not permitted"))


def _estimate(messages: Sequence[Message]) -> int:
    return sum(estimate_tokens(message.content) for message in messages)


def _error_in(body: str) -> object:
    """A gateway has sent status 200 by the time that its provider fails."""
    with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
        data = json.loads(body)
        return data.get("error") or data["choices"][0].get("error")
    return None


def _status_of(error: object) -> int:
    details = error if isinstance(error, dict) else {}
    code, kind = str(details.get("code")), f"{details.get('type')} {details.get('code')}".lower()
    if code.isascii() and code.isdecimal() and len(code) == 3 and int(code) >= 400:
        return int(code)
    return next((status for sign, status in _STATUS_OF_KIND.items() if sign in kind), 400)
