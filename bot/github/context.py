"""What a job is given to work with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bot.cospec.usage import ModelAccess
from bot.github.client import GitHub
from bot.settings import Limits
from bot.verify.request import Options


@dataclass(frozen=True)
class Context:
    github: GitHub
    options: Options  # the repository's settings replace its k and its budgets
    access: ModelAccess | None = None
    limits: Limits = Limits()
    workspace: Path | None = None  # each checkout is a temporary folder in it
    refusal: str = ""  # why nothing may be spent now, as a sentence: it is given in place of a result
    check_runs: bool = True
    overrides: Mapping[str, Any] = field(default_factory=dict)  # fields of Config that the operator has fixed
