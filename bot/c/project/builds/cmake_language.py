"""The CMake language: commands, variables, conditions and control flow. What is unknown does nothing."""

import operator
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

from bot.c.project.builds.templates import is_true
from bot.c.project.builds.workspace import Workspace

_TOKEN = re.compile(
    r"""\#\[(=*)\[.*?\]\1\]|\#[^\n]*|\[(=*)\[\n?(?P<bracket>.*?)\]\2\]|"(?P<quoted>(?:[^"\\]|\\.)*+)"
    |(?P<bare>[()]|(?:[^\s()\#"\\]|\\.)(?:[^\s()\#"\\]|\\.|"[^"\n]*")*+)""",
    re.VERBOSE | re.DOTALL,
)
_REFERENCE = re.compile(r"\\(.)|(\$(?:ENV|CACHE)?\{)|(\})", re.DOTALL)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "\n": "", ";": "\\;"}
_BLOCKS = ("if", "foreach", "while", "macro", "function")
_COMPARISON = re.compile(r"(STR|VERSION_)?(EQUAL|LESS|GREATER|LESS_EQUAL|GREATER_EQUAL)")
ORDERS: dict[str, Callable[[Any, Any], bool]] = {
    "EQUAL": operator.eq,
    "NOTEQUAL": operator.ne,
    "LESS": operator.lt,
    "GREATER": operator.gt,
    "LESS_EQUAL": operator.le,
    "GREATER_EQUAL": operator.ge,
}
# What a command raises when its arguments are not as it expects, since an earlier one was beyond us.
MISTAKES = (ValueError, LookupError, ArithmeticError, TypeError, SyntaxError, RecursionError, OSError, re.error)


class Quoted(str):
    """An argument that a condition never takes for a keyword or a variable's name."""


class Command(NamedTuple):
    name: str
    arguments: list[tuple[str, str]]  # each is bare, quoted or bracket


class _Leave(Exception):
    """By `return`, `break` or `continue`."""


def parse(text: str) -> list[Command]:
    commands: list[Command] = []
    depth, name = 0, ""
    for token in _TOKEN.finditer(text):
        kind = next((kind for kind in ("bracket", "quoted", "bare") if token[kind] is not None), None)
        if kind is None:
            continue
        before, depth = depth, max(depth + (token[0] == "(") - (token[0] == ")"), 0)
        if before and depth:
            commands[-1].arguments.append((kind, token[kind]))
        elif depth:
            commands.append(Command(name, []))
        else:
            name = token[kind].lower()
    return commands


def split(value: str | None) -> list[str]:
    return [each.replace("\\;", ";") for each in re.split(r"(?<!\\);", value or "") if each]


