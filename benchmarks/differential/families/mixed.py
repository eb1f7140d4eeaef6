"""Long programs of loops, calls, pointers and arithmetic, put through every check."""

from benchmarks.differential.programs import draft
from benchmarks.differential.trials import CHECKS, drafted

FAMILIES = (drafted(draft, CHECKS, "mixed"),)
