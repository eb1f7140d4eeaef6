"""The C that goes after a version's headers, through which the fuzzer calls it: one thunk for each operation."""

import re
from collections.abc import Iterator

from bot.c.syntax.line_markers import marker
from bot.c.syntax.tokens import LITERAL
from bot.scenarios.api.declarations import Declarations
from bot.scenarios.api.operations import MAX_FIELDS, Api, Operation, Role, Slot, Stub

PATH = "<scenario>"

_PRELUDE = """typedef unsigned long __fb_word;
typedef union { __fb_word bits; double real; } __fb_real;
"""
_EXPORT = '__attribute__((visibility("default"), used))'
_UNCHECKED = "__attribute__((no_sanitize_address, no_sanitize_undefined))"
# The text is past the preprocessor, and the headers may not have included these.
_STANDARD = {"size_t": "__typeof__(sizeof 0)", "NULL": "((void *)0)"} | {
    name: f"__builtin_{name}" for name in ("malloc", "calloc", "realloc", "free", "memcpy", "printf", "putchar")
}
_STANDARD_NAME = re.compile(rf"{LITERAL}|(?<![.>\w])({'|'.join(_STANDARD)})\b")


def glue(api: Api, declarations: Declarations, in_base: bool) -> str:
    present = {n: each for n, each in enumerate(api.operations) if not (in_base and each.is_new)}
    functions = (
        declarations.functions[name] for name in dict.fromkeys(each.function for each in present.values()) if name
    )
    stubs = {slot.stub: None for each in present.values() for slot in each.parameters if slot.stub}
    names = {stub: f"__fb_callback{number}" for number, stub in enumerate(stubs)}
    thunks = ", ".join(f"__fb_thunk{n}" if n in present else "0" for n in range(len(api.operations)))
    lines = [
        *(function.definition for function in functions if function.definition),
        *{_completed(text): None for stub, name in names.items() for text in stub.named(name, "__fb_shared")},
        *(_thunk(n, each, names) for n, each in present.items()),
        f"{_EXPORT} void (*const __fb_thunks[])(__fb_word *) = {{{thunks}}};",
        f"{_EXPORT} const __fb_word __fb_layouts[][{MAX_FIELDS + 1}] = {{{', '.join(_layouts(api, declarations))}}};",
    ]
    return f"\n{marker(PATH, 1)}{_PRELUDE}" + "\n".join(lines) + "\n"


def _completed(code: str) -> str:
    return _STANDARD_NAME.sub(lambda found: _STANDARD[found[1]] if found[1] else found[0], code)


def _layouts(api: Api, declarations: Declarations) -> Iterator[str]:
    for each in api.types:
        record = declarations.records.get(each.key)
        spelling = each.spelling if "(" in each.key else each.key
        if not each.spelling or record is None or not record.size:
            yield "{0}"
        else:
            offsets = (f"__builtin_offsetof({spelling}, {field.path})" for field in each.fields)
            yield f"{{{', '.join([f'sizeof({spelling})', *offsets])}}}"


def _thunk(number: int, operation: Operation, names: dict[Stub, str]) -> str:
    before, passed = [], []
    for place, slot in enumerate(operation.parameters):
        value = f"__fb_slots[{place}]"
        if slot.stub is None:
            passed.append(_argument(slot, value, is_statement=not operation.function))
            continue
        name, behaviour = names[slot.stub], f"((__fb_word *){value})"
        settings = [f"{name}_result = {behaviour}[0];"] * slot.stub.has_result
        settings += [f"{name}_input = (char *){behaviour}[1]; {name}_left = {behaviour}[2];"] * slot.stub.has_input
        before.append(f"if ({value} > 4096) {{ {' '.join(settings)} }}")
        passed.append(f"({value} > 4096 ? (void *){name} : (void *){value})")
    call, result = _completed(operation.filled(passed)), operation.result
    place_of_result = f"__fb_slots[{len(passed)}]"
    if result.role == Role.FRESH:
        statement = f"__auto_type __fb_made = {call}; *(__typeof__(__fb_made) *){place_of_result} = __fb_made;"
    elif result.role == Role.REAL:
        statement = f"{place_of_result} = (__fb_real){{.real = {call}}}.bits;"
    else:
        statement = f"{call};" if result.role == Role.NOTHING else f"{place_of_result} = (__fb_word){call};"
    return f"{_UNCHECKED} static void __fb_thunk{number}(__fb_word *__fb_slots) {{ {' '.join(before)} {statement} }}"


def _argument(slot: Slot, value: str, is_statement: bool) -> str:
    ctype = slot.type
    if slot.role == Role.REAL:
        return f"(__fb_real){{{value}}}.real"
    if ctype.is_number:
        return f"(long){value}" if ctype.kind == "enum" else f"({ctype.canonical}){value}"
    if ctype.kind == "record":
        return f"*({ctype.plain} *){value}"
    is_struct = is_statement and slot.role == Role.OBJECT
    return f"({ctype.spelling}){value}" if is_struct else f"(void *){value}"
