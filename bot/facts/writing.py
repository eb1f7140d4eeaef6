"""Putting comments into a file, only where they change no token and mean what was proved."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from bot.c.syntax.encoding import Document, decode
from bot.c.syntax.tokens import Token, arguments, spell, token_stream
from bot.facts import escaping
from bot.facts.comment import failure_heading, render, render_failure
from bot.facts.fact import Fact, Suggestion
from bot.facts.layout import Layout, Place, layout_of
from bot.facts.reading import read
from bot.facts.standing import Standing
from bot.verify.results import Verdict


def suggest(text: str, facts: Iterable[Fact], standard: str | None = None) -> list[Suggestion]:
    """One suggestion for each line that gains facts, in the order of `facts`.

    A fact that is there already, or that has no place, is left out.
    """
    layout = layout_of(text)
    present = {(layout.code_from(fact.line), _spelling(fact.predicate)) for fact in read(text).facts}
    by_line: dict[int, list[Fact]] = {}
    for fact in facts:
        below = code_below(fact, text)
        if below is not None and (said := (below, _spelling(fact.predicate))) not in present:
            present.add(said)
            # Going down to the code keeps clear of the comments above it, but must not cross an `#if`.
            crosses = any(token.directive for token in layout.between(fact.line, below.line - 1))
            line = fact.line if crosses or not layout.can_comment_above(below.line) else below.line
            by_line.setdefault(line, []).append(fact)
    return [
        _above(layout, line, [row for fact in group for row in render(fact, standard)], group)
        for line, group in by_line.items()
    ]


def add_facts(text: str, facts: Iterable[Fact], standard: str | None = None) -> str:
    return apply(text, suggest(text, facts, standard))


def apply(text: str, suggestions: Iterable[Suggestion]) -> str:
    return edited(decode(text.encode()), suggestions).encode().decode()


def edited(document: Document, suggestions: Iterable[Suggestion]) -> Document:
    """Keeps the encoding and every other byte. Suggestions that add comments above the same line all apply."""
    edits = []
    for suggestion in suggestions:
        line, end_line, lines = suggestion.line, suggestion.end_line, suggestion.lines
        only_adds = line == end_line and lines[-1:] == document.lines[line - 1 : line]
        edits.append((line, line - 1, lines[:-1]) if only_adds else (line, end_line, lines))
    return document.edit(edits)


def code_below(fact: Fact, text: str) -> Token | None:
    """What a new fact's comment goes above; None when no comment could say the same."""
    if fact.form == "point":
        place = place_of(fact, text)
        return place.token if place else None
    layout = layout_of(text)
    below = layout.code_from(fact.line)
    function = layout.function_at(below.line) if below else None
    is_between_items = function is None or layout.code[function.first] == below
    is_in_place = fact.form != "contract" or (function is not None and function.name == fact.function)
    return below if is_between_items and is_in_place and _can_be_written(fact, text) else None


def place_of(fact: Fact, text: str) -> Place | None:
    """The same for a fact about one point, among the statements."""
    layout = layout_of(text)
    place = layout.place_above(fact.line)
    if place is None or not _can_be_written(fact, text):
        return None
    return place if fact.origin != "assert" or _opens_line(fact, place, layout) else None


def _can_be_written(fact: Fact, text: str) -> bool:
    code = [fact.predicate, fact.helpers, fact.variables, fact.steps]
    code += [given.predicate + given.helpers for given in fact.given]
    # The file's encoding may have no way to hold a letter that it lacks.
    is_foreign = any(not letter.isascii() and letter not in text for letter in "".join(map(escaping.code, code)))
    return not is_foreign and layout_of(text).can_comment_above(fact.line) and bool(_spelling(fact.predicate))


def note_failure(text: str, verdict: Verdict, standard: str | None = None) -> Suggestion | None:
    """The comment above a falsified assertion, unless it is there already or cannot be."""
    layout = layout_of(text)
    if verdict.status != "falsified" or not layout.can_comment_above(verdict.line):
        return None
    line = verdict.line - 1
    while line > 0 and layout.code_from(line) == layout.code_from(verdict.line):
        if failure_heading(verdict) in layout.lines[line - 1]:
            return None
        line -= 1
    return _above(layout, verdict.line, render_failure(verdict, standard))


def mend(text: str, standing: Standing, standard: str | None = None) -> Suggestion | None:
    """A committed fact retagged as it was just proved, or removed when it is wrong. None when neither is known."""
    fact, verdict, layout = standing.fact, standing.verdict, layout_of(text)
    if standing.state in ("holds", "timed-out", "unknown"):
        return None
    old = layout.lines[fact.line - 1 : fact.end_line]
    if token_stream("\n".join(old)) or not all(map(layout.can_comment_above, (fact.line, fact.end_line + 1))):
        return None  # its lines hold more than the fact
    if verdict is None or not verdict.is_fact:
        return Suggestion(fact.line, fact.end_line, ())
    updated = replace(fact, k=verdict.k, reduced=verdict.reduced, given=verdict.given)
    rows = render(updated, "c89" if old[0].lstrip().startswith("/*") else standard)
    return Suggestion(fact.line, fact.end_line, tuple(layout.indent_of(fact.line) + row for row in rows), (updated,))


def _spelling(predicate: str) -> tuple[str, ...]:
    return tuple(token_stream(escaping.code(predicate)))


def _opens_line(fact: Fact, place: Place, layout: Layout) -> bool:
    """Whether the assertion is the first thing that happens on its line, and the only one there that reads so."""
    head = place.next.head if place.next and place.next.kind == "simple" else ()
    found = arguments(head, 1) if len(head) > 2 and head[1].text == "(" and head[0].line == fact.line else None
    if found is None or _spelling(spell(found[0][0])) != _spelling(fact.predicate):
        return False
    later = "".join(token.text for token in layout.between(fact.line, fact.line) if token.start > head[1].start)
    repeated = re.search(r"\w\(" + re.escape("".join(token.text for token in found[0][0])) + "[,)]", later)
    return not repeated and _only_asserts(head[0].text, layout)


def _only_asserts(macro: str, layout: Layout) -> bool:
    """A macro may do something first, or assert only sometimes. One from a header is judged by its name."""
    if macro == "assert":
        return True
    scanned = layout.scanned
    bodies = [
        " ".join(token.text for token in scanned[at + 2 : at + 200] if token.directive == define.directive)
        for at, define in enumerate(scanned[:-1])
        if define.text == "define" and define.directive and scanned[at + 1].text == macro
    ]
    if not bodies:
        return "assert" in macro.lower()
    direct = re.compile(r"\( (\w+)[^)]*\) (do \{ |\( )*(assert |if \( ! |void \) 0|void \) \( 0)")
    return all(direct.match(body) for body in bodies)


def _above(layout: Layout, line: int, rows: Sequence[str], facts: Sequence[Fact] = ()) -> Suggestion:
    indent = _indent(layout, line)
    return Suggestion(line, line, (*(indent + row for row in rows), layout.lines[line - 1]), tuple(facts))


def _indent(layout: Layout, line: int) -> str:
    """That of the statement below; above a closing brace or a label, that of the statements before."""
    place = layout.place_above(line)
    if place is None:
        return layout.indent_of(line)
    own = layout.indent_of(place.token.line)
    if place.next is not None and place.next.kind != "label":
        return own
    before = layout.indent_of(place.earlier[-1].first.line) if place.earlier else ""
    if len(before) > len(own):
        return before
    return own + ("\t" if "\t" in own else "    ")
