"""`review` and `action`, which share the App's path from a change to its review."""

import os
import shutil
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from bot.c import project
from bot.cli import output
from bot.cli.flags import Flags
from bot.cli.running import Run, with_problems
from bot.errors import FactbotError, InputError
from bot.report.escaping import for_terminal, one_line
from bot.report.report import Report
from bot.verify.request import Options

if TYPE_CHECKING:
    from bot.review.context import AnalysisContext


def review(base: str | None, flags: Flags, *, markdown: bool = False) -> int:
    if markdown and flags.json:
        raise InputError("give --json or --markdown, not both: the JSON holds the Markdown")
    _require_git()
    from bot.review.local import review_branch

    run = Run(flags)
    with run.working() as options:
        result = review_branch(
            Path.cwd(), base, replace(_means(run, options), on_report=None if flags.quiet else _Herald())
        )
    report = with_problems(result.report, run.save_sarif(result.report))
    if flags.json:
        output.as_json(report, review=result.payload)
    elif markdown:
        page = replace(result, report=report).markdown
        output.show(for_terminal(page) if output.is_terminal() else page)
    else:
        run.deliver(report, offers=not flags.quiet)
    return report.exit_status


class _Herald:
    """Tells of each bug as soon as a run has shown it, since the proofs may take a while."""

    def __init__(self) -> None:
        self._started, self._told = time.monotonic(), set[str]()

    def __call__(self, report: Report) -> None:
        for note in report.notes:
            if note.fails and note.fingerprint not in self._told:
                self._told.add(note.fingerprint)
                seconds = time.monotonic() - self._started
                output.tell(one_line(f"[{seconds:.1f} s] found: {note.path}:{note.line}: {note.title}"))


def action(flags: Flags) -> int:
    _require_git()
    from bot.github.workflow import entry

    run = Run(flags)
    with run.working(show_progress=False) as options:
        return entry.run(os.environ, _means(run, options))


def _require_git() -> None:
    """GitPython cannot even be imported without it."""
    if not shutil.which("git"):
        raise FactbotError("git was not found on PATH. Install it, as with `apt-get install git`.")


def _means(run: Run, options: Options) -> "AnalysisContext":
    from bot.review.context import AnalysisContext

    limits, overrides = run.settings.limits, run.flags.overrides
    # A flag is the operator's own word, so it moves the limit too.
    limits = replace(limits, **{name: overrides[name] for name in asdict(limits) if name in overrides})
    build = run.build(project.find_root(Path.cwd()))
    return AnalysisContext(options=options, access=run.access, limits=limits, overrides=overrides, build=build)
