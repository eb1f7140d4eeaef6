"""Where runs start: at `main`, or else at each function that code we cannot see may call."""

from collections.abc import Collection

from bot.c import ir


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


def entries_for(program: ir.Program, functions: Collection[str]) -> dict[str, list[str]]:
    """For each function, the nearest entries that lead to it. What holds from those holds from any further out."""
    if "main" in program.functions:
        return {name: ["main"] for name in functions}
    callers: dict[str, list[str]] = {}
    for caller, called in program.calls.items():
        for name in called:
            callers.setdefault(name, []).append(caller)
    found = {}
    for name in functions:
        seen = [name]
        for each in seen:
            if each in program.functions and not is_entry(program, each):
                seen += [caller for caller in callers.get(each, ()) if caller not in seen]
        found[name] = [each for each in seen if each not in program.functions or is_entry(program, each)]
    return found
