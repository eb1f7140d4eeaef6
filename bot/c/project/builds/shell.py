"""The shell and m4 of a configure.ac: variables, tests, branches and macro calls. No command is run: each fails."""

import fnmatch
import operator
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from bot.c.project.builds.workspace import Workspace

_WORD = r"""(?:"(?:[^"\\`]|\\.|`[^`]*`)*+"|'[^']*'|`[^`]*`|\$\((?:[^()]|\([^()]*\))*+\)|\\.|[^\s;&|()])++"""
_TOKEN = re.compile(
    rf"(?:[ \t]|\\\n|(?:\#|dnl\b)[^\n]*)*+"
    rf"(?:(?P<macro>_?(?:[A-Z][A-Z\d]*|m4|gl)_\w+(?=[(\s;]|\Z)|define(?=\()|[A-Z]\w*(?=\())"
    rf"|(?P<word>;;|&&|\|\||[\n;&|()]|{_WORD}))",
    re.DOTALL,
)
_PIECE = re.compile(r"""'([^']*)'|"((?:[^"\\]|\\.)*)"|((?:[^'"\\]|\\.)+)""", re.DOTALL)
_VARIABLE = re.compile(r"\\([\"$\\`])|`[^`]*`|\$\(.*\)|\$(\w+)|\$\{(\w+)(?::?([-+=])([^}]*))?[^}]*\}")
_ENDS = ("\n", ";", "&", ";;", "&&", "||")
_NUMERIC = {f"-{name}": getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")}


class Call(NamedTuple):
    name: str
    arguments: list[str]


def tokens(text: str) -> list[str | Call]:
    found: list[str | Call] = []
    at = 0
    while token := _TOKEN.match(text, at):
        at, arguments = token.end(), list[str]()
        if token["macro"] and text.startswith("(", at):
            arguments, at = _arguments(text, at + 1)
        found.append(Call(token["macro"], arguments) if token["macro"] else token["word"])
    return found


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    """Each without its outer quotes, and the offset past the closing parenthesis."""
    arguments, quotes, depth, done = [""], 0, 0, start
    for mark in re.compile(r"[][(),]|\bdnl\b.*").finditer(text, start):
        arguments[-1] += text[done : mark.start()]
        done, sign = mark.end(), mark[0]
        if sign in "[]":
            quotes += 1 if sign == "[" else -1
            arguments[-1] += sign if depth or quotes > (sign == "[") else ""
        elif quotes:
            arguments[-1] += sign
        elif sign == "," and not depth:
            arguments.append("")
        elif sign == ")" and not depth:
            break
        elif len(sign) == 1:
            depth += (sign == "(") - (sign == ")")
            arguments[-1] += sign
    return [each.strip() for each in arguments], done


class Shell:
    def __init__(self, workspace: Workspace, variables: Mapping[str, str], call: Callable[[Call], None]) -> None:
        self.workspace, self.call = workspace, call
        self.variables = dict(variables)

    def run(self, text: str) -> bool:
        """Whether its last command succeeded."""
        with suppress(RecursionError):
            return _Script(self, tokens(text)).commands(True, ())
        return False

    def expand(self, text: str) -> str:
        """As between double quotes."""

        def value(found: re.Match[str]) -> str:
            known = self.variables.get(found[2] or found[3] or "", "")
            if found[4] == "+":
                return found[5] if known else ""
            if found[4] == "=" and not known:
                self.variables[found[3]] = found[5].strip("\"'")
            return found[1] or known or found[5] or ""

        return _VARIABLE.sub(value, text)

    def word(self, text: str) -> str:
        return "".join(single or self.expand(double or bare) for single, double, bare in _PIECE.findall(text))

    def matches(self, value: str, patterns: str) -> bool:
        plain = (self.word(each.strip().replace("[[", "[").replace("]]", "]")) for each in patterns.split("|"))
        return any(fnmatch.fnmatchcase(value, pattern) for pattern in plain)

    def test(self, words: list[str]) -> bool:
        for joint, combine in (("-o", any), ("-a", all)):
            if joint in words[1:-1]:
                at = words.index(joint, 1)
                return combine((self.test(words[:at]), self.test(words[at + 1 :])))
        match words:
            case [left, "=" | "==" | "!=" as sign, right]:
                return (left == right) != (sign == "!=")
            case ["!", *rest]:
                return not self.test(rest)
            case [left, sign, right] if sign in _NUMERIC and left.isdecimal() and right.isdecimal():
                return bool(_NUMERIC[sign](int(left), int(right)))
            case ["-z", text]:
                return not text
            case ["-n", text] | [text]:
                return bool(text)
        return False


class _Script:
    """What is not `live` is only stepped over."""

    def __init__(self, shell: Shell, words: list[str | Call]) -> None:
        self.shell, self.words, self.at = shell, words, 0

    def _take(self) -> str | Call | None:
        self.at += 1
        return self.words[self.at - 1] if self.at <= len(self.words) else None

    def _until(self, ends: tuple[str, ...]) -> list[str | Call]:
        start = self.at
        while self.at < len(self.words) and self.words[self.at] not in ends:
            self.at += 1
        return self.words[start : self.at]

    def commands(self, live: bool, ends: tuple[str, ...]) -> bool:
        status, skips = True, False
        while self.at < len(self.words) and (word := self.words[self.at]) not in ends:
            self.shell.workspace.step()
            if word in _ENDS:
                self.at += 1
                skips = status == (word == "||") if word in ("&&", "||") else skips
                continue
            outcome = self._command(live and not skips)
            status, skips = status if skips else outcome, False
        return status

    def _command(self, live: bool) -> bool:
        word = self._take()
        if isinstance(word, Call):
            self.shell.call(word) if live else None
        elif word == "!":
            return not self._command(live)
        elif word in ("{", "("):
            status = self.commands(live, ("}" if word == "{" else ")",))
            self._take()
            return status
        elif word == "if":
            self._if(live)
        elif word == "case":
            self._case(live)
        elif word in ("for", "while", "until"):
            self._loop(live and word == "for")
        elif word:
            rest = self._until((*_ENDS, ")"))
            return live and self._simple([word, *(each if isinstance(each, str) else each.name for each in rest)])
        return True

    def _simple(self, words: list[str]) -> bool:
        shell = self.shell
        while words and (assignment := re.fullmatch(r"(\w+)(\+?)=(.*)", words[0], re.DOTALL)):
            old = shell.variables.get(assignment[1], "") if assignment[2] else ""
            value = shell.word(assignment[3])
            shell.variables[assignment[1]] = old + (value[1:-1] if value[:1] + value[-1:] == "[]" else value)
            words = words[1:]
        words = [shell.word(word) for word in words]
        if words[:1] in (["test"], ["["], ["[["]):
            return shell.test([word for word in words[1:] if word not in ("]", "]]")])
        return words[:1] in ([], [":"], ["true"])

    def _if(self, live: bool) -> None:
        keyword: str | Call | None = "elif"
        while keyword in ("elif", "else"):
            holds = keyword == "else" or self.commands(live, ("then",))
            self.at += keyword == "elif"
            self.commands(live and holds, ("elif", "else", "fi"))
            keyword, live = self._take(), live and not holds

    def _case(self, live: bool) -> None:
        value = self.shell.word("".join(map(str, self._until(("in",)))).strip())
        while self._take() not in ("esac", None):
            patterns = "".join(each for each in self._until((")", "esac")) if isinstance(each, str))
            if self.words[self.at : self.at + 1] == [")"]:
                self.at += 1
                holds = self.shell.matches(value, patterns.strip().lstrip("("))
                self.commands(live and holds, (";;", "esac"))
                live = live and not holds

    def _loop(self, live: bool) -> None:
        head = [self.shell.word(each) for each in self._until(("do",)) if isinstance(each, str) and each not in _ENDS]
        start = self.at + 1
        for value in (*(" ".join(head[2:]).split() if live else ()), None):
            self.at = start
            if value is not None:
                self.shell.variables[head[0]] = value
            self.commands(value is not None, ("done",))
        self._take()
