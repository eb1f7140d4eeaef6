"""What a function's text suggests about it, in terms that a contract can use: parameters, constants and RESULT."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from bot.c.outline import FunctionOutline
from bot.c.syntax.tokens import Token, spell
from bot.contracts.library import Library
from bot.facts.expression import Expr, name, parse
from bot.facts.layout import Statement

RESULT = name("RESULT")
OBSERVER = re.compile(r"(?<![nt])len$|(?i:length|size|count|avail)$")  # the name of a function that only reads
_LONGEST = 110  # characters of an expression that is worth quoting
_STEPPED = re.compile(r"\+\+|--")
_CHANGED = re.compile(
    r"(?:\+\+|--) ?(\w+(?:(?:->|\.)\w+)*)|(\w+(?:(?:->|\.)\w+)*) ?(?:\+\+|--|(?:[-+*/%&|^]|<<|>>)?=(?!=))"
)


@dataclass(frozen=True)
class Guard:
    """An `if` at the top level of a function, that returns."""

    condition: Expr
    result: Expr | None


class Body:
    """Nothing here has to be right: a wrong reading only makes a guess that is not proved."""

    def __init__(self, library: Library, function: FunctionOutline) -> None:
        self.library, self.function = library, function
        written = library.written(function.name)
        places = library.layout.places_in(written).values() if written else ()
        self.statements = [place.next for place in places if place.next]
        self.outermost = [place.next for place in places if place.next and not place.within]
        self.text = spell(library.layout.code[written.opening : written.closing]) if written else ""
        self.parameters = {each.name for each in function.parameters}
        self._locals = {each.name for point in function.points for each in point.scope} - self.parameters

    @cached_property
    def callees(self) -> list["Body"]:
        functions = self.library.functions
        called = (each for each in self.function.calls if each in functions and each != self.function.name)
        return [Body(self.library, functions[each]) for each in called]

    @cached_property
    def _assignments(self) -> list[tuple[Expr, Expr | None]]:
        found = []
        for statement in (each for each in self.statements if each.kind == "simple"):
            *targets, value = _split(statement.head, "=")
            for target in targets:
                is_declaration = len(target) > 1 and target[0].kind == "name" and target[-2].text not in ("->", ".")
                is_declaration &= target[-1].kind == "name"
                if place := parse(_STEPPED.sub("", spell(target[-1:] if is_declaration else target))):
                    found.append((place, parse(_STEPPED.sub("", spell(value)))))
        return found

    @cached_property
    def _aliases(self) -> dict[Expr, Expr]:
        """The locals that are given one value. One that is allocated and returned is the result."""
        changes = Counter(before or after for before, after in _CHANGED.findall(self.text))
        aliases: dict[Expr, Expr] = {}
        returned = {each.expression for each in self.function.returns}
        for place, value in self._assignments:
            if place.op == "name" and place.text in self._locals and place not in aliases:
                value = value and value.substitute(aliases)
                if value and changes[place.text] == 1 and self._is_visible(value) and not _allocates(value):
                    aliases[place] = value
                elif place.text in returned and self.function.result.kind == "pointer":
                    aliases[place] = RESULT
        return aliases

    def _is_pure(self, function: str) -> bool:
        """A guess, since a claim that is refused makes the whole file be read again."""
        if function not in self.library.functions:
            return function in ("sizeof", "strlen") or OBSERVER.search(function) is not None
        callee = Body(self.library, self.library.functions[function])
        return not callee.function.calls and not any(
            re.search(r"->|\.", a + b) for a, b in _CHANGED.findall(callee.text)
        )

    def _is_visible(self, expr: Expr) -> bool:
        if not all(self._is_pure(each.text) for each in expr.walk() if each.op == "call"):
            return False
        return len(str(expr)) <= _LONGEST and not any(
            each.op == "name" and each.text in self._locals for each in expr.walk()
        )

    def visible(self, expr: Expr | None) -> Expr | None:
        """The same, without locals."""
        expr = expr and expr.substitute(self._aliases)
        return expr if expr and self._is_visible(expr) else None

    @cached_property
    def stores(self) -> list[tuple[Expr, Expr | None]]:
        """Each place behind a pointer that it changes, with the value if that is plain."""
        changed = ((parse(before or after), None) for before, after in _CHANGED.findall(self.text))
        places = ((self.visible(place), self.visible(value)) for place, value in (*self._assignments, *changed))
        return [
            (place, None if value and _allocates(value) else value)
            for place, value in places
            if place and place.op in ("member", "index", "prefix") and self._is_a_callers(place)
        ]

    def _is_a_callers(self, place: Expr) -> bool:
        while place.args:
            place = place.args[0]
        return place.text in self.parameters or place == RESULT

    @cached_property
    def members_changed(self) -> set[str]:
        """By it, or by a function that it calls."""
        texts = (each.text for each in (self, *self.callees))
        return {(a or b).rpartition(">")[2] for text in texts for a, b in _CHANGED.findall(text) if "->" in a + b}

    @cached_property
    def results(self) -> list[Expr | None]:
        """Each value that it returns; None for one that a contract cannot name."""
        returned = (parse(each.expression) for each in self.function.returns if each.expression)
        return list(dict.fromkeys(self.visible(arm) for each in returned for arm in _arms(each)))

    @cached_property
    def constants(self) -> list[Expr]:
        """That it returns, itself or through a function whose result it may pass on."""
        used = (each for each in self.callees if re.search(rf"(return|[^=!<>]=) ?{each.function.name} ?\(", self.text))
        passed_on = (each for callee in used for each in callee.results)
        own = [each for each in self.results if each and is_constant(each)]
        more = [each for each in passed_on if each and is_constant(each)] if len(own) < len(self.results) else []
        return list(dict.fromkeys(own + more))

    @cached_property
    def guards(self) -> list[Guard]:
        return [guard for statement in self.outermost if (guard := self._guard(statement))]

    def _guard(self, statement: Statement) -> Guard | None:
        last = (
            statement.body.statements[-1]
            if statement.kind == "if" and statement.body and statement.body.statements
            else None
        )
        condition = self.visible(parse(spell(statement.head))) if last and last.first.text == "return" else None
        if last is None or condition is None or RESULT in condition.walk():
            return None
        return Guard(condition, self.visible(parse(spell(last.head[1:]))))

    def tests_for_null(self, parameter: str) -> bool:
        tested = rf"! ?{parameter}\b(?!->|\[)|\b{parameter} ?[=!]= ?(\w*NULL|0)\b|if ?\((\w+\()?{parameter}\)"
        return re.search(tested, self.text) is not None


def is_constant(expr: Expr) -> bool:
    words = (each.text for each in expr.walk() if each.op in ("name", "call"))
    return all((word.isupper() and word != "RESULT" and len(word) > 1) or word in ("true", "false") for word in words)


def _allocates(value: Expr) -> bool:
    return any(each.op == "call" and re.search(r"(?i)alloc|new|dup|create", each.text) for each in value.walk())


def _arms(expr: Expr | None) -> Iterator[Expr | None]:
    if expr and expr.op == "?" and all(map(is_constant, expr.args[1:])):
        yield from expr.args[1:]
    else:
        yield expr


def _split(run: Sequence[Token], separator: str) -> list[Sequence[Token]]:
    parts, start, depth = [], 0, 0
    for at, token in enumerate(run):
        depth += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
        if token.text == separator and not depth:
            parts.append(run[start:at])
            start = at + 1
    return [*parts, run[start:]]
