"""The paper's algorithm: one assertion at a time, alone and then assuming all before it, with the checkers raced.

The checkers read the task's own text, with their own C library, at the constants of its reduced.txt.
"""

import json
import re
import tempfile
import threading
import time
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from benchmarks.paper.records import Judged, Record, watching_memory
from bot import sandbox
from bot.c.load import load
from bot.c.outline import outline
from bot.c.source import Source
from bot.c.syntax.tokens import tokens
from bot.verify import native
from bot.verify.checkers.adapter import Checker

_UNWIND = "6"  # five rounds
_ASSERT = re.compile(r"\bassert(?=\s*\()")


class Baseline:
    def __init__(self, task: Path, checkers: Sequence[Checker], query_seconds: float) -> None:
        self.source, self.checkers, self.query_seconds = Source(task, "annotated.c"), checkers, query_seconds
        self.text = original = (task / "annotated.c").read_text()
        for setting in (task / "reduced.txt").read_text().split():
            name, _, value = setting.partition("=")
            self.text = re.sub(rf"(?m)^#define {name}\b.*", f"#define {name} {value}", self.text)
        self.reduced = self.text != original

    def run(self, record: Record) -> Iterator[None]:
        """Goes on from where the record stops, and yields after each assertion."""
        order, failing = self._in_call_order(), self._really_failing()
        for done in range(len(record.assertions), len(order)):
            line, assumed, started = order[done], list[int](), time.monotonic()
            with watching_memory(record):
                holds = self._race(self._program(line, assumed))
                if not holds:
                    holds = self._race(self._program(line, assumed := order[:done]))
            record.seconds += time.monotonic() - started
            status = "unknown" if holds is None else "alarm" if not holds else "conditional" if assumed else "verified"
            # The paper does not ask this, so it is off the clock.
            unreachable = bool(holds and self._race(self._program(line, assumed, only_reach=True)))
            false_alarm = holds is False and line not in failing
            record.assertions.append(
                Judged(line, status, record.seconds, False, self.reduced, unreachable, false_alarm)
            )
            yield
        record.finished = True
        yield

    def _in_call_order(self) -> list[int]:
        """The assertions' lines, as met on a walk from main that enters each function at its first call."""
        functions = {function.name: function for function in outline(self.source).functions}
        words, lines = tokens(self.text), list[int]()

        def enter(name: str) -> None:
            function = functions.pop(name)
            for word in words:
                if function.body_line <= word.line <= function.end_line:
                    if word.text == "assert":
                        lines.append(word.line)
                    elif word.text in functions:
                        enter(word.text)

        enter("main")
        while functions:
            enter(next(iter(functions)))
        return list(dict.fromkeys(lines))

    def _really_failing(self) -> set[int]:
        program = load(self.source)
        with tempfile.TemporaryDirectory(prefix="factbot-") as folder:
            runs = native.build(program, Path(folder), seconds=60, root=self.source.root).fuzz(seconds=3).runs
        return {program.claims[claim].at.line for run in runs for claim in run.failed}

    def _program(self, target: int, assumed: Collection[int], only_reach: bool = False) -> str:
        lines = ["#define IGNORED(c) ((void)0)", "#define REACHED(c) CHECKED(0)"]
        for number, line in enumerate(self.text.splitlines(), 1):
            role = "ASSUMED" if number in assumed else "IGNORED"
            lines.append(_ASSERT.sub(role if number != target else "REACHED" if only_reach else "CHECKED", line))
        return "\n".join(lines) + "\n"

    def _race(self, program: str) -> bool | None:
        """Whether the claim holds, by the first checker to say."""
        decided = threading.Event()
        with ThreadPoolExecutor(len(self.checkers)) as pool:
            racing = [pool.submit(self._ask, checker, program, decided) for checker in self.checkers]
            for finished in as_completed(racing):
                if finished.result() is not None:
                    decided.set()
                    return finished.result()
        return None

    def _ask(self, checker: Checker, program: str, cancel: threading.Event) -> bool | None:
        prefix = "__ESBMC" if checker.name == "esbmc" else "__CPROVER"
        roles = f'#define CHECKED(c) {prefix}_assert(c, "goal")\n#define ASSUMED(c) {prefix}_assume(c)\n'
        flags = ["--unwind", _UNWIND, "--no-unwinding-assertions", "--no-standard-checks"]
        if checker.name != "esbmc":
            flags = flags[:2] if checker.version.startswith("5.") else flags
            flags += ["--json-ui", *["--bitwuzla"] * checker.name.endswith("bitwuzla")]
        with tempfile.TemporaryDirectory(prefix="factbot-") as name:
            folder = Path(name)
            (folder / "task.c").write_text(roles + program)
            env, read = checker.prepare(folder)
            command = [checker.path, "task.c", *flags]
            done = sandbox.run(
                command, cwd=folder, write=[folder], read=read, env=env, seconds=self.query_seconds, cancel=cancel
            )
        if done.ended != "exit":
            return None
        if checker.name == "esbmc":
            return {"holds": True, "fails": False}.get(checker.read(done).verdict)
        return _cbmc_says(done)


def _cbmc_says(done: sandbox.Finished) -> bool | None:
    """Only of our goal: CBMC 6 also fails a run for each function that has no body."""
    try:
        results = [result for message in json.loads(done.stdout) for result in message.get("result", ())]
    except ValueError:
        return None
    statuses = {result["status"] for result in results if result["description"] == "goal"}
    return False if "FAILURE" in statuses else True if statuses == {"SUCCESS"} else None
