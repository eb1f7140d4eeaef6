"""What a step says to the Actions runner: annotations, outputs, the job summary and report files."""

import json
import sys
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from bot.errors import InputError
from bot.github.api.client import redact
from bot.report import escaping
from bot.report.json_report import to_json
from bot.report.report import Report
from bot.report.sarif import to_sarif
from bot.review.placement import whole_summary

ANNOTATIONS_A_LEVEL = 10  # the runner drops the rest
LONGEST_ANNOTATION = 4000
_COUNTS = ("facts", "conditional", "unknown", "bugs", "broken_facts", "waived")
_IN_MESSAGES = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_IN_PROPERTIES = _IN_MESSAGES | str.maketrans({":": "%3A", ",": "%2C"})


def command(level: str, message: str, **properties: object) -> str:
    """One line, whatever the values hold."""
    settings = ",".join(f"{name}={_inert(str(value)).translate(_IN_PROPERTIES)}" for name, value in properties.items())
    said = escaping.clipped(_inert(redact(message)), LONGEST_ANNOTATION).translate(_IN_MESSAGES)
    return f"::{level}{' ' if settings else ''}{settings}::{said}"


def log_line(text: str) -> str:
    return f"factbot: {_inert(escaping.one_line(redact(text)))}"


def _inert(text: str) -> str:
    """The runner also obeys `##[` in the middle of a line."""
    return escaping.plain(text, keep="\n").replace("##[", "## [")


class Runner:
    def __init__(self, environment: Mapping[str, str]) -> None:
        self._environment = environment

    def setting(self, name: str) -> str:
        if not (value := self._environment.get(name)):
            raise InputError(f"{name} is not set. `factbot action` runs in GitHub Actions; try `factbot review`.")
        return value

    @property
    def folder(self) -> Path:
        folder = Path(self.setting("RUNNER_TEMP"), "factbot-results")
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def log(self, text: str) -> None:
        print(log_line(text), file=sys.stderr, flush=True)

    def annotate(self, level: str, message: str, **properties: object) -> None:
        print(command(level, message, **properties | {"title": properties.get("title", "factbot")}), flush=True)

    def output(self, name: str, value: object) -> None:
        self._append("GITHUB_OUTPUT", f"{name}={value}")

    def summarise(self, text: str) -> None:
        self._append("GITHUB_STEP_SUMMARY", text)

    def publish(self, report: Report, commit: str = "", *, annotations: bool = True) -> None:
        """All that needs no permission."""
        summary = whole_summary(report, commit)
        self.summarise(summary)
        self.log(report.headline)
        for name in _COUNTS:
            self.output(name.replace("_", "-"), asdict(report.counts)[name])
        files = {"json": json.dumps(to_json(report)), "sarif": json.dumps(to_sarif(report)), "md": summary}
        for suffix, content in files.items():
            (path := self.folder / f"report.{suffix}").write_text(content, encoding="utf-8", errors="replace")
            self.output("markdown" if suffix == "md" else suffix, path)
        if annotations:
            self._annotate_all(report)

    def _annotate_all(self, report: Report) -> None:
        errors: list[tuple[str, Mapping[str, object]]] = [(problem, {}) for problem in report.problems]
        errors += [(error, {"file": paths[0], "title": "Not checked"}) for error, paths in report.errors.items()]
        for level in ("error", "warning", "notice"):
            said: list[tuple[str, Mapping[str, object]]] = [
                (note.message, {"file": note.path, "line": note.line, "endLine": note.end_line, "title": note.title})
                for note in report.notes
                if note.level == level
            ]
            for message, properties in [*said, *(errors if level == "error" else ())][:ANNOTATIONS_A_LEVEL]:
                self.annotate(level, message, **properties)

    def _append(self, variable: str, text: str) -> None:
        if path := self._environment.get(variable):
            with open(path, "a", encoding="utf-8", errors="replace") as stream:
                stream.write(f"{text}\n")
