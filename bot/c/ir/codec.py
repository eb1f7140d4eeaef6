"""The IR as JSON, to leave the sandbox and to rest in a cache. Reading it can build nothing but IR."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from bot.c import ir

_NODES = {
    name: node
    for name, node in vars(ir).items()
    if isinstance(node, type) and is_dataclass(node) and node.__module__ == ir.__name__
}
_FIELDS = {node: tuple(field.name for field in fields(node)) for node in _NODES.values()}
_TUPLE, _TYPE, _BYTES = 0, 1, 2


class Encoder:
    """A node is a list of its class's name and its fields. Types are shared, through a table."""

    def __init__(self) -> None:
        self.types: list[list[Any]] = []
        self._numbers: dict[ir.Type, int] = {}
        self._seen: dict[int, tuple[ir.Type, int]] = {}  # by identity, since hashing a type is slow

    def dump(self, node: Any) -> str:
        return json.dumps(self.encode(node), separators=(",", ":"))

    def encode(self, node: Any) -> Any:
        kind = type(node)
        if kind is ir.Type:
            return [_TYPE, self._number(node)]
        if kind in _FIELDS:
            return [kind.__name__, *[self.encode(getattr(node, name)) for name in _FIELDS[kind]]]
        if kind is tuple:
            return [_TUPLE, *[self.encode(item) for item in node]]
        return [_BYTES, node.decode("latin-1")] if kind is bytes else node

    def _number(self, node: ir.Type) -> int:
        if id(node) not in self._seen:
            if node not in self._numbers:
                encoded = [self.encode(getattr(node, name)) for name in _FIELDS[ir.Type]]
                self._numbers[node] = len(self.types)
                self.types.append(encoded)
            self._seen[id(node)] = node, self._numbers[node]
        return self._seen[id(node)][1]


class Decoder:
    def __init__(self, types: list[list[Any]]) -> None:
        self._encoded = types
        self._types: dict[int, ir.Type] = {}

    def load(self, text: str) -> Any:
        return self.decode(json.loads(text))

    def decode(self, data: Any) -> Any:
        if type(data) is not list:
            return data
        tag = data[0]
        if tag == _TYPE:
            if data[1] not in self._types:
                self._types[data[1]] = ir.Type(*map(self.decode, self._encoded[data[1]]))
            return self._types[data[1]]
        if tag == _BYTES:
            return data[1].encode("latin-1")
        items = [self.decode(item) if type(item) is list else item for item in data[1:]]
        return tuple(items) if tag == _TUPLE else _NODES[tag](*items)


class Lazy(Mapping[str, Any]):
    """Decodes each value when it is first asked for."""

    def __init__(self, decoder: Decoder, encoded: Mapping[str, str]) -> None:
        self._decoder = decoder
        self._encoded = encoded
        self._decoded: dict[str, Any] = {}

    def __getitem__(self, key: str) -> Any:
        if key not in self._decoded:
            self._decoded.setdefault(key, self._decoder.load(self._encoded[key]))
        return self._decoded[key]

    def __contains__(self, key: object) -> bool:
        return key in self._encoded

    def __iter__(self) -> Iterator[str]:
        return iter(self._encoded)

    def __len__(self) -> int:
        return len(self._encoded)


def program_from(result: Mapping[str, Any], path: str, pointer_size: int) -> ir.Program:
    """What libclang's side knows of a program. Its text and its claims are the caller's to add."""
    decoder = Decoder(result["types"])
    return ir.Program(
        path,
        units=(),
        functions=Lazy(decoder, result["functions"]),
        globals=Lazy(decoder, result["globals"]),
        records=Lazy(decoder, result["records"]),
        claims=(),
        loops=decoder.load(result["loops"]),
        calls={key: tuple(callees) for key, callees in result["calls"].items()},
        address_taken=frozenset(result["address_taken"]),
        system_functions=frozenset(result["system_functions"]),
        noreturn=frozenset(result["noreturn"]),
        constants={},
        rejected={},
        pointer_size=pointer_size,
    )
