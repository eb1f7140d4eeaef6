"""From a claim in words to predicates that can be checked."""

from bot.c.outline import FunctionOutline
from bot.c.source import Insertion
from bot.c.syntax.tokens import tokens
from bot.cospec import placing, replies
from bot.cospec.code import Code
from bot.cospec.excerpt import batches, excerpt
from bot.cospec.model import Model
from bot.cospec.proposals import Rejection
from bot.cospec.usage import ModelError
from bot.errors import FactbotError, InputError

CORRECTIONS = 2
MAX_PLACES = 12


def translate(
    model: Model, code: Code, claim: str, function: FunctionOutline | None, line: int | None
) -> list[Insertion]:
    """All of the model's predicates or none: proving a part of a claim would pass for proving it."""
    shown = excerpt(code, [function] if function else _relevant(code, claim), {line} if line else None)
    conversation = model.converse(replies.Translation)
    reply = conversation.open(
        excerpt=shown, claim=claim, function=function and function.name, line=line, limit=MAX_PLACES
    )
    helpers: list[replies.Helper] = []
    for corrections_left in reversed(range(CORRECTIONS + 1)):
        if not reply.claims:
            why = reply.cannot[:300] or "it gave no reason"
            raise InputError(f"The model could not put that claim as a condition in this code: {why}")
        helpers += reply.helpers
        insertions, rejections = [], []
        for number, entry in enumerate(reply.claims):
            try:
                insertions.append(placing.insertion(code, f"asked:{number}", entry, helpers))
            except placing.Misplaced as error:
                rejections.append(Rejection(entry.function, entry.predicate, str(error)))
        reasons = placing.rejected(code, insertions)
        rejections += [
            Rejection(f"line {each.line}", each.predicate, reasons[each.key])
            for each in insertions
            if each.key in reasons
        ]
        if not rejections:
            return insertions
        if limit := next((each.reason for each in rejections if placing.is_our_limit(each.reason)), None):
            raise FactbotError(f"That claim cannot be checked: {limit}.")
        if corrections_left:
            reply = conversation.say("claims_rejected", rejections=rejections, resend_all=True)
    conversation.forget()
    last = rejections[0]
    raise ModelError(f"The model could not write the claim in valid C. Its last try, `{last.predicate}`: {last.reason}")


def _relevant(code: Code, claim: str) -> list[FunctionOutline]:
    """As many functions as fit in one call: those that the claim names first, then those that share its words."""
    words = set(claim.translate(str.maketrans("`'\"().,?", " " * 8)).split())

    def relevance(function: FunctionOutline) -> tuple[bool, int]:
        body = "\n".join(code.lines[function.line - 1 : function.end_line])
        return function.name in words, len(words & {token.text for token in tokens(body)})

    return batches(code, sorted(code.outline.functions, key=relevance, reverse=True))[0]
