"""clang's types as the IR's, and C's conversions between them."""

from collections.abc import Callable
from dataclasses import replace

from bot.c import ir
from bot.c.lowering import libclang
from bot.c.lowering.libclang import CType, Kind, Node

VOID = ir.Type("void", 0, "void")
CHAR = ir.Type("int", 1, "char", signed=True)
INT = ir.Type("int", 4, "int", signed=True)
DOUBLE = ir.Type("float", 8, "double", signed=True)

# Values of CXTypeKind.
_VOID, _BOOL, _UNSIGNED, _SIGNED, _FLOATS = 2, 3, range(4, 13), range(13, 21), (21, 22)
POINTER, _RECORD, _ENUM, _NO_PROTOTYPE, _PROTOTYPE, _ATOMIC = 101, 105, 106, 110, 111, 177
FIXED_ARRAY, _OPEN_ARRAY, VARIABLE_ARRAY = 112, 114, 115
ARRAYS = (FIXED_ARRAY, _OPEN_ARRAY, VARIABLE_ARRAY)

UNREADABLE = "code that clang could not read"


class Refusal(Exception):
    """A construct that we will not guess at. Its message finishes "factbot does not follow ..."."""


def reason_for(error: Exception) -> str:
    """A fault of ours is reported like a construct that we refuse, and costs as little."""
    return str(error) if isinstance(error, Refusal) else f"code that it failed to read ({type(error).__name__})"


class Types:
    """An array of variable length has, as its `record`, the name of the hidden local that holds its length."""

    def __init__(self, pointer_size: int, records: dict[str, ir.Record], locate: Callable[[int], ir.Location]) -> None:
        self.records = records
        self.size_t = ir.Type("int", pointer_size, "unsigned long" if pointer_size == 8 else "unsigned int")
        self._locate = locate
        self._known: dict[int, ir.Type] = {}
        self._variants: dict[tuple[int, bool, bool], tuple[ir.Type, ir.Type]] = {}
        self._keys: set[str] = set()
        self._unread: list[tuple[str, CType]] = []
        self._fields: dict[str, dict[int, ir.Field]] = {}
        self._own_records: dict[str, ir.Record] = {}
        self._depth = 0

    def of(self, ctype: CType) -> ir.Type:
        if (known := self._known.get(ctype.identity)) is not None:
            return known
        if not ctype.identity:
            raise Refusal(UNREADABLE)
        self._depth += 1
        try:
            known = self._known[ctype.identity] = self._convert(ctype)
            # Fields are read last, since they can lead back to the type that was asked for.
            while self._depth == 1 and self._unread:
                self._read_fields(*self._unread.pop())
        finally:
            self._depth -= 1
        return known

    def of_value(self, node: Node) -> ir.Type:
        return self.plain(self.decayed(self.of(node.type)))

    def _convert(self, ctype: CType) -> ir.Type:
        full = libclang.canonical(ctype)
        if full.identity != ctype.identity:
            return self.of(full)
        bare = libclang.unqualified(full)
        if bare.identity != full.identity:
            return self.qualified(self.of(bare), bool(libclang.is_const(full)), bool(libclang.is_volatile(full)))
        kind, spelling = bare.kind, libclang.type_spelling(bare)
        if kind == _VOID:
            return VOID
        if kind in (_PROTOTYPE, _NO_PROTOTYPE):
            return ir.Type("function", 0, spelling, target=self.plain(self.of(libclang.result_type(bare))))
        if kind == _ATOMIC:
            return atomic(self.of(libclang.atomic_value(bare)))
        size = max(libclang.size_of(bare), 0)
        if kind in ARRAYS:
            length = f"#length{len(self._known)}.{self._depth}" if kind == VARIABLE_ARRAY else ""
            element = self.of(libclang.element(bare))
            return ir.Type("array", size, spelling, target=element, record=length)
        if kind == POINTER:
            return ir.Type("pointer", size, spelling, target=self.of(libclang.pointee(bare)))
        if kind == _RECORD:
            return self._record(bare, spelling, size)
        if kind == _ENUM and size:
            underlying = self.of(libclang.enum_type(libclang.declaration_of(bare).cursor))
            return underlying if "(" in spelling else replace(underlying, spelling=spelling)
        if kind == _BOOL:
            return ir.Type("bool", size, "_Bool")
        if kind in _UNSIGNED or kind in _SIGNED:
            return ir.Type("int", size, spelling, signed=kind in _SIGNED)
        if kind in _FLOATS:
            return ir.Type("float", size, spelling, signed=True)
        return ir.Type("opaque", size, spelling)

    def _record(self, ctype: CType, spelling: str, size: int) -> ir.Type:
        declaration = libclang.declaration_of(ctype)
        if libclang.is_invalid(declaration.cursor):
            return ir.Type("opaque", 0, spelling)
        at = self._locate(declaration.position)
        key = f"{spelling.partition(' (')[0]}@{at.path}:{at.line}:{size}"
        while key in self._keys:
            key += "'"
        self._keys.add(key)
        self._unread.append((key, ctype))
        return ir.Type("record", size, spelling, record=key, alignment=max(libclang.alignment_of(ctype), 0))

    def _read_fields(self, key: str, ctype: CType) -> None:
        fields = self._fields[key] = {}
        for node in libclang.fields_of(ctype):
            name = "" if " " in node.name else node.name
            offset, bit = divmod(libclang.field_offset(node.cursor), 8)
            width = libclang.bit_width(node.cursor)
            if name or width < 0:
                fields[node.identity] = ir.Field(name, self.of(node.type), offset, None if width < 0 else (bit, width))
        is_union = libclang.declaration_of(ctype).kind == Kind.UNION
        self.records[key] = self._own_records[key] = ir.Record(tuple(fields.values()), is_union)

    def record(self, record: ir.Type) -> ir.Record:
        """As this unit declares it. `records` is shared by all units, and holds the last one's."""
        return self._own_records[record.record]

    def path_to(self, record: ir.Type, declaration: Node) -> list[ir.Field]:
        """The anonymous members that lead to a field, then the field. Empty when the record does not have it."""
        fields = self._fields.get(record.record, {})
        if declaration.identity in fields:
            return [fields[declaration.identity]]
        for field in fields.values():
            if not field.name and (rest := self.path_to(field.type, declaration)):
                return [field, *rest]
        return []

    def qualified(self, base: ir.Type, const: bool, volatile: bool) -> ir.Type:
        """Adds qualifiers. An array's are on both itself and its elements."""
        return self._variant(base, const or base.const, volatile or base.volatile)

    def plain(self, base: ir.Type) -> ir.Type:
        return self._variant(base, False, False)

    def _variant(self, base: ir.Type, const: bool, volatile: bool) -> ir.Type:
        if base.const == const and base.volatile == volatile:
            return base
        key = (id(base), const, volatile)
        if key not in self._variants:
            target = self._variant(target_of(base), const, volatile) if base.kind == "array" else base.target
            self._variants[key] = (
                base,
                replace(base, const=const, volatile=volatile, target=target, atomic=base.atomic and volatile),
            )
        return self._variants[key][1]

    def pointer_to(self, target: ir.Type) -> ir.Type:
        spelling = target.spelling
        if target.kind in ("array", "function") or spelling.endswith((")", "]")):
            spelling = f"__typeof__({spelling})"
        if target.const:
            spelling = f"{spelling}const " if spelling.endswith("*") else f"const {spelling}"
        spelling += "*" if spelling.endswith(("*", " ")) else " *"
        return ir.Type("pointer", self.size_t.size, spelling, target=target)

    def decayed(self, declared: ir.Type) -> ir.Type:
        if declared.kind == "array":
            return self.pointer_to(target_of(declared))
        return self.pointer_to(declared) if declared.kind == "function" else declared


