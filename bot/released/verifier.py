"""Released methods of the verifier, over the typed ones that replaced them. In these, None meant proved."""

import functools
from collections.abc import Awaitable, Callable
from typing import Any

from bot.verify.reasons import Reason
from bot.verify.solver.queries import Found, NoAnswer, Proved, Prover
from bot.verify.strategies.claim_state import ClaimState

Result = Found | NoAnswer | None


def _none_for_proved(method: Callable[..., Awaitable[Any]]) -> Callable[..., Awaitable[Any]]:
    @functools.wraps(method)
    async def released(*arguments: Any, **keywords: Any) -> Any:
        outcome = await method(*arguments, **keywords)
        return None if isinstance(outcome, Proved) else outcome

    return released


async def _sort_out(prover: Prover, *arguments: Any, **keywords: Any) -> Any:
    results = await prover.decide_each(*arguments, **keywords)
    return results if isinstance(results, NoAnswer) else {**dict.fromkeys(results.proved), **results.refuted}


_MEMBERS: dict[type, dict[str, Any]] = {
    Prover: {
        "prove": _none_for_proved(Prover.decide),
        "find": _none_for_proved(Prover.search),
        "sort_out": _sort_out,
        "obstacles": lambda prover, claim: [(at, guard, str(why)) for at, guard, why in prover.blind_spots(claim)],
    },
    ClaimState: {
        "reason": property(
            lambda state: state.why and str(state.why),
            lambda state, text: setattr(state, "why", text and Reason("rejected", text)),
        )
    },
}


def restore_members() -> None:
    for owner, members in _MEMBERS.items():
        for name, member in members.items():
            setattr(owner, name, member)
