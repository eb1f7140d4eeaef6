"""Pairing buffers with their lengths, and saying what the plain parameters are."""

from collections.abc import Sequence
from dataclasses import replace

from bot.scenarios.api import names
from bot.scenarios.api.declarations import CType, Variable
from bot.scenarios.api.operations import Flag, Role, Slot

MAX_FIXED_BYTES = 4096

_SIZE_TYPES = frozenset(("size_t", "ssize_t", "ptrdiff_t", "socklen_t"))
_FILE_MODES = (b"r", b"w", b"rb", b"wb", b"a", b"r+")


def is_size_type(ctype: CType) -> bool:
    return bool(_SIZE_TYPES.intersection(ctype.aliases))


def number_slot(variable: Variable) -> Slot:
    ctype, name = variable.type, variable.name
    if ctype.kind == "real":
        return Slot(Role.REAL, name, ctype, Flag.SIGNED, ctype.size)
    slot = Slot(Role.INTEGER, name, ctype, Flag.SIGNED if ctype.is_signed else Flag(0), ctype.size)
    if ctype.kind == "bool" or any("bool" in alias.lower() for alias in ctype.aliases):
        return replace(slot, flags=slot.flags | Flag.CLOSED, values=(0, 1))
    if ctype.canonical == "char" or (names.CHARACTER.ends(name) and ctype.canonical in ("int", "unsigned char")):
        return replace(slot, flags=slot.flags | Flag.CHARACTER)
    counts = (
        (is_size_type(ctype) and not names.NOT_A_LENGTH.in_(name)) or names.LENGTH.in_(name) or names.INDEX.in_(name)
    )
    return replace(slot, flags=slot.flags | Flag.COUNTING) if counts else slot


def buffer_slot(variable: Variable, function: str) -> Slot:
    """As it is when no length goes with it."""
    element, name = variable.type.pointee, variable.name
    assert element is not None
    flags = Flag.READ_ONLY if element.is_const else Flag(0)
    flags |= Flag.OPAQUE if element.kind == "void" else Flag.SIGNED if element.is_signed else Flag(0)
    flags |= Flag.FLOATING if element.kind == "real" else Flag.TEXTUAL if element.canonical == "char" else Flag(0)
    is_output = names.OUTPUT.in_(name) or (names.BUFFER.ends(name) and names.WRITES.in_(function))
    if not element.is_const and (is_output or not element.is_byte or variable.type.length):
        flags |= Flag.OUTPUT
    slot = Slot(Role.BUFFER, name, variable.type, flags, max(element.size, 1))
    if 0 < variable.type.length * slot.size <= MAX_FIXED_BYTES:
        return replace(slot, fixed=variable.type.length)
    if element.is_byte and Flag.OUTPUT not in flags:
        flags |= Flag.TERMINATED
    is_string = Flag.TERMINATED | Flag.TEXTUAL | Flag.READ_ONLY in flags
    texts = _FILE_MODES if is_string and names.MODE.ends(name) else ()
    return replace(slot, flags=flags if is_string else flags | Flag.UNSIZED, texts=texts)


def paired(slots: Sequence[Slot]) -> list[Slot]:
    """Gives each buffer the length that its name, or else its place, says is its own."""
    found = list(slots)
    buffers = [n for n, slot in enumerate(found) if slot.role in (Role.BUFFER, Role.TEXTS) and not slot.fixed]
    lengths = [n for n, slot in enumerate(found) if _may_be_length(slot)]
    buffers = [n for n in buffers if n not in lengths and not _is_context(found[n])]

    def pair(buffer: int, length: int, *, is_guess: bool = False) -> None:
        _pair(found, buffer, length, is_guess)
        buffers.remove(buffer)
        lengths.remove(length)

    for buffer in list(buffers):
        has_end = buffer in buffers and buffer + 1 in buffers and names.END.ends(found[buffer + 1].name)
        if has_end and found[buffer].type.canonical == found[buffer + 1].type.canonical:
            lengths.append(buffer + 1)
            buffers.remove(buffer + 1)
            pair(buffer, buffer + 1)
    for length in list(lengths):
        stem = names.LENGTH.stem(found[length].name)
        if named := [n for n in buffers if stem and stem == "".join(names.words(found[n].name))]:
            pair(named[0], length)
    for length in list(lengths):
        if length not in lengths:
            continue
        if _is_cell(found[length]):
            if length - 1 in buffers and Flag.READ_ONLY not in found[length - 1].flags:
                pair(length - 1, length)
            continue
        run = _run_before(length, buffers)
        if len(run) > 2 and found[run[-1]].size == 1 and length + 1 not in lengths:  # strings, and then data
            run = run[-1:]
        following = [n for n in range(length, length + len(run)) if n in lengths and not _is_cell(found[n])]
        if len(run) > 1 and len(following) == len(run):  # (from, to, from_size, to_size)
            for buffer, own in zip(run, following, strict=True):
                pair(buffer, own)
        elif (
            len(run) == 1
            and length + 1 in lengths
            and Flag.OPAQUE in found[run[0]].flags
            and _has_element_size(found, length)
        ):
            size = length if names.ELEMENT_SIZE.ends(found[length].name) else length + 1
            found[size] = replace(found[size], flags=found[size].flags | Flag.CLOSED, values=(1,))
            lengths.remove(size)
            pair(run[0], 2 * length + 1 - size, is_guess=True)
        elif run:
            _share(found, run, length)
            buffers[:] = [n for n in buffers if n not in run]
            lengths.remove(length)
    for length in list(lengths):  # (count, items), or a length further on
        near = [
            n
            for n in buffers
            if (n == length + 1 and not names.STATUS.ends(found[n].name))
            or (n < length and Flag.UNSIZED in found[n].flags)
        ]
        if (
            near
            and not _is_cell(found[length])
            and (Flag.UNSIZED in found[near[-1]].flags or found[near[-1]].role == Role.TEXTS)
        ):
            pair(near[-1], length, is_guess=True)
    return found


