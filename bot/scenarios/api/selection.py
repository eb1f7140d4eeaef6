"""Choosing the operations: those that lead to the change, and those that make, use and destroy what they need."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from bot.scenarios.api import names, structs
from bot.scenarios.api.declarations import CType, Declarations
from bot.scenarios.api.operations import (
    MAX_PARAMETERS,
    MAX_TYPES,
    MEMORY,
    NO_RESULT,
    PLAIN_TYPES,
    TEXT,
    UNKNOWN,
    VOID,
    Api,
    Flag,
    ObjectType,
    Operation,
    Role,
    Slot,
)
from bot.scenarios.api.roles import Roles

MAX_OPERATIONS = 200
MAX_WRITERS = 4
ENTRY, NEEDED, RELATED = 12, 4, 2  # how often an operation is picked

_FREED = Slot(Role.OBJECT, "memory", CType("pointer", "void *", "void *", 8, target=VOID), Flag.DESTROYED)
_FREE = Operation("", "free((void *)@0@)", (replace(_FREED, accepts=frozenset((TEXT, MEMORY))),), NO_RESULT, weight=0)
_SETS_SIZE = re.compile(r"(set|incr?)_?(alloc|capacity|len|length)$", re.IGNORECASE)
_PREFERRED_DESTRUCTORS = ("decref", "unref", "put", "release", "free", "destroy", "close", "end")


def choose(
    roles: Roles,
    entries: Collection[str],
    inner: Collection[str],
    shares_state: Callable[[str], bool],
    base: Declarations | None,
) -> Api:
    """`inner` functions only make and destroy. `shares_state` says which set a global that the change reads."""
    every = [each for function in roles.functions for each in roles.operations(function)]
    every = [each for each in every if len(each.parameters) <= MAX_PARAMETERS]
    every = [each for each in every if not names.RETAINS.ends(each.function) or each.function in entries]
    every = [each for each in every if each.function not in inner or _objects(each.made) or _destroys(each)]
    every = [each for each in every if each.function in entries or not _sets_size_on_trust(each)]
    every += _statements(roles, every)
    every = [_with_null_start(each, every) for each in every]
    every = _callable(_by_family(roles, every))
    wrapped = {function.name for function in roles.functions if function.callee in entries}
    chosen = {n: ENTRY for n, each in enumerate(every) if each.function in entries or each.function in wrapped}
    chosen |= {
        n: NEEDED
        for n, each in enumerate(every)
        if n not in chosen and not each.taken and each.function and shares_state(each.function)
    }
    _add_related(every, chosen)
    _add_writers(every, chosen)
    kept = sorted(sorted(chosen, key=lambda n: -chosen[n])[:MAX_OPERATIONS])
    variants = [every[n].function for n in kept]
    operations = [
        replace(
            every[n],
            weight=max(4 * chosen[n] // max(variants.count(every[n].function) if every[n].function else 1, 1), 1),
            is_entry=chosen[n] == ENTRY,
            is_new=base is not None and _is_new(every[n], roles, base),
        )
        for n in kept
    ]
    return _numbered(roles, [*operations, _FREE], base)


def _objects(types: set[int]) -> set[int]:
    return {each for each in types if each > UNKNOWN}


def _destroys(operation: Operation) -> bool:
    return any(Flag.DESTROYED in slot.flags for slot in operation.parameters)


def _sets_size_on_trust(operation: Operation) -> bool:
    """It returns nothing, so it cannot have made the room. Less obvious ones are found out by the runs."""
    is_setter = [slot.role for slot in operation.slots] == [Role.OBJECT, Role.INTEGER, Role.NOTHING]
    return is_setter and _SETS_SIZE.search(operation.function) is not None


def _statements(roles: Roles, calls: Sequence[Operation]) -> list[Operation]:
    made = {each for operation in calls for each in operation.made - operation.taken}
    taken = sorted({each for operation in calls for each in operation.taken})
    found = []
    for number in (each for each in taken if roles.is_complete(roles.keys[each])):
        key = roles.keys[number]
        uses = [slot for operation in calls for slot in operation.parameters if number in slot.accepts]
        is_list = any(number in operation.made & operation.taken for operation in calls)
        if number not in made and not is_list:
            found += structs.literals(roles, key, all(Flag.READ_ONLY in slot.flags for slot in uses))
        found += structs.feeders(roles, key)
    return found


def _with_null_start(operation: Operation, every: Sequence[Operation]) -> Operation:
    """A list whose only maker takes a list starts from null. So does what the library can do without."""
    made = {
        each
        for other in every
        for each in other.made - (other.taken if other.result.role == Role.POINTER_OUT else set())
    }
    lists = {each for other in every for each in other.made & other.taken} - made

    def start(slot: Slot) -> Slot:
        return (
            replace(slot, flags=slot.flags | Flag.NULLABLE)
            if slot.role == Role.OBJECT and slot.accepts <= lists
            else slot
        )

    return replace(operation, parameters=tuple(map(start, operation.parameters)))


def _by_family(roles: Roles, every: Sequence[Operation]) -> list[Operation]:
    """One struct may serve several kinds of object, each with functions of its own: `pack_*` and `unpack_*`."""
    found = list(every)
    for number in _objects({each for operation in every for each in operation.made}):
        destructors = [each.function for each in every if _destroys(each) and each.taken == {number}]
        stems = {names.words(name)[:-1] for name in destructors if names.DESTROYS.ends(name)}
        makers = {_stem_of(each.function, stems) for each in every if number in each.made}
        if len(stems) < 2 or not stems <= makers or () in stems:
            continue
        kinds = {stem: roles.number_of(f"{roles.keys[number]}#{'_'.join(stem)}") for stem in sorted(stems)}
        for place, operation in enumerate(found):
            own = kinds.get(_stem_of(operation.function, stems))
            accepted = frozenset(kinds.values() if own is None else [own])

            def narrow(
                slot: Slot, own: int | None = own, accepted: frozenset[int] = accepted, old: int = number
            ) -> Slot:
                slot = replace(slot, accepts=accepted) if old in slot.accepts else slot
                return replace(slot, makes=own) if slot.makes == old and own is not None else slot

            found[place] = replace(
                operation, parameters=tuple(map(narrow, operation.parameters)), result=narrow(operation.result)
            )
    return found


def _stem_of(function: str, stems: Collection[tuple[str, ...]]) -> tuple[str, ...]:
    return max((stem for stem in stems if names.words(function)[: len(stem)] == stem), key=len, default=())


def _callable(every: Sequence[Operation]) -> list[Operation]:
    """Those whose objects can all be made."""
    made: set[int] = {TEXT, MEMORY}

    def is_ready(operation: Operation) -> bool:
        needs = (slot for slot in operation.parameters if slot.role == Role.OBJECT and Flag.NULLABLE not in slot.flags)
        return all(slot.accepts & made for slot in needs)

    while more := {each for operation in every if is_ready(operation) for each in operation.made} - made:
        made |= more
    return list(filter(is_ready, every))


def _add_related(every: Sequence[Operation], chosen: dict[int, int]) -> None:
    entries = [every[n] for n in chosen]
    central = _objects({each for operation in entries for each in operation.taken | operation.made})
    for n, operation in enumerate(every):
        if operation.taken & central:
            chosen.setdefault(n, RELATED if operation.function else NEEDED * 2)
    while True:
        taken = {each for n in chosen for each in every[n].taken}
        made = _objects({each for n in chosen for each in every[n].made})
        more = {
            n: NEEDED if each.made & central else RELATED
            for n, each in enumerate(every)
            if n not in chosen
            and (_objects(each.made) & taken or (each.taken & made and (_destroys(each) or not each.function)))
        }
        # What makes an object out of another needs that one set up, as a parser needs its input.
        sources = {each for n in chosen if every[n].made & central for each in every[n].taken}
        more |= {n: RELATED for n, each in enumerate(every) if n not in chosen and each.taken and each.taken <= sources}
        if not more:
            return
        chosen |= more


def _add_writers(every: Sequence[Operation], chosen: dict[int, int]) -> None:
    """What turns bytes into other bytes may write the very format that the change reads."""

    def has_buffer(operation: Operation, flag: Flag) -> bool:
        return any(slot.role == Role.BUFFER and slot.size == 1 and flag in slot.flags for slot in operation.parameters)

    if any(
        slot.role == Role.BUFFER and slot.size == 1 and slot.partner >= 0
        for n in chosen
        for slot in every[n].parameters
    ):
        writers = [
            n for n, each in enumerate(every) if has_buffer(each, Flag.OUTPUT) and has_buffer(each, Flag.READ_ONLY)
        ]
        writers = [n for n in writers if not every[n].taken and n not in chosen]
        chosen |= dict.fromkeys(sorted(writers, key=lambda n: len(every[n].parameters))[:MAX_WRITERS], RELATED)


def _is_new(operation: Operation, roles: Roles, base: Declarations) -> bool:
    keys = (roles.keys[slot.makes].partition("#")[0] for slot in operation.slots if slot.role == Role.FRESH)
    if any(key not in base.records or not base.records[key].size for key in keys):
        return True
    if operation.function:
        old = base.functions.get(operation.function)
        return old is None or old.shape != roles.declarations.functions[operation.function].shape
    for key in (roles.keys[number].partition("#")[0] for number in operation.made | operation.taken):
        old_members = {(each.name, each.type.shape) for each in structs.members(base.records, key)}
        used = (
            each for each in structs.members(roles.declarations.records, key) if f"{each.name} = " in operation.template
        )
        if any((each.name, each.type.shape) not in old_members for each in used):
            return True
    return False


def _numbered(roles: Roles, operations: Sequence[Operation], base: Declarations | None) -> Api:
    """Numbers the types that are left, and finds each one's destructor."""
    used = list(
        dict.fromkeys([TEXT, MEMORY, UNKNOWN, *(n for each in operations for n in sorted(each.made | each.taken))])
    )
    numbers = {old: new for new, old in enumerate(used[:MAX_TYPES])}

    def renumber(slot: Slot) -> Slot:
        return replace(slot, makes=numbers[slot.makes], accepts=frozenset(numbers[each] for each in slot.accepts))

    kept = [
        replace(each, parameters=tuple(map(renumber, each.parameters)), result=renumber(each.result))
        for each in operations
        if each.made | each.taken <= numbers.keys()
    ]
    types = list(PLAIN_TYPES)
    for old in used[len(types) : MAX_TYPES]:
        key = roles.keys[old].partition("#")[0]
        handle = roles.handles.get(key)
        is_text = bool(handle and handle.target and handle.target.canonical == "char")
        spelling = roles.spellings[key].plain if roles.is_complete(key) else ""
        types.append(
            ObjectType(key, spelling, is_text, structs.visible_fields(roles, key, base.records if base else None))
        )
    return Api(
        tuple(kept),
        tuple(replace(each, destructor=_destructor(kept, number)) for number, each in enumerate(types)),
        roles.usage.followers,
    )


def _destructor(operations: Sequence[Operation], number: int) -> int:
    def preference(place: int) -> tuple[bool, int, int]:
        name = operations[place].function.lower()
        rank = next(
            (n for n, word in enumerate(_PREFERRED_DESTRUCTORS) if name.endswith(word)), len(_PREFERRED_DESTRUCTORS)
        )
        return operations[place].is_new, rank, len(name)

    found = [
        n for n, each in enumerate(operations) if len(each.parameters) == 1 and _destroys(each) and number in each.taken
    ]
    return min(found, key=preference, default=-1)
