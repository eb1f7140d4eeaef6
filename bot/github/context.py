"""What a job is given to work with."""

from dataclasses import dataclass

from bot.github.api.client import GitHub
from bot.review.context import AnalysisContext


@dataclass(frozen=True)
class Context(AnalysisContext):
    github: GitHub
    refusal: str = ""  # why nothing may be spent now, as a sentence: it is given in place of a result
    check_runs: bool = True  # False in a workflow, whose job is the check
    runs_forks: bool = True  # False in a workflow that holds secrets
