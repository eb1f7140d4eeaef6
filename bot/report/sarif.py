"""The findings as SARIF 2.1.0, for code scanning and editors. Facts are no alerts, and stay out of it."""

import os
from typing import Any
from urllib.parse import quote

from bot import __version__
from bot.report import words
from bot.report.escaping import clipped, plain
from bot.report.json_report import changes_of
from bot.report.note import Note
from bot.report.report import Report

MAX_RESULTS = 25_000  # GitHub refuses a run with more
MAX_MESSAGE = 8000
SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"

_RULES: dict[str, tuple[str, str]] = {
    "assertion": ("Failing assertion", "An input makes one of the code's own assertions false."),
    "stated-property": ("Broken property", "An input breaks a property that the change's description states."),
    "broken-fact": ("Broken fact", "A committed FACT comment could not be proved again as it is written."),
    "weakened": ("Weakened fact", "The change deletes a committed FACT comment, or makes it promise less."),
    "bad-waiver": ("Bad waiver", "A waiver cannot be read, so it waives nothing."),
    **{str(kind): (name, f"{name}: an input leads to undefined behaviour.") for kind, name in words.DEFECTS.items()},
}
_RULES |= {
    "leak": ("Leak", "An input leaves memory or a file descriptor that nothing can release."),
    "hang": ("Endless loop", "On an input the code never finishes."),
    "crash": ("Crash", "An input makes the program end with a signal."),
    "test": ("Broken test", "One of the project's own tests passes before the change, and fails after it."),
    "unchecked": ("Not checked", "Changed code could not be compiled here, so nothing is known of it."),
}
_WEAKNESSES = {
    "out-of-bounds": 119,
    "null-pointer": 476,
    "use-after-free": 416,
    "double-free": 415,
    "invalid-free": 763,
    "signed-overflow": 190,
    "division-by-zero": 369,
    "bad-shift": 1335,
    "assertion": 617,
    "leak": 401,
    "hang": 835,
    "uninitialised-read": 457,
    "overlap": 475,
}


def to_sarif(report: Report) -> dict[str, Any]:
    troubles: list[dict[str, Any]] = [{"level": "error", "message": _message(problem)} for problem in report.problems]
    troubles += [
        {"level": "error", "message": _message(error), "locations": [_location(path) for path in dict.fromkeys(paths)]}
        for error, paths in report.errors.items()
    ]
    run = {
        "tool": {"driver": {"name": "factbot", "semanticVersion": __version__, "rules": list(map(_rule, _RULES))}},
        "invocations": [{"executionSuccessful": not troubles, "toolExecutionNotifications": troubles}],
        "columnKind": "unicodeCodePoints",
        "results": [_result(note) for note in report.notes if note.is_problem][:MAX_RESULTS],
        "properties": {"headline": report.headline, "changes": changes_of(report)},
    }
    return {"$schema": SCHEMA, "version": "2.1.0", "runs": [run]}


def _rule(rule: str) -> dict[str, Any]:
    name, description = _RULES[rule]
    weakness = [f"external/cwe/cwe-{_WEAKNESSES[rule]}"] if rule in _WEAKNESSES else []
    return {
        "id": rule,
        "shortDescription": {"text": name},
        "fullDescription": {"text": description},
        "help": {"text": f"{description} To accept it, write `// factbot: waive REASON` above the line."},
        "properties": {"tags": ["correctness", *weakness], "precision": "very-high"},
    }


def _result(note: Note) -> dict[str, Any]:
    region = {"startLine": max(note.line, 1), "startColumn": max(note.column, 1), "endLine": max(note.end_line, 1)}
    test, command = (note.example.test, note.example.command) if note.example else (None, None)
    result: dict[str, Any] = {
        "ruleId": note.rule,
        "ruleIndex": list(_RULES).index(note.rule),
        "level": "note" if note.level == "notice" else note.level,
        "message": _message("\n".join(filter(None, (note.message, test, command and f"reproduce: {command}")))),
        "locations": [_location(note.path, region=region)],
        # The second is the only key that GitHub reads.
        "partialFingerprints": {"factbot/v1": note.fingerprint, "primaryLocationLineHash": f"{note.fingerprint}:1"},
    }
    if note.cause and (note.cause.path, note.cause.line) != (note.path, note.line):
        # Code scanning shows a result in a pull request only if its first location is a changed line.
        shown = _location(note.path, region=region) | {"id": 1, "message": _message("It shows here.")}
        cause = _location(note.cause.path, region={"startLine": max(note.cause.line, 1)})
        result |= {"locations": [cause], "relatedLocations": [shown]}
    if note.waiver:
        result["suppressions"] = [{"kind": "inSource", "justification": plain(note.waiver.reason)}]
    if note.inherited:
        result["baselineState"] = "unchanged"
    return result


def _location(path: str, **more: object) -> dict[str, Any]:
    uri = ("file://" if path.startswith("/") else "") + quote(os.fsencode(path))
    return {"physicalLocation": {"artifactLocation": {"uri": uri}, **more}}


def _message(text: str) -> dict[str, str]:
    """In SARIF, `[text](target)` is a link."""
    return {"text": clipped(plain(text, keep="\n"), MAX_MESSAGE).replace("](", "] (")}
