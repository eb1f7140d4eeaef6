"""Sentences for claims about a library. A contract is told as what its function does: returns, adds, leaves."""

import re
from collections.abc import Sequence

from bot.contracts.claims import Claim, is_call, pointer_declared
from bot.facts import wording
from bot.facts.expression import OPPOSITE, Expr, name, negated, parse

_RESULT = name("RESULT")
_AMOUNT = {"<": "less than", "<=": "at most", ">": "more than", ">=": "at least", "!=": "something other than"}
_SIGN = {"<": "a negative number", ">": "a positive number"}


def describe(claim: Claim) -> str:
    expr = parse(claim.predicate)
    if expr is None:
        return wording.describe(claim.predicate)
    if claim.form == "invariant":
        type_name, pointer = pointer_declared(claim.variables) or ("object", "")
        said = _listed([_state(part) for part in expr.split("&&")])
        said = said if "`" in said else re.sub(rf"(?<!>)\b{pointer}->", "", said)
        return f"In every {type_name.removeprefix('struct ')}, {said}."
    if claim.form == "scenario":
        called = dict.fromkeys(re.findall(r"\b(?!if|for|while|switch|sizeof)(\w+) ?\(", claim.steps))
        return f"After {' and then '.join(called) or 'these steps'}, {_state(expr)}."
    return _contract(claim.function, expr)


def _contract(function: str, expr: Expr) -> str:
    if expr.op == "==" and all(arg.is_truth or is_call(arg, "OLD") for arg in expr.args) and _is_outcome(expr.args[0]):
        return f"{function} {_deed(expr.args[0])} exactly when {_state(_on_entry(expr.args[1]))}."
    cases = expr.split("||")
    if len(cases) > 1 and all(case.op == "==" and case.args[0] == _RESULT for case in cases):
        return f"{function} returns {_listed([_value(case.args[1]) for case in cases], 'or')}."
    if len(cases) > 1 and all(case.op == "&&" and _is_outcome(case.split("&&")[0]) for case in cases):
        return f"{function} {', or '.join(_deeds(case) for case in cases)}."
    if len(cases) == 1:
        return f"{function} {_deeds(expr)}."
    premises = [_opposite(case) for case in cases[:-1]]
    outcomes = [each for each in premises if _is_outcome(each)]
    states = [_state(_on_entry(each)) for each in premises if each not in outcomes]
    if outcomes:
        provided = "".join(f" and {each}" for each in states)
        return f"When {function} {' and '.join(map(_deed, outcomes))}{provided}, it {_deeds(cases[-1])}."
    return f"If {' and '.join(states)}, {function} {_deeds(cases[-1])}."


def _is_outcome(expr: Expr) -> bool:
    return expr.op in OPPOSITE and expr.args[0] == _RESULT


def _opposite(expr: Expr) -> Expr:
    return Expr(OPPOSITE[expr.op], expr.args) if expr.op in OPPOSITE else negated(expr)


def _on_entry(expr: Expr) -> Expr:
    """A condition on the call is about the state before it, and need not say so."""
    return expr.args[0] if is_call(expr, "OLD") else expr


def _deeds(expr: Expr) -> str:
    parts = expr.split("&&")
    same = [str(part.args[0]) for part in parts if part.op == "==" and part.args[1] == _old(part.args[0])]
    deeds = [_deed(part) for part in parts if not (part.op == "==" and part.args[1] == _old(part.args[0]))]
    deeds += [f"leaves {_listed(same)} unchanged"] if same else []
    return _listed(deeds)


def _deed(expr: Expr) -> str:
    if expr.op not in OPPOSITE:
        is_sized = is_call(expr, "HAS") and expr.args[0] == _RESULT
        return f"returns room for {_value(expr.args[1])} elements" if is_sized else f"ensures that {_state(expr)}"
    op, (left, right) = expr.op, expr.args
    if left == _RESULT:
        if right.text == "NULL":
            return "returns NULL" if op == "==" else "returns a pointer"
        if right.text == "0" and op in (">=", *_SIGN):
            return f"returns {_SIGN.get(op, '0 or more')}"
        return f"returns {_value(right)}" if op == "==" else f"returns {_AMOUNT[op]} {_value(right)}"
    if op == "==" and right.op in ("+", "-") and right.args[0] == _old(left):
        amount = _value(right.args[1])
        return f"adds {amount} to {left}" if right.op == "+" else f"lowers {left} by {amount}"
    if op in ("<=", ">=") and right == _old(left):
        return f"never {'raises' if op == '<=' else 'lowers'} {left}"
    if op == "==" and left.op == "index":
        return f"stores {_value(right)} in {left.args[0]} at {_value(left.args[1])}"
    if op == "==" and left.op in ("member", "prefix", "call", "name") and not is_call(left, "OLD"):
        if left.op == "member" and left.args[0] == _RESULT:
            member = left.text.removeprefix("->")
            return (
                f"gives it the {member} asked for"
                if member == str(right)
                else f"gives it a {member} of {_value(right)}"
            )
        return f"sets {left} to {_value(right)}"
    return f"ensures that {_state(expr)}"


def _value(expr: Expr) -> str:
    if expr == _RESULT:
        return "its result"
    return f"the old {expr.args[0]}" if is_call(expr, "OLD") and expr.args[0].op not in ("+", "-") else str(expr)


def _state(expr: Expr) -> str:
    if is_call(expr, "HAS"):
        return f"{expr.args[0]} has room for {expr.args[1]} elements"
    if expr.is_negation and expr.args[0].op in ("name", "member"):
        return f"{expr.args[0]} is zero or null"
    sums = expr.split("||")
    if len(sums) == 2 and all(each.op == "==" for each in sums):
        (total, plain), (same, wrapped) = sums[0].args, sums[1].args
        if total == same and wrapped.op == "+" and wrapped.args[0] == plain:
            return f"{plain} is {total} modulo {wrapped.args[1]}"
    if len(sums) > 1 and not any(each.op == "&&" for each in sums) and not sums[0].is_negation:
        return " or ".join(map(_state, sums))
    return wording.clause(expr).replace("RESULT", "the result")


def _old(expr: Expr) -> Expr:
    return Expr("call", (expr,), "OLD")


def _listed(items: Sequence[str], word: str = "and") -> str:
    if len(items) < 3:
        return f" {word} ".join(items)
    joint = "; " if any(", " in item for item in items) else ", "
    return f"{joint.join(items[:-1])}{joint}{word} {items[-1]}"
