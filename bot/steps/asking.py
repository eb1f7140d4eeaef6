"""Turns a person's question into claims, and their verdicts into an answer."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from bot.c.outline import FunctionOutline, ReturnStatement
from bot.c.source import Insertion
from bot.c.syntax.tokens import spell, tokens
from bot.contracts import engine
from bot.contracts.claims import Claim
from bot.contracts.library import record_behind
from bot.cospec import placing, replies
from bot.cospec.code import Code
from bot.cospec.model import Model
from bot.cospec.proposals import Proposal, Proposals
from bot.cospec.translation import translate
from bot.cospec.usage import HOW_TO_CONFIGURE
from bot.errors import FactbotError, InputError
from bot.facts.expression import parse
from bot.facts.fact import Committed
from bot.facts.layout import Layout, layout_of
from bot.outcome import Answer, FileOutcome
from bot.steps.subject import Subject
from bot.steps.summing import facts_of, sum_up
from bot.verify.request import Request
from bot.verify.results import Verdict

MAX_CLAIM_CHARACTERS = 2_000
NEEDS_A_MODEL = f"A claim in words needs a model: {HOW_TO_CONFIGURE}. A C expression with --at needs none."
SHARED_LINE = "the function ends in the middle of a line here; put the `return` or `}` on a line of its own"


@dataclass(frozen=True)
class Question:
    text: str
    subject: Subject  # the file, with the question as its only inserted claims
    unplaced: tuple[Verdict, ...] = ()  # exits at which no claim can stand


def pose(code: Code, claim: str, at: str | int | None, model: Model | None) -> Question:
    """C is taken as it is when we know where to check it. Anything else goes to the model."""
    if not claim.strip() or len(claim) > MAX_CLAIM_CHARACTERS:
        raise InputError(f"A claim must have between 1 and {MAX_CLAIM_CHARACTERS:,} characters.")
    function, line = _spot(code, at)
    expression = placing.bare(claim)
    looks_like_c = parse(expression) is not None
    problem = "Say where the claim should hold, with --at FUNCTION or --at LINE."
    if function and (looks_like_c or model is None):
        insertions, unplaced = (
            ([_at_line(code, expression, line)], []) if line else _at_exits(code, function, expression)
        )
        reasons = placing.rejected(code, insertions)
        is_placed = len(reasons) < len(insertions)
        contracts = [] if line else _as_contract(code, function, expression, is_placed)
        refusals = {} if is_placed or not contracts else engine.rejections(code.source, contracts)
        if is_placed or (contracts and not refusals):
            question = _question(code, claim, insertions if is_placed else (), unplaced if is_placed else ())
            return replace(question, subject=replace(question.subject, claims=tuple(contracts), is_question=True))
        why = next(
            iter({**refusals, **reasons}.values()), SHARED_LINE if unplaced else f"{function.name} never returns"
        )
        problem = f"That claim cannot be checked there: {why}"
    if model is None:
        raise InputError(problem if looks_like_c else NEEDS_A_MODEL + (f"\n{problem}" if function else ""))
    return _question(code, claim, translate(model, code, claim, function if at else None, line))


def answer(question: Question, subject: Subject) -> tuple[FileOutcome, Answer]:
    """About the question alone. A bug elsewhere in the file appears only as a condition."""
    result = subject.result
    if result.error:
        raise (FactbotError if result.error_is_ours else InputError)(result.error)
    asked = [verdict for verdict in result.assertions if subject.proposals.claim(verdict.key)]
    unplaced = question.unplaced
    for whole in (each.verdict for each in subject.decisions.values() if not each.verdict.rejected):
        at_exits = Answer(question.text, (*asked, *unplaced))
        if not asked or not (at_exits.is_proved or at_exits.is_refuted):
            asked, unplaced = [whole], ()
    # At a `return` that comes before its variables are declared, a claim means nothing.
    outside = [verdict for verdict in asked if verdict.rejected and "undeclared" in (verdict.reason or "")]
    notes = tuple(f"Not checked at line {verdict.line}: {verdict.reason}" for verdict in outside)
    inside = [replace(verdict, rejected=False) for verdict in asked if verdict not in outside]
    verdicts = tuple(sorted([*inside, *unplaced], key=lambda verdict: verdict.line))
    subject = replace(subject, result=replace(result, assertions=verdicts, defects=(), notes=result.notes + notes))
    # A comment is offered only for a claim that holds as a whole, and not where RESULT made it plain arithmetic.
    telling = [
        each for each in verdicts if each.is_fact and any(word.kind == "name" for word in tokens(each.predicate))
    ]
    file = sum_up(subject, facts_of(subject, telling) if Answer(question.text, verdicts).is_proved else ())
    helpers = dict.fromkeys(claim.insertion.helpers for claim in subject.proposals.claims if claim.insertion.helpers)
    return file, Answer(question.text, file.result.assertions, "\n".join(helpers))


def _as_contract(code: Code, function: FunctionOutline, expression: str, is_placed: bool) -> list[Claim]:
    """A claim that could stand at each exit of a library's function is one only if that takes an object."""
    if code.function("main") or (function.static and not code.source.path.endswith(".h")):
        return []
    named = {token.text for token in tokens(expression)}
    body = " ".join(code.lines[function.body_line - 1 : function.end_line])
    changes = r"(?<![*.>])(\b{0} *([-+*/%&|^<>]*=(?!=)(?<![<>]=)|<<=|>>=|\+\+|--)|(\+\+|--|&) *{0}\b(?!->|\[))"
    # At an exit a parameter has its latest value, and in a contract its first.
    is_the_same = not any(
        re.search(changes.format(each.name), body) for each in function.parameters if each.name in named
    )
    takes_objects = any(record_behind(each.type) for each in function.parameters)
    is_contract = not is_placed or (takes_objects and is_the_same)
    return [Claim("asked", "contract", expression, function.name)] if is_contract else []


