"""Tries to prove each changed function the same, where the runs found no difference."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

from bot.errors import Cancelled
from bot.review.changed_functions import ChangedFunction, Comparison
from bot.review.runs.observed import Observed
from bot.review.versions import Versions
from bot.verify.equivalence import files
from bot.verify.equivalence.outcomes import Arguments, Same
from bot.verify.request import Options


@dataclass(frozen=True)
class Compared:
    observed: Observed
    # By path and function: arguments on which a checker expects a difference. Only a run can confirm one.
    witnesses: Mapping[tuple[str, str], Arguments]


def prove_same(versions: Versions, comparison: Comparison, observed: Observed, options: Options) -> Compared:
    changes = {(each.path, each.function): each for each in observed.changes}
    units: dict[str, list[ChangedFunction]] = {}
    for each in comparison.functions:
        if each.unit and changes[each.key].status in ("tested", "unknown") and each.key not in observed.broken:
            units.setdefault(each.unit, []).append(each)
    changed, witnesses = {each.change.function for each in comparison.functions}, {}
    deadline = time.monotonic() + options.budget
    for done, (unit, functions) in enumerate(units.items()):
        if options.cancel and options.cancel.is_set():
            raise Cancelled
        about, left = functions[0].change.path, deadline - time.monotonic()
        base = versions.base(unit, about)
        if base is None or left <= 0:
            continue
        if options.progress:
            options.progress(unit, "proving that it does the same")
        share = replace(options, budget=min(left, 2 * left / (len(units) - done)))
        names = [each.change.function for each in functions]
        results = files.compare(base, versions.head(unit, about), names, changed, share)
        for each in functions:
            result = results[each.change.function]
            if isinstance(result, Same):
                changes[each.key] = replace(
                    changes[each.key], status="same", k=None, given=result.given, reason=None, unreached_lines=()
                )
            elif result.witness and any(argument is not None for argument in result.witness):
                witnesses[each.key] = result.witness
    return Compared(replace(observed, changes=tuple(changes.values())), witnesses)
