"""What a change did to a file's committed facts."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Literal

from bot.c.syntax.tokens import token_stream
from bot.facts.declarations import Flags, constants_of
from bot.facts.expression import parse
from bot.facts.fact import Fact
from bot.facts.implication import Reasoner
from bot.facts.layout import Layout, layout_of
from bot.facts.reading import read
from bot.facts.standing import covers


@dataclass(frozen=True)
class Change:
    kind: Literal["added", "widened", "weakened", "deleted", "unchanged"]
    base: Fact | None
    head: Fact | None
    must_be_proved: bool = False  # it claims something that the base did not
    detail: str = ""


def compare(base_text: str, head_text: str, flags: Flags = ()) -> tuple[Change, ...]:
    """One entry for each fact of the head, in order, then one for each that is gone. Line numbers play no part."""
    old, new = list(read(base_text).facts), list(read(head_text).facts)
    if not old and not new:
        return ()
    before, after = layout_of(base_text), layout_of(head_text)
    reasoner = Reasoner(constants_of(after, flags))
    changes = []
    for identity in _IDENTITIES:
        waiting: dict[Hashable, list[Fact]] = {}
        for fact in old:
            waiting.setdefault(identity(fact, before), []).append(fact)
        for head in list(new):
            for base in waiting.get(identity(head, after), ()):
                if change := _change(base, head, reasoner):
                    changes.append(change)
                    waiting[identity(head, after)].remove(base)
                    old.remove(base)
                    new.remove(head)
                    break
    changes += [Change("added", None, fact, must_be_proved=True) for fact in new]
    changes.sort(key=lambda change: change.head.line if change.head else 0)
    return (*changes, *(Change("deleted", fact, None) for fact in old))


def _claim(fact: Fact) -> Hashable:
    parts = (fact.predicate, fact.helpers, fact.variables, fact.steps)
    return (fact.form, *(tuple(token_stream(part)) for part in parts)) if fact.predicate else fact.sentence


def _code_below(fact: Fact, layout: Layout) -> Hashable:
    token = layout.code_from(fact.line)
    return tuple(token_stream(layout.lines[token.line - 1])) if token else ()


# Ways in which two facts may be the same one, the surest first.
_IDENTITIES: tuple[Callable[[Fact, Layout], Hashable], ...] = (
    lambda fact, layout: (fact.function, _claim(fact), _code_below(fact, layout)),
    lambda fact, layout: (fact.function, _claim(fact)),
    lambda fact, layout: (_claim(fact), _code_below(fact, layout)),  # its function was renamed
    lambda fact, layout: (fact.function, fact.sentence),
    lambda fact, layout: (fact.function, _code_below(fact, layout)),
)


def _change(base: Fact, head: Fact, reasoner: Reasoner) -> Change | None:
    """None when the two are unrelated claims."""
    keeps, adds_nothing = covers(head, base), covers(base, head)
    details = [] if keeps and adds_nothing else [f"was [{base.tag}], now [{head.tag}]"]
    if details and base.tag == head.tag:
        details = ["its conditions changed"]
    if _claim(base) != _claim(head):
        was, now = parse(base.predicate), parse(head.predicate)
        if was is None or now is None or _claim(replace(base, predicate=head.predicate)) != _claim(head):
            return None
        at_least = reasoner.implies([now], was)
        if not at_least and not reasoner.implies([was], now):
            return None
        # Sampling is no proof, so any new predicate has to be proved.
        keeps, adds_nothing = keeps and at_least, False
        details.append(f"its check was `{base.predicate}`")
    kind: Literal["widened", "weakened", "unchanged"] = (
        "weakened" if not keeps else "unchanged" if adds_nothing else "widened"
    )
    return Change(kind, base, head, not adds_nothing, "; ".join(details))
