"""From a task to its properties, and to a program that compiles."""

import re
from dataclasses import dataclass
from itertools import groupby

from bot.c.outline import compile_error
from bot.c.source import Source
from bot.c.syntax.tokens import Token, comments, tokens
from bot.cospec import background, replies
from bot.cospec.code import Code, with_text
from bot.cospec.model import Model
from bot.cospec.proposals import Intent
from bot.cospec.usage import ModelError
from bot.errors import InputError
from bot.facts.layout import layout_of

ATTEMPTS = 4
MAX_TASK_CHARACTERS = 20_000
MAX_PROGRAM_CHARACTERS = 100_000
MAX_PROPERTIES = 20
MAX_EXAMPLES = 10
_SPEAKS_FOR_FACTBOT = re.compile(r"^\W*FACT\b|\bFACT\s*[\[:]|\bfactbot\s*:", re.MULTILINE)
STANDARD_INCLUDE = r"include < \w+( / \w+)? \. h >$"
_ALLOWED_DIRECTIVE = re.compile(rf"{STANDARD_INCLUDE}|(define|undef|if|ifdef|ifndef|elif|else|endif)\b|$")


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


def specify_and_write(model: Model, task: Task, target: Source, previous: str | None) -> tuple[Specification, Code]:
    """Neither needs the other, so the two are asked for at once."""
    program = background.start(lambda: _synthesize(model, task, target, previous))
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


def _synthesize(model: Model, task: Task, target: Source, previous: str | None) -> Code:
    """Raises ModelError, with the last error, when no attempt compiles."""
    conversation = model.converse(replies.Program)
    reply = conversation.open(
        task=task.text,
        follow_up=task.follow_up,
        previous=previous and cleaned(previous),
        standard=target.build.standard,
    )
    for attempt in range(1, ATTEMPTS + 1):
        source = with_text(target, cleaned(replies.without_fence(reply.code)))
        error = objection(source)
        if error is None:
            return Code.of(source)
        if attempt < ATTEMPTS:
            reply = conversation.say("program_rejected", error=error)
    conversation.forget()
    raise ModelError(f"The model wrote no program that compiles in {ATTEMPTS} attempts. The last error:\n{error}")


def cleaned(program: str) -> str:
    """Without FACT comments and waivers: only a proof earns the one, and only a person grants the other."""
    text = re.sub(r"\r\n?", "\n", program).replace("\0", "").strip("\n") + "\n"
    doomed: list[Token] = []
    for comment in comments(text):
        continues = doomed and comment.line == doomed[-1].end_line + 1 and re.match(r"/[/*]  +\S", comment.text)
        if continues or speaks_for_factbot(comment.text):
            doomed.append(comment)
    for comment in reversed(doomed):
        before, after = text[: comment.start].rstrip(" \t"), text[comment.end :]
        alone = (not before or before.endswith("\n")) and after.startswith("\n")
        text = before + (after[1:] if alone else after if after.startswith("\n") else f" {after}")
    return text if not doomed else cleaned(text)


def directives(text: str) -> dict[int, str]:
    """By line: the tokens after the `#`, with a space between each two."""
    runs = groupby(tokens(text), key=lambda token: token.directive)
    return {line: " ".join(token.text for token in list(run)[1:]) for line, run in runs if line}


def speaks_for_factbot(comment: str) -> bool:
    return _SPEAKS_FOR_FACTBOT.search(comment) is not None


def objection(source: Source) -> str | None:
    """Why a generated program cannot be used, if it cannot."""
    text = source.overlay[source.path]
    if len(text) > MAX_PROGRAM_CHARACTERS:
        return f"it is longer than {MAX_PROGRAM_CHARACTERS:,} characters"
    for line, directive in directives(text).items():
        if not _ALLOWED_DIRECTIVE.match(directive):
            return f"line {line}: the only directives allowed are #define, conditionals and #include <standard header>"
    if error := compile_error(source):
        return error
    return None if any(function.name == "main" for function in layout_of(text).functions) else "it has no `main`"
