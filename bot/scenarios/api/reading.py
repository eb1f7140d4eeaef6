"""Runs in the sandbox: reads preprocessed text with libclang, and writes what it declares as JSON."""

import json
import sys
from typing import Any

from bot.c.lowering import libclang
from bot.c.lowering.libclang import CType, Kind, Node
from bot.c.lowering.unit import _FLAGS
from bot.c.syntax.line_markers import Lines

# Values of CXTypeKind.
_VOID, _BOOL, _POINTER, _RECORD, _ENUM, _CONSTANT_ARRAY = 2, 3, 101, 105, 106, 112
_UNSIGNED, _SIGNED, _FLOATS, _FUNCTIONS, _ARRAYS = range(4, 12), range(13, 20), (21, 22), (110, 111), (112, 114, 115)
_ENUM_DECLARATION = 5  # a CXCursorKind
_MAX_DEPTH = 6


class _Reader:
    def __init__(self, text: str) -> None:
        self.lines = Lines(text)
        self.records: dict[str, Any] = {}
        self.enums: dict[str, dict[str, int]] = {}

    def function(self, node: Node) -> dict[str, Any]:
        return {
            "name": node.name,
            "path": self.lines.locate(node.position).path,
            "is_static": libclang.linkage(node.cursor) == libclang.INTERNAL_LINKAGE,
            "is_variadic": libclang.canonical(node.type).kind == _FUNCTIONS[1]
            and bool(libclang.is_variadic(node.type)),
            "result": self.type(libclang.result_type(node.type), None, 0),
            "parameters": [self.variable(each, 0) for each in node.parameters],
        }

    def variable(self, node: Node, depth: int) -> dict[str, Any]:
        return {"name": node.name, "type": self.type(node.type, node, depth)}

    def type(self, written: CType, declarer: Node | None, depth: int) -> dict[str, Any]:
        """`declarer` is the declaration that names the parameters, should the type lead to a function."""
        full = libclang.canonical(written)
        bare, kind, aliases = libclang.unqualified(full), full.kind, []
        found: dict[str, Any] = {
            "spelling": libclang.type_spelling(written),
            "canonical": libclang.type_spelling(bare),
            "size": max(libclang.size_of(full), 0) if kind not in (_VOID, *_FUNCTIONS) else 0,
            "is_const": bool(libclang.is_const(full)),
        }
        while (declaration := libclang.declaration_of(written)).kind == Kind.TYPEDEF:
            aliases.append(declaration.name)
            written, declarer = libclang.typedef_type(declaration.cursor), declaration
        found["aliases"] = aliases
        written = written if written.kind == kind else full
        if depth > _MAX_DEPTH:
            return found | {"kind": "other"}
        if kind == _POINTER:
            return found | {"kind": "pointer", "target": self.type(libclang.pointee(written), declarer, depth + 1)}
        if kind in _ARRAYS:
            element = self.type(libclang.element(written), declarer, depth + 1)
            element["is_const"] |= found["is_const"]
            length = found["size"] // max(element["size"], 1) if kind == _CONSTANT_ARRAY else 0
            return found | {"kind": "array", "target": element, "length": length}
        if kind in _FUNCTIONS:
            named = [each for each in declarer.children if each.kind == Kind.PARAMETER] if declarer else []
            is_known = (
                kind == _FUNCTIONS[1]
                and not libclang.is_variadic(full)
                and (named or found["canonical"].endswith("(void)"))
            )
            result = self.type(libclang.result_type(written), None, depth + 1)
            parameters = [self.variable(each, depth + 1) for each in named]
            return found | {"kind": "function" if is_known else "other", "target": result, "parameters": parameters}
        if kind == _RECORD:
            self.record(bare, found["canonical"])
            return found | {"kind": "record"}
        if kind == _ENUM:
            self.enum(libclang.declaration_of(bare), found["canonical"])
            return found | {"kind": "enum", "is_signed": True}
        if kind in _UNSIGNED or kind in _SIGNED:
            return found | {"kind": "integer", "is_signed": kind in _SIGNED}
        return found | {
            "kind": "void" if kind == _VOID else "bool" if kind == _BOOL else "real" if kind in _FLOATS else "other"
        }

    def record(self, ctype: CType, key: str) -> None:
        if key in self.records:
            return
        declaration = libclang.declaration_of(ctype)
        self.records[key] = record = {
            "path": self.lines.locate(declaration.position).path,
            "size": max(libclang.size_of(ctype), 0),
            "is_union": declaration.kind == Kind.UNION,
        }
        fields = (
            [each for each in libclang.fields_of(ctype) if each.name and " " not in each.name] if record["size"] else []
        )
        record["fields"] = [
            self.variable(each, 0) | {"is_bits": libclang.bit_width(each.cursor) >= 0} for each in fields
        ]

    def enum(self, node: Node, key: str) -> None:
        if key not in self.enums:
            constants = (each for each in node.children if each.kind == Kind.ENUM_CONSTANT)
            self.enums[key] = {each.name: libclang.enum_value(each.cursor) for each in constants}


def _declarations(text: str, flags: list[str]) -> dict[str, Any]:
    root, _ = libclang.parse(text, [*flags, *_FLAGS])
    reader = _Reader(text)
    functions: dict[str, list[dict[str, Any]]] = {}
    for node in root.children:
        if node.kind in (Kind.FUNCTION, _ENUM_DECLARATION) and not reader.lines.is_system(node.position):
            if node.kind != Kind.FUNCTION:
                reader.enum(node, str(node.position))
            elif not libclang.is_invalid(node.cursor):
                functions.setdefault(node.name, []).append(reader.function(node))
    return {"functions": functions, "records": reader.records, "enums": reader.enums}


sys.setrecursionlimit(5000)
json.dump([_declarations(unit["text"], unit["flags"]) for unit in json.load(sys.stdin)], sys.stdout)
