"""A predicate as a tree, parsed without knowing any declaration or macro."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

from bot.c.syntax.tokens import Token, tokens

QUANTIFIERS = ("FORALL", "EXISTS", "COUNT")
OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
MIRRORED = {"==": "==", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}
MAX_DEPTH = 50  # keeps every walk over a tree far from Python's limit on recursion

_LEVELS = ("?", "||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
_BINDING = {op: level for level, ops in enumerate(_LEVELS) for op in ops.split()}
_PREFIX, _POSTFIX = len(_LEVELS), len(_LEVELS) + 1
_TYPE_WORD = re.compile(
    r"void|char|short|int|long|float|double|signed|unsigned|_Bool|bool|const|struct|union|enum|\w+_t"
)


@dataclass(frozen=True)
class Expr:
    # name, number, literal, call, index, member, prefix, cast, `?`, or a binary operator
    op: str
    args: tuple["Expr", ...] = ()
    text: str = ""  # the name, number or literal; the callee; `.x` or `->x`; the prefix; the type

    def __str__(self) -> str:
        args = self.args
        match self.op:
            case "name" | "number" | "literal":
                return self.text
            case "call":
                return f"{self.text}({', '.join(map(str, args))})"
            case "index":
                return f"{args[0].within(_POSTFIX)}[{args[1]}]"
            case "member":
                return args[0].within(_POSTFIX) + self.text
            case "prefix":
                return self.text + args[0].within(_POSTFIX if args[0].text == self.text else _PREFIX)
            case "cast":
                return f"({self.text}){args[0].within(_PREFIX)}"
            case "?":
                return f"{args[0].within(1)} ? {args[1].within(1)} : {args[2]}"
        level = _BINDING[self.op]
        if self.op == "||":  # as people write it, with `&&` in parentheses
            return " || ".join(f"({arg})" if arg.op == "&&" else arg.within(level + at) for at, arg in enumerate(args))
        if self.op in OPPOSITE:  # and with one comparison never bare within another
            return f" {self.op} ".join(arg.within(_BINDING["<<"]) for arg in args)
        return f"{args[0].within(level)} {self.op} {args[1].within(level + 1)}"

    def within(self, level: int) -> str:
        own = _BINDING.get(self.op, _PREFIX if self.op in ("prefix", "cast") else _POSTFIX)
        return f"({self})" if own < level else str(self)

    @property
    def is_quantifier(self) -> bool:
        return self.op == "call" and self.text in QUANTIFIERS and len(self.args) == 4 and self.args[0].op == "name"

    @property
    def is_negation(self) -> bool:
        return self.op == "prefix" and self.text == "!"

    @property
    def is_truth(self) -> bool:
        """Whether it can only be 0 or 1."""
        quantified = self.is_quantifier and self.text != "COUNT"
        return self.op in OPPOSITE or self.op in ("&&", "||") or self.is_negation or quantified

    def walk(self) -> Iterator["Expr"]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    def split(self, op: str) -> list["Expr"]:
        """The operands of a chain of `&&` or of `||`."""
        return [part for arg in self.args for part in arg.split(op)] if self.op == op else [self]

    def substitute(self, changes: Mapping["Expr", "Expr"]) -> "Expr":
        if self in changes:
            return changes[self]
        return Expr(self.op, tuple(arg.substitute(changes) for arg in self.args), self.text) if self.args else self


def name(text: str) -> Expr:
    return Expr("name", text=text)


def negated(expr: Expr) -> Expr:
    return expr.args[0] if expr.is_negation else Expr("prefix", (expr,), "!")


def number_value(text: str) -> int | float | None:
    """Of a C number, such as `0x1Fu`, `017` or `1e-9`."""
    text = text.lower().replace("'", "")
    try:
        if integer := re.fullmatch(r"(0x[0-9a-f]+|0b[01]+|[0-9]+)[ul]*", text):
            return int(integer[1], 8 if re.fullmatch(r"0[0-9]+", integer[1]) else 0)
        return float(text.rstrip("fl"))
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def parse(predicate: str) -> Expr | None:
    """None for what is not an expression without effects, or is beyond this parser."""
    parser = _Parser(tokens(predicate))
    if max(accumulate((token.text == "(") - (token.text == ")") for token in parser.run), default=0) > MAX_DEPTH:
        return None
    try:
        expr = parser.expression(0)
        return expr if parser.at == len(parser.run) and _depth(expr) <= MAX_DEPTH else None
    except (SyntaxError, RecursionError):
        return None


def _depth(expr: Expr) -> int:
    return 1 + max(map(_depth, expr.args), default=0)


class _Parser:
    def __init__(self, run: list[Token]) -> None:
        self.run = run
        self.at = 0

    def peek(self) -> str:
        return self.run[self.at].text if self.at < len(self.run) else ""

    def take(self, expected: str | None = None) -> Token:
        if self.at == len(self.run) or expected not in (None, self.peek()):
            raise SyntaxError
        self.at += 1
        return self.run[self.at - 1]

    def expression(self, level: int) -> Expr:
        left = self.operand()
        while _BINDING.get(self.peek(), -1) >= level:
            op = self.take().text
            if op == "?":
                then = self.expression(0)
                self.take(":")
                left = Expr(op, (left, then, self.expression(0)))
            else:
                left = Expr(op, (left, self.expression(_BINDING[op] + 1)))
        return left

    def operand(self) -> Expr:
        if (cast := self.type_in_parentheses()) is not None:
            return Expr("cast", (self.operand(),), cast)
        token = self.take()
        if token.text == "sizeof":
            measured = self.type_in_parentheses()
            return Expr("call", (self.operand() if measured is None else name(measured),), "sizeof")
        if token.text in ("!", "-", "+", "~", "*", "&"):
            return Expr("prefix", (self.operand(),), token.text)
        if token.text == "(":
            inner = self.expression(0)
            self.take(")")
            return self.postfix(inner)
        if token.kind == "punctuator":
            raise SyntaxError
        return self.postfix(Expr(token.kind, text=token.text))

    def postfix(self, expr: Expr) -> Expr:
        while self.peek() in ("[", ".", "->", "("):
            op = self.take().text
            if op == "[":
                expr = Expr("index", (expr, self.expression(0)))
                self.take("]")
            elif op == "(":
                args: list[Expr] = []
                while self.peek() != ")":
                    if args:
                        self.take(",")
                    args.append(self.expression(0))
                self.take(")")
                expr = Expr("call", tuple(args), expr.within(_POSTFIX))
            else:
                expr = Expr("member", (expr,), op + self.take().text)
        return expr

    def type_in_parentheses(self) -> str | None:
        """A typedef's name is known by what it is followed by: `(Node *)` or `(Size)n`."""
        end = self.at + 1
        while end < len(self.run) and (self.run[end].kind == "name" or self.run[end].text == "*"):
            end += 1
        words = [token.text for token in self.run[self.at + 1 : end]]
        if self.peek() != "(" or not words or words[0] == "*" or end == len(self.run) or self.run[end].text != ")":
            return None
        before_operand = len(words) == 1 and end + 1 < len(self.run) and self.run[end + 1].kind != "punctuator"
        if not (_TYPE_WORD.fullmatch(words[0]) or words[-1] == "*" or before_operand):
            return None
        self.at = end + 1
        return " ".join(words)
