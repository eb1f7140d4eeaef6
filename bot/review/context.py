"""What an analysis is given to work with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bot.c.source import Build
from bot.cospec.usage import ModelAccess
from bot.report.report import Report
from bot.settings import Limits
from bot.verify.request import Options


@dataclass(frozen=True, kw_only=True)
class AnalysisContext:
    """All that an analysis needs, which GitHub is no part of."""

    options: Options  # the repository's settings replace its k and its budgets
    access: ModelAccess | None = None
    limits: Limits = field(default_factory=Limits)
    workspace: Path | None = None  # each checkout is a temporary folder in it
    worktree: Path | None = None  # a checkout that has generated headers, or submodules
    overrides: Mapping[str, Any] = field(default_factory=dict)  # fields of Config, over the repository's
    build: Build = field(default_factory=Build)  # its folders and macros are added to the repository's
    # Told what is known so far, already judged against the base, whenever a new bug is known. From one thread.
    on_report: Callable[[Report], None] | None = None
