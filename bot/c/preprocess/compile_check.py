"""Asking gcc whether a preprocessed file compiles, and which insertions keep it from doing so."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bot.c.instrument.insertions import CARRIER
from bot.c.preprocess.translation_unit import Translation
from bot.c.project import gcc
from bot.c.syntax.identifiers import called

# Warnings that mean an inserted claim does not say what its author thought.
_STRICT = "".join(
    f'#pragma GCC diagnostic error "-W{name}"\n'
    for name in ("implicit-function-declaration", "implicit-int", "int-conversion", "return-type")
)
_UNDECLARED_CALL = re.compile(r"implicit declaration of function '(\w+)'")
_INSERTED_LINE = re.compile(r'^# \d+ "<insertion \d+>".*\n.*\n', re.MULTILINE)


class DoesNotCompile(Exception):
    def __init__(self, errors: Sequence[gcc.Error]) -> None:
        self.errors = errors


def checked(translation: Translation, clock: gcc.Clock) -> Translation:
    """Without the insertions that do not compile."""
    while errors := _errors(translation, clock):
        blamed = blame(errors, translation.nonce)
        own = [error for error in errors if not CARRIER.fullmatch(error.path)]
        if own and (not translation.fitted or (own := _errors(replace(translation, fitted=()), clock))):
            raise DoesNotCompile(own)
        if blamed.keys() <= translation.rejected.keys():
            reason = f"with it the file does not compile: {_plain(errors[0].message, translation.nonce)}"
            blamed = {_first_to_fail(translation, clock): reason}
        translation = translation.without(_calling_the_same(errors, translation) | blamed)
    return translation


def calls_undeclared(translation: Translation, clock: gcc.Clock) -> bool:
    return bool(_errors(replace(translation, fitted=()), clock, "-Werror=implicit-function-declaration"))


def blame(errors: Sequence[gcc.Error], nonce: str) -> dict[int, str]:
    """The first error in each insertion."""
    carriers = ((CARRIER.fullmatch(error.path), error) for error in reversed(errors))
    return {int(found[1]): f"error: {_plain(error.message, nonce)}" for found, error in carriers if found}


def _calling_the_same(errors: Sequence[gcc.Error], translation: Translation) -> dict[int, str]:
    """gcc names an undeclared function once in a file, which would take one run for each insertion that calls it."""
    undeclared = {
        found[1]: f"error: {_plain(error.message, translation.nonce)}"
        for error in errors
        if (found := _UNDECLARED_CALL.match(error.message))
        if not re.search(rf"\b{found[1]}\b", translation.clean.text)
    }
    return {
        each.number: undeclared[name]
        for each in translation.fitted
        for name in sorted(called(f"{each.helpers};{each.predicate}") & undeclared.keys())
    }


def _plain(message: str, nonce: str) -> str:
    return re.sub(rf"{nonce}_(?:helper\d+_|old\d+_)?| \[-Werror=[\w-]+\]", "", message)


def _first_to_fail(translation: Translation, clock: gcc.Clock) -> int:
    good, bad = 0, len(translation.fitted)
    while bad - good > 1:
        middle = (good + bad) // 2
        fails = _errors(replace(translation, fitted=translation.fitted[:middle]), clock)
        good, bad = (good, middle) if fails else (middle, bad)
    return translation.fitted[good].number


def _errors(translation: Translation, clock: gcc.Clock, *strict: str) -> list[gcc.Error]:
    text = re.sub(rf"{translation.nonce}_asserted\d+", "0", translation.text(for_checking=True))
    text = _INSERTED_LINE.sub(rf"#pragma GCC diagnostic push\n{_STRICT}\g<0>#pragma GCC diagnostic pop\n", text)
    options = ["-fsyntax-only", "-fno-diagnostics-show-caret", *(strict if strict or translation.fitted else ["-w"])]
    command = [*options, *translation.flags.for_compiler(), "-xcpp-output", "-"]
    return gcc.errors_in(gcc.run(command, clock, cwd=Path("/"), stdin=text.encode()))
