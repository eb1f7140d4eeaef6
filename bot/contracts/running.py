"""Runs claims in scenarios. Only a scenario can show that a claim about a library is false."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bot.contracts.claims import Claim
from bot.contracts.context import READING_GRACE, ProofContext
from bot.contracts.library import Library
from bot.contracts.wrappers import Wrapped, Wrapper
from bot.errors import InputError
from bot.scenarios import engine
from bot.scenarios.request import Request, Target
from bot.scenarios.results import Finding
from bot.verify.results import Counterexample

_ELSEWHERE = "in another file: "  # what the keys of a clause's copies start with, after their file's number


@dataclass(frozen=True)
class Runs:
    reached: int = 0
    is_broken: bool = False
    example: Counterexample | None = None  # that the stock sanitizers confirmed; never for a guess


def run(context: ProofContext, claims: Sequence[Claim], seconds: float) -> dict[str, Runs]:
    """By Claim.key. The claims are contracts, scenarios and single clauses. The first stated one to break ends it."""
    claims = [claim for claim in dict.fromkeys(claims) if claim.key in context.harness.holders]
    files = _wrapped(context, claims) if claims else []
    targets = [Target(file.path, name) for file in files for name in file.functions]
    targets += [Target(file.path, name, is_public=True) for file in files for name in file.scenarios]
    if not targets:
        return {}
    source = context.library.source
    head = replace(source, overlay={**source.overlay, **{file.path: file.text for file in files}})
    request = Request(head, tuple(targets), insertions={each.path: each.insertions for each in files}, claims_only=True)
    explored = engine.explore(request, replace(context.session.options, budget=seconds))
    results: dict[str, Runs] = {}
    by_key = {claim.key: claim for claim in claims}
    for copy, seen in explored.claims.items():
        key = copy.rpartition(_ELSEWHERE)[2]
        known = results.get(key, Runs())
        example = known.example or (_example(seen.finding, by_key[key], files) if seen.finding else None)
        results[key] = Runs(known.reached + seen.reached, known.is_broken or seen.broken, example)
    return results


def _wrapped(context: ProofContext, claims: Sequence[Claim]) -> list[Wrapped]:
    library = context.library
    files = [Wrapper(library, context.harness, claims).wrapped()]
    clauses = [claim for claim in claims if claim.form == "invariant"]
    structs = filter(None, dict.fromkeys(library.struct_of(clause.variables) for clause in clauses))
    writers = (found for struct in structs if not isinstance(found := library.other_writers(struct), str))
    for number, source in enumerate({source.path: source for found in writers for source in found}.values()):
        try:
            compiled = context.harness_of(source)
            other = Library(source, None, context.session.stop.left + READING_GRACE)
        except InputError:
            continue
        own = [clause for clause in clauses if clause.key in compiled.holders]
        files.append(Wrapper(other, compiled, own, f"{number} {_ELSEWHERE}").wrapped())
    return files


def _example(finding: Finding, claim: Claim, files: Sequence[Wrapped]) -> Counterexample:
    """The command works on a copy of the project, to which it adds the checks."""
    changes = " && ".join(file.command for file in files)
    command = f'c=$(mktemp -d) && cp -R . "$c" && cd "$c" && {changes} && {finding.command}'
    return Counterexample(
        confirmed=True,
        command=command,
        test=_spelled_out(finding.test, claim),
        failed_allocation=finding.failed_allocation,
    )


def _spelled_out(test: str, claim: Claim) -> str:
    """With the function that stands for the fact's own calls."""
    name = next((word for word in test.replace("(", " ").split() if word.startswith("factbot_scenario_")), None)
    if name is None:
        return test
    steps = "".join(f"    {line}\n" for line in (*claim.steps.splitlines(), f"assert({claim.predicate});"))
    return f"void scenario({claim.variables or 'void'}) {{\n{steps}}}\n\n{test.replace(name, 'scenario')}"
