"""Sentences for predicates: exact, and in plain English as far as exactness allows."""

from functools import lru_cache

from bot.facts import escaping
from bot.facts.expression import MIRRORED, OPPOSITE, Expr, name, negated, parse
from bot.facts.vocabulary import says_more

_COMPARED = {"==": "", "!=": "not ", "<": "less than ", "<=": "at most ", ">": "greater than ", ">=": "at least "}
_ORDER = {"<=": "ascending", "<": "strictly ascending", ">=": "descending", ">": "strictly descending"}
_KINDS_OF_CHARACTER = {
    "isdigit": "a digit",
    "isalpha": "a letter",
    "isupper": "an upper-case letter",
    "islower": "a lower-case letter",
    "isspace": "white space",
    "isfinite": "finite",
    "isnan": "NaN",
}
_ONE = Expr("number", text="1")
_ENGLISH = ("the ", "each ", "either ", "if ", "for ", "there ", "it is ", "at least one ", "both ")


def sentence_for(predicate: str, proposed: str, text: str, function: str = "", helpers: str = "") -> str:
    """A model's sentence, unless it names a variable or a number that the predicate lacks."""
    if not proposed.strip() or says_more(proposed, predicate, text, function, helpers):
        return describe(predicate)
    return proposed.strip()


def describe(predicate: str, lead: str = "") -> str:
    """`lead` opens the sentence, as in "On entry to sum"."""
    expr = parse(predicate)
    said = clause(expr) if expr else f"`{escaping.code(predicate)}` holds"
    if lead:
        return f"{lead}, {said}."
    # A variable keeps its case, even as the first word.
    is_english = said.startswith(_ENGLISH) and not (expr and name(said.split()[0]) in expr.walk())
    return (said[0].upper() + said[1:] if is_english else said) + "."


@lru_cache(maxsize=1024)
def clause(expr: Expr) -> str:
    """With no capital and no full stop."""
    if expr.op == "&&":
        return _conjunction(expr.split("&&"))
    if expr.op == "||":
        return _disjunction(expr.split("||"))
    if expr.op == "?":
        return f"if {_inner(expr.args[0])}, then {_inner(expr.args[1])}; otherwise {_inner(expr.args[2])}"
    if expr.is_quantifier and expr.text != "COUNT":
        return _quantified(expr)
    if expr.op in ("==", "!=") and all(arg.is_truth for arg in expr.args):
        right = expr.args[1] if expr.op == "==" else negated(expr.args[1])
        return f"{_inner(expr.args[0])} exactly when {_inner(right)}"
    if expr.is_negation and (expr.args[0].op in ("&&", "||", "?") or expr.args[0].is_quantifier):
        return f"`{expr.args[0]}` is false"
    return " ".join(_simple(expr))


def _inner(expr: Expr) -> str:
    """A clause within a clause. English has no precedence, so one with an `and`, `or` or `if` is bracketed."""
    said = clause(expr)
    return f"({said})" if any(joint in said for joint in (", ", " exactly when ")) else said


def _simple(expr: Expr) -> tuple[str, str]:
    """The subject, and what is said of it."""
    positive = not expr.is_negation
    while expr.is_negation:
        expr = expr.args[0]
        positive ^= expr.is_negation
    if expr.op in ("==", "!=") and not positive:
        expr, positive = Expr(OPPOSITE[expr.op], expr.args), True
    verb = "is " if positive else "is not "  # `!(a < b)` is not `a >= b` when either is NaN
    if expr.op in OPPOSITE:
        op, left, right = _oriented(expr)
        return _special(op, left, right) if op in ("==", "!=") else (_term(left), verb + _COMPARED[op] + _term(right))
    if expr.op == "call" and expr.text in _KINDS_OF_CHARACTER and len(expr.args) == 1:
        return _term(expr.args[0]), verb + _KINDS_OF_CHARACTER[expr.text]
    if expr.op == "call" or expr.is_truth:
        return f"`{expr}`", "is true" if positive else "is false"
    return _term(expr), "is not zero" if positive else "is zero"


