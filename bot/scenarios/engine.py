"""The entry points. The package's docstring shows how to use them."""

import re
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import Self

from bot import sandbox
from bot.c import source
from bot.c.project import gcc
from bot.c.source import Insertion, Source
from bot.errors import InputError
from bot.scenarios.campaign import Campaign
from bot.scenarios.fuzzing.building import Builder, fuzzer_program
from bot.scenarios.library.surface import NoWayIn, Surface, implementation_macros, sanitizer_macros, surface_of
from bot.scenarios.library.version import Version
from bot.scenarios.replay.running import Replayer
from bot.scenarios.request import Hint, Request, Target
from bot.scenarios.results import Behaviour, Exploration, Variant
from bot.scenarios.subject import Subject, subject_of
from bot.verify.native.runs import CannotRun
from bot.verify.native.toolchain import Tools
from bot.verify.request import Options

EFFORT_SHARE = 0.6  # of the budget, for the search itself; the rest is for gcc

_SEVERITIES = ("fails", "warning", "fixed", "older")
_Group = tuple[Surface, list[Target], Version, Version | None]


def explore(request: Request, options: Options) -> Exploration:
    """Takes about `options.budget` seconds at most. Code that cannot be built or run gives `unknown`, and why."""
    with Session(request, options) as session:
        return session.explore()


