"""Reading facts and waivers back from a file's comments."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bot.c.source import Insertion
from bot.c.syntax.tokens import Token, tokens
from bot.facts.comment import GIVEN_WHERE, INVARIANT_WHERE, TYPE_INVARIANT_WHERE
from bot.facts.fact import Committed, Fact, Form, Malformed, Waiver
from bot.facts.layout import Layout, layout_of
from bot.verify.results import Condition

PRECONDITION_KEY = "precondition:"

# Narrow enough to pass over `// FACT: the sky is blue` and a commented-out `FACT[i] = 1;`.
_MEANT_AS_FACT = re.compile(r"\s*FACT\s*\[\s*(k\s*=|[^\]]*\]\s*:)|FACT\s*:")
_HEADING = re.compile(r"\s*FACT\s*\[([^\]]*)\]\s*:?(.*)")
_FIELD = re.compile(r"\s*(check|given|helper|given-helper|invariant): ?(.*)")
_OPENING_FIELD = re.compile(r"\s*(for|run): ?(.*)")  # only before the check, and outside functions
_GIVEN = re.compile(rf"(.+) \((?:({'|'.join(GIVEN_WHERE.values())}) ([\w$]+)|anywhere)\)")
_INVARIANT = re.compile(rf"(.+) \({INVARIANT_WHERE} ([\w$]+)\)")
_TYPE_INVARIANT = re.compile(rf"(.+) \({TYPE_INVARIANT_WHERE} ([\w$ ]+\* ?[\w$]+)\)")
_KINDS: dict[str | None, Any] = {where: kind for kind, where in GIVEN_WHERE.items()} | {None: "defect"}
# What can only follow an operand. A lone sign needs its space, or it may start a bullet or a name.
_CONTINUES = re.compile(r"[&|^?]|[<>=!]=|<<|>>|->|[-+*/%<>:] |\.[A-Za-z_]")
_WAIVER = re.compile(r"\s*factbot\s*:\s*waive\b[\s:,-]*(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class _Row:
    """One line of a comment, without the comment's own marks."""

    text: str
    line: int
    comment: Token
    opens: bool  # the first row of its comment that says something


class _Unreadable(Exception):
    pass


def read(text: str) -> Committed:
    if "FACT" not in text and "factbot" not in text.lower():
        return Committed()
    layout = layout_of(text)
    facts: list[Fact] = []
    malformed: list[Malformed] = []
    waivers: list[Waiver] = []
    for run in _runs(layout):
        for index, row in enumerate(run):
            if row.opens and _starts_fact(run, index):
                fields, last = _fields(run, index, not _is_in_a_body(row.comment, layout))
                line, end_line = row.comment.line, last.comment.end_line
                try:
                    facts.append(_fact(fields, row.comment, end_line, layout))
                except _Unreadable as problem:
                    malformed.append(Malformed(line, end_line, str(problem)))
            elif row.opens and (match := _WAIVER.match(row.text)):
                rest = (later.text for later in run[index + 1 :] if later.comment is row.comment)
                reason = " ".join(" ".join([match[1], *rest]).split())
                if re.search(r"\w", reason):
                    waivers.append(Waiver(row.line, reason, _covered(row.comment, layout)))
                else:
                    malformed.append(Malformed(row.line, row.line, "a waiver needs a reason after `waive`", True))
    return Committed(tuple(facts), tuple(malformed), tuple(waivers))


def insertions(facts: Iterable[Fact], text: str) -> tuple[Insertion, ...]:
    """The claims that prove facts about one point again, and the preconditions that those list."""
    layout = layout_of(text)
    claims = []
    preconditions: dict[tuple[int, str, str], Insertion] = {}
    for fact in facts:
        if not fact.predicate or fact.form != "point":
            continue
        assumes = []
        for condition in (each for each in fact.given if each.kind == "precondition"):
            for line in _starts_of(condition.function, layout):
                key = f"{PRECONDITION_KEY}{len(preconditions)}"
                insertion = Insertion(key, line, condition.predicate, "fact", condition.helpers, precondition=True)
                assumes.append(preconditions.setdefault((line, condition.predicate, condition.helpers), insertion).key)
        given = tuple(condition.predicate for condition in fact.given)
        claim = Insertion(fact.key, fact.line, fact.predicate, "fact", fact.helpers, given=given)
        claims.append(replace(claim, assumes=tuple(assumes)))
    return (*preconditions.values(), *claims)


