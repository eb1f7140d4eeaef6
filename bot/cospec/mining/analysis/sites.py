"""The places worth a claim, and the values worth speaking of at each."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from bot.c.ir import Record, Type
from bot.c.outline import FunctionOutline, Name, Outline, Point
from bot.c.syntax.tokens import spell
from bot.cospec.mining.analysis.def_use import LOOPS, Usage, path_of, statements_in, usage_of
from bot.facts.expression import Expr, name, parse
from bot.facts.layout import Layout, Place, Statement

MAX_TERMS = 24  # at one site
MAX_RESULT_PARTS = 5
SCALARS = ("int", "bool", "float")
INDEX_NAMES = ("i", "j", "k", "m", "p", "q", "ii", "jj")
_FAILURE = re.compile(r"-\w+|NULL|false|[A-Z_]*(ERR|FAIL|INVALID|EOF)[A-Z_]*")
Path = tuple[str, ...]


@dataclass(frozen=True)
class Term:
    """A scalar or a pointer, or every element of an array: then `expr` is indexed by the bound variables."""

    expr: Expr
    type: Type
    indexed: tuple[tuple[Expr, Expr], ...] = ()  # each bound variable, with the array that it indexes


@dataclass(frozen=True)
class Site:
    kind: Literal["entry", "exit", "loop", "index"]  # "loop" is just after one
    place: Place
    line: int
    function: FunctionOutline
    variables: tuple[Name, ...]  # in scope, and used by the function
    terms: tuple[Term, ...]
    subjects: tuple[Term, ...]  # those that claims here are about
    result: Term | None = None
    lead: str = ""  # how its sentences start
    accesses: tuple[Expr, ...] = ()  # the elements that the next statement touches
    arrays: tuple[Name, ...] = ()  # in scope, constant ones too


class Sites:
    def __init__(self, outline: Outline, layout: Layout) -> None:
        self._outline = outline
        self._layout = layout
        self._functions = {function.name: function for function in outline.functions}
        self._usages: dict[str, list[Usage]] = {}

    def usages(self, function: FunctionOutline) -> list[Usage]:
        if function.name not in self._usages:
            written = self._layout.function_at(function.end_line)
            places = self._layout.places_in(written).values() if written else ()
            self._usages[function.name] = [usage_of(place.next) for place in places if place.next]
        return self._usages[function.name]

    def of(self, function: FunctionOutline) -> Iterator[Site]:
        for point in function.points:
            place = self._layout.place_above(point.line)
            if place and point.braced and place.token.line == point.line and self._layout.can_comment_above(point.line):
                yield from self._at(point, place, function)

    def _at(self, point: Point, place: Place, function: FunctionOutline) -> Iterator[Site]:
        following = place.next
        is_entry = not place.within and not place.earlier and function.name != "main" and self._is_called(function)
        is_exit = self._is_exit(place, function)
        loop = place.earlier[-1] if place.earlier and place.earlier[-1].kind in LOOPS and not point.loops else None
        accesses = tuple(dict.fromkeys(_accesses(following))) if following else ()
        if not (is_entry or is_exit or loop or accesses):
            return
        usages = self.usages(function)
        variables = self._variables(point, function)
        terms = self._terms(variables, function)
        arrays = tuple(each for each in (*point.scope, *self._outline.globals) if each.type.kind == "array")

        def site(kind: Literal["entry", "exit", "loop", "index"], subjects: Iterable[Term], lead: str = "") -> Site:
            chosen = tuple(dict.fromkeys([*filter(None, [result]), *subjects]))
            return Site(kind, place, point.line, function, variables, terms, chosen, result, lead, accesses, arrays)

        result = None
        if is_entry:
            # What a pointer leads to is no argument when the function only fills it in, or passes it on.
            used = {path_of(part) for usage in usages for part in usage.parts() if part.op != "name"}
            used |= {path_of(arg) for u in usages for p in u.parts() if p.text.startswith("str") for arg in p.args}
            parameters = {parameter.name for parameter in function.parameters}
            changed = self._changed(usages)
            arguments = (
                term
                for term in terms
                if path_of(term.expr)[0] in parameters
                and (term.expr.op == "name" or (path_of(term.expr) in used and not _is_touched(term, changed)))
            )
            yield site("entry", arguments, f"On entry to {function.name}")
        if accesses and not is_entry:
            yield site("index", ())
        if is_exit:
            returned = parse(spell(following.head[1:])) if following else None
            is_plain = returned is not None and all(part.op != "call" for part in returned.walk())
            if returned and is_plain and _is_worth_naming(returned, function.result, variables):
                result = Term(returned, function.result)
            exits = len(function.returns) + (function.result.kind == "void")
            when = f"When {function.name} returns{' here' * (exits > 1)}"
            is_last = following is None or is_plain or len(following.head) == 1
            is_main = function.name == "main"
            changed = self._changed(usages)
            outlives = {v.name for v in variables if v.kind == "global" or v.type.kind == "pointer"}
            # A call in the `return` has yet to fill in what it is passed.
            pending = {token.text for token in following.head} if following and not is_last else set()
            shown = (t for t in terms if is_main or path_of(t.expr)[0] in outlives - pending)
            yield site("exit", (t for t in shown if _is_touched(t, changed)), when if is_last and not is_main else "")
        if loop:
            result = None
            changed = self._changed([usage_of(statement) for statement in statements_in(loop)])
            subjects = (term for term in terms if _is_touched(term, changed) and self._matters_after(term, place))
            yield site("loop", subjects, "After the loop")

    def _matters_after(self, term: Term, place: Place) -> bool:
        """Where a counter stopped is of no interest, unless the code goes on to use it."""
        code = self._layout.code[place.function.opening : place.function.closing]
        later = (token.text for token in code if token.start >= place.token.start)
        return "main" in self._functions or term.expr.op != "name" or term.expr.text in later

    def _is_called(self, function: FunctionOutline) -> bool:
        """Nothing can be proved of the arguments that unseen callers pass."""
        return function.static or "main" in self._functions

    def _is_exit(self, place: Place, function: FunctionOutline) -> bool:
        """An early `return -1;` is an error path, of which there is little to say."""
        if function.name == "main" and (place.within or len(self._functions) > 1):
            return False  # it is better said where the work is done
        if place.next is None:
            returned = bool(place.earlier) and place.earlier[-1].first.text == "return"
            return not place.within and not returned and function.result.kind == "void"
        if place.next.first.text != "return":
            return False
        value = spell(place.next.head[1:])
        if not place.within:
            # After a loop that returns 1 when it succeeds, `return 0` is the failure.
            gave_up = value == "0" and bool(place.earlier) and _returns_one(place.earlier[-1])
            return not gave_up and not _FAILURE.fullmatch(value)
        if any(token.kind == "name" and not token.text.isupper() for token in place.next.head[1:]):
            return not _FAILURE.fullmatch(value)
        in_loop = any(statement.kind in LOOPS for statement, _ in place.within)
        return in_loop and value not in ("", "0") and not _FAILURE.fullmatch(value)

    def _variables(self, point: Point, function: FunctionOutline) -> tuple[Name, ...]:
        used = {variable for reached in self._reached([function.name]) for variable in reached.globals}
        shared = [v for v in self._outline.globals if v.name in used and not _is_read_only(v.type)]
        shared.sort(key=lambda variable: variable.name not in function.globals)
        local = {variable.name: variable for variable in point.scope if "register" not in variable.declared}
        return (*local.values(), *(v for v in shared if all(v.name != own.name for own in point.scope)))

    def _terms(self, variables: Sequence[Name], function: FunctionOutline) -> tuple[Term, ...]:
        parts = [part for reached in self._reached([function.name]) for u in self.usages(reached) for part in u.parts()]
        own = [part for usage in self.usages(function) for part in usage.parts()]
        members = {part.text.lstrip(".->") for part in parts if part.op == "member"}
        indexed = {path_of(part)[-1] for part in own if part.op == "index"}
        indexed |= {variable.name for variable in variables if "[" in variable.declared}
        indexed |= {path_of(part.args[0])[-1] for part in parts if part.op == "index"} - {
            path_of(part)[-1] for part in own if part.text == "*" and part.op == "prefix"
        }
        taken = {variable.name for variable in (*variables, *self._outline.globals)} | set(self._outline.constants)
        free = [name(index) for index in INDEX_NAMES if index not in taken]
        expander = _Expander(self._outline.records, members, indexed, free)
        terms = [term for variable in variables for term in expander.expand(Term(name(variable.name), variable.type))]
        return tuple(terms[:MAX_TERMS])

    def _reached(self, names: Iterable[str]) -> list[FunctionOutline]:
        """These functions, and the nearest of those that they call."""
        found = [self._functions[called] for called in dict.fromkeys(names) if called in self._functions]
        for function in found:
            if len(found) < 20:
                found += [f for called in function.calls if (f := self._functions.get(called)) and f not in found]
        return found

    def _changed(self, usages: Sequence[Usage], depth: int = 3) -> set[Path]:
        """What these statements may write, through the functions that they call too."""
        changed = {path_of(place) for usage in usages for place in usage.written}
        for call in (part for usage in usages for part in usage.parts() if part.op == "call"):
            callee = self._functions.get(call.text)
            if callee is None:
                if call.args and not call.text.startswith(("strl", "strn", "strcm", "is", "put", "print", "assert")):
                    changed |= {path_of(arg) for arg in (call.args if "scanf" in call.text else call.args[:1])}
            elif depth:
                passed = {p.name: path_of(arg) for p, arg in zip(callee.parameters, call.args, strict=False)}
                pointers = {p.name for p in callee.parameters if p.type.kind == "pointer"}
                for root, *rest in self._changed(self.usages(callee), depth - 1):
                    if root in pointers and root in passed:
                        changed.add((*passed[root], *rest))
                    elif root in callee.globals:
                        changed.add((root, *rest))
        return changed


@dataclass(frozen=True)
class _Expander:
    records: Mapping[str, Record]
    members: set[str]  # that the code uses
    indexed: set[str]  # the pointers that stand for arrays
    free: Sequence[Expr]  # names for bound variables

    def expand(self, term: Term, depth: int = 0) -> Iterator[Term]:
        expr, type = term.expr, term.type
        if type.volatile or depth > 4:
            return
        if type.kind in SCALARS or (type.kind == "pointer" and not term.indexed):
            yield term
        if type.kind == "record" and not (record := self.records.get(type.record, Record(()))).union:
            through = expr.op == "prefix"
            for field in record.fields:
                if field.name in self.members and not field.bits:
                    member = Expr("member", expr.args if through else (expr,), ("->" if through else ".") + field.name)
                    yield from self.expand(Term(member, field.type, term.indexed), depth + 1)
        elif type.target is None or type.target.size == 0:
            return
        elif type.kind == "array" or (type.kind == "pointer" and path_of(expr)[-1] in self.indexed):
            if len(term.indexed) < min(2, len(self.free)):
                variable = self.free[len(term.indexed)]
                element = Term(Expr("index", (expr, variable)), type.target, (*term.indexed, (variable, expr)))
                yield from self.expand(element, depth + 1)
        elif type.kind == "pointer" and expr.op == "name" and type.target.size > 1:
            yield from self.expand(Term(Expr("prefix", (expr,), "*"), type.target), depth + 1)


def _accesses(statement: Statement) -> Iterator[Expr]:
    if statement.kind in ("simple", "if", "switch"):
        yield from (part for part in usage_of(statement).parts() if part.op == "index")


def _returns_one(loop: Statement) -> bool:
    return loop.kind in LOOPS and any(spell(inner.head) == "return 1" for inner in statements_in(loop))


def _is_touched(term: Term, changed: set[Path]) -> bool:
    path = path_of(term.expr)
    is_own_pointer = term.type.kind == "pointer" and term.expr.op == "name"
    return not is_own_pointer and any(path[: len(written)] == written for written in changed)


def _is_worth_naming(result: Expr, type: Type, variables: Sequence[Name]) -> bool:
    """A claim repeats the expression that is returned, so that has to be short."""
    parts = list(result.walk())
    varies = any(name(variable.name) in parts for variable in variables)
    is_short = len(parts) <= MAX_RESULT_PARTS and (type.kind != "pointer" or result.op not in ("+", "-"))
    return varies and is_short and not result.is_truth and type.kind in (*SCALARS, "pointer")


def _is_read_only(type: Type) -> bool:
    return type.const or (type.kind == "array" and type.target is not None and _is_read_only(type.target))
