"""Where runs start: at `main`, or else at each function that code we cannot see may call."""

from collections.abc import Collection

from bot.c import ir
from bot.c.syntax.identifiers import identifiers
from bot.c.syntax.line_markers import MARKER, unquote


def is_entry(program: ir.Program, name: str) -> bool:
    if "main" in program.functions:
        return name == "main"
    function = program.functions[name]
    # A header's static functions are for whichever files include it.
    return (
        not function.static
        or name in program.address_taken
        or (function.at.path == program.path and program.path.endswith(".h"))
    )


def private_entries(program: ir.Program) -> frozenset[str]:
    """The entries that only the project itself is meant to call: its callbacks, and what no header declares.

    A proof has to allow for any call of these, since we may not see them all. An alarm takes one of the real callers.
    """
    if "main" in program.functions or program.path.endswith(".h"):
        return frozenset()
    declared = _named_in_headers(program.units[0])
    called = {name for caller, names in program.calls.items() for name in names if name != caller}
    return frozenset(
        name
        for name, function in program.functions.items()
        if is_entry(program, name)
        and (function.static or (declared is not None and function.c_name not in declared and name in called))
    )


def _named_in_headers(unit: ir.Unit) -> set[str] | None:
    """None if the file includes no header of its project, and so says nothing of what is public."""
    markers = list(MARKER.finditer(unit.text))
    ends = [*(marker.start() for marker in markers[1:]), len(unit.text)]
    texts = [
        unit.text[marker.end() : end]
        for marker, end in zip(markers, ends, strict=False)
        if not marker[3] and unquote(marker[2]).endswith(".h")
    ]
    return identifiers("\n".join(texts)) if texts else None


def entries_for(program: ir.Program, functions: Collection[str], past: Collection[str] = ()) -> dict[str, list[str]]:
    """For each function, the nearest entries that lead to it. What holds from those holds from any further out.

    The entries in `past` are taken for none.
    """
    if "main" in program.functions:
        return {name: ["main"] for name in functions}
    callers: dict[str, list[str]] = {}
    for caller, called in program.calls.items():
        for name in called:
            callers.setdefault(name, []).append(caller)

    def starts_at(name: str) -> bool:
        return name not in program.functions or (is_entry(program, name) and name not in past)

    found = {}
    for name in functions:
        seen = [name]
        for each in seen:
            if not starts_at(each):
                seen += [caller for caller in callers.get(each, ()) if caller not in seen]
        found[name] = [each for each in seen if starts_at(each)]
    return found
