"""Scenarios for whole files of a library, and what scenarios show in the terms of a report."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from bot import sandbox
from bot.c.project import c_files
from bot.c.project.includes import read_file
from bot.c.source import Insertion, Source
from bot.errors import InputError
from bot.facts import reading
from bot.facts.fact import Fact
from bot.facts.layout import layout_of
from bot.outcome import FunctionChange, Place, RunFinding
from bot.review.runs.memory import remembered
from bot.review.runs.observed import Observed, blame, guarded, with_sources
from bot.scenarios import engine, results
from bot.scenarios.request import Request, Target
from bot.verify.request import Options
from bot.verify.results import Counterexample


def explore_files(sources: Sequence[Source], options: Options) -> Observed:
    """Outside a review: each function counts as new. The sources are of one project; its programs are passed over."""
    texts = {source.path: read_file(source, source.path).text for source in sources}
    names = {path: [function.name for function in layout_of(text).functions] for path, text in texts.items()}
    paths = [path for path in names if names[path] and "main" not in names[path]]
    if not paths or (options.require_sandbox and not sandbox.status().available):
        return Observed()
    head = replace(sources[0], path=paths[0], target=None)

    def run() -> Observed:
        targets = tuple(Target(path, name) for path in paths for name in dict.fromkeys(names[path]))
        insertions = {path: insertions_of(reading.read(texts[path]).facts, texts[path]) for path in paths}
        explored = engine.explore(Request(head, targets, insertions=insertions), options)
        findings = filter(None, (finding_of(each, None) for each in explored.findings))
        return Observed(findings=with_sources((replace(each, cause=None) for each in findings), head))

    def inputs() -> object:
        return paths, head.build, [(path, read_file(head, path).text) for path in c_files(head.root)]

    try:
        return remembered(inputs, head, options, lambda: guarded("running scenarios", run))
    except InputError:  # the project cannot be listed, as verifying it will say
        return Observed()


def is_for_every_run(fact: Fact) -> bool:
    """A run that is outside a fact's scope or conditions does not break it."""
    return fact.k is None and not fact.reduced and all(each.kind in ("precondition", "shape") for each in fact.given)


def insertions_of(facts: Iterable[Fact], text: str) -> tuple[Insertion, ...]:
    return reading.insertions(filter(is_for_every_run, facts), text)


def finding_of(found: results.Finding, change: FunctionChange | None) -> RunFinding | None:
    if found.severity == "fixed":  # its function's example tells of it
        return None
    fault, cause = found.fault, found.cause
    example = Counterexample(
        confirmed=True,
        command=found.command,
        test=found.test,
        failed_allocation=found.failed_allocation,
        needs=found.condition if found.severity == "warning" else "",
    )
    return RunFinding(
        found.kind,
        Place(fault.path, fault.line, fault.function),
        example,
        found.predicate if found.kind in ("assertion", "fact") else found.message,
        found.severity,
        blame(change, cause.line) if change else Place(cause.path, cause.line, cause.function),
    )
