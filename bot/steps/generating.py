"""From a draft of several files to its outcome: each source is proved and repaired, and its tests are run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from bot.c.source import Source
from bot.cospec import drafts
from bot.cospec.claims import Brief
from bot.cospec.model import Model
from bot.cospec.synthesis import Specification, Task
from bot.facts.fact import Fact
from bot.facts.layout import layout_of
from bot.outcome import Example, FileOutcome, Generated, Outcome, ProjectTest
from bot.scenarios.library.version import has_main
from bot.steps import embedding, proposing, repairing
from bot.steps.budget import Budget
from bot.steps.deciding import decide
from bot.steps.running import run_test
from bot.steps.subject import Subject
from bot.steps.summing import outcome
from bot.verify.request import Request


def finished(
    draft: Source,
    task: Task,
    specification: Specification,
    brief: Brief,
    earlier: Mapping[str, Sequence[Fact]],
    model: Model,
    budget: Budget,
) -> Outcome:
    """`earlier` has the facts of the version that this one replaces, by path."""
    tests, texts = drafts.tests_of(draft), dict(draft.overlay)
    paths = [path for path in texts if path == draft.path or (path not in tests and _has_code(texts[path]))]
    subjects = [Subject.of(_request(draft, path, specification)) for path in paths]
    # Annotating, shrinking constants, mapping to properties and wording are one call.
    subjects = proposing.propose(subjects, model, brief, budget)
    files, examples, repairs = list[FileOutcome](), list[Example](), list[str]()
    for subject in subjects:
        source = replace(subject.request.source, overlay=dict(texts))  # as repaired so far
        (subject,) = decide([replace(subject, request=replace(subject.request, source=source))], budget)
        has_examples = subject.path == draft.path and has_main(subject.text)
        own = specification if has_examples else replace(specification, examples=())
        repaired = repairing.repair(subject, task, own, model, budget, brief.hidden)
        (subject,) = proposing.widen([repaired.subject], model, budget, brief.hidden)
        files.append(embedding.embed(repairing.concluded(subject, earlier.get(subject.path, ()))))
        texts[subject.path] = files[-1].text
        examples += repaired.examples
        repairs += repaired.repairs
    tested = tuple(_tested(replace(draft, path=path, overlay=texts), budget) for path in tests)
    generated = Generated(texts[draft.path], tuple(examples), tuple(repairs), tuple(texts.items()))
    return replace(outcome(_with_each_property_once(files), model), generated=generated, tests=tested)


def failing_test(draft: Source, budget: Budget) -> str | None:
    """What goes back to the model. A test that we cannot run is no mistake of its own."""
    for path in drafts.tests_of(draft):
        if (test := _tested(replace(draft, path=path), budget)).state == "broken":
            return f"{path} fails. Work out whether the code or the test is wrong.\n{test.reason}"
    return None


def _tested(source: Source, budget: Budget) -> ProjectTest:
    budget.tell(source.path, "running the test program")
    test = run_test(source, budget.options)
    is_doubtful = test.state == "broken" and drafts.is_the_repositorys(source, source.path)
    if is_doubtful and run_test(replace(source, overlay={}), budget.options).state == "broken":
        return ProjectTest(source.path, "not run", "it fails here without the addition too")
    return test


def _has_code(text: str) -> bool:
    return bool(layout_of(text).functions)


def _request(draft: Source, path: str, specification: Specification) -> Request:
    """Of the repository's own file, only what was added or edited is looked at."""
    request = Request(replace(draft, path=path), seeds=specification.seeds)
    if not drafts.is_the_repositorys(draft, path):
        return request
    matcher = SequenceMatcher(None, drafts.original(draft, path).split("\n"), draft.overlay[path].split("\n"))
    spans = (
        range(start + 1, max(stop, start + 1) + 1)
        for kind, _, _, start, stop in matcher.get_opcodes()
        if kind != "equal"
    )
    lines = frozenset(line for span in spans for line in span)
    return replace(request, changed_lines=lines, base=replace(draft, path=path, overlay={}))


def _with_each_property_once(files: Sequence[FileOutcome]) -> list[FileOutcome]:
    """With the files that have claims for it, or else with the first."""
    claimed = {each.id for file in files for each in file.properties if each.claims}
    return [
        replace(
            file,
            properties=tuple(
                each for each in file.properties if each.claims or (not number and each.id not in claimed)
            ),
        )
        for number, file in enumerate(files)
    ]
