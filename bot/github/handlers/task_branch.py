"""The branch that holds an issue's program. People may push to it too, and what they wrote is never lost."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher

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
        self.start = clone.text("rev-parse", f"{self._tip}^") if is_repeat else self._tip

    @property
    def wishes(self) -> list[str]:
        """Earlier follow-ups, oldest first."""
        return [commit.wish for commit in reversed(self._history) if commit.wish and commit.request != self._request]

    @property
    def has_work(self) -> bool:
        """Whether it answers an earlier request than this one."""
        return any(commit.request not in ("", self._request) for commit in self._history)

    def own_files(self) -> dict[str, str]:
        """Those that our commits added, as they are now."""
        listing = ("diff-tree", "-r", "-z", "--no-commit-id", "--name-only", "--diff-filter=A")
        added = (self._clone.text(*listing, commit.sha) for commit in reversed(self._history) if commit.request)
        paths = (path for each in added for path in each.split("\0") if path.endswith((".c", ".h")))
        return {path: text for path in paths if (text := self.read(path)) is not None}

    def find_program(self, folder: str) -> str | None:
        name = re.compile(rf"(.*/)?issue-{self._issue}(-[^/]*)?\.c")
        found = [path for path, entry in self._clone.tree(self._tip).items() if entry.is_file and name.fullmatch(path)]
        return next((path for path in found if self._history or path.startswith(f"{folder}/")), None)

    def read(self, path: str) -> str | None:
        entry = self._clone.tree(self.start).get(path)
        return decode(self._clone.blob(entry), path).text if entry else None

    def lost_lines(self, path: str, program: str) -> list[str]:
        """The lines that people wrote and `program` lacks. Facts aside: those are proved and written afresh."""
        text = self.read(path)
        people = {commit.sha for commit in self._history if not commit.request}
        if text is None or not people:
            return []
        facts = {line for fact in reading.read(text).facts for line in range(fact.line, fact.end_line + 1)}
        blame = self._clone.text("blame", "--porcelain", "--no-textconv", self.start, "--", path)
        origins = re.findall(r"^([0-9a-f]{40,64}) \d+ (\d+)", blame, re.MULTILINE)
        theirs = {int(number) for sha, number in origins if sha in people} - facts
        kept = {"".join(line.split()) for line in ["", *program.split("\n")]}
        lines = enumerate(text.split("\n"), 1)
        return [line for number, line in lines if number in theirs and "".join(line.split()) not in kept]

    def publish(self, path: str, program: str, subject: str, wish: str) -> None:
        self.publish_files({path: program}, subject, wish)

    def publish_files(self, files: Mapping[str, str], subject: str, wish: str) -> None:
        """Adds a commit on top. A push that came meanwhile is kept, as long as it left these files alone."""
        trailers = [f"Factbot-Request: {self._issue}/{self._request}"]
        trailers += [f"Factbot-Wish: {' '.join(wish.split())}"] if wish else []
        message = "\n".join([subject, "", *trailers]).replace("\0", "")
        seen, contents = self._clone.tree(self._tip), {path: self._encoded(path, files[path]) for path in files}
        try:
            self._commit_and_push(contents, message)
        except GitHubError:
            if self._clone.tip(self.name) in (None, self._tip):
                raise
            self._fetch()
            for path, content in contents.items():
                now = self._clone.tree(self._tip).get(path)
                if now != seen.get(path) and (now is None or self._clone.blob(now) != content):
                    raise InputError(
                        f"`{path}` was changed meanwhile, and is left as it is. Please ask again."
                    ) from None
            self._commit_and_push(contents, message)

    def _encoded(self, path: str, text: str) -> bytes:
        """An edited file keeps its encoding, and each line its ending."""
        entry = self._clone.tree(self.start).get(path)
        if entry is None or not entry.is_file:
            return text.encode()
        old, lines = decode(self._clone.blob(entry), path), text.removesuffix("\n").split("\n")
        changes = SequenceMatcher(None, old.lines, lines).get_opcodes()
        return old.edit((a + 1, b, lines[c:d]) for kind, a, b, c, d in changes if kind != "equal").encode()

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

    def _commit_and_push(self, contents: Mapping[str, bytes], message: str) -> None:
        clone, draft, entries = self._clone, self._clone.folder / "draft", self._clone.tree(self._tip)
        blobs = {}
        for path, content in contents.items():
            draft.write_bytes(content)
            blobs[path] = clone.text("hash-object", "-w", "--no-filters", "--", str(draft))
        if all(path in entries and entries[path].sha == blob for path, blob in blobs.items()):
            if not self._history:
                path = next(iter(blobs))
                raise InputError(f"`{path}` is on the default branch already, and the model left it as it is.")
            return
        clone.run("read-tree", self._tip)
        for path, blob in blobs.items():
            mode = entries[path].mode if path in entries and entries[path].is_file else "100644"
            clone.run("update-index", "--add", "--cacheinfo", mode, blob, path)
        draft.write_bytes(message.encode(errors="replace"))
        tree = clone.text("write-tree")
        commit = clone.text("commit-tree", "--no-gpg-sign", "-p", self._tip, "-F", str(draft), tree, env=_IDENTITY)
        clone.push(commit, self.name)