def _is_cell(slot: Slot) -> bool:
    return slot.role == Role.BUFFER


def _is_context(slot: Slot) -> bool:
    return Flag.OPAQUE in slot.flags and names.CONTEXT.in_(slot.name)


def _may_be_length(slot: Slot) -> bool:
    number = slot.type.pointee if _is_cell(slot) else slot.type if slot.role == Role.INTEGER else None
    if number is None or number.kind != "integer" or Flag.CLOSED in slot.flags or Flag.CHARACTER in slot.flags:
        return False
    if _is_cell(slot) and (number.size < 2 or number.is_const or slot.fixed):
        return False
    if names.LENGTH.in_(slot.name):
        return names.LENGTH.ends(slot.name) or not names.NOT_A_LENGTH.ends(slot.name)
    is_other = names.INDEX.in_(slot.name) or names.NOT_A_LENGTH.in_(slot.name)
    return not _is_cell(slot) and is_size_type(number) and not is_other


def _has_element_size(slots: Sequence[Slot], first: int) -> bool:
    return sum(names.ELEMENT_SIZE.ends(slots[n].name) for n in (first, first + 1)) == 1


def _run_before(place: int, buffers: Sequence[int]) -> list[int]:
    run: list[int] = []
    while place - len(run) - 1 in buffers:
        run.insert(0, place - len(run) - 1)
    return run


def _pair(slots: list[Slot], buffer: int, length: int, is_guess: bool) -> None:
    own, other = slots[buffer], slots[length]
    is_end = names.END.ends(other.name) and other.type.canonical == own.type.canonical
    role = Role.END if is_end else Role.LENGTH_CELL if _is_cell(other) else Role.LENGTH
    flags = own.flags & ~(Flag.TERMINATED | Flag.UNSIZED)
    is_plain = other.name and not names.LENGTH.in_(other.name) and not is_end
    if (
        is_guess
        or is_plain
        or (Flag.TEXTUAL | Flag.READ_ONLY in flags and set(names.words(other.name)) & {"max", "count", "num"})
    ):
        flags |= Flag.GUESSED
    if own.size > 1 and not names.OUTPUT.in_(own.name):
        flags &= ~Flag.OUTPUT
    slots[buffer] = replace(own, flags=flags, partner=length)
    slots[length] = replace(other, role=role, partner=buffer, flags=other.flags & Flag.SIGNED | Flag.COUNTING)


def _share(slots: list[Slot], run: Sequence[int], length: int) -> None:
    """One length after several buffers may be that of each, of the output alone, or of the last."""
    is_capacity = not names.LENGTH.ends(slots[length].name) or names.words(slots[length].name)[-1] not in (
        "n",
        "len",
        "length",
        "count",
    )
    outputs = [n for n in run if Flag.READ_ONLY not in slots[n].flags and Flag.TEXTUAL in slots[n].flags]
    owner = outputs[0] if outputs and is_capacity else run[-1]
    _pair(slots, owner, length, len(run) > 1)
    for other in run:
        is_string = Flag.TERMINATED | Flag.TEXTUAL | Flag.READ_ONLY in slots[other].flags and owner != run[-1]
        if (
            other != owner
            and slots[other].role == Role.BUFFER
            and not is_string
            and slots[other].size == slots[owner].size
        ):
            flags = slots[other].flags | Flag.GUESSED
            slots[other] = replace(
                slots[other], partner=length, flags=flags & ~Flag.UNSIZED if Flag.READ_ONLY in flags else flags
            )