class Interpreter:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.scopes: list[dict[str, str]] = [{}]
        self.cache: dict[str, str] = {}
        self.commands: dict[str, Callable[[list[str]], None]] = {}
        self.targets: dict[str, Any] = {}

    def get(self, name: str) -> str | None:
        return self.scopes[-1].get(name, self.cache.get(name))

    def set(self, name: str, value: object) -> None:
        self.scopes[-1][name] = ";".join(value) if isinstance(value, list) else str(value)

    def path(self, name: str, base: str = "CMAKE_CURRENT_SOURCE_DIR") -> str:
        return os.path.normpath(os.path.join(self.get(base) or "", name))

    def note_match(self, found: re.Match[str] | None) -> bool:
        for number in range(10):
            self.set(f"CMAKE_MATCH_{number}", found[number] or "" if found and number <= found.re.groups else "")
        return found is not None

    def run_file(self, path: str) -> bool:
        if (text := self.workspace.read(path)) is None:
            return False
        outer = self.get("CMAKE_CURRENT_LIST_FILE") or path
        for each, commands in ((path, parse(text)), (outer, [])):
            self.set("CMAKE_CURRENT_LIST_FILE", each)
            self.set("CMAKE_CURRENT_LIST_DIR", os.path.dirname(each))
            with suppress(_Leave):
                self._run(commands)
        return True

    def _run(self, commands: Sequence[Command]) -> None:
        at = 0
        while at < len(commands):
            self.workspace.step()
            command, parts = commands[at], _parts(commands, at)
            at += sum(map(len, parts)) + (command.name in _BLOCKS)
            if command.name in ("return", "break", "continue"):
                raise _Leave(command.name)
            with suppress(*MISTAKES):
                if command.name == "if":
                    taken = (part for part in parts if part[0].name == "else" or self.holds(self._expanded(part[0])))
                    self._run(next(taken, ())[1:])
                elif command.name in ("foreach", "while"):
                    self._loop(command, parts[0][1:])
                elif command.name in ("macro", "function"):
                    self._define(command, parts[0][1:])
                elif command.name in self.commands:
                    self.commands[command.name](self._expanded(command))

    def _loop(self, head: Command, body: Sequence[Command]) -> None:
        for _ in self._turns(head):
            self.workspace.step()
            try:
                self._run(body)
            except _Leave as leave:
                if leave.args[0] == "return":
                    raise
                if leave.args[0] == "break":
                    return

    def _turns(self, head: Command) -> Iterator[None]:
        if head.name == "while":
            for _ in range(1000):  # a command that does nothing here can leave its test true for ever
                if not self.holds(self._expanded(head)):
                    break
                yield
            return
        name, *words = self._expanded(head)
        values: Sequence[object] = words
        if words[:1] == ["RANGE"]:
            first, last, *step = map(int, words[1:] if words[2:] else ("0", words[1]))
            values = range(first, last + 1, *step)
        elif words[:1] == ["IN"]:
            items = words.index("ITEMS") if "ITEMS" in words else len(words)
            values = [*(each for listed in words[2:items] for each in split(self.get(listed))), *words[items + 1 :]]
        for value in values:
            self.set(name, value)
            yield

    def _define(self, head: Command, body: Sequence[Command]) -> None:
        name, *parameters = self._expanded(head)

        def call(arguments: list[str]) -> None:
            bound = {f"ARGV{number}": each for number, each in enumerate(arguments)}
            bound |= dict(zip(parameters, arguments, strict=False))
            bound |= {"ARGC": str(len(arguments)), "ARGV": ";".join(arguments)}
            bound["ARGN"] = ";".join(arguments[len(parameters) :])
            if head.name == "macro":
                self._run([_substituted(command, bound) for command in body])
                return
            self.scopes.append(self.scopes[-1] | bound)
            try:
                with suppress(_Leave):
                    self._run(body)
            finally:
                self.scopes.pop()

        self.commands[name.lower()] = call

    def _expanded(self, command: Command) -> list[str]:
        arguments: list[str] = []
        for kind, text in command.arguments:
            value = text if kind == "bracket" else self._with_variables(text)
            arguments += split(value) if kind == "bare" else [Quoted(value)]
        return arguments

    def _with_variables(self, text: str) -> str:
        nested, done = [""], 0
        for found in _REFERENCE.finditer(text):
            nested[-1] += text[done : found.start()]
            done = found.end()
            if found[2]:
                nested.append("ENV " if "ENV" in found[2] else "")
            elif found[3] and nested[1:]:
                name = nested.pop()
                nested[-1] += self.get(name) or ""
            else:
                nested[-1] += found[3] or _ESCAPES.get(found[1], found[1])
        return "".join(nested) + text[done:]

    def holds(self, words: list[str]) -> bool:
        plain = ["" if isinstance(word, Quoted) else word for word in words]
        if ")" in plain:
            last = plain.index(")")
            first = max(at for at in range(last) if plain[at] == "(")
            return self.holds([*words[:first], str(int(self.holds(words[first + 1 : last]))), *words[last + 1 :]])
        if joints := [at for at, word in enumerate(plain) if word in ("AND", "OR")]:  # from left to right
            left, right = self.holds(words[: joints[-1]]), self.holds(words[joints[-1] + 1 :])
            return (left and right) if plain[joints[-1]] == "AND" else (left or right)
        if plain[:1] == ["NOT"]:
            return not self.holds(words[1:])
        match words:
            case [word]:
                is_constant = re.fullmatch(r"ON|YES|TRUE|Y|[1-9]\d*", word, re.IGNORECASE)
                return bool(is_constant) or (bool(plain[0]) and is_true(self.get(word)))
            case ["DEFINED", name]:
                return self.get(name) is not None
            case ["EXISTS" | "IS_DIRECTORY", path]:
                return bool(path) and self.workspace.exists(self.path(path))
            case [keyword, name]:
                known = {"COMMAND": name.lower() in self.commands, "TARGET": name in self.targets, "POLICY": True}
                return known.get(keyword, keyword == "IS_ABSOLUTE" and name.startswith("/"))
            case [left_word, keyword, right_word]:
                return self._compares(self._value(left_word), keyword, right_word)
        return False

    def _value(self, word: str) -> str:
        return word if isinstance(word, Quoted) or (value := self.get(word)) is None else value

    def _compares(self, left: str, keyword: str, word: str) -> bool:
        if keyword == "MATCHES":
            return self.note_match(re.search(word, left))
        if keyword == "IN_LIST":
            return left in split(self.get(word))
        if not (found := _COMPARISON.fullmatch(keyword)):
            return False
        keys: dict[str | None, Callable[[str], Any]] = {"STR": str, "VERSION_": version_key, None: float}
        try:
            return ORDERS[found[2]](keys[found[1]](left), keys[found[1]](self._value(word)))
        except ValueError:
            return False


def version_key(version: str) -> list[int]:
    return [*map(int, re.findall(r"\d+", version)), 0, 0, 0, 0][:4]


def _parts(commands: Sequence[Command], start: int) -> list[Sequence[Command]]:
    """The command alone, or the branches of the block that it opens, each with its head."""
    name = commands[start].name
    if name not in _BLOCKS:
        return [commands[start : start + 1]]
    edges, depth = [start], 0
    for at in range(start, len(commands)):
        depth += (commands[at].name == name) - (commands[at].name == f"end{name}")
        if depth == 0 or (depth == 1 and name == "if" and commands[at].name in ("elseif", "else")):
            edges.append(at)
        if depth == 0:
            break
    else:
        edges.append(len(commands))
    return [commands[first:last] for first, last in pairwise(edges)]


def _substituted(command: Command, bound: dict[str, str]) -> Command:
    """A macro's arguments are text, not variables."""

    def value(found: re.Match[str]) -> str:
        return bound[found[1]].replace("\\", "\\\\") if found[1] in bound else found[0]

    return Command(command.name, [(kind, re.sub(r"\$\{(\w+)\}", value, text)) for kind, text in command.arguments])
