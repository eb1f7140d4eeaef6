"""The project's own tests and examples. One that passes on the base and fails on the change is a finding."""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from bot.c.compilation import Compilation, compilation
from bot.c.source import Source
from bot.config import Config
from bot.errors import InputError
from bot.outcome import FunctionChange, Place, ProjectTest, RunFinding
from bot.report.escaping import ticked
from bot.review.runs import sanitized
from bot.review.runs.observed import Observed, blame, with_sources
from bot.review.runs.sanitized import Ending, Sanitized
from bot.review.runs.undoing import without_each_edit
from bot.review.selection import Selection
from bot.review.versions import Versions, is_example
from bot.verify.native import CannotRun
from bot.verify.request import Options
from bot.verify.results import Counterexample
from bot.verify.support.scheduler import Stop

MOST_TESTS = 6  # beside those that the change edits
MOST_TRIALS = 6  # edits that are undone, one at a time, to find the one that breaks a test
RUN_SECONDS = 4.0
HANG_FACTOR = 20  # a test hangs if it takes this many times as long as it did, and still has not ended
MAX_MESSAGE = 300

READS_INPUT = re.compile(r"\b(f?scanf|f?getc|getchar|fgets|getline|stdin)\b|\bargv\[[^\]]")
_ENDLESS = re.compile(r"fuzz|bench|perf|stress|speed", re.IGNORECASE)
# What a test may say when it is the sandbox that stops it.
_REFUSED = re.compile(r"Permission denied|Operation not permitted|Function not implemented|Read-only file system")
_UNDEFINED = "runtime error: "  # how the sanitizer for undefined arithmetic reports
_COMPLAINTS = (r"runtime error: .*", r"SUMMARY: \w+Sanitizer: .*", r"Assertion .* failed.*", r"(?im)^.*\bfail.*$")


@dataclass(frozen=True)
class _Built:
    version: Sanitized
    compilation: Compilation
    program: Path

    def run(self, strict: bool = True, seconds: float = RUN_SECONDS) -> Ending:
        return self.version.run(self.program, seconds, strict)


def users_with_main(versions: Versions, selection: Selection, changes: Sequence[FunctionChange]) -> list[str]:
    """The programs that may run a changed function, the likeliest first.

    Names alone decide, since following the includes of a large project takes longer than all the runs together.
    """
    near = {name: 1 for change in changes for name in change.related} | {change.function: 4 for change in changes}
    near.pop("main", None)
    close = dict.fromkeys((*selection.edited, *(change.path for change in changes), *selection.affected))
    paths = [*close, *(path for path in versions.diff.after if changes and path not in close)]
    mains = [path for path in paths if path.endswith(".c") and versions.diff.has_file(path) and versions.has_main(path)]
    scores = {path: sum(near.get(word, 0) for word in set(re.findall(r"\w+", versions.text(path)))) for path in mains}
    # One that names nothing near the change may still reach it through another file. Only a few are worth a try.
    is_only_program = sum(not versions.is_test(path) for path in mains) == 1
    likely = [path for path in mains if scores[path] or path in close or versions.is_test(path) or is_only_program]
    return sorted(likely, key=lambda path: (path not in selection.edited, -scores[path]))


