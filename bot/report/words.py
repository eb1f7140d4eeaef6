"""Verdicts in words, for someone who has never run a model checker. Every format says them alike."""

from collections.abc import Iterable, Mapping, Sequence

from bot.c.reading import Assumption
from bot.config import CONFIG_PATH
from bot.facts.escaping import quoted
from bot.facts.fact import Fact
from bot.outcome import Answer, FileOutcome, Property
from bot.report.escaping import ticked
from bot.verify.results import PROVABLE_KINDS, Condition, Counterexample, DefectKind, Verdict

MAX_INPUT_SHOWN = 600  # bytes; the command that reproduces a failure has them all

DEFECTS: Mapping[DefectKind, str] = {
    "out-of-bounds": "Out-of-bounds access",
    "null-pointer": "Use of a null pointer",
    "use-after-free": "Use of freed memory",
    "double-free": "Double free",
    "invalid-free": "Invalid free",
    "signed-overflow": "Signed overflow",
    "division-by-zero": "Division by zero",
    "bad-shift": "Invalid shift",
    "leak": "Leak",
    "hang": "Endless loop",
    "uninitialised-read": "Use of uninitialised memory",
    "overlap": "Overlapping copy",
}
# Kinds of defect as a reader would group them. A group is named only when all of it is meant.
_FAMILIES: Mapping[str, set[DefectKind]] = {
    "out-of-bounds access": {"out-of-bounds"},
    "null pointers": {"null-pointer"},
    "misuse of freed memory": {"use-after-free", "double-free", "invalid-free"},
    "signed overflow": {"signed-overflow"},
    "division by zero": {"division-by-zero"},
    "bad shifts": {"bad-shift"},
    "overlapping copies": {"overlap"},
    "uninitialised reads": {"uninitialised-read"},
    "leaks": {"leak"},
    "hangs": {"hang"},
}


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def sentence(text: str) -> str:
    text = text.strip()
    return text if not text or text.endswith((".", "!", "?")) else text + "."


def opening(text: str) -> str:
    """With a capital, and the rest as it is."""
    return text[:1].upper() + text[1:]


