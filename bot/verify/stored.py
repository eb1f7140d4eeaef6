"""A file's result in the cache."""

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from bot.verify.results import Condition, Counterexample, Defect, DefectSearch, FileResult, Verdict


def dumps(result: FileResult) -> str:
    return json.dumps(asdict(result))


def loads(text: str, move: Callable[[int], int] = lambda line: line) -> FileResult:
    """`move` gives the line that each of the file's old lines is now."""

    def build(kind: type, fields: dict[str, Any], **parts: object) -> Any:
        plain = {name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()}
        moved = {name: move(fields[name]) for name in ("line", "end_line") if name in fields and not fields.get("path")}
        if fields.get("counterexample"):
            plain["counterexample"] = build(Counterexample, fields["counterexample"])
        if "given" in fields:
            plain["given"] = tuple(build(Condition, each) for each in fields["given"])
        return kind(**(plain | moved | parts))

    stored = json.loads(text)
    result: FileResult = build(
        FileResult,
        stored,
        assertions=tuple(build(Verdict, each) for each in stored["assertions"]),
        defects=tuple(build(Defect, each) for each in stored["defects"]),
        defect_search=DefectSearch(**stored["defect_search"]),
        cached=True,
    )
    return result
