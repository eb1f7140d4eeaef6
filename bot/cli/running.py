"""What the checking commands do alike: turn flags into options, stop when asked, and hand over the report."""

import json
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from bot.c.source import Build
from bot.c.syntax.encoding import write_atomically
from bot.cli import output, progress
from bot.cli.flags import Flags
from bot.config import Config
from bot.cospec.usage import ModelAccess
from bot.errors import InputError
from bot.report import terminal
from bot.report.report import Report
from bot.settings import Settings
from bot.verify.request import Options


class Run:
    def __init__(self, flags: Flags) -> None:
        self.flags = flags
        self.settings = Settings.from_environment()
        self._cache = None if flags.no_cache else self.settings.cache()

    @property
    def access(self) -> ModelAccess | None:
        return None if self.flags.no_llm else self.settings.model_access(self._cache)

    def configured(self, written: Config, root: Path) -> Config:
        """The operator's limits bind a repository's settings, but not the flags, which are the operator's own."""
        config, build = replace(written.within(self.settings.limits), **self.flags.overrides), self.build(root)
        return replace(config, include=build.includes + config.include, define=config.define + build.defines)

    def excesses(self, written: Config) -> list[str]:
        unused = {name: getattr(Config, name) for name in (*self.flags.overrides, "total_budget", "max_comments")}
        return replace(written, **unused).excesses(self.settings.limits)

    def build(self, root: Path) -> Build:
        folders = (Path(os.path.realpath(folder)) for folder in self.flags.include)
        inside = (folder.relative_to(root) if folder.is_relative_to(root) else folder for folder in folders)
        return Build(tuple(map(str, inside)), self.flags.define)

    @contextmanager
    def working(self, show_progress: bool = True) -> Iterator[Options]:
        """Options whose work is shown, and is stopped by Ctrl-C or SIGTERM. A second signal ends the process."""
        flags, cancel = self.flags, threading.Event()

        def interrupt(number: int, _frame: object) -> None:
            signal.signal(number, signal.SIG_DFL)
            cancel.set()
            raise KeyboardInterrupt

        stopping = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) != signal.SIG_IGN]
        for number in stopping:
            signal.signal(number, interrupt)
        with progress.shown(show_progress and not flags.quiet) as note:
            options = Options(timeout=flags.timeout, cache=self._cache, cancel=cancel, progress=note)
            options = replace(options, stats=flags.stats, keep=flags.keep and flags.keep.absolute())
            yield replace(options, jobs=flags.jobs or options.jobs, total_budget=flags.total_budget)

    def deliver(self, report: Report, *, offers: bool = False) -> int:
        if self.flags.json:
            output.as_json(report)
        else:
            output.show(terminal.to_text(report, quiet=self.flags.quiet, offers=offers))
        return report.exit_status

    def save_sarif(self, report: Report) -> list[str]:
        """Gives what went wrong rather than raising it, so that the report is still shown."""
        if self.flags.sarif is None:
            return []
        from bot.report.sarif import to_sarif

        try:
            save(self.flags.sarif, json.dumps(to_sarif(report), indent=2).encode() + b"\n")
        except InputError as error:
            return [str(error)]
        return []


def bounded(options: Options, config: Config) -> Options:
    return replace(options, k=config.k, budget=config.budget)


def save(path: Path, content: bytes) -> None:
    """A device or a pipe, such as /dev/stdout, is written to and never replaced."""
    if path.is_file() or not path.exists():
        write_atomically(path, content)
        return
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def with_problems(report: Report, problems: list[str]) -> Report:
    return replace(report, problems=(*report.problems, *problems))
