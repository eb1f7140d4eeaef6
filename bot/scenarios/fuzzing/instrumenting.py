"""Our additions to a unit's text: numbered claims, probes on changed statements, and checks of member arrays."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto
from itertools import pairwise

from bot.c.preprocess.translation_unit import Clean
from bot.c.source import Insertion
from bot.c.syntax import structure
from bot.c.syntax.line_markers import marker
from bot.c.syntax.normalize import splice
from bot.scenarios.library.version import Unit
from bot.scenarios.request import Target

MAX_PROBES = 4000
MAX_CLAIMS = 16000

_DECLARATIONS = "int __fb_probe(int); void *__fb_member(void *, unsigned long);\n"
# What `__FILE__, __LINE__` became. A message that names its line would differ whenever code above it grows.
_FILE_AND_LINE = re.compile(r'(\.[ch]"\s*,\s*)\d+\b')
_NO_PROBE = re.compile(r"\{|case\b|default\b|\w+\s*:(?!:)|\}(?!\s*while\b)|__label__")
_TEST = re.compile(r"\bif\b|\?|&&|\|\||__fb_claim")
_DOES_WORK = re.compile(r"\b(if|for|while(?!\s*\(\s*0\s*\))|switch|return)\b|\+\+|--|(->|\.)\w+\s*[-+|&]?=(?!=)")
_MEMBER = r"\w+(?:\[\w+\]|(?:\.|->)\w+)*(?:\.|->)(\w+)"
_COPY = re.compile(rf"\b(?:mem(?:cpy|move|set)|str(?:n?cpy|cat))\s*\(\s*({_MEMBER})\s*,")
# Inlining everywhere makes some files ten times as slow to compile, and a thread's variables would not be reset.
_UNWANTED = re.compile(r"\b(?:_*always_inline_*|__thread|_Thread_local)\b")


class ClaimKind(IntEnum):
    ASSERTED = 0
    OPENING = auto()  # an assertion before its function has done anything: a precondition
    INSERTED = auto()
    SPECULATIVE = auto()
    ASSUMED = auto()


@dataclass(frozen=True)
class Claim:
    kind: ClaimKind
    path: str
    line: int
    predicate: str
    insertion: Insertion | None = None


@dataclass(frozen=True)
class Probe:
    target: int
    in_base: bool
    lines: tuple[int, ...]  # the changed ones that its statement stands on; none at the start of a function
    is_test: bool = False


@dataclass
class Marks:
    """Numbered once for both versions, so that a unit which did not change is compiled once."""

    claims: list[Claim] = field(default_factory=list)
    probes: list[Probe] = field(default_factory=list)
    texts: dict[object, str] = field(default_factory=dict)  # of the units that are done
    _numbers: dict[object, int] = field(default_factory=dict)

    def claim(self, claim: Claim) -> int:
        key = claim.insertion.key if claim.insertion else (claim.path, claim.line, claim.predicate)
        if key not in self._numbers and len(self.claims) < MAX_CLAIMS:
            self._numbers[key] = len(self.claims)
            self.claims.append(claim)
        return self._numbers.get(key, 0)

    def probe(self, probe: Probe) -> int | None:
        if probe not in self._numbers and len(self.probes) < MAX_PROBES // (2 if probe.lines else 1):
            self._numbers[probe] = len(self.probes)
            self.probes.append(probe)
        return self._numbers.get(probe)


def instrumented(unit: Unit, reached: Collection[str], targets: Sequence[Target], in_base: bool, marks: Marks) -> str:
    translation = unit.translation
    claimed = {each.function.start for each in translation.fitted if each.function}
    functions = (item for item in translation.clean.items if item.body is not None and item.start not in claimed)
    text = translation.text(item for item in functions if item.names and item.names.keys().isdisjoint(reached))
    text = _numbered(text, unit, marks).replace(f"{translation.nonce}_", "__fb_")
    clean = Clean(text)
    additions = list(_member_checks(clean))
    for item in clean.items:
        for number, target in enumerate(targets):
            if item.body is not None and target.function in item.names and target.function in reached:
                is_there = in_base or clean.lines.locate(item.end - 1).path == target.path
                additions += _probes(clean, item, number, target, in_base, marks) if is_there else ()
    return marker(unit.path, 1) + _DECLARATIONS + _FILE_AND_LINE.sub(r"\g<1>0", splice(_plain(clean), additions))


def _numbered(text: str, unit: Unit, marks: Marks) -> str:
    translation = unit.translation
    opening = _opening_assertions(unit)

    def number(found: re.Match[str]) -> str:
        if found[1] == "asserted":
            asserted = translation.assertions[int(found[2])]
            kind = ClaimKind.OPENING if found[0] in opening else ClaimKind.ASSERTED
            return str(marks.claim(Claim(kind, asserted.at.path, asserted.at.line, asserted.predicate)))
        each = unit.insertions[int(found[2])]
        kind = (
            ClaimKind.ASSUMED
            if each.precondition
            else ClaimKind.SPECULATIVE
            if each.speculative
            else ClaimKind.INSERTED
        )
        return str(marks.claim(Claim(kind, unit.path, each.line, each.predicate, each)))

    return re.sub(rf"{translation.nonce}_(asserted|inserted)(\d+)", number, text)


def _opening_assertions(unit: Unit) -> set[str]:
    name, found = re.compile(rf"{unit.translation.nonce}_asserted\d+"), set()
    for item in unit.translation.clean.items if unit.translation.assertions else ():
        if item.body is not None:
            work = _DOES_WORK.search(item.code, item.body - item.start)
            found.update(name.findall(item.code, 0, work.start() if work else len(item.code)))
    return found


def _probes(
    clean: Clean, item: structure.Item, number: int, target: Target, in_base: bool, marks: Marks
) -> Iterator[tuple[int, str]]:
    assert item.body is not None
    if "__label__" not in item.code and (entry := marks.probe(Probe(number, in_base, ()))) is not None:
        yield item.body + 1, f" __fb_probe({entry});"
    changed = target.base_lines if in_base else target.lines
    starts = (
        [(at, braced) for at, braced in structure.statement_starts(item).items() if braced is not None]
        if changed
        else []
    )
    labels: set[int] = set()  # a `case` has no code of its own, so its line goes to the statement that follows
    for (start, braced), (end, _) in pairwise(starts):
        code = clean.code[start:end]
        words = [start + word.start() for word in re.finditer(r"\b(?!else\b)\w+", code)]
        lines = labels | (
            {*range(clean.lines.locate(words[0]).line, clean.lines.locate(words[-1]).line + 1)} if words else set()
        )
        labels = lines if _NO_PROBE.match(code) else set()
        if not _NO_PROBE.match(code) and lines & changed:
            probe = marks.probe(Probe(number, in_base, tuple(sorted(lines & changed)), bool(_TEST.search(code))))
            if probe is not None:
                yield start, f"__fb_probe({probe}); " if braced else f"if (__fb_probe({probe})) {{}} else "


def _member_checks(clean: Clean) -> Iterator[tuple[int, str]]:
    """An array that ends a struct may be meant to run on, and one in a union to fill it."""
    copies = list(_COPY.finditer(clean.code))
    types = [item.code for item in clean.items if item.body is None and "{" in item.code] if copies else []
    inner = {
        name for code in types if "union" not in code for name in re.findall(r"(\w+)\s*\[[^\]]+\]\s*;(?!\s*\})", code)
    }
    inner -= {name for code in types for name in re.findall(r"(\w+)\s*\[[^\]]*\]\s*;\s*\}", code)}
    for copy in copies:
        if copy[2] in inner:
            member = copy[1]
            is_pointer = f"__builtin_types_compatible_p(__typeof__({member}), __typeof__(1 ? {member} : {member}))"
            yield copy.start(1), "__fb_member("
            yield copy.end(1), f", {is_pointer} ? -1 : sizeof {member})"


def _plain(clean: Clean) -> str:
    """Offsets stay as they were."""
    pieces, done = [], 0
    for item in clean.items:
        if not (item.says("static") or "__thread" in item.code or "_Thread_local" in item.code):
            continue
        for found in _UNWANTED.finditer(item.code):
            if item.says("static") or "inline" not in found[0]:
                pieces += [clean.text[done : item.start + found.start()], " " * len(found[0])]
                done = item.start + found.end()
    return "".join([*pieces, clean.text[done:]])
