"""The expression of an `#if`: its value, and which macros would give it another."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from bot.c.syntax.macros import Macro

Node = int | str | tuple["Node", ...]  # a number, a name, or an operator followed by its operands
Settings = dict[str, int | None]  # macros to define, and with None to undefine

_TOKEN = re.compile(r"\w+|'(?:\\.|[^'])+'|&&|\|\||<<|>>|[<>=!]=|##|\S")
_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS, 1) for sign in signs.split()}
_OPERATIONS: dict[Node, Callable[..., int]] = {
    "|": operator.or_,
    "^": operator.xor,
    "&": operator.and_,
    "+": operator.add,
    "-": operator.sub,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "*": operator.mul,
    "!": operator.not_,
    "~": operator.invert,
    ">>": operator.rshift,
    "||": lambda left, right: bool(left or right),
    "&&": lambda left, right: bool(left and right),
    "<<": lambda left, right: left << min(right, 64),
    "/": lambda left, right: left // (right or 1),
    "%": lambda left, right: left % (right or 1),
    "?": lambda test, then, otherwise: then if test else otherwise,
}
_MAX_TOKENS = 5000
_MAX_WAYS = 8


def evaluate(expression: str) -> int:
    """Raises ValueError for what is no expression. A name is 0."""
    return Solver({}, lambda _: False).value(expression, {})


@dataclass
class Solver:
    """It only proposes: gcc then shows whether the lines are compiled."""

    macros: Mapping[str, Macro]
    is_free: Callable[[str], bool]  # whether we may choose the macro's value

    def value(self, expression: str, settings: Settings) -> int:
        return self._value(self._parse(expression), settings)

    def ways(self, goals: list[tuple[str, bool]], settings: Settings) -> Iterator[Settings]:
        """Further settings under which each expression has the truth that is wanted, the likeliest first."""
        with suppress(ValueError):
            whole: Node = 1
            for expression, wanted in goals:
                node = self._parse(expression)
                whole = ("&&", whole, node if wanted else ("!", node))
            found = islice(self._ways(whole, True, settings), 8 * _MAX_WAYS)
            yield from islice((way for way in found if self._value(whole, way)), _MAX_WAYS)

    def _parse(self, expression: str) -> Node:
        try:
            return _Parser(self._expanded(_TOKEN.findall(expression), frozenset())).expression()
        except (IndexError, RecursionError):
            raise ValueError(f"not an expression: {expression}") from None

    def _expanded(self, words: list[str], hidden: frozenset[str]) -> list[str]:
        """Free macros stay as names."""
        done: list[str] = []
        pending = words[::-1]
        while pending:
            word = pending.pop()
            macro = None if word in hidden or "defined" in done[-2:] else self.macros.get(word)
            if macro and macro.parameters is not None and pending[-1:] == ["("]:
                given = dict(zip(macro.parameters, _arguments(pending), strict=False))
                body = [each for part in _TOKEN.findall(macro.body) for each in given.get(part, [part])]
                done += self._expanded(_TOKEN.findall(re.sub(r" ## ", "", " ".join(body))), hidden | {word})
            elif macro and macro.parameters is None and not self.is_free(word):
                done += self._expanded(_TOKEN.findall(macro.body), hidden | {word})
            else:
                done.append(word)
            if len(done) > _MAX_TOKENS:
                raise ValueError("the expression is too long")
        return done

    def _value(self, node: Node, settings: Settings, depth: int = 0) -> int:
        match node:
            case int():
                return node
            case str() if node in settings:
                return settings[node] or 0
            case str():
                with suppress(ValueError):
                    if node in self.macros and depth < _MAX_WAYS:
                        return self._value(self._parse(self.macros[node].body), settings, depth + 1)
                return 0
            case ("defined", str(name)):
                return settings[name] is not None if name in settings else name in self.macros
        return int(_OPERATIONS[node[0]](*(self._value(each, settings, depth) for each in node[1:])))

    def _ways(self, node: Node, wanted: bool, settings: Settings) -> Iterator[Settings]:
        if bool(self._value(node, settings)) == wanted:
            yield settings
            return
        match node:
            case ("!", operand):
                yield from self._ways(operand, not wanted, settings)
            case ("&&" | "||" as sign, left, right) if (sign == "&&") == wanted:
                for first in islice(self._ways(left, wanted, settings), _MAX_WAYS):
                    yield from self._ways(right, wanted, first)
            case ("&&" | "||", left, right):
                yield from self._ways(left, wanted, settings)
                yield from self._ways(right, wanted, settings)
            case ("defined", str(name)):
                if self.is_free(name) and name not in settings:
                    yield settings | {name: 1 if wanted else None}
            case _:
                yield from self._by_trying(node, wanted, settings)

    def _by_trying(self, node: Node, wanted: bool, settings: Settings) -> Iterator[Settings]:
        """One macro at a time, with the values at and beside those of the expression's parts."""
        parts = list(islice(_parts(node), 40))
        values = dict.fromkeys([1, 0, *(self._value(part, settings) + step for step in (0, 1, -1) for part in parts)])
        for name in dict.fromkeys(part for part in parts if isinstance(part, str)):
            if self.is_free(name) and name not in settings:
                tried = (settings | {name: value} for value in values if value >= 0)
                yield from islice((each for each in tried if bool(self._value(node, each)) == wanted), 1)


def _parts(node: Node) -> Iterator[Node]:
    yield node
    if isinstance(node, tuple) and node[0] != "defined":
        for operand in node[1:]:
            yield from _parts(operand)


def _arguments(pending: list[str]) -> list[list[str]]:
    """Takes a parenthesised list off the end of `pending`, which is reversed."""
    arguments: list[list[str]] = [[]]
    depth = 0
    pending.pop()
    while (word := pending.pop()) != ")" or depth:
        depth += (word == "(") - (word == ")")
        arguments.append([]) if word == "," and not depth else arguments[-1].append(word)
    return arguments


class _Parser:
    def __init__(self, words: list[str]) -> None:
        self._pending = ["", *words[::-1]]

    def _takes(self, word: str) -> bool:
        return self._pending[-1] == word and bool(self._pending.pop())

    def expression(self, least: int = 0) -> Node:
        node = self._operand()
        while (level := _PRECEDENCE.get(self._pending[-1], 0)) > least:
            node = (self._pending.pop(), node, self.expression(level))
        if not least and self._takes("?"):
            then = self.expression()
            self._takes(":")
            node = ("?", node, then, self.expression())
        return node

    def _operand(self) -> Node:
        word = self._pending.pop()
        if word in ("!", "~", "-", "+"):
            return (word, self._operand()) if word in "!~" else (word, 0, self._operand())
        if word == "(":
            node = self.expression()
            self._takes(")")
            return node
        if word == "defined":
            is_bracketed, name = self._takes("("), self._pending.pop()
            self._takes(")") if is_bracketed else None
            return ("defined", name)
        if word.isidentifier() and self._pending[-1] == "(":  # such as __has_include
            _arguments(self._pending)
            return 0
        if word.isidentifier():
            return word
        return ord(word[-2]) if word.endswith("'") else int(re.sub(r"^0(?=\d)", "0o", word.rstrip("uUlL")), 0)
