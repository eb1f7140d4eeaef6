"""Scenarios for the functions that a change alters, on both versions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from bot.c.source import Insertion
from bot.facts.changes import compare
from bot.outcome import Difference, Effort, FunctionChange
from bot.review.changed_functions import ChangedFunction
from bot.review.runs.libraries import finding_of, insertions_of, is_for_every_run
from bot.review.runs.observed import Observed, with_sources
from bot.review.versions import Versions
from bot.scenarios import engine, results
from bot.scenarios.request import Hint, Request, Target
from bot.verify.request import Options


class Scenarios:
    """For functions that are in no program's own file. The builds are kept until it is closed."""

    def __init__(self, versions: Versions, functions: Sequence[ChangedFunction], options: Options) -> None:
        self._changes = {each.key: each.change for each in functions}
        first = min(functions, key=lambda each: each.change.origin is not None)
        self._head = versions.head(first.unit or first.change.path, first.change.path)
        targets = tuple(Target(*each.key, frozenset(each.change.changed_lines), each.base_lines) for each in functions)
        facts = _committed_facts(versions, {path for path, _ in self._changes})
        base = replace(self._head, root=versions.folders.base)
        self.session = engine.Session(Request(self._head, targets, base, *facts), options)

    def explore(self, seconds: float | None = None, hints: Mapping[str, Sequence[Hint]] | None = None) -> Observed:
        """All that is known so far. `hints` are arguments to try first, by function."""
        explored, changes = self.session.explore(seconds, hints), self._changes
        findings = (finding_of(each, changes.get((each.cause.path, each.cause.function))) for each in explored.findings)
        return Observed(
            tuple(_behaviour(changes[each.path, each.function], each) for each in explored.behaviours),
            with_sources(filter(None, findings), self._head),
            remarks=explored.notes,
            scenarios=Effort(explored.runs, round(explored.fuzzing_seconds, 3)),
        )


def _committed_facts(
    versions: Versions, paths: Iterable[str]
) -> tuple[dict[str, tuple[Insertion, ...]], dict[str, tuple[Insertion, ...]]]:
    """In each version, under the same keys. A fact that the change adds is left to the proofs."""
    head, base = {}, {}
    for path in filter(versions.has_facts_or_waivers, sorted(paths)):
        before, after = versions.base_text(path), versions.text(path)
        kept = [(each.base, each.head) for each in compare(before, after) if each.kind == "unchanged"]
        pairs = [(old, new) for old, new in kept if old and new and is_for_every_run(old) and is_for_every_run(new)]
        keys = {old.key: new.key for old, new in pairs}
        head[path] = insertions_of((new for _, new in pairs), after)
        base[path] = tuple(
            replace(each, key=keys.get(each.key, each.key)) for each in insertions_of((old for old, _ in pairs), before)
        )
    return head, base


def _behaviour(change: FunctionChange, seen: results.Behaviour) -> FunctionChange:
    change = replace(change, runs=seen.runs, unreached_lines=seen.unreached, reason=seen.reason)
    if change.status == "new" or seen.status == "new":
        return change
    example = seen.example
    if example is None:
        return replace(change, status=seen.status)
    shown = Difference(example.test, example.before, example.after, example.command, example.subject, example.fixed)
    return replace(change, status=seen.status, example=shown)
