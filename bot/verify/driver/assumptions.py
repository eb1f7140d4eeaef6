"""What a proof rests on, in words that a reader can check and that name no line."""

from collections.abc import Collection

from bot.verify.formula.terms import cone
from bot.verify.results import Condition
from bot.verify.strategies.claim_state import Proof
from bot.verify.strategies.task import ProofTask
from bot.verify.symbolic.remarks import ACCESS, CORRUPT, OVERLAP, VOLATILE, Site, Undisturbed

ABSENT = {
    "out-of-bounds": "no access is out of bounds",
    "null-pointer": "no null pointer is used",
    "use-after-free": "no freed memory is used",
    "double-free": "nothing is freed twice",
    "invalid-free": "only allocated memory is freed",
    "signed-overflow": "no signed arithmetic overflows",
    "division-by-zero": "no divisor is zero",
    "bad-shift": "no shift is out of range",
    "leak": "nothing is leaked",
    "hang": "every loop ends",
    "uninitialised-read": "no uninitialised memory is used",
    "overlap": "no copy overlaps itself",
}


def defects_before(proof: Proof, claim: int, defects: Collection[Site]) -> list[Site]:
    """The defects on the way to a claim whose absence its proof took for granted."""
    prover = proof.prover
    last = max(prover.visits.get(claim, ()), default=-1)
    places = {site: prover.checks[site][0] for site in prover.sites if site in defects and site in prover.granted}
    for at, _, site in reversed(prover.remarked(CORRUPT)):
        places[site] = at
    return [site for site, at in places.items() if prover.earliest(at) < last]


def conditions_of(task: ProofTask, claim: int, proof: Proof) -> tuple[Condition, ...]:
    program, conditions = task.program, list[Condition]()
    for key in dict.fromkeys([*proof.given, *defects_before(proof, claim, task.defects)]):
        if isinstance(key, Site):
            path = "" if key.path == program.path else key.path
            conditions.append(Condition("defect", key.function, key.line, ABSENT[key.kind], path))
        elif isinstance(key, int):
            other = program.claims[key]
            function = program.functions[other.function]
            is_listed = key in task.assumable_by(claim)
            opens_entry = (
                key in task.owed or is_listed or (other.opening and not task.from_main and not function.static)
            )
            helpers = task.insertions[key].helpers if key in task.insertions else ""
            path = "" if other.at.path == program.path else other.at.path
            conditions.append(
                Condition(
                    "precondition" if opens_entry else "assertion",
                    function.c_name,
                    other.at.line,
                    other.predicate,
                    path,
                    helpers,
                )
            )
    others = (*_shapes(task, claim, proof), *_undisturbed(task, claim, proof), *_of_the_build(task, claim, proof))
    return (*sorted(conditions, key=lambda each: each.line), *others)


def _undisturbed(task: ProofTask, claim: int, proof: Proof) -> list[Condition]:
    prover, function = proof.prover, task.program.functions[task.program.claims[claim].function]
    last = max(prover.checks.get(claim, ()), default=-1)
    names = {key.name for key in proof.given if isinstance(key, Undisturbed)}
    names |= {name for at, _, name in prover.remarked(VOLATILE) if prover.earliest(at) < last}
    return [Condition("volatile", function.c_name, function.at.line, f"nothing else writes {n}") for n in sorted(names)]


def _of_the_build(task: ProofTask, claim: int, proof: Proof) -> list[Condition]:
    """What had to be guessed in order to read the claim's function, or the one from which its proof starts."""
    program = task.program
    function, start = program.functions[program.claims[claim].function], program.functions[proof.prover.trace.entry]
    return [
        Condition(
            "header" if each.kind == "missing-header" else "configuration",
            function.c_name,
            function.at.line,
            each.condition,
            setting=each.setting,
        )
        for each in program.reading.assumed_by([function.c_name, start.c_name])
    ]


def _shapes(task: ProofTask, claim: int, proof: Proof) -> list[Condition]:
    """What we assumed of the pointers that we invented for the entry."""
    prover, entry = proof.prover, task.program.functions[task.entry]
    if task.from_main or prover.trace.entry != task.entry or not prover.trace.inputs:
        return []
    positions = prover.checks.get(claim, [])
    terms = cone(prover.check_at(at).holds for at in positions)
    names = {term.name for term in terms if term.op in ("var", "select")}
    used = {access.block for _, _, access in prover.remarked(ACCESS)}
    read = [
        block.root
        for block in prover.trace.inputs.values()
        if block.array in names or (block.base.op == "var" and block.base.name in names and block in used)
    ]
    # Where a predicate's loop stands as one round, what it reads is in the guard of its check.
    visits = prover.visits.get(claim, [])
    spans = [(max((visit for visit in visits if visit < at), default=at), at) for at in positions]
    read += [
        access.block.root
        for at, _, access in (prover.remarked(ACCESS) if prover.trace.plan.abstract else ())
        if access.block.kind == "input" and any(start < at < end for start, end in spans)
    ]
    last = max(positions, default=-1)
    overlapping = [root for at, _, root in prover.remarked(OVERLAP) if prover.earliest(at) < last]
    sentences = [f"{root} points to valid memory" for root in sorted(set(read) - set(overlapping))]
    sentences += [
        f"{root} points to valid memory that overlaps nothing else in use" for root in sorted(set(overlapping))
    ]
    return [Condition("shape", entry.c_name, entry.at.line, sentence) for sentence in sentences]
