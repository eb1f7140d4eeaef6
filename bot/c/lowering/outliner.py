"""The statements and variables of a file's own functions, for `bot.c.outline`."""

from typing import Any

from bot.c.ir.codec import Encoder
from bot.c.lowering import libclang
from bot.c.lowering.libclang import Kind, Node
from bot.c.lowering.types import target_of
from bot.c.lowering.unit import Unit
from bot.c.syntax.identifiers import identifiers

_LOOPS = {Kind.FOR: "for", Kind.WHILE: "while", Kind.DO: "do"}
_LABELS = (Kind.LABEL, Kind.CASE, Kind.DEFAULT)
_STATEMENTS = {
    Kind.DECLARATION: "declaration",
    Kind.IF: "if",
    Kind.SWITCH: "switch",
    Kind.RETURN: "return",
    **dict.fromkeys((Kind.GOTO, Kind.COMPUTED_GOTO, Kind.BREAK, Kind.CONTINUE), "jump"),
    **dict.fromkeys(_LOOPS, "loop"),
    **dict.fromkeys(_LABELS, "label"),
    Kind.BLOCK: "block",
}


def describe(unit: Unit) -> dict[str, Any]:
    outliner = _Outliner(unit)
    own = [node for node in unit.definitions.values() if unit.at(node).path == unit.path]
    return {
        "functions": [outliner.function(node) for node in own],
        "globals": list(outliner.globals.values()),
        "names": outliner.names,
        "records": {key: outliner.encoder.dump(record) for key, record in unit.linker.records.items()},
        "types": outliner.encoder.types,
    }


class _Outliner:
    """Variables are given by their place in `names`, and a scope is a dict from name to that place."""

    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self.encoder = Encoder()
        self.names: list[list[Any]] = []
        variables = {name: nodes[-1] for name, nodes in unit.variables.items() if not unit.is_system(nodes[-1])}
        self.globals = {name: self._name(node, "global") for name, node in variables.items()}
        self._points: list[list[Any]] = []
        self._loops: list[list[Any]] = []
        self._returns: list[list[Any]] = []

    def _name(self, node: Node, kind: str) -> int:
        types, at = self.unit.types, self.unit.lines.locate(node.position)
        actual = types.decayed(types.of(node.type)) if kind == "parameter" else types.of(node.type)
        has_value = kind != "local" or node.initializer is not None or libclang.has_global_storage(node.cursor) == 1
        line = at.line if at.path == self.unit.path else 0
        written = libclang.type_spelling(node.type)
        self.names.append([node.name, self.encoder.encode(actual), written, line, kind, has_value])
        return len(self.names) - 1

    def function(self, node: Node) -> dict[str, Any]:
        unit, body = self.unit, node.children[-1]
        self._points, self._loops, self._returns = [], [], []
        parameters = [(each.name, self._name(each, "parameter")) for each in node.parameters]
        if body.kind == Kind.BLOCK and not unit.is_skipped(node) and not unit.problem_in(node):
            self._inside(body, {name: number for name, number in parameters if name}, 0)
        mentioned = identifiers(unit.source(body)) - {name for name, _ in parameters}
        return {
            "name": node.name,
            "lines": [unit.at(node).line, unit.at(body).line, self._last_line(node)],
            "static": unit.key(node) != node.name,
            "result": self.encoder.encode(target_of(unit.types.of(node.type))),
            "parameters": [number for _, number in parameters],
            "returns": self._returns,
            "loops": self._loops,
            "points": self._points,
            "calls": sorted(name for name in mentioned & unit.functions.keys() if not name.startswith("__fb_")),
            "globals": sorted(mentioned & self.globals.keys()),
        }

    def _last_line(self, node: Node) -> int:
        return self.unit.lines.locate(node.span[1] - 1).line

    def _line_led_by(self, offset: int) -> int | None:
        text, at = self.unit.text, self.unit.lines.locate(offset)
        leads = not text[text.rfind("\n", 0, offset) + 1 : offset].strip()
        return at.line if leads and at.path == self.unit.path else None

    def _point(self, offset: int, before: str, scope: dict[str, int], loops: int, braced: bool) -> None:
        if line := self._line_led_by(offset):
            self._points.append([line, before, list(scope.values()), loops, braced])

    def _statement(self, node: Node, scope: dict[str, int], loops: int, braced: bool, following: int = 0) -> None:
        """`following` is the offset of what comes next in the same block."""
        self._point(node.span[0], _STATEMENTS.get(node.kind, "statement"), scope, loops, braced)
        if node.kind in _LABELS:
            self._statement(node.children[-1], scope, loops, braced, following)
        elif node.kind in _LOOPS:
            self._loop(node, dict(scope), loops, following)
        else:
            self._inside(node, scope, loops)

    def _inside(self, node: Node, scope: dict[str, int], loops: int) -> None:
        if node.kind == Kind.BLOCK:
            inner, end = dict(scope), node.span[1] - 1
            starts = [*(child.span[0] for child in node.children), end]
            for child, following in zip(node.children, starts[1:], strict=True):
                self._statement(child, inner, loops, True, following)
            self._point(end, "end", inner, loops, True)
        elif node.kind == Kind.DECLARATION:
            scope |= {each.name: self._name(each, "local") for each in node.children if each.kind == Kind.VARIABLE}
        elif node.kind in (Kind.IF, Kind.SWITCH):
            for branch in node.children[1:]:
                self._statement(branch, scope, loops, False)
        elif node.kind == Kind.RETURN:
            self._returns.append([self.unit.at(node).line, self._written(next(iter(node.children), None))])

    def _loop(self, node: Node, scope: dict[str, int], loops: int, following: int) -> None:
        body, condition = node.children[-1], node.children[0]
        test: Node | None = condition
        if node.kind == Kind.DO:
            body, test = node.children
        elif node.kind == Kind.FOR:
            start, test, _ = self.unit.for_header(node)
            if start is not None:
                self._inside(start, scope, loops)
        if node.kind != Kind.DO or self._written(test) != "0":
            first = body.span[0]
            if body.kind == Kind.BLOCK:
                first = body.children[0].span[0] if body.children else body.span[1] - 1
            after = self._line_led_by(following) if following else None
            lines = [self.unit.at(node).line, self._last_line(node)]
            self._loops.append([_LOOPS[node.kind], *lines, self._written(test), self._line_led_by(first), after])
            loops += 1
        self._statement(body, scope, loops, False)

    def _written(self, node: Node | None) -> str:
        lines = self.unit.source(node).split("\n") if node else ()
        return " ".join(line.strip() for line in lines if not line.startswith("#"))
