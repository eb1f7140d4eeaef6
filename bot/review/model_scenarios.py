"""The model's scenarios for a change: asking for them, running them on both versions, and what that shows."""

import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from bot.c.syntax.identifiers import called
from bot.cospec import quoting, scenarios
from bot.cospec.code import Code, Hidden
from bot.cospec.excerpt import Excerpt, batches, excerpt
from bot.cospec.listing import spans
from bot.cospec.model import Model
from bot.cospec.scenarios import PRELUDE, Library, Scenario
from bot.errors import InputError
from bot.outcome import ChangeStatus, Difference, FunctionChange, RunFinding
from bot.review.changed_functions import ChangedFunction
from bot.review.runs.libraries import finding_of
from bot.review.runs.observed import with_sources
from bot.review.versions import Versions
from bot.scenarios import engine, results
from bot.scenarios.request import Request, Target
from bot.verify.request import Options

MOST_FILES = 2  # that one question shows
MOST_ENTRIES = 12
ENTRIES_SHOWN_IN_USE = 4
# A scenario ends early when it has nothing more to show. The first has to build both versions, and again to replay.
FOR_BUILDING = 30.0  # seconds
LEAST_SECONDS = 12.0
IN_TIME = 0.9  # a scenario that took more of its time may have seen a difference, and not got to replay it
NOT_ON_THE_BASE = "it is called as in this test, which a model wrote"
_ASSERT = re.compile(r"\bassert\s*\(")
_WITHOUT_PARAMETERS = re.compile(r"\bscenario\w*\s*\(\s*(void\s*)?\)\s*\{")

Key = tuple[str, str]  # a changed function's path and name


@dataclass
class Seen:
    differences: list[tuple[Key, Difference]] = field(default_factory=list)
    findings: list[RunFinding] = field(default_factory=list)
    tested: list[FunctionChange] = field(default_factory=list)  # each with the runs of one scenario


