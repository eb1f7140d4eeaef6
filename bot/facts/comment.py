"""The text of the comments that factbot writes. docs/facts.md describes the format."""

import re
from collections.abc import Sequence

from bot.facts import escaping
from bot.facts.fact import Fact
from bot.verify.results import Condition, Verdict

# How a `given:` line ends, before the name of the function.
GIVEN_WHERE = {
    "assertion": "asserted in",
    "precondition": "on entry to",
    "shape": "assumed of the callers of",
    "defect": "in",
    "configuration": "assumed of the build of",
    "header": "assumed of the headers of",
    "volatile": "assumed during",
}
INVARIANT_WHERE = "in a loop of"
TYPE_INVARIANT_WHERE = "of every"
MAX_INPUT_SHOWN = 160  # bytes


def render(fact: Fact, standard: str | None = None) -> list[str]:
    """The comment's lines, not indented."""
    fields = [f"for: {escaping.code(fact.variables)}"] if fact.variables else []
    fields += _helper_lines("run", fact.steps)
    fields += [f"check: {escaping.code(fact.predicate)}", *_helper_lines("helper", fact.helpers)]
    for condition in fact.given:
        fields += [f"given: {describe_condition(condition)}", *_helper_lines("given-helper", condition.helpers)]
    for function, predicate in fact.invariants:
        fields.append(f"invariant: {escaping.code(predicate)} ({INVARIANT_WHERE} {_c_name(function)})")
    for variable, predicate in fact.type_invariants:
        fields.append(f"invariant: {escaping.code(predicate)} ({TYPE_INVARIANT_WHERE} {escaping.code(variable)})")
    return _comment(f"FACT[{fact.tag}]: {escaping.prose(fact.sentence, keep=fact.predicate)}", fields, standard)


def describe_condition(condition: Condition) -> str:
    """What follows `given:`. Two conditions that are described alike, white space aside, are the same."""
    is_code = condition.kind in ("assertion", "precondition")
    predicate = condition.predicate
    said = escaping.code(predicate) if is_code else escaping.prose(predicate, keep=predicate)
    function = _c_name(condition.function)
    return f"{said} ({GIVEN_WHERE[condition.kind]} {function})" if function else f"{said} (anywhere)"


def listed(conditions: Sequence[Condition]) -> dict[str, Condition]:
    """The conditions, under keys that survive being written, reformatted and read back."""
    return {"".join(describe_condition(condition).split()): condition for condition in conditions}


def render_failure(verdict: Verdict, standard: str | None = None) -> list[str]:
    """The note on a falsified assertion, with the input that breaks it."""
    example = verdict.counterexample
    fields = []
    if example is not None:
        if example.test:
            fields.append("input: the C test that `factbot verify` shows for this line")
        if example.argv:
            fields.append("arguments: " + " ".join(_shown(argument) for argument in example.argv))
        if example.stdin or not fields:
            fields.append(f"stdin: {_shown(example.stdin)}")
        if example.failed_allocation:
            fields.append(f"memory: allocation number {example.failed_allocation} returns null")
    outcome = "fails on this input" if verdict.is_confirmed_failure else "may fail on this input, which was not run"
    return _comment(f"{failure_heading(verdict)} {outcome}.", fields, standard)


def failure_heading(verdict: Verdict) -> str:
    return f"FALSIFIED: `{escaping.code(verdict.predicate)}`"


def _shown(data: str) -> str:
    rest = len(data) - MAX_INPUT_SHOWN
    return escaping.quoted(data[:MAX_INPUT_SHOWN]) + (f" and {rest} more bytes" if rest > 0 else "")


def _c_name(function: str) -> str:
    return re.sub(r"[^\w$]", "", function.rpartition("::")[2])


def _helper_lines(label: str, helpers: str) -> list[str]:
    return [f"{label}: {line}" for line in escaping.code_lines(helpers)]


def _comment(heading: str, fields: Sequence[str], standard: str | None) -> list[str]:
    if re.search(r"(89|90|199409|ansi)$", standard or ""):
        return [f"/*{heading}".rstrip(), *(f" *  {field}".rstrip() for field in fields), " */"]
    return [f"//{heading}".rstrip(), *(f"//  {field}".rstrip() for field in fields)]