class ProjectTests:
    def __init__(
        self, versions: Versions, changes: Sequence[FunctionChange], config: Config, options: Options, folder: Path
    ) -> None:
        self._versions, self._changes, self._config, self._options = versions, changes, config, options
        self._folder, self._stop = folder, Stop(options.cancel, time.monotonic() + options.budget)
        self._head = Sanitized(versions.folders.head, folder, self._stop)
        self._base = Sanitized(versions.folders.base, folder, self._stop)
        self._findings: list[RunFinding] = []

    def run(self, programs: Sequence[str]) -> Observed:
        """Of these programs, the tests and examples. One that runs no changed function is not worth a mention."""
        versions, edited = self._versions, set(self._versions.diff.changed)
        paths = [path for path in programs if self._is_test(path) or is_example(path)]
        paths = [path for path in paths if not _ENDLESS.search(path) and self._config.skips(path) != "vendored"]
        # One that waits for input or arguments is a tool, which does little when it gets none.
        paths.sort(key=lambda path: (READS_INPUT.search(versions.text(path)) is not None, not self._is_test(path)))
        chosen = [path for path in paths if path in edited] + [path for path in paths if path not in edited][
            :MOST_TESTS
        ]
        tests, examples_are_foreign = [], False
        for path in chosen:
            if self._stop.is_set():
                break
            if examples_are_foreign and not self._is_test(path):
                continue
            if self._options.progress:
                self._options.progress(path, "running")
            try:
                test = self._try(path)
            except (CannotRun, InputError) as error:
                # Where one example does not build here, as in firmware, the others seldom do.
                examples_are_foreign = examples_are_foreign or not self._is_test(path)
                reason = error.reason if isinstance(error, CannotRun) else "it does not compile here"
                test = ProjectTest(path, "not run", "the budget ran out" if self._stop.is_set() else reason)
            # An example that wants arguments fails too, and that is no news.
            is_tool = not self._is_test(path) or (path not in edited and READS_INPUT.search(versions.text(path)))
            if test and (not is_tool or test.state in ("passes", "broken")):
                tests.append(test)
        return Observed(findings=with_sources(self._findings, versions.head("")), tests=tuple(tests))

    def _is_test(self, path: str) -> bool:
        return self._versions.is_test(path) or self._versions.self_test(path) is not None

    def _try(self, path: str) -> ProjectTest | None:
        head = self._build(self._head, self._versions.head(path))
        now, source = head.run(), self._versions.base(path)
        ran = [change for change in self._changes if change.function in now.entered]
        if not ran and path not in self._versions.diff.changed and _UNDEFINED not in now.output:
            return None
        if now.passed:
            return ProjectTest(path, "passes")
        if source is None:
            return ProjectTest(path, "not run", "it is new, and does not pass here")
        base, strict = self._build(self._base, source), True
        before = base.run(seconds=RUN_SECONDS / 4 if now.timed_out else RUN_SECONDS)
        if not before.passed and _UNDEFINED in before.output:
            strict = False  # undefined arithmetic that was always there must not hide a wrong result
            now, before = head.run(strict), base.run(strict)
            ran = [change for change in self._changes if change.function in now.entered]
            if now.passed:
                return ProjectTest(path, "passes")
        if before.timed_out or (now.timed_out and now.cpu_seconds < max(HANG_FACTOR * before.cpu_seconds, 0.5)):
            raise CannotRun("it takes too long")
        if not before.passed:
            return ProjectTest(path, "fails on both")
        if _REFUSED.search(now.output) and not _REFUSED.search(before.output):
            raise CannotRun("it does something that the sandbox does not allow")
        if not now.timed_out and (head.run(strict).passed or not base.run(strict).passed):
            raise CannotRun("it passes on some runs and fails on others")
        self._report(path, head, now, ran, strict)
        return ProjectTest(path, "broken")

    def _build(self, version: Sanitized, source: Source) -> _Built:
        if own := self._versions.self_test(source.path):
            source = replace(source, build=replace(source.build, defines=(*source.build.defines, own.macro)))
        built = compilation(source, seconds=max(self._stop.left, 0.1))
        return _Built(version, built, version.build(built))

    def _report(self, path: str, head: _Built, now: Ending, ran: Sequence[FunctionChange], strict: bool) -> None:
        suspects = [change for change in ran if change.path != path] or ran
        if any(
            found.cause and found.cause.function in {each.function for each in suspects} for found in self._findings
        ):
            return  # one comment for one cause; the summary names every test that fails
        named = re.search(rf"{re.escape(os.path.basename(path))}:(\d+)", now.output)
        at = Place(path, int(named[1][:9]) if named else 1)
        cause = self._culprit(head, suspects, strict) if suspects else None
        said = "it passed before, and now " + (
            "never ends" if now.timed_out else f"fails{_complaint(now.output, strict)}"
        )
        example = Counterexample(confirmed=True, command=sanitized.command(head.compilation, strict))
        # A new check in a test may want what the sandbox lacks, or may trip a sanitizer on code that is as it was.
        is_own_doing = self._versions.self_test(path) is None and all(each.path == path for each in ran)
        is_in_doubt = not ran or (is_own_doing and path in self._versions.diff.changed)
        self._findings.append(RunFinding("test", at, example, said, "warning" if is_in_doubt else "fails", cause))

    def _culprit(self, head: _Built, suspects: Sequence[FunctionChange], strict: bool) -> Place:
        """The edit without which the test passes; failing that, the first among the functions that it ran."""
        edits = list(without_each_edit(self._versions, suspects))
        for place, text in edits[:MOST_TRIALS] if edits[1:] else ():
            with suppress(CannotRun, OSError), tempfile.TemporaryDirectory(dir=self._folder) as name:
                root = Path(shutil.copytree(self._head.root, Path(name, "root"), symlinks=True, copy_function=os.link))
                (root / place.path).unlink()
                (root / place.path).write_bytes(text.encode(errors="surrogateescape"))
                trial = Sanitized(root, Path(name), self._stop)
                trial.borrow(self._head, but=os.path.basename(place.path))
                if trial.run(trial.build(head.compilation), RUN_SECONDS, strict).passed:
                    return place
        return blame(suspects[0])


def _complaint(output: str, strict: bool) -> str:
    output = output if strict else re.sub(rf".*(?:{_UNDEFINED}|UndefinedBehaviorSanitizer).*", "", output)
    found = next(filter(None, (re.search(pattern, output) for pattern in _COMPLAINTS)), None)
    said = found[0] if found else "".join(output.strip().splitlines()[-1:])
    # Addresses and scratch folders differ from run to run.
    said = re.sub(r"\(?/\S*factbot-\S*/|\b0x[0-9a-f]{6,}\b", "", said).strip()[:MAX_MESSAGE]
    return f" with {ticked(said)}" if said else ""