class ModelScenarios:
    """`write` and then `run`, from any thread but never at once."""

    def __init__(
        self, versions: Versions, functions: Sequence[ChangedFunction], description: str, options: Options
    ) -> None:
        self._versions, self._description, self._options = versions, description, options
        self._changes = {each.key: each.change for each in functions}
        targets = tuple(Target(*each.key, frozenset(each.change.changed_lines), each.base_lines) for each in functions)
        first = min(functions, key=lambda each: each.change.origin is not None)
        self._head = versions.head(first.unit or first.change.path)
        request = Request(self._head, targets, replace(self._head, root=versions.folders.base))
        self.session = engine.Session(request, replace(options, require_sandbox=True))

    def write(self, model: Model, hidden: Hidden) -> list[Scenario]:
        """The model is not asked if no scenario could get to the change."""
        surfaces = self.session.surfaces()
        reached = [each for each in self._changes.values() if any(each.function in way.reached for way in surfaces)]
        names = {name for way in surfaces for name in way.entries}
        entries = sorted(names, key=lambda name: (all(name != each.function for each in reached), len(name), name))
        excerpts = self._excerpts(reached, entries[:ENTRIES_SHOWN_IN_USE], hidden)
        if not excerpts:
            return []
        includes = tuple(dict.fromkeys(path for way in surfaces for path in way.client.files))
        library = Library(self._head, includes, tuple(entries[:MOST_ENTRIES]), excerpts, tuple(map(_so_far, reached)))
        return scenarios.write(model, library, self._description, self.session.compile_error)

    def _excerpts(
        self, changes: Sequence[FunctionChange], entries: Sequence[str], hidden: Hidden
    ) -> tuple[Excerpt, ...]:
        shown = []
        ordered = sorted(changes, key=lambda each: (each.origin is not None, each.path))
        for path, group in groupby(ordered, key=lambda each: each.path):
            lines = {line for each in group for line in (each.line, *each.changed_lines)}
            try:
                code = Code.of(self._versions.head(path), self._versions.base(path), hidden)
            except InputError:
                continue
            shown += [excerpt(code, batch, lines, entries) for batch in batches(code, code.functions_on(lines))[:1]]
            if len(shown) == MOST_FILES:
                break
        return tuple(shown)

    def run(self, written: Sequence[Scenario]) -> Seen:
        seen, deadline = Seen(), time.monotonic() + self._options.budget + FOR_BUILDING
        for number, scenario in enumerate(written):
            left = deadline - time.monotonic()
            if left > 0:
                self._run(scenario, max(left / (len(written) - number), LEAST_SECONDS) if number else left, seen)
        seen.findings = list(with_sources(seen.findings, self._head))
        return seen

    def _run(self, scenario: Scenario, seconds: float, seen: Seen) -> None:
        """First without its assertions: one that neither version keeps would end each run before it is compared."""
        plain = _ASSERT.sub("(void)(", scenario.code)
        explored = self.session.run_text(PRELUDE + plain, seconds)
        added = {name for (_, name), change in self._changes.items() if change.status == "new"}
        has_base = any(each.status != "new" for each in explored.behaviours) and added.isdisjoint(called(plain))
        differs = has_base and any(each.example for each in explored.behaviours)
        for each in explored.behaviours:
            key, example = (each.path, each.function), each.example
            if example and has_base:
                test = _shown(example.test).replace(plain, scenario.code)
                values = (example.before, example.after, example.command, example.subject, example.fixed)
                seen.differences.append((key, Difference(test, *values)))
            if each.runs and explored.seconds < IN_TIME * seconds:
                runs = 1 if _WITHOUT_PARAMETERS.search(plain) else each.runs
                change = replace(self._changes[key], runs=runs, unreached_lines=each.unreached, example=None)
                is_compared = has_base and each.status == "tested" and change.status != "new"
                seen.tested.append(replace(change, status="tested" if is_compared else _unsettled(change)))
        for found in filter(self._counts, explored.findings):
            seen.findings += self._alarm(found, has_base)
        if plain != scenario.code and (scenario.quote or not differs):
            asserted = self.session.run_text(PRELUDE + scenario.code, seconds).findings
            for found in [each for each in asserted if self._counts(each) and self._is_own_assertion(each)][:1]:
                if has_base and not differs:
                    key = (found.cause.path, found.cause.function)
                    seen.differences.append((key, _as_difference(found, scenario.purpose)))
                if promise := self._promise(scenario, found.cause.function):
                    seen.findings += [
                        replace(each, rule="promise", quote=promise.words, quoted_from=promise.source)
                        for each in self._alarm(found, has_base)
                    ]

    def _counts(self, found: results.Finding) -> bool:
        """A fault that the base has too may be the scenario's misuse, and so may one on a path that it never tried."""
        is_untried = found.failed_allocation is not None and self._is_in_scenario(found.fault)
        is_placed = (found.cause.path, found.cause.function) in self._changes
        return is_placed and found.severity in ("fails", "fixed") and not is_untried

    def _alarm(self, found: results.Finding, has_base: bool) -> list[RunFinding]:
        change, is_own = self._changes[found.cause.path, found.cause.function], self._is_in_scenario(found.fault)
        finding = finding_of(replace(found, test=_shown(found.test)), change)
        if finding is None:
            return []
        finding = replace(finding, at=finding.cause or finding.at) if is_own else finding
        # A scenario that follows a null result has only failed to expect the new behaviour.
        if not has_base or (found.kind == "null-pointer" and is_own):
            return [replace(finding, alarm="warning", example=replace(finding.example, needs=NOT_ON_THE_BASE))]
        # The n-th allocation is another in each version, and one scenario cannot tell whether the base ever coped.
        if found.failed_allocation is not None:
            return [replace(finding, alarm="warning", example=replace(finding.example, needs="an allocation fails"))]
        return [finding]

    def _promise(self, scenario: Scenario, function: str) -> quoting.Quotation | None:
        paths = (path for way in self.session.surfaces() for path in (*way.public, *way.units))
        names = {function, *called(scenario.code)}
        comments = quoting.comments_on(names, self._head, (*(path for path, _ in self._changes), *sorted(paths)))
        return quoting.quoted(scenario.quote, self._description, comments)

    def _is_own_assertion(self, found: results.Finding) -> bool:
        return found.kind == "assertion" and self._is_in_scenario(found.fault, found.severity == "fixed")

    def _is_in_scenario(self, place: results.Place, in_base: bool = False) -> bool:
        """It stands in a file of its own, or after the end of the library's."""
        text = self._versions.base_text(place.path) if in_base else self._versions.text(place.path)
        return place.line > text.count("\n") + 1 or not text


def _so_far(change: FunctionChange) -> str:
    if change.example:
        known = f"they differ, as in `{change.example.test[-300:]}`; look for other differences"
    elif not change.runs:
        known = "no run got to its changed lines"
    else:
        known = "no difference showed" if change.status != "new" else "it is new, and no fault showed"
        known += f", and no run got to lines {spans(change.unreached_lines)}" if change.unreached_lines else ""
    return f"{change.function}: {known}"


def _unsettled(change: FunctionChange) -> ChangeStatus:
    return "new" if change.status == "new" else "unknown"


def _shown(test: str) -> str:
    return test.replace(PRELUDE, "")


def _as_difference(found: results.Finding, purpose: str) -> Difference:
    before, after = ("false", "true") if found.severity == "fixed" else ("true", "false")
    claim = purpose or found.predicate
    return Difference(_shown(found.test), before, after, printing_truth(found.command), found.predicate, claim=claim)


def printing_truth(command: str) -> str:
    """From a command that fails when a claim does."""
    return f"(\n{command}\n) >/dev/null 2>&1 && echo true || echo false"