def _special(op: str, left: Expr, right: Expr) -> tuple[str, str]:
    verb = "is " if op == "==" else "is not "
    if right.text == "NULL":
        return _term(left), "is null" if op == "==" else "is non-null"
    if right.text == r"'\0'":
        return _term(left), verb + "the null terminator"
    if right == Expr("call", (left,), "OLD"):
        return _term(left), verb + "the same as on entry to the function"
    if left.op == "%" and right.text == "0":
        return _term(left.args[0]), verb + ("even" if left.args[1].text == "2" else f"a multiple of {left.args[1]}")
    if left.op == "call" and left.text == "strcmp" and len(left.args) == 2 and right.text == "0":
        return _term(left.args[0]), f"{verb}the same string as {left.args[1]}"
    if _is_constant(right):
        return _term(left), verb + _term(right)
    return _term(left), ("equals " if op == "==" else "differs from ") + _term(right)


def _oriented(expr: Expr) -> tuple[str, Expr, Expr]:
    left, right = expr.args
    return (
        (MIRRORED[expr.op], right, left) if _is_constant(left) and not _is_constant(right) else (expr.op, left, right)
    )


def _is_constant(expr: Expr) -> bool:
    return all(part.op != "name" or (part.text.isupper() and len(part.text) > 1) for part in expr.walk())


def _term(expr: Expr) -> str:
    if expr.op == "call" and expr.text == "strlen" and len(expr.args) == 1:
        return f"the length of {_term(expr.args[0])}"
    if expr.op == "call" and expr.text == "OLD" and len(expr.args) == 1:
        return f"the value that {expr.args[0]} had on entry"
    if expr.op in ("+", "-") and expr.args[0].text == "OLD" and len(expr.args[0].args) == 1:
        return f"{expr.args[1]} {'more' if expr.op == '+' else 'less'} than {_term(expr.args[0])}"
    if expr.is_quantifier and expr.text == "COUNT":
        counted = (
            _range(expr).replace("index ", "indices ", 1) if expr.args[1].text == "0" else f"values {_range(expr)}"
        )
        return f"the number of {counted} for which `{expr.args[3]}` holds"
    return f"`{expr}`" if expr.is_truth or expr.op == "?" else str(expr)


def _conjunction(parts: list[Expr]) -> str:
    # `assert(x && "why")` says nothing by its string.
    parts = [part for part in parts if not (part.op == "literal" and part.text.endswith('"'))] or parts[:1]
    if len(parts) == 1:
        return clause(parts[0])
    clauses: list[tuple[list[str], str]] = []  # subjects, and what is said of each
    while parts:
        bounded = _bounded(parts[0], parts[1]) if len(parts) > 1 else None
        is_simple = parts[0].op not in ("||", "?") and clause(parts[0]) == " ".join(_simple(parts[0]))
        subject, said = bounded or (_simple(parts[0]) if is_simple else ("", _inner(parts[0])))
        if subject and clauses and clauses[-1][1] == said and said.startswith("is ") and clauses[-1][0][0]:
            clauses[-1][0].append(subject)
        else:
            clauses.append(([subject], said))
        parts = parts[2 if bounded else 1 :]
    sentences = [_said_of(subjects, said) for subjects, said in clauses]
    return sentences[0] if len(sentences) == 1 else ", ".join(sentences[:-1]) + ", and " + sentences[-1]


def _said_of(subjects: list[str], said: str) -> str:
    if len(subjects) == 1:
        return f"{subjects[0]} {said}".strip()
    together = "each" if said.startswith(("is a ", "is an ", "is not ")) else "both" if len(subjects) == 2 else "all"
    return f"{_listing(subjects, 'and')} are {together} {said.removeprefix('is ')}"


def _bounded(first: Expr, second: Expr) -> tuple[str, str] | None:
    """`lo <= x && x < hi`, whichever way round it is written."""
    if not {first.op, second.op} <= _ORDER.keys():
        return None
    for subject in first.args:
        if subject in second.args and not _is_constant(subject):
            bounds = {
                (part.op if part.args[0] == subject else MIRRORED[part.op]): part.args[part.args[0] == subject]
                for part in (first, second)
            }
            if bounds.keys() == {">=", "<="}:
                return _term(subject), f"is between {_term(bounds['>='])} and {_term(bounds['<='])} inclusive"
            if len(bounds) == 2:
                ordered = sorted(bounds.items(), key=lambda bound: bound[0], reverse=True)
                return _term(subject), "is " + " and ".join(_COMPARED[op] + _term(limit) for op, limit in ordered)
    return None


