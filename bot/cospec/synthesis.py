"""From a task to its properties, and to a program, a library or an addition that compiles."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from bot.c.source import Source
from bot.cospec import background, drafts, replies, repository
from bot.cospec.code import Code, Hidden, nothing_hidden
from bot.cospec.drafts import cleaned, directives, objection, speaks_for_factbot
from bot.cospec.model import Model
from bot.cospec.proposals import Intent
from bot.cospec.usage import ModelError
from bot.errors import InputError

__all__ = ["Specification", "Task", "cleaned", "directives", "objection", "speaks_for_factbot", "specify_and_write"]

ATTEMPTS = 4
MAX_TASK_CHARACTERS = 20_000
MAX_PROPERTIES = 20
MAX_EXAMPLES = 10


@dataclass(frozen=True)
class Task:
    text: str
    follow_up: str = ""

    @classmethod
    def of(cls, text: str, follow_up: str = "") -> "Task":
        task = cls(_plain(text), _plain(follow_up))
        if not any(character.isalnum() for character in task.description):
            raise InputError("The task is empty. Describe what the program should read, do and print.")
        if (size := len(task.description)) > MAX_TASK_CHARACTERS:
            raise InputError(f"The task is too long: {size:,} characters, and the limit is {MAX_TASK_CHARACTERS:,}.")
        return task

    @property
    def description(self) -> str:
        return f"{self.text}\n\n{self.follow_up}".strip()


@dataclass(frozen=True)
class Specification:
    intents: tuple[Intent, ...]
    examples: tuple[tuple[str, str], ...]  # input and output

    @property
    def seeds(self) -> tuple[str, ...]:
        return tuple(stdin.encode().decode("latin-1") for stdin, _ in self.examples)


def _plain(text: str) -> str:
    """GitHub's forms send CRLF, which the model would copy into the input of an example."""
    return re.sub(r"\r\n?", "\n", text).replace("\ufeff", "").strip().encode(errors="replace").decode()


def specify_and_write(
    model: Model,
    task: Task,
    target: Source,
    previous: str | None,
    *,
    keeps_path: bool = False,
    hidden: Hidden = nothing_hidden,
    failing_test: Callable[[Source], str | None] = lambda _: None,
) -> tuple[Specification, Code]:
    """Neither needs the other, so the two are asked for at once. The code's source is a draft, with all the files."""
    program = background.start(lambda: _synthesize(model, task, target, previous, keeps_path, hidden, failing_test))
    return _elicit(model, task), background.finish(program, model.cancel)


def _elicit(model: Model, task: Task) -> Specification:
    reply = model.ask(replies.Properties, task=task.text, follow_up=task.follow_up)
    if reply.not_a_task and not reply.properties:
        raise InputError(f"That does not describe a program to write. The model says: {reply.not_a_task[:300]}")
    # An example that the model worked out for itself could fail a right program.
    quotable = " ".join(task.description.split())
    examples = [
        (example.stdin, example.stdout)
        for example in reply.examples
        if example.stdout.strip()
        and all(" ".join(part.split()) in quotable for part in (example.stdin, example.stdout))
    ]
    promises = enumerate(reply.properties[:MAX_PROPERTIES], 1)
    return Specification(
        intents=tuple(Intent(f"P{number}", promise.text, stated=True) for number, promise in promises),
        examples=tuple(dict.fromkeys(examples))[:MAX_EXAMPLES],
    )


def _synthesize(
    model: Model,
    task: Task,
    target: Source,
    previous: str | None,
    keeps_path: bool,
    hidden: Hidden,
    failing_test: Callable[[Source], str | None],
) -> Code:
    """Raises ModelError, with the last error, when no attempt compiles. A test that still fails is for the report."""
    conversation, shown = model.converse(replies.Program), repository.view(target, task.description, hidden)
    reply = conversation.open(
        task=task.text,
        follow_up=task.follow_up,
        previous=previous and cleaned(previous),
        earlier=target.overlay,
        repository=shown,
        standard=target.build.standard,
    )
    usable = None
    for attempt in range(1, ATTEMPTS + 1):
        try:
            draft = drafts.assembled(reply, target, [path for path, _ in shown.files], keeps_path)
            if (error := objection(draft)) is None:
                usable, error = draft, failing_test(draft)
        except drafts.Unusable as problem:
            error = str(problem)
        if error is None:
            break
        if attempt < ATTEMPTS:
            reply = conversation.say("program_rejected", error=error)
    else:
        conversation.forget()
    if usable is None:
        raise ModelError(f"The model wrote no program that compiles in {ATTEMPTS} attempts. The last error:\n{error}")
    return Code.of(usable)