def listed(names: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if names[1:] else "".join(names)


def settled_by(setting: str) -> str:
    return f" ({ticked(setting)} in `{CONFIG_PATH}` settles it)" if setting else ""


def assumption(made: Assumption) -> str:
    return f"{sentence(made.condition)} {how_to_settle(made)}".rstrip()


def how_to_settle(made: Assumption) -> str:
    return f"To confirm or correct it, set {ticked(made.setting)} in `{CONFIG_PATH}`." if made.setting else made.advice


def k_meaning(bounds: Iterable[int | None]) -> str:
    """One sentence about the bounds in use; empty when nothing was proved."""
    seen = set(bounds)
    parts = []
    if finite := [k for k in seen if k is not None]:
        k = min(finite)
        parts.append(f"`k={k}` means proved for {runs_in(k)}")
    if None in seen:
        parts.append("`k=all` means proved for every run")
    return sentence("; ".join(parts))


def scope(claim: Fact | Verdict) -> str:
    """Follows "proved for"."""
    runs = runs_in(claim.k)
    shrunk = " and ".join(f"`{name}` shrunk to {value}" for name, value in sorted(claim.reduced.items()))
    return f"{runs}, with {shrunk}" if shrunk else runs


def runs_in(k: int | None) -> str:
    if k is None:
        return "every run"
    return f"every run in which no input-dependent loop or recursion repeats more than {count(k, 'time')}"


def tag(verdict: Verdict) -> str:
    return Fact.of(verdict, "").tag if verdict.is_fact else ""


def condition(given: Condition) -> str:
    function = f"`{given.function}`" if given.function else "the program"
    wordings: dict[str, str] = {
        "assertion": f"{ticked(given.predicate)}, which {function} asserts",
        "precondition": f"{ticked(given.predicate)} on entry to {function}",
        "shape": f"{given.predicate}, when {function} is called",
        "defect": f"{given.predicate} in {function}",
        "configuration": given.predicate + settled_by(given.setting),
        "header": given.predicate + settled_by(given.setting),
        "volatile": f"{given.predicate} while {function} runs",
    }
    return wordings.get(given.kind, given.predicate)  # the others are whole clauses


def status(verdict: Verdict, file: FileOutcome | None = None) -> str:
    """A word or two. Without a file, a false proposal is not taken for a mere guess."""
    if verdict.status == "falsified":
        if file and verdict.origin == "proposed" and all(finding.cause != verdict for finding in file.findings):
            return "wrong guess"
        return "fails" if verdict.is_confirmed_failure else "may fail"
    return {
        "verified": "proved",
        "conditional": "proved with conditions",
        "precondition": "assumed",
        "unreached": "never reached",
        "unknown": "undecided",
    }[verdict.status]


def why(verdict: Verdict) -> str:
    """What there is to add to a status that is neither a proof nor a failure."""
    if verdict.status == "precondition":
        return "it opens a function whose callers are out of sight"
    if verdict.status == "unreached" and not verdict.reason:
        return "no run gets here" if verdict.k is None else f"no run within k={verdict.k} gets here"
    return "" if verdict.is_fact or verdict.is_confirmed_failure else verdict.reason or ""


def inputs(example: Counterexample) -> list[tuple[str, str]]:
    """Each part of a breaking input, with its label. Bytes are spelled as a C string."""
    parts = []
    if example.argv:
        parts.append(("arguments", " ".join(map(data, example.argv))))
    parts += [(f"file {data(path)}", data(content)) for path, content in example.files]
    if example.stdin or not (example.argv or example.test or example.files):
        parts.append(("stdin", data(example.stdin) if example.stdin else "(empty)"))
    if example.failed_allocation and "allocation" not in (example.test or ""):
        parts.append(("memory", f"allocation number {example.failed_allocation} returns NULL"))
    return parts


def data(content: str) -> str:
    rest = len(content) - MAX_INPUT_SHOWN
    return quoted(content[:MAX_INPUT_SHOWN]) + (f" and {count(rest, 'more byte')}" if rest > 0 else "")


def defect_search(file: FileOutcome, has_findings: bool = False) -> str:
    """Which defects were ruled out, and how far. Follows "Defects:". `has_findings` tells of those that runs found."""
    search = file.result.defect_search
    is_faulty = has_findings or bool(file.result.defects)
    if search.ruled_out and not is_faulty:
        covered = set(search.kinds or PROVABLE_KINDS)
        gone = listed([name for name, kinds in _FAMILIES.items() if kinds <= covered])
        left = listed([name for name, kinds in _FAMILIES.items() if not kinds <= covered], "or")
        assumes = any(verdict.status == "precondition" for verdict in file.result.assertions)
        runs = "every run" if search.k is None else f"`k={search.k}`"
        given = ", given the assumed assertions" if assumes else ""
        return f"{gone} are ruled out for {runs}{given}" + (f"; not {left}" if left else "")
    if is_faulty:
        return "there may be more than those found"
    tried = f", though {count(search.runs, 'test run')} showed none" if search.runs else ""
    return f"not ruled out{tried}" + (f": {search.why}" if search.why else "")


def has_code(file: FileOutcome) -> bool:
    """Whether any was looked at: of a header of declarations, there are no defects to speak of."""
    result = file.result
    return result.error is None and bool(result.functions or (result.notes and not result.skipped))


def alike(facts: Iterable[Fact]) -> list[list[Fact]]:
    """Facts in groups that share their scope and conditions."""
    groups: dict[object, list[Fact]] = {}
    for fact in facts:
        groups.setdefault((fact.tag, fact.given), []).append(fact)
    return list(groups.values())


def property_status(stated: Property) -> str:
    """For the JSON, where it tells how the property's claims fared. People are shown `support`."""
    if any(claim.is_confirmed_failure for claim in stated.claims):
        return "fails"
    if not stated.facts:
        return "not proved" if stated.claims else "not checked"
    if not all(claim.is_fact for claim in stated.claims):
        return "partly proved"
    return "proved with conditions" if any(fact.given for fact in stated.facts) else "proved"


def support(stated: Property) -> str:
    """What stands behind a property. Only a model's word ties the facts to it, so it is never called proved."""
    if any(claim.is_confirmed_failure for claim in stated.claims):
        return "broken by an input"
    if not stated.facts:
        return "no fact supports it" if stated.claims else "not checked"
    left = sum(not claim.is_fact for claim in stated.claims)
    said = f"supported by {count(len(stated.facts), 'fact')} at `{weakest(stated.facts).tag}`"
    return said + (f", with {count(left, 'claim')} not proved" if left else "")


def weakest(facts: Sequence[Fact]) -> Fact:
    """The scope in which all of the facts hold."""
    reduced: dict[str, int] = {}
    for name, size in (each for fact in facts for each in fact.reduced.items()):
        reduced[name] = min(size, reduced.get(name, size))
    k = min((fact.k for fact in facts if fact.k is not None), default=None)
    return Fact("", "", 0, k, reduced, tuple(dict.fromkeys(given for fact in facts for given in fact.given)))


def conclusion(answer: Answer) -> str:
    if answer.is_refuted:
        return "False: an input breaks it"
    if not answer.is_proved:
        return "Undecided: neither proved nor broken"
    return "Proved, with conditions" if any(verdict.given for verdict in answer.verdicts) else "Proved"
