"""Mutation analysis: a fact is worth as much as the small mistakes that it would catch."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

from bot.c import ir
from bot.c.source import Insertion
from bot.contracts.claims import Claim
from bot.contracts.context import ProofContext
from bot.contracts.harness import Harness
from bot.contracts.obligations import Assumed
from bot.contracts.symbolic.calls import Call

_ROUNDS = 2  # of each loop: a mistake shows early, if it shows at all
_FOR_POINTS = 12  # mutants
_FEW = 4  # mutants: a function with fewer only passes its arguments on, so its callees are mutated too
_NEIGHBOUR = {
    "<": "<=",
    "<=": "<",
    ">": ">=",
    ">=": ">",
    "==": "!=",
    "!=": "==",
    "+": "-",
    "-": "+",
    "&": "|",
    "|": "&",
}
_LEAVES = (ir.Check, ir.Type, ir.Location, ir.Field)


def mutants_of(compiled: Harness, function: ir.Function, most: int) -> list[ir.Function]:
    """Half are the first ones, since a function tests its arguments first. The others are spread over the rest."""
    found = list(_mutants(function))
    for name in compiled.program.calls.get(function.name, ()) if len(found) < _FEW else ():
        if callee := compiled.program.functions.get(name):
            found += _mutants(callee)
    if len(found) <= most:
        return found
    first, rest = found[: most // 2], found[most // 2 :]
    return first + [rest[at * len(rest) // (most - len(first))] for at in range(most - len(first))]


async def caught(
    context: ProofContext, call: Call, goals: Mapping[str, Hashable], assumed: Assumed, most: int
) -> dict[str, frozenset[int]] | None:
    """For each goal, the mutants in which a checker finds a run that breaks it. None if none could be tried."""
    assert call.function is not None
    kills: dict[str, set[int]] = {key: set() for key in goals}
    tried = 0
    for number, mutant in enumerate(mutants_of(context.harness, call.function, most)):
        entry = mutant if mutant.name == call.function.name else call.function
        found = await context.trace(context.harness.with_function(mutant), replace(call, function=entry), _ROUNDS)
        if found is not None:
            broken = await found.broken(goals.values(), assumed)
            tried += not context.session.stop.is_set()
            for key in (key for key, goal in goals.items() if goal in broken):
                kills[key].add(number)
    return {key: frozenset(each) for key, each in kills.items()} if tried else None


async def idle(context: ProofContext, points: Sequence[Insertion]) -> set[str]:
    """The keys of those claims about one point that were tried on mutants of their function, and caught none."""
    compiled, by_function = context.harness, dict[str, list[Claim]]()
    for point in (each for each in points if each.key in compiled.holders):
        by_function.setdefault(compiled.holders[point.key].name, []).append(Claim(point.key, "point", point.predicate))

    async def of_function(own: ProofContext, name: str) -> set[str]:
        call = Call(compiled.program.functions[name], claims=tuple(by_function[name]))
        goals: dict[str, Hashable] = {claim.key: compiled.numbers[claim.key] for claim in call.claims}
        kills = await caught(own, call, goals, frozenset(), _FOR_POINTS) or {}
        return set() if own.session.stop.is_set() else {key for key, each in kills.items() if not each}

    return set().union(*await context.each(by_function, of_function))


def _mutants(function: ir.Function) -> Iterator[ir.Function]:
    return (replace(function, body=body) for body in _variants(function.body or ()))


def _variants(node: Any) -> Iterator[Any]:
    """The node with one change each."""
    if isinstance(node, tuple):
        for at, each in enumerate(node):
            yield from ((*node[:at], variant, *node[at + 1 :]) for variant in _variants(each))
    elif is_dataclass(node) and not isinstance(node, (type, *_LEAVES)):
        yield from _changed(node)
        for field in (each for each in fields(node) if each.name not in ("scale", "length")):
            yield from (replace(node, **{field.name: each}) for each in _variants(getattr(node, field.name)))


def _changed(node: Any) -> Iterator[Any]:
    match node:
        case ir.Binary(op=op) if op in _NEIGHBOUR:
            yield replace(node, op=_NEIGHBOUR[op])
        case ir.Logical(op=op):
            yield replace(node, op="||" if op == "&&" else "&&")
        case ir.Unary(op="!"):
            yield replace(node, operand=node)
        case ir.Constant(type=ir.Type(kind="int"), value=int(value)):
            yield replace(node, value=value + 1 if value < 127 else value - 1)
        case ir.Evaluate(value=ir.Assign() | ir.Update() | ir.Call()):
            yield replace(node, value=ir.Constant(ir.Type("int", 4, "int", signed=True), 0))
        case ir.Return(value=ir.Load(type=type) | ir.Call(type=type) as returned) if type.kind in ("int", "pointer"):
            yield replace(node, value=ir.Sequence(type, returned, ir.Constant(type, 0)))
