"""A bare repository, and git's own HTTP backend in front of it."""

import itertools
import os
import re
import subprocess
from dataclasses import dataclass
from urllib.parse import urlencode

from tests.support.fake_github.wire import Reply

_ENVIRONMENT = {"PATH": os.environ["PATH"], "GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
_clock = itertools.count(1_700_000_000)


@dataclass(frozen=True)
class Link:
    target: str


@dataclass(frozen=True)
class Submodule:
    sha: str = "1" * 40


class Bare:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(parents=True)
        self.run("init", "--bare", "--template=", "--initial-branch=main")
        with (folder / "config").open("a") as config:
            config.write("[uploadpack]\nallowAnySHA1InWant = true\n[http]\nreceivepack = true\n[gc]\nauto = 0\n")

    def run(self, *arguments, stdin=None, env=None):
        command = ["git", "--literal-pathspecs", *arguments]
        done = subprocess.run(
            command, cwd=self.folder, input=stdin, env=_ENVIRONMENT | (env or {}), capture_output=True
        )
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout

    def text(self, *arguments):
        return self.run(*arguments).decode(errors="replace").strip()

    def tip(self, branch):
        path = self.folder / "refs/heads" / branch
        return path.read_text().strip() if path.is_file() else None

    def commit(self, branch, parent, files, author="dev", message="Change"):
        """Each file is text, bytes, a Link, a Submodule, or None to delete it."""
        script = b"commit refs/heads/%s\n" % branch.encode()
        script += f"committer {author} <{author}@example.invalid> {next(_clock)} +0000\n".encode() + _data(message)
        script += f"from {parent}\n".encode() if parent else b""
        for path, content in files.items():
            name = b'"%s"' % b"".join(b"\\%03o" % byte for byte in os.fsencode(path))
            if content is None:
                script += b"D %s\n" % name
            elif isinstance(content, Submodule):
                script += b"M 160000 %s %s\n" % (content.sha.encode(), name)
            elif isinstance(content, Link):
                script += b"M 120000 inline %s\n" % name + _data(content.target)
            else:
                script += b"M 100644 inline %s\n" % name + _data(content)
        self.run("fast-import", "--quiet", "--force", stdin=script)
        return self.tip(branch)

    def read(self, revision, path):
        return self.run("cat-file", "blob", f"{revision}:{path}")

    def hunks(self, base, head, path):
        """The new file's lines in each hunk, or None when the path is not in the diff."""
        listing = self.run("diff", "-M", "-z", "--name-status", f"{base}...{head}").decode(errors="replace")
        changes = re.findall(r"R\d+\0([^\0]+)\0([^\0]+)\0|[AMDT]\0([^\0]+)\0", listing)
        names = next(([name for name in change if name] for change in changes if path in change[1:]), None)
        if names is None:
            return None
        patch = self.text("diff", "-M", f"{base}...{head}", "--", *names)
        headers = re.findall(r"^@@ -\S+ \+(\d+)(?:,(\d+))? @@", patch, re.MULTILINE)
        return [range(int(start), int(start) + int(count or 1)) for start, count in headers]

    def serve(self, request, rest):
        variables = {
            "GIT_PROJECT_ROOT": str(self.folder),
            "GIT_HTTP_EXPORT_ALL": "1",
            "PATH_INFO": rest,
            "REQUEST_METHOD": request.method,
            "QUERY_STRING": urlencode(request.query),
            "CONTENT_TYPE": request.headers.get("Content-Type", ""),
            "CONTENT_LENGTH": str(len(request.body)),
            "HTTP_CONTENT_ENCODING": request.headers.get("Content-Encoding", ""),
            "GIT_PROTOCOL": request.headers.get("Git-Protocol", ""),
        }
        command = ["git", "http-backend"]
        output = subprocess.run(command, input=request.body, env=_ENVIRONMENT | variables, capture_output=True).stdout
        head, _, body = output.partition(b"\r\n\r\n")
        headers = dict(line.split(": ", 1) for line in head.decode().splitlines())
        headers.pop("Content-Length", None)
        return Reply(int(headers.pop("Status", "200").split()[0]), body, headers)


def _data(content):
    data = content.encode() if isinstance(content, str) else content
    return b"data %d\n%s\n" % (len(data), data)