class Session:
    """Keeps the builds and the corpus between questions. For one thread."""

    def __init__(self, request: Request, options: Options) -> None:
        self._request, self._options = request, options
        self._scratch = tempfile.TemporaryDirectory(prefix="factbot-")
        self._pool = ThreadPoolExecutor(max(options.jobs, 1))
        self._builder, self._replayer = Builder(self._pool), Replayer(self._pool, has_spare_core=options.jobs > 1)
        self._clock = _Clock(request.targets[0].path if request.targets else "", options.budget)
        self._groups: list[_Group] | None = None
        self._campaigns: dict[int, Campaign] = {}
        self._subjects: dict[int, Subject] = {}  # whose objects a scenario in C text shares
        self._reasons: dict[Target, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._scratch.cleanup()

    def explore(self, seconds: float | None = None, hints: Mapping[str, Sequence[Hint]] | None = None) -> Exploration:
        """Called again it goes on, and gives all that is known so far."""
        return self._explore(
            self._campaigns, self._reasons, seconds, self._request.hints if hints is None else hints, ""
        )

    def run_text(self, text: str, seconds: float | None = None) -> Exploration:
        """`text` is C statements, or definitions among which each function named `scenario...` is run."""
        is_defined = re.search(r"\bscenario\w*\s*\([^;{}]*\)\s*\{", text)
        return self._explore({}, {}, seconds, {}, text if is_defined else f"void scenario(void) {{\n{text}\n}}")

    def rerun(
        self,
        overlay: Mapping[str, str],
        insertions: Mapping[str, Sequence[Insertion]] | None = None,
        seconds: float = 20,
    ) -> Variant:
        """The scenarios that `explore` kept, with these files for the head's. Give `insertions` if lines moved."""
        self._clock.restart(seconds)
        found = []
        for campaign in self._campaigns.values():
            head = campaign.subject.head.version
            variant = replace(head.source, overlay={**head.source.overlay, **overlay})
            try:
                found.append(
                    campaign.rerun(
                        self._tools(seconds), Version(variant, insertions or head.insertions, self._clock, self._pool)
                    )
                )
            except (InputError, CannotRun, FileNotFoundError) as error:
                return Variant(error=str(error))
        if not found:
            return Variant(error="no scenario has been run")
        broken = frozenset(key for each in found for key in each.broken)
        return Variant(broken, any(each.differs for each in found), any(each.faults for each in found))

    def surfaces(self) -> list[Surface]:
        """The ways in to the targets, one for each library."""
        if self._groups is None:
            self._clock.restart(self._options.budget)
            self._groups = self._grouped()
        return [surface for surface, *_ in self._groups]

    def compile_error(self, text: str) -> str | None:
        """gcc's objection to definitions for `run_text`, unless some library of the head takes them."""
        self.surfaces()
        self._clock.restart(self._options.budget)
        error = None
        for surface, targets, head, _ in self._groups or ():
            try:
                surface.client.read(head, targets[0].path, text)
            except gcc.OutOfTime:
                return None
            except InputError as problem:
                error = error or str(problem)
            else:
                return None
        return error

    def _tools(self, seconds: float) -> Tools:
        return Tools(Path(self._scratch.name), time.monotonic() + seconds, self._options.cancel)

    def _explore(
        self,
        campaigns: dict[int, Campaign],
        reasons: dict[Target, str],
        seconds: float | None,
        hints: Mapping[str, Sequence[Hint]],
        scenario: str,
    ) -> Exploration:
        started, budget = time.monotonic(), self._options.budget if seconds is None else seconds
        self._clock.restart(budget)
        if self._groups is None:
            self._groups = self._grouped()
        for number, (surface, targets, head, base) in enumerate(self._groups):
            share = len(self._groups) - number
            try:
                if self._options.progress:
                    self._options.progress(targets[0].path, "running scenarios")
                if number not in campaigns:
                    like = self._subjects.get(number) if scenario else None
                    subject = subject_of(self._request, targets, surface, head, base, self._clock, scenario, like)
                    self._subjects[number] = like or subject
                    campaigns[number] = Campaign(
                        self._request,
                        subject,
                        Path(tempfile.mkdtemp(dir=self._scratch.name)),
                        self._builder,
                        self._replayer,
                    )
                tools = self._tools(self._clock.left / min(share, 1 + (share - 1) / 2))
                campaigns[number].search(tools, budget * EFFORT_SHARE / len(self._groups), hints)
            except (NoWayIn, InputError, CannotRun) as error:
                reasons.update(dict.fromkeys(targets, _reason(error)))
        return self._exploration(list(campaigns.values()), self._reasons | reasons, started)

    def _grouped(self) -> list[_Group]:
        """Files that callers reach through the same headers are one library."""
        if self._options.require_sandbox and not sandbox.status().available:
            self._reasons.update(dict.fromkeys(self._request.targets, "this machine has no sandbox to run it in"))
            return []
        self._pool.submit(fuzzer_program)
        groups: list[_Group] = []
        for path in dict.fromkeys(target.path for target in self._request.targets):
            targets = [target for target in self._request.targets if target.path == path]
            head, base = self._versions(targets, groups)
            try:
                if base and base.has(path):
                    self._pool.submit(base.read, path)
                offered = [target.function for target in targets if target.is_public]
                surface = surface_of(head, path, [target.function for target in targets], offered)
            except (NoWayIn, InputError) as error:
                self._reasons.update(dict.fromkeys(targets, _reason(error)))
                continue
            self._reasons.update(
                {
                    each: "no public function leads to it, as it is compiled here"
                    for each in targets
                    if each.function not in surface.reached
                }
            )
            targets = [each for each in targets if each.function in surface.reached]
            same = next((n for n, group in enumerate(groups) if group[2] is head and group[0].joins(surface)), None)
            if same is None:
                groups.append((surface, targets, head, base))
            else:
                groups[same] = (groups[same][0].joined(surface), groups[same][1] + targets, head, base)
        return groups

    def _versions(self, targets: Sequence[Target], groups: Sequence[_Group]) -> tuple[Version, Version | None]:
        """In the configuration that compiles the first changed file, and for a single-header library its own."""
        request, path = self._request, targets[0].path
        plain = Version(request.head, {}, self._clock, self._pool)
        macros = implementation_macros(plain, [path])
        defines = (*macros, *sanitizer_macros(plain, path))
        if shared := next(
            (each for each in groups if each[2].source.build.defines == (*request.head.build.defines, *defines)), None
        ):
            return shared[2], shared[3]
        lines = frozenset(line for target in targets for line in target.lines) or None
        given = request.head.target
        target = (
            given if given and (given.path == path or not macros) else source.Target(request.head.root, path, lines)
        )

        def version(each: Source, insertions: Mapping[str, Sequence[Insertion]]) -> Version:
            build = replace(each.build, defines=(*each.build.defines, *defines))
            return Version(replace(each, path=path, build=build, target=target), insertions, self._clock, self._pool)

        base = version(request.base, request.base_insertions) if request.base else None
        return version(request.head, request.insertions), base

    def _exploration(self, campaigns: Sequence[Campaign], reasons: Mapping[Target, str], started: float) -> Exploration:
        def behaviours() -> Iterator[Behaviour]:
            for target in self._request.targets:
                campaign = next((each for each in campaigns if target in each.subject.targets), None)
                if campaign and (campaign.runs or target not in reasons):
                    yield campaign.behaviour(target)
                else:
                    yield Behaviour(target.path, target.function, "unknown", reason=reasons[target])

        findings = [finding for each in campaigns for finding in each.judgement.findings]
        failures = [each.judgement.first_failure - started for each in campaigns if each.judgement.first_failure]
        return Exploration(
            tuple(sorted(findings, key=lambda each: _SEVERITIES.index(each.severity))),
            tuple(behaviours()),
            {key: runs for each in campaigns for key, runs in each.claims()},
            sum(each.runs for each in campaigns),
            sum(each.cpu_seconds for each in campaigns),
            time.monotonic() - started,
            max(min(failures), 0) if failures else None,
        )


class _Clock(gcc.Clock):
    """The versions outlive one question, and each question has its own time."""

    def __init__(self, path: str, seconds: float) -> None:
        super().__init__(path, seconds)
        self.path = path

    def restart(self, seconds: float) -> None:
        super().__init__(self.path, seconds)


def _reason(error: Exception) -> str:
    if isinstance(error, gcc.OutOfTime):
        return "the time ran out before it was built; a larger `--budget` would help"
    said = str(error).splitlines()[0] if str(error) else ""
    return f"it does not compile: {said}" if isinstance(error, InputError) else said
