"""A fault and its condition, in plain words."""

from bot.scenarios.api.operations import Api, Role
from bot.scenarios.fuzzing.reports import Report, Where
from bot.scenarios.replay import literals
from bot.scenarios.results import Kind

NOUNS: dict[Kind, str] = {
    "out-of-bounds": "an access out of bounds",
    "null-pointer": "a null pointer",
    "use-after-free": "a use after free",
    "double-free": "a double free",
    "invalid-free": "an invalid free",
    "signed-overflow": "a signed overflow",
    "division-by-zero": "a division by zero",
    "bad-shift": "an undefined shift",
    "leak": "a leak",
    "hang": "a hang",
    "uninitialised-read": "a use of uninitialised memory",
    "overlap": "an overlapping copy",
    "assertion": "a failed assertion",
    "fact": "a broken fact",
}
_PLAIN: dict[Kind, str] = {
    "null-pointer": "uses a null pointer",
    "double-free": "frees a block that was already freed",
    "invalid-free": "frees a pointer that no allocator gave",
    "signed-overflow": "overflows a signed integer",
    "division-by-zero": "divides by zero",
    "bad-shift": "shifts further than its type allows",
    "uninitialised-read": "depends on memory that was never set",
    "assertion": "aborts",
}
_OBJECTS = {Where.IN_STACK: "a local array", Where.IN_GLOBAL: "a global array", Where.BY_INDEX: "an array"}


def _bytes(count: int) -> str:
    return f"{count:,} byte{'s' * (count != 1)}"


def message(report: Report) -> str:
    kind, where = report.kind, report.where
    assert kind is not None
    access = "writes" if report.is_write else "reads"
    if kind == "leak":
        files = "a file" if report.extent == 1 else f"{report.extent} files"
        return f"leaves {files} open" if where == Where.OF_DESCRIPTOR else f"leaks {_bytes(report.size)}"
    if kind == "hang":
        return "recurses until the stack runs out" if where == Where.BY_RECURSION else "never returns"
    if kind == "overlap":
        return f"copies {_bytes(report.size)} between places that overlap"
    if kind == "use-after-free":
        ended = {Where.IN_RESULT: "returns freed memory", Where.OF_DESCRIPTOR: "uses a file that was closed"}
        return ended.get(
            where, f"{access} {'a local whose life has ended' if where == Where.IN_STACK else 'freed memory'}"
        )
    if kind != "out-of-bounds":
        return _PLAIN.get(kind, NOUNS[kind])
    if where == Where.IN_MEMBER:
        return f"copies {_bytes(report.size)} into a member of {report.extent:,}"
    if where == Where.IN_RESULT:
        return "returns a string that does not end"
    if where in (Where.IN_HEAP, Where.IN_ARGUMENT):
        block = f"{'a block' if where == Where.IN_HEAP else 'an argument'} of {_bytes(report.extent)}"
        return f"{access} {'before the start' if report.offset < 0 else 'past the end'} of {block}"
    return (
        f"{'indexes' if where == Where.BY_INDEX else access} outside {_OBJECTS[where]}"
        if where in _OBJECTS
        else "follows a wild pointer"
    )


def condition(api: Api, report: Report) -> str:
    """What a warning takes. Empty when no argument is to blame."""
    clauses = []
    for step in report.steps:
        for place, (slot, argument) in enumerate(
            zip(api.operations[step.operation].parameters, step.arguments, strict=False), 1
        ):
            name = f"`{slot.name}`" if slot.name else f"the {literals.ordinal(place)} argument"
            if not argument.is_blamed:
                continue
            if slot.role in (Role.INTEGER, Role.REAL, Role.LENGTH):
                clauses.append(f"{name} is {literals.number(slot, argument.value)}")
            else:
                clauses.append(
                    f"{name} {'is NULL' if argument.is_odd else 'holds such values' if argument.count else 'is empty'}"
                )
    return " and ".join(dict.fromkeys(clauses))
