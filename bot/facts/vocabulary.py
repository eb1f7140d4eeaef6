"""Whether a sentence speaks of a variable or a number that its predicate does not."""

import re

from bot.c.syntax.tokens import Token, tokens
from bot.facts.expression import number_value
from bot.facts.layout import layout_of

_KEYWORDS = frozenset(
    """auto bool break case char const continue default define do double else enum extern false float for goto if
    inline int long register restrict return short signed sizeof static struct switch true typedef union unsigned
    void volatile while""".split()  # noqa: SIM905
)
# A variable may be called this, but the word names it only when it is used as code.
_GRAMMAR = frozenset(
    "a A I an the in at to of is it on or and by as from all any both no not than first".split()  # noqa: SIM905
)
_COUNTING = "zero one two three four five six seven eight nine ten eleven twelve"
_NUMBER_WORDS = {word: value for value, word in enumerate(_COUNTING.split())}
_NUMBER_WORDS |= {"twenty": 20, "thirty": 30, "forty": 40, "fifty": 50, "sixty": 60, "hundred": 100, "thousand": 1000}
_NUMERAL = re.compile(r"(?<![\w.\\])(0[xX][0-9a-fA-F]+|\d{1,3}(?:,\d{3})+(?!\d)|\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)")
_DETERMINER = re.compile(
    r"(?i)\b(the|an?|one|each|every|no|any|its|their|this|these|those|another|some|on)"
    r"( (old|new|oldest|newest|first|last|next|same|given|whole|other|largest|smallest))? $"
)
_ONE_AS_A_PRONOUN = re.compile(r"\b(each|every|no|any|the|next|previous|this|that|other) one\b|\bone (of|another)\b")


def says_more(sentence: str, predicate: str, text: str, function: str = "", helpers: str = "") -> bool:
    own = tokens(f"{predicate}\n{helpers}")
    return not _numbers_in(sentence) <= _numbers_of(own) or _has_strange_name(sentence, own, text, function)


def _numbers_in(sentence: str) -> set[int | float | None]:
    words = re.findall(r"\w+", _ONE_AS_A_PRONOUN.sub("", sentence.lower()))
    numerals = {number_value(numeral.replace(",", "")) for numeral in _NUMERAL.findall(sentence)}
    return numerals | {_NUMBER_WORDS[word] for word in words if word in _NUMBER_WORDS}


def _numbers_of(own: list[Token]) -> set[int | float | None]:
    numbers = {number_value(token.text) for token in own if token.kind == "number"}
    numbers |= {
        int(digits) for token in own if token.kind == "literal" for digits in re.findall(r"\d{1,20}", token.text)
    }
    return numbers | ({0} if any(token.text in ("!", "NULL") for token in own) else set())


def _has_strange_name(sentence: str, own: list[Token], text: str, function: str) -> bool:
    known = {word for token in own for word in re.findall(r"\w+", token.text)} | {function, "NULL", "NUL", "NaN"}
    variables = _variables(text, function)
    for match in re.finditer(r"(?<![\w'\\])[A-Za-z_]\w*", sentence):
        word, before, after = match[0], sentence[: match.start()], sentence[match.end() :]
        if word in known or word in _KEYWORDS:
            continue
        as_code = before.count("`") % 2 or re.match(r"\[|->|\.[A-Za-z_]\w| ?[<>=!]=| [<>+*] ", after)
        if as_code or re.search(r"_|[a-z][A-Z]", word):
            return True
        if word in _GRAMMAR:
            if word in variables and len(word) == 1 and re.match(r"[.,;]|$| (is|are|has|holds|and|or)\b", after):
                return True
        elif _is_a_name(word, before, after, variables):
            return True
    return False


def _is_a_name(word: str, before: str, after: str, variables: set[str]) -> bool:
    if len(word) == 1:
        return word in variables or not after.startswith(("-", "."))
    return word in variables and not _reads_as_english(word, before, after)


def _reads_as_english(word: str, before: str, after: str) -> bool:
    """As `byte` does in "adds one byte": a variable's name takes no article. "The total is" speaks of one."""
    if not re.fullmatch(r"[A-Z]?[a-z]{2,}", word) or re.match(r" (is|equals|exceeds|stays|differs)\b", after):
        return False
    is_verb = re.match(r" (the|a|an|its|their|each|every|no|one)\b", after) and not re.search(
        r"\b(than|of|to) $", before
    )
    return bool(_DETERMINER.search(before) or is_verb)


def _variables(text: str, function: str) -> set[str]:
    """The names that the function uses, the file's variables and its macros; all of the file's if it is unknown."""
    layout = layout_of(text)
    code = layout.code
    others = [other for other in layout.functions if other.name != function]
    hidden = set()
    if len(others) < len(layout.functions):
        hidden = {index for other in others for index in range(other.first, other.closing + 1)}
    names, depth = set(), 0
    own = next((range(f.first, f.closing) for f in layout.functions if f.name == function), range(len(code)))
    for index, token in enumerate(code[:-1]):
        depth += (token.text in ("(", "{")) - (token.text in (")", "}"))
        if token.kind == "name" and index not in hidden and code[index + 1].text != "(" and (index in own or not depth):
            names.add(token.text)
    scanned = layout.scanned
    return names | {
        scanned[at + 1].text for at, token in enumerate(scanned[:-1]) if token.directive and token.text == "define"
    }
