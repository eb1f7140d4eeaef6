"""From a file of a project to a Program, in two steps, so that a cache can be asked before the dearer one."""

import hashlib
import re
from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bot.c import clang_worker, ir
from bot.c.instrument.purity import opening_claims, side_effect
from bot.c.ir.codec import program_from
from bot.c.ir.walk import walk
from bot.c.preprocess import dependencies
from bot.c.preprocess.assumptions import reading_of
from bot.c.preprocess.driver import translate
from bot.c.preprocess.translation_unit import Translation
from bot.c.project import gcc
from bot.c.reading import Reading
from bot.c.source import Insertion, Source
from bot.c.syntax.normalize import splice
from bot.c.syntax.structure import HOLLOW, Item
from bot.c.syntax.tokens import LITERAL, spell, tokens

OutOfTime = gcc.OutOfTime


@dataclass(frozen=True)
class Prepared:
    """`digest` covers all that the Program rests on: files, headers, flags, insertions, focus and gcc itself."""

    digest: str
    units: tuple[Translation, ...]
    skipped: tuple[Sequence[str], ...]  # for each unit, the functions to leave without a body
    hollow: tuple[Sequence[Item], ...]  # and those of them that need not even be compiled
    hazards: tuple[str, ...]
    insertions: tuple[Insertion, ...]
    reading: Reading = field(default_factory=Reading)


def load(
    source: Source,
    insertions: Sequence[Insertion] = (),
    *,
    focus_lines: Collection[int] | None = None,
    overrides: Mapping[str, int] | None = None,
    seconds: float = 60,
) -> ir.Program:
    """Raises InputError when the file does not compile, and OutOfTime, a kind of it, when `seconds` run out."""
    clock = gcc.Clock(source.path, seconds)
    return _load(_prepare(source, insertions, overrides or {}, focus_lines, clock), clock)


def preprocess(
    source: Source,
    insertions: Sequence[Insertion] = (),
    overrides: Mapping[str, int] | None = None,
    *,
    focus_lines: Collection[int] | None = None,
    seconds: float = 60,
) -> Prepared:
    """With `focus_lines`, only the functions there and those with insertions are read, with callers and callees."""
    return _prepare(source, insertions, overrides or {}, focus_lines, gcc.Clock(source.path, seconds))


def load_prepared(prepared: Prepared, *, seconds: float = 60) -> ir.Program:
    return _load(prepared, gcc.Clock(prepared.units[0].path, seconds))


def _prepare(
    source: Source,
    insertions: Sequence[Insertion],
    overrides: Mapping[str, int],
    focus: Collection[int] | None,
    clock: gcc.Clock,
) -> Prepared:
    members = dependencies.choose(source, translate(source, insertions, overrides, clock), focus, overrides, clock)
    units, skipped = tuple(member.translation for member in members), tuple(member.skipped for member in members)
    hazards = (
        *(hazard for unit in units for hazard in unit.hazards),
        *dependencies.replaced_elsewhere(source, members),
        *dependencies.run_before_main(source, members),
    )
    hollow = tuple(dependencies.out_of_reach(members))
    reading = reading_of(members)
    assumed = [(each.condition, sorted(each.functions or ())) for each in reading.assumptions]
    digest = hashlib.sha256(repr((gcc.installation().version, skipped, hazards, assumed)).encode())
    for unit in units:
        digest.update(f"{unit.nonce}{unit.text()}".encode())
    return Prepared(digest.hexdigest(), units, skipped, hollow, hazards, tuple(insertions), reading)


def _load(prepared: Prepared, clock: gcc.Clock) -> ir.Program:
    while True:
        program, problems = _lower(prepared, clock)
        if not problems:
            return program
        prepared = replace(prepared, units=(prepared.units[0].without(problems), *prepared.units[1:]))


def _lower(prepared: Prepared, clock: gcc.Clock) -> tuple[ir.Program, dict[int, str]]:
    """Also gives the insertions that have to go, by their places in the request."""
    claims: list[ir.Claim] = []
    inserted: dict[int, int] = {}
    texts = [
        _numbered(unit, unit.text(hollow), prepared.insertions, claims, inserted)
        for unit, hollow in zip(prepared.units, prepared.hollow, strict=True)
    ]
    jobs = [
        clang_worker.Job(path=unit.path, text=text, flags=unit.flags.for_compiler(), skipped=skipped, marks=unit.marks)
        for unit, text, skipped in zip(prepared.units, texts, prepared.skipped, strict=True)
    ]
    result = clang_worker.run("program", jobs, clock)
    first = prepared.units[0]
    program = program_from(result, first.path, 4 if "-m32" in first.flags.machine else 8)
    units = [
        ir.Unit(unit.path, _for_gcc(text, number, result), unit.flags.for_compiler(), unit.flags.for_preprocessor())
        for number, (unit, text) in enumerate(zip(prepared.units, texts, strict=True))
    ]
    program = replace(
        program,
        units=tuple(units),
        functions=dict(program.functions),
        globals=dict(program.globals),
        claims=_in_their_functions(claims, texts, result, program),
        constants=first.constants,
        rejected={prepared.insertions[number].key: reason for number, reason in sorted(first.rejected.items())},
        reading=prepared.reading,
        wraps="-fwrapv" in first.flags.machine,
        hazards=tuple(dict.fromkeys([*prepared.hazards, *result["hazards"]])),
    )
    return program, dict(result["rejected"]) or _unfit(program, inserted)


