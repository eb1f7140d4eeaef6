"""The model for one run: its prompts, its cache, its token limit and its accounts."""

import json
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, Generic, Self

import jinja2

from bot.cospec import background, replies
from bot.cospec.cache import ReplyCache
from bot.cospec.replies import R
from bot.cospec.usage import Message, ModelAccess, ModelError, StageUsage, Unavailable, estimate_tokens
from bot.errors import Cancelled

if TYPE_CHECKING:
    from bot.cospec.endpoint import Completion, Endpoint

MAX_REPLY_TOKENS = 32_000  # reasoning counts against it
MIN_REPLY_TOKENS = 1_000
MAX_CALLS_AT_ONCE = 6
FORMAT_RETRIES = 2


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("bot.cospec", "prompts"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, /, **values: object) -> str:
    return _templates().get_template(f"{template}.j2").render(**values).strip()


class Model:
    """Safe to use from several threads."""

    def __init__(self, access: ModelAccess, cancel: threading.Event | None = None) -> None:
        self.name = access.name
        self.cancel = cancel
        self.cache = ReplyCache(access)
        self._access = access
        self._endpoint: Endpoint | None = None
        self._changed = threading.Condition()
        self._usage: dict[str, StageUsage] = {}
        self._problems: list[str] = []
        self._reserved: list[int] = []  # the most that each call under way can cost
        self._unavailable: str | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._unavailable = "The run has ended."
        if self._endpoint:
            self._endpoint.close()

    @property
    def usage(self) -> tuple[StageUsage, ...]:
        with self._changed:
            return tuple(self._usage.values())

    @property
    def problems(self) -> tuple[str, ...]:
        with self._changed:
            return tuple(dict.fromkeys(self._problems))

    @property
    def tokens_left(self) -> int:
        return self._access.token_limit - sum(stage.tokens for stage in self.usage)

    @contextmanager
    def tolerated(self) -> Iterator[None]:
        """For a stage that the run can go on without: its failure is recorded, to be named in the report."""
        try:
            yield
        except ModelError as error:
            with self._changed:
                self._problems.append(str(error))

    def converse(self, shape: type[R]) -> "Conversation[R]":
        return Conversation(self, shape)

    def ask(self, shape: type[R], /, **values: object) -> R:
        return self.converse(shape).open(**values)

    def complete(self, stage: str, messages: Sequence[Message], schema: dict[str, Any]) -> str:
        completion = background.finish(background.start(lambda: self._call(stage, messages, schema)), self.cancel)
        if completion.refusal is not None:
            raise ModelError(f"The model refused when asked for the {stage}: {completion.refusal}")
        if completion.cut_off:
            raise ModelError(
                f"The model's reply was cut off after {completion.reply_tokens:,} tokens when asked for the {stage}."
            )
        return completion.text

    def record(self, more: StageUsage) -> None:
        with self._changed:
            old = self._usage.get(more.stage, StageUsage(more.stage))
            self._usage[more.stage] = replace(
                old,
                calls=old.calls + more.calls,
                cached=old.cached + more.cached,
                prompt_tokens=old.prompt_tokens + more.prompt_tokens,
                reply_tokens=old.reply_tokens + more.reply_tokens,
                seconds=old.seconds + more.seconds,
            )

    def _call(self, stage: str, messages: Sequence[Message], schema: dict[str, Any]) -> "Completion":
        with self._allowance(sum(estimate_tokens(message.content) for message in messages)) as cap:
            endpoint, started = self._connected(), time.monotonic()
            try:
                completion = endpoint.complete(messages, schema, cap)
            except Unavailable as error:
                self._unavailable = str(error)
                raise
            finally:
                self.record(StageUsage(stage, calls=1, seconds=time.monotonic() - started))
            spent = StageUsage(stage, prompt_tokens=completion.prompt_tokens, reply_tokens=completion.reply_tokens)
            self.record(spent)
        if self._access.on_tokens:
            self._access.on_tokens(spent.tokens)
        return completion

    def _connected(self) -> "Endpoint":
        from bot.cospec.endpoint import Endpoint  # the SDK is slow to import, and the cache may answer everything

        with self._changed:
            self._endpoint = self._endpoint or Endpoint(self._access)
            return self._endpoint

    @contextmanager
    def _allowance(self, prompt: int) -> Iterator[int]:
        """Sets aside a call's worst case, so that calls made at once cannot pass the limit together."""

        def free() -> int:
            return self.tokens_left - sum(self._reserved) - prompt

        with self._changed:
            self._changed.wait_for(
                lambda: not self._reserved or (len(self._reserved) < MAX_CALLS_AT_ONCE and free() >= MAX_REPLY_TOKENS)
            )
            if self.cancel is not None and self.cancel.is_set():
                raise Cancelled
            if self._unavailable:
                raise Unavailable(self._unavailable)
            cap = min(free(), MAX_REPLY_TOKENS)
            if cap < MIN_REPLY_TOKENS:
                limit = self._access.token_limit
                raise ModelError(f"The model was not asked everything: this run may use only {limit:,} tokens.")
            self._reserved.append(prompt + cap)
        try:
            yield cap
        finally:
            with self._changed:
                self._reserved.remove(prompt + cap)
                self._changed.notify_all()


class Conversation(Generic[R]):
    """One stage's question, and the corrections that follow it."""

    def __init__(self, model: Model, shape: type[R]) -> None:
        self._model = model
        self._shape = shape
        self._schema = replies.strict_schema(shape)
        # The schema is in the prompt too, because some servers accept `response_format` and ignore it.
        self._messages = [Message("system", render("system", schema=json.dumps(self._schema, separators=(",", ":"))))]
        self._asked: list[tuple[Message, ...]] = []

    def open(self, /, **values: object) -> R:
        return self.say(self._shape.stage, **values)

    def say(self, template: str, /, **values: object) -> R:
        self._messages.append(Message("user", render(template, **values)))
        asked = tuple(self._messages)
        self._asked.append(asked)
        reply = self._recall(asked) or self._ask(asked)
        # What was understood, rather than what was said: the same from the cache as from the server, and shorter.
        understood = reply.model_dump_json()
        self._model.cache.put(asked, understood)
        self._messages.append(Message("assistant", understood))
        return reply

    def forget(self) -> None:
        """After a conversation that led nowhere, so that running again is a fresh attempt."""
        for asked in self._asked:
            self._model.cache.forget(asked)

    def _recall(self, messages: Sequence[Message]) -> R | None:
        try:
            reply = replies.read(self._model.cache.get(messages) or "", self._shape)
        except replies.Unreadable:
            return None
        self._model.record(StageUsage(self._shape.stage, cached=1))
        return reply

    def _ask(self, messages: Sequence[Message]) -> R:
        stage, problem = self._shape.stage, ""
        for _ in range(1 + FORMAT_RETRIES):
            text = self._model.complete(stage, messages, self._schema)
            try:
                return replies.read(text, self._shape)
            except replies.Unreadable as error:
                problem = str(error)
                correction = Message("user", render("unreadable", problem=problem))
                messages = [*messages, Message("assistant", text or "(nothing)"), correction]
        raise ModelError(f"The model's reply could not be read when asked for the {stage}: {problem}.")
