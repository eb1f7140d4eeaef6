"""Putting claims into a file: carried through the preprocessor in place, then fitted to the statements around them."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from bot.c.instrument.predicates import PURE_FUNCTIONS, Rejected, standard_names
from bot.c.syntax import structure
from bot.c.syntax.identifiers import identifiers
from bot.c.syntax.line_markers import Lines, line_starts, marker, quote
from bot.c.syntax.macros import REST_OF_LINE
from bot.c.syntax.normalize import splice
from bot.c.syntax.tokens import LITERAL

CARRIER = re.compile(r"<insertion (\d+)>")  # the file that gcc takes an insertion to be in

_SPANS_LINES = re.compile(rf"{LITERAL}|//(?:\\[ \t]*\n|.)*|/\*(?s:.*?)(?:\*/|\Z)|\\[ \t]*\n")
_ENDS_A_BRANCH = re.compile(rf"^[ \t\f]*(?:/\*.*?\*/[ \t]*)*(?:\#|%:)[ \t]*(?:el|endif){REST_OF_LINE}\n", re.MULTILINE)
_NAME = re.compile(rf"{LITERAL}|(?:->|\.)\s*\w+|(\w+)")
_NOT_FOR_PREDICATES = re.compile(r"\b(?:_*asm_*|extern)\b")
# `*p`, or `s->a.b`, and then perhaps one subscript of names and numbers.
_MEMBER = r"\s*(\*\s*\w+\s*(?=\))|\w+(?:\s*(?:->|\.)\s*\w+)*)\s*(\[[\w\s+-]*\](?:\s*\.\s*\w+)*)?\s*"
_NO_PLACE = "no statement can stand above line {}"


@dataclass(frozen=True)
class Fitted:
    """An insertion after preprocessing. Offsets are into the text without any."""

    number: int
    line: int
    offset: int
    helpers: str
    predicate: str
    function: structure.Item | None = None
    braced: bool = True
    prototypes: str = ""
    snapshots: str = ""


def carry(
    text: str, path: str, nonce: str, expanded: Mapping[int, tuple[int, str, str]], rejected: dict[int, str]
) -> str:
    """Writes each (line, helpers, predicate) above its line, with `#line` directives so that no line moves."""
    text += "" if text.endswith("\n") else "\n"
    starts = line_starts(text)
    spans = [found for found in _SPANS_LINES.finditer(text) if "\n" in found[0]]
    unbreakable = {span.start() + found.end() for span in spans for found in re.finditer("\n", span[0])}

    def resume(offset: int) -> str:
        return f'#line {bisect_right(starts, offset)} "{quote(path)}"\n'

    additions = []
    for number, (line, helpers, predicate) in expanded.items():
        if not 1 <= line < len(starts):
            rejected[number] = f"the file has no line {line}"
        elif starts[line - 1] in unbreakable:
            rejected[number] = f"line {line} starts inside a comment or a continued line"
        else:
            region = f"{nonce}_begin{number} ( {helpers} {nonce}_middle {predicate} {nonce}_end )"
            additions.append(
                (starts[line - 1], f'#line 1 "<insertion {number}>"\n{region}\n{resume(starts[line - 1])}')
            )
    # In a branch that is skipped, so are those directives.
    ends = [found.end() for found in _ENDS_A_BRANCH.finditer(text) if found.start() not in unbreakable]
    return splice(text, [(end, resume(end)) for end in ends] + additions) if additions else text


def lift(text: str, nonce: str, lines: Mapping[int, int]) -> tuple[str, list[Fitted]]:
    """Takes the insertions back out of the preprocessed text."""
    if f"{nonce}_begin" not in text:
        return text, []
    region = re.compile(
        rf'(?:^# \d+ "<insertion \d+>"\n *)?{nonce}_begin(\d+)\s*\((.*?){nonce}_middle(.*?){nonce}_end\s*\)|{LITERAL}',
        re.DOTALL | re.MULTILINE,
    )
    pieces, lifted, done, length = [], [], 0, 0
    for found in region.finditer(text):
        if found[1] is not None:
            pieces.append(text[done : found.start()])
            length += len(pieces[-1])
            lifted.append(Fitted(int(found[1]), lines[int(found[1])], length, found[2], found[3]))
            done = found.end()
    return "".join([*pieces, text[done:]]), lifted


class Fitter:
    def __init__(self, text: str, items: Sequence[structure.Item], nonce: str, flags: Sequence[str]) -> None:
        self._text = text
        self._functions = [item for item in items if item.body is not None]
        self._items, self._nonce = items, nonce
        self._standard = standard_names(flags)
        self._starts: dict[int, tuple[list[int], dict[int, bool | None]]] = {}
        self._known: dict[str, bool] = {}

    def fit(self, lifted: Fitted) -> Fitted:
        if f"{self._nonce}_opening" in lifted.helpers:
            lifted = self._past_brace(replace(lifted, helpers=lifted.helpers.replace(f"{self._nonce}_opening", "")))
        after = bisect_left(self._functions, lifted.offset, key=lambda function: function.body or 0)
        function = self._functions[after - 1] if after else None
        if function is None or lifted.offset >= function.end:
            raise Rejected(f"line {lifted.line} is not inside a function's body")
        if function.start not in self._starts:
            starts = structure.statement_starts(function)
            self._starts[function.start] = list(starts), starts
        offsets, starts = self._starts[function.start]
        braced = starts[offsets[bisect_left(offsets, lifted.offset)]]
        if braced is None:
            raise Rejected(_NO_PLACE.format(lifted.line))
        written = f"{lifted.helpers};{lifted.predicate}"
        if f"{self._nonce}_claim" in written:
            raise Rejected("an inserted claim may not hold an assertion")
        if "\n" in written or _NOT_FOR_PREDICATES.search(structure.code_only(written)):
            raise Rejected("a macro in it expands to a pragma, a declaration or assembly")
        lacking = sorted(name for name in identifiers(written) & PURE_FUNCTIONS.keys() if not self._has(name))
        predicate, snapshots = self._with_snapshots(self._completed(lifted.predicate), lifted.number, function)
        return replace(
            lifted,
            helpers=_as_static_functions(self._completed(lifted.helpers), self._nonce),
            predicate=predicate,
            function=function,
            braced=braced,
            prototypes=" ".join(PURE_FUNCTIONS[name] for name in lacking),
            snapshots=snapshots,
        )

    def _past_brace(self, precondition: Fitted) -> Fitted:
        """One that is given the line of a function's opening brace goes right after that brace."""
        brace = next((each.body for each in self._functions if each.body and each.body >= precondition.offset), None)
        inside = any(each.body and each.body < precondition.offset < each.end for each in self._functions)
        if brace is None or inside or Lines(self._text).locate(brace).line != precondition.line:
            return precondition
        return replace(precondition, offset=brace + 1)

    def _has(self, name: str) -> bool:
        """Whether the file or its headers use the name, for anything at all."""
        if name not in self._known:
            uses = re.finditer(rf"\b{name}\b|{LITERAL}", self._text) if name in self._text else ()
            self._known[name] = any(use[0] == name for use in uses)
        return self._known[name]

    def _completed(self, code: str) -> str:
        def complete(found: re.Match[str]) -> str:
            return self._standard[found[1]] if found[1] in self._standard and not self._has(found[1]) else found[0]

        return _NAME.sub(complete, code)

    def _with_snapshots(self, predicate: str, number: int, function: structure.Item) -> tuple[str, str]:
        """`OLD(v)` reads a copy that is made on entry. A struct around a global lets an array be copied."""
        copies: dict[str, str] = {}

        def copy(found: re.Match[str]) -> str:
            name, kept = found[1], f"{self._nonce}_old{number}_{found[1]}"
            if name in identifiers(function.head):
                copies[name] = f"__auto_type {kept} = {name};"
                return kept
            copies[name] = f"struct {{ __typeof__({name}) value; }} {kept} = *(__typeof__({kept}) *)&{name};"
            return f"{kept}.value"

        def copy_member(found: re.Match[str]) -> str:
            path, index = "".join(found[1].split()), found[2] or ""
            if not identifiers(index.partition("]")[0]) <= set(re.findall(r"long long (\w+); for", predicate)):
                return found[0]
            root = re.findall(r"\w+", path)[0]
            if root not in identifiers(function.head) and not any(root in item.names for item in self._items):
                return found[0]  # a local has no value on entry
            kept = f"{self._nonce}_old{number}_{len(copies)}"
            copies[kept] = _snapshot(path, kept, is_array=bool(index))
            return f"({kept}_is_kept ? &{kept} : 0)->value{index}"

        predicate = re.sub(rf"{self._nonce}_old\s*\(\s*(\w+)\s*\)", copy, predicate)
        predicate = re.sub(rf"{self._nonce}_old\s*\({_MEMBER}\)", copy_member, predicate)
        if re.search(rf"{self._nonce}_old\b", predicate):
            raise Rejected(
                "OLD takes the name of a parameter or of a global variable, or a member such as OLD(s->n); "
                "only in a contract, above the function, does it take any expression"
            )
        return predicate, " ".join(copies.values())


