"""An `assert` may have side effects, and a `check:` may not."""

from collections.abc import Iterable

from bot.c.load import load
from bot.c.source import Insertion, Source
from bot.facts.expression import parse
from bot.facts.fact import Fact


def restatable(source: Source, facts: Iterable[Fact]) -> list[Fact]:
    """The facts, without those of asserts whose predicate would be refused when it is read back."""
    facts = list(facts)
    doubtful = [
        Insertion(str(index), fact.line, fact.predicate, "fact")
        for index, fact in enumerate(facts)
        if fact.origin == "assert" and not _plainly_pure(fact.predicate)
    ]
    if not doubtful:
        return facts
    rejected = load(source, tuple(doubtful), focus_lines=frozenset(claim.line for claim in doubtful)).rejected
    return [fact for index, fact in enumerate(facts) if str(index) not in rejected]


def _plainly_pure(predicate: str) -> bool:
    expr = parse(predicate)
    return expr is not None and all(part.op != "call" or part.text == "sizeof" for part in expr.walk())
