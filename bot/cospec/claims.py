"""One call for each batch of functions: properties, claims, their sentences, invariants and smaller constants."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

from bot.c.outline import FunctionOutline
from bot.c.source import Insertion
from bot.contracts import engine
from bot.contracts.claims import Claim
from bot.cospec import background, placing, quoting, replies
from bot.cospec.code import Code, Hidden, nothing_hidden
from bot.cospec.excerpt import batches, excerpt
from bot.cospec.model import Model
from bot.cospec.proposals import Gloss, Intent, Proposal, Proposals, Rejection
from bot.errors import InputError
from bot.facts.fact import Fact
from bot.verify.results import Verdict

CORRECTIONS = 2  # times that rejected claims go back
MAX_BATCHES = 6
CLAIMS_ASKED = 30  # in one call
CLAIMS_TAKEN = 100
LIBRARY_CLAIMS_ASKED = 10
MAX_DESCRIPTION = 8_000


@dataclass(frozen=True)
class Brief:
    """What the model is told besides the code."""

    k: int
    description: str = ""
    intents: tuple[Intent, ...] = ()  # when they are already known
    earlier: tuple[Fact, ...] = ()  # of the version that this one replaces
    hidden: Hidden = nothing_hidden


def propose(model: Model, code: Code, brief: Brief, changed: Collection[int] | None = None) -> Proposals:
    """Whatever could be had: the model's failures are recorded on it, not raised."""
    groups = batches(code, code.functions_on(changed))
    asked = [
        background.start(partial(_ask, model, code, brief, functions, changed, number))
        for number, functions in enumerate(groups[:MAX_BATCHES])
    ]
    left_out = sum(map(len, groups[MAX_BATCHES:]))
    notes = (f"The file is long, and the model was not shown its last {left_out} functions.",) if left_out else ()
    first = Proposals(intents=brief.intents, notes=notes)
    return sum((background.finish(future, model.cancel) for future in asked), first)


def more_invariants(
    model: Model, code: Code, verdicts: Sequence[Verdict], tried: Sequence[Insertion]
) -> tuple[Insertion, ...]:
    """For claims that stayed bounded or undecided. Nothing is asked when no loop is near them."""
    lines = {verdict.line for verdict in verdicts}
    holders = code.functions_on(lines)
    called = {name for holder in holders for name in holder.calls} - {holder.name for holder in holders}
    near = holders + [function for function in code.outline.functions if function.name in called]
    if not any(function.loops for function in near):
        return ()
    shown = excerpt(code, batches(code, near)[0], lines)
    reply = model.ask(replies.Invariants, excerpt=shown, verdicts=verdicts, tried=tried)
    known = {(guess.line, guess.predicate) for guess in tried}
    guesses = _invariants(code, reply.invariants, "invariant:more")
    return tuple(guess for guess in guesses if (guess.line, guess.predicate) not in known)


def _ask(
    model: Model,
    code: Code,
    brief: Brief,
    functions: Sequence[FunctionOutline],
    changed: Collection[int] | None,
    batch: int,
) -> Proposals:
    proposals = Proposals()
    with model.tolerated():
        conversation = model.converse(replies.Claims)
        reply = conversation.open(
            excerpt=excerpt(code, functions, changed),
            description=brief.description[:MAX_DESCRIPTION],
            properties=brief.intents,
            earlier=brief.earlier,
            k=brief.k,
            limit=min(CLAIMS_ASKED, 4 + 4 * len(functions)),
            library_limit=min(LIBRARY_CLAIMS_ASKED, 2 + 2 * len(functions)) * _is_library(code),
        )
        comments = quoting.comments_on((function.name for function in functions), code.source, code.paths)
        intents = {each.id: each for each in brief.intents} or _intents(reply, brief.description, comments, batch)
        ids = {name: intent.id for name, intent in intents.items()}
        keys = (f"model:{batch}:{number}" for number in count())
        claims, rejections = _sifted(code, reply.claims[:CLAIMS_TAKEN], reply.helpers, ids, keys)
        library, refused = _about_calls(code, reply.library, reply.helpers, ids, keys)
        rejections += refused
        proposals = Proposals(
            library=library,
            intents=tuple(intents.values()),
            claims=claims,
            asserts={note.line: Gloss(note.sentence, ids.get(note.property, "")) for note in reply.asserts},
            invariants=_invariants(code, reply.invariants, f"invariant:{batch}"),
            reduced=_smaller(code, reply.constants),
            rejections=rejections,
        )
        helpers = reply.helpers
        for _ in range(CORRECTIONS):
            if not (rejections := tuple(each for each in rejections if not each.is_ours)):
                break
            reply = conversation.say("claims_rejected", rejections=rejections)
            helpers = [*helpers, *reply.helpers]
            known = {claim.insertion.predicate for claim in proposals.claims}
            claims, failed = _sifted(code, reply.claims[:CLAIMS_TAKEN], helpers, ids, keys)
            library, refused = _about_calls(code, reply.library, helpers, ids, keys)
            failed += refused
            corrected = [claim for claim in claims if claim.insertion.predicate not in known]
            settled = _replaced(rejections, [*corrected, *library, *failed])
            kept = tuple(rejection for rejection in proposals.rejections if rejection not in settled)
            proposals = replace(proposals, rejections=kept) + Proposals(
                claims=claims, rejections=failed, library=library
            )
            rejections = failed
    return proposals


