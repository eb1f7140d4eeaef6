"""Repositories, issues and pull requests, with what people do to them. Each act returns its webhook event."""

import re

from tests.support.fake_github import contract
from tests.support.fake_github.events import Event, timestamp
from tests.support.fake_github.git import Bare


def user(login):
    return {"login": login, "id": sum(login.encode()), "type": "Bot" if login.endswith("[bot]") else "User"}


class Repository:
    def __init__(self, hub, name, files, installation):
        self.hub, self.name, self.installation = hub, name, installation
        self.id = hub.next_id()
        self.git = Bare(hub.folder / f"{name}.git")
        self.roles = {"dev": "write", "boss": "admin"}  # everyone else can read
        self.issues = {}  # pull requests too, by number
        self.check_runs = []
        self.analyses = []  # of code scanning
        self.is_public = False
        self.kilobytes = 1
        self.actions_may_open_pulls = True
        self.git.commit("main", None, files)

    @property
    def pulls(self):
        return [issue for issue in self.issues.values() if isinstance(issue, Pull)]

    @property
    def running_checks(self):
        return [run for run in self.check_runs if run["status"] != "completed"]

    @property
    def alerts(self):
        """The path and rule of each that is open."""
        results = self.analyses[-1]["results"] if self.analyses else ()
        return sorted((r["locations"][0]["physicalLocation"]["artifactLocation"]["uri"], r["ruleId"]) for r in results)

    def push(self, files, branch="main", author="dev"):
        before = self.git.tip(branch)
        after = self.git.commit(branch, before or self.git.tip("main"), files, author)
        self.update_pull_refs()
        return self.event("push", author, ref=f"refs/heads/{branch}", before=before or "0" * 40, after=after)

    def open_issue(self, title, body, author="dev"):
        return Issue(self, title, body, author)

    def open_pull(self, files, title="A change", body=None, author="dev", fork=False, draft=False, base="main"):
        branch = f"change-{len(self.issues) + 1}"
        self.git.commit(branch, self.git.tip(base), files, author)
        return Pull(self, title, body, author, branch, base, fork, draft)

    def rerun(self, check_run, suite=False):
        """As for a fork, the event does not list the pull request."""
        if suite:
            return self.event(
                "check_suite", "dev", action="rerequested", check_suite={"head_sha": check_run["head_sha"]}
            )
        return self.event("check_run", "dev", action="rerequested", check_run=check_run)

    def update_pull_refs(self):
        for pull in self.pulls:
            if pull.state == "open" and (tip := self.git.tip(pull.branch)) and tip != pull.head:
                pull.head = tip
                self.git.run("update-ref", f"refs/pull/{pull.number}/head", tip)

    def event(self, name, sender, **fields):
        common = {"repository": self.json(), "sender": user(sender), "installation": {"id": self.installation}}
        return Event(name, contract.webhook(name, common | fields))

    def json(self, fork_owner=None):
        owner, name = self.name.split("/")
        full_name = f"{fork_owner or owner}/{name}"
        return {
            "id": self.id + (10**6 if fork_owner else 0),
            "name": name,
            "full_name": full_name,
            "owner": user(fork_owner or owner),
            "fork": bool(fork_owner),
            "default_branch": "main",
            "size": self.kilobytes,
            "html_url": f"{self.hub.url}/{full_name}",
            "clone_url": f"{self.hub.url}/{full_name}.git",
        }


class Issue:
    def __init__(self, repo, title, body, author):
        self.repo, self.title, self.body, self.author = repo, title, body, author
        self.number = len(repo.issues) + 1
        self.state = "open"
        self.labels = []
        self.comments = []
        repo.issues[self.number] = self

    def label(self, name="factbot", sender="dev"):
        self.labels.append({"name": name})
        return self.repo.event("issues", sender, action="labeled", issue=self.issue_json(), label={"name": name})

    def comment(self, body, sender="dev"):
        comment = self.add_comment(body, sender)
        return self.repo.event("issue_comment", sender, action="created", issue=self.issue_json(), comment=comment)

    def add_comment(self, body, login):
        self.comments.append(self._authored(body, login, "issuecomment-"))
        return self.comments[-1]

    def _authored(self, body, login, anchor):
        number = self.repo.hub.next_id()
        link = f"{self.html_url}#{anchor}{number}"
        return {"id": number, "body": body, "user": user(login), "html_url": link, "created_at": timestamp()}

    @property
    def html_url(self):
        return f"{self.repo.hub.url}/{self.repo.name}/{'pull' if isinstance(self, Pull) else 'issues'}/{self.number}"

    def issue_json(self):
        return {
            "number": self.number,
            "title": self.title,
            "body": self.body,
            "state": self.state,
            "locked": False,
            "assignee": None,
            "user": user(self.author),
            "labels": self.labels,
            "html_url": self.html_url,
        } | ({"pull_request": {"html_url": self.html_url}} if isinstance(self, Pull) else {})


