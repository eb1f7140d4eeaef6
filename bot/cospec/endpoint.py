"""One exchange with an OpenAI-compatible server, whichever dialect it speaks."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import openai

from bot.cospec.usage import Message, ModelAccess, ModelError, Unavailable, estimate_tokens

OPENAI_URL = "https://api.openai.com/v1"
CALL_SECONDS = 300.0
CONNECT_SECONDS = 10.0
MAX_QUOTED = 300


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
        self._client = openai.OpenAI(
            api_key=access.api_key or "none",
            base_url=access.base_url or OPENAI_URL,  # given None, the SDK would use an OPENAI_BASE_URL that is empty
            timeout=openai.Timeout(CALL_SECONDS, connect=CONNECT_SECONDS),
        )

    def close(self) -> None:
        self._client.close()

    def complete(self, messages: Sequence[Message], schema: Mapping[str, Any], cap: int) -> Completion:
        """Each thing that a server may not understand is given up once, and stays so for later calls."""
        structured, cap_name, renamed, lowered = self._structured, self._cap_name, False, False
        while True:
            try:
                body = self._post(messages, schema if structured else None, {cap_name: cap})
            except openai.APIStatusError as error:
                said = str(error.body).lower()
                about_format = "response_format" in said or "schema" in said
                if error.status_code not in (400, 422) and not (about_format and error.status_code >= 500):
                    raise self._explain(error) from None
                if not renamed and cap_name in said and _says_unsupported(said):
                    cap_name = "max_completion_tokens" if cap_name == "max_tokens" else "max_tokens"
                    renamed = True
                elif not lowered and not about_format and ("tokens" in said or "context" in said):
                    cap, lowered = max(cap // 4, 1), True
                elif structured:
                    structured = False
                else:
                    raise self._explain(error) from None
            except openai.APITimeoutError:
                raise Unavailable("The model's server did not answer in time.") from None
            except openai.APIConnectionError:
                raise Unavailable("The model is down: its server could not be reached (OPENAI_BASE_URL).") from None
            else:
                self._structured, self._cap_name = structured, cap_name
                return self._read(body, messages)

    def _post(self, messages: Sequence[Message], schema: Mapping[str, Any] | None, extra: dict[str, Any]) -> str:
        if schema is not None:
            described = {"name": schema["title"], "strict": True, "schema": schema}
            extra["response_format"] = {"type": "json_schema", "json_schema": described}
        if self._access.reasoning_effort:
            extra["reasoning_effort"] = self._access.reasoning_effort
        extra["messages"] = [{"role": message.role, "content": message.content} for message in messages]
        # The SDK does not validate what it parses, and a proxy may send anything with status 200.
        body: str = self._client.chat.completions.with_raw_response.create(model=self._access.name, **extra).text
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
            return Completion(
                text=content,
                prompt_tokens=max(int(usage.get("prompt_tokens") or 0), 0)
                or sum(estimate_tokens(message.content) for message in messages),
                reply_tokens=max(int(usage.get("completion_tokens") or 0), 0) or estimate_tokens(content),
                refusal=self._quote(refusal) if refusal else None,
                cut_off=choice.get("finish_reason") == "length",
            )
        except (ValueError, LookupError, TypeError, AttributeError):
            raise Unavailable("The model's server sent no chat completion. Is OPENAI_BASE_URL right?") from None

    def _explain(self, error: openai.APIStatusError) -> ModelError:
        status = error.status_code
        if error.type == "insufficient_quota" or status == 402:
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
        said = error.body.get("message", error.body) if isinstance(error.body, dict) else error.body
        return ModelError(f"The model's server rejected the request (HTTP {status}): {self._quote(said)}")

    def _quote(self, said: object) -> str:
        text = " ".join(str(said).split()).encode(errors="replace").decode()
        if self._access.api_key:
            text = text.replace(self._access.api_key, "[key]")
        return text[:MAX_QUOTED]


def _says_unsupported(said: str) -> bool:
    return any(word in said for word in ("unsupported", "not supported", "unrecognized", "unknown", "not permitted"))
