"""The entry point."""

from bot.scenarios.request import Request
from bot.scenarios.results import Behaviour, Exploration
from bot.verify.request import Options


def explore(request: Request, options: Options) -> Exploration:
    """Takes at most `options.budget` seconds. Code that cannot be built or run gives `unknown`, with the reason."""
    reason = "scenarios are not run yet"
    return Exploration(
        behaviours=tuple(Behaviour(t.path, t.function, "unknown", reason=reason) for t in request.targets)
    )
