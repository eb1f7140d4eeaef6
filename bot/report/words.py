"""Verdicts in words, for someone who has never run a model checker. Every format says them alike."""

from collections.abc import Iterable, Mapping

from bot.facts.escaping import quoted
from bot.facts.fact import Fact
from bot.outcome import Answer, FileOutcome, Property
from bot.report.escaping import ticked
from bot.verify.results import Condition, Counterexample, DefectKind, Verdict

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
}


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def sentence(text: str) -> str:
    text = text.strip()
    return text if not text or text.endswith((".", "!", "?")) else text + "."


def k_meaning(bounds: Iterable[int | None]) -> str:
    """One sentence about the bounds in use; empty when nothing was proved."""
    seen = set(bounds)
    parts = []
    if finite := [k for k in seen if k is not None]:
        k = min(finite)
        parts.append(f"`k={k}` means proved for {_runs_within(k)}")
    if None in seen:
        parts.append("`k=all` means proved for every run")
    return sentence("; ".join(parts))


def scope(claim: Fact | Verdict) -> str:
    """Follows "proved for"."""
    runs = "every run" if claim.k is None else _runs_within(claim.k)
    shrunk = " and ".join(f"`{name}` shrunk to {value}" for name, value in sorted(claim.reduced.items()))
    return f"{runs}, with {shrunk}" if shrunk else runs


def _runs_within(k: int) -> str:
    return f"every run in which no input-dependent loop or recursion repeats more than {count(k, 'time')}"


def tag(verdict: Verdict) -> str:
    return Fact.of(verdict, "").tag if verdict.is_fact else ""


def condition(given: Condition) -> str:
    function = f"`{given.function}`" if given.function else "the program"
    return {
        "assertion": f"{ticked(given.predicate)}, which {function} asserts",
        "precondition": f"{ticked(given.predicate)} on entry to {function}",
        "shape": f"{given.predicate}, when {function} is called",
        "defect": f"{given.predicate} in {function}",
    }[given.kind]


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
    if example.stdin or not (example.argv or example.test):
        parts.append(("stdin", data(example.stdin) if example.stdin else "(empty)"))
    if example.failed_allocation:
        parts.append(("memory", f"allocation number {example.failed_allocation} returns NULL"))
    return parts


def data(content: str) -> str:
    rest = len(content) - MAX_INPUT_SHOWN
    return quoted(content[:MAX_INPUT_SHOWN]) + (f" and {count(rest, 'more byte')}" if rest > 0 else "")


def defect_search(file: FileOutcome) -> str:
    """How far undefined behaviour was ruled out. Follows "Defects:"."""
    search = file.result.defect_search
    other = "others " if file.result.defects else ""
    if search.ruled_out:
        assumes = any(verdict.status == "precondition" for verdict in file.result.assertions)
        runs = "every run" if search.k is None else f"`k={search.k}`"
        return f"{other}ruled out for {runs}" + (", given the assumed assertions" if assumes else "")
    tried = f", though {count(search.runs, 'test run')} showed {'no more' if other else 'none'}" if search.runs else ""
    return f"{other}not ruled out{tried}"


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
    if any(claim.is_confirmed_failure for claim in stated.claims):
        return "fails"
    if not stated.facts:
        return "not proved" if stated.claims else "not checked"
    if not all(claim.is_fact for claim in stated.claims):
        return "partly proved"
    return "proved with conditions" if any(fact.given for fact in stated.facts) else "proved"


def conclusion(answer: Answer) -> str:
    if answer.is_refuted:
        return "False: an input breaks it"
    if not answer.is_proved:
        return "Undecided: neither proved nor broken"
    return "Proved, with conditions" if any(verdict.given for verdict in answer.verdicts) else "Proved"
