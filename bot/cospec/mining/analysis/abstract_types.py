"""Which values of a program measure the same thing.

Values that are compared, assigned or passed to one another are kin, as are the indices of an array. Only kin
are related in a claim, and only the constants that they meet bound them: a row is below MAX_ROWS, not MAX_COLS.
"""

from collections.abc import Mapping
from dataclasses import replace

from bot.c.outline import FunctionOutline, Outline
from bot.cospec.mining.analysis.def_use import LOOPS, Usage, path_of, usage_of
from bot.facts.declarations import declaration_of
from bot.facts.evaluation import Number, constant_value
from bot.facts.expression import MIRRORED, OPPOSITE, Expr, name
from bot.facts.layout import Function, Layout, Place
from bot.facts.obvious import assignment, clauses


class AbstractType:
    """A set of kin, in a union-find forest."""

    def __init__(self) -> None:
        self._merged_into: AbstractType | None = None
        self._parts: dict[str, AbstractType] = {}  # the kinds of its "element" and its "index"
        self.constants: dict[Expr, None] = {}  # that its values meet, in order
        self.lengths: dict[Expr, None] = {}  # of the arrays that its values index
        self.ends: dict[Expr, None] = {}  # the constants that a loop counts its values up to
        self.may_be_null = False  # it meets NULL or an allocation

    def find(self) -> "AbstractType":
        kind = self
        while kind._merged_into is not None:
            kind._merged_into = kind._merged_into._merged_into or kind._merged_into
            kind = kind._merged_into
        return kind

    def part(self, which: str) -> "AbstractType":
        return self.find()._parts.setdefault(which, AbstractType()).find()

    def merge(self, other: "AbstractType") -> None:
        pending = [(self, other)]
        while pending:
            kept, gone = (kind.find() for kind in pending.pop())
            if kept is not gone:
                gone._merged_into = kept
                kept.constants |= gone.constants
                kept.lengths |= gone.lengths
                kept.ends |= gone.ends
                kept.may_be_null |= gone.may_be_null
                pending += [(kept._parts.setdefault(which, part), part) for which, part in gone._parts.items()]


