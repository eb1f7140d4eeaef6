"""A file's result in the cache."""

import json
import re
from collections.abc import Callable, Collection
from dataclasses import asdict, replace
from typing import Any

from bot.c import ir
from bot.c.reading import Assumption
from bot.c.syntax.tokens import tokens
from bot.verify.reasons import Reason
from bot.verify.results import Condition, Counterexample, Defect, DefectSearch, FileResult, Unchecked, Verdict
from bot.verify.support.cache import digest

_MARKER = re.compile(r"#\s*\d")
_MAY_QUOTE_A_LINE = (
    "unsupported",
    "earlier-failure",
    "test-did-not-run",
    "disagreement",
    "not-confirmed",
    "unreadable",
    "rejected",
)


def dumps(result: FileResult) -> str:
    return json.dumps(asdict(result), default=sorted)


def loads(text: str, move: Callable[[int], int] = lambda line: line) -> FileResult:
    """`move` gives the line that each of the file's old lines is now."""

    def build(kind: type, fields: dict[str, Any], **parts: object) -> Any:
        plain = {name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()}
        moved = {name: move(fields[name]) for name in ("line", "end_line") if name in fields and not fields.get("path")}
        if fields.get("counterexample"):
            plain["counterexample"] = build(Counterexample, fields["counterexample"])
        if fields.get("why"):
            line = fields["why"]["line"]
            plain["why"] = Reason(**fields["why"] | {"line": line and move(line)})
        if "files" in fields:
            plain["files"] = tuple(map(tuple, fields["files"]))
        if "given" in fields:
            plain["given"] = tuple(build(Condition, each) for each in fields["given"])
        return kind(**(plain | moved | parts))

    stored = json.loads(text)
    result: FileResult = build(
        FileResult,
        stored,
        assertions=tuple(build(Verdict, each) for each in stored["assertions"]),
        defects=tuple(build(Defect, each) for each in stored["defects"]),
        defect_search=build(DefectSearch, stored["defect_search"]),
        unchecked=tuple(build(Unchecked, each) for each in stored.get("unchecked", ())),
        stats=None,
        assumptions=tuple(map(_assumption, stored.get("assumptions", ()))),
        cached=True,
    )
    return result


def _assumed(program: ir.Program) -> list[object]:
    """With each set in order, since the order in which a set is spelled differs from one process to the next."""
    assumptions = program.reading.assumptions
    return [(replace(each, functions=None), each.functions and sorted(each.functions)) for each in assumptions]


def _assumption(fields: dict[str, Any]) -> Assumption:
    functions = fields["functions"]
    return replace(Assumption(**fields), functions=None if functions is None else frozenset(functions))


class Layout:
    """A program's code apart from the lines that it stands on, so that a result outlives an edit to comments."""

    def __init__(self, program: ir.Program, text: str) -> None:
        self._lines = [token.line for token in tokens(text) if token.kind != "comment"]
        self._keys = [claim.key for claim in program.claims]
        self._inserted = [claim.at.line for claim in program.claims if claim.key]
        code = [
            [line.strip() for line in unit.text.split("\n") if line.strip() and not _MARKER.match(line)]
            for unit in program.units
        ]
        loaded = sorted(name for name, function in program.functions.items() if function.body is not None)
        self.digest = digest(
            code, [unit.flags for unit in program.units], loaded, program.hazards, len(self._lines), _assumed(program)
        )

    def within(self, lines: Collection[int] | None) -> list[int] | None:
        """Which tokens stand on these lines."""
        return None if lines is None else [number for number, line in enumerate(self._lines) if line in lines]

    def keep(self, result: FileResult) -> str:
        return json.dumps([self._lines + self._inserted, self._keys, dumps(result)])

    def recall(self, kept: str | None) -> FileResult | None:
        """Commands and reasons may quote a line, so a result that has any is made again."""
        if kept is None:
            return None
        lines, keys, text = json.loads(kept)
        moved, renamed = (
            dict(zip(lines, self._lines + self._inserted, strict=True)),
            dict(zip(keys, self._keys, strict=True)),
        )
        try:
            result = loads(text, moved.__getitem__)
        except KeyError:
            return None
        reasons = [result.defect_search.why, *(each.why for each in result.assertions)]
        if result.defects or result.unchecked or any(each.counterexample for each in result.assertions):
            return None
        if any(why and why.cause in _MAY_QUOTE_A_LINE for why in reasons):
            return None
        return replace(result, assertions=tuple(replace(each, key=renamed[each.key]) for each in result.assertions))
