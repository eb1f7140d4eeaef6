"""Callbacks that do what their types and names ask for: allocate, compare, read, write or just be told."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from textwrap import indent

from bot.scenarios.api import names
from bot.scenarios.api.buffers import is_size_type
from bot.scenarios.api.declarations import CType, Variable
from bot.scenarios.api.names import Vocabulary
from bot.scenarios.api.operations import Flag, Role, Slot, Stub

_FREES = Vocabulary("release drop dealloc deallocate", "free")
_LESS = Vocabulary("less lt before precedes")
_EQUAL = Vocabulary("eq equal equals same match matches")
_POSITION = Vocabulary("block sector page lba addr address off offset pos position")
# A device keeps what is written to it. Its blocks are as large as any that a test is likely to ask for.
_DEVICE = "static unsigned char @@[128 * 4096];"
_WRITES = Vocabulary("write writer put emit sink dump output send prog flush")


def declaration(ctype: CType, name: str) -> str:
    spelling = ctype.spelling
    if "(" in spelling or "[" in spelling:
        return f"__typeof__({spelling}) {name}"
    return f"{spelling}{'' if spelling.endswith('*') else ' '}{name}"


def callback_slot(parameter: Variable, siblings: Sequence[Variable]) -> Slot:
    """`siblings` are the other parameters, or members, beside it."""
    signature = parameter.type.pointee
    assert signature is not None and signature.target is not None
    result, hint = signature.target, "_".join((parameter.name, *parameter.type.aliases, *signature.aliases))
    given = [each.name for each in signature.parameters]
    are_named = all(given) and len(set(given)) == len(given)
    inner = [
        each if are_named else replace(each, name=chr(ord("a") + n)) for n, each in enumerate(signature.parameters)
    ]
    slot = Slot(Role.CALLBACK, parameter.name, parameter.type, Flag.OUTPUT)
    if result.kind in ("record", "other"):
        return replace(slot, role=Role.NOTHING)
    if any(_transfer(each.type.pointee) for each in siblings):
        return _of_device(slot, result, inner)
    allocates = any(_is_allocator(each.type.pointee) for each in siblings)
    body = _allocation(result, inner) or (_release(result, inner, hint, allocates)) or _comparison(result, inner, hint)
    stub = Stub(parameter.name or "callback", "")
    if body is None and (body := _reader(result, inner, hint)):
        slot, stub = replace(slot, flags=Flag.TEXTUAL), replace(stub, has_input=True)
    body = body or _listener(result, inner, hint)
    if "@_result" in body:
        stub, slot = replace(stub, has_result=True), replace(slot, values=(1, 0) if stub.has_input else (0, 1, -1))
    state = ["static int @_result;"] * stub.has_result + [
        "static const char *@_input; static size_t @_left;"
    ] * stub.has_input
    return replace(slot, stub=replace(stub, text="\n".join([*state, _definition(result, inner, body)])))


def _definition(result: CType, inner: Sequence[Variable], body: str) -> str:
    listed = ", ".join(declaration(each.type, each.name) for each in inner) or "void"
    block = "{\n" + indent(body, "    ") + "\n}" if "\n" in body else f"{{ {body} }}" if body else "{}"
    return f"static {declaration(result, '@')}({listed}) {block}"


def _transfer(signature: CType | None) -> tuple[Variable, str, str] | None:
    """Of a callback that reads or writes at a position: its buffer, and C for the size and the place."""
    inner = signature.parameters if signature and signature.kind == "function" else ()
    places = [each.name for each in inner if each.type.kind == "integer" and _POSITION.ends(each.name)]
    if not (found := _buffer_and_size(inner)) or len(places) not in (1, 2):
        return None
    return *found, f"(size_t){places[0]}" + "".join(f" * 4096 + {offset}" for offset in places[1:])


def _of_device(slot: Slot, result: CType, inner: Sequence[Variable]) -> Slot:
    """What goes to a device is the library's own layout, and so is not printed."""
    is_status = result.kind != "void" and result.size <= 4
    done = "return 1;" if result.kind == "bool" else "" if result.kind == "void" else "return 0;"
    transfer = _transfer(slot.type.pointee)
    if transfer is None:
        return replace(slot, stub=Stub(f"device_{slot.name}", _definition(result, inner, done)))
    buffer, size, place = transfer
    is_write = bool(buffer.type.pointee and buffer.type.pointee.is_const)
    lines = [
        f"size_t start = {place};",
        f"if (start > sizeof @@ || {size} > sizeof @@ - start) return{' -1' * (result.kind != 'void')};",
        f"memcpy(@@ + start, {buffer.name}, {size});" if is_write else f"memcpy({buffer.name}, @@ + start, {size});",
        done if is_status or not done else f"return {size};",
    ]
    return replace(slot, stub=Stub(f"device_{slot.name}", _definition(result, inner, "\n".join(lines)), shared=_DEVICE))


def _is_size(variable: Variable) -> bool:
    return variable.type.kind == "integer" and variable.type.size >= 4 and not names.NOT_A_LENGTH.in_(variable.name)


def _is_untyped(ctype: CType) -> bool:
    return ctype.kind == "pointer" and ctype.target is not None and ctype.target.kind == "void"


def _is_allocator(signature: CType | None) -> bool:
    return bool(
        signature
        and signature.kind == "function"
        and signature.target
        and _allocation(signature.target, signature.parameters)
    )


