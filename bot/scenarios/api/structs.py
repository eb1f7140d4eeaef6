"""What callers do with a library's structs by themselves: clear them, fill them in, feed them, and read them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from bot.scenarios.api import names
from bot.scenarios.api.buffers import buffer_slot, number_slot, paired
from bot.scenarios.api.declarations import CType, Record, Variable
from bot.scenarios.api.operations import (
    MAX_FIELDS,
    MAX_PARAMETERS,
    NO_RESULT,
    Field,
    FieldKind,
    Flag,
    Operation,
    Role,
    Slot,
)
from bot.scenarios.api.roles import Roles

_ALWAYS_READ = names.Vocabulary("type kind error err status")
_READ_AS_TEXT = names.Vocabulary("s str string text msg message name problem")


def members(records: Mapping[str, Record], key: str, prefix: str = "") -> Iterator[Variable]:
    """With those of the structs inside it, each named by its path. Which member of a union holds is unknown."""
    record = records.get(key)
    for each in record.fields if record and not record.is_union else ():
        if each.name.startswith("_") or names.HIDDEN.in_(each.name):
            continue
        if each.type.kind == "record":
            yield from members(records, each.type.canonical, f"{prefix}{each.name}.")
        else:
            yield replace(each, name=prefix + each.name)


def _last(member: Variable) -> str:
    return member.name.rpartition(".")[2]


def visible_fields(roles: Roles, key: str, base: Mapping[str, Record] | None) -> tuple[Field, ...]:
    """All of a struct that is plain data, and of any other what the project's own callers read."""
    if not roles.is_complete(key):
        return ()
    own = [each for each in members(roles.declarations.records, key) if not each.is_bits]
    is_plain = not any(each.type.kind == "pointer" for each in own) and not names.STATE.in_(
        roles.spellings[key].spelling
    )
    is_plain &= key not in roles.constructed
    old = (
        None if base is None else {(each.name, each.type.canonical) for each in members(base, key) if not each.is_bits}
    )
    fields = []
    for each in own:
        is_read = (
            is_plain
            or all(part in roles.usage.members for part in each.name.split("."))
            or _ALWAYS_READ.ends(each.name)
        )
        is_kept = old is None or (each.name, each.type.canonical) in old
        if is_read and is_kept and not names.CAPACITY.ends(_last(each)) and (kind := _kind_of(each)) is not None:
            fields.append(Field(each.name, kind, each.type))
    return tuple(sorted(fields, key=lambda each: each.path.count("."))[:MAX_FIELDS])


def _kind_of(member: Variable) -> FieldKind | None:
    if member.type.is_number:
        return FieldKind.NUMBER
    if member.type.target is None or member.type.target.canonical != "char":
        return None
    if member.type.kind == "array":
        return FieldKind.ARRAY if member.type.length > 1 else None
    return FieldKind.TEXT if _READ_AS_TEXT.ends(member.name) else None


def literals(roles: Roles, key: str, is_only_read: bool) -> list[Operation]:
    """For a struct that no function makes."""
    ctype, is_usual = roles.spellings[key], roles.is_set_up(key)
    result = Slot(Role.FRESH, "", ctype, makes=roles.number_of(key))
    own = [each for each in members(roles.declarations.records, key) if each.type.kind != "array"][:MAX_PARAMETERS]
    named = [replace(each, name=_last(each)) for each in own]
    is_settings = is_usual and is_only_read
    slots = [roles.slot(each, named) for each in named]
    slots = paired([_without_scratch(slot) if is_settings else slot for slot in slots])
    slots = [roles.with_examples(slot, roles.usage.assigned.get(slot.name, ())) for slot in slots]
    slots = [_as_setting(slot) if is_settings else _as_invented(slot) for slot in slots]
    listed = ", ".join(f".{each.name} = @{n}@" for n, each in enumerate(own) if slots[n].role != Role.NOTHING)
    cleared = Operation("", f"({ctype.plain}){{0}}", (), replace(result, flags=Flag(0) if is_usual else Flag.ZEROED))
    if not listed or (is_usual and not is_only_read):
        return [cleared]
    filled = replace(result, flags=Flag(0) if is_settings else Flag.INVENTED)
    return [Operation("", f"({ctype.plain}){{{listed}}}", tuple(slots), filled), *([] if is_only_read else [cleared])]


def _as_invented(slot: Slot) -> Slot:
    return Slot(Role.NOTHING, slot.name, slot.type) if slot.role in (Role.OBJECT, Role.STREAM) else slot


def _as_setting(slot: Slot) -> Slot:
    """Only the values that the project's own callers choose are known to make sense."""
    if slot.role == Role.INTEGER and Flag.CLOSED not in slot.flags:
        return replace(slot, flags=slot.flags | Flag.CLOSED, values=slot.values or (0,))
    return _as_invented(slot)


def _without_scratch(slot: Slot) -> Slot:
    """A library that lets its callers bring the memory allocates it if they do not."""
    is_scratch = slot.role == Role.BUFFER and Flag.READ_ONLY not in slot.flags
    return Slot(Role.NOTHING, slot.name, slot.type) if is_scratch else slot


def feeders(roles: Roles, key: str) -> list[Operation]:
    """A stream is given its input and its room through pairs of members, such as `next_in` and `avail_in`."""
    record = roles.declarations.records[key]
    by_name = {each.name: each for each in record.fields}
    pointer = CType("pointer", f"{roles.spellings[key].plain} *", f"{key} *", 8, target=roles.spellings[key])
    stream = Slot(Role.OBJECT, "stream", pointer, Flag.BY_VALUE, accepts=frozenset([roles.number_of(key)]))
    found = []
    for name, buffer in by_name.items():
        count = by_name.get(name.replace("next", "avail", 1)) if name.startswith("next") else None
        if count and count.type.kind == "integer" and buffer.type.pointee and buffer.type.pointee.is_byte:
            given = replace(buffer, name="output" if "out" in name.lower() else "input")
            slots = paired([stream, buffer_slot(given, ""), number_slot(replace(count, name="length"))])
            found.append(Operation("", f"(@0@)->{name} = @1@, (@0@)->{count.name} = @2@", tuple(slots), NO_RESULT))
    return found