def _starts_of(name: str, layout: Layout) -> Iterator[int]:
    """The line after the opening brace, or its own if code follows it there. An `#if` may leave several definitions."""
    for function in layout.functions:
        if function.name == name:
            brace = layout.code[function.opening].line
            line = brace + 1
            while line <= layout.code[function.closing].line and not layout.can_comment_above(line):
                line += 1
            place = layout.place_above(line)
            is_first = layout.code[function.opening + 1].line >= line
            yield line if is_first and place and not place.within and not place.earlier else brace


def _runs(layout: Layout) -> Iterator[list[_Row]]:
    """The rows of comments that follow each other with no code or blank line between."""
    run: list[_Row] = []
    for token in layout.scanned:
        if run and (token.kind != "comment" or token.line > run[-1].comment.end_line + 1):
            yield run
            run = []
        if token.kind == "comment":
            body = token.text[2:].removesuffix("*/") if token.text.startswith("/*") else token.text[2:]
            opened = False
            for offset, text in enumerate(body.split("\n")):
                text = re.sub(r"^\s*\*(?=\s|$)" if offset else r"^[*/!]", "", text).rstrip()
                if text:
                    run.append(_Row(text, token.line + offset, token, not opened))
                    opened = True
    if run:
        yield run


def _starts_fact(run: Sequence[_Row], index: int) -> bool:
    text = run[index].text
    checked = index + 1 < len(run) and run[index + 1].text.lstrip().startswith("check:")
    return bool(_MEANT_AS_FACT.match(text) or (checked and re.match(r"\s*FACT\b", text)))


def _fields(run: Sequence[_Row], start: int, at_file_scope: bool) -> tuple[list[tuple[str, str]], _Row]:
    """The heading and the labelled lines, rejoined where a formatter wrapped them, and the last row they take."""
    fields, last = [("heading", run[start].text)], run[start]
    wrapped: list[str] = []
    for index in range(start + 1, len(run)):
        row, (label, value) = run[index], fields[-1]
        if _starts_fact(run, index) or _WAIVER.match(row.text) or row.text.startswith("FALSIFIED"):
            break
        may_open = at_file_scope and label in ("heading", "for", "run")
        if match := _FIELD.match(row.text) or (_OPENING_FIELD.match(row.text) if may_open else None):
            fields[-1] = (label, " ".join([value, *wrapped]))
            fields.append((match[1], match[2]))
            last, wrapped = row, []
        elif label == "heading":
            wrapped.append(row.text.strip())  # part of the sentence only if a labelled line follows
        elif _goes_on(label, value, row.text.strip()):
            fields[-1], last = (label, f"{value} {row.text.strip()}"), row
        else:
            break
    return fields, last


def _goes_on(label: str, value: str, more: str) -> bool:
    if label == "given":
        return not _GIVEN.fullmatch(value)
    if label == "invariant":
        return not (_INVARIANT.fullmatch(value) or _TYPE_INVARIANT.fullmatch(value))
    if label in ("for", "run"):
        return True  # the check is still to come
    words = [token.text for token in tokens(value)]
    unclosed = sum((word in ("(", "[")) - (word in (")", "]")) for word in words) > 0
    if label != "check":
        return unclosed
    dangling = not words or bool(re.fullmatch(r"[-+*/%&|^<>=!?:,]+", words[-1]))
    return unclosed or dangling or bool(_CONTINUES.match(more))


