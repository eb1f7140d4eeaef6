"""A confirmed failure goes back to the model, which says whether the code or the claim is wrong."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bot.c.source import Insertion, Source
from bot.c.syntax.identifiers import called
from bot.cospec import placing, replies
from bot.cospec.claims import MAX_DESCRIPTION
from bot.cospec.code import Code, with_text
from bot.cospec.edits import Edit, edited
from bot.cospec.excerpt import excerpt
from bot.cospec.model import Model
from bot.verify.results import Counterexample, Defect, Verdict

CORRECTIONS = 2


@dataclass(frozen=True)
class Failure:
    what: str
    example: Counterexample
    identity: str  # the same before and after an edit that does not cure it
    line: int = 0  # 0 when it is about the whole program
    claim: Insertion | None = None  # when it is the model's own, and so may be changed
    is_about_calls: bool = False  # a contract, an invariant or a scenario, which any function may have broken

    @classmethod
    def of(cls, cause: Verdict | Defect, claim: Insertion | None = None, intent: str = "") -> "Failure":
        where = f"line {cause.line}, in {cause.function}"
        if isinstance(cause, Defect):
            what = f"Undefined behaviour at {where}: {cause.kind}. {cause.message}"
            return cls(what, cause.counterexample, f"{cause.function} {cause.kind}", cause.line)
        if claim is None:
            what = f"The code's own assertion at {where} was false: {cause.predicate}"
        else:
            what = f"This claim was false just before {where}: {cause.predicate}\n{claim.helpers}"
        what += f"\nIt stands for: {intent}" if intent else ""
        return cls(
            what, cause.counterexample or Counterexample(), f"{cause.function} {cause.predicate}", cause.line, claim
        )


@dataclass(frozen=True)
class Remedy:
    failure: Failure
    blames_code: bool
    explanation: str
    edits: tuple[Edit, ...] = ()
    replacement: Insertion | None = None  # for a wrong claim that is not simply withdrawn
    sentence: str = ""


def diagnose(
    model: Model,
    code: Code,
    failures: Sequence[Failure],
    description: str,
    objection: Callable[[Source], str | None],
    whole_file: bool = False,
) -> list[Remedy]:
    """At most one for each failure. All the edits together leave a file that `objection` accepts, or there are none."""
    named = {name for failure in failures if failure.is_about_calls for name in called(failure.example.test or "")}
    suspects = {function.line for function in code.outline.functions if function.name in named}
    lines = None if whole_file else suspects | {failure.line for failure in failures}
    conversation = model.converse(replies.Repair)
    reply = conversation.open(
        excerpt=excerpt(code, code.functions_on(lines), lines),
        description=description if whole_file else description[:MAX_DESCRIPTION],
        failures=failures,
    )
    for corrections_left in reversed(range(CORRECTIONS + 1)):
        diagnoses = {each.failure: each for each in reply.diagnoses if 1 <= each.failure <= len(failures)}
        try:
            remedies = [_remedy(code, failures[number - 1], each, reply.helpers) for number, each in diagnoses.items()]
            edits = [edit for remedy in remedies for edit in remedy.edits]
            error = objection(with_text(code.source, edited(code.text, edits))) if edits else None
        except (placing.Misplaced, ValueError) as problem:
            error = str(problem)
        if error is None:
            return remedies
        if corrections_left:
            reply = conversation.say("repair_rejected", error=error)
    conversation.forget()
    return [
        Remedy(failures[number - 1], True, each.explanation)
        for number, each in diagnoses.items()
        if each.wrong == "code"
    ]


def _remedy(code: Code, failure: Failure, diagnosis: replies.Diagnosis, helpers: Sequence[replies.Helper]) -> Remedy:
    explanation = " ".join(diagnosis.explanation.split())
    if diagnosis.wrong == "code":
        return Remedy(failure, True, explanation, tuple(placing.located(code.lines, edit) for edit in diagnosis.edits))
    replacement = None
    if failure.claim and diagnosis.predicate.strip():
        replacement = placing.restated(failure.claim, diagnosis.predicate, helpers)
    return Remedy(failure, False, explanation, replacement=replacement, sentence=diagnosis.sentence)