class AbstractTypes:
    def __init__(self, outline: Outline, layout: Layout, constants: Mapping[str, Number]) -> None:
        self.layout = layout
        self._constants = constants
        self._functions = {function.name: function for function in outline.functions}
        self._locals = {function.name: _local_names(function) for function in outline.functions}
        self._kinds: dict[tuple[str, str], AbstractType] = {}
        self.limits: set[str] = set()  # the names of the variables and members that a loop counts up to
        self.counters: set[str] = set()  # and of those that a loop steps
        # By the name of a variable or member: each operator and constant that the code compares it with.
        self.tests: dict[str, list[tuple[str, Expr]]] = {}

    def learn(self, function: Function) -> None:
        for place in self.layout.places_in(function).values():
            if place.next:
                usage = _with_own_counters(usage_of(place.next), place)
                for expr in usage.expressions:
                    self._visit(expr, function)
                if place.next.kind in ("for", "while"):
                    self._note_limits([part for part in usage.parts() if part.op in ("<", "<=")], function)
                if any(around.kind in LOOPS for around in (place.next, *(outer for outer, _ in place.within))):
                    self.counters |= {path_of(stepped)[-1] for stepped in usage.stepped}
                if usage.result:
                    self._relate(self._named(function.name, "return"), usage.result, function)

    def kind_of(self, expr: Expr, function: Function) -> AbstractType:
        args = expr.args
        if expr.op == "name":
            local = "#" in expr.text or expr.text in self._locals.get(function.name, ())
            return self._declared(self._named(function.name if local else "", expr.text), expr, function)
        if expr.op == "member":
            return self._declared(self._named(".", expr.text.lstrip(".->")), expr, function)
        if expr.op == "index" or (expr.op == "prefix" and expr.text == "*"):
            return self._declared(self.kind_of(args[0], function).part("element"), expr, function)
        if expr.op == "call" and expr.text in ("strlen", "strnlen") and args:
            return self.kind_of(args[0], function).part("index")
        if expr.op == "call" and expr.text in self._functions:
            return self._named(expr.text, "return")
        kind = AbstractType()
        if expr.op == "prefix" and expr.text == "&":
            kind.part("element").merge(self.kind_of(args[0], function))
        elif expr.op in ("+", "-", "cast") and all(arg.op != "literal" for arg in args):
            # A sum is of the kind of its first term. The 1 in `i + 1` is no bound, and `c - '0'` is no character.
            kind = next((self.kind_of(arg, function) for arg in args if not self._is_constant(arg)), kind)
        elif expr.op in ("?", "%"):
            for arg in args[1:]:
                self._relate(kind, arg, function)
        return kind.find()

    def length_of(self, array: Expr, function: Function) -> Expr | None:
        """As its own declaration spells it."""
        declared, levels = declaration_of(array, function, self.layout)
        length = declared.dimensions[levels] if declared and levels < len(declared.dimensions) else None
        return length if length and self._is_constant(length) else None

    def _note_limits(self, tests: list[Expr], function: Function) -> None:
        for test in tests:
            counter, end = test.args
            if not self._is_constant(end):
                self.limits.add(path_of(end.args[0] if end.op in ("+", "-") else end)[-1])
            elif test.op == "<":
                self.kind_of(counter, function).ends[end] = None

    def _visit(self, expr: Expr, function: Function) -> None:
        for part in expr.walk():
            if part.op in OPPOSITE:
                left, right = sorted(part.args, key=self._is_constant)
                self._relate(self.kind_of(left, function), right, function)
                if self._is_constant(right):
                    op = part.op if right is part.args[1] else MIRRORED[part.op]
                    self.tests.setdefault(path_of(left)[-1], []).append((op, right))
            elif part.op == "index":
                index = self.kind_of(part.args[0], function).part("index")
                if not self._is_constant(part.args[1]):
                    index.merge(self.kind_of(part.args[1], function))
            elif part.op == "call" and part.text in self._functions:
                for parameter, argument in zip(self._functions[part.text].parameters, part.args, strict=False):
                    self._relate(self._named(part.text, parameter.name), argument, function)
            elif part.op == "call" and part.text == "strnlen" and len(part.args) == 2:
                self._relate(self.kind_of(part, function), part.args[1], function)

    def _relate(self, kind: AbstractType, expr: Expr, function: Function) -> None:
        if any(part.text == "NULL" or (part.op == "call" and "alloc" in part.text) for part in expr.walk()):
            kind.find().may_be_null = True
        if not self._is_constant(expr):
            kind.merge(self.kind_of(expr, function))
        elif expr.text != "NULL":
            kind.find().constants[expr] = None

    def _declared(self, kind: AbstractType, term: Expr, function: Function) -> AbstractType:
        if length := self.length_of(term, function):
            kind.part("index").lengths[length] = None
        return kind

    def _named(self, scope: str, variable: str) -> AbstractType:
        return self._kinds.setdefault((scope, variable), AbstractType()).find()

    def _is_constant(self, expr: Expr) -> bool:
        return constant_value(expr, self._constants) is not None


def own_counters(place: Place, ahead: bool) -> dict[Expr, Expr]:
    """New names for the counters that the loops around a place declare: one loop's `i` is no kin of the next's."""
    return {
        sides[0]: name(f"{sides[0]}#{loop.first.start}")
        for loop in (*(outer for outer, _ in place.within), place.next if ahead else None)
        if loop and loop.kind == "for" and len(loop.head) > 1 and loop.head[1].kind == "name"
        if (sides := assignment(clauses(loop.head)[0]))
    }


def _with_own_counters(usage: Usage, place: Place) -> Usage:
    renamed = own_counters(place, ahead=True)
    expressions = tuple(expr.substitute(renamed) for expr in usage.expressions)
    return replace(usage, expressions=expressions, result=usage.result and usage.result.substitute(renamed))


def _local_names(function: FunctionOutline) -> set[str]:
    return {own.name for point in function.points for own in point.scope} | {p.name for p in function.parameters}