def _numbered(
    unit: Translation, text: str, wanted: Sequence[Insertion], claims: list[ir.Claim], inserted: dict[int, int]
) -> str:
    """Gives the unit's claims their numbers in the program, and our names their final spelling."""

    def number(found: re.Match[str]) -> str:
        if found[1] == "enter":  # the claim that it guards comes next
            return f"__fb_enter({len(claims)}"
        if found[2] == "asserted":
            claims.append(unit.assertions[int(found[3])])
        else:
            insertion = wanted[inserted.setdefault(len(claims), int(found[3]))]
            at, predicate = ir.Location(unit.path, insertion.line), spell(tokens(insertion.predicate))
            claims.append(ir.Claim(insertion.origin, "", at, at.line, predicate, key=insertion.key))
        return f"__fb_claim({len(claims) - 1}"

    text = re.sub(rf"{unit.nonce}_(claim|enter)\({unit.nonce}_(asserted|inserted)(\d+)", number, text)
    return text.replace(f"{unit.nonce}_", "__fb_")


def _in_their_functions(
    claims: Sequence[ir.Claim], texts: Sequence[str], result: Any, program: ir.Program
) -> tuple[ir.Claim, ...]:
    extents = sorted((unit, start, end, key) for unit, key, start, end in result["extents"])
    owners: dict[int, str] = {}
    for unit, text in enumerate(texts):
        for found in re.finditer(r"__fb_claim\((\d+)", text):
            if before := bisect_right(extents, (unit, found.start())):
                owners[int(found[1])] = extents[before - 1][3]
    bodies = (program.functions[key].body or () for key in set(owners.values()))
    opening = {claim for body in bodies for claim in opening_claims(body, program.functions)}
    return tuple(
        replace(claim, function=owners.get(number, ""), opening=number in opening)
        for number, claim in enumerate(claims)
    )


def _unfit(program: ir.Program, inserted: Mapping[int, int]) -> dict[int, str]:
    """The insertions that could change what the program does, or that would spoil the function they are in."""
    functions = {program.claims[claim].function for claim in inserted} & program.functions.keys()
    bodies = tuple(program.functions[key].body for key in functions)
    checks = {node.claim: node for node in walk(bodies) if isinstance(node, ir.Check)}
    problems = {}
    for claim, number in inserted.items():
        if claim not in checks:
            problems[number] = _why_unread(program, claim)
        elif effect := side_effect(checks[claim].condition, program.functions):
            problems[number] = effect
    return problems


def _why_unread(program: ir.Program, claim: int) -> str:
    function = program.functions.get(program.claims[claim].function)
    reasons = (node.what for node in walk(function and function.body) if isinstance(node, ir.Unsupported))
    return f"its function uses {next(reasons, 'code that clang could not read')}, which factbot does not follow"


def _for_gcc(text: str, unit: int, result: Any) -> str:
    """Adds the loop counters. Each hook is a prefix to a statement, so none needs to know where that ends."""
    additions = []
    hooks = [hook[1:] for hook in result["hooks"] if hook[0] == unit]
    for loop, function, _, _ in hooks:
        labels = re.compile(r"\{(?:\s*__label__[^;]*;)*").match(text, function)
        additions.append((labels.end() if labels else function + 1, f" unsigned long __fb_trips{loop} = 0;"))
    additions += [(body, f"if (__fb_trip({loop}, ++__fb_trips{loop}), 0) {{}} else ") for loop, _, _, body in hooks]
    additions += [(start, f"if (__fb_trips{loop} = 0, 0) {{}} else ") for loop, _, start, _ in hooks]
    text = re.sub(r'(?m)^(# \d+ ".*") /\*\d+\*/$', r"\1", splice(text, additions))
    text = text.replace(f"{HOLLOW}__fb_left_out", " extern void __fb_not_read(void); __fb_not_read(); /*")
    if unit and re.search(r"\bmain\b", text):  # a linked file's own program is not this one
        text = re.sub(
            rf"{LITERAL}|\bmain\b", lambda found: f"__fb_main{unit}" if found[0] == "main" else found[0], text
        )
    return text