def _snapshot(path: str, kept: str, *, is_array: bool) -> str:
    """Copies a member on entry, unless a pointer on the way to it is null. Then it cannot be read."""
    steps = path.removeprefix("*").split("->")
    pointers = ["->".join(steps[:end]) for end in range(1, len(steps) + path.startswith("*"))]
    # The elements behind a pointer are not copied with it.
    arrays_only = f"-__builtin_types_compatible_p(__typeof__({path}), __typeof__(&({path})[0]))"
    guard = f"int OLD_of_an_element_behind_a_pointer_needs_a_contract[{arrays_only}];" if is_array else ""
    return (
        f"int {kept}_is_kept = {' && '.join(pointers) or 1} ? 1 : 0; struct {{ __typeof__({path}) value; {guard} }} "
        f"{kept} = {kept}_is_kept ? *(__typeof__({kept}) *)&{path} : (__typeof__({kept})){{0}};"
    )


def _as_static_functions(helpers: str, nonce: str) -> str:
    code = structure.code_only(helpers)
    found = structure.items(code)
    written = []
    for item in found:
        if item.code == ";":
            continue
        if not item.names or not all(name.startswith(f"{nonce}_helper") for name in item.names):
            raise Rejected("helper code may only define functions")
        head, bracket, rest = helpers[item.start : item.end].partition("(")
        written.append("static " + re.sub(r"\b(?:static|_*inline_*)\b", "", head) + bracket + rest)
    if code[found[-1].end if found else 0 :].strip():
        raise Rejected("helper code may only define functions")
    return " ".join(written)


