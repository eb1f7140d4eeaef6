"""Guesses at a function's contract: what it returns, when it refuses, and what each outcome does to its arguments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from bot.c import ir
from bot.c.outline import FunctionOutline
from bot.contracts.claims import Claim, is_dereference
from bot.contracts.library import Library, record_behind
from bot.contracts.mining.bodies import OBSERVER, RESULT, Body, is_constant
from bot.facts.expression import OPPOSITE, Expr, name, negated, parse

_MOST_CASES = 3
_MOST_CONSTANTS = 6
_MOST_PLACES = 5
_MOST_NUMBERS = 3


@dataclass(frozen=True)
class Guess:
    """That `effect` holds whenever all of `case` does."""

    case: tuple[Expr, ...]
    effect: Expr
    topic: str  # of several guesses on one topic and in one case, the first that is proved is the one to keep
    joins: bool = True  # it can share a fact with other effects of its case

    @property
    def predicate(self) -> Expr:
        return implication(self.case, self.effect)

    def claim(self, function: str) -> Claim:
        return Claim(f"{function}: {self.predicate}", "contract", str(self.predicate), function, speculative=True)


def implication(case: tuple[Expr, ...], effect: Expr) -> Expr:
    return chained("||", [*map(_opposite, case), effect])


def chained(op: str, parts: list[Expr]) -> Expr:
    first, *rest = (each for part in parts for each in part.split(op))
    for part in rest:
        first = Expr(op, (first, part))
    return first


def guesses(library: Library, function: FunctionOutline, most: int, quantified: bool) -> list[Guess]:
    """None for a function of one plain statement, whose contract would only repeat it."""
    body = Body(library, function)
    if len(body.statements) == 1 and not body.function.calls:
        return []
    return list(islice(dict.fromkeys(_Templates(body, quantified).all()), most))


def _opposite(expr: Expr) -> Expr:
    return Expr(OPPOSITE[expr.op], expr.args) if expr.op in ("==", "!=") or RESULT in expr.args else negated(expr)


def _c(code: str) -> Expr:
    return parse(code) or name("0")


def _on_entry(expr: Expr) -> Expr:
    reads = any(is_dereference(each) or (each.op == "call" and each.text != "sizeof") for each in expr.walk())
    return Expr("call", (expr,), "OLD") if reads and RESULT not in expr.walk() else expr


def _equal(left: Expr, right: Expr) -> Expr:
    return Expr("==", (left, right))


def _is_a_refusal(outcome: Expr, body: Body) -> bool:
    return outcome.op == "==" and any(guard.result == outcome.args[1] for guard in body.guards[:2])


class _Templates:
    def __init__(self, body: Body, quantified: bool) -> None:
        self.body, self.function, self.quantified = body, body.function, quantified
        self.kind = self.function.result.kind
        self.numbers = [each.name for each in self.function.parameters if each.type.kind == "int"][:_MOST_NUMBERS]
        self.pointers = [each for each in self.function.parameters if each.type.kind == "pointer"]
        self.constants = body.constants[:_MOST_CONSTANTS]

    def all(self) -> Iterator[Guess]:
        yield from self._refusals()
        for effect, topic in self._results():
            yield Guess((), effect, topic, joins=False)
        cases = self._cases()
        for effect, topic in self._effects():
            pointers = [each.name for each in self.pointers if name(each.name) in effect.walk()]
            present = tuple(_c(f"{each} != NULL") for each in pointers if self.body.tests_for_null(each))
            is_made = self.kind == "pointer" and topic.startswith("made")
            for case in [(_c("RESULT != NULL"),)] if is_made else cases:
                is_plain = not present or (case and not _is_a_refusal(case[0], self.body))
                yield Guess(case if is_plain else case + present, effect, topic)

    def _cases(self) -> list[tuple[Expr, ...]]:
        if self.kind == "pointer":
            return [(), (_c("RESULT != NULL"),), (_c("RESULT == NULL"),)]
        outcomes = [_equal(RESULT, each) for each in self.constants[:_MOST_CASES]]
        if len(outcomes) == 1 and len(self.body.results) > 1:
            outcomes.append(_opposite(outcomes[0]))
        return [(), *((each,) for each in outcomes)]

    def _refusals(self) -> Iterator[Guess]:
        earlier: list[Expr] = []
        alike: dict[Expr, list[Expr]] = {}
        for guard in self.body.guards:
            if guard.result and is_constant(guard.result):
                alike.setdefault(guard.result, []).append(guard.condition)
            elif guard.result and not earlier:
                yield Guess(
                    (_on_entry(guard.condition),), _equal(RESULT, _on_entry(guard.result)), "early", joins=False
                )
            earlier.append(guard.condition)
        for result, conditions in alike.items():
            outcome, topic = _equal(RESULT, result), f"when {result}"
            together = chained("||", conditions)
            if together.is_truth and self.body.visible(together):
                yield Guess((), _equal(outcome, _on_entry(together)), topic, joins=False)
            for condition in filter(self.body.visible, (together, *conditions)):
                yield Guess((_on_entry(condition),), outcome, topic, joins=False)
        for pointer in self.pointers if self.kind != "void" else ():
            for result in self.constants:
                yield Guess((_c(f"{pointer.name} == NULL"),), _equal(RESULT, result), f"when {result}", joins=False)

    def _results(self) -> Iterator[tuple[Expr, str]]:
        if self.kind not in ("int", "pointer"):
            return
        values = [*self.constants, *(each for each in self.body.results if each and not is_constant(each))]
        values = [each for each in values if each != RESULT]
        if values and (len(self.body.statements) > 1 or all(map(is_constant, values))):
            yield chained("||", [_equal(RESULT, _on_entry(each)) for each in values]), "result"
        if self.kind == "int":
            is_signed = self.function.result.signed
            yield from ((_c(each), "result") for each in ["RESULT == 0 || RESULT == 1"])
            yield from ((_c(each), "least") for each in ["RESULT > 0", *["RESULT >= 0", "RESULT >= -1"] * is_signed])
            is_a_code = all(each and is_constant(each) for each in self.body.results)
            for limit in () if is_a_code else (*self.numbers, *self._sizes()):
                yield from ((_c(f"RESULT {op} {limit}"), "most") for op in ("<", "<="))
                yield _c(f"RESULT >= {limit}"), "least"

    def _sizes(self) -> Iterator[str]:
        for pointer in self.pointers:
            named = (each for each in self._members(pointer.type) if re.search(rf"->{each.name}\b", self.body.text))
            yield from islice((f"{pointer.name}->{each.name}" for each in named), _MOST_NUMBERS)

    def _members(self, type: ir.Type) -> list[ir.Field]:
        struct = self.body.library.structs.get(record_behind(type))
        return [each for each in struct.fields if each.type.kind == "int" and each.name] if struct else []

    def _effects(self) -> Iterator[tuple[Expr, str]]:
        """The exact ones of all places come before the loose ones of any."""
        stores, places = self.body.stores, self._places()
        for place, value in stores:
            made = "made " * (RESULT in place.walk())
            if value and place.op == "index":
                yield (
                    _equal(Expr("index", (place.args[0], _on_entry(place.args[1]))), _on_entry(value)),
                    made + "element",
                )
            elif value and (place in places or made):
                yield _equal(place, _on_entry(value)), f"{made}{place}"
        yield from self._made()
        for place in places:
            amounts = ["1", *["RESULT"] * (self.kind == "int"), *self.numbers]
            steps = (f"OLD({place}) {op} {amount}" for amount in amounts for op in self._directions(place))
            yield from ((_c(f"{place} == {each}"), str(place)) for each in (f"OLD({place})", *steps))
            if place.op == "call":
                yield from ((_c(f"{place} == {each}"), str(place)) for each in ("0", *self.numbers))
        if self.kind == "int":
            for value in self.body.results:
                if value and not is_constant(value) and len(self.body.results) > 1:
                    yield _equal(RESULT, _on_entry(value)), "result"
        yield from self._contents() if self.quantified else ()
        for place in (each for each in places if self._directions(each) in ("+", "-")):
            yield _c(f"{place} {'>=' if self._directions(place) == '+' else '<='} OLD({place})"), f"bound of {place}"

    def _places(self) -> list[Expr]:
        """Scalars of the caller's that it may change, and what the library's own functions tell of an argument."""
        own = [place for place, _ in self.body.stores if place.op != "index" and RESULT not in place.walk()]
        for pointer in self.pointers:
            changed = (each for each in self._members(pointer.type) if each.name in self.body.members_changed)
            own += [_c(f"{pointer.name}->{each.name}") for each in changed]
            own += [
                _c(f"{each}({pointer.name})") for each in self._observers(pointer.type) if "*" not in pointer.declared
            ]
        return list(dict.fromkeys(own))[:_MOST_PLACES]

    def _observers(self, type: ir.Type) -> list[str]:
        """The library's functions that tell a number of a handle, such as a string that keeps its length."""
        library = self.body.library
        if type.target is None or type.target.const or type.target.kind == "record":
            return []
        handles = {
            each.declared
            for function in library.public
            for each in function.parameters
            if each.type == type and "*" not in each.declared
        }
        texts = " ".join(library.headers.values())
        found = (
            name
            for handle in sorted(handles)
            for name in re.findall(rf"\b(\w+) ?\((?:const )?{re.escape(handle)} \w+\) ?\{{", texts)
        )
        return [each for each in dict.fromkeys(found) if OBSERVER.search(each)][:1]

    def _directions(self, place: Expr) -> str:
        member = re.escape(place.text.lstrip("->.*"))
        text = " ".join(each.text for each in (self.body, *self.body.callees))
        if place.op != "member":
            return "+" if place.op == "call" and self.kind == "void" else ""
        steps = {
            op: rf"\b{member} ?[{op}][{op}=]|[{op}]{{2}}[\w>.-]*\b{member}\b|= ?[\w>.-]*\b{member} [{op}]"
            for op in "+-"
        }
        return "".join(op for op, step in steps.items() if re.search(step, text))

    def _made(self) -> Iterator[tuple[Expr, str]]:
        """What a new object holds."""
        result = self.function.result
        if result.kind != "pointer" or result.target is None:
            return
        stored = {place for place, _ in self.body.stores}
        for member in islice((_c(f"RESULT->{each.name}") for each in self._members(result)), _MOST_PLACES):
            if member not in stored:
                yield from ((_equal(member, _c(each)), f"made {member}") for each in ("0", *self.numbers))
        for observer in self._observers(result):
            sizes = [f"OLD({observer}({each.name}))" for each in self.pointers if "*" not in each.declared][:1]
            for size in (*self.numbers, *sizes, *(f"{old} + {more}" for old in sizes for more in self.numbers), "0"):
                yield _c(f"{observer}(RESULT) == {size}"), "made length"
        if result.target.kind != "record":
            yield from ((_c(f"HAS(RESULT, {each})"), "made size") for each in self.numbers)

    def _contents(self) -> Iterator[tuple[Expr, str]]:
        """Whether a value that it looks for among an object's elements is there afterwards."""
        for items, value in dict.fromkeys(re.findall(r"(\w+->\w+)\[[^;\]]*\] [=!]= (\w+)", self.body.text)):
            for size in self._sizes() if value in self.body.parameters else ():
                yield _c(f"FORALL(i, 0, {size}, {items}[i] != {value})"), "contents"
                yield _c(f"EXISTS(i, 0, {size}, {items}[i] == {value})"), "contents"
