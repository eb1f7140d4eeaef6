"""Assertions that only make sense in a debug build. Switched on in any other, they would raise false alarms."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from bot.c.instrument.predicates import PURE_FUNCTIONS
from bot.c.syntax.line_markers import breaks_in
from bot.c.syntax.macros import REST_OF_LINE
from bot.c.syntax.structure import closer_of, code_only, items
from bot.c.syntax.tokens import LITERAL

_NOT_CODE = re.compile(rf"{LITERAL}|//.*|/\*(?s:.*?)\*/")
_DIRECTIVE = re.compile(rf"^[ \t]*\#[ \t]*(\w+)({REST_OF_LINE})", re.MULTILINE)
_CHANGES = r"\+\+|--|(?:[-+*/%&|^]|<<|>>)?(?<![=!<>])=(?!=)|<<=|>>="
_WRITE = re.compile(rf"\b(\w++)\s*(?:\[[^;=]*\]\s*)?\)*\s*(?:{_CHANGES})|(?:\+\+|--)[ (*]*(?:\w+(?:\.|->))*(\w+)")
_DECLARED = re.compile(r"\b(?!else|return|do\b)[A-Za-z_]\w*+[ \t*]+(\w+)\s*[=;,)\[]")
_TYPE = r"(?:\b(?!else\b|return\b|do\b)[A-Za-z_]\w*+\s*)"
# A declaration with a value, an assignment to a name, `name++` or `++name`.
_PLAIN_WRITE = re.compile(
    rf"(?<=[;{{}}(])\s*{_TYPE}+[*\s]*\b(\w+)\s*=(?!=)"
    r"|(?:(?<=[;{}(,)])|\belse)\s*\b(\w+)\s*(?:[-+*/%&|^]|<<|>>)?=(?!=)"
    r"|(?<![.>\w])(?<![.>]\s)(\w+)\s*(?:\+\+|--)|(?:\+\+|--)\s*(\w++)(?!\s*(?:[\[.]|->))"
)
# What stands before a call's bracket: a name, or the end of an element or of `(*pointer)` or `(s->member)`.
_CALLEE = re.compile(r"(\w+|\]|\((?:\s*\*|[\w\s]+(?:\.|->))[\w\s.>-]*\))\s*\(")
_BRACKETED = re.compile(r"\(\s*(\w+)\s*\)\s*\(")  # a call, or else a cast
_NO_CALL = re.compile(r"if|else|while|for|switch|return|sizeof|_Alignof|__extension__|__typeof__|__builtin_expect")
_KEYWORDS = "sizeof _Alignof void char short int long float double signed unsigned const volatile struct union enum"


@dataclass
class _Conditional:
    """From an `#if` to its `#endif`, all branches."""

    tested: set[str]
    is_guard: bool = False  # of a header
    code: list[str] = field(default_factory=list)  # with that of those inside it
    macros: set[str] = field(default_factory=set)  # that it defines itself, with parameters


def state_kept_for(texts: Iterable[str], asserting: Collection[str], switches: Collection[str] = ()) -> set[str]:
    """The variables and members that debug code writes.

    That is code under an `#if` on a switch, or on a macro that chooses the definition of an asserting macro; and the
    arguments of the other macros that are defined there.
    """
    codes = [_NOT_CODE.sub(" ", text) for text in texts]
    conditionals = [each for code in codes for each in _conditionals(code) if not each.is_guard]
    switches = {*switches, *(name for each in conditionals if each.macros & {*asserting} for name in each.tested)}
    debugging = [each for each in conditionals if each.tested & switches]
    pieces = ["".join(each.code) for each in debugging]
    if wrappers := {name for each in debugging for name in each.macros} - {*asserting}:
        use = re.compile(rf"\b(?:{'|'.join(wrappers)})\s*\(")
        pieces += [code[at.end() : closer_of(code, at.start())] for code in codes for at in use.finditer(code)]
    return {
        name
        for piece in pieces
        for name in {after or before for after, before in _WRITE.findall(piece)} - set(_DECLARED.findall(piece))
    }


def _conditionals(code: str) -> Iterator[_Conditional]:
    around: list[_Conditional] = []
    done = 0
    for directive in _DIRECTIVE.finditer(code):
        (keyword, rest), between, done = directive.groups(), code[done : directive.start()], directive.end()
        for each in around:
            each.code.append(between)
        tested = set(re.findall(r"\b(?!defined\b)[A-Za-z_]\w*", rest))
        if keyword in ("if", "ifdef", "ifndef"):
            around.append(_Conditional(tested))
        elif around and keyword == "endif":
            yield around.pop()
        elif around and keyword.startswith("elif"):
            around[-1].tested |= tested
        elif around and keyword == "define" and (macro := re.match(r"\s*(\w+)(\()?", rest)):
            around[-1].macros |= {macro[1]} if macro[2] else set()
            around[-1].is_guard |= not macro[2] and around[-1].tested == {macro[1]}


def asserts_need_debug_build(texts: Collection[str]) -> bool:
    """Whether an `assert` reads what only the code for builds without NDEBUG keeps up to date."""
    state = state_kept_for(texts, (), ("NDEBUG",))
    claims = (claim for text in texts for claim in re.findall(r"\bassert\s*\(([^;]*)", text)) if state else ()
    return any(not state.isdisjoint(re.findall(r"\w+", claim)) for claim in claims)


class _Effects:
    """Tells from their text which functions only read. In doubt, one does not."""

    def __init__(self, code: str, nonce: str) -> None:
        found = items(code)
        self._nonce = nonce
        self._functions = {name: item for item in found if item.body is not None for name in item.names}
        self._outside = {name for item in found if item.body is None for name in item.names}

    def calls_are_pure(self, code: str) -> bool:
        pending, seen = [code], set[str]()
        while pending:
            text = pending.pop()
            bracketed = (name for name in _BRACKETED.findall(text) if name in self._functions or name in self._outside)
            for callee in {*_CALLEE.findall(text), *bracketed} - seen:
                seen.add(callee)
                if function := self._functions.get(callee):
                    if not self._changes_only_its_locals(function.code):
                        return False
                    pending.append(function.code)
                elif not (callee in PURE_FUNCTIONS or _NO_CALL.fullmatch(callee) or callee.startswith(self._nonce)):
                    return False
        return True

    def _changes_only_its_locals(self, function: str) -> bool:
        """The first test is for variables that outlast it, and for a write such as `*(int *)p = 1`."""
        own = set(_DECLARED.findall(function)) - self._outside
        if re.search(r"\b(static|extern)\b|\*\s*\([\w\s*]*\)\s*\w+\s*\S{0,2}=(?!=)", function.partition("{")[2]):
            return False
        writes = [write for write in _PLAIN_WRITE.finditer(function) if "".join(write.groups("")) in own]
        return len(writes) == len(re.findall(_CHANGES, function))


def wake(text: str, nonce: str, state: Collection[str]) -> str:
    """Settles each use of a macro that the build compiles out, which is marked `NONCE_dormant(...)`.

    It stays out if it or what it calls may change something, if it reads the debug build's `state`, or if it names
    what nothing else does.
    """
    mark, code = f"{nonce}_dormant", code_only(text)
    spans, end = [], 0
    for found in re.finditer(mark, code):
        if found.start() >= end:
            end = closer_of(code, found.end()) + 1
            spans.append((found.start(), end))
    edges = [0, *(edge for span in spans for edge in span), len(text)]
    rest = [text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]
    word = re.compile(rf"{nonce}_begin(?s:.*?){nonce}_end|{LITERAL}|(\w+)")  # an insertion is not the file's own
    known = {*word.findall(" ".join(rest)), *_KEYWORDS.split()}
    pieces, effects = [rest[0]], _Effects(code, nonce)
    for (start, end), following in zip(spans, rest[1:], strict=True):
        words = set(re.findall(r"\b[A-Za-z_]\w*", code[start:end]))
        strangers = {name for name in words - known if not name.startswith((nonce, "__"))}
        acts = re.search(_CHANGES, code[start:end]) or not effects.calls_are_pure(code[start:end])
        if strangers or acts or not words.isdisjoint(state):
            pieces.append(f"((void)0{breaks_in(text[start:end])})")
        else:
            pieces.append(text[start:end])
        pieces.append(following)
    return "".join(pieces).replace(mark, "")
