"""The part of libclang's C interface that we use.

The package's own binding lacks operators and constant evaluation, and importing it takes longer than most parses.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Sequence
from ctypes import POINTER, Structure, byref, c_char_p, c_double, c_int, c_longlong, c_uint, c_ulonglong, c_void_p
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, Generic, TypeVar

_T = TypeVar("_T")


class Kind:
    """Values of CXCursorKind."""

    STRUCT, UNION, ENUM_CONSTANT, FUNCTION, VARIABLE, PARAMETER, TYPEDEF = 2, 3, 7, 8, 9, 10, 20
    TYPE_NAME, FIELD_NAME = 43, 47
    UNEXPOSED, NAME, MEMBER, CALL, INTEGER, FLOAT, STRING, CHARACTER = 100, 101, 102, 103, 106, 107, 109, 110
    PARENTHESES, UNARY, SUBSCRIPT, BINARY, COMPOUND_ASSIGNMENT, CONDITIONAL, CAST = range(111, 118)
    COMPOUND_LITERAL, LIST, LABEL_ADDRESS, STATEMENT_EXPRESSION, GENERIC = range(118, 123)
    BOOLEAN, NULLPTR, SIZEOF = 130, 131, 136
    ATTRIBUTED, LABEL, BLOCK, CASE, DEFAULT, IF, SWITCH, WHILE, DO, FOR, GOTO = range(200, 211)
    COMPUTED_GOTO, CONTINUE, BREAK, RETURN, ASM = range(211, 216)
    EMPTY, DECLARATION = 230, 231
    EXPRESSIONS = range(100, 200)
    ATTRIBUTES = range(400, 500)


class CType(Structure):
    _fields_ = (("kind", c_int), ("identity", c_void_p), ("unit", c_void_p))


class _Cursor(Structure):
    _fields_ = (("kind", c_int), ("extra", c_int), ("identity", c_void_p), ("statement", c_void_p), ("unit", c_void_p))


class _String(Structure):
    _fields_ = (("data", c_void_p), ("flags", c_uint))


class _Location(Structure):
    _fields_ = (("data", c_void_p * 2), ("position", c_uint))


class _Range(Structure):
    _fields_ = (("data", c_void_p * 2), ("start", c_uint), ("end", c_uint))


class _Unsaved(Structure):
    _fields_ = (("name", c_char_p), ("contents", c_char_p), ("length", ctypes.c_ulong))


def _open() -> ctypes.CDLL:
    package = PathFinder.find_spec("clang")
    folders = package.submodule_search_locations or () if package else ()
    found = [path for folder in folders for path in Path(folder, "native").glob("libclang.*")]
    if not found:
        raise OSError("libclang is missing: pip install libclang")
    return ctypes.CDLL(str(found[0]))


_library = _open()


def _bind(name: str, result: Any, *parameters: Any) -> Callable[..., Any]:
    function = _library[f"clang_{name}"]
    function.restype, function.argtypes = result, parameters
    return function


def _bind_text(name: str, parameter: Any) -> Callable[[Any], str]:
    function = _bind(name, _String, parameter)

    def text(argument: Any) -> str:
        string = function(argument)
        data: bytes = _c_string(string) or b""
        _dispose_string(string)
        return data.decode("utf-8", "replace")

    return text


_ChildVisitor = ctypes.CFUNCTYPE(c_int, _Cursor, _Cursor, ctypes.py_object)
_FieldVisitor = ctypes.CFUNCTYPE(c_int, _Cursor, ctypes.py_object)
_c_string = _bind("getCString", c_char_p, _String)
_dispose_string = _bind("disposeString", None, _String)
_visit_children = _bind("visitChildren", c_uint, _Cursor, _ChildVisitor, ctypes.py_object)
_visit_fields = _bind("Type_visitFields", c_uint, CType, _FieldVisitor, ctypes.py_object)
_extent = _bind("getCursorExtent", _Range, _Cursor)
_location = _bind("getCursorLocation", _Location, _Cursor)
_range_start = _bind("getRangeStart", _Location, _Range)
_range_end = _bind("getRangeEnd", _Location, _Range)
_file_location = _bind("getFileLocation", None, _Location, c_void_p, c_void_p, c_void_p, POINTER(c_uint))
_spelling = _bind_text("getCursorSpelling", _Cursor)
_cursor_type = _bind("getCursorType", CType, _Cursor)
_referenced = _bind("getCursorReferenced", _Cursor, _Cursor)
_initializer = _bind("Cursor_getVarDeclInitializer", _Cursor, _Cursor)
_argument_count = _bind("Cursor_getNumArguments", c_int, _Cursor)
_argument = _bind("Cursor_getArgument", _Cursor, _Cursor, c_uint)
_type_declaration = _bind("getTypeDeclaration", _Cursor, CType)
_evaluate = _bind("Cursor_Evaluate", c_void_p, _Cursor)
_result_kind = _bind("EvalResult_getKind", c_int, c_void_p)
_result_is_unsigned = _bind("EvalResult_isUnsignedInt", c_uint, c_void_p)
_result_unsigned = _bind("EvalResult_getAsUnsigned", c_ulonglong, c_void_p)
_result_signed = _bind("EvalResult_getAsLongLong", c_longlong, c_void_p)
_result_double = _bind("EvalResult_getAsDouble", c_double, c_void_p)
_dispose_result = _bind("EvalResult_dispose", None, c_void_p)

# These take a Node's `cursor`.
binary_operator = _bind("getCursorBinaryOperatorKind", c_int, _Cursor)
unary_operator = _bind("getCursorUnaryOperatorKind", c_int, _Cursor)
is_definition = _bind("isCursorDefinition", c_uint, _Cursor)
is_invalid = _bind("isInvalidDeclaration", c_uint, _Cursor)
has_global_storage = _bind("Cursor_hasVarDeclGlobalStorage", c_int, _Cursor)
has_external_storage = _bind("Cursor_hasVarDeclExternalStorage", c_int, _Cursor)
linkage = _bind("getCursorLinkage", c_int, _Cursor)
field_offset = _bind("Cursor_getOffsetOfField", c_longlong, _Cursor)
bit_width = _bind("getFieldDeclBitWidth", c_int, _Cursor)
enum_value = _bind("getEnumConstantDeclValue", c_longlong, _Cursor)
enum_unsigned_value = _bind("getEnumConstantDeclUnsignedValue", c_ulonglong, _Cursor)
enum_type = _bind("getEnumDeclIntegerType", CType, _Cursor)
typedef_type = _bind("getTypedefDeclUnderlyingType", CType, _Cursor)
NO_LINKAGE, INTERNAL_LINKAGE = 1, 2

# These take a CType.
canonical = _bind("getCanonicalType", CType, CType)
unqualified = _bind("getUnqualifiedType", CType, CType)
type_spelling = _bind_text("getTypeSpelling", CType)
size_of = _bind("Type_getSizeOf", c_longlong, CType)
alignment_of = _bind("Type_getAlignOf", c_longlong, CType)
pointee = _bind("getPointeeType", CType, CType)
element = _bind("getArrayElementType", CType, CType)
result_type = _bind("getResultType", CType, CType)
atomic_value = _bind("Type_getValueType", CType, CType)
is_const = _bind("isConstQualifiedType", c_uint, CType)
is_volatile = _bind("isVolatileQualifiedType", c_uint, CType)
is_variadic = _bind("isFunctionTypeVariadic", c_uint, CType)


def _collect(cursor: _Cursor, *rest: Any) -> int:
    rest[-1].append(cursor)
    return 1  # go on to its sibling


_collect_child, _collect_field = _ChildVisitor(_collect), _FieldVisitor(_collect)


# A unit is one file, so outside a macro a location is its offset plus a constant. That saves four calls a node.
_IN_A_MACRO = 1 << 31
_origins: dict[int, int] = {}


def _offset(location: _Location) -> int:
    offset = c_uint()
    _file_location(location, None, None, None, byref(offset))
    return offset.value


class _Once(Generic[_T]):
    """`cached_property` takes a lock, which costs more than most of these do."""

    def __init__(self, compute: Callable[[Node], _T]) -> None:
        self._compute = compute

    def __get__(self, node: Node, _owner: object) -> _T:
        value = node.__dict__[self._compute.__name__] = self._compute(node)
        return value


class Node:
    """A declaration, statement or expression."""

    def __init__(self, cursor: _Cursor) -> None:
        self.cursor = cursor
        self.kind: int = cursor.kind

    @property
    def identity(self) -> int:
        """Of a declaration."""
        return int(self.cursor.identity)

    @_Once
    def children(self) -> list[Node]:
        found: list[_Cursor] = []
        _visit_children(self.cursor, _collect_child, found)
        return [Node(cursor) for cursor in found]

    @property
    def operands(self) -> list[Node]:
        return [child for child in self.children if child.kind in Kind.EXPRESSIONS]

    @_Once
    def span(self) -> tuple[int, int]:
        """Offsets into the text."""
        extent, unit = _extent(self.cursor), self.cursor.unit
        start, end = extent.start, extent.end
        if not (0 < start < _IN_A_MACRO and 0 < end < _IN_A_MACRO):
            return _offset(_range_start(extent)), _offset(_range_end(extent))
        if unit not in _origins:
            _origins[unit] = start - _offset(_range_start(extent))
        return start - _origins[unit], end - _origins[unit]

    @property
    def position(self) -> int:
        """The offset of a declaration's name."""
        return _offset(_location(self.cursor))

    @_Once
    def name(self) -> str:
        return _spelling(self.cursor)

    @property
    def type(self) -> CType:
        """Beware: a parameter declared as an array or a function, and what is computed from it, keep that type."""
        found: CType = _cursor_type(self.cursor)
        return found

    @property
    def referenced(self) -> Node:
        return Node(_referenced(self.cursor))

    @property
    def initializer(self) -> Node | None:
        node = Node(_initializer(self.cursor))
        return node if node.kind in Kind.EXPRESSIONS else None

    @property
    def parameters(self) -> list[Node]:
        return [Node(_argument(self.cursor, index)) for index in range(_argument_count(self.cursor))]

    def evaluate(self) -> int | float | None:
        """Ignores side effects and undefined behaviour, so it is only for what C defines as a constant."""
        result = _evaluate(self.cursor)
        if not result:
            return None
        value: int | float | None = None
        kind = _result_kind(result)
        if kind == 1:
            value = _result_unsigned(result) if _result_is_unsigned(result) else _result_signed(result)
        elif kind == 2:
            value = _result_double(result)
        _dispose_result(result)
        return value


