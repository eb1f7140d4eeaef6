"""What each statement reads, writes and calls, as far as its tokens show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bot.c.syntax.tokens import CLOSERS, Token, spell
from bot.facts.expression import Expr, parse
from bot.facts.layout import Statement
from bot.facts.obvious import assignment, clauses, written_at

LOOPS = ("for", "while", "do")


@dataclass(frozen=True)
class Usage:
    """Of a statement's own expressions, without those of the statements inside it."""

    expressions: tuple[Expr, ...]  # an assignment appears as an equation, and `i++` as `i`
    result: Expr | None  # what it returns
    written: tuple[Expr, ...]
    stepped: tuple[Expr, ...]  # written with `++`, `+=` and the like

    def parts(self) -> Iterator[Expr]:
        return (part for expr in self.expressions for part in expr.walk())


def usage_of(statement: Statement) -> Usage:
    head = statement.head
    returns = statement.first.text == "return"
    if statement.kind == "label":
        head = ()
    runs = [run for clause in clauses(head[returns:]) for run in _between_commas(clause)]
    expressions = tuple(filter(None, map(_as_expression, runs)))
    written, stepped = [], []
    for run in runs:
        if sides := assignment(run):
            written.append(sides[0])
        for at, token in enumerate(run):
            target = written_at(run, at) if token.kind == "name" else None
            if target and (place := parse(target.replace("++", "").replace("--", ""))):
                written.append(Expr("prefix", (place,), "*") if at == 1 and run[0].text == "*" else place)
                if any(other.text in ("++", "--", "+=", "-=") for other in run):
                    stepped.append(written[-1])
    return Usage(expressions, expressions[-1] if returns and expressions else None, tuple(written), tuple(stepped))


def statements_in(statement: Statement) -> Iterator[Statement]:
    """Itself, and all those inside it."""
    yield statement
    for block in filter(None, (statement.body, statement.otherwise)):
        for inner in block.statements:
            yield from statements_in(inner)


def path_of(place: Expr) -> tuple[str, ...]:
    """The variable and the members that a place is part of: `g->board[r][c]` gives g, board."""
    if place.op == "name":
        return (place.text,)
    if place.op == "member":
        return (*path_of(place.args[0]), place.text.lstrip(".->"))
    return path_of(place.args[0]) if place.op in ("index", "prefix", "cast") else ("",)


def _between_commas(run: Sequence[Token]) -> Iterator[Sequence[Token]]:
    start = depth = 0
    for at, token in enumerate(run):
        depth += (token.text in CLOSERS) - (token.text in CLOSERS.values())
        if token.text == "," and depth == 0:
            yield run[start:at]
            start = at + 1
    yield run[start:]


def _as_expression(run: Sequence[Token]) -> Expr | None:
    plain = [t._replace(text="=") if t.text in ("+=", "-=") else t for t in run if t.text not in ("++", "--")]
    if sides := assignment(plain):
        return Expr("==", sides)
    return parse(spell([t._replace(text="==") if t.text == "=" else t for t in plain]))
