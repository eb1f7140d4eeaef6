"""Everything that is posted to GitHub. The templates escape each value that is not `Markdown` already."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from urllib.parse import quote

import jinja2

from bot.outcome import Outcome
from bot.report import changes, escaping, words
from bot.report.escaping import Markdown
from bot.report.note import Note
from bot.report.report import Report

MAX_BODY_BYTES = 64_000  # GitHub takes 65,535, and the caller adds its markers
MAX_SUGGESTION_BYTES = 20_000
OPEN_ROWS = 10  # changed functions; the rest are folded away
# How many items of each list to show, and how many notes in full: tried in turn until the text fits.
_LENGTHS = ((1000, 30), (300, 10), (100, 10), (50, 5), (20, 3), (5, 1), (1, 0), (0, 0))


def summary(
    report: Report,
    *,
    outside: Sequence[Note] = (),
    held_back: Sequence[Note] = (),
    commit: str = "",
    files_url: str = "",
) -> str:
    """`outside` are the notes that lie outside the diff, and `held_back` those over the cap on comments.

    With `files_url`, which is `REPOSITORY/blob/COMMIT`, places become links.
    """
    return _render(
        "summary",
        report=report,
        outside=[note for note in outside if note.wants_comment],
        held_back=[note for note in held_back if note.wants_comment],
        commit=commit[:7],
        files_url=files_url,
    )


def comment(note: Note, suggest: bool = True, *, at_cause: bool = False) -> str:
    """Without `suggest`, a replacement is shown but cannot be applied with a click.

    `at_cause` is for a comment on the changed line, when the fault shows on another.
    """
    return _render("comment", note=note, suggest=suggest, at_cause=at_cause)


def pull_request(outcome: Outcome, issue: int | None = None) -> str:
    return _render("pull_request", report=Report.of(outcome), issue=issue)


def answer(outcome: Outcome, suggest_at: int | None = None) -> str:
    """To `/factbot prove`. A fact that belongs on the line `suggest_at` comes as a suggestion."""
    return _render("answer", report=Report.of(outcome), suggest_at=suggest_at)


def explain(report: Report | None = None, note: Note | None = None) -> str:
    return _render("explain", report=report, note=note)


def help_text() -> str:
    return _render("help")


def notice(heading: str, detail: str = "", output: str = "") -> str:
    return _render("notice", heading=heading, detail=detail, output=output)


def _render(template: str, **values: object) -> str:
    values.setdefault("files_url", "")
    for most, most_in_full in _LENGTHS:
        body = _environment().get_template(f"{template}.md.j2").render(values, most=most, most_in_full=most_in_full)
        if len(body.encode(errors="replace")) <= MAX_BODY_BYTES:
            break
    return _tidied(body)


def _tidied(body: str) -> str:
    """Templates leave blank lines where a section is empty. Those inside a code block are not theirs."""
    blocks_and_gaps = re.compile(r"^(`{3,})\w*\n.*?^\1$|\n{3,}", re.MULTILINE | re.DOTALL)
    return blocks_and_gaps.sub(lambda found: found[0] if found[1] else "\n\n", body).strip()


def _place(path: str, line: int, files_url: str = "") -> Markdown:
    label = escaping.code(f"{path}:{line}")
    target = quote(f"{files_url}/{path}", safe="/:", errors="replace")
    return Markdown(f"[{label}]({target}#L{line:d})") if files_url else label


def _replacement(note: Note, suggest: bool) -> Markdown:
    """A suggestion must be exact, so one that cannot be posted as it is becomes an ordinary block."""
    if note.suggestion is None:
        return Markdown()
    content = "".join(f"{line}\n" for line in note.suggestion.lines)
    is_exact = not escaping.MARKER.search(content) and not re.search("[\r\0\ud800-\udfff]", content)
    if suggest and is_exact and not note.overlaps and len(content.encode()) <= MAX_SUGGESTION_BYTES:
        return escaping.verbatim(content, "suggestion")
    return escaping.fenced(content, "c") if content and note.kind != "failure" else Markdown()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        finalize=escaping.text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "code": escaping.code,
        "fenced": escaping.fenced,
        "sentence": words.sentence,
        "opening": words.opening,
        "markdown": lambda rendered: Markdown(rendered.rstrip("\n")),
    }
    environment.tests["with_code"] = words.has_code
    environment.globals |= {
        "words": words,
        "changes": changes,
        "OPEN_ROWS": OPEN_ROWS,
        "count": words.count,
        "row": escaping.row,
        "place": _place,
        "replacement": _replacement,
        "MAX_BLOCK": escaping.MAX_BLOCK,
    }
    return environment