def _disjunction(parts: list[Expr]) -> str:
    if all(part.op == "==" for part in parts):
        sides = [_oriented(part)[1:] for part in parts]
        if len({left for left, _ in sides}) == 1:
            return f"{_term(sides[0][0])} is {_listing([_term(right) for _, right in sides], 'or')}"
    if len(parts) == 2 and (parts[0].is_negation or parts[0].op == "!="):
        return f"if {_inner(negated(parts[0]))}, then {_inner(parts[1])}"
    if len(parts) == 2 and parts[0].op == "<" and parts[0].args[1].text == "0":
        then = clause(parts[1]) if parts[1].op == "&&" else _inner(parts[1])
        return f"if {_term(parts[0].args[0])} is not negative, then {then}"
    return "either " + ", or ".join(map(_inner, parts))


def _listing(items: list[str], word: str) -> str:
    return f"{', '.join(items[:-1])} {word} {items[-1]}"


def _quantified(expr: Expr) -> str:
    variable, low, high, body = expr.args
    if expr.text == "EXISTS":
        element = body.args[0] if body.op == "==" and body.args[1].text == r"'\0'" else body
        if element is not body and element.op == "index" and element.args[1] == variable and low.text == "0":
            string = element.args[0]
            if variable not in string.walk():
                return f"{string} has a null terminator within its first {_count(high)} characters"
        return f"for some {_range(expr)}, {clause(body)}"
    if low.text == "0" and (said := _in_order(variable, high, body) or _of_each(variable, high, body)):
        return said
    if low == _ONE:  # `a[i - 1] < a[i]` from 1 is `a[i] < a[i + 1]` from 0
        shifted = body.substitute({Expr("-", (variable, _ONE)): variable, variable: Expr("+", (variable, _ONE))})
        if said := _in_order(variable, Expr("-", (high, _ONE)), shifted):
            return said
    ranges = [_range(expr)]
    while body.is_quantifier and body.text == "FORALL":
        ranges.append(_range(body))
        body = body.args[3]
    if len(ranges) > 1 and all(said.startswith("index ") for said in ranges):
        return f"for all indices {' and '.join(said.removeprefix('index ') for said in ranges)}, {clause(body)}"
    return f"for every {' and '.join(ranges)}, {clause(body)}"


def _range(quantifier: Expr) -> str:
    variable, low, high, _ = quantifier.args
    if high.op == "+" and high.args[1] == _ONE:
        return f"{variable} from {low} to {high.args[0]}"
    return (
        f"index {variable} below {high}" if low.text == "0" else f"{variable} from {low} to {Expr('-', (high, _ONE))}"
    )


def _count(expr: Expr) -> str:
    return f"({expr})" if expr.op == "?" or expr.is_truth else str(expr)


def _in_order(variable: Expr, high: Expr, body: Expr) -> str | None:
    if body.op not in _ORDER or high.op != "-" or high.args[1] != _ONE:
        return None
    element, members = body.args[0], ""
    while element.op == "member":
        element, members = element.args[0], element.text + members
    follows = body.args[0].substitute({variable: Expr("+", (variable, _ONE))}) == body.args[1]
    if not follows or element.op != "index" or element.args[1] != variable or variable in element.args[0].walk():
        return None
    key = f" of {members.lstrip('.->')}" if members else ""
    return f"the first {_count(high.args[0])} values of {element.args[0]} are in {_ORDER[body.op]} order{key}"


def _of_each(variable: Expr, high: Expr, body: Expr) -> str | None:
    """When the body is one thing said of `a[i]`, and `i` appears nowhere else."""
    elements = {part for part in body.walk() if part.op == "index" and part.args[1] == variable}
    if body.op == "==" and elements == set(body.args) and len(elements) == 2:
        left, right = (element.args[0] for element in body.args)
        if variable not in (*left.walk(), *right.walk()):
            same = "on entry to the function" if right == Expr("call", (left,), "OLD") else f"those of {right}"
            return f"the first {_count(high)} values of {left} are the same as {same}"
    if len(elements) != 1:
        return None
    element, marker = elements.pop(), name("@")
    rest = body.substitute({element: marker})
    said = clause(rest)
    if variable in (*rest.walk(), *element.args[0].walk()) or not said.startswith("@ is ") or said.count("@") > 1:
        return None
    return f"each of the first {_count(high)} values of {element.args[0]}{said[1:]}"
