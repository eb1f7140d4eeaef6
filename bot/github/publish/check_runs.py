"""The check run of one commit of a pull request."""

from dataclasses import dataclass

from bot.github.api.client import GitHub, GitHubError, Json
from bot.report import escaping
from bot.report.notes import Note
from bot.review.placement import Review, can_be_named

NAME = "factbot"
ANNOTATIONS_A_CALL = 50
MOST_ANNOTATIONS = 200
_LEVELS = {"error": "failure", "warning": "warning", "notice": "notice"}


@dataclass(frozen=True)
class Check:
    github: GitHub
    repository: str
    number: int
    commit: str

    @property
    def is_decided(self) -> bool:
        runs = self._runs()
        return all(map(_has_ended, runs)) and any(run["conclusion"] != "cancelled" for run in runs)

    def queue(self) -> Json:
        """Takes over the run that an interrupted job left, if there is one."""
        run = {"name": NAME, "head_sha": self.commit, "external_id": str(self.number), "status": "queued"}
        return self._running() or self.github.create(f"/repos/{self.repository}/check-runs", run, self._running)

    def start(self) -> None:
        self._update(self.queue(), {"status": "in_progress"})

    def report(self, review: Review) -> None:
        """Anything but a clean result fails: branch protection would take `neutral` for a pass."""
        output = {"title": review.report.headline, "summary": review.summary}
        notes = [note for note in review.report.notes if note.is_problem and can_be_named(note.path)]
        self._annotate(self.queue(), output, [_annotation(note) for note in notes[:MOST_ANNOTATIONS]])
        self.end("failure" if review.report.exit_status else "success", **output)

    def end(self, conclusion: str, title: str, summary: str) -> None:
        """Ends what is running, if anything is."""
        for run in self._runs():
            if not _has_ended(run):
                output = {"title": title, "summary": summary}
                self._update(run, {"status": "completed", "conclusion": conclusion, "output": output})

    def _annotate(self, run: Json, output: Json, annotations: list[Json]) -> None:
        """Updates append, so GitHub's count says where to go on after a failure."""
        sent, failures = run["output"].get("annotations_count", 0), 0
        while batch := annotations[sent : sent + ANNOTATIONS_A_CALL]:
            try:
                self.github.send("PATCH", self._url(run), {"output": output | {"annotations": batch}})
                sent += len(batch)
            except GitHubError as error:
                if error.status == 422:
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
            if run["external_id"] == str(self.number) and self.github.is_us(f"{(run['app'] or {}).get('slug')}[bot]")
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
