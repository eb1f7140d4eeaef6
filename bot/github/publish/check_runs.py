"""The check run of one commit of a pull request, or of a merge group."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from bot.errors import Cancelled
from bot.github.api.client import GitHub, GitHubError, Json
from bot.github.events import GROUP_ID
from bot.report import escaping, markdown
from bot.report.notes import Note
from bot.report.report import Report
from bot.review.placement import Review, can_be_named, whole_summary

NAME = "factbot"
ANNOTATIONS_A_CALL = 50
MOST_ANNOTATIONS = 200
SO_FAR = ("Still checking", "This is what factbot has found so far. More may follow.")
_LEVELS = {"error": "failure", "warning": "warning", "notice": "notice"}


@dataclass(frozen=True)
class Check:
    github: GitHub
    repository: str
    number: int
    commit: str
    queued_for: str = ""  # the base branch, when the commit is a merge group's

    @property
    def is_decided(self) -> bool:
        runs = self._runs()
        return all(map(_has_ended, runs)) and any(run["conclusion"] != "cancelled" for run in runs)

    def queue(self) -> Json:
        """Takes over the run that an interrupted job left, if there is one."""
        run = {"name": NAME, "head_sha": self.commit, "external_id": self._external_id, "status": "queued"}
        return self._running() or self.github.create(f"/repos/{self.repository}/check-runs", run, self._running)

    def start(self) -> None:
        self._update(self.queue(), {"status": "in_progress"})

    def watcher(self) -> Callable[[Report], None]:
        """Shows findings while the run goes on. Annotations cannot be taken back, so those wait for the result."""
        shown: set[str] = set()

        def show(report: Report) -> None:
            found = {note.fingerprint for note in report.notes if note.is_problem and not note.is_excused}
            if found == shown:
                return
            summary = f"{markdown.notice(*SO_FAR)}\n\n{whole_summary(report, self.commit)}"
            with suppress(GitHubError, Cancelled):  # the result will say it all
                if run := self._running():
                    output = {"title": f"So far: {report.headline}", "summary": summary}
                    self.github.send("PATCH", self._url(run), {"output": output})
                shown.clear()
                shown.update(found)

        return show

    def report(self, review: Review) -> None:
        """Branch protection takes `neutral` for a pass, so a failure of ours is never that."""
        output = {"title": review.report.headline, "summary": review.summary}
        notes = [note for note in review.report.notes if note.is_problem and can_be_named(note.path)]
        self._annotate(self.queue(), output, [_annotation(note) for note in notes[:MOST_ANNOTATIONS]])
        passed = "neutral" if review.report.is_neutral else "success"
        self.end("failure" if review.report.exit_status else passed, **output)

    def end(self, conclusion: str, title: str, summary: str) -> None:
        """Ends what is running, if anything is."""
        for run in self._runs():
            if not _has_ended(run):
                output = {"title": title, "summary": summary}
                self._update(run, {"status": "completed", "conclusion": conclusion, "output": output})

    @property
    def _external_id(self) -> str:
        return GROUP_ID + self.queued_for if self.queued_for else str(self.number)

    def _annotate(self, run: Json, output: Json, annotations: list[Json]) -> None:
        """Updates append, so GitHub's count says where to go on after a failure."""
        sent, failures = run["output"].get("annotations_count", 0), 0
        while batch := annotations[sent : sent + ANNOTATIONS_A_CALL]:
            try:
                self.github.send("PATCH", self._url(run), {"output": output | {"annotations": batch}})
                sent += len(batch)
            except GitHubError as error:
                if error.is_invalid:
                    return  # the summary says it all too
                failures += 1
                if not error.is_transient or failures > 2:
                    raise
                sent = self.github.get(self._url(run))["output"]["annotations_count"]

    def _runs(self) -> list[Json]:
        path = f"/repos/{self.repository}/commits/{self.commit}/check-runs"
        return [
            run
            for run in self.github.pages(path, "check_runs", check_name=NAME, filter="all")
            if run["external_id"] == self._external_id and self.github.is_us(f"{(run['app'] or {}).get('slug')}[bot]")
        ]

    def _running(self) -> Json | None:
        return next((run for run in self._runs() if not _has_ended(run)), None)

    def _update(self, run: Json, fields: Json) -> None:
        self.github.send("PATCH", self._url(run), fields, repeatable=True)

    def _url(self, run: Json) -> str:
        return f"/repos/{self.repository}/check-runs/{run['id']}"


def _has_ended(run: Json) -> bool:
    return bool(run["status"] == "completed")


def _annotation(note: Note) -> Json:
    return {
        "path": note.path,
        "start_line": note.line,
        "end_line": note.end_line,
        "annotation_level": _LEVELS[note.level],
        "title": note.title,
        "message": escaping.clipped(note.message, escaping.MAX_BLOCK),
    }
