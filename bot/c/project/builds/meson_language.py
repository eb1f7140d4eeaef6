"""The Meson language. Its syntax is so near to Python's that Python's parser reads it. What is unknown is None."""

import ast
import operator
import os
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bot.c.project.builds.cmake_language import MISTAKES, ORDERS, version_key
from bot.c.project.builds.workspace import Workspace

_TOKEN = re.compile(r"""f?'''.*?'''|f?'(?:[^'\\\n]|\\.)*'|\#[^\n]*|\w+|[-+=!<>]=|\S|\n""", re.DOTALL)
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: lambda a, b: a | b if isinstance(a, dict) else [*a, *flat([b])] if isinstance(a, list) else a + b,
    ast.Div: lambda a, b: os.path.join(a, b) if isinstance(a, str) else a // b,
    ast.In: lambda a, b: a in b,
    ast.NotIn: lambda a, b: a not in b,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Mod: operator.mod,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_KEYWORDS = ("if", "elif", "else", "endif", "foreach", "endforeach", "and", "or", "not", "in", "break", "continue")
_SIGNS = {"<": "LESS", ">": "GREATER", "<=": "LESS_EQUAL", ">=": "GREATER_EQUAL", "!=": "NOTEQUAL"}
_METHODS: dict[str, Callable[..., Any]] = {
    "format": lambda text, *values: re.sub(r"@(\d+)@", lambda found: shown(values[int(found[1])]), text),
    "underscorify": lambda text: re.sub(r"\W", "_", text),
    "version_compare": lambda text, test: ORDERS[_SIGNS.get(test.rstrip("0123456789. "), "EQUAL")](
        version_key(text), version_key(test)
    ),
    "get": lambda held, key, default=None: held.get(key, default) if isinstance(held, dict) else held[key],
    "join": lambda glue, *parts: glue.join(flat(parts)),
    "to_string": lambda value: shown(value),
    "contains": operator.contains,
    "has_key": operator.contains,
    "to_int": int,
    "length": len,
    "keys": list,
    "to_upper": str.upper,
    "to_lower": str.lower,
    **{name: getattr(str, name) for name in ("split", "strip", "replace", "startswith", "endswith")},
}


class Object:
    """One of Meson's, by its methods. Each takes the arguments, and the keyword arguments."""

    def __init__(self, held: Any = None, **methods: Callable[[list[Any], dict[str, Any]], Any]) -> None:
        self.held, self.methods = held, methods


class Leave(Exception):
    """By `break`, `continue` or `subdir_done`."""


def flat(values: Any) -> list[Any]:
    return [each for value in values for each in (flat(value) if isinstance(value, list) else [value])]