def _sifted(
    code: Code,
    entries: Sequence[replies.Claim],
    helpers: Sequence[replies.Helper],
    ids: dict[str, str],
    keys: Iterable[str],
) -> tuple[tuple[Proposal, ...], tuple[Rejection, ...]]:
    """Those that can be evaluated, and why each of the others cannot."""
    placed, rejections = [], []
    for entry, key in zip(entries, keys, strict=False):
        try:
            insertion = placing.insertion(code, key, entry, helpers)
        except placing.Misplaced as error:
            rejections.append(Rejection(entry.function, entry.predicate[: placing.LONGEST_PREDICATE], str(error)))
            continue
        (function,) = code.functions_on({insertion.line})[:1]
        opens = bool(function.points) and insertion.line == function.points[0].line
        insertion = replace(insertion, precondition=entry.precondition and opens and code.has_unseen_callers(function))
        placed.append(Proposal(insertion, Gloss(entry.sentence, ids.get(entry.property, "")), function.name))
    reasons = placing.rejected(code, [proposal.insertion for proposal in placed])
    rejections += [
        Rejection(proposal.function, proposal.insertion.predicate, reason, placing.is_our_limit(reason))
        for proposal in placed
        if (reason := reasons.get(proposal.insertion.key)) is not None
    ]
    return tuple(proposal for proposal in placed if proposal.insertion.key not in reasons), tuple(rejections)


def _is_library(code: Code) -> bool:
    return any(map(code.has_unseen_callers, code.outline.functions))


def _about_calls(
    code: Code,
    entries: Sequence[replies.LibraryClaim],
    helpers: Sequence[replies.Helper],
    ids: dict[str, str],
    keys: Iterable[str],
) -> tuple[tuple[Claim, ...], tuple[Rejection, ...]]:
    """Contracts, invariants of types and scenarios: those that can be evaluated, and why the others cannot."""
    claims, rejections = [], []
    for entry, key in zip(entries[: 2 * LIBRARY_CLAIMS_ASKED], keys, strict=False):
        function = entry.function if entry.form == "contract" else ""
        try:
            checked = placing.restated(Insertion(key, 0, ""), entry.predicate, helpers)
            if len(entry.variables) + len(entry.steps) > placing.LONGEST_PREDICATE:
                raise placing.Misplaced("it is too long for anyone to read in a comment")
        except placing.Misplaced as error:
            rejections.append(Rejection(function, entry.predicate[: placing.LONGEST_PREDICATE], str(error)))
            continue
        variables = "" if entry.form == "contract" else " ".join(entry.variables.split())
        steps = replies.without_fence(entry.steps).strip() if entry.form == "scenario" else ""
        claim = Claim(key, entry.form, checked.predicate, function, variables, steps, checked.helpers, entry.sentence)
        claims.append(replace(claim, intent=ids.get(entry.property, "")))
    try:
        reasons = engine.rejections(code.source, claims) if claims else {}
    except InputError:
        reasons = {}  # no one claim is to blame, and deciding them will say what is wrong
    rejections += [
        Rejection(claim.function, claim.predicate, reason, placing.is_our_limit(reason))
        for claim in claims
        if (reason := reasons.get(claim.key)) is not None
    ]
    return tuple(claim for claim in claims if claim.key not in reasons), tuple(rejections)


def _replaced(rejections: Sequence[Rejection], successors: Sequence[Proposal | Claim | Rejection]) -> list[Rejection]:
    """Those that the model tried again, going by their function. The others it gave up, and they stay listed."""
    functions = [successor.function for successor in successors]
    settled = []
    for rejection in rejections:
        if functions and (rejection.function in functions or not rejection.function):
            functions.remove(rejection.function if rejection.function in functions else functions[0])
            settled.append(rejection)
    return settled


def _intents(reply: replies.Claims, description: str, comments: Mapping[str, str], batch: int) -> dict[str, Intent]:
    """By the model's name for each. One counts as stated only if its quotation really is the author's."""
    intents = {}
    for promise in reply.properties[:CLAIMS_ASKED]:
        intent = Intent(f"{batch}:{promise.id}", promise.text)
        if found := quoting.quoted(promise.quote, description, comments):
            intent = replace(intent, stated=True, quote=found.words, quoted_from=found.source, function=found.function)
        intents[promise.id] = intent
    return intents


def _invariants(code: Code, entries: Sequence[replies.Placed], prefix: str) -> tuple[Insertion, ...]:
    """Each at the start of the body of the loop that it was put on or in."""
    guesses = []
    loops = [loop for function in code.outline.functions for loop in function.loops]
    for number, entry in enumerate(entries[:CLAIMS_TAKEN]):
        try:
            guess = placing.insertion(code, f"{prefix}:{number}", entry)
        except placing.Misplaced:
            continue
        around = [loop for loop in loops if loop.body_line == guess.line]
        around = around or [loop for loop in loops if loop.line <= guess.line <= loop.end_line]
        if around and (line := max(around, key=lambda loop: loop.line).body_line):
            guesses.append(replace(guess, line=line, speculative=True))
    return tuple(guesses)


def _smaller(code: Code, constants: Sequence[replies.Constant]) -> dict[str, int]:
    values = {
        each.name: int(each.value) for each in constants if str(each.value).isdecimal() and len(str(each.value)) < 10
    }
    return {name: value for name, value in values.items() if 0 < value < code.outline.constants.get(name, 0)}
