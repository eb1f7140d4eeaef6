"""The branch that holds an issue's program. People may push to it too, and what they wrote is never lost."""

import re
from dataclasses import dataclass

from bot.c.syntax.encoding import decode
from bot.errors import InputError
from bot.facts import reading
from bot.github.api.client import GitHubError
from bot.github.api.clone import Clone

HISTORY = 200  # commits
BRANCH = re.compile(r"factbot/issue-([0-9]{1,10})")
_IDENTITY = {
    f"GIT_{role}_{part}": value
    for role in ("AUTHOR", "COMMITTER")
    for part, value in (("NAME", "factbot"), ("EMAIL", "factbot@invalid"))
}


@dataclass(frozen=True)
class _Commit:
    sha: str
    request: str  # that it answers; empty in a person's commit
    wish: str


class TaskBranch:
    def __init__(self, clone: Clone, issue: int, base: str, request: str) -> None:
        self.name = f"factbot/issue-{issue}"
        self._clone, self._issue, self._request = clone, issue, request
        self._history: list[_Commit] = []  # newest first, back to our first commit
        self._tip = base
        if clone.tip(self.name):
            self._fetch()
        # A job that was stopped after its push starts again from what it saw the first time.
        is_repeat = bool(self._history) and self._history[0].request == request
        self._start = clone.text("rev-parse", f"{self._tip}^") if is_repeat else self._tip

    @property
    def wishes(self) -> list[str]:
        """Earlier follow-ups, oldest first."""
        return [commit.wish for commit in reversed(self._history) if commit.wish and commit.request != self._request]

    def find_program(self, folder: str) -> str | None:
        name = re.compile(rf"(.*/)?issue-{self._issue}(-[^/]*)?\.c")
        found = [path for path, entry in self._clone.tree(self._tip).items() if entry.is_file and name.fullmatch(path)]
        return next((path for path in found if self._history or path.startswith(f"{folder}/")), None)

    def read(self, path: str) -> str | None:
        entry = self._clone.tree(self._start).get(path)
        return decode(self._clone.blob(entry), path).text if entry else None

    def lost_lines(self, path: str, program: str) -> list[str]:
        """The lines that people wrote and `program` lacks. Facts aside: those are proved and written afresh."""
        text = self.read(path)
        people = {commit.sha for commit in self._history if not commit.request}
        if text is None or not people:
            return []
        facts = {line for fact in reading.read(text).facts for line in range(fact.line, fact.end_line + 1)}
        blame = self._clone.text("blame", "--porcelain", "--no-textconv", self._start, "--", path)
        origins = re.findall(r"^([0-9a-f]{40,64}) \d+ (\d+)", blame, re.MULTILINE)
        theirs = {int(number) for sha, number in origins if sha in people} - facts
        kept = {"".join(line.split()) for line in ["", *program.split("\n")]}
        lines = enumerate(text.split("\n"), 1)
        return [line for number, line in lines if number in theirs and "".join(line.split()) not in kept]

    def publish(self, path: str, program: str, subject: str, wish: str) -> None:
        """Adds a commit on top. A push that came meanwhile is kept, as long as it left the program alone."""
        trailers = [f"Factbot-Request: {self._issue}/{self._request}"]
        trailers += [f"Factbot-Wish: {' '.join(wish.split())}"] if wish else []
        message = "\n".join([subject, "", *trailers]).replace("\0", "")
        seen = self._clone.tree(self._tip).get(path)
        try:
            self._commit_and_push(path, program, message)
        except GitHubError:
            if self._clone.tip(self.name) in (None, self._tip):
                raise
            self._fetch()
            now = self._clone.tree(self._tip).get(path)
            if now != seen and (now is None or self._clone.blob(now) != program.encode()):
                raise InputError(f"`{path}` was changed meanwhile, and is left as it is. Please ask again.") from None
            self._commit_and_push(path, program, message)

    def _fetch(self) -> None:
        self._tip = self._clone.fetch_branch(self.name, HISTORY)
        self._history = []
        for record in self._clone.text("log", "-z", "--topo-order", "--format=%H%n%B", self._tip).split("\0")[:-1]:
            request = re.search(rf"^Factbot-Request: {self._issue}/(\w+)$", record, re.MULTILINE)
            wish = re.search(r"^Factbot-Wish: (.*)$", record, re.MULTILINE)
            sha = record.partition("\n")[0]
            self._history.append(_Commit(sha, request[1] if request else "", wish[1] if request and wish else ""))
        while self._history and not self._history[-1].request:
            self._history.pop()
        if not self._history:
            raise InputError(f"The branch `{self.name}` exists and has no commit of factbot's. Rename or delete it.")

    def _commit_and_push(self, path: str, program: str, message: str) -> None:
        clone, draft = self._clone, self._clone.folder / "draft"
        draft.write_bytes(program.encode())
        blob = clone.text("hash-object", "-w", "--no-filters", "--", str(draft))
        if (entry := clone.tree(self._tip).get(path)) and entry.sha == blob:
            if not self._history:
                raise InputError(f"`{path}` is on the default branch already, and the model left it as it is.")
            return
        clone.run("read-tree", self._tip)
        clone.run("update-index", "--add", "--cacheinfo", "100644", blob, path)
        draft.write_bytes(message.encode(errors="replace"))
        tree = clone.text("write-tree")
        commit = clone.text("commit-tree", "--no-gpg-sign", "-p", self._tip, "-F", str(draft), tree, env=_IDENTITY)
        clone.push(commit, self.name)
