"""From a solver's counterexample to arguments that a scenario can try."""

from collections.abc import Sequence

from bot.c import ir
from bot.verify.equivalence.outcomes import Arguments
from bot.verify.equivalence.state import Universe, Value
from bot.verify.formula.model import Model
from bot.verify.formula.terms import Term, to_float, unsigned

_APART = 1 << 20  # bytes between the buffers of two arguments
_LONGEST = 64


def is_plain(universe: Universe, function: ir.Function, arguments: Sequence[Value]) -> Term:
    """Each pointer has a buffer of its own."""
    f = universe.f
    return f.all(
        f.eq(value[0], f.const(_APART * position, universe.width))
        for position, (parameter, value) in enumerate(zip(function.parameters, arguments, strict=True), 1)
        if parameter.type.kind == "pointer"
    )


def arguments_in(model: Model, universe: Universe, function: ir.Function, arguments: Sequence[Value]) -> Arguments:
    def argument(type: ir.Type, value: Value) -> int | float | bytes | None:
        if type.kind in ("int", "bool"):
            return model[value[0]] if type.signed else unsigned(model[value[0]], value[0].width)
        if type.kind == "float":
            return to_float(model[value[0]], value[0].width)
        if type.kind != "pointer" or not type.target or type.target.kind not in ("int", "float", "void"):
            return None
        memories, memory = universe.memories, universe.start().memory
        chosen = set(model.arrays)
        reads = [memories.read(memory, memories.advance(value[0], at), 1) for at in range(_LONGEST)]
        used = [at for at, read in enumerate(reads) if (read.name, model[read.args[0]], 8) in chosen]
        return bytes(model[read] & 255 for read in reads[: used[-1] + 1]) if used else None

    return tuple(argument(each.type, value) for each, value in zip(function.parameters, arguments, strict=True))
