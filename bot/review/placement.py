"""Where each note of a report goes: on a line of the diff, or into the summary."""

import hashlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from bot.outcome import Place
from bot.report import escaping, markdown
from bot.report.note import Note
from bot.report.report import Report
from bot.review.git.diff import Diff
from bot.review.markers import marked

KEY_LENGTH = 12
MOST_KEYS = 100  # in one marker, for which a body leaves only so much room


def keys_of(note: Note) -> list[str]:
    return [fingerprint[:KEY_LENGTH] for fingerprint in note.fingerprints]


def claim_key(predicate: str) -> str:
    return hashlib.sha256("".join(predicate.split()).encode(errors="replace")).hexdigest()[:KEY_LENGTH]


@dataclass(frozen=True)
class Comment:
    note: Note
    first: int
    last: int
    suggests: bool
    claim: str = ""  # the key of the predicate that it reports as broken
    at_cause: bool = False  # it is on the changed line that brings the fault about, and not on the fault's own

    @property
    def path(self) -> str:
        return self.note.cause.path if self.at_cause and self.note.cause else self.note.path

    @property
    def text(self) -> str:
        return markdown.comment(self.note, self.suggests, at_cause=self.at_cause)

    @property
    def payload(self) -> dict[str, Any]:
        note = self.note
        about = {"kind": note.kind, "rule": note.rule, "function": note.function[:100], "claim": self.claim}
        body = marked(self.text, "comment", keys=",".join(keys_of(note)[: MOST_KEYS // 4]), **about)
        start = {"start_line": self.first, "start_side": "RIGHT"} if self.first < self.last else {}
        return {"path": self.path, **start, "line": self.last, "side": "RIGHT", "body": body}


@dataclass(frozen=True)
class Review:
    report: Report
    commit: str
    comments: tuple[Comment, ...] = ()
    outside: tuple[Note, ...] = ()
    held_back: tuple[Note, ...] = ()

    @cached_property
    def summary(self) -> str:
        return markdown.summary(self.report, outside=self.outside, held_back=self.held_back, commit=self.commit)

    @property
    def is_empty(self) -> bool:
        """The change has no C to speak of, and gets no comment."""
        return not (self.report.outcome.files or self.report.problems)

    @property
    def keys(self) -> str:
        """What its comments say. Kept in the review too, so that a comment which someone deletes stays away."""
        return ",".join([key for comment in self.comments for key in keys_of(comment.note)][:MOST_KEYS])

    @property
    def payload(self) -> dict[str, Any]:
        """As it is sent to a pull request that has no review yet."""
        return {
            "commit_id": self.commit,
            "event": "COMMENT",
            "body": marked(self.summary, "summary", keys=self.keys),
            "comments": [comment.payload for comment in self.comments],
        }

    @property
    def markdown(self) -> str:
        sections = [self.summary]
        for comment in self.comments:
            place = escaping.code(f"{comment.path}:{comment.last}")
            sections.append(f"#### {place}\n\n{comment.text}")
        return "\n\n---\n\n".join(sections)

    def after(self, said: Collection[str]) -> "Review":
        """Without what was said before. A fact that was offered once is not offered again, even in the summary."""

        def is_new(note: Note) -> bool:
            return not any(key in said for key in keys_of(note))

        return replace(
            self,
            comments=tuple(comment for comment in self.comments if is_new(comment.note)),
            outside=tuple(note for note in self.outside if note.is_problem or is_new(note)),
            held_back=tuple(note for note in self.held_back if note.is_problem or is_new(note)),
        )

    def without(self, comments: Collection[Comment]) -> "Review":
        """With these comments moved into the summary."""
        kept = tuple(comment for comment in self.comments if comment not in comments)
        return replace(self, comments=kept, outside=(*(comment.note for comment in comments), *self.outside))


def compose(report: Report, diff: Diff, most_comments: int) -> Review:
    placed = [(note, _place(note, report, diff)) for note in report.notes if note.wants_comment]
    comments = [comment for _, comment in placed if comment]
    outside = tuple(note for note, comment in placed if comment is None)
    held_back = tuple(comment.note for comment in comments[most_comments:])
    return Review(report, diff.head, tuple(comments[:most_comments]), outside, held_back)


def whole_summary(report: Report, commit: str) -> str:
    """For a page that has no inline comments beside it."""
    return markdown.summary(report, outside=report.notes, commit=commit)


def can_be_named(path: str) -> bool:
    """JSON cannot carry a name that is not UTF-8."""
    return not any("\ud800" <= letter <= "\udfff" for letter in path)


def _place(note: Note, report: Report, diff: Diff) -> Comment | None:
    claim, cause = _claim(note, report), note.cause
    is_elsewhere = cause is not None and (cause.path != note.path or not note.line <= cause.line <= note.end_line)
    # Beside a broken fact that is in the diff, its replacement can be accepted with a click.
    stays = note.kind == "broken-fact" and diff.patch(note.path).covers(note.line, note.end_line)
    moves = is_elsewhere and not stays
    if cause and moves and can_be_named(cause.path) and (at := _shown_near(cause, report, diff)):
        return Comment(note, at, at, False, claim, at_cause=True)
    if not can_be_named(note.path):
        return None
    patch = diff.patch(note.path)
    if patch.covers(note.line, note.end_line):
        return Comment(note, note.line, note.end_line, keeps_bytes(note, diff), claim)
    shown = (
        max(note.line, hunk.start) for hunk in patch.hunks if hunk.start <= note.end_line and note.line < hunk.stop
    )
    line = next(shown, None)
    if line is None and cause and cause.path == note.path and (at := _shown_near(cause, report, diff)):
        return Comment(note, at, at, False, claim, at_cause=True)
    return None if line is None else Comment(note, line, line, False, claim)


def _shown_near(cause: Place, report: Report, diff: Diff) -> int | None:
    """A deletion counts at the next line that is compiled, and that may lie outside the diff."""
    own = (each for each in report.outcome.changes if (each.path, each.function) == (cause.path, cause.function))
    lines = (cause.line, *(line for change in own for line in change.changed_lines))
    shown = (line for line in lines if diff.patch(cause.path).covers(line, line))
    return min(shown, key=lambda line: abs(line - cause.line), default=None)


def keeps_bytes(note: Note, diff: Diff) -> bool:
    """GitHub writes a suggestion as UTF-8, which would spoil Latin-1 letters and drop a byte order mark."""
    document = diff.document(note.path)
    if note.suggestion is None or document is None or (document.mark and note.line == 1):
        return False
    return document.encoding == "utf-8" or all(line.isascii() for line in note.suggestion.lines)


def _claim(note: Note, report: Report) -> str:
    predicates: Iterable[str] = (fact.predicate for fact in note.facts)
    if note.kind == "failure":
        verdicts = (each for file in report.outcome.files if file.path == note.path for each in file.result.assertions)
        broken = [each for each in verdicts if each.line == note.line and each.status == "falsified"]
        predicates = (each.predicate for each in sorted(broken, key=lambda each: each.column != note.column))
    return next(map(claim_key, predicates), "") if note.is_problem else ""
