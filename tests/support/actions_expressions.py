"""As much of the expression language of GitHub Actions as our workflows use."""

import re

_TOKEN = re.compile(r"'[^']*'|[A-Za-z_][\w.-]*\(?|&&|\|\||[=!]=|[!(),]")
_OPERATORS = {"&&": "and", "||": "or", "!": "not", "true": "True", "false": "False", "null": "''"}


def evaluate(expression, context, failed=False):
    def lookup(path):
        value = context
        for key in path.split("."):
            value = value.get(key) if isinstance(value, dict) else None
        return "" if value is None else value

    def in_python(token):
        is_path = token[0].isalpha() and not token.endswith("(")
        return _OPERATORS.get(token) or (f"lookup({token!r})" if is_path else token)

    assert not _TOKEN.sub("", expression).strip(), expression
    functions = {"always": lambda: True, "cancelled": lambda: False, "failure": lambda: failed}
    functions |= {"lookup": lookup, "contains": lambda text, part: part.lower() in text.lower()}
    return eval(" ".join(map(in_python, _TOKEN.findall(expression))), {"__builtins__": {}}, functions)


def expand(text, context):
    text = str(text).lower() if isinstance(text, bool) else str(text)
    return re.sub(r"\$\{\{(.*?)\}\}", lambda found: str(evaluate(found[1], context)), text)


def applies(condition, context, failed=False):
    """After a failure, only a condition that asks about the job's status is even looked at."""
    expression = (condition or "true").strip().removeprefix("${{").removesuffix("}}")
    asks = re.search(r"\b(always|cancelled|failure)\(", expression)
    return bool((asks or not failed) and evaluate(expression, context, failed))