class Pull(Issue):
    def __init__(self, repo, title, body, author, branch, base, fork=False, draft=False):
        super().__init__(repo, title, body, author)
        self.branch, self.base, self.fork, self.draft = branch, base, fork, draft
        self.head = None
        self.reviews = []  # pending ones too
        self.review_comments = []
        self.resolved = {}  # who resolved each thread, by the id of its first comment
        self.unanchorable = set()  # (path, line) that is refused though it is in a hunk
        repo.update_pull_refs()

    @property
    def threads(self):
        """The first comment of each."""
        return [comment for comment in self.review_comments if "in_reply_to_id" not in comment]

    def replies(self, thread):
        return [comment for comment in self.review_comments if comment.get("in_reply_to_id") == thread["id"]]

    def event(self, action="opened", sender=None, **fields):
        fields = {"before": "0" * 40, "after": self.head, "pull_request": self.json()} | fields
        return self.repo.event("pull_request", sender or self.author, action=action, number=self.number, **fields)

    def push(self, files, author="dev"):
        return self._move(self.head, files, author)

    def retarget(self, base):
        changes = {"base": {"ref": {"from": self.base}, "sha": {"from": self.repo.git.tip(self.base)}}}
        self.base = base
        return self.event("edited", changes=changes)

    def enqueue(self, behind=None):
        """Into the merge queue: on top of the base, or of the commit of the group that it is `behind`."""
        git, parent = self.repo.git, behind or self.repo.git.tip(self.base)
        identity = ("-c", "user.name=GitHub", "-c", "user.email=queue@example.invalid")
        tree = git.text("merge-tree", "--write-tree", parent, self.head)
        head = git.text(*identity, "commit-tree", "-p", parent, "-p", self.head, "-m", "Merge", tree)
        ref = f"refs/heads/gh-readonly-queue/{self.base}/pr-{self.number}-{parent}"
        git.run("update-ref", ref, head)
        group = {"head_sha": head, "head_ref": ref, "base_sha": parent, "base_ref": f"refs/heads/{self.base}"}
        return self.repo.event("merge_group", self.author, action="checks_requested", merge_group=group)

    def force_push(self, files, author="dev"):
        """Replaces the branch by one commit on top of today's base."""
        return self._move(self.repo.git.tip(self.base), files, author)

    def _move(self, parent, files, author):
        before = self.head
        self.repo.git.commit(self.branch, parent, files, author)
        self.repo.update_pull_refs()
        return self.event("synchronize", author, before=before)

    def read(self, path):
        return self.repo.git.read(self.head, path)

    def comment_on(self, path, line, body, sender="dev"):
        return self._announce(self.add_review_comment({"path": path, "line": line, "body": body}, sender, self.head))

    def reply(self, thread, body, sender="dev"):
        return self._announce(self.add_reply(thread, body, sender))

    def _announce(self, comment):
        fields = {"action": "created", "comment": comment, "pull_request": self.json()}
        return self.repo.event("pull_request_review_comment", comment["user"]["login"], **fields)

    def add_review(self, body, login, commit, state):
        self.reviews.append(self._authored(body, login, "pullrequestreview-") | {"commit_id": commit, "state": state})
        return self.reviews[-1]

    def add_review_comment(self, fields, login, commit, review_id=None):
        place = {"commit_id": commit, "original_commit_id": commit, "original_line": fields["line"], "side": "RIGHT"}
        authored = self._authored(fields["body"], login, "discussion_r")
        self.review_comments.append(place | fields | authored | {"pull_request_review_id": review_id})
        return self.review_comments[-1]

    def add_reply(self, thread, body, login):
        fields = {"path": thread["path"], "line": thread["line"], "body": body, "in_reply_to_id": thread["id"]}
        return self.add_review_comment(fields, login, thread["original_commit_id"])

    def with_suggestions(self, path, comments):
        """The file's bytes once these comments' suggestions are accepted. GitHub writes them as UTF-8 with LF."""
        lines = self.read(path).splitlines(keepends=True)
        for comment in sorted(comments, key=lambda comment: -comment["line"]):
            block = re.search(r"^(`{3,})suggestion\n(.*?)^\1$", comment["body"], re.MULTILINE | re.DOTALL)
            lines[comment.get("start_line", comment["line"]) - 1 : comment["line"]] = [block[2].encode()]
        return b"".join(lines)

    def workflow_run(self, run_id=7):
        """The end of this pull request's own workflow."""
        head = self.json()["head"]
        run = {"id": run_id, "name": "factbot", "event": "pull_request", "status": "completed", "conclusion": "success"}
        run |= {"head_sha": self.head, "head_branch": self.branch, "head_repository": head["repo"], "pull_requests": []}
        return self.repo.event("workflow_run", self.author, action="completed", workflow_run=run)

    def json(self):
        head_repo = self.repo.json(self.author if self.fork else None)
        return self.issue_json() | {
            "draft": self.draft,
            "head": {"sha": self.head, "ref": self.branch, "repo": head_repo},
            "base": {"sha": self.repo.git.tip(self.base), "ref": self.base, "repo": self.repo.json()},
        }