def additions_for(
    fitted: Collection[Fitted], lines: Lines, path: str, nonce: str, *, for_checking: bool = False
) -> list[tuple[int, str]]:
    """What to splice into the text. For checking, gcc's errors name the insertion that they are in."""
    additions: list[tuple[int, str]] = []

    def add(insertion: Fitted, offset: int, code: str) -> None:
        here = lines.locate(offset)
        name = f"<insertion {insertion.number}>" if for_checking else path
        opening = marker(name, insertion.line, insertion=insertion.number)
        additions.append(
            (offset, f"\n{opening}{code}\n{marker(here.path, here.line)}{' ' * min(here.column - 1, 200)}")
        )

    for insertion in fitted:
        assert insertion.function is not None and insertion.function.body is not None
        if insertion.helpers or insertion.prototypes:
            add(insertion, insertion.function.start, f"{insertion.prototypes} {insertion.helpers}")
        if insertion.snapshots:
            add(insertion, insertion.function.body + 1, insertion.snapshots)
    for insertion in fitted:
        number = f"{nonce}_inserted{insertion.number}"
        claim = f"({nonce}_enter({number}) ? {nonce}_claim({number}, !!({insertion.predicate})) : (void)0)"
        if for_checking:  # gcc reports an unknown name only once in each function
            claim = f"__extension__({{ int check(void) {{ return !({insertion.predicate}); }} }})"
            claim = claim.replace("check", f"{nonce}_check", 1)
        add(insertion, insertion.offset, f"{claim};" if insertion.braced else f"if ({claim}, 0) {{}} else")
    return additions