def _fact(fields: Sequence[tuple[str, str]], comment: Token, end_line: int, layout: Layout) -> Fact:
    if _follows_code(comment, layout) or comment.directive:
        raise _Unreadable("a fact must start on a line of its own, outside any macro")
    heading = _HEADING.match(fields[0][1])
    if heading is None:
        raise _Unreadable("a fact starts with a tag, as in FACT[k=5]: or FACT[k=all]:")
    k, reduced, conditional = _tag(heading[1])
    checks: list[str] = []
    helpers: list[str] = []
    given: list[Condition] = []
    invariants: list[tuple[str, str]] = []
    type_invariants: list[tuple[str, str]] = []
    variables = ", ".join(value.strip() for label, value in fields if label == "for")
    steps = "\n".join(value for label, value in fields if label == "run")
    for label, value in (field for field in fields[1:] if field[0] not in ("for", "run")):
        if label == "check":
            checks.append(value.strip())
        elif label == "helper":
            helpers.append(value)
        elif label == "given-helper" and given:
            given[-1] = replace(given[-1], helpers=f"{given[-1].helpers}\n{value}".lstrip("\n"))
        elif label == "given" and (match := _GIVEN.fullmatch(value.strip())):
            given.append(Condition(_KINDS[match[2]], match[3] or "", 0, match[1]))
        elif label == "invariant" and (match := _INVARIANT.fullmatch(value.strip())):
            invariants.append((match[2], match[1]))
        elif label == "invariant" and (match := _TYPE_INVARIANT.fullmatch(value.strip())):
            type_invariants.append((match[2], match[1]))
        elif label == "given-helper":
            raise _Unreadable("a `given-helper:` line must follow a `given:` line")
        else:
            where = GIVEN_WHERE["precondition"] if label == "given" else INVARIANT_WHERE
            raise _Unreadable(f"`{label}:` must end by saying where it applies, as in `n > 0 ({where} sum)`")
    if len(checks) > 1:
        raise _Unreadable("a fact has one `check:` line; join them with &&")
    if given and not conditional:
        raise _Unreadable("a fact with `given:` lines must have `cond` in its tag")
    form, function = _form(comment, "".join(checks), layout)
    if variables or steps:
        form, function = "scenario" if steps else "invariant", ""
    if type_invariants and form == "point":
        raise _Unreadable("only a fact above a function or a scenario can rest on an invariant of a type")
    return Fact(
        sentence=heading[2].strip(),
        predicate="".join(checks),
        line=comment.line,
        k=k,
        reduced=reduced,
        given=tuple(given),
        helpers="\n".join(helpers),
        function=function,
        origin="fact",
        end_line=end_line,
        invariants=tuple(invariants),
        form=form,
        variables=variables,
        steps=steps,
        type_invariants=tuple(type_invariants),
    )


def _is_in_a_body(comment: Token, layout: Layout) -> bool:
    function = layout.function_at(comment.line)
    return function is not None and layout.code[function.opening].start < comment.start


def _form(comment: Token, check: str, layout: Layout) -> tuple[Form, str]:
    """A contract stands above its function. So does one that opens the body and speaks of the result."""
    below = layout.code_from(comment.end_line)
    if not _is_in_a_body(comment, layout):
        function = layout.function_at(below.line) if below else None
        return ("contract", function.name) if function else ("point", "")
    function = layout.function_at(comment.line)
    assert function is not None
    is_first = below == layout.code[function.opening + 1]
    if is_first and any(token.text == "RESULT" for token in tokens(check)):
        is_the_files_own = any(token.text == "RESULT" for token in layout.scanned)
        return "point" if is_the_files_own else "contract", function.name
    return "point", function.name


def _tag(tag: str) -> tuple[int | None, dict[str, int], bool]:
    scope, *rest = ("".join(part.split()) for part in tag.split(","))
    bound = re.fullmatch(r"k=(all|[0-9]{1,9})", scope)
    if bound is None:
        raise _Unreadable("a fact's tag starts with k=NUMBER or k=all")
    reduced = {}
    for part in rest:
        if constant := re.fullmatch(r"([A-Za-z_]\w*)=(-?[0-9]{1,19})", part):
            reduced[constant[1]] = int(constant[2])
        elif part != "cond":
            raise _Unreadable("after k, a fact's tag holds only `cond` and NAME=NUMBER")
    return (None if bound[1] == "all" else int(bound[1])), reduced, "cond" in rest


def _follows_code(comment: Token, layout: Layout) -> bool:
    line = layout.between(comment.line, comment.line)
    return any(token.kind != "comment" and token.start < comment.start for token in line)


def _covered(comment: Token, layout: Layout) -> range:
    if _follows_code(comment, layout):
        return range(comment.line, comment.line + 1)
    code = layout.code_from(comment.end_line)
    last = code.line if code else comment.end_line
    if (place := layout.place_above(last)) and place.next and place.next.head and place.next.kind != "do":
        last = place.next.head[-1].line
    return range(comment.line, last + 1)
