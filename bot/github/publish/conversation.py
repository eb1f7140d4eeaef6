"""The comments of an issue, of a pull request, or of one review thread."""

from dataclasses import dataclass

from bot.errors import FactbotError
from bot.github.api.client import GitHub, GitHubError, Json, redact
from bot.github.events import Job
from bot.report import markdown
from bot.review.markers import marked, read_marker


@dataclass(frozen=True)
class Conversation:
    github: GitHub
    repository: str
    number: int
    thread: int = 0  # the id of a review thread's first comment

    @classmethod
    def of(cls, job: Job, github: GitHub) -> "Conversation":
        return cls(github, job.repository, job.number, job.thread_id)

    def find(self, kind: str, **fields: object) -> Json | None:
        """Our comment here whose marker has these fields."""
        wanted = {name: str(value) for name, value in fields.items()}.items()
        for comment in self.github.pages(f"{self._area}/{self.number}/comments"):
            marker = read_marker(comment.get("body"), kind)
            is_here = (comment.get("in_reply_to_id") or 0) == self.thread
            if is_here and marker is not None and wanted <= marker.items() and self.github.wrote(comment):
                return comment
        return None

    def say_once(self, body: str, kind: str, **fields: object) -> Json:
        path = f"{self._area}/{self.number}/comments" + (f"/{self.thread}/replies" if self.thread else "")
        payload = {"body": marked(body, kind, **fields)}
        return self.find(kind, **fields) or self.github.create(path, payload, lambda: self.find(kind, **fields))

    @property
    def _area(self) -> str:
        return f"/repos/{self.repository}/{'pulls' if self.thread else 'issues'}"

    def edit(self, comment: Json, body: str) -> None:
        self.github.send("PATCH", f"{self._area}/comments/{comment['id']}", {"body": body}, repeatable=True)


class Answer:
    """The one comment that answers a job's request. It may begin as an acknowledgement."""

    def __init__(self, job: Job, github: GitHub) -> None:
        self._conversation = Conversation.of(job, github)
        self._request = job.comment_id or "label"
        self._comment = self._conversation.find("answer", to=self._request)

    @property
    def state(self) -> str:
        """Empty, or working, done or failed."""
        return (read_marker(self._comment["body"], "answer") or {})["state"] if self._comment else ""

    def set(self, body: str, state: str) -> None:
        fields = {"to": self._request, "state": state}
        if self._comment is None:
            self._comment = self._conversation.say_once(body, "answer", **fields)
        elif (text := marked(body, "answer", **fields)) != self._comment["body"]:
            self._conversation.edit(self._comment, text)
            self._comment["body"] = text


def is_allowed(job: Job, github: GitHub) -> bool:
    """Whether the sender may spend the operator's model and CPU. One who may not is told so, once."""
    if job.command == "help" or _can_write(job, github):
        return True
    refusal = markdown.notice("Only people with write access to this repository can give factbot commands or tasks.")
    Conversation.of(job, github).say_once(refusal, "refusal", to=job.sender)
    return False


def _can_write(job: Job, github: GitHub) -> bool:
    try:
        permission = github.get(f"/repos/{job.repository}/collaborators/{job.sender}/permission")["permission"]
    except GitHubError as error:
        if error.status != 404:
            raise
        return False
    return permission in ("admin", "write")


def failure_notice(error: Exception) -> str:
    """Only our own errors are fit to publish: the text of another may hold anything."""
    if not isinstance(error, FactbotError):
        return markdown.notice(
            "factbot failed", f"It met an internal error ({type(error).__name__}). The log has more."
        )
    first, _, rest = redact(str(error)).partition("\n")
    return markdown.notice("factbot could not do this", first[:1].upper() + first[1:], rest)
