import os
import subprocess
from textwrap import dedent

import pytest

from bot.c.load import load
from bot.c.source import Source
from bot.verify import native

HEADERS = "".join(f"#include <{name}.h>\n" for name in ("assert", "ctype", "stdio", "stdlib", "string", "time"))


class Built:
    """A program, with its claims and lines named by what is written there."""

    def __init__(self, project, folder, code, insert, main, path):
        self.text = HEADERS + dedent(code)
        project.write(path, self.text)
        self.source = Source(project.root, path)
        self.insertions = insert(self.line) if insert else ()
        self.program = load(self.source, self.insertions)
        assert not self.program.rejected
        self.folder = folder
        self.executable = native.build(self.program, folder, seconds=120, main=main, root=project.root)

    def line(self, fragment):
        return next(number for number, line in enumerate(self.text.split("\n"), 1) if fragment in line)

    def claim(self, predicate):
        return [claim.predicate for claim in self.program.claims].index(predicate)

    def run(self, stdin=b"", *argv, failed_allocation=None, seconds=60):
        return self.executable.run(native.Input(stdin, argv, failed_allocation), seconds=seconds)

    def search(self, wanted, executions=100_000):
        """The first run that is wanted. The limit counts executions, so that a busy machine changes nothing."""
        done = 0
        while done < executions:
            fuzzed = self.executable.fuzz(seconds=120, executions=max(done // 2, 1000))
            done = fuzzed.executions
            if found := next(filter(wanted, fuzzed.runs), None):
                return found
        pytest.fail(f"not found in {done} executions")


@pytest.fixture
def built(project, tmp_path):
    return lambda code, insert=None, main=None, path="a.c": Built(project, tmp_path, code, insert, main, path)


@pytest.fixture
def in_shell(project, tmp_path):
    """Runs a command as its reader would, and gives its status and output. It must leave the project alone."""

    def run(command):
        before = sorted(project.root.rglob("*"))
        environment = os.environ | {"TMPDIR": str(tmp_path)}
        done = subprocess.run(["sh", "-c", command], cwd=project.root, env=environment, capture_output=True)
        assert sorted(project.root.rglob("*")) == before
        return done.returncode, (done.stdout + done.stderr).decode(errors="replace")

    return run