def declaration_of(ctype: CType) -> Node:
    return Node(_type_declaration(ctype))


def fields_of(ctype: CType) -> list[Node]:
    found: list[_Cursor] = []
    _visit_fields(ctype, _collect_field, found)
    return [Node(cursor) for cursor in found]


def parse(text: str, flags: Sequence[str]) -> tuple[Node, list[tuple[int, str]]]:
    """The tree, and the offset and message of each error."""
    index = _bind("createIndex", c_void_p, c_int, c_int)(0, 0)
    data = text.encode("ascii")
    arguments = (c_char_p * len(flags))(*(flag.encode() for flag in flags))
    keep_going = 0x200
    unit = _bind("parseTranslationUnit", c_void_p, c_void_p, c_char_p, c_void_p, c_int, c_void_p, c_uint, c_uint)(
        index, b"unit.c", arguments, len(flags), byref(_Unsaved(b"unit.c", data, len(data))), 1, keep_going
    )
    if not unit:
        raise OSError("libclang could not parse it")
    get = _bind("getDiagnostic", c_void_p, c_void_p, c_uint)
    severity = _bind("getDiagnosticSeverity", c_int, c_void_p)
    place = _bind("getDiagnosticLocation", _Location, c_void_p)
    message = _bind_text("getDiagnosticSpelling", c_void_p)
    diagnostics = [get(unit, number) for number in range(_bind("getNumDiagnostics", c_uint, c_void_p)(unit))]
    errors = [(_offset(place(found)), message(found)) for found in diagnostics if severity(found) >= 3]
    return Node(_bind("getTranslationUnitCursor", _Cursor, c_void_p)(unit)), errors
