"""The search on one library, in rounds: the fuzzer stops at a failure, and goes on if no replay bears it out."""

import shutil
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bot.scenarios.alarms import Judge, Judgement
from bot.scenarios.fuzzing.building import Builder
from bot.scenarios.fuzzing.fuzzer import WORK_PER_SECOND, Job, fuzz
from bot.scenarios.fuzzing.reports import Totals
from bot.scenarios.library.version import Version
from bot.scenarios.replay.confirming import Confirmer
from bot.scenarios.replay.running import Replayer
from bot.scenarios.request import Hint, Request, Target
from bot.scenarios.results import Behaviour, ClaimRuns, Variant
from bot.scenarios.subject import Subject
from bot.verify.native.toolchain import Tools

MOST_EFFORT = 10.0  # seconds of one core. Few bugs that a run can find take longer, and proofs are waiting
PATIENCE = 0.5
MOST_ROUNDS = 3
REPLAY_GRACE = 8.0  # seconds past the budget: a bug that is already found is worth them
SEARCH_SHARE = 0.7  # of the time that is left; the rest is for replays


class Campaign:
    def __init__(self, request: Request, subject: Subject, folder: Path, builder: Builder, replayer: Replayer) -> None:
        self.subject, self._request, self._folder = subject, request, folder
        self._builder, self._replayer = builder, replayer
        self._known: set[int] = set()
        self._totals: list[Totals] = []
        self._is_built = False
        self.judgement = Judgement()
        self.cpu_seconds = 0.0

    @property
    def runs(self) -> int:
        return sum(each.runs for each in self._totals)

    def search(self, tools: Tools, effort: float, hints: Mapping[str, Sequence[Hint]]) -> None:
        """Raises CannotRun. A later call goes on from the corpus that this one leaves."""
        if not self._is_built:
            self.subject.build(self._builder, tools, self._folder)
            self._is_built = True
        deadline, tools = tools.deadline, replace(tools, deadline=tools.deadline + REPLAY_GRACE)
        confirmer = Confirmer(self.subject, self._replayer, tools)
        judge = Judge(self.subject, confirmer, tools, self._folder, self._request.base is not None, self.judgement)
        effort = min(effort, MOST_EFFORT)
        for _ in range(MOST_ROUNDS):
            seconds = max(deadline - time.monotonic(), 1) * SEARCH_SHARE
            with confirmer.getting_ready():
                outcome = fuzz(replace(self._job(effort, seconds), hints=hints), tools, self._folder)
            self.cpu_seconds += outcome.cpu_seconds
            self._totals += [outcome.totals] if outcome.totals else []
            self._known.update(each.signature for each in outcome.reports)
            judge.hear(outcome.reports, outcome.totals)
            effort -= outcome.totals.work / WORK_PER_SECOND if outcome.totals else outcome.cpu_seconds
            is_done = self.judgement.fails or (outcome.totals and outcome.totals.is_exhausted)
            if is_done or effort < PATIENCE or deadline - time.monotonic() < 2:
                return

    def _job(self, effort: float, seconds: float) -> Job:
        subject = self.subject
        functions = [target.function for target in subject.targets]
        seed = self._request.seed + len(self._known) + len(self._totals)
        return Job(
            subject.api,
            subject.marks,
            functions,
            subject.callers,
            subject.dictionary,
            subject.base is not None,
            seed,
            effort,
            PATIENCE,
            seconds,
            only_claims=self._request.claims_only,
            broken={
                n
                for each in self._totals
                for n, (_, is_broken) in enumerate(each.claims)
                if is_broken and subject.base is None
            },
            ignored=self._known,
        )

    def rerun(self, tools: Tools, version: Version) -> Variant:
        """The corpus on another text of the head, with the head as its base. Raises InputError and CannotRun."""
        head = self.subject.head
        client = self.subject.client.read(version, head.near, self.subject.scenario)
        units = [client, *(version.read(unit.path) for unit in head.program.units if unit is not head.client)]
        side = replace(
            head,
            version=version,
            client=client,
            program=version.link(units, head.program.reached[head.client] | _exported(self.subject), head.near),
        )
        self._builder.link(
            tools, self.subject.compile(side, self._builder, tools, in_base=False), self._folder / "variant.so"
        )
        with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
            for name, source in {"head.so": "variant.so", "base.so": "head.so", "corpus": "corpus"}.items():
                shutil.copy(self._folder / source, Path(scratch, name))
            operations = tuple(replace(each, is_new=False) for each in self.subject.api.operations)
            job = replace(
                self._job(MOST_EFFORT, tools.deadline - time.monotonic()),
                api=replace(self.subject.api, operations=operations),
            )
            outcome = fuzz(replace(job, has_base=True, only_corpus=True, ignored=()), tools, Path(scratch))
        claims = zip(self.subject.marks.claims, outcome.totals.claims if outcome.totals else (), strict=False)
        broken = frozenset(claim.insertion.key for claim, (_, is_broken) in claims if is_broken and claim.insertion)
        totals = outcome.totals
        return Variant(
            broken,
            differs=bool(totals and totals.differing_runs),
            faults=totals is None or bool(totals.regressing_runs),
        )

    def behaviour(self, target: Target) -> Behaviour:
        number = self.subject.targets.index(target)
        runs = sum(each.targets[number] for each in self._totals)
        own = [
            (n, probe)
            for n, probe in enumerate(self.subject.marks.probes)
            if probe.target == number and not probe.in_base
        ]
        passed = [probe for n, probe in own if any(each.probes[n][0] for each in self._totals if n < len(each.probes))]
        unreached = {line for _, probe in own for line in probe.lines} - {
            line for probe in passed for line in probe.lines
        }
        found = Behaviour(
            target.path, target.function, "tested", runs, tuple(sorted(unreached)), self.judgement.examples.get(number)
        )
        base = self.subject.base
        if base is None or not any(unit.function(target.function) for unit in base.program.units):
            return replace(found, status="new", example=None)
        if found.example:
            return replace(found, status="differs")
        if any(each.is_new and each.function == target.function for each in self.subject.api.operations):
            return replace(
                found,
                status="unknown",
                reason="its parameters or its result changed, so no one call suits both versions",
            )
        if any(each.severity == "fails" and each.cause.function == target.function for each in self.judgement.findings):
            return replace(found, status="unknown", reason="it faults where the base does not")
        if unreplayed := self.judgement.unreplayed.get(target.function):
            return replace(found, status="unknown", reason=unreplayed)
        return found if runs else replace(found, status="unknown", reason=self._why_unreached(bool(passed)))

    def _why_unreached(self, is_entered: bool) -> str:
        if not self._totals:
            return "the library ended the process that ran it, or the time ran out"
        totals = self._totals[-1]
        if totals.refusals > totals.runs // 10:
            needed = totals.refused if " " in totals.refused else f"`{totals.refused}`"
            return f"its runs need {needed}, which cannot be run here"
        if totals.faulty_share > 0.5:
            return "most runs fault on the way to it, and do so without this change too"
        return f"none of {self.runs:,} runs reached {'its changed lines' if is_entered else 'it'}"

    def claims(self) -> Iterator[tuple[str, ClaimRuns]]:
        findings = {each.key: each for each in self.judgement.findings if each.key and each.severity != "fixed"}
        for number, claim in enumerate(self.subject.marks.claims):
            if claim.insertion:
                counts = [each.claims[number] for each in self._totals if number < len(each.claims)]
                key = claim.insertion.key
                yield (
                    key,
                    ClaimRuns(
                        sum(reached for reached, _ in counts), any(broken for _, broken in counts), findings.get(key)
                    ),
                )
        for unit in self.subject.head.program.units:
            for number, reason in unit.translation.rejected.items():
                yield unit.insertions[number].key, ClaimRuns(rejected=reason)


def _exported(subject: Subject) -> set[str]:
    functions = subject.head.declarations.functions
    return {functions[each.function].callee or each.function for each in subject.api.operations if each.function}