def atomic(base: ir.Type) -> ir.Type:
    return replace(base, volatile=True, atomic=True)


def has_prototype(function: Node) -> bool:
    return bool(libclang.canonical(function.type).kind == _PROTOTYPE)


def target_of(derived: ir.Type) -> ir.Type:
    if derived.target is None:
        raise Refusal(f"values of type {derived.spelling}")
    return derived.target


def is_integer(candidate: ir.Type) -> bool:
    return candidate.kind in ("int", "bool")


def is_variable(candidate: ir.Type) -> bool:
    """Whether it is, or points to, an array of variable length."""
    if candidate.kind not in ("array", "pointer"):
        return False
    return bool(candidate.record) or is_variable(target_of(candidate))


def promoted(operand: ir.Type, bits: tuple[int, int] | None = None) -> ir.Type:
    if is_integer(operand) and (operand.size < 4 or (bits is not None and bits[1] < 32)):
        return INT
    if bits is not None and bits[1] == 32:
        return integer(4, operand.signed)
    return operand


def common(left: ir.Type, right: ir.Type) -> ir.Type:
    """The usual arithmetic conversions, of promoted types."""
    return max(left, right, key=lambda side: (side.kind == "float", side.size, not side.signed))


def integer(size: int, signed: bool) -> ir.Type:
    name = {1: "char", 2: "short", 4: "int", 8: "long long", 16: "__int128"}[size]
    return ir.Type("int", size, name if signed else f"unsigned {name}", signed=signed)


def wrap(value: int, into: ir.Type) -> int:
    if into.kind == "bool":
        return int(value != 0)
    bits = into.size * 8
    value &= (1 << bits) - 1
    return value - (1 << bits) if into.signed and value >> (bits - 1) else value


def convert(value: ir.Expr, to: ir.Type, at: ir.Location) -> ir.Expr:
    """`to` is unqualified."""
    given = value.type
    if given is to:
        return value
    if isinstance(value, ir.Unsupported):
        return replace(value, type=to)
    if to.kind == "void":
        return value if given.kind == "void" else ir.Cast(VOID, value, at)
    if "opaque" in (given.kind, to.kind):
        raise Refusal(f"values of type {(to if to.kind == 'opaque' else given).spelling}")
    if to.kind in ("record", "array", "function") or given.kind in ("record", "void"):
        if given.kind == to.kind == "record" and given.size == to.size:
            return value
        raise Refusal(f"a conversion from {given.spelling} to {to.spelling}")
    if isinstance(value, ir.Constant) and isinstance(value.value, int):
        if to.kind != "float":
            return ir.Constant(to, wrap(value.value, to))
        if abs(value.value) <= 1 << 24:
            return ir.Constant(to, float(value.value))
    same_bits = (given.kind, given.size, given.signed) == (to.kind, to.size, to.signed)
    if same_bits and (to.kind != "pointer" or given.spelling == to.spelling):
        return value
    return ir.Cast(to, value, at)
