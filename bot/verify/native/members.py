"""Routes each copy into a member array through a check of the member's size. runtime/members.h has the checks.

Without optimisation gcc does not know the size of `p->name`, so the call is rewritten to pass it.
"""

import re

from bot.c import ir

# With the parameters that follow the destination.
COPIES = {
    "memcpy": "const void *from, __SIZE_TYPE__ size",
    "memmove": "const void *from, __SIZE_TYPE__ size",
    "memset": "int byte, __SIZE_TYPE__ size",
    "strncpy": "const char *from, __SIZE_TYPE__ size",
    "strcpy": "const char *from",
    "strcat": "const char *from",
}
_GAP = r"[ \t]*"
_INDEX = r"\[(?:(?!\+\+|--)[\w \t.>+*-])*\]"  # with no side effect, since the member is evaluated twice
_MEMBER = rf"\w+(?:{_INDEX}|(?:\.|->)\w+)*(?:\.|->)(?P<name>\w+)"
# `&s.first` is left alone: it is the usual way to copy or clear several members at once.
_LITERAL_OR_COPY = re.compile(
    r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|"""
    rf"(?<![\w.>])(?P<function>{'|'.join(COPIES)}){_GAP}\("
    rf"(?={_GAP}(?P<address>&)?(?P<member>{_MEMBER}){_GAP}(?(address)\[|[,+]))"
)


def check_member_copies(text: str, program: ir.Program) -> str:
    """`text` is preprocessed. Its lines keep their numbers."""
    bounded, used = _bounded_members(program), set[str]()

    def rewrite(found: re.Match[str]) -> str:
        function, member, name = found["function"], found["member"], found["name"]
        if name not in bounded or function in program.functions or re.search(rf"\b{name}\s*\[\s*\]", text):
            return found[0]
        used.add(function)
        is_pointer = f"__builtin_types_compatible_p(__typeof__({member}), __typeof__(1 ? {member} : {member}))"
        return f'__fb_member_{function}("{name}", {member}, {is_pointer} ? 0 : sizeof {member}, '

    text = _LITERAL_OR_COPY.sub(rewrite, text) if bounded else text
    declarations = (
        f"{'char' if name.startswith('str') else 'void'} *__fb_member_{name}"
        f"(const char *, const void *, __typeof__(sizeof 0), void *, {COPIES[name]});\n"
        for name in sorted(used)
    )
    return "".join(declarations).replace("__SIZE_TYPE__", "__typeof__(sizeof 0)") + text


def _bounded_members(program: ir.Program) -> set[str]:
    """An array that ends a struct may be meant to run on, and one in a union to fill it."""
    inner, open_ended = set[str](), set[str]()
    for record in program.records.values():
        for field in record.fields:
            if field.type.kind == "array":
                (open_ended if record.union or field is record.fields[-1] else inner).add(field.name)
    return inner - open_ended
