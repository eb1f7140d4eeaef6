"""How long a reply a server allows, worked out from the words in which it refuses a longer one."""

import re
from dataclasses import dataclass

LEAST = 500  # tokens; no stage's reply fits in fewer

_NUMBER = r"`?(\d[\d,]*)"
_AFFORDABLE = re.compile(rf"can only afford {_NUMBER}")
# These limits cover the prompt too.
_TOGETHER = re.compile(rf"(?:context (?:length|window|size) (?:is|of)|\blimit(?: is|:)?|must be <=) {_NUMBER}")
_REQUESTED = re.compile(rf"requested(?: about)?:? {_NUMBER}")
_REPLY_ALONE = re.compile(
    r"(?:at most|less than or equal to|max(?:_completion)?_tokens: \d+ >|"
    rf"range of \S+ (?:is|should be) \[\d+,) {_NUMBER}"
)


@dataclass(frozen=True)
class Lowered:
    cap: int
    is_the_models: bool = False  # its own limit, which holds for any prompt and any credit


def is_about_length(status: int, said: str) -> bool:
    if status == 402:
        return _AFFORDABLE.search(said) is not None
    return status == 413 or (status in (400, 422) and ("tokens" in said or "context" in said))


def lowered(cap: int, prompt_tokens: int, said: str) -> Lowered | None:
    """None when no reply worth having would fit. A server that names no figure gets a quarter."""

    def number(pattern: re.Pattern[str]) -> int:
        found = pattern.search(said)
        return int(found[1].replace(",", "")) if found else 0

    if _AFFORDABLE.search(said):
        result = Lowered(min(number(_AFFORDABLE), cap * 9 // 10))
    elif 0 < number(_REPLY_ALONE) < cap:
        result = Lowered(number(_REPLY_ALONE), is_the_models=True)
    elif limit := number(_TOGETHER):
        prompt = requested - cap if (requested := number(_REQUESTED)) > cap else prompt_tokens
        result = Lowered(limit - prompt if limit - prompt < cap else cap // 4)
    else:
        result = Lowered(cap // 4)
    return result if result.cap >= LEAST else None
