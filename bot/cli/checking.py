"""`verify`, `annotate` and `prove`: the commands for files on disk."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from bot import pipeline
from bot.c.source import Source
from bot.c.syntax import encoding
from bot.cli import output, patch
from bot.cli.flags import Flags
from bot.cli.running import Run, bounded, with_problems
from bot.cli.targets import Project, Targets
from bot.config import DEFAULT_FAIL_ON, Config
from bot.errors import Cancelled, FactbotError, InputError
from bot.facts import writing
from bot.outcome import FileOutcome, Outcome
from bot.report import terminal, words
from bot.report.report import Report
from bot.review.budget import Clock
from bot.review.runs.libraries import explore_files
from bot.verify.request import Options, Request
from bot.verify.results import FileResult

DEEPER = 4  # times k: how far `verify` follows loops when it has time to spare

Work = Callable[[Sequence[Request], Options], Outcome]
Checked = list[tuple[Project, Outcome]]


def verify(paths: Iterable[str], flags: Flags, *, force_exclude: bool = False) -> int:
    run, targets = Run(flags), Targets(paths, force_exclude)

    def work(requests: Sequence[Request], options: Options) -> Outcome:
        # Only here: a tag that is offered for committing must not depend on how fast the machine is.
        is_chosen = flags.k is not None or options.k != Config.k
        return pipeline.verify(requests, options if is_chosen else replace(options, largest_k=DEEPER * options.k))

    return run.deliver(_report(run, targets, _check(run, targets, _with_scenarios(work))))


def annotate(paths: Iterable[str], flags: Flags, *, write: bool = False, force_exclude: bool = False) -> int:
    run, targets = Run(flags), Targets(paths, force_exclude)
    configs = {project.root: project.config for project in targets.projects}

    def work(requests: Sequence[Request], options: Options) -> Outcome:
        skips = configs[requests[0].source.root].skips
        return pipeline.annotate(requests, options, run.access, hidden=lambda path: skips(path) is not None)

    checked = _check(run, targets, _with_scenarios(work))
    diff, problems, remarks = b"", [], []
    for project, file in ((project, file) for project, outcome in checked for file in outcome.files if file.facts):
        try:
            patched, added = _add_facts(project, file, write)
        except InputError as error:
            problems.append(str(error))
            continue
        diff += patched
        if write and added:
            remarks.append(f"Added {words.count(added, 'fact')} to {project.name_of(file.path)}.")
    if not (diff or problems):
        remarks.append("No new facts.")
    report = _report(run, targets, checked, problems, remarks)
    status = run.deliver(report, offers=write and not flags.quiet)
    if diff and not (write or flags.json):
        output.show("")
        output.show_code(diff)
        to_add = words.count(report.counts.suggested, "new fact")
        output.tell_styled(f"\n{terminal.headline(report)}. --write adds the {to_add}.")
    return status


def prove(path: str, claim: str, at: str | None, flags: Flags) -> int:
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder, and a claim is about one file")
    run, targets = Run(flags), Targets([path])
    place = int(at) if at and at.isdecimal() and len(at) < 10 else at

    def work(requests: Sequence[Request], options: Options) -> Outcome:
        return pipeline.prove(requests[0].source, claim, options, run.access, at=place)

    return run.deliver(_report(run, targets, _check(run, targets, work)), offers=True)


def _with_scenarios(work: Work) -> Work:
    """A library's scenarios run beside its proofs, or before them on one core."""

    def both(requests: Sequence[Request], options: Options) -> Outcome:
        sources, allowed = [request.source for request in requests], Clock(options).for_libraries(len(requests))
        with ThreadPoolExecutor(1) as pool:
            explored = pool.submit(explore_files, sources, allowed)
            if options.jobs == 1:
                explored.result()
            outcome, observed = work(requests, options), explored.result()
        return replace(outcome, run_findings=observed.findings, problems=observed.problems)

    return both


def _check(run: Run, targets: Targets, work: Work) -> Checked:
    checked = []
    with run.working() as options:
        for project in targets.projects:
            config = run.configured(project.config, project.root)
            build = replace(config.build, cache=options.cache)
            requests = [Request(Source(project.root, path, build)) for path in project.names]
            try:
                outcome = work(requests, project.naming(bounded(options, config)))
            except Exception as error:
                if isinstance(error, Cancelled) or os.environ.get("FACTBOT_DEBUG"):
                    raise
                message, status = output.explain(error)
                is_ours = status == FactbotError.exit_status
                outcome = Outcome(tuple(FileOutcome(FileResult(path, message, is_ours)) for path in project.names))
            checked.append((project, outcome))
    return checked


def _report(
    run: Run, targets: Targets, checked: Checked, problems: Sequence[str] = (), remarks: Sequence[str] = ()
) -> Report:
    """Writes the SARIF too, whose paths start at the project's root wherever the user is."""
    configs = [project.config for project, _ in checked]
    fail_on = {kind for config in configs for kind in config.fail_on} if configs else DEFAULT_FAIL_ON
    lowered = [line for config in configs for line in run.excesses(config)]

    def joined(outcomes: Sequence[Outcome]) -> Report:
        position = {name: index for index, name in enumerate(targets.order)}
        files = [*(file for outcome in outcomes for file in outcome.files), *targets.refused]
        whole = replace(
            outcomes[0] if outcomes else Outcome(),
            files=tuple(sorted(files, key=lambda file: position.get(file.path, 0))),
            model_problems=tuple(dict.fromkeys(line for outcome in outcomes for line in outcome.model_problems)),
            run_findings=tuple(finding for outcome in outcomes for finding in outcome.run_findings),
            problems=tuple(line for outcome in outcomes for line in outcome.problems),
            usage=tuple(stage for outcome in outcomes for stage in outcome.usage),
        )
        return Report.of(whole, fail_on, problems=problems, remarks=[*lowered, *targets.remarks, *remarks])

    report = joined([project.as_given(outcome) for project, outcome in checked])
    from_root = joined([checked[0][1]]) if run.flags.sarif and len(checked) == 1 else report
    return with_problems(report, run.save_sarif(from_root))


def _add_facts(project: Project, file: FileOutcome, write: bool) -> tuple[bytes, int]:
    """The diff, and how many facts it adds."""
    path, name = project.root / file.path, project.name_of(file.path)
    before = encoding.read(path, name)
    if before.text != file.text:
        raise InputError(f"{name} changed while it was being checked, so it got no facts. Run this again.")
    suggestions = writing.suggest(file.text, file.facts, file.standard)
    after = writing.edited(before, suggestions).encode()
    if write and suggestions:
        if not os.access(path, os.W_OK):
            raise InputError(f"cannot write {name}: it is read-only")
        encoding.write_atomically(path, after)
    # `git apply` takes names from the current folder, and none that climb out of it.
    nearby = os.path.relpath(path)
    diff = patch.unified(file.path if nearby.startswith("../") else nearby, before.encode(), after)
    return diff, sum(len(suggestion.facts) for suggestion in suggestions)
