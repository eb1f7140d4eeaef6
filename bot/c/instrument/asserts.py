"""A file's own assertions: finding them after preprocessing, and saying where and how their author wrote them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from bot.c import ir
from bot.c.syntax.line_markers import Lines, breaks_in, line_starts
from bot.c.syntax.macros import Macro
from bot.c.syntax.tokens import LITERAL, Token, arguments, scan, spell

_LONGEST_ASSERTION = 8000
_WHOLE_STATEMENT = re.compile(r"[^\n/{;]*\);\n")


@dataclass(frozen=True)
class _Site:
    """A use of a macro that asserts."""

    name: Token
    end_line: int  # counted from the line of the name
    predicate: str | None  # None unless the macro's first argument is the claim


def number_assertions(
    text: str, nonce: str, macros: Mapping[str, Macro], files: Mapping[str, str]
) -> tuple[str, list[ir.Claim]]:
    """Turns each into `NONCE_claim(NONCE_assertedN, ...)`. The claims do not know their functions yet."""
    lines = Lines(text)
    found: list[ir.Claim] = []

    def number(call: re.Match[str]) -> str:
        breaks = breaks_in(call[0])
        if lines.is_system(call.start()):
            return f"(void)({breaks}"
        at = ir.Location(lines.locate(call.start()).path, int(call[1]))
        found.append(ir.Claim("assert", "", at, at.line, _unescaped(call[2])))
        return f"{nonce}_claim({nonce}_asserted{len(found) - 1},{breaks}"

    gap = r"(?:\s|(?<=\n)#.*)*"
    text = re.sub(rf"{nonce}_assert{gap}\({gap}(\d+){gap},{gap}({LITERAL}){gap},", number, text)
    asserting = _asserting(macros, nonce) if found else {}
    starts: dict[str, list[int]] = {}
    placed: list[ir.Claim] = []
    for at, group in groupby(found, key=lambda claim: claim.at):
        source = files.get(at.path, "")
        if at.path not in starts:
            starts[at.path] = line_starts(source)
        start = starts[at.path][min(at.line, len(starts[at.path])) - 1]
        line = _WHOLE_STATEMENT.match(source, start, start + _LONGEST_ASSERTION)
        written = line[0] if line else source[start : start + _LONGEST_ASSERTION]
        placed += _as_written(list(group), list(_sites(written, asserting)))
    return text, placed


def _unescaped(literal: str) -> str:
    data = re.sub(r"\\([0-7]{3}|.)", lambda m: chr(int(m[1], 8)) if len(m[1]) == 3 else m[1], literal[1:-1])
    return data.encode("latin-1", "replace").decode("utf-8", "replace")


def _asserting(macros: Mapping[str, Macro], nonce: str) -> dict[str, bool]:
    """The macros that expand to a claim, and whether the claim is simply their first argument."""
    known = {"assert": True}
    known |= {name: True for name, macro in macros.items() if f"{nonce}_assert" in macro.body}
    added = set(known)
    while added:
        uses = re.compile(rf"\b({'|'.join(added)})\b")
        added = set()
        for name, macro in macros.items():
            if name not in known and (use := uses.search(macro.body)):
                first = re.escape(macro.parameters[0]) if macro.parameters else ""
                handed_on = rf"\s*\((?:\s*{first}\s*|\s*\(\s*{first}\s*\)\s*)[,)]" if first else r"\s*$"
                known[name] = known[use[1]] and bool(re.match(handed_on, macro.body[use.end() :]))
                added.add(name)
    return known


def _sites(text: str, asserting: Mapping[str, bool]) -> Iterator[_Site]:
    """Those that start on the text's first line."""
    run: list[Token] = []
    depth = 0
    for token in scan(text):
        if token.line > 1 and depth <= 0 and not (token.text == "(" and run and run[-1].text in asserting):
            break
        if token.kind != "comment" and not token.directive:
            depth = max(depth + (token.text == "(") - (token.text == ")"), 0)
            run.append(token)
    for index, token in enumerate(run):
        if token.line == 1 and token.text in asserting:
            parsed = arguments(run, index + 1) if index + 1 < len(run) and run[index + 1].text == "(" else None
            if parsed is None:
                yield _Site(token, 1, None)
                continue
            written = run[index + 2 : parsed[1]] if token.text == "assert" else parsed[0][0]
            yield _Site(token, run[parsed[1]].line, spell(written) if asserting[token.text] else None)


def _as_written(claims: Sequence[ir.Claim], sites: Sequence[_Site]) -> Iterator[ir.Claim]:
    """Claims and sites come in one order, unless a macro drops or repeats some."""
    for index, claim in enumerate(claims):
        squeezed = claim.predicate.replace(" ", "")
        same = [site for site in sites if site.predicate and site.predicate.replace(" ", "") == squeezed]
        paired = sites[index] if len(sites) == len(claims) else None
        site = paired if paired and (paired in same or not same) else next(iter([*same, *sites]), None)
        if site is None:
            yield claim
            continue
        predicate = site.predicate if site is paired and site.predicate else claim.predicate
        at = replace(claim.at, column=site.name.column)
        yield replace(claim, at=at, end_line=at.line + site.end_line - 1, predicate=predicate)
