"""What a reader already knows at a place, from the lines and the guards just above it."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from bot.c.syntax.tokens import Token, arguments, spell
from bot.facts.expression import Expr, name, negated, parse
from bot.facts.implication import conjuncts
from bot.facts.layout import Block, Layout, Place, Statement

LINES_IN_VIEW = 3  # statements
_ASSIGNS = re.compile(r"([-+*/%&|^]|<<|>>)?=|\+\+|--")
_LEAVES = ("return", "break", "continue", "goto", "exit", "abort")
_ONLY_READS = re.compile(r"if|for|while|switch|return|sizeof|assert|f?printf|f?put[cs]|putchar|strn?(len|cmp)|is[a-z]+")


def obvious_at(place: Place, layout: Layout) -> list[Expr]:
    said: list[tuple[Expr, int]] = []  # each with the offset from which it holds
    for statement, block in place.within:
        start = (block.statements[0].first if block.statements else place.token).start
        said += [(expr, start) for expr in _guard(statement, block)]
    following = [*(statement.first for statement in place.earlier[1:]), place.token]
    for statement, after in reversed(list(zip(place.earlier, following, strict=False))[-LINES_IN_VIEW:]):
        if statement.kind == "label":
            break
        said += [(expr, after.start) for expr in _leaves_true(statement)]
    return [part for expr, start in said for part in conjuncts(expr) if not _may_change(part, start, place, layout)]


def carried_to(place: Place, expr: Expr, origin: Place, layout: Layout) -> list[Expr]:
    """The parts of what holds at `origin` that plainly still hold at `place`."""
    around = [place.block, *(block for _, block in place.within)]
    on_the_way = origin.function == place.function and (not origin.within or any(origin.block is b for b in around))
    if not on_the_way or origin.token.start > place.token.start:
        return []
    return [part for part in conjuncts(expr) if not _may_change(part, origin.token.start, place, layout)]


def assignment(run: Sequence[Token]) -> tuple[Expr, Expr] | None:
    """The two sides of `x = e` or `int x = e`."""
    at = next((at for at, token in enumerate(run) if token.text == "="), 0)
    is_declaration = at > 1 and run[0].kind == run[at - 1].kind == "name" and run[1].text not in ("[", ".", "->")
    target = name(run[at - 1].text) if is_declaration else parse(spell(run[:at]))
    value = parse(spell(run[at + 1 :]))
    return (target, value) if target and value else None


def clauses(head: Sequence[Token]) -> list[Sequence[Token]]:
    """The parts of a `for` statement's head."""
    cuts = [-1, *(at for at, token in enumerate(head) if token.text == ";"), len(head)]
    return [head[start + 1 : end] for start, end in pairwise(cuts)]


def _guard(statement: Statement, block: Block) -> Iterator[Expr]:
    test = statement.head
    if statement.kind == "for" and len(parts := clauses(statement.head)) == 3:
        start, test, step = assignment(parts[0]), parts[1], {token.text for token in parts[2]}
        if start and step & {"++", "+=", "--", "-="}:
            yield Expr(">=" if step & {"++", "+="} else "<=", start)
    if statement.kind in ("if", "for", "while") and (condition := parse(spell(test))):
        yield negated(condition) if block is statement.otherwise else condition


def _leaves_true(statement: Statement) -> Iterator[Expr]:
    head, body = statement.head, statement.body
    if statement.kind == "simple":
        if len(head) > 2 and head[1].text == "(" and "assert" in head[0].text.lower():
            found = arguments(head, 1)
            yield from filter(None, [parse(spell(found[0][0])) if found else None])
        elif (sides := assignment(head)) and sides[0] not in sides[1].walk():
            yield Expr("==", sides)
    elif statement.kind in ("if", "while", "do", "for") and body:
        test = clauses(head)[1:2] if statement.kind == "for" else [head]
        leaves = bool(body.statements) and body.statements[-1].first.text in _LEAVES
        if test and (leaves or statement.kind != "if") and (condition := parse(spell(test[0]))):
            yield negated(condition)


def _may_change(expr: Expr, start: int, place: Place, layout: Layout) -> bool:
    """Whether code from offset `start` up to the place, or round a loop entered since, may change the value."""
    code = layout.code[place.function.opening : place.function.closing + 1]
    end = place.token.start
    for statement, block in place.within:
        if statement.kind in ("for", "while", "do") and statement.first.start >= start and block.closer:
            end = max(end, block.closer.start)
    run = [token for token in code if start <= token.start < end]
    names = {part.text for part in expr.walk() if part.op == "name"}
    parts = {str(part) for part in expr.walk()}
    in_memory = any(part.op in ("index", "member", "call") or part.text == "*" for part in expr.walk())
    for at, token in enumerate(run[:-1]):
        if in_memory and token.kind == "name" and run[at + 1].text == "(" and not _ONLY_READS.fullmatch(token.text):
            return True
        written = written_at(run, at) if token.text in names else None
        if written and (written in parts or "[" in written):
            return True
    return False


def written_at(run: Sequence[Token], at: int) -> str | None:
    """The place that starts with the name at `at`, if it is being assigned or has its address taken."""
    end = at + 1
    while end < len(run) and run[end].text in ("[", ".", "->"):
        found = arguments(run, end) if run[end].text == "[" else None
        end = found[1] + 1 if found else end + 2
    before = run[at - 1].text if at else ""
    if before in (".", "->") or not (
        before in ("++", "--", "&") or (end < len(run) and _ASSIGNS.fullmatch(run[end].text))
    ):
        return None
    return spell(run[at:end])
