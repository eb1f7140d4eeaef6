"""One file on its way through the pipeline."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from bot.c.project import read_text
from bot.contracts.claims import Claim
from bot.contracts.deciding import Decision
from bot.cospec.edits import line_map
from bot.cospec.proposals import Gloss, Intent, Proposals
from bot.errors import InputError
from bot.facts import reading
from bot.facts.fact import Committed, Fact, Waiver
from bot.facts.standing import Standing
from bot.outcome import Fix, Retraction
from bot.verify.request import Request
from bot.verify.results import Defect, FileResult, Verdict


@dataclass(frozen=True)
class Subject:
    request: Request
    result: FileResult
    text: str = ""
    committed: Committed = field(default_factory=Committed)
    proposals: Proposals = field(default_factory=Proposals)
    standings: tuple[Standing, ...] = ()
    blamed: frozenset[str] = frozenset()  # keys of the falsified proposals that count as bugs in the code
    fixes: Mapping[tuple[int, int, str], Fix] = field(default_factory=dict)  # by `site`
    retractions: tuple[Retraction, ...] = ()
    claims: tuple[Claim, ...] = ()  # contracts, invariants of types and scenarios that were proposed or asked about
    decisions: Mapping[str, Decision] = field(default_factory=dict)  # about those, by key
    mined: tuple[Fact, ...] = ()  # facts of those forms that were found with no model, best first
    is_question: bool = False  # its proposals are one question in another form, for when `claims` do not settle it

    @classmethod
    def of(cls, request: Request) -> "Subject":
        try:
            text = read_text(request.source)
        except InputError as error:
            return cls(request, FileResult(request.source.path, error=str(error)))
        return cls(request, FileResult(request.source.path), text, reading.read(text))

    @property
    def path(self) -> str:
        return self.request.source.path

    @property
    def bugs(self) -> list[Verdict | Defect]:
        """In the order of the file. A broken committed fact has its standing instead."""
        falsified = [
            verdict
            for verdict in self.result.assertions
            if verdict.status == "falsified" and (verdict.origin == "assert" or verdict.key in self.blamed)
        ]
        return sorted([*falsified, *self.result.defects], key=site)

    @property
    def refuted(self) -> list[Verdict]:
        """The model's claims that an input was seen to break."""
        return [
            verdict
            for verdict in self.result.assertions
            if verdict.is_confirmed_failure and not self.is_mined(verdict)
            if self.proposals.claim(verdict.key) or self.library_claim(verdict.key)
        ]

    def library_claim(self, key: str) -> Claim | None:
        return next((claim for claim in self.claims if claim.key == key), None)

    def is_mined(self, verdict: Verdict) -> bool:
        claim = self.proposals.claim(verdict.key)
        return claim is not None and claim.insertion.speculative

    def gloss(self, verdict: Verdict) -> Gloss:
        if claim := self.proposals.claim(verdict.key):
            return claim.gloss
        if stated := self.library_claim(verdict.key):
            return Gloss(stated.sentence, stated.intent)
        asserts_there = [
            each for each in self.result.assertions if each.origin == "assert" and each.line == verdict.line
        ]
        return self.proposals.asserts.get(verdict.line, Gloss()) if asserts_there == [verdict] else Gloss()

    def intent(self, cause: Verdict | Defect) -> Intent | None:
        name = self.gloss(cause).intent if isinstance(cause, Verdict) else ""
        return next((intent for intent in self.proposals.intents if intent.id == name), None)

    def waiver_for(self, cause: Verdict | Defect) -> Waiver | None:
        if isinstance(cause, Verdict) or not cause.path:
            return self.committed.waiver_for(cause.line)
        try:
            return reading.read(read_text(self.request.source, cause.path)).waiver_for(cause.line)
        except InputError:
            return None

    def rewritten(self, text: str) -> "Subject":
        """The file after an edit, not yet verified. Proposals follow their lines, and failing inputs are kept."""
        move, request = line_map(self.text, text), self.request
        inputs = [cause.counterexample.stdin for cause in [*self.bugs, *self.refuted] if cause.counterexample]
        request = replace(
            request,
            source=replace(request.source, overlay={**request.source.overlay, self.path: text}),
            changed_lines=request.changed_lines and frozenset(map(move, request.changed_lines)),
            seeds=tuple(dict.fromkeys([*request.seeds, *inputs])),
        )
        proposals = self.proposals.moved(move)
        return replace(Subject.of(request), proposals=proposals, retractions=self.retractions, claims=self.claims)


def site(cause: Verdict | Defect) -> tuple[int, int, str]:
    return cause.line, cause.column, cause.kind + cause.path if isinstance(cause, Defect) else cause.predicate