def shown(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def as_python(text: str) -> str:
    lines, depth = [], 0
    groups: list[list[str]] = [[]]
    for word in _TOKEN.findall(f"{text}\n"):
        if word in "([{":
            groups.append([word])
        elif word in ")]}" and groups[1:]:
            opener, *inner = groups.pop()
            parts = [_expression(part, opener == "(") for part in _split(inner)]
            groups[-1].append(f"{opener}{', '.join(parts)}{word}")
        elif word == "\n" and not groups[1:] and groups[0]:
            first, *rest = words = groups.pop()
            groups.append([])
            depth -= first in ("elif", "else", "endif", "endforeach")
            if first in ("if", "elif", "else", "foreach"):
                head = " ".join(rest).replace(" : ", " in ", 1) if first == "foreach" else _expression(rest, False)
                lines += [f"{' ' * depth}{first.removesuffix('each')} {head}:", f"{' ' * depth} pass"]
                depth += 1
            elif rest[:1] in (["="], ["+="]):
                lines.append(f"{' ' * depth}{first} {rest[0]} {_expression(rest[1:], False)}")
            elif first not in ("endif", "endforeach"):
                lines.append(" " * depth + _expression(words, False))
        elif word[0] not in "#\n\\":
            groups[-1].append(_word(word))
    return "\n".join(lines)


def _word(word: str) -> str:
    if word.startswith("f'"):
        return f"_interpolate_({word[1:]})"
    return (
        word
        if not word.isidentifier() or word in _KEYWORDS
        else {"true": "True", "false": "False"}.get(word, f"{word}_")
    )  # `assert` is a name here


def _split(words: list[str]) -> list[list[str]]:
    parts: list[list[str]] = [[]]
    for word in words:
        parts.append([]) if word == "," else parts[-1].append(word)
    return [part for part in parts if part]


def _expression(words: list[str], is_argument: bool) -> str:
    if words[1:2] == [":"]:
        return f"{words[0]} {'=' if is_argument else ':'} {_expression(words[2:], False)}"
    if "?" in words and ":" in words:
        ask, colon = words.index("?"), words.index(":")
        test, then, otherwise = map(" ".join, (words[:ask], words[ask + 1 : colon], words[colon + 1 :]))
        return f"({then}) if ({test}) else ({otherwise})"
    return " ".join(words)


class Interpreter:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.variables: dict[str, Any] = {}
        self.functions: dict[str, Callable[[list[Any], dict[str, Any]], Any]] = {
            "_interpolate": lambda a, _: re.sub(r"@(\w+)@", lambda name: shown(self.variables[name[1]]), a[0]),
        }

    def run_file(self, path: str) -> None:
        with suppress(Leave, *MISTAKES):
            self._run(ast.parse(as_python(self.workspace.read(path) or "")).body)

    def _run(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self.workspace.step()
            match statement:
                case ast.Assign(targets=[ast.Name(id=name)]):
                    self.variables[name[:-1]] = self._value(statement.value)
                case ast.AugAssign(target=ast.Name(id=name)):
                    total = self._value(ast.BinOp(ast.Name(name), statement.op, statement.value))
                    self.variables[name[:-1]] = self.variables.get(name[:-1]) if total is None else total
                case ast.If():
                    self._run(statement.body if self._value(statement.test) else statement.orelse)
                case ast.For():
                    self._loop(statement)
                case ast.Expr():
                    self._value(statement.value)
                case ast.Break() | ast.Continue():
                    raise Leave(type(statement))

    def _loop(self, loop: ast.For) -> None:
        names = [node.id[:-1] for node in ast.walk(loop.target) if isinstance(node, ast.Name)]
        held = self._value(loop.iter)
        for values in held.items() if isinstance(held, dict) else zip(held if isinstance(held, list) else ()):
            self.variables |= dict(zip(names, values, strict=False))
            try:
                self._run(loop.body)
            except Leave as leave:
                if not leave.args:
                    raise
                if leave.args[0] is ast.Break:
                    return

    def _value(self, node: ast.expr | None) -> Any:
        with suppress(AttributeError, *MISTAKES):
            match node:
                case ast.Constant():
                    return node.value
                case ast.Name():
                    return self.variables.get(node.id[:-1])
                case ast.List():
                    return [*map(self._value, node.elts)]
                case ast.Dict():
                    return dict(zip(map(self._value, node.keys), map(self._value, node.values), strict=True))
                case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                    return _OPERATORS[type(sign)](self._value(left), self._value(right))
                case ast.BoolOp():
                    return (all if isinstance(node.op, ast.And) else any)(map(self._value, node.values))
                case ast.UnaryOp():
                    return not self._value(node.operand) if isinstance(node.op, ast.Not) else -self._value(node.operand)
                case ast.IfExp():
                    return self._value(node.body if self._value(node.test) else node.orelse)
                case ast.Subscript():
                    return self._value(node.value)[self._value(node.slice)]
                case ast.Call():
                    return self._call(node)
        return None

    def _call(self, call: ast.Call) -> Any:
        arguments = [*map(self._value, call.args)]
        keywords = {(each.arg or "")[:-1]: self._value(each.value) for each in call.keywords}
        if not isinstance(call.func, ast.Attribute):
            return self.functions[ast.unparse(call.func)[:-1]](arguments, keywords)
        owner, name = self._value(call.func.value), call.func.attr[:-1]
        return (
            owner.methods[name](arguments, keywords) if isinstance(owner, Object) else _METHODS[name](owner, *arguments)
        )
