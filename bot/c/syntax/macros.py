"""The project's own macros: its assertions, and the constants that bound reduction can shrink."""

import ast
import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from bot.c.syntax.tokens import LITERAL, tokens

# To the end of the logical line, which a continuation or a comment can carry on.
REST_OF_LINE = rf"(?:{LITERAL}|//(?:\\[ \t]*\n|.)*|/\*(?s:.*?)\*/|\\[ \t]*\n|.)*+"
_DEFINITION = re.compile(rf"^([ \t]*\#[ \t]*define[ \t]+(\w+))(\([^()]*\))?({REST_OF_LINE})", re.MULTILINE)
_AT_COMPILE_TIME = re.compile(r"static|compile|build|const|(^|_)ct?_?assert", re.IGNORECASE)
_PLAIN_ASSERT = re.compile(r"assert(ion)?_?(f|m|msg|debug|dbg|\d)?$", re.IGNORECASE)
_CONDITION_NAME = re.compile(r"_*(c|e|x|cond\w*|exp\w*|test|pred\w*|assertion)_*", re.IGNORECASE)
# These match a body whose tokens are joined by spaces, with @ for the first parameter.
_DOES_NOTHING = re.compile(r"((do|while|void|sizeof|0|@|[(){};]) ?)*")
_LIKELY = r"(?:\w*(?i:likely|expect)\w* )?"
_FAILS = rf"if \( {_LIKELY}(?:\( )*! {_LIKELY}(?:\( )*@ (?:\) |, [01] )+(?P<failure>[\w{{].*)"
_IS_ZERO = r"if \( (?:\( )*@ (?:\) )*== (?:0[uU]?|\w*(?:false|FALSE)) (?:\) )+(?P<when_zero>[\w{].*)"
_WAITS = r"while \( ! (?:\( )*@ \)(?: \))*(?P<waiting>| ;| { (?:; )?})(?: } while \( 0 \))?"
_HOLDS = rf"(?:\( |void \) |{_LIKELY})*@ (?:\) |, [01] )*(?:\? [( void)0]+:|\|\|) (?P<otherwise>.*)"
_GUARD = re.compile(rf"(?:do )?(?:{{ )?(?:{_FAILS}|{_IS_ZERO}|{_WAITS}|{_HOLDS})")
_ENDS_THE_RUN = re.compile(
    r"\b(abort|_?exit|_Exit|__builtin_trap|__builtin_unreachable|__assert\w*|errx?) \("
    r"|\bfor \( ; ; \)|\bwhile \( (1[uU]?|true) \)"
)
_DOES_MORE = re.compile(r"\b(return|goto|break|continue|if|else|@)\b|} (?!while \( 0|}|$)")
_CLOSING = {")", "}", "while", "(", "0", ";"}
_INTEGER = re.compile(r"\b(0[xX][0-9a-fA-F]+|0[bB][01]+|\d+)([uUlL]*)\b")
_OPERATORS: dict[type, Callable[..., int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: lambda left, right: int(left / right),
    ast.LShift: lambda left, right: left << min(right, 64),
    ast.RShift: operator.rshift,
    ast.BitOr: operator.or_,
    ast.USub: operator.neg,
}


@dataclass(frozen=True)
class Macro:
    parameters: tuple[str, ...] | None
    body: str


def parameters_of(written: str | None) -> tuple[str, ...] | None:
    if not written:
        return None
    names = (name.strip("\\\n \t") for name in written[1:-1].split(","))
    return tuple("__VA_ARGS__" if name == "..." else name.rstrip(". ") for name in names)


def claim_call(nonce: str, written: str, condition: str) -> str:
    """What an assertion expands to, until `claims.number_assertions` finds it."""
    return f"{nonce}_assert(__LINE__, #{written}, !!({condition}))"


def assert_names(text: str) -> set[str]:
    return set(re.findall(r"#[ \t]*define[ \t]+(\w*(?i:assert)\w*)", text))


def switch_on_assertions(text: str, nonce: str, configured: Collection[str], others: Collection[str]) -> str:
    """Makes the project's own assert macros state claims. `others` are all its macros whose name says assert."""

    def rewrite(definition: re.Match[str]) -> str:
        name, parameters = definition[2], parameters_of(definition[3])
        says_assert = "assert" in name.lower() and not _AT_COMPILE_TIME.search(name)
        if not parameters or not parameters[0] or not (says_assert or name in configured):
            return definition[0]
        words = [token.text for token in tokens(f";{definition[4]}")[1:]]
        if any(word == "assert" or word in others or word in configured for word in words if word != name):
            return definition[0]
        is_plain = _PLAIN_ASSERT.search(name) and (len(parameters) == 1 or _CONDITION_NAME.fullmatch(parameters[0]))
        body = _claiming(words, parameters[0], nonce, name in configured, bool(is_plain))
        return definition[0] if body is None else _redefined(definition, body)

    return _DEFINITION.sub(rewrite, text) if configured or assert_names(text) else text


def _claiming(words: list[str], condition: str, nonce: str, configured: bool, is_plain: bool) -> str | None:
    uses = [at for at, word in enumerate(words) if word == condition and words[at - 1 : at] not in (["#"], ["##"])]
    shape = " ".join("@" if at in uses else '""' if word[-1] == '"' else word for at, word in enumerate(words))
    guard = _GUARD.fullmatch(shape)
    failure = guard and (guard["failure"] or guard["when_zero"] or guard["otherwise"])
    if guard and guard["waiting"] is not None:
        failure = "for ( ; ; )"
    if failure and not configured and _may_still_pass(failure):
        return None
    if _DOES_NOTHING.fullmatch(shape):
        whole = configured or is_plain
    else:
        whole = bool(failure and _ENDS_THE_RUN.search(failure) and not _DOES_MORE.search(failure))
    if whole:
        claim = claim_call(nonce, condition, condition)
        claim = f"{nonce}_dormant({claim})" if _DOES_NOTHING.fullmatch(shape) else claim
        return f"{{ {claim}; }}" if shape.endswith("}") else f"{claim};" if shape.endswith(";") else claim
    if not uses or not (configured or (failure and not re.search(r"\b(return|goto)\b", failure))):
        return None
    # What it does on failure may return, so that stays.
    holds = f"{nonce}_holds"
    words[uses[0]] = (
        f"__extension__({{ int {holds} = !!({condition}); {claim_call(nonce, condition, holds)}; {holds}; }})"
    )
    return " ".join(words)


def _may_still_pass(failure: str) -> bool:
    """Whether a second test stands between the first argument's failing and the failure: `(a) || (b) || abort()`."""
    words, depth, outer = failure.split(), 0, []
    for word in words[words[0] in "({" and _is_one_group(words) :]:
        depth += (word in "({") - (word in ")}")
        outer += [word] if depth <= 0 else []
    end = next((at for at, word in enumerate(outer) if word in ";}"), len(outer))
    is_one_if = outer[:1] == ["if"] and set(outer[end:]) <= _CLOSING
    return is_one_if or not {"||", "&&", "?"}.isdisjoint(outer)


def _is_one_group(words: list[str]) -> bool:
    """Whether the first bracket holds all but what closes the macro."""
    depths = list(accumulate((word in "({") - (word in ")}") for word in words))
    return 0 in depths and set(words[depths.index(0) + 1 :]) <= _CLOSING


def _redefined(definition: re.Match[str], body: str) -> str:
    return f"{definition[1]}{definition[3] or ''} {body}" + "\n" * definition[4].count("\n")


def override(text: str, values: Mapping[str, int]) -> str:
    """Gives constants new values. Each keeps its type, since `10u` and `10` compare differently."""

    def rewrite(definition: re.Match[str]) -> str:
        if definition[2] not in values or definition[3]:
            return definition[0]
        return _redefined(definition, literal_like(definition[4], values[definition[2]]))

    return _DEFINITION.sub(rewrite, text) if any(name in text for name in values) else text


def literal_like(body: str, value: int) -> str:
    code = " ".join(token.text for token in tokens(f";{body}")[1:])
    suffix = max((found[1] for found in _INTEGER.findall(code)), key=len, default="")
    return f"{value}{suffix}" if value >= 0 else f"({value}{suffix})"


def constants(macros: Mapping[str, Macro]) -> dict[str, int]:
    """Those that stand for an integer, in the order of their definitions."""
    values: dict[str, int] = {}
    for name, macro in macros.items():
        if macro.parameters is not None or not re.fullmatch(r"[\w\s()+\-*/<>|]{1,200}", macro.body):
            continue
        code = _INTEGER.sub(lambda found: re.sub(r"^0(?=\d)", "0o", found[1]), macro.body)
        try:
            value = _evaluate(ast.parse(code.strip(), mode="eval").body, values)
        except (SyntaxError, KeyError, ValueError, ArithmeticError):
            continue
        if abs(value) < 1 << 64 and (value >= 0 or not re.search(r"\d[lL]*[uU]", macro.body)):
            values[name] = value
    return values


def _evaluate(node: Any, known: Mapping[str, int]) -> int:
    match node:
        case ast.Constant(value=int(value)):
            return value
        case ast.Name(id=name):
            return known[name]
        case ast.UnaryOp():
            return _OPERATORS[type(node.op)](_evaluate(node.operand, known))
        case ast.BinOp():
            return _OPERATORS[type(node.op)](_evaluate(node.left, known), _evaluate(node.right, known))
    raise ValueError("not an integer")