def _question(code: Code, text: str, insertions: Sequence[Insertion], unplaced: Sequence[Verdict] = ()) -> Question:
    subject = Subject.of(Request(code.source, changed_lines=frozenset(each.line for each in insertions)))
    proposals = Proposals(claims=tuple(map(Proposal, insertions)))
    return Question(text, replace(subject, committed=Committed(), proposals=proposals), tuple(unplaced))


def _spot(code: Code, at: str | int | None) -> tuple[FunctionOutline | None, int | None]:
    path, functions = code.source.path, code.outline.functions
    if not functions:
        raise InputError(f"{path} defines no function.")
    if at is None:
        return (None if functions[1:] else functions[0]), None
    if isinstance(at, int) or at.isdecimal():
        if function := code.outline.function_at(int(at)):
            return function, int(at)
        raise InputError(f"Line {at} of {path} is not inside a function.")
    if function := code.function(at):
        return function, None
    names = get_close_matches(at, [function.name for function in functions], n=5, cutoff=0)
    raise InputError(f"{path} defines no function named {at}. It has {', '.join(names)}.")


def _at_line(code: Code, expression: str, line: int) -> Insertion:
    try:
        return placing.insertion(code, "asked:0", replies.Placed(line=line, predicate=expression))
    except placing.Misplaced as error:
        raise InputError(f"That claim cannot be checked: {error}.") from None


def _at_exits(code: Code, function: FunctionOutline, expression: str) -> tuple[list[Insertion], list[Verdict]]:
    """One claim for each way out of the function, and an `unknown` for each where none can stand."""
    layout = layout_of(code.text)
    lines = [each.line for each in function.returns]
    exits = [
        (each.line, _before_return(layout, function, each, expression) if lines.count(each.line) == 1 else None)
        for each in function.returns
    ]
    end = layout.place_above(function.end_line)
    at_brace = end is not None and end.next is None and not end.within
    returned = end is not None and at_brace and any(last.first.text == "return" for last in end.earlier[-1:])
    if not returned and (function.result.kind == "void" or function.name == "main"):
        exits.append((function.end_line, expression if at_brace else None))
    return (
        [Insertion(f"asked:{number}", line, claim) for number, (line, claim) in enumerate(exits) if claim],
        [
            Verdict("", "proposed", function.name, line, expression, "unknown", reason=SHARED_LINE)
            for line, claim in exits
            if not claim
        ],
    )


def _before_return(layout: Layout, function: FunctionOutline, exit: ReturnStatement, expression: str) -> str | None:
    """The claim to put above the line. RESULT stands for what is returned."""
    if exit.expression and not any(token.text == "RESULT" for token in layout.code):
        returned, words = _returned(function, exit), tokens(expression)
        for index, word in enumerate(words):
            if word.text == "RESULT":
                neighbours = {each.text for each in words[max(index - 1, 0) : index + 2]}
                needs_brackets = neighbours & {"[", ".", "->", "sizeof", "-"} and not returned.isidentifier()
                words[index] = word._replace(text=f"({returned})" if needs_brackets else returned)
        expression = spell(words)
    place = layout.place_above(exit.line)
    statement = place.next if place else None
    if statement and statement.first.text == "return":
        return expression
    if statement and statement.kind == "if" and statement.body:
        first = statement.body.statements[:1]
        if first and (first[0].first.text, first[0].first.line) == ("return", exit.line):
            return f"!({spell(statement.head)}) || ({expression})"
    return None


def _returned(function: FunctionOutline, exit: ReturnStatement) -> str:
    """The value as the caller gets it: cast to the function's type, unless it plainly has that type."""
    result = function.result.spelling
    types = {
        name.name: name.type.spelling for point in function.points if point.line == exit.line for name in point.scope
    }
    if types.get(exit.expression) == result or (result == "int" and re.fullmatch(r"-?\d{1,9}", exit.expression)):
        return exit.expression
    return f"({exit.expression})" if function.result.kind == "record" else f"({result})({exit.expression})"