def _allocation(result: CType, inner: Sequence[Variable]) -> str | None:
    sizes = [each.name for each in inner if _is_size(each)]
    pointers = [each.name for each in inner if _is_untyped(each.type) and not names.CONTEXT.in_(each.name)]
    if not _is_untyped(result) or not sizes:
        return None
    if pointers:
        return f"return realloc({pointers[-1]}, {sizes[-1]});"
    return f"return malloc({sizes[0]});" if len(sizes) == 1 else f"return calloc({sizes[0]}, {sizes[1]});"


def _release(result: CType, inner: Sequence[Variable], hint: str, allocates: bool) -> str | None:
    """Beside no allocator it would free the caller's items, and ours are not on the heap."""
    pointers = [each for each in inner if _is_untyped(each.type)]
    freed = [each.name for each in pointers if not names.CONTEXT.in_(each.name)] or [each.name for each in pointers]
    return (
        f"free({freed[-1]});"
        if result.kind == "void" and freed and allocates and (_FREES.in_(hint) or len(inner) == 1)
        else None
    )


def _comparison(result: CType, inner: Sequence[Variable], hint: str) -> str | None:
    """Items are strings, or arrays that the library walks. Their first bytes are there either way."""
    items = [each for each in inner if (to := each.type.pointee) and to.is_byte and not names.CONTEXT.in_(each.name)]
    if result.kind not in ("integer", "bool") or any(map(_is_size, inner)):
        return None
    first = [f"*(const char *){each.name}" for each in items]
    if len(items) >= 2 and items[0].type.canonical == items[1].type.canonical:
        operator = "==" if _EQUAL.in_(hint) else "<" if _LESS.in_(hint) or result.kind == "bool" else "-"
        return f"return {first[0]} {operator} {first[1]};"
    return f"return {first[0]};" if len(items) == 1 and "hash" in hint.lower() else None


def _buffer_and_size(inner: Sequence[Variable]) -> tuple[Variable, str] | None:
    for place, (buffer, size) in enumerate(pairwise(inner)):
        if (to := buffer.type.pointee) and to.is_byte and _is_size(size) and not names.CONTEXT.in_(buffer.name):
            if not (names.LENGTH.in_(size.name) or is_size_type(size.type) or to.kind != "void"):
                continue
            has_count = to.kind == "void" and place + 2 < len(inner) and _is_size(inner[place + 2])
            return buffer, f"{size.name} * {inner[place + 2].name}" if has_count else size.name
    return None


def _reader(result: CType, inner: Sequence[Variable], hint: str) -> str | None:
    found = _buffer_and_size(inner)
    if found is None:
        is_getc = result.canonical == "int" and len(inner) <= 1 and Vocabulary("get getc getch read next").in_(hint)
        return "return @_left ? (@_left--, (unsigned char)*@_input++) : -1;" if is_getc else None
    buffer, size = found
    if (buffer.type.pointee and buffer.type.pointee.is_const) or _WRITES.in_(hint):
        return None
    to, n = buffer.name if buffer.type.canonical == "char *" else f"((char *){buffer.name})", "given"
    if result.kind == "pointer":
        lines = [
            f"size_t {n} = 0;",
            f"while (@_left && {n} + 1 < (size_t){size} && !({n} && {to}[{n} - 1] == '\\n'))",
            f"    {to}[{n}++] = *@_input++, @_left--;",
            f"if (!{n}) return NULL;",
            f"{to}[{n}] = 0;",
        ]
        return "\n".join([*lines, f"return {buffer.name};"])
    lines = [
        f"size_t {n} = @_left < (size_t){size} ? @_left : {size};",
        f"memcpy({buffer.name}, @_input, {n});",
        f"@_input += {n}, @_left -= {n};",
    ]
    cells = [each.name for each in inner if (cell := each.type.pointee) and cell.kind == "integer" and cell.size >= 4]
    returned = "@_result" if cells else f"{n} == {size}" if result.kind == "bool" else n
    lines += [f"*{cell} = {n};" for cell in cells[:1]] + [f"return {returned};"] * (result.kind != "void")
    return "\n".join(lines)


def _listener(result: CType, inner: Sequence[Variable], hint: str) -> str:
    """It prints what it is told, which makes that a result of the call."""
    if found := _buffer_and_size(inner):
        said = f"for (size_t i_ = 0; i_ < (size_t){found[1]}; i_++) putchar(((const char *){found[0].name})[i_]);"
        if result.kind == "integer" and result.size == 8:
            return f"{said}\nreturn @_result < 0 ? 0 : {found[1]};"
    else:
        shown = [(format_, each.name) for each in inner if (format_ := _format_of(each.type))]
        values = "".join(f", {'(long)' * (format_ == '%ld')}{name}" for format_, name in shown)
        said = f'printf("{" ".join(format_ for format_, _ in shown)}\\n"{values});' if shown else ""
    ending = "" if result.kind == "void" else "return NULL;" if result.kind == "pointer" else "return @_result;"
    return f"{said}\n{ending}".strip()


def _format_of(ctype: CType) -> str:
    if ctype.is_number:
        return "%g" if ctype.kind == "real" else "%ld"
    return "%s" if ctype.canonical == "const char *" else ""
